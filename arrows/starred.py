"""Section 5.2: AStore with a random source and a branch trace, ⟨r, t⟩, as its store."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from arrows.astore import AStore, Indexed
from arrows.primitives.store import AGREES, Label
from sets.indexes import left, right

C = TypeVar("C")
D = TypeVar("D")


class Starred(AStore[C]):
    """The arrow a* over an arrow a. Its `ifte` ignores the trace, so recursion may not end."""

    def random(self) -> Indexed[C]:
        """(30)"""
        a = self.base
        return lambda j: a.compose(a.compose(self.fst, self.fst), a.arr(Label(j)))

    def branch(self) -> Indexed[C]:
        """(31)"""
        a = self.base
        return lambda j: a.compose(a.compose(self.fst, self.snd), a.arr(Label(j)))


class Terminating(Starred[C]):
    """a* with ifte⇓ (31) for `ifte`, so that `interpret` gives the semantic function of (32)."""

    def ifte(self, k1: Indexed[C], k2: Indexed[C], k3: Indexed[C], /) -> Indexed[C]:
        a, branch = self.base, self.branch()
        return lambda j: a.ifte(
            a.compose(a.pair(k1(left(j)), branch(j)), a.arr(AGREES)),
            k2(left(right(j))),
            k3(right(right(j))),
        )


def lift_star(lift: Callable[[C], D]) -> Callable[[Indexed[C]], Indexed[D]]:
    """(34): the lift from a* to b*, given the lift from a to b."""
    return lambda k: lambda j: lift(k(j))
