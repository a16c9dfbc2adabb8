"""From a formula with cases (abs, min, Piecewise, comparisons, domains) to a term with none."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

import sympy

from sets.exact.solver.constants import compare
from sets.exact.solver.functions import branches, call, is_power, is_total
from sets.exact.solver.limits import spend
from sets.exact.solver.questions import Questions
from sets.exact.solver.spans import (
    NEGATIVE,
    NON_NEGATIVE,
    NON_POSITIVE,
    ORIGIN,
    POSITIVE,
    Span,
    gaps,
    point,
)
from sets.exact.solver.terms import (
    HALF,
    ONE,
    ZERO,
    Expr,
    Variable,
    exact,
    is_infinite,
    is_polynomial,
    parts,
    remembered,
    small,
    variables,
)
from sets.protocol import Undecided

_DIFFERENCES = {"<": NEGATIVE, "<=": NON_POSITIVE, ">": POSITIVE, ">=": NON_NEGATIVE, "==": ORIGIN}


class _Undefined(Exception):
    pass


def evaluate(path: Questions, formula: Expr, values: Mapping[Variable, Expr]) -> Expr | None:
    """A truth value comes out as 0 or 1. The terms in `values` must be defined."""
    try:
        return _Evaluation(path, values).term(formula)
    except _Undefined:
        return None


@remembered
def _substitute(polynomial: Expr, values: frozenset[tuple[Variable, Expr]]) -> Expr:
    return small(polynomial.xreplace(dict(values)))


class _Evaluation:
    def __init__(self, path: Questions, values: Mapping[Variable, Expr]) -> None:
        self.path, self.values = path, values

    def term(self, formula: Expr) -> Expr:
        if formula in self.values:
            return self.values[formula]
        if formula.is_Symbol:
            return self.path.facts.pinned.get(formula, formula)
        spend(2)
        if is_polynomial(formula):
            values = frozenset((x, self.finite(x)) for x in variables(formula))
            return _substitute(formula, values)
        if isinstance(formula, sympy.logic.boolalg.Boolean):
            return ONE if self.truth(formula) else ZERO
        if isinstance(formula, sympy.Piecewise):
            for value, condition in formula.args:
                if self.truth(condition):
                    return self.term(value)
            raise _Undefined
        if formula in (sympy.nan, sympy.zoo, sympy.I):
            raise _Undefined
        if not parts(formula):
            return formula
        if isinstance(formula, (sympy.Min, sympy.Max)):
            side = NON_POSITIVE if isinstance(formula, sympy.Min) else NON_NEGATIVE
            args = map(self.term, formula.args)
            return reduce(lambda a, b: a if self.differ_by(a, b, side) else b, args)
        return self.apply(formula.func, *map(self.finite, formula.args))

    def finite(self, formula: Expr) -> Expr:
        term = self.term(formula)
        if is_infinite(term):
            raise Undecided("there is no exact arithmetic on infinities")
        return term

    def truth(self, formula: Expr) -> bool:
        match formula:
            case sympy.Symbol():
                return not self.differ_by(self.term(formula), ZERO, ORIGIN)
            case sympy.Ne():
                return not self.differ_by(self.term(formula.lhs), self.term(formula.rhs), ORIGIN)
            case sympy.core.relational.Relational():
                left, right = map(self.term, formula.args)
                return self.differ_by(left, right, _DIFFERENCES[formula.rel_op])
            case sympy.And():
                return all(map(self.truth, formula.args))
            case sympy.Or():
                return any(map(self.truth, formula.args))
            case sympy.Not():
                return not self.truth(formula.args[0])
            case sympy.logic.boolalg.BooleanAtom():
                return bool(formula)
            case sympy.logic.boolalg.BooleanFunction():
                return self.truth(formula.to_nnf(simplify=False))
        raise TypeError(f"{formula} is not a condition")

    def differ_by(self, a: Expr, b: Expr, span: Span) -> bool:
        if is_infinite(a) or is_infinite(b) or not (variables(a) or variables(b)):
            return span.covers(point(exact(compare(a, b))))
        return self.path.holds(_difference(a, b), span)

    def apply(self, function: Expr, *args: Expr) -> Expr:
        """`function` of defined terms."""
        x = args[0]
        match function:
            case sympy.Add | sympy.Mul:
                return small(function(*args))
            case sympy.Abs:
                return x if self.path.holds(x, NON_NEGATIVE) else -x
            case sympy.sign:
                return exact(self.path.sign(x))
            case sympy.ceiling:
                return -call(sympy.floor, -x)
            case sympy.Mod:
                quotient = x * self.apply(sympy.Pow, args[1], -ONE)
                return small(x - args[1] * call(sympy.floor, quotient))
            case sympy.atan2:
                return self.angle(*args)
            case sympy.Pow if variables(args[1]):
                return self.variable_power(*args)
            case sympy.Pow if args[1] == HALF and x.is_Pow and x.exp == 2:
                return self.apply(sympy.Abs, x.base)
        self.check_domain(function(*args, evaluate=False))
        term = call(function, *args)
        if term.has(sympy.nan, sympy.zoo, sympy.oo):
            raise _Undefined
        return term

    def check_domain(self, term: Expr) -> None:
        if is_total(term) or (is_power(term) and term.args[1] == 0):
            return
        argument = term.args[0]
        possible = self.path.facts.enclose(argument)
        domain = branches(term, possible)
        if domain is not None:
            for gap in gaps((branch.arguments for branch in domain), possible):
                if self.path.holds(argument, gap):
                    raise _Undefined

    def variable_power(self, base: Expr, exponent: Expr) -> Expr:
        direction = self.path.sign(base)
        if direction > 0:
            return call(sympy.exp, exponent * call(sympy.log, base))
        if direction == 0:
            return self.apply(sympy.Pow, ZERO, exact(self.path.sign(exponent)))
        exponent = self.path.without_floors(exponent)
        if variables(exponent):
            raise Undecided(f"the negative {base} is raised to the varying power {exponent}")
        return self.apply(sympy.Pow, base, exponent)

    def angle(self, y: Expr, x: Expr) -> Expr:
        side = self.path.sign(x)
        if side == 0:
            return self.path.sign(y) * sympy.pi / 2
        turn = 0 if side > 0 else 1 if self.path.holds(y, NON_NEGATIVE) else -1
        return call(sympy.atan, y / x) + turn * sympy.pi


@remembered
def _difference(a: Expr, b: Expr) -> Expr:
    return a - b
