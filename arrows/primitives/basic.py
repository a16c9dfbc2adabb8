"""The four operations of arithmetic, the square and its root, `abs`, `min` and `max`."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable

import numpy as np

from arrows.lazy import Lazy
from arrows.numeric import (
    Apply,
    Array,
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
from arrows.rounding_model import Inexact, Rounding, cannot_cancel, unchanged, worse
from sets.intervals import NON_NEGATIVE, Intervals
from sets.values import Number


def _divide_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    return Lazy(lambda: a.meet(result * b), lambda: factor(b, result, a))


def _of_greater(result: Intervals, x: Intervals, other: Intervals) -> Intervals:
    """The members of `x` whose maximum with some member of `other` is in `result`."""
    must_win = other.meet(result).is_empty
    wins = result.meet(other.and_above())
    return x.meet(Intervals.where(must_win, wins, result.and_below()))


def _of_lesser(result: Intervals, x: Intervals, other: Intervals) -> Intervals:
    return -_of_greater(-result, -x, -other)


def _symmetric(rule: Callable[[Intervals, Intervals, Intervals], Intervals]) -> Callable[..., Two]:
    """The backward rule of a commutative operation, from `rule(result, x, other)`."""
    return lambda result, a, b: Lazy(lambda: rule(result, a, b), lambda: rule(result, b, a))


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


def _product_error(a: Inexact, b: Inexact) -> Array:
    error: Array = a.error + b.error + a.error * b.error  # the paper leaves out the last term
    return error


def _quotient_error(a: Inexact, b: Inexact) -> Array:
    error: Array = (a.error + b.error) / (1 - b.error)
    return error


def _scaling(
    by: Number | None, relative: Callable[..., Array], divides: bool = False
) -> Rounding | None:
    """Scaling by a power of two is exact, unless it shrinks a number into underflow."""
    if by is None or abs(math.frexp(by)[0]) != 0.5 or float(by) != by:
        return None
    size = math.fabs(by)
    return Rounding(ulps=0, underflows=size > 1 if divides else size < 1, relative=relative)


_KEEPS_ERROR = Rounding(ulps=0, underflows=False, relative=unchanged)
_CHOICE = Rounding(
    ulps=0,
    underflows=False,
    relative=worse,
    absolute=lambda a, b: np.maximum(a.distance, b.distance),
)

ADD: Binary = Numeric(
    name="add",
    arity=2,
    scalar=operator.add,
    batch=np.add,
    forward=operator.add,
    backward=_symmetric(lambda result, x, other: x.meet(result - other)),
    symbolic=lambda sympy, a, b: a + b,
    kind=int_or_real,
    derivative=lambda apply, result, a, b: (1, 1),
    inverse=lambda apply, position, result, *args: [(apply(SUB, result, args[1 - position]), True)],
    rounding=Rounding(
        ulps=0.5,
        underflows=False,
        relative=lambda a, b: np.where(cannot_cancel(a.value, b.value), worse(a, b), np.nan),
    ),
)
SUB: Binary = Numeric(
    name="sub",
    arity=2,
    scalar=operator.sub,
    batch=np.subtract,
    forward=operator.sub,
    backward=lambda result, a, b: Lazy(lambda: a.meet(result + b), lambda: b.meet(a - result)),
    symbolic=lambda sympy, a, b: a - b,
    kind=int_or_real,
    derivative=lambda apply, result, a, b: (1, -1),
    inverse=lambda apply, position, result, a, b: [
        (apply(SUB, a, result) if position else apply(ADD, result, b), True)
    ],
    rounding=Rounding(
        ulps=0.5,
        underflows=False,
        relative=lambda a, b: np.where(cannot_cancel(a.value, -b.value), worse(a, b), np.nan),
    ),
)
MUL: Binary = Numeric(
    name="mul",
    arity=2,
    scalar=operator.mul,
    batch=np.multiply,
    forward=operator.mul,
    backward=_symmetric(lambda result, x, other: factor(x, other, result)),
    symbolic=lambda sympy, a, b: a * b,
    kind=int_or_real,
    derivative=lambda apply, result, a, b: (b, a),
    inverse=lambda apply, position, result, *args: [
        where_defined(apply, DIV, result, args[1 - position])
    ],
    rounding=Rounding(
        ulps=0.5,
        relative=_product_error,
        on_constants=lambda a, b: _scaling(a, _product_error) or _scaling(b, _product_error),
    ),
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
    rounding=Rounding(
        ulps=0.5,
        relative=_quotient_error,
        on_constants=lambda a, b: _scaling(b, _quotient_error, divides=True),
    ),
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
    rounding=_KEEPS_ERROR,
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
    rounding=_KEEPS_ERROR,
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
    rounding=Rounding(ulps=0.5, relative=lambda a: _product_error(a, a)),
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
    rounding=Rounding(
        ulps=0.5,
        underflows=False,
        relative=lambda x: x.error / (1 + np.sqrt(1 - x.error)),
        absolute=lambda x: np.sqrt(x.distance),
    ),
)
MAX: Binary = Numeric(
    name="max",
    arity=2,
    scalar=max,
    batch=np.maximum,
    forward=Intervals.maximum,
    backward=_symmetric(_of_greater),
    symbolic=lambda sympy, a, b: sympy.Max(a, b),
    kind=common_kind,
    derivative=lambda apply, result, a, b: _of_choice(apply, apply(LT, a, b)),
    inverse=lambda apply, position, result, *args: [
        (result, apply(LT, args[1 - position], result))
    ],
    rounding=_CHOICE,
)
MIN: Binary = Numeric(
    name="min",
    arity=2,
    scalar=min,
    batch=np.minimum,
    forward=lambda a, b: -(-a).maximum(-b),
    backward=_symmetric(_of_lesser),
    symbolic=lambda sympy, a, b: sympy.Min(a, b),
    kind=common_kind,
    derivative=lambda apply, result, a, b: _of_choice(apply, apply(LT, b, a)),
    inverse=lambda apply, position, result, *args: [
        (result, apply(LT, result, args[1 - position]))
    ],
    rounding=_CHOICE,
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
    rounding=_KEEPS_ERROR,
)
