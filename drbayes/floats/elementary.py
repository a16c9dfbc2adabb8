"""Exponentials, logarithms and powers of abstract floats. `libm` is the library's error in ulps.

An argument's relative error passes no more than whole through a function that is zero at zero and
concave in the argument's size. Several bounds here rest on that.
"""

from __future__ import annotations

import math

from drbayes.floats.abstract import ANY, Float, bounded, ratio, rounded
from drbayes.programs import program
from sets.rounding import EPSILON, LARGEST, LIBM, SMALLEST

ULPS = LIBM.ulps
LARGEST_EXPONENT = 709.78
"""Just below the logarithm of the largest double."""
LOG_2_BELOW, LOG_2_ABOVE, LOG_10_BELOW = 0.693147, 0.693148, 2.302585


@program
def from_libm(x: Float, libm: float) -> Float:
    """For a function that never underflows, or that returns an argument small enough to do so."""
    return rounded(x, libm * EPSILON, 0.0)


@program
def from_libm_or_underflow(x: Float, libm: float) -> Float:
    """For a function that may underflow. It is taken to be right where the answer is zero."""
    grain = math.ceil(libm) * SMALLEST
    return rounded(x, libm * EPSILON, 0.0 if x.value == 0 and x.error < 1 else grain)


@program
def growth(shift: float) -> float:
    """The relative error of an exponential whose argument is off by `shift`."""
    return min(math.expm1(min(shift, 1.0)), 1.0)


@program
def exponential(value: float, log: float, shift: float, broken: bool, libm: float) -> Float:
    """`value`, which is at most exp(log), when its logarithm is off by `shift`."""
    unrounded = bounded(value, growth(shift), math.exp(log + shift) * min(shift, 1.0), broken)
    return rounded(unrounded, libm * EPSILON, math.ceil(libm) * SMALLEST)


@program
def flexp(x: Float, libm: float = ULPS) -> Float:
    if x.value + x.distance > LARGEST_EXPONENT:
        return ANY
    return exponential(math.exp(x.value), x.value, x.distance, x.broken, libm)


@program
def flexp2(x: Float, libm: float = ULPS) -> Float:
    if x.value + x.distance > 1023.99:
        return ANY
    exponent = x.value * (LOG_2_ABOVE if x.value > 0 else LOG_2_BELOW)
    return exponential(math.exp2(x.value), exponent, x.distance * LOG_2_ABOVE, x.broken, libm)


@program
def flexpm1(x: Float, libm: float = ULPS) -> Float:
    if x.value + x.distance > LARGEST_EXPONENT:
        return ANY
    shift = min(x.distance, 1.0)
    error = x.error * math.exp(shift) * (1 + max(x.value, 0.0))
    distance = math.exp(x.value + x.distance) * shift
    return from_libm(bounded(math.expm1(x.value), error, distance, x.broken), libm)


@program
def logarithm(x: Float, value: float, log_of_base: float, libm: float) -> Float:
    if x.error >= 1:
        return ANY
    return from_libm(bounded(value, 1.0, -math.log1p(-x.error) / log_of_base, x.broken), libm)


@program
def fllog(x: Float, libm: float = ULPS) -> Float:
    return logarithm(x, math.log(x.value), 1.0, libm) if x.value > 0 else ANY


@program
def fllog2(x: Float, libm: float = ULPS) -> Float:
    return logarithm(x, math.log2(x.value), LOG_2_BELOW, libm) if x.value > 0 else ANY


@program
def fllog10(x: Float, libm: float = ULPS) -> Float:
    return logarithm(x, math.log10(x.value), LOG_10_BELOW, libm) if x.value > 0 else ANY


@program
def fllog1p(x: Float, libm: float = ULPS) -> Float:
    least = 1 + x.value - x.distance
    if least <= 0:
        return ANY
    error = ratio(x.error, min(least, 1.0))
    return from_libm(bounded(math.log1p(x.value), error, x.distance / least, x.broken), libm)


@program
def flpow(x: Float, y: Float, libm: float = ULPS) -> Float:
    """For a base that is not negative."""
    if x.value < 0 or x.error >= 1:
        return ANY
    if x.value == 0:
        if y.value < 0 or y.error >= 1:
            return ANY
        return Float(0.0 if y.value > 0 else 1.0, 0.0, 0.0, x.broken or y.broken)
    log, log_shift = math.log(x.value), -math.log1p(-x.error)
    shift = abs(y.value) * log_shift + y.distance * (abs(log) + log_shift)
    if y.value * log + shift > LARGEST_EXPONENT:
        return ANY
    return exponential(x.value**y.value, y.value * log, shift, x.broken or y.broken, libm)


@program
def flpown(x: Float, n: int, libm: float = ULPS) -> Float:
    """For any base, and a constant whole exponent."""
    if n <= 0:
        size = flpow(Float(abs(x.value), x.error, x.distance, x.broken), Float(n, 0.0, 0.0), libm)
        sign = -1 if n % 2 == 1 and x.value < 0 else 1
        return Float(sign * size.value, size.error, size.distance, size.broken)
    reach = abs(x.value) + x.distance
    if n * math.log(max(reach, 1.0)) > LARGEST_EXPONENT:
        return ANY
    distance = n * x.distance * reach ** (n - 1)
    unrounded = bounded(x.value**n, growth(n * x.error), distance, x.broken)
    return from_libm_or_underflow(unrounded, libm)


@program
def flcbrt(x: Float, libm: float = ULPS) -> Float:
    error = ratio(x.error, 3 - 2 * x.error)
    return from_libm(bounded(math.cbrt(x.value), error, 2 * math.cbrt(x.distance), x.broken), libm)


@program
def flhypot(x: Float, y: Float, libm: float = ULPS) -> Float:
    if abs(x.value) + abs(y.value) > LARGEST:
        return ANY
    value, distance = math.hypot(x.value, y.value), math.hypot(x.distance, y.distance)
    unrounded = bounded(value, max(x.error, y.error), distance, x.broken or y.broken)
    return from_libm_or_underflow(unrounded, libm)
