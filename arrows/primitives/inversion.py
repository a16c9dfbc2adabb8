"""Pieces that the rules of many primitives share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from arrows.numeric import Array
from sets.ends import everywhere
from sets.intervals import NON_NEGATIVE, REALS, Intervals, anywhere
from sets.rounding import LIBM, Accuracy, quietly, rounds_outward

STEPWISE: dict[str, Any] = {
    "derivative": lambda apply, result, *args: (0,) * len(args),
    "jumps": lambda result, *args: ~result.is_point,
    "inverse": lambda apply, position, result, *args: [],
}
"""The fields of a function that is constant between its jumps."""


def factor(x: Intervals, other: Intervals, product: Intervals) -> Intervals:
    """Covers the members of `x` that some member of `other` multiplies into `product`."""
    if other.avoids_zero:
        return x.meet(product / other)
    found = x.meet(product.over_positive(other))
    if anywhere(other.lo < 0):
        found = found.join(x.meet((-product).over_positive(-other)))
    return Intervals.where(other.contains(0.0) & product.contains(0.0), x, found)


def with_size(x: Intervals, size: Intervals) -> Intervals:
    """Covers the members of `x` whose absolute value is in `size`."""
    size = size.meet(NON_NEGATIVE)
    if everywhere(size.contains(0.0)):
        return x.meet(Intervals(-size.hi, size.hi, size.hi_open, size.hi_open))
    return x.meet(size).join(x.meet(-size))


@dataclass(frozen=True)
class Increasing:
    """The image of intervals under a strictly increasing library function."""

    function: Callable[[Array], Array]
    domain: Intervals = REALS
    range: Intervals = REALS
    through: tuple[float, float] | None = (0.0, 0.0)
    """A point of the graph. No rounding margin takes a result across it."""
    exactly: Callable[[Array], Array] | None = None
    """The function's value at more points where that is a double, and NaN elsewhere."""
    accuracy: Accuracy = LIBM

    @quietly
    def __call__(self, x: Intervals) -> Intervals:
        x = x.meet(self.domain)
        if not rounds_outward():
            return x.mapped(self.function)
        lo = self.accuracy.below(self.function(x.lo))
        hi = self.accuracy.above(self.function(x.hi))
        if self.exactly is not None:
            lo, hi = np.fmax(lo, self.exactly(x.lo)), np.fmin(hi, self.exactly(x.hi))
        lo_open, hi_open = x.lo_open, x.hi_open
        if self.through is not None:
            at, value = self.through
            lo = np.where(x.lo >= at, np.maximum(lo, value), lo)
            hi = np.where(x.hi <= at, np.minimum(hi, value), hi)
        return Intervals(lo, hi, lo_open, hi_open).meet(self.range).given(x)


def undoing(
    inverse: Callable[[Intervals], Intervals],
) -> Callable[[Intervals, Intervals], tuple[Intervals]]:
    """The backward rule of a one-to-one function, from the forward rule of its inverse."""
    return lambda result, x: (x.meet(inverse(result)),)
