"""Fig. 7a and 7b: the abstract preimage arrow. The lifts of Fig. 7c are in `primitives`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias

from arrows.depth import recursive
from arrows.domain import RECTANGLES, Domain, S
from arrows.primitive import Primitive
from arrows.primitives.plumbing import FST, SND
from sets.rectangles import EMPTY, FALSE, TRUE, Rect


@dataclass(frozen=True, slots=True)
class AbstractPreimage(Generic[S]):
    """(40): a cover of a function's range, and a function that covers its preimages."""

    range: S
    p: Callable[[S], S]

    @recursive
    def ap(self, b: S) -> S:
        return self.p(b.meet(self.range))

    def after(self, h1: AbstractPreimage[S]) -> AbstractPreimage[S]:
        """∘"""
        return AbstractPreimage(self.range, recursive(lambda c: h1.ap(self.p(c))))

    def union(self, other: AbstractPreimage[S]) -> AbstractPreimage[S]:
        """∪"""
        return AbstractPreimage(
            self.range.join(other.range), lambda b: self.ap(b).join(other.ap(b))
        )


Abstract: TypeAlias = Callable[[S], AbstractPreimage[S]]
"""X ⇝ Y ::= Rect X → (X → Y), with any abstract sets in the place of rectangles."""


class AbstractPreimageArrow(Generic[S]):
    def __init__(self, domain: Domain[S]) -> None:
        self.domain = domain
        self.true, self.false, empty = domain.cover(TRUE), domain.cover(FALSE), domain.cover(EMPTY)
        self.nothing = AbstractPreimage(empty, lambda b: empty)

    def arr(self, f: Primitive[Any, Any], /) -> Abstract[S]:
        d = self.domain
        return lambda a: AbstractPreimage(d.image(f, a), lambda b: d.preimage(f, a, b))

    def compose(self, h1: Abstract[S], h2: Abstract[S], /) -> Abstract[S]:
        @recursive
        def composed(a: S) -> AbstractPreimage[S]:
            first = h1(a)
            return h2(first.range).after(first)

        return composed

    def pair(self, h1: Abstract[S], h2: Abstract[S], /) -> Abstract[S]:
        d = self.domain

        @recursive
        def paired(a: S) -> AbstractPreimage[S]:
            left, right = h1(a), h2(a)
            return AbstractPreimage(
                d.product(left.range, right.range),
                lambda b: left.p(d.image(FST, b)).meet(right.p(d.image(SND, b))),
            )

        return paired

    def ifte(self, h1: Abstract[S], h2: Abstract[S], h3: Abstract[S], /) -> Abstract[S]:
        def chosen(a: S) -> AbstractPreimage[S]:
            test = h1(a)
            return h2(test.ap(self.true)).union(h3(test.ap(self.false)))

        return chosen

    def lazy(self, h: Callable[[], Abstract[S]], /) -> Abstract[S]:
        return recursive(lambda a: self.nothing if a.is_empty else h()(a))


ABSTRACT_PREIMAGE: AbstractPreimageArrow[Rect] = AbstractPreimageArrow(RECTANGLES)
