"""Interval arithmetic with exact ends. It is tight when no variable occurs twice."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import sympy

from sets.exact.solver.constants import compare, floor
from sets.exact.solver.functions import Branch, branches, call
from sets.exact.solver.limits import OutOfSteps
from sets.exact.solver.spans import REALS, Span, hull, point
from sets.exact.solver.terms import (
    ONE,
    Expr,
    Variable,
    exact,
    is_infinite,
    remembered,
    small,
    variables,
)
from sets.protocol import Undecided

Box = frozenset[tuple[Variable, Span]]


def enclose(term: Expr, bounds: Callable[[Variable], Span]) -> Span:
    """Holds every value of `term`, where it is defined, for variables within their bounds."""
    if term.is_Symbol:
        return bounds(term)
    if not variables(term):
        return point(term)
    return _enclose(term, frozenset((x, bounds(x)) for x in variables(term)))


@remembered
def _enclose(term: Expr, box: Box) -> Span:
    bounds = dict(box).__getitem__
    try:
        args = [enclose(part, bounds) for part in term.args]
        if term.is_Add or term.is_Mul:
            span = reduce(Span.plus if term.is_Add else Span.times, args)
        else:
            span = _image(term, args[0])
        return span._replace(lo=small(span.lo), hi=small(span.hi))
    except OutOfSteps:
        raise
    except Undecided:
        return Span(-ONE, ONE) if term.func in (sympy.sin, sympy.cos) else REALS


def _image(term: Expr, argument: Span) -> Span:
    if term.func is sympy.floor:
        lo, hi = (end if is_infinite(end) else exact(floor(end)) for end in argument[:2])
        unreached = argument.hi_open and compare(hi, argument.hi) == 0
        return Span(lo, hi - 1 if unreached else hi, is_infinite(lo), is_infinite(hi))
    ends = [
        (_value(term, branch, end), is_open)
        for branch in branches(term, argument) or ()
        if (part := branch.arguments.meet(argument))
        for end, is_open in part.ends()
    ]
    return hull(ends) if ends else REALS


def _value(term: Expr, branch: Branch, argument: Expr) -> Expr:
    """The function's value, or at an end of the branch its limit."""
    first, last = branch.values[:2] if branch.increasing else branch.values[1::-1]
    if compare(argument, branch.arguments.lo) == 0:
        return first
    if compare(argument, branch.arguments.hi) == 0:
        return last
    return call(term.func, argument, *term.args[1:])
