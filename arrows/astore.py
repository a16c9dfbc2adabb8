"""Fig. 6: the AStore transformer, which threads a store and an index through any arrow."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeAlias, TypeVar

from arrows.depth import recursive
from arrows.primitive import Primitive
from arrows.primitives.plumbing import FST, SND
from arrows.protocol import Arrow
from sets.indexes import Index, left, right

C = TypeVar("C")

Indexed: TypeAlias = Callable[[Index], C]
"""AStore s (x ⇝a y) ::= J → (⟨s, x⟩ ⇝a y)"""


class AStore(Generic[C]):
    def __init__(self, base: Arrow[C]) -> None:
        self.base = base
        self.fst, self.snd = base.arr(FST), base.arr(SND)

    def eta(self, f: C, /) -> Indexed[C]:
        """η (28): a computation of the base arrow, which ignores the store and the index."""
        without_store = self.base.compose(self.snd, f)
        return lambda j: without_store

    def arr(self, f: Primitive[Any, Any], /) -> Indexed[C]:
        return self.eta(self.base.arr(f))

    def compose(self, k1: Indexed[C], k2: Indexed[C], /) -> Indexed[C]:
        a = self.base
        return recursive(lambda j: a.compose(a.pair(self.fst, k1(left(j))), k2(right(j))))

    def pair(self, k1: Indexed[C], k2: Indexed[C], /) -> Indexed[C]:
        return recursive(lambda j: self.base.pair(k1(left(j)), k2(right(j))))

    def ifte(self, k1: Indexed[C], k2: Indexed[C], k3: Indexed[C], /) -> Indexed[C]:
        return lambda j: self.base.ifte(k1(left(j)), k2(left(right(j))), k3(right(right(j))))

    def lazy(self, k: Callable[[], Indexed[C]], /) -> Indexed[C]:
        return lambda j: self.base.lazy(lambda: k()(j))
