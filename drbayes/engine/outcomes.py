"""Draws with only a few outcomes that matter, which are narrowed by trying each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import LE, LT
from arrows.primitives.uniform import UNIT
from drbayes.engine.nodes import Computed, Drawn, Fixed, Node
from drbayes.engine.spans import End
from drbayes.engine.tape import Tape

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
    """The stretches between the thresholds of a `random()` that is only ever compared."""

    def __init__(self, thresholds: Sequence[Node], lo: float, hi: float) -> None:
        self.reads, self._ends = thresholds, (lo, hi)
        self.count = len(thresholds) + 1

    def table(self, values: Mapping[Node, End], parameters: Sequence[End]) -> Table:
        lo, hi = self._ends
        cuts = np.broadcast_arrays([lo], *(values[node] for node in self.reads), [hi])
        edges = np.clip(cuts, lo, hi)
        if len(self.reads) > 1:
            edges.sort(axis=0)
        return Table((edges[:-1] + edges[1:]) / 2, np.log(edges[1:] - edges[:-1]))


def options_of(tape: Tape, draw: Drawn) -> Values | Cells | None:
    lo, hi = tape.domains.spans[draw]
    if draw.distribution.discrete:
        return Values(draw, lo, hi) if 0 < hi - lo < MOST_OPTIONS else None
    users = tape.users[draw]
    if draw.quantile is not UNIT or not 0 < len(users) < MOST_OPTIONS:
        return None
    if not all(isinstance(user, Computed) and user.op in (LT, LE) for user in users):
        return None
    thresholds = [arg for user in users for arg in user.args if arg is not draw]
    if any(tape.level[node] > tape.level[draw] - 1 for node in thresholds):
        return None
    distinct = {node.value if isinstance(node, Fixed) else node: node for node in thresholds}
    inside = [n for n in distinct.values() if not isinstance(n, Fixed) or lo < n.value < hi]
    return Cells(inside, lo, hi) if inside else None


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
