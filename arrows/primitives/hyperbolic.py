"""The hyperbolic functions and their inverses."""

from __future__ import annotations

import math

import numpy as np

from arrows.numeric import Condition, Numeric, Unary
from arrows.primitives.basic import ADD, DIV, MUL, SQRT, SQUARE, SUB, either_sign
from arrows.primitives.elementary import HYPOT
from arrows.primitives.inversion import Increasing, undoing, with_size
from arrows.primitives.logic import AND, LE, LT, where_defined
from arrows.rounding_model import Rounding, magnitude, unchanged
from sets.intervals import NON_NEGATIVE, Intervals

_FROM_ONE = Intervals(1.0, np.inf, hi_open=True)
_WITHIN_ONE = Intervals(-1.0, 1.0, True, True)

_sinh = Increasing(np.sinh)
_asinh = Increasing(np.arcsinh)
_cosh = Increasing(np.cosh, domain=NON_NEGATIVE, range=_FROM_ONE, through=(0.0, 1.0))
_acosh = Increasing(np.arccosh, domain=_FROM_ONE, range=NON_NEGATIVE, through=(1.0, 0.0))
_tanh = Increasing(np.tanh, range=_WITHIN_ONE)
_atanh = Increasing(np.arctanh, domain=_WITHIN_ONE)

SINH: Unary = Numeric(
    name="sinh",
    arity=1,
    scalar=math.sinh,
    batch=np.sinh,
    forward=_sinh,
    backward=undoing(_asinh),
    symbolic=lambda sympy, x: sympy.sinh(x),
    derivative=lambda apply, result, x: (apply(COSH, x),),
    inverse=lambda apply, position, result, x: [where_defined(apply, ASINH, result)],
    rounding=Rounding(
        underflows=False, relative=lambda x: x.error * np.exp(x.distance) * (1 + magnitude(x.value))
    ),
)
COSH: Unary = Numeric(
    name="cosh",
    arity=1,
    scalar=math.cosh,
    batch=np.cosh,
    forward=lambda x: _cosh(abs(x)),
    backward=lambda result, x: (with_size(x, _acosh(result)),),
    symbolic=lambda sympy, x: sympy.cosh(x),
    derivative=lambda apply, result, x: (apply(SINH, x),),
    inverse=lambda apply, position, result, x: either_sign(
        apply, *where_defined(apply, ACOSH, result)
    ),
    rounding=Rounding(underflows=False, relative=lambda x: np.expm1(x.distance)),
)
TANH: Unary = Numeric(
    name="tanh",
    arity=1,
    scalar=math.tanh,
    batch=np.tanh,
    forward=_tanh,
    backward=undoing(_atanh),
    symbolic=lambda sympy, x: sympy.tanh(x),
    derivative=lambda apply, result, x: (apply(SQUARE, apply(DIV, 1, apply(COSH, x))),),
    inverse=lambda apply, position, result, x: [where_defined(apply, ATANH, result)],
    rounding=Rounding(underflows=False, relative=unchanged),
)
ASINH: Unary = Numeric(
    name="asinh",
    arity=1,
    scalar=math.asinh,
    batch=np.arcsinh,
    forward=_asinh,
    backward=undoing(_sinh),
    symbolic=lambda sympy, x: sympy.asinh(x),
    derivative=lambda apply, result, x: (apply(DIV, 1, apply(HYPOT, 1, x)),),
    inverse=lambda apply, position, result, x: [where_defined(apply, SINH, result)],
    rounding=Rounding(underflows=False, relative=unchanged),
)
ACOSH: Unary = Numeric(
    name="acosh",
    arity=1,
    scalar=math.acosh,
    batch=np.arccosh,
    forward=_acosh,
    backward=undoing(_cosh),
    symbolic=lambda sympy, x: sympy.acosh(x),
    domain=(Condition(lambda apply, x: apply(LE, 1, x), "acosh takes a number of at least 1"),),
    derivative=lambda apply, result, x: (
        apply(DIV, 1, apply(SQRT, apply(MUL, apply(SUB, x, 1), apply(ADD, x, 1)))),
    ),
    inverse=lambda apply, position, result, x: [
        where_defined(apply, COSH, result, given=apply(LE, 0, result))
    ],
    rounding=Rounding(underflows=False),
)
ATANH: Unary = Numeric(
    name="atanh",
    arity=1,
    scalar=math.atanh,
    batch=np.arctanh,
    forward=_atanh,
    backward=undoing(_tanh),
    symbolic=lambda sympy, x: sympy.atanh(x),
    domain=(
        Condition(
            lambda apply, x: apply(AND, apply(LT, -1, x), apply(LT, x, 1)),
            "atanh takes a number strictly between -1 and 1",
        ),
    ),
    inside=(0.0,),
    derivative=lambda apply, result, x: (apply(DIV, 1, apply(SUB, 1, apply(SQUARE, x))),),
    inverse=lambda apply, position, result, x: [where_defined(apply, TANH, result)],
    rounding=Rounding(
        underflows=False,
        relative=lambda x: x.error / (1 - magnitude(x.reach)) / (1 + magnitude(x.reach)),
    ),
)
