"""Tests and choices on abstract floats.

A boolean is a `Float` whose value is 0 or 1. Its distance is 1 where rounding could flip it.
"""

from __future__ import annotations

import math

from drbayes.floats.abstract import Float, bounded, flneg, unrounded_sum
from drbayes.programs import program


@program
def compared(holds: bool, x: Float, y: Float) -> Float:
    # A difference with a relative error below 1 has the right sign, zero included.
    doubt = 0.0 if unrounded_sum(x, flneg(y)).error < 1 else 1.0
    return Float(1.0 if holds else 0.0, doubt, doubt, x.broken or y.broken)


@program
def fllt(x: Float, y: Float) -> Float:
    return compared(x.value < y.value, x, y)


@program
def flle(x: Float, y: Float) -> Float:
    return compared(x.value <= y.value, x, y)


@program
def fleq(x: Float, y: Float) -> Float:
    return compared(x.value == y.value, x, y)


@program
def flne(x: Float, y: Float) -> Float:
    return compared(x.value != y.value, x, y)


@program
def flnot(p: Float) -> Float:
    return Float(1 - p.value, p.error, p.distance, p.broken)


@program
def fland(p: Float, q: Float) -> Float:
    """Python's `and`: where `p` is surely false, `q` is not computed."""
    doubt = max(min(p.distance, q.value + q.distance), min(q.distance, p.value + p.distance))
    broken = p.broken or (q.broken and p.value + p.distance > 0)
    return Float(min(p.value, q.value), doubt, doubt, broken)


@program
def flor(p: Float, q: Float) -> Float:
    return flnot(fland(flnot(p), flnot(q)))


@program
def flif(test: Float, then: Float, otherwise: Float) -> Float:
    """Where the test could flip, the double may come from the arm that the reals do not take."""
    x = then if test.value > 0 else otherwise
    if test.distance <= 0:
        return Float(x.value, x.error, x.distance, x.broken or test.broken)
    distance = abs(then.value - otherwise.value) + max(then.distance, otherwise.distance)
    return bounded(x.value, 1.0, distance, test.broken or then.broken or otherwise.broken)


@program
def flmax(x: Float, y: Float) -> Float:
    value, broken = max(x.value, y.value), x.broken or y.broken
    if x.value - x.distance >= y.value + y.distance:
        return Float(value, x.error, x.distance, broken)
    if y.value - y.distance >= x.value + x.distance:
        return Float(value, y.error, y.distance, broken)
    return bounded(value, max(x.error, y.error), max(x.distance, y.distance), broken)


@program
def flmin(x: Float, y: Float) -> Float:
    return flneg(flmax(flneg(x), flneg(y)))


@program
def stepped(x: Float, value: float, lowest: float, highest: float) -> Float:
    """An integer near `x`, given what the lowest and the highest double would make of it."""
    distance = 0.0 if x.distance <= 0 else min(highest - lowest, x.distance + 1)
    return bounded(value, 1.0, distance, x.broken)


@program
def flfloor(x: Float) -> Float:
    low, high = x.value - x.distance, x.value + x.distance
    return stepped(x, math.floor(x.value), math.floor(low), math.floor(high))


@program
def flceil(x: Float) -> Float:
    return flneg(flfloor(flneg(x)))


@program
def fltrunc(x: Float) -> Float:
    low, high = x.value - x.distance, x.value + x.distance
    return stepped(x, math.trunc(x.value), math.trunc(low), math.trunc(high))


@program
def flround(x: Float) -> Float:
    low, high = x.value - x.distance, x.value + x.distance
    return stepped(x, round(x.value), round(low), round(high))
