"""The exact preimage of a set of outputs under a whole program, and its probability (33).

By Corollary 3 this is what the preimage* arrow computes. Here it is found the quicker way round
diagram (20): the bottom* computation is run on an unknown random source.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any

import sympy

from arrows.astore import Indexed
from arrows.bottom import BOTTOM_ARROW, Partial
from arrows.exact_algebra import EXACT
from arrows.failure import Bottom, Site
from arrows.preimage_star import sources
from arrows.starred import Starred
from semantics.errors import ProgramError
from semantics.interpret import interpret
from semantics.terms import Program, Term
from sets.exact import EMPTY, ExactSet, budget, stores
from sets.exact.solver.constants import compare, sign
from sets.exact.solver.limits import MAX_STEPS
from sets.exact.solver.terms import Expr
from sets.exact.solver.variables import axis
from sets.indexes import J0, Index
from sets.protocol import Undecided

__all__ = ["Exploration", "explore"]

FIRST_DEPTH = 4
NEGLIGIBLE = sympy.Rational(1, 10**9)
"""Unexplored mass below which the search for a depth stops."""

_CUT_OFF = Bottom("off trace", "the run takes more branches than the depth allows")


@dataclass(frozen=True, repr=False)
class Exploration:
    """Numbers are sympy's. Whatever is None is undecided, for the reason in `undecided`."""

    sources: ExactSet | None = None
    """The random sources on which the program returns one of the outputs within `depth`."""
    measure: Expr | None = None
    """Their probability. The whole preimage's is between this and `measure + unexplored`."""
    returning: Expr | None = None
    """The probability that the program returns anything within `depth`."""
    unexplored: Expr | None = None
    """The probability of the runs that take more than `depth` branches."""
    depth: int | None = None
    """None if no run was cut off."""
    draws: tuple[Index, ...] = ()
    """The indexes that runs read, in order of use: first those of the runs in `sources`."""
    undecided: str | None = None

    def __repr__(self) -> str:
        """Without `sources`, which can be very long."""
        names = ("measure", "returning", "unexplored", "depth", "undecided")
        known = (f"{name}={x!r}" for name in names if (x := getattr(self, name)) is not None)
        return f"Exploration({', '.join(known)})"

    @cached_property
    def preimage(self) -> ExactSet | None:
        """`sources` as tuples of `draws`, up to the last that matters; as numbers, if just one."""
        if self.sources is None:
            return None
        used = {a.at for cell in self.sources.cells for x in cell.own if (a := axis(x))}
        last = max((k for k, j in enumerate(self.draws) if j.path in used), default=0)
        draws = self.draws[: last + 1]
        return self.sources.image(
            lambda r: r[draws[0]] if len(draws) == 1 else tuple(r[j] for j in draws)
        )

    @property
    def probability_bounds(self) -> tuple[Expr, Expr] | None:
        """On P(one of the outputs, given that it returns). None also if it almost never returns."""
        if self.measure is None or self.returning is None or self.unexplored is None:
            return None
        most = self.returning + self.unexplored
        if sign(most) == 0:
            return None
        return self.measure / most, (self.measure + self.unexplored) / most

    @property
    def probability(self) -> Expr | None:
        """P(one of the outputs, given that it returns), if no mass is left unexplored."""
        bounds = self.probability_bounds
        return bounds[0] if bounds is not None and sign(self.unexplored) == 0 else None


def explore(
    program: Program | Term, outputs: ExactSet, depth: int | None = None, deadline: float = math.inf
) -> Exploration:
    """Follow every run that takes at most `depth` branches, until a `time.monotonic` deadline.

    With no depth, it is doubled until the unexplored mass is negligible or the answer undecided.
    With no deadline, the work is bounded by a count of steps. A bug of positive probability raises
    `ProgramError`.
    """
    with budget(MAX_STEPS if deadline == math.inf else math.inf, deadline):
        if depth is not None or not (isinstance(program, Program) and program.definitions):
            return _to_depth(program, outputs, depth)
        best = None
        for doublings in count():
            found = _to_depth(program, outputs, FIRST_DEPTH << doublings)
            if found.undecided is not None and best is not None:
                return best
            if found.sources is None or found.depth is None:
                break
            if found.undecided is None and compare(found.unexplored, sympy.S.One) < 0:
                best = found
                if compare(found.unexplored, NEGLIGIBLE) < 0:
                    break
        return found


def _to_depth(program: Program | Term, outputs: ExactSet, depth: int | None) -> Exploration:
    arrow = _CountingBranches(math.inf if depth is None else depth)
    f = EXACT.running(interpret(program, arrow)(J0))
    wanted_draws: dict[Index, None] = {}
    every_draw: dict[Index, None] = {}

    def outcome(source: Any) -> tuple[str, str, Site | None]:
        arrow.taken, arrow.draws = 0, {}
        result = f(((source, None), ()))
        every_draw.update(arrow.draws)
        if not isinstance(result, Bottom):
            if result not in outputs:
                return "other", "", None
            wanted_draws.update(arrow.draws)
            return "wanted", "", None
        return (
            ("bug", result.message, result.site)
            if result.cause == "bug"
            else (result.cause, "", None)
        )

    try:
        parts = sources(stores()).partition(outcome)
    except Undecided as reason:
        return Exploration(undecided=str(reason))
    except RecursionError:
        return Exploration(undecided="the program's calls nest too deeply")
    by_outcome = {name: part for (name, _, _), part in parts.items()}
    found = Exploration(
        by_outcome.get("wanted", EMPTY),
        depth=depth if "off trace" in by_outcome else None,
        draws=tuple(wanted_draws | every_draw),
    )
    for (name, message, site), part in parts.items():
        with suppress(Undecided):
            if name == "bug" and sign(part.measure()) > 0:
                raise ProgramError(message, site)
    return _measured(found, by_outcome)


def _measured(found: Exploration, by_outcome: dict[str, ExactSet]) -> Exploration:
    reasons = []

    def measure(outcome: str) -> Expr | None:
        try:
            return by_outcome.get(outcome, EMPTY).measure()
        except Undecided as reason:
            reasons.append(str(reason))
            return None

    wanted, unexplored, other = map(measure, ("wanted", "off trace", "other"))
    return replace(
        found,
        measure=wanted,
        unexplored=unexplored,
        returning=None if wanted is None or other is None else wanted + other,
        undecided=next(iter(reasons), None),
    )


class _CountingBranches(Starred[Partial]):
    """The bottom* arrow, with ⊥ for a run that no trace of at most `depth` branches allows."""

    def __init__(self, depth: float) -> None:
        super().__init__(BOTTOM_ARROW)
        self.depth, self.taken = depth, 0
        self.draws: dict[Index, None] = {}

    def ifte(
        self, k1: Indexed[Partial], k2: Indexed[Partial], k3: Indexed[Partial], /
    ) -> Indexed[Partial]:
        def counted(test: Any) -> Any:
            self.taken += 1
            return test if self.taken <= self.depth else _CUT_OFF

        return super().ifte(lambda j: self.base.compose(k1(j), counted), k2, k3)

    def random(self) -> Indexed[Partial]:
        draw = super().random()

        def noted(j: Index, number: Any) -> Any:
            self.draws[j] = None
            return number

        return lambda j: self.base.compose(draw(j), lambda number: noted(j, number))
