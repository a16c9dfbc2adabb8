"""The functions of Python and its standard library that a program may call, and their meanings."""

from __future__ import annotations

import bisect
import copy
import dataclasses
import inspect
import itertools
import math
import operator
import statistics
import sys
from collections import deque
from collections.abc import Callable
from fractions import Fraction
from types import BuiltinMethodType
from typing import Any

import numpy as np

from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives import (
    arrays,
    changes,
    elementary,
    hyperbolic,
    mappings,
    numbers,
    operators,
    reductions,
    sequences,
    special,
    structures,
    trigonometric,
)
from arrows.primitives.arithmetic import ABS, ADD, CEIL, DIV, FLOOR, MAX, MIN, MUL, POW, SUB, TRUNC
from arrows.primitives.arrays import axes, ordering
from arrows.primitives.logic import AND, OR
from semantics.python import instances, numpy_library, refusals, series
from semantics.python.constants import Method
from semantics.python.operations import Operation, always, never, on_numbers
from semantics.python.purity import is_pure
from semantics.python.rules import Rule, reader, rule
from sets.values import Unknown, Value


def is_unreadable(x: object) -> bool:
    try:
        inspect.signature(x)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return True
    return False


def _fraction(algebra: Algebra, numerator: Value = 0, denominator: Value = None) -> Value:
    """A denominator that is itself a Fraction tells the tape that the quotient is exact."""
    if isinstance(numerator, Unknown) and isinstance(denominator, int | None):
        denominator = Fraction(1 if denominator is None else denominator)
    return numbers.fraction(algebra, numerator, denominator)


def _spread(algebra: Algebra, formula: Callable[..., Value], ddof: int, data: Value, /) -> Value:
    return formula(algebra, tuple(sequences.items(algebra, data)), ddof=ddof)


def _bisect(algebra: Algebra, side: str, a: Value, x: Value) -> Value:
    return ordering.searchsorted(algebra, a, structures.number(x, "bisect"), side)


def _same(algebra: Algebra, x: Value, /) -> Value:
    return x


_ARRANGEMENTS = (itertools.combinations, itertools.permutations, itertools.pairwise)
ITERATORS = (
    zip,
    enumerate,
    reversed,
    itertools.accumulate,
    itertools.chain,
    itertools.product,
    *_ARRANGEMENTS,
)

RULES: dict[object, Rule] = {
    abs: rule(operators.arithmetic, ABS),
    all: reader(reductions.quantifier, AND),
    any: reader(reductions.quantifier, OR),
    bool: rule(numbers.bool_),
    dict: reader(mappings.dict_),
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
    set: reader(mappings.set_),
    sorted: reader(reductions.sorted_),
    sum: reader(reductions.sum_),
    tuple: reader(reductions.tuple_),
    zip: Rule(sequences.zip_, (), iterates=True),
    itertools.product: Rule(reductions.product, (), iterates=True),
    **{arrange: Rule(reductions.arranged, (arrange,), iterates=True) for arrange in _ARRANGEMENTS},
    Fraction: rule(_fraction),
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
    statistics.pstdev: reader(_spread, axes.std, 0),
    statistics.pvariance: reader(_spread, axes.var, 0),
    statistics.stdev: reader(_spread, axes.std, 1),
    statistics.variance: reader(_spread, axes.var, 1),
    operator.add: rule(operators.arithmetic, ADD),
    operator.mul: rule(operators.arithmetic, MUL),
    operator.sub: rule(operators.arithmetic, SUB),
    operator.truediv: rule(operators.arithmetic, DIV),
    itertools.chain: Rule(reductions.chain, (), iterates=True),
    bisect.bisect_left: rule(_bisect, "left"),
    bisect.bisect_right: rule(_bisect, "right"),
    copy.copy: rule(_same),
    copy.deepcopy: rule(_same),
    dataclasses.replace: rule(instances.replaced),
    deque: reader(changes.deque),
}

for _module in (elementary, hyperbolic, special, trigonometric):
    for _op in vars(_module).values():
        if isinstance(_op, Numeric) and hasattr(math, _op.name):
            RULES.setdefault(getattr(math, _op.name), rule(operators.on_numbers, _op))
for _op in (CEIL, FLOOR, TRUNC):
    RULES[getattr(math, _op.name)] = rule(operators.on_numbers, _op)
for _count in (math.comb, math.factorial, math.gcd, math.isqrt, math.lcm, math.perm):
    RULES[_count] = rule(numbers.counting, _count)
for _test in (math.isfinite, math.isinf, math.isnan):
    RULES[_test] = rule(numbers.classify, _test)
RULES[math.degrees] = rule(numbers.degrees)
RULES[math.radians] = rule(numbers.radians)
RULES |= numpy_library.RULES

METHODS = {
    **numpy_library.METHODS,
    **{view: rule(mappings.view, view) for view in ("items", "keys", "values")},
    "_replace": rule(structures.replaced),
    "abs": rule(arrays.array_method, operators.elementwise, ABS),
    **{
        name: rule(arrays.array_method, operators.elementwise, op)
        for name, op in {"add": ADD, "sub": SUB, "mul": MUL, "div": DIV, "pow": POW}.items()
    },
    "between": rule(series.between),
    "_asdict": rule(mappings.of_record),
    "head": rule(series.end, "head"),
    "tail": rule(series.end, "tail"),
    "idxmax": rule(series.label_of, MAX),
    "idxmin": rule(series.label_of, MIN),
    "map": rule(series.looked_up),
    "median": rule(arrays.array_method, arrays.median),
    "quantile": rule(arrays.array_method, ordering.quantile),
    "to_list": numpy_library.METHODS["tolist"],
    "copy": rule(changes.copy),
    "count": rule(reductions.count),
    "get": rule(mappings.get),
    "index": rule(reductions.find),
}

_BY_IDENTITY = {id(function): how for function, how in RULES.items()}


def rule_for(function: object) -> Rule | None:
    if isinstance(function, BuiltinMethodType):  # `np.add.outer` is a new object each time
        return RULES.get(function)
    return _BY_IDENTITY.get(id(function))


_SERIES = rule(series.constructed)
_LAZY = (zip, enumerate, reversed)
"""Their rules serve for constants too, and leave a long range as it is."""
_EXACT = (*_LAZY, len, range, list, tuple, dict, bool, *ITERATORS)
_EXACT_METHODS = ("_asdict", "_replace", "copy", "get", "items", "keys", "values")


def has_operation(function: object) -> bool:
    return rule_for(function) is not None or is_pure(function)


def operation_for(function: Any, consumed: bool = False) -> Operation:
    is_series = function is getattr(sys.modules.get("pandas"), "Series", _SERIES)
    how = _SERIES if is_series else rule_for(function)
    real = function if is_pure(function) and not any(function is f for f in _LAZY) else None
    is_exact = always if any(function is f for f in _EXACT) else never
    is_simple = any(function is f for f in (abs, min, max))
    if is_simple or (how is not None and how.function is operators.on_numbers):
        is_exact = on_numbers
    return Operation(real, how, is_exact, refusals.of_random_operands(function), consumed)


def method_named(name: str, consumed: bool = False) -> Operation:
    is_exact = always if name in _EXACT_METHODS else never
    return Operation(Method(name), METHODS.get(name), is_exact, refusals.of_method(name), consumed)


def reads_iterators(function: object) -> bool:
    """NumPy and pandas take an iterator for one object, where Python's own functions read it."""
    home = getattr(function, "__module__", None) or ""
    return function in (np.fromiter, Method("join")) or home.lstrip("_") in sys.stdlib_module_names


def may_stop_early(function: object) -> bool:
    """Such as `islice`, which would leave the rest of a generator unrun."""
    return getattr(function, "__module__", None) == "itertools"


def dtype_name(x: object) -> str | None:
    names = {"float": (float, np.float64), "int": (int, np.int64), "bool": (bool, np.bool_)}
    return next((name for name, types in names.items() if any(x is t for t in types)), None)
