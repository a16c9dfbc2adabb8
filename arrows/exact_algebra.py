"""Running a bottom arrow computation on the unknown members of an exact set."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy

from arrows.bottom import Partial
from arrows.failure import Bottom, Failure, NeedsConstant
from arrows.numeric import Numeric
from arrows.primitive import EVALUATOR, Located, PlainValues, Primitive
from sets.exact.shapes import map_leaves
from sets.exact.solver.limits import spend
from sets.exact.solver.terms import Expr, exact, fraction, remembered
from sets.exact.unknowns import Real, as_term, current_run, evaluate, placeholders
from sets.protocol import Undecided
from sets.values import Scalar, kind_of


class ExactAlgebra(PlainValues):
    """Real arithmetic. A boolean is never unknown: each comparison splits the run instead."""

    def apply(self, op: Numeric, /, *args: Scalar) -> Scalar:
        kind = op.kind(*map(kind_of, args))
        if kind != "real" and not any(isinstance(arg, Real) for arg in args):
            return op.on_numbers(*args)
        for condition in op.domain:
            self.check(condition.holds(self.apply, *args), Bottom("bug", condition.message))
        term = evaluate(_formula(op, args), args)
        if term is None:
            raise Failure(Bottom("bug", f"{op.name} is not defined there"))
        return bool(term == 1) if kind == "bool" else Real(term, kind)

    def evaluate(self, f: Primitive[Any, Any], x: Any) -> Any:
        spend(1)
        if isinstance(f, Located):
            try:
                return self.evaluate(f.primitive, x)
            except Failure as failure:
                raise Failure(replace(failure.bottom, site=f.site)) from None
        try:
            try:
                return f.evaluate(self, x)
            except NeedsConstant:
                return f.evaluate(self, map_leaves(_constant, x))
        except NeedsConstant as refusal:
            raise Undecided(refusal.bottom.message) from None

    def running(self, f: Partial) -> Callable[[Any], Any]:
        """`f`, with every primitive that it calls evaluated in this algebra."""

        def run(a: Any) -> Any:
            token = EVALUATOR.set(self.evaluate)
            try:
                return f(a)
            finally:
                EVALUATOR.reset(token)

        return run


EXACT = ExactAlgebra()


def _formula(op: Numeric, args: tuple[Scalar, ...]) -> Expr:
    """A formula such as a binomial's can be written only once the counts in it are known."""
    formula = _written(op, *placeholders(op.arity))
    if formula is None and op.symbolic is not None:
        terms = (as_term(_constant(arg)) for arg in args)
        given = (
            t if t.is_Integer else x for t, x in zip(terms, placeholders(op.arity), strict=True)
        )
        formula = _written(op, *given)
    if formula is None:
        raise Undecided(f"{op.name} has no exact form")
    return formula


@remembered
def _written(op: Numeric, *args: Expr) -> Expr | None:
    formula = None if op.symbolic is None else op.symbolic(sympy, *args)
    return None if formula is None else exact(sympy.sympify(formula, strict=True))


def _constant(leaf: Any) -> Any:
    """A plain number for a rational one, and a case for each value of an integer."""
    if not isinstance(leaf, Real):
        return leaf
    run = current_run()
    term = run.settled(leaf.term)
    if leaf.kind == "int":
        term = run.without_floors(term)
    if not term.is_Rational:
        return leaf
    if leaf.kind == "int":
        return int(term)
    value = fraction(term)
    return float(value) if abs(value) < 1e308 and float(value) == value else value
