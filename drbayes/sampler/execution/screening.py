"""Plain forward runs, which find the bugs that narrowing would steer around, and check its work."""

from __future__ import annotations

import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from arrows.staging import Check, Fork
from drbayes.budget import SECOND, Budget, Exhausted
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stratum import Address, Limits, Stratum
from semantics.terms import Program
from sets.rounding import quietly

_RUNS = 2000
"""They find a bug that one run in 500 has, nearly always."""
_WORK = 0.01 * SECOND
"""Fewer runs are made of a program so large that they would take more than this."""
_FEWEST_RUNS = 20
"""However large the program, a bug that most runs have is found."""
_STEPS = 150
"""Longer runs would cost far more than the others together."""
_GRACE = 0.1
"""Seconds. A call whose time is all but gone still makes these runs."""


class Tally(NamedTuple):
    accepted: int = 0
    tried: int = 0


def check_for_bugs(program: Program, rng: np.random.Generator, deadline: float) -> None:
    """Raises `ProgramError` if one of some thousands of runs has a bug."""
    run_forward(Staged(program, deadline), rng, deadline)


@quietly
def run_forward(staged: Staged, rng: np.random.Generator, deadline: float) -> Tally:
    checks = [event for event in staged.root.events if isinstance(event, Check)]
    can_fail = any(check.failure.cause == "bug" for check in checks)
    if not (can_fail or isinstance(staged.root.outcome, Fork) or 0 < len(checks) < _FEWEST_RUNS):
        return Tally()
    budget = Budget(max(deadline, time.monotonic() + _GRACE))
    with suppress(Exhausted):
        stratum = Stratum(staged, Address(), budget, narrow=False)
        cost = stratum.stretch.weighing.particle_cost + 10 * stratum.dimension
        cost += stratum.stretch.library_cost
        size = int(np.clip(_WORK / max(cost, 1), _FEWEST_RUNS, _RUNS))
        source = rng.standard_normal((stratum.dimension, size))
        stratum.stretch.raise_bugs(stratum.reader(source, rng), size, budget)
        runs = stratum.run(source, Limits(steps=_STEPS), rng, budget)
        return Tally(int(np.count_nonzero(runs.log_weight == 0)), size)
    return Tally()
