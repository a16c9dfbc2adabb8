"""The slots that constraints and forks depend on, in this block or in any later one."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Protocol

from arrows.primitives.logic import AND, COMPARISONS, SELECT
from arrows.propagation.propagator import Ranges, forward, range_of
from arrows.staging import Check, Draw, Event, Factor, Input, Observation, Operation, Slot, in_order
from drbayes.budget import CALL
from drbayes.sampler.execution.blocks import Block, Ending, Jump, Return
from drbayes.sampler.methods.enumeration.tables import Allowance
from drbayes.sampler.methods.protocol import CannotServe
from drbayes.sampler.narrowing.goals import is_assertion, read_by
from sets.values import Scalar

Goal = Check | Factor

_CONTINUOUS = "a constraint or a branch depends on the value of a continuous draw"
_STAGING, _INTERVAL = 500 * CALL, 20 * CALL
"""The work of staging a short block, and of one operation on intervals."""


class Code(Protocol):
    """A block, or the start of the program."""

    @property
    def inputs(self) -> Sequence[Input]: ...
    @property
    def events(self) -> Sequence[Event]: ...
    @property
    def ending(self) -> Ending: ...


class HasArrays(Exception):
    """Enumeration needs a slot for each item. The argument is how many there are."""


class Dependence:
    """It grows with the blocks that have been seen, since a program may have infinitely many."""

    def __init__(self, allowance: Allowance) -> None:
        self.needed: set[Slot] = set()
        self.continuous: set[Slot] = set()
        """The needed slots that vary with a continuous draw. They may only be compared."""
        self.may_gain_weight = False
        """Whether a factor may exceed 1, so that the weight of a run so far bounds nothing."""
        self.unchecked: dict[Code, list[Check]] = {}
        """The checks for bugs that are left to the samples, as they read continuous values."""
        self.is_outdated = False
        """Whether a number that some plan left out has turned out to be needed."""
        self._allowance = allowance
        self._sources: dict[Slot, list[Scalar]] = defaultdict(list)
        self._goals: dict[Code, list[Goal]] = {}
        self._returning: set[Code] = set()
        self._left_out: set[Input] = set()

    def visit(self, code: Code, has_caller: bool) -> None:
        """Take in a block that is about to run, and enough after it that restarts are few."""
        ahead, enough = deque([code]), 2 * len(self._goals) + 4
        while ahead and len(self._goals) < enough:
            if (block := ahead.popleft()) not in self._goals:
                ahead += self._add(block)
        if has_caller and isinstance(code.ending, Return) and code not in self._returning:
            self._returning.add(code)
            self._link(code.ending.result.inputs, code.ending.scalars)
            self.is_outdated |= code in self.unchecked

    def plan(self, code: Code) -> tuple[list[Goal], list[Scalar]]:
        """What a block must check, and the scalars of its ending, with 0 for each unneeded one."""
        goals, self.unchecked[code] = [], []
        for goal in self._goals[code]:
            if is_assertion(goal) and isinstance(goal, Check):
                if not self._is_discrete(goal.condition):
                    self.unchecked[code].append(goal)
                    continue
                self._need([goal.condition])
            goals.append(goal)
        ending, readers = code.ending, []
        if isinstance(ending, Jump):
            readers = [*zip(*(target.inputs for target in ending.targets), strict=True)]
            readers += [(saved,) for saved in (ending.frames.inputs if ending.frames else ())]
        elif isinstance(ending, Return):
            readers = [(x,) * (code in self._returning) for x in ending.result.inputs]
        outputs = list(ending.scalars)
        for position, inputs in enumerate(readers, len(outputs) - len(readers)):
            if self.needed.isdisjoint(inputs):
                outputs[position] = 0
                self._left_out.update(inputs)
        return goals, outputs

    def _add(self, code: Code) -> Sequence[Code]:
        """Returns the blocks that it jumps to."""
        self._goals[code] = []
        if isinstance(code, Block):
            self._allowance.spend(_STAGING + _INTERVAL * (len(code.events) + len(code.inputs)))
            if code.must_be_known:
                self._need(code.inputs[position] for position in code.must_be_known)
                return ()
        for event in code.events:
            if isinstance(event, Observation):
                raise CannotServe("the program observes a continuous value")
            if not isinstance(event, Draw) and not is_assertion(event):
                self._need(reads(event))
        ending = code.ending
        if isinstance(ending, Jump):
            self._need([ending.condition])
            for target in dict.fromkeys(ending.targets):
                self._link(target.inputs, ending.carried)
            self._link(ending.frames.inputs if ending.frames else (), ending.saved)
        self._goals[code] = list(self._unproved(code.events, ending.scalars))
        return ending.targets if isinstance(ending, Jump) else ()

    def _unproved(self, events: Sequence[Event], outputs: Sequence[Scalar]) -> Iterator[Goal]:
        """The factors, each conjunct of a `require`, and the bugs that intervals leave open."""
        roots = [
            x for event in events for x in ([event] if isinstance(event, Draw) else reads(event))
        ]
        if shaped := [slot for slot in in_order([*roots, *outputs]) if slot.shape]:
            if any(isinstance(slot, Draw) and not is_discrete(slot) for slot in shaped):
                raise CannotServe("the program draws a long array of continuous values")
            raise HasArrays(sum(math.prod(slot.shape) for slot in shaped))
        ranges: Ranges = {}
        bounded: set[Slot] = set()
        for event in events:
            if isinstance(event, Check) and not is_assertion(event):
                yield from (replace(event, condition=x) for x in _conjuncts(event.condition))
            elif isinstance(event, Check | Factor):
                scalar = reads(event)[0]
                self._allowance.spend(_INTERVAL * len(cone := in_order([scalar], bounded)))
                forward(cone, ranges, outward=False)
                if isinstance(event, Factor):
                    self.may_gain_weight |= not range_of(scalar, ranges).hi <= 0
                if isinstance(event, Factor) or range_of(scalar, ranges).can_be_false:
                    yield event

    def _link(self, inputs: Sequence[Input], scalars: Sequence[Scalar]) -> None:
        for given, scalar in zip(inputs, scalars, strict=True):
            self._sources[given].append(scalar)
            if given in self.needed:
                self._need([scalar])

    def _need(self, scalars: Iterable[Scalar]) -> None:
        """Their exact values. Raises `CannotServe` at the first that has no finite list."""
        pending = list(scalars)
        while pending:
            root = pending.pop()
            for slot in in_order([root], self.needed):
                self._classify(slot)
                pending += [slot.guard] if isinstance(slot, Draw) else self._sources.get(slot, ())
                self.is_outdated |= slot in self._left_out
            if root in self.continuous:
                raise CannotServe(_CONTINUOUS)

    def _classify(self, slot: Slot) -> None:
        varying = [arg for arg in slot.args if arg in self.continuous]
        if isinstance(slot, Draw) and not varying and not is_discrete(slot):
            self.continuous.add(slot)
        if not varying:
            return
        if not isinstance(slot, Operation) or (len(varying) > 1 and slot.op is not SELECT):
            raise CannotServe(_CONTINUOUS)
        op = slot.op
        if op not in COMPARISONS:
            is_continuous = op.derivative and not op.jumps and not op.domain
            if op is not SELECT and not (op.inverse and is_continuous):
                raise CannotServe(_CONTINUOUS)
            self.continuous.add(slot)

    def _is_discrete(self, condition: Scalar) -> bool:
        """Whether it can be computed from the needed discrete slots, and other discrete ones."""
        return not any(
            slot in self.continuous
            or (isinstance(slot, Draw) and not is_discrete(slot))
            or (isinstance(slot, Input) and slot.kind == "real" and slot not in self.needed)
            for slot in self._beyond_needed(condition)
        )

    def _beyond_needed(self, scalar: Scalar) -> Iterator[Slot]:
        pending, seen = [scalar], set()
        while pending:
            if isinstance(slot := pending.pop(), Slot) and slot not in seen:
                seen.add(slot)
                yield slot
                if slot not in self.needed:
                    pending += (*reads(slot), *self._sources.get(slot, ()))


def is_discrete(draw: Draw) -> bool:
    return draw.op.distribution.discrete


def reads(step: Slot | Event) -> Sequence[Scalar]:
    if not isinstance(step, Slot):
        return read_by(step)
    return (*step.args, step.guard) if isinstance(step, Draw) else step.args


def _conjuncts(condition: Scalar) -> Iterator[Scalar]:
    pending, seen = [condition], set()
    while pending:
        if (part := pending.pop()) not in seen:
            seen.add(part)
            if isinstance(part, Operation) and part.op is AND:
                pending += reversed(part.args)
            else:
                yield part
