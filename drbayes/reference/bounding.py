"""`bounds(..., arrow=)`: the measures of covers bound probabilities from above (Def. 13).

A lower bound is one less the upper bound on everything else, with runs that may not end included.
"""

from __future__ import annotations

import heapq
import math
import time
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any, Generic, NamedTuple

import numpy as np

from arrows.abstract_preimage_star import AbstractStar
from arrows.domain import S
from arrows.primitive import Algebra, Primitive
from arrows.primitives.structures import SCALARS, bug, describe
from drbayes.budget import Budget, Exhausted
from drbayes.reference.conditions import about_observations, refuse_factors
from drbayes.reference.parts import BUG, Part, Parts, is_python, rounded_down, rounded_up
from drbayes.screening import check_for_bugs
from semantics.errors import DrBayesError, ProgramError, Unsatisfiable
from semantics.terms import Prim, Program
from sets.rectangles import rectangle
from sets.rectangles.stores import sources_of, stores
from sets.values import Value, kind_of

ROUNDING = Fraction(1, 2**40)
"""A share of a measure that rounding may account for: too little to split for, or to call a bug."""
_YES, _NO, _FAILED = map(rectangle, ((True, True), (True, False), (False, ...)))
_SCREENING = 1.0
"""The seconds that plain forward runs get, to find a bug first."""


class Enclosure(NamedTuple):
    """The fields of a `Bounds`."""

    lower: float
    upper: float
    evidence_lower: float
    evidence_upper: float
    log_evidence_lower: float
    log_evidence_upper: float
    unexplored: float
    note: str | None


@dataclass(eq=False)
class _Measured(Generic[S]):
    part: Part[S]
    rivals: list[Part[S]]
    """Runs from the same random sources that may take other branches."""
    yes: Fraction
    no: Fraction
    failed: Fraction
    may_return: bool
    """Even if only with probability zero."""

    @property
    def doubt(self) -> Fraction:
        """About how much of its measure is counted twice. It only decides what is split next."""
        if not self.part.is_complete:
            return self.part.measure
        twice = self.yes + self.no + self.failed - self.part.measure
        return min(self.part.measure, twice + sum(rival.measure for rival in self.rivals))

    def __lt__(self, other: _Measured[S]) -> bool:
        return self.doubt > other.doubt


class _Search(Generic[S]):
    def __init__(self, parts: Parts[S]) -> None:
        self.parts, self.rng = parts, Random(0)
        self.waiting: list[_Measured[S]] = []
        self.may_return = 0
        self.most = dict.fromkeys(("yes", "no", "not yes", "not no", "failed", "open"), Fraction(0))

    def measured(self, part: Part[S], rivals: list[Part[S]]) -> _Measured[S]:
        refinement, m = self.parts.refinement, part.measure
        if not part.is_complete:
            return _Measured(part, self.overlapping(part, rivals), m, m, m, True)
        covers = [part.giving(outcomes) for outcomes in (_YES, _NO, _FAILED)]
        self.look_for_a_bug(part, covers[2] if covers[2].is_empty else part.giving(BUG))
        yes, no, failed = map(refinement.measure, covers)
        may_return = not (covers[0].is_empty and covers[1].is_empty)
        return _Measured(part, self.overlapping(part, rivals), yes, no, failed, may_return)

    def overlapping(self, part: Part[S], rivals: list[Part[S]]) -> list[Part[S]]:
        refinement = self.parts.refinement
        box = refinement.domain.cover(stores(sources_of(refinement.hull(part.runs)).axes))
        least = ROUNDING * part.measure
        inside = [a for x in rivals if refinement.measure(a := x.runs.meet(box)) > least]
        found = (x for a in inside for x in self.parts.refined(a, len(part.path.branches)))
        return [x for x in found if x.measure > least]

    def look_for_a_bug(self, part: Part[S], suspects: S) -> None:
        """Raises `ProgramError` if one run has a bug, among those most likely to."""
        for runs in suspects, part.runs:
            if not runs.is_empty and self.parts.refinement.measure(runs) > ROUNDING:
                if found := self.parts.some_run(part, runs, self.rng).bug:
                    raise ProgramError(found.message, found.site)
                return

    def count(self, x: _Measured[S], sign: int) -> None:
        m = x.part.measure
        self.most["yes"] += sign * x.yes
        self.most["no"] += sign * x.no
        self.most["failed"] += sign * x.failed
        self.most["not yes"] += sign * min(m, x.no + x.failed)
        self.most["not no"] += sign * min(m, x.yes + x.failed)
        self.most["open"] += sign * (0 if x.part.is_complete else m)
        self.may_return += sign * x.may_return

    def add(self, found: list[_Measured[S]]) -> None:
        for x in found:
            self.count(x, 1)
            if x.doubt > ROUNDING * x.part.measure:
                heapq.heappush(self.waiting, x)

    def step(self) -> None:
        """The totals change only once the work is done, so running out of time leaves them true."""
        worst = heapq.heappop(self.waiting)
        pieces = self.parts.split(worst.part, worst.part.runs)
        if pieces is not None:
            others = [] if worst.part.is_complete else pieces
            rivals = [[*worst.rivals, *(x for x in others if x is not own)] for own in pieces]
            found = list(map(self.measured, pieces, rivals))
            self.count(worst, -1)
            self.add(found)

    def enclosures(self) -> tuple[Fraction, Fraction, Fraction, Fraction]:
        """The ends of P(True, given that it returns), and those of P(it returns)."""
        most = {name: min(Fraction(1), measure) for name, measure in self.most.items()}
        yes, no = 1 - most["not yes"], 1 - most["not no"]
        if yes > most["yes"] or no > most["no"]:
            raise DrBayesError("the covers miss some runs: test the arrow with `check_abstract`")
        returns = 1 - most["failed"], min(Fraction(1), most["yes"] + most["no"])
        if not returns[0]:
            return Fraction(0), Fraction(1), *returns
        low = yes / (yes + most["no"]) if most["no"] else Fraction(1)
        high = most["yes"] / (most["yes"] + no) if most["yes"] else Fraction(0)
        return low, high, *returns


def bounds_on_arrow(
    model: Any, program: Program, arrow: AbstractStar[S], rtol: float, deadline: float
) -> Enclosure:
    """As `bounds`, on the `program` that `model` lowers to."""
    refuse_factors(program)
    event = Program(Prim(_Event(), program.main), program.definitions)
    search = _Search(Parts(event, is_python(model), arrow, Budget(deadline)))
    check_for_bugs(program, np.random.default_rng(0), min(deadline, time.monotonic() + _SCREENING))
    ends, limit = None, "the parts can be split no further"
    try:
        whole = search.parts.refined(search.parts.refinement.whole)
        search.add([search.measured(part, []) for part in whole])
        while not _is_tight(ends := search.enclosures(), rtol) and search.waiting:
            search.step()
    except Exhausted as exhausted:
        limit = str(exhausted)
    if ends is None:
        return Enclosure(
            0.0, 1.0, 0.0, 1.0, -math.inf, 0.0, 1.0, f"Nothing is known, because {limit} first."
        )
    if not search.may_return:
        raise Unsatisfiable("no run meets the constraints")
    low, high, least, most = ends
    note = (
        None if _is_tight(ends, rtol) else f"The bounds are wider than was asked because {limit}."
    )
    if not most:
        note = "The constraints hold with probability zero, so no probability is given by them."
    if not least:
        note = f"{note}{about_observations(program)}"
    evidence = rounded_down(least), rounded_up(most)
    # A logarithm is good to an ulp, so the next double outward is a bound.
    logs = [
        math.nextafter(math.log(x), toward) if 0 < x < 1 else 0.0 if x else -math.inf
        for x, toward in zip(evidence, (-math.inf, math.inf), strict=True)
    ]
    unexplored = rounded_up(min(Fraction(1), search.most["open"]))
    return Enclosure(
        rounded_down(low), rounded_up(high), *evidence, logs[0], logs[1], unexplored, note
    )


def _is_tight(ends: tuple[Fraction, ...], rtol: float) -> bool:
    low, high, least, _ = ends
    return bool(least) and high - low <= rtol * high


class _Event(Primitive[Any, Any]):
    """The identity on booleans."""

    name = "event"

    def evaluate(self, algebra: Algebra, x: Value, /) -> Value:
        if not isinstance(x, SCALARS) or kind_of(x) != "bool":
            raise bug(
                "bounds needs a model that returns True or False, and this one can return "
                + describe(x)
            )
        return x
