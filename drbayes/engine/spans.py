"""The sampler's intervals: a pair of ends, each a float or an array, rounded to nearest.

They cover what floating-point runs compute, which is all that narrowing needs, at a fraction of
the cost of `sets.intervals`. No proof rests on them. A point is a span whose ends are one object.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from sets.rounding import EPSILON

End: TypeAlias = Any
"""A NumPy scalar or array, of floats or of booleans."""
Span: TypeAlias = tuple[End, End]

INF = np.float64(math.inf)
ZERO, ONE = np.float64(0), np.float64(1)
EVERYTHING: Span = (-INF, INF)
_SLACK, _UNDERFLOW = 4 * EPSILON, 1e-323


def is_array(x: End) -> bool:
    return type(x) is np.ndarray


def at_lanes(x: End, lanes: End) -> End:
    return x[lanes] if type(x) is np.ndarray and x.ndim else x


def most(a: End, b: End) -> End:
    """The greater. A NaN counts as no information."""
    if type(b) is not np.ndarray:
        if type(a) is not np.ndarray:
            return a if a > b or b != b else b
        return a if b == -INF else np.fmax(a, b)
    return b if type(a) is not np.ndarray and a == -INF else np.fmax(a, b)


def least(a: End, b: End) -> End:
    if type(b) is not np.ndarray:
        if type(a) is not np.ndarray:
            return a if a < b or b != b else b
        return a if b == INF else np.fmin(a, b)
    return b if type(a) is not np.ndarray and a == INF else np.fmin(a, b)


def choose(test: End, then: End, otherwise: End) -> End:
    if type(test) is np.ndarray:
        return np.where(test, then, otherwise)
    return then if test else otherwise


def meet(a: Span, b: Span) -> Span:
    return most(a[0], b[0]), least(a[1], b[1])


def disjoint(a: Span, b: Span) -> End:
    return (a[0] > b[1]) | (a[1] < b[0])


def without_nan(lo: End, hi: End) -> Span:
    if is_array(lo):
        return np.fmax(lo, -INF), np.fmin(hi, INF)
    return most(lo, -INF), least(hi, INF)


def widened(span: Span) -> Span:
    lo, hi = span
    return lo - (abs(lo) * _SLACK + _UNDERFLOW), hi + (abs(hi) * _SLACK + _UNDERFLOW)


def integers_in(span: Span) -> Span:
    lo, hi = span
    return np.ceil(lo * ONE), np.floor(hi * ONE)


def just_below(x: End) -> End:
    return choose(x == INF, x, np.nextafter(x, -INF))


def just_above(x: End) -> End:
    return choose(x == -INF, x, np.nextafter(x, INF))


def negated(span: Span) -> Span:
    return -span[1], -span[0]


def product(a: Span, b: Span) -> Span:
    if b[0] is b[1] and (a[0] is not a[1] or not is_array(b[0])):
        a, b = b, a
    if a[0] is a[1]:
        p, q = a[0] * b[0], a[0] * b[1]
        if not is_array(a[0]) and 0 < abs(a[0]) < INF:
            return (p, q) if a[0] > 0 else (q, p)
        return without_nan(*_hull(p, q))
    return without_nan(*_hull(a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]))


def quotient(a: Span, b: Span) -> Span:
    """Every x with x * b in a."""
    if b[0] is b[1]:
        p, q = a[0] / b[0], a[1] / b[0]
        if not is_array(b[0]) and 0 < abs(b[0]) < INF:
            return (p, q) if b[0] > 0 else (q, p)
        return without_nan(np.minimum(p, q), np.maximum(p, q))
    # A zero at an end takes the sign of the side that it is approached from.
    low, high = b[0] + ZERO, -(ZERO - b[1])
    lo, hi = _hull(a[0] / low, a[0] / high, a[1] / low, a[1] / high)
    unbounded = ((low < 0) & (high > 0)) | ((low <= 0) & (high >= 0) & (a[0] <= 0) & (a[1] >= 0))
    return without_nan(choose(unbounded, -INF, lo), choose(unbounded, INF, hi))


def _hull(first: End, *others: End) -> Span:
    lo = hi = first
    for x in others:
        if is_array(x) or is_array(lo):
            lo, hi = np.fmin(lo, x), np.fmax(hi, x)
        else:
            lo, hi = least(lo, x), most(hi, x)
    return lo, hi


def middle(lo: End, hi: End) -> End:
    """A point well inside, even if an end is infinite."""
    half = (lo + hi) / 2
    if np.isfinite(half).all():
        return half
    outward = np.where(np.isfinite(lo), lo + np.fmax(1, abs(lo)), hi - np.fmax(1, abs(hi)))
    return np.where(np.isfinite(half), half, np.where(np.isfinite(outward), outward, 0.0))
