"""NumPy's functions that depend on the order of an array's numbers."""

from __future__ import annotations

import numpy as np

from arrows.failure import Bottom, NeedsConstant
from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, DIV, MAX, MIN, MUL, SUB
from arrows.primitives.arrays.axes import along, flattened_for, mean, reduce
from arrows.primitives.arrays.creation import array, known_shape
from arrows.primitives.arrays.signals import diff
from arrows.primitives.arrays.ufuncs import clip, where
from arrows.primitives.control import truth
from arrows.primitives.fidelity import as_written
from arrows.primitives.logic import AND, EQ, LE, LT, OR
from arrows.primitives.operators import elementwise
from arrows.primitives.packed import Known, Packed, from_numpy
from arrows.primitives.reducing import lines, without
from arrows.primitives.reductions import extreme_by, sorted_, sorted_by
from arrows.primitives.sequences import items
from arrows.primitives.structures import SCALARS, bug, number
from arrows.primitives.tensors import from_items, item_kind, leaves, shape, size
from arrows.primitives.vectorized import rearranged
from sets.values import Value


def sort(algebra: Algebra, x: Value, /, axis: Value = -1) -> Value:
    x, at = flattened_for(algebra, x, axis)
    if isinstance(x, Known):
        return from_numpy(np.sort(x.array, at))
    found = [list(items(algebra, sorted_(algebra, tuple(line)))) for line in lines(x, (at,))]
    return along(algebra, found, x, at)


def argsort(algebra: Algebra, x: Value, /, axis: Value = -1) -> Value:
    """Equal items keep their order, which NumPy leaves open."""
    x, at = flattened_for(algebra, x, axis)
    keyed = (tuple((key, i) for i, key in enumerate(line)) for line in lines(x, (at,)))
    return along(algebra, [list(items(algebra, sorted_by(algebra, k))) for k in keyed], x, at)


def arg_extreme(algebra: Algebra, op: Numeric, x: Value, /, axis: Value = None) -> Value:
    """`np.argmin` or `np.argmax`."""
    x, at = flattened_for(algebra, x, axis)
    if isinstance(x, Packed) and size(x):
        wins = elementwise(algebra, EQ, x, reduce(algebra, op, x, at, keepdims=True))
        length = x.shape[at]
        positions = from_numpy(np.arange(length).reshape(-1, *[1] * (len(x.shape) - at - 1)))
        return reduce(algebra, MIN, where(algebra, wins, positions, length), at)
    keyed = (tuple((key, i) for i, key in enumerate(line)) for line in lines(x, (at,)))
    return from_items([extreme_by(algebra, op, k) for k in keyed], without(shape(x), (at,)))


@as_written
def median(algebra: Algebra, x: Value, /, axis: Value = None) -> Value:
    x, at = flattened_for(algebra, x, axis)
    length = shape(x)[at]
    middle = (*[slice(None)] * at, slice((length - 1) // 2, length // 2 + 1))
    return mean(algebra, rearranged(algebra, lambda y: y[middle], sort(algebra, x, at)), at)


def quantile(algebra: Algebra, x: Value, /, q: Value, axis: Value = None) -> Value:
    """By linear interpolation, which is NumPy's default."""
    x, at = flattened_for(algebra, x, axis)
    levels = array(algebra, q)
    known = [level for level in leaves(levels) if isinstance(level, int | float)]
    if len(known) < size(levels):
        raise NeedsConstant("the levels of a quantile must not be random")
    if not size(x) or not all(0 <= level <= 1 for level in known):
        raise bug("a quantile takes some numbers, and levels from 0 to 1 (or 100, in percent)")
    ranks = np.reshape(known, shape(levels)) * (shape(x)[at] - 1)
    ordered = sort(algebra, x, at)
    below, above = (
        rearranged(algebra, lambda y, i=i: np.moveaxis(y, at, 0)[i.astype(int)], ordered)
        for i in (np.floor(ranks), np.ceil(ranks))
    )
    share = from_numpy(np.reshape(ranks % 1.0, (*ranks.shape, *[1] * (len(shape(x)) - 1))))
    step = elementwise(algebra, MUL, elementwise(algebra, SUB, above, below), share)
    return elementwise(algebra, ADD, below, step)


def percentile(algebra: Algebra, x: Value, /, q: Value, axis: Value = None) -> Value:
    return quantile(algebra, x, elementwise(algebra, DIV, q, 100), axis)


def _against_each(algebra: Algebra, x: Value) -> Value:
    """`x` with a last axis of length 1, to broadcast against a table."""
    return rearranged(algebra, lambda y: y[..., None], array(algebra, x))


def _increasing(algebra: Algebra, op: Numeric, table: Value, function: str) -> Value:
    table = array(algebra, table)
    if len(shape(table)) != 1:
        raise bug(f"the table of {function} must have one axis")
    rising = reduce(algebra, AND, elementwise(algebra, op, 0, diff(algebra, table)))
    assert isinstance(rising, SCALARS)
    algebra.check(rising, Bottom("bug", f"the table of {function} must be increasing"))
    return table


def searchsorted(algebra: Algebra, a: Value, v: Value, side: Value = "left") -> Value:
    if side not in ("left", "right"):
        raise bug('the side of np.searchsorted is "left" or "right"')
    table = _increasing(algebra, LE, a, "a search")
    before = elementwise(algebra, LT if side == "left" else LE, table, _against_each(algebra, v))
    return reduce(algebra, ADD, before, -1)


def digitize(algebra: Algebra, x: Value, bins: Value, right: Value = False) -> Value:
    """For bins that increase."""
    side = "left" if algebra.decide(truth(algebra, right)) else "right"
    return searchsorted(algebra, bins, x, side)


def bincount(algebra: Algebra, x: Value, /, weights: Value = None, minlength: Value = 0) -> Value:
    x = array(algebra, x)
    if len(shape(x)) != 1 or item_kind(x) == "real":
        raise bug("np.bincount takes a vector of integers")
    least = number(reduce(algebra, MIN, x), "np.bincount")
    algebra.check(
        algebra.apply(LE, 0, least), Bottom("bug", "np.bincount takes no negative number")
    )
    needed = elementwise(algebra, ADD, reduce(algebra, MAX, x), 1)
    (length,) = known_shape(algebra, minlength)
    if not algebra.decide(number(elementwise(algebra, LE, needed, length), "np.bincount")):
        (length,) = known_shape(algebra, needed)
    matches = elementwise(algebra, EQ, from_numpy(np.arange(length)[:, None]), x)
    if weights is not None:
        if shape(array(algebra, weights)) != shape(x):
            raise bug("np.bincount takes one weight for each number")
        matches = elementwise(algebra, MUL, matches, array(algebra, weights, "float"))
    return reduce(algebra, ADD, matches, 1)


def isin(algebra: Algebra, element: Value, test_elements: Value) -> Value:
    table = rearranged(algebra, np.ravel, array(algebra, test_elements))
    return reduce(algebra, OR, elementwise(algebra, EQ, table, _against_each(algebra, element)), -1)


def interp(algebra: Algebra, x: Value, xp: Value, fp: Value) -> Value:
    """The first height, and of each later rise the share that `x` has passed."""
    knots, heights = _increasing(algebra, LT, xp, "np.interp"), array(algebra, fp, "float")
    if shape(heights) != shape(knots) or not size(knots):
        raise bug("np.interp takes one height for each of its points")
    starts = rearranged(algebra, lambda y: y[:-1], knots)
    past = elementwise(algebra, SUB, _against_each(algebra, x), starts)
    shares = clip(algebra, elementwise(algebra, DIV, past, diff(algebra, knots)), 0.0, 1.0)
    rises = elementwise(algebra, MUL, shares, diff(algebra, heights))
    first = rearranged(algebra, lambda y: y[0], heights)
    return elementwise(algebra, ADD, first, reduce(algebra, ADD, rises, -1))
