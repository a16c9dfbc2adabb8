"""Iterating, indexing and slicing.

A loop asks `has_item` and `item_at` for positions 0, 1, 2, ..., so a range with random bounds, and
the `zip` and `enumerate` around one, are never spelled out.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import EnumMeta

import numpy as np

from arrows.failure import Bottom
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, FLOOR, FLOORDIV, MAX, MUL, SUB
from arrows.primitives.control import connect, equal, holds_of, range_fields
from arrows.primitives.logic import AND, EQ, LE, LT, OR
from arrows.primitives.structures import (
    MOST_ITEMS,
    SCALARS,
    Extended,
    Series,
    allowed_length,
    bug,
    describe,
    is_array,
    is_record,
    keys_of,
    nest,
    stored_items,
    tagged,
)
from sets.values import OneOf, Scalar, Tagged, Unknown, Value, kind_of


def integer(algebra: Algebra, x: Value, role: str) -> Scalar:
    """`x`, which Python needs to be an integer in this role."""
    if isinstance(x, int):
        return int(x)
    problem = f"type error: {role} must be an integer, not {describe(x)}"
    if isinstance(x, SCALARS):
        problem += "; write int(...) or use //"
    if not isinstance(x, Unknown):
        raise bug(problem)
    if x.kind == "real":
        algebra.check(algebra.apply(EQ, algebra.apply(FLOOR, x), x), Bottom("bug", problem))
    return x


def known_integer(algebra: Algebra, x: Value, role: str) -> int:
    """An integer that decides a shape. If it is unknown, each of its values is taken in turn."""
    n = integer(algebra, x, role)
    if isinstance(n, int):
        return n
    sign = -1 if algebra.decide(algebra.apply(LT, n, 0)) else 1
    for size in range(MOST_ITEMS):
        bounds = (n, size) if sign > 0 else (-size, n)
        if algebra.decide(algebra.apply(LE, *bounds)):
            return sign * size
    raise bug(f"{role} is past the limit of {MOST_ITEMS:,}")


def range_(algebra: Algebra, first: Value, stop: Value = None, step: Value = 1, /) -> Value:
    bounds = (0, first) if stop is None else (first, stop)
    stride = known_integer(algebra, step, "the step of a range")
    if stride == 0:
        raise bug("the step of a range must not be zero")
    return Tagged(range, (*(integer(algebra, x, "a bound of a range") for x in bounds), stride))


def zip_(algebra: Algebra, *sequences: Value, strict: Value = False) -> Value:
    if strict:
        sizes = [length(algebra, sequence) for sequence in sequences]
        same = connect(algebra, AND, (algebra.apply(EQ, sizes[0], n) for n in sizes[1:]))
        algebra.check(same, Bottom("bug", "the arguments of a strict zip differ in length"))
    return Tagged(zip, sequences) if sequences else ()


def enumerate_(algebra: Algebra, iterable: Value, start: Value = 0) -> Value:
    return Tagged(enumerate, (iterable, integer(algebra, start, "the start of enumerate")))


def reversed_(algebra: Algebra, sequence: Value, /) -> Value:
    if not tagged(sequence, range):
        return tuple(reversed(items(algebra, sequence)))
    start, _, step = range_fields(sequence)
    before = algebra.apply(SUB, start, step)
    last = algebra.apply(ADD, before, algebra.apply(MUL, length(algebra, sequence), step))
    return Tagged(range, (last, before, -step))


def _listed(sequence: Value) -> Sequence[Value]:
    """The items of anything that is not lazy."""
    found = stored_items(sequence)
    if found is None:
        found = tuple(sequence) if isinstance(sequence, str) else keys_of(sequence)
    if tagged(sequence, frozenset):
        raise bug("a set has no order, so a program can only test it with `in`: pass sorted(...)")
    if found is None:
        advice = (
            "; to count, write range(n)"
            if isinstance(sequence, SCALARS) and kind_of(sequence) == "int"
            else ""
        )
        raise bug(f"type error: {describe(sequence)} is not a sequence{advice}")
    return found


def _count(sequence: Value) -> int:
    if isinstance(sequence, Extended):
        return len(sequence.front) + len(sequence.back)
    return len(_listed(sequence))


def items(algebra: Algebra, sequence: Value) -> Sequence[Value]:
    """Everything that a loop over `sequence` would see."""
    if tagged(sequence, range):
        count = known_integer(algebra, length(algebra, sequence), "the length of a range")
        return [item_at(algebra, sequence, i) for i in range(allowed_length(count))]
    if not tagged(sequence, zip) and not tagged(sequence, enumerate):
        return _listed(sequence)
    found: list[Value] = []
    while algebra.decide(has_item(algebra, sequence, allowed_length(len(found)))):
        found.append(item_at(algebra, sequence, len(found)))
    return found


def length(algebra: Algebra, sequence: Value, /) -> Scalar:
    if tagged(sequence, enumerate) or tagged(sequence, zip):
        return len(items(algebra, sequence))
    if not tagged(sequence, range):
        return _count(sequence)
    start, stop, step = range_fields(sequence)
    span = algebra.apply(SUB, stop, start) if step > 0 else algebra.apply(SUB, start, stop)
    if abs(step) > 1:
        span = algebra.apply(FLOORDIV, algebra.apply(ADD, span, abs(step) - 1), abs(step))
    return algebra.apply(MAX, span, 0)


def _offset(algebra: Algebra, start: Value, position: Scalar, step: int) -> Scalar:
    assert isinstance(start, SCALARS)
    if isinstance(start, int) and isinstance(position, int):
        return start + position * step
    return algebra.apply(ADD, start, algebra.apply(MUL, position, step))


def has_item(algebra: Algebra, sequence: Value, position: Scalar) -> Scalar:
    if tagged(sequence, range):
        start, stop, step = range_fields(sequence)
        value = _offset(algebra, start, position, step)
        return algebra.apply(LT, value, stop) if step > 0 else algebra.apply(LT, stop, value)
    if tagged(sequence, enumerate):
        return has_item(algebra, sequence.fields[0], position)
    if tagged(sequence, zip):
        return connect(algebra, AND, [has_item(algebra, s, position) for s in sequence.fields])
    return algebra.apply(LT, position, _count(sequence))


def item_at(algebra: Algebra, sequence: Value, position: Scalar) -> Value:
    """The item at a position that it has."""
    if tagged(sequence, range):
        start, _, step = range_fields(sequence)
        return _offset(algebra, start, position, step)
    if tagged(sequence, enumerate):
        inner, first = sequence.fields
        return _offset(algebra, first, position, 1), item_at(algebra, inner, position)
    if tagged(sequence, zip):
        return tuple([item_at(algebra, inner, position) for inner in sequence.fields])
    option = sequence.item if isinstance(sequence, Extended) else _listed(sequence).__getitem__
    return pick(algebra, position, option, 0, _count(sequence))


def next_item(algebra: Algebra, sequence: Value, position: Scalar) -> Value:
    """The item at a position that it has, and the position after."""
    return item_at(algebra, sequence, position), _offset(algebra, 1, position, 1)


def pick(
    algebra: Algebra, position: Scalar, option: Callable[[int], Value], low: int, high: int
) -> Value:
    """`option(position)` for low <= position < high, by a balanced tree of selects."""
    if isinstance(position, int):
        low, high = max(low, position), min(high, position + 1)
    if high <= low:
        raise bug("index out of range")
    if high - low == 1:
        return option(low)
    middle = (low + high) // 2
    return algebra.select(
        algebra.apply(LT, position, middle),
        pick(algebra, position, option, low, middle),
        pick(algebra, position, option, middle, high),
    )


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
    chosen = [x for x in _listed(key) if isinstance(x, SCALARS)]
    if len(chosen) < len(_listed(key)):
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
    part = tuple(_listed(sequence)[start:stop:step])
    if not isinstance(sequence, Tagged) or is_record(sequence):
        return part
    return Tagged(Series(False) if isinstance(sequence.tag, Series) else sequence.tag, part)


def unpack(algebra: Algebra, count: int, star: int | None, sequence: Value) -> Value:
    """The nested values of `count` targets. The one at `star` takes a list of those to spare."""
    if isinstance(sequence, SCALARS) or sequence is None:
        raise bug(f"type error: {describe(sequence)} cannot be unpacked into {count} values")
    found = tuple(items(algebra, sequence))
    if star is None and len(found) == count:
        return nest(found)
    if star is None or len(found) < count - 1:
        expected = count if star is None else f"at least {count - 1}"
        raise bug(f"expected {expected} values to unpack, but there are {len(found)}")
    end = len(found) - (count - 1 - star)
    return nest((*found[:star], Tagged(list, found[star:end]), *found[end:]))


def contains(algebra: Algebra, item: Value, container: Value) -> Scalar:
    """`item in container`."""
    if isinstance(container, str):
        if isinstance(item, OneOf):
            return holds_of(algebra, item, lambda option: contains(algebra, option, container))
        if not isinstance(item, str):
            raise bug(f"type error: a string cannot contain {describe(item)}")
        return item in container
    if isinstance(container, Tagged) and isinstance(container.tag, Series):
        raise bug("`in` looks at the labels of a Series: write `in series.to_numpy()`")
    unordered = container.fields if tagged(container, frozenset) else items(algebra, container)
    return connect(algebra, OR, (equal(algebra, item, x) for x in unordered))


def field(algebra: Algebra, name: str, x: Value) -> Value:
    """`x.name`."""
    if is_record(x) and name in (names := getattr(x.tag, "_fields", ())):
        return x.fields[names.index(name)]
    if isinstance(x, Tagged) and isinstance(x.tag, EnumMeta) and name in ("name", "value"):
        labels = tuple(getattr(member, name) for member in x.tag)  # type: ignore[var-annotated]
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
    columns = zip(*map(_listed, matrix.fields), strict=True)
    return Tagged(np.ndarray, tuple(Tagged(np.ndarray, column) for column in columns))
