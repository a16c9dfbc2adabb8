"""A program with forks as a graph of basic blocks. Each is staged once, whatever leads to it."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from arrows.numeric import Array
from arrows.staging import Code, Event, Fork, Input, Path, Returned, Unfinished
from arrows.staging.evaluator import Stack, State
from arrows.staging.paths import resume
from arrows.staging.patterns import Opened, Patterns, filled
from sets.values import Scalar, Value


@dataclass(frozen=True, eq=False)
class Frames:
    """What remains to be done with a result, less the numbers, which each particle keeps."""

    stack: Stack
    inputs: Sequence[Input]


@dataclass(frozen=True, eq=False)
class Result:
    """A value that is returned, with `inputs` in place of its numbers."""

    value: Value
    inputs: Sequence[Input]


class Jump(NamedTuple):
    """Save `saved` under `frames`, and take `carried` to the target that `condition` picks."""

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
    """To the frames that were saved last, or out of the program if there are none."""

    result: Result
    scalars: Sequence[Scalar]


class Stop(NamedTuple):
    """Every run has failed a check, unless staging gave up on it."""

    gave_up: Unfinished | None
    scalars: Sequence[Scalar] = ()


Ending: TypeAlias = Jump | Return | Stop


class Block:
    """The straight-line work from one fork or return to the next."""

    def __init__(
        self, blocks: Blocks, state: State, inputs: Sequence[Input], general: bool = True
    ) -> None:
        self._blocks, self._state, self.inputs, self._general = blocks, state, inputs, general
        self._special: dict[tuple[float, ...], Block] = {}

    @cached_property
    def _path(self) -> Path:
        return resume(self._state, self._blocks.deadline, weighted=True, shaped=self._blocks.shaped)

    @property
    def events(self) -> Sequence[Event]:
        return self._path.events

    @cached_property
    def ending(self) -> Ending:
        return self._blocks.ending(self._path, self._state)

    @cached_property
    def must_be_known(self) -> list[int]:
        """The places of the integer inputs, if staging needs their values, as for a slice."""
        needed = self._general and self._path.met_a_bug
        return [i for i, scalar in enumerate(self.inputs) if needed and scalar.kind == "int"]

    def specialised(self, inputs: Array) -> Iterator[tuple[Block, Array | slice]]:
        """The block to run for each group of the columns of `inputs`."""
        if not (whole := self.must_be_known):
            yield self, slice(None)
            return
        distinct, which = np.unique(inputs[whole], axis=1, return_inverse=True)
        for index, numbers in enumerate(map(tuple, distinct.T)):
            if numbers not in self._special:
                known = {self.inputs[i]: int(x) for i, x in zip(whole, numbers, strict=True)}
                state = filled(self._state, known)
                self._special[numbers] = Block(self._blocks, state, self.inputs, general=False)
            yield self._special[numbers], np.flatnonzero(which.ravel() == index)


class Blocks:
    def __init__(self, code: Code, deadline: float, shaped: bool) -> None:
        self._code, self.deadline, self.shaped = code, deadline, shaped
        self._blocks: dict[Hashable, Block] = {}
        self._frames: dict[Hashable, Frames] = {}
        self._results: dict[Hashable, Result] = {}

    @cached_property
    def _patterns(self) -> Patterns:
        return Patterns(self._code, words=True)

    def after(self, frames: Frames, result: Result) -> Block:
        """Where a return goes on. Its inputs are the result's numbers and then the saved ones."""
        if (frames, result) not in self._blocks:
            state = State(None, result.value, frames.stack)
            self._blocks[frames, result] = Block(self, state, [*result.inputs, *frames.inputs])
        return self._blocks[frames, result]

    def ending(self, path: Path, start: State | None = None) -> Ending:
        outcome = path.outcome
        if isinstance(outcome, Fork):
            return self._jump(outcome, start)
        if not isinstance(outcome, Returned):
            return Stop(outcome if isinstance(outcome, Unfinished) else None)
        opened = Opened(self._patterns)
        result = Result(opened.value(outcome.value), opened.inputs)
        return Return(self._results.setdefault(opened.key, result), opened.scalars)

    def _jump(self, fork: Fork, start: State | None) -> Jump:
        carried, saved = Opened(self._patterns), Opened(self._patterns)
        value, stack = carried.value(fork.then.value), saved.stack(fork.then.stack)
        frames = stack and self._frames.setdefault(saved.key, Frames(stack, saved.inputs))
        # On fresh inputs a primitive may ask other questions, so the answers to those that it
        # asked here are of use only if it had fresh inputs here too.
        here = fork.then.code, id(fork.then.value)
        fresh = start is not None and (start.code, id(start.value)) == here

        def target(arm: State) -> Block:
            state = State(arm.code, value, None, arm.script if fresh else ())
            key = (state.code, state.script, carried.key)
            return self._blocks.setdefault(key, Block(self, state, carried.inputs))

        targets = target(fork.otherwise), target(fork.then)
        return Jump(fork.condition, targets, carried.scalars, frames, saved.scalars)
