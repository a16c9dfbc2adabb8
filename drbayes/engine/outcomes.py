"""Draws with only a few outcomes that matter, which are narrowed by trying each."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.engine.nodes import Drawn, Fixed, Node
from drbayes.engine.spans import End, Span, middle
from drbayes.engine.tape import Tape
from drbayes.engine.thresholds import Threshold, thresholds_of
from drbayes.engine.truncated import log_mass

MOST_OPTIONS = 40


class Table(NamedTuple):
    """A row for each outcome, and a column for each lane or one for all."""

    points: Array
    log_masses: Array


class Values:
    """The values of a discrete draw."""

    reads: Sequence[Node] = ()

    def __init__(self, draw: Drawn, lo: float, hi: float) -> None:
        self._distribution, self._points = draw.distribution, np.arange(lo, hi + 1)[:, None]
        self.count = len(self._points)

    def table(self, values: Mapping[Node, End], parameters: Sequence[End]) -> Table:
        return Table(self._points, self._distribution.log_density(self._points, *parameters))


class Cells:
    """The stretches between the thresholds of a draw that is only ever compared."""

    def __init__(self, draw: Drawn, thresholds: Sequence[Threshold], span: Span) -> None:
        self._quantile, self._thresholds, self._span = draw.quantile, thresholds, span
        self.reads = [node for threshold in thresholds for node in threshold.reads]
        self.count = len(thresholds) + 1

    def edges(self, values: Mapping[Node, End]) -> Span:
        lo, hi = self._span
        cuts = np.broadcast_arrays([lo], *(each.at(values) for each in self._thresholds), [hi])
        edges = np.fmin(np.fmax(cuts, lo), hi)
        if self.count > 2:
            edges.sort(axis=0)
        return edges[:-1], edges[1:]

    def table(self, values: Mapping[Node, End], parameters: Sequence[End]) -> Table:
        lo, hi = self.edges(values)
        return Table(middle(lo, hi), log_mass(self._quantile, (lo, hi), parameters))


def options_of(tape: Tape, draw: Drawn) -> Values | Cells | None:
    spans = tape.domains.spans
    lo, hi = spans[draw]
    if draw.distribution.discrete:
        return Values(draw, lo, hi) if 0 < hi - lo < MOST_OPTIONS else None
    thresholds = thresholds_of(tape, draw)
    decided = [spans.get(threshold.way[0][0], (0, 1)) for threshold in thresholds]
    if all(low == high for low, high in decided) or len(thresholds) >= MOST_OPTIONS:
        return None
    # A comparison and its opposite change at the same place.
    distinct = {
        (frozenset(map(_identity, threshold.way[0][0].args)), threshold.way[1:]): threshold
        for threshold in thresholds
    }
    return Cells(draw, list(distinct.values()), (lo, hi))


def _identity(node: Node) -> Hashable:
    return node.value if isinstance(node, Fixed) else node


def normalised(log_masses: Array) -> tuple[Array, Array]:
    """Each column's shares, which are equal if it has no mass, and the log of its total."""
    top = log_masses.max(axis=0)
    shares = np.exp(log_masses - top)
    shares[:, ~(top > -np.inf)] = 1
    total = shares.sum(axis=0)
    return shares / total, np.fmax(top + np.log(total), -np.inf)


def pick(shares: Array, uniforms: Array) -> Array:
    """A row for each lane, in proportion to its column of `shares`."""
    if len(shares) == 2:
        return np.asarray(uniforms * (shares[0] + shares[1]) >= shares[0], np.intp)
    totals = np.cumsum(shares, axis=0)
    if shares.shape[1] == 1:
        return np.asarray(np.searchsorted(totals[:-1, 0], uniforms * totals[-1], side="right"))
    rows: Array = (totals[:-1] <= uniforms * totals[-1]).sum(axis=0)
    return rows


def at_rows(table: Array, rows: Array) -> Array:
    """Each lane's entry in its own row."""
    places = rows if table.shape[1] == 1 else rows * table.shape[1] + np.arange(rows.size)
    return np.asarray(table.take(places))
