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
