"""Python's `**`."""

from __future__ import annotations

import numpy as np

from arrows.lazy import Lazy
from arrows.numeric import Apply, Array, Binary, Branch, Condition, Numeric, Operand
from arrows.primitives.basic import ABS, DIV, MUL, NEG, SUB
from arrows.primitives.elementary import LOG
from arrows.primitives.integers import FLOOR, MOD
from arrows.primitives.logic import AND, EQ, LE, LT, NE, OR, SELECT, where_defined
from arrows.primitives.powers import power, power_backward, python_power
from arrows.rounding_model import Inexact, Rounding, magnitude, times


def _derivative(apply: Apply, result: Operand, a: Operand, b: Operand) -> Lazy[Operand]:
    def in_base() -> Operand:
        lowered = apply(SELECT, apply(EQ, b, 0), 0, apply(SUB, b, 1))  # a**0 is flat, even at 0
        return apply(MUL, b, apply(POW, a, lowered))

    return Lazy(in_base, lambda: apply(MUL, result, where_defined(apply, LOG, a)[0]))


def _inverse(apply: Apply, position: int, result: Operand, a: Operand, b: Operand) -> list[Branch]:
    if position == 1:  # a negative base has powers only at whole exponents, which are left out
        (top, has_top), (bottom, has_bottom) = (where_defined(apply, LOG, x) for x in (result, a))
        return [where_defined(apply, DIV, top, bottom, given=apply(AND, has_top, has_bottom))]
    degree, has_degree = where_defined(apply, DIV, 1, b)
    size, valid = where_defined(apply, POW, apply(ABS, result), degree, given=has_degree)
    parity = apply(MOD, b, 2)
    even = apply(AND, apply(EQ, parity, 0), apply(LT, 0, result))
    odd = apply(AND, apply(EQ, parity, 1), apply(LT, result, 0))
    return [
        (size, apply(AND, valid, apply(LE, 0, result))),
        (apply(NEG, size), apply(AND, valid, apply(OR, even, odd))),
    ]


def _relative_error(a: Inexact, b: Inexact) -> Array:
    """From how far b·log|a| may be off."""
    shift = -np.log1p(-a.error)
    logarithm = magnitude(LOG.forward(abs(a.value))) + shift
    error = np.expm1(magnitude(b.value) * shift + times(b.distance, logarithm))
    return np.where((a.value.lo < 0) & (b.distance > 0), np.nan, error)  # the parity may change


# Its kind is real even on integers, since a negative exponent gives a fraction.
POW: Binary = Numeric(
    name="pow",
    arity=2,
    scalar=python_power,
    batch=np.float_power,
    forward=power,
    backward=power_backward,
    symbolic=lambda sympy, a, b: a**b,
    domain=(
        Condition(
            lambda apply, a, b: apply(OR, apply(NE, a, 0), apply(LE, 0, b)),
            "zero cannot be raised to a negative power",
        ),
        Condition(
            lambda apply, a, b: apply(OR, apply(LE, 0, a), apply(EQ, apply(FLOOR, b), b)),
            "a negative number cannot be raised to a fractional power",
        ),
    ),
    derivative=_derivative,
    jumps=lambda result, a, b: (a.lo <= 0) & ~b.is_point & ((a.lo < 0) | (b.lo <= 0)),
    inverse=_inverse,
    rounding=Rounding(relative=_relative_error),
)
