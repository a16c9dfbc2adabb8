"""Truth, equality, and the primitives that stop a run."""

from __future__ import annotations

import operator
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable
from enum import EnumMeta
from typing import Any

from arrows.failure import Bottom, NeedsConstant
from arrows.numeric import Numeric
from arrows.primitive import Algebra, Primitive
from arrows.primitives.logic import AND, EQ, LT, NE, OR
from arrows.primitives.structures import (
    SCALARS,
    Builtin,
    Deferred,
    Deque,
    Foreign,
    Instance,
    Members,
    SpecialKeys,
    View,
    bug,
    class_of,
    describe,
    has_tag,
    is_array,
    is_record,
    keys_of,
    tagged,
)
from sets.values import OneOf, Scalar, Symbol, Tagged, Unknown, Value, kind_of

UNUSED = Tagged("unused", ())
"""Fills a place that a flag beside it keeps from being read, so any value may stand in for it."""

_FOR_SEQUENCES = "write all(...) or any(...) around it, or test its len(...)"
_REJECTED = Bottom("rejected", "this constraint does not hold")


def is_unused(value: Value) -> bool:
    return isinstance(value, Tagged) and value.tag == UNUSED.tag


def connect(algebra: Algebra, op: Numeric, conditions: Iterable[Scalar]) -> Scalar:
    """The AND or the OR of any number of booleans. It stops at one that is known to decide it."""
    result: Scalar = op is AND
    for condition in conditions:
        if isinstance(condition, Unknown):
            known = not isinstance(result, Unknown)
            result = condition if known else algebra.apply(op, result, condition)
        elif bool(condition) == (op is OR):
            return op is OR
    return result


def holds_of(algebra: Algebra, symbol: OneOf, test: Callable[[Symbol], Scalar]) -> Scalar:
    """Whether `test` holds of the option that `symbol` stands for."""
    cases = (
        connect(algebra, AND, (algebra.apply(EQ, symbol.code, code), test(option)))
        for code, option in enumerate(symbol.options)
    )
    return connect(algebra, OR, cases)


def truth(algebra: Algebra, x: Value) -> Scalar:
    """Python's `bool(x)`."""
    if isinstance(x, SCALARS):
        return x if kind_of(x) == "bool" else algebra.apply(NE, x, 0)
    if isinstance(x, OneOf):
        return holds_of(algebra, x, bool)
    if not isinstance(x, Tagged):
        return bool(x)
    if is_array(x):
        raise bug("an array is neither true nor false: write all(...) or any(...) around it")
    if isinstance(x.tag, Deferred):
        return truth(algebra, x.tag.asked(algebra, x, bool))
    if isinstance(x.tag, Foreign):
        try:
            return bool(x.tag.object)
        except (TypeError, ValueError) as error:
            raise bug(str(error)) from None
    if x.tag is range:
        start, stop, step = range_fields(x)
        return algebra.apply(LT, start, stop) if step > 0 else algebra.apply(LT, stop, start)
    if isinstance(x.tag, Instance) and hasattr(x.tag.kind, "__len__"):
        raise NeedsConstant(f"the truth of {describe(x)} is its length: write len(...) > 0")
    return isinstance(x.tag, EnumMeta | Instance) or bool(x.fields)


def range_fields(value: Tagged) -> tuple[Scalar, Scalar, int]:
    start, stop, step = value.fields
    assert isinstance(start, SCALARS) and isinstance(stop, SCALARS)
    if not isinstance(step, int):
        raise NeedsConstant("the step of a range must not be random")
    return start, stop, step


def equal(algebra: Algebra, a: Value, b: Value) -> Scalar:
    """Python's `a == b`, where that is one boolean."""
    if isinstance(a, SCALARS) and isinstance(b, SCALARS):
        return algebra.apply(EQ, a, b)
    if is_array(a) or is_array(b):
        raise bug("== on an array gives an array: write all(...) or any(...) around it")
    if isinstance(a, OneOf):
        return holds_of(algebra, a, lambda option: equal(algebra, option, b))
    if isinstance(b, OneOf):
        return equal(algebra, b, a)
    if tagged(a, range) and tagged(b, range):
        raise NeedsConstant("ranges cannot be compared: write list(...) around each")
    if all(map(_has_its_own_equality, (a, b))) or has_tag(a, Foreign) or has_tag(b, Foreign):
        raise NeedsConstant(f"a program cannot compare {describe(a)} with {describe(b)} here")
    if has_tag(a, Instance) and has_tag(b, Instance) and class_of(a) is class_of(b):
        return equal(algebra, compared_fields(a), compared_fields(b))
    pairs = _corresponding(_as_tuple(a), _as_tuple(b))
    if pairs is None:
        return isinstance(a, str | None) and isinstance(b, str | None) and a == b
    return connect(algebra, AND, (equal(algebra, x, y) for x, y in pairs))


def _has_its_own_equality(x: Value) -> bool:
    """Two Counters are equal though one has more zeros, and two views of values are never equal."""
    tag = x.tag if isinstance(x, Tagged) else None
    return isinstance(tag, View | Members) or (isinstance(tag, SpecialKeys) and tag.kind is Counter)


def compared_fields(x: Tagged) -> Value:
    assert isinstance(x.tag, Instance)
    if x.tag.compared is None or not set(x.tag.compared) <= set(x.tag.names):
        raise NeedsConstant(
            f"a program cannot tell one {x.tag.kind.__name__} from another: compare their fields"
        )
    return tuple(x.fields[x.tag.names.index(name)] for name in x.tag.compared)


def _is_ordered(x: Tagged) -> bool:
    return isinstance(x.tag, SpecialKeys) and x.tag.kind is OrderedDict


def _as_tuple(value: Value) -> Value:
    return value.fields if is_record(value) else value


def _corresponding(a: Value, b: Value) -> Iterable[tuple[Value, Value]] | None:
    """The parts that must be equal, or None unless these are containers of one shape."""
    if isinstance(a, Tagged) and isinstance(b, Tagged):
        keys, others = keys_of(a), keys_of(b)
        if keys != others and _is_ordered(a) and _is_ordered(b):
            return None
        if keys is not None and others is not None and set(keys) == set(others):
            entries = dict(zip(others, b.fields, strict=True))
            return zip(a.fields, (entries[key] for key in keys), strict=True)
        alike = a.tag == b.tag or (has_tag(a, Deque) and has_tag(b, Deque))
        return _corresponding(a.fields, b.fields) if alike else None
    if isinstance(a, tuple) and isinstance(b, tuple) and len(a) == len(b):
        return zip(a, b, strict=True)
    return None


def is_constant(algebra: Algebra, constant: bool | None, x: Value) -> Scalar:
    """`x is None`, `x is True` or `x is False`."""
    if isinstance(x, Tagged) and isinstance(x.tag, Deferred):
        return truth(algebra, x.tag.asked(algebra, x, operator.is_, constant))
    if constant is None:
        return holds_of(algebra, x, lambda s: s is None) if isinstance(x, OneOf) else x is None
    if isinstance(x, Unknown) and x.kind != "bool":
        # It may stand for a boolean on some runs and a number on others.
        raise NeedsConstant(f"`is {constant}` cannot test a random number: write == {constant}")
    return isinstance(x, SCALARS) and kind_of(x) == "bool" and algebra.apply(EQ, x, constant)


def is_pythons_constant(algebra: Algebra, constant: bool | None, x: Value) -> Scalar:
    """The same, for what may be one of NumPy's booleans, which is neither True nor False."""
    if constant is not None and isinstance(x, SCALARS) and kind_of(x) == "bool":
        raise NeedsConstant(f"a boolean of NumPy's never `is {constant}`: write == {constant}")
    return is_constant(algebra, constant, x)


def identical(algebra: Algebra, a: Value, b: Value) -> Scalar:
    """`a is b`, which has a meaning for the members of an Enum."""
    if any(isinstance(x, Tagged) and isinstance(x.tag, EnumMeta) for x in (a, b)):
        return equal(algebra, a, b)
    raise NeedsConstant("`is` compares with None, True, False or a member of an Enum: write ==")


class Check(Primitive[Any, None]):
    """None for a true value, and `otherwise` for a false one."""

    def __init__(self, name: str, otherwise: Bottom) -> None:
        self.name, self.otherwise = name, otherwise

    def evaluate(self, algebra: Algebra, x: Value, /) -> None:
        algebra.check(truth(algebra, x), self.otherwise)


class Require(Check):
    """It takes no container, since `require([x > 0 for x in xs])` would constrain nothing."""

    def evaluate(self, algebra: Algebra, x: Value, /) -> None:
        if not isinstance(x, SCALARS):
            advice = "does a function lack a `return`?" if x is None else _FOR_SEQUENCES
            raise bug(f"type error: require takes a boolean, not {describe(x)}: {advice}")
        super().evaluate(algebra, x)


class Assert(Check):
    def __init__(self, message: str) -> None:
        super().__init__("assert", Bottom("bug", message))


def if_assigned(algebra: Algebra, name: str, assigned: Value, value: Value) -> Value:
    """Read a variable that some paths leave without a value."""
    unassigned = Bottom("bug", f"`{name}` is read before it has a value")
    algebra.check(truth(algebra, assigned), unassigned)
    return value


REQUIRE = Require("require", _REJECTED)
TRUTH = Builtin(truth, 1)
