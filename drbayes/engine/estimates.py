"""What one batch says of a stratum and its proposal."""

from __future__ import annotations

import math
from dataclasses import dataclass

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
    lane_cost: float
    overhead: float
    """The work of a batch that does not grow with its size."""
    log_mass: float
    log_square: float
    """Of the mean squared weight."""

    @staticmethod
    def of(log_weights: Array, lane_work: float, overhead: float) -> Estimate:
        cost = lane_work / log_weights.size + 30
        return Estimate(
            log_weights, cost, overhead, log_mean(log_weights), log_mean(2 * log_weights)
        )

    @property
    def alive(self) -> int:
        return int(np.count_nonzero(self.log_weights > -np.inf))

    @property
    def efficiency(self) -> float:
        """Effective samples for each lane."""
        return math.exp(2 * self.log_mass - self.log_square) if self.log_mass > -math.inf else 0.0

    @property
    def ess(self) -> float:
        return self.efficiency * self.log_weights.size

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
