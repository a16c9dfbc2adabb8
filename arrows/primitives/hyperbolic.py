"""The hyperbolic functions and their inverses."""

from __future__ import annotations

import math

import numpy as np

from arrows.numeric import Condition, Numeric
from arrows.primitives.inversion import Increasing, undoing, with_size
from arrows.primitives.logic import AND, LE, LT
from sets.intervals import NON_NEGATIVE, Intervals

_FROM_ONE = Intervals(1.0, np.inf, hi_open=True)
_WITHIN_ONE = Intervals(-1.0, 1.0, True, True)

_sinh = Increasing(np.sinh)
_asinh = Increasing(np.arcsinh)
_cosh = Increasing(np.cosh, domain=NON_NEGATIVE, range=_FROM_ONE, through=(0.0, 1.0))
_acosh = Increasing(np.arccosh, domain=_FROM_ONE, range=NON_NEGATIVE, through=(1.0, 0.0))
_tanh = Increasing(np.tanh, range=_WITHIN_ONE)
_atanh = Increasing(np.arctanh, domain=_WITHIN_ONE)

SINH = Numeric(
    name="sinh",
    arity=1,
    scalar=math.sinh,
    batch=np.sinh,
    forward=_sinh,
    backward=undoing(_asinh),
    symbolic=lambda sympy, x: sympy.sinh(x),
)
COSH = Numeric(
    name="cosh",
    arity=1,
    scalar=math.cosh,
    batch=np.cosh,
    forward=lambda x: _cosh(abs(x)),
    backward=lambda result, x: (with_size(x, _acosh(result)),),
    symbolic=lambda sympy, x: sympy.cosh(x),
)
TANH = Numeric(
    name="tanh",
    arity=1,
    scalar=math.tanh,
    batch=np.tanh,
    forward=_tanh,
    backward=undoing(_atanh),
    symbolic=lambda sympy, x: sympy.tanh(x),
)
ASINH = Numeric(
    name="asinh",
    arity=1,
    scalar=math.asinh,
    batch=np.arcsinh,
    forward=_asinh,
    backward=undoing(_sinh),
    symbolic=lambda sympy, x: sympy.asinh(x),
)
ACOSH = Numeric(
    name="acosh",
    arity=1,
    scalar=math.acosh,
    batch=np.arccosh,
    forward=_acosh,
    backward=undoing(_cosh),
    symbolic=lambda sympy, x: sympy.acosh(x),
    domain=(Condition(lambda apply, x: apply(LE, 1, x), "acosh takes a number of at least 1"),),
)
ATANH = Numeric(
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
)
