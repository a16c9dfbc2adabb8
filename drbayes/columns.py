"""Many runs' results, stored by field and not by run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from arrows.numeric import Array
from sets.values import Kind, Unknown, Value, unknowns_in


@dataclass(frozen=True, eq=False, slots=True)
class Column(Unknown):
    """One scalar of every run in a group: bool for booleans, and float64 for the other kinds."""

    data: Array
    kind: Kind


@dataclass(frozen=True, eq=False, slots=True)
class Group:
    """Runs whose results have one shape. `value` holds a `Column` wherever they may differ."""

    value: Value
    rows: Array
    """Where these runs stand among all the runs."""


def columns_in(value: Value) -> Iterator[Column]:
    return (leaf for leaf in unknowns_in(value) if isinstance(leaf, Column))
