"""Continuous distributions with shape parameters: gamma and beta."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator
from scipy import special

from arrows.numeric import Array
from arrows.primitives.elementary import LOG1P
from arrows.primitives.powers import log
from arrows.primitives.special import LGAMMA
from drbayes.distributions.batches import Reals, patch
from drbayes.distributions.family import Corner, Family, positive, primitive
from drbayes.distributions.halley import Refined, log_gamma_cumulants
from drbayes.distributions.inversion import LOG_TRUSTED, checked, far_beta_logit, newton
from drbayes.distributions.tails import (
    HUGE,
    LARGE,
    beta_margin,
    beta_mean_and_sd,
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


def checked_tails(
    family: Family, x: Array, log_cdf: Array, log_sf: Array, *parameters: Reals
) -> Array:
    """`x`, put right if need be by the smaller of the two tails that it should have."""

    def by_lower(x: Array, log_p: Array, *parameters: Array) -> Array:
        return checked(x, family.log_cdf, log_p, *parameters)

    def by_upper(x: Array, log_p: Array, *parameters: Array) -> Array:
        return checked(x, lambda *args: -family.log_sf(*args), -log_p, *parameters)

    x = patch(x, log_cdf <= log_sf, by_lower, x, log_cdf, *parameters)
    return patch(x, log_sf < log_cdf, by_upper, x, log_sf, *parameters)


class Gamma(Refined):
    def support(self, shape: Reals) -> tuple[Reals, Reals]:
        return 0.0, np.inf

    def log_density(self, x: Reals, /, shape: Reals) -> Array:
        return np.where((x >= 0) & (x < np.inf), log_poisson_term(shape - 1, x), -np.inf)

    @quietly
    def score(self, x: Reals, /, shape: Reals) -> tuple[Reals, ...]:
        return over(shape - 1, x) - 1, np.log(x) - special.digamma(shape)

    def log_density_bounds(self, x: Intervals, /, shape: Intervals) -> Intervals:
        return (shape - ONE) * log(x) - x - LGAMMA.forward(shape)

    def slope_bounds(self, x: Intervals, /, shape: Intervals) -> Intervals:
        return (shape - ONE) / x - ONE

    def to_line(self, x: Array) -> tuple[Array, Array]:
        return np.log(x), np.log(x)

    def from_line(self, y: Array) -> Array:
        return np.asarray(np.exp(y))

    def line_cumulants(self, shape: Reals) -> tuple[Array, Array, Array]:
        return log_gamma_cumulants(shape)

    def on_line(self, y: Array, /, shape: Array) -> tuple[Array, Array, Array]:
        x = np.exp(y)
        return special.gammainc(shape, x), shape * y - x - special.gammaln(shape), shape - x

    def log_cdf(self, x: Reals, /, shape: Reals) -> Array:
        return log_gamma_tail(shape, np.maximum(x, 0.0), upper=False)

    def log_sf(self, x: Reals, /, shape: Reals) -> Array:
        return log_gamma_tail(shape, np.maximum(x, 0.0), upper=True)

    def from_log_cdf(self, log_p: Array, /, shape: Reals) -> Array:
        return self._invert(log_p, log_complement(log_p), shape)

    def from_log_sf(self, log_p: Array, /, shape: Reals) -> Array:
        return self._invert(log_complement(log_p), log_p, shape)

    def generate(self, rng: Generator, size: int, /, shape: Reals) -> Array:
        draws = self.by_numpy(rng.standard_gamma, shape > 0, rng, size, shape)
        return np.maximum(draws, math.ulp(0.0))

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
        x = checked_tails(self, x, log_cdf, log_sf, a)
        # A small shape puts much mass below the least double, yet none on 0.
        return np.where(log_cdf > -np.inf, np.maximum(x, math.ulp(0.0)), 0.0)


class Beta(Refined):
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

    def log_density_bounds(self, x: Intervals, /, a: Intervals, b: Intervals) -> Intervals:
        log_scale = LGAMMA.forward(a + b) - LGAMMA.forward(a) - LGAMMA.forward(b)
        return (a - ONE) * log(x) + (b - ONE) * LOG1P.forward(-x) + log_scale

    def slope_bounds(self, x: Intervals, /, a: Intervals, b: Intervals) -> Intervals:
        return (a - ONE) / x - (b - ONE) / (ONE - x)

    def to_line(self, x: Array) -> tuple[Array, Array]:
        return special.logit(x), np.log(x) + np.log1p(-x)

    def from_line(self, y: Array) -> Array:
        return np.asarray(special.expit(y))

    def line_cumulants(self, a: Reals, b: Reals) -> tuple[Array, Array, Array]:
        """Its logit is the difference of the logarithms of two gamma draws."""
        (a1, a2, a3), (b1, b2, b3) = log_gamma_cumulants(a), log_gamma_cumulants(b)
        return a1 - b1, a2 + b2, a3 - b3

    def on_line(self, y: Array, /, a: Array, b: Array) -> tuple[Array, Array, Array]:
        x = special.expit(y)
        log_density = a * np.log(x) + b * np.log1p(-x) - special.betaln(a, b)
        return special.betainc(a, b, x), log_density, a - (a + b) * x

    def log_cdf(self, x: Reals, /, a: Reals, b: Reals) -> Array:
        return log_beta_tail(a, b, np.clip(x, 0.0, 1.0), upper=False)

    def log_sf(self, x: Reals, /, a: Reals, b: Reals) -> Array:
        return log_beta_tail(a, b, np.clip(x, 0.0, 1.0), upper=True)

    def from_log_cdf(self, log_p: Array, /, a: Reals, b: Reals) -> Array:
        return self._invert(log_p, log_complement(log_p), a, b)

    def from_log_sf(self, log_p: Array, /, a: Reals, b: Reals) -> Array:
        return self._invert(log_complement(log_p), log_p, a, b)

    def generate(self, rng: Generator, size: int, /, a: Reals, b: Reals) -> Array:
        return self.interior(self.by_numpy(rng.beta, (a > 0) & (b > 0), rng, size, a, b), a, b)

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

        def as_normal(log_p: Array, a: Array, b: Array) -> Array:
            mean, sd = beta_mean_and_sd(a, b)
            return np.asarray(mean + sd * special.ndtri_exp(log_p))

        huge, right = np.minimum(a, b) > HUGE, log_sf < log_cdf
        far = np.minimum(log_cdf, log_sf) < LOG_TRUSTED
        x = patch(np.zeros(np.broadcast(right, a, b).shape), huge, as_normal, log_cdf, a, b)
        x = patch(x, ~(huge | far | right), special.betaincinv, a, b, np.exp(log_cdf))
        x = patch(x, ~(huge | far) & right, special.betainccinv, a, b, np.exp(log_sf))
        x = patch(x, ~huge & far & ~right, far_lower, log_cdf, a, b)
        x = patch(x, ~huge & far & right, far_upper, log_sf, a, b)
        inner = np.clip(checked_tails(self, x, log_cdf, log_sf, a, b), *self.INTERIOR)
        return np.where(log_cdf == -np.inf, 0.0, np.where(log_sf == -np.inf, 1.0, inner))


# "gamma" is the name of the gamma function, and a primitive pickles as the constant of its name.
GAMMA = GAMMA_QUANTILE = primitive(
    "gamma_quantile", Gamma(), domain=[positive(0, "gamma's shape")], inside=[1.0]
)
BETA = primitive(
    "beta", Beta(), domain=[positive(0, "beta's a"), positive(1, "beta's b")], inside=[1.0, 1.0]
)
