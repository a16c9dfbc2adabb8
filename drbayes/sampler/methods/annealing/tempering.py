"""The distributions between a reference and the posterior, and populations of particles on them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.budget import Budget
from drbayes.sampler.execution.source import extended
from drbayes.sampler.execution.stratum import Limits, Stratum
from drbayes.sampler.methods.proposals import Mixture

KEPT = 4
"""States of each chain that become particles. It is also the factor by which a level thins them."""


class Cloud(NamedTuple):
    """Particles, one a column."""

    source: Array
    log_weight: Array
    distance: Array
    log_reference: Array
    """The reference's log density, less the prior's."""

    def at(self, places: Array) -> Cloud:
        return Cloud(*(x.take(places, axis=-1) for x in self))

    @property
    def log_excess(self) -> Array:
        """The log importance weight from the reference, but for the conditions."""
        return np.asarray(self.log_weight - self.log_reference)


class Bridge(NamedTuple):
    """reference^(1 - beta) · posterior^beta, on the runs within `level` of the conditions."""

    beta: float = 0.0
    level: float = math.inf

    def log_density(self, cloud: Cloud) -> Array:
        """Less the prior's."""
        inside = (cloud.distance <= self.level) & (cloud.log_weight > -np.inf)
        return np.where(inside, cloud.log_reference + self.beta * cloud.log_excess, -np.inf)

    def log_step(self, cloud: Cloud, before: Bridge) -> Array:
        """The weights that take particles from `before` to here."""
        inside = (cloud.distance <= self.level) & (cloud.log_weight > -np.inf)
        return np.where(inside, (self.beta - before.beta) * cloud.log_excess, -np.inf)


POSTERIOR = Bridge(1.0, 0.0)


@dataclass(frozen=True)
class Target:
    """What a move needs to know."""

    stratum: Stratum
    limits: Limits
    reference: Mixture
    rng: np.random.Generator
    budget: Budget

    def cloud(self, source: Array) -> Cloud:
        found = self.stratum.grade(source, self.limits, self.rng, self.budget)
        kept = (
            found.source
            if len(found.source) >= len(source)
            else source[: self._least_rows(found.source)]
        )
        return Cloud(kept, *found[1:], self.reference.log_ratio(source, self.budget))

    def _least_rows(self, read: Array) -> int:
        return max(len(read), self.reference.rows)

    def fresh(self, size: int) -> Cloud:
        return self.cloud(self.reference.draw(self.stratum.dimension, size, self.rng, self.budget))

    def gradient(self, source: Array, beta: float) -> Array:
        """Of a bridge's log density, the prior's included."""
        found = beta * self.stratum.gradient(source, self.rng, self.budget) - source
        if beta < 1 and self.reference.components:
            found += (1 - beta) * self.reference.ratio_gradient(source, self.budget)
        return np.asarray(found)

    def joined(self, clouds: list[Cloud], axis: int) -> Cloud:
        """With axis -2, one after another. With -1, interleaved, which keeps populations whole."""
        rows = max(len(cloud.source) for cloud in clouds)
        clouds = [c._replace(source=extended(c.source, rows, self.rng)) for c in clouds]
        stacked = (np.stack(parts, axis=axis) for parts in zip(*clouds, strict=True))
        size = len(clouds) * clouds[0].distance.size
        return Cloud(*(x.reshape(*x.shape[:-2], size) for x in stacked))
