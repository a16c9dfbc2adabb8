"""Batches of real intervals, with open and closed ends and outward rounding.

>>> Intervals.closed(1, 2) / Intervals.of(4)
[0.25, 0.5]
>>> Intervals.of(1) / Intervals(0, 2, lo_open=True)
[0.5, inf)

Rounding never opens an end. So a result holds the double that floating point gives as well as
the real number, and a comparison that only rounding decides stays undecided.

Inside `arithmetic(outward=False)` the ends are rounded to nearest, and an operation that rounds
closes them. A batch of points is fastest as `Intervals(x, x)`, with one array for both ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sets.nearest as nearest
import sets.outward as outward
from sets.ends import (
    FALSE,
    TRUE,
    as_flags,
    as_numbers,
    both,
    either,
    everywhere,
    greater,
    lesser,
    open_in_either,
    pick,
    precedes,
)
from sets.ends import anywhere as anywhere
from sets.rounding import (
    EXACT_INTEGERS,
    LARGEST,
    Array,
    multiply_up,
    quietly,
    rounds_outward,
    sqrt_down_and_up,
)
from sets.values import Number


class Intervals:
    """Intervals whose four fields broadcast. Treat them as immutable.

    An infinite end is a limit and not a member, whatever its flag. Booleans are subsets of [0, 1].
    Every operation gives an empty interval where an operand is empty.
    """

    __slots__ = ("_has_empty", "_is_empty", "_truths", "hi", "hi_open", "lo", "lo_open")

    def __init__(
        self, lo: ArrayLike, hi: ArrayLike, lo_open: ArrayLike = False, hi_open: ArrayLike = False
    ) -> None:
        self.lo: Array = as_numbers(lo)
        self.hi: Array = self.lo if hi is lo else as_numbers(hi)
        self.lo_open: Array = as_flags(lo_open)
        self.hi_open: Array = as_flags(hi_open)
        self._is_empty: Array | None = None
        self._has_empty: bool | None = None
        self._truths: tuple[Array, Array] | None = None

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
        if near == number:
            return Intervals(near, near)
        return Intervals(
            near if near <= number else math.nextafter(near, -math.inf),
            near if near >= number else math.nextafter(near, math.inf),
        )

    @staticmethod
    def booleans(can_be_false: Array, can_be_true: Array) -> Intervals:
        made = Intervals(~can_be_false, can_be_true)
        made._truths = can_be_false, can_be_true
        return made

    @staticmethod
    def where(mask: Array, then: Intervals, otherwise: Intervals) -> Intervals:
        if mask.ndim == 0:
            return then if mask else otherwise
        lo = np.where(mask, then.lo, otherwise.lo)
        are_points = then.lo is then.hi and otherwise.lo is otherwise.hi
        return Intervals(
            lo,
            lo if are_points else np.where(mask, then.hi, otherwise.hi),
            pick(mask, then.lo_open, otherwise.lo_open),
            pick(mask, then.hi_open, otherwise.hi_open),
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
            is_open = either(self.lo_open, self.hi_open)
            self._is_empty = precedes(self.hi, self.lo, ~is_open)
        return self._is_empty

    @property
    def has_empty(self) -> bool:
        """Whether any interval of the batch is empty. Most operations know without looking."""
        if self._has_empty is None:
            are_points = self.lo is self.hi and self.lo_open is FALSE and self.hi_open is FALSE
            self._has_empty = not are_points and anywhere(self.is_empty)
        return self._has_empty

    @property
    def is_point(self) -> Array:
        return both(self.lo == self.hi, ~either(self.lo_open, self.hi_open))

    def contains(self, x: Array | float) -> Array:
        return precedes(self.lo, x, self.lo_open) & precedes(x, self.hi, self.hi_open)

    @property
    def can_be_true(self) -> Array:
        return self.contains(1.0) if self._truths is None else self._truths[1]

    @property
    def can_be_false(self) -> Array:
        return self.contains(0.0) if self._truths is None else self._truths[0]

    def can_precede(self, other: Intervals, *, strictly: bool) -> Array:
        """Where some member is less than, or at most, some member of `other`."""
        strict = TRUE if strictly else either(self.lo_open, other.hi_open)
        possible = precedes(self.lo, other.hi, strict)
        for x in (self, other):
            possible = both(possible, ~x.is_empty) if x.has_empty else possible
        return possible

    def unless(self, mask: Array) -> Intervals:
        """Empty where `mask` holds."""
        if not anywhere(mask):
            return self
        if not mask.ndim:
            return EMPTY
        floor = (mask - 0.5) * np.inf  # several times faster than np.where on a ragged mask
        return Intervals(np.fmax(self.lo, floor), np.fmin(self.hi, -floor), *self.fields[2:])

    def given(self, *operands: Intervals) -> Intervals:
        """Empty where one of `operands` is."""
        result = self
        for x in operands:
            result = result.unless(x.is_empty) if x.has_empty else result
        return result

    def meet(self, other: Intervals) -> Intervals:
        if other is REALS or self is REALS:
            return self if other is REALS else other
        lo, hi = greater(self.lo, other.lo), lesser(self.hi, other.hi)
        return Intervals(
            lo,
            hi,
            open_in_either(lo, self.lo, self.lo_open, other.lo, other.lo_open),
            open_in_either(hi, self.hi, self.hi_open, other.hi, other.hi_open),
        )

    def join(self, other: Intervals) -> Intervals:
        """The least interval that holds both."""
        a, b = self.given(self), other.given(other)
        lo, hi = lesser(a.lo, b.lo), greater(a.hi, b.hi)
        return Intervals(
            lo,
            hi,
            ~open_in_either(lo, a.lo, ~a.lo_open, b.lo, ~b.lo_open),
            ~open_in_either(hi, a.hi, ~a.hi_open, b.hi, ~b.hi_open),
        )

    def maximum(self, other: Intervals) -> Intervals:
        """Covers the greater of a member of each."""
        lo, hi = greater(self.lo, other.lo), greater(self.hi, other.hi)
        lo_open = open_in_either(lo, self.lo, self.lo_open, other.lo, other.lo_open)
        hi_open = ~open_in_either(hi, self.hi, ~self.hi_open, other.hi, ~other.hi_open)
        return _image(lo, hi, lo_open, hi_open, self, other)

    def integers(self) -> Intervals:
        """The least interval that holds the integers in this one."""
        if self._truths is not None:
            return self
        lo, hi = np.ceil(self.lo), np.floor(self.hi)
        if self.lo_open is FALSE and self.hi_open is FALSE:
            return Intervals(lo, hi)
        lo_open, hi_open = both(self.lo_open, lo == self.lo), both(self.hi_open, hi == self.hi)
        raised = both(lo_open, abs(lo) < EXACT_INTEGERS)
        lowered = both(hi_open, abs(hi) < EXACT_INTEGERS)
        return Intervals(lo + raised, hi - lowered, lo_open ^ raised, hi_open ^ lowered)

    def and_above(self, *, strictly: bool = False) -> Intervals:
        """The numbers that are at least, or strictly above, some member."""
        return _image(self.lo, REALS.hi, TRUE if strictly else self.lo_open, TRUE, self)

    def and_below(self, *, strictly: bool = False) -> Intervals:
        return _image(REALS.lo, self.hi, TRUE, TRUE if strictly else self.hi_open, self)

    def __neg__(self) -> Intervals:
        lo = -self.hi
        negated = Intervals(lo, lo if self.lo is self.hi else -self.lo, self.hi_open, self.lo_open)
        negated._has_empty = self._has_empty
        return negated

    def __abs__(self) -> Intervals:
        if self.lo is self.hi:
            size = abs(self.lo)
            return Intervals(size, size, self.lo_open, self.hi_open)
        return self.maximum(-self).meet(NON_NEGATIVE) if anywhere(self.lo < 0) else self

    def __add__(self, other: Intervals) -> Intervals:
        if rounds_outward():
            return _image(*outward.add(self, other), self, other)
        return _image(*nearest.add(self, other), FALSE, FALSE, self, other)

    def __sub__(self, other: Intervals) -> Intervals:
        if rounds_outward():
            return self + -other
        return _image(*nearest.subtract(self, other), FALSE, FALSE, self, other)

    def __mul__(self, other: Intervals) -> Intervals:
        if rounds_outward():
            return _image(*outward.multiply(self, other), self, other)
        return _image(*nearest.multiply(self, other), FALSE, FALSE, self, other)

    def __truediv__(self, other: Intervals) -> Intervals:
        """Covers the quotients by the divisors other than zero."""
        if not rounds_outward() and other.avoids_zero:
            return _image(*nearest.divide(self, other), FALSE, FALSE, self, other)
        if not anywhere(other.lo < 0):
            return self.over_positive(other)
        if other.avoids_zero:
            negative = other.lo < 0
            return Intervals.where(negative, -self, self).over_positive(abs(other))
        return self.over_positive(other).join((-self).over_positive(-other))

    @property
    def avoids_zero(self) -> bool:
        """Whether zero is neither in nor at the end of any interval of the batch."""
        return everywhere(self.lo != 0 if self.lo is self.hi else (self.lo > 0) | (self.hi < 0))

    def over_positive(self, other: Intervals) -> Intervals:
        """The quotients by the positive members of `other`, always rounded outward."""
        other = other if everywhere(other.lo > 0) else other.meet(POSITIVE)
        return _image(*outward.divide(self, other), self, other)

    @quietly
    def square(self) -> Intervals:
        size = abs(self)
        if not rounds_outward():
            return size.mapped(np.square)
        lo, hi = -multiply_up(-size.lo, size.lo), multiply_up(size.hi, size.hi)
        return _image(lo, hi, size.lo_open, size.hi_open, size)

    @quietly
    def sqrt(self) -> Intervals:
        """The roots of the members that are not negative."""
        x = self.meet(NON_NEGATIVE) if anywhere(self.lo < 0) else self
        if not rounds_outward():
            return x.mapped(np.sqrt)
        return _image(*sqrt_down_and_up(x.lo, x.hi), x.lo_open, x.hi_open, x)

    def mapped(self, increasing: Callable[[Array], Array]) -> Intervals:
        """The image under an increasing function, with no margin for its rounding."""
        lo = increasing(self.lo)
        return _image(lo, lo if self.lo is self.hi else increasing(self.hi), FALSE, FALSE, self)


def _image(lo: Array, hi: Array, lo_open: Array, hi_open: Array, *operands: Intervals) -> Intervals:
    """The result of an operation that is defined on all of its operands."""
    image = Intervals(lo, hi, lo_open, hi_open)
    image._has_empty = False
    return image.given(*operands)


EMPTY = Intervals(np.inf, -np.inf, True, True)
REALS = Intervals(-np.inf, np.inf, True, True)
POSITIVE = Intervals(0.0, np.inf, True, True)
NON_NEGATIVE = Intervals(0.0, np.inf, False, True)
ZERO = Intervals(0.0, 0.0)
ONE = Intervals(1.0, 1.0)
