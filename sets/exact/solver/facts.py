"""A conjunction of constraints, each of which keeps a term within a span."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

import sympy

from sets.exact.solver.constants import sign
from sets.exact.solver.enclosures import enclose
from sets.exact.solver.spans import Span, point
from sets.exact.solver.terms import ONE, Expr, Variable, remembered, rename, split, variables
from sets.exact.solver.variables import natural_bounds


class Facts:
    """Immutable. A fact about a bare variable is its *bounds*; any other is a *relation*.

    Wherever the facts hold, all their terms are defined. Add facts through a `Path`, which keeps
    that true.
    """

    def __init__(self, spans: Mapping[Expr, Span]) -> None:
        self.spans = spans

    def bounds(self, variable: Variable) -> Span:
        return self.spans.get(variable) or natural_bounds(variable)

    def enclose(self, term: Expr) -> Span:
        return enclose(term, self.bounds)

    @cached_property
    def relations(self) -> dict[Expr, Span]:
        return {term: span for term, span in self.spans.items() if not term.is_Symbol}

    @cached_property
    def pinned(self) -> dict[Variable, Expr]:
        """The variables that have only one value left."""
        return {x: span.lo for x, span in self.spans.items() if x.is_Symbol and span.is_point}

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return frozenset().union(*map(variables, self.spans))

    def about(self, unknowns: Collection[Variable]) -> Facts:
        return Facts({t: s for t, s in self.spans.items() if not variables(t).isdisjoint(unknowns)})

    def without(self, terms: Collection[Expr]) -> Facts:
        return Facts({t: s for t, s in self.spans.items() if t not in terms}) if terms else self

    def stating(self, term: Expr, span: Span) -> Facts:
        return Facts({**self.spans, term: span})

    def linked_to(self, unknowns: Iterable[Variable]) -> frozenset[Variable]:
        """`unknowns`, and every variable that a chain of relations ties to one of them."""
        linked, waiting = frozenset(unknowns), list(map(variables, self.relations))
        while touching := [group for group in waiting if group & linked]:
            waiting = [group for group in waiting if not group & linked]
            linked = linked.union(*touching)
        return linked

    def components(self) -> list[Facts]:
        """The facts, in groups that share no variable."""
        found, seen = [], frozenset[Variable]()
        for term in self.spans:
            if not variables(term) & seen:
                linked = self.linked_to(variables(term))
                found.append(self.about(linked))
                seen |= linked
        return found

    @cached_property
    def _key(self) -> frozenset[tuple[Expr, Span]]:
        return frozenset(self.spans.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Facts) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"Facts({', '.join(f'{term} in {span}' for term, span in self.spans.items())})"


NO_FACTS = Facts({})


def renamed(spans: Mapping[Expr, Span], names: Mapping[Variable, Variable]) -> dict[Expr, Span]:
    """The same facts about other variables."""
    return dict(normalize(rename(term, names), span) for term, span in spans.items())


@remembered
def normalize(term: Expr, span: Span) -> tuple[Expr, Span]:
    """The same fact without offset or scale, so that x < y and 2y ≤ 2x + 1 are about one term."""
    unknowns = variables(term)
    offset, rest = split(term, unknowns, sympy.Add)
    if rest.is_Add:
        scale = min(
            (part.as_coeff_Mul() for part in rest.args), key=lambda pair: pair[1].sort_key()
        )[0]
        rest /= scale
    else:
        scale, rest = split(rest, unknowns, sympy.Mul)
    if scale == 1 and offset == 0:
        return rest, span
    if not scale.is_Rational and sign(scale) == 0:
        return offset, span
    return normalize(rest, span.plus(point(-offset)).times(point(ONE / scale)))
