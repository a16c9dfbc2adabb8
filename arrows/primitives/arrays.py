"""The common functions of NumPy, on arrays whose numbers may be unknown."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate

import numpy as np

from arrows.failure import NeedsConstant
from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ABS, ADD, DIV, MAX, MIN, MUL, SQUARE, SUB, TO_REAL, TRUNC
from arrows.primitives.control import truth
from arrows.primitives.elementary import SQRT
from arrows.primitives.indexing import shape, transpose
from arrows.primitives.logic import AND, EQ, LE
from arrows.primitives.operators import (
    arithmetic,
    as_array,
    broadcast,
    elementwise,
    leaves,
    of_one_kind,
    on_numbers,
)
from arrows.primitives.reductions import extreme, extreme_by, prod, quantifier, sorted_, sum_
from arrows.primitives.sequences import items, known_integer
from arrows.primitives.structures import (
    SCALARS,
    Series,
    allowed_length,
    bug,
    describe,
    is_array,
    keys_of,
    number,
    tagged,
)
from sets.values import Tagged, Value, kind_of


def array(algebra: Algebra, x: Value, /, dtype: Value = None) -> Value:
    """`dtype` is "float", "int", "bool" or None."""
    result = as_array(algebra, tuple(items(algebra, x)) if tagged(x, range) else x)
    if isinstance(result, Tagged):
        result = replace(result, tag=np.ndarray)
    if dtype is None:
        return result
    if dtype == "bool":
        return broadcast(algebra, lambda leaf: truth(algebra, leaf), result)
    if dtype not in ("float", "int"):
        raise bug("a dtype must be float, int or bool")
    return elementwise(algebra, TO_REAL if dtype == "float" else TRUNC, result)


def full(algebra: Algebra, shape: Value, fill_value: Value, dtype: Value = None) -> Value:
    result = array(algebra, number(fill_value, "np.full"), dtype)
    total = 1
    for size in reversed((shape,) if isinstance(shape, SCALARS) else items(algebra, shape)):
        count = known_integer(algebra, size, "the size of an array")
        if count < 0:
            raise bug("the size of an array must not be negative")
        total = allowed_length(total * count)
        result = Tagged(np.ndarray, (result,) * count)
    return result


def filled(algebra: Algebra, fill_value: float, shape: Value, dtype: Value = None) -> Value:
    return full(algebra, shape, fill_value, dtype)


def filled_like(algebra: Algebra, fill_value: int, x: Value, /, dtype: Value = None) -> Value:
    like = array(algebra, x, dtype)
    kind = {"real": float, "int": int, "bool": bool}
    return broadcast(algebra, lambda leaf: kind[kind_of(leaf)](fill_value), like)


def _constants(function: str, *args: Value) -> list[float]:
    found = [x for x in args if isinstance(x, int | float)]
    if len(found) < len(args):
        raise NeedsConstant(f"{function} takes numbers that are not random")
    return found


def arange(algebra: Algebra, first: Value, stop: Value = None, step: Value = 1) -> Value:
    low, high, stride = _constants(
        "np.arange", *((0, first) if stop is None else (first, stop)), step
    )
    if stride == 0:
        raise bug("the step of np.arange must not be zero")
    allowed_length(int((high - low) / stride))
    return Tagged(np.ndarray, tuple(np.arange(low, high, stride).tolist()))


def linspace(algebra: Algebra, start: Value, stop: Value, num: Value = 50) -> Value:
    low, high = _constants("np.linspace", start, stop)
    count = allowed_length(known_integer(algebra, num, "the size of an array"))
    return Tagged(np.ndarray, tuple(np.linspace(low, high, count).tolist()))


def _along(
    algebra: Algebra, f: Callable[[tuple[Value, ...]], Value], x: Value, axis: Value
) -> Value:
    """`f` of all the numbers of `x`, or of each line of them along an axis."""
    x = array(algebra, x)
    rank = len(shape(x))
    axis = None if axis is None else known_integer(algebra, axis, "an axis")
    if axis is None or (rank == 1 and axis in (0, -1)):
        return f(tuple(leaves(x)))
    if rank != 2 or axis not in (0, 1, -1, -2) or not isinstance(x, Tagged):
        raise bug("`axis` must be an axis of a vector or a matrix")
    lines = transpose(x) if axis in (0, -2) else x
    return Tagged(np.ndarray, tuple(f(tuple(leaves(line))) for line in lines.fields))


def reduce(algebra: Algebra, op: Numeric, x: Value, /, axis: Value = None) -> Value:
    """`np.sum`, `np.prod`, `np.min`, `np.max`, `np.all` or `np.any`, by its binary operation."""

    def reduced(line: tuple[Value, ...]) -> Value:
        if op is ADD or op is MUL:
            return (sum_ if op is ADD else prod)(algebra, line)
        return (extreme if op is MIN or op is MAX else quantifier)(algebra, op, line)

    return _along(algebra, reduced, x, axis)


def isclose(algebra: Algebra, a: Value, b: Value, rtol: Value = 1e-5, atol: Value = 1e-8) -> Value:
    """NumPy's, whose relative tolerance is of `b` alone."""

    def close(x: Value, y: Value, relative: Value, absolute: Value) -> Value:
        if any(isinstance(z, float) and np.isinf(z) for z in (x, y)):
            return on_numbers(algebra, EQ, x, y)
        gap = on_numbers(algebra, ABS, on_numbers(algebra, SUB, x, y))
        share = on_numbers(algebra, MUL, relative, on_numbers(algebra, ABS, y))
        return on_numbers(algebra, LE, gap, on_numbers(algebra, ADD, absolute, share))

    return broadcast(algebra, close, a, b, rtol, atol)


def allclose(algebra: Algebra, a: Value, b: Value, rtol: Value = 1e-5, atol: Value = 1e-8) -> Value:
    return reduce(algebra, AND, isclose(algebra, a, b, rtol, atol))


def count_nonzero(algebra: Algebra, x: Value, /, axis: Value = None) -> Value:
    return reduce(algebra, ADD, array(algebra, x, "bool"), axis)


def arg_extreme(algebra: Algebra, op: Numeric, x: Value, /, axis: Value = None) -> Value:
    def position(line: tuple[Value, ...]) -> Value:
        return extreme_by(algebra, op, tuple((key, i) for i, key in enumerate(line)))

    return _along(algebra, position, x, axis)


def _average(algebra: Algebra, line: tuple[Value, ...], ddof: Value = 0) -> Value:
    size = arithmetic(algebra, SUB, len(line), ddof)
    return arithmetic(algebra, DIV, sum_(algebra, line), size)


def mean(algebra: Algebra, x: Value, /, axis: Value = None) -> Value:
    return _along(algebra, lambda line: _average(algebra, line), x, axis)


def var(algebra: Algebra, x: Value, /, axis: Value = None, *, ddof: Value = None) -> Value:
    if ddof is None and isinstance(x, Tagged) and isinstance(x.tag, Series):
        raise bug("pandas and NumPy differ on the default of `ddof`: write ddof=0 or ddof=1")

    def variance(line: tuple[Value, ...]) -> Value:
        centre = _average(algebra, line)
        squares = (arithmetic(algebra, SQUARE, arithmetic(algebra, SUB, y, centre)) for y in line)
        return _average(algebra, tuple(squares), ddof or 0)

    return _along(algebra, variance, x, axis)


def std(algebra: Algebra, x: Value, /, axis: Value = None, *, ddof: Value = None) -> Value:
    return elementwise(algebra, SQRT, var(algebra, x, axis, ddof=ddof))


def median(algebra: Algebra, x: Value, /, axis: Value = None) -> Value:
    def middle(line: tuple[Value, ...]) -> Value:
        ordered = items(algebra, sorted_(algebra, line))
        return _average(algebra, tuple(ordered[(len(line) - 1) // 2 : len(line) // 2 + 1]))

    return _along(algebra, middle, x, axis)


def norm(algebra: Algebra, x: Value, /, *, axis: Value = None) -> Value:
    squares = elementwise(algebra, SQUARE, x)
    return elementwise(algebra, SQRT, reduce(algebra, ADD, squares, axis))


def dot(algebra: Algebra, a: Value, b: Value, /) -> Value:
    """The product of vectors and matrices."""
    a, b = array(algebra, a), array(algebra, b)
    left, right = shape(a), shape(b)
    matching = 0 < len(left) <= 2 and 0 < len(right) <= 2 and left[-1] == right[0]
    if not matching or not isinstance(a, Tagged) or not isinstance(b, Tagged):
        raise bug(f"arrays of shapes {left} and {right} have no matrix product")
    if len(left) == 2:
        return replace(a, fields=tuple(dot(algebra, row, b) for row in a.fields))
    if len(right) == 2:
        return dot(algebra, transpose(b), a)
    return sum_(algebra, elementwise(algebra, MUL, a, b))


def matmul(algebra: Algebra, a: Value, b: Value, /) -> Value:
    if not is_array(a) and not is_array(b):
        raise bug("type error: @ multiplies arrays: write np.array(...) around one side")
    return dot(algebra, a, b)


def logical(algebra: Algebra, op: Numeric, /, *args: Value) -> Value:
    """`np.logical_and` and its kin."""
    return broadcast(
        algebra, lambda *xs: algebra.apply(op, *[truth(algebra, x) for x in xs]), *args
    )


def sample_mean(algebra: Algebra, data: Value, /) -> Value:
    """`statistics.mean`."""
    return _average(algebra, tuple(number(x, "mean") for x in items(algebra, data)))


def _vector(algebra: Algebra, x: Value, function: str) -> tuple[Value, ...]:
    x = array(algebra, x)
    if len(shape(x)) != 1:
        raise bug(f"in a program, {function} takes an array with one axis")
    return tuple(leaves(x))


def cumsum(algebra: Algebra, x: Value, /) -> Value:
    line = _vector(algebra, x, "cumsum")
    sums = accumulate((0, *line), lambda a, b: arithmetic(algebra, ADD, a, b))
    return Tagged(np.ndarray, tuple(sums)[1:])


def diff(algebra: Algebra, x: Value, /) -> Value:
    line = _vector(algebra, x, "np.diff")
    return elementwise(algebra, SUB, line[1:], line[:-1])


def sort(algebra: Algebra, x: Value, /) -> Value:
    return array(algebra, sorted_(algebra, _vector(algebra, x, "np.sort")))


def concatenate(algebra: Algebra, parts: Value, /) -> Value:
    rows = (row for part in items(algebra, parts) for row in items(algebra, part))
    return array(algebra, tuple(rows))


def where(algebra: Algebra, condition: Value, a: Value, b: Value, /) -> Value:
    def chosen(test: Value, x: Value, y: Value) -> Value:
        return algebra.select(truth(algebra, test), x, y)

    return of_one_kind(algebra, array(algebra, broadcast(algebra, chosen, condition, a, b)))


def bound(algebra: Algebra, op: Numeric, a: Value, b: Value, /) -> Value:
    """`np.minimum` or `np.maximum`."""
    return of_one_kind(algebra, elementwise(algebra, op, a, b))


def clip(algebra: Algebra, a: Value, a_min: Value, a_max: Value) -> Value:
    for op, limit in ((MAX, a_min), (MIN, a_max)):
        a = a if limit is None else bound(algebra, op, a, limit)
    return a


def tolist(algebra: Algebra, x: Value, /) -> Value:
    return Tagged(list, tuple(tolist(algebra, row) for row in x.fields)) if is_array(x) else x


def copy(algebra: Algebra, x: Value, /) -> Value:
    if not (tagged(x, list) or is_array(x) or keys_of(x) is not None):
        raise bug(f"type error: {describe(x)} has no method `copy`")
    return x


def array_method(
    algebra: Algebra, function: Callable[..., Value], *args: Value, **named: Value
) -> Value:
    """`x.sum()` and its kin, which Python's own sequences lack."""
    receiver = next(x for x in args if not isinstance(x, Numeric))
    if not is_array(receiver):
        raise bug(f"type error: {describe(receiver)} lacks this method: use np.array(...) on it")
    return function(algebra, *args, **named)
