"""Continuous distributions with closed forms, before any shift or scale."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator
from scipy import special

from arrows.numeric import Array
from arrows.primitives.hyperbolic import COSH, TANH
from arrows.primitives.powers import exp, log
from arrows.primitives.trigonometric import PI
from drbayes.distributions.batches import Reals, patch
from drbayes.distributions.continuous import Continuous, Symmetric
from drbayes.distributions.family import HALF, LOG_HALF, TWO, primitive
from drbayes.distributions.tails import log_complement
from drbayes.distributions.truncation import (
    LOG_ROOT_TAU,
    NEAR_ONE,
    normal_log_mass,
    normal_truncated,
    or_impossible,
)
from sets.intervals import ONE, Intervals
from sets.rounding import quietly

_LOG_ROOT_TAU = log(TWO * PI) * HALF


class Normal(Symmetric):
    @quietly
    def log_density(self, x: Reals, /) -> Array:
        return np.asarray(-0.5 * x * x - LOG_ROOT_TAU)

    def score(self, x: Reals, /) -> tuple[Reals, ...]:
        return (-x,)

    def log_density_bounds(self, x: Intervals, /) -> Intervals:
        return -(x.square() * HALF + _LOG_ROOT_TAU)

    def slope_bounds(self, x: Intervals, /) -> Intervals:
        return -x

    def from_normal(self, z: Reals, /) -> Array:
        return np.asarray(z)

    def to_normal(self, x: Reals, /) -> Array:
        return np.asarray(x)

    def log_mass(self, lo: Reals, hi: Reals, /) -> Array:
        return normal_log_mass(lo, hi)

    def truncated(self, z: Reals, lo: Reals, hi: Reals, /) -> tuple[Array, Array]:
        return normal_truncated(z, lo, hi)

    def log_cdf(self, x: Reals, /) -> Array:
        return np.asarray(special.log_ndtr(x))

    def from_log_cdf(self, log_p: Array, /) -> Array:
        return np.asarray(special.ndtri_exp(log_p))

    def quantile(self, u: Reals, /) -> Array:
        return np.asarray(special.ndtri(u))

    def generate(self, rng: Generator, size: int, /) -> Array:
        return rng.standard_normal(size)


class Cauchy(Symmetric):
    def log_density(self, x: Reals, /) -> Array:
        far = np.maximum(np.abs(x), 1e100)  # where x² would overflow
        near = np.minimum(np.abs(x), 1e100)
        return np.asarray(-np.log1p(near * near) - 2 * np.log(far / 1e100) - math.log(math.pi))

    @quietly
    def score(self, x: Reals, /) -> tuple[Reals, ...]:
        return (-2 * x / (1 + x * x),)

    def log_density_bounds(self, x: Intervals, /) -> Intervals:
        return -log(PI * (ONE + x.square()))

    def slope_bounds(self, x: Intervals, /) -> Intervals:
        return -TWO * x / (ONE + x.square())

    @quietly
    def from_normal(self, z: Reals, /) -> Array:
        return self.interior(np.copysign(1 / np.tan(math.pi * special.ndtr(-np.abs(z))), z))

    @quietly
    def log_cdf(self, x: Reals, /) -> Array:
        tail = np.arctan2(1.0, np.abs(x)) / math.pi
        return np.where(x < 0, np.log(tail), np.log1p(-tail))

    @quietly
    def from_log_cdf(self, log_p: Array, /) -> Array:
        tail = np.minimum(np.exp(log_p), -np.expm1(log_p))
        return np.asarray(np.copysign(1 / np.tan(math.pi * tail), log_p - LOG_HALF))

    def generate(self, rng: Generator, size: int, /) -> Array:
        return np.tan(math.pi * (rng.random(size) - 0.5))


class Laplace(Symmetric):
    def log_density(self, x: Reals, /) -> Array:
        return np.asarray(LOG_HALF - np.abs(x))

    def score(self, x: Reals, /) -> tuple[Reals, ...]:
        return (-np.sign(x),)

    def log_density_bounds(self, x: Intervals, /) -> Intervals:
        return log(HALF) - abs(x)

    def slope_bounds(self, x: Intervals, /) -> Intervals:
        return Intervals(np.where(x.hi > 0, -1.0, 1.0), np.where(x.lo >= 0, -1.0, 1.0))

    def kinks(self) -> tuple[Reals, ...]:
        return (0.0,)

    @quietly
    def log_cdf(self, x: Reals, /) -> Array:
        return np.where(x < 0, x + LOG_HALF, np.log1p(-0.5 * np.exp(-x)))

    @quietly
    def from_log_cdf(self, log_p: Array, /) -> Array:
        return np.where(log_p <= LOG_HALF, log_p - LOG_HALF, -np.log(-2 * np.expm1(log_p)))

    def generate(self, rng: Generator, size: int, /) -> Array:
        return rng.laplace(size=size)


class Logistic(Symmetric):
    def log_density(self, x: Reals, /) -> Array:
        return np.asarray(-np.abs(x) - 2 * np.log1p(np.exp(-np.abs(x))))

    def score(self, x: Reals, /) -> tuple[Reals, ...]:
        return (-np.tanh(x / 2),)

    def log_density_bounds(self, x: Intervals, /) -> Intervals:
        return -TWO * log(TWO * COSH.forward(x * HALF))

    def slope_bounds(self, x: Intervals, /) -> Intervals:
        return -TANH.forward(x * HALF)

    def log_cdf(self, x: Reals, /) -> Array:
        return np.asarray(np.minimum(x, 0.0) - np.log1p(np.exp(-np.abs(x))))

    @quietly
    def from_log_cdf(self, log_p: Array, /) -> Array:
        return np.asarray(log_p - np.log(-np.expm1(log_p)))

    def generate(self, rng: Generator, size: int, /) -> Array:
        return rng.logistic(size=size)


class Exponential(Continuous):
    def support(self) -> tuple[Reals, Reals]:
        return 0.0, np.inf

    def log_density(self, x: Reals, /) -> Array:
        return np.where(x >= 0, -x, -np.inf)

    def score(self, x: Reals, /) -> tuple[Reals, ...]:
        return (-1.0,)

    def log_density_bounds(self, x: Intervals, /) -> Intervals:
        return -x

    def slope_bounds(self, x: Intervals, /) -> Intervals:
        return -ONE

    def from_normal(self, z: Reals, /) -> Array:
        return self.interior(-special.log_ndtr(-z))

    @quietly
    def log_mass(self, lo: Reals, hi: Reals, /) -> Array:
        lo = np.maximum(lo, 0.0)
        return or_impossible(np.log(-np.expm1(lo - hi)) - lo)

    @quietly
    def truncated(self, z: Reals, lo: Reals, hi: Reals, /) -> tuple[Array, Array]:
        def far(z: Array, width: Array, share: Array) -> Array:
            return np.asarray(-np.logaddexp(-width, special.log_ndtr(-z) + np.log(share)))

        lo = np.maximum(lo, 0.0)
        share = -np.expm1(lo - hi)  # it has no memory, so this is a draw below hi - lo
        p = special.ndtr(z) * share
        offset = patch(-np.log1p(-p), p > NEAR_ONE, far, z, hi - lo, share)
        return self.interior(np.minimum(lo + offset, hi)), or_impossible(np.log(share) - lo)

    def log_cdf(self, x: Reals, /) -> Array:
        return log_complement(self.log_sf(x))

    def log_sf(self, x: Reals, /) -> Array:
        return np.asarray(-np.maximum(x, 0.0))

    def from_log_cdf(self, log_p: Array, /) -> Array:
        return -log_complement(log_p)

    def from_log_sf(self, log_p: Array, /) -> Array:
        return -log_p

    @quietly
    def quantile(self, u: Reals, /) -> Array:
        return np.asarray(-np.log1p(-u))

    def generate(self, rng: Generator, size: int, /) -> Array:
        return rng.standard_exponential(size)


class Gumbel(Continuous):
    """Past x = 40, P(X > x) is exp(-x) to the last bit."""

    def support(self) -> tuple[Reals, Reals]:
        return -np.inf, np.inf

    @quietly
    def log_density(self, x: Reals, /) -> Array:
        return np.where(x == -np.inf, -np.inf, -x - np.exp(-x))

    @quietly
    def score(self, x: Reals, /) -> tuple[Reals, ...]:
        return (np.expm1(-x),)

    def log_density_bounds(self, x: Intervals, /) -> Intervals:
        return -(x + exp(-x))

    def slope_bounds(self, x: Intervals, /) -> Intervals:
        return exp(-x) - ONE

    @quietly
    def log_cdf(self, x: Reals, /) -> Array:
        return np.asarray(-np.exp(-x))

    def from_normal(self, z: Reals, /) -> Array:
        if np.max(z, initial=0) > 30:  # where log Φ nears underflow
            return super().from_normal(z)
        return self.interior(self.from_log_cdf(special.log_ndtr(z)))

    def log_sf(self, x: Reals, /) -> Array:
        return np.where(x > 40, -x, log_complement(self.log_cdf(x)))

    @quietly
    def from_log_cdf(self, log_p: Array, /) -> Array:
        return np.asarray(-np.log(-log_p))

    def from_log_sf(self, log_p: Array, /) -> Array:
        return np.where(log_p < -40, -log_p, self.from_log_cdf(log_complement(log_p)))

    def generate(self, rng: Generator, size: int, /) -> Array:
        return rng.gumbel(size=size)


NORMAL = primitive("normal", Normal(), symbolic=lambda s, u: s.sqrt(2) * s.erfinv(2 * u - 1))
CAUCHY = primitive("cauchy", Cauchy(), symbolic=lambda s, u: s.tan(s.pi * (u - s.S.Half)))
LAPLACE = primitive(
    "laplace",
    Laplace(),
    symbolic=lambda s, u: s.Piecewise((s.log(2 * u), u < s.S.Half), (-s.log(2 - 2 * u), True)),
)
LOGISTIC = primitive("logistic", Logistic(), symbolic=lambda s, u: s.log(u / (1 - u)))
EXPONENTIAL = primitive("exponential", Exponential(), symbolic=lambda s, u: -s.log(1 - u))
GUMBEL = primitive("gumbel", Gumbel(), symbolic=lambda s, u: -s.log(-s.log(u)))
