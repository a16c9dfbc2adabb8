"""Changing a list, array or dict: each function gives the new value of the variable that held it.

That is Python's meaning so long as nothing else holds the old one, which `unshared` checks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from arrows.primitive import Algebra
from arrows.primitives.arithmetic import TO_REAL, TRUNC
from arrows.primitives.logic import EQ, LE
from arrows.primitives.operators import broadcast, elementwise, has_reals, leaves
from arrows.primitives.reductions import dict_, dict_view, find, is_known, sorted_
from arrows.primitives.sequences import (
    allowed_length,
    index,
    items,
    key_tests,
    known_integer,
    position_in,
    shape,
)
from arrows.primitives.structures import SCALARS, bug, describe, is_array, keys_of, tagged
from sets.values import Tagged, Value, kind_of


def _list(xs: Value, method: str) -> tuple[Value, ...]:
    if not tagged(xs, list):
        raise bug(f"type error: `{method}` changes a list, and this is {describe(xs)}")
    allowed_length(len(xs.fields))
    return xs.fields


def append(algebra: Algebra, xs: Value, item: Value, /) -> Value:
    return Tagged(list, _list(xs, "append") + (item,))  # noqa: RUF005 (one copy, not two)


def extend(algebra: Algebra, xs: Value, more: Value, /) -> Value:
    return Tagged(list, _list(xs, "extend") + tuple(items(algebra, more)))


def insert(algebra: Algebra, xs: Value, position: Value, item: Value, /) -> Value:
    found, i = _list(xs, "insert"), known_integer(algebra, position, "an index")
    return Tagged(list, (*found[:i], item, *found[i:]))


def pop(algebra: Algebra, xs: Value, position: Value = -1, /) -> Value:
    """What is left of the list."""
    found, i = _list(xs, "pop"), position_in(algebra, xs, position)
    if isinstance(i, int):
        return Tagged(list, found[:i] + found[i + 1 :])
    shifted = (
        algebra.select(algebra.apply(LE, i, k), found[k + 1], found[k])
        for k in range(len(found) - 1)
    )
    return Tagged(list, tuple(shifted))


def remove(algebra: Algebra, xs: Value, item: Value, /) -> Value:
    return pop(algebra, xs, find(algebra, xs, item))


def reverse(algebra: Algebra, xs: Value, /) -> Value:
    return Tagged(list, _list(xs, "reverse")[::-1])


def sort(algebra: Algebra, xs: Value, /, *, reverse: Value = False) -> Value:
    return sorted_(algebra, _list(xs, "sort"), reverse=reverse)


def set_item(algebra: Algebra, container: Value, key: Value, item: Value, /) -> Value:
    """`container[key] = item`."""
    keys = keys_of(container)
    if keys is not None and is_known(key):
        entries = items(algebra, dict_view(algebra, "items", container))
        return dict_(algebra, (*entries, (key, item)))
    if not isinstance(container, Tagged) or (
        keys is None and container.tag not in (list, np.ndarray)
    ):
        raise bug(f"type error: {describe(container)} cannot be changed: build a new one")
    if keys is not None:
        tests = key_tests(algebra, keys, key)
    else:
        if is_array(container):
            if isinstance(key, tuple) and key:
                row, rest = index(algebra, container, key[0]), key[1:]
                key, item = key[0], set_item(algebra, row, rest, item) if rest else item
            item = _like(algebra, index(algebra, container, key), item)
        if not isinstance(key, SCALARS):
            raise bug("a program assigns to one item at a time, not to a slice or a mask")
        i, old = position_in(algebra, container, key), container.fields
        if isinstance(i, int):
            return replace(container, fields=(*old[:i], item, *old[i + 1 :]))
        tests = [algebra.apply(EQ, i, k) for k in range(len(old))]
    fields = (algebra.select(t, item, x) for t, x in zip(tests, container.fields, strict=True))
    return replace(container, fields=tuple(fields))


def _like(algebra: Algebra, old: Value, new: Value) -> Value:
    """`new` with the shape and type of `old`, as an array stores it."""
    stored = broadcast(algebra, lambda _, x: x, old, new)
    if shape(stored) != shape(old):
        raise bug(f"an array of shape {shape(stored)} does not fit a place of shape {shape(old)}")
    if has_reals(old):
        return stored if has_reals(stored) else elementwise(algebra, TO_REAL, stored)
    if has_reals(stored) or (_all_booleans(old) and not _all_booleans(stored)):
        raise bug("NumPy would cut this value down to the array's type: make it with dtype=float")
    return stored if _all_booleans(old) else elementwise(algebra, TRUNC, stored)


def _all_booleans(x: Value) -> bool:
    return all(isinstance(leaf, SCALARS) and kind_of(leaf) == "bool" for leaf in leaves(x))


def containers_in(x: Value) -> Iterator[Tagged]:
    """Every list, array and dict that is part of `x`."""
    pending = [x]
    while pending:
        part = pending.pop()
        if isinstance(part, tuple):
            pending.extend(part)
        elif isinstance(part, Tagged):
            if tagged(part, list) or is_array(part) or keys_of(part) is not None:
                yield part
            if not is_array(part):
                pending.extend(part.fields)


def unshared(
    algebra: Algebra, message: str, data: Callable[[], Value], x: Value, whole: Value, parts: Value
) -> Value:
    """`x`, which is about to change, unless something that could be it is held elsewhere.

    Values have no identity, so this goes by shape. `whole` and `data()` may hold `x` itself, and
    `parts` what was taken out of it, which matters for an array: its rows and slices are views.
    """
    if is_array(x):
        shared = any(map(is_array, containers_in((whole, parts, data()))))
    else:
        shared = isinstance(x, Tagged) and any(
            other.tag == x.tag and len(other.fields) == len(x.fields)
            for other in containers_in((whole, data()))
        )
    if shared:
        raise bug(message)
    return x
