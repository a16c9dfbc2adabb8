"""Sets of values: rectangles (Def. 12), batches of intervals, and exact sets.

The names here are those that the `repr` of a rectangle or a value uses. `sets.rectangles` has the
classes behind them, and `sets.exact`, which loads sympy, the exact sets.
"""

from sets.indexes import J0, Index, index
from sets.protocol import Lattice, Measurable
from sets.rectangles import (
    EMPTY,
    UNIVERSE,
    Rect,
    atoms,
    interval,
    join_all,
    product,
    rectangle,
    tree_set,
)
from sets.trees import Tree
from sets.values import Tagged, Value

__all__ = [
    "EMPTY",
    "J0",
    "UNIVERSE",
    "Index",
    "Lattice",
    "Measurable",
    "Rect",
    "Tagged",
    "Tree",
    "Value",
    "atoms",
    "index",
    "interval",
    "join_all",
    "product",
    "rectangle",
    "tree_set",
]
