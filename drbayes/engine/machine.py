"""Running lanes through blocks. Lanes that are at the same block run together, at any depth."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.engine.blocks import Block, Blocks, Ending, Frames, Jump, Result, Return
from drbayes.engine.meter import SECOND, Meter
from drbayes.engine.runner import Bug, Notes
from drbayes.engine.spans import INF, End, at_lanes, is_array
from drbayes.engine.steering import SteeringGuide

MOST_STEPS = 1_000_000
"""How many rounds a batch may take. A lane passes at least one fork or return in each."""
_PATIENCE = 1.5 * SECOND
_MOST_HEAP = 40_000_000

# A party of lanes is one matrix, with a column for each lane. Its inputs follow these rows.
_LANE, _TOP, _WEIGHT, _INPUTS = range(4)


class Horizon(NamedTuple):
    """Lanes are cut off after `steps`; if it is elastic, not while some are still ending.

    An elastic one also ends once it has been costly, if only stragglers are left.
    """

    steps: int
    elastic: bool = False
    roulette: int = MOST_STEPS
    """At this step, at twice it and so on, lanes go on only at these `odds`, with more weight."""
    odds: float = 0.5
    blocks: float = math.inf
    """Lanes are also cut off once they have been to this many different blocks."""


class Arrival(NamedTuple):
    result: Result
    lanes: Array
    columns: Array


class Machine:
    """One batch's journey."""

    def __init__(
        self,
        blocks: Blocks,
        size: int,
        rng: np.random.Generator,
        meter: Meter,
        guide: SteeringGuide | None,
        notes: Notes | None,
    ) -> None:
        self._blocks, self._rng, self._meter = blocks, rng, meter
        self._guide, self._notes = guide, notes
        self.log_weights = np.full(size, -INF)
        self.cut_off = np.full(size, -INF)
        """The log weights of the lanes that did not end."""
        self.lengths = np.zeros(size, np.intp)
        """The last step that each lane took."""
        self.distance = np.zeros(size)
        self.bugs: list[Bug] = []
        self.step = self.last_end = self._at_once = 0
        self._start = meter.work
        self._waiting: dict[Block, list[Array]] = defaultdict(list)
        self._arrived: dict[Result, list[Array]] = defaultdict(list)
        # A frame is its kind, the place of the frame below it, and its numbers.
        self._heap, self._used = np.zeros(1024), 1
        self._visited: set[Block] = set()
        self._frames: list[Frames | None] = [None]

    def run(
        self, ending: Ending, outputs: Sequence[End], log_weights: Array, horizon: Horizon
    ) -> None:
        size, roulette = log_weights.size, horizon.roulette
        self._leave(ending, np.array([np.arange(size), np.zeros(size), log_weights]), outputs)
        self._at_once = size - sum(p.shape[1] for ps in self._waiting.values() for p in ps)
        while self._waiting and self._goes_on(horizon):
            self.step += 1
            if self.step == roulette:
                self._thin(horizon.odds)
                roulette *= 2
            for block in list(self._waiting):
                parties = self._waiting.pop(block)
                party = parties[0] if len(parties) == 1 else np.concatenate(parties, axis=1)
                for special, members in block.specialised(party[_INPUTS:]):
                    self._visit(special, party[:, members])
        for parties in self._waiting.values():
            for party in parties:
                self._cut(party)

    def arrivals(self) -> Iterator[Arrival]:
        for result, parties in self._arrived.items():
            party = np.concatenate(parties, axis=1)
            yield Arrival(result, _lanes(party), party[_INPUTS:])

    def _goes_on(self, horizon: Horizon) -> bool:
        limit = horizon.steps
        if horizon.elastic:
            limit = max(limit, 2 * self.last_end or MOST_STEPS)
            if self._meter.work > self._start + _PATIENCE and self._has_only_stragglers():
                return False
        has_room = self._used < _MOST_HEAP and len(self._visited) < horizon.blocks
        return self.step < min(limit, MOST_STEPS) and has_room

    def _has_only_stragglers(self) -> bool:
        """Whether a fair share of the lanes ended long ago."""
        early = np.count_nonzero((self.lengths > 0) & (self.lengths < self.step / 4))
        return bool(early + self._at_once > self.lengths.size / 10)

    @property
    def blocks_visited(self) -> int:
        return len(self._visited)

    def _thin(self, odds: float) -> None:
        for parties in self._waiting.values():
            party = np.concatenate(parties, axis=1)
            party[_WEIGHT] -= math.log(odds)
            parties[:] = [party[:, self._rng.random(party.shape[1]) < odds]]

    def _cut(self, party: Array) -> None:
        self.cut_off[_lanes(party)], self.lengths[_lanes(party)] = party[_WEIGHT], self.step

    def _visit(self, block: Block, party: Array) -> None:
        runner, ending = block.staged
        if block not in self._visited:
            self._visited.add(block)
            self._meter.spend(block.claim_cost())
        guide, tape, size = self._guide, runner.tape, party.shape[1]
        if not size or tape.domains.empty:
            self.last_end = self.lengths[_lanes(party)] = self.step
            return
        if guide and self.step > guide.steering.steps:
            guide = None
        elif guide and tape.draws:
            guide.lanes = _lanes(party)
        inputs = [
            party[row] > 0 if node.kind == "bool" else party[row]
            for row, node in enumerate(tape.inputs, _INPUTS)
        ]
        notes = Notes(rejections=self._notes.rejections) if self._notes and tape.steps else None
        run = runner.run(size, self._rng, self._meter, guide, inputs, notes)
        for failure, lanes in run.bugs:
            self.bugs.append(Bug(failure, _lanes(party)[lanes]))
        if notes and is_array(notes.distance):
            self.distance[_lanes(party)] += notes.distance
        if tape.steps:
            party[_WEIGHT] += run.log_weights
        self._leave(ending, party, [run.values[node] for node in tape.outputs], run.any_failed)

    def _leave(
        self, ending: Ending, party: Array, outputs: Sequence[End], any_failed: bool = True
    ) -> None:
        self._meter.spend(25 + 2 * len(outputs), party.shape[1])
        party = party[:_INPUTS]
        if any_failed and party[_WEIGHT].min() == -INF:
            self.last_end = self.lengths[_lanes(party)] = self.step
            (alive,) = (party[_WEIGHT] > -INF).nonzero()
            party, outputs = party.take(alive, axis=1), [at_lanes(x, alive) for x in outputs]
        if not party.size:
            return
        if isinstance(ending, Jump):
            self._jump(ending, party, outputs)
        elif isinstance(ending, Return):
            self._return(ending.result, _extended(party, outputs))
        elif ending.gave_up:
            self._cut(party)

    def _jump(self, jump: Jump, party: Array, outputs: Sequence[End]) -> None:
        condition, carried = outputs[0], outputs[1 : 1 + len(jump.carried)]
        party = _extended(party, carried)
        if jump.frames:
            if jump.frames not in self._frames:
                self._frames.append(jump.frames)
            kind = self._frames.index(jump.frames)
            party[_TOP] = self._push([kind, party[_TOP], *outputs[1 + len(carried) :]])
        (true,) = np.atleast_1d(condition).nonzero()
        if true.size in (0, condition.size) or jump.targets[0] is jump.targets[1]:
            self._waiting[jump.targets[true.size > 0]].append(party)
        else:
            self._waiting[jump.targets[True]].append(party.take(true, axis=1))
            self._waiting[jump.targets[False]].append(party.take((~condition).nonzero()[0], axis=1))

    def _push(self, fields: Sequence[End]) -> Array:
        start, width = self._used, len(fields)
        self._used += width * fields[1].size
        if self._used > self._heap.size:
            old, self._heap = self._heap, np.empty(2 * self._used)
            self._heap[:start] = old[:start]
        for offset, values in enumerate(fields):
            self._heap[start + offset : self._used : width] = values
        return np.arange(start, self._used, width)

    def _return(self, result: Result, party: Array) -> None:
        tops = party[_TOP].astype(np.intp)
        kinds = self._heap.take(tops).astype(np.intp)
        (present,) = np.bincount(kinds).nonzero()
        for kind in present.tolist():
            some, places, frames = party, tops, self._frames[kind]
            if present.size > 1:
                (members,) = (kinds == kind).nonzero()
                some, places = party.take(members, axis=1), tops.take(members)
            self._meter.spend(10, some.shape[1])
            if frames is None:
                self.log_weights[_lanes(some)] = some[_WEIGHT]
                self.last_end = self.lengths[_lanes(some)] = self.step
                self._arrived[result].append(some)
                continue
            popped = self._heap.take(places + np.arange(1, 2 + len(frames.inputs))[:, None])
            some[_TOP] = popped[0]
            block = self._blocks.after(frames, result)
            self._waiting[block].append(np.concatenate([some, popped[1:]]))


def _lanes(party: Array) -> Array:
    return np.asarray(party[_LANE], np.intp)


def _extended(party: Array, columns: Sequence[End]) -> Array:
    if not columns:
        return party
    extended = np.empty((_INPUTS + len(columns), party.shape[1]))
    extended[:_INPUTS] = party
    for row, values in enumerate(columns, _INPUTS):
        extended[row] = values
    return extended
