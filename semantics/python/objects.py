"""The Python objects that the values of programs stand for. `data` goes the other way."""

from __future__ import annotations

import sys
from collections import OrderedDict, defaultdict, deque
from enum import EnumMeta
from typing import Any

import numpy as np

from arrows.depth import recursive
from arrows.primitive import PLAIN_VALUES
from arrows.primitives.packed import DTYPES, Known, Whole
from arrows.primitives.sequences import items
from arrows.primitives.structures import (
    Columns,
    Deque,
    Foreign,
    Indexer,
    Instance,
    Keys,
    Members,
    Remade,
    Series,
    SpecialKeys,
    View,
    is_array,
    is_record,
)
from sets.values import OneOf, Tagged, Unknown, Value


def from_value(value: Value) -> Any:
    """The object for a value with no unknown part. A view of a dict becomes a tuple."""
    return _container(value) if isinstance(value, tuple | Tagged) else value


@recursive
def _container(value: tuple[Value, ...] | Tagged) -> Any:
    if isinstance(value, tuple):
        return tuple([from_value(field) for field in value])
    tag: Any = value.tag
    if tag is np.ndarray:
        return _array(value)
    if isinstance(tag, Series):
        return sys.modules["pandas"].Series(_array(value), tag.index, tag.dtype, tag.name)
    if isinstance(tag, Remade):
        return tag.result(value.fields)
    if isinstance(tag, Columns):
        frame = tag.object.copy(deep=False)
        for name, column in zip(tag.names, value.fields, strict=True):
            assert isinstance(column, Tagged)
            frame[name] = _array(column)
        return frame
    fields = [from_value(field) for field in value.fields]
    if isinstance(tag, Foreign):
        return tag.object
    if isinstance(tag, Keys):
        entries = dict(zip(map(from_value, tag.keys), fields, strict=True))
        if not isinstance(tag, SpecialKeys):
            return entries
        return defaultdict(tag.factory, entries) if tag.factory else tag.kind(entries)
    if isinstance(tag, Instance):
        made: object = object.__new__(tag.kind)
        for name, field in zip(tag.names, fields, strict=True):
            object.__setattr__(made, name, field)
        return made
    if isinstance(tag, EnumMeta):
        return list(tag)[fields[0]]
    if isinstance(tag, Deque):
        return deque(fields, tag.maxlen)
    if isinstance(tag, Members | View):
        return tag.kind(fields) if isinstance(tag, Members) else tuple(fields)
    if isinstance(tag, Indexer):
        return getattr(fields[0], tag.name)
    if tag is list or tag is Ellipsis:
        return fields if tag is list else ...
    if tag is range or tag is slice:
        return tag(*fields)
    return tag._make(fields) if is_record(value) else value


def _array(value: Tagged) -> Any:
    if isinstance(value, Known):
        return value.array.copy()
    rows = [from_value(row) for row in value.fields]
    if any(map(is_array, value.fields)):
        return np.array(rows, object if len({row.dtype.kind == "U" for row in rows}) > 1 else None)
    types = set(map(type, rows))
    if types <= {bool, int, float} or types == {str}:
        return np.array(rows)
    return np.fromiter(rows, object, len(rows))


def operand_of(value: Value) -> Any:
    """As `from_value`, for a library to read: a view is a view, and a long array is not copied."""
    if isinstance(value, Known) and value.tag is np.ndarray:
        return value.array
    if isinstance(value, Tagged) and (value.tag is zip or value.tag is enumerate):
        return iter(from_value(tuple(items(PLAIN_VALUES, value))))
    found = from_value(value)
    if not isinstance(value, Tagged) or not isinstance(value.tag, View):
        return found
    method, kind = value.tag.method, OrderedDict if value.tag.is_ordered else dict
    pairs = {"keys": zip(found, found, strict=True), "values": enumerate(found), "items": found}
    return getattr(kind(pairs[method]), method)()


def stand_in(value: Value) -> Value:
    """A constant of the same shape and types."""
    if isinstance(value, Unknown):
        return {"bool": True, "int": 1, "real": 1.0}[value.kind]
    if isinstance(value, OneOf):
        return value.options[0]
    if isinstance(value, Whole):
        return Known(np.ones(value.shape, DTYPES[value.kind]), value.tag)
    if isinstance(value, Tagged) and not isinstance(value, Known):
        return Tagged(value.tag, tuple(map(stand_in, value.fields)))
    return tuple(map(stand_in, value)) if isinstance(value, tuple) else value
