"""The proposal for the machine. Each place in the source has one tilt or shift for all its visits.

A lane follows one component from start to end, and the first component is the prior.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from arrows.numeric import Array
from drbayes.engine.clusters import effective_size
from drbayes.engine.drawing import Drawer
from drbayes.engine.meter import Meter
from drbayes.engine.mixture import log_sum
from drbayes.engine.spans import End
from drbayes.engine.tilts import Choice, choose_tilted, fit_tilt, shrunk

_EXPLORERS = 10


@dataclass(frozen=True)
class Steering:
    share: float = 0.0
    """Of the lanes that follow what has been learned."""
    factors: Mapping[Hashable, Array] = field(default_factory=dict)
    normals: Mapping[Hashable, tuple[float, float]] = field(default_factory=dict)
    """The mean and the standard deviation of a draw's normal score."""
    steps: int = 200
    """After this many, lanes go by the prior. A tilt might keep them from ever ending."""
    exploring: float = 0.0
    """The share of lanes that try random variations. Pilots alone do."""

    @property
    def is_prior(self) -> bool:
        return not (self.share or self.exploring)


def _place(drawer: Drawer) -> Hashable:
    return drawer.node.site, drawer.node.quantile.name, drawer.options and drawer.options.count


class SteeringGuide:
    def __init__(
        self, steering: Steering, size: int, rng: np.random.Generator, meter: Meter, record: bool
    ) -> None:
        self.steering, self._rng, self._meter, self._record = steering, rng, meter, record
        explorers = [steering.exploring / _EXPLORERS] * _EXPLORERS if steering.exploring else []
        shares = np.array([1 - steering.share - steering.exploring, steering.share, *explorers])
        self.owner = np.searchsorted(shares.cumsum()[:-1], rng.random(size), side="right")
        self._gains = np.repeat(np.log(shares)[:, None], size, axis=1)
        self._variations: dict[Hashable, Array] = {}
        self.lanes = np.arange(size)
        """The lanes of the block that is running."""
        self._choices: dict[Hashable, list[tuple[Array, Choice]]] = defaultdict(list)
        self._scores: dict[Hashable, list[tuple[Array, Array, End]]] = defaultdict(list)

    def _varied(self, place: Hashable, learned: Array, plain: float, scale: float) -> Array:
        """A row for each component. Explorers come in opposite pairs, from timid to bold."""
        if place not in self._variations:
            rows = [np.full(learned.shape, plain), learned]
            for boldness in np.geomspace(0.25, 2, (len(self._gains) - 2) // 2):
                step = self._rng.standard_normal(learned.shape) * boldness * scale
                rows += learned + step, learned - step
            self._variations[place] = np.array(rows)
        return self._variations[place]

    def scores(self, drawer: Drawer) -> Array | None:
        place, lanes = _place(drawer), self.lanes
        if drawer.is_settled or not (self._record or place in self.steering.normals):
            return None
        self._meter.spend(12, lanes.size * (1 + len(self._gains) / 2))
        mean, deviation = self.steering.normals.get(place, (0.0, 1.0))
        means = self._varied(place, np.array([mean]), 0.0, 0.6)
        deviations = np.where(np.arange(len(means)) > 0, deviation, 1.0)[:, None]
        owner = self.owner[lanes]
        z: Array = means[owner, 0] + deviations[owner, 0] * self._rng.standard_normal(lanes.size)
        gains = (z * z - ((z - means) / deviations) ** 2) / 2 - np.log(deviations)
        self._gains[:, lanes] += gains
        if self._record:
            self._scores[place].append((lanes, z, True))
        return z

    def rows(self, drawer: Drawer, shares: Array, active: End) -> Array | None:
        place, lanes = _place(drawer), self.lanes
        if not (self._record or place in self.steering.factors):
            return None
        self._meter.spend(14, lanes.size * (1 + len(self._gains) / 2))
        learned = np.log(self.steering.factors.get(place, np.ones(len(shares))))
        factors = np.exp(self._varied(place, learned, 0.0, 1.5))
        spread, uniforms = np.zeros(len(factors)), self._rng.random(lanes.size)
        rows, gains = choose_tilted(shares, active, factors, spread, self.owner[lanes], uniforms)
        self._gains[:, lanes] += gains
        if self._record:
            self._choices[place].append((lanes, Choice(shares, rows, active)))
        return rows

    def log_ratio(self) -> Array:
        return -log_sum(self._gains)

    def fitted(self, weights: Array, share: float, steps: int) -> Steering:
        """The steering under which the recorded lanes, so weighted, are likeliest."""
        counts = weights * (effective_size(weights) / weights.sum())
        tilts = {}
        for place, visits in self._choices.items():
            self._meter.spend(4 * len(visits) + 60, sum(v[0].size for v in visits) / len(visits))
            lanes = np.concatenate([lanes for lanes, _ in visits])
            tilts[place] = fit_tilt(_joined([choice for _, choice in visits]), counts[lanes])
        factors = dict(zip(tilts, shrunk(list(tilts.values())), strict=True))
        normals = {}
        for place, draws in self._scores.items():
            lanes, z = (np.concatenate([draw[i] for draw in draws]) for i in (0, 1))
            if normal := _fit_normal(z, counts[lanes]):
                normals[place] = normal
        factors = {place: f for place, f in factors.items() if np.ptp(np.log(f)) > 0.01}
        return Steering(share if factors or normals else 0.0, factors, normals, steps)


def _joined(choices: list[Choice]) -> Choice:
    rows = np.concatenate([choice.rows for choice in choices])
    active = np.concatenate([np.broadcast_to(c.active, c.rows.shape) for c in choices])
    first = choices[0].shares
    if first.shape[1] == 1 and all(
        c.shares is first or np.array_equal(c.shares, first) for c in choices
    ):
        return Choice(first, rows, active)
    shares = [np.broadcast_to(c.shares, (len(first), c.rows.size)) for c in choices]
    return Choice(np.concatenate(shares, axis=1), rows, active)


def _fit_normal(z: Array, counts: Array) -> tuple[float, float] | None:
    """None unless it differs from the standard normal by more than chance."""
    total = float(counts.sum())
    if total < 1:
        return None
    mean = float(z @ counts) / total
    variance = (float((z - mean) ** 2 @ counts) + 4) / (total + 4)
    shifted, scaled = mean**2 * total > 8, math.log(variance) ** 2 * total > 20
    if not (shifted or scaled):
        return None
    return mean * shifted, math.sqrt(max(variance, min(0.6, 2 * variance))) if scaled else 1.0
