"""Trigonometric and hyperbolic functions of abstract floats.

Each distance is the argument's, times the steepest slope within its reach.
"""

from __future__ import annotations

import math

from drbayes.floats.abstract import ANY, Float, bounded, ratio
from drbayes.floats.elementary import (
    LARGEST_EXPONENT,
    ULPS,
    from_libm,
    from_libm_or_underflow,
    growth,
)
from drbayes.programs import program


@program
def flsin(x: Float, libm: float = ULPS) -> Float:
    error = x.error * (1 + 2 * x.distance) if abs(x.value) < 1.5 else 1.0
    distance = x.distance * min(abs(math.cos(x.value)) + x.distance, 1.0)
    return from_libm(bounded(math.sin(x.value), error, distance, x.broken), libm)


@program
def flcos(x: Float, libm: float = ULPS) -> Float:
    distance = x.distance * min(abs(math.sin(x.value)) + x.distance, 1.0)
    return from_libm(bounded(math.cos(x.value), 1.0, distance, x.broken), libm)


@program
def fltan(x: Float, libm: float = ULPS) -> Float:
    least_cosine = abs(math.cos(x.value)) - x.distance
    if least_cosine <= 0:
        return ANY
    error = x.error * (1 + x.value**2 / 4) / least_cosine if abs(x.value) < 1.5 else 1.0
    distance = x.distance / least_cosine**2
    return from_libm(bounded(math.tan(x.value), error, distance, x.broken), libm)


@program
def arc(x: Float, value: float, error: float, libm: float) -> Float:
    """The arcsine or the arccosine, which no argument can move by as much as 4."""
    reach = abs(x.value) + x.distance
    if reach > 1:
        return ANY
    run = math.sqrt((1 - reach) * (1 + reach))
    unrounded = bounded(value, ratio(error, run), 4 * ratio(x.distance, 4 * run), x.broken)
    return from_libm(unrounded, libm)


@program
def flasin(x: Float, libm: float = ULPS) -> Float:
    return ANY if abs(x.value) > 1 else arc(x, math.asin(x.value), x.error, libm)


@program
def flacos(x: Float, libm: float = ULPS) -> Float:
    return ANY if abs(x.value) > 1 else arc(x, math.acos(x.value), 1.0, libm)


@program
def least_size(x: Float) -> float:
    return max(abs(x.value) - x.distance, 0.0)


@program
def flatan(x: Float, libm: float = ULPS) -> Float:
    distance = x.distance / (1 + least_size(x) * least_size(x))
    return from_libm(bounded(math.atan(x.value), x.error, distance, x.broken), libm)


@program
def flatan2(y: Float, x: Float, libm: float = ULPS) -> Float:
    """On the negative x axis, even the sign of a zero decides between π and -π."""
    radius, shift = math.hypot(x.value, y.value), math.hypot(x.distance, y.distance)
    if shift >= radius or (x.value - x.distance <= 0 and (y.value == 0 or y.error >= 1)):
        return ANY
    error, distance = ratio(x.error + y.error, 1 - x.error), shift / (radius - shift)
    unrounded = bounded(math.atan2(y.value, x.value), error, distance, x.broken or y.broken)
    return from_libm_or_underflow(unrounded, libm)


@program
def flsinh(x: Float, libm: float = ULPS) -> Float:
    reach = abs(x.value) + x.distance
    if reach > LARGEST_EXPONENT:
        return ANY
    error = x.error * math.exp(x.distance) * (1 + abs(x.value))
    unrounded = bounded(math.sinh(x.value), error, x.distance * math.cosh(reach), x.broken)
    return from_libm(unrounded, libm)


@program
def flcosh(x: Float, libm: float = ULPS) -> Float:
    reach = abs(x.value) + x.distance
    if reach > LARGEST_EXPONENT:
        return ANY
    distance = x.distance * math.sinh(reach)
    return from_libm(bounded(math.cosh(x.value), growth(x.distance), distance, x.broken), libm)


@program
def fltanh(x: Float, libm: float = ULPS) -> Float:
    distance = x.distance * (1 - math.tanh(least_size(x)) ** 2)
    return from_libm(bounded(math.tanh(x.value), x.error, distance, x.broken), libm)


@program
def flasinh(x: Float, libm: float = ULPS) -> Float:
    distance = x.distance / math.hypot(1.0, least_size(x))
    return from_libm(bounded(math.asinh(x.value), x.error, distance, x.broken), libm)


@program
def flacosh(x: Float, libm: float = ULPS) -> Float:
    least = x.value - x.distance
    if x.value < 1 or least < 1 or (least == 1 and x.distance > 0):
        return ANY
    distance = 0.0 if x.distance <= 0 else x.distance / math.sqrt(least - 1) / math.sqrt(least + 1)
    return from_libm(bounded(math.acosh(x.value), 1.0, distance, x.broken), libm)


@program
def flatanh(x: Float, libm: float = ULPS) -> Float:
    reach = abs(x.value) + x.distance
    if reach >= 1:
        return ANY
    slope = 1 / ((1 - reach) * (1 + reach))
    unrounded = bounded(math.atanh(x.value), x.error * slope, x.distance * slope, x.broken)
    return from_libm(unrounded, libm)


@program
def flerf(x: Float, libm: float = ULPS) -> Float:
    distance = 1.13 * x.distance * math.exp(-least_size(x) * least_size(x))
    return from_libm_or_underflow(bounded(math.erf(x.value), x.error, distance, x.broken), libm)
