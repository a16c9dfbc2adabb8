"""The results of all runs, as one array for each field that they all have."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from arrows.numeric import Array
from arrows.primitives.structures import Deque, Keys, Series, View
from drbayes.columns import Column, Group
from semantics.python import from_value
from sets.rounding import LARGEST
from sets.values import OneOf, Tagged

NUMBERS = (int, float, Fraction, np.bool_, np.integer, np.floating)
CHUNK = 65_536
"""How many runs become Python objects at a time."""


class Shape(NamedTuple):
    """A tuple, NamedTuple, list, dict or array, without its contents."""

    container: type
    keys: Sequence[Any]

    def build(self, parts: Iterable[Any]) -> Any:
        if issubclass(self.container, dict):
            return dict(zip(self.keys, parts, strict=True))
        if issubclass(self.container, np.ndarray):
            return np.array(list(parts))
        make: Callable[..., Any] = getattr(self.container, "_make", self.container)
        return make(parts)

    def names(self, whole: str) -> list[str]:
        labels = self.keys if issubclass(self.container, dict) else None
        labels = getattr(self.container, "_fields", labels)
        if labels is None:
            return [f"{whole or 'value'}[{i}]" for i in self.keys]
        return [f"{whole}.{label}" if whole else str(label) for label in labels]


@dataclass(frozen=True)
class Struct:
    shape: Shape
    parts: Sequence[Fields]


Fields: TypeAlias = "Struct | Array"
"""An array has dtype object where the runs hold symbols, or differ in shape."""


def shape_of(value: Any) -> Shape | None:
    """Of a program's value or a Python object. None if it has no fields to take statistics of."""
    if isinstance(value, Tagged):
        if isinstance(value.tag, Keys):
            return Shape(dict, tuple(map(from_value, value.tag.keys)))
        if isinstance(value.tag, (Series, Deque, View)):
            container = np.ndarray if isinstance(value.tag, Series) else list
            return Shape(container, range(len(value.fields)))
        if isinstance(value.tag, type) and issubclass(value.tag, (tuple, list, np.ndarray)):
            return Shape(value.tag, range(len(value.fields)))
    if isinstance(value, (tuple, list)) or (isinstance(value, np.ndarray) and value.ndim):
        return Shape(type(value), range(len(value)))
    return Shape(dict, tuple(value)) if isinstance(value, dict) else None


def common_shape(values: Sequence[Any]) -> Shape | None:
    first = shape_of(values[0]) if values else None
    return first if first and first.keys and all(shape_of(v) == first for v in values) else None


def parts_of(value: Any) -> Sequence[Any]:
    if isinstance(value, dict):
        return list(value.values())
    parts: Sequence[Any] = value.fields if isinstance(value, Tagged) else value
    return parts


def transposed(values: Sequence[Any]) -> list[list[Any]]:
    parts = list(map(parts_of, values))
    return [[part[i] for part in parts] for i in range(len(parts[0]))]


def from_groups(groups: Sequence[Group], count: int) -> Fields:
    groups = [group for group in groups if len(group.rows)]

    def merge(values: Sequence[Any]) -> Fields:
        if shape := common_shape(values):
            return Struct(shape, list(map(merge, transposed(values))))
        if all(isinstance(value, Column) or is_number(value) for value in values):
            pieces = [numbers(value) for value in values]
        else:
            pieces = [objects(expand(v, len(g.rows))) for v, g in zip(values, groups, strict=True)]
        if len(pieces) == 1 and not pieces[0].ndim:
            return np.broadcast_to(pieces[0], count)  # a constant takes no room
        merged = np.empty(count, np.result_type(bool, *{piece.dtype for piece in pieces}))
        for piece, group in zip(pieces, groups, strict=True):
            merged[group.rows] = piece
        merged.flags.writeable = False
        return merged

    return merge([group.value for group in groups])


def from_objects(values: Sequence[Any]) -> Fields:
    if shape := common_shape(values):
        return Struct(shape, list(map(from_objects, transposed(values))))
    types = set(map(type, values))
    if any(issubclass(t, np.ndarray) for t in types):
        values = [v[()] if isinstance(v, np.ndarray) else v for v in values]
        types = set(map(type, values))
    if not all(issubclass(t, NUMBERS) for t in types):
        return objects(values)
    try:
        return numbers(values)
    except OverflowError:
        return objects(values)


def is_too_large(value: object) -> bool:
    """Whether it is a number that no float is near."""
    return isinstance(value, (int, Fraction)) and not -LARGEST <= value <= LARGEST


def is_number(value: object) -> bool:
    return isinstance(value, NUMBERS) and not is_too_large(value)


def numbers(value: Any) -> Array:
    """A column, a number or a list of numbers, as booleans, int64 or float64."""
    if not isinstance(value, Column):
        array = np.asarray(value)
        return array if array.dtype in (np.bool_, np.int64) else array.astype(np.float64)
    if value.kind == "int" and (np.abs(value.data) < 2.0**63).all():
        return value.data.astype(np.int64)
    return value.data.astype(bool if value.kind == "bool" else np.float64, copy=False)


def objects(values: Sequence[Any]) -> Array:
    return np.fromiter(values, object, len(values))


def expand(value: Any, count: int) -> list[Any]:
    """The `count` Python values that a value with columns in it stands for."""
    if isinstance(value, Column):
        return list(np.broadcast_to(numbers(value), count).tolist())
    if isinstance(value, OneOf):
        return list(map(value.options.__getitem__, expand(value.code, count)))
    if not isinstance(value, (tuple, Tagged)):
        return [value] * count
    parts = [expand(part, count) for part in parts_of(value)]
    rows = zip(*parts, strict=True) if parts else [()] * count
    if shape := shape_of(value):
        return list(map(shape.build, rows))
    assert isinstance(value, Tagged)  # such as an Enum member, a range or a set
    return [from_value(Tagged(value.tag, row)) for row in rows]


def runs(fields: Fields, rows: Array | slice) -> list[Any]:
    """The Python values of some runs."""
    if isinstance(fields, Struct):
        parts = [runs(part, rows) for part in fields.parts]
        return list(map(fields.shape.build, zip(*parts, strict=True)))
    return list(fields[rows].tolist())


def map_runs(function: Callable[[Any], Any], fields: Fields, count: int) -> Fields:
    chunks = (runs(fields, slice(start, start + CHUNK)) for start in range(0, count, CHUNK))
    return joined([from_objects(list(map(function, chunk))) for chunk in chunks])


def joined(chunks: Sequence[Fields]) -> Fields:
    structs = [chunk for chunk in chunks if isinstance(chunk, Struct)]
    if len(structs) == len(chunks) and all(s.shape == structs[0].shape for s in structs):
        parts = zip(*(struct.parts for struct in structs), strict=True)
        return Struct(structs[0].shape, list(map(joined, parts)))
    arrays = [objects(runs(c, slice(None))) if isinstance(c, Struct) else c for c in chunks]
    return np.concatenate(arrays)


def map_fields(function: Callable[[str, Array], Any], fields: Fields, name: str = "") -> Any:
    """`function(name, array)` for each field, put together in the results' own shape."""
    if not isinstance(fields, Struct):
        return function(name or "value", fields)
    named = zip(fields.parts, fields.shape.names(name), strict=True)
    return fields.shape.build([map_fields(function, *part) for part in named])
