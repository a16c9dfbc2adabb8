"""The ends of sums, products and quotients of intervals, rounded to nearest.

The ends of a batch of points are one array, and so are those of a result on points.
"""

from __future__ import annotations

from functools import reduce

import numpy as np

from sets.ends import Ends, anywhere
from sets.rounding import Array


def _are_points(a: Ends, b: Ends) -> bool:
    return a.lo is a.hi and b.lo is b.hi


def _is_unbounded(end: Array) -> bool:
    """An infinite end that the whole batch shares is kept as it is, which halves the work."""
    return not end.ndim and abs(end) == np.inf


def add(a: Ends, b: Ends) -> tuple[Array, Array]:
    def total(x: Array, y: Array) -> Array:
        return x if _is_unbounded(x) else y if _is_unbounded(y) else x + y

    lo = total(a.lo, b.lo)
    return lo, lo if _are_points(a, b) else total(a.hi, b.hi)


def subtract(a: Ends, b: Ends) -> tuple[Array, Array]:
    def difference(x: Array, y: Array) -> Array:
        return x if _is_unbounded(x) else -y if _is_unbounded(y) else x - y

    lo = difference(a.lo, b.hi)
    return lo, lo if _are_points(a, b) else difference(a.hi, b.lo)


def multiply(a: Ends, b: Ends) -> tuple[Array, Array]:
    if _is_constant(a):
        a, b = b, a
    return _at_corners(np.multiply, a, b)


def divide(a: Ends, b: Ends) -> tuple[Array, Array]:
    """For a divisor that avoids zero."""
    return _at_corners(np.divide, a, b)


def _is_constant(x: Ends) -> bool:
    return x.lo is x.hi and not x.lo.ndim and bool(0 < abs(x.lo) < np.inf)


def _at_corners(operation: np.ufunc, a: Ends, b: Ends) -> tuple[Array, Array]:
    corners = [operation(x, y) for x in _ends(a) for y in _ends(b)]
    if _is_constant(b):
        return (corners[0], corners[-1]) if b.lo > 0 else (corners[-1], corners[0])
    lo, hi = reduce(np.fmin, corners), reduce(np.fmax, corners)
    undefined = np.isnan(lo)  # at every corner, as 0·∞ is: an infinite end is a limit
    if anywhere(undefined):
        return np.where(undefined, 0.0, lo), np.where(undefined, 0.0, hi)
    return lo, hi


def _ends(x: Ends) -> tuple[Array, ...]:
    return (x.lo,) if x.lo is x.hi else (x.lo, x.hi)
