"""Running a graph on a batch of particles, which are the last axis of every array."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from arrows.array_ops import Take, TakeAt
from arrows.numeric import Array, Numeric, Operand
from arrows.primitives.logic import AND, NOT, OR, SELECT
from arrows.propagation.derivatives import adjoints
from arrows.run_by_run import RunByRun
from arrows.staging import ArrayOperation, Data, Operation, Slot, in_order, shape_of
from drbayes.budget import CALL, Budget
from drbayes.sampler.execution.vectorising import vectorised
from drbayes.sampler.narrowing.kernels import Kernel
from drbayes.sampler.narrowing.rewriting import as_float
from sets.values import Scalar, kind_of

_IN_CACHE = 1 << 15
"""Items in an array. Several such arrays fit in a core's own cache."""
_MOST_LIVE = 1 << 23
"""Items in all the arrays that a block of particles holds at once: 64 MB."""
_FEWEST_PARTICLES = 32
"""NumPy's inner loop is along the particles. If there is no room for so many, one is quicker."""
_LIBRARY_BLOCK = 64
"""Calls that are made run by run share their steps, whose results are kept for so many runs."""
_WORTH_VECTORISING = 40
"""A shorter tape would save less time than it takes to look for like operations."""
_WORK_PER_OVERHEAD = 16
"""A block is large enough for its items to cost so many times its calls to NumPy."""
_GRADIENT_COST = 2.5
"""Against a plain run: the way forward, and about one and a half times that to come back."""
_ROUTINE_COST = 8
"""Of a function such as `exp`, which the processor has no one instruction for."""


class _Step(NamedTuple):
    function: Callable[..., Array]
    args: tuple[int, ...]
    result: int
    dead: list[int]


class Tape:
    """It works through the particles in blocks, so memory does not grow as rows times particles."""

    def __init__(self, outputs: Sequence[Scalar]) -> None:
        self._slots = in_order(outputs)
        if len(self._slots) > _WORTH_VECTORISING:
            outputs = vectorised(outputs)
            self._slots = in_order(outputs)
        self._outputs = outputs
        self._registers: list[Any] = []
        self._register_of: dict[Slot, int] = {}
        self._steps: list[_Step] = []
        self.inputs: list[Slot] = []
        self.particle_cost = self.overhead = 0.0
        self._most = _MOST_LIVE
        for slot in self._slots:
            self._add(slot)
        self._results = [(self._operand(x, False), shape_of(x)) for x in outputs]
        self._input_registers = [self._register_of[slot] for slot in self.inputs]
        self._block = self._block_size(self._mark_deaths())

    def cost(self, size: int) -> float:
        return self.particle_cost * size + self.overhead * math.ceil(size / self._block)

    def run(self, inputs: Sequence[Array], size: int, budget: Budget) -> list[Array]:
        """An array for each of `self.inputs` gives one for each output, which may be read-only."""
        blocks = []
        for some, count in _blocks(inputs, size, self._block):
            budget.spend(self.cost(count))
            registers = self._run(some, keep=False)
            blocks.append(self._read(registers, count))
        return _joined(blocks)

    def gradient(self, inputs: Sequence[Array], size: int, budget: Budget) -> list[Array]:
        """The outputs, and then the derivative of the first of them by each of `smooth_inputs`."""
        blocks, top = [], self._outputs[0]
        assert isinstance(top, Slot)
        for some, count in _blocks(inputs, size, self._gradient_block):
            budget.spend(_GRADIENT_COST * self.cost(count))
            registers = self._run(some, keep=True)
            values = {slot: _as_number(registers[i]) for slot, i in self._register_of.items()}
            found = adjoints(self._moving, values, {top: np.ones(count)}, _on_floats)
            slopes = [_full(found.get(x, 0.0), (*x.shape, count)) for x in self.smooth_inputs]
            blocks.append(self._read(registers, count) + slopes)
        return _joined(blocks)

    @cached_property
    def smooth_inputs(self) -> list[Slot]:
        """Those that reach the first output through real numbers. None, if it has no gradient."""
        if any(isinstance(x, Operation) and x.op.derivative is None for x in self._moving):
            return []
        return [slot for slot in self._moving if not slot.args]

    @cached_property
    def _moving(self) -> list[Slot]:
        reached: set[Scalar] = {self._outputs[0]}
        found = []
        for slot in reversed(self._slots):
            is_known = self._registers[self._register_of[slot]] is not None
            if slot in reached and slot.kind == "real" and not is_known:
                reached.update(slot.args)
                found.append(slot)
        return found[::-1]

    @cached_property
    def _gradient_block(self) -> int:
        return self._block_size(2 * sum(math.prod(slot.shape) for slot in self._slots))

    def _run(self, inputs: Sequence[Array], keep: bool) -> list[Any]:
        registers = self._registers.copy()
        for index, array in zip(self._input_registers, inputs, strict=True):
            registers[index] = array
        for function, args, result, dead in self._steps:
            registers[result] = function(*[registers[arg] for arg in args])
            if not keep:
                for index in dead:
                    registers[index] = None
        return registers

    def _read(self, registers: Sequence[Any], count: int) -> list[Array]:
        return [_full(registers[index], (*shape, count)) for index, shape in self._results]

    def _add(self, slot: Slot) -> None:
        if isinstance(slot, Operation | ArrayOperation):
            is_logic = isinstance(slot, ArrayOperation) or slot.op in (AND, OR, NOT, SELECT)
            args = tuple(self._operand(arg, not is_logic) for arg in slot.args)
            is_lookup = isinstance(slot.op, Take | TakeAt)
            touched = (slot,) if is_lookup else (slot, *slot.args)
            size = max(math.prod(shape_of(x)) for x in touched if not isinstance(x, Data))
            work, calls = self._work(slot, args)
            if isinstance(slot.op, RunByRun):
                work, size = slot.op.work, 1
                self._most = min(self._most, _LIBRARY_BLOCK)
            self._register_of[slot] = self._apply(slot.op.batch, args, work * size, calls)
        elif isinstance(slot, Data):
            array = slot.array if slot.kind == "bool" else slot.array.astype(float, copy=False)
            self._register_of[slot] = self._allot(array[..., None])
        else:
            self._register_of[slot] = self._allot(None)
            self.inputs.append(slot)

    def _work(self, slot: Operation | ArrayOperation, args: Sequence[int]) -> tuple[int, int]:
        """For each item, and in calls to NumPy."""
        op = slot.op
        if isinstance(op, Kernel):
            parameters = (self._registers[arg] for arg in args[len(args) - op.parameters :])
            work = op.cost(any(x is None or np.size(x) > 1 for x in parameters))
            return work, work
        ulps = op.rounding.ulps if isinstance(op, Numeric) and op.rounding else None
        return _ROUTINE_COST if (ulps or 0) > 0.5 else 1, 1

    def _operand(self, x: Scalar, as_number: bool) -> int:
        if not isinstance(x, Slot):
            is_boolean = kind_of(x) == "bool" and not as_number
            return self._allot(np.bool_(x) if is_boolean else np.float64(as_float(x)))
        if x.kind == "bool" and as_number:
            return self._apply(_as_number, (self._register_of[x],), math.prod(x.shape), 1)
        return self._register_of[x]

    def _apply(self, f: Callable[..., Array], args: tuple[int, ...], work: int, calls: int) -> int:
        known = [self._registers[arg] for arg in args]
        if all(x is not None for x in known):
            return self._allot(f(*known))
        self._steps.append(_Step(f, args, self._allot(None), []))
        self.particle_cost += work
        self.overhead += max(calls, len(args) // 2) * CALL
        return self._steps[-1].result

    def _allot(self, value: object) -> int:
        self._registers.append(value)
        return len(self._registers) - 1

    def _mark_deaths(self) -> int:
        """Let each step free the arrays that it is the last to read. Gives the most live items."""
        sizes = {index: math.prod(slot.shape) for slot, index in self._register_of.items()}
        needed, live, most = {index for index, _ in self._results}, 0, 1
        for step in reversed(self._steps):
            for arg in step.args:
                if arg not in needed and self._registers[arg] is None:
                    needed.add(arg)
                    step.dead.append(arg)
                    live += sizes.get(arg, 1)
            most = max(most, live)
            live -= sizes.get(step.result, 1)
        return most

    def _block_size(self, live: int) -> int:
        moving = (x for x, i in self._register_of.items() if self._registers[i] is None)
        widest = max((math.prod(slot.shape) for slot in moving), default=1)
        if widest * 2 > _IN_CACHE:
            return 1
        worth_the_calls = _WORK_PER_OVERHEAD * self.overhead / max(self.particle_cost, 1)
        wanted = max(_IN_CACHE // 2 if widest == 1 else _IN_CACHE // widest, worth_the_calls)
        return int(max(min(max(wanted, _FEWEST_PARTICLES), _MOST_LIVE // live, self._most), 1))


def _on_floats(op: Numeric, /, *args: Operand) -> Array:
    """A graph keeps exact constants, which NumPy would hold as objects."""
    return op.batch(*(as_float(x) if isinstance(x, int | Fraction) else x for x in args))


def _as_number(x: Array) -> Array:
    return np.asarray(x, float)


def _full(x: Any, shape: tuple[int, ...]) -> Array:
    if isinstance(x, np.ndarray) and x.shape == shape:
        return x
    if shape[-1] > _IN_CACHE // 16:
        return np.broadcast_to(x, shape)
    # For a few particles, a copy is quicker to make than a view.
    copy = np.empty(shape, getattr(x, "dtype", float))
    copy[...] = x
    return copy


def _blocks(inputs: Sequence[Array], size: int, most: int) -> Iterator[tuple[Sequence[Array], int]]:
    if size <= most:
        yield inputs, size
        return
    count = math.ceil(size / most)
    for i in range(count):
        start, end = size * i // count, size * (i + 1) // count
        yield [x[..., start:end] for x in inputs], end - start


def _joined(blocks: list[list[Array]]) -> list[Array]:
    if len(blocks) == 1:
        return blocks[0]
    return [np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True)]
