"""Python's operators, which mean one thing on numbers, and others on arrays and sequences."""

from __future__ import annotations

import math
from collections.abc import Callable

from arrows.failure import Failure, NeedsConstant
from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ABS, ADD, MUL, NEG, POW, SQUARE, SUB
from arrows.primitives.control import compared_fields, connect, equal, holds_of
from arrows.primitives.fidelity import OnDoubles
from arrows.primitives.folding import overflow
from arrows.primitives.logic import AND, EQ, LE, LT, NE, NOT, OR
from arrows.primitives.sequences import items, known_integer
from arrows.primitives.structures import (
    SCALARS,
    SYMBOLS,
    Instance,
    allowed_length,
    bug,
    class_of,
    describe,
    extended,
    has_tag,
    is_array,
    is_record,
    number,
    stored_items,
    tagged,
)
from arrows.primitives.tensors import from_items, is_numeric, kinds_in, shape, tag_of
from arrows.primitives.tensors import leaves as leaves
from arrows.primitives.vectorized import aligned, itemwise
from sets.values import Kind, OneOf, Scalar, Tagged, Value, kind_of

_MOST_BITS = 100_000
_ON_BOOLEANS: dict[Numeric, Numeric | None] = {ADD: OR, MUL: AND, ABS: AND, SUB: None, NEG: None}
"""What NumPy's arithmetic is on booleans, where it does not count with them as Python's does."""


def on_numbers(algebra: Algebra, op: Numeric, *args: Value) -> Scalar:
    """A function of the `math` module."""
    return algebra.apply(op, *[number(x, op.name) for x in args])


def elementwise(algebra: Algebra, op: Numeric, *args: Value) -> Value:
    """A NumPy ufunc."""

    def on_scalars(algebra: Algebra, *args: Value) -> Scalar:
        scalars = [number(x, op.name) for x in args]
        if op in _ON_BOOLEANS and all(kind_of(x) == "bool" for x in scalars):
            if (connective := _ON_BOOLEANS[op]) is None:
                raise bug("NumPy does not subtract booleans: multiply them by 1 first")
            return connect(algebra, connective, scalars)
        try:
            result = algebra.apply(op, *scalars)
        except Failure:
            if isinstance(algebra, OnDoubles) or (infinity := overflow(op, scalars)) is None:
                raise
            return infinity
        if isinstance(result, float) and math.isnan(result):
            raise bug(f"this {op.name} of an infinity is not a number")
        return result

    return itemwise(algebra, on_scalars, *args)


def arithmetic(algebra: Algebra, op: Numeric, *args: Value) -> Value:
    """`a + b` and its kin."""
    scalars = [x for x in args if isinstance(x, SCALARS)]
    if len(scalars) == len(args):
        result = algebra.apply(op, *scalars)
        if isinstance(result, float) and math.isnan(result):
            raise bug(f"this {op.name} of an infinity is not a number")
        return result
    if any(map(is_array, args)):
        return elementwise(algebra, op, *args)
    if any(map(is_record, args)):
        raise bug(
            f"cannot {op.name} {' and '.join(map(describe, args))} here: a NamedTuple is no "
            "vector, so work field by field, or give it the operator and write that out"
        )
    if op is ADD and (joined := _concatenate(*args)) is not None:
        return joined
    if op is MUL and scalars:
        sequence = args[1] if args[0] is scalars[0] else args[0]
        if (found := stored_items(sequence)) is not None:
            role = f"* repeats {describe(sequence)} (np.array scales it), so its count"
            times = known_integer(algebra, scalars[0], role)
            allowed_length(times * len(found))
            return Tagged(list, found * times) if tagged(sequence, list) else found * times
    advice = ""
    if any(stored_items(x) is not None for x in args):
        advice = "; for elementwise arithmetic, use np.array or a comprehension"
    elif any(x is None for x in args):
        advice = "; does a function lack a `return`?"
    raise bug(f"type error: cannot {op.name} {' and '.join(map(describe, args))}{advice}")


def _concatenate(a: Value, b: Value) -> Value:
    """None if they are not sequences of one type."""
    if isinstance(a, str) and isinstance(b, str):
        allowed_length(len(a) + len(b))
        return a + b
    if tagged(a, list) and tagged(b, list):
        return extended(a, b.fields)
    front, back = stored_items(a), stored_items(b)
    if front is None or back is None or tagged(a, list) or tagged(b, list):
        return None
    allowed_length(len(front) + len(back))
    return front + back


def power(algebra: Algebra, base: Value, exponent: Value, /) -> Value:
    if type(exponent) is int and exponent == 2:
        return arithmetic(algebra, SQUARE, base)
    bits = base.bit_length() - 1 if isinstance(base, int) and base else 0
    if isinstance(exponent, int) and bits * exponent > _MOST_BITS:
        raise bug(f"this power is past the limit of {_MOST_BITS:,} bits")
    return arithmetic(algebra, POW, base, exponent)


def positive(algebra: Algebra, x: Value) -> Value:
    return x if is_array(x) else algebra.apply(MUL, number(x, "unary +"), 1)


def bitwise(algebra: Algebra, op: Numeric, *args: Value) -> Value:
    """`&`, `|` and `^` on booleans, and `~` on arrays of them."""

    def on_booleans(algebra: Algebra, *scalars: Scalar) -> Scalar:
        if any(kind_of(x) != "bool" for x in scalars):
            raise bug("&, | and ^ take booleans: write `and`, `or`, or ** for a power")
        return algebra.apply(op, *scalars)

    if op is NOT and not is_array(args[0]):
        raise bug("~ negates only an array of booleans: write `not`")
    if not all(isinstance(x, SCALARS) or is_array(x) for x in args):
        raise bug(f"type error: cannot combine {' and '.join(map(describe, args))} bit by bit")
    return itemwise(algebra, on_booleans, *args)


def relation(algebra: Algebra, op: Numeric, swapped: bool, a: Value, b: Value) -> Value:
    """`a < b`, `a <= b`, `a == b` or `a != b`; `swapped` for `>` and `>=`."""
    if swapped:
        a, b = b, a
    if isinstance(a, SCALARS) and isinstance(b, SCALARS):
        return algebra.apply(op, a, b)
    if is_array(a) or is_array(b):
        if isinstance(a, SYMBOLS) or isinstance(b, SYMBOLS):
            return _with_symbol(algebra, op, a, b)
        return elementwise(algebra, op, a, b)
    if op is EQ or op is NE:
        same = equal(algebra, a, b)
        return same if op is EQ else algebra.apply(NOT, same)
    return precedes(algebra, op, a, b)


def _with_symbol(algebra: Algebra, op: Numeric, a: Value, b: Value) -> Value:
    """`names == "Ann"`, for an array of strings."""
    array = a if is_array(a) else b
    pairs = aligned([a, b], shape(array))
    results = [relation(algebra, op, False, x, y) for x, y in pairs]
    return from_items(results, shape(array), tag_of(array))


def decision(algebra: Algebra, op: Numeric, swapped: bool, a: Value, b: Value) -> Value:
    """A `relation` that has to be one boolean."""
    result = relation(algebra, op, swapped, a, b)
    if is_array(result):
        raise bug("comparing an array gives an array: write all(...) or any(...) around it")
    return result


def precedes(algebra: Algebra, op: Numeric, a: Value, b: Value) -> Scalar:
    """Python's order, for LT or LE: that of numbers, of strings, or of sequences item by item."""
    if isinstance(a, SCALARS) and isinstance(b, SCALARS):
        return algebra.apply(op, a, b)
    if isinstance(a, OneOf):
        return holds_of(algebra, a, lambda option: precedes(algebra, op, option, b))
    if isinstance(b, OneOf):
        return holds_of(algebra, b, lambda option: precedes(algebra, op, a, option))
    if isinstance(a, str) and isinstance(b, str):
        return a <= b if op is LE else a < b
    if has_tag(a, Instance) and has_tag(b, Instance) and class_of(a) is class_of(b):
        if not getattr(a.tag, "is_ordered", False):
            problem = f"a program can order {describe(a)} only if it is a dataclass(order=True)"
            raise NeedsConstant(f"{problem}: compare its fields")
        a, b = compared_fields(a), compared_fields(b)
    xs, ys = stored_items(a), stored_items(b)
    if xs is None or ys is None or tagged(a, list) != tagged(b, list) or is_array(a) or is_array(b):
        raise bug(f"type error: {describe(a)} and {describe(b)} have no order")
    ties = []
    for x, y in zip(xs, ys, strict=False):
        ties.append(equal(algebra, x, y))
        if ties[-1] is False:
            break
    result = algebra.apply(op, len(xs), len(ys))
    for tie, x, y in reversed(list(zip(ties, xs, ys, strict=False))):
        if tie is not True:
            later = connect(algebra, AND, (tie, result))
            result = connect(algebra, OR, (precedes(algebra, LT, x, y), later))
    return result


def in_place(algebra: Algebra, operation: Callable[..., Value], *args: Value) -> Value:
    """The new value of `a` after `a += b` and its kin, which differ from `a + b` on containers."""
    *fixed, a, b = args
    if tagged(a, list) and is_array(b):
        raise bug("+= of a list and an array: write xs.extend(array), or xs = xs + array")
    if tagged(a, list) and fixed == [ADD]:
        return extended(a, tuple(items(algebra, b)))
    result = operation(algebra, *fixed, a, b)
    if is_array(a) and (shape(a) != shape(result) or not kinds_in(result) <= _fitting(a)):
        raise NeedsConstant("an array keeps its shape and type under +=: write `x = x + y`")
    return result


def _fitting(array: Value) -> set[Kind]:
    """The kinds that an array can store."""
    kinds = kinds_in(array)
    return {"bool"} if kinds == {"bool"} else {"bool", "int", *kinds}


def has_reals(x: Value) -> bool:
    return is_numeric(x) and "real" in kinds_in(x)
