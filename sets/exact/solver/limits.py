"""What keeps every exact question finite: limits on size, and a budget of steps.

Steps are counted, not timed, so a slow machine decides what a fast one does.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from sets.protocol import Undecided

MAX_STEPS = 1_000_000
MAX_CASES = 4096
"""Cells in a set, or cases in one split."""
MAX_NODES = 1000
"""In one term, written out as a tree."""
MAX_BITS = 7000
"""In a numerator or a denominator. Python refuses to print an integer of twice as many."""
MAX_DEGREE = 12
MAX_MONOMIALS = 1000


class OutOfSteps(Undecided):
    """The budget is spent, so no other method is worth trying."""


@dataclass(slots=True)
class _Budget:
    steps: float
    deadline: float


_BUDGET: ContextVar[_Budget | None] = ContextVar("budget", default=None)


@contextmanager
def budget(steps: float = MAX_STEPS, deadline: float = math.inf) -> Iterator[None]:
    """Everything inside shares `steps`. Only the outermost budget counts.

    A `deadline` is a reading of `time.monotonic`.
    """
    if _BUDGET.get() is not None:
        yield
        return
    token = _BUDGET.set(_Budget(steps, deadline))
    try:
        yield
    except RecursionError:
        raise Undecided("the computation nests too deeply: it may never end") from None
    finally:
        _BUDGET.reset(token)


def spend(steps: int) -> None:
    """A step is about the work of one primitive on plain numbers."""
    current = _BUDGET.get()
    if current is not None:
        current.steps -= steps
        if current.steps < 0:
            raise OutOfSteps("the budget of steps is spent")
        if current.deadline < math.inf and time.monotonic() > current.deadline:
            raise OutOfSteps("the time is up")


def check_cases(count: int) -> None:
    if count > MAX_CASES:
        raise Undecided(f"there are more than {MAX_CASES} cases")
