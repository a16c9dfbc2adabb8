"""Infinite labelled trees: random sources (Def. 8) and branch traces (Def. 9)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Generic, TypeAlias, TypeVar

from sets.indexes import Index

X = TypeVar("X")


class Tree(Generic[X]):
    """An element of X^J: `labels` at finitely many indexes, and `default` at all the others."""

    def __init__(self, labels: Mapping[Index, X], default: X) -> None:
        self.labels, self.default = dict(labels), default

    def __getitem__(self, j: Index) -> X:
        return self.labels.get(j, self.default)

    def _proper_labels(self) -> frozenset[tuple[Index, X]]:
        return frozenset((j, x) for j, x in self.labels.items() if x != self.default)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tree):
            return NotImplemented
        return self.default == other.default and self._proper_labels() == other._proper_labels()

    def __hash__(self) -> int:
        return hash(self._proper_labels())

    def __repr__(self) -> str:
        return f"Tree({self.labels!r}, {self.default!r})"


class LazyTree(Generic[X]):
    """An element of X^J whose labels are made when first read. `labels` keeps that order."""

    def __init__(self, make: Callable[[], X]) -> None:
        self.labels: dict[Index, X] = {}
        self._make = make

    def __getitem__(self, j: Index) -> X:
        if j not in self.labels:
            self.labels[j] = self._make()
        return self.labels[j]


AnyTree: TypeAlias = Tree[X] | LazyTree[X]

Trace: TypeAlias = Tree[bool | None]
"""A branch trace. None stands for the paper's ⊥: neither branch may be taken there."""

NO_BRANCHES: Trace = Tree({}, None)
