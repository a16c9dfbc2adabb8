"""The functions of NumPy and SciPy that a program may call on random values."""

from __future__ import annotations

import math

import numpy as np
from scipy import special as scipy_special

from arrows.array_ops import UFUNCS
from arrows.numeric import Numeric
from arrows.primitives import elementary, hyperbolic, numbers, operators, special, trigonometric
from arrows.primitives.arithmetic import (
    ABS,
    ADD,
    CEIL,
    DIV,
    FLOOR,
    FLOORDIV,
    MAX,
    MIN,
    MOD,
    MUL,
    NEG,
    POW,
    ROUND,
    SQUARE,
    SUB,
    TRUNC,
)
from arrows.primitives.arrays import (
    axes,
    creation,
    linalg,
    ordering,
    products,
    rearranging,
    signals,
    ufuncs,
)
from arrows.primitives.logic import AND, EQ, LE, LT, NE, NOT, OR
from semantics.python.rules import Rule, rule

_UFUNCS: dict[object, Numeric] = {
    np.abs: ABS,
    np.add: ADD,
    np.divide: DIV,
    np.floor_divide: FLOORDIV,
    np.log: elementary.LOG,
    np.mod: MOD,
    np.multiply: MUL,
    np.negative: NEG,
    np.power: POW,
    np.square: SQUARE,
    np.subtract: SUB,
}
for _module in (elementary, hyperbolic, special, trigonometric):
    for _op in vars(_module).values():
        if isinstance(_op, Numeric) and hasattr(math, _op.name):
            _name = _op.name.replace("lgamma", "gammaln")
            _UFUNCS[getattr(np, _name, None) or getattr(scipy_special, _name)] = _op

_ALSO_METHODS = {
    "all": rule(axes.reduce, AND),
    "any": rule(axes.reduce, OR),
    "argmax": rule(ordering.arg_extreme, MAX),
    "argmin": rule(ordering.arg_extreme, MIN),
    "clip": rule(ufuncs.clip),
    "cumprod": rule(axes.cumulative, MUL),
    "cumsum": rule(axes.cumulative, ADD),
    "max": rule(axes.reduce, MAX),
    "mean": rule(axes.mean),
    "min": rule(axes.reduce, MIN),
    "prod": rule(axes.reduce, MUL),
    "repeat": rule(rearranging.repeat),
    "round": rule(ufuncs.around),
    "std": rule(axes.std),
    "sum": rule(axes.reduce, ADD),
    "take": rule(rearranging.take),
    "trace": rule(products.trace),
    "var": rule(axes.var),
}

VIEW_METHODS = ("diagonal", "ravel", "reshape", "squeeze", "swapaxes", "transpose")
_VIEWS_BY_MOVING = (
    *(getattr(np, name) for name in VIEW_METHODS),
    *(np.broadcast_to, np.expand_dims, np.flip, np.moveaxis),
)
VIEWS = (
    *_VIEWS_BY_MOVING,
    *(np.array_split, np.atleast_1d, np.atleast_2d, np.diag, np.einsum, np.split),
    np.linalg.matrix_power,
)
"""Their results may share memory with their arguments."""

RULES: dict[object, Rule] = {
    **{ufunc: rule(operators.elementwise, op) for ufunc, op in _UFUNCS.items()},
    **{getattr(np, name): how for name, how in _ALSO_METHODS.items()},
    **{move: rule(rearranging.moved, move) for move in (*_VIEWS_BY_MOVING, np.delete, np.roll)},
    **{join: rule(rearranging.joined, join) for join in (np.concatenate, np.stack)},
    **{join: rule(rearranging.stacked, join) for join in (np.column_stack, np.hstack, np.vstack)},
    **{part: rule(rearranging.padded, part) for part in (np.tril, np.triu)},
    **{getattr(np, what): rule(creation.measured, what) for what in ("ndim", "shape", "size")},
    **{getattr(np, op.name): rule(numbers.real_valued, op) for op in (CEIL, FLOOR, TRUNC)},
    **{f.accumulate: rule(axes.accumulated, op) for op, f in UFUNCS.items() if op not in (AND, OR)},
    **{f.outer: rule(products.table, _UFUNCS[f]) for f in (np.add, np.multiply, np.subtract)},
    **{lift: rule(rearranging.at_least, lift) for lift in (np.atleast_1d, np.atleast_2d)},
    **{cut: rule(rearranging.split, cut) for cut in (np.array_split, np.split)},
    np.allclose: rule(axes.allclose),
    np.amax: rule(axes.reduce, MAX),
    np.amin: rule(axes.reduce, MIN),
    np.append: rule(rearranging.append),
    np.arange: rule(creation.arange),
    np.argsort: rule(ordering.argsort),
    np.around: rule(ufuncs.around),
    np.array: rule(creation.array),
    np.array_equal: rule(axes.array_equal),
    np.asarray: rule(creation.array),
    np.average: rule(axes.average),
    np.bincount: rule(ordering.bincount),
    np.convolve: rule(signals.convolve),
    np.copy: rule(creation.array),
    np.corrcoef: rule(signals.corrcoef),
    np.count_nonzero: rule(axes.count_nonzero),
    np.cov: rule(signals.cov),
    np.cross: rule(products.cross),
    np.deg2rad: rule(numbers.radians),
    np.degrees: rule(numbers.degrees),
    np.diag: rule(rearranging.padded, np.diag),
    np.diff: rule(signals.diff),
    np.digitize: rule(ordering.digitize),
    np.dot: rule(products.dot),
    np.einsum: rule(products.einsum),
    np.empty: rule(creation.filled, 0.0),
    np.empty_like: rule(creation.filled_like, 0),
    np.equal: rule(ufuncs.compared, EQ, False),
    np.fabs: rule(numbers.real_valued, ABS),
    np.float64: rule(numbers.float_),
    np.full: rule(creation.full),
    np.full_like: rule(creation.full_like),
    np.greater: rule(ufuncs.compared, LT, True),
    np.greater_equal: rule(ufuncs.compared, LE, True),
    np.inner: rule(products.inner),
    np.insert: rule(rearranging.insert),
    np.int64: rule(numbers.int_),
    np.interp: rule(ordering.interp),
    np.isclose: rule(ufuncs.isclose),
    np.isfinite: rule(ufuncs.classified, math.isfinite),
    np.isin: rule(ordering.isin),
    np.isinf: rule(ufuncs.classified, math.isinf),
    np.isnan: rule(ufuncs.classified, math.isnan),
    np.less: rule(ufuncs.compared, LT, False),
    np.less_equal: rule(ufuncs.compared, LE, False),
    np.linalg.cholesky: rule(linalg.cholesky),
    np.linalg.det: rule(linalg.det),
    np.linalg.inv: rule(linalg.inv),
    np.linalg.matrix_power: rule(linalg.matrix_power),
    np.linalg.norm: rule(axes.norm),
    np.linalg.slogdet: rule(linalg.slogdet),
    np.linalg.solve: rule(linalg.solve),
    np.linspace: rule(creation.linspace),
    np.logaddexp: rule(numbers.logaddexp),
    np.logical_and: rule(ufuncs.logical, AND),
    np.logical_not: rule(ufuncs.logical, NOT),
    np.logical_or: rule(ufuncs.logical, OR),
    np.logical_xor: rule(ufuncs.logical, NE),
    np.matmul: rule(products.numpy_matmul),
    np.maximum: rule(ufuncs.bound, MAX),
    np.median: rule(ordering.median),
    np.minimum: rule(ufuncs.bound, MIN),
    np.not_equal: rule(ufuncs.compared, NE, False),
    np.ones: rule(creation.filled, 1.0),
    np.ones_like: rule(creation.filled_like, 1),
    np.outer: rule(products.outer),
    np.pad: rule(rearranging.pad),
    np.percentile: rule(ordering.percentile),
    np.polyval: rule(products.polyval),
    np.ptp: rule(axes.ptp),
    np.quantile: rule(ordering.quantile),
    np.rad2deg: rule(numbers.degrees),
    np.radians: rule(numbers.radians),
    np.reciprocal: rule(ufuncs.reciprocal),
    np.rint: rule(numbers.real_valued, ROUND),
    np.searchsorted: rule(ordering.searchsorted),
    np.select: rule(ufuncs.select),
    np.sign: rule(ufuncs.sign),
    np.sort: rule(ordering.sort),
    np.tile: rule(rearranging.tile),
    np.trapezoid: rule(signals.trapezoid),
    np.where: rule(ufuncs.where),
    np.zeros: rule(creation.filled, 0.0),
    np.zeros_like: rule(creation.filled_like, 0),
    scipy_special.betaln: rule(ufuncs.betaln),
    scipy_special.expit: rule(numbers.expit),
    scipy_special.log_expit: rule(ufuncs.log_expit),
    scipy_special.log_softmax: rule(axes.log_softmax),
    scipy_special.logit: rule(numbers.logit),
    scipy_special.logsumexp: rule(axes.logsumexp),
    scipy_special.ndtr: rule(numbers.normal_cdf),
    scipy_special.softmax: rule(axes.softmax),
    scipy_special.xlogy: rule(ufuncs.xlogy),
}

_METHODS = {
    **_ALSO_METHODS,
    **{n: rule(rearranging.moved, getattr(np.ndarray, n)) for n in (*VIEW_METHODS, "flatten")},
    "argsort": rule(ordering.argsort),
    "astype": rule(creation.astype),
    "dot": rule(products.matmul),
    "to_numpy": rule(creation.array),
    "tolist": rule(creation.tolist),
}
METHODS = {
    **{
        name: rule(creation.array_method, how.function, *how.fixed)
        for name, how in _METHODS.items()
    },
    "item": rule(creation.item),
}
