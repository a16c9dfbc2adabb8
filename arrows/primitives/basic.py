"""The four operations of arithmetic, the square and its root, `abs`, `min` and `max`."""

from __future__ import annotations

import math
import operator

import numpy as np

from arrows.lazy import Lazy
from arrows.numeric import (
    Apply,
    Binary,
    Branch,
    Condition,
    Numeric,
    Operand,
    Unary,
    common_kind,
    int_or_real,
)
from arrows.primitives.inversion import factor, undoing, with_size
from arrows.primitives.logic import AND, LE, LT, NE, SELECT, Two, where_defined
from sets.intervals import NON_NEGATIVE, Intervals


def _divide_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    a = a.meet(result * b)
    return a, factor(b, result, a)


def _max_forward(a: Intervals, b: Intervals) -> Intervals:
    return a.join(b).meet(a.and_above()).meet(b.and_above())


def _max_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    a_wins, b_wins = a.meet(result).meet(b.and_above()), b.meet(result).meet(a.and_above())
    return a_wins.join(a.meet(b_wins.and_below())), b_wins.join(b.meet(a_wins.and_below()))


def _of_choice(apply: Apply, second: Operand) -> Lazy[Operand]:
    """The partials of a result that is the second argument where `second`, and else the first."""
    return Lazy(lambda: apply(SELECT, second, 0.0, 1.0), lambda: apply(SELECT, second, 1.0, 0.0))


def _divide_inverse(
    apply: Apply, position: int, y: Operand, a: Operand, b: Operand
) -> list[Branch]:
    if position == 0:
        return [where_defined(apply, MUL, y, b, given=apply(NE, b, 0))]
    return [where_defined(apply, DIV, a, y, given=apply(NE, a, 0))]


def either_sign(apply: Apply, size: Operand, valid: Operand) -> list[Branch]:
    """The numbers whose absolute value is `size`. Zero is listed once."""
    return [(size, valid), (apply(NEG, size), apply(AND, valid, apply(LT, 0, size)))]


def _square_inverse(apply: Apply, position: int, result: Operand, a: Operand) -> list[Branch]:
    return either_sign(apply, *where_defined(apply, SQRT, result))


ADD: Binary = Numeric(
    name="add",
    arity=2,
    scalar=operator.add,
    batch=np.add,
    forward=operator.add,
    backward=lambda result, a, b: (a.meet(result - b), b.meet(result - a)),
    symbolic=lambda sympy, a, b: a + b,
    kind=int_or_real,
    derivative=lambda apply, result, a, b: (1, 1),
    inverse=lambda apply, position, result, *args: [(apply(SUB, result, args[1 - position]), True)],
)
SUB: Binary = Numeric(
    name="sub",
    arity=2,
    scalar=operator.sub,
    batch=np.subtract,
    forward=operator.sub,
    backward=lambda result, a, b: (a.meet(result + b), b.meet(a - result)),
    symbolic=lambda sympy, a, b: a - b,
    kind=int_or_real,
    derivative=lambda apply, result, a, b: (1, -1),
    inverse=lambda apply, position, result, a, b: [
        (apply(SUB, a, result) if position else apply(ADD, result, b), True)
    ],
)
MUL: Binary = Numeric(
    name="mul",
    arity=2,
    scalar=operator.mul,
    batch=np.multiply,
    forward=operator.mul,
    backward=lambda result, a, b: (factor(a, b, result), factor(b, a, result)),
    symbolic=lambda sympy, a, b: a * b,
    kind=int_or_real,
    derivative=lambda apply, result, a, b: (b, a),
    inverse=lambda apply, position, result, *args: [
        where_defined(apply, DIV, result, args[1 - position])
    ],
)
DIV: Binary = Numeric(
    name="div",
    arity=2,
    scalar=operator.truediv,
    batch=np.divide,
    forward=operator.truediv,
    backward=_divide_backward,
    symbolic=lambda sympy, a, b: a / b,
    domain=(Condition(lambda apply, a, b: apply(NE, b, 0), "division by zero"),),
    derivative=lambda apply, result, a, b: Lazy(
        lambda: apply(DIV, 1, b), lambda: apply(NEG, apply(DIV, result, b))
    ),
    inverse=_divide_inverse,
)
NEG: Unary = Numeric(
    name="neg",
    arity=1,
    scalar=operator.neg,
    batch=np.negative,
    forward=operator.neg,
    backward=undoing(operator.neg),
    symbolic=lambda sympy, a: -a,
    kind=int_or_real,
    derivative=lambda apply, result, a: (-1,),
    inverse=lambda apply, position, result, a: [(apply(NEG, result), True)],
)
ABS: Unary = Numeric(
    name="abs",
    arity=1,
    scalar=abs,
    batch=np.abs,
    forward=abs,
    backward=lambda result, a: (with_size(a, result),),
    symbolic=lambda sympy, a: sympy.Abs(a),
    kind=int_or_real,
    derivative=lambda apply, result, a: (apply(SELECT, apply(LT, a, 0), -1.0, 1.0),),
    inverse=lambda apply, position, result, a: either_sign(apply, result, apply(LE, 0, result)),
)
SQUARE: Unary = Numeric(
    name="square",
    arity=1,
    scalar=lambda a: a * a,
    batch=np.square,
    forward=Intervals.square,
    backward=lambda result, a: (with_size(a, result.sqrt()),),
    symbolic=lambda sympy, a: a**2,
    kind=int_or_real,
    derivative=lambda apply, result, a: (apply(MUL, 2, a),),
    inverse=_square_inverse,
)
SQRT: Unary = Numeric(
    name="sqrt",
    arity=1,
    scalar=math.sqrt,
    batch=np.sqrt,
    forward=Intervals.sqrt,
    backward=undoing(lambda result: result.meet(NON_NEGATIVE).square()),
    symbolic=lambda sympy, x: sympy.sqrt(x),
    domain=(Condition(lambda apply, x: apply(LE, 0, x), "the square root of a negative number"),),
    derivative=lambda apply, result, x: (apply(DIV, 0.5, result),),
    inverse=lambda apply, position, result, x: [(apply(SQUARE, result), apply(LE, 0, result))],
)
MAX: Binary = Numeric(
    name="max",
    arity=2,
    scalar=max,
    batch=np.maximum,
    forward=_max_forward,
    backward=_max_backward,
    symbolic=lambda sympy, a, b: sympy.Max(a, b),
    kind=common_kind,
    derivative=lambda apply, result, a, b: _of_choice(apply, apply(LT, a, b)),
    inverse=lambda apply, position, result, *args: [
        (result, apply(LT, args[1 - position], result))
    ],
)
MIN: Binary = Numeric(
    name="min",
    arity=2,
    scalar=min,
    batch=np.minimum,
    forward=lambda a, b: -_max_forward(-a, -b),
    backward=lambda result, a, b: [-x for x in _max_backward(-result, -a, -b)],
    symbolic=lambda sympy, a, b: sympy.Min(a, b),
    kind=common_kind,
    derivative=lambda apply, result, a, b: _of_choice(apply, apply(LT, b, a)),
    inverse=lambda apply, position, result, *args: [
        (result, apply(LT, result, args[1 - position]))
    ],
)
TO_REAL: Unary = Numeric(
    name="to_real",
    arity=1,
    scalar=float,
    batch=np.positive,
    forward=lambda a: a,
    backward=lambda result, a: (a.meet(result),),
    symbolic=lambda sympy, a: a,
    derivative=lambda apply, result, a: (1,),
    inverse=lambda apply, position, result, a: [(result, True)],
)
