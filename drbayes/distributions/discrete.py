"""Distributions on the integers, inverted by search so that no answer is off by one.

The quantile is k for P(X < k) ≤ u < P(X ≤ k), as a flip is true for u < p.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from arrows.numeric import Array, Condition
from arrows.primitives.arithmetic import FLOOR
from arrows.primitives.logic import EQ
from drbayes.distributions.batches import Reals, patch
from drbayes.distributions.family import Family
from drbayes.distributions.truncation import normal_log_mass, normal_truncated, or_impossible
from sets.intervals import Intervals
from sets.rounding import EXACT_INTEGERS as LIMIT
from sets.rounding import quietly
from sets.values import Unknown, kind_of

SLIVER = 1e-5
"""Over a run of integers whose z differ by less, the masses lie on a straight line, to 1e-10."""


@quietly
def least(
    holds: Callable[..., Array], guess: Reals, low: Reals, high: Reals, *args: Reals
) -> Array:
    """The least integer k in [low, high] with `holds(k, *args)`, taking it to hold at `high`.

    It gallops from `guess` and then bisects. It gives `low` or `high` for an answer past ±LIMIT.
    """
    shape = np.broadcast_shapes(*map(np.shape, (guess, low, high, *args)))
    probe, first, last = (np.broadcast_to(x, shape).ravel() for x in (guess, low, high))
    flat = [np.broadcast_to(x, shape).ravel() if np.ndim(x) else np.asarray(x) for x in args]
    below, above = np.maximum(first - 1, -LIMIT), np.minimum(last, LIMIT)
    rows = np.flatnonzero(above - below > 1)
    probe = np.clip(np.floor(np.nan_to_num(probe)), below + 1, above - 1)[rows]
    step = 1.0
    while rows.size:
        found = holds(probe, *(x[rows] if x.ndim else x for x in flat))
        lo, hi = np.where(found, below[rows], probe), np.where(found, probe, above[rows])
        below[rows], above[rows] = lo, hi
        probe = np.where(found, probe - step, probe + step)
        probe = np.where((lo < probe) & (probe < hi), probe, lo + np.floor((hi - lo) / 2))
        rows, probe = rows[hi - lo > 1], probe[hi - lo > 1]
        step *= 2
    return np.where(above >= LIMIT, last, np.where(above <= 1 - LIMIT, first, above)).reshape(shape)


class Discrete(Family):
    discrete = True

    @abstractmethod
    def guess(self, log_p: Array, upper: bool, /, *parameters: Any, **_: Any) -> Array:
        """Roughly where the upper or the lower tail has that log probability."""

    def from_log_cdf(self, log_p: Array, /, *parameters: Reals) -> Array:
        return self.search(log_p, False, *parameters)

    def from_log_sf(self, log_p: Array, /, *parameters: Reals) -> Array:
        return self.search(log_p, True, *parameters)

    @quietly
    def log_mass(self, lo: Reals, hi: Reals, /, *parameters: Any, **_: Any) -> Array:
        lo, hi = np.ceil(lo), np.floor(hi)
        if not np.any(lo < hi):
            return self._log_point_mass(lo, hi, *parameters)
        start, end = self._normal_ends(lo, hi, *parameters)
        by_tails = normal_log_mass(start, end)
        return patch(by_tails, is_sliver(start, end, lo, hi), self._log_sliver, lo, hi, *parameters)

    @quietly
    def truncated(
        self, z: Reals, lo: Reals, hi: Reals, /, *parameters: Any, **_: Any
    ) -> tuple[Array, Array]:
        def evenly(z: Array, lo: Array, hi: Array) -> Array:
            return np.asarray(lo + np.floor(special.ndtr(z) * (hi - lo + 1)))

        lo, hi = np.ceil(lo), np.floor(hi)
        if not np.any(lo < hi):
            x = lo + np.zeros(np.broadcast(z, hi, *parameters).shape)
            return x, self._log_point_mass(lo, hi, *parameters)
        start, end = self._normal_ends(lo, hi, *parameters)
        inner, log_mass = normal_truncated(z, start, end)
        sliver = is_sliver(start, end, lo, hi)
        x = self.from_normal(np.where(log_mass > -np.inf, inner, 0.0), *parameters)
        x = np.minimum(np.maximum(patch(x, sliver, evenly, z, lo, hi), lo), hi)
        return np.asarray(x), patch(log_mass, sliver, self._log_sliver, lo, hi, *parameters)

    def _normal_ends(self, lo: Reals, hi: Reals, *parameters: Reals) -> tuple[Array, Array]:
        end = np.where(lo <= hi, self.to_normal(hi, *parameters), -np.inf)
        return self.to_normal(lo - 1, *parameters), end

    def _log_point_mass(self, lo: Reals, hi: Reals, *parameters: Reals) -> Array:
        return or_impossible(np.where(lo == hi, self.log_density(lo, *parameters), -np.inf))

    def _log_sliver(self, lo: Array, hi: Array, *parameters: Array) -> Array:
        half = np.floor((hi - lo) / 2)
        middle = [self.log_density(k, *parameters) for k in (lo + half, hi - half)]
        return or_impossible(np.logaddexp(*middle) + np.log((hi - lo + 1) / 2))

    @quietly
    def search(self, log_p: Array, upper: bool, *parameters: Reals) -> Array:
        def reached(k: Array, log_p: Array, *parameters: Reals) -> Array:
            if upper:
                return self.log_sf(k, *parameters) <= log_p
            return self.log_cdf(k, *parameters) >= log_p

        low, high = self.support(*parameters)
        guess = self.guess(log_p, upper, *parameters)
        k = least(reached, guess, low, high, log_p, *parameters)
        k = np.where(k < LIMIT, k, np.clip(np.floor(guess), LIMIT, high))
        return np.where(log_p == (-np.inf if upper else 0), high, k)

    @quietly
    def image(self, u: Intervals, *parameters: Intervals) -> Intervals:
        def cdf(k: Array, ends: tuple[Array, ...]) -> Intervals:
            return self.sharp_cdf_bounds(k, *map(Intervals.closed, ends[::2], ends[1::2]))

        def may_reach(k: Array, u: Array, *ends: Array) -> Array:
            return np.asarray(cdf(k, ends).hi > u)

        def must_reach(k: Array, u: Array, is_open: Array, *ends: Array) -> Array:
            p = cdf(k, ends).lo
            return np.asarray((p > u) | ((p == u) & (is_open | (p == 1))))

        hull = self.hull(*parameters)
        ends = [end for p in parameters for end in (p.lo, p.hi)]
        largest, smallest = self.corners(u.lo, *parameters)
        start = np.minimum(u.lo, np.nextafter(1.0, 0.0))
        guess = self.guess(np.log(start), False, *smallest)
        lo = np.minimum(least(may_reach, guess, hull.lo, hull.hi, start, *ends), LIMIT)
        # With no greatest value, the search for where u ends at 1 would run to the limit.
        unbounded = np.isinf(hull.hi) & (u.hi >= 1)
        guess = np.where(unbounded, LIMIT, self.guess(np.log(u.hi), False, *largest))
        hi = least(must_reach, guess, hull.lo, hull.hi, u.hi, u.hi_open, *ends)
        hi = np.maximum(hi, -LIMIT)
        return Intervals.closed(lo, hi).unless(u.is_empty)

    @quietly
    def preimage(self, x: Intervals, *parameters: Intervals) -> Intervals:
        x = x.meet(self.hull(*parameters)).integers()
        lo = self.sharp_cdf_bounds(np.floor(np.nextafter(x.lo, -np.inf)), *parameters).lo
        hi = self.sharp_cdf_bounds(x.hi, *parameters).hi
        return Intervals(lo, hi, hi_open=hi < 1).unless(x.is_empty)


def is_sliver(start: Array, end: Array, lo: Reals, hi: Reals) -> Array:
    """Whether the difference of the tails at `start` and `end` would be lost to rounding."""
    return np.asarray((end - start < SLIVER) & (lo <= hi))


def whole(position: int, name: str) -> Condition:
    def holds(apply: Callable[..., Any], *args: Any) -> Any:
        n = args[position]
        return kind_of(n) != "real" or apply(EQ, apply(FLOOR, n), n)

    return Condition(holds, f"{name} must be a whole number")


def within_limit(position: int, name: str) -> Condition:
    """Refuses a known parameter whose draws the sampler would have to round."""
    return Condition(
        lambda apply, *args: isinstance(args[position], Unknown) or abs(args[position]) <= 10**15,
        f"{name} must be at most 10**15 in size",
    )
