"""Comparisons, connectives and `select`. A boolean's interval is a subset of [0, 1]."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence

import numpy as np

from arrows.lazy import Lazy
from arrows.numeric import (
    Apply,
    Array,
    Branch,
    Comparison,
    Connective,
    Numeric,
    Operand,
    always_bool,
    common_kind,
)
from arrows.primitives.inversion import STEPWISE
from arrows.rounding_model import EXACT, Inexact, Rounding, cannot_cancel, worse
from sets.ends import anywhere, both, either, everywhere
from sets.intervals import Intervals

Two = Sequence[Intervals]
Part = Callable[[], Intervals]


def _ordered(a: Intervals, b: Intervals, strictly: bool) -> Intervals:
    can_be_false = b.can_precede(a, strictly=not strictly)
    return Intervals.booleans(can_be_false, a.can_precede(b, strictly=strictly))


def _by_outcome(result: Intervals, x: Intervals, if_true: Part, if_false: Part) -> Intervals:
    """The members of `x` that can give `result`, from those that can give each boolean."""
    true, false = result.can_be_true, result.can_be_false
    if everywhere(true) and not anywhere(false):
        return if_true()
    if everywhere(false) and not anywhere(true):
        return if_false()
    one_way = Intervals.where(true, if_true(), if_false().unless(~either(true, false)))
    return Intervals.where(both(true, false), x, one_way)


def _ordered_backward(result: Intervals, a: Intervals, b: Intervals, strictly: bool) -> Two:
    def under(x: Intervals, y: Intervals, strictly: bool) -> Part:
        return lambda: x.meet(y.and_below(strictly=strictly))

    def over(x: Intervals, y: Intervals, strictly: bool) -> Part:
        return lambda: x.meet(y.and_above(strictly=strictly))

    return Lazy(
        lambda: _by_outcome(result, a, under(a, b, strictly), over(a, b, not strictly)),
        lambda: _by_outcome(result, b, over(b, a, strictly), under(b, a, not strictly)),
    )


def _negated(x: Intervals) -> Intervals:
    return Intervals.booleans(x.can_be_true, x.can_be_false)


def _equal_forward(a: Intervals, b: Intervals) -> Intervals:
    can_differ = either(a.can_precede(b, strictly=True), b.can_precede(a, strictly=True))
    return Intervals.booleans(can_differ, ~a.meet(b).is_empty)


def _differing(a: Intervals, b: Intervals) -> Intervals:
    """Covers the members of `a` that differ from some member of `b`."""
    lo_open = either(a.lo_open, both(b.is_point, a.lo == b.lo))
    hi_open = either(a.hi_open, both(b.is_point, a.hi == b.hi))
    return Intervals(a.lo, a.hi, lo_open, hi_open).given(b)


def _equal_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    return Lazy(
        lambda: _by_outcome(result, a, lambda: a.meet(b), lambda: _differing(a, b)),
        lambda: _by_outcome(result, b, lambda: a.meet(b), lambda: _differing(b, a)),
    )


def _and_forward(a: Intervals, b: Intervals) -> Intervals:
    can_be_false = either(a.can_be_false, b.can_be_false)
    return Intervals.booleans(can_be_false, both(a.can_be_true, b.can_be_true)).given(a, b)


def _and_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    true, false = result.can_be_true, result.can_be_false

    def narrowed(x: Intervals, other: Intervals) -> Intervals:
        true_fits = either(both(true, other.can_be_true), both(false, other.can_be_false))
        false_fits = both(false, ~other.is_empty)
        return Intervals.booleans(both(x.can_be_false, false_fits), both(x.can_be_true, true_fits))

    return Lazy(lambda: narrowed(a, b), lambda: narrowed(b, a))


def _or_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    negations = _and_backward(_negated(result), _negated(a), _negated(b))
    return Lazy(lambda: _negated(negations[0]), lambda: _negated(negations[1]))


def _select_forward(test: Intervals, a: Intervals, b: Intervals) -> Intervals:
    true, false = test.can_be_true, test.can_be_false
    chosen, undecided = Intervals.where(true, a, b), both(true, false)
    if anywhere(undecided):
        chosen = Intervals.where(undecided, a.join(b), chosen)
    return chosen.unless(~either(true, false))


def _select_backward(
    result: Intervals, test: Intervals, a: Intervals, b: Intervals
) -> Lazy[Intervals]:
    a_taken, b_taken = a.meet(result), b.meet(result)
    true = both(test.can_be_true, ~a_taken.is_empty)
    false = both(test.can_be_false, ~b_taken.is_empty)
    neither = ~either(true, false)
    return Lazy(
        lambda: Intervals.booleans(false, true),
        lambda: Intervals.where(false, a, a_taken).unless(neither),
        lambda: Intervals.where(true, b, b_taken).unless(neither),
    )


def _select_inverse(apply: Apply, position: int, result: Operand, *args: Operand) -> list[Branch]:
    return [] if position == 0 else [(result, args[0] if position == 1 else apply(NOT, args[0]))]


def _doubt(a: Inexact, b: Inexact) -> Array:
    """A difference with a relative error below 1 has the right sign, zero included."""
    return np.where(cannot_cancel(a.value, -b.value), 0 * worse(a, b), np.nan)


def where_defined(apply: Apply, op: Numeric, *args: Operand, given: Operand = True) -> Branch:
    """`op` of `args`, valid where they are in its domain and `given` holds."""
    valid = given
    for condition in op.domain:
        holds = condition.holds(apply, *args)
        valid = holds if valid is True else apply(AND, valid, holds)
    if valid is not True and valid is not np.True_:
        inside = zip(args, op.inside or (1.0,) * op.arity, strict=True)
        args = tuple(apply(SELECT, valid, arg, harmless) for arg, harmless in inside)
    return apply(op, *args), valid


_COMPARED = Rounding(ulps=0, underflows=False, relative=_doubt)

LT: Comparison = Numeric(
    name="lt",
    arity=2,
    scalar=operator.lt,
    batch=np.less,
    forward=lambda a, b: _ordered(a, b, strictly=True),
    backward=lambda result, a, b: _ordered_backward(result, a, b, strictly=True),
    symbolic=lambda sympy, a, b: sympy.Lt(a, b),
    kind=always_bool,
    **STEPWISE,
    rounding=_COMPARED,
)
LE: Comparison = Numeric(
    name="le",
    arity=2,
    scalar=operator.le,
    batch=np.less_equal,
    forward=lambda a, b: _ordered(a, b, strictly=False),
    backward=lambda result, a, b: _ordered_backward(result, a, b, strictly=False),
    symbolic=lambda sympy, a, b: sympy.Le(a, b),
    kind=always_bool,
    **STEPWISE,
    rounding=_COMPARED,
)
EQ: Comparison = Numeric(
    name="eq",
    arity=2,
    scalar=operator.eq,
    batch=np.equal,
    forward=_equal_forward,
    backward=_equal_backward,
    symbolic=lambda sympy, a, b: sympy.Eq(a, b),
    kind=always_bool,
    **STEPWISE,
    rounding=_COMPARED,
)
NE: Comparison = Numeric(
    name="ne",
    arity=2,
    scalar=operator.ne,
    batch=np.not_equal,
    forward=lambda a, b: _negated(_equal_forward(a, b)),
    backward=lambda result, a, b: _equal_backward(_negated(result), a, b),
    symbolic=lambda sympy, a, b: sympy.Ne(a, b),
    kind=always_bool,
    **STEPWISE,
    rounding=_COMPARED,
)
NOT: Numeric[bool, bool] = Numeric(
    name="not",
    arity=1,
    scalar=operator.not_,
    batch=np.logical_not,
    forward=_negated,
    backward=lambda result, a: (a.meet(_negated(result)),),
    symbolic=lambda sympy, a: sympy.Not(a),
    kind=always_bool,
    **STEPWISE,
    rounding=EXACT,
)
AND: Connective = Numeric(
    name="and",
    arity=2,
    scalar=lambda a, b: bool(a and b),
    batch=np.logical_and,
    forward=_and_forward,
    backward=_and_backward,
    symbolic=lambda sympy, a, b: sympy.And(a, b),
    kind=always_bool,
    **STEPWISE,
    rounding=EXACT,
)
OR: Connective = Numeric(
    name="or",
    arity=2,
    scalar=lambda a, b: bool(a or b),
    batch=np.logical_or,
    forward=lambda a, b: _negated(_and_forward(_negated(a), _negated(b))),
    backward=_or_backward,
    symbolic=lambda sympy, a, b: sympy.Or(a, b),
    kind=always_bool,
    **STEPWISE,
    rounding=EXACT,
)
SELECT: Numeric = Numeric(
    name="select",
    arity=3,
    scalar=lambda test, a, b: a if test else b,
    batch=np.where,
    forward=_select_forward,
    backward=_select_backward,
    symbolic=lambda sympy, test, a, b: sympy.Piecewise((a, test), (b, True)),
    kind=lambda test, a, b: common_kind(a, b),
    derivative=lambda apply, result, test, a, b: Lazy(
        lambda: 0, lambda: apply(SELECT, test, 1.0, 0.0), lambda: apply(SELECT, test, 0.0, 1.0)
    ),
    jumps=lambda result, test, a, b: ~test.is_point,
    inverse=_select_inverse,
    rounding=EXACT,
)

COMPARISONS = (LT, LE, EQ, NE)
