"""Partial evaluation of staged code, on an explicit stack, up to the next fork."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias, cast

from arrows.depth import recursive
from arrows.exhaustion import OutOfTime
from arrows.failure import Bottom, Failure, NeedsConstant, Site
from arrows.primitives.logic import AND, NOT
from arrows.primitives.opening import has_deferred, opened
from arrows.quantile import Variadic
from arrows.staging.arrow import (
    Apply,
    Both,
    Code,
    Compose,
    Ifte,
    Plumbing,
    Sample,
)
from arrows.staging.graph import Graph, ShapesDiffer
from arrows.staging.infinities import NotReal
from arrows.staging.recorder import MustFork, Recorder
from arrows.staging.slots import Check, Draw, Slot
from sets.values import Scalar, Value

MOST_TESTS = 500_000
"""How many `if`s and loop tests may be evaluated with no fork between them."""
MOST_SLOTS = 1_000_000
"""How many operations and events those may add, since each takes memory."""
_MOST_REFUSED_ARMS = 50
"""Then such an `if` forks, since a loop that only the refused arm could end has no end."""
_PRIMITIVE = (Apply, Sample)


Stack: TypeAlias = "tuple[Compose | Both | Ifte | None, Value, Stack] | None"
"""Frames: the combinator to go on with and the value that it saved. `None` completes a pair."""


@dataclass
class Setting:
    """What all the paths of one staging share."""

    deadline: float = math.inf
    split_pure: bool = False
    graph: Graph = field(default_factory=Graph)
    weighted: bool = False
    folds_arrays: bool = False
    """Whether NumPy may compute with long constant arrays, where the graph does not see it."""


class State(NamedTuple):
    """A suspended run: `code` is to be applied to `value`, and its result passed to `stack`."""

    code: Code | None
    value: Value
    stack: Stack
    script: tuple[bool, ...] = ()


class Returned(NamedTuple):
    value: Value


class Fork(NamedTuple):
    condition: Slot
    then: State
    otherwise: State


class Failed(NamedTuple):
    """Every run that gets here fails. The path's last check says how."""


class Unfinished(NamedTuple):
    """Staging gave up: at the deadline, at a limit above, or at `NotReal`.

    Only at a limit is there a reason to think that these runs may never end.
    """

    site: Site | None
    cause: Literal["clock", "limit", "not real"] = "limit"


Outcome: TypeAlias = Returned | Fork | Failed | Unfinished


class Evaluator(Recorder):
    def __init__(self, setting: Setting, facts: dict[Scalar, bool], splits: int) -> None:
        super().__init__(setting.graph, facts, setting.weighted, setting.deadline)
        self.folds_arrays = setting.folds_arrays
        self.setting, self.splits = setting, splits
        self.tests = 0
        self._size_at_start = setting.graph.size
        self.weighty_merges = self.refused_arms = 0
        self.met_a_bug = False

    def finish(self, state: State) -> Outcome:
        try:
            return self._run(*state)
        except Failure as failure:
            self.record(False, failure.bottom)
            self.met_a_bug |= failure.bottom.cause == "bug"
            return Failed()
        except NotReal:
            return Unfinished(self.site, "not real")
        except OutOfTime:
            return Unfinished(self.site, "clock")

    def _run(
        self, code: Code | None, value: Value, stack: Stack, script: tuple[bool, ...] = ()
    ) -> Outcome:
        while True:
            while code is not None:
                if isinstance(code, Compose):
                    if isinstance(code.first, Plumbing):
                        value, code = code.first.run(value), code.second
                    else:
                        stack, code = (code, None, stack), code.first
                elif isinstance(code, Plumbing):
                    value, code = code.run(value), None
                elif isinstance(code, _PRIMITIVE):
                    self.site, self.script, self.answers = code.site or self.site, script, []
                    try:
                        value = self._applied(code, value)
                    except MustFork as fork:
                        return Fork(
                            fork.condition,
                            State(code, value, stack, (*self.answers, True)),
                            State(code, value, stack, (*self.answers, False)),
                        )
                    code, script = None, ()
                elif isinstance(code, Both):
                    if isinstance(code.left, Plumbing):
                        stack, code = (None, code.left.run(value), stack), code.right
                    else:
                        stack, code = (code, value, stack), code.left
                elif isinstance(code, Ifte):
                    stack, code = (code, value, stack), code.test
                else:
                    code = code.forced
            if stack is None:
                return Returned(value)
            frame, saved, stack = stack
            if frame is None:
                value = (saved, value)
            elif isinstance(frame, Compose):
                code = frame.second
            elif isinstance(frame, Both):
                if isinstance(frame.right, Plumbing):
                    value = (value, frame.right.run(saved))
                else:
                    stack, code, value = (None, value, stack), frame.right, saved
            else:
                if self._out_of_patience():
                    return Unfinished(self.site)
                test = self.facts.get(value, value) if isinstance(value, Slot) else value
                if isinstance(test, bool):
                    code, value = frame.then if test else frame.otherwise, saved
                    continue
                if not isinstance(test, Slot) or test.kind != "bool":
                    raise Failure(Bottom("bug", "type error: the test of an if is not a boolean"))
                merged = None if frame.guards_recursion else self._merge(frame, test, saved)
                if merged is None:
                    arms = State(frame.then, saved, stack), State(frame.otherwise, saved, stack)
                    return Fork(test, *arms)
                if not isinstance(merged, Returned):
                    return merged
                value = merged.value

    def _applied(self, code: Apply | Sample, value: Value) -> Value:
        if isinstance(code, Sample):
            return self._sample(code, value)
        try:
            result: Value = code.primitive.evaluate(self, value)
        except Failure as failure:
            if not (self.wholes and failure.bottom.cause == "bug" and has_deferred(value)):
                raise
            try:
                value = opened(self, value)
            except NeedsConstant:
                raise failure from None
            result = code.primitive.evaluate(self, value)
        return result

    def _out_of_patience(self) -> bool:
        self.tests += 1
        if self.tests % 256:
            return False
        slots = self.graph.size - self._size_at_start + len(self.events)
        self.look_at_clock()
        return self.tests > MOST_TESTS or slots > MOST_SLOTS

    def _sample(self, code: Sample, value: Value) -> Draw:
        if isinstance(code.quantile, Variadic):
            given, _ = cast("tuple[tuple[Scalar, ...], Value]", value)
            given = cast("tuple[Scalar, ...]", opened(self, given))
            return self.draw(code.quantile.of_count(len(given)), given)
        parameters: list[Scalar] = []
        for _ in range(code.quantile.arity - 1):
            assert isinstance(value, tuple)
            parameters += code.quantile.arguments(opened(self, value[0]), 1)
            value = value[1]
        return self.draw(code.quantile, parameters)

    @recursive
    def _merge(self, ifte: Ifte, test: Slot, value: Value) -> Returned | Failed | None:
        """Stage both arms, each under its guard. None, and no trace of it, if that cannot be."""
        start, merges_before = len(self.events), self.weighty_merges
        then = self._arm(ifte.then, test, value)
        otherwise = then
        if isinstance(then, Returned | Failed):
            otherwise = self._arm(ifte.otherwise, self.graph.apply(NOT, test), value)
        if isinstance(then, Failed) or isinstance(otherwise, Failed):
            checks = (x for x in self.events[start:] if isinstance(x, Check))
            self.refused_arms += any(check.failure.needs_constant for check in checks)
            then = then if self.refused_arms <= _MOST_REFUSED_ARMS else Unfinished(self.site)
        if isinstance(then, Returned | Failed) and isinstance(otherwise, Returned | Failed):
            if not isinstance(then, Returned):
                return otherwise
            if not isinstance(otherwise, Returned):
                return then
            weighty = any(
                not isinstance(event, Check) or event.failure.cause == "rejected"
                for event in self.events[start:]
            )
            if self.splits and self.guard is True and (weighty or self.setting.split_pure):
                self.splits -= 1
            else:
                try:
                    merged = self.graph.merge(test, then.value, otherwise.value)
                except ShapesDiffer:
                    pass
                else:
                    self.weighty_merges += weighty
                    return Returned(merged)
        del self.events[start:]
        self.weighty_merges = merges_before
        return None

    def _arm(self, code: Code, test: Scalar, value: Value) -> Outcome:
        guard, facts = self.guard, self.facts
        self.guard, self.facts = self.graph.apply(AND, guard, test), dict(facts)
        self.learn(test, True)
        try:
            return self.finish(State(code, value, None))
        finally:
            self.guard, self.facts = guard, facts
