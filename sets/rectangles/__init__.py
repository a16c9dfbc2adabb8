"""Rectangular sets (Def. 12, and section 7's tagged rectangles and disjoint unions)."""

from sets.rectangles.convert import rectangle
from sets.rectangles.lattice import EMPTY, UNIVERSE, Measure, Part, Rect, Union, join_all
from sets.rectangles.products import (
    BRANCHES,
    Product,
    Trees,
    product,
    project,
    tree_set,
)
from sets.rectangles.scalars import (
    BOOLEANS,
    FALSE,
    INTEGERS,
    REALS,
    TRUE,
    UNIT_INTERVAL,
    Atoms,
    Reals,
    atoms,
    interval,
    reals,
)

__all__ = [
    "BOOLEANS",
    "BRANCHES",
    "EMPTY",
    "FALSE",
    "INTEGERS",
    "REALS",
    "TRUE",
    "UNIT_INTERVAL",
    "UNIVERSE",
    "Atoms",
    "Measure",
    "Part",
    "Product",
    "Reals",
    "Rect",
    "Trees",
    "Union",
    "atoms",
    "interval",
    "join_all",
    "product",
    "project",
    "reals",
    "rectangle",
    "tree_set",
]
