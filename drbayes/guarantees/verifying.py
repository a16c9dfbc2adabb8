"""`verify`: can a run fail an `assert` or leave a domain?"""

from __future__ import annotations

from dataclasses import dataclass
from html import escape
from typing import Any, Literal

from arrows.staging import Fork
from drbayes.guarantees.budget import Budget, Exhausted
from drbayes.guarantees.measuring.survey import Survey
from drbayes.guarantees.proving.counterexample import Counterexample, counterexample
from drbayes.guarantees.proving.induction import Induction
from drbayes.guarantees.proving.prover import Prover
from drbayes.guarantees.proving.runs import Tester
from drbayes.guarantees.report import rounded_up
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.tree import root_of
from drbayes.guarantees.turns import HEAD_START, Turns, watched
from drbayes.options import deadline_after
from drbayes.programs import lower
from semantics.errors import DrBayesError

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


def verify(model: Any, /, *args: Any, timeout: float | None = 10.0, **kwargs: Any) -> Verdict:
    """Prove that no run of `model(*args)` has a bug, or find one that has, however rare it is.

    A bug is a failed `assert`, a domain error, a bad index or a type error. The claim is about
    real arithmetic. After `timeout` seconds, the verdict is "unknown".
    """
    budget = Budget(deadline_after(timeout))
    program = lower(model, args, kwargs)
    root = root_of(program, budget)
    prover, survey = Prover(root, "bug", Formulas(budget)), Survey(lambda: root, "bug", budget)
    turns: Turns[Prover | Survey | Induction | Tester] = Turns()
    turns.add(prover, 3.0)
    turns.add(survey, 1.0, HEAD_START)
    if isinstance(root.outcome, Fork):
        turns.add(Induction(program, "bug", budget), 2.0)
        turns.add(Tester(root, prover.formulas), 1.0)
    limit = ""
    try:
        with watched(budget, "verify") as tick:
            while turns:
                with turns.next() as worker:
                    witness = worker.step()
                failure = survey.totals.yes
                if witness and (found := counterexample(program, witness)):
                    return Verdict("refuted", found, failure.as_floats()[1])
                if worker.has_proof:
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
