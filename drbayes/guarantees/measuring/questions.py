"""What is asked of a program's result, as some masses to measure and a way to combine them.

A mass is the total weight of the runs that return and meet some conditions.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from arrows.numeric import Numeric
from arrows.primitives.arithmetic import NEG
from arrows.primitives.logic import LE, LT
from arrows.primitives.structures import SCALARS, describe
from arrows.staging.infinities import is_infinity
from drbayes.guarantees.measuring.mass import ANYTHING, DOWN, UNBOUNDED, UP, Mass, as_floats
from drbayes.guarantees.measuring.weights import POSITIVE_PART
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.nodes import Constant, Node
from sets.intervals import REALS, Intervals
from sets.rounding import SMALLEST
from sets.values import Value, kind_of


class Totals(NamedTuple):
    """Each of these allows for all the runs whose ending is unknown."""

    masses: tuple[Mass, ...]
    others: tuple[Mass, ...]
    """For each class of results, the mass of all the other classes."""
    evidence: Mass = UNBOUNDED
    unknown: Mass = UNBOUNDED

    def meet(self, other: Totals) -> Totals:
        return Totals(
            tuple(map(Mass.meet, self.masses, other.masses)),
            tuple(map(Mass.meet, self.others, other.others)),
            self.evidence.meet(other.evidence),
            self.unknown.meet(other.unknown),
        )

    @property
    def shares(self) -> list[Mass]:
        """The probability of each class, given that the run returns."""
        return list(map(Mass.share_beside, self.masses, self.others))


class Question(ABC):
    classes: int
    """The first so many masses divide the runs that return among them."""
    size: int
    """The number of masses. Those after the classes are weighed by the result."""

    def nothing_known(self, most: Mass = ANYTHING) -> Totals:
        moments = (UNBOUNDED,) * (self.size - self.classes)
        return Totals((most,) * self.classes + moments, (most,) * self.classes, most, most)

    def complaint(self, value: Value) -> str | None:
        """Why the question cannot be asked of this result, if it cannot."""
        return None

    @abstractmethod
    def conditions(self, result: Node, formulas: Formulas) -> Iterator[tuple[int, list[Node]]]:
        """The masses that a result adds to, each with its conditions and weights."""

    def width(self, totals: Totals) -> float:
        """The relative width of the answer, which `rtol` limits."""
        share = totals.shares[0]
        low, high = share.as_floats()
        if share.is_negligible:
            return 0.0
        # A subnormal probability is rounded by more than any refining can make up.
        return min((high - low) / high, 100 * share.relative_gap)

    def scales(self, totals: Totals) -> list[Decimal]:
        """For each mass, about the gap in it that would make the answer's width 1."""
        return [_finite(totals.masses[0]), *[_finite(totals.evidence)] * (self.size - 1)]


def _finite(mass: Mass) -> Decimal:
    return mass.hi if mass.hi.is_finite() else mass.lo or Decimal(1)


class Ending(Question):
    """Does the run return at all? Or, for a survey of bugs, does it have one?"""

    classes = size = 1

    def conditions(self, result: Node, formulas: Formulas) -> Iterator[tuple[int, list[Node]]]:
        yield 0, []


class Chance(Question):
    classes = size = 2

    def complaint(self, value: Value) -> str | None:
        if isinstance(value, SCALARS) and kind_of(value) == "bool":
            return None
        return (
            "bounds needs a model that returns True or False, and this one can return "
            f"{describe(value)}: return a comparison, such as `x > 0`"
        )

    def conditions(self, result: Node, formulas: Formulas) -> Iterator[tuple[int, list[Node]]]:
        yield 0, [result]
        yield 1, [formulas.negation(result)]


def _unless_a_number(name: str, value: Value) -> str | None:
    if isinstance(value, SCALARS):
        return None
    return (
        f"{name} needs a model that returns one number, and this one can return {describe(value)}"
    )


class Histogram(Question):
    """The classes are the bins, then the results below them, and then those above."""

    def __init__(self, edges: Sequence[float]) -> None:
        self.edges = edges
        self.classes = self.size = len(edges) + 1

    def complaint(self, value: Value) -> str | None:
        return _unless_a_number("histogram_bounds", value)

    def conditions(self, result: Node, formulas: Formulas) -> Iterator[tuple[int, list[Node]]]:
        def is_under(edge: float, op: Numeric = LT) -> Node:
            if isinstance(result, Constant):
                return formulas.constant(op.on_numbers(result.number, edge))
            return formulas.apply(op, result, formulas.constant(edge))

        under = [*map(is_under, self.edges[:-1]), is_under(self.edges[-1], LE)]
        for i, (left, right) in enumerate(pairwise(under)):
            yield i, [formulas.negation(left), right]
        yield self.size - 2, [under[0]]
        yield self.size - 1, [formulas.negation(under[-1])]

    def width(self, totals: Totals) -> float:
        ends = [share.as_floats() for share in totals.shares[:-2]]
        tallest = max(high for _, high in ends)
        return max(high - low for low, high in ends) / tallest if tallest > SMALLEST else 0.0

    def scales(self, totals: Totals) -> list[Decimal]:
        tallest = max(map(_finite, totals.masses[:-2]))
        return [*[tallest] * (self.size - 2), *[_finite(totals.evidence)] * 2]


class Mean(Question):
    """The masses are the evidence, and the integrals of max(result, 0) and max(-result, 0)."""

    classes, size = 1, 3

    def __init__(self) -> None:
        self.results: Intervals = REALS
        """A range that every result is in."""

    def complaint(self, value: Value) -> str | None:
        if is_infinity(value) or value != value:
            return f"mean_bounds needs finite results, and this model can return {value}"
        return _unless_a_number("mean_bounds", value)

    def conditions(self, result: Node, formulas: Formulas) -> Iterator[tuple[int, list[Node]]]:
        yield 0, []
        yield from self.moments(result, formulas)

    def moments(self, term: Node, formulas: Formulas) -> Iterator[tuple[int, list[Node]]]:
        for i, part in ((1, term), (2, formulas.apply(NEG, term))):
            if part.range.hi > 0:
                yield i, [formulas.apply(POSITIVE_PART, part)]

    def ends(self, totals: Totals) -> tuple[float, float]:
        evidence, gains, losses = totals.evidence, *totals.masses[1:]
        lo, hi = DOWN.subtract(gains.lo, losses.hi), UP.subtract(gains.hi, losses.lo)
        lo = DOWN.divide(lo, evidence.hi if lo >= 0 else evidence.lo.copy_abs())
        hi = UP.divide(hi, evidence.lo.copy_abs() if hi >= 0 else evidence.hi)
        least, most = as_floats(lo, hi) if evidence.hi else (-math.inf, math.inf)
        return max(least, float(self.results.lo)) + 0.0, min(most, float(self.results.hi)) + 0.0

    def width(self, totals: Totals) -> float:
        """A mean that may be zero has no digits to ask for, so the mean size stands in for it."""
        low, high = self.ends(totals)
        if not high - low < math.inf:
            return math.inf
        size = min(abs(low), abs(high))
        if low <= 0 <= high:
            both = DOWN.add(totals.masses[1].lo, totals.masses[2].lo)
            size = float(DOWN.divide(both, totals.evidence.hi)) if both else 0.0
        return 0.0 if high - low <= SMALLEST else (high - low) / max(size, SMALLEST)

    def scales(self, totals: Totals) -> list[Decimal]:
        both = _finite(totals.masses[1] + totals.masses[2])
        return [_finite(totals.evidence), both, both]
