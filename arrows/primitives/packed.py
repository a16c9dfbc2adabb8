"""A long array as one object, whose items are made only when something asks for them."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arrows.primitives.structures import allowed_length
from sets.values import Kind, Scalar, Tagged, Unknown, Value

LONGEST_UNPACKED = 32
"""An array of so many items at most is a tuple of scalars, which narrowing can see into."""
MOST_PACKED = 20_000_000
"""The number of items in the largest array. It takes 160 MB."""
DTYPES: dict[Kind, type] = {"bool": np.bool_, "int": np.int64, "real": np.float64}


class Packed(Tagged):
    """An array that equals the `Tagged` of its rows. It is a `Known` or a `Whole`."""

    __slots__ = ("_rows", "kind", "shape")
    _rows: tuple[Value, ...] | None
    kind: Kind
    shape: tuple[int, ...]

    def __init__(self, tag: Hashable, shape: tuple[int, ...], kind: Kind, **more: object) -> None:
        for name, value in dict(more, tag=tag, shape=shape, kind=kind, _rows=None).items():
            object.__setattr__(self, name, value)

    def item(self, position: int) -> Value:
        """One row, without the others."""
        raise NotImplementedError

    @property
    def fields(self) -> tuple[Value, ...]:
        rows = self._rows
        if rows is None:
            allowed_length(math.prod(self.shape))
            rows = tuple(map(self.item, range(self.shape[0])))
            object.__setattr__(self, "_rows", rows)
        return rows

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Tagged) and other.tag == self.tag and self.fields == other.fields
        )

    __hash__ = Tagged.__hash__

    def __repr__(self) -> str:
        return f"<array of shape {self.shape}>"


class Known(Packed):
    """Constants. `array` is of bool, int64 or float64, has no NaN, and is never changed."""

    __slots__ = ("array",)
    array: NDArray[Any]

    def __init__(self, array: NDArray[Any], tag: Hashable = np.ndarray) -> None:
        super().__init__(tag, array.shape, kind_of_array(array), array=array)

    def item(self, position: int) -> Value:
        return from_numpy(self.array[position])

    def __reduce__(self) -> tuple[type[Tagged], tuple[object, ...]]:
        return Known, (self.array, self.tag)


class Whole(Packed):
    """One `unknown` with a shape. `take(unknown, positions)` gives items of it, as a value."""

    __slots__ = ("take", "unknown")
    unknown: Unknown
    take: Callable[[Any, NDArray[np.intp]], Value]

    def __init__(
        self,
        unknown: Unknown,
        shape: tuple[int, ...],
        take: Callable[[Any, NDArray[np.intp]], Value],
        tag: Hashable = np.ndarray,
    ) -> None:
        super().__init__(tag, shape, unknown.kind, unknown=unknown, take=take)

    def item(self, position: int) -> Value:
        size = math.prod(self.shape[1:])
        row = np.arange(position * size, (position + 1) * size)
        return self.take(self.unknown, row.reshape(self.shape[1:]))


def kind_of_array(array: NDArray[Any]) -> Kind:
    return "bool" if array.dtype.kind == "b" else "real" if array.dtype.kind == "f" else "int"


def from_numpy(array: NDArray[Any] | np.generic, tag: Hashable = np.ndarray) -> Value:
    """The value of an array of booleans, integers or floats. The caller gives the array up."""
    if array.ndim == 0:
        number: Scalar = array.item()
        return number
    array = np.asarray(array)
    if array.size > LONGEST_UNPACKED or (array.size == 0 and array.ndim > 1):
        return Known(array.astype(DTYPES[kind_of_array(array)], copy=False), tag)
    return Tagged(tag, tuple(array.tolist() if array.ndim == 1 else map(from_numpy, array)))
