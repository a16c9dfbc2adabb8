"""The proposal for the machine. Each place in the source has one tilt or shift for all its visits.

A lane follows one style from start to end, and the first style is the prior.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from arrows.numeric import Array
from drbayes.engine.clusters import effective_size
from drbayes.engine.drawing import Drawer
from drbayes.engine.habits import by_habit, residuals
from drbayes.engine.meter import Meter
from drbayes.engine.shapes import log_sum
from drbayes.engine.spans import End
from drbayes.engine.tilts import Choice, choose_tilted, fit_tilt, joined, log_gains, shrunk

_BOLDNESS = (0.25, 0.5, 1.0, 2.0)
_SPREADS = (0.01, 0.1)
"""How often the last explorers take any outcome, however unlikely."""


@dataclass(frozen=True)
class Style:
    share: float
    factors: Mapping[Hashable, Array] = field(default_factory=dict)
    normals: Mapping[Hashable, tuple[float, float]] = field(default_factory=dict)
    """The mean and the standard deviation of a draw's normal score."""


@dataclass(frozen=True)
class Steering:
    styles: Sequence[Style] = (Style(1.0),)
    steps: int = 200
    """After this many, lanes go by the prior. A tilt might keep them from ever ending."""
    exploring: float = 0.0
    """The share of lanes that try random variations. Pilots alone do."""

    @property
    def is_prior(self) -> bool:
        return len(self.styles) == 1 and not self.exploring


def _normal_gains(z: Array, mean: End, deviation: End) -> Array:
    gains: Array = (z * z - ((z - mean) / deviation) ** 2) / 2 - np.log(deviation)
    return gains


class SteeringGuide:
    def __init__(
        self, steering: Steering, size: int, rng: np.random.Generator, meter: Meter, record: bool
    ) -> None:
        self.steering, self._rng, self._meter = steering, rng, meter
        self.record = Record(size, meter) if record else None
        shares = np.array([style.share * (1 - steering.exploring) for style in steering.styles])
        explorers = 2 * len(_BOLDNESS) + 2 + len(_SPREADS) if steering.exploring else 0
        shares = np.append(shares, np.full(explorers, steering.exploring / (explorers or 1)))
        self._owner = np.searchsorted(shares.cumsum()[:-1], rng.random(size), side="right")
        self._gains = np.repeat(np.log(shares)[:, None], size, axis=1)
        self._spread = (
            np.append(np.zeros(len(shares) - len(_SPREADS)), _SPREADS) if explorers else None
        )
        self._tables: dict[Hashable, Array] = {}
        self.lanes = np.arange(size)
        """The lanes of the block that is running."""

    def _with_explorers(self, rows: list[Array], scale: Array | float) -> Array:
        """They try steps both ways from the last style, and its mirror image, and twice it."""
        if self.steering.exploring:
            last = rows[-1]
            for boldness in _BOLDNESS:
                step = self._rng.standard_normal(last.shape) * boldness * scale
                rows += last + step, last - step
            rows += np.where(scale, -last, last), np.where(scale, 2 * last, last)
            rows += [rows[0]] * len(_SPREADS)
        return np.array(rows)

    def scores(self, drawer: Drawer) -> Array | None:
        place, lanes, styles = drawer.place, self.lanes, self.steering.styles
        if drawer.is_settled or not (self.record or any(place in s.normals for s in styles)):
            return None
        self._meter.spend(14, lanes.size * (1 + len(self._gains) / 2))
        if place not in self._tables:
            rows = [np.array(style.normals.get(place, (0.0, 1.0))) for style in styles]
            self._tables[place] = self._with_explorers(rows, np.array([0.6, 0.0]))
        table = self._tables[place]
        mean, deviation = table.T.take(self._owner[lanes], axis=1)
        z: Array = mean + deviation * self._rng.standard_normal(lanes.size)
        self._add(_normal_gains(z, table[:, :1], table[:, 1:]))
        if self.record:
            self.record.scores[place].append((lanes, z))
        return z

    def rows(self, drawer: Drawer, shares: Array, active: End) -> Array | None:
        place, lanes, styles = drawer.place, self.lanes, self.steering.styles
        if not (self.record or any(place in style.factors for style in styles)):
            return None
        self._meter.spend(18, lanes.size * (1 + len(self._gains) / 3))
        if place not in self._tables:
            rows = [np.log(style.factors.get(place, np.ones(len(shares)))) for style in styles]
            self._tables[place] = np.exp(self._with_explorers(rows, 1.5))
        owner, uniforms = self._owner[lanes], self._rng.random(lanes.size)
        chosen, gains = choose_tilted(
            shares, active, self._tables[place], self._spread, owner, uniforms
        )
        self._add(gains)
        if self.record:
            self.record.choices[place].append((lanes, Choice(shares, chosen, active)))
        return chosen

    def _add(self, gains: Array) -> None:
        if len(gains) > 3:
            self._gains[:, self.lanes] += gains
            return
        for total, row in zip(self._gains[1:], gains[1:], strict=True):
            total[self.lanes] += row

    def log_ratio(self) -> Array:
        return -log_sum(self._gains)


class Record:
    """What the lanes of a pilot drew, by place."""

    def __init__(self, size: int, meter: Meter) -> None:
        self._size, self._meter = size, meter
        self.choices: dict[Hashable, list[tuple[Array, Choice]]] = defaultdict(list)
        self.scores: dict[Hashable, list[tuple[Array, Array]]] = defaultdict(list)

    def styles(self, weights: Array) -> list[Style]:
        """Those under which the lanes, so weighted, are likeliest. Their shares sum to 1."""
        choices = {place: _joined(visits, weights) for place, visits in self.choices.items()}
        scores = {
            place: tuple(map(np.concatenate, zip(*visits, strict=True)))
            for place, visits in self.scores.items()
        }
        visits = sum(visit[0].size for visit in choices.values())
        visits += sum(visit[0].size for visit in scores.values())

        def by_lane(lanes: Array, amounts: Array) -> Array:
            return np.bincount(lanes, amounts, self._size)

        def fit(part: Array) -> Style:
            self._meter.spend(40 * (len(choices) + len(scores)))
            self._meter.spend(20, visits)
            counts = part * (effective_size(part) / part.sum())
            tilts = shrunk([fit_tilt(choice, counts[lanes]) for lanes, choice in choices.values()])
            factors = {
                p: f for p, f in zip(choices, tilts, strict=True) if np.ptp(np.log(f)) > 0.01
            }
            fits = {place: _fit_normal(z, counts[lanes]) for place, (lanes, z) in scores.items()}
            normals = {place: normal for place, normal in fits.items() if normal}
            return Style(float(part.sum() / weights.sum()), factors, normals)

        def explain(part: Array) -> Array:
            style, total = fit(part), np.zeros(self._size)
            for place, factors in style.factors.items():
                total += by_lane(choices[place][0], log_gains(choices[place][1], factors))
            for place, normal in style.normals.items():
                total += by_lane(scores[place][0], _normal_gains(scores[place][1], *normal))
            return total

        features = [by_lane(lanes, row) for lanes, c in choices.values() for row in residuals(c)]
        features += [by_lane(lanes, z) for lanes, z in scores.values()]
        styles = [fit(part) for part in by_habit(features, weights, explain)]
        return styles if any(style.factors or style.normals for style in styles) else []


def _joined(visits: list[tuple[Array, Choice]], weights: Array) -> tuple[Array, Choice]:
    """The visits of the lanes that have some weight, as one choice."""
    lanes = np.concatenate([lanes for lanes, _ in visits])
    (kept,) = weights[lanes].nonzero()
    return lanes[kept], joined([choice for _, choice in visits], kept)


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
