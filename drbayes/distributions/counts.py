"""Distributions of counts: Poisson, binomial and geometric."""

from __future__ import annotations

from abc import abstractmethod
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from arrows.numeric import Array, Condition
from arrows.primitives.logic import AND, LE, LT
from drbayes.distributions.batches import Reals, patch, tabulated
from drbayes.distributions.discrete import Discrete, whole, within_limit
from drbayes.distributions.family import Corner, primitive
from drbayes.distributions.tails import (
    beta_margin,
    log_beta_tail,
    log_complement,
    log_gamma_tail,
    log_poisson_term,
    over,
    special_margin,
)
from drbayes.distributions.truncation import SMALL_TAIL
from sets.intervals import Intervals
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


def is_count(x: Reals, most: Reals) -> Array:
    return np.asarray((x >= 0) & (x <= most) & (x < np.inf) & (x == np.floor(x)))


class Poisson(Tabled):
    def support(self, lam: Reals) -> tuple[Reals, Reals]:
        return 0.0, np.where(lam > 0, np.inf, 0.0)

    def log_density(self, x: Reals, /, lam: Reals) -> Array:
        return np.where(is_count(x, np.inf), log_poisson_term(x, lam), -np.inf)

    def log_tail(self, k: Array, upper: bool, /, lam: Array) -> Array:
        return log_gamma_tail(k + 1, lam, not upper)

    def cumulants(self, lam: Reals) -> tuple[Reals, Reals, Reals]:
        return lam, lam, 1.0

    def recurrence(self, lam: Reals) -> tuple[Reals, Reals, Reals]:
        return 0.0, lam, np.exp(-lam)

    def score(self, x: Reals, /, lam: Reals) -> tuple[Reals, ...]:
        return 0.0, over(x, lam) - 1

    def generate(self, rng: Generator, size: int, /, lam: Reals) -> Array:
        huge = np.greater(lam, 1e15)  # NumPy refuses these, which are normal to rounding
        draws = rng.poisson(np.where((lam > 0) & ~huge, lam, 0.0), size).astype(np.float64)
        return patch(draws, huge, lambda lam: np.rint(rng.normal(lam, np.sqrt(lam))), lam)

    def margin(self, x: Array, /, lam: Reals) -> Reals:
        return special_margin(x + 1)


class Binomial(Tabled):
    def support(self, n: Reals, p: Reals) -> tuple[Reals, Reals]:
        return np.where(p >= 1, n, 0.0), np.where(p > 0, n, 0.0)

    @quietly
    def log_density(self, x: Reals, /, n: Reals, p: Reals) -> Array:
        # Two Poisson counts, given their sum: this form stays accurate for large n.
        both = log_poisson_term(x, n * p) + log_poisson_term(n - x, n * (1 - p))
        return np.where(is_count(x, n), both - log_poisson_term(n, n), -np.inf)

    def log_tail(self, k: Array, upper: bool, /, n: Array, p: Array) -> Array:
        return log_beta_tail(k + 1, n - k, p, not upper)

    def cumulants(self, n: Reals, p: Reals) -> tuple[Reals, Reals, Reals]:
        return n * p, n * p * (1 - p), 1 - 2 * p

    def recurrence(self, n: Reals, p: Reals) -> tuple[Reals, Reals, Reals]:
        odds = np.divide(p, 1 - p)
        return -odds, (n + 1) * odds, np.exp(n * np.log1p(-p))

    def score(self, x: Reals, /, n: Reals, p: Reals) -> tuple[Reals, ...]:
        return 0.0, 0.0, over(x, p) - over(n - x, 1 - p)

    def generate(self, rng: Generator, size: int, /, n: Reals, p: Reals) -> Array:
        huge = np.greater(n, 1e18)  # these do not fit NumPy's integers
        trials = np.where((n > 0) & ~huge, n, 0).astype(np.int64)
        draws = rng.binomial(trials, np.where((p > 0) & (p <= 1), p, 0.0), size).astype(np.float64)
        return patch(draws, huge, lambda n, p: self.quantile(rng.random(len(n)), n, p), n, p)

    def margin(self, x: Array, /, n: Reals, p: Reals) -> Reals:
        return beta_margin(x + 1, n - x, p)

    def corners(self, x: Array, /, *parameters: Intervals) -> tuple[Corner, Corner]:
        (n_hi, p_hi), (n_lo, p_lo) = super().corners(x, *parameters)
        return (np.floor(n_hi), np.minimum(p_hi, 1.0)), (np.ceil(n_lo), p_lo)


class Geometric(Discrete):
    """The number of failures before the first success."""

    def support(self, p: Reals) -> tuple[Reals, Reals]:
        return 0.0, np.where(p < 1, np.inf, 0.0)

    @quietly
    def log_density(self, x: Reals, /, p: Reals) -> Array:
        return np.where(is_count(x, np.inf), special.xlog1py(x, -p) + np.log(p), -np.inf)

    def score(self, x: Reals, /, p: Reals) -> tuple[Reals, ...]:
        return 0.0, over(1.0, p) - over(x, 1 - p)

    @quietly
    def from_normal(self, z: Reals, /, p: Reals) -> Array:
        return np.asarray(np.floor(special.log_ndtr(-z) / np.log1p(-p)))

    def log_cdf(self, x: Reals, /, p: Reals) -> Array:
        return log_complement(self.log_sf(x, p))

    @quietly
    def log_sf(self, x: Reals, /, p: Reals) -> Array:
        return np.where(x < 0, 0.0, (np.floor(x) + 1) * np.log1p(-p))

    @quietly
    def guess(self, log_p: Array, upper: bool, /, p: Reals) -> Array:
        return np.asarray((log_p if upper else log_complement(log_p)) / np.log1p(-p))

    @quietly
    def generate(self, rng: Generator, size: int, /, p: Reals) -> Array:
        return np.asarray(np.floor(rng.standard_exponential(size) / -np.log1p(-p)))

    def corners(self, x: Array, /, *parameters: Intervals) -> tuple[Corner, Corner]:
        (hi,), (lo,) = super().corners(x, *parameters)
        return [lo], [np.minimum(hi, 1.0)]


def binomial_term(sympy: Any, n: Any, p: Any, u: Any) -> Any:
    """The quantile as a sympy term, which only a small, known n allows."""
    if not (n.is_Integer and n <= 32):
        return None
    masses = (sympy.binomial(n, k) * p**k * (1 - p) ** (n - k) for k in range(n))
    return sympy.Piecewise(
        (0, p <= 0), *((k, u < total) for k, total in enumerate(accumulate(masses))), (n, True)
    )


POISSON = primitive(
    "poisson",
    Poisson(),
    domain=[
        Condition(lambda apply, lam: apply(LE, 0, lam), "poisson's lam must not be negative"),
        within_limit(0, "poisson's lam"),
    ],
    inside=[1.0],
)
BINOMIAL = primitive(
    "binomial",
    Binomial(),
    domain=[
        Condition(lambda apply, n, p: apply(LE, 0, n), "binomial's n must not be negative"),
        within_limit(0, "binomial's n"),
        whole(0, "binomial's n"),
        Condition(
            lambda apply, n, p: apply(AND, apply(LE, 0, p), apply(LE, p, 1)),
            "binomial's p must be between 0 and 1",
        ),
    ],
    inside=[1.0, 0.5],
    symbolic=binomial_term,
)
GEOMETRIC = primitive(
    "geometric",
    Geometric(),
    domain=[
        Condition(
            lambda apply, p: apply(AND, apply(LT, 0, p), apply(LE, p, 1)),
            "geometric's p must be above 0 and at most 1",
        )
    ],
    inside=[0.5],
    symbolic=lambda s, p, u: s.Piecewise((0, p >= 1), (s.floor(s.log(1 - u) / s.log(1 - p)), True)),
)
