"""Statistics of one array, under importance weights that sum to 1."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from arrows.numeric import Array
from sets.rounding import quietly

_PILOT = 20_000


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
    size = effective_size(weights)
    if size <= 1:
        return math.inf
    return norm((x - mean(x, weights)) * weights) / math.sqrt(1 - 1 / size)


def error_of_share(x: Array, weights: Array, error: float, size: float) -> float:
    """A rare outcome that happens to be seen too seldom would also get too small an error."""
    rarer = min(float(weights[x].sum()), float(weights[~x].sum()))
    if not rarer:
        return min(1.5 / size, 0.5)  # two of these make the rule of three
    # As if it had been seen twice more, after Agresti and Coull.
    return min(error * math.sqrt(1 + 2 * ((1 - 2 * rarer) * error / rarer) ** 2), 0.5)


def quantile(x: Array, weights: Array, q: float | Sequence[float] | Array) -> Any:
    """The least value at or below which lies a share q of the weight."""
    shares = np.ravel(q)
    # The slack keeps rounding in the totals from skipping a value that reaches q exactly.
    masses = shares * (weights.sum() * (1 - 1e-12))
    few = len(shares) < 10 and len(x) > 10 * _PILOT
    found = (
        np.array([_selected(x, weights, m) for m in masses])
        if few
        else _by_sorting(x, weights, masses)
    )
    found = np.where(shares == 1, x.max(), found).reshape(np.shape(q))
    return found if np.ndim(q) else found.item()


def _by_sorting(x: Array, weights: Array, masses: Array | float) -> Array:
    order = np.argsort(x)
    found: Array = x[order[np.searchsorted(np.cumsum(weights[order])[:-1], masses)]]
    return found


def _selected(x: Array, weights: Array, mass: float) -> Array:
    """As `_by_sorting`, which it leaves only the values between two quantiles of a subsample."""
    some = slice(None, None, len(x) // _PILOT)
    near = (mass / weights.sum() + np.array([-0.02, 0.02])) * weights[some].sum()
    low, high = _by_sorting(x[some], weights[some], near)
    low, high = x.min() if near[0] < 0 else low, x.max() if near[1] > weights[some].sum() else high
    below, between = float(np.einsum("i,i", weights, x < low)), (low <= x) & (x <= high)
    if not below < mass <= below + weights[between].sum():
        return _by_sorting(x, weights, mass)
    return _by_sorting(x[between], weights[between], mass - below)


def effective_size(weights: Array) -> float:
    """Kish's effective sample size."""
    return (
        min(1 / float(np.einsum("i,i", weights, weights)), float(len(weights)))
        if len(weights)
        else 0.0
    )


def relative_error_of_total(weights: Array, tries: int) -> float:
    """The relative standard error of the mean weight of all tries. Those not listed weigh 0."""
    if tries < 2 or not len(weights):
        return math.inf
    squares = norm(weights - 1 / tries) ** 2 + (tries - len(weights)) / tries**2
    return math.sqrt(squares * tries / (tries - 1))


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
