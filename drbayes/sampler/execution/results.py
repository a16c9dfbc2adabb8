"""Particles' results, as the columns that `Samples` holds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from arrows.numeric import Array
from arrows.primitives.packed import Known, Whole
from arrows.staging import Slot
from drbayes.columns import Column, Group
from sets.values import Kind, OneOf, Scalar, Tagged, Unknown, Value


def with_columns(value: Value, data: Mapping[Scalar, Array]) -> Value:
    """`value` with a column in place of each slot."""

    def column(leaf: Unknown) -> Value:
        assert isinstance(leaf, Slot)
        return _columns(data[leaf], leaf.kind)

    return _mapped(value, column)


def _columns(data: Array, kind: Kind) -> Value:
    if data.ndim > 1:
        return Tagged(np.ndarray, tuple(_columns(row, kind) for row in data))
    return Column(np.require(data, bool if kind == "bool" else float, "C"), kind)


def at_rows(groups: Iterable[Group], rows: Array) -> list[Group]:
    """The runs at these rows, which may repeat, numbered afresh in that order."""
    found = []
    for group in groups:
        by_row = np.argsort(group.rows, kind="stable")
        places = by_row[np.searchsorted(group.rows, rows, sorter=by_row).clip(max=by_row.size - 1)]
        (own,) = (group.rows[places] == rows).nonzero()
        if own.size:
            found.append(Group(_taken(group.value, places[own]), own))
    return found


def _taken(value: Value, places: Array) -> Value:
    def column(leaf: Unknown) -> Value:
        assert isinstance(leaf, Column)
        return Column(leaf.data[places], leaf.kind)

    return _mapped(value, column)


def renumbered(groups: Iterable[Group], rows: Array) -> list[Group]:
    """Row i becomes `rows[i]`."""
    return [Group(group.value, rows[group.rows]) for group in groups]


def end_to_end(parts: Sequence[tuple[Sequence[Group], int]]) -> list[Group]:
    """From each part's groups and number of rows."""
    starts = np.cumsum([0, *(count for _, count in parts)])
    pairs = zip(parts, starts, strict=False)
    return [Group(x.value, x.rows + start) for (groups, _), start in pairs for x in groups]


def _mapped(value: Value, leaf: Callable[[Unknown], Value]) -> Value:
    if isinstance(value, tuple):
        return tuple([_mapped(part, leaf) for part in value])
    if isinstance(value, Whole):
        rows = leaf(value.unknown)
        assert isinstance(rows, Tagged)
        return Tagged(value.tag, rows.fields)
    if isinstance(value, Tagged) and not isinstance(value, Known):
        return Tagged(value.tag, tuple([_mapped(part, leaf) for part in value.fields]))
    if isinstance(value, OneOf):
        code = leaf(value.code)
        assert isinstance(code, Unknown)
        return OneOf(code, value.options)
    return leaf(value) if isinstance(value, Unknown) else value
