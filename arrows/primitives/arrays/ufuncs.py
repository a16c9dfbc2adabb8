"""NumPy's functions that work item by item, and are short formulas in the numeric primitives."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from arrows.failure import Bottom
from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ABS, ADD, DIV, MAX, MIN, MUL, NEG, SUB, TO_REAL
from arrows.primitives.arrays.creation import array
from arrows.primitives.control import truth
from arrows.primitives.elementary import EXP, LOG, LOG1P
from arrows.primitives.fidelity import as_written
from arrows.primitives.logic import AND, EQ, LE, LT, NOT
from arrows.primitives.numbers import classify, round_
from arrows.primitives.operators import elementwise, relation
from arrows.primitives.packed import from_numpy
from arrows.primitives.sequences import items
from arrows.primitives.special import LGAMMA
from arrows.primitives.structures import SCALARS, SYMBOLS, Foreign, bug, has_tag
from arrows.primitives.tensors import item_kind, retagged
from arrows.primitives.vectorized import as_array, itemwise, of_one_kind
from sets.values import Scalar, Tagged, Value, kind_of


def logical(algebra: Algebra, op: Numeric, /, *args: Value) -> Value:
    """`np.logical_and` and its kin."""
    return itemwise(
        algebra, lambda algebra, *xs: algebra.apply(op, *[truth(algebra, x) for x in xs]), *args
    )


def compared(algebra: Algebra, op: Numeric, swapped: bool, a: Value, b: Value, /) -> Value:
    """`np.less` and its kin."""
    return relation(algebra, op, swapped, as_array(algebra, a), as_array(algebra, b))


def without_gaps(algebra: Algebra, x: Value, taken: Value) -> Value:
    """An array of data with ones for its NaNs, which must all be where it is not `taken`."""
    gaps = x.tag if isinstance(x, Tagged) and isinstance(x.tag, Foreign) else None
    if gaps is None or type(gaps.object) is not np.ndarray or gaps.object.dtype.kind != "f":
        return x
    missing = np.isnan(gaps.object)

    def checked(algebra: Algebra, is_taken: Scalar, is_missing: Scalar) -> Scalar:
        unread = algebra.apply(NOT, algebra.apply(AND, is_taken, is_missing))
        algebra.check(unread, Bottom("bug", gaps.problem))
        return unread

    itemwise(algebra, checked, taken, from_numpy(missing))
    return from_numpy(np.where(missing, 1.0, gaps.object))


def where(algebra: Algebra, condition: Value, a: Value, b: Value, /) -> Value:
    def chosen(algebra: Algebra, test: Value, x: Value, y: Value) -> Value:
        return algebra.select(truth(algebra, test), x, y)

    if isinstance(a, SYMBOLS) and isinstance(condition, SCALARS):
        return chosen(algebra, condition, a, b)
    if has_tag(a, Foreign) or has_tag(b, Foreign):
        a = without_gaps(algebra, a, array(algebra, condition, "bool"))
        b = without_gaps(algebra, b, logical(algebra, NOT, condition))
    options = of_one_kind(algebra, [array(algebra, a), array(algebra, b)])
    return retagged(itemwise(algebra, chosen, array(algebra, condition), *options), np.ndarray)


def select(algebra: Algebra, condlist: Value, choicelist: Value, default: Value = 0) -> Value:
    tests, options = items(algebra, condlist), items(algebra, choicelist)
    if not tests or len(tests) != len(options):
        raise bug("np.select takes some conditions, and one choice for each")
    for test, option in zip(reversed(tests), reversed(options), strict=True):
        default = where(algebra, test, option, default)
    return default


def bound(algebra: Algebra, op: Numeric, a: Value, b: Value, /) -> Value:
    """`np.minimum` or `np.maximum`."""
    operands = of_one_kind(algebra, [as_array(algebra, a), as_array(algebra, b)])
    return elementwise(algebra, op, *operands)


def clip(
    algebra: Algebra,
    a: Value,
    a_min: Value = None,
    a_max: Value = None,
    *,
    min: Value = None,
    max: Value = None,
) -> Value:
    for op, limit in ((MAX, a_min), (MAX, min), (MIN, a_max), (MIN, max)):
        a = a if limit is None else bound(algebra, op, a, limit)
    return a


@as_written
def isclose(algebra: Algebra, a: Value, b: Value, rtol: Value = 1e-5, atol: Value = 1e-8) -> Value:
    """NumPy's, whose relative tolerance is of `b` alone."""

    def close(algebra: Algebra, x: Scalar, y: Scalar, relative: Scalar, absolute: Scalar) -> Scalar:
        apply = algebra.apply
        if any(isinstance(z, float) and np.isinf(z) for z in (x, y)):
            return apply(EQ, x, y)
        share = apply(MUL, relative, apply(ABS, y))
        return apply(LE, apply(ABS, apply(SUB, x, y)), apply(ADD, absolute, share))

    return retagged(itemwise(algebra, close, a, b, rtol, atol, infinities=False), np.ndarray)


@as_written
def around(algebra: Algebra, x: Value, /, decimals: Value = 0) -> Value:
    """`np.round`, which keeps the type."""
    return itemwise(algebra, lambda algebra, y: round_(algebra, y, decimals), x)


def sign(algebra: Algebra, x: Value, /) -> Value:
    def of_number(algebra: Algebra, y: Scalar) -> Scalar:
        whole = algebra.apply(SUB, algebra.apply(LT, 0, y), algebra.apply(LT, y, 0))
        return algebra.apply(TO_REAL, whole) if kind_of(y) == "real" else whole

    return itemwise(algebra, of_number, x)


def classified(algebra: Algebra, test: Callable[[float], bool], x: Value, /) -> Value:
    """`np.isfinite`, `isinf` or `isnan`."""
    return itemwise(algebra, lambda algebra, y: classify(algebra, test, y), x)


def reciprocal(algebra: Algebra, x: Value, /) -> Value:
    if item_kind(as_array(algebra, x)) != "real":
        raise bug("np.reciprocal of an integer is an integer: write 1 / x")
    return elementwise(algebra, DIV, 1, x)


def log_expit(algebra: Algebra, x: Value, /) -> Value:
    def of_number(algebra: Algebra, y: Scalar) -> Scalar:
        apply = algebra.apply
        return apply(SUB, apply(MIN, y, 0.0), apply(LOG1P, apply(EXP, apply(NEG, apply(ABS, y)))))

    return itemwise(algebra, of_number, x)


def xlogy(algebra: Algebra, x: Value, y: Value, /) -> Value:
    def of_numbers(algebra: Algebra, a: Scalar, b: Scalar) -> Scalar:
        safe = algebra.select(algebra.apply(EQ, a, 0), 1.0, b)
        assert isinstance(safe, SCALARS)
        return algebra.apply(MUL, a, algebra.apply(LOG, safe))

    return itemwise(algebra, of_numbers, x, y)


def betaln(algebra: Algebra, a: Value, b: Value, /) -> Value:
    def of_numbers(algebra: Algebra, x: Scalar, y: Scalar) -> Scalar:
        apply = algebra.apply
        return apply(
            SUB, apply(ADD, apply(LGAMMA, x), apply(LGAMMA, y)), apply(LGAMMA, apply(ADD, x, y))
        )

    return itemwise(algebra, of_numbers, a, b)
