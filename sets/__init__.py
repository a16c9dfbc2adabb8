"""Sets of values: rectangles (Def. 12), batches of intervals, and exact sets.

The exact sets load sympy, so import those from `sets.exact`.
"""

from sets.indexes import J0, Index, index
from sets.intervals import Intervals
from sets.protocol import Lattice, Measurable, Undecided
from sets.rectangles import (
    EMPTY,
    UNIVERSE,
    Atoms,
    Product,
    Reals,
    Rect,
    atoms,
    interval,
    join_all,
    product,
    rectangle,
    tree_set,
)
from sets.trees import Tree
from sets.values import Tagged, Unknown, Value

__all__ = [
    "EMPTY",
    "J0",
    "UNIVERSE",
    "Atoms",
    "Index",
    "Intervals",
    "Lattice",
    "Measurable",
    "Product",
    "Reals",
    "Rect",
    "Tagged",
    "Tree",
    "Undecided",
    "Unknown",
    "Value",
    "atoms",
    "index",
    "interval",
    "join_all",
    "product",
    "rectangle",
    "tree_set",
]
