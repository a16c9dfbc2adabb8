"""NumPy's functions that move items about: reshaping, joining, repeating and the like."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arrows.primitive import Algebra
from arrows.primitives.array_indexing import indexed
from arrows.primitives.arrays.axes import flattened_for, known_axis
from arrows.primitives.arrays.creation import DTYPE_NAMES, array, zero_like
from arrows.primitives.packed import Known
from arrows.primitives.sequences import items, known_integer
from arrows.primitives.structures import MOST_ITEMS, SCALARS, bug
from arrows.primitives.tensors import allowed_size, item_kind, shape, size
from arrows.primitives.vectorized import of_one_kind, rearranged
from sets.values import Tagged, Value, kind_of


def _setting(algebra: Algebra, x: Value) -> Any:
    """An argument that says how to move items, such as a shape or an axis, as Python has it."""
    if x is None:
        return None
    if isinstance(x, SCALARS) and kind_of(x) == "bool":
        return algebra.decide(x)
    if isinstance(x, Known):
        return x.array
    if isinstance(x, SCALARS):
        return known_integer(algebra, x, "a size, a count or an axis")
    if isinstance(x, str):
        # The order "A" or "K" depends on how an array lies in memory, which values do not keep.
        if x not in ("C", "F"):
            raise bug(f"in a program, this function cannot take {x!r}")
        return x
    return tuple(_setting(algebra, part) for part in items(algebra, x))


def moved(
    algebra: Algebra, function: Callable[..., Any], x: Value, /, *args: Value, **named: Value
) -> Value:
    """`function(x, ...)`, whose result is made of items of `x`."""
    settings = [_setting(algebra, arg) for arg in args]
    keywords = {name: _setting(algebra, arg) for name, arg in named.items()}
    return rearranged(algebra, lambda y: function(y, *settings, **keywords), array(algebra, x))


def at_least(algebra: Algebra, function: Callable[..., Any], x: Value, /) -> Value:
    """`np.atleast_1d` or `np.atleast_2d`."""
    return rearranged(algebra, function, array(algebra, x))


def split(
    algebra: Algebra, function: Callable[..., Any], x: Value, sections: Value, /, axis: Value = 0
) -> Value:
    """`np.split` or `np.array_split`."""
    x = array(algebra, x)
    at, cuts = known_axis(algebra, x, axis), _setting(algebra, sections)
    if isinstance(cuts, int) and not 0 < cuts <= MOST_ITEMS:
        raise bug(f"an array cannot be split into {cuts:,} parts")
    try:
        spans = function(np.arange(shape(x)[at]), cuts)
    except (IndexError, TypeError, ValueError) as error:
        raise bug(str(error)) from None
    parts = (rearranged(algebra, partial(np.take, indices=span, axis=at), x) for span in spans)
    return Tagged(list, tuple(parts))


def insert(algebra: Algebra, x: Value, obj: Value, values: Value, /, axis: Value = None) -> Value:
    x, where, at = array(algebra, x), _setting(algebra, obj), _setting(algebra, axis)
    new = array(algebra, values, DTYPE_NAMES[item_kind(x)])
    return rearranged(algebra, lambda old, more: np.insert(old, where, more, at), x, new)


def pad(algebra: Algebra, x: Value, /, pad_width: Value, *, constant_values: Value = 0) -> Value:
    x, widths = array(algebra, x), _setting(algebra, pad_width)
    allowed_size(length + 2 * int(np.max(widths, initial=0)) for length in shape(x))
    fill = array(algebra, constant_values, DTYPE_NAMES[item_kind(x)])
    return rearranged(algebra, lambda old, new: np.pad(old, widths, constant_values=new), x, fill)


def tile(algebra: Algebra, x: Value, /, reps: Value) -> Value:
    counts = _setting(algebra, reps)
    allowed_size([size(array(algebra, x)), *np.ravel(counts).tolist()])
    return moved(algebra, np.tile, array(algebra, x), reps)


def repeat(algebra: Algebra, x: Value, /, repeats: Value, axis: Value = None) -> Value:
    counts = np.ravel(_setting(algebra, repeats)).tolist()
    allowed_size([size(array(algebra, x)), sum(counts) // max(len(counts), 1)])
    return moved(algebra, np.repeat, x, repeats, axis)


def take(algebra: Algebra, x: Value, /, indices: Value, axis: Value = None) -> Value:
    x, at = flattened_for(algebra, array(algebra, x), axis)
    whole = Tagged(slice, (None, None, None))
    return indexed(algebra, x, (*[whole] * at, array(algebra, indices, "int")))


def joined(
    algebra: Algebra, function: Callable[..., Any], parts: Value, /, axis: Value = 0
) -> Value:
    """`np.concatenate` or `np.stack`."""
    at = _setting(algebra, axis)
    return _joined(algebra, lambda arrays: function(arrays, at), parts)


def stacked(algebra: Algebra, function: Callable[..., Any], parts: Value, /) -> Value:
    """`np.hstack` and its kin, which take no axis."""
    return _joined(algebra, function, parts)


def _joined(algebra: Algebra, join: Callable[..., Any], parts: Value) -> Value:
    arrays = of_one_kind(algebra, [array(algebra, part) for part in items(algebra, parts)])
    allowed_size([sum(map(size, arrays))])
    return rearranged(algebra, lambda *arrays: join(arrays), *arrays)


def append(algebra: Algebra, x: Value, /, values: Value, axis: Value = None) -> Value:
    return joined(algebra, np.concatenate, (x, values), axis)


def padded(algebra: Algebra, function: Callable[..., Any], x: Value, /, k: Value = 0) -> Value:
    """`np.diag`, `np.tril` or `np.triu`, whose other items are zeros."""
    x, offset = array(algebra, x), _setting(algebra, k)
    if len(shape(x)) == 1:
        allowed_size([size(x) + abs(offset)] * 2)

    def move(given: NDArray[Any], zero: NDArray[Any]) -> NDArray[Any]:
        return np.where(function(np.ones(given.shape, bool), offset), function(given, offset), zero)

    return rearranged(algebra, move, x, zero_like(x))
