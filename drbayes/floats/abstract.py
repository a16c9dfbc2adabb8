"""Section 7's abstract floats, and the five operations that IEEE 754 rounds correctly.

Each function is a Dr. Bayes program. Its real result bounds what a double computation can give.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from drbayes.programs import program
from sets.rounding import EPSILON, LARGEST, SMALLEST

HALF_ULP = EPSILON / 2


class Float(NamedTuple):
    """Every double that is within both bounds of the real number `value`.

    The paper's has the relative bound alone, which is lost for good where `value` passes through
    zero or underflows. The absolute bound lets a later operation recover it.
    """

    value: float
    error: float
    """The relative bound, or 1 if there is none below 1."""
    distance: float
    """The absolute bound."""
    broken: bool = False
    """The paper's `float-any`: the computation may overflow, raise or give NaN."""


ANY = Float(0.0, 1.0, 0.0, True)


@program
def exact(x: float) -> Float:
    """A double that carries no error, such as an input."""
    return Float(x, 0.0, 0.0, False)


@program
def ratio(part: float, whole: float) -> float:
    """`part / whole`, at most 1. Nothing of nothing is 0."""
    if part < whole:
        return min(part / whole, 1.0)
    return 1.0 if part > 0 else 0.0


@program
def bounded(value: float, error: float, distance: float, broken: bool) -> Float:
    """A `Float` in which each of the two bounds has tightened the other."""
    error = min(error, ratio(distance, abs(value)))
    if error < 1:
        distance = min(distance, error * abs(value))
    return Float(value, error, distance, broken)


@program
def rounded(x: Float, unit: float, grain: float) -> Float:
    """`x` after a relative error of `unit` or, where it underflows, an absolute one of `grain`."""
    reach = abs(x.value) + x.distance
    if reach > LARGEST:
        return ANY
    # The factor 1 + error is the cross term, which the paper leaves out.
    error = x.error + max(unit * (1 + x.error), ratio(grain, abs(x.value)))
    return Float(x.value, min(error, 1.0), x.distance + max(unit * reach, grain), x.broken)


@program
def nearest(x: Float) -> Float:
    """`x` rounded to the nearest double, which is never farther away than zero is."""
    return rounded(x, HALF_ULP, min(SMALLEST, abs(x.value) + x.distance))


@program
def flneg(x: Float) -> Float:
    return Float(-x.value, x.error, x.distance, x.broken)


@program
def flabs(x: Float) -> Float:
    return Float(abs(x.value), x.error, x.distance, x.broken)


@program
def unrounded_sum(x: Float, y: Float) -> Float:
    low, high = min(x.value, y.value), max(x.value, y.value)
    cannot_cancel = low >= 0 or high <= 0 or x.value == 0 or y.value == 0
    error = max(x.error, y.error) if cannot_cancel else 1.0
    return bounded(x.value + y.value, error, x.distance + y.distance, x.broken or y.broken)


@program
def fladd(x: Float, y: Float) -> Float:
    return rounded(unrounded_sum(x, y), HALF_ULP, 0.0)  # a sum that underflows is exact


@program
def flsub(x: Float, y: Float) -> Float:
    return fladd(x, flneg(y))


@program
def unrounded_product(x: Float, y: Float) -> Float:
    if abs(x.value * y.value) > LARGEST:
        return ANY
    error = x.error + y.error + x.error * y.error
    distance = x.distance * (abs(y.value) + y.distance) + y.distance * abs(x.value)
    return bounded(x.value * y.value, error, distance, x.broken or y.broken)


@program
def flmul(x: Float, y: Float) -> Float:
    return nearest(unrounded_product(x, y))


@program
def fldiv(x: Float, y: Float) -> Float:
    if y.value == 0 or y.error >= 1:
        return ANY
    value = x.value / y.value
    if abs(value) > LARGEST:
        return ANY
    error = (x.error + y.error) / (1 - y.error)
    distance = (x.distance / abs(y.value) + abs(value) * y.error) / (1 - y.error)
    return nearest(bounded(value, error, distance, x.broken or y.broken))


@program
def flsqrt(x: Float) -> Float:
    if x.value < 0 or x.error >= 1:
        return ANY
    error = x.error / (1 + math.sqrt(1 - x.error))
    unrounded = bounded(math.sqrt(abs(x.value)), error, math.sqrt(x.distance), x.broken)
    return rounded(unrounded, HALF_ULP, 0.0)
