"""The mapping arrow (Toronto's dissertation), between the bottom arrow and the preimage arrow.

A computation takes a set A to an extensional function, on the part of A where it does not fail.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from arrows.bottom import BOTTOM_ARROW, Partial
from arrows.depth import recursive
from arrows.exact_algebra import EXACT
from arrows.failure import Bottom
from arrows.primitive import Primitive
from sets.exact import EMPTY, ExactSet, budget, finite, product
from sets.exact.unknowns import current_run

__all__ = ["MAPPING", "Mapping", "lift_map"]

TRUE, FALSE = finite(True), finite(False)


@dataclass(frozen=True)
class Mapping:
    """X ⇀ Y: a function as the set of its pairs ⟨a, f a⟩."""

    pairs: ExactSet

    @property
    def domain(self) -> ExactSet:
        return self.pairs.image(lambda pair: pair[0])

    @property
    def range(self) -> ExactSet:
        return self.pairs.image(lambda pair: pair[1])

    def preimage(self, b: ExactSet) -> ExactSet:
        return self.pairs.related_to(b)

    def union(self, other: Mapping) -> Mapping:
        """Of two mappings whose domains are disjoint."""
        return Mapping(self.pairs | other.pairs)

    def extend(self, results: Callable[[Any, Any], ExactSet]) -> Mapping:
        """{a ↦ c | a ↦ b in this mapping, and c ∈ results a b}"""
        return Mapping(self.pairs.union_over(lambda pair: product(finite(pair[0]), results(*pair))))


Extensional: TypeAlias = Callable[[ExactSet], Mapping]
"""X ⇝map Y ::= Set X → (X ⇀ Y)"""


def lift_map(f: Partial) -> Extensional:
    """lift f A := {a ↦ f a | a ∈ A, f a ≠ ⊥}"""
    exactly = EXACT.running(f)

    def pair(a: Any) -> Any:
        b = exactly(a)
        return current_run().abandon() if isinstance(b, Bottom) else (a, b)

    return lambda a: Mapping(a.image(pair))


class MappingArrow:
    def arr(self, f: Primitive[Any, Any], /) -> Extensional:
        return lift_map(BOTTOM_ARROW.arr(f))

    def compose(self, g1: Extensional, g2: Extensional, /) -> Extensional:
        return budget()(lambda a: g1(a).extend(lambda _, b: g2(finite(b)).range))

    def pair(self, g1: Extensional, g2: Extensional, /) -> Extensional:
        return budget()(
            lambda a: g1(a).extend(lambda x, b1: product(finite(b1), g2(finite(x)).range))
        )

    def ifte(self, g1: Extensional, g2: Extensional, g3: Extensional, /) -> Extensional:
        @budget()
        def chosen(a: ExactSet) -> Mapping:
            test = g1(a)
            return g2(test.preimage(TRUE)).union(g3(test.preimage(FALSE)))

        return chosen

    def lazy(self, g: Callable[[], Extensional], /) -> Extensional:
        return budget()(recursive(lambda a: Mapping(EMPTY) if a.is_surely_empty else g()(a)))


MAPPING = MappingArrow()
