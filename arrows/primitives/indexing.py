"""Indexing, slicing, and reading fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, EnumMeta

import numpy as np

from arrows.failure import Bottom
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, SUB
from arrows.primitives.control import connect, equal
from arrows.primitives.logic import AND, LE, LT, OR
from arrows.primitives.sequences import integer, item_at, known_integer, length, listed
from arrows.primitives.structures import (
    SCALARS,
    Series,
    bug,
    describe,
    is_array,
    is_record,
    keys_of,
    stored_items,
    tagged,
)
from sets.values import Scalar, Tagged, Value, kind_of


def position_in(algebra: Algebra, sequence: Value, index: Value) -> Scalar:
    """Check an index, and count it from the front."""
    size, i = length(algebra, sequence), integer(algebra, index, "an index")
    by_label = isinstance(sequence, Tagged) and isinstance(sequence.tag, Series)
    if isinstance(sequence, Tagged) and sequence.tag == Series(positional=False):
        raise bug("a Series is indexed by its labels: write series.to_numpy()[...]")
    if isinstance(i, int) and isinstance(size, int):
        if not (0 if by_label else -size) <= i < size:
            raise bug(f"index {i} is out of range for {describe(sequence)} of length {size}")
        return i % size
    least = 0 if by_label else algebra.apply(SUB, 0, size)
    inside = connect(algebra, AND, (algebra.apply(LE, least, i), algebra.apply(LT, i, size)))
    algebra.check(inside, Bottom("bug", "index out of range"))
    position = algebra.select(algebra.apply(LT, i, 0), algebra.apply(ADD, i, size), i)
    assert isinstance(position, SCALARS)
    return position


def key_tests(algebra: Algebra, keys: Sequence[Value], key: Value) -> list[Scalar]:
    """Check that a dict has `key`, and say of each of its keys whether it is the one."""
    tests = [equal(algebra, key, candidate) for candidate in keys]
    shown = f"the key {key!r}" if isinstance(key, str | int | float) else "this key"
    algebra.check(connect(algebra, OR, tests), Bottom("bug", f"the dict does not have {shown}"))
    return tests


def first_where(
    algebra: Algebra, tests: Sequence[Scalar], options: Sequence[Value], default: Value
) -> Value:
    for test, option in zip(reversed(tests), reversed(options), strict=True):
        default = algebra.select(test, option, default)
    return default


def index(algebra: Algebra, container: Value, key: Value) -> Value:
    """`container[key]`."""
    keys = keys_of(container)
    if keys is not None and isinstance(container, Tagged):
        tests = key_tests(algebra, keys, key)
        return first_where(algebra, tests[:-1], container.fields[:-1], container.fields[-1])
    if tagged(key, slice):
        return _slice(algebra, container, key)
    if tagged(container, np.ndarray) and not isinstance(key, SCALARS):
        return _index_array(algebra, container, key)
    if is_array(container) and isinstance(key, SCALARS) and kind_of(key) == "bool":
        raise bug("a boolean does not pick one item of an array: write int(...) around it")
    return item_at(algebra, container, position_in(algebra, container, key))


def _index_array(algebra: Algebra, array: Tagged, key: Value) -> Value:
    """NumPy's indexing along several axes, by a mask, or by an array of positions."""
    if isinstance(key, tuple) and key:
        if any(stored_items(axis) is not None for axis in key):
            raise bug("along several axes, an array is indexed by integers and slices alone")
        part, rest = index(algebra, array, key[0]), key[1:]
        if rest and tagged(key[0], slice) and isinstance(part, Tagged):
            return replace(part, fields=tuple(index(algebra, row, rest) for row in part.fields))
        return index(algebra, part, rest) if rest else part
    chosen = [x for x in listed(key) if isinstance(x, SCALARS)]
    if len(chosen) < len(listed(key)):
        raise bug("an array of indexes must have one axis")
    if not chosen or any(kind_of(x) != "bool" for x in chosen):
        return replace(array, fields=tuple(index(algebra, array, i) for i in chosen))
    if len(chosen) != len(array.fields):
        raise bug("the mask and the array differ in length")
    kept = (x for x, keep in zip(array.fields, chosen, strict=True) if algebra.decide(keep))
    return replace(array, fields=tuple(kept))


def _slice(algebra: Algebra, sequence: Value, bounds: Tagged) -> Value:
    start, stop, step = (
        None if x is None else known_integer(algebra, x, "a bound of a slice")
        for x in bounds.fields
    )
    if step == 0:
        raise bug("the step of a slice must not be zero")
    if isinstance(sequence, str):
        return sequence[start:stop:step]
    if tagged(sequence, range):
        raise bug("a range cannot be sliced: write list(...) around it")
    part = tuple(listed(sequence)[start:stop:step])
    if not isinstance(sequence, Tagged) or is_record(sequence):
        return part
    return Tagged(Series(False) if isinstance(sequence.tag, Series) else sequence.tag, part)


def field(algebra: Algebra, name: str, x: Value) -> Value:
    """`x.name`."""
    if is_record(x) and name in (names := getattr(x.tag, "_fields", ())):
        return x.fields[names.index(name)]
    if isinstance(x, Tagged) and isinstance(x.tag, EnumMeta) and name in ("name", "value"):
        members: list[Enum] = list(x.tag)
        labels = tuple(getattr(member, name) for member in members)
        if all(isinstance(label, str | int | float) for label in labels):
            return index(algebra, labels, x.fields[0])
    if is_array(x):
        sizes = shape(x)
        if name in ("shape", "ndim", "size"):
            return sizes if name == "shape" else len(sizes) if name == "ndim" else _size(sizes)
        if name == "T" and len(sizes) <= 2:
            return x if len(sizes) == 1 else transpose(x)
        if name in ("values", "iloc") and isinstance(x.tag, Series):
            return Tagged(np.ndarray, x.fields)
    raise bug(f"{describe(x)} has no field `{name}` that a program can read")


def _size(sizes: tuple[int, ...]) -> int:
    return int(np.prod(sizes))


def shape(x: Value) -> tuple[int, ...]:
    if not is_array(x):
        return ()
    return (len(x.fields), *shape(x.fields[0])) if x.fields else (0,)


def transpose(matrix: Tagged) -> Tagged:
    columns = zip(*map(listed, matrix.fields), strict=True)
    return Tagged(np.ndarray, tuple(Tagged(np.ndarray, column) for column in columns))
