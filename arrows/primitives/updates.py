"""Changing a list, array or dict: each function gives the new value of the variable that held it.

That is Python's meaning so long as nothing else holds the old one, which `unshared` checks.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from arrows.failure import NeedsConstant
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import TO_REAL, TRUNC
from arrows.primitives.array_indexing import assigned
from arrows.primitives.control import connect, equal
from arrows.primitives.indexing import index, position_in
from arrows.primitives.logic import EQ, LE, OR
from arrows.primitives.operators import elementwise, has_reals
from arrows.primitives.reductions import dict_, dict_view, find, is_known, sorted_
from arrows.primitives.sequences import items, known_integer, length
from arrows.primitives.structures import SCALARS, bug, describe, extended, is_array, keys_of, tagged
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
    keys = keys_of(container)
    if keys is not None and is_known(key):
        entries = items(algebra, dict_view(algebra, "items", container))
        return dict_(algebra, (*entries, (key, item)))
    if not isinstance(container, Tagged) or (
        keys is None and container.tag not in (list, np.ndarray)
    ):
        raise bug(f"type error: {describe(container)} cannot be changed: build a new one")
    if keys is not None:
        tests = [equal(algebra, key, candidate) for candidate in keys]
        if not algebra.decide(connect(algebra, OR, tests)):
            raise NeedsConstant("a random key cannot be added to a dict: give it every key first")
    else:
        if is_array(container):
            parts = key if isinstance(key, tuple) else (key,)
            if not parts or not all(isinstance(part, SCALARS) for part in parts):
                return assigned(algebra, container, key, item)
            key, *rest = parts
            row = index(algebra, container, key)
            item = set_item(algebra, row, tuple(rest), item) if rest else _like(algebra, row, item)
        if not isinstance(key, SCALARS):
            raise bug("a program assigns to one item of a list at a time, not to a slice")
        i, old = position_in(algebra, container, key), container.fields
        if isinstance(i, int):
            changed = list(old)
            changed[i] = item
            return Tagged(container.tag, tuple(changed))
        tests = [algebra.apply(EQ, i, k) for k in range(len(old))]
    fields = (algebra.select(t, item, x) for t, x in zip(tests, container.fields, strict=True))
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


class Suspect(NamedTuple):
    """A variable that may hold, `depth` levels down, the container that is about to change."""

    variable: str
    name: str
    depth: int
    or_deeper: bool
    only_as_view: bool


class Risk(NamedTuple):
    reasons: Mapping[str, str]
    """Why a "list", an "array" or a "dict" cannot be changed here at all."""
    suspects: tuple[Suspect, ...]


def _sort(x: Value) -> str | None:
    if keys_of(x) is not None:
        return "dict"
    return "list" if tagged(x, list) else "array" if is_array(x) else None


def _held(value: Value, suspect: Suspect) -> Iterator[Value]:
    level, depth = [value], 0
    while level and (depth <= suspect.depth or suspect.or_deeper):
        if depth >= suspect.depth:
            yield from level
        # The rows of an array are its own memory, so nothing else is inside one.
        inside = (x.fields if isinstance(x, Tagged) else x for x in level if not is_array(x))
        level, depth = [y for x in inside if isinstance(x, tuple) for y in x], depth + 1


def unshared(algebra: Algebra, name: str, risks: Sequence[Risk], *values: Value) -> None:
    """Check the containers on the way to a change: one for each risk. The suspects follow them.

    Values have no identity, so whatever has the same type and length is taken for an alias.
    """
    others = iter(values[len(risks) :])
    for x, risk in zip(values, risks, strict=False):
        sort = _sort(x)
        reason = risk.reasons.get(sort or "")
        for suspect, value in zip(risk.suspects, others, strict=False):
            if sort is None or (suspect.only_as_view and sort != "array"):
                continue
            for y in _held(value, suspect):
                if _sort(y) == sort and (
                    sort == "array" or length(algebra, x) == length(algebra, y)
                ):
                    holder = "the value stored" if suspect.name[0] == "<" else f"`{suspect.name}`"
                    reason = f"{holder} may hold an alias of it"
        if reason:
            raise bug(
                f"this changes {describe(x)} in `{name}`, but {reason}: "
                "make a copy with .copy() where it comes to be shared"
            )
        if sort == "array":
            return
