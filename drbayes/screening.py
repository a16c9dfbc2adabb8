"""Plain runs that look for bugs, before a method that can follow only formulas."""

from __future__ import annotations

import numpy as np

from arrows.run_by_run import with_no_rule
from drbayes.sampler.execution import screening
from semantics.terms import Program


def check_for_bugs(program: Program, rng: np.random.Generator, deadline: float) -> None:
    """A call that the sampler would make run by run counts as one."""
    with with_no_rule("refuse"):
        screening.check_for_bugs(program, rng, deadline)
