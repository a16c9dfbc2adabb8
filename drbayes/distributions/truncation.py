"""The mass of an interval, and draws inside it: of the standard normal, and of any narrow one."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from arrows.numeric import Array
from drbayes.distributions.batches import Reals, patch
from sets.rounding import quietly

LOG_ROOT_TAU = 0.5 * math.log(math.tau)
GENTLE = 0.03
"""Up to this slope, and its square for the bend, a `Narrow` has its mass to 1e-10, and its draws
to 1e-5 of its width."""
CANCELLED = 1e-4
"""A difference of two tails that is a smaller share of them has lost too many digits."""
SMALL_TAIL = 1e-280
"""Below this, a tail is about to underflow, and is worked with as a logarithm."""
NEAR_ONE = 1 - 1e-4
"""Above this, a probability has lost too many digits of its complement."""


class Narrow(NamedTuple):
    """An interval over which the log density is c + slope t + bend t², for t from -1 to 1."""

    log_mass: Array
    slope: Array
    bend: Array

    @staticmethod
    def by_quadrature(log_density: Callable[[Array], Array], lo: Reals, width: Array) -> Narrow:
        """Gauss and Legendre's rule of three points."""
        node = math.sqrt(0.6)
        middle, step = lo + width / 2, width * (node / 2)
        centre = log_density(middle)
        left, right = log_density(middle - step) - centre, log_density(middle + step) - centre
        mean = (8 + 5 * (np.exp(left) + np.exp(right))) / 18
        slope, bend = (right - left) / (2 * node), (left + right) / (2 * node**2)
        return Narrow(centre + np.log(width * mean), slope, bend)

    @staticmethod
    def of_normal(lo: Reals, hi: Reals) -> Narrow:
        """The mass is a series in the Hermite polynomials."""
        width = np.subtract(hi, lo)
        half = width / 2
        middle = lo + half
        m, h = middle * middle, half * half
        mean = 1 + h * ((m - 1) / 6 + h * (m * (m - 6) + 3) / 120)
        return Narrow(np.log(width * mean) - (m / 2 + LOG_ROOT_TAU), -middle * half, h / -2)

    def within(self, slope: float, bend: float) -> Array:
        return np.asarray((np.abs(self.slope) <= slope) & (np.abs(self.bend) <= bend))

    def draw(self, z: Reals, lo: Reals, hi: Reals) -> Array:
        """The quantile at Φ(z), to second order in the slope."""
        v = ndtr(z)
        tilt = self.slope + (2 * v - 1) * ((self.bend - self.slope**2) * (2 / 3))
        return np.asarray(np.minimum(lo + (hi - lo) * (v + v * (1 - v) * tilt), hi))


def or_impossible(log_mass: Reals) -> Array:
    """An empty interval's mass comes out as the logarithm of a negative number, which is NaN."""
    return np.asarray(np.fmax(log_mass, -np.inf))


def _all_narrow(lo: Reals, hi: Reals) -> Narrow | None:
    width = np.subtract(hi, lo)
    if np.any(width > 2 * GENTLE) or np.any(width * np.abs(lo) > 2 * GENTLE):
        return None
    return Narrow.of_normal(lo, np.maximum(lo, hi))


def _lower_tails(lo: Reals, hi: Reals) -> tuple[Array, Array]:
    """Φ at both ends of the interval or of its mirror image, whichever lies further down."""
    if np.ndim(hi) == 0 and hi == np.inf:
        return np.zeros(()), ndtr(-lo)
    if np.ndim(lo) == 0 and lo == -np.inf:
        return np.zeros(()), ndtr(hi)
    return ndtr(np.minimum(lo, -hi)), ndtr(np.minimum(hi, -lo))


def _careful_log_mass(lo: Array, hi: Array) -> Array:
    start, end = log_ndtr(np.minimum(lo, -hi)), log_ndtr(np.minimum(hi, -lo))
    narrow = Narrow.of_normal(lo, hi)
    wide = end + np.log(-np.expm1(start - end))
    return np.where(narrow.within(GENTLE, GENTLE**2), narrow.log_mass, wide)


def _careful_draw(z: Array, lo: Array, hi: Array, log_mass: Array) -> Array:
    below = np.logaddexp(log_ndtr(lo), log_ndtr(z) + log_mass)
    above = np.logaddexp(log_ndtr(-hi), log_ndtr(-z) + log_mass)
    wide = np.copysign(ndtri_exp(np.minimum(below, above)), below - above)
    narrow = Narrow.of_normal(lo, hi)
    return np.where(narrow.within(GENTLE, GENTLE**2), narrow.draw(z, lo, hi), wide)


def _log_difference(start: Array, end: Array, lo: Reals, hi: Reals) -> tuple[Array, Array]:
    """The log mass, and where the difference of the tails would not do for it."""
    mass = end - start
    hard = np.less(lo, hi) & (mass < np.maximum(end * CANCELLED, SMALL_TAIL))
    return or_impossible(patch(np.log(mass), hard, _careful_log_mass, lo, hi)), hard


@quietly
def normal_log_mass(lo: Reals, hi: Reals) -> Array:
    if narrow := _all_narrow(lo, hi):
        return or_impossible(narrow.log_mass)
    return _log_difference(*_lower_tails(lo, hi), lo, hi)[0]


@quietly
def normal_truncated(z: Reals, lo: Reals, hi: Reals) -> tuple[Array, Array]:
    if narrow := _all_narrow(lo, hi):
        return narrow.draw(z, lo, hi), or_impossible(narrow.log_mass)
    start, end = _lower_tails(lo, hi)
    log_mass, hard = _log_difference(start, end, lo, hi)
    sign = np.where(lo > -hi, -1.0, 1.0)
    p = start + ndtr(sign * z) * (end - start)
    hard = (hard | (p < SMALL_TAIL) | (p > NEAR_ONE)) & (log_mass > -np.inf)
    x = patch(sign * ndtri(p), hard, _careful_draw, z, lo, hi, log_mass)
    return np.asarray(np.minimum(np.maximum(x, lo), hi)), log_mass
