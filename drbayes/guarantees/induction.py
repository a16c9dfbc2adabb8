"""Proving that a loop or a recursion has no bug, however long it goes on.

Its paths are endless, but with their numbers taken out they pass through few states. Ranges for
those numbers are widened until every step keeps within them, and then each step is proved once.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from arrows.depth import deep_recursion
from arrows.staging import STAGING, Check, Fork, Input, Path, Returned
from arrows.staging.evaluator import State
from arrows.staging.paths import resume
from drbayes.engine.patterns import Opened, Patterns
from drbayes.guarantees.budget import Budget
from drbayes.guarantees.circuit import Circuit, Values
from drbayes.guarantees.formulas import Constant, Formulas, Node, below, conjuncts
from drbayes.guarantees.prover import Prover
from drbayes.guarantees.tree import branches
from semantics.interpret import interpret
from semantics.terms import Program
from sets.intervals import Intervals
from sets.values import Scalar

_MOST_STATES, _MOST_INPUTS, _MOST_WIDENINGS = 400, 200, 24


@dataclass(eq=False)
class _Shape:
    """A call's argument, its result, or what its caller will do next, with ranges for its numbers."""

    state: State
    inputs: Sequence[Input]
    owner: _Shape | None
    """Of a result or a caller, the call that it is part of."""
    ranges: list[Intervals] = field(default_factory=list)
    widenings: int = 0
    results: list[_Shape] = field(default_factory=list)
    callers: list[_Shape] = field(default_factory=list)


class _Step(NamedTuple):
    """The start of a call, or a caller going on with a result."""

    shape: _Shape
    result: _Shape | None = None


def _is_within_a_primitive(fork: Fork) -> bool:
    return bool(fork.then.script)


class Induction:
    """Each arm of an `if` that forks counts as a call, and its stack as the caller."""

    def __init__(self, program: Program, budget: Budget) -> None:
        self.budget = budget
        with deep_recursion():
            code = interpret(program, STAGING)
        self._code = code
        self._patterns: Patterns | None = None
        self._shapes: dict[Hashable, _Shape] = {}
        self._paths: dict[_Step, Path] = {}
        self._stale = {_Step(_Shape(State(code, (), None), (), None)): None}
        self._landmarks = {-1.0, 0.0, 1.0}
        self._provers: list[Prover] | None = None
        self.is_finished = self.has_proof = False

    def step(self) -> None:
        if self._stale:
            step = next(iter(self._stale))
            del self._stale[step]
            with deep_recursion():
                self._follow(step)
            self.is_finished |= len(self._shapes) > _MOST_STATES
        elif self._provers is None:
            self._provers = [
                Prover(path, "bug", self._formulas(step), follows=_is_within_a_primitive)
                for step, path in self._paths.items()
            ]
        else:
            prover = self._provers[-1]
            prover.step()
            self.is_finished = bool(prover.undecided)
            if prover.has_proof:
                self._provers.pop()
                self.is_finished = self.has_proof = not self._provers

    def _formulas(self, step: _Step) -> Formulas:
        formulas = Formulas(self.budget)
        for shape in filter(None, step):
            for slot, within in zip(shape.inputs, shape.ranges, strict=True):
                formulas.assume(slot, within)
        return formulas

    def _follow(self, step: _Step) -> None:
        shape, result = step
        if step not in self._paths:
            state = (
                shape.state if result is None else shape.state._replace(value=result.state.value)
            )
            self._paths[step] = resume(state, self.budget.deadline)
        owner, formulas = shape.owner or shape, self._formulas(step)
        for path in self._ends(self._paths[step]):
            checks = (event for event in path.all_events() if isinstance(event, Check))
            known = [formulas.of(check.condition) for check in checks]
            if isinstance(path.outcome, Returned):
                self._return(owner, path.outcome, known, formulas)
            elif isinstance(path.outcome, Fork):
                test = formulas.of(path.outcome.condition)
                self._call(owner, path.outcome.then, [*known, test], formulas)
                self._call(
                    owner, path.outcome.otherwise, [*known, formulas.negation(test)], formulas
                )

    def _ends(self, root: Path) -> Iterator[Path]:
        pending = [root]
        while pending:
            path = pending.pop()
            if isinstance(path.outcome, Fork) and _is_within_a_primitive(path.outcome):
                pending += branches(path, self.budget)
            else:
                yield path

    def _opened(self) -> Opened:
        self._patterns = self._patterns or Patterns(self._code)
        return Opened(self._patterns)

    def _return(self, owner: _Shape, end: Returned, known: list[Node], formulas: Formulas) -> None:
        opened = self._opened()
        state = State(None, opened.value(end.value), None)
        ranges = self._ranges(opened.scalars, known, formulas)
        if ranges is None:
            return
        result = self._shapes.setdefault(
            ("result", owner, opened.key), _Shape(state, opened.inputs, owner)
        )
        if self._grows(result, ranges):
            if result not in owner.results:
                owner.results.append(result)
            self._stale |= dict.fromkeys(_Step(caller, result) for caller in owner.callers)

    def _call(self, owner: _Shape, arm: State, known: list[Node], formulas: Formulas) -> None:
        argument, saved = self._opened(), self._opened()
        entry = State(arm.code, argument.value(arm.value), None)
        rest = State(None, (), saved.stack(arm.stack))
        ranges = self._ranges([*argument.scalars, *saved.scalars], known, formulas)
        if ranges is None:
            return
        call = self._shapes.setdefault(
            (arm.code, argument.key), _Shape(entry, argument.inputs, None)
        )
        caller = self._shapes.setdefault(
            (owner, call, saved.key), _Shape(rest, saved.inputs, owner)
        )
        if self._grows(call, ranges[: len(argument.inputs)]):
            self._stale[_Step(call)] = None
        if self._grows(caller, ranges[len(argument.inputs) :]):
            if caller not in call.callers:
                call.callers.append(caller)
            self._stale |= dict.fromkeys(_Step(caller, result) for result in call.results)

    def _ranges(
        self, scalars: Sequence[Scalar], known: list[Node], formulas: Formulas
    ) -> list[Intervals] | None:
        """The scalars' ranges where the known conditions hold, or None if they never do."""
        self.is_finished |= len(scalars) > _MOST_INPUTS
        nodes, conditions = list(map(formulas.of, scalars)), list(conjuncts(known, formulas))
        for node in below(conditions):
            if isinstance(node, Constant) and node.range.is_point:
                self._landmarks |= {float(node.range.lo) + shift for shift in (-1, 0, 1)}
        circuit = Circuit([*conditions, *nodes], self.budget)
        values: Values = {}
        for _ in range(2):
            values, hopeless = circuit.narrowed(circuit.forward(values), conditions)
            if hopeless:
                return None
        return [values[x] if x.kind == "real" else values[x].integers() for x in nodes]

    def _grows(self, shape: _Shape, ranges: list[Intervals]) -> bool:
        """Make the shape's ranges hold these. Ends that keep moving jump to the next landmark."""
        if shape.widenings:
            ranges = [old.join(new) for old, new in zip(shape.ranges, ranges, strict=True)]
            if all(old.fields == new.fields for old, new in zip(shape.ranges, ranges, strict=True)):
                return False
        if shape.widenings > 1:
            landmarks = self._landmarks if shape.widenings < _MOST_WIDENINGS else set()
            negated = {-x for x in landmarks}
            ranges = [
                -_raised(-old, -_raised(old, new, landmarks), negated)
                for old, new in zip(shape.ranges, ranges, strict=True)
            ]
        shape.ranges, shape.widenings = ranges, shape.widenings + 1
        return True


def _raised(old: Intervals, new: Intervals, landmarks: set[float]) -> Intervals:
    if new.hi == old.hi or new.hi in landmarks:
        return new
    return Intervals(
        new.lo, min((x for x in landmarks if x > new.hi), default=math.inf), new.lo_open, True
    )
