"""A recursive program as a graph of blocks. Each is staged once, whatever path leads to it."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arrows.depth import deep_recursion
from arrows.numeric import Array
from arrows.staging import Code, Fork, Input, Path, Returned, Unfinished
from arrows.staging.evaluator import Stack, State
from arrows.staging.paths import resume
from arrows.staging.patterns import Opened, Patterns, filled
from drbayes.engine.integers import with_integer_checks
from drbayes.engine.nodes import Compiler
from drbayes.engine.ordering import well_ordered
from drbayes.engine.runner import Runner
from drbayes.engine.selects import first_efforts
from drbayes.engine.tape import Tape, compile_events
from sets.values import Scalar, Value


@dataclass(frozen=True, eq=False)
class Frames:
    """What remains to be done with a result, less the numbers, which lanes keep on a heap."""

    stack: Stack
    inputs: Sequence[Input]


@dataclass(frozen=True, eq=False)
class Result:
    value: Value
    inputs: Sequence[Input]


class Jump(NamedTuple):
    """Lanes take `carried` to a block, by a `condition`, after saving `saved` under `frames`."""

    condition: Scalar
    targets: tuple[Block, Block]
    """For false and for true."""
    carried: Sequence[Scalar]
    frames: Frames | None
    saved: Sequence[Scalar]

    @property
    def scalars(self) -> Sequence[Scalar]:
        return (self.condition, *self.carried, *self.saved)


class Return(NamedTuple):
    result: Result
    scalars: Sequence[Scalar]


class Stop(NamedTuple):
    """All lanes have failed, unless staging gave up on them."""

    gave_up: bool
    scalars: Sequence[Scalar] = ()


Ending = Jump | Return | Stop


class Block:
    def __init__(
        self, blocks: Blocks, state: State, inputs: Sequence[Input], general: bool = True
    ) -> None:
        self._blocks, self._state, self._inputs, self._general = blocks, state, inputs, general
        self._paid = False
        self._special: dict[tuple[float, ...], Block] = {}

    @cached_property
    def _path(self) -> Path:
        return resume(self._state, self._blocks.deadline)

    def claim_cost(self) -> float:
        """The operations that staging it took, the first time that this is asked."""
        first, self._paid = not self._paid, True
        return first * (200 + 40 * len(self.staged[0].tape.nodes) + 10 * len(self._inputs))

    def specialised(self, inputs: Array) -> Iterator[tuple[Block, Array | slice]]:
        """The blocks for these lanes, one for each value of the integers if they must be known."""
        whole = [i for i, scalar in enumerate(self._inputs) if scalar.kind == "int"]
        if not (whole and self._path.met_a_bug and self._general):
            yield self, slice(None)
            return
        distinct, which = np.unique(inputs[whole], axis=1, return_inverse=True)
        for index, numbers in enumerate(map(tuple, distinct.T)):
            if numbers not in self._special:
                known = {self._inputs[i]: int(x) for i, x in zip(whole, numbers, strict=True)}
                with deep_recursion():
                    state = filled(self._state, known)
                self._special[numbers] = Block(self._blocks, state, self._inputs, general=False)
            yield self._special[numbers], np.flatnonzero(which.ravel() == index)

    @cached_property
    def staged(self) -> tuple[Runner, Ending]:
        path, compiler = self._path, Compiler()
        ending = self._blocks.ending(path, self._state)
        steps = compile_events(compiler, path.events)
        outputs = [compiler.node(scalar) for scalar in ending.scalars]
        steps = with_integer_checks(steps, outputs)
        inputs = [compiler.node(scalar) for scalar in self._inputs]
        tape = Tape(steps, outputs, inputs, narrow=self._blocks.narrow)
        tape = well_ordered(tape) if self._blocks.narrow else tape
        return Runner(tape, first_efforts(tape)), ending


class Blocks:
    def __init__(self, code: Code, deadline: float, narrow: bool = True) -> None:
        self._code, self.deadline, self.narrow = code, deadline, narrow
        self._blocks: dict[Hashable, Block] = {}
        self._frames: dict[Hashable, Frames] = {}
        self._results: dict[Hashable, Result] = {}

    @cached_property
    def _patterns(self) -> Patterns:
        return Patterns(self._code)

    def after(self, frames: Frames, result: Result) -> Block:
        if (frames, result) not in self._blocks:
            state = State(None, result.value, frames.stack)
            self._blocks[frames, result] = Block(self, state, [*result.inputs, *frames.inputs])
        return self._blocks[frames, result]

    def ending(self, path: Path, start: State | None = None) -> Ending:
        outcome = path.outcome
        with deep_recursion():
            if isinstance(outcome, Fork):
                return self._jump(outcome, start)
            if not isinstance(outcome, Returned):
                return Stop(isinstance(outcome, Unfinished))
            opened = Opened(self._patterns)
            result = Result(opened.value(outcome.value), opened.inputs)
            return Return(self._results.setdefault(opened.key, result), opened.scalars)

    def _jump(self, fork: Fork, start: State | None) -> Jump:
        carried, saved = Opened(self._patterns), Opened(self._patterns)
        value, stack = carried.value(fork.then.value), saved.stack(fork.then.stack)
        frames = stack and self._frames.setdefault(saved.key, Frames(stack, saved.inputs))
        # On fresh inputs a primitive may ask other questions, so the answers to those that it
        # asked here are of use only if it had fresh inputs here too.
        fresh = start is not None and (start.code, id(start.value)) == (
            fork.then.code,
            id(fork.then.value),
        )

        def target(arm: State) -> Block:
            state = State(arm.code, value, None, arm.script if fresh else ())
            key = (state.code, state.script, carried.key)
            return self._blocks.setdefault(key, Block(self, state, carried.inputs))

        targets = target(fork.otherwise), target(fork.then)
        return Jump(fork.condition, targets, carried.scalars, frames, saved.scalars)
