"""When two computations count as the same: Definitions 4, 5 and 10, and your own."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from arrows.abstract_preimage import Abstract
from arrows.astore import Indexed
from arrows.domain import Domain, S
from arrows.laws.checking import expect
from arrows.laws.probe import Probe
from sets.rectangles import Rect, project
from sets.rectangles.stores import sources_of

C = TypeVar("C")


@dataclass(frozen=True)
class Equivalence(Generic[C]):
    """Two computations are equivalent when `observe` sees the `same` of both at every probe."""

    observe: Callable[[C, Probe], Any]
    same: Callable[[Any, Any], bool] = operator.eq

    def expect(self, left: C, at_left: Probe, right: C, at_right: Probe) -> None:
        seen = self.observe(left, at_left), self.observe(right, at_right)
        expect(self.same(*seen), "the left side gives {}, and the right side {}", *seen)


POINTWISE: Equivalence[Callable[[Any], Any]] = Equivalence(lambda f, probe: f(probe.value))
"""Def. 4: the same result on every input."""


def same_preimages(convert: Callable[[Rect], Any] = lambda a: a) -> Equivalence[Any]:
    """Def. 5: the same ap (h A) B. `convert` turns a rectangle into the arrow's kind of set."""
    return Equivalence(lambda h, probe: h(convert(probe.inputs)).ap(convert(probe.outputs)))


def at_every_index(base: Equivalence[C]) -> Equivalence[Indexed[C]]:
    """Def. 10: equivalent in the base arrow at every j.

    Each side's store has the same numbers, in its own order of use. So with `POINTWISE` this is
    equivalence up to a renaming of indexes, and on pure computations it is Def. 10 exactly.
    """

    def observe(k: Indexed[C], probe: Probe) -> Any:
        return base.observe(k(probe.j), replace(probe, value=probe.point, inputs=probe.stores()))

    return Equivalence(observe, base.same)


def same_covers(domain: Domain[S]) -> Equivalence[Indexed[Abstract[S]]]:
    """For abstract preimage* arrows: Defs. 5 and 10, up to a renaming of indexes."""

    def observe(k: Indexed[Abstract[S]], probe: Probe) -> set[tuple[Rect, ...]]:
        cover = k(probe.j)(domain.cover(probe.stores())).ap(domain.cover(probe.outputs))
        pieces = [
            (project(1, piece), *[sources_of(piece)[j] for j in probe.run.source.labels])
            for piece in domain.pieces(cover)
        ]
        return {
            a for a in pieces if not any(a != b and all(map(operator.le, a, b)) for b in pieces)
        }

    return Equivalence(observe)
