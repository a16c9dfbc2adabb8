"""`verify`: can a run fail an `assert` or leave a domain?"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from html import escape
from typing import Any, Literal, TypeAlias

from arrows.settings import own_settings
from arrows.staging import Fork
from drbayes.budget import Budget, Exhausted
from drbayes.guarantees.measuring.survey import BugSurvey
from drbayes.guarantees.proving.counterexample import Counterexample, counterexample, failing_run
from drbayes.guarantees.proving.induction import Horn, Induction
from drbayes.guarantees.proving.prover import Prover
from drbayes.guarantees.proving.runs import Tester
from drbayes.guarantees.report import rounded_up
from drbayes.guarantees.smt.process import is_installed
from drbayes.guarantees.states import States
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.tree import root_of
from drbayes.guarantees.turns import HEAD_START, Turns, watched
from drbayes.options import deadline_after, take_option
from drbayes.programs import lower
from drbayes.reference.verifying import verify_on_arrow
from semantics.errors import DrBayesError
from semantics.terms import Program

_CLOSE_ENOUGH = 0.01
_PROVED = "proved: no run fails an assert or hits a domain error"
_ROUNDED = "this holds on the reals, but rounding makes it fail in floating point"
_NO_Z3 = "Z3 might settle this. Install it with: pip install z3-solver"

_Worker: TypeAlias = Prover | BugSurvey | Induction | Horn | Tester


@dataclass(frozen=True)
class Verdict:
    """The answer of `verify`. It is true only if `status` is "proved"."""

    status: Literal["proved", "refuted", "unknown"]
    counterexample: Counterexample | None = None
    failure_bound: float = 0.0
    """A run has a bug with at most this probability, before any conditioning."""
    reason: str | None = None
    """Why the status is "unknown"."""
    basis: str | None = None
    """What a proof rests on."""

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __str__(self) -> str:
        if self.status == "proved":
            return "\n".join(filter(None, [_PROVED, self.basis]))
        if self.status == "refuted":
            return f"refuted: a run has a bug\n{self.counterexample}"
        return f"unknown: P(a run has a bug) <= {rounded_up(self.failure_bound, 3)}\n{self.reason}"

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"


def verify(model: Any, /, *args: Any, timeout: float | None = 10.0, **kwargs: Any) -> Verdict:
    """Prove that no run of `model(*args)` has a bug, or find one that has, however rare it is.

    A bug is a failed `assert`, a domain error, a bad index or a type error. The claim is about
    real arithmetic. After `timeout` seconds, the verdict is "unknown". With `arrow=`, it runs the
    paper's own algorithm on that abstract preimage* arrow.
    """
    budget = Budget(deadline_after(timeout))
    with own_settings():
        arrow = take_option("arrow", None, model, kwargs)
        program = lower(model, args, kwargs)
        if arrow is None:
            return _verdict(program, budget)
        status, numbers, bound, reason = verify_on_arrow(model, program, arrow, budget.deadline)
        run = failing_run(program, numbers) if status == "refuted" else None
        return Verdict(status, run, bound, reason)


def _verdict(program: Program, budget: Budget) -> Verdict:
    root = root_of(program, budget)
    prover, survey = Prover(root, "bug", Formulas(budget)), BugSurvey(root, budget)
    tester = Tester(root, prover.formulas)
    turns: Turns[_Worker] = Turns()
    turns.add(prover, 3.0)
    turns.add(survey, 1.0, HEAD_START)
    if isinstance(root.outcome, Fork):
        states = States(program, budget)
        turns.add(Induction(states, "bug"), 2.0)
        turns.add(Horn(states), 3.0, HEAD_START / 4)
        turns.add(tester, 1.0)
    limit = ""
    try:
        with watched(budget, "verify") as tick:
            while turns:
                with turns.next() as worker:
                    witness = worker.step()
                failure = survey.totals.masses[0]
                if witness and (found := counterexample(program, witness)):
                    return Verdict("refuted", found, failure.as_floats()[1])
                if worker.has_proof:
                    return _proved(worker, tester, program)
                if worker.is_finished:
                    turns.drop(worker)
                if failure.is_negligible or failure.relative_gap <= _CLOSE_ENOUGH:
                    turns.drop(survey)
                tick()
    except Exhausted as exhausted:
        limit = str(exhausted)
    reason = prover.undecided[0] if prover.undecided else prover.open_question(limit)
    text = str(DrBayesError(*reason)) + ("" if is_installed() else f"\n{_NO_Z3}")
    return Verdict("unknown", None, survey.totals.masses[0].as_floats()[1], text)


def _proved(worker: _Worker, tester: Tester, program: Program) -> Verdict:
    """Z3 proves identities that hold with no room for rounding, so a few runs try them first."""
    if worker.rests_on_z3:
        with suppress(Exhausted):
            tester.look_for_rounded_bugs()
        if tester.rounded and (run := counterexample(program, tester.rounded)):
            return Verdict("unknown", reason=f"{_ROUNDED}\n{run}")
    methods = ["interval arithmetic"]
    if isinstance(worker, Induction | Horn):
        methods.append("induction")
    if worker.rests_on_z3:
        methods.append("the Z3 solver")
    listed = " and ".join(filter(None, [", ".join(methods[:-1]), methods[-1]]))
    return Verdict("proved", basis=f"The proof is about real numbers, and rests on {listed}.")
