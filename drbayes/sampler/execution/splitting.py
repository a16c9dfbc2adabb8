"""Multilevel splitting in a loop, by a weight window.

A run that comes nearer to success is cloned, and the clones share its weight and go their own
ways. One that falls back plays Russian roulette. Neither changes the expected weight, so the tree
of each first run is an independent, unbiased sample, however poor the levels are.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.budget import CALL, Budget
from drbayes.columns import Group
from drbayes.sampler.execution.blocks import Result
from drbayes.sampler.execution.compiling import PARTICLE
from drbayes.sampler.execution.machine import MOST_STEPS, Detours, Machine, particles_of
from drbayes.sampler.execution.results import with_columns
from drbayes.sampler.execution.stratum import Limits, Stratum
from drbayes.sampler.execution.stretch import verdict
from drbayes.sampler.narrowing.source import Normal
from sets.values import Scalar

_LOG_WINDOW = math.log(3)
"""A run may be so much lighter than its level asks. Each roulette adds variance."""
_LOG_MOST_CLONES = math.log(32)
"""In one step. A run that leaps over many levels is split further in its next steps."""
_MOST_GROWTH = 8
"""Past so many live runs for each first one, the levels' masses were too low, and are raised."""
_BOOKKEEPING = 40
"""The calls into NumPy that it takes to split a batch."""


class Levels(NamedTuple):
    """Falling distances, and the log probability that a run ever comes within each."""

    distances: Array
    log_masses: Array

    def log_share(self, distance: Array) -> Array:
        """The part of its first run that a run at this distance should stand for."""
        passed = np.searchsorted(-self.distances, -distance, side="right")
        return np.concatenate([[0.0], self.log_masses])[passed]


class Forest(NamedTuple):
    """The runs that succeeded."""

    roots: Array
    """The number of each one's first run."""
    log_weight: Array
    order: Array
    groups: list[Group]
    numbers: float
    """The most that were held at once."""
    is_whole: bool


def split(
    stratum: Stratum,
    levels: Levels,
    size: int,
    limits: Limits,
    rng: np.random.Generator,
    budget: Budget,
    most_work: float = math.inf,
) -> Forest:
    """From `size` first runs. The stratum must not be one whose runs need a shock."""
    read = stratum.reader(rng.standard_normal((stratum.dimension, size)), rng)
    found = verdict(stratum.stretch.stepping, read, size, budget)
    if found.more[0].any():
        stratum.stretch.raise_bugs(read, size, budget)
    log_weight, order = np.array(found.log_weight), found.order.copy()
    machine = _Splitting(stratum, levels, log_weight, order, rng, budget)
    machine.start(stratum.ending, found.holds & (found.log_weight > -np.inf), found.more[1:])
    end, most_steps = budget.spent + most_work, limits.steps or MOST_STEPS
    while machine.waiting and machine.steps < most_steps and budget.spent < end:
        machine.step()
    groups, parts = [], [np.zeros((3, 0))]
    for result, parties in machine.successes.items():
        party = np.concatenate(parties, axis=1)
        party = party[:, party[2] <= limits.order]
        data: dict[Scalar, Array] = dict(zip(result.inputs, party[3:], strict=True))
        if party.size:
            rows = sum(x.shape[1] for x in parts) + np.arange(party.shape[1])
            groups.append(Group(with_columns(result.value, data), rows))
            parts.append(party[:3])
    roots, log_weight, order = np.concatenate(parts, axis=1)
    has_ended = machine.steps == most_steps or not machine.waiting
    is_whole = has_ended and machine.log_cut_off == -math.inf
    numbers = machine.most_numbers + machine.heap.used + 4 * roots.size
    return Forest(roots.astype(np.intp), log_weight, order, groups, numbers, is_whole)


class _Splitting(Machine):
    """Its particles are numbered afresh after each step."""

    distance: Array

    def __init__(
        self,
        stratum: Stratum,
        levels: Levels,
        log_weight: Array,
        order: Array,
        rng: np.random.Generator,
        budget: Budget,
    ) -> None:
        def normals(normal: Normal, particles: Array) -> Array:
            return rng.standard_normal((*normal.shape, particles.size))

        size = log_weight.size
        super().__init__(stratum.compiler, normals, budget, log_weight, order, np.zeros(size))
        self._levels, self._rng, self._most, self._lift = levels, rng, _MOST_GROWTH * size, 0.0
        self._roots, self._log_share = np.arange(size), np.zeros(size)
        self.successes: dict[Result, list[Array]] = defaultdict(list)
        """Their first runs, log weights, orders and results, as rows."""
        self.most_numbers, self.raises_bugs = 0, True

    def step(self) -> None:
        super().step()
        holds = self.distance == 0
        for result, particles, columns in self.arrivals():
            rows = self._roots, self.log_weight + self._log_share, self.order
            party = np.vstack([*(row[particles] for row in rows), columns])
            self.successes[result].append(party[:, holds[particles]])
        self._arrived.clear()
        copies, parents, count = self._copies() * holds, [np.zeros(0, np.intp)], 0
        for block, parties in list(self.waiting.items()):
            party = np.concatenate(parties, axis=1)
            party = party.repeat(copies[particles_of(party)], axis=1)
            parents.append(particles_of(party))
            party[PARTICLE] = np.arange(count, count := count + party.shape[1])
            self.waiting[block] = [party]
            self.most_numbers = max(self.most_numbers, party.size)
            if not party.size:
                del self.waiting[block]
        kept = np.concatenate(parents)
        self._roots, self._log_share = self._roots[kept], self._log_share[kept]
        self.log_weight, self.order = self.log_weight[kept], self.order[kept]
        self.distance, self._detours = np.zeros(count), Detours(self, count)
        self._lift += math.log(max(count / self._most, 1))
        self._budget.spend(_BOOKKEEPING * (CALL + 2 * holds.size))

    def _copies(self) -> Array:
        """It also gives each run the share that its copies will have."""
        assert self._detours
        ahead, old = self._detours.nearest(), self._log_share
        wanted = np.where(ahead < np.inf, self._levels.log_share(ahead) + self._lift, old)
        within = np.clip(old, wanted - _LOG_WINDOW, wanted)
        self._log_share = np.maximum(within, old - _LOG_MOST_CLONES)
        return (np.exp(old - self._log_share) + self._rng.random(old.size)).astype(np.intp)
