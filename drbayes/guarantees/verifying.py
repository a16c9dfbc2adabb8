"""`verify`: can a run fail an `assert` or leave a domain?"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from html import escape
from typing import Any, Literal

from arrows.staging import Fork
from drbayes.guarantees.budget import Budget, Exhausted
from drbayes.guarantees.counterexample import Counterexample, counterexample
from drbayes.guarantees.formulas import Formulas
from drbayes.guarantees.induction import Induction
from drbayes.guarantees.prover import Prover
from drbayes.guarantees.report import rounded_up
from drbayes.guarantees.survey import Survey
from drbayes.guarantees.tree import root_of
from drbayes.guarantees.turns import Turns, watched
from drbayes.options import deadline_after
from drbayes.program import lower
from semantics.errors import DrBayesError
from semantics.terms import Program

_HEAD_START = 0.3
"""Seconds for the proof alone. After that, a quarter of the time bounds the chance of failure."""
_CLOSE_ENOUGH = 0.01


@dataclass(frozen=True)
class Verdict:
    """The answer of `verify`. It is true only if `status` is "proved"."""

    status: Literal["proved", "refuted", "unknown"]
    counterexample: Counterexample | None = None
    failure_bound: float = 0.0
    """A run has a bug with at most this probability, before any conditioning."""
    reason: str | None = None
    """Why the status is "unknown"."""

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __str__(self) -> str:
        if self.status == "proved":
            return "proved: no run fails an assert or hits a domain error"
        if self.status == "refuted":
            return f"refuted: a run has a bug\n{self.counterexample}"
        return f"unknown: P(a run has a bug) <= {rounded_up(self.failure_bound, 3)}\n{self.reason}"

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"


def verify(model: Any, /, *args: Any, timeout: float | None = 10.0) -> Verdict:
    """Prove that no run of `model(*args)` has a bug, or find one that has, however rare it is.

    A bug is a failed `assert`, a domain error, a bad index or a type error. The claim is about
    real arithmetic. After `timeout` seconds, the verdict is "unknown".
    """
    budget = Budget(deadline_after(timeout))
    program = lower(model, args)
    root = root_of(program, budget)
    prover, survey = Prover(root, "bug", Formulas(budget)), Survey(program, "bug", budget)
    induction = Induction(program, budget)
    turns: Turns[Prover | Survey | Induction] = Turns(
        {prover: 3.0, induction: 2.0, survey: 1.0}, delays={survey: _HEAD_START}
    )
    if not isinstance(root.outcome, Fork):
        turns.drop(induction)
    limit = ""
    try:
        with watched(budget, "verify") as tick:
            while turns:
                with turns.next() as worker:
                    witness = worker.step()
                failure = survey.totals.yes
                if witness and (found := counterexample(program, witness)):
                    return Verdict("refuted", found, failure.as_floats()[1])
                if prover.has_proof or induction.has_proof or survey.rules_out_yes:
                    return Verdict("proved")
                if worker.is_finished:
                    turns.drop(worker)
                if failure.is_negligible or failure.relative_gap <= _CLOSE_ENOUGH:
                    turns.drop(survey)
                tick()
    except Exhausted as exhausted:
        limit = str(exhausted)
    reason = prover.undecided[0] if prover.undecided else prover.open_question(limit)
    return Verdict("unknown", None, survey.totals.yes.as_floats()[1], str(DrBayesError(*reason)))


def is_unsatisfiable(program: Program, deadline: float) -> bool:
    """True only on a proof that no run returns. `deadline` is a reading of `time.monotonic`."""
    budget = Budget(deadline)
    prover = Prover(root_of(program, budget), "return", Formulas(budget))
    survey = Survey(program, "end", budget)
    turns: Turns[Prover | Survey] = Turns({prover: 1.0, survey: 1.0}, delays={survey: _HEAD_START})
    with suppress(Exhausted):
        while turns and not prover.has_proof:
            with turns.next() as worker:
                witness = worker.step()
            if survey.totals.yes.lo or (witness and witness.certain):
                return False
            if survey.rules_out_yes:
                return True
            if survey.is_finished or survey.has_continuous_draws:
                turns.drop(survey)
            if prover.is_finished:
                turns.drop(prover)
    return prover.has_proof
