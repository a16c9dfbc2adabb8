"""Figs. 4 and 5: preimage functions and the preimage arrow, on exact sets.

`budget()` bounds the work of a whole computation, so one that never ends raises `Undecided`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from arrows.bottom import BOTTOM_ARROW, Partial
from arrows.depth import recursive
from arrows.mapping import FALSE, TRUE, Extensional, lift_map
from arrows.primitive import Primitive
from sets.exact import EMPTY, ExactSet, budget, finite, product

__all__ = ["PREIMAGE", "Preimage", "lift_mapping", "lift_pre"]


@dataclass(frozen=True)
class Preimage:
    """(21): a function's range, and a function that computes its preimages."""

    range: ExactSet
    p: Callable[[ExactSet], ExactSet]

    @budget()
    @recursive
    def ap(self, b: ExactSet) -> ExactSet:
        return self.p(self.range & b)

    def pair(self, other: Preimage) -> Preimage:
        """⟨·, ·⟩. Unlike Fig. 7a it goes through B point by point, and so loses nothing."""
        return Preimage(
            product(self.range, other.range),
            lambda b: b.union_over(lambda y: self.p(finite(y[0])) & other.p(finite(y[1]))),
        )

    def after(self, h1: Preimage) -> Preimage:
        """∘"""
        return Preimage(self.range, lambda c: h1.ap(self.p(c)))

    def union(self, other: Preimage) -> Preimage:
        """∪"""
        return Preimage(self.range | other.range, lambda b: self.ap(b) | other.ap(b))


NOTHING = Preimage(EMPTY, lambda b: EMPTY)

Backward: TypeAlias = Callable[[ExactSet], Preimage]
"""(23): X ⇝pre Y ::= Set X → (X →pre Y)"""


def lift_mapping(g: Extensional) -> Backward:
    """The lift from the mapping arrow."""

    @budget()
    def lifted(a: ExactSet) -> Preimage:
        mapping = g(a)
        return Preimage(mapping.range, mapping.preimage)

    return lifted


def lift_pre(f: Partial) -> Backward:
    """pre (22): ⟨image⊥ f A, preimage⊥ f A⟩, both read off the pairs of f on A."""
    return lift_mapping(lift_map(f))


class PreimageArrow:
    def arr(self, f: Primitive[Any, Any], /) -> Backward:
        return lift_pre(BOTTOM_ARROW.arr(f))

    def compose(self, h1: Backward, h2: Backward, /) -> Backward:
        @budget()
        def composed(a: ExactSet) -> Preimage:
            first = h1(a)
            return h2(first.range).after(first)

        return composed

    def pair(self, h1: Backward, h2: Backward, /) -> Backward:
        return budget()(lambda a: h1(a).pair(h2(a)))

    def ifte(self, h1: Backward, h2: Backward, h3: Backward, /) -> Backward:
        @budget()
        def chosen(a: ExactSet) -> Preimage:
            test = h1(a)
            return h2(test.ap(TRUE)).union(h3(test.ap(FALSE)))

        return chosen

    def lazy(self, h: Callable[[], Backward], /) -> Backward:
        return budget()(recursive(lambda a: NOTHING if a.is_surely_empty else h()(a)))


PREIMAGE = PreimageArrow()
