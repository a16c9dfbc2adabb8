"""Plain forward runs. They find the bugs that narrowing would steer around, and check its work."""

from __future__ import annotations

import contextlib
import time
from typing import NamedTuple

import numpy as np

from arrows.staging import Check, Fork
from drbayes.engine.machine import Horizon
from drbayes.engine.meter import SECOND, Meter, OutOfTime
from drbayes.engine.strata import Address, Proposal, Staged, Stratum
from semantics.terms import Program
from sets.rounding import quietly

_FIRST_LANES, _MOST_LANES = 500, 20_000
_HORIZON = Horizon(1000, roulette=32)
_WORK = 0.002 * SECOND
_SHORT_TAPE = 100


class Tally(NamedTuple):
    accepted: int = 0
    tried: int = 0


def check_for_bugs(program: Program, rng: np.random.Generator, deadline: float) -> None:
    """Raises `ProgramError` if one of some hundreds or thousands of runs has a bug."""
    run_forward(Staged(program, deadline), rng, deadline)


@quietly
def run_forward(staged: Staged, rng: np.random.Generator, deadline: float) -> Tally:
    path = staged.path(Address())
    causes = {event.failure.cause for event in path.events if isinstance(event, Check)}
    safe = not isinstance(path.outcome, Fork) and "bug" not in causes
    if safe and not (causes and len(path.events) < _SHORT_TAPE):
        return Tally()
    stratum, tally = Stratum(staged, Address(), narrow=False), Tally()
    meter, size = Meter(max(deadline, time.monotonic() + 0.1)), _FIRST_LANES
    with contextlib.suppress(OutOfTime):
        while size > tally.tried and meter.overhead < 5 * _WORK:
            batch = stratum.run(size, Proposal(), _HORIZON, rng, meter)
            batch.raise_bugs()
            accepted = int(np.count_nonzero(batch.log_weights > -np.inf))
            tally = Tally(tally.accepted + accepted, tally.tried + size)
            size = min(_MOST_LANES, int(_FIRST_LANES * _WORK / meter.lane_work))
    return tally
