"""Fourier-Motzkin elimination over the rationals: a quick test of whether facts can all hold."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from sets.exact.solver.constants import rational_bounds
from sets.exact.solver.facts import Facts
from sets.exact.solver.limits import spend
from sets.exact.solver.spans import Span
from sets.exact.solver.terms import Expr, fraction, is_infinite, remembered

MAX_ROWS = 400

Form = frozenset[tuple[Expr, Fraction]]


class Limit(NamedTuple):
    """An upper limit on a linear form. A strict one sorts before a weak one of the same value."""

    value: Fraction
    weak: bool


def feasible(facts: Facts) -> bool | None:
    """None if it cannot tell.

    A product or a function counts as one more unknown, and an irrational end is rounded outward,
    so such facts may be refuted but never confirmed.
    """
    monomials = dict.fromkeys(m for term in facts.relations for m, _ in _form(term))
    spans = [*facts.relations.items(), *((m, facts.enclose(m)) for m in monomials)]
    rows: dict[Form, Limit] = {}
    for term, span in spans:
        for form, limit in _rows(term, span):
            rows[form] = min(limit, rows.get(form, limit))
    for unknown in monomials:
        if len(rows) > MAX_ROWS:
            return None
        rows = _eliminate(rows, unknown)
        if rows.get(frozenset(), _ZERO) < _ZERO:
            return False
    ends = (end for _, span in spans for end in span[:2])
    is_exact = all(end.is_Rational or is_infinite(end) for end in ends)
    return True if is_exact and all(m.is_Symbol for m in monomials) else None


_ZERO = Limit(Fraction(0), True)


@remembered
def _form(term: Expr) -> tuple[tuple[Expr, Fraction], ...]:
    pairs = (part.as_coeff_Mul() for part in term.as_ordered_terms())
    return tuple((monomial, fraction(coefficient)) for coefficient, monomial in pairs)


def _rows(term: Expr, span: Span) -> Iterator[tuple[Form, Limit]]:
    if not is_infinite(span.hi):
        yield frozenset(_form(term)), Limit(rational_bounds(span.hi)[1], not span.hi_open)
    if not is_infinite(span.lo):
        negated = frozenset((monomial, -c) for monomial, c in _form(term))
        yield negated, Limit(-rational_bounds(span.lo)[0], not span.lo_open)


def _eliminate(rows: dict[Form, Limit], unknown: Expr) -> dict[Form, Limit]:
    kept: dict[Form, Limit] = {}
    sides: dict[bool, list[tuple[dict[Expr, Fraction], Limit]]] = {True: [], False: []}
    for form, limit in rows.items():
        coefficients = dict(form)
        pivot = coefficients.pop(unknown, None)
        if pivot is None:
            kept[form] = limit
        else:
            scaled = {m: c / abs(pivot) for m, c in coefficients.items()}
            sides[pivot > 0].append((scaled, Limit(limit.value / abs(pivot), limit.weak)))
    spend(len(rows) + 3 * len(sides[True]) * len(sides[False]))
    for upper, above in sides[True]:
        for lower, below in sides[False]:
            total = {m: upper.get(m, 0) + lower.get(m, Fraction(0)) for m in upper | lower}
            scale = max(map(abs, total.values()), default=0) or 1
            form = frozenset((m, c / scale) for m, c in total.items() if c)
            limit = Limit((above.value + below.value) / scale, above.weak and below.weak)
            kept[form] = min(limit, kept.get(form, limit))
    return kept
