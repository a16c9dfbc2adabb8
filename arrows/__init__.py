"""The Arrow protocol, the primitives, one module for each arrow, and their laws.

The arrows on exact sets load sympy, and `arrows.laws` loads Hypothesis, so import those by module.
"""

from arrows.abstract_preimage import ABSTRACT_PREIMAGE, AbstractPreimage, AbstractPreimageArrow
from arrows.abstract_preimage_star import ABSTRACT_PREIMAGE_STAR, AbstractPreimageStar
from arrows.affine import AFFINE
from arrows.astore import AStore
from arrows.bottom import BOTTOM_ARROW
from arrows.bottom_star import BOTTOM_STAR, TERMINATING_BOTTOM_STAR
from arrows.depth import deep_recursion
from arrows.domain import RECTANGLES, Domain
from arrows.failure import BOTTOM, Bottom, Failure
from arrows.function import FUNCTION
from arrows.indexes import INDEXES
from arrows.numeric import Condition, Numeric
from arrows.primitive import Algebra, Primitive
from arrows.protocol import Arrow, RandomArrow
from arrows.rounding_model import Rounding
from arrows.starred import Starred, Terminating, lift_star
from arrows.typed import Computation, Typed

__all__ = [
    "ABSTRACT_PREIMAGE",
    "ABSTRACT_PREIMAGE_STAR",
    "AFFINE",
    "BOTTOM",
    "BOTTOM_ARROW",
    "BOTTOM_STAR",
    "FUNCTION",
    "INDEXES",
    "RECTANGLES",
    "TERMINATING_BOTTOM_STAR",
    "AStore",
    "AbstractPreimage",
    "AbstractPreimageArrow",
    "AbstractPreimageStar",
    "Algebra",
    "Arrow",
    "Bottom",
    "Computation",
    "Condition",
    "Domain",
    "Failure",
    "Numeric",
    "Primitive",
    "RandomArrow",
    "Rounding",
    "Starred",
    "Terminating",
    "Typed",
    "deep_recursion",
    "lift_star",
]
