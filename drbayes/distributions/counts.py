"""Distributions of counts: Poisson, binomial, negative binomial and geometric."""

from __future__ import annotations

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from arrows.numeric import Array, Condition
from arrows.primitives.elementary import LOG1P
from arrows.primitives.logic import AND, LE, LT
from arrows.primitives.powers import log
from drbayes.distributions.batches import Reals
from drbayes.distributions.discrete import Discrete, whole, within_limit
from drbayes.distributions.family import MOST_GENERATED, Corner, positive, primitive
from drbayes.distributions.tabled import Tabled
from drbayes.distributions.tails import (
    beta_margin,
    log_beta_tail,
    log_beta_term,
    log_complement,
    log_gamma_tail,
    log_poisson_term,
    over,
    special_margin,
)
from sets.intervals import ONE, Intervals
from sets.rounding import quietly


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

    def slope_bounds(self, x: Intervals, /, lam: Intervals) -> Intervals:
        return log(lam / (x + ONE))

    def score_bounds(self, x: Intervals, /, lam: Intervals) -> Intervals:
        return x / lam - ONE

    def generate(self, rng: Generator, size: int, /, lam: Reals) -> Array:
        return self.by_numpy(rng.poisson, lam >= 0, rng, size, lam)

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

    def score_bounds(self, x: Intervals, /, n: Intervals, p: Intervals) -> Intervals:
        return x / p - (n - x) / (ONE - p)

    def generate(self, rng: Generator, size: int, /, n: Reals, p: Reals) -> Array:
        def generator(n: Array, p: Array, size: int) -> Array:
            return np.asarray(rng.binomial(n.astype(np.int64), p, size))

        return self.by_numpy(generator, (n >= 0) & (p >= 0) & (p <= 1), rng, size, n, p)

    def margin(self, x: Array, /, n: Reals, p: Reals) -> Reals:
        return beta_margin(x + 1, n - x, p)

    def corners(self, x: Array, /, *parameters: Intervals) -> tuple[Corner, Corner]:
        (n_hi, p_hi), (n_lo, p_lo) = super().corners(x, *parameters)
        return (np.floor(n_hi), np.minimum(p_hi, 1.0)), (np.ceil(n_lo), p_lo)


class NegativeBinomial(Tabled):
    """The number of failures before the nth success. n need not be whole."""

    def support(self, n: Reals, p: Reals) -> tuple[Reals, Reals]:
        return 0.0, np.where(p < 1, np.inf, 0.0)

    @quietly
    def log_density(self, x: Reals, /, n: Reals, p: Reals) -> Array:
        log_p = np.log(p)
        some = log_beta_term(n, x, log_p, np.log1p(-p)) - np.log(x)
        return np.where(
            is_count(x, self.support(n, p)[1]), np.where(x > 0, some, n * log_p), -np.inf
        )

    @quietly
    def score(self, x: Reals, /, n: Reals, p: Reals) -> tuple[Reals, ...]:
        by_n = special.digamma(n + x) - special.digamma(n) + np.log(p)
        return 0.0, by_n, over(n, p) - over(x, 1 - p)

    def slope_bounds(self, x: Intervals, /, n: Intervals, p: Intervals) -> Intervals:
        return log((ONE - p) * (ONE + (n - ONE) / (x + ONE)))

    def score_bounds(self, x: Intervals, /, n: Intervals, p: Intervals) -> Intervals:
        return n / p - x / (ONE - p)

    def log_tail(self, k: Array, upper: bool, /, n: Array, p: Array) -> Array:
        return log_beta_tail(n, k + 1, p, upper)

    def cumulants(self, n: Reals, p: Reals) -> tuple[Reals, Reals, Reals]:
        mean = np.divide(n * (1 - p), p)
        return mean, mean / p, np.divide(2 - p, p)

    def recurrence(self, n: Reals, p: Reals) -> tuple[Reals, Reals, Reals]:
        return 1 - p, (n - 1) * (1 - p), np.power(p, n)

    @quietly
    def generate(self, rng: Generator, size: int, /, n: Reals, p: Reals) -> Array:
        # NumPy draws a Poisson whose mean is about (n + 1) / p at most.
        usable = (n > 0) & (p <= 1) & (n + 1 <= MOST_GENERATED * p)
        return self.by_numpy(rng.negative_binomial, usable, rng, size, n, p)

    def margin(self, x: Array, /, n: Reals, p: Reals) -> Reals:
        return beta_margin(n, x + 1, p)

    def corners(self, x: Array, /, *parameters: Intervals) -> tuple[Corner, Corner]:
        (n_hi, p_hi), (n_lo, p_lo) = super().corners(x, *parameters)
        return (n_hi, p_lo), (n_lo, np.minimum(p_hi, 1.0))


class Geometric(Discrete):
    """The number of failures before the first success."""

    def support(self, p: Reals) -> tuple[Reals, Reals]:
        return 0.0, np.where(p < 1, np.inf, 0.0)

    @quietly
    def log_density(self, x: Reals, /, p: Reals) -> Array:
        return np.where(is_count(x, np.inf), special.xlog1py(x, -p) + np.log(p), -np.inf)

    def score(self, x: Reals, /, p: Reals) -> tuple[Reals, ...]:
        return 0.0, over(1.0, p) - over(x, 1 - p)

    def slope_bounds(self, x: Intervals, /, p: Intervals) -> Intervals:
        return LOG1P.forward(-p)

    def score_bounds(self, x: Intervals, /, p: Intervals) -> Intervals:
        return ONE / p - x / (ONE - p)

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


def chance_of_success(position: int, name: str) -> Condition:
    def holds(apply: Callable[..., Any], *args: Any) -> Any:
        return apply(AND, apply(LT, 0, args[position]), apply(LE, args[position], 1))

    return Condition(holds, f"{name} must be above 0 and at most 1")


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
NEGATIVE_BINOMIAL = primitive(
    "negative_binomial",
    NegativeBinomial(),
    domain=[
        positive(0, "negative_binomial's n"),
        within_limit(0, "negative_binomial's n"),
        chance_of_success(1, "negative_binomial's p"),
    ],
    inside=[1.0, 0.5],
)
GEOMETRIC = primitive(
    "geometric",
    Geometric(),
    domain=[chance_of_success(0, "geometric's p")],
    inside=[0.5],
    symbolic=lambda s, p, u: s.Piecewise((0, p >= 1), (s.floor(s.log(1 - u) / s.log(1 - p)), True)),
)
