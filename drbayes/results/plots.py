"""Pictures of weighted samples and of covers. Importing this module loads matplotlib."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import islice

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from arrows.numeric import Array
from drbayes.results import weighted
from drbayes.results.categories import categories
from drbayes.results.report import QUANTILES, shortened
from drbayes.results.variables import Variable

MOST_PAIRED = 5
MOST_PANELS = 20
MOST_BARS = 60
MOST_CATEGORIES = 12


def plot(variables: Sequence[Variable], weights: Array) -> Figure:
    figure = plt.figure(layout="constrained")
    columns = {name: x for variable in variables for name, x in variable.columns.items()}
    if 1 < len(columns) <= MOST_PAIRED and all(x.dtype != object for x in columns.values()):
        plot_pairs(figure, columns, weights)
    else:
        plot_each(figure, variables, weights)
    for axes in figure.axes:
        # A user's strings are text, even those with two dollar signs.
        axes.xaxis.label.set_parse_math(False)
        axes.yaxis.label.set_parse_math(False)
    return finished(figure)


def plot_boxes(
    corners: Sequence[Sequence[tuple[float, float]]], x_label: str, y_label: str, title: str
) -> Figure:
    """Boxes in the unit square, each given by its ends along x and along y."""
    figure = plt.figure(figsize=(5.5, 5.5), layout="constrained")
    axes = figure.add_subplot(aspect="equal")
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel=x_label, ylabel=y_label, title=title)
    outlines = [[(x0, y0), (x1, y0), (x1, y1), (x0, y1)] for (x0, x1), (y0, y1) in corners]
    axes.add_collection(PolyCollection(outlines, edgecolor="navy", linewidth=0.5, alpha=0.5))
    return finished(figure)


def finished(figure: Figure) -> Figure:
    if plt.get_backend().endswith("inline"):
        # A notebook shows open figures at the end of a cell. It asks for this when it shows the
        # figure as the cell's result, which must not make it appear twice.
        vars(figure)["_repr_html_"] = partial(plt.close, figure)
    return figure


def plot_each(figure: Figure, variables: Sequence[Variable], weights: Array) -> None:
    panels: list[Callable[[Axes], None]] = []
    for variable in variables:
        if len(variable.columns) > MOST_PAIRED:
            panels.append(partial(intervals, variable=variable, weights=weights))
        else:
            each = variable.columns.items()
            panels += [partial(marginal, name=name, x=x, weights=weights) for name, x in each]
    if len(panels) > MOST_PANELS:
        figure.suptitle(f"the first {MOST_PANELS} of {len(panels):,} fields")
    count = min(len(panels), MOST_PANELS)
    across = min(count, 4)
    down = -(-count // across)
    figure.set_size_inches((6, 4) if count == 1 else (3.2 * across, 2.6 * down))
    for i, draw in enumerate(panels[:count]):
        draw(figure.add_subplot(down, across, i + 1))


def intervals(axes: Axes, variable: Variable, weights: Array) -> None:
    """Each item of an array against its position: the median and 90% of the weight."""
    columns = list(variable.columns.values())
    positions = np.arange(len(columns))
    if all(x.dtype == bool for x in columns):
        axes.bar(positions, [weighted.mean(x, weights) for x in columns])
        axes.set_ylabel(f"P({variable.name})")
    else:
        low, middle, high = np.transpose(
            [weighted.quantile(x, weights, QUANTILES) for x in columns]
        )
        axes.vlines(positions, low, high, alpha=0.5)
        axes.plot(positions, middle, ".")
        axes.set_ylabel(f"{variable.name} (median, 90%)")
    axes.set_xlabel("index" if len(variable.shape) == 1 else f"flat index in {variable.shape}")
    mark(axes.xaxis, positions)


def plot_pairs(figure: Figure, columns: Mapping[str, Array], weights: Array) -> None:
    count = len(columns)
    figure.set_size_inches(1.5 + 2.2 * count, 1.5 + 2.2 * count)
    for row, (y_name, y) in enumerate(columns.items()):
        for column, (x_name, x) in enumerate(islice(columns.items(), row)):
            axes = figure.add_subplot(count, count, row * count + column + 1)
            x_edges, y_edges = edges(x, weights), edges(y, weights)
            mass, *_ = np.histogram2d(x * 1.0, y * 1.0, (x_edges, y_edges), weights=weights)
            axes.pcolormesh(x_edges, y_edges, mass.T, cmap="Blues", vmin=0)
            axes.set(xlabel=x_name, ylabel=y_name)
            mark(axes.xaxis, x)
            mark(axes.yaxis, y)
        marginal(figure.add_subplot(count, count, row * (count + 1) + 1), y_name, y, weights)


def marginal(axes: Axes, name: str, x: Array, weights: Array) -> None:
    if x.dtype == object:
        shares, _ = categories(x, weights)
        labels, heights, _ = zip(*shares[:MOST_CATEGORIES], strict=True)
        axes.barh(range(len(labels)), heights)
        axes.set_yticks(range(len(labels)), list(map(shortened, labels)), parse_math=False)
        axes.invert_yaxis()
        hidden = f" (the commonest {len(labels)} of {len(shares):,})" * (len(shares) > len(labels))
        axes.set(xlabel="probability", ylabel=name + hidden)
        return
    bins = edges(x, weights)
    mass, _ = np.histogram(x * 1.0, bins, weights=weights)
    distinct, counts = np.unique(x[:10_000], return_counts=True)
    if x.dtype.kind != "f" and bins[1] - bins[0] == 1:
        axes.bar(bins[:-1] + 0.5, mass)
        axes.set_ylabel("probability")
    elif len(distinct) <= min(MOST_BARS, len(x) / 10) and np.isin(x, distinct).all():
        masses = np.bincount(np.searchsorted(distinct, x), weights)
        axes.bar(distinct, masses, 0.8 * min(np.diff(distinct), default=1.0))
        axes.set_ylabel("probability")
    else:
        # An atom has no density, and as a bin it would flatten all the others.
        atoms = distinct[np.isfinite(distinct) & (counts > max(10, counts.sum() / 20))]
        spread, _ = np.histogram(x * 1.0, bins, weights=weights * ~np.isin(x, atoms))
        axes.stairs(spread / np.diff(bins), bins, fill=True)
        for atom in atoms:
            share = weights[x == atom].sum()
            axes.axvline(atom, color="tab:red", label=f"P({atom:.4g}) = {share:.3f}")
        if len(atoms):
            axes.legend()
        axes.set_ylabel("density")
    hidden_mass = 1 - mass.sum()
    axes.set_xlabel(f"{name} ({hidden_mass:.1%} off the axis)" if hidden_mass > 0.005 else name)
    mark(axes.xaxis, x)


def edges(x: Array, weights: Array) -> Array:
    """Bins over the bulk of the weight, so that a heavy tail does not squeeze it into one."""
    finite = np.isfinite(x)
    if not finite.any():
        return np.array([-0.5, 0.5])
    shares = (0.0005, 0.1, 0.9, 0.9995)
    low, lower, upper, high = weighted.quantile(x[finite] * 1.0, weights[finite], shares)
    if upper > lower:
        low, high = max(low, lower - 3 * (upper - lower)), min(high, upper + 3 * (upper - lower))
    if x.dtype.kind != "f" and max(-low, high) < 2**50:
        width = np.ceil((high - low + 1) / MOST_BARS)
        return np.arange(low - 0.5, high + width, width)
    margin = max(abs(low) * 1e-12, 0.5 * (low == high))
    count = int(np.clip(np.sqrt(weighted.effective_size(weights)) / 2, 10, MOST_BARS))
    return np.linspace(low - margin, high + margin, count + 1)


def mark(axis: Axis, x: Array) -> None:
    if x.dtype == bool:
        axis.set_ticks([0, 1], ["False", "True"])
    elif x.dtype.kind != "f":
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
