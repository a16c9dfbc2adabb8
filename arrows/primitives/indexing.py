"""Indexing, slicing, and reading fields."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum, EnumMeta

import numpy as np

from arrows.failure import Bottom
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, SUB
from arrows.primitives.array_indexing import indexed, known_slice
from arrows.primitives.control import connect, equal
from arrows.primitives.logic import AND, LE, LT, OR
from arrows.primitives.packed import LONGEST_UNPACKED, Packed
from arrows.primitives.sequences import integer, item_at, length, listed
from arrows.primitives.structures import (
    SCALARS,
    Instance,
    bug,
    describe,
    is_array,
    is_record,
    keys_of,
    stored_items,
    tagged,
)
from arrows.primitives.tensors import shape as shape
from arrows.primitives.vectorized import ArrayAlgebra, as_array, rearranged
from sets.values import Scalar, Tagged, Unknown, Value, kind_of


def position_in(algebra: Algebra, sequence: Value, index: Value) -> Scalar:
    """Check an index, and count it from the front."""
    size, i = length(algebra, sequence), integer(algebra, index, "an index")
    if isinstance(i, int) and isinstance(size, int):
        if not -size <= i < size:
            raise bug(f"index {i} is out of range for {describe(sequence)} of length {size}")
        return i % size
    least = algebra.apply(SUB, 0, size)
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
    if tagged(container, np.ndarray) and not isinstance(key, SCALARS):
        return indexed(algebra, container, key)
    if tagged(key, slice):
        return _slice(algebra, container, key)
    if is_array(container) and isinstance(key, SCALARS) and kind_of(key) == "bool":
        raise bug("a boolean does not pick one item of an array: write int(...) around it")
    table = _table(algebra, container) if isinstance(key, Unknown) else None
    if table is not None and isinstance(key, Unknown) and key.kind != "bool":
        return indexed(algebra, table, key)
    return item_at(algebra, container, position_in(algebra, container, key))


def _table(algebra: Algebra, container: Value) -> Value:
    """An array in which one operation can look up a random position. None if there is none."""
    if not isinstance(algebra, ArrayAlgebra) or algebra.wholes is None:
        return None
    if isinstance(container, Packed):
        return container
    found = stored_items(container) or ()
    is_table = len(found) > LONGEST_UNPACKED and set(map(type, found)) in ({float}, {int}, {bool})
    return as_array(algebra, found) if is_table else None


def _slice(algebra: Algebra, sequence: Value, bounds: Tagged) -> Value:
    span = known_slice(algebra, bounds)
    if isinstance(sequence, str):
        return sequence[span]
    if tagged(sequence, range):
        raise bug("a range cannot be sliced: write list(...) around it")
    part = tuple(listed(sequence)[span])
    if not isinstance(sequence, Tagged) or is_record(sequence):
        return part
    return Tagged(sequence.tag, part)


def field(algebra: Algebra, name: str, x: Value) -> Value:
    """`x.name`."""
    if is_record(x) and name in (names := getattr(x.tag, "_fields", ())):
        return x.fields[names.index(name)]
    if isinstance(x, Tagged) and isinstance(x.tag, Instance) and name in x.tag.names:
        return x.fields[x.tag.names.index(name)]
    if isinstance(x, Tagged) and isinstance(x.tag, EnumMeta) and name in ("name", "value"):
        members: list[Enum] = list(x.tag)
        labels = tuple(getattr(member, name) for member in members)
        if all(isinstance(label, str | int | float) for label in labels):
            return index(algebra, labels, x.fields[0])
    if is_array(x):
        sizes = shape(x)
        if name in ("shape", "ndim", "size"):
            return sizes if name == "shape" else len(sizes) if name == "ndim" else math.prod(sizes)
        if name == "T":
            return x if len(sizes) == 1 else rearranged(algebra, np.transpose, x)
    raise bug(f"{describe(x)} has no field `{name}` that a program can read")
