"""Rounding to integers, and division with a remainder."""

from __future__ import annotations

import math
import operator
from typing import Any

import numpy as np

from arrows.lazy import Lazy
from arrows.numeric import Binary, Condition, Numeric, ToInteger, always_int, int_or_real
from arrows.primitives.basic import DIV, NEG
from arrows.primitives.inversion import STEPWISE, factor, undoing
from arrows.primitives.logic import NE, Two
from arrows.rounding_model import Rounding
from sets.intervals import NON_NEGATIVE, POSITIVE, Intervals
from sets.rounding import arithmetic

_FRACTIONS = Intervals(0.0, 1.0, hi_open=True)
_HALVES = Intervals(-0.5, 0.5)
_WITHIN_A_STEP = Rounding(ulps=0, underflows=False, absolute=lambda x: x.distance + 1)
_outward = arithmetic(outward=True)
"""An end that is off by a rounding, or closed for open, would be off by a whole step here."""


def _floor(x: Intervals) -> Intervals:
    lo = np.floor(x.lo)
    return Intervals(lo, x.hi, lo == -np.inf, x.hi_open).integers().unless(x.is_empty)


@_outward
def _unfloor(result: Intervals) -> Intervals:
    return result.integers() + _FRACTIONS


def _trunc(x: Intervals) -> Intervals:
    return _floor(x.meet(NON_NEGATIVE)).join(-_floor((-x).meet(NON_NEGATIVE)))


def _untrunc(result: Intervals) -> Intervals:
    return _unfloor(result.meet(NON_NEGATIVE)).join(-_unfloor((-result).meet(NON_NEGATIVE)))


@_outward
def _round(x: Intervals) -> Intervals:
    # An open end at a tie rounds inward, whichever neighbour is even.
    ties_to_even = Intervals.closed(np.rint(x.lo), np.rint(x.hi))
    return (x + _HALVES).integers().meet(ties_to_even)


@_outward
def _unround(result: Intervals) -> Intervals:
    result = result.integers()
    near = result + _HALVES
    lo_open = near.lo_open | (np.rint(near.lo) < result.lo)
    return Intervals(near.lo, near.hi, lo_open, near.hi_open | (np.rint(near.hi) > result.hi))


def _round_symbolic(sympy: Any, x: Any) -> Any:
    half_up = sympy.floor(x + sympy.S.Half)
    odd_tie = sympy.Eq(sympy.Mod(x, 2), sympy.S.Half)
    return sympy.Piecewise((half_up - 1, odd_tie), (half_up, True))


@_outward
def _floor_divide(a: Intervals, b: Intervals) -> Intervals:
    return _floor(a / b)


@_outward
def _floor_divide_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    return tuple(DIV.backward(_unfloor(result), a, b))


@_outward
def _mod_forward(a: Intervals, b: Intervals) -> Intervals:
    def below(divisor: Intervals) -> Intervals:
        return divisor.meet(POSITIVE).and_below(strictly=True).meet(NON_NEGATIVE)

    return (a - b * _floor(a / b)).meet(below(b).join(-below(-b)))


@_outward
def _mod_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    result, quotient = result.meet(_mod_forward(a, b)), _floor(a / b)
    quotient = quotient.meet((a - result) / b).integers()
    a = a.meet(result + b * quotient)
    return a, factor(b, quotient, a - result)


FLOOR: ToInteger = Numeric(
    name="floor",
    arity=1,
    scalar=math.floor,
    batch=np.floor,
    forward=_floor,
    backward=undoing(_unfloor),
    symbolic=lambda sympy, a: sympy.floor(a),
    kind=always_int,
    **STEPWISE,
    rounding=_WITHIN_A_STEP,
)
CEIL: ToInteger = Numeric(
    name="ceil",
    arity=1,
    scalar=math.ceil,
    batch=np.ceil,
    forward=lambda a: -_floor(-a),
    backward=undoing(lambda result: -_unfloor(-result)),
    symbolic=lambda sympy, a: sympy.ceiling(a),
    kind=always_int,
    **STEPWISE,
    rounding=_WITHIN_A_STEP,
)
TRUNC: ToInteger = Numeric(
    name="trunc",
    arity=1,
    scalar=math.trunc,
    batch=np.trunc,
    forward=_trunc,
    backward=undoing(_untrunc),
    symbolic=lambda sympy, a: sympy.Piecewise((sympy.floor(a), a >= 0), (sympy.ceiling(a), True)),
    kind=always_int,
    **STEPWISE,
    rounding=_WITHIN_A_STEP,
)
ROUND: ToInteger = Numeric(
    name="round",
    arity=1,
    scalar=round,
    batch=np.rint,
    forward=_round,
    backward=undoing(_unround),
    symbolic=_round_symbolic,
    kind=always_int,
    **STEPWISE,
    rounding=_WITHIN_A_STEP,
)
FLOORDIV: Binary = Numeric(
    name="floordiv",
    arity=2,
    scalar=operator.floordiv,
    batch=np.floor_divide,
    forward=_floor_divide,
    backward=_floor_divide_backward,
    symbolic=lambda sympy, a, b: sympy.floor(a / b),
    kind=int_or_real,
    domain=DIV.domain,
    **STEPWISE,
)
MOD: Binary = Numeric(
    name="mod",
    arity=2,
    scalar=operator.mod,
    batch=np.mod,
    forward=_mod_forward,
    backward=_mod_backward,
    symbolic=lambda sympy, a, b: a - b * sympy.floor(a / b),
    kind=int_or_real,
    domain=(Condition(lambda apply, a, b: apply(NE, b, 0), "modulo by zero"),),
    derivative=lambda apply, result, a, b: Lazy(
        lambda: 1, lambda: apply(NEG, apply(FLOORDIV, a, b))
    ),
    jumps=lambda result, a, b: ~_floor(a / b).is_point,
    rounding=Rounding(ulps=0.5, underflows=False),
)
