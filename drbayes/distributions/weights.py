"""The weights of a categorical distribution, as the rows of an array with a batch in each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np

from arrows.numeric import Array
from drbayes.distributions.batches import Reals


def stack(rows: Sequence[Reals]) -> Array:
    """The rows as one array, broadcast along all its axes but the first."""
    if all(isinstance(row, float) for row in rows):
        return np.array(rows)
    return np.array(np.broadcast_arrays(*rows), dtype=np.float64)


def between(lo: Reals, hi: Reals, weights: Sequence[Reals]) -> list[Array]:
    """The weights, with 0 for those whose index is not from `lo` to `hi`."""
    return [np.multiply(w, (lo <= k) & (k <= hi)) for k, w in enumerate(weights)]


def running_totals(weights: Sequence[Reals]) -> tuple[Array, Array]:
    """For each i from 0 to their number, the sum of the first i weights, and of the others."""
    return stack([0.0, *weights]).cumsum(0), stack([*weights, 0.0])[::-1].cumsum(0)[::-1]


def pick(rows: Array, index: Reals) -> Array:
    """In each lane, the entry of the row nearest to that lane's `index`."""
    at = np.fmin(np.fmax(index, 0), len(rows) - 1).astype(np.intp)
    return np.asarray(rows[(at, *np.indices(rows.shape[1:], sparse=True))])


def count_below(rows: Array, x: Reals, side: Literal["left", "right"]) -> Array:
    """`searchsorted`, where each lane may have increasing rows of its own."""
    if rows.ndim == 1:
        return np.asarray(np.searchsorted(rows, x, side))
    return np.asarray(sum(row < x if side == "left" else row <= x for row in rows))
