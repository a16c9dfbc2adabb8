"""Rectangles of ⟨⟨r, t⟩, x⟩: the inputs of a starred arrow's computations (29)."""

from __future__ import annotations

from collections.abc import Mapping

from sets.indexes import Index
from sets.rectangles.lattice import Rect
from sets.rectangles.products import BRANCHES, Trees, product, project, tree_set
from sets.rectangles.scalars import UNIT_INTERVAL

EMPTY_STACK = product()


def stores(
    draws: Mapping[Index, Rect] | None = None,
    branches: Mapping[Index, Rect] | None = None,
    argument: Rect = EMPTY_STACK,
) -> Rect:
    """(R × T) × `argument`, with the given axes of R and of T narrowed."""
    sources, traces = tree_set(UNIT_INTERVAL, draws or {}), tree_set(BRANCHES, branches or {})
    return product(product(sources, traces), argument)


def sources_of(a: Rect) -> Trees:
    """The random sources in a rectangle of stores, which must not be empty."""
    return _trees(project(0, project(0, a)))


def traces_of(a: Rect) -> Trees:
    """The branch traces in a rectangle of stores, which must not be empty."""
    return _trees(project(1, project(0, a)))


def _trees(a: Rect) -> Trees:
    if not isinstance(a, Trees):
        raise ValueError(f"expected a set of trees in the store, not {a}")
    return a
