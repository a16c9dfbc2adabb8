"""Definition 13: cover a preimage by repeatedly partitioning a domain and refining its parts."""

from __future__ import annotations

import heapq
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, NamedTuple

from arrows.abstract_preimage_star import AbstractStar, domain_of
from arrows.depth import recursive, with_room
from arrows.domain import S
from arrows.indexes import INDEXES, IfAt, RandomAt, along
from semantics.interpret import interpret
from semantics.terms import Program, Term
from sets.indexes import J0, Index
from sets.rectangles import UNIVERSE, Reals, Rect, atoms, join_all, reals
from sets.rectangles.stores import sources_of, stores, traces_of


class Path(NamedTuple):
    """The draws and the branches, in order, up to the first `if` at which both are allowed."""

    draws: list[Index]
    branches: dict[Index, bool]
    open_branch: Index | None


@dataclass(eq=False)
class _Split(Generic[S]):
    """A part, and what `refine_star` has made of it."""

    part: S
    measure: Fraction
    children: list[_Split[S]] | None = None
    gained: bool = False
    fruitless: int = 0
    """How many halvings in a row, just above this part, gained nothing."""

    def __lt__(self, other: _Split[S]) -> bool:
        """Whether it is the more promising to split."""
        return self.measure * (1 << other.fruitless) > other.measure * (1 << self.fruitless)

    @recursive
    def parts(self) -> list[S]:
        if self.children is None:
            return [self.part]
        found = [a for child in self.children for a in child.parts()]
        unchanged = not self.gained and found == [child.part for child in self.children]
        return [self.part] if unchanged else found


class Refinement(Generic[S]):
    """The preimage of `outputs` under a program. A part is a set of ⟨⟨r, t⟩, ⟨⟩⟩."""

    def __init__(
        self, program: Program | Term, arrow: AbstractStar[S], outputs: Rect = UNIVERSE
    ) -> None:
        self.domain = domain_of(arrow)
        self.whole = self.domain.cover(stores())
        self._outputs = outputs
        self._h = interpret(program, arrow)(J0)
        self._nodes = interpret(program, INDEXES)(J0)

    def refine(self, a: S) -> S:
        """(41)"""
        return self.preimages(a)(self._outputs)

    def preimages(self, a: S) -> Callable[[Rect], S]:
        """The part of `a` that may give each set of outputs, from one run forward."""
        # The set of a long program's variables is nested as deeply as there are variables.
        h = with_room(lambda: self._h(a))
        return lambda outputs: with_room(lambda: h.ap(self.domain.cover(outputs)))

    def partition(self, a: S) -> list[S]:
        """Split at the first `if` that is still open, or else halve the widest draw."""
        if a.is_empty:
            return []
        draws, _, j = self.path(a)
        if j is not None:
            sides = atoms(True), atoms(False, None)
            return [a.meet(self.domain.cover(stores(branches={j: side}))) for side in sides]
        sources = sources_of(self.hull(a))
        j = max(draws, key=lambda j: sources[j].measure(), default=None)
        if j is None or not isinstance(axis := sources[j], Reals):
            return [a]
        middle = float(axis.low + axis.high) / 2
        if not axis.low < middle < axis.high:
            return [a]
        halves = reals(0, middle, high_open=True), reals(middle, 1)
        return [self.with_draw(a, j, half) for half in halves]

    def refine_star(self, parts: Iterable[S]) -> list[S]:
        """(42), less the parts that turn out empty."""
        refined = [self.refine(piece) for a in parts for piece in self.partition(a)]
        return [a for a in refined if not a.is_empty]

    def cover(self, splits: int, deadline: float = math.inf) -> list[S]:
        """Apply `refine_star` to one part at a time, `splits` times or until the deadline.

        Large parts go first, unless halving has lately gained nothing there: those are probably
        inside the preimage. Halves that lost nothing are put back together at the end.
        """
        whole = self.refine(self.whole)
        if whole.is_empty:
            return []
        root = _Split(whole, self.measure(whole))
        waiting = [root]
        for _ in range(splits):
            if not waiting or time.monotonic() > deadline:
                break
            best = heapq.heappop(waiting)
            smaller = self.refine_star([best.part])
            if len(smaller) == 1 and best.part <= smaller[0]:
                continue
            best.children = [_Split(a, self.measure(a)) for a in smaller]
            is_halving = self.path(best.part).open_branch is None
            best.gained = not is_halving or sum(c.measure for c in best.children) < best.measure
            for child in best.children:
                child.fruitless = 0 if best.gained else best.fruitless + 1
                heapq.heappush(waiting, child)
        return root.parts()

    def hull(self, a: S) -> Rect:
        return join_all(self.domain.pieces(a))

    def measure(self, a: S) -> Fraction:
        """At least the probability of the random sources in `a` (33)."""
        total = sum(Fraction(piece.measure()) for piece in self.domain.pieces(a))
        return min(Fraction(total), Fraction(self.hull(a).measure()))

    def with_draw(self, a: S, j: Index, numbers: Rect) -> S:
        return a.meet(self.domain.cover(stores(draws={j: numbers})))

    def path(self, a: S) -> Path:
        """What every successful run in `a`, which must not be empty, begins by doing."""
        traces = traces_of(self.hull(a))

        def taken(j: Index) -> bool | None:
            return None if True in traces[j] and False in traces[j] else True in traces[j]

        nodes = list(along(self._nodes, taken))
        ifs = {node.j: taken(node.j) for node in nodes if isinstance(node, IfAt)}
        return Path(
            [node.j for node in nodes if isinstance(node, RandomAt)],
            {j: branch for j, branch in ifs.items() if branch is not None},
            next((j for j, branch in ifs.items() if branch is None), None),
        )
