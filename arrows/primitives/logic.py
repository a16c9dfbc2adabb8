"""Comparisons, connectives and `select`. A boolean's interval is a subset of [0, 1]."""

from __future__ import annotations

import operator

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
from sets.intervals import ONE, Intervals

Two = tuple[Intervals, Intervals]


def _can_be_less(a: Intervals, b: Intervals) -> Array:
    possible: Array = (a.lo < b.hi) & ~(a.is_empty | b.is_empty)
    return possible


def _can_be_at_most(a: Intervals, b: Intervals) -> Array:
    touching = (a.lo == b.hi) & ~(a.lo_open | b.hi_open)
    possible: Array = ((a.lo < b.hi) | touching) & ~(a.is_empty | b.is_empty)
    return possible


def _by_outcome(result: Intervals, if_true: Two, if_false: Two) -> Two:
    """The arguments that can give `result`, from those that can give each boolean."""
    not_true, not_false = ~result.can_be_true, ~result.can_be_false
    return (
        if_true[0].unless(not_true).join(if_false[0].unless(not_false)),
        if_true[1].unless(not_true).join(if_false[1].unless(not_false)),
    )


def _less_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    not_true, not_false = ~result.can_be_true, ~result.can_be_false
    if not_false.all():
        a, b = a.unless(not_true), b.unless(not_true)
        return a.meet(b.and_below(strictly=True)), b.meet(a.and_above(strictly=True))
    at_least = a.meet(b.and_above()), b.meet(a.and_below())
    if not_true.all():
        return at_least[0].unless(not_false), at_least[1].unless(not_false)
    return _by_outcome(result, _less_backward(ONE, a, b), at_least)


def _negated(x: Intervals) -> Intervals:
    return Intervals.booleans(x.can_be_true, x.can_be_false)


def _equal_forward(a: Intervals, b: Intervals) -> Intervals:
    can_differ = _can_be_less(a, b) | _can_be_less(b, a)
    return Intervals.booleans(can_differ, ~a.meet(b).is_empty)


def _differing(a: Intervals, b: Intervals) -> Intervals:
    """Covers the members of `a` that differ from some member of `b`."""
    lo_open = a.lo_open | (b.is_point & (a.lo == b.lo))
    hi_open = a.hi_open | (b.is_point & (a.hi == b.hi))
    return Intervals(a.lo, a.hi, lo_open, hi_open).unless(b.is_empty)


def _equal_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    shared = a.meet(b)
    return _by_outcome(result, (shared, shared), (_differing(a, b), _differing(b, a)))


def _and_forward(a: Intervals, b: Intervals) -> Intervals:
    can_be_false = (a.can_be_false | b.can_be_false) & ~(a.is_empty | b.is_empty)
    return Intervals.booleans(can_be_false, a.can_be_true & b.can_be_true)


def _and_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    true, false = result.can_be_true, result.can_be_false

    def narrowed(x: Intervals, other: Intervals) -> Intervals:
        true_fits = (true & other.can_be_true) | (false & other.can_be_false)
        false_fits = false & ~other.is_empty
        return Intervals.booleans(x.can_be_false & false_fits, x.can_be_true & true_fits)

    return narrowed(a, b), narrowed(b, a)


def _or_backward(result: Intervals, a: Intervals, b: Intervals) -> Two:
    not_a, not_b = _and_backward(_negated(result), _negated(a), _negated(b))
    return _negated(not_a), _negated(not_b)


def _select_forward(test: Intervals, a: Intervals, b: Intervals) -> Intervals:
    return a.unless(~test.can_be_true).join(b.unless(~test.can_be_false))


def _select_backward(
    result: Intervals, test: Intervals, a: Intervals, b: Intervals
) -> tuple[Intervals, Intervals, Intervals]:
    a_taken, b_taken = a.meet(result), b.meet(result)
    true, false = test.can_be_true & ~a_taken.is_empty, test.can_be_false & ~b_taken.is_empty
    return (
        Intervals.booleans(false, true),
        Intervals.where(false, a, a_taken.unless(~true)),
        Intervals.where(true, b, b_taken.unless(~false)),
    )


def _select_inverse(apply: Apply, position: int, result: Operand, *args: Operand) -> list[Branch]:
    return [] if position == 0 else [(result, args[0] if position == 1 else apply(NOT, args[0]))]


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


LT: Comparison = Numeric(
    name="lt",
    arity=2,
    scalar=operator.lt,
    batch=np.less,
    forward=lambda a, b: Intervals.booleans(_can_be_at_most(b, a), _can_be_less(a, b)),
    backward=_less_backward,
    symbolic=lambda sympy, a, b: sympy.Lt(a, b),
    kind=always_bool,
    **STEPWISE,
)
LE: Comparison = Numeric(
    name="le",
    arity=2,
    scalar=operator.le,
    batch=np.less_equal,
    forward=lambda a, b: Intervals.booleans(_can_be_less(b, a), _can_be_at_most(a, b)),
    backward=lambda result, a, b: _less_backward(_negated(result), b, a)[::-1],
    symbolic=lambda sympy, a, b: sympy.Le(a, b),
    kind=always_bool,
    **STEPWISE,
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
)

COMPARISONS = (LT, LE, EQ, NE)
