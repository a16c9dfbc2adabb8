"""Student's t distribution."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator
from scipy import special

from arrows.numeric import Array
from arrows.primitives.elementary import LOG1P
from arrows.primitives.powers import log
from arrows.primitives.special import LGAMMA
from arrows.primitives.trigonometric import PI
from drbayes.distributions.batches import Reals, patch
from drbayes.distributions.continuous import Symmetric
from drbayes.distributions.family import HALF, LOG_HALF, Corner, positive, primitive
from drbayes.distributions.inversion import LOG_TRUSTED, checked, far_beta_logit
from drbayes.distributions.splines import Splined
from drbayes.distributions.tails import (
    FAR,
    HUGE,
    far_beta_lower,
    log_complement,
    special_margin,
)
from sets.intervals import ONE, Intervals
from sets.rounding import quietly

LEAST_GENERATED_DF = 0.1
"""Below this, NumPy's t divides by a gamma draw that has underflowed."""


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

    def log_density_bounds(self, x: Intervals, /, df: Intervals) -> Intervals:
        power = (df + ONE) * HALF
        log_scale = LGAMMA.forward(power) - LGAMMA.forward(df * HALF) - log(PI * df) * HALF
        return log_scale - power * LOG1P.forward(x.square() / df)

    def slope_bounds(self, x: Intervals, /, df: Intervals) -> Intervals:
        return -(df + ONE) * x / (df + x.square())

    def tail_index(self, x: Intervals, /, df: Intervals) -> Intervals:
        return (df + ONE) / (ONE + df / x.square()) - ONE

    def to_line(self, x: Array) -> tuple[Array, Array]:
        return np.arcsinh(x), np.log(np.hypot(1, x))

    def from_line(self, y: Array) -> Array:
        return np.asarray(np.sinh(y))

    @quietly
    def log_cdf(self, x: Reals, /, df: Reals) -> Array:
        def far(x: Array, df: Array) -> Array:
            t = self._logit(x, df)
            half = np.full(df.shape, 0.5)
            return LOG_HALF + far_beta_lower(
                df / 2, half, special.log_expit(t), special.log_expit(-t)
            )

        tail = special.stdtr(df, -np.abs(x))
        is_far = ((tail < FAR) | (np.abs(x) > 1e100)) & np.isfinite(x)
        log_tail = patch(np.log(tail), is_far, far, x, np.minimum(df, HUGE))
        return np.where(x < 0, log_tail, log_complement(log_tail))

    @quietly
    def from_log_cdf(self, log_p: Array, /, df: Reals) -> Array:
        def far(log_tail: Array, df: Array) -> Array:
            t = far_beta_logit(log_tail - LOG_HALF, df / 2, np.full(df.shape, 0.5))
            return np.asarray(np.exp((np.log(df) - t) / 2))

        log_tail = np.minimum(log_p, log_complement(log_p))
        size = np.abs(special.stdtrit(df, np.exp(np.maximum(log_tail, LOG_TRUSTED))))
        size = patch(size, (log_tail < LOG_TRUSTED) | (size > 1e50), far, log_tail, df)
        size = checked(size, lambda x, df: -self.log_sf(x, df), -log_tail, df)
        return np.asarray(np.copysign(size, log_p - LOG_HALF))

    def generate(self, rng: Generator, size: int, /, df: Reals) -> Array:
        return self.by_numpy(rng.standard_t, df >= LEAST_GENERATED_DF, rng, size, df)

    def margin(self, x: Array, /, df: Reals) -> Reals:
        return special_margin(df)

    def corners(self, x: Array, /, *parameters: Intervals) -> tuple[Corner, Corner]:
        (light,), (heavy,) = super().corners(x, *parameters)
        return [np.where(x < 0, light, heavy)], [np.where(x < 0, heavy, light)]

    def _logit(self, x: Reals, df: Reals) -> Array:
        return np.asarray(np.log(df) - 2 * np.log(np.abs(x)))


STUDENT_T = primitive("student_t", StudentT(), domain=[positive(0, "student_t's df")], inside=[1.0])
