"""The two draws that the calculus itself speaks of: `random`, and `random < p`."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from arrows.numeric import Array, Condition, always_bool
from arrows.primitives.logic import AND, LE, LT
from arrows.quantile import Quantile
from sets.intervals import ONE, Intervals
from sets.rounding import EPSILON, SMALLEST, quietly


class Unit:
    """The uniform distribution on [0, 1]."""

    discrete = False

    def support(self, *parameters: Array | float) -> tuple[float, float]:
        return 0.0, 1.0

    def log_density(self, x: Array | float, /, *parameters: Array | float) -> Array:
        return np.where((x >= 0) & (x <= 1), 0.0, -np.inf)

    @quietly
    def log_cdf(self, x: Array | float, /, *parameters: Array | float) -> Array:
        return np.asarray(np.log(np.clip(x, 0.0, 1.0)))

    @quietly
    def log_sf(self, x: Array | float, /, *parameters: Array | float) -> Array:
        return np.asarray(np.log1p(-np.clip(x, 0.0, 1.0)))

    def from_log_cdf(self, log_p: Array, /, *parameters: Array | float) -> Array:
        return np.asarray(np.exp(log_p))

    def from_log_sf(self, log_p: Array, /, *parameters: Array | float) -> Array:
        return np.asarray(-np.expm1(log_p))

    def from_normal(self, z: Array | float, /, *parameters: Array | float) -> Array:
        return np.asarray(np.clip(ndtr(z), SMALLEST, 1 - EPSILON / 2))

    def to_normal(self, x: Array | float, /, *parameters: Array | float) -> Array:
        return np.asarray(ndtri(np.clip(x, 0.0, 1.0)))

    @quietly
    def log_mass(
        self, lo: Array | float, hi: Array | float, /, *parameters: Array | float
    ) -> Array:
        return np.asarray(np.log(np.fmax(np.minimum(hi, 1.0) - np.maximum(lo, 0.0), 0.0)))

    @quietly
    def truncated(
        self, z: Array | float, lo: Array | float, hi: Array | float, /, *parameters: Array | float
    ) -> tuple[Array, Array]:
        first, last = np.maximum(lo, SMALLEST), np.minimum(hi, 1 - EPSILON / 2)
        return np.minimum(first + (last - first) * ndtr(z), last), self.log_mass(lo, hi)

    def score(self, x: Array | float, /, *parameters: Array | float) -> tuple[Array | float, ...]:
        return (0.0,)

    def inversion_cost(self, varies: bool, /) -> int:
        return 15

    def cdf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        p = np.clip(x, 0.0, 1.0)
        return Intervals.closed(p, p)

    def sf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        return ONE - self.cdf_bounds(x)


class Bernoulli:
    """1 with probability p, and otherwise 0."""

    discrete = True

    def support(self, *parameters: Array | float) -> tuple[float, float]:
        return 0.0, 1.0

    @quietly
    def log_density(self, x: Array | float, /, *parameters: Array | float) -> Array:
        (p,) = parameters
        return np.where(x == 1, np.log(p), np.where(x == 0, np.log1p(-p), -np.inf))

    @quietly
    def log_cdf(self, x: Array | float, /, *parameters: Array | float) -> Array:
        (p,) = parameters
        return np.where(x >= 1, 0.0, np.where(x >= 0, np.log1p(-p), -np.inf))

    @quietly
    def log_sf(self, x: Array | float, /, *parameters: Array | float) -> Array:
        (p,) = parameters
        return np.where(x < 0, 0.0, np.where(x < 1, np.log(p), -np.inf))

    @quietly
    def from_log_cdf(self, log_p: Array, /, *parameters: Array | float) -> Array:
        (p,) = parameters
        return np.asarray((log_p > np.log1p(-p)) | (p == 1), dtype=np.float64)

    @quietly
    def from_log_sf(self, log_p: Array, /, *parameters: Array | float) -> Array:
        (p,) = parameters
        return np.asarray((log_p < np.log(p)) | (p == 1), dtype=np.float64)

    def from_normal(self, z: Array | float, /, *parameters: Array | float) -> Array:
        (p,) = parameters
        return np.asarray(z > -ndtri(p), dtype=np.float64)

    def to_normal(self, x: Array | float, /, *parameters: Array | float) -> Array:
        (p,) = parameters
        return np.where(x < 0, -np.inf, np.where(x < 1, -ndtri(p), np.inf))

    @quietly
    def log_mass(
        self, lo: Array | float, hi: Array | float, /, *parameters: Array | float
    ) -> Array:
        (p,) = parameters
        no, yes = (lo <= 0) & (hi >= 0), (lo <= 1) & (hi >= 1)
        return np.asarray(np.log(np.where(no, np.where(yes, 1.0, 1 - p), yes * p)))

    def truncated(
        self, z: Array | float, lo: Array | float, hi: Array | float, /, *parameters: Array | float
    ) -> tuple[Array, Array]:
        log_mass = self.log_mass(lo, hi, *parameters)
        forced = (lo > 0) | (hi < 1)
        free = np.zeros(np.shape(z)) if np.all(forced) else self.from_normal(z, *parameters)
        return np.where(forced, lo > 0, free + np.zeros(log_mass.shape)), log_mass

    @quietly
    def score(self, x: Array | float, /, *parameters: Array | float) -> tuple[Array | float, ...]:
        (p,) = parameters
        return 0.0, np.divide(1, p - (x == 0))

    def inversion_cost(self, varies: bool, /) -> int:
        return 15

    def cdf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        return ONE - self.sf_bounds(x, *parameters)

    def sf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        (p,) = parameters
        lo, hi = (
            np.where(x < 0, 1.0, np.where(x < 1, np.clip(end, 0.0, 1.0), 0.0))
            for end in (p.lo, p.hi)
        )
        return Intervals.closed(lo, hi)


UNIT = Quantile(
    name="unit",
    arity=1,
    scalar=lambda u: u,
    batch=np.asarray,
    forward=lambda u: u,
    backward=lambda result, u: (u.meet(result),),
    symbolic=lambda sympy, u: u,
    inside=(0.5,),
    distribution=Unit(),
    generate=lambda rng, size: rng.random(size),
)

BERNOULLI = Quantile(
    name="bernoulli",
    arity=2,
    scalar=lambda p, u: bool(u < p),
    batch=lambda p, u: np.less(u, p),
    forward=lambda p, u: LT.forward(u, p),
    backward=lambda result, p, u: LT.backward(result, u, p)[::-1],
    symbolic=lambda sympy, p, u: sympy.Lt(u, p),
    kind=always_bool,
    domain=(
        Condition(
            lambda apply, p, u: apply(AND, apply(LE, 0, p), apply(LE, p, 1)),
            "the probability of a flip must be between 0 and 1",
        ),
    ),
    parameter_domain=1,
    inside=(0.5, 0.5),
    distribution=Bernoulli(),
    generate=lambda rng, size, p: (rng.random(size) < p).astype(np.float64),
)
