"""Proving that no run meets the constraints."""

from __future__ import annotations

from contextlib import suppress

from arrows.run_by_run import with_no_rule
from arrows.staging import Fork, Path
from drbayes.budget import Budget, Exhausted
from drbayes.guarantees.measuring.questions import Ending
from drbayes.guarantees.measuring.survey import Survey
from drbayes.guarantees.proving.induction import Induction
from drbayes.guarantees.proving.prover import Prover
from drbayes.guarantees.states import States
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.tree import root_of
from drbayes.guarantees.turns import HEAD_START, Turns
from semantics.terms import Program


class Impossibility:
    """Works, in steps, on a proof that no run returns. It finishes if it finds one that does."""

    def __init__(self, program: Program, root: Path, budget: Budget) -> None:
        self._turns: Turns[Prover | Survey | Induction] = Turns()
        self._turns.add(Prover(root, "return", Formulas(budget)), 1.0)
        self._turns.add(Survey(lambda: root, Ending(), budget), 1.0, HEAD_START)
        if isinstance(root.outcome, Fork):
            self._turns.add(Induction(States(program, budget), "return"), 1.0)
        self.has_proof = self.is_finished = False

    def step(self) -> None:
        with self._turns.next() as worker:
            witness = worker.step()
        returns = witness is not None
        if isinstance(worker, Survey):
            returns = bool(worker.totals.masses[0].lo)
        if worker.is_finished or (isinstance(worker, Survey) and worker.has_continuous_draws):
            self._turns.drop(worker)
        self.has_proof = worker.has_proof
        self.is_finished = self.has_proof or returns or not self._turns


def is_unsatisfiable(program: Program, deadline: float) -> bool:
    """True only on a proof that no run returns. `deadline` is a reading of `time.monotonic`."""
    budget = Budget(deadline)
    with suppress(Exhausted), with_no_rule("abandon"):
        search = Impossibility(program, root_of(program, budget), budget)
        while not search.is_finished:
            search.step()
        return search.has_proof
    return False
