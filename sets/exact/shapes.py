"""The form that all members of a cell share: a value with leaves in the place of its numbers."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeAlias

from sets.exact.solver.spans import Span
from sets.exact.solver.terms import Expr
from sets.exact.solver.variables import TreeName
from sets.values import Kind, Tagged


@dataclass(frozen=True, slots=True)
class Free:
    """Any number in a span, whatever the rest of the member is."""

    span: Span
    kind: Kind


@dataclass(frozen=True, slots=True)
class Tied:
    """The value of a term."""

    term: Expr
    kind: Kind


@dataclass(frozen=True, slots=True)
class SomeTree:
    name: TreeName


Shape: TypeAlias = Any
"""Tuples and structs of: `Free`, `Tied`, `SomeTree`, a boolean, a symbol, a `Tree`, or `...`."""


_CONTAINERS = (tuple, Tagged, list)


def fields_of(x: Shape) -> tuple[Hashable, tuple[Shape, ...]] | None:
    """The tag and the fields of a tuple or a struct, and None for a leaf."""
    if not isinstance(x, _CONTAINERS):
        return None
    if isinstance(x, tuple):
        return (type(x) if hasattr(x, "_fields") else tuple), x
    return (x.tag, x.fields) if isinstance(x, Tagged) else (list, tuple(x))


def build(tag: Hashable, fields: list[Shape]) -> Shape:
    return tuple(fields) if tag is tuple else Tagged(tag, tuple(fields))


def leaves(x: Shape) -> list[Any]:
    found, pending = [], [x]
    while pending:
        x = pending.pop()
        if isinstance(x, _CONTAINERS):
            pending += x.fields if isinstance(x, Tagged) else x
        else:
            found.append(x)
    return found[::-1]


def map_leaves(change: Callable[[Any], Any], x: Shape) -> Shape:
    if type(x) is tuple:  # By far the commonest case, and this is the innermost loop.
        return tuple([map_leaves(change, field) for field in x])
    found = fields_of(x)
    if found is None:
        return change(x)
    return build(found[0], [map_leaves(change, field) for field in found[1]])


def with_leaves(x: Shape, new: list[Any]) -> Shape:
    remaining = iter(new)
    return map_leaves(lambda _: next(remaining), x)


def aligned(shape: Shape, value: Any) -> list[tuple[Any, Any]] | None:
    """Each leaf of `shape` with the part of `value` in its place. None if they plainly differ."""
    found = fields_of(shape)
    if found is None:
        is_atom = isinstance(shape, bool | str | None) and value is not ...
        differs = is_atom and not (isinstance(value, type(shape)) and value == shape)
        return None if differs else [(shape, value)]
    if value is ...:
        return [(leaf, ...) for leaf in leaves(shape)]
    other = fields_of(value)
    if other is None or other[0] != found[0] or len(other[1]) != len(found[1]):
        return None
    pairs = []
    for field, part in zip(found[1], other[1], strict=True):
        inner = aligned(field, part)
        if inner is None:
            return None
        pairs += inner
    return pairs
