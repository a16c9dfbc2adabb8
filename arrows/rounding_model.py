"""What a primitive says of its rounding, and the inexact numbers that it says it of.

>>> Rounding(ulps=2)  # doctest: +ELLIPSIS
Rounding(ulps=2, ...)

That and a `derivative` are a whole model. The rules only make its bounds tighter on wide boxes.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sets.ends import anywhere
from sets.intervals import Intervals
from sets.rounding import EPSILON, SMALLEST, Array


class Inexact(NamedTuple):
    """Section 7's abstract float on a batch of boxes: a real number, and a double near it."""

    value: Intervals
    """Holds the real number."""
    reach: Intervals
    """Holds the double too."""
    error: Array
    """A bound on their relative difference. It is NaN if there is none below 1."""
    distance: Array
    """A bound on their difference. It is infinite if the double may be, or may be NaN."""


@dataclass(frozen=True, kw_only=True)
class Rounding:
    """Each rule takes an `Inexact` for each argument, and gives an upper bound or NaN.

    Rules compute in plain floating point. A margin for some dozens of roundings is added to them.
    """

    ulps: float | None = None
    """Its own error: 0 if exact, 0.5 if correctly rounded. None is the user's figure for libm."""
    underflows: bool = True
    """Whether that may fail to be a relative error, where the result is subnormal."""
    relative: Callable[..., Array] | None = None
    """The relative error that the arguments' errors cause in the unrounded result."""
    absolute: Callable[..., Array] | None = None
    """The absolute error that they cause."""
    inner: Callable[..., tuple[Array, Array]] | None = None
    """The relative and absolute error that it adds before its last rounding, if any."""
    on_constants: Callable[..., Rounding | None] | None = None
    """A better model, if any, given each argument that is a constant and None for the others."""

    def __post_init__(self) -> None:
        if self.ulps is not None and not (self.ulps == 0 or 0.5 <= self.ulps < 2**40):
            raise ValueError(f"ulps must be 0, or from 0.5 to 2**40, not {self.ulps!r}")


def unchanged(x: Inexact) -> Array:
    """The `relative` rule of a function that is odd, and concave on the positive numbers."""
    return x.error


def worse(x: Inexact, y: Inexact) -> Array:
    larger: Array = np.maximum(x.error, y.error)
    return larger


def cannot_cancel(*terms: Intervals) -> Array:
    """Where no two of the terms have opposite signs, or all but one are zero."""
    positive, negative = (sum(x.hi > 0 for x in terms), sum(x.lo < 0 for x in terms))
    nonzero = sum((x.hi > 0) | (x.lo < 0) for x in terms)
    return np.asarray((positive == 0) | (negative == 0) | (nonzero == 1))


def magnitude(x: Intervals) -> Array:
    """The greatest absolute value."""
    greatest: Array = np.maximum(abs(x.lo), abs(x.hi))
    return greatest


def mignitude(x: Intervals) -> Array:
    """The least absolute value."""
    least: Array = np.maximum(np.maximum(x.lo, -x.hi), 0.0) + 0.0
    return least


def times(a: Array | float, b: Array | float) -> Array:
    """A bound on the product of two bounds. Zero absorbs infinity, but not NaN."""
    product: Array = np.multiply(a, b) * (1 + 2 * EPSILON) + SMALLEST
    is_zero = np.equal(a, 0) | np.equal(b, 0)
    return np.where(is_zero, np.minimum(a, b), product) if anywhere(is_zero) else product


EXACT = Rounding(ulps=0, underflows=False)
