"""`verify`: can a run fail an `assert` or leave a domain?"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from html import escape
from typing import Any, Literal

from drbayes.guarantees.budget import Budget, Exhausted
from drbayes.guarantees.counterexample import Counterexample, counterexample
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
    prover, survey = Prover(root_of(program, budget), "bug", budget), Survey(program, "bug", budget)
    turns = Turns({prover: 3.0, survey: 1.0}, delays={survey: _HEAD_START})
    cause, site = "", None
    with watched(budget, "verify") as tick:
        try:
            while not prover.has_proof:
                failure = survey.totals.yes
                if not failure.hi and not survey.has_continuous_draws:
                    break  # every possible run was counted
                if (
                    survey.is_finished
                    or failure.relative_gap <= _CLOSE_ENOUGH
                    or failure.is_negligible
                ):
                    turns.drop(survey)
                if prover.is_finished:
                    turns.drop(prover)
                if not turns:
                    cause, site = prover.undecided[0]
                    break
                with turns.next() as worker:
                    witness = worker.step()
                if witness and (found := counterexample(program, witness)):
                    return Verdict("refuted", found, survey.totals.yes.as_floats()[1])
                tick()
        except Exhausted as limit:
            cause, site = (
                prover.undecided[0] if prover.undecided else prover.open_question(str(limit))
            )
    if not cause:
        return Verdict("proved")
    return Verdict(
        "unknown", None, survey.totals.yes.as_floats()[1], str(DrBayesError(cause, site))
    )


def is_unsatisfiable(program: Program, deadline: float) -> bool:
    """True only on a proof that no run returns. `deadline` is a reading of `time.monotonic`."""
    budget = Budget(deadline)
    prover = Prover(root_of(program, budget), "return", budget)
    survey = Survey(program, "end", budget)
    turns = Turns({prover: 1.0, survey: 1.0}, delays={survey: _HEAD_START})
    with suppress(Exhausted):
        while turns and not prover.has_proof:
            with turns.next() as worker:
                witness = worker.step()
            returning = survey.totals.yes
            if returning.lo or (witness and witness.certain):
                return False
            if not returning.hi and not survey.has_continuous_draws:
                return True
            if survey.is_finished or survey.has_continuous_draws:
                turns.drop(survey)
            if prover.is_finished:
                turns.drop(prover)
    return prover.has_proof
