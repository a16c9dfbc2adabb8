"""Roots, exponentials and logarithms, as in Python's `math`."""

from __future__ import annotations

import math

import numpy as np

from arrows.lazy import Lazy
from arrows.numeric import Apply, Array, Binary, Branch, Condition, Numeric, Operand, Unary
from arrows.primitives.basic import ABS, ADD, DIV, MUL, SQUARE, SUB, either_sign
from arrows.primitives.basic import SQRT as SQRT
from arrows.primitives.inversion import Increasing, undoing, with_size
from arrows.primitives.logic import LE, LT, SELECT, Two, where_defined
from arrows.primitives.powers import exp, log, power
from arrows.rounding_model import Rounding, worse
from sets.intervals import NON_NEGATIVE, POSITIVE, Intervals

_ABOVE_MINUS_ONE = Intervals(-1.0, np.inf, True, True)
_POWERS_OF_TEN = np.array([float(10**n) for n in range(23)])
_POSITIVE_ARGUMENT = (
    Condition(lambda apply, x: apply(LT, 0, x), "the logarithm of a number that is not positive"),
)


def _exact_exp2(x: Array) -> Array:
    whole = (x == np.rint(x)) & (np.abs(x) < 1024)
    return np.where(whole, np.ldexp(1.0, np.where(whole, x, 0).astype(np.int32)), np.nan)


def _exact_log2(x: Array) -> Array:
    mantissa, exponent = np.frexp(x)
    return np.where(mantissa == 0.5, exponent - 1.0, np.nan)


def _exact_log10(x: Array) -> Array:
    return np.where(np.isin(x, _POWERS_OF_TEN), np.searchsorted(_POWERS_OF_TEN, x), np.nan)


def _exact_cbrt(x: Array) -> Array:
    root = np.rint(np.cbrt(x))
    return np.where((root * root * root == x) & (np.abs(root) < 2**17), root, np.nan)


_expm1 = Increasing(np.expm1, range=_ABOVE_MINUS_ONE)
_log1p = Increasing(np.log1p, domain=_ABOVE_MINUS_ONE)
_exp2 = Increasing(np.exp2, range=POSITIVE, through=(0.0, 1.0), exactly=_exact_exp2)
_log2 = Increasing(np.log2, domain=POSITIVE, through=(1.0, 0.0), exactly=_exact_log2)
_log10 = Increasing(np.log10, domain=POSITIVE, through=(1.0, 0.0), exactly=_exact_log10)


def _hypot_forward(a: Intervals, b: Intervals) -> Intervals:
    # The sides bound it where the squares underflow or overflow.
    sides = abs(a).and_above().meet(abs(b).and_above()).meet((abs(a) + abs(b)).and_below())
    return (a.square() + b.square()).sqrt().meet(sides)


def _hypot_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    total = result.meet(NON_NEGATIVE).square()
    return with_size(a, (total - b.square()).sqrt()), with_size(b, (total - a.square()).sqrt())


def _hypot_derivative(apply: Apply, result: Operand, a: Operand, b: Operand) -> Lazy[Operand]:
    def of(side: Operand) -> Operand:
        return apply(SELECT, apply(LT, 0, result), apply(DIV, side, result), 1.0)

    return Lazy(lambda: of(a), lambda: of(b))


def _hypot_inverse(apply: Apply, position: int, result: Operand, *args: Operand) -> list[Branch]:
    other = apply(ABS, args[1 - position])
    square = apply(MUL, apply(SUB, result, other), apply(ADD, result, other))
    return either_sign(apply, *where_defined(apply, SQRT, square, given=apply(LE, 0, result)))


def _of_logarithm(base: float) -> Rounding:
    """A logarithm turns a relative error into an absolute one."""
    return Rounding(underflows=False, absolute=lambda x: -np.log1p(-x.error) / math.log(base))


def _exp10(apply: Apply, x: Operand) -> Operand:
    return apply(EXP, apply(MUL, x, apply(LOG, 10)))


CBRT: Unary = Numeric(
    name="cbrt",
    arity=1,
    scalar=math.cbrt,
    batch=np.cbrt,
    forward=Increasing(np.cbrt, exactly=_exact_cbrt),
    backward=undoing(lambda result: power(result, Intervals.of(3))),
    symbolic=lambda sympy, x: sympy.sign(x) * sympy.cbrt(sympy.Abs(x)),
    derivative=lambda apply, result, x: (apply(DIV, 1, apply(MUL, 3, apply(SQUARE, result))),),
    inverse=lambda apply, position, result, x: [(apply(MUL, result, apply(SQUARE, result)), True)],
    rounding=Rounding(
        underflows=False,
        relative=lambda x: x.error / (3 - 2 * x.error),
        absolute=lambda x: 2 * np.cbrt(x.distance),
    ),
)
HYPOT: Binary = Numeric(
    name="hypot",
    arity=2,
    scalar=math.hypot,
    batch=np.hypot,
    forward=_hypot_forward,
    backward=_hypot_backward,
    symbolic=lambda sympy, a, b: sympy.sqrt(a**2 + b**2),
    derivative=_hypot_derivative,
    inverse=_hypot_inverse,
    rounding=Rounding(relative=worse, absolute=lambda a, b: np.hypot(a.distance, b.distance)),
)
EXP: Unary = Numeric(
    name="exp",
    arity=1,
    scalar=math.exp,
    batch=np.exp,
    forward=exp,
    backward=undoing(log),
    symbolic=lambda sympy, x: sympy.exp(x),
    derivative=lambda apply, result, x: (result,),
    inverse=lambda apply, position, result, x: [where_defined(apply, LOG, result)],
    rounding=Rounding(relative=lambda x: np.expm1(x.distance)),
)
EXPM1: Unary = Numeric(
    name="expm1",
    arity=1,
    scalar=math.expm1,
    batch=np.expm1,
    forward=_expm1,
    backward=undoing(_log1p),
    symbolic=lambda sympy, x: sympy.exp(x) - 1,
    derivative=lambda apply, result, x: (apply(EXP, x),),
    inverse=lambda apply, position, result, x: [where_defined(apply, LOG1P, result)],
    rounding=Rounding(
        underflows=False,
        relative=lambda x: (
            x.error * np.exp(np.minimum(x.distance, 1)) * (1 + np.maximum(x.value.hi, 0))
        ),
    ),
)
EXP2: Unary = Numeric(
    name="exp2",
    arity=1,
    scalar=math.exp2,
    batch=np.exp2,
    forward=_exp2,
    backward=undoing(_log2),
    symbolic=lambda sympy, x: 2**x,
    derivative=lambda apply, result, x: (apply(MUL, result, apply(LOG, 2)),),
    inverse=lambda apply, position, result, x: [where_defined(apply, LOG2, result)],
    rounding=Rounding(relative=lambda x: np.expm1(x.distance * math.log(2))),
)
LOG: Unary = Numeric(
    name="log",
    arity=1,
    scalar=math.log,
    batch=np.log,
    forward=log,
    backward=undoing(exp),
    symbolic=lambda sympy, x: sympy.log(x),
    domain=_POSITIVE_ARGUMENT,
    derivative=lambda apply, result, x: (apply(DIV, 1, x),),
    inverse=lambda apply, position, result, x: [where_defined(apply, EXP, result)],
    rounding=_of_logarithm(math.e),
)
LOG1P: Unary = Numeric(
    name="log1p",
    arity=1,
    scalar=math.log1p,
    batch=np.log1p,
    forward=_log1p,
    backward=undoing(_expm1),
    symbolic=lambda sympy, x: sympy.log(1 + x),
    domain=(Condition(lambda apply, x: apply(LT, -1, x), "log1p takes a number above -1"),),
    derivative=lambda apply, result, x: (apply(DIV, 1, apply(ADD, 1, x)),),
    inverse=lambda apply, position, result, x: [where_defined(apply, EXPM1, result)],
    rounding=Rounding(underflows=False, relative=lambda x: x.error / np.clip(1 + x.reach.lo, 0, 1)),
)
LOG2: Unary = Numeric(
    name="log2",
    arity=1,
    scalar=math.log2,
    batch=np.log2,
    forward=_log2,
    backward=undoing(_exp2),
    symbolic=lambda sympy, x: sympy.log(x, 2),
    domain=_POSITIVE_ARGUMENT,
    derivative=lambda apply, result, x: (apply(DIV, 1, apply(MUL, x, apply(LOG, 2))),),
    inverse=lambda apply, position, result, x: [where_defined(apply, EXP2, result)],
    rounding=_of_logarithm(2),
)
LOG10: Unary = Numeric(
    name="log10",
    arity=1,
    scalar=math.log10,
    batch=np.log10,
    forward=_log10,
    backward=undoing(lambda result: power(Intervals.of(10), result)),
    symbolic=lambda sympy, x: sympy.log(x, 10),
    domain=_POSITIVE_ARGUMENT,
    derivative=lambda apply, result, x: (apply(DIV, 1, apply(MUL, x, apply(LOG, 10))),),
    inverse=lambda apply, position, result, x: [(_exp10(apply, result), True)],
    rounding=_of_logarithm(10),
)
