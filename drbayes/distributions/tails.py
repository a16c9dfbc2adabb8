"""Logarithms of the incomplete gamma and beta functions, where SciPy's own would underflow.

SciPy computes the bulk. The far tails are continued fractions, which converge fastest there.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from arrows.numeric import Array
from drbayes.distributions.batches import Reals, patch
from drbayes.distributions.family import LOG_HALF
from sets.rounding import quietly

FAR = 1e-200
"""Tails smaller than this are not taken from SciPy."""
TINY = 1e-300
"""SciPy's incomplete beta function loses digits at an x below this."""
LARGE = 1e4
"""From this count on, lgamma's rounding would swamp a log probability."""
HUGE = 1e13
"""The tails are measured up to this shape. Beyond it a normal is closer than SciPy's functions."""


@quietly
def log_complement(log_p: Reals) -> Array:
    """log(1 - p)."""
    return np.where(log_p > LOG_HALF, np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))


@quietly
def over(power: Reals, x: Reals) -> Array:
    """The slope of log(x**power), which is 0 for a power of 0, even at x = 0."""
    return np.where(power == 0, 0.0, np.divide(power, x))


@quietly
def log_poisson_term(k: Reals, mean: Reals) -> Array:
    """log(mean**k exp(-mean) / Γ(k + 1)), for any real k > -1."""

    def by_stirling(k: Array, mean: Array) -> Array:
        excess = (mean - k) / k
        log_ratio = np.where(excess > -0.5, np.log1p(excess), np.log(mean) - np.log(k))
        return np.asarray(k * (log_ratio - excess) - 0.5 * np.log(math.tau * k) - 1 / (12 * k))

    power = k * np.log(mean)  # faster than xlogy, which is left the 0 · log 0
    direct = patch(power, np.isnan(power), special.xlogy, k, mean) - mean - special.gammaln(k + 1)
    return patch(direct, np.greater(k, LARGE), by_stirling, k, mean)


@quietly
def log_beta_term(a: Reals, b: Reals, log_x: Reals, log_y: Reals) -> Array:
    """log(x**a y**b / B(a, b)), where y = 1 - x."""

    def by_poisson(a: Array, b: Array, log_x: Array, log_y: Array) -> Array:
        # Three Poisson terms, in each of which the large logarithms have already cancelled.
        n = a + b
        terms = -log_poisson_term(n, n)
        for count, log_share in (a, log_x), (b, log_y):
            kept = np.maximum(log_share, -600.0)  # exp must not underflow
            terms += log_poisson_term(count, n * np.exp(kept)) + count * (log_share - kept)
        return np.asarray(terms + np.log(a * b / n))

    direct = a * log_x + b * log_y - special.betaln(a, b)
    return patch(direct, np.greater(a + b, LARGE), by_poisson, a, b, log_x, log_y)


def continued_fraction(first: Array, term: Callable[[int], tuple[Reals, Reals]]) -> Array:
    """first + a₁ / (b₁ + a₂ / (b₂ + …)) by Lentz's method, or NaN if it does not converge."""
    value, c, d = first, first, np.zeros_like(first)
    settled = np.zeros(first.shape, dtype=int)
    for i in range(1, 1000):
        a, b = term(i)
        c, d = b + a / c, 1 / (b + a * d)
        value = np.where(settled < 2, value * (c * d), value)
        # Odd and even terms differ in size, so it takes two in a row.
        settled = np.where((settled < 2) & (np.abs(c * d - 1) > 1e-15), 0, settled + 1)
        if settled.min() >= 2:
            break
    return np.where(settled >= 2, value, np.nan)


def far_gamma_lower(a: Array, x: Array) -> Array:
    fraction = continued_fraction(
        np.ones_like(x),
        lambda i: ((i // 2 if i % 2 == 0 else -(a + i // 2)) * x / (a if i == 1 else 1), a + i),
    )
    return np.asarray(log_poisson_term(a, x) - np.log(fraction))


def far_gamma_upper(a: Array, x: Array) -> Array:
    fraction = continued_fraction(x - a + 1, lambda i: (i * (a - i), x - a + 1 + 2 * i))
    return np.asarray(log_poisson_term(a, x) + np.log(a) - np.log(fraction))


def far_beta_lower(a: Array, b: Array, log_x: Array, log_y: Array) -> Array:
    x = np.exp(log_x)

    def term(i: int) -> tuple[Reals, Reals]:
        m = i // 2
        top = m * (b - m) if i % 2 == 0 else -(a + m) * (a + b + m)
        return top * x / ((a + (i - 1)) * (a + i)), 1.0

    fraction = continued_fraction(np.ones_like(x), term)
    return np.asarray(log_beta_term(a, b, log_x, log_y) - np.log(a * fraction))


@quietly
def log_gamma_tail(a: Reals, x: Reals, upper: bool) -> Array:
    """log P(X > x) if `upper`, and else log P(X ≤ x), for X ~ gamma(a) and x ≥ 0."""
    # The smaller tail is computed, and the larger is its complement.
    right = np.greater(x, np.maximum(a - 1 / 3, 2.0 ** (-1 / np.asarray(a))))
    tail = patch(np.zeros(right.shape), right, special.gammaincc, a, x)
    tail = patch(tail, ~right, special.gammainc, a, x)
    # For a large shape, SciPy cuts a series short beyond 4.5 standard deviations.
    far = (tail < np.where(a > LARGE, 1e-4, FAR)) & (x > 0) & (x < np.inf)
    log_tail = patch(np.log(tail), far & right, far_gamma_upper, a, x)
    log_tail = patch(log_tail, far & ~right, far_gamma_lower, a, x)
    return np.where(right == upper, log_tail, log_complement(log_tail))


@quietly
def log_beta_tail(a: Reals, b: Reals, x: Reals, upper: bool) -> Array:
    """log P(X > x) if `upper`, and else log P(X ≤ x), for X ~ beta(a, b) and x in [0, 1]."""

    def as_normal(a: Array, b: Array, x: Array) -> Array:
        mean, sd = beta_mean_and_sd(a, b)
        z = np.where((x > 0) & (x < 1), (x - mean) / sd, (x - 0.5) * np.inf)
        return np.asarray(special.log_ndtr(-z if upper else z))

    huge = np.minimum(a, b) > HUGE
    return patch(_log_beta_tail(a, b, np.where(huge, 0.0, x), upper), huge, as_normal, a, b, x)


def beta_mean_and_sd(a: Array, b: Array) -> tuple[Array, Array]:
    return a / (a + b), np.sqrt(a / (a + b) * (b / (a + b)) / (a + b + 1))


def _log_beta_tail(a: Reals, b: Reals, x: Reals, upper: bool) -> Array:
    tail = special.betainc(a, b, x)
    right = np.greater(tail, 0.99)  # short of this, the complement loses only two digits
    right &= x > TINY
    tail = patch(tail, right, special.betaincc, a, b, x)
    far = ((tail < FAR) | (x <= TINY)) & (x > 0) & (x < 1)
    log_x, log_y = np.log(x), np.log1p(-x)
    log_tail = patch(np.log(tail), far & right, far_beta_lower, b, a, log_y, log_x)
    log_tail = patch(log_tail, far & ~right, far_beta_lower, a, b, log_x, log_y)
    return np.where(right == upper, log_tail, log_complement(log_tail))


def special_margin(*parameters: Reals) -> Array:
    """The `Family.margin` of these functions. It grows with the shapes; a lone one's levels off."""
    shapes = np.broadcast_arrays(*parameters)
    measured = np.all([(p >= 1e-6) & (p <= HUGE) for p in shapes], axis=0)
    size = np.minimum(shapes[0], 1e9) if len(shapes) == 1 else sum(shapes)
    return np.where(measured, 2.0**-47 * (64 + size), np.inf)


def beta_margin(a: Reals, b: Reals, x: Reals) -> Array:
    """At a tiny x, even a small upper tail is computed as a complement."""
    return special_margin(a, b) * np.where(x > TINY, 1.0, 1e3)
