"""`bounds`: guaranteed lower and upper bounds on a probability."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from html import escape
from numbers import Real
from typing import Any

import numpy as np

from drbayes.budget import Budget, Exhausted
from drbayes.guarantees.measuring.survey import Survey, Totals
from drbayes.guarantees.proving.counterexample import counterexample
from drbayes.guarantees.proving.prover import Prover
from drbayes.guarantees.report import enclosure, rounded_up
from drbayes.guarantees.satisfiability import Impossibility
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.tree import root_of
from drbayes.guarantees.turns import HEAD_START, LEADING_SHARE, Turns, watched
from drbayes.options import deadline_after
from drbayes.programs import lower
from drbayes.sampler.execution.screening import check_for_bugs
from semantics.errors import Unsatisfiable
from semantics.terms import Program

_GRACE, _EVIDENCE_RTOL = 0.5, 1e-3
"""Once the probability is known, the evidence has this many more seconds to get this tight."""
_LAST_BUG_STEPS, _LAST_BUG_SECONDS = 24, 0.5
_SPLITS = 10
_ROOM = 2.0**-46
"""A bug counts only if it fills a box this wide, so that dividing by a normal draw is none."""


@dataclass(frozen=True)
class Bounds:
    """`lower` ≤ P(returns True, given that it returns) ≤ `upper`. The evidence is P(returns)."""

    lower: float
    upper: float
    evidence_lower: float
    evidence_upper: float
    log_evidence_lower: float
    log_evidence_upper: float
    unexplored: float
    """At most this probability is on paths not followed to an end. Both bounds allow for it."""
    note: str | None = None
    """Why the bounds are further apart than was asked, if they are."""

    def __contains__(self, probability: float) -> bool:
        return self.lower <= probability <= self.upper

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("P(True)", enclosure(self.lower, self.upper))]
        if self.evidence_upper < 1e-300 and self.log_evidence_lower > -math.inf:
            rows.append(
                ("log evidence", enclosure(self.log_evidence_lower, self.log_evidence_upper))
            )
        else:
            rows.append(("evidence", enclosure(self.evidence_lower, self.evidence_upper)))
        if self.unexplored:
            rows.append(("unexplored", f"[0, {rounded_up(self.unexplored, 3)}]"))
        return rows

    def __str__(self) -> str:
        rows = self._rows()
        width = max(len(name) for name, _ in rows)
        lines = [f"{name:{width}} in {ends}" for name, ends in rows]
        return "\n".join([*lines, self.note] if self.note else lines)

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{name}</th><td>{ends}</td></tr>" for name, ends in self._rows())
        note = f"<p>{escape(self.note)}</p>" if self.note else ""
        return f"<div><table>{rows}</table>{note}</div>"


def bounds(
    model: Any, /, *args: Any, rtol: float = 1e-3, timeout: float | None = 10.0, **kwargs: Any
) -> Bounds:
    """Guaranteed bounds on the probability that `model(*args)` returns True, given that it returns.

    It stops once `upper - lower <= rtol * upper`, or with what it knows after `timeout` seconds.
    It raises `ProgramError` if it meets a run with a bug, and `Unsatisfiable` if it proves that no
    run returns.
    """
    if isinstance(rtol, bool) or not isinstance(rtol, Real):
        raise TypeError(f"rtol must be a number, not {rtol!r}")
    if not 0 <= float(rtol) < math.inf:
        raise ValueError(f"rtol must be finite and at least 0, not {rtol!r}")
    budget = Budget(deadline_after(timeout))
    search = _Search(lower(model, args, kwargs), float(rtol), budget)
    try:
        search.run()
        limit = None
    except Exhausted as exhausted:
        limit = str(exhausted)
    totals = search.totals
    low, high = totals.ratio.as_floats()
    return Bounds(
        low,
        high,
        *totals.either.as_floats(),
        *totals.either.as_logs(),
        totals.unknown.as_floats()[1],
        _note(totals, limit) if high - low > rtol * high or not totals.either.lo else None,
    )


def _note(totals: Totals, limit: str | None) -> str:
    if not totals.either.hi:
        return "The constraints hold with probability zero, so no probability is given by them."
    if totals.ratio.is_negligible:
        return "The probability is below the smallest double."
    if totals == Totals() and limit:
        return f"Nothing is known, because {limit} first."
    if totals.unknown.hi * 10 > totals.yes.gap:
        cause = "some runs may never end, or are too long or too many to follow"
        return f"The bounds are wide because {cause}" + (f": {limit}." if limit else ".")
    if limit:
        return f"The bounds are wider than was asked because {limit}."
    return "The bounds can be no tighter: rounding, or the limit on memory, hides the rest."


class _Search:
    """Two surveys, of which the more successful gets more time, and the searches for two errors."""

    def __init__(self, program: Program, rtol: float, budget: Budget) -> None:
        self.program, self.rtol, self.budget = program, rtol, budget
        self.totals = Totals()
        root = root_of(program, budget)
        self.first = Survey(lambda: root, "return", budget)
        self.second = Survey(
            lambda: root_of(program, budget, _SPLITS), "return", budget, truncate=False
        )
        self.bugs = Prover(root, "bug", Formulas(budget), _ROOM)
        self.impossibility = Impossibility(program, root, budget)
        self.turns: Turns[Survey | Prover | Impossibility] = Turns()
        self.turns.add(self.first, LEADING_SHARE)
        self.turns.add(self.bugs, 0.5)
        self.turns.add(self.second, 1.0, HEAD_START)
        self.turns.add(self.impossibility, 1.0, HEAD_START)

    def run(self) -> None:
        now = time.monotonic()
        soon = now + min((self.budget.deadline - now) / 10, 1.0)
        check_for_bugs(self.program, np.random.default_rng(0), soon)
        turns, stop = self.turns, math.inf
        with watched(self.budget, "bounds") as tick:
            while any(x in turns for x in (self.first, self.second, self.impossibility)):
                with turns.next() as worker:
                    self.take_turn(worker)
                tick()
                if self.is_tight:
                    stop = min(stop, time.monotonic() + _GRACE)
                    enough = self.totals.either.relative_gap <= max(self.rtol, _EVIDENCE_RTOL)
                    if enough or time.monotonic() >= stop:
                        break
            self.look_for_bugs(_LAST_BUG_STEPS)

    @property
    def is_tight(self) -> bool:
        ratio = self.totals.ratio
        low, high = ratio.as_floats()
        close = high - low <= self.rtol * high or ratio.is_negligible
        return bool(self.totals.either.lo) and (close or ratio.relative_gap < self.rtol / 100)

    def take_turn(self, worker: Survey | Prover | Impossibility) -> None:
        if isinstance(worker, Survey):
            self.measure(worker)
        elif isinstance(worker, Prover):
            self.look_for_bugs(1)
        else:
            worker.step()
            if worker.has_proof:
                self.look_for_bugs(_LAST_BUG_STEPS)  # which would be the better explanation
                raise Unsatisfiable("no run meets the constraints")
        if worker.is_finished:
            self.turns.drop(worker)

    def measure(self, survey: Survey) -> None:
        turns = self.turns
        if survey is self.second and not self.first.has_alternative:
            return turns.drop(survey)
        try:
            survey.step()
        finally:
            self.totals = self.totals.meet(survey.totals)
        if self.totals.either.lo:
            turns.drop(self.impossibility)
        if not self.totals.either.hi:
            turns.drop(self.first)
            turns.drop(self.second)
        turns.favour(*sorted((self.first, self.second), key=lambda x: x.totals.ratio.gap))

    def look_for_bugs(self, steps: int) -> None:
        stop = time.monotonic() + _LAST_BUG_SECONDS
        for _ in range(steps):
            if self.bugs.is_finished or time.monotonic() > stop:
                return
            witness = self.bugs.step()
            if witness and (found := counterexample(self.program, witness)):
                raise found.as_error()
