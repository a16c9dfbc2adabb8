"""Proving that a loop or a recursion has no bug, or never returns, however long it goes on.

`Induction` takes the ranges of the states as its invariant, and proves each step once. `Horn`
asks Z3's Spacer (Komuravelli, Gurfinkel and Chaki 2014) for an invariant that relates the numbers.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal

from drbayes.guarantees.proving.prover import Prover
from drbayes.guarantees.smt.encoding import Encoding
from drbayes.guarantees.smt.questions import clause, solvable
from drbayes.guarantees.smt.terms import Term
from drbayes.guarantees.states import Arrival, Shape, States, Step
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.nodes import TRUE, Node
from drbayes.guarantees.tree import is_bug
from sets.values import Kind

_FIRST_SECONDS, _LINEAR_SECONDS, _MOST_SECONDS = 0.25, 1.0, 30.0


class Induction:
    def __init__(self, states: States, ending: Literal["bug", "return"]) -> None:
        self.states, self.ending = states, ending
        self._provers: list[Prover] | None = None
        self.is_finished = self.has_proof = self.rests_on_z3 = False

    def step(self) -> None:
        states = self.states
        if not states.is_finished:
            states.step()
        elif not states.is_complete:
            self.is_finished = True
        elif self.ending == "return":
            # A program that merely never ends is not to be blamed on its constraints.
            self.is_finished, self.has_proof = True, states.rejects and not states.main.results
        elif self._provers is None:
            self._provers = [
                Prover(path, "bug", states.formulas(step), ways=states.ways)
                for step, path in states.paths.items()
            ]
        else:
            prover = self._provers[-1]
            prover.step()
            self.is_finished = bool(prover.undecided)
            if prover.has_proof:
                self.rests_on_z3 |= self._provers.pop().rests_on_z3
                self.is_finished = self.has_proof = not self._provers


class Horn:
    """Three kinds of relation sum a program up, each on the arguments of a call and more.

    A call's holds of the arguments that it gets. A result's adds what it returns. A caller's
    adds the values that it saves, and the arguments of the call that it waits for.
    """

    rests_on_z3 = True

    def __init__(self, states: States) -> None:
        self.states, self._is_linear = states, True
        self.is_finished = self.has_proof = False
        self._names: dict[Shape, str] = {}
        self._relations: dict[str, list[Kind]] = {}
        self._clauses: list[str] | None = None
        self._seconds = _FIRST_SECONDS

    def step(self) -> None:
        states = self.states
        if not states.is_finished:
            return states.step()
        if not states.is_complete:
            self.is_finished = True
            return
        if self._clauses is None:
            self._clauses = [text for step in states.paths for text in self._clauses_of(step)]
        answer = solvable(self._relations, self._clauses, states.budget, self._seconds)
        self._seconds *= 2
        self.has_proof = answer.status == "sat"
        self.is_finished = answer.status != "timeout" or self._seconds > _MOST_SECONDS
        # Spacer is at its best on linear clauses, so products are first left vague.
        is_stuck = self.is_finished or self._seconds > _LINEAR_SECONDS
        if self._is_linear and is_stuck and not self.has_proof:
            vague, self._is_linear = self._clauses, False
            self._clauses = [text for step in states.paths for text in self._clauses_of(step)]
            self.is_finished &= self._clauses == vague

    def _clauses_of(self, step: Step) -> Iterator[str]:
        formulas = self.states.formulas(step)
        for move in self.states.moves[step]:
            conditions = move.conditions(formulas)
            yield self._clause(step, formulas, conditions, [move.target])
            if move.caller:
                yield self._clause(step, formulas, conditions, [move.caller, move.target])
        for path in self.states.paths_of(step):
            passed = list(map(formulas.passes, path.parent.all_events())) if path.parent else []
            for event in path.events:
                holds = formulas.passes(event)
                if holds is not TRUE and is_bug(event):
                    yield self._clause(step, formulas, [*passed, formulas.negation(holds)], [])
                passed.append(holds)

    def _clause(
        self, step: Step, formulas: Formulas, conditions: list[Node], head: Sequence[Arrival]
    ) -> str:
        """That the step and the conditions imply the first of `head`, or with none, cannot be."""
        encoding = Encoding(self.states.budget, self._is_linear)
        theory, (shape, result) = encoding.theory, step

        def terms(*arrivals: Arrival) -> list[Term]:
            scalars = [x for arrival in arrivals for x in arrival.scalars]
            kinds = [x.kind for arrival in arrivals for x in arrival.shape.inputs]
            found = encoding.of(list(map(formulas.of, scalars)))
            return list(map(theory.named, found, kinds))

        inputs = terms(Arrival(shape, shape.inputs))
        if result is None:
            arguments, body = inputs, [self._atom(shape, inputs)]
        else:
            assert shape.owner is not None and result.owner is not None
            arguments = [theory.fresh(x.kind) for x in shape.owner.inputs]
            passed = [theory.fresh(x.kind) for x in result.owner.inputs]
            body = [
                self._atom(shape, [*arguments, *inputs, *passed]),
                self._atom(result, [*passed, *terms(Arrival(result, result.inputs))]),
            ]
        body += [term.text for term in encoding.of(conditions)]
        if not head:
            return clause(theory, body, "false")
        given = arguments if head[0].shape.owner else []
        return clause(theory, body, self._atom(head[0].shape, [*given, *terms(*head)]))

    def _atom(self, shape: Shape, args: Sequence[Term]) -> str:
        if shape is self.states.main:
            return "true"
        name = self._names.setdefault(shape, f"r{len(self._names)}")
        self._relations[name] = [x.kind for x in args]
        return f"({name} {' '.join(x.text for x in args)})" if args else name
