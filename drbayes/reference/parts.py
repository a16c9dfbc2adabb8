"""Definition 13 on a program that returns its failures, so that every run is in some part."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from random import Random
from typing import Any, Generic, NamedTuple

from arrows.abstract_preimage import Abstract, AbstractPreimage
from arrows.abstract_preimage_star import AbstractStar, domain_of
from arrows.astore import Indexed
from arrows.bottom import BOTTOM_ARROW, Partial
from arrows.bottom_star import TERMINATING_BOTTOM_STAR, run
from arrows.domain import S
from arrows.failure import Bottom
from arrows.primitives.store import OFF_TRACE
from arrows.starred import Starred
from drbayes.budget import Budget
from semantics.errors import ProgramError
from semantics.interpret import interpret
from semantics.outcomes import with_failures_as_values
from semantics.python.marks import unwrapped
from semantics.refinement import Path, Refinement
from semantics.terms import Program, Term
from sets.indexes import Index, left
from sets.intervals import Intervals
from sets.rectangles import UNIVERSE, Reals, Rect, atoms, interval, rectangle
from sets.rectangles.stores import sources_of, stores
from sets.rounding import SMALLEST
from sets.trees import LazyTree, Tree

MOST_BRANCHES = 4096
"""A part is not followed past so many `if`s, of which the rewriting adds one to each primitive."""
FIRST_STRIDE = 64
"""How many forced `if`s one refinement may pass. It doubles, to keep a long path's cost in hand."""
OPEN_UNIT = interval(0, 1, low_open=True, high_open=True)
BUG = rectangle((False, "bug"))


def rounded_down(probability: Fraction) -> float:
    return float(Intervals.of(probability).lo)


def rounded_up(probability: Fraction) -> float:
    return float(Intervals.of(probability).hi)


class _Eager(Generic[S]):
    """An arrow that draws from (0, 1), and does not stop at an `if` whose test can go only one way.

    Fig. 7d would fix that branch in the trace and wait for the next refinement. This one goes on,
    `stride` times at most, so it still terminates.
    """

    def __init__(self, arrow: AbstractStar[S], budget: Budget) -> None:
        self.arrow, self.domain, self.budget, self.stride = arrow, domain_of(arrow), budget, 0
        self.arr, self.compose, self.pair = arrow.arr, arrow.compose, arrow.pair

    def lazy(self, thunk: Callable[[], Indexed[Abstract[S]]], /) -> Indexed[Abstract[S]]:
        """Every refinement goes through the same branches, so each is built only once."""
        return self.arrow.lazy(cache(lambda: cache(thunk())))

    def random(self) -> Indexed[Abstract[S]]:
        k, cover = self.arrow.random(), self.domain.cover
        return lambda j: lambda a: k(j)(a.meet(cover(stores({j: OPEN_UNIT}, argument=UNIVERSE))))

    def ifte(
        self, k1: Indexed[Abstract[S]], k2: Indexed[Abstract[S]], k3: Indexed[Abstract[S]], /
    ) -> Indexed[Abstract[S]]:
        def chosen(j: Index, a: S) -> AbstractPreimage[S]:
            self.budget.check()
            test = k1(left(j))(a)
            ways = [taken for taken in (True, False) if taken in test.range]
            if len(ways) == 1 and self.stride > 0:
                self.stride -= 1
                a = a.meet(self.domain.cover(stores(branches={j: atoms(*ways)}, argument=UNIVERSE)))
            return self.arrow.ifte(lambda _: lambda _: test, k2, k3)(j)(a)

        return lambda j: lambda a: chosen(j, a)


@dataclass(frozen=True, eq=False)
class Part(Generic[S]):
    runs: S
    path: Path
    measure: Fraction
    giving: Callable[[Rect], S]
    """Covers those of the runs whose outcome is in a set."""

    @property
    def is_complete(self) -> bool:
        """Whether its trace decides every `if`, so that all its runs end."""
        return self.path.open_branch is None


class Tried(NamedTuple):
    numbers: tuple[float, ...]
    """What `random` returned, in the order of use."""
    bug: Bottom | None
    is_on_trace: bool


class _Bounded(Starred[Partial]):
    """The bottom* arrow, with ⊥ for a run that takes more branches than are `left`."""

    left = 0

    def lazy(self, k: Callable[[], Indexed[Partial]], /) -> Indexed[Partial]:
        def counted() -> Indexed[Partial]:
            self.left -= 1
            return k() if self.left >= 0 else self.eta(lambda _: OFF_TRACE)

        return super().lazy(counted)


def is_python(model: Any) -> bool:
    return not isinstance(unwrapped(model), Program | Term)


class Parts(Generic[S]):
    def __init__(
        self, program: Program, from_python: bool, arrow: AbstractStar[S], budget: Budget
    ) -> None:
        total = with_failures_as_values(program, from_python=from_python)
        self._arrow, self._bounded = _Eager(arrow, budget), _Bounded(BOTTOM_ARROW)
        self.refinement = Refinement(total, self._arrow)
        self._total = interpret(total, TERMINATING_BOTTOM_STAR)
        self._original = interpret(program, self._bounded)

    def refined(self, a: S, branches: int = 0) -> list[Part[S]]:
        """One part, or none if it is empty. `branches` is about how many `a` has decided."""
        refinement = self.refinement
        self._arrow.stride = max(FIRST_STRIDE, 2 * branches)
        giving = refinement.preimages(a)
        runs = giving(UNIVERSE)
        if runs.is_empty:
            return []
        path = refinement.path(runs)
        if path.open_branch is None and refinement.path(a).open_branch is not None:
            # Fig. 7d may have fixed the last branch without following it.
            giving = refinement.preimages(runs)
            runs = giving(UNIVERSE)
        return [] if runs.is_empty else [Part(runs, path, refinement.measure(runs), giving)]

    def split(self, part: Part[S], a: S) -> list[Part[S]] | None:
        """(42) on `a`, which is inside `part`. None if it cannot be split any further."""
        pieces, branches = self.refinement.partition(a), len(part.path.branches)
        if len(pieces) < 2 or branches > MOST_BRANCHES:
            return None
        return [smaller for piece in pieces for smaller in self.refined(piece, branches)]

    def some_run(self, part: Part[S], a: S, rng: Random | None) -> Tried:
        """The original program, run from the random sources of `a`: by default their centre."""
        pieces = self.refinement.domain.pieces(a)
        sources, numbers = sources_of(rng.choice(pieces) if rng else pieces[0]), []
        for j in part.path.draws:
            axis = sources[j]
            assert isinstance(axis, Reals)
            u = float(axis.low + (rng.random() if rng else 0.5) * (axis.high - axis.low))
            numbers.append(min(max(u, SMALLEST), math.nextafter(1, 0)))
        # It may leave the trace of `part`, and so draw more numbers, or never end.
        remaining, self._bounded.left = iter(numbers), len(part.path.branches)
        source = LazyTree(lambda: next(remaining, 0.5))
        result = run(self._original, source)
        if isinstance(result, Bottom) and result.needs_constant:
            raise ProgramError(result.message, result.site)
        bug = result if isinstance(result, Bottom) and result.cause == "bug" else None
        trace = Tree[bool | None](part.path.branches, None)
        on_trace = run(
            self._total, Tree(dict(zip(part.path.draws, numbers, strict=True)), 0.5), trace
        )
        return Tried(tuple(source.labels.values()), bug, not isinstance(on_trace, Bottom))
