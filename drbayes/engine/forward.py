"""Plain forward runs. Narrowing would steer around the bugs that come before a `require`."""

from __future__ import annotations

import contextlib
import time

import numpy as np

from arrows.staging import Check, Fork
from drbayes.engine.machine import Horizon
from drbayes.engine.meter import SECOND, Meter, OutOfTime
from drbayes.engine.strata import Address, Proposal, Staged, Stratum
from semantics.terms import Program
from sets.rounding import quietly

_FIRST_LANES, _MOST_LANES = 500, 20_000
_HORIZON = Horizon(1000)
_WORK = 0.004 * SECOND


def check_for_bugs(program: Program, rng: np.random.Generator, deadline: float) -> None:
    """Raises `ProgramError` if one of some hundreds or thousands of runs has a bug."""
    run_forward(Staged(program, deadline), rng, deadline)


@quietly
def run_forward(staged: Staged, rng: np.random.Generator, deadline: float) -> None:
    path = staged.path(Address())
    checks = (event for event in path.events if isinstance(event, Check))
    if not isinstance(path.outcome, Fork) and all(c.failure.cause != "bug" for c in checks):
        return
    stratum = Stratum(staged, Address(), narrow=False)
    meter = Meter(max(deadline, time.monotonic() + 0.1))
    with contextlib.suppress(OutOfTime):
        stratum.run(_FIRST_LANES, Proposal(), _HORIZON, rng, meter).raise_bugs()
        more = min(_MOST_LANES, int(_FIRST_LANES * _WORK / meter.lane_work))
        if more > _FIRST_LANES and meter.overhead < 5 * _WORK:
            stratum.run(more, Proposal(), _HORIZON, rng, meter).raise_bugs()
