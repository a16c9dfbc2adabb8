"""Python raises where a library function overflows, even if its result is never used."""

from __future__ import annotations

import math
from typing import Any

from arrows.failure import Bottom
from arrows.numeric import Numeric
from arrows.primitive import Algebra, Primitive
from arrows.primitives.logic import LT
from arrows.staging import Code
from arrows.staging.arrow import Apply, reachable
from sets.values import Scalar

RAISING = ("exp", "exp2", "expm1", "sinh", "cosh", "pow", "square")
OVERFLOW = Bottom("bug", "Python raises OverflowError")


def check_overflows(code: Code) -> None:
    """Make `code` put a check on its tape after each such function."""
    for part in reachable(code):
        if isinstance(part, Apply):
            part.primitive = _Checked(part.primitive)


class _Checked(Primitive[Any, Any]):
    def __init__(self, primitive: Primitive[Any, Any]) -> None:
        self.primitive, self.name = primitive, primitive.name

    def evaluate(self, algebra: Algebra, x: Any, /) -> Any:
        return self.primitive.evaluate(_Checking(algebra), x)


class _Checking:
    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self.check, self.select, self.decide = algebra.check, algebra.select, algebra.decide

    def apply(self, op: Numeric, /, *args: Scalar) -> Scalar:
        result = self.algebra.apply(op, *args)
        if op.name in RAISING:  # true on the reals, and broken just where the result is
            self.algebra.check(self.algebra.apply(LT, result, math.inf), OVERFLOW)
        return result
