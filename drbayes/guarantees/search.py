"""Answering a question about a program, by several methods that share the time."""

from __future__ import annotations

import math
import time
from numbers import Real
from typing import TypeAlias

import numpy as np

from arrows.staging import STAGING, Fork
from drbayes.budget import Budget, Exhausted
from drbayes.guarantees.chain.refining import Chain
from drbayes.guarantees.measuring.mass import ANYTHING, UNBOUNDED
from drbayes.guarantees.measuring.outlook import Outlook, can_weigh, outlook_of
from drbayes.guarantees.measuring.questions import Mean, Question
from drbayes.guarantees.measuring.survey import Survey
from drbayes.guarantees.proving.counterexample import counterexample
from drbayes.guarantees.proving.prover import Prover
from drbayes.guarantees.satisfiability import Impossibility
from drbayes.guarantees.states import States
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.tree import root_of
from drbayes.guarantees.turns import HEAD_START, LEADING_SHARE, Turns, watched
from drbayes.screening import check_for_bugs
from semantics.errors import Unsatisfiable
from semantics.interpret import interpret
from semantics.terms import Program

_GRACE, _EVIDENCE_RTOL = 0.5, 1e-3
"""Once the answer is known, the evidence has this many more seconds to get this tight."""
_LAST_BUG_STEPS, _LAST_BUG_SECONDS = 24, 0.5
_WIDEST = 2.0
"""Any wider answer, even an infinite one, counts as this wide when methods are compared."""
_SPLITS = 10
"""The second survey forks at this many `if`s that the first one merges."""
_ROOM = 2.0**-46
"""A bug counts only if it fills a box this wide, so that dividing by a normal draw is none."""

_Method: TypeAlias = Survey | Chain


def check_rtol(rtol: object) -> float:
    if isinstance(rtol, bool) or not isinstance(rtol, Real):
        raise TypeError(f"rtol must be a number, not {rtol!r}")
    if not 0 <= float(rtol) < math.inf:
        raise ValueError(f"rtol must be finite and at least 0, not {rtol!r}")
    return float(rtol)


class Search:
    """The method with the narrowest answer gets most of the time. Two errors are looked for too."""

    def __init__(self, program: Program, question: Question, rtol: float, budget: Budget) -> None:
        self.program, self.question, self.rtol, self.budget = program, question, rtol, budget
        self.root = root_of(program, budget)
        self.is_weighted = can_weigh(interpret(program, STAGING))
        self.totals = question.nothing_known(UNBOUNDED if self.is_weighted else ANYTHING)
        self.limit: str | None = None
        """What stopped the search early."""
        self._bugs = Prover(self.root, "bug", Formulas(budget), _ROOM)
        self._impossibility = Impossibility(program, self.root, budget)
        self._turns: Turns[_Method | Prover | Impossibility] = Turns()
        self._methods: list[_Method] = []

    def run(self, description: str) -> None:
        try:
            now = time.monotonic()
            soon = now + min((self.budget.deadline - now) / 10, 1.0)
            check_for_bugs(self.program, np.random.default_rng(0), soon)
            with watched(self.budget, description) as tick:
                self._start()
                stop = math.inf
                while any(x in self._turns for x in (*self._methods, self._impossibility)):
                    self._take_turn()
                    tick()
                    if self.is_tight:
                        stop = min(stop, time.monotonic() + _GRACE)
                        gap = self.totals.evidence.relative_gap
                        if gap <= max(self.rtol, _EVIDENCE_RTOL) or time.monotonic() >= stop:
                            break
                self._look_for_bugs(_LAST_BUG_STEPS)
        except Exhausted as exhausted:
            self.limit = str(exhausted)
        doubts = (x.doubt for x in self._methods if isinstance(x, Survey) and x.doubt)
        if not self.totals.evidence.lo and (doubt := next(doubts, None)):
            raise doubt

    @property
    def is_tight(self) -> bool:
        return bool(self.totals.evidence.lo) and self.question.width(self.totals) <= self.rtol

    @property
    def note(self) -> str | None:
        """Why the answer is wider than was asked, if it is."""
        totals, limit = self.totals, self.limit
        if self.is_tight:
            return None
        if not totals.evidence.hi:
            return "The constraints hold with probability zero, so no probability is given by them."
        if limit and totals == self.question.nothing_known(totals.evidence):
            return f"Nothing is known, because {limit} first."
        if not all(mass.hi.is_finite() for mass in totals.masses):
            return "No bound was found on the tail of the result or of the weights, if it has one."
        if (
            totals.unknown.hi
            > max(mass.gap for mass in totals.masses[: self.question.classes]) / 10
        ):
            cause = "some runs may never end, or are too long or too many to follow"
            return f"The bounds are wide because {cause}" + (f": {limit}." if limit else ".")
        if limit:
            return f"The bounds are wider than was asked because {limit}."
        return "The bounds can be no tighter: rounding, or the limit on memory, hides the rest."

    def _start(self) -> None:
        program, question, budget = self.program, self.question, self.budget
        outlook, is_mean = Outlook(self.is_weighted), isinstance(question, Mean)
        if is_mean or (self.is_weighted and isinstance(self.root.outcome, Fork)):
            outlook = outlook_of(States(program, budget), self.is_weighted)
        elif self.is_weighted:
            outlook = outlook._replace(log_weight=math.inf)
        if isinstance(question, Mean):
            question.results = outlook.results
        # Observations were counted on paths that fork no more than they must.
        splits = 0 if self.is_weighted else _SPLITS
        self._methods = [
            Survey(lambda: self.root, question, budget, outlook, truncate=not is_mean),
            Survey(lambda: root_of(program, budget, splits), question, budget, outlook, False),
            Chain(program, question, budget, outlook),
        ]
        self._turns.add(self._methods[0], LEADING_SHARE)
        self._turns.add(self._bugs, 0.4)
        self._turns.add(self._methods[1], 1.0, HEAD_START)
        self._turns.add(self._methods[2], LEADING_SHARE / 2, HEAD_START / 2)
        self._turns.add(self._impossibility, 1.0, HEAD_START)

    def _take_turn(self) -> None:
        with self._turns.next() as worker:
            if isinstance(worker, Survey | Chain):
                self._measure(worker)
            elif isinstance(worker, Prover):
                self._look_for_bugs(1)
            else:
                worker.step()
                if worker.has_proof:
                    self._look_for_bugs(_LAST_BUG_STEPS)  # which would be the better explanation
                    raise Unsatisfiable("no run meets the constraints")
            if worker.is_finished:
                self._turns.drop(worker)

    def _measure(self, method: _Method) -> None:
        turns, (first, second, _) = self._turns, self._methods
        if method is second and isinstance(first, Survey) and not first.has_alternative:
            return turns.drop(method)
        try:
            method.step()
        finally:
            self.totals = self.totals.meet(method.totals)
        if self.totals.evidence.lo:
            turns.drop(self._impossibility)
        if not self.totals.evidence.hi:
            for other in self._methods:
                turns.drop(other)
        if running := [x for x in self._methods if x in turns]:
            turns.favour({x: min(self.question.width(x.totals), _WIDEST) for x in running})

    def _look_for_bugs(self, steps: int) -> None:
        stop = time.monotonic() + _LAST_BUG_SECONDS
        for _ in range(steps):
            if self._bugs.is_finished or time.monotonic() > stop:
                return
            witness = self._bugs.step()
            if witness and (found := counterexample(self.program, witness)):
                raise found.as_error()
