"""Importance weights, which are held as logarithms."""

from __future__ import annotations

import math

import numpy as np

from arrows.numeric import Array


def log_mean(log_weights: Array) -> float:
    top = float(log_weights.max(initial=-np.inf))
    return top + math.log(np.exp(log_weights - top).mean()) if top > -math.inf else top


def log_total(log_weights: object) -> float:
    return float(np.logaddexp.reduce(np.asarray(log_weights, float), initial=-np.inf))


def effective_size(log_weights: Array) -> float:
    """Kish's."""
    top = log_weights.max(initial=-np.inf)
    if top == -np.inf:
        return 0.0
    weights = np.exp(log_weights - top)
    return float(weights.sum() ** 2 / np.square(weights).sum())


def resampled(log_weights: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Systematic resampling of each row: `count` places in the flat array, and its log mean.

    A row with no weight gives arbitrary places of its own.
    """
    rows, size = log_weights.shape
    top = log_weights.max(axis=1, keepdims=True)
    edges = np.exp(np.where(top > -np.inf, log_weights - top, 0.0)).cumsum(axis=1)
    totals = edges[:, -1:]
    points = (np.arange(count) + 1 - rng.random((rows, 1))) / count * totals
    places = [np.searchsorted(*row).clip(max=size - 1) for row in zip(edges, points, strict=True)]
    return np.array(places) + size * np.arange(rows)[:, None], (top + np.log(totals / size))[:, 0]


def pareto_k(weights: Array) -> float:
    """The shape of the weights' upper tail, by Zhang and Stephens' estimator (2009)."""
    count = int(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    tail = np.sort(np.partition(weights, -count - 1)[-count - 1 :])
    excess = tail[1:] - tail[0]
    excess = excess[excess > 1e-9 * tail[-1]]
    if len(excess) < 5:
        return 0.0
    grid = 30 + math.isqrt(len(excess))
    steps = 1 - np.sqrt(grid / (np.arange(grid) + 0.5))
    thetas = 1 / excess[-1] + steps / (3 * excess[len(excess) // 4])
    shapes = np.log1p(-thetas[:, None] * excess).mean(axis=1)
    likelihood = len(excess) * (np.log(-thetas / shapes) - shapes - 1)
    posterior = np.exp(likelihood - likelihood.max())
    return float(np.log1p(-(posterior @ thetas / posterior.sum()) * excess).mean())
