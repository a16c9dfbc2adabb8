"""The triangular distribution on [0, 1], by its mode."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from arrows.numeric import Array, Condition
from arrows.primitives.logic import AND, LE
from arrows.primitives.powers import log
from drbayes.distributions.batches import Reals
from drbayes.distributions.continuous import Continuous
from drbayes.distributions.family import TWO, Corner, primitive
from drbayes.distributions.tails import log_complement
from sets.intervals import ONE, Intervals
from sets.rounding import quietly


class Triangular(Continuous):
    def support(self, mode: Reals) -> tuple[Reals, Reals]:
        return 0.0, 1.0

    def kinks(self, mode: Reals) -> tuple[Reals, ...]:
        return (mode,)

    @quietly
    def log_density(self, x: Reals, /, mode: Reals) -> Array:
        height = np.where(x < mode, np.divide(x, mode), np.divide(1 - x, 1 - mode))
        return np.asarray(math.log(2) + np.log(np.where(x == mode, 1.0, np.maximum(height, 0.0))))

    @quietly
    def score(self, x: Reals, /, mode: Reals) -> tuple[Reals, ...]:
        foot = np.where((x < mode) | (mode == 1), 0.0, 1.0)
        return 1 / (x - foot), 1 / (foot - mode)

    def log_density_bounds(self, x: Intervals, /, mode: Intervals) -> Intervals:
        up, down = (
            x.meet(mode.and_below()) / mode,
            (ONE - x.meet(mode.and_above())) / (ONE - mode),
        )
        return log(TWO * up.join(down).meet(Intervals(0.0, 1.0)))

    def slope_bounds(self, x: Intervals, /, mode: Intervals) -> Intervals:
        return (ONE / x.meet(mode.and_below())).join(ONE / (x.meet(mode.and_above()) - ONE))

    @quietly
    def log_cdf(self, x: Reals, /, mode: Reals) -> Array:
        x = np.clip(x, 0.0, 1.0)
        return _log_tail(np.log(x), x, 1 - x, mode, x - mode, 1 - mode)

    @quietly
    def log_sf(self, x: Reals, /, mode: Reals) -> Array:
        x = np.clip(x, 0.0, 1.0)
        return _log_tail(np.log1p(-x), 1 - x, x, 1 - mode, mode - x, mode)

    def from_log_cdf(self, log_p: Array, /, mode: Reals) -> Array:
        return self._invert(log_p, log_complement(log_p), mode)

    def from_log_sf(self, log_p: Array, /, mode: Reals) -> Array:
        return self._invert(log_complement(log_p), log_p, mode)

    def generate(self, rng: Generator, size: int, /, mode: Reals) -> Array:
        return self.quantile(rng.random(size), mode)

    def corners(self, x: Array, /, *parameters: Intervals) -> tuple[Corner, Corner]:
        (hi,), lo = super().corners(x, *parameters)
        return [np.minimum(hi, 1.0)], lo

    @quietly
    def _invert(self, log_cdf: Array, log_sf: Array, mode: Reals) -> Array:
        rising = np.exp((log_cdf + np.log(mode)) / 2)
        falling = -np.expm1((log_sf + np.log1p(-mode)) / 2)
        return np.asarray(np.where((log_cdf <= np.log(mode)) & (mode > 0), rising, falling))


def _log_tail(
    log_near: Array, near: Reals, far: Reals, up: Reals, past: Reals, down: Reals
) -> Array:
    """The log mass between one end and a point, in a form that cancels nothing.

    The point is `near` from that end, `far` from the other, and `past` beyond the mode. The mode is
    `up` from that end, and `down` from the other.
    """
    rest = np.divide(far * far, down)
    beyond = np.where(rest < 0.5, np.log1p(-rest), np.log(np.divide(past + near * far, down)))
    log_up = np.where(down < 0.5, np.log1p(-down), np.log(up))
    return np.where(near == 0, -np.inf, np.where(past > 0, beyond, 2 * log_near - log_up))


TRIANGULAR = primitive(
    "triangular",
    Triangular(),
    domain=[
        Condition(
            lambda apply, mode: apply(AND, apply(LE, 0, mode), apply(LE, mode, 1)),
            "triangular's mode must be between left and right",
        )
    ],
    inside=[0.5],
    symbolic=lambda s, mode, u: s.Piecewise(
        (s.sqrt(mode * u), u < mode), (1 - s.sqrt((1 - mode) * (1 - u)), True)
    ),
)
