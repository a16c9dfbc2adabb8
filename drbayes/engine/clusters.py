"""Dividing weighted points into clusters, each of which one normal describes well."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.engine.meter import Meter
from drbayes.engine.shapes import squared_lengths

_MOST_DIRECTIONS = 6
_MOST_LABELLED = 30
_EM_STEPS = 8
LEAST_POINTS = 5
"""The effective size of the smallest cluster."""


class _Split(NamedTuple):
    gain: float
    """In mean log likelihood, beyond what chance would give."""
    first: Array
    """How much of each point belongs to the first half."""


def effective_size(weights: Array) -> float:
    total = weights.sum()
    return float(total * total / (weights @ weights)) if total > 1e-150 else 0.0


def clusters(
    z: Array, labels: Sequence[Array], weights: Array, most: int, least_gain: float, meter: Meter
) -> list[Array]:
    """The weights, divided among the clusters. The split that gains most is always made first.

    `labels` say which lanes made some discrete choice, on which their scores may depend.
    """
    order, total = itertools.count(), weights.sum()
    done: list[Array] = []
    queue: list[tuple[float, int, Array, Array, Array]] = []

    def offer(part: Array) -> None:
        members = np.flatnonzero(part > 1e-4 * part.max())
        meter.spend(700, members.size / 4)
        points, shares = z[:, members], part[members]
        splits = [_best_split(points, shares)]
        if len(z) <= _MOST_LABELLED:
            meter.spend(40 * len(labels), members.size / 4)
            splits += _splits_by_label(points, [label[members] for label in labels], shares)
        split = max(filter(None, splits), key=lambda split: split.gain, default=None)
        # A small cluster counts for more than its share: it may be a mode that is yet to grow.
        gain = split.gain * np.sqrt(part.sum() / total) if split else 0.0
        if split and gain > least_gain:
            heapq.heappush(queue, (-gain, next(order), part, members, split.first))
        else:
            done.append(part)

    if most < 2 or not len(z):
        return [weights]
    offer(weights)
    while queue:
        _, _, part, members, first = heapq.heappop(queue)
        room = most - len(done) - len(queue)
        if room < 2:
            done.append(part)
            continue
        for belongs in (first, 1 - first):
            half = np.zeros_like(part)
            half[members] = part[members] * belongs
            (offer if room > 2 else done.append)(half)
    return done


def _best_split(z: Array, weights: Array) -> _Split | None:
    size = effective_size(weights)
    if size < 3 * LEAST_POINTS:
        return None
    weights = weights / weights.sum()
    y, directions = _telling_coordinates(z, weights)
    if not len(y):
        return None
    whole = weights @ _log_normal(y, weights, size)
    starts = [max((threshold(line, weights) for line in directions @ y), key=lambda t: t[0])[1]]
    radii = squared_lengths(y)
    if weights @ radii**2 > 1.3 * len(y) * (len(y) + 2):  # a sharp core in a wide halo
        starts.append(radii < len(y))
    splits = []
    for start in starts:
        first = start * 1.0
        for _ in range(_EM_STEPS):
            halves = weights * first, weights * (1 - first)
            sizes = [effective_size(half) for half in halves]
            if min(sizes) < LEAST_POINTS:
                break
            a, b = (
                np.log(h.sum()) + _log_normal(y, h, n) for h, n in zip(halves, sizes, strict=True)
            )
            both = np.logaddexp(a, b)
            first = np.exp(a - both)
        else:
            chance = ((len(y) + 1) * (len(y) + 2) / 2 + len(z)) / size
            splits.append(_Split(float(weights @ both - whole) - chance, first))
    return max(splits, key=lambda split: split.gain, default=None)


def _splits_by_label(z: Array, labels: Sequence[Array], weights: Array) -> Iterator[_Split]:
    if not labels:
        return
    weights, parameters = weights / weights.sum(), len(z) * (len(z) + 3) / 2
    y = _whitened(z, weights)
    whole = _log_normal(y, weights, effective_size(weights))
    for label in labels:
        halves = [(side, part) for side in (label, ~label) if (part := weights[side]).size]
        sizes = [effective_size(part) for _, part in halves]
        if len(halves) == 2 and min(sizes) > LEAST_POINTS + len(y):
            gains = [
                part @ (_log_normal(y[:, side], part, size) - whole[side]) / part.sum()
                - parameters / size
                for (side, part), size in zip(halves, sizes, strict=True)
            ]
            # A small side counts for more than its share, or one fit would lose it for good.
            yield _Split(float(np.sqrt([part.sum() for _, part in halves]) @ gains), label * 1.0)


def _whitened(z: Array, weights: Array) -> Array:
    """The widest direction comes last."""
    centred = z - (z @ weights)[:, None]
    variances, axes = np.linalg.eigh((centred * weights) @ centred.T)
    wide = variances > 1e-14 * variances[-1]
    y: Array = (axes[:, wide] / np.sqrt(variances[wide])).T @ centred
    return y


def _telling_coordinates(z: Array, weights: Array) -> tuple[Array, Array]:
    """The points, whitened, in the few directions where they look least normal, and those."""
    y = _whitened(z, weights)
    if not len(y):
        return y, y
    _, by_kurtosis = np.linalg.eigh((y * (weights * squared_lengths(y))) @ y.T)
    skew = y @ (weights * squared_lengths(y))
    widest = np.eye(len(y))[::-1]
    directions = np.vstack([widest[:3], by_kurtosis.T[:2], skew / (np.linalg.norm(skew) or 1)])
    if len(y) <= _MOST_DIRECTIONS:
        return y, directions
    basis = np.linalg.qr(directions.T)[0]
    return basis.T @ y, directions @ basis


def threshold(line: Array, weights: Array) -> tuple[float, Array]:
    """The cut that explains most of the variance of a centred line (Otsu's), and how much."""
    order = np.argsort(line)
    below, moment = np.cumsum(weights[order])[:-1], np.cumsum((weights * line)[order])[:-1]
    explained = moment**2 / (below * (1 - below) + 1e-4)
    best = int(np.argmax(explained))
    return float(explained[best]), line <= line[order[best]]


def _log_normal(y: Array, weights: Array, size: float) -> Array:
    """The log density of each point, less a constant, under the normal that fits them best."""
    weights = weights / weights.sum()
    centred = y - (y @ weights)[:, None]
    covariance = (centred * weights) @ centred.T
    covariance += np.eye(len(y)) * (np.trace(covariance) / size**2 + 1e-9)
    root = np.linalg.cholesky(covariance)
    density: Array = -squared_lengths(np.linalg.inv(root) @ centred) / 2
    return density - float(np.log(np.diag(root)).sum())
