"""Exponentials and logarithms of abstract floats. `libm` is the library's error in ulps.

An argument's relative error passes no more than whole through a function that is zero at zero and
concave in the argument's size. Several bounds here rest on that.
"""

from __future__ import annotations

import math

from drbayes.floats.abstract import ANY, Float, bounded, ratio, rounded
from drbayes.programs import program
from sets.rounding import EPSILON, LIBM, SMALLEST

ULPS = LIBM.ulps
LARGEST_EXPONENT = 709.78
"""Just below the logarithm of the largest double."""


@program
def from_libm(x: Float, libm: float) -> Float:
    """For a function that never underflows, or that returns an argument small enough to do so."""
    return rounded(x, libm * EPSILON, 0.0)


@program
def flexp(x: Float, libm: float = ULPS) -> Float:
    if x.value + x.distance > LARGEST_EXPONENT:
        return ANY
    shift = min(x.distance, 1.0)
    error, distance = min(math.expm1(shift), 1.0), math.exp(x.value + x.distance) * shift
    unrounded = bounded(math.exp(x.value), error, distance, x.broken)
    return rounded(unrounded, libm * EPSILON, math.ceil(libm) * SMALLEST)


@program
def flexpm1(x: Float, libm: float = ULPS) -> Float:
    if x.value + x.distance > LARGEST_EXPONENT:
        return ANY
    shift = min(x.distance, 1.0)
    error = x.error * math.exp(shift) * (1 + max(x.value, 0.0))
    distance = math.exp(x.value + x.distance) * shift
    return from_libm(bounded(math.expm1(x.value), error, distance, x.broken), libm)


@program
def fllog(x: Float, libm: float = ULPS) -> Float:
    if x.value <= 0 or x.error >= 1:
        return ANY
    return from_libm(bounded(math.log(x.value), 1.0, -math.log1p(-x.error), x.broken), libm)


@program
def fllog1p(x: Float, libm: float = ULPS) -> Float:
    least = 1 + x.value - x.distance
    if least <= 0:
        return ANY
    error = ratio(x.error, min(least, 1.0))
    return from_libm(bounded(math.log1p(x.value), error, x.distance / least, x.broken), libm)
