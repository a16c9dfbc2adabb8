"""Drawing from a distribution inside an interval, or a union of them, with the mass as a log."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from arrows.numeric import Array
from arrows.quantile import Quantile
from drbayes.distributions import NORMAL, UNIT
from drbayes.engine.spans import End, Span, at_lanes, is_array
from sets.rounding import EPSILON

_LOG_ROOT_TAU = 0.5 * math.log(math.tau)
_TINY = np.finfo(float).tiny
# A narrower interval is rounding's picture of one point.
_POINT_WIDTH = 32 * EPSILON
# Below this share of its tail, an interval's mass would be lost to cancellation.
_SLIVER = 1e-6


class Position(NamedTuple):
    """How far through a set's mass each lane is: log v and log(1 - v), each exact when small."""

    below: Array
    above: Array

    @staticmethod
    def of_scores(z: Array) -> Position:
        small = log_ndtr(-abs(z))
        large = np.log1p(-np.exp(small))
        return Position(np.where(z < 0, small, large), np.where(z < 0, large, small))


def _log_add(a: End, b: End) -> End:
    top = np.maximum(a, b)
    return top + np.log1p(np.exp(np.fmin(-abs(a - b), 0)))


def _subset(values: Sequence[End], lanes: Array) -> list[End]:
    return [at_lanes(value, lanes) for value in values]


def _tails(quantile: Quantile, span: Span, parameters: Sequence[End]) -> tuple[End, End, End, End]:
    """The log masses below, above and inside `span`, and whether it is a sliver."""
    family, (lo, hi) = quantile.distribution, span
    before = lo - 1 if family.discrete else lo
    below, above = family.log_cdf(before, *parameters), family.log_sf(hi, *parameters)
    up_to, onward = family.log_cdf(hi, *parameters), family.log_sf(before, *parameters)
    lower = up_to < onward
    tail = np.where(lower, up_to, onward)
    share = -np.expm1(np.where(lower, below, above) - tail)
    inside = tail + np.log(share)
    sliver = (lo == hi) | ((share < _SLIVER) & np.isfinite(hi - lo))
    if np.any(sliver):
        middle = (lo + hi) / 2
        flat = family.log_density(np.floor(middle) if family.discrete else middle, *parameters)
        inside = np.where(sliver, flat + np.log(hi - before), inside)
    return below, above, inside, sliver


def is_one_point(lo: End, hi: End) -> End:
    """Or empty."""
    wide = np.greater(hi - lo, _POINT_WIDTH * np.fmin(abs(lo), abs(hi)))
    return ~(wide | ((lo < 0) & (hi > 0)))


def _is_void(quantile: Quantile, span: Span) -> End:
    return ~np.less_equal(*span) if quantile.distribution.discrete else is_one_point(*span)


def log_mass(quantile: Quantile, span: Span, parameters: Sequence[End]) -> End:
    lo, hi = span
    if quantile is UNIT:
        inside = np.log(hi - lo)
    elif quantile is NORMAL and np.all(hi - lo < 1e-2) and np.all(abs(lo) < 30):
        middle, width = (lo + hi) / 2, hi - lo
        t = np.fmax(abs(middle * width) / 2, 1e-9)
        inside = np.log(width * np.sinh(t) / t) - middle**2 / 2 - width**2 / 24 - _LOG_ROOT_TAU
    else:
        inside = _tails(quantile, span, parameters)[2]
    return np.where(_is_void(quantile, span) | np.isnan(inside), -np.inf, inside)


def _invert(quantile: Quantile, below: Array, above: Array, parameters: Sequence[End]) -> Array:
    """The value with these log tails, found from the smaller."""
    family = quantile.distribution
    if quantile is NORMAL:
        x: Array = np.copysign(family.from_log_cdf(np.minimum(below, above)), below - above)
        return x
    x = np.zeros(below.shape)
    lower, upper = np.flatnonzero(below <= above), np.flatnonzero(below > above)
    if lower.size:
        x[lower] = family.from_log_cdf(below[lower], *_subset(parameters, lower))
    if upper.size:
        x[upper] = family.from_log_sf(above[upper], *_subset(parameters, upper))
    return x


def from_scores(quantile: Quantile, z: Array, parameters: Sequence[End]) -> Array:
    """The unconstrained draws whose normal scores are `z`."""
    if quantile is NORMAL:
        return z
    x = ndtr(z) if quantile is UNIT else _invert(quantile, *Position.of_scores(z), parameters)
    return _off_the_ends(quantile, x, parameters)


def _off_the_ends(quantile: Quantile, x: Array, parameters: Sequence[End]) -> Array:
    if quantile.distribution.discrete:
        return x
    lo, hi = quantile.distribution.support(*parameters)
    return np.clip(x, np.nextafter(lo, np.inf), np.nextafter(hi, -np.inf))


def at_position(
    quantile: Quantile, span: Span, parameters: Sequence[End], position: Position
) -> tuple[Array, End]:
    """The draws at `position` inside `span`, and their log weights."""
    lo, hi = span
    family = quantile.distribution
    below, above, inside, sliver = _tails(quantile, span, parameters)
    below, above = (
        _log_add(below, position.below + inside),
        _log_add(above, position.above + inside),
    )
    x = _invert(quantile, below, above, parameters)
    if np.any(sliver):
        width = hi - lo + family.discrete
        offset = np.exp(position.below) * width
        x = np.where(
            sliver, np.minimum(lo + (np.floor(offset) if family.discrete else offset), hi), x
        )
        inside = np.where(sliver, family.log_density(x, *parameters) + np.log(width), inside)
    x = _off_the_ends(quantile, np.clip(x, lo, hi), parameters)
    return x, np.where(_is_void(quantile, span) | np.isnan(inside), -np.inf, inside)


def draw_within(
    quantile: Quantile,
    span: Span,
    parameters: Sequence[End],
    rng: np.random.Generator,
    size: int,
    scores: Array | None = None,
) -> tuple[Array, End]:
    """Draws inside `span`, at the given normal scores or else at random, and their log weights."""
    lo, hi = span
    if quantile.distribution.discrete and (lo is hi or np.all(lo == hi)):
        return np.broadcast_to(lo, size), quantile.distribution.log_density(lo, *parameters)
    if quantile is UNIT:
        x = lo + (hi - lo) * (rng.random(size) if scores is None else ndtr(scores))
        return _off_the_ends(UNIT, x, ()), log_mass(UNIT, span, ())
    if quantile is NORMAL and not np.any(hi - lo > 0.5):
        return _short_normal(span, rng.random(size) if scores is None else ndtr(scores))
    if scores is not None:
        return at_position(quantile, span, parameters, Position.of_scores(scores))
    v = np.fmax(rng.random(size), _TINY)
    if quantile is not NORMAL:
        return at_position(quantile, span, parameters, Position(np.log(v), np.log1p(-v)))
    x, weight, hard = _central_normal(span, v)
    if hard.size:
        low, high = _subset(span, hard)
        position = Position(np.log(v[hard]), np.log1p(-v[hard]))
        x[hard], weight[hard] = at_position(NORMAL, (low, high), (), position)
    return x, weight


def _short_normal(span: Span, v: Array) -> tuple[Array, End]:
    """Over a short interval the density is nearly exponential; the weight makes up the rest."""
    lo, hi = span
    width = hi - lo
    fall = np.clip((lo + hi) * width * 0.5, -600, 600) + 1e-30
    drop = np.expm1(-fall)
    exponent = np.log1p(v * drop)
    scale = width / fall
    x = lo - exponent * scale
    weight = np.log(-drop * scale) - exponent - 0.5 * x * x - _LOG_ROOT_TAU
    return x, np.where(width > _POINT_WIDTH * abs(lo), weight, -np.inf)


def _central_normal(span: Span, v: Array) -> tuple[Array, Array, Array]:
    """Without logarithms, reflected into the lower tail. Also the lanes where that fails."""
    lo, hi = span
    sign: End
    if not is_array(hi) and hi == np.inf:
        sign, start, end = -1.0, 0.0, ndtr(-lo)
    elif not is_array(lo) and lo == -np.inf:
        sign, start, end = 1.0, 0.0, ndtr(hi)
    else:
        sign = np.where(lo + hi > 0, -1.0, 1.0)
        start, end = ndtr(np.minimum(lo * sign, hi * sign)), ndtr(np.maximum(lo * sign, hi * sign))
    mass = end - start
    x = np.clip(sign * ndtri(start + v * mass), lo, hi)
    weight = np.where(lo < hi, np.log(mass), -np.inf) + np.zeros(v.shape)
    hard = (lo < hi) & ~(mass > np.fmax(end * _SLIVER, 1e-280))
    return x, weight, np.flatnonzero(np.broadcast_to(hard, v.shape))


class Pieces(NamedTuple):
    """Disjoint intervals for each lane, sorted by lane and then by position."""

    lane: Array
    lo: Array
    hi: Array

    def log_masses(self, quantile: Quantile, parameters: Sequence[End], size: int) -> Array:
        """A row for each lane's first piece, second piece and so on, padded with -inf."""
        rank = np.arange(self.lane.size) - self.starts(size)[self.lane]
        table = np.full((rank.max(initial=0) + 1, size), -np.inf)
        span = (self.lo, self.hi)
        table[rank, self.lane] = log_mass(quantile, span, _subset(parameters, self.lane))
        return table

    def starts(self, size: int) -> Array:
        counts = np.bincount(self.lane, minlength=size)
        return np.cumsum(counts) - counts


def draw_among(
    quantile: Quantile,
    pieces: Pieces,
    parameters: Sequence[End],
    rng: np.random.Generator,
    size: int,
    scores: Array | None = None,
) -> tuple[Array, End]:
    """Like `draw_within`, on a union of intervals."""
    if not pieces.lane.size:
        return np.zeros(size), np.full(size, -np.inf)
    table = pieces.log_masses(quantile, parameters, size)
    top = table.max(axis=0)
    shares = np.exp(table - top)
    shares /= shares.sum(axis=0)
    through, lanes = np.cumsum(shares, axis=0), np.arange(size)
    if scores is None:
        rank, inner = (through[:-1] < rng.random(size)).sum(axis=0), None
    else:
        # Counting from the nearer end keeps both far tails within reach.
        after = np.zeros_like(shares)
        after[:-1] = np.cumsum(shares[:0:-1], axis=0)[::-1]
        tail, upper = ndtr(-abs(scores)), scores > 0
        rank = np.where(upper, after[:-1] >= tail, through[:-1] < tail).sum(axis=0)
        before = np.where(rank > 0, through[rank - 1, lanes], 0)
        part = (tail - np.where(upper, after[rank, lanes], before)) / shares[rank, lanes]
        inner = np.where(upper, -1, 1) * ndtri(np.clip(part, _TINY, 1 - 1e-16))
        top = np.where(tail > _TINY, top, -np.inf)
    chosen = np.minimum(pieces.starts(size) + rank, pieces.lane.size - 1)
    span = (pieces.lo[chosen], pieces.hi[chosen])
    x, weight = draw_within(quantile, span, parameters, rng, size, inner)
    share = shares[rank, lanes]
    return x, np.where((top > -np.inf) & (share > 0), weight - np.log(share), -np.inf)
