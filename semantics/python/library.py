"""The functions of Python and its standard library that a program may call, and their meanings."""

from __future__ import annotations

import inspect
import itertools
import math
import statistics
from fractions import Fraction
from typing import Any, TypeGuard

import numpy as np

from arrows.numeric import Numeric
from arrows.primitives import (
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
from arrows.primitives.arithmetic import ABS, CEIL, FLOOR, MAX, MIN, TRUNC
from arrows.primitives.logic import AND, OR
from semantics.python import numpy_library, precomputed
from semantics.python.rules import Rule, reader, rule
from semantics.python.source import outer_variable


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
    all: reader(reductions.quantifier, AND),
    any: reader(reductions.quantifier, OR),
    bool: rule(numbers.bool_),
    dict: reader(reductions.dict_),
    divmod: rule(numbers.divmod_),
    enumerate: Rule(sequences.enumerate_, (), iterates=True),
    float: rule(numbers.float_),
    int: rule(numbers.int_),
    len: rule(sequences.length),
    list: reader(reductions.list_),
    max: reader(reductions.extreme, MAX),
    min: reader(reductions.extreme, MIN),
    pow: rule(operators.power),
    range: rule(sequences.range_),
    reversed: rule(sequences.reversed_),
    round: rule(numbers.round_),
    sorted: reader(reductions.sorted_),
    sum: reader(reductions.sum_),
    tuple: reader(reductions.tuple_),
    zip: Rule(sequences.zip_, (), iterates=True),
    itertools.product: Rule(reductions.product, (), iterates=True),
    **{arrange: Rule(reductions.arranged, (arrange,), iterates=True) for arrange in _ARRANGEMENTS},
    Fraction: rule(numbers.fraction),
    math.copysign: rule(numbers.copysign),
    math.dist: rule(numbers.dist),
    math.fabs: rule(numbers.real_valued, ABS),
    math.fmod: rule(numbers.fmod),
    math.fsum: reader(numbers.fsum),
    math.hypot: rule(numbers.hypot),
    math.isclose: rule(numbers.isclose),
    math.ldexp: rule(numbers.ldexp),
    math.log: rule(numbers.log),
    math.modf: rule(numbers.modf),
    math.pow: rule(numbers.pow_),
    math.prod: reader(reductions.prod),
    statistics.fmean: reader(arrays.sample_mean),
    statistics.mean: reader(arrays.sample_mean),
    statistics.median: rule(arrays.median),
}

for _module in (elementary, hyperbolic, special, trigonometric):
    for _op in vars(_module).values():
        if isinstance(_op, Numeric) and hasattr(math, _op.name):
            _RULES.setdefault(getattr(math, _op.name), rule(operators.on_numbers, _op))
for _op in (CEIL, FLOOR, TRUNC):
    _RULES[getattr(math, _op.name)] = rule(operators.on_numbers, _op)
for _count in (math.comb, math.factorial, math.gcd, math.isqrt, math.lcm, math.perm):
    _RULES[_count] = rule(numbers.counting, _count)
for _test in (math.isfinite, math.isinf, math.isnan):
    _RULES[_test] = rule(numbers.classify, _test)
_RULES[math.degrees] = rule(numbers.scaled, 180 / math.pi)
_RULES[math.radians] = rule(numbers.scaled, math.pi / 180)
_RULES |= {function: rule(precomputed.on_constants, function) for function in precomputed.FUNCTIONS}
_RULES |= numpy_library.RULES

METHODS = {
    **numpy_library.METHODS,
    **{view: rule(reductions.dict_view, view) for view in ("items", "keys", "values")},
    "_replace": rule(structures.replaced),
    "copy": rule(arrays.copy),
    "count": rule(reductions.count),
    "get": rule(reductions.get),
    "index": rule(reductions.find),
}

_BY_IDENTITY = {id(function): how for function, how in _RULES.items()}


def rule_for(function: object) -> Rule | None:
    return _BY_IDENTITY.get(id(function))


def dtype_name(x: object) -> str | None:
    names = {"float": (float, np.float64), "int": (int, np.int64), "bool": (bool, np.bool_)}
    return next((name for name, types in names.items() if any(x is t for t in types)), None)
