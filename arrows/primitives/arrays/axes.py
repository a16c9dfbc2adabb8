"""NumPy's sums and averages, over all of an array or along some of its axes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import accumulate

import numpy as np

from arrows.array_ops import Cumsum, Shape
from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ABS, ADD, DIV, MAX, MIN, MUL, SQUARE, SUB
from arrows.primitives.arrays.creation import array
from arrows.primitives.arrays.ufuncs import isclose
from arrows.primitives.control import truth
from arrows.primitives.elementary import EXP, LOG, SQRT
from arrows.primitives.fidelity import as_written
from arrows.primitives.logic import AND, EQ
from arrows.primitives.operators import elementwise
from arrows.primitives.packed import Packed
from arrows.primitives.reducing import lines, reduced, without
from arrows.primitives.sequences import items, known_integer
from arrows.primitives.structures import bug, number
from arrows.primitives.tensors import from_items, item_kind, retagged, shape, size, tag_of
from arrows.primitives.vectorized import operated, rearranged
from sets.values import Value


def known_axis(algebra: Algebra, x: Value, axis: Value) -> int:
    """An axis of `x`, counted from the front."""
    rank, found = len(shape(x)), known_integer(algebra, axis, "an axis")
    if not -rank <= found < rank:
        raise bug(f"an array of shape {shape(x)} has no axis {found}")
    return found % rank


def known_axes(algebra: Algebra, x: Value, axis: Value) -> Shape:
    if axis is None:
        return tuple(range(len(shape(x))))
    found = [known_axis(algebra, x, a) for a in (axis if isinstance(axis, tuple) else (axis,))]
    if len(set(found)) < len(found):
        raise bug("`axis` names an axis twice")
    return tuple(sorted(found))


def with_axes(algebra: Algebra, result: Value, axes: Shape, keepdims: Value) -> Value:
    """A reduction along `axes`, with each put back at length 1 if `keepdims` says so."""
    if not algebra.decide(truth(algebra, keepdims)):
        return result
    return rearranged(algebra, lambda x: np.expand_dims(x, axes), result)


def along(algebra: Algebra, found: Sequence[Sequence[Value]], x: Value, axis: int) -> Value:
    """The array whose `lines` along `axis` are `found`, and whose other axes are those of `x`."""
    sizes = (*without(shape(x), (axis,)), shape(x)[axis])
    result = from_items([item for line in found for item in line], sizes)
    if axis == len(sizes) - 1:
        return result
    return rearranged(algebra, lambda y: np.moveaxis(y, -1, axis), result)


def flattened_for(algebra: Algebra, x: Value, axis: Value) -> tuple[Value, int]:
    """An array and one axis of it. For no axis, NumPy takes all the items in a row."""
    x = array(algebra, x)
    if axis is not None:
        return x, known_axis(algebra, x, axis)
    return x if len(shape(x)) == 1 else rearranged(algebra, np.ravel, x), 0


@as_written
def reduce(
    algebra: Algebra, op: Numeric, x: Value, /, axis: Value = None, *, keepdims: Value = False
) -> Value:
    """`np.sum`, `np.prod`, `np.min`, `np.max`, `np.all` or `np.any`, by its binary operation."""
    x = array(algebra, x)
    axes = known_axes(algebra, x, axis)
    return with_axes(algebra, reduced(algebra, op, x, axes), axes, keepdims)


def count_nonzero(
    algebra: Algebra, x: Value, /, axis: Value = None, *, keepdims: Value = False
) -> Value:
    return reduce(algebra, ADD, array(algebra, x, "bool"), axis, keepdims=keepdims)


@as_written
def allclose(algebra: Algebra, a: Value, b: Value, rtol: Value = 1e-5, atol: Value = 1e-8) -> Value:
    return reduce(algebra, AND, isclose(algebra, a, b, rtol, atol))


def array_equal(algebra: Algebra, a: Value, b: Value, /) -> Value:
    a, b = array(algebra, a), array(algebra, b)
    return shape(a) == shape(b) and reduce(algebra, AND, elementwise(algebra, EQ, a, b))


def ptp(algebra: Algebra, x: Value, /, axis: Value = None, *, keepdims: Value = False) -> Value:
    ends = (reduce(algebra, op, x, axis, keepdims=keepdims) for op in (MAX, MIN))
    return elementwise(algebra, SUB, *ends)


def _count(algebra: Algebra, x: Value, axis: Value) -> int:
    return math.prod(shape(x)[a] for a in known_axes(algebra, x, axis))


@as_written
def mean(algebra: Algebra, x: Value, /, axis: Value = None, *, keepdims: Value = False) -> Value:
    x = array(algebra, x)
    total = reduce(algebra, ADD, x, axis, keepdims=keepdims)
    return elementwise(algebra, DIV, total, _count(algebra, x, axis))


@as_written
def sample_mean(algebra: Algebra, data: Value, /) -> Value:
    """`statistics.mean`."""
    numbers = tuple(number(x, "mean") for x in items(algebra, data))
    return mean(algebra, from_items(numbers, (len(numbers),)))


@as_written
def average(algebra: Algebra, x: Value, /, axis: Value = None, weights: Value = None) -> Value:
    if weights is None:
        return mean(algebra, x, axis)
    x, weights = array(algebra, x), array(algebra, weights)
    if shape(weights) != shape(x):
        axes = known_axes(algebra, x, axis)
        if axis is None or len(axes) > 1 or shape(weights) != (shape(x)[axes[0]],):
            raise bug("np.average takes a weight for each item, or for each position along `axis`")
        others = tuple(a for a in range(len(shape(x))) if a not in axes)
        weights = with_axes(algebra, weights, others, True)
    total = reduce(algebra, ADD, elementwise(algebra, MUL, x, weights), axis)
    return elementwise(algebra, DIV, total, reduce(algebra, ADD, weights, axis))


@as_written
def var(
    algebra: Algebra,
    x: Value,
    /,
    axis: Value = None,
    *,
    ddof: Value = None,
    keepdims: Value = False,
) -> Value:
    x = array(algebra, x)
    centre = mean(algebra, x, axis, keepdims=axis is not None)
    squares = elementwise(algebra, SQUARE, elementwise(algebra, SUB, x, centre))
    freedom = elementwise(algebra, SUB, _count(algebra, x, axis), 0 if ddof is None else ddof)
    total = reduce(algebra, ADD, squares, axis, keepdims=keepdims)
    return elementwise(algebra, DIV, total, elementwise(algebra, MAX, freedom, 0))


@as_written
def std(
    algebra: Algebra,
    x: Value,
    /,
    axis: Value = None,
    *,
    ddof: Value = None,
    keepdims: Value = False,
) -> Value:
    return elementwise(algebra, SQRT, var(algebra, x, axis, ddof=ddof, keepdims=keepdims))


@as_written
def norm(
    algebra: Algebra,
    x: Value,
    /,
    ord: Value = None,
    axis: Value = None,
    keepdims: Value = False,
) -> Value:
    x = array(algebra, x)
    if ord is not None and len(known_axes(algebra, x, axis)) != 1:
        raise bug("in a program, np.linalg.norm takes `ord` for vectors alone: give one `axis`")
    if ord is None or ord == 2:
        squares = elementwise(algebra, SQUARE, x)
        return elementwise(algebra, SQRT, reduce(algebra, ADD, squares, axis, keepdims=keepdims))
    if ord not in (1, math.inf):
        raise bug("in a program, the `ord` of np.linalg.norm is 1, 2 or np.inf")
    sizes = elementwise(algebra, ABS, array(algebra, x, "float"))
    return reduce(algebra, ADD if ord == 1 else MAX, sizes, axis, keepdims=keepdims)


@as_written
def cumulative(algebra: Algebra, op: Numeric, x: Value, /, axis: Value = None) -> Value:
    """`np.cumsum` and its kin."""
    tag = tag_of(x)
    x, at = flattened_for(algebra, x, axis)
    if op is ADD and isinstance(x, Packed):
        result = operated(algebra, Cumsum(at), [x], op.kind(x.kind), x.shape, size(x))
        if result is not None:
            return retagged(result, tag)
    if op is ADD or op is MUL:  # these count with booleans
        x = elementwise(algebra, ADD, x, 0) if item_kind(x) == "bool" else x
    found = [list(accumulate(line, partial(algebra.apply, op))) for line in lines(x, (at,))]
    return retagged(along(algebra, found, x, at), tag)


@as_written
def accumulated(algebra: Algebra, op: Numeric, x: Value, /, axis: Value = 0) -> Value:
    """`np.maximum.accumulate` and its kin."""
    return cumulative(algebra, op, x, axis)


def _below_greatest(algebra: Algebra, x: Value, axis: Value) -> tuple[Value, Value]:
    """`x` less its greatest along `axis`, whose exponential cannot overflow, and that greatest."""
    x = array(algebra, x, "float")
    greatest = reduce(algebra, MAX, x, axis, keepdims=True)
    return elementwise(algebra, SUB, x, greatest), greatest


def _log_total(algebra: Algebra, logs: Value, axis: Value) -> Value:
    total = reduce(algebra, ADD, elementwise(algebra, EXP, logs), axis, keepdims=True)
    return elementwise(algebra, LOG, total)


def logsumexp(
    algebra: Algebra, x: Value, /, axis: Value = None, *, keepdims: Value = False
) -> Value:
    shifted, greatest = _below_greatest(algebra, x, axis)
    result = elementwise(algebra, ADD, greatest, _log_total(algebra, shifted, axis))
    if algebra.decide(truth(algebra, keepdims)):
        return result
    axes = known_axes(algebra, shifted, axis)
    return rearranged(algebra, lambda y: np.squeeze(y, axes), result)


def log_softmax(algebra: Algebra, x: Value, /, axis: Value = None) -> Value:
    shifted, _ = _below_greatest(algebra, x, axis)
    return elementwise(algebra, SUB, shifted, _log_total(algebra, shifted, axis))


def softmax(algebra: Algebra, x: Value, /, axis: Value = None) -> Value:
    shares = elementwise(algebra, EXP, _below_greatest(algebra, x, axis)[0])
    return elementwise(algebra, DIV, shares, reduce(algebra, ADD, shares, axis, keepdims=True))
