"""What one batch says of a stratum and its proposal."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from arrows.numeric import Array


def log_mean(logs: Array) -> float:
    top = float(np.max(logs))
    return top + math.log(np.exp(logs - top).mean()) if math.isfinite(top) else -math.inf


def log_total(logs: list[float]) -> float:
    return float(np.logaddexp.reduce(logs)) if logs else -math.inf


@dataclass(frozen=True)
class Estimate:
    log_weights: Array
    """Of the lanes that succeeded."""
    chances: Array
    """How likely a new lane is to be like each of those."""
    size: int
    lane_cost: float
    overhead: float
    """The work of a batch that does not grow with its size."""
    log_mass: float
    log_square: float
    """Of the mean squared weight."""

    @staticmethod
    def of(log_weights: Array, lane_work: float, overhead: float) -> Estimate:
        size, alive = log_weights.size, log_weights[log_weights > -np.inf]
        moments = log_mean(log_weights), log_mean(2 * log_weights)
        chances = np.full(alive.size, 1 / size)
        return Estimate(alive, chances, size, lane_work / size + 30, overhead, *moments)

    def under_prior(self, log_ratios: Array, prior: Estimate) -> Estimate:
        """What these lanes say of the prior. `log_ratios` are its density over theirs."""
        return replace(
            prior,
            log_weights=self.log_weights - log_ratios,
            chances=self.chances * np.exp(log_ratios),
            log_mass=self.log_mass,
            log_square=log_mean(2 * self.log_weights - log_ratios)
            + math.log(self.alive / self.size),
        )

    @property
    def alive(self) -> int:
        return self.log_weights.size

    @property
    def efficiency(self) -> float:
        """Effective samples for each lane."""
        return math.exp(2 * self.log_mass - self.log_square) if self.alive else 0.0

    @property
    def ess(self) -> float:
        return self.efficiency * self.size

    @property
    def is_steady(self) -> bool:
        """Whether no one lane makes up much of the variance."""
        return bool(self.alive) and 2 * self.log_weights.max() < self.log_square + math.log(
            self.size / 8
        )

    @property
    def price(self) -> float:
        """The work of one effective sample."""
        return self.lane_cost / self.efficiency if self.efficiency else math.inf

    def exceeds(self, other: Estimate) -> bool:
        """Whether it found clearly more mass, which `other` must then have missed."""
        if not self.ess or not other.ess:
            return self.ess > other.ess
        variance = (1 - self.efficiency) / self.ess + (1 - other.efficiency) / other.ess
        return self.log_mass - other.log_mass > 3 * math.sqrt(max(variance, 0)) + 1e-9
