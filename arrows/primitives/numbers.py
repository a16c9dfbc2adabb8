"""Python's functions of numbers that are short formulas in the numeric primitives."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce

from arrows.failure import NeedsConstant
from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import (
    ABS,
    ADD,
    DIV,
    FLOORDIV,
    MAX,
    MOD,
    MUL,
    NEG,
    POW,
    ROUND,
    SUB,
    TO_REAL,
    TRUNC,
)
from arrows.primitives.control import connect, truth
from arrows.primitives.elementary import EXP, HYPOT, LOG, LOG1P
from arrows.primitives.fidelity import OnDoubles, as_written, sign_bit
from arrows.primitives.logic import EQ, LE, LT, OR
from arrows.primitives.operators import elementwise, on_numbers
from arrows.primitives.reductions import is_known, sum_
from arrows.primitives.sequences import items, known_integer
from arrows.primitives.special import ERFC
from arrows.primitives.structures import bug, number
from sets.values import Number, Scalar, Unknown, Value

_LARGEST_COUNT = 10_000
_PI = Fraction("3.141592653589793238462643383279502884197")
"""Far closer than a double, so that a rounding bound sees the error of a constant made from it."""


def bool_(algebra: Algebra, x: Value = False, /) -> Scalar:
    return truth(algebra, x)


def int_(algebra: Algebra, x: Value = 0, /) -> Scalar:
    return algebra.apply(TRUNC, number(x, "int"))


def float_(algebra: Algebra, x: Value = 0.0, /) -> Scalar:
    if isinstance(x, str) and x.lower().lstrip("+-") in ("inf", "infinity"):
        return float(x)
    return algebra.apply(TO_REAL, number(x, "float"))


def as_python(algebra: Algebra, function: Callable[..., Number], *args: Value) -> Number:
    """A function that a program can apply to constants alone."""
    if not is_known(args):
        raise NeedsConstant(f"{function.__name__} takes values that are not random")
    try:
        return function(*args)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise bug(f"{function.__name__}: {error}") from None


def fraction(algebra: Algebra, numerator: Value = 0, denominator: Value = None) -> Scalar:
    if denominator is None:
        return as_python(algebra, Fraction, numerator)
    if isinstance(numerator, Unknown) or isinstance(denominator, Unknown):
        return on_numbers(algebra, DIV, numerator, denominator)
    return as_python(algebra, Fraction, numerator, denominator)


def counting(algebra: Algebra, function: Callable[..., int], *args: Value) -> Number:
    """`math.factorial` and its kin. A random argument takes each of its values in turn."""
    counts = [known_integer(algebra, x, f"an argument of {function.__name__}") for x in args]
    if function in (math.factorial, math.comb, math.perm) and any(
        n > _LARGEST_COUNT for n in counts[-1:]
    ):
        raise bug(f"{function.__name__} is limited to {_LARGEST_COUNT:,}: use math.lgamma")
    return as_python(algebra, function, *counts)


@as_written
def round_(algebra: Algebra, x: Value, /, ndigits: Value = None) -> Scalar:
    x = number(x, "round")
    if ndigits is None:
        return algebra.apply(ROUND, x)
    digits = known_integer(algebra, ndigits, "the number of digits")
    if isinstance(x, float) and isinstance(algebra, OnDoubles) and math.isfinite(x):
        return algebra.apply(TO_REAL, as_python(algebra, round, Fraction(x), digits))
    if not isinstance(x, Unknown):
        return as_python(algebra, round, x, digits)
    if digits >= 0 and x.kind != "real":
        return x
    if abs(digits) > 300:
        raise bug("the number of digits must be between -300 and 300")
    there, back = (MUL, DIV) if digits >= 0 else (DIV, MUL)
    scale = 10 ** abs(digits)
    return algebra.apply(back, algebra.apply(ROUND, algebra.apply(there, x, scale)), scale)


@as_written
def logaddexp(algebra: Algebra, a: Value, b: Value, /) -> Value:
    gap = elementwise(algebra, NEG, elementwise(algebra, ABS, elementwise(algebra, SUB, a, b)))
    excess = elementwise(algebra, LOG1P, elementwise(algebra, EXP, gap))
    return elementwise(algebra, ADD, elementwise(algebra, MAX, a, b), excess)


def normal_cdf(algebra: Algebra, x: Value, /) -> Value:
    tail = elementwise(algebra, ERFC, elementwise(algebra, DIV, x, -math.sqrt(2)))
    return elementwise(algebra, DIV, tail, 2)


def divmod_(algebra: Algebra, a: Value, b: Value, /) -> Value:
    return on_numbers(algebra, FLOORDIV, a, b), on_numbers(algebra, MOD, a, b)


def real_valued(algebra: Algebra, op: Numeric, x: Value, /) -> Value:
    """`np.floor` and its kin, which give floats."""
    return elementwise(algebra, TO_REAL, elementwise(algebra, op, x))


def pow_(algebra: Algebra, base: Value, exponent: Value, /) -> Scalar:
    return on_numbers(algebra, POW, float_(algebra, base), exponent)


@as_written
def log(algebra: Algebra, x: Value, base: Value = None, /) -> Scalar:
    natural = on_numbers(algebra, LOG, x)
    return natural if base is None else algebra.apply(DIV, natural, on_numbers(algebra, LOG, base))


@as_written
def hypot(algebra: Algebra, *coordinates: Value) -> Value:
    padded = (*coordinates, 0.0, 0.0)[: max(2, len(coordinates))]
    return reduce(lambda a, b: on_numbers(algebra, HYPOT, a, b), padded)


@as_written
def dist(algebra: Algebra, p: Value, q: Value, /) -> Value:
    xs, ys = items(algebra, p), items(algebra, q)
    if len(xs) != len(ys):
        raise bug("the two points differ in their number of coordinates")
    return hypot(algebra, *(on_numbers(algebra, SUB, *pair) for pair in zip(xs, ys, strict=True)))


@as_written
def fsum(algebra: Algebra, iterable: Value, /) -> Value:
    terms = tuple(items(algebra, iterable))
    if is_known(terms) and not isinstance(algebra, OnDoubles):
        return as_python(algebra, math.fsum, terms)
    return sum_(algebra, terms, 0.0)


@as_written
def copysign(algebra: Algebra, x: Value, y: Value, /) -> Value:
    size, y = on_numbers(algebra, ABS, float_(algebra, x)), number(y, "copysign")
    negative = sign_bit(algebra, y) if isinstance(y, Unknown) else math.copysign(1, y) < 0
    return algebra.select(negative, algebra.apply(NEG, size), size)


@as_written
def fmod(algebra: Algebra, x: Value, y: Value, /) -> Value:
    sizes = on_numbers(algebra, ABS, x), on_numbers(algebra, ABS, y)
    return copysign(algebra, algebra.apply(MOD, *sizes), x)


@as_written
def modf(algebra: Algebra, x: Value, /) -> Value:
    whole = float_(algebra, int_(algebra, x))
    return on_numbers(algebra, SUB, x, whole), whole


@as_written
def ldexp(algebra: Algebra, x: Value, exponent: Value, /) -> Value:
    return on_numbers(algebra, MUL, x, pow_(algebra, 2.0, exponent))


@as_written
def degrees(algebra: Algebra, x: Value, /) -> Value:
    return elementwise(algebra, MUL, x, algebra.apply(TO_REAL, 180 / _PI))


@as_written
def radians(algebra: Algebra, x: Value, /) -> Value:
    return elementwise(algebra, MUL, x, algebra.apply(TO_REAL, _PI / 180))


@as_written
def isclose(
    algebra: Algebra, a: Value, b: Value, *, rel_tol: Value = 1e-9, abs_tol: Value = 0.0
) -> Scalar:
    if any(isinstance(x, float) and math.isinf(x) for x in (a, b)):
        return on_numbers(algebra, EQ, a, b)
    gap = algebra.apply(ABS, on_numbers(algebra, SUB, a, b))
    size = algebra.apply(MAX, on_numbers(algebra, ABS, a), on_numbers(algebra, ABS, b))
    tolerances = on_numbers(algebra, MUL, rel_tol, size), abs_tol
    return connect(algebra, OR, [on_numbers(algebra, LE, gap, limit) for limit in tolerances])


def classify(algebra: Algebra, test: Callable[[float], bool], x: Value, /) -> Scalar:
    """`math.isfinite`, `isinf` or `isnan`. What depends on a draw is a real number."""
    x = number(x, test.__name__)
    if isinstance(x, Unknown):
        finite = algebra.apply(LT, algebra.apply(ABS, x), math.inf)
        return test is not math.isnan and algebra.apply(EQ, finite, test is math.isfinite)
    return test(x if isinstance(x, float) else 0.0)


@as_written
def expit(algebra: Algebra, x: Value, /) -> Value:
    odds_against = elementwise(algebra, EXP, elementwise(algebra, NEG, x))
    return elementwise(algebra, DIV, 1, elementwise(algebra, ADD, 1, odds_against))


@as_written
def logit(algebra: Algebra, p: Value, /) -> Value:
    odds = elementwise(algebra, DIV, p, elementwise(algebra, SUB, 1, p))
    return elementwise(algebra, LOG, odds)
