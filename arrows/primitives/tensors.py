"""An array value as a NumPy array, of numbers if it is constant and of objects if it is not."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arrows.array_ops import Shape
from arrows.primitives.packed import DTYPES, MOST_PACKED, Known, Packed, Whole
from arrows.primitives.structures import SCALARS, allowed_length, bug, describe, is_array
from sets.values import Kind, Tagged, Value, kind_of

LARGEST_EXACT = 2**53
"""Every integer up to this is a float64, in which whole arrays are computed."""


def shape(x: Value) -> Shape:
    if isinstance(x, Packed):
        return x.shape
    if not is_array(x):
        return ()
    return (len(x.fields), *shape(x.fields[0])) if x.fields else (0,)


def size(x: Value) -> int:
    return math.prod(shape(x))


def allowed_size(sizes: Iterable[int]) -> int:
    count = math.prod(sizes)
    if count > MOST_PACKED:
        raise bug(f"an array of {count:,} items is past the limit of {MOST_PACKED:,}")
    return count


def common_shape(shapes: Sequence[Shape]) -> Shape:
    """The shape that these broadcast to."""
    distinct = {sizes for sizes in shapes if sizes}
    if len(distinct) < 2:
        return distinct.pop() if distinct else ()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        raise bug(f"arrays of shapes {' and '.join(map(str, shapes))} do not match") from None


def leaves(x: Value) -> list[Value]:
    """The items of an array, row after row, or the one number."""
    if not is_array(x):
        return [x]
    if isinstance(x, Known):
        allowed_length(x.array.size)
        return list(x.array.ravel().tolist())
    if x.fields and not is_array(x.fields[0]):
        return list(x.fields)
    return [leaf for row in x.fields for leaf in leaves(row)]


def kinds_in(x: Value) -> set[Kind]:
    if isinstance(x, Packed):
        return {x.kind}
    if is_array(x):
        return {kind for row in x.fields for kind in kinds_in(row)}
    if not isinstance(x, SCALARS):
        raise bug(f"type error: expected a number or an array of numbers, not {describe(x)}")
    return {kind_of(x)}


def widest(kinds: set[Kind]) -> Kind:
    """The kind of an array that holds these. An empty one is real, as in NumPy."""
    return "real" if "real" in kinds or not kinds else "int" if "int" in kinds else "bool"


def item_kind(*arrays: Value) -> Kind:
    return widest({kind for x in arrays for kind in kinds_in(x)})


def to_numpy(x: Value) -> NDArray[Any] | None:
    """A constant array or number. None if an item is unknown, or would be rounded."""
    if isinstance(x, Packed):
        return x.array if isinstance(x, Known) else None
    if is_array(x):
        rows = []
        for row in x.fields:
            rows.append(row if type(row) is float else to_numpy(row))
            if rows[-1] is None:
                return None
        return np.array(rows) if rows else np.zeros(0)
    exact = isinstance(x, float) or (isinstance(x, int) and abs(x) <= LARGEST_EXACT)
    return np.array(x) if exact else None


def all_to_numpy(arrays: Sequence[Value]) -> list[NDArray[Any]] | None:
    if any(isinstance(x, Whole) for x in arrays):
        return None
    found = [array for array in map(to_numpy, arrays) if array is not None]
    return found if len(found) == len(arrays) else None


def has_infinity(x: Value) -> bool:
    if isinstance(x, Packed):
        return isinstance(x, Known) and bool(np.isinf(x.array).any())
    return any(map(has_infinity, x.fields)) if is_array(x) else x in (math.inf, -math.inf)


def is_numeric(x: Value) -> bool:
    """An array of data may hold strings instead."""
    if isinstance(x, Packed):
        return True
    return all(map(is_numeric, x.fields)) if is_array(x) else isinstance(x, SCALARS)


def to_objects(x: Value) -> NDArray[Any]:
    items = leaves(x)
    return np.fromiter(items, object, len(items)).reshape(shape(x))


def from_items(items: Sequence[Value], sizes: Shape, tag: Hashable = np.ndarray) -> Value:
    """The array of this shape with these items, row after row."""
    if len(sizes) < 2:
        return Tagged(tag, tuple(items)) if sizes else items[0]
    if not items:
        return Known(np.zeros(sizes, DTYPES["real"]), tag)
    step = len(items) // sizes[0]
    starts = range(0, len(items), step)
    return Tagged(tag, tuple([from_items(items[i : i + step], sizes[1:]) for i in starts]))


def tag_of(x: Value) -> Hashable:
    return x.tag if is_array(x) else np.ndarray


def retagged(x: Value, tag: Hashable) -> Value:
    """The same items, as a NumPy array or a Series."""
    if not is_array(x) or x.tag is tag:
        return x
    if isinstance(x, Known):
        return Known(x.array, tag)
    if isinstance(x, Whole):
        return Whole(x.unknown, x.shape, x.take, tag)
    return Tagged(tag, x.fields)
