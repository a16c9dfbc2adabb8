"""Continuous families: draws inside an interval, and images certified by the guaranteed CDF."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from arrows.numeric import Array
from drbayes.distributions.batches import Reals, patch
from drbayes.distributions.family import UNDERFLOW, Family
from drbayes.distributions.truncation import GENTLE, Narrow, normal_log_mass, normal_truncated
from sets.intervals import Intervals
from sets.rounding import quietly

SLACKS = 2.0 ** np.arange(-45, 0, 4)
"""How far, in turn, a guess at an end is moved outward in the hope of proving it."""
CLEARANCE = 20
"""Quadrature needs an interval to be this many widths from where the density is not smooth."""
FLAT = 1e-8
"""Or it needs the log density to change by no more than this."""


class Continuous(Family):
    """A family whose CDF is continuous, and strictly increasing on its support."""

    discrete = False

    def kinks(self, *parameters: Any, **_: Any) -> tuple[Reals, ...]:
        """The points inside the support at which the density is not smooth."""
        return ()

    def from_normal(self, z: Reals, /, *parameters: Any, **_: Any) -> Array:
        return self.interior(super().from_normal(z, *parameters), *parameters)

    def inversion_cost(self, varies: bool, /) -> int:
        """By way of both log tails, it costs over twice what a family's own formula does."""
        return 70 if type(self).from_normal is Continuous.from_normal else 30

    def interior(self, x: Reals, *parameters: Reals) -> Array:
        """A draw can round to an end of the support, though the ends have no mass."""
        first, last = self.support(*parameters)
        return np.asarray(np.clip(x, np.nextafter(first, last), np.nextafter(last, first)))

    @quietly
    def log_mass(self, lo: Reals, hi: Reals, /, *parameters: Any, **_: Any) -> Array:
        def by_tails(lo: Reals, hi: Reals, *parameters: Reals) -> Array:
            return normal_log_mass(self.to_normal(lo, *parameters), self.to_normal(hi, *parameters))

        narrow, fits = self._narrow(lo, hi, *parameters)
        if narrow is None:
            return by_tails(lo, hi, *parameters)
        return patch(narrow.log_mass, ~fits, by_tails, lo, hi, *parameters)

    @quietly
    def truncated(
        self, z: Reals, lo: Reals, hi: Reals, /, *parameters: Any, **_: Any
    ) -> tuple[Array, Array]:
        narrow, fits = self._narrow(lo, hi, *parameters)
        if narrow is not None and fits.all():
            return self.interior(narrow.draw(z, lo, hi), *parameters), narrow.log_mass
        ends = self.to_normal(lo, *parameters), self.to_normal(hi, *parameters)
        inner, log_mass = normal_truncated(z, *ends)
        x = np.minimum(np.maximum(self.from_normal(inner, *parameters), lo), hi)
        if narrow is not None:
            x = np.where(fits, narrow.draw(z, lo, hi), x)
            log_mass = np.where(fits, narrow.log_mass, log_mass)
        return self.interior(x, *parameters), log_mass

    def _narrow(self, lo: Reals, hi: Reals, *parameters: Reals) -> tuple[Narrow | None, Array]:
        """The intervals by quadrature, unless it is accurate for none, and where it is."""
        first, last = self.support(*parameters)
        width = np.subtract(hi, lo)
        fits = (lo >= first) & (hi <= last) & (width > 0) & (width < np.inf)
        if not fits.any():
            return None, fits
        narrow = Narrow.by_quadrature(lambda x: self.log_density(x, *parameters), lo, width)
        smooth = narrow.within(GENTLE, GENTLE**2)
        for point in first, last, *self.kinks(*parameters):
            if np.isfinite(point).any():
                smooth = smooth & (np.abs(lo - point) > CLEARANCE * width)
        fits = fits & (smooth | narrow.within(FLAT, FLAT))
        return (narrow if fits.any() else None), fits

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

    def to_normal(self, x: Reals, /, *parameters: Any) -> Array:
        return np.asarray(np.copysign(special.ndtri_exp(self.log_cdf(-np.abs(x), *parameters)), x))

    def cdf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        p = super().cdf_bounds(x, *parameters)
        return Intervals.closed(np.where(x == 0, 0.5, p.lo), np.where(x == 0, 0.5, p.hi))

    def sf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        return self.cdf_bounds(-x, *parameters)
