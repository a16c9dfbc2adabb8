"""How rounding error passes through one operation, from its `derivative` and its `rounding`.

The arguments' errors are carried by the mean value theorem, on intervals that hold both the real
numbers and the doubles. Then the operation adds its own. Callers silence NumPy's warnings.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array, Numeric, Operand
from arrows.primitives.logic import SELECT
from arrows.propagation.derivatives import slopes
from arrows.propagation.propagator import UNIT, as_intervals, on_intervals
from arrows.rounding_model import Inexact, Rounding, magnitude, mignitude, times
from sets.ends import anywhere, both, choose, either
from sets.intervals import REALS, Intervals
from sets.rounding import EPSILON, LARGEST, SMALLEST, add_up, divide_up

LEAST_NORMAL = SMALLEST / EPSILON

_MARGIN = 1 + 64 * EPSILON
"""Pays for the roundings in a rule's own formula."""
_NONE: Array = np.zeros(())[()]


class Step(NamedTuple):
    """An operation's result, and what a first-order analysis needs to know of it."""

    result: Inexact
    slopes: Sequence[Operand]
    """In each argument, anywhere in the arguments' reach."""
    own: Array
    """A bound on the absolute error that this operation adds."""


def exactly(value: Intervals) -> Inexact:
    return Inexact(value, value, _NONE, _NONE)


def inexactly(
    value: Intervals, error: Array, distance: Array, within: Intervals = REALS
) -> Inexact:
    """Each bound tightens the other. `within` is known to hold both the real and the double."""
    error, distance = _tightened(value, error, distance)
    if not anywhere(distance > 0):
        return Inexact(value, value, error, distance)
    below, above = (np.fmin(distance, times(error, abs(end))) for end in (value.lo, value.hi))
    reach = Intervals(-add_up(-value.lo, below), add_up(value.hi, above)).meet(within)
    return Inexact(value, Intervals.where(distance < np.inf, reach, REALS), error, distance)


def step(
    op: Numeric, model: Rounding, value: Intervals, args: Sequence[Inexact], libm: float
) -> Step:
    """`value` holds the real result. That the arguments are in the domain is checked elsewhere."""
    if op is SELECT:
        return selected(value, args[0], args[1], args[2], args[1].value - args[2].value)
    reaches = [x.reach for x in args]
    image = value if all(x.reach is x.value for x in args) else op.forward(*reaches)
    partials = slopes(op, image, *reaches)
    error, distance = _carried(model, image, partials, args)
    broken = value.is_empty
    for x in args:
        broken = either(broken, x.distance == np.inf)
    if op.kind(*["real"] * op.arity) == "bool":  # a test of a NaN is in doubt, but is a boolean
        value = Intervals.where(broken, UNIT, value)
        error, distance = choose(broken, _NONE + np.nan, error), choose(broken, _NONE + 1, distance)
        return Step(inexactly(value, error, distance, UNIT), partials, _NONE)

    inner = _NONE
    if model.inner is not None:
        share, inner = (_checked(bound) for bound in model.inner(*args))
        inner = np.fmin(np.fmin(inner, times(share, magnitude(image))), np.inf)
        error, distance = error + share * (1 + error), add_up(distance, inner)
        image = image + Intervals(-inner, inner)
    error, distance = _tightened(value, error, distance)
    ulps = libm if model.ulps is None else model.ulps
    size = np.fmin(add_up(magnitude(value), distance), magnitude(image))
    broken = either(broken, size * (1 + ulps * EPSILON * (ulps > 0.5)) > LARGEST)
    unit, grain = ulps * EPSILON, _grain(model, ulps, image, size)
    if ulps or anywhere(grain > 0):
        lost = choose(grain > 0, divide_up(grain, mignitude(value)), _NONE)
        error = add_up(error, np.maximum(add_up(times(unit, error), _NONE + unit), lost))
        distance = add_up(distance, np.maximum(times(unit, size), grain))
        image = _rounded(image, unit if ulps > 0.5 else 0.0, grain)
    error, distance = (
        choose(broken, _NONE + np.nan, error),
        choose(broken, _NONE + np.inf, distance),
    )
    own = add_up(inner, np.maximum(_in_ulps(ulps, size), grain))
    return Step(inexactly(value, error, distance, image), partials, own)


def _carried(
    model: Rounding, image: Intervals, partials: Sequence[Operand], args: Sequence[Inexact]
) -> tuple[Array, Array]:
    """The relative and absolute error of the unrounded result."""
    moves = [
        times(magnitude(as_intervals(partials[i])), x.distance)
        for i, x in enumerate(args)
        if anywhere(x.distance > 0)
    ]
    if not moves:
        return _NONE, _NONE
    distance = np.asarray(sum(moves) * (1 + len(moves) * EPSILON))
    if anywhere(distance == np.inf):  # at a jump or a vertical tangent
        distance = np.where(distance == np.inf, add_up(image.hi, -image.lo), distance)
    return _by_rule(model.relative, args), np.fmin(distance, _by_rule(model.absolute, args))


def _by_rule(rule: Callable[..., Array] | None, args: Sequence[Inexact]) -> Array:
    return _NONE + np.nan if rule is None else _checked(rule(*args))


def _checked(bound: Array | float) -> Array:
    """With its margin. A formula that has gone negative has left the range where it holds."""
    return np.where(np.less(bound, 0), np.nan, times(bound, _MARGIN))[()]


def _tightened(value: Intervals, error: Array, distance: Array) -> tuple[Array, Array]:
    error = np.fmin(error, times(distance / mignitude(value), 1.0))
    error = np.where(distance == 0, 0.0, np.where(error < 1, error, np.nan))[()]
    return error, choose(error < 1, np.fmin(distance, times(error, magnitude(value))), distance)


def _grain(model: Rounding, ulps: float, image: Intervals, size: Array) -> Array:
    """The absolute error where the result underflows. A zero is taken to come out right."""
    underflows = mignitude(image) < LEAST_NORMAL
    if not model.underflows or not anywhere(underflows):
        return _NONE
    return np.where(underflows & (size > 0), max(math.ceil(ulps), 1) * SMALLEST, 0.0)[()]


def _in_ulps(ulps: float, size: Array) -> Array:
    """`ulps` times the widest gap between doubles that a result of that size is rounded in."""
    top = size * (1 - EPSILON / 2 if ulps <= 0.5 else 1 + 2 * ulps * EPSILON)
    return choose(size > 0, times(ulps, np.fmin(np.spacing(top), np.inf)), _NONE)


def _rounded(image: Intervals, unit: float, grain: Array) -> Intervals:
    """Holds what rounding makes of `image`. It is taken never to change a sign."""
    if not unit:
        return Intervals(image.lo, image.hi)

    def above(end: Array) -> Array:
        moved = add_up(end, np.maximum(times(unit, abs(end)), grain))
        return np.where(end <= 0, np.minimum(moved, 0.0), moved)

    return Intervals(-above(-image.lo), above(image.hi))


def selected(
    value: Intervals, test: Inexact, then: Inexact, otherwise: Inexact, jump: Intervals
) -> Step:
    """Where the test could flip, the double may come from the arm that the reals do not take.

    `jump` holds the difference between the arms' real values there.
    """

    def worst(of_then: Array, of_otherwise: Array) -> Array:
        true, false = test.reach.can_be_true, test.reach.can_be_false
        larger: Array = np.maximum(choose(true, of_then, _NONE), choose(false, of_otherwise, _NONE))
        return larger

    error, distance = worst(then.error, otherwise.error), worst(then.distance, otherwise.distance)
    may_flip = test.distance > 0
    if anywhere(may_flip):
        gap = magnitude(jump)
        error = choose(both(may_flip, gap > 0), _NONE + np.nan, error)
        distance = choose(may_flip, add_up(distance, gap), distance)
    distance = np.fmin(distance, np.inf)
    within = on_intervals(SELECT, test.reach, then.reach, otherwise.reach)
    weights = REALS, test.value, on_intervals(SELECT, test.value, 0, 1)
    return Step(inexactly(value, error, distance, within), weights, _NONE)
