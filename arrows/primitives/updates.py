"""Changing a list or an array: each function gives the new value of the variable that held it.

That is Python's meaning so long as nothing else holds the old one, which `aliasing` checks.
"""

from __future__ import annotations

import numpy as np

from arrows.failure import NeedsConstant
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import TO_REAL, TRUNC
from arrows.primitives.array_indexing import assigned, known_slice
from arrows.primitives.indexing import index, position_in
from arrows.primitives.logic import EQ, LE
from arrows.primitives.operators import elementwise, has_reals
from arrows.primitives.reductions import find, sorted_
from arrows.primitives.sequences import items, known_integer
from arrows.primitives.structures import (
    SCALARS,
    Foreign,
    bug,
    describe,
    extended,
    has_tag,
    is_array,
    tagged,
)
from arrows.primitives.tensors import is_numeric, kinds_in, shape
from arrows.primitives.vectorized import itemwise
from sets.values import Tagged, Value


def _list(xs: Value, method: str) -> Tagged:
    if not tagged(xs, list):
        raise bug(f"type error: `{method}` changes a list, and this is {describe(xs)}")
    return xs


def append(algebra: Algebra, xs: Value, item: Value, /) -> Value:
    return extended(_list(xs, "append"), (item,))


def extend(algebra: Algebra, xs: Value, more: Value, /) -> Value:
    return extended(_list(xs, "extend"), tuple(items(algebra, more)))


def insert(algebra: Algebra, xs: Value, position: Value, item: Value, /) -> Value:
    found, i = _list(xs, "insert").fields, known_integer(algebra, position, "an index")
    return Tagged(list, (*found[:i], item, *found[i:]))


def pop(algebra: Algebra, xs: Value, position: Value = -1, /) -> Value:
    """What is left of the list."""
    found, i = _list(xs, "pop").fields, position_in(algebra, xs, position)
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
    return Tagged(list, _list(xs, "reverse").fields[::-1])


def sort(algebra: Algebra, xs: Value, /, *, reverse: Value = False) -> Value:
    return sorted_(algebra, _list(xs, "sort"), reverse=reverse)


def set_item(algebra: Algebra, container: Value, key: Value, item: Value, /) -> Value:
    """`container[key] = item`."""
    if not tagged(container, list) and not tagged(container, np.ndarray):
        if is_array(container) or has_tag(container, Foreign):
            raise NeedsConstant(f"a program stores only constants in {describe(container)}")
        raise bug(f"type error: {describe(container)} cannot be changed: build a new one")
    if is_array(container):
        parts = key if isinstance(key, tuple) else (key,)
        if not parts or not all(isinstance(part, SCALARS) for part in parts):
            return assigned(algebra, container, key, item)
        key, *rest = parts
        row = index(algebra, container, key)
        item = set_item(algebra, row, tuple(rest), item) if rest else _like(algebra, row, item)
    if tagged(key, slice):
        changed, more = list(container.fields), items(algebra, item)
        try:
            changed[known_slice(algebra, key)] = more
        except ValueError as error:
            raise bug(str(error)) from None
        return Tagged(list, tuple(changed))
    i, old = position_in(algebra, container, key), container.fields
    if isinstance(i, int):
        changed = list(old)
        changed[i] = item
        return Tagged(container.tag, tuple(changed))
    tests = [algebra.apply(EQ, i, k) for k in range(len(old))]
    fields = (algebra.select(t, item, x) for t, x in zip(tests, old, strict=True))
    return Tagged(container.tag, tuple(fields))


def _like(algebra: Algebra, old: Value, new: Value) -> Value:
    """`new` with the shape and type of `old`, as an array stores it."""
    stored = itemwise(algebra, lambda _, __, x: x, old, new)
    if shape(stored) != shape(old):
        raise bug(f"an array of shape {shape(stored)} does not fit a place of shape {shape(old)}")
    if has_reals(old):
        return stored if has_reals(stored) else elementwise(algebra, TO_REAL, stored)
    if has_reals(stored) or (_all_booleans(old) and not _all_booleans(stored)):
        # Not a plain bug, since a set of arrays does not say whether its zeros are 0 or 0.0.
        raise NeedsConstant(
            "NumPy would cut this down to the array's type: make it with dtype=float"
        )
    return stored if _all_booleans(old) else elementwise(algebra, TRUNC, stored)


def _all_booleans(x: Value) -> bool:
    return is_numeric(x) and kinds_in(x) <= {"bool"}
