"""Fitting a mixture to particles. What they cannot tell from noise stays as the prior has it."""

from __future__ import annotations

import math

import numpy as np

from arrows.numeric import Array
from drbayes.budget import CALL, Budget
from drbayes.sampler.methods.proposals import FEW_ROWS, Ellipsoid, Mixture

MOST_CORRELATED = 300
"""In more rows than this, only the means and the scales are fitted."""
MOST_CLUSTERED = 24
"""In more rows than this, a mixture has one component."""
_SIGNIFICANT = 2.0
"""Standard errors. A smaller departure from the prior is shrunk away."""
_DEEPEST_SPLIT = 4
"""So a mixture has at most 16 components."""
_MOST_POINTS = 2000
"""More would add little to a split."""
_RIDGE = 1e-5
"""Keeps the directions that no point has explored at the scale of their rows."""
_THINNEST = 1e-12
"""The least variance along an axis, relative to the rows' own: a covariance must be invertible."""


def fit_ellipsoid(points: Array, independent: float, budget: Budget) -> Ellipsoid:
    """`independent` says how many independent points these are worth."""
    rows, count = points.shape
    budget.spend(30 * CALL + points.size * (4 + min(rows, MOST_CORRELATED) / 10))
    mean = points.mean(axis=1)
    centred = points - mean[:, None]
    spread = np.maximum(np.sqrt(np.einsum("ij,ij->i", centred, centred) / count), 1e-14)
    is_small = rows <= FEW_ROWS
    scale = spread if is_small else np.exp(_shrunk(np.log(spread), np.sqrt(0.5 / independent)))
    axes, variances = np.zeros((rows, 0)), np.zeros(0)
    if 0 < rows <= MOST_CORRELATED:
        centred /= scale[:, None]
        variances, axes = np.linalg.eigh(centred @ centred.T / count)
        variances = np.maximum(variances, _THINNEST)
    if is_small:
        return Ellipsoid(mean, scale, axes, np.sqrt(variances))
    # The eigenvalues of pure noise lie between the edges of Marchenko and Pastur's law.
    noise = math.sqrt(min(rows / independent, 0.8))
    is_signal = (variances < (1 - noise) ** 2) | (variances > (1 + noise) ** 2)
    is_signal &= variances > 10 * _THINNEST
    rest = variances[~is_signal]
    level = max(float(rest.mean()), _THINNEST) if rest.size else 1.0
    axes, common = axes[:, is_signal], mean.mean()
    shift = (common + _shrunk(mean - common, spread / math.sqrt(independent)) - mean) / scale
    # Along a thin axis, the least shift would matter.
    mean = mean + scale * (shift - axes @ (axes.T @ shift))
    return Ellipsoid(mean, scale * math.sqrt(level), axes, np.sqrt(variances[is_signal] / level))


def fit_by_scores(points: Array, slopes: Array, budget: Budget) -> Ellipsoid:
    """From the log density's gradients too, by the least Fisher divergence (Cai and others 2024).

    For a normal it is exact with one point more than there are rows. The covariance is the
    geometric mean of the points' own and the inverse of the gradients'.
    """
    rows, count = points.shape
    x, g = (a - a.mean(axis=1, keepdims=True) for a in (points, slopes))
    scale = ((np.square(x).mean(axis=1) + 1e-28) / (np.square(g).mean(axis=1) + 1e-28)) ** 0.25
    axes, stretch = np.zeros((rows, 0)), np.zeros(0)
    if rows <= MOST_CORRELATED:
        budget.spend(100 * CALL + rows**2 * (count / 5 + 3 * rows))
        x, g, ridge = x / scale[:, None], g * scale[:, None], _RIDGE * np.eye(rows)
        values, axes = np.linalg.eigh(g @ g.T / count + ridge)
        root, inverse = (
            axes * np.maximum(values, _RIDGE) ** power @ axes.T for power in (0.5, -0.5)
        )
        values, axes = np.linalg.eigh(root @ (x @ x.T / count + ridge) @ root)
        values, axes = np.linalg.eigh(inverse @ (axes * np.abs(values) ** 0.5 @ axes.T) @ inverse)
        stretch = np.sqrt(np.maximum(values, _THINNEST))
    return Ellipsoid(points.mean(axis=1), scale, axes, stretch)


def worth(points: Array, most: float) -> float:
    """How many independent points these are worth, if their two halves are independent."""
    rows, half = len(points), points.shape[1] // 2
    if rows <= FEW_ROWS:
        return most / 2
    gaps = points[:, :half].mean(axis=1) - points[:, half:].mean(axis=1)
    return float(np.clip(4 / np.mean(gaps**2 / (points.var(axis=1) + 1e-28)), 10, most))


def _shrunk(estimate: Array, error: Array | float) -> Array:
    """Breiman's non-negative garrote."""
    return np.asarray(estimate * np.fmax(1 - (_SIGNIFICANT * error / estimate) ** 2, 0))


def fit_mixture(points: Array, independent: float, budget: Budget, split: bool = True) -> Mixture:
    """Split the points in two again and again, and keep the splits that pay, as CART does."""
    rows, count = points.shape
    clusters = [points]
    if split and 0 < rows <= MOST_CLUSTERED:
        points = points[:, :: math.ceil(count / _MOST_POINTS)]
        count = points.shape[1]
        # Akaike's price of a component, for points that are worth fewer than they number.
        price = (rows + 1) * (rows + 2) / 2 * max(count / independent, 1)
        _, clusters = _best_clusters(points, price, _DEEPEST_SPLIT, budget)
    shares = [cluster.shape[1] / count for cluster in clusters]
    fitted = [
        fit_ellipsoid(c, independent * s, budget) for c, s in zip(clusters, shares, strict=True)
    ]
    return Mixture(fitted, shares)


def _best_clusters(
    points: Array, price: float, depth: int, budget: Budget
) -> tuple[float, list[Array]]:
    """With their penalised log likelihood, up to a constant."""
    rows, count = points.shape
    budget.spend(40 * CALL + 30 * points.size)
    centred = points - points.mean(axis=1, keepdims=True)
    sign, log_volume = np.linalg.slogdet(centred @ centred.T / count)
    if sign <= 0 or np.unique(points[0]).size < 4 * (rows + 2):
        return -math.inf, [points]
    whole = count * (math.log(count) - log_volume / 2) - price
    if not depth:
        return whole, [points]
    left = _bisected(centred)
    parts = [_best_clusters(points[:, side], price, depth - 1, budget) for side in (left, ~left)]
    divided = parts[0][0] + parts[1][0]
    return (divided, parts[0][1] + parts[1][1]) if divided > whole else (whole, [points])


def _bisected(centred: Array) -> Array:
    """At the threshold, in any one row, that explains most of that row's variance (Otsu 1979)."""
    ordered, count = np.sort(centred, axis=1), centred.shape[1]
    below = np.arange(1, count)
    explained = ordered.cumsum(axis=1)[:, :-1] ** 2 / (below * (count - below))
    explained /= np.einsum("ij,ij->i", centred, centred)[:, None]
    # A row with a gap in it explains more than the 2/π of a normal one, wherever the gap is.
    row, place = np.unravel_index(np.nanargmax(explained), explained.shape)
    left: Array = centred[row] <= ordered[row, place]
    return left if not left.all() else np.arange(count) < count // 2
