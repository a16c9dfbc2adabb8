"""Counts whose tails are costly, and so are looked up or summed where they can be."""

from __future__ import annotations

from abc import abstractmethod
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from arrows.numeric import Array
from drbayes.distributions.batches import Reals, patch, tabulated
from drbayes.distributions.discrete import Discrete
from drbayes.distributions.truncation import SMALL_TAIL
from sets.rounding import quietly

TABLE_SIZE = 4096
MOST_SUMMED = 100
"""Adding up more masses than this is slower than a search."""
SUMMED_REACH = 4.5
"""Beyond this z, a sum of masses has too few digits of the upper tail."""


class Tabled(Discrete):
    """A family with costly tails. When a batch shares its parameters, they are looked up."""

    @abstractmethod
    def log_tail(self, k: Array, upper: bool, /, *parameters: Any, **_: Any) -> Array:
        """`log_sf` if `upper`, and else `log_cdf`, at an integer in the support but its last."""

    @abstractmethod
    def cumulants(self, *parameters: Any, **_: Any) -> tuple[Reals, Reals, Reals]:
        """The mean, the variance, and the third cumulant over the variance."""

    @abstractmethod
    def recurrence(self, *parameters: Any, **_: Any) -> tuple[Reals, Reals, Reals]:
        """Panjer's a and b, with P(X = k) = (a + b / k) P(X = k - 1), and P(X = 0)."""

    def log_cdf(self, x: Reals, /, *parameters: Reals) -> Array:
        return self._log_tail(np.floor(x), False, *parameters)

    def log_sf(self, x: Reals, /, *parameters: Reals) -> Array:
        return self._log_tail(np.floor(x), True, *parameters)

    @quietly
    def guess(self, log_p: Array, upper: bool, /, *parameters: Reals) -> Array:
        z = special.ndtri_exp(log_p) * (-1 if upper else 1)
        mean, variance, skew = self.cumulants(*parameters)
        return np.asarray(mean + z * np.sqrt(variance) + skew * (z * z - 1) / 6 + 0.5)

    @quietly
    def from_normal(self, z: Reals, /, *parameters: Reals) -> Array:
        def look_up(z: Array, *parameters: float) -> Array:
            start, steps = table(self, *parameters)
            at = np.searchsorted(steps, z)
            return np.where((at > 0) & (at < len(steps)), start + at, np.nan)

        return tabulated(look_up, self._by_summing, z, *parameters)

    @quietly
    def to_normal(self, x: Reals, /, *parameters: Reals) -> Array:
        def look_up(k: Array, *parameters: float) -> Array:
            start, steps = table(self, *parameters)
            inside = (k >= start) & (k < start + len(steps))
            return np.where(inside, steps[np.where(inside, k - start, 0).astype(np.intp)], np.nan)

        return tabulated(look_up, super().to_normal, np.floor(x), *parameters)

    def inversion_cost(self, varies: bool, /) -> int:
        return 200 if varies else 30

    def _by_summing(self, z: Reals, *parameters: Reals) -> Array:
        """Adds up the masses from 0 for a small count, and searches for the others."""
        a, b, mass = self.recurrence(*parameters)
        mean, _, _ = self.cumulants(*parameters)
        easy = (np.abs(z) < SUMMED_REACH) & (mean < MOST_SUMMED / 2) & (mass > SMALL_TAIL)
        left = np.where(easy, special.ndtr(z) - mass, -np.inf)
        count = np.zeros(left.shape)
        for k in range(1, MOST_SUMMED):
            if not (going := left > 0).any():
                break
            count += going
            mass = mass * (a + b / k)
            left -= mass
        return patch(count, ~easy | (left > 0), super().from_normal, z, *parameters)

    def _log_tail(self, k: Array, upper: bool, *parameters: Reals) -> Array:
        """As `log_tail`, at any integer."""
        low, high = self.support(*parameters)
        return patch(
            np.where((k >= high) == upper, -np.inf, np.zeros(np.broadcast(k, *parameters).shape)),
            np.asarray((k >= low) & (k < high)),
            lambda k, *parameters: self.log_tail(k, upper, *parameters),
            k,
            *parameters,
        )


@lru_cache(maxsize=256)
def table(family: Tabled, *parameters: float) -> tuple[float, Array]:
    """The first of a run of integers around the mean, and `to_normal` of each of them."""
    mean, variance, _ = family.cumulants(*parameters)
    reach = min(np.ceil(8 * np.sqrt(np.abs(variance))) + 20, TABLE_SIZE // 2)
    start = float(max(np.floor(mean) - reach, -1))
    return start, Discrete.to_normal(family, start + np.arange(2 * reach), *parameters)
