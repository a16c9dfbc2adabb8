"""Images and preimages on spans. The commonest primitives have a short cut here; the others,
and users' own, go through their rigorous rules."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from arrows.numeric import Numeric
from arrows.primitives.arithmetic import ABS, ADD, DIV, MAX, MIN, MUL, NEG, SQUARE, SUB, TO_REAL
from arrows.primitives.elementary import EXP, LOG, SQRT
from arrows.primitives.logic import AND, EQ, LE, LT, NE, NOT, OR, SELECT
from drbayes.engine.spans import (
    EVERYTHING,
    INF,
    ONE,
    ZERO,
    End,
    Span,
    choose,
    disjoint,
    just_above,
    just_below,
    least,
    most,
    negated,
    product,
    quotient,
)
from sets.intervals import Intervals
from sets.rounding import LARGEST


class Rule(NamedTuple):
    forward: Callable[..., Span]
    backward: Callable[[Span, Sequence[Span], int], Span]
    """Where one argument, by position, must lie for the result to be in the span."""
    rounds: bool = False
    cost: int = 1
    """Beside that of a short cut."""


def _add(a: Span, b: Span) -> Span:
    return a[0] + b[0], a[1] + b[1]


def _sub(a: Span, b: Span) -> Span:
    return a[0] - b[1], a[1] - b[0]


def _abs(a: Span) -> Span:
    return most(most(a[0], -a[1]), ZERO), most(-a[0], a[1])


def _square(a: Span) -> Span:
    lo, hi = _abs(a)
    return lo * lo, hi * hi


def _sqrt(a: Span) -> Span:
    return np.sqrt(most(a[0], ZERO)), np.sqrt(most(a[1], ZERO))


def _log(a: Span) -> Span:
    return np.log(most(a[0], ZERO)), np.log(most(a[1], ZERO))


def _exp(a: Span) -> Span:
    return np.exp(a[0]), np.exp(a[1])


def _with_magnitude(size: Span, a: Span) -> Span:
    small, large = size
    return choose(a[0] <= -small, -large, small), choose(a[1] >= small, large, -small)


def _lesser(a: Span, b: Span) -> Span:
    return least(a[0], b[0]), least(a[1], b[1])


def _greater(a: Span, b: Span) -> Span:
    return most(a[0], b[0]), most(a[1], b[1])


def _from_lesser(result: Span, args: Sequence[Span], i: int) -> Span:
    return result[0], choose(args[1 - i][0] > result[1], result[1], INF)


def _from_greater(result: Span, args: Sequence[Span], i: int) -> Span:
    return choose(args[1 - i][1] < result[0], result[0], -INF), result[1]


def _not(a: Span) -> Span:
    return ONE - a[1], ONE - a[0]


def _select(test: Span, then: Span, otherwise: Span) -> Span:
    true, false = test[0] > 0, test[1] < 1
    lo, hi = least(then[0], otherwise[0]), most(then[1], otherwise[1])
    return (
        choose(true, then[0], choose(false, otherwise[0], lo)),
        choose(true, then[1], choose(false, otherwise[1], hi)),
    )


def _from_select(result: Span, args: Sequence[Span], i: int) -> Span:
    """Of an arm. The test is left to `Computed.backward`, which knows the arms' kinds."""
    taken = args[0][0] > 0 if i == 1 else args[0][1] < 1
    return choose(taken, result[0], -INF), choose(taken, result[1], INF)


def _unchanged(x: End) -> End:
    return x


def _ordering(strict: bool, atoms: bool) -> Rule:
    """`<` or `<=`. Which it is matters only if the two sides can be equal."""
    below, above = (just_below, just_above) if atoms else (_unchanged, _unchanged)

    def forward(a: Span, b: Span) -> Span:
        return (a[1] < b[0], a[0] < b[1]) if strict else (a[1] <= b[0], a[0] <= b[1])

    def backward(result: Span, args: Sequence[Span], i: int) -> Span:
        lo, hi = args[1 - i]
        less, more = result[0] > 0, result[1] < 1
        if i == 1:
            less, more = more, less
        if strict == (i == 0):
            return choose(more, lo, -INF), choose(less, below(hi), INF)
        return choose(more, above(lo), -INF), choose(less, hi, INF)

    return Rule(forward, backward)


def _equal(a: Span, b: Span) -> Span:
    return (a[0] >= b[1]) & (a[1] <= b[0]), ~disjoint(a, b)


def _from_equal(result: Span, args: Sequence[Span], i: int) -> Span:
    this, (lo, hi) = args[i], args[1 - i]
    same, excluded = result[0] > 0, (result[1] < 1) & (lo == hi)
    return (
        choose(same, lo, choose(excluded & (this[0] == lo), just_above(lo), -INF)),
        choose(same, hi, choose(excluded & (this[1] == hi), just_below(hi), INF)),
    )


_SHORT_CUTS = {
    ADD: Rule(_add, lambda r, args, i: _sub(r, args[1 - i]), True),
    SUB: Rule(_sub, lambda r, args, i: _sub(args[0], r) if i else _add(r, args[1]), True),
    MUL: Rule(product, lambda r, args, i: quotient(r, args[1 - i]), True),
    DIV: Rule(
        quotient, lambda r, args, i: quotient(args[0], r) if i else product(r, args[1]), True
    ),
    NEG: Rule(negated, lambda r, args, i: negated(r)),
    ABS: Rule(_abs, lambda r, args, i: _with_magnitude(r, args[0])),
    SQUARE: Rule(_square, lambda r, args, i: _with_magnitude(_sqrt(r), args[0]), True),
    SQRT: Rule(_sqrt, lambda r, args, i: _square(r), True),
    EXP: Rule(_exp, lambda r, args, i: _log(r), True),
    LOG: Rule(_log, lambda r, args, i: _exp(r), True),
    TO_REAL: Rule(lambda a: a, lambda r, args, i: r),
    MIN: Rule(_lesser, _from_lesser),
    MAX: Rule(_greater, _from_greater),
    AND: Rule(_lesser, _from_lesser),
    OR: Rule(_greater, _from_greater),
    NOT: Rule(_not, lambda r, args, i: _not(r)),
    SELECT: Rule(_select, _from_select),
    EQ: Rule(_equal, _from_equal),
    NE: Rule(lambda a, b: _not(_equal(a, b)), lambda r, args, i: _from_equal(_not(r), args, i)),
}


def as_intervals(span: Span) -> Intervals:
    return Intervals.closed(least(span[0] * ONE, LARGEST), most(span[1] * ONE, -LARGEST))


def as_span(intervals: Intervals) -> Span:
    lo = np.where(intervals.lo_open, just_above(intervals.lo), intervals.lo)
    hi = np.where(intervals.hi_open, just_below(intervals.hi), intervals.hi)
    empty = intervals.is_empty
    return np.where(empty, INF, lo)[()], np.where(empty, -INF, hi)[()]


def _rigorous(op: Numeric) -> Rule:
    def forward(*args: Span) -> Span:
        image = op.forward(*map(as_intervals, args))
        # Closed, because a rounded result can land on an end that the real one only approaches.
        empty = image.is_empty
        return np.where(empty, INF, image.lo)[()], np.where(empty, -INF, image.hi)[()]

    def backward(result: Span, args: Sequence[Span], i: int) -> Span:
        if not np.any(np.isfinite(result[0])) and not np.any(np.isfinite(result[1])):
            return EVERYTHING
        return as_span(op.backward(as_intervals(result), *map(as_intervals, args))[i])

    return Rule(forward, backward, rounds=True, cost=15)


@cache
def rule_for(op: Numeric, atoms: bool) -> Rule:
    """`atoms` says whether two arguments can be equal with positive probability."""
    if op is LT or op is LE:
        return _ordering(op is LT, atoms)
    return _SHORT_CUTS.get(op) or _rigorous(op)
