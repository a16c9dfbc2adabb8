"""The ends of sums, products and quotients of intervals, rounded outward, and which are open."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sets.ends import Ends, anywhere, both, choose, either, pick
from sets.rounding import Array, add_up, divide_up, multiply_up, quietly


class Fields(NamedTuple):
    lo: Array
    hi: Array
    lo_open: Array
    hi_open: Array


@quietly
def add(a: Ends, b: Ends) -> Fields:
    lo, hi = -add_up(-a.lo, -b.lo), add_up(a.hi, b.hi)
    return Fields(lo, hi, either(a.lo_open, b.lo_open), either(a.hi_open, b.hi_open))


@quietly
def multiply(a: Ends, b: Ends) -> Fields:
    (lo, lo_open), (hi, hi_open) = _top_of_product(_negated(a), b), _top_of_product(a, b)
    if anywhere(either(both(lo_open, lo == 0), both(hi_open, hi == 0))):
        reaches_zero = either(_holds_zero(a), _holds_zero(b))
        lo_open = both(lo_open, ~both(reaches_zero, lo == 0))
        hi_open = both(hi_open, ~both(reaches_zero, hi == 0))
    return Fields(-lo, hi, lo_open, hi_open)


@quietly
def divide(a: Ends, b: Ends) -> Fields:
    """For a positive divisor."""
    (lo, lo_open), (hi, hi_open) = _top_of_ratio(_negated(a), b), _top_of_ratio(a, b)
    return Fields(-lo, hi, lo_open, hi_open)


def _negated(x: Ends) -> Ends:
    return Fields(-x.hi, -x.lo, x.hi_open, x.lo_open)


def _holds_zero(x: Ends) -> Array:
    return both(pick(x.lo_open, x.lo < 0, x.lo <= 0), pick(x.hi_open, x.hi > 0, x.hi >= 0))


def _end(x: Ends, high: Array) -> tuple[Array, Array]:
    end = x.lo if x.lo is x.hi else choose(high, x.hi, x.lo)
    return end, pick(high, x.hi_open, x.lo_open)


def _top_of_product(a: Ends, b: Ends) -> tuple[Array, Array]:
    """The upper end of a·b, and whether it is open unless it is zero."""
    x, x_open = _end(a, either(b.lo >= 0, both(b.hi > 0, a.hi > 0)))
    y, y_open = _end(b, x > 0)
    top, is_open = multiply_up(x, y), either(x_open, y_open)
    both_straddle = both(both(a.lo < 0, a.hi > 0), both(b.lo < 0, b.hi > 0))
    if not anywhere(both_straddle):
        return top, is_open
    rival = np.where(both_straddle, multiply_up(a.lo, b.lo), -np.inf)
    rival_open = either(a.lo_open, b.lo_open)
    if is_open is not rival_open:
        is_open = both(either(top < rival, is_open), either(rival < top, rival_open))
    return np.maximum(top, rival), is_open


def _top_of_ratio(a: Ends, b: Ends) -> tuple[Array, Array]:
    """The upper end of a/b for positive b, and whether it is open."""
    y, y_open = _end(b, ~(a.hi > 0))
    return divide_up(a.hi, y), either(a.hi_open, both(y_open, a.hi != 0))
