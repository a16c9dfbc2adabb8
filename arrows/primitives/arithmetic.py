"""Python's arithmetic: the operators, `abs`, `min`, `max`, and rounding to integers."""

from __future__ import annotations

import math
import operator
from typing import Any

import numpy as np

from arrows.numeric import Condition, Numeric, always_int, common_kind, int_or_real
from arrows.primitives.inversion import factor, undoing, with_size
from arrows.primitives.logic import EQ, LE, NE, OR, Two
from arrows.primitives.powers import power, power_backward, python_power
from sets.intervals import NON_NEGATIVE, POSITIVE, Intervals

_FRACTIONS = Intervals(0.0, 1.0, hi_open=True)
_HALVES = Intervals(-0.5, 0.5)
_NONZERO_DIVISOR = (Condition(lambda apply, a, b: apply(NE, b, 0), "division by zero"),)


def _divide_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    a = a.meet(result * b)
    return a, factor(b, result, a)


def _max_forward(a: Intervals, b: Intervals) -> Intervals:
    return a.join(b).meet(a.and_above()).meet(b.and_above())


def _max_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    a_wins, b_wins = a.meet(result).meet(b.and_above()), b.meet(result).meet(a.and_above())
    return a_wins.join(a.meet(b_wins.and_below())), b_wins.join(b.meet(a_wins.and_below()))


def _floor(x: Intervals) -> Intervals:
    lo = np.floor(x.lo)
    return Intervals(lo, x.hi, lo == -np.inf, x.hi_open).integers().unless(x.is_empty)


def _unfloor(result: Intervals) -> Intervals:
    return result.integers() + _FRACTIONS


def _trunc(x: Intervals) -> Intervals:
    return _floor(x.meet(NON_NEGATIVE)).join(-_floor((-x).meet(NON_NEGATIVE)))


def _untrunc(result: Intervals) -> Intervals:
    return _unfloor(result.meet(NON_NEGATIVE)).join(-_unfloor((-result).meet(NON_NEGATIVE)))


def _round(x: Intervals) -> Intervals:
    # An open end at a tie rounds inward, whichever neighbour is even.
    ties_to_even = Intervals.closed(np.rint(x.lo), np.rint(x.hi))
    return (x + _HALVES).integers().meet(ties_to_even)


def _unround(result: Intervals) -> Intervals:
    result = result.integers()
    near = result + _HALVES
    lo_open = near.lo_open | (np.rint(near.lo) < result.lo)
    return Intervals(near.lo, near.hi, lo_open, near.hi_open | (np.rint(near.hi) > result.hi))


def _round_symbolic(sympy: Any, x: Any) -> Any:
    half_up = sympy.floor(x + sympy.S.Half)
    odd_tie = sympy.Eq(sympy.Mod(x, 2), sympy.S.Half)
    return sympy.Piecewise((half_up - 1, odd_tie), (half_up, True))


def _mod_forward(a: Intervals, b: Intervals) -> Intervals:
    def below(divisor: Intervals) -> Intervals:
        return divisor.meet(POSITIVE).and_below(strictly=True).meet(NON_NEGATIVE)

    return (a - b * _floor(a / b)).meet(below(b).join(-below(-b)))


def _mod_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    result, quotient = result.meet(_mod_forward(a, b)), _floor(a / b)
    quotient = quotient.meet((a - result) / b).integers()
    a = a.meet(result + b * quotient)
    return a, factor(b, quotient, a - result)


ADD = Numeric(
    name="add",
    arity=2,
    scalar=operator.add,
    batch=np.add,
    forward=operator.add,
    backward=lambda result, a, b: (a.meet(result - b), b.meet(result - a)),
    symbolic=lambda sympy, a, b: a + b,
    kind=int_or_real,
)
SUB = Numeric(
    name="sub",
    arity=2,
    scalar=operator.sub,
    batch=np.subtract,
    forward=operator.sub,
    backward=lambda result, a, b: (a.meet(result + b), b.meet(a - result)),
    symbolic=lambda sympy, a, b: a - b,
    kind=int_or_real,
)
MUL = Numeric(
    name="mul",
    arity=2,
    scalar=operator.mul,
    batch=np.multiply,
    forward=operator.mul,
    backward=lambda result, a, b: (factor(a, b, result), factor(b, a, result)),
    symbolic=lambda sympy, a, b: a * b,
    kind=int_or_real,
)
DIV = Numeric(
    name="div",
    arity=2,
    scalar=operator.truediv,
    batch=np.divide,
    forward=operator.truediv,
    backward=_divide_backward,
    symbolic=lambda sympy, a, b: a / b,
    domain=_NONZERO_DIVISOR,
)
NEG = Numeric(
    name="neg",
    arity=1,
    scalar=operator.neg,
    batch=np.negative,
    forward=operator.neg,
    backward=undoing(operator.neg),
    symbolic=lambda sympy, a: -a,
    kind=int_or_real,
)
ABS = Numeric(
    name="abs",
    arity=1,
    scalar=abs,
    batch=np.abs,
    forward=abs,
    backward=lambda result, a: (with_size(a, result),),
    symbolic=lambda sympy, a: sympy.Abs(a),
    kind=int_or_real,
)
SQUARE = Numeric(
    name="square",
    arity=1,
    scalar=lambda a: a * a,
    batch=np.square,
    forward=Intervals.square,
    backward=lambda result, a: (with_size(a, result.sqrt()),),
    symbolic=lambda sympy, a: a**2,
    kind=int_or_real,
)
MAX = Numeric(
    name="max",
    arity=2,
    scalar=max,
    batch=np.maximum,
    forward=_max_forward,
    backward=_max_backward,
    symbolic=lambda sympy, a, b: sympy.Max(a, b),
    kind=common_kind,
)
MIN = Numeric(
    name="min",
    arity=2,
    scalar=min,
    batch=np.minimum,
    forward=lambda a, b: -_max_forward(-a, -b),
    backward=lambda result, a, b: [-x for x in _max_backward(-result, -a, -b)],
    symbolic=lambda sympy, a, b: sympy.Min(a, b),
    kind=common_kind,
)
TO_REAL = Numeric(
    name="to_real",
    arity=1,
    scalar=float,
    batch=np.positive,
    forward=lambda a: a,
    backward=lambda result, a: (a.meet(result),),
    symbolic=lambda sympy, a: a,
)
FLOOR = Numeric(
    name="floor",
    arity=1,
    scalar=math.floor,
    batch=np.floor,
    forward=_floor,
    backward=undoing(_unfloor),
    symbolic=lambda sympy, a: sympy.floor(a),
    kind=always_int,
)
CEIL = Numeric(
    name="ceil",
    arity=1,
    scalar=math.ceil,
    batch=np.ceil,
    forward=lambda a: -_floor(-a),
    backward=undoing(lambda result: -_unfloor(-result)),
    symbolic=lambda sympy, a: sympy.ceiling(a),
    kind=always_int,
)
TRUNC = Numeric(
    name="trunc",
    arity=1,
    scalar=math.trunc,
    batch=np.trunc,
    forward=_trunc,
    backward=undoing(_untrunc),
    symbolic=lambda sympy, a: sympy.Piecewise((sympy.floor(a), a >= 0), (sympy.ceiling(a), True)),
    kind=always_int,
)
ROUND = Numeric(
    name="round",
    arity=1,
    scalar=round,
    batch=np.rint,
    forward=_round,
    backward=undoing(_unround),
    symbolic=_round_symbolic,
    kind=always_int,
)
FLOORDIV = Numeric(
    name="floordiv",
    arity=2,
    scalar=operator.floordiv,
    batch=np.floor_divide,
    forward=lambda a, b: _floor(a / b),
    backward=lambda result, a, b: _divide_backward(_unfloor(result), a, b),
    symbolic=lambda sympy, a, b: sympy.floor(a / b),
    kind=int_or_real,
    domain=_NONZERO_DIVISOR,
)
MOD = Numeric(
    name="mod",
    arity=2,
    scalar=operator.mod,
    batch=np.mod,
    forward=_mod_forward,
    backward=_mod_backward,
    symbolic=lambda sympy, a, b: a - b * sympy.floor(a / b),
    kind=int_or_real,
    domain=(Condition(lambda apply, a, b: apply(NE, b, 0), "modulo by zero"),),
)
# Its kind is real even on integers, since a negative exponent gives a fraction.
POW = Numeric(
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
)
