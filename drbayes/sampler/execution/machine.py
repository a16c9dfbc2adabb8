"""Running particles through loops and recursion. Those at one block run together, at any depth.

A *party* is the particles that wait at a block: a matrix with a column for each. Its rows are the
particle's number, the place of its top frame on the heap, and then the block's inputs.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from arrows.numeric import Array
from arrows.staging import Slot, Unfinished
from drbayes.budget import CALL, SECOND, Budget
from drbayes.sampler.execution.blocks import Block, Blocks, Ending, Frames, Jump, Result, Return
from drbayes.sampler.execution.stretch import SMALLEST_MISS, Stretch, graded, verdict
from drbayes.sampler.execution.tape import Tape
from drbayes.sampler.narrowing.source import Normal

MOST_STEPS = 1_000_000
"""A particle passes at least one fork or return in each step."""
_USUAL_STEPS = 20_000
"""Past this, a batch goes on only while its particles keep ending."""
_PATIENCE = 1.5 * SECOND
"""Past this work, a batch does not wait for stragglers."""
_MOST_HEAP = 40_000_000
_MOST_BLOCKS = 400
"""For one batch, past which it enters no new one. A list that grows has a block for each length."""
_MOST_DETOURS = 100_000
"""How many may wait before they are run, which bounds their memory."""
_VISIT = 25
"""The calls into NumPy that it takes to move a party on."""

_PARTICLE, _TOP, _INPUTS = range(3)


class Normals(Protocol):
    def __call__(self, normal: Normal, particles: Array, /) -> Array:
        """The next values that these particles read at this place in the program."""


class Arrival(NamedTuple):
    result: Result
    particles: Array
    columns: Array


class Compiled:
    """The tapes of a program's blocks."""

    def __init__(self, blocks: Blocks, narrow: bool = True) -> None:
        self.blocks, self._narrow = blocks, narrow
        self.stretches: dict[Block, Stretch] = {}
        self.graded = cache(self._graded)

    def stretch(self, block: Block) -> Stretch:
        if block not in self.stretches:
            budget = Budget(self.blocks.deadline)
            self.stretches[block] = Stretch(
                block.events, block.ending.scalars, budget, self._narrow
            )
        return self.stretches[block]

    def _graded(self, block: Block) -> Tape:
        return self.stretch(block).graded_stepping(isinstance(block.ending, Jump))


class Heap:
    """Frames are never changed or freed, so particles can share them.

    A frame is its kind, the place of the frame below it, and its numbers. Place 0 is the bottom.
    """

    def __init__(self) -> None:
        self._cells, self.used = np.zeros(1024), 1
        self._kinds: list[Frames | None] = [None]

    def push(self, frames: Frames, below: Array, numbers: Sequence[Array]) -> Array:
        if frames not in self._kinds:
            self._kinds.append(frames)
        start, width = self.used, 2 + len(numbers)
        self.used += width * below.size
        if self.used > self._cells.size:
            old, self._cells = self._cells, np.empty(2 * self.used)
            self._cells[:start] = old[:start]
        self._cells[start : self.used : width] = self._kinds.index(frames)
        for offset, values in enumerate([below, *numbers], 1):
            self._cells[start + offset : self.used : width] = values
        return np.arange(start, self.used, width)

    def pop(self, party: Array) -> Iterator[tuple[Frames | None, Array]]:
        """The party by its top frames, with their numbers as further rows."""
        tops = party[_TOP].astype(np.intp)
        kinds = self._cells.take(tops).astype(np.intp)
        (present,) = np.bincount(kinds).nonzero()
        for kind in present.tolist():
            some, places, frames = party, tops, self._kinds[kind]
            if present.size > 1:
                (members,) = (kinds == kind).nonzero()
                some, places = party.take(members, axis=1), tops.take(members)
            if frames is not None:
                popped = self._cells.take(places + np.arange(1, 2 + len(frames.inputs))[:, None])
                some = np.concatenate([some, popped[1:]])
                some[_TOP] = popped[0]
            yield frames, some


class Machine:
    """One batch's run. The arrays, one item a particle, are updated in place.

    With `distance`, a particle goes on past a failed condition, to see how near it comes.
    """

    def __init__(
        self,
        compiled: Compiled,
        normals: Normals,
        budget: Budget,
        log_weight: Array,
        order: Array,
        distance: Array | None = None,
    ) -> None:
        self._compiled, self._normals, self._budget = compiled, normals, budget
        self.log_weight, self.order, self.distance = log_weight, order, distance
        self.log_cut_off = -math.inf
        """The total weight of the particles that did not end."""
        self.gave_up: Unfinished | None = None
        self.steps = self.last_end = self.last_success = 0
        self.heap = Heap()
        self.waiting: dict[Block, list[Array]] = defaultdict(list)
        self._arrived: dict[Result, list[Array]] = defaultdict(list)
        self._visited: set[Block] = set()
        self._ends: list[int] = []
        self._detours = None if distance is None else _Detours(self, distance.size)

    def start(self, ending: Ending, alive: Array, outputs: Sequence[Array]) -> None:
        """From the end of the program's first stretch."""
        size = self.log_weight.size
        self._leave(ending, np.array([np.arange(size), np.zeros(size)]), alive, outputs)

    def finish(self, most_steps: int | None = None) -> None:
        start = self._budget.spent
        while self.waiting and self._goes_on(most_steps, self._budget.spent - start):
            self.step()
        for parties in self.waiting.values():
            for party in parties:
                self._cut(party)
        if self._detours and self.distance is not None:
            nearest = np.maximum(self._detours.nearest(), SMALLEST_MISS)
            np.minimum(self.distance, nearest, out=self.distance)

    def step(self) -> None:
        self.steps += 1
        self._ends.append(0)
        for block in list(self.waiting):
            parties = self.waiting.pop(block)
            party = parties[0] if len(parties) == 1 else np.concatenate(parties, axis=1)
            if len(self._visited) > _MOST_BLOCKS and self.last_end and block not in self._visited:
                self._cut(party)
                continue
            self._visited.add(block)
            for special, members in block.specialised(party[_INPUTS:]):
                self._visit(special, party[:, members])

    def arrivals(self) -> Iterator[Arrival]:
        for result, parties in self._arrived.items():
            party = np.concatenate(parties, axis=1)
            yield Arrival(result, _particles(party), party[_INPUTS:])

    def _goes_on(self, most_steps: int | None, work: float) -> bool:
        if self.heap.used > _MOST_HEAP:
            return False
        if most_steps is not None:
            return self.steps < most_steps
        if work > _PATIENCE and self.steps % 64 == 0:
            left = sum(party.shape[1] for parties in self.waiting.values() for party in parties)
            ended_early = self.log_weight.size - left - sum(self._ends[self.steps // 4 :])
            if ended_early > self.log_weight.size / 10:
                return False
        return self.steps < min(max(_USUAL_STEPS, 2 * self.last_end or MOST_STEPS), MOST_STEPS)

    def _visit(self, block: Block, party: Array) -> None:
        self._visited.add(block)
        stretch, particles, size = self._compiled.stretch(block), _particles(party), party.shape[1]
        narrowed = stretch.narrowed
        values: dict[Slot, Array] = dict(zip(block.inputs, party[_INPUTS:], strict=True))

        def read(slot: Slot) -> Array:
            if slot not in values:
                assert isinstance(slot, Normal)
                values[slot] = self._normals(slot, particles)
            return values[slot] > 0 if slot.kind == "bool" else values[slot]

        tape = stretch.stepping if self.distance is None else self._compiled.graded(block)
        found = verdict(tape, read, size, self._budget)
        alive = None
        if narrowed.log_weight != 0:
            self.log_weight[particles] += found.log_weight
            alive = found.log_weight > -np.inf
        if narrowed.order != 0:
            self.order[particles] += found.order
        if self.distance is None:
            has_bug, *outputs = found.more
            if narrowed.bugs and has_bug.any():
                stretch.raise_bugs(read, size, self._budget)
            if narrowed.holds is not True:
                alive = found.holds if alive is None else alive & found.holds
        else:
            _, from_false, from_true, *outputs = found.more
            if narrowed.holds is not True:
                self.distance[particles] += graded(found)
            if self._detours and isinstance(block.ending, Jump):
                so_far = self.distance[particles]
                self._detours.note(block.ending, party, outputs, so_far, (from_false, from_true))
        self._leave(block.ending, party, alive, outputs)

    def _leave(
        self, ending: Ending, party: Array, alive: Array | None, outputs: Sequence[Array]
    ) -> None:
        self._budget.spent += (_VISIT + 2 * len(outputs)) * (CALL + party.shape[1] / 2)
        party = party[:_INPUTS]
        if alive is not None and not alive.all():
            self.log_weight[_particles(party)[~alive]] = -np.inf
            (kept,) = alive.nonzero()
            self._note_ends(alive.size - kept.size)
            party, outputs = party.take(kept, axis=1), [x.take(kept) for x in outputs]
        if not party.size:
            return
        if isinstance(ending, Jump):
            self._jump(ending, party, outputs)
        elif isinstance(ending, Return):
            self._return(ending.result, _extended(party, outputs))
        elif ending.gave_up:
            self.gave_up = ending.gave_up
            self._cut(party)
        else:
            self._note_ends(party.shape[1])

    def _jump(self, jump: Jump, party: Array, outputs: Sequence[Array]) -> None:
        condition, party = outputs[0], _carrying(jump, party, outputs, self.heap)
        (true,) = condition.nonzero()
        if true.size in (0, condition.size) or jump.targets[0] is jump.targets[1]:
            self.waiting[jump.targets[true.size > 0]].append(party)
        else:
            self.waiting[jump.targets[True]].append(party.take(true, axis=1))
            self.waiting[jump.targets[False]].append(party.take((~condition).nonzero()[0], axis=1))

    def _return(self, result: Result, party: Array) -> None:
        for frames, some in self.heap.pop(party):
            if frames is None:
                self._note_ends(some.shape[1])
                self.last_success = self.steps
                self._arrived[result].append(some)
            else:
                self.waiting[self._compiled.blocks.after(frames, result)].append(some)

    def _note_ends(self, count: int) -> None:
        if self._ends:
            self._ends[-1] += count
            self.last_end = self.steps

    def _cut(self, party: Array) -> None:
        particles = _particles(party)
        counted = particles if self.distance is None else particles[self.distance[particles] == 0]
        lost = np.logaddexp.reduce(self.log_weight[counted], initial=self.log_cut_off)
        self.log_cut_off, self.log_weight[particles] = float(lost), -np.inf


class _Detours(Machine):
    """The ways that particles did not take, each followed up to its first fork.

    A loop that fails was as far from success as the best of the turns at which it could have left.
    """

    def __init__(self, real: Machine, size: int) -> None:
        super().__init__(real._compiled, _medians, real._budget, np.zeros(0), np.zeros(0))
        self.heap, self._nearest = real.heap, np.full(size, np.inf)
        self._owners: list[Array] = []
        self._starts: list[Array] = []
        self._count = 0

    def note(
        self, jump: Jump, party: Array, outputs: Sequence[Array], so_far: Array, to: Sequence[Array]
    ) -> None:
        for outcome, target in enumerate(jump.targets):
            (others,) = (outputs[0] != outcome).nonzero()
            if others.size and not isinstance(target.ending, Jump):
                some = party[:_INPUTS].take(others, axis=1)
                self._owners.append(_particles(some))
                self._starts.append(so_far[others] + to[outcome][others])
                some[_PARTICLE] = np.arange(self._count, self._count + others.size)
                self._count += others.size
                taken = [x.take(others) for x in outputs]
                self.waiting[target].append(_carrying(jump, some, taken, self.heap))
        if self._count > _MOST_DETOURS:
            self.nearest()

    def nearest(self) -> Array:
        """For each real particle, the least distance of its detours that have reached the end."""
        if self._count:
            owners, self.distance = np.concatenate(self._owners), np.concatenate(self._starts)
            self.log_weight, self.order = np.zeros(self._count), np.zeros(self._count)
            while self.waiting:
                self.step()
            for _, ended, _ in self.arrivals():
                np.fmin.at(self._nearest, owners[ended], self.distance[ended])
            self._owners, self._starts, self._count = [], [], 0
            self._arrived.clear()
        return self._nearest

    def _jump(self, jump: Jump, party: Array, outputs: Sequence[Array]) -> None:
        pass


def _medians(normal: Normal, particles: Array) -> Array:
    return np.zeros((*normal.shape, particles.size))


def _carrying(jump: Jump, party: Array, outputs: Sequence[Array], heap: Heap) -> Array:
    carried, saved = outputs[1 : 1 + len(jump.carried)], outputs[1 + len(jump.carried) :]
    party = _extended(party, carried)
    if jump.frames:
        party[_TOP] = heap.push(jump.frames, party[_TOP], saved)
    return party


def _particles(party: Array) -> Array:
    return np.asarray(party[_PARTICLE], np.intp)


def _extended(party: Array, columns: Sequence[Array]) -> Array:
    extended = np.empty((_INPUTS + len(columns), party.shape[1]))
    extended[:_INPUTS] = party
    for row, values in enumerate(columns, _INPUTS):
        extended[row] = values
    return extended
