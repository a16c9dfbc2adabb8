"""Python's operators, which mean one thing on numbers, and others on arrays and sequences."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from arrows.failure import NeedsConstant
from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, MUL, NEG, POW, SQUARE, SUB, TO_REAL
from arrows.primitives.control import connect, equal, holds_of
from arrows.primitives.indexing import shape
from arrows.primitives.logic import AND, EQ, LE, LT, NE, NOT, OR
from arrows.primitives.sequences import items, known_integer
from arrows.primitives.structures import (
    SCALARS,
    Series,
    allowed_length,
    bug,
    describe,
    extended,
    is_array,
    is_record,
    number,
    stored_items,
    tagged,
)
from sets.values import OneOf, Scalar, Tagged, Value, kind_of

_MOST_BITS = 100_000


def leaves(x: Value) -> list[Value]:
    """The numbers of an array, or the one number."""
    if not is_array(x):
        return [x]
    return [leaf for row in x.fields for leaf in leaves(row)]


def as_array(algebra: Algebra, x: Value) -> Value:
    """What NumPy makes of nested sequences: a block of numbers of one kind."""
    if isinstance(x, SCALARS) or is_array(x):
        return x
    rows = stored_items(x)
    if rows is None:
        raise bug(f"type error: expected a number or an array, not {describe(x)}")
    array = Tagged(np.ndarray, tuple(as_array(algebra, row) for row in rows))
    if len(set(map(shape, array.fields))) > 1:
        raise bug("the rows of an array must have one length")
    return of_one_kind(algebra, array)


def of_one_kind(algebra: Algebra, array: Value) -> Value:
    kinds = {kind_of(number(leaf, "an array")) for leaf in leaves(array)}
    if len(kinds) < 2:
        return array
    kind = "real" if "real" in kinds else "int"

    def widened(x: Scalar) -> Scalar:
        if kind_of(x) == kind:
            return x
        return algebra.apply(TO_REAL, x) if kind == "real" else algebra.apply(ADD, x, 0)

    return broadcast(algebra, widened, array)


def broadcast(algebra: Algebra, f: Callable[..., Value], *args: Value) -> Value:
    """`f` of numbers, taken over arrays by NumPy's rules."""
    if all(isinstance(x, SCALARS) for x in args):
        return f(*args)
    arrays = [as_array(algebra, x) for x in args]
    shapes = [shape(x) for x in arrays]
    try:
        result = np.broadcast_shapes(*shapes)
    except ValueError:
        raise bug(f"arrays of shapes {' and '.join(map(str, shapes))} do not match") from None
    allowed_length(int(np.prod(result)))
    series = [x for x in arrays if isinstance(x, Tagged) and isinstance(x.tag, Series)]
    if len(series) > 1 and any(x.tag != Series(True) or shape(x) != result for x in series):
        raise bug("pandas would align these Series by label: write series.to_numpy()")

    def along_first_axis(x: Value, sizes: tuple[int, ...]) -> Sequence[Value]:
        if not isinstance(x, Tagged) or len(sizes) < len(result):
            return [x] * result[0]
        return x.fields if sizes[0] == result[0] else x.fields * result[0]

    rows = zip(*map(along_first_axis, arrays, shapes), strict=True)
    tag = series[0].tag if series else np.ndarray
    return Tagged(tag, tuple([broadcast(algebra, f, *row) for row in rows]))


def on_numbers(algebra: Algebra, op: Numeric, *args: Value) -> Scalar:
    """A function of the `math` module."""
    return algebra.apply(op, *[number(x, op.name) for x in args])


def elementwise(algebra: Algebra, op: Numeric, *args: Value) -> Value:
    """A NumPy ufunc."""

    def on_scalars(*scalars: Scalar) -> Scalar:
        if op in (ADD, SUB, NEG) and all(kind_of(x) == "bool" for x in scalars):
            raise bug("NumPy does not count with booleans: multiply them by 1 first")
        return algebra.apply(op, *scalars)

    return broadcast(algebra, on_scalars, *args)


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

    def on_booleans(*scalars: Scalar) -> Scalar:
        if any(kind_of(x) != "bool" for x in scalars):
            raise bug("&, | and ^ take booleans: write `and`, `or`, or ** for a power")
        return algebra.apply(op, *scalars)

    if op is NOT and not is_array(args[0]):
        raise bug("~ negates only an array of booleans: write `not`")
    if not all(isinstance(x, SCALARS) or is_array(x) for x in args):
        raise bug(f"type error: cannot combine {' and '.join(map(describe, args))} bit by bit")
    return broadcast(algebra, on_booleans, *args)


def relation(algebra: Algebra, op: Numeric, swapped: bool, a: Value, b: Value) -> Value:
    """`a < b`, `a <= b`, `a == b` or `a != b`; `swapped` for `>` and `>=`."""
    if swapped:
        a, b = b, a
    if isinstance(a, SCALARS) and isinstance(b, SCALARS):
        return algebra.apply(op, a, b)
    if is_array(a) or is_array(b):
        return elementwise(algebra, op, a, b)
    if op is EQ or op is NE:
        same = equal(algebra, a, b)
        return same if op is EQ else algebra.apply(NOT, same)
    return precedes(algebra, op, a, b)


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
    if is_array(a) and (shape(a) != shape(result) or (has_reals(result) and not has_reals(a))):
        raise NeedsConstant("an array keeps its shape and type under +=: write `x = x + y`")
    return result


def has_reals(x: Value) -> bool:
    return any(isinstance(leaf, SCALARS) and kind_of(leaf) == "real" for leaf in leaves(x))
