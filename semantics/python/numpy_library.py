"""The functions of NumPy and SciPy that a program may call on random values."""

from __future__ import annotations

import math

import numpy as np
from scipy import special as scipy_special

from arrows.numeric import Numeric
from arrows.primitives import (
    arithmetic,
    arrays,
    elementary,
    hyperbolic,
    numbers,
    operators,
    special,
    trigonometric,
)
from arrows.primitives.arithmetic import ABS, ADD, CEIL, FLOOR, MAX, MIN, MUL, ROUND, TRUNC
from arrows.primitives.logic import AND, NOT, OR
from semantics.python.rules import Rule, rule

RULES: dict[object, Rule] = {
    np.abs: rule(operators.elementwise, ABS),
    np.allclose: rule(arrays.allclose),
    np.arange: rule(arrays.arange),
    np.array: rule(arrays.array),
    np.asarray: rule(arrays.array),
    np.clip: rule(arrays.clip),
    np.concatenate: rule(arrays.concatenate),
    np.count_nonzero: rule(arrays.count_nonzero),
    np.diff: rule(arrays.diff),
    np.empty: rule(arrays.filled, 0.0),
    np.fabs: rule(numbers.real_valued, ABS),
    np.float64: rule(numbers.float_),
    np.full: rule(arrays.full),
    np.isclose: rule(arrays.isclose),
    np.linalg.norm: rule(arrays.norm),
    np.linspace: rule(arrays.linspace),
    np.log: rule(operators.elementwise, elementary.LOG),
    np.logical_and: rule(arrays.logical, AND),
    np.logical_not: rule(arrays.logical, NOT),
    np.logical_or: rule(arrays.logical, OR),
    np.maximum: rule(arrays.bound, MAX),
    np.median: rule(arrays.median),
    np.minimum: rule(arrays.bound, MIN),
    np.ones: rule(arrays.filled, 1.0),
    np.power: rule(operators.elementwise, arithmetic.POW),
    np.int64: rule(numbers.int_),
    np.logaddexp: rule(numbers.logaddexp),
    np.ones_like: rule(arrays.filled_like, 1),
    np.zeros_like: rule(arrays.filled_like, 0),
    np.rint: rule(numbers.real_valued, ROUND),
    np.round: rule(numbers.around),
    scipy_special.ndtr: rule(numbers.normal_cdf),
    np.sign: rule(numbers.sign),
    np.sort: rule(arrays.sort),
    np.square: rule(operators.elementwise, arithmetic.SQUARE),
    np.where: rule(arrays.where),
    np.zeros: rule(arrays.filled, 0.0),
    scipy_special.expit: rule(numbers.expit),
    scipy_special.logit: rule(numbers.logit),
}

for _module in (elementary, hyperbolic, special, trigonometric):
    for _op in vars(_module).values():
        if isinstance(_op, Numeric) and hasattr(math, _op.name):
            _ufunc = getattr(np, _op.name, None) or getattr(
                scipy_special, _op.name.replace("lgamma", "gammaln")
            )
            RULES.setdefault(_ufunc, rule(operators.elementwise, _op))
for _op in (CEIL, FLOOR, TRUNC):
    RULES[getattr(np, _op.name)] = rule(numbers.real_valued, _op)
for _test in (math.isfinite, math.isinf, math.isnan):
    RULES[getattr(np, _test.__name__)] = rule(numbers.classify, _test)
RULES |= dict.fromkeys((np.degrees, np.rad2deg), rule(numbers.scaled, 180 / math.pi))
RULES |= dict.fromkeys((np.radians, np.deg2rad), rule(numbers.scaled, math.pi / 180))

_ARRAY_FUNCTIONS = {
    "all": rule(arrays.reduce, AND),
    "any": rule(arrays.reduce, OR),
    "argmax": rule(arrays.arg_extreme, MAX),
    "argmin": rule(arrays.arg_extreme, MIN),
    "cumsum": rule(arrays.cumsum),
    "dot": rule(arrays.dot),
    "max": rule(arrays.reduce, MAX),
    "mean": rule(arrays.mean),
    "min": rule(arrays.reduce, MIN),
    "prod": rule(arrays.reduce, MUL),
    "std": rule(arrays.std),
    "sum": rule(arrays.reduce, ADD),
    "var": rule(arrays.var),
}
RULES |= {getattr(np, name): how for name, how in _ARRAY_FUNCTIONS.items()}

METHODS = {
    **{n: rule(arrays.array_method, h.function, *h.fixed) for n, h in _ARRAY_FUNCTIONS.items()},
    "astype": rule(arrays.array_method, arrays.array),
    "to_numpy": rule(arrays.array_method, arrays.array),
    "tolist": rule(arrays.array_method, arrays.tolist),
}
