"""The finitely many states of a program with loops or recursion, and ranges for their numbers.

Its paths are endless, but with their numbers taken out they pass through few states. Ranges for
those numbers are widened until every step keeps within them (Cousot and Cousot 1977).
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from arrows.staging import STAGING, Check, Code, Fork, Input, Path, Returned, Unfinished, in_order
from arrows.staging.arrow import Ifte, reachable
from arrows.staging.evaluator import Stack, State
from arrows.staging.infinities import is_infinity
from arrows.staging.paths import resume
from arrows.staging.patterns import Opened, Patterns
from drbayes.budget import Budget
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.nodes import Node
from drbayes.guarantees.symbolic.ranges import ranges_where, widened
from semantics.interpret import interpret
from semantics.terms import Program
from sets.intervals import Intervals
from sets.rounding import LARGEST
from sets.values import Scalar, Unknown

_MOST_STATES, _MOST_PATHS, _MOST_INPUTS = 400, 2000, 200
_DEEPEST = 64
"""A step that forks this often is most likely counting through an integer that has no bound."""
_MOST_FORKS, _MOST_WIDENINGS = 6, 24


@dataclass(eq=False)
class Shape:
    """A call's argument, its result, or what its caller does next, and its numbers' ranges."""

    state: State
    inputs: Sequence[Input] = ()
    continuous: Sequence[bool] = ()
    """Which inputs are computed from a continuous draw."""
    owner: Shape | None = None
    """Of a result or a caller, the call that it is part of."""
    ranges: list[Intervals] = field(default_factory=list)
    widenings: int = 0
    results: list[Shape] = field(default_factory=list)
    callers: list[Shape] = field(default_factory=list)


class Step(NamedTuple):
    """The start of a call, or a caller going on with a result."""

    shape: Shape
    result: Shape | None = None


class Arrival(NamedTuple):
    shape: Shape
    scalars: Sequence[Scalar]
    """The values of its inputs."""


class Move(NamedTuple):
    """How a path of a step ends: with a result, or with a call on one side of its fork."""

    path: Path
    target: Arrival
    caller: Arrival | None = None
    taken: bool | None = None

    def conditions(self, formulas: Formulas) -> list[Node]:
        return _conditions(self.path, self.taken, formulas)


class States:
    """Each arm of an `if` that may loop counts as a call."""

    def __init__(self, program: Program, budget: Budget) -> None:
        self.budget = budget
        code = interpret(program, STAGING)
        self.main = Shape(State(code, (), None))
        self.paths: dict[Step, Path] = {}
        self.ways: dict[Path, list[Path]] = {}
        """The sides of each fork that stay within its step."""
        self.moves: dict[Step, list[Move]] = {}
        self.rejects = False
        self._patterns = Patterns(code)
        self._shapes: dict[Hashable, Shape] = {}
        self._loops: dict[Code, bool] = {}
        self._stale = {Step(self.main): None}
        self._landmarks = {-1.0, 0.0, 1.0}
        self._gave_up = False

    @property
    def is_finished(self) -> bool:
        return self._gave_up or not self._stale

    @property
    def is_complete(self) -> bool:
        """Whether every run is known to keep to these states, moves and ranges."""
        return not self._gave_up and not self._stale

    def step(self) -> None:
        step = next(iter(self._stale))
        del self._stale[step]
        gave_up = True  # an interrupted step leaves ranges that hold too little
        try:
            self._follow(step)
            gave_up = len(self._shapes) > _MOST_STATES
        finally:
            self._gave_up |= gave_up

    def formulas(self, step: Step) -> Formulas:
        formulas = Formulas(self.budget)
        for shape in filter(None, step):
            for known in zip(shape.inputs, shape.ranges, shape.continuous, strict=True):
                formulas.assume(*known)
        return formulas

    def paths_of(self, step: Step) -> Iterator[Path]:
        pending = [self.paths[step]]
        while pending:
            yield (path := pending.pop())
            pending += self.ways.get(path, ())

    def _follow(self, step: Step) -> None:
        shape, result = step
        if step not in self.paths:
            state = shape.state._replace(value=(result or shape).state.value)
            self.paths[step] = resume(state, self.budget.deadline, real_slots=True, weighted=True)
        owner, formulas = shape.owner or shape, self.formulas(step)
        pending, moves = [(self.paths[step], 0)], []
        while pending and not self._gave_up:
            path, depth = pending.pop()
            end = path.outcome
            checks = [event for event in path.events if isinstance(event, Check)]
            self.rejects |= any(check.failure.cause == "rejected" for check in checks)
            # An operation that needs a constant may well have had one, before it was taken out.
            is_refused = any(check.failure.needs_constant for check in checks)
            self._gave_up |= is_refused or isinstance(end, Unfinished)
            self._landmarks.update(_near_constants([check.condition for check in checks]))
            if isinstance(end, Returned):
                moves.append(self._return(owner, path, end, formulas))
            elif isinstance(end, Fork):
                self._landmarks.update(_near_constants([end.condition]))
                self.ways[path] = []
                for taken, arm in ((True, end.then), (False, end.otherwise)):
                    if self._goes_straight_on(arm, depth):
                        self.ways[path].append(path.branch(taken))
                    else:
                        moves.append(self._call(owner, path, taken, arm, formulas))
                pending += [(way, depth + 1) for way in self.ways[path]]
                self._gave_up |= len(self.ways) > _MOST_PATHS or depth > _DEEPEST
        self.moves[step] = list(filter(None, moves))

    def _goes_straight_on(self, arm: State, depth: int) -> bool:
        """That keeps what the fork's test says, of which a state's ranges hold only a part."""
        return bool(arm.script) or (depth < _MOST_FORKS and not self._may_loop(arm.code))

    def _divided(self, stack: Stack) -> tuple[Stack, Stack]:
        """The call's stack and its caller's. A loop's stays the same, but a recursion's grows."""
        return (None, stack) if repeats(stack) else (stack, None)

    def _may_loop(self, code: Code | None) -> bool:
        assert code is not None
        if code not in self._loops:
            self._loops[code] = any(
                isinstance(x, Ifte) and x.guards_recursion for x in reachable(code)
            )
        return self._loops[code]

    def _shape(
        self, key: Hashable, state: State, opened: Opened, owner: Shape | None, formulas: Formulas
    ) -> Shape:
        continuous = tuple(formulas.of(x).is_continuous for x in opened.scalars)
        new = Shape(state, opened.inputs, continuous, owner)
        return self._shapes.setdefault((key, owner, opened.key, continuous), new)

    def _return(self, owner: Shape, path: Path, end: Returned, formulas: Formulas) -> Move | None:
        opened = Opened(self._patterns)
        state = State(None, opened.value(end.value), None)
        ranges = self._ranges(opened.scalars, _conditions(path, None, formulas), formulas)
        if ranges is None:
            return None
        result = self._shape("result", state, opened, owner, formulas)
        if self._grows(result, ranges):
            if result not in owner.results:
                owner.results.append(result)
            self._stale |= dict.fromkeys(Step(caller, result) for caller in owner.callers)
        return Move(path, Arrival(result, opened.scalars))

    def _call(
        self, owner: Shape, path: Path, taken: bool, arm: State, formulas: Formulas
    ) -> Move | None:
        argument, saved = Opened(self._patterns), Opened(self._patterns)
        inner, outer = self._divided(arm.stack)
        entry = State(arm.code, argument.value(arm.value), argument.stack(inner))
        rest = State(None, (), saved.stack(outer))
        known = _conditions(path, taken, formulas)
        ranges = self._ranges([*argument.scalars, *saved.scalars], known, formulas)
        if ranges is None:
            return None
        call = self._shape(arm.code, entry, argument, None, formulas)
        caller = self._shape(call, rest, saved, owner, formulas)
        if self._grows(call, ranges[: len(argument.inputs)]):
            self._stale[Step(call)] = None
        if self._grows(caller, ranges[len(argument.inputs) :]):
            if caller not in call.callers:
                call.callers.append(caller)
            self._stale |= dict.fromkeys(Step(caller, result) for result in call.results)
        return Move(path, Arrival(call, argument.scalars), Arrival(caller, saved.scalars), taken)

    def _ranges(
        self, scalars: Sequence[Scalar], known: list[Node], formulas: Formulas
    ) -> list[Intervals] | None:
        self._gave_up |= len(scalars) > _MOST_INPUTS or any(map(is_infinity, scalars))
        return ranges_where(known, list(map(formulas.of, scalars)), formulas)

    def _grows(self, shape: Shape, ranges: list[Intervals]) -> bool:
        """Make the shape's ranges hold these. Ends that keep moving jump to the next landmark."""
        if shape.widenings:
            ranges = [old.join(new) for old, new in zip(shape.ranges, ranges, strict=True)]
            if all(old.fields == new.fields for old, new in zip(shape.ranges, ranges, strict=True)):
                return False
        if shape.widenings > 1:
            landmarks = self._landmarks if shape.widenings < _MOST_WIDENINGS else set()
            ranges = [widened(*pair, landmarks) for pair in zip(shape.ranges, ranges, strict=True)]
        shape.ranges, shape.widenings = ranges, shape.widenings + 1
        return True


def _conditions(path: Path, taken: bool | None, formulas: Formulas) -> list[Node]:
    known = list(map(formulas.passes, path.all_events()))
    if isinstance(path.outcome, Fork):
        test = formulas.of(path.outcome.condition)
        known.append(test if taken else formulas.negation(test))
    return known


def repeats(stack: Stack) -> bool:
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
