"""The functions of Python, `math`, NumPy and SciPy that a program may call, and their meanings."""

from __future__ import annotations

import inspect
import itertools
import math
import statistics
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, TypeGuard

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
    reductions,
    sequences,
    special,
    structures,
    trigonometric,
)
from arrows.primitives.arithmetic import ABS, ADD, CEIL, FLOOR, MAX, MIN, MUL, ROUND, TRUNC
from arrows.primitives.logic import AND, NOT, OR
from semantics.python import precomputed
from semantics.python.source import outer_variable
from sets.values import Value


class Rule(NamedTuple):
    """`function(algebra, *fixed, *arguments)`."""

    function: Callable[..., Value]
    fixed: tuple[Any, ...]
    iterates: bool = False
    """Whether an argument may be an iterator, such as a `zip`."""
    reads_all: bool = False
    """Whether it reads its first argument to the end, which may then be a generator."""

    @lru_cache(maxsize=1024)  # noqa: B019 (rules are constants)
    def mismatch(self, count: int, keywords: tuple[str, ...]) -> str | None:
        """What is wrong with such a call, if anything."""
        ops = [op for op in self.fixed if isinstance(op, Numeric)]
        if self.function in _APPLIES_ITS_OP and (keywords or count != ops[0].arity):
            return f"it takes {('one argument', 'two arguments')[ops[0].arity - 1]} and no keywords"
        function, fixed = self.function, self.fixed
        if function is arrays.array_method:
            function, fixed = fixed[0], fixed[1:]
        try:
            inspect.signature(function).bind(None, *fixed, *range(count), **dict.fromkeys(keywords))
        except TypeError as error:
            return str(error)
        return None


_APPLIES_ITS_OP = (
    operators.on_numbers,
    operators.elementwise,
    operators.arithmetic,
    arrays.logical,
)


def rule(function: Callable[..., Value], *fixed: object) -> Rule:
    return Rule(function, fixed)


def _reader(function: Callable[..., Value], *fixed: object) -> Rule:
    return Rule(function, fixed, iterates=True, reads_all=True)


def is_unreadable(x: object) -> bool:
    try:
        inspect.signature(x)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return True
    return False


def is_record_class(x: object) -> TypeGuard[type]:
    return isinstance(x, type) and issubclass(x, tuple) and hasattr(x, "_fields")


def records_near(function: Any) -> list[type]:
    """The NamedTuples among a function's globals and closure."""
    enclosed = (outer_variable(function, name, None) for name in function.__code__.co_freevars)
    return [x for x in (*function.__globals__.values(), *enclosed) if is_record_class(x)]


_ARRANGEMENTS = (itertools.combinations, itertools.permutations, itertools.pairwise)
ITERATORS = (zip, enumerate, reversed, itertools.product, *_ARRANGEMENTS)

_RULES: dict[object, Rule] = {
    abs: rule(operators.arithmetic, ABS),
    all: _reader(reductions.quantifier, AND),
    any: _reader(reductions.quantifier, OR),
    bool: rule(numbers.bool_),
    dict: _reader(reductions.dict_),
    divmod: rule(numbers.divmod_),
    enumerate: Rule(sequences.enumerate_, (), iterates=True),
    float: rule(numbers.float_),
    int: rule(numbers.int_),
    len: rule(sequences.length),
    list: _reader(reductions.list_),
    max: _reader(reductions.extreme, MAX),
    min: _reader(reductions.extreme, MIN),
    pow: rule(operators.power),
    range: rule(sequences.range_),
    reversed: rule(sequences.reversed_),
    round: rule(numbers.round_),
    sorted: _reader(reductions.sorted_),
    sum: _reader(reductions.sum_),
    tuple: _reader(reductions.tuple_),
    zip: Rule(sequences.zip_, (), iterates=True),
    itertools.product: Rule(reductions.product, (), iterates=True),
    **{arrange: Rule(reductions.arranged, (arrange,), iterates=True) for arrange in _ARRANGEMENTS},
    Fraction: rule(numbers.fraction),
    math.copysign: rule(numbers.copysign),
    math.dist: rule(numbers.dist),
    math.fabs: rule(numbers.real_valued, ABS),
    math.fmod: rule(numbers.fmod),
    math.fsum: _reader(numbers.fsum),
    math.hypot: rule(numbers.hypot),
    math.isclose: rule(numbers.isclose),
    math.ldexp: rule(numbers.ldexp),
    math.log: rule(numbers.log),
    math.modf: rule(numbers.modf),
    math.pow: rule(numbers.pow_),
    math.prod: _reader(reductions.prod),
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
    statistics.fmean: _reader(arrays.sample_mean),
    statistics.mean: _reader(arrays.sample_mean),
    statistics.median: rule(arrays.median),
}

for _module in (elementary, hyperbolic, special, trigonometric):
    for _op in vars(_module).values():
        if isinstance(_op, Numeric) and hasattr(math, _op.name):
            _RULES.setdefault(getattr(math, _op.name), rule(operators.on_numbers, _op))
            _ufunc = getattr(np, _op.name, None) or getattr(
                scipy_special, _op.name.replace("lgamma", "gammaln")
            )
            _RULES.setdefault(_ufunc, rule(operators.elementwise, _op))
for _op in (CEIL, FLOOR, TRUNC):
    _RULES[getattr(math, _op.name)] = rule(operators.on_numbers, _op)
    _RULES[getattr(np, _op.name)] = rule(numbers.real_valued, _op)
for _count in (math.comb, math.factorial, math.gcd, math.isqrt, math.lcm, math.perm):
    _RULES[_count] = rule(numbers.counting, _count)
for _test in (math.isfinite, math.isinf, math.isnan):
    _RULES[_test] = _RULES[getattr(np, _test.__name__)] = rule(numbers.classify, _test)
for _functions, _factor in (
    ((math.degrees, np.degrees, np.rad2deg), 180 / math.pi),
    ((math.radians, np.radians, np.deg2rad), math.pi / 180),
):
    _RULES |= dict.fromkeys(_functions, rule(numbers.scaled, _factor))
_RULES |= {function: rule(precomputed.on_constants, function) for function in precomputed.FUNCTIONS}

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
_RULES |= {getattr(np, name): how for name, how in _ARRAY_FUNCTIONS.items()}

METHODS = {
    **{n: rule(arrays.array_method, h.function, *h.fixed) for n, h in _ARRAY_FUNCTIONS.items()},
    **{view: rule(reductions.dict_view, view) for view in ("items", "keys", "values")},
    "_replace": rule(structures.replaced),
    "astype": rule(arrays.array_method, arrays.array),
    "copy": rule(arrays.copy),
    "count": rule(reductions.count),
    "get": rule(reductions.get),
    "index": rule(reductions.find),
    "to_numpy": rule(arrays.array_method, arrays.array),
    "tolist": rule(arrays.array_method, arrays.tolist),
}

_BY_IDENTITY = {id(function): how for function, how in _RULES.items()}


def rule_for(function: object) -> Rule | None:
    return _BY_IDENTITY.get(id(function))


def dtype_name(x: object) -> str | None:
    names = {"float": (float, np.float64), "int": (int, np.int64), "bool": (bool, np.bool_)}
    return next((name for name, types in names.items() if any(x is t for t in types)), None)
