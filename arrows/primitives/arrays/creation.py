"""Making arrays, and converting them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from arrows.array_ops import Shape
from arrows.failure import NeedsConstant
from arrows.primitive import Algebra
from arrows.primitives import tensors
from arrows.primitives.arithmetic import ADD, MUL, SUB, TO_REAL, TRUNC
from arrows.primitives.control import truth
from arrows.primitives.fidelity import OnDoubles, as_written
from arrows.primitives.operators import elementwise
from arrows.primitives.packed import DTYPES, from_numpy
from arrows.primitives.sequences import items, known_integer
from arrows.primitives.structures import SCALARS, bug, describe, is_array, tagged
from arrows.primitives.tensors import allowed_size, item_kind, retagged, tag_of, to_numpy
from arrows.primitives.vectorized import as_array, itemwise, rearranged
from sets.values import Tagged, Value

DTYPE_NAMES = {"real": "float", "int": "int", "bool": "bool"}


def array(algebra: Algebra, x: Value, /, dtype: Value = None) -> Value:
    """`dtype` is "float", "int", "bool" or None."""
    result = as_array(algebra, tuple(items(algebra, x)) if tagged(x, range) else x)
    result = retagged(result, np.ndarray)
    if dtype is None:
        return result
    if dtype == "bool":
        return itemwise(algebra, truth, result)
    if dtype not in ("float", "int"):
        raise bug("a dtype must be float, int or bool")
    return elementwise(algebra, TO_REAL if dtype == "float" else TRUNC, result)


def astype(algebra: Algebra, x: Value, /, dtype: Value) -> Value:
    return retagged(array(algebra, x, dtype), tag_of(x))


def known_shape(algebra: Algebra, sizes: Value) -> Shape:
    """A shape as a user writes one: an integer, or a sequence of them."""
    given = (sizes,) if isinstance(sizes, SCALARS) else items(algebra, sizes)
    found = tuple(known_integer(algebra, size, "the size of an array") for size in given)
    if min(found, default=0) < 0:
        raise bug("the size of an array must not be negative")
    allowed_size(max(size, 1) for size in found)
    return found


def full(algebra: Algebra, shape: Value, fill_value: Value, dtype: Value = None) -> Value:
    sizes, fill = known_shape(algebra, shape), array(algebra, fill_value, dtype)
    if isinstance(fill, SCALARS) and (constant := to_numpy(fill)) is not None:
        return from_numpy(np.broadcast_to(constant, sizes))
    return rearranged(algebra, lambda x: np.broadcast_to(x, sizes), fill)


@as_written
def filled(algebra: Algebra, fill_value: float, shape: Value, dtype: Value = None) -> Value:
    return full(algebra, shape, fill_value, dtype)


def full_like(algebra: Algebra, x: Value, /, fill_value: Value, dtype: Value = None) -> Value:
    like = array(algebra, x)
    return full(algebra, tensors.shape(like), fill_value, dtype or DTYPE_NAMES[item_kind(like)])


@as_written
def filled_like(algebra: Algebra, fill_value: int, x: Value, /, dtype: Value = None) -> Value:
    return full_like(algebra, x, fill_value, dtype)


def _constants(function: str, *args: Value) -> list[float]:
    found = [x for x in args if isinstance(x, int | float)]
    if len(found) < len(args):
        raise NeedsConstant(f"{function} takes numbers that are not random")
    if not all(abs(x) < 2.0**63 or (isinstance(x, float) and np.isfinite(x)) for x in found):
        raise bug(f"{function} takes finite numbers that an array can hold")
    return found


@as_written
def arange(
    algebra: Algebra, start: Value, stop: Value = None, step: Value = 1, dtype: Value = None
) -> Value:
    bounds = (0, start) if stop is None else (start, stop)
    low, high, stride = _constants("np.arange", *bounds, step)
    if stride == 0:
        raise bug("the step of np.arange must not be zero")
    allowed_size([int(min(max((high - low) / stride, 0), 2.0**63))])
    if dtype is not None and dtype != "float" and not isinstance(low + stride, int):
        raise bug("np.arange of floats takes no other dtype: write .astype(...) after it")
    return array(algebra, from_numpy(np.arange(low, high, stride)), dtype)


@as_written
def linspace(
    algebra: Algebra, start: Value, stop: Value, num: Value = 50, endpoint: Value = True
) -> Value:
    (count,), closed = known_shape(algebra, (num,)), algebra.decide(truth(algebra, endpoint))
    ends = start, stop
    is_random = not all(isinstance(x, int | float) for x in ends)
    if (
        is_random
        and all(isinstance(x, SCALARS) for x in ends)
        and not isinstance(algebra, OnDoubles)
    ):
        shares = from_numpy(np.linspace(0, 1, count, closed))
        steps = elementwise(algebra, MUL, shares, elementwise(algebra, SUB, stop, start))
        return elementwise(algebra, ADD, start, steps)
    low, high = _constants("np.linspace", *ends)
    return from_numpy(np.linspace(low, high, count, closed))


def measured(algebra: Algebra, what: str, x: Value, /) -> Value:
    """`np.shape`, `np.ndim` or `np.size`."""
    x = array(algebra, x)
    sizes = tensors.shape(x)
    return sizes if what == "shape" else len(sizes) if what == "ndim" else tensors.size(x)


def zero_like(x: Value) -> Value:
    return from_numpy(np.zeros((), DTYPES[item_kind(x)]))


def tolist(algebra: Algebra, x: Value, /) -> Value:
    return Tagged(list, tuple(tolist(algebra, row) for row in x.fields)) if is_array(x) else x


def item(algebra: Algebra, x: Value, /) -> Value:
    x = array(algebra, x)
    if tensors.size(x) != 1:
        raise bug("`item` takes an array of one number")
    return tensors.leaves(x)[0]


def array_method(
    algebra: Algebra, function: Callable[..., Value], *args: Value, **named: Value
) -> Value:
    """`x.sum()` and its kin, which Python's own sequences lack."""
    receiver = next(x for x in args if not callable(x))
    if not is_array(receiver):
        raise bug(f"type error: {describe(receiver)} lacks this method: use np.array(...) on it")
    return function(algebra, *args, **named)
