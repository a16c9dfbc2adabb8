"""The image and preimage of a continuous quantile, certified by its guaranteed CDF."""

from __future__ import annotations

from typing import Any

import numpy as np

from arrows.numeric import Array
from drbayes.distributions.family import UNDERFLOW, Family, Reals
from sets.intervals import Intervals
from sets.rounding import quietly

SLACKS = 2.0 ** np.arange(-45, 0, 4)
"""How far, in turn, a guess at an end is moved outward in the hope of proving it."""


class Continuous(Family):
    """A family whose CDF is continuous, and strictly increasing on its support."""

    discrete = False

    def image(self, u: Intervals, *parameters: Intervals) -> Intervals:
        lo, hi = self._end(u.lo, -1, *parameters), self._end(u.hi, 1, *parameters)
        ends = Intervals(lo, hi, u.lo_open | np.isinf(lo), u.hi_open | np.isinf(hi))
        return ends.unless(u.is_empty)

    def preimage(self, x: Intervals, *parameters: Intervals) -> Intervals:
        x = x.meet(self.hull(*parameters))
        lo = self.sharp_cdf_bounds(x.lo, *parameters).lo
        hi = self.sharp_cdf_bounds(x.hi, *parameters).hi
        return Intervals(lo, hi, x.lo_open, x.hi_open).unless(x.is_empty)

    @quietly
    def _end(self, u: Array, outward: int, *parameters: Intervals) -> Array:
        """A bound on the quantile at `u`: from below if `outward` is -1, from above if 1."""
        corner = self.corners(u - 0.5, *parameters)[outward < 0]
        first, last = self.support(*corner)
        end = np.asarray(first if outward < 0 else last)
        proved = np.asarray(u <= 0 if outward < 0 else u >= 1)
        upper = u > 0.5
        log_p = np.log(np.where(upper, 1 - u, u))
        for slack in (0.0, *SLACKS):
            shift = outward * slack * (1 + np.abs(np.maximum(log_p, -1e3)))
            guess = np.where(
                upper,
                self.from_log_sf(log_p - shift, *corner),
                self.from_log_cdf(log_p + shift, *corner),
            )
            if slack:
                guess += outward * (slack / 32 * np.abs(guess) + UNDERFLOW)
            guess = np.clip(np.nan_to_num(guess), first, last)
            cdf, sf = self.cdf_bounds(guess, *parameters), self.sf_bounds(guess, *parameters)
            if outward < 0:
                holds = np.where(upper, sf.lo >= 1 - u, cdf.hi <= u)
            else:
                holds = np.where(upper, sf.hi <= 1 - u, cdf.lo >= u)
            end = np.where(holds & ~proved, guess, end)
            proved = proved | holds
            if proved.all():
                break
        return end


class Symmetric(Continuous):
    """A family on the whole line that is its own mirror image."""

    def support(self, *parameters: Any) -> tuple[Reals, Reals]:
        return -np.inf, np.inf

    def log_sf(self, x: Reals, /, *parameters: Any) -> Array:
        return self.log_cdf(-x, *parameters)

    def from_log_sf(self, log_p: Array, /, *parameters: Any) -> Array:
        return -self.from_log_cdf(log_p, *parameters)

    def cdf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        p = super().cdf_bounds(x, *parameters)
        return Intervals.closed(np.where(x == 0, 0.5, p.lo), np.where(x == 0, 0.5, p.hi))

    def sf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        return self.cdf_bounds(-x, *parameters)
