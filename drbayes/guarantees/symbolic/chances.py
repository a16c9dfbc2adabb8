"""Guaranteed supports, probabilities and densities of the distributions, on intervals."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from arrows.numeric import Array
from arrows.primitives.powers import exp, log
from arrows.quantile import Quantile
from drbayes import distributions as named
from drbayes.distributions.family import Family
from drbayes.distributions.finite import Categorical, Finite
from sets.intervals import EMPTY, ONE, REALS, ZERO, Intervals, anywhere
from sets.rounding import EXACT_INTEGERS, quietly

_NEAR_UNDERFLOW = 1e-280

Rule = Callable[..., Intervals]


def log_density(quantile: Quantile, x: Intervals, *parameters: Intervals) -> Intervals:
    """On the part of `x` that is inside the support."""
    family = quantile.distribution
    if isinstance(family, Family):
        return family.log_density_bounds(x, *parameters)
    return ZERO if quantile is named.UNIT else REALS


def density_slope(quantile: Quantile, x: Intervals, *parameters: Intervals) -> Intervals:
    """That of the log density, or of a discrete family, its step to the next value."""
    family = quantile.distribution
    if isinstance(family, Family):
        return family.slope_bounds(x, *parameters)
    return ZERO if quantile is named.UNIT else REALS


def score(quantile: Quantile, k: Intervals, *parameters: Intervals) -> Intervals:
    """The derivative of log P(X = k) in the last parameter."""
    family = quantile.distribution
    if quantile is named.BERNOULLI:
        return k / parameters[0] - (ONE - k) / (ONE - parameters[0])
    return family.score_bounds(k, *parameters) if isinstance(family, Family) else REALS


@quietly
def tail_decay(quantile: Quantile, side: Intervals, *parameters: Intervals) -> tuple[Array, Array]:
    """On a side with one infinite end, the least rate at which the log density falls outward.

    Also the index of a Pareto tail that is no lighter, if the side lies beyond 1 or -1.
    """
    family, slope = quantile.distribution, density_slope(quantile, side, *parameters)
    hazard = np.where(slope.is_empty, 0.0, np.where(side.hi == np.inf, -slope.hi, slope.lo))
    index = family.tail_index(side, *parameters) if isinstance(family, Family) else ZERO
    return hazard, np.where((abs(side).lo >= 1) & ~index.is_empty, index.lo, 0.0)


def support(
    quantile: Quantile, parameters: Sequence[Intervals], within: Intervals = REALS
) -> Intervals:
    """Covers the values in `within` that a draw can take. A continuous one is never on an end."""
    family = quantile.distribution
    if not family.discrete:
        lo, hi = family.support(*(p.hi for p in parameters))
        return within.meet(Intervals(lo, hi, True, True))
    if quantile is named.BERNOULLI:
        return within.meet(Intervals.booleans(parameters[0].lo < 1, parameters[0].hi > 0))
    if isinstance(family, Categorical):
        found = EMPTY
        for k, weight in enumerate(parameters):
            found = found.join(within.meet(Intervals.of(k)).unless(weight.hi <= 0))
        return found
    assert isinstance(family, Family)
    return within.meet(family.hull(*parameters)).integers()


def tail_ends(quantile: Quantile, x: Intervals) -> tuple[Intervals, Intervals]:
    """The a and b for which a draw is in `x` when a < X ≤ b. A discrete `x` has whole ends."""
    lo, hi = Intervals(x.lo, x.lo), Intervals(x.hi, x.hi)
    if not quantile.distribution.discrete:
        return lo, hi
    exact = np.abs(x.lo) < EXACT_INTEGERS
    return Intervals.where(exact, Intervals(x.lo - 1, x.lo - 1), lo - ONE), hi


@quietly
def chance(
    quantile: Quantile, parameters: Sequence[Intervals], a: Intervals | None, b: Intervals | None
) -> Intervals:
    """P(a < X ≤ b), for all the ends and parameters in the intervals. None is no end."""
    family = quantile.distribution

    def tail(bounds: Rule, x: Intervals, rising: bool) -> Intervals:
        least, most = (x.lo, x.hi) if rising else (x.hi, x.lo)
        if x.lo is x.hi or np.array_equal(least, most):
            return bounds(least, *parameters)
        return Intervals(bounds(least, *parameters).lo, bounds(most, *parameters).hi)

    if a is None:
        return ONE if b is None else tail(family.cdf_bounds, b, True)
    if b is None:
        return tail(family.sf_bounds, a, False)
    from_below = tail(family.cdf_bounds, b, True) - tail(family.cdf_bounds, a, True)
    lo, hi = from_below.lo, from_below.hi
    if quantile is not named.UNIT:
        from_above = tail(family.sf_bounds, a, False) - tail(family.sf_bounds, b, False)
        lo, hi = np.fmax(lo, from_above.lo), np.fmin(hi, from_above.hi)
    return Intervals(np.fmax(lo, 0.0), np.where(a.lo >= b.hi, 0.0, np.fmax(np.fmin(hi, 1.0), 0.0)))


@quietly
def logarithm(p: Intervals) -> Intervals:
    """Unlike the primitive's image, it takes 0 to a point at -inf."""
    found = log(p)
    return Intervals(np.where(p.lo > 0, found.lo, -np.inf), np.where(p.hi > 0, found.hi, -np.inf))


@quietly
def log_chance(
    quantile: Quantile, parameters: Sequence[Intervals], a: Intervals | None, b: Intervals | None
) -> Intervals:
    """The logarithm of `chance`, which stays sharp where that would underflow."""
    p = chance(quantile, parameters, a, b)
    found, family = logarithm(p), quantile.distribution
    far = (p.hi > 0) & (p.hi < _NEAR_UNDERFLOW)
    if not anywhere(far) or not isinstance(family, Family) or isinstance(family, Finite):
        return found
    lo, hi = found.lo, found.hi
    a, b = a or Intervals(-np.inf, -np.inf), b or Intervals(np.inf, np.inf)

    def tail(x: Array, upper: bool) -> Intervals:
        least, greatest = family.corners(x, *parameters)
        ends = []
        for corner, side in ((least, -1), (greatest, 1)):
            log_p = (family.log_sf if upper else family.log_cdf)(x, *corner)
            error = family.margin(x, *corner) * (1 + np.abs(log_p))
            ends.append(log_p + (-side if upper else side) * error)
        low, high = ends[::-1] if upper else ends
        nothing = (family.sf_bounds if upper else family.cdf_bounds)(x, *parameters).hi == 0
        return Intervals(
            np.fmax(low, -np.inf),
            np.where(nothing, -np.inf, np.where(high > -np.inf, np.fmin(high, 0.0), 0.0)),
        )

    def difference(large: Array, small: Array) -> Intervals:
        rest = ONE - exp(Intervals.closed(small, small) - Intervals.closed(large, large))
        return Intervals.closed(large, large) + log(rest)

    for upper, near, away in (
        (True, (a.hi, a.lo), (b.lo, b.hi)),
        (False, (b.lo, b.hi), (a.hi, a.lo)),
    ):
        large, small = tail(near[0], upper).lo, tail(away[0], upper).hi
        least = difference(large, small)
        lo = np.where(far & (small < large - 1e-9), np.fmax(lo, least.lo), lo)
        most = difference(tail(near[1], upper).hi, tail(away[1], upper).lo)
        hi = np.where(far & ~most.is_empty, np.fmin(hi, most.hi), hi)
    return Intervals(lo, hi)
