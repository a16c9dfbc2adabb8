"""Errors of samples that are independent, or that come in independent populations."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy import special

from arrows.numeric import Array
from drbayes.results import weighted
from sets.rounding import quietly

FALSE_ALARMS = 0.1
"""How often noise alone may single out one of many fields as worse mixed than the others."""


class Independent:
    """The samples that `tries` independent runs gave, with weights that sum to 1."""

    def __init__(self, weights: Array, tries: int) -> None:
        self.weights, self.tries = weights, tries

    def mean_error(self, x: Array) -> float:
        return weighted.mean_error(x, self.weights)

    def relative_error_of_total(self) -> float:
        return weighted.relative_error_of_total(self.weights, self.tries)

    def effective_size(self, columns: Iterable[Array]) -> float:
        return weighted.effective_size(self.weights)


class Populations(Independent):
    """Samples that are each labelled with one of `tries` populations.

    No error is less than that of independent samples with the same weights, since the spread of a
    few populations can come out small by chance.
    """

    def __init__(self, weights: Array, tries: int, labels: Array) -> None:
        super().__init__(weights, tries)
        self.labels, self.shares = labels, np.bincount(labels, weights)

    @quietly
    def mean_error(self, x: Array) -> float:
        """The jackknife's standard error, leaving out one population at a time.

        For equal shares it is the linearised error of a ratio, with Bessel's correction. Unlike
        that, it does not vanish as one population takes all the weight.
        """
        if self.shares.max() >= self.shares.sum():
            return math.inf
        residuals = np.bincount(self.labels, (x - weighted.mean(x, self.weights)) * self.weights)
        shifts = residuals / (self.shares.sum() - self.shares)
        between = weighted.norm(shifts) * math.sqrt(1 - 1 / self.tries)
        return max(between, super().mean_error(x))

    def relative_error_of_total(self) -> float:
        return max(
            weighted.relative_error_of_total(self.shares, self.tries),
            weighted.relative_error_of_total(self.weights, len(self.weights)),
        )

    def effective_size(self, columns: Iterable[Array]) -> float:
        """How many independent, unweighted samples would give the worst column's error."""
        spreads = ((x, weighted.std(x, self.weights)) for x in columns)
        ratios = [(self.mean_error(x) / sd) ** 2 for x, sd in spreads if 0 < sd < math.inf]
        kish = super().effective_size(())
        if not ratios:
            return kish
        freedom = max(weighted.effective_size(self.shares) - 1, 1)
        return min(kish, max(1 / largest_variance(ratios, freedom), 1.0))


def largest_variance(estimates: list[float], freedom: float) -> float:
    """The largest of some variances, from estimates with that many degrees of freedom.

    The largest of many estimates is too large, so they are pooled unless it stands out from the
    others by more than chance explains.
    """
    *others, largest = sorted(estimates)
    by_chance = special.chdtri(freedom, FALSE_ALARMS / len(estimates)) / freedom
    if not others or largest > by_chance * np.mean(others):
        return largest
    return float(np.mean(estimates))
