"""Running lanes through blocks. Lanes that are at the same block run together, at any depth."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.engine.blocks import Block, Blocks, Ending, Frames, Jump, Result, Return
from drbayes.engine.meter import Meter
from drbayes.engine.runner import Bug, Notes
from drbayes.engine.spans import INF, End, at_lanes, is_array
from drbayes.engine.steering import SteeringGuide

MOST_STEPS = 1_000_000
"""How many forks and returns one run may make."""
_MOST_HEAP = 40_000_000

# A party of lanes is one matrix, with a column for each lane. Its inputs follow these rows.
_LANE, _TOP, _WEIGHT, _INPUTS = range(4)
_NO_FRAME = -1


class Horizon(NamedTuple):
    """Lanes are cut off after `steps`, or later, so long as some are still coming to an end."""

    steps: int
    elastic: bool = False
    roulette: int = MOST_STEPS
    """At this step, at twice it and so on, half the lanes stop and the others count double."""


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
        self.step = self.last_end = 0
        self._waiting: dict[Block, list[Array]] = defaultdict(list)
        self._arrived: dict[Result, list[Array]] = defaultdict(list)
        # A frame is its kind, the place of the frame below it, and its numbers.
        self._heap, self._used = np.empty(1024), 0
        self._kinds: dict[Frames, int] = {}

    def run(
        self, ending: Ending, outputs: Sequence[End], log_weights: Array, horizon: Horizon
    ) -> None:
        party = np.array([np.arange(log_weights.size), np.full(log_weights.size, _NO_FRAME)])
        self._leave(ending, np.vstack([party, log_weights]), outputs)
        roulette = horizon.roulette
        while self._waiting and self.step < self._limit(horizon) and self._used < _MOST_HEAP:
            self.step += 1
            waiting, self._waiting = self._waiting, defaultdict(list)
            for block, parties in waiting.items():
                party = parties[0] if len(parties) == 1 else np.concatenate(parties, axis=1)
                if self.step == roulette:
                    party = party[:, self._rng.random(party.shape[1]) < 0.5]
                    party[_WEIGHT] += math.log(2)
                for special, members in block.specialised(party[_INPUTS:]):
                    self._visit(special, party[:, members])
            roulette *= 2 if self.step == roulette else 1
        for parties in self._waiting.values():
            for party in parties:
                self._cut(party)

    def arrivals(self) -> Iterator[Arrival]:
        for result, parties in self._arrived.items():
            party = np.hstack(parties)
            yield Arrival(result, party[_LANE].astype(np.intp), party[_INPUTS:])

    def _limit(self, horizon: Horizon) -> int:
        if not horizon.elastic:
            return horizon.steps
        return min(
            max(horizon.steps, 2 * self.last_end) if self.last_end else MOST_STEPS, MOST_STEPS
        )

    def _cut(self, party: Array) -> None:
        lanes = party[_LANE].astype(np.intp)
        self.cut_off[lanes], self.lengths[lanes] = party[_WEIGHT], self.step

    def _visit(self, block: Block, party: Array) -> None:
        runner, ending = block.staged
        guide, tape = self._guide, runner.tape
        if guide and self.step > guide.steering.steps:
            if guide.steering.exploring:
                party = party[:, guide.owner[party[_LANE].astype(np.intp)] < 2]
            guide = None
        size = party.shape[1]
        if not size or tape.domains.empty:
            self.last_end = self.lengths[party[_LANE].astype(np.intp)] = self.step
            return
        if guide and tape.draws:
            guide.lanes = party[_LANE].astype(np.intp)
        rows = zip(tape.inputs, party[_INPUTS:], strict=True)
        inputs = [row > 0 if node.kind == "bool" else row for node, row in rows]
        notes = Notes(rejections=self._notes.rejections) if self._notes else None
        run = runner.run(size, self._rng, self._meter, guide, inputs, notes)
        party[_WEIGHT] += run.log_weights
        for failure, lanes in run.bugs:
            self.bugs.append(Bug(failure, party[_LANE, lanes].astype(np.intp)))
        if notes and is_array(notes.distance):
            self.distance[party[_LANE].astype(np.intp)] += notes.distance
        self._leave(ending, party, [run.values[node] for node in tape.outputs])

    def _leave(self, ending: Ending, party: Array, outputs: Sequence[End]) -> None:
        self._meter.spend(20 + 2 * len(outputs), party.shape[1])
        party = party[:_INPUTS]
        if party[_WEIGHT].min() == -INF:
            self.last_end = self.lengths[party[_LANE].astype(np.intp)] = self.step
            alive = np.flatnonzero(party[_WEIGHT] > -INF)
            party, outputs = party[:, alive], [at_lanes(x, alive) for x in outputs]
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
            kind = self._kinds.setdefault(jump.frames, len(self._kinds))
            party[_TOP] = self._push([kind, party[_TOP], *outputs[1 + len(carried) :]])
        true = np.count_nonzero(condition) if is_array(condition) else party.shape[1] * condition
        if true in (0, party.shape[1]) or jump.targets[0] is jump.targets[1]:
            self._waiting[jump.targets[bool(true)]].append(party)
        else:
            self._waiting[jump.targets[True]].append(party.take(np.flatnonzero(condition), axis=1))
            self._waiting[jump.targets[False]].append(
                party.take(np.flatnonzero(~condition), axis=1)
            )

    def _push(self, fields: Sequence[End]) -> Array:
        start, width = self._used, len(fields)
        self._used += width * fields[1].size
        if self._used > self._heap.size:
            self._heap = np.concatenate([self._heap[:start], np.empty(2 * self._used - start)])
        for offset, values in enumerate(fields):
            self._heap[start + offset : self._used : width] = values
        return np.arange(start, self._used, width)

    def _return(self, result: Result, party: Array) -> None:
        tops = party[_TOP].astype(np.intp)
        kinds = np.where(tops < 0, -1, self._heap.take(tops))
        for kind, frames in enumerate([None, *self._kinds], -1):
            members = np.flatnonzero(kinds == kind)
            if not members.size:
                continue
            self._meter.spend(8, members.size)
            some = party.take(members, axis=1)
            if frames is None:
                lanes = some[_LANE].astype(np.intp)
                self.log_weights[lanes], self.lengths[lanes] = some[_WEIGHT], self.step
                self.last_end = self.step
                self._arrived[result].append(some)
            else:
                popped = self._heap.take(
                    tops[members] + np.arange(1, 2 + len(frames.inputs))[:, None]
                )
                some[_TOP] = popped[0]
                self._waiting[self._blocks.after(frames, result)].append(
                    np.vstack([some, popped[1:]])
                )


def _extended(party: Array, columns: Sequence[End]) -> Array:
    extended = np.empty((_INPUTS + len(columns), party.shape[1]))
    extended[:_INPUTS] = party
    for row, values in enumerate(columns, _INPUTS):
        extended[row] = values
    return extended
