"""The picture of a guaranteed histogram. Importing this module loads matplotlib."""

from __future__ import annotations

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from arrows.numeric import Array
from drbayes.results import Samples
from drbayes.results.plots import finished


def plot_band(
    edges: Array, lower: Array, upper: Array, samples: Samples | ArrayLike | None
) -> Figure:
    shares = None if samples is None else _shares(edges, samples)
    shown = _finite(edges)
    figure = plt.figure(figsize=(7, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="value", ylabel="probability of the bin")
    axes.stairs(lower, shown, fill=True, color="C0", alpha=0.15, linewidth=0)
    axes.bar(
        shown[:-1],
        upper - lower,
        np.diff(shown),
        lower,
        align="edge",
        color="C0",
        edgecolor="C0",
        alpha=0.6,
        label="guaranteed bounds",
    )
    if shares is not None:
        middles, label = (shown[:-1] + shown[1:]) / 2, "samples, ± 2 standard errors"
        axes.errorbar(middles, shares[0], 2 * shares[1], fmt="k.", capsize=2, label=label)
    axes.use_sticky_edges = False
    axes.set_ylim(bottom=0)
    axes.legend()
    return finished(figure)


def _finite(edges: Array) -> Array:
    """A bin with no end is drawn as wide as the others are on average."""
    inner = edges[np.isfinite(edges)] if np.isfinite(edges).any() else np.zeros(1)
    width = np.ptp(inner) / (len(inner) - 1) if len(inner) > 1 else 1.0
    return np.asarray(np.clip(edges, inner[0] - width, inner[-1] + width))


def _shares(edges: Array, samples: Samples | ArrayLike) -> tuple[Array, Array]:
    """Each bin's share of the samples, and its standard error."""
    values = np.asarray(samples.values if isinstance(samples, Samples) else samples)
    if values.ndim != 1 or values.dtype.kind not in "biuf" or not len(values):
        raise TypeError("the samples must be single numbers, as those of the same model are")

    def within(x: Array, i: int) -> Array:
        is_last = i == len(edges) - 2
        return np.asarray((edges[i] <= x) & ((x < edges[i + 1]) | ((x == edges[-1]) & is_last)))

    bins = range(len(edges) - 1)
    if isinstance(samples, Samples):
        tests = [partial(within, i=i) for i in bins]
        return np.array(list(map(samples.mean, tests))), np.array(
            list(map(samples.mean_error, tests))
        )
    shares = np.array([within(values, i).mean() for i in bins])
    return shares, np.sqrt(shares * (1 - shares) / len(values))
