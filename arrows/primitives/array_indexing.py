"""NumPy's indexing: by integers, slices, new axes, masks and arrays of positions.

A constant key is handed to NumPy itself, which indexes the positions of the items.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from arrows.array_ops import TakeAt
from arrows.failure import Bottom, NeedsConstant
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, MUL
from arrows.primitives.enumeration import is_worth_forking
from arrows.primitives.logic import AND, LE, LT
from arrows.primitives.packed import LONGEST_UNPACKED, Known, Whole, from_numpy
from arrows.primitives.sequences import integer, known_integer, pick
from arrows.primitives.structures import SCALARS, bug, is_array, is_record, tagged
from arrows.primitives.tensors import (
    allowed_size,
    common_shape,
    from_items,
    is_numeric,
    item_kind,
    leaves,
    shape,
    size,
    to_numpy,
)
from arrows.primitives.vectorized import (
    ArrayAlgebra,
    as_array,
    itemwise,
    numpy_result,
    of_one_kind,
    positions_in,
    rearranged,
    wholes_for,
)
from sets.values import Scalar, Tagged, Value, kind_of


class _Random(NamedTuple):
    """A part of a key that is an unknown integer, or an array with some."""

    positions: Value


def known_slice(algebra: Algebra, bounds: Tagged) -> slice:
    start, stop, step = (
        None if x is None else known_integer(algebra, x, "a bound of a slice")
        for x in bounds.fields
    )
    if step == 0:
        raise bug("the step of a slice must not be zero")
    return slice(start, stop, step)


def _parts(key: Value) -> Sequence[Value]:
    return key if isinstance(key, tuple) else key.fields if is_record(key) else (key,)


def _numpy_key(algebra: Algebra, key: Value) -> list[Any]:
    parts = [_numpy_part(algebra, part) for part in _parts(key)]
    arrays = [x for x in parts if isinstance(x, np.ndarray) and x.dtype != bool]
    allowed_size(common_shape([x.shape for x in arrays]))
    return parts


def _numpy_part(algebra: Algebra, part: Value) -> Any:
    if part is None or tagged(part, Ellipsis):
        return None if part is None else Ellipsis
    if tagged(part, slice):
        return known_slice(algebra, part)
    if isinstance(part, SCALARS):
        if kind_of(part) == "bool":
            raise bug("a boolean does not pick one item of an array: write int(...) around it")
        position = integer(algebra, part, "an index")
        return position if isinstance(position, int) else _Random(position)
    array = as_array(algebra, part)
    if not size(array):
        return np.zeros(shape(array), int)
    known = to_numpy(array)
    if known is not None:
        if known.dtype.kind == "f":
            raise bug("type error: an array of indexes must hold integers: write .astype(int)")
        return known
    if item_kind(array) == "bool":
        if not is_worth_forking(algebra, array):
            raise NeedsConstant("this mask keeps a random number of items: write np.where")
        # How many items it keeps is part of the result's shape, so each case is a path.
        kept = [algebra.decide(x) for x in leaves(array) if isinstance(x, SCALARS)]
        return np.array(kept).reshape(shape(array))
    return _Random(itemwise(algebra, lambda algebra, x: integer(algebra, x, "an index"), array))


def _axes(parts: Sequence[Any], rank: int) -> list[int]:
    """The first axis that each part of a key indexes."""

    def width(part: Any) -> int:
        if isinstance(part, np.ndarray) and part.dtype == bool:
            return part.ndim
        return 0 if part is None or part is Ellipsis else 1

    spare = rank - sum(map(width, parts))
    widths = [spare if part is Ellipsis else width(part) for part in parts]
    return [sum(widths[:i]) for i in range(len(parts))]


def indexed(algebra: Algebra, array: Value, key: Value) -> Value:
    """`array[key]`, as a NumPy array or a number."""
    parts = _numpy_key(algebra, key)
    if any(isinstance(part, _Random) for part in parts):
        return _at_random(algebra, array, parts)
    if all(isinstance(part, int | slice) for part in parts):
        # One row is at hand, without a look at the others.
        while parts and type(array) is Tagged and is_array(array) and isinstance(parts[0], int):
            if not -len(array.fields) <= parts[0] < len(array.fields):
                break
            array = array.fields[parts.pop(0)]
    return rearranged(algebra, lambda x: x[tuple(parts)], array) if parts else array


def _in_range(algebra: Algebra, positions: Value, length: int) -> Value:
    """Check positions along an axis, and count them from the front."""

    def counted(algebra: Algebra, i: Scalar) -> Value:
        inside = algebra.apply(AND, algebra.apply(LE, -length, i), algebra.apply(LT, i, length))
        algebra.check(inside, Bottom("bug", "index out of range"))
        return algebra.select(algebra.apply(LT, i, 0), algebra.apply(ADD, i, length), i)

    if isinstance(positions, Whole) and isinstance(algebra, ArrayAlgebra) and algebra.wholes:
        least, greatest = algebra.wholes.bounds(positions.unknown)
        if least >= 0 and greatest < length:
            return positions
    return itemwise(algebra, counted, positions)


class _Offset(NamedTuple):
    """For each item of a result, its random position along one axis of what is indexed."""

    positions: Value
    length: int
    stride: int


def _at_random(algebra: Algebra, array: Value, parts: Sequence[Any]) -> Value:
    """Each item is where it would be if the random parts were 0, and then some strides further."""
    sizes = shape(array)
    zeros = [np.zeros(shape(x.positions), int) if isinstance(x, _Random) else x for x in parts]
    base = numpy_result(lambda x: x[tuple(zeros)], [positions_in(array)])
    offsets = []
    for i, (part, axis) in enumerate(zip(parts, _axes(parts, len(sizes)), strict=True)):
        if isinstance(part, _Random):

            def spread(given: NDArray[Any], i: int = i, axis: int = axis) -> Any:
                line = given.reshape(-1, *[1] * (len(sizes) - axis - 1))
                table = np.broadcast_to(line, (*sizes[:axis], given.size, *sizes[axis + 1 :]))
                return table[
                    *zeros[:i], np.arange(given.size).reshape(given.shape), *zeros[i + 1 :]
                ]

            positions = rearranged(algebra, spread, _in_range(algebra, part.positions, sizes[axis]))
            offsets.append(_Offset(positions, sizes[axis], math.prod(sizes[axis + 1 :])))
    work = max(base.size, *(offset.length for offset in offsets))
    wholes = wholes_for(algebra, [array, *(offset.positions for offset in offsets)], work)
    if wholes is None or work <= LONGEST_UNPACKED or not is_numeric(array):
        columns = zip(base.ravel().tolist(), *(leaves(x.positions) for x in offsets), strict=True)
        item = _reader(array)
        items = [_picked(algebra, item, start, chosen, offsets) for start, *chosen in columns]
        return from_items(items, base.shape)
    flat = wholes.unknown(from_numpy(base)) if base.any() else 0
    for offset in offsets:
        step = algebra.apply(MUL, wholes.unknown(offset.positions), offset.stride)
        flat = algebra.apply(ADD, flat, step)
    taken = wholes.operate(TakeAt(), [wholes.unknown(array), flat], item_kind(array), base.shape)
    return wholes.value(taken, base.shape)


def _reader(array: Value) -> Callable[[int], Value]:
    """The item at a position, counted row after row."""
    if isinstance(array, Known):
        return lambda position: from_numpy(array.array.flat[position])
    if isinstance(array, Whole):
        return lambda position: array.take(array.unknown, np.array(position))
    return leaves(array).__getitem__


def _picked(
    algebra: Algebra,
    item: Callable[[int], Value],
    start: int,
    chosen: Sequence[Any],
    offsets: Sequence[_Offset],
) -> Value:
    if not offsets:
        return item(start)

    def option(k: int) -> Value:
        return _picked(algebra, item, start + k * offsets[0].stride, chosen[1:], offsets[1:])

    return pick(algebra, chosen[0], option, 0, offsets[0].length)


def assigned(algebra: Algebra, array: Value, key: Value, item: Value) -> Value:
    """`array` after `array[key] = item`, for a slice, a mask or an array of positions."""
    kind, item = item_kind(array), as_array(algebra, item)
    if size(item) and item_kind(array, item) != kind:
        raise NeedsConstant(
            "NumPy would cut this down to the array's type: make it with dtype=float"
        )
    array, item = of_one_kind(algebra, [array, item]) if size(item) else (array, item)
    is_mask = is_array(key) and shape(key) == shape(array) and item_kind(key) == "bool"
    if is_mask and not shape(item):
        return itemwise(algebra, lambda algebra, *xs: algebra.select(*xs), key, item, array)
    parts = _numpy_key(algebra, key)
    if any(isinstance(part, _Random) for part in parts):
        raise NeedsConstant("a program assigns at a random index one item at a time: write a loop")

    def stored(old: NDArray[Any], new: NDArray[Any]) -> NDArray[Any]:
        result = old.copy()
        result[tuple(parts)] = new
        return result

    return rearranged(algebra, stored, array, item)
