"""Statistics of one array, under importance weights that sum to 1."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from arrows.numeric import Array
from sets.rounding import quietly


@quietly
def mean(x: Array, weights: Array) -> float:
    # Rounding must not carry the mean of a constant off that constant.
    return float(np.clip(np.sum(weights * x), x.min(), x.max()))


@quietly
def std(x: Array, weights: Array) -> float:
    return norm((x - mean(x, weights)) * np.sqrt(weights))


@quietly
def mean_error(x: Array, weights: Array) -> float:
    """The delta method's standard error of a self-normalised mean, with Bessel's correction."""
    freedom = 1 - 1 / effective_size(weights)
    return norm((x - mean(x, weights)) * weights) / math.sqrt(freedom) if freedom > 0 else math.inf


def quantile(x: Array, weights: Array, q: float | Sequence[float] | Array) -> Any:
    """The least value at or below which lies a share q of the weight."""
    order = np.argsort(x)
    totals = np.cumsum(weights[order])
    # The slack keeps rounding in the totals from skipping a value that reaches q exactly.
    at = np.searchsorted(totals, np.asarray(q) * (totals[-1] * (1 - 1e-12)))
    found = x[order[np.where(np.equal(q, 1), len(x) - 1, at)]]
    return found if np.ndim(q) else found.item()


def effective_size(weights: Array) -> float:
    """Kish's effective sample size."""
    return min(1 / float(np.sum(weights * weights)), float(len(weights))) if len(weights) else 0.0


def relative_error_of_total(weights: Array, tries: int) -> float:
    """The relative standard error of the mean weight of all tries. Those not listed weigh 0."""
    if tries < 2 or not len(weights):
        return math.inf
    squares = norm(weights - 1 / tries) ** 2 + (tries - len(weights)) / tries**2
    return math.sqrt(squares * tries / (tries - 1))


def frequencies(labels: Array, weights: Array) -> list[tuple[str, float]]:
    """Each distinct label with its share of the weight, the commonest first."""
    shares: defaultdict[str, float] = defaultdict(float)
    for label, weight in zip(labels.tolist(), weights.tolist(), strict=True):
        shares[label] += weight
    return sorted(shares.items(), key=lambda share: -share[1])


def resample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Systematic resampling, shuffled: each row appears within 1 of `count * weight` times."""
    totals = np.cumsum(weights)
    points = (np.arange(count) + rng.random()) * (totals[-1] / max(count, 1))
    return rng.permutation(np.searchsorted(totals[:-1], points, side="right"))


def norm(x: Array) -> float:
    """The Euclidean length, with no overflow or underflow on the way. It overwrites `x`."""
    scale = float(max(x.max(), -x.min()))
    if not 0 < scale < math.inf:
        return abs(scale)
    x /= scale
    return scale * math.sqrt(np.sum(np.square(x, out=x)))
