"""What may be asked about real terms. `paths` answers, with the help of modules that also ask."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType

from sets.exact.solver import constants
from sets.exact.solver.forks import Forks
from sets.exact.solver.spans import NEGATIVE, ORIGIN, POSITIVE, Span
from sets.exact.solver.terms import Expr, Variable, remembered, variables

NO_VALUES: Mapping[Variable, Expr] = MappingProxyType({})
_outside = remembered(Span.outside)


class Questions(Forks, ABC):
    @abstractmethod
    def evaluate(self, formula: Expr, values: Mapping[Variable, Expr] = NO_VALUES) -> Expr | None:
        """`formula` at `values`, as a term that is defined here and has no cases; or None."""

    @abstractmethod
    def which(self, term: Expr, spans: Sequence[Span]) -> int:
        """Which of the disjoint `spans` holds a defined term. Cases in none of them are dropped."""

    @abstractmethod
    def without_floors(self, term: Expr) -> Expr:
        """One case for each value of each floor in `term`."""

    def defined(self, formula: Expr, values: Mapping[Variable, Expr] = NO_VALUES) -> Expr:
        """As `evaluate`, keeping only the cases in which it is defined."""
        term = self.evaluate(formula, values)
        return self.abandon() if term is None else term

    def require(self, term: Expr, span: Span) -> None:
        self.which(term, [span])

    def holds(self, term: Expr, span: Span) -> bool:
        return self.which(term, [span, *_outside(span)]) == 0

    def sign(self, term: Expr) -> int:
        if not variables(term):
            return constants.sign(term)
        return self.which(term, [NEGATIVE, ORIGIN, POSITIVE]) - 1
