"""Dividing the runs into disjoint cases: by a test, by a `min` or `max`, or by a discrete draw."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from arrows.primitives.arithmetic import MAX, MIN
from arrows.primitives.logic import LT, SELECT
from arrows.propagation.propagator import UNIT, range_of
from arrows.quantile import Quantile
from arrows.staging import Draw, Operation, Slot
from drbayes.sampler.narrowing.kernels import family
from drbayes.sampler.narrowing.rewriting import Builder, StandIn, assuming, is_continuous, replacing
from drbayes.sampler.narrowing.solutions import Solution
from sets.intervals import REALS
from sets.values import Scalar

MOST_OUTCOMES = 16
"""Discrete draws are summed out if they have so many joint outcomes at most. Each costs a copy."""


class Case(NamedTuple):
    stand_in: StandIn | None
    """Simplifies the goals. None where `solution` has met the first of them."""
    given: Scalar = True
    """A condition to narrow by, besides the goals."""
    solution: Solution = Solution()


def by_test(builder: Builder, test: Slot) -> list[Case]:
    return [Case(assuming(test, x), builder.holds(test, x)) for x in (True, False)]


def by_choice(builder: Builder, choice: Operation) -> list[Case]:
    if choice.op is SELECT:
        assert isinstance(choice.args[0], Slot)
        return by_test(builder, choice.args[0])
    # A tie goes to a side that is not continuous, since that is an atom.
    a, b = choice.args if is_continuous(choice.args[1]) else choice.args[::-1]
    second_wins = builder.apply(LT, *((a, b) if choice.op is MAX else (b, a)))
    return [
        Case(replacing(choice, b), second_wins),
        Case(replacing(choice, a), builder.holds(second_wins, False)),
    ]


def by_outcome(builder: Builder, draw: Draw) -> list[Case]:
    cases = []
    for x in outcomes(draw):
        log_mass = builder.apply(family(draw.op, draw.kind).log_density, x, *draw.args)
        value = bool(x) if draw.kind == "bool" else x
        if log_mass != -math.inf:
            solution = Solution(True, {builder.origin(draw): value}, log_mass)
            cases.append(Case(replacing(draw, value), True, solution))
    return cases


def first_choice(value: Slot, between: Mapping[Slot, None]) -> Operation | None:
    """The `select`, `min` or `max` nearest to the value, of those that move with a draw."""
    pending, seen = deque([value]), {value}
    while pending:
        slot = pending.popleft()
        if isinstance(slot, Operation):
            if slot.op in (SELECT, MIN, MAX):
                return slot
            below = [x for x in slot.args if isinstance(x, Slot) and x in between and x not in seen]
            seen.update(below)
            pending += below
    return None


def under_choices(cone: Sequence[Slot]) -> set[Scalar]:
    """What any `select`, `min` or `max` of the cone depends on."""
    found: set[Scalar] = set()
    for slot in reversed(cone):
        if slot in found or (isinstance(slot, Operation) and slot.op in (SELECT, MIN, MAX)):
            found.update(slot.args)
    return found


def outcomes(draw: Draw) -> range:
    """More than `MOST_OUTCOMES` of them if they are not known to be few."""
    return _hull(draw.op, tuple(None if isinstance(arg, Slot) else arg for arg in draw.args))


@lru_cache(maxsize=256)
def _hull(quantile: Quantile, parameters: tuple[Scalar | None, ...]) -> range:
    hull = quantile.forward(*(REALS if x is None else range_of(x, {}) for x in parameters), UNIT)
    if not hull.hi - hull.lo < MOST_OUTCOMES:
        return range(MOST_OUTCOMES + 1)
    return range(math.ceil(float(hull.lo)), math.floor(float(hull.hi)) + 1)
