"""Distributions on the integers, inverted by search so that no answer is off by one.

The quantile is k for P(X < k) ≤ u < P(X ≤ k), as a flip is true for u < p.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from arrows.numeric import Array, Condition
from arrows.primitives.arithmetic import FLOOR
from arrows.primitives.logic import EQ
from drbayes.distributions.family import Family, Reals
from sets.intervals import Intervals
from sets.rounding import EXACT_INTEGERS as LIMIT
from sets.rounding import quietly
from sets.values import Unknown, kind_of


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


def whole(position: int, name: str) -> Condition:
    def holds(apply: Callable[..., Any], *args: Any) -> Any:
        n = args[position]
        return kind_of(n) != "real" or apply(EQ, apply(FLOOR, n), n)

    return Condition(holds, f"{name} must be a whole number")


def within_limit(position: int, name: str) -> Condition:
    """Refuses a known parameter whose draws the batched engine would have to round."""
    return Condition(
        lambda apply, *args: isinstance(args[position], Unknown) or abs(args[position]) <= 10**15,
        f"{name} must be at most 10**15 in size",
    )
