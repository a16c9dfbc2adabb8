"""Enclosures of probabilities and weights, however small or large, with outward rounding."""

from __future__ import annotations

import decimal
import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce

import numpy as np

from arrows.numeric import Array
from arrows.primitives.powers import exp
from sets.intervals import Intervals
from sets.rounding import EPSILON, LARGEST, SMALLEST, add_up, quietly

DOWN, UP = (
    decimal.Context(prec=60, rounding=way, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
    for way in (decimal.ROUND_FLOOR, decimal.ROUND_CEILING)
)
_NIL, _UNITY, _INFINITY = Decimal(0), Decimal(1), Decimal("Infinity")
_LARGEST_LOG = 1e15
"""The exponents of decimals end not far beyond this."""


@dataclass(frozen=True, slots=True)
class Mass:
    lo: Decimal = _NIL
    hi: Decimal = _NIL

    @staticmethod
    def total(amounts: Intervals) -> Mass:
        """The sum of a batch of amounts that are not negative."""
        if amounts.shape == (0,):
            return NOTHING
        total = group_sums(amounts, np.zeros(1, np.intp))
        return Mass(Decimal(float(total.lo[0])), Decimal(float(total.hi[0])))

    @staticmethod
    @quietly
    def total_of_logs(lo: Array, hi: Array) -> Mass:
        top = float(np.max(hi, initial=-np.inf))
        if top == -math.inf:
            return NOTHING
        if top > _LARGEST_LOG:
            least = np.minimum(lo, _LARGEST_LOG)
            return Mass(Mass.total_of_logs(least, least).lo, _INFINITY)
        shift = 0.0 if abs(top) < 500 else max(top, -_LARGEST_LOG)
        sizes = exp(Intervals.closed(lo, hi) - Intervals.of(shift))
        factor = UP.exp(Decimal(shift))  # correctly rounded, but always to the nearest
        scale = Mass(DOWN.next_minus(factor), UP.next_plus(factor)) if shift else EVERYTHING
        return Mass.total(sizes) * scale

    @staticmethod
    def power_of_two(exponent: int) -> Mass:
        """By repeated squaring, so that each step rounds outward."""
        base, found = Decimal(2 if exponent > 0 else "0.5"), EVERYTHING
        for bit in f"{abs(exponent):b}":
            found = found * found * (Mass(base, base) if bit == "1" else EVERYTHING)
        return found

    def __add__(self, other: Mass) -> Mass:
        return Mass(DOWN.add(self.lo, other.lo), UP.add(self.hi, other.hi))

    def __mul__(self, other: Mass) -> Mass:
        if not self.hi or not other.hi:
            return NOTHING
        return Mass(DOWN.multiply(self.lo, other.lo), UP.multiply(self.hi, other.hi))

    def meet(self, other: Mass) -> Mass:
        return Mass(max(self.lo, other.lo), min(self.hi, other.hi))

    def share_beside(self, rest: Mass) -> Mass:
        """self / (self + rest), wherever that is defined."""
        if not self.hi or not rest.hi:
            return NOTHING if rest.hi else EVERYTHING if self.hi else ANYTHING
        lo = DOWN.divide(self.lo, UP.add(self.lo, rest.hi))
        hi = UP.divide(self.hi, DOWN.add(self.hi, rest.lo)) if self.hi.is_finite() else _UNITY
        return Mass(lo, hi).meet(ANYTHING)

    @property
    def complement(self) -> Mass:
        return Mass(DOWN.subtract(_UNITY, self.hi), UP.subtract(_UNITY, self.lo)).meet(ANYTHING)

    @property
    def at_most(self) -> Mass:
        return Mass(_NIL, self.hi)

    @property
    def gap(self) -> Decimal:
        return UP.subtract(self.hi, self.lo)

    @property
    def relative_gap(self) -> float:
        if self.hi.is_infinite():
            return 1.0
        return float(UP.divide(self.gap, self.hi)) if self.hi else 0.0

    @property
    def is_negligible(self) -> bool:
        """Whether no double could show a better bound."""
        return self.hi <= Decimal(SMALLEST)

    def as_floats(self) -> tuple[float, float]:
        lo, hi = as_floats(self.lo, self.hi)
        return abs(lo), hi

    def as_logs(self) -> tuple[float, float]:
        lo, hi = float(DOWN.ln(self.lo)), float(UP.ln(self.hi))
        return lo and math.nextafter(lo, -math.inf), (
            hi and math.nextafter(hi, math.inf) if self.hi else hi
        )


NOTHING, EVERYTHING, ANYTHING = Mass(), Mass(_UNITY, _UNITY), Mass(_NIL, _UNITY)
UNBOUNDED = Mass(_NIL, _INFINITY)


def as_floats(lo: Decimal, hi: Decimal) -> tuple[float, float]:
    """Rounded outward. An end that is not a number, such as 0 / 0, could be anything."""
    low = -math.inf if lo.is_nan() else float(lo)
    high = math.inf if hi.is_nan() else float(hi)
    return (
        math.nextafter(low, -math.inf) if not lo.is_nan() and Decimal(low) > lo else low,
        math.nextafter(high, math.inf) if not hi.is_nan() and Decimal(high) < hi else high,
    )


@quietly
def group_sums(amounts: Intervals, starts: Array) -> Intervals:
    """The sum of each run of `amounts`. Adding in pairs keeps the error to a few roundings."""
    ends = np.stack(np.broadcast_arrays(-amounts.lo, amounts.hi))
    sizes = np.diff(starts, append=ends.shape[1])
    place = np.arange(ends.shape[1]) - np.repeat(starts, sizes)
    while len(place) > len(starts):
        (second,) = np.nonzero(place & 1)
        ends[:, second - 1] = add_up(ends[:, second - 1], ends[:, second])
        ends, place = ends[:, place & 1 == 0], place[place & 1 == 0] >> 1
    return Intervals(np.maximum(-ends[0], 0.0) + 0.0, ends[1])


@quietly
def log_product(factors: Sequence[Intervals]) -> Intervals:
    """The sum of logarithms, in which -inf stands for a factor of zero."""
    lo = hi = low_size = high_size = np.zeros(())
    for x in factors:
        lo, low_size = lo + x.lo, low_size + np.abs(x.lo)
        hi, high_size = hi + x.hi, high_size + np.abs(x.hi)
    slack = len(factors) * EPSILON
    lo = np.fmax(lo - slack * low_size, -np.inf)
    is_zero = reduce(np.logical_or, (x.hi == -np.inf for x in factors), np.False_)
    hi = np.fmin(np.where(hi == -np.inf, -LARGEST, hi + slack * high_size), np.inf)
    return Intervals(lo, np.where(is_zero, -np.inf, hi))
