"""Running particles through loops and recursion. Those at a block run together, at any depth."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from arrows.numeric import Array
from arrows.staging import Slot
from drbayes.budget import CALL, SECOND, Budget
from drbayes.sampler.execution.blocks import Block, Ending, Frames, Jump, Result, Return
from drbayes.sampler.execution.compiling import INPUTS, PARTICLE, TEST, TOP, Compiled, Compiler
from drbayes.sampler.execution.stretch import SMALLEST_MISS, Watch, graded, verdict
from drbayes.sampler.narrowing.distance import NO_WAY
from drbayes.sampler.narrowing.source import Normal

MOST_STEPS = 1_000_000
"""A particle passes at least one fork or return in each step."""
_USUAL_STEPS = 20_000
"""Past this, a batch goes on only while its particles keep ending."""
_PATIENCE = 1.5 * SECOND
"""Past this work, a batch does not wait for stragglers."""
_MOST_HEAP = 40_000_000
"""Numbers in a batch's frames: 320 MB, and as much again while the heap doubles."""
_MOST_BLOCKS, _BLOCKS_FOR_STRAGGLERS, _STRAGGLERS = 3000, 400, 5e-4
"""Past so many a batch enters no new block, and sooner once only this share of it is left. A list
that grows has a block for each length."""
_MOST_DETOURS = 100_000
"""How many may wait before they are run, which bounds their memory."""
_VISIT = 35
"""The calls into NumPy that it takes to move a party on. Distances take as many again."""


class Normals(Protocol):
    def __call__(self, normal: Normal, particles: Array, /) -> Array:
        """The next values that these particles read at this place in the program."""


class Arrival(NamedTuple):
    result: Result
    particles: Array
    columns: Array


class Heap:
    """Frames are never changed or freed, so particles can share them.

    A frame is its kind, the place of the frame below it, and its numbers. Place 0 is the bottom.
    """

    def __init__(self) -> None:
        self._cells, self.used = np.zeros(1024), 1
        self._kinds: list[Frames | None] = [None]

    def push(self, frames: Frames, below: Array, numbers: Array) -> Array:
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
        tops = party[TOP].astype(np.intp)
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
                some[TOP] = popped[0]
            yield frames, some


class Machine:
    """One batch's run. The arrays, one item a particle, are updated in place.

    With `distance`, a particle goes on past a failed condition, to see how near it comes.
    """

    def __init__(
        self,
        compiler: Compiler,
        normals: Normals,
        budget: Budget,
        log_weight: Array,
        order: Array,
        distance: Array | None = None,
    ) -> None:
        self._compiler, self._normals, self._budget = compiler, normals, budget
        self.log_weight, self.order, self.distance = log_weight, order, distance
        self.raises_bugs = distance is None
        """A run that has gone past a failed condition may have bugs that no real run does."""
        self.watch: Watch | None = None
        self.log_cut_off = -math.inf
        """The total weight of the particles that did not end."""
        self.steps = self.last_end = self.last_success = self._ended = 0
        self.heap = Heap()
        self.waiting: dict[Block, list[Array]] = defaultdict(list)
        self._arrived: dict[Result, list[Array]] = defaultdict(list)
        self._visited: set[Block] = set()
        self._ends: list[int] = []
        self._detours = None if distance is None else Detours(self, distance.size)

    def start(self, ending: Ending, alive: Array, outputs: Sequence[Array]) -> None:
        """From the end of the program's first stretch."""
        size = self.log_weight.size
        self._leave(ending, np.array([np.arange(size), np.zeros(size), *outputs]), alive)

    def finish(self, most_steps: int | None = None) -> None:
        start = self._budget.spent
        while self.waiting and self._goes_on(most_steps, self._budget.spent - start):
            self.step()
        for parties in self.waiting.values():
            for party in parties:
                self._cut(party)
        if self._detours and self.distance is not None:
            nearest = np.maximum(self._detours.nearest(), SMALLEST_MISS)
            self.distance[self._detours.is_astray & (self.distance > 0)] = NO_WAY
            np.minimum(self.distance, nearest, out=self.distance)

    def step(self) -> None:
        self.steps += 1
        self._ends.append(0)
        has_stragglers_only = self._ended > (1 - _STRAGGLERS) * self.log_weight.size
        most_blocks = _BLOCKS_FOR_STRAGGLERS if has_stragglers_only else _MOST_BLOCKS
        for block in list(self.waiting):
            parties = self.waiting.pop(block)
            party = parties[0] if len(parties) == 1 else np.concatenate(parties, axis=1)
            if len(self._visited) > most_blocks and self.last_end and block not in self._visited:
                self._cut(party)
                continue
            self._visited.add(block)
            for special, members in block.specialised(party[INPUTS:]):
                self._visited.add(special)
                for compiled, some in self._compiler.for_party(special, party[:, members]):
                    self._visit(compiled, some)

    def arrivals(self) -> Iterator[Arrival]:
        for result, parties in self._arrived.items():
            party = np.concatenate(parties, axis=1)
            yield Arrival(result, particles_of(party), party[INPUTS:])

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

    def _visit(self, compiled: Compiled, party: Array) -> None:
        ending, particles, size = compiled.ending, particles_of(party), party.shape[1]
        stretch, narrowed = compiled.stretch, compiled.stretch.narrowed
        drawn: dict[Slot, Array] = {}

        def read(slot: Slot) -> Array:
            if isinstance(slot, Normal):
                if slot not in drawn:
                    drawn[slot] = self._normals(slot, particles)
                return drawn[slot]
            values: Array = party[compiled.rows[slot]]
            return values > 0 if slot.kind == "bool" else values

        tape = stretch.stepping if self.distance is None else compiled.grading
        found = verdict(tape, read, size, self._budget)
        if self.watch:
            self.watch(stretch, read, particles)
        alive = None
        if narrowed.log_weight != 0:
            self.log_weight[particles] += found.log_weight
            alive = found.log_weight > -np.inf
        if narrowed.order != 0:
            self.order[particles] += found.order
        has_bug, *outputs = found.more[0 if self.distance is None else 3 :]
        if narrowed.bugs and self.raises_bugs and has_bug.any():
            stretch.raise_bugs(read, size, self._budget)
        party = compiled.leaving(party, outputs)
        if narrowed.holds is not True:
            if self.distance is None:
                alive = found.holds if alive is None else alive & found.holds
            else:
                self.distance[particles] += graded(found)
        if self._detours and self.distance is not None and isinstance(ending, Jump):
            self._detours.note(ending, party, self.distance[particles], found.more[1:3])
        self._leave(ending, party, alive)

    def _leave(self, ending: Ending, party: Array, alive: Array | None) -> None:
        """In place of inputs, `party` has the scalars of the ending."""
        calls = _VISIT * (1 + (self.distance is not None))
        self._budget.spent += calls * CALL + (calls / 2 + len(party)) * party.shape[1]
        if alive is not None and not alive.all():
            self.log_weight[particles_of(party)[~alive]] = -np.inf
            party = party.compress(alive, axis=1)
            self._note_ends(alive.size - party.shape[1])
        if not party.size:
            return
        if isinstance(ending, Jump):
            self._jump(ending, party)
        elif isinstance(ending, Return):
            self._return(ending.result, party)
        elif ending.gave_up:
            self._cut(party)
        else:
            self._note_ends(party.shape[1])

    def _jump(self, jump: Jump, party: Array) -> None:
        taken, party = party[TEST] > 0, _carrying(jump, party, self.heap)
        count = np.count_nonzero(taken)
        if count in (0, taken.size) or jump.targets[0] is jump.targets[1]:
            self.waiting[jump.targets[bool(count)]].append(party)
        else:
            for target, members in zip(jump.targets, (~taken, taken), strict=True):
                self.waiting[target].append(party.take(members.nonzero()[0], axis=1))

    def _return(self, result: Result, party: Array) -> None:
        for frames, some in self.heap.pop(party):
            if frames is None:
                self._note_ends(some.shape[1])
                self.last_success = self.steps
                self._arrived[result].append(some)
            else:
                self.waiting[self._compiler.blocks.after(frames, result)].append(some)

    def _note_ends(self, count: int) -> None:
        self._ended += count
        if self._ends:
            self._ends[-1] += count
            self.last_end = self.steps

    def _cut(self, party: Array) -> None:
        particles = particles_of(party)
        counted = particles if self.distance is None else particles[self.distance[particles] == 0]
        lost = np.logaddexp.reduce(self.log_weight[counted], initial=self.log_cut_off)
        self.log_cut_off, self.log_weight[particles] = float(lost), -np.inf


class Detours(Machine):
    """The ways that particles did not take, each followed up to its first fork.

    A loop that fails was as far from success as the best of the turns at which it could have left.
    """

    def __init__(self, real: Machine, size: int) -> None:
        super().__init__(real._compiler, _medians, real._budget, np.zeros(0), np.zeros(0))
        self.heap, self._nearest, self.raises_bugs = real.heap, np.full(size, np.inf), False
        self._owners: list[Array] = []
        self._starts: list[Array] = []
        self._count = 0
        self.is_astray = np.zeros(size, bool)
        """Whether a particle left a loop for a reason that a later constraint rules out."""

    def note(self, jump: Jump, party: Array, so_far: Array, to: Sequence[Array]) -> None:
        self.is_astray[particles_of(party)] |= np.where(party[TEST], to[True], to[False]) > 0
        for outcome, target in enumerate(jump.targets):
            (others,) = (party[TEST] != outcome).nonzero()
            if others.size and not isinstance(target.ending, Jump):
                some = party.take(others, axis=1)
                self._owners.append(particles_of(some))
                self._starts.append(np.array([so_far[others], to[outcome][others]]))
                some[PARTICLE] = np.arange(self._count, self._count + others.size)
                self._count += others.size
                self.waiting[target].append(_carrying(jump, some, self.heap))
        if self._count > _MOST_DETOURS:
            self.nearest()

    def nearest(self) -> Array:
        """For each real particle, the least distance of its detours that have reached the end."""
        if self._count:
            owners, (so_far, to_leave) = np.concatenate(self._owners), np.hstack(self._starts)
            self.log_weight, self.order, self.distance = np.zeros((3, self._count))
            while self.waiting:
                self.step()
            # Leaving and succeeding often ask the same thing, which a sum would count twice.
            total = so_far + np.maximum(to_leave, self.distance)
            for _, ended, _ in self.arrivals():
                np.fmin.at(self._nearest, owners[ended], total[ended])
            self._owners, self._starts, self._count = [], [], 0
            self._arrived.clear()
        return self._nearest

    def _jump(self, jump: Jump, party: Array) -> None:
        pass


def _medians(normal: Normal, particles: Array) -> Array:
    return np.zeros((*normal.shape, particles.size))


def _carrying(jump: Jump, party: Array, heap: Heap) -> Array:
    """The party as the jump's targets take it. It overwrites the test, to save a copy."""
    end = TEST + 1 + len(jump.carried)
    party[TEST] = heap.push(jump.frames, party[TOP], party[end:]) if jump.frames else party[TOP]
    party[TOP] = party[PARTICLE]
    return party[1:end]


def particles_of(party: Array) -> Array:
    return np.asarray(party[PARTICLE], np.intp)
