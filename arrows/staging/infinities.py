"""Keeping infinities out of slots, for those who reason about a slot as a real number.

An infinity then stays a constant on a path of its own, where it folds as Python folds it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, DIV, MAX, MIN, MUL, SUB
from arrows.primitives.elementary import HYPOT
from arrows.primitives.logic import COMPARISONS, LT
from arrows.staging.slots import Slot
from sets.values import Scalar, Value

_SAME_FOR_EVERY_REAL = (ADD, SUB, HYPOT, *COMPARISONS)


class NotReal(Exception):
    """The result may be infinite, in a way that no few cases tell."""


def is_infinity(value: Value) -> bool:
    return isinstance(value, float) and math.isinf(value)


def beside_infinity(algebra: Algebra, op: Numeric, args: Sequence[Scalar]) -> Scalar:
    """`op` of one slot and one infinity."""
    if len(args) != 2:
        raise NotReal
    a, b = args
    slot = a if isinstance(a, Slot) else b

    def at(number: float) -> Scalar:
        return op.on_numbers(number, b) if slot is a else op.on_numbers(a, number)

    if op in _SAME_FOR_EVERY_REAL or (op is DIV and slot is a):
        return at(0.0)
    if op is MIN or op is MAX:
        return at(0.0) if is_infinity(at(0.0)) else slot
    if op is not MUL and op is not DIV:
        raise NotReal
    if algebra.decide(algebra.apply(LT, 0, slot)):
        return at(1.0)
    return at(-1.0 if algebra.decide(algebra.apply(LT, slot, 0)) else 0.0)
