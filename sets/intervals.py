"""Batches of real intervals, with open and closed ends and outward rounding.

>>> Intervals.closed(1, 2) / Intervals.of(4)
[0.25, 0.5]
>>> Intervals.of(1) / Intervals(0, 2, lo_open=True)
[0.5, inf)

Rounding never opens an end. So a result holds the double that floating point gives as well as
the real number, and a comparison that only rounding decides stays undecided.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sets.rounding import (
    EXACT_INTEGERS,
    LARGEST,
    Array,
    add_up,
    divide_up,
    multiply_up,
    quietly,
    sqrt_down_and_up,
)
from sets.values import Number


class Intervals:
    """Intervals whose four fields broadcast. Treat them as immutable.

    An infinite end is a limit and not a member, whatever its flag. Booleans are subsets of [0, 1].
    Every operation gives an empty interval where an operand is empty.
    """

    __slots__ = ("_is_empty", "hi", "hi_open", "lo", "lo_open")

    def __init__(
        self, lo: ArrayLike, hi: ArrayLike, lo_open: ArrayLike = False, hi_open: ArrayLike = False
    ) -> None:
        # Indexing by () turns a 0-d array into a NumPy scalar, on which operators are much faster.
        self.lo: Array = np.asarray(lo, np.float64)[()]
        self.hi: Array = np.asarray(hi, np.float64)[()]
        self.lo_open: Array = np.asarray(lo_open, np.bool_)[()]
        self.hi_open: Array = np.asarray(hi_open, np.bool_)[()]
        self._is_empty: Array | None = None

    @staticmethod
    def closed(lo: ArrayLike, hi: ArrayLike) -> Intervals:
        """[lo, hi]. A point at ±inf stands for the numbers beyond the largest double."""
        lo, hi = np.minimum(lo, LARGEST), np.maximum(hi, -LARGEST)
        return Intervals(lo, hi, lo == -np.inf, hi == np.inf)

    @staticmethod
    def of(number: Number) -> Intervals:
        """The least interval that holds a Python number. NaN could be anything."""
        if number != number:
            return REALS
        if not -LARGEST <= number <= LARGEST:
            beyond = Intervals(LARGEST, math.inf, True, True)
            return beyond if number > 0 else -beyond
        near = float(number)
        return Intervals(
            near if near <= number else math.nextafter(near, -math.inf),
            near if near >= number else math.nextafter(near, math.inf),
        )

    @staticmethod
    def booleans(can_be_false: Array, can_be_true: Array) -> Intervals:
        return Intervals(~can_be_false, can_be_true)

    @staticmethod
    def where(mask: Array, then: Intervals, otherwise: Intervals) -> Intervals:
        if mask.ndim == 0:
            return then if mask else otherwise
        return Intervals(
            np.where(mask, then.lo, otherwise.lo),
            np.where(mask, then.hi, otherwise.hi),
            _pick(mask, then.lo_open, otherwise.lo_open),
            _pick(mask, then.hi_open, otherwise.hi_open),
        )

    @property
    def fields(self) -> tuple[Array, Array, Array, Array]:
        return self.lo, self.hi, self.lo_open, self.hi_open

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast(*self.fields).shape

    def __getitem__(self, index: Any) -> Intervals:
        shape = self.shape
        fields = (x if x.shape == shape else np.broadcast_to(x, shape) for x in self.fields)
        return Intervals(*(field[index] for field in fields))

    def __repr__(self) -> str:
        if self.shape:
            return f"<Intervals of shape {self.shape}>"
        if self.is_empty:
            return "∅"
        return f"{'(' if self.lo_open else '['}{self.lo}, {self.hi}{')' if self.hi_open else ']'}"

    @property
    def is_empty(self) -> Array:
        if self._is_empty is None:
            touching = (self.lo == self.hi) & (self.lo_open | self.hi_open)
            self._is_empty = (self.lo > self.hi) | touching
        return self._is_empty

    @property
    def is_point(self) -> Array:
        point: Array = (self.lo == self.hi) & ~self.is_empty
        return point

    def contains(self, x: Array | float) -> Array:
        above: Array = (self.lo < x) | ((self.lo == x) & ~self.lo_open)
        below: Array = (x < self.hi) | ((self.hi == x) & ~self.hi_open)
        return above & below

    @property
    def can_be_true(self) -> Array:
        return self.contains(1.0)

    @property
    def can_be_false(self) -> Array:
        return self.contains(0.0)

    def unless(self, mask: Array) -> Intervals:
        """Empty where `mask` holds."""
        return Intervals.where(mask, EMPTY, self) if anywhere(mask) else self

    def meet(self, other: Intervals) -> Intervals:
        lo, hi = np.maximum(self.lo, other.lo), np.minimum(self.hi, other.hi)
        return Intervals(
            lo,
            hi,
            ((self.lo == lo) & self.lo_open) | ((other.lo == lo) & other.lo_open),
            ((self.hi == hi) & self.hi_open) | ((other.hi == hi) & other.hi_open),
        )

    def join(self, other: Intervals) -> Intervals:
        """The least interval that holds both."""
        a, b = self.unless(self.is_empty), other.unless(other.is_empty)
        lo, hi = np.minimum(a.lo, b.lo), np.maximum(a.hi, b.hi)
        return Intervals(
            lo,
            hi,
            ((a.lo != lo) | a.lo_open) & ((b.lo != lo) | b.lo_open),
            ((a.hi != hi) | a.hi_open) & ((b.hi != hi) | b.hi_open),
        )

    def integers(self) -> Intervals:
        """The least interval that holds the integers in this one."""
        lo, hi = np.ceil(self.lo), np.floor(self.hi)
        lo_open, hi_open = self.lo_open & (lo == self.lo), self.hi_open & (hi == self.hi)
        raised = lo_open & (np.abs(lo) < EXACT_INTEGERS)
        lowered = hi_open & (np.abs(hi) < EXACT_INTEGERS)
        return Intervals(lo + raised, hi - lowered, lo_open ^ raised, hi_open ^ lowered)

    def and_above(self, *, strictly: bool = False) -> Intervals:
        """The numbers that are at least, or strictly above, some member."""
        return Intervals(self.lo, np.inf, self.lo_open | strictly, True).unless(self.is_empty)

    def and_below(self, *, strictly: bool = False) -> Intervals:
        return Intervals(-np.inf, self.hi, True, self.hi_open | strictly).unless(self.is_empty)

    def __neg__(self) -> Intervals:
        return Intervals(-self.hi, -self.lo, self.hi_open, self.lo_open)

    def __abs__(self) -> Intervals:
        if not anywhere(self.lo < 0):
            return self
        return self.meet(NON_NEGATIVE).join((-self).meet(NON_NEGATIVE))

    @quietly
    def __add__(self, other: Intervals) -> Intervals:
        return Intervals(
            -add_up(-self.lo, -other.lo),
            add_up(self.hi, other.hi),
            self.lo_open | other.lo_open,
            self.hi_open | other.hi_open,
        ).unless(self.is_empty | other.is_empty)

    def __sub__(self, other: Intervals) -> Intervals:
        return self + -other

    @quietly
    def __mul__(self, other: Intervals) -> Intervals:
        (lo, lo_open), (hi, hi_open) = _top_of_product(-self, other), _top_of_product(self, other)
        if anywhere((lo == 0) | (hi == 0)):
            reaches_zero = self.contains(0.0) | other.contains(0.0)
            lo_open = lo_open & ~(reaches_zero & (lo == 0))
            hi_open = hi_open & ~(reaches_zero & (hi == 0))
        return Intervals(-lo, hi, lo_open, hi_open).unless(self.is_empty | other.is_empty)

    def __truediv__(self, other: Intervals) -> Intervals:
        """Covers the quotients by the divisors other than zero."""
        if not anywhere(other.lo < 0):
            return self.over_positive(other)
        return self.over_positive(other).join((-self).over_positive(-other))

    @quietly
    def over_positive(self, other: Intervals) -> Intervals:
        """The quotients by the positive members of `other`."""
        other = other.meet(POSITIVE)
        (lo, lo_open), (hi, hi_open) = _top_of_ratio(-self, other), _top_of_ratio(self, other)
        return Intervals(-lo, hi, lo_open, hi_open).unless(self.is_empty | other.is_empty)

    @quietly
    def square(self) -> Intervals:
        size = abs(self)
        lo, hi = -multiply_up(-size.lo, size.lo), multiply_up(size.hi, size.hi)
        return Intervals(lo, hi, size.lo_open, size.hi_open).unless(size.is_empty)

    @quietly
    def sqrt(self) -> Intervals:
        """The roots of the members that are not negative."""
        x = self.meet(NON_NEGATIVE)
        return Intervals(*sqrt_down_and_up(x.lo, x.hi), x.lo_open, x.hi_open).unless(x.is_empty)


def anywhere(mask: Array) -> bool:
    """`mask.any()`, which is slow on a NumPy scalar."""
    return bool(mask.any() if mask.ndim else mask)


def _pick(mask: Array, then: Array, otherwise: Array) -> Array:
    """`np.where` for booleans, at a fraction of its cost."""
    picked: Array = (mask & then) | (~mask & otherwise)
    return picked


def _top_of_product(a: Intervals, b: Intervals) -> tuple[Array, Array]:
    """The upper end of a·b, and whether it is open unless it is zero."""
    a_high = (b.lo >= 0) | ((b.hi > 0) & (a.hi > 0))
    x = np.where(a_high, a.hi, a.lo)
    b_high = x > 0
    top = multiply_up(x, np.where(b_high, b.hi, b.lo))
    is_open = _pick(a_high, a.hi_open, a.lo_open) | _pick(b_high, b.hi_open, b.lo_open)
    both_straddle = (a.lo < 0) & (a.hi > 0) & (b.lo < 0) & (b.hi > 0)
    if not anywhere(both_straddle):
        return top, is_open
    rival = np.where(both_straddle, multiply_up(a.lo, b.lo), -np.inf)
    is_open = ((top < rival) | is_open) & ((rival < top) | a.lo_open | b.lo_open)
    return np.maximum(top, rival), is_open


def _top_of_ratio(a: Intervals, b: Intervals) -> tuple[Array, Array]:
    """The upper end of a/b for positive b, and whether it is open."""
    b_low = a.hi > 0
    top = divide_up(a.hi, np.where(b_low, b.lo, b.hi))
    return top, a.hi_open | (_pick(b_low, b.lo_open, b.hi_open) & (a.hi != 0))


EMPTY = Intervals(np.inf, -np.inf, True, True)
REALS = Intervals(-np.inf, np.inf, True, True)
POSITIVE = Intervals(0.0, np.inf, True, True)
NON_NEGATIVE = Intervals(0.0, np.inf, False, True)
ZERO = Intervals(0.0, 0.0)
ONE = Intervals(1.0, 1.0)
