"""Continuous distributions with shape parameters: gamma, beta and Student's t."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import special

from arrows.numeric import Array, Condition
from arrows.primitives.logic import LT
from drbayes.distributions.batches import Reals, patch
from drbayes.distributions.continuous import Symmetric
from drbayes.distributions.family import LOG_HALF, Corner, primitive
from drbayes.distributions.splines import Splined
from drbayes.distributions.tails import (
    FAR,
    LARGE,
    beta_margin,
    far_beta_lower,
    log_beta_tail,
    log_beta_term,
    log_complement,
    log_gamma_tail,
    log_poisson_term,
    over,
    special_margin,
)
from sets.intervals import Intervals
from sets.rounding import quietly

LOG_TRUSTED = -40.0
"""Below this log probability, SciPy's inverses give way to Newton's method."""


def newton(
    log_p: Array, t: Array, log_tail_and_slope: Callable[[Array], tuple[Array, Array]]
) -> Array:
    """The t at which a log tail is `log_p`. It is concave, so from beyond, no step overshoots."""
    for _ in range(100):
        log_tail, slope = log_tail_and_slope(t)
        step = np.nan_to_num((log_p - log_tail) / slope, posinf=0.0, neginf=0.0)
        t = t + step
        if not (np.abs(step * slope) > 1e-9 * (1 - log_p)).any():
            break
    return t


def far_beta_logit(log_p: Array, a: Array, b: Array) -> Array:
    """log(x / (1 - x)) for the x far in the lower tail of beta(a, b) with that log probability."""

    def log_tail_and_slope(t: Array) -> tuple[Array, Array]:
        log_x, log_y = special.log_expit(t), special.log_expit(-t)
        log_tail = far_beta_lower(a, b, log_x, log_y)
        return log_tail, np.exp(log_beta_term(a, b, log_x, log_y) - log_tail)

    return newton(log_p, (log_p + np.log(a) + special.betaln(a, b)) / a, log_tail_and_slope)


def usable(parameter: Reals) -> Array:
    """NumPy's generators raise at one bad parameter, though its run has already failed."""
    return np.where(parameter > 0, parameter, 1.0)


class Gamma(Splined):
    def support(self, shape: Reals) -> tuple[Reals, Reals]:
        return 0.0, np.inf

    def log_density(self, x: Reals, /, shape: Reals) -> Array:
        return np.where((x >= 0) & (x < np.inf), log_poisson_term(shape - 1, x), -np.inf)

    @quietly
    def score(self, x: Reals, /, shape: Reals) -> tuple[Reals, ...]:
        return over(shape - 1, x) - 1, np.log(x) - special.digamma(shape)

    def to_line(self, x: Array) -> tuple[Array, Array]:
        return np.log(x), np.log(x)

    def from_line(self, y: Array) -> Array:
        return np.asarray(np.exp(y))

    def log_cdf(self, x: Reals, /, shape: Reals) -> Array:
        return log_gamma_tail(shape, np.maximum(x, 0.0), upper=False)

    def log_sf(self, x: Reals, /, shape: Reals) -> Array:
        return log_gamma_tail(shape, np.maximum(x, 0.0), upper=True)

    def from_log_cdf(self, log_p: Array, /, shape: Reals) -> Array:
        return self._invert(log_p, log_complement(log_p), shape)

    def from_log_sf(self, log_p: Array, /, shape: Reals) -> Array:
        return self._invert(log_complement(log_p), log_p, shape)

    def generate(self, rng: Generator, size: int, /, shape: Reals) -> Array:
        return np.maximum(rng.standard_gamma(usable(shape), size), math.ulp(0.0))

    def margin(self, x: Array, /, shape: Reals) -> Reals:
        return special_margin(shape)

    @quietly
    def _invert(self, log_cdf: Array, log_sf: Array, a: Reals) -> Array:
        def far_lower(log_p: Array, a: Array) -> Array:
            return solve(log_p, a, (log_p + special.gammaln(a + 1)) / a, upper=False)

        def far_upper(log_p: Array, a: Array) -> Array:
            return solve(log_p, a, np.log(a - log_p + np.sqrt(-2 * a * log_p)), upper=True)

        def solve(log_p: Array, a: Array, start: Array, upper: bool) -> Array:
            def log_tail_and_slope(t: Array) -> tuple[Array, Array]:
                log_tail = log_gamma_tail(a, np.exp(t), upper)
                slope = a * np.exp(log_poisson_term(a, np.exp(t)) - log_tail)
                return log_tail, -slope if upper else slope

            return np.asarray(np.exp(newton(log_p, start, log_tail_and_slope)))

        trusted = np.where(a > LARGE, -10.0, LOG_TRUSTED)
        right = log_sf < log_cdf
        x = patch(0.0, right, special.gammainccinv, a, np.exp(log_sf))
        x = patch(x, ~right, special.gammaincinv, a, np.exp(log_cdf))
        x = patch(x, (log_cdf < trusted) & (log_cdf > -np.inf), far_lower, log_cdf, a)
        x = patch(x, (log_sf < trusted) & (log_sf > -np.inf), far_upper, log_sf, a)
        # A small shape puts much mass below the least double, yet none on 0.
        return np.where(log_cdf > -np.inf, np.maximum(x, math.ulp(0.0)), 0.0)


class Beta(Splined):
    INTERIOR = math.ulp(0.0), math.nextafter(1.0, 0.0)
    """Small shapes put much mass within a rounding error of 0 and 1, yet none on them."""

    def support(self, a: Reals, b: Reals) -> tuple[Reals, Reals]:
        return 0.0, 1.0

    @quietly
    def log_density(self, x: Reals, /, a: Reals, b: Reals) -> Array:
        inner = np.clip(x, *self.INTERIOR)
        log_x, log_y = np.log(inner), np.log1p(-inner)
        return np.where(
            (x >= 0) & (x <= 1), log_beta_term(a, b, log_x, log_y) - log_x - log_y, -np.inf
        )

    @quietly
    def score(self, x: Reals, /, a: Reals, b: Reals) -> tuple[Reals, ...]:
        both = special.digamma(a + b)
        by_a, by_b = np.log(x) - special.digamma(a), np.log1p(-x) - special.digamma(b)
        return over(a - 1, x) - over(b - 1, 1 - x), by_a + both, by_b + both

    def to_line(self, x: Array) -> tuple[Array, Array]:
        return special.logit(x), np.log(x) + np.log1p(-x)

    def from_line(self, y: Array) -> Array:
        return np.asarray(special.expit(y))

    def log_cdf(self, x: Reals, /, a: Reals, b: Reals) -> Array:
        return log_beta_tail(a, b, np.clip(x, 0.0, 1.0), upper=False)

    def log_sf(self, x: Reals, /, a: Reals, b: Reals) -> Array:
        return log_beta_tail(a, b, np.clip(x, 0.0, 1.0), upper=True)

    def from_log_cdf(self, log_p: Array, /, a: Reals, b: Reals) -> Array:
        return self._invert(log_p, log_complement(log_p), a, b)

    def from_log_sf(self, log_p: Array, /, a: Reals, b: Reals) -> Array:
        return self._invert(log_complement(log_p), log_p, a, b)

    def generate(self, rng: Generator, size: int, /, a: Reals, b: Reals) -> Array:
        return np.asarray(np.clip(rng.beta(usable(a), usable(b), size), *self.INTERIOR))

    def margin(self, x: Array, /, a: Reals, b: Reals) -> Reals:
        return beta_margin(a, b, x)

    def corners(self, x: Array, /, *parameters: Intervals) -> tuple[Corner, Corner]:
        (a_hi, b_hi), (a_lo, b_lo) = super().corners(x, *parameters)
        return (a_hi, b_lo), (a_lo, b_hi)

    @quietly
    def _invert(self, log_cdf: Array, log_sf: Array, a: Reals, b: Reals) -> Array:
        def far_lower(log_p: Array, a: Array, b: Array) -> Array:
            return np.asarray(special.expit(far_beta_logit(log_p, a, b)))

        def far_upper(log_p: Array, a: Array, b: Array) -> Array:
            return np.asarray(special.expit(-far_beta_logit(log_p, b, a)))

        left = (log_cdf >= LOG_TRUSTED) & (log_cdf <= log_sf)
        right = (log_sf >= LOG_TRUSTED) & (log_sf < log_cdf)
        x = patch(
            np.zeros(np.broadcast(left, a, b).shape),
            left,
            special.betaincinv,
            a,
            b,
            np.exp(log_cdf),
        )
        x = patch(x, right, special.betainccinv, a, b, np.exp(log_sf))
        x = patch(x, log_cdf < LOG_TRUSTED, far_lower, log_cdf, a, b)
        x = patch(x, log_sf < LOG_TRUSTED, far_upper, log_sf, a, b)
        inner = np.clip(x, *self.INTERIOR)
        return np.where(log_cdf == -np.inf, 0.0, np.where(log_sf == -np.inf, 1.0, inner))


class StudentT(Splined, Symmetric):
    """P(|X| > x) is the CDF of beta(df / 2, 1 / 2) at the point whose logit is log(df / x²)."""

    @quietly
    def log_density(self, x: Reals, /, df: Reals) -> Array:
        log_scale = np.log(special.poch(df / 2, 0.5)) - 0.5 * np.log(math.pi * df)
        fall = np.log1p(np.square(x) / df)
        fall = patch(fall, np.isinf(fall), lambda x, df: -self._logit(x, df), x, df)
        return np.asarray(log_scale - (df + 1) / 2 * fall)

    @quietly
    def score(self, x: Reals, /, df: Reals) -> tuple[Reals, ...]:
        t = self._logit(x, df)
        of_scale = special.digamma((df + 1) / 2) - special.digamma(df / 2) - np.divide(1, df)
        of_shape = special.log_expit(t) + special.expit(-t) * (df + 1) / df
        return -(df + 1) * x / (df + np.square(x)), (of_scale + of_shape) / 2

    def to_line(self, x: Array) -> tuple[Array, Array]:
        return np.arcsinh(x), np.log(np.hypot(1, x))

    def from_line(self, y: Array) -> Array:
        return np.asarray(np.sinh(y))

    @quietly
    def log_cdf(self, x: Reals, /, df: Reals) -> Array:
        def far(x: Array, df: Array) -> Array:
            t = self._logit(x, df)
            half = np.full_like(df, 0.5)
            return LOG_HALF + far_beta_lower(
                df / 2, half, special.log_expit(t), special.log_expit(-t)
            )

        tail = special.stdtr(df, -np.abs(x))
        is_far = ((tail < FAR) | (np.abs(x) > 1e100)) & np.isfinite(x)
        log_tail = patch(np.log(tail), is_far, far, x, df)
        return np.where(x < 0, log_tail, log_complement(log_tail))

    @quietly
    def from_log_cdf(self, log_p: Array, /, df: Reals) -> Array:
        def far(log_tail: Array, df: Array) -> Array:
            t = far_beta_logit(log_tail - LOG_HALF, df / 2, np.full_like(df, 0.5))
            return np.asarray(np.exp((np.log(df) - t) / 2))

        log_tail = np.minimum(log_p, log_complement(log_p))
        size = np.abs(special.stdtrit(df, np.exp(np.maximum(log_tail, LOG_TRUSTED))))
        size = patch(size, (log_tail < LOG_TRUSTED) | (size > 1e50), far, log_tail, df)
        return np.asarray(np.copysign(size, log_p - LOG_HALF))

    def generate(self, rng: Generator, size: int, /, df: Reals) -> Array:
        return rng.standard_t(usable(df), size)

    def margin(self, x: Array, /, df: Reals) -> Reals:
        return special_margin(df)

    def corners(self, x: Array, /, *parameters: Intervals) -> tuple[Corner, Corner]:
        (light,), (heavy,) = super().corners(x, *parameters)
        return [np.where(x < 0, light, heavy)], [np.where(x < 0, heavy, light)]

    def _logit(self, x: Reals, df: Reals) -> Array:
        return np.asarray(np.log(df) - 2 * np.log(np.abs(x)))


def positive(position: int, name: str) -> Condition:
    return Condition(lambda apply, *args: apply(LT, 0, args[position]), f"{name} must be positive")


# "gamma" is the name of the gamma function, and a primitive pickles as the constant of its name.
GAMMA = GAMMA_QUANTILE = primitive(
    "gamma_quantile", Gamma(), domain=[positive(0, "gamma's shape")], inside=[1.0]
)
BETA = primitive(
    "beta", Beta(), domain=[positive(0, "beta's a"), positive(1, "beta's b")], inside=[1.0, 1.0]
)
STUDENT_T = primitive("student_t", StudentT(), domain=[positive(0, "student_t's df")], inside=[1.0])
