"""`bounds`: guaranteed lower and upper bounds on a probability."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from html import escape
from numbers import Real
from typing import Any

import numpy as np

from drbayes.engine.forward import check_for_bugs
from drbayes.guarantees.budget import Budget, Exhausted
from drbayes.guarantees.counterexample import counterexample
from drbayes.guarantees.formulas import Formulas
from drbayes.guarantees.prover import Prover
from drbayes.guarantees.report import enclosure, rounded_up
from drbayes.guarantees.survey import Survey, Totals
from drbayes.guarantees.tree import root_of
from drbayes.guarantees.turns import LEADING_SHARE, Turns, watched
from drbayes.options import deadline_after
from drbayes.program import lower
from semantics.errors import Unsatisfiable
from semantics.terms import Program

_HEAD_START = 0.3
"""Seconds for the first way of measuring alone."""
_GRACE = 0.5
"""Seconds more for the evidence, and for the search for bugs, once the probability is known."""
_FIRST_BUG_STEPS = 24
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
    """At most this much probability is on paths not followed to an end. Both bounds allow for it."""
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


def bounds(model: Any, /, *args: Any, rtol: float = 1e-3, timeout: float | None = 10.0) -> Bounds:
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
    search = _Search(lower(model, args), float(rtol), budget)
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
    if totals.unknown.hi * 10 > totals.yes.gap:
        cause = "some runs may never end, or are too long or too many to follow"
        return f"The bounds are wide because {cause}" + (f": {limit}." if limit else ".")
    if limit:
        return f"The bounds are wider than was asked because {limit}."
    return "The bounds can be no tighter: what is left is decided by rounding."


class _Search:
    """Two surveys, of which the more successful gets more time, and the searches for two errors."""

    def __init__(self, program: Program, rtol: float, budget: Budget) -> None:
        self.program, self.rtol, self.budget = program, rtol, budget
        self.totals = Totals()
        self.first = Survey(program, "return", budget)
        self.second = Survey(program, "return", budget, splits=_SPLITS, truncate=False)
        root = root_of(program, budget)
        formulas = Formulas(budget)
        self.bugs, self.returns = (
            Prover(root, "bug", formulas, _ROOM),
            Prover(root, "return", formulas),
        )
        self.turns: Turns[Survey | Prover] = Turns(
            {self.first: LEADING_SHARE, self.bugs: 0.5, self.second: 1.0, self.returns: 1.0},
            delays={self.second: _HEAD_START, self.returns: _HEAD_START},
        )

    def run(self) -> None:
        check_for_bugs(self.program, np.random.default_rng(0), self.budget.deadline)
        turns, stop, bug_steps = self.turns, math.inf, 0
        with watched(self.budget, "bounds") as tick:
            while time.monotonic() < stop:
                if self.is_tight and stop == math.inf:
                    stop = time.monotonic() + _GRACE
                if self.is_tight and self.totals.either.relative_gap <= max(self.rtol, 1e-3):
                    turns.drop(self.first)
                    turns.drop(self.second)
                measuring = self.first in turns or self.second in turns or self.returns in turns
                if not measuring and (bug_steps >= _FIRST_BUG_STEPS or self.bugs not in turns):
                    return
                with turns.next() as worker:
                    if isinstance(worker, Survey):
                        self.measure(worker)
                    else:
                        self.look(worker)
                bug_steps += worker is self.bugs
                tick()

    @property
    def is_tight(self) -> bool:
        ratio = self.totals.ratio
        low, high = ratio.as_floats()
        close = high - low <= self.rtol * high or ratio.is_negligible
        return bool(self.totals.either.lo) and (close or ratio.relative_gap < self.rtol / 100)

    def measure(self, survey: Survey) -> None:
        if survey is self.second and not self.first.has_alternative:
            return self.turns.drop(survey)
        try:
            survey.step()
        finally:
            self.totals = self.totals.meet(survey.totals)
        either, turns = self.totals.either, self.turns
        if not survey.totals.either.hi and not survey.has_continuous_draws:
            self.refuse()
        if either.lo:
            turns.drop(self.returns)
        if survey.is_finished:
            turns.drop(survey)
        if not either.hi:
            turns.drop(self.first)
            turns.drop(self.second)
        turns.favour(*sorted((self.first, self.second), key=lambda x: x.totals.ratio.gap))

    def look(self, prover: Prover) -> None:
        witness = prover.step()
        certain = witness is not None and witness.certain
        if prover is self.returns and prover.has_proof:
            self.refuse()
        if prover is self.bugs and witness and certain:
            found = counterexample(self.program, witness)
            if found:
                raise found.as_error()
        if prover.is_finished or (prover is self.returns and certain):
            self.turns.drop(prover)

    def refuse(self) -> None:
        for _ in range(_FIRST_BUG_STEPS):  # a bug is the better explanation
            if not self.bugs.is_finished:
                self.look(self.bugs)
        raise Unsatisfiable("no run meets the constraints")
