"""Asking about real terms: each answer becomes a fact, in as solved a form as can be found."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import sympy

from sets.exact.solver import linear
from sets.exact.solver.evaluation import evaluate
from sets.exact.solver.facts import Facts, normalize
from sets.exact.solver.isolation import Isolation
from sets.exact.solver.limits import OutOfSteps, check_cases, spend
from sets.exact.solver.questions import NO_VALUES, Questions
from sets.exact.solver.spans import (
    ORIGIN,
    REALS,
    Span,
    merged,
    point,
)
from sets.exact.solver.terms import (
    Expr,
    Variable,
    exact,
    remembered,
    subterms,
    variables,
)
from sets.exact.solver.variables import TAKEN, axis, label
from sets.protocol import Undecided


class Path(Questions):
    """A case analysis on real terms. Its cases are disjoint, though some may yet be empty."""

    def evaluate(self, formula: Expr, values: Mapping[Variable, Expr] = NO_VALUES) -> Expr | None:
        return evaluate(self, formula, values)

    def which(self, term: Expr, spans: Sequence[Span]) -> int:
        return self.choose(
            lambda: [
                (facts, number)
                for number, span in enumerate(spans)
                for facts in _restrict(self.facts, term, span)
            ]
        )

    def without_floors(self, term: Expr) -> Expr:
        while (step := _innermost_floor(term)) is not None:
            values = self.facts.enclose(step)
            if not values.is_bounded:
                raise Undecided(f"{step} has infinitely many values")
            check_cases(int(values.hi - values.lo))
            integers = [exact(k) for k in range(values.lo, values.hi + 1)]
            found = self.which(step.args[0], [Span(k, k + 1, False, True) for k in integers])
            term = self.defined(term, {step: integers[found]})
        return term


@remembered
def _innermost_floor(term: Expr) -> Expr | None:
    return next((part for part in subterms(term) if part.func is sympy.floor), None)


def _cases(facts: Facts, term: Expr, span: Span, *, floors: bool = False) -> Iterator[Facts]:
    def run(path: Path) -> None:
        path.require(path.without_floors(term) if floors else path.defined(term), span)

    return (case for case, _ in Path.explore(facts, run))


def _restrict(facts: Facts, term: Expr, span: Span) -> list[Facts]:
    """Disjoint cases that make up the part of `facts` where the defined `term` is in `span`."""
    spend(10)
    if not variables(term).isdisjoint(facts.pinned):
        return list(_cases(facts, term, span))
    if variables(term):
        term, span = normalize(term, span)
    possible = facts.enclose(term)
    if span.covers(possible):
        return [facts]
    known = facts.relations.get(term, REALS)
    narrowed = span.meet(possible if term.is_Symbol else known)
    if narrowed is None or narrowed.meet(possible) is None:
        return []
    if narrowed == known:
        return [facts]
    if term.is_Symbol:
        return _bound(facts, term, narrowed)
    if len(variables(term)) == 1:
        [x] = variables(term)
        solutions = _solve(term, span, x, facts.bounds(x))
        if solutions is not None:
            return [case for solution in solutions for case in _restrict(facts, x, solution)]
    if _innermost_floor(term) is not None:
        return list(_cases(facts, term, span, floors=True))
    return _unless_refuted(facts.stating(term, narrowed), variables(term))


def _bound(facts: Facts, x: Variable, span: Span) -> list[Facts]:
    """Narrow a variable, and look again at the relations that it is in."""
    facts = facts.stating(x, span)
    if _takes_too_many_branches(facts, x):
        return []
    affected = {term: span for term, span in facts.relations.items() if x in variables(term)}
    if not affected:
        return [facts]
    if span.is_point:
        cases = [facts.without(affected)]
        for term, within in affected.items():
            cases = [found for case in cases for found in _cases(case, term, within)]
        return cases
    implied = [term for term, within in affected.items() if within.covers(facts.enclose(term))]
    return _unless_refuted(facts.without(implied), frozenset([x]))


def _unless_refuted(facts: Facts, changed: frozenset[Variable]) -> list[Facts]:
    return [] if linear.feasible(facts.about(facts.linked_to(changed))) is False else [facts]


def _takes_too_many_branches(facts: Facts, changed: Variable) -> bool:
    changed_axis = axis(changed)
    if changed_axis is None or changed_axis.tree.sort != "trace":
        return False
    allowed = facts.bounds(label(changed_axis.tree, TAKEN))
    taken = sum(
        found.tree == changed_axis.tree and found.at != TAKEN and not span.covers(ORIGIN)
        for x, span in facts.spans.items()
        if (found := axis(x))
    )
    return allowed.meet(REALS._replace(lo=exact(taken), lo_open=False)) is None


@remembered
def _solve(term: Expr, span: Span, x: Variable, bounds: Span) -> tuple[Span, ...] | None:
    """The values of `x` that put `term`, which has no other variable, in `span`; or None."""

    def run(path: Path) -> None:
        Isolation(path, x, lambda value, side: path.require(x, side.plus(point(value)))).within(
            term, span
        )

    try:
        return tuple(merged(case.bounds(x) for case, _ in Path.explore(Facts({x: bounds}), run)))
    except OutOfSteps:
        raise
    except Undecided:
        return None
