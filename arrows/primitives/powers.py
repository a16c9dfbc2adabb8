"""The interval rules of exponentials, logarithms and powers."""

from __future__ import annotations

from fractions import Fraction
from functools import reduce

import numpy as np

from arrows.numeric import Array
from arrows.primitives.inversion import Increasing, factor
from sets.intervals import NON_NEGATIVE, ONE, POSITIVE, ZERO, Intervals, anywhere
from sets.rounding import LIBM, arithmetic, quietly
from sets.values import Number

# Up to here a power is also found by multiplying, which leaves exact results exact.
_MOST_FACTORS = 64
_MOST_BITS = 10_000_000

exp = Increasing(np.exp, range=POSITIVE, through=(0.0, 1.0))
log = Increasing(np.log, domain=POSITIVE, through=(1.0, 0.0))


def python_power(base: Number, exponent: Number) -> Number:
    """`base ** exponent`, unless that is an integer or fraction too long to compute."""
    if not isinstance(base, float) and not isinstance(exponent, float):
        digits = max(map(abs, Fraction(base).as_integer_ratio())).bit_length() - 1
        if digits * abs(Fraction(exponent)) > _MOST_BITS:
            raise OverflowError("the result is too large")
    result: Number = base**exponent
    return result


def _by_multiplying(base: Intervals, exponent: Array) -> Intervals:
    """A positive base to whole exponents, by repeated squaring."""
    result, bits = ONE, np.abs(exponent).astype(np.int64)
    while anywhere(bits > 0):
        result = Intervals.where(bits % 2 == 1, base if result is ONE else result * base, result)
        bits = bits >> 1
        if anywhere(bits > 0):
            base = base.square()
    return Intervals.where(exponent < 0, ONE / result, result) if anywhere(exponent < 0) else result


def _of_positive(base: Intervals, exponent: Intervals) -> Intervals:
    """The powers of the positive members of `base`. Their extremes lie at corners."""
    base = base.meet(POSITIVE)
    lows, highs = [], []
    for x in (np.abs(base.lo), base.hi):
        for y in (exponent.lo, exponent.hi):
            value, logarithm_sign = np.power(x, y), np.sign(x - 1) * np.sign(y)
            lows.append(np.maximum(LIBM.below(value), logarithm_sign >= 0))
            highs.append(np.minimum(LIBM.above(value), np.where(logarithm_sign <= 0, 1, np.inf)))
    result = Intervals(reduce(np.minimum, lows), reduce(np.maximum, highs)).meet(POSITIVE)
    n = exponent.lo
    whole = exponent.is_point & (n == np.rint(n)) & (np.abs(n) <= _MOST_FACTORS)
    if anywhere(whole):
        product = _by_multiplying(base, np.where(whole, n, 0))
        result = Intervals.where(whole, result.meet(product), result)
    root = exponent.is_point & (n == 0.5)
    if anywhere(root):
        result = Intervals.where(root, base.sqrt(), result)
    return result.unless(base.is_empty | exponent.is_empty)


def _parities(whole: Intervals) -> tuple[Array, Array]:
    """Where an interval with whole ends is surely one even number, and where one odd number."""
    return whole.is_point & (whole.lo % 2 == 0), whole.is_point & (whole.lo % 2 == 1)


@quietly
def power(base: Intervals, exponent: Intervals) -> Intervals:
    result = _of_positive(base, exponent)
    at_zero = base.contains(0.0)
    if anywhere(at_zero):
        result = result.join(ZERO.unless(~at_zero | exponent.meet(POSITIVE).is_empty))
        result = result.join(ONE.unless(~(at_zero & exponent.contains(0.0))))
    if anywhere(base.lo < 0):
        whole = exponent.integers()
        size, (even, odd) = _of_positive(-base, whole), _parities(whole)
        result = result.join(size.unless(odd)).join((-size).unless(even))
    return result


@arithmetic(outward=True)  # a root of a power has to give the base back
def power_backward(
    result: Intervals, base: Intervals, exponent: Intervals
) -> tuple[Intervals, Intervals]:
    def roots(size: Intervals, degree: Intervals) -> Intervals:
        anything = degree.contains(0.0) & size.contains(1.0)
        return Intervals.where(anything, NON_NEGATIVE, power(size.meet(NON_NEGATIVE), ONE / degree))

    bases = base.meet(roots(result, exponent))
    if anywhere(base.lo < 0):
        whole = exponent.integers()
        even, odd = _parities(whole)
        size = Intervals.where(even, result, Intervals.where(odd, -result, abs(result)))
        bases = bases.join(base.meet(-roots(size, whole)))
    if not exponent.is_point.all():
        exponents = factor(exponent, log(abs(bases)), log(abs(result)))
        exponent = Intervals.where(bases.contains(0.0), exponent, exponents)
    return bases, exponent.unless(bases.is_empty)
