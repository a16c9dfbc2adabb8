"""Tests and choices on abstract floats.

A boolean is a `Float` whose value is 0 or 1. Its distance is 1 where rounding could flip it.
"""

from __future__ import annotations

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
def flif(test: Float, then: Float, otherwise: Float) -> Float:
    """Where the test could flip, the double may come from the arm that the reals do not take."""
    x = then if test.value > 0 else otherwise
    if test.distance <= 0:
        return Float(x.value, x.error, x.distance, x.broken or test.broken)
    distance = abs(then.value - otherwise.value) + max(then.distance, otherwise.distance)
    return bounded(x.value, 1.0, distance, test.broken or then.broken or otherwise.broken)
