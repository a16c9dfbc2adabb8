"""`verify(..., arrow=)`: an empty cover of the runs that have a bug is a proof (Def. 13)."""

from __future__ import annotations

import heapq
import itertools
from fractions import Fraction
from random import Random
from typing import Any, Generic, Literal, NamedTuple

from arrows.abstract_preimage_star import AbstractStar
from arrows.domain import S
from drbayes.budget import Budget, Exhausted
from drbayes.reference.conditions import refuse_factors
from drbayes.reference.parts import BUG, Part, Parts, is_python, rounded_up
from semantics.terms import Program

RUNS_OF_A_PATH = 16
"""How many points are tried, to find one run of a path that the arrow says has no bug.

A set does not tell 2 from 2.0, so only a run can show the type error in `xs[2.0]`.
"""


class Finding(NamedTuple):
    status: Literal["proved", "refuted", "unknown"]
    numbers: tuple[float, ...]
    """If it is refuted, what `random` returns in a run that has a bug, in the order of use."""
    failure_bound: float
    reason: str | None = None


class _Search(Generic[S]):
    def __init__(self, parts: Parts[S]) -> None:
        self.parts, self.rng, self.order = parts, Random(0), itertools.count()
        self.suspects: list[tuple[Fraction, int, Part[S], S]] = []
        """The largest first: minus the measure, a tiebreak, a part, and its runs with a bug."""
        self.witness: tuple[float, ...] | None = None
        self.bound = Fraction(0)

    def examine(self, part: Part[S]) -> None:
        runs = part.giving(BUG) if part.is_complete else part.runs
        if not runs.is_empty:
            measure = self.parts.refinement.measure(runs)
            heapq.heappush(self.suspects, (-measure, next(self.order), part, runs))
            self.bound += measure
        if not part.is_complete or self.witness is not None:
            return
        for rng in [self.rng] * RUNS_OF_A_PATH if runs.is_empty else [None, self.rng]:
            tried = self.parts.some_run(part, part.runs if runs.is_empty else runs, rng)
            # Where the arrow has proved that there is no bug, any other is due to rounding.
            if tried.bug and (not runs.is_empty or tried.bug.message.startswith("type error")):
                self.witness = tried.numbers
                self.bound += part.measure if runs.is_empty else 0
                return
            if tried.is_on_trace and runs.is_empty:
                return


def verify_on_arrow(
    model: Any, program: Program, arrow: AbstractStar[S], deadline: float
) -> Finding:
    """As `verify`, on the `program` that `model` lowers to."""
    refuse_factors(program)
    parts = Parts(program, is_python(model), arrow, Budget(deadline))
    search, bound, reason = _Search(parts), Fraction(1), None
    try:
        for part in parts.refined(parts.refinement.whole):
            search.examine(part)
        while search.witness is None and search.suspects:
            bound = min(bound, search.bound)
            negated_measure, _, part, runs = heapq.heappop(search.suspects)
            if (pieces := parts.split(part, runs)) is None:
                reason = "some runs that may have a bug can be split or followed no further"
                continue
            search.bound += negated_measure
            for piece in pieces:
                search.examine(piece)
        bound = min(Fraction(1), search.bound)
    except Exhausted as exhausted:
        reason = f"{exhausted} before the cover of the runs that may have a bug was empty"
    if search.witness is not None:
        return Finding("refuted", search.witness, rounded_up(bound))
    return Finding("unknown" if reason else "proved", (), rounded_up(bound), reason)
