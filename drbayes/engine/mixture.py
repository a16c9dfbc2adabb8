"""The proposal for a tape: a mixture, of which the prior is always the first component."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.engine.drawing import Drawer
from drbayes.engine.meter import Meter
from drbayes.engine.shapes import Bump, Shape, Standard, log_sum, squared_lengths
from drbayes.engine.spans import End
from drbayes.engine.tilts import Choice, choose_tilted


@dataclass(frozen=True)
class Component:
    share: float
    shape: Shape = field(default_factory=Standard)
    factors: Mapping[int, Array] = field(default_factory=dict)
    """By level, the tilts of the draws with few outcomes."""
    spread: float = 0.0
    """How often such a draw takes any possible outcome, however unlikely."""
    scout: int | None = None
    """Which scout it is, if it is one."""


class Axes(NamedTuple):
    """The levels of the draws that a mixture governs."""

    scored: Sequence[int] = ()
    tilted: Sequence[int] = ()


@dataclass(frozen=True)
class Mixture:
    axes: Axes = field(default_factory=Axes)
    components: Sequence[Component] = (Component(1.0),)

    @property
    def is_prior(self) -> bool:
        return len(self.components) == 1


class MixtureGuide:
    """Lanes are grouped by component, so their order means something until it is shuffled."""

    def __init__(
        self, mixture: Mixture, size: int, rng: np.random.Generator, meter: Meter, record: bool
    ) -> None:
        self.components, self._rng, self._meter = mixture.components, rng, meter
        shares = np.array([component.share for component in self.components])
        shares /= shares.sum()
        counts = rng.multinomial(size, shares)
        self.owner = np.repeat(np.arange(len(counts)), counts)
        self._rank = {level: i for i, level in enumerate(mixture.axes.scored)}
        self._tilted = set(mixture.axes.tilted)
        spread = np.array([component.spread for component in self.components])
        self._spread = spread if spread.any() else None
        self.choices: dict[int, Choice] | None = {} if record else None
        self.z = rng.standard_normal((len(self._rank), size))
        self._gains = np.repeat(np.log(shares)[:, None], size, axis=1)
        if not self._rank:
            return
        for component, end, count in zip(self.components, counts.cumsum(), counts, strict=True):
            component.shape.transform(self.z[:, end - count : end], rng)
        squares = squared_lengths(self.z)
        for gains, component in zip(self._gains, self.components, strict=True):
            gains += component.shape.log_gain(self.z, squares)
            rank = component.shape.rank if isinstance(component.shape, Bump) else 0
            meter.spend(20, size * (1 + len(self.z) * (3 + rank / 8) / 20))

    def scores(self, drawer: Drawer) -> Array | None:
        return self.z[self._rank[drawer.level]] if drawer.level in self._rank else None

    def rows(self, drawer: Drawer, shares: Array, active: End) -> Array | None:
        level, size = drawer.level, len(self.owner)
        if level not in self._tilted:
            return None
        ones = np.ones(len(shares))
        factors = np.array([component.factors.get(level, ones) for component in self.components])
        self._meter.spend(12, size * (len(shares) + len(factors)) / 4)
        uniforms = self._rng.random(size)
        rows, gains = choose_tilted(shares, active, factors, self._spread, self.owner, uniforms)
        self._gains += gains
        if self.choices is not None:
            self.choices[level] = Choice(shares, rows, active)
        return rows

    def responsibilities(self, weights: Array) -> Array:
        """How much of these weights that each component accounts for."""
        (lanes,) = weights.nonzero()
        gains = self._gains[:, lanes]
        shares: Array = np.exp(gains - log_sum(gains)) @ weights[lanes]
        return shares

    def log_ratio(self) -> Array:
        """The prior's density over the mixture's, once the tape has run."""
        return -log_sum(self._gains)
