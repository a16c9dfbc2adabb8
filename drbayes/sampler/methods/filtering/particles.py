"""One population of the filter, from the start of the program to its end.

In each round every particle runs until it has passed one more constraint, or has ended. Then the
population is resampled, if its weights are uneven. Particles that have ended stay in it.

A plain filter never tries a rare event, such as the onset of a fault, that only later readings
show, and its populations agree on the wrong answer. So a few draws are wide, and each particle has
a second, *optimistic* weight that does not correct for them. Resampling follows both weights
alike, and corrects both for doing so. The answer uses only the true one, and so stays unbiased. If
it comes to rest on such a draw it is far too noisy to use, and the filter refuses.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from arrows.numeric import Array
from drbayes.budget import CALL, Budget
from drbayes.columns import Group
from drbayes.sampler.execution.blocks import Block, Ending, Frames, Jump, Result, Return
from drbayes.sampler.execution.results import with_columns
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stratum import Address, compiler_of, stratum_at
from drbayes.sampler.methods.filtering.segments import Segment, segments
from drbayes.sampler.methods.protocol import CannotServe
from semantics.errors import ProgramError

_UNEVEN = 0.5
"""The share of the particles to which the effective sample size falls before resampling."""
_RENEWAL = 0.05
"""The share of the true weights that joins the optimistic ones at each resampling. Without it, a
rare event would come only to particles that earlier wide draws have already made worthless."""
_RARE, _MOST_RARE = 10.0, 0.05
"""The nats by which a rare draw is unlikely, and the share of the weight that such may carry."""
_FAR_FETCHED = 30.0
"""In nats. A bug that only a wide draw so unlikely reaches, such as an overflow, is not raised."""
_VISIT, _PER_PARTICLE, _GATHER = 100 * CALL, 35, 3
"""The work of moving a party on, of weighing a particle, and of resampling one of its numbers."""


class RareEvent(CannotServe):
    """`log_evidence` is of one population. It is unbiased, so the truth is seldom much less."""

    def __init__(self, log_evidence: float) -> None:
        super().__init__(log_evidence)
        self.log_evidence = log_evidence

    def __str__(self) -> str:
        return "the constraints point to an earlier event that is too rare for its particles"


class Place(NamedTuple):
    """`block` is None for the start of the program."""

    block: Block | None
    segment: int
    stack: tuple[Frames, ...]


Party = list[Array]
"""Particles at one place: their true and optimistic log weights, whether they have made a rare
draw, their saved numbers, and their live ones."""
Parties = dict[Place | Result, Party]


class Population(NamedTuple):
    log_evidence: float
    order: float
    """How many densities each weight has as factors."""
    groups: list[Group]
    """Equally weighted results."""
    widest: int
    """The most numbers that a particle held."""
    resamplings: int


_segments: WeakKeyDictionary[Staged, dict[Block | None, list[Segment]]] = WeakKeyDictionary()


class Filter:
    def __init__(self, staged: Staged, rng: np.random.Generator, budget: Budget) -> None:
        self._staged, self._rng, self._budget = staged, rng, budget
        self._root = stratum_at(staged, Address(), budget)
        self._segments = _segments.setdefault(staged, {})

    def segments(self, block: Block | None) -> list[Segment]:
        if block not in self._segments:
            narrowed = (compiler_of(self._staged)(block) if block else self._root).stretch.narrowed
            outputs = [*map(narrowed.resolved, block.ending.scalars)] if block else narrowed.outputs
            inputs = block.inputs if block else ()
            self._segments[block] = segments(narrowed, inputs, outputs, self._budget)
        return self._segments[block]

    @property
    def has_steps(self) -> bool:
        return self._root.forks or len(self.segments(None)) > 1

    def run(self, size: int, count: int, most_work: float) -> Population:
        """With `size` particles, of which `count` are drawn at the end."""
        parties: Parties = {Place(None, 0, ()): [*np.zeros((2, size)), np.zeros(size, bool)]}
        limit, order, widest, resamplings = self._budget.spent + most_work, 0.0, 0, 0
        while True:
            parties, densities = self._round(parties, limit)
            if not parties:
                return Population(-math.inf, math.inf, [], widest, resamplings)
            width = max(sum(x.size // x.shape[-1] for x in party) for party in parties.values())
            order, widest = order + densities, max(widest, width)
            true, log_total = _weights(parties, 0)
            if all(isinstance(place, Result) for place in parties):
                if true @ np.concatenate([party[2] for party in parties.values()]) > _MOST_RARE:
                    raise RareEvent(log_total - math.log(size))
                groups = list(self._results(self._resampled(parties, true, count), count))
                return Population(log_total - math.log(size), order, groups, widest, resamplings)
            optimistic, log_optimistic = _weights(parties, 1)
            chances = (true + optimistic) / 2
            if 1 / (chances @ chances) < _UNEVEN * size:
                for party in parties.values():
                    renewal = party[0] - log_total + math.log(_RENEWAL)
                    party[1] = np.logaddexp(party[1] - log_optimistic, renewal)
                parties = self._resampled(parties, chances, size)
                self._budget.spent += _GATHER * width * (size + CALL)
                resamplings += 1

    def _round(self, parties: Parties, limit: float) -> tuple[Parties, float]:
        """With the parties is the number of densities by which each weight has grown."""
        running: dict[Place, list[Party]] = defaultdict(list)
        waiting: dict[Place | Result, list[Party]] = defaultdict(list)
        orders: set[float] = set()
        for place, party in parties.items():
            (running[place] if isinstance(place, Place) else waiting[place]).append(party)
        orders.update([0.0] * bool(waiting))
        while running:
            if self._budget.spent > limit:
                raise CannotServe("its runs are too long, or never end")
            start = next(iter(running))
            for here, party in _specialised(start, _joined(running.pop(start))):
                segment = self.segments(here.block)[here.segment]
                party, order = self._through(segment, here, party)
                for place, some in self._onward(here, party):
                    if isinstance(place, Place) and not segment.weighs:
                        running[place].append(some)
                    else:
                        waiting[place].append(some)
                        orders.update((float(order.min()), float(order.max())))
        if len(orders) > 1:
            raise CannotServe("its runs differ in how many exact readings they weigh by a density")
        return {place: _joined(own) for place, own in waiting.items()}, max(orders, default=0)

    def _through(self, segment: Segment, place: Place, party: Party) -> tuple[Party, Array]:
        """The particles that survive a segment, and the order of each one's new weight."""
        size, start = party[0].size, _first_live(place.stack)
        self._budget.spent += _VISIT + _PER_PARTICLE * size
        step = segment.run(party[start:], size, self._rng, self._budget)
        before = party[0] + step.log_ratio
        true, optimistic = before + step.log_weight, party[1] + step.log_weight
        for failed, bug in step.bugs:
            if before[failed].max() > party[0].max() - _FAR_FETCHED:
                raise ProgramError(bug.message, bug.site)
            true[failed] = -np.inf
        if np.any(true == np.inf):
            raise CannotServe("a run has an infinite weight")
        party = [
            true,
            optimistic,
            party[2] | (step.log_ratio < -_RARE),
            *party[3:start],
            *step.live,
        ]
        *party, order = _among([*party, step.order], true > -np.inf)
        return party, order

    def _onward(self, place: Place, party: Party) -> Iterator[tuple[Place | Result, Party]]:
        if not party[0].size:
            return
        if place.segment + 1 < len(self.segments(place.block)):
            yield place._replace(segment=place.segment + 1), party
            return
        ending: Ending = place.block.ending if place.block else self._root.ending
        stack, start = place.stack, _first_live(place.stack)
        held, outputs = party[:start], party[start:]
        if isinstance(ending, Jump):
            split = 1 + len(ending.carried)
            stack += (ending.frames,) if ending.frames else ()
            for taken, target in enumerate(ending.targets):
                some = _among(held + outputs[split:] + outputs[1:split], outputs[0] == taken)
                if some[0].size:
                    yield Place(target, 0, stack), some
        elif isinstance(ending, Return) and stack:
            below, after = _first_live(stack[:-1]), self._staged.blocks.after
            following = held[:below] + outputs + held[below:]
            yield Place(after(stack[-1], ending.result), 0, stack[:-1]), following
        elif isinstance(ending, Return):
            yield ending.result, party
        elif ending.gave_up:
            raise CannotServe("a part of the program is too long to stage, and may never end")

    def _resampled(self, parties: Parties, chances: Array, size: int) -> Parties:
        """Each weight is divided by the expected number of copies of its particle."""
        totals, start, found = chances.cumsum(), 0, {}
        # Systematic resampling (Kitagawa 1996), in linear time.
        ends = np.minimum(np.floor(totals * (size / totals[-1]) + self._rng.random()), size)
        copies = np.diff(ends.astype(np.intp), prepend=0)
        for place, party in parties.items():
            picked = np.arange(party[0].size).repeat(copies[start : start + party[0].size])
            if picked.size:
                some, logs = (
                    [x.take(picked, axis=-1) for x in party],
                    np.log(size * chances[start + picked]),
                )
                found[place] = [some[0] - logs, some[1] - logs, *some[2:]]
            start += party[0].size
        return found

    def _results(self, parties: Parties, count: int) -> Iterator[Group]:
        rows, start = self._rng.permutation(count), 0
        for result, party in parties.items():
            assert isinstance(result, Result)
            leaves = result.inputs if self._root.forks else self._root.ending.scalars
            data = dict(zip(leaves, party[3:], strict=True))
            yield Group(with_columns(result.value, data), rows[start : start + party[0].size])
            start += party[0].size


def _first_live(stack: Sequence[Frames]) -> int:
    return 3 + sum(len(frames.inputs) for frames in stack)


def _specialised(place: Place, party: Party) -> Iterator[tuple[Place, Party]]:
    if place.segment or not place.block or not place.block.must_be_known:
        yield place, party
        return
    inputs = np.array([x.reshape(-1, x.shape[-1])[0] for x in party[_first_live(place.stack) :]])
    for block, members in place.block.specialised(inputs):
        yield place._replace(block=block), [x[..., members] for x in party]


def _among(party: Party, chosen: Array) -> Party:
    return party if chosen.all() else [x.compress(chosen, axis=-1) for x in party]


def _joined(parties: list[Party]) -> Party:
    if len(parties) == 1:
        return parties[0]
    return [np.concatenate(parts, axis=-1) for parts in zip(*parties, strict=True)]


def _weights(parties: Parties, which: int) -> tuple[Array, float]:
    """They sum to 1. With them is the log of their total before that."""
    logs = np.concatenate([party[which] for party in parties.values()])
    weights = np.exp(logs - (greatest := logs.max()))
    return weights / (total := weights.sum()), float(greatest + np.log(total))
