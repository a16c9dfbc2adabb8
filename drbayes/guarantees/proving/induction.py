"""Proving that a loop or a recursion has no bug, or never returns, however long it goes on.

Its paths are endless, but with their numbers taken out they pass through few states. Ranges for
those numbers are widened until every step keeps within them, and then each step is proved once.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from arrows.depth import deep_recursion
from arrows.staging import STAGING, Check, Code, Fork, Input, Path, Returned, Unfinished, in_order
from arrows.staging.arrow import Ifte, reachable
from arrows.staging.evaluator import Stack, State
from arrows.staging.infinities import is_infinity
from arrows.staging.paths import resume
from drbayes.engine.patterns import Opened, Patterns
from drbayes.guarantees.budget import Budget
from drbayes.guarantees.proving.prover import Prover
from drbayes.guarantees.symbolic.circuit import Circuit, Values
from drbayes.guarantees.symbolic.formulas import Formulas, conjuncts
from drbayes.guarantees.symbolic.nodes import Node
from semantics.interpret import interpret
from semantics.terms import Program
from sets.intervals import Intervals
from sets.rounding import LARGEST
from sets.values import Scalar, Unknown

_MOST_STATES, _MOST_PATHS, _MOST_INPUTS = 400, 2000, 200
_MOST_FORKS, _MOST_WIDENINGS = 6, 24


@dataclass(eq=False)
class _Shape:
    """A call's argument, its result, or what its caller does next, and its numbers' ranges."""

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


class Induction:
    """Each arm of an `if` that may loop counts as a call."""

    def __init__(self, program: Program, ending: Literal["bug", "return"], budget: Budget) -> None:
        self.ending, self.budget = ending, budget
        with deep_recursion():
            code = interpret(program, STAGING)
        self._patterns = Patterns(code)
        self._shapes: dict[Hashable, _Shape] = {}
        self._paths: dict[_Step, Path] = {}
        self._ways: dict[Path, list[Path]] = {}
        self._loops: dict[Code, bool] = {}
        self._main = _Shape(State(code, (), None), (), None)
        self._stale = {_Step(self._main): None}
        self._rejects = False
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
        elif self.ending == "return":
            # A program that merely never ends is not to be blamed on its constraints.
            self.is_finished, self.has_proof = True, self._rejects and not self._main.results
        elif self._provers is None:
            self._provers = [
                Prover(path, "bug", self._formulas(step), ways=self._ways)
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
            self._paths[step] = resume(state, self.budget.deadline, real_slots=True)
        owner, formulas = shape.owner or shape, self._formulas(step)
        pending = [(self._paths[step], 0)]
        while pending and not self.is_finished:
            path, depth = pending.pop()
            end = path.outcome
            events = [event for event in path.all_events() if isinstance(event, Check)]
            self._rejects |= any(check.failure.cause == "rejected" for check in events)
            self.is_finished |= isinstance(end, Unfinished)
            checks = [check.condition for check in events]
            known = list(map(formulas.of, checks))
            self._landmarks.update(
                _near_constants([*checks, end.condition] if isinstance(end, Fork) else checks)
            )
            if isinstance(end, Returned):
                self._return(owner, end, known, formulas)
            elif isinstance(end, Fork):
                test, self._ways[path] = formulas.of(end.condition), []
                for taken, arm in ((True, end.then), (False, end.otherwise)):
                    # Going straight on keeps what the test says, of which ranges hold only a part.
                    if arm.script or (depth < _MOST_FORKS and not self._may_loop(arm.code)):
                        self._ways[path].append(path.branch(taken))
                    else:
                        holds = test if taken else formulas.negation(test)
                        self._call(owner, arm, [*known, holds], formulas)
                pending += [(way, depth + 1) for way in self._ways[path]]
                self.is_finished |= len(self._ways) > _MOST_PATHS

    def _may_loop(self, code: Code | None) -> bool:
        assert code is not None
        if code not in self._loops:
            self._loops[code] = any(
                isinstance(x, Ifte) and x.guards_recursion for x in reachable(code)
            )
        return self._loops[code]

    def _return(self, owner: _Shape, end: Returned, known: list[Node], formulas: Formulas) -> None:
        opened = Opened(self._patterns)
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
        argument, saved = Opened(self._patterns), Opened(self._patterns)
        # A loop's stack stays the same, so it can be part of the state. A recursion's grows.
        inner, outer = (None, arm.stack) if _repeats(arm.stack) else (arm.stack, None)
        entry = State(arm.code, argument.value(arm.value), argument.stack(inner))
        rest = State(None, (), saved.stack(outer))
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
        self.is_finished |= len(scalars) > _MOST_INPUTS or any(map(is_infinity, scalars))
        nodes, conditions = list(map(formulas.of, scalars)), list(conjuncts(known, formulas))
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


def _repeats(stack: Stack) -> bool:
    frames = []
    while stack is not None:
        frame, _, stack = stack
        frames += [frame] if frame else []
    return len(set(frames)) < len(frames)


def _near_constants(conditions: list[Scalar]) -> Iterator[float]:
    for slot in in_order(conditions):
        for arg in slot.args:
            if not isinstance(arg, Unknown) and -LARGEST < arg < LARGEST:
                yield from (float(arg) - 1, float(arg), float(arg) + 1)


def _raised(old: Intervals, new: Intervals, landmarks: set[float]) -> Intervals:
    if new.hi == old.hi or new.hi in landmarks:
        return new
    return Intervals(
        new.lo, min((x for x in landmarks if x > new.hi), default=math.inf), new.lo_open, True
    )
