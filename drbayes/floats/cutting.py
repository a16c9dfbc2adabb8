"""Cutting boxes of doubles. A box's ends are `ordinal`s, so its pieces share no double."""

from __future__ import annotations

import numpy as np

from arrows.numeric import Array
from sets.rounding import quietly

_LOG_OF_INFINITY = 100.0
_FEW_DOUBLES = 2**20
"""In a shorter side the doubles are all but evenly spaced."""
_WORTH_A_CUT = 0.05
"""The share of a bound's excess that a cut must remove to be chosen for it."""
_CLEARER = 0.02
"""Likewise, the share of the vagueness."""


def ordinal(x: Array) -> Array:
    """Each double's place among the doubles. Halving in this order finds every scale."""
    size = np.abs(x).view(np.int64)
    return np.where(x < 0, -size, size)


def double(place: Array) -> Array:
    signed: Array = np.copysign(np.abs(place).view(np.float64), place)
    return signed


@quietly
def cuts(low: Array, high: Array, pieces: int, evenly: bool) -> tuple[Array, Array, Array]:
    """The pieces' ends, by [input, cut input, box, piece], and which pieces repeat another.

    They have equal lengths if `evenly`, and otherwise equal numbers of doubles.
    """
    low, high = low[..., np.newaxis], high[..., np.newaxis]
    # Unsigned, since the doubles are too many for a signed count. Sums wrap back into range.
    size = (high - low).astype(np.uint64) + np.uint64(1)
    steps, parts = np.arange(pieces + 1, dtype=np.uint64), np.uint64(pieces)
    edges = low + (size // parts * steps + size % parts * steps // parts).astype(np.int64)
    if evenly:
        shares = steps[1:-1] / pieces
        inner = ordinal(double(low) * (1 - shares) + double(high) * shares)
        inner = np.sort(np.clip(inner, low + 1, high), axis=-1)
        edges[..., 1:-1] = np.where(size > _FEW_DOUBLES, inner, edges[..., 1:-1])
    starts, ends = edges[..., :-1], edges[..., 1:] - 1
    is_cut = np.eye(len(low), dtype=bool)[:, :, np.newaxis, np.newaxis]
    lows = np.where(is_cut, starts, low[:, np.newaxis])
    highs = np.where(is_cut, np.maximum(starts, ends), high[:, np.newaxis])
    return lows, highs, ends < starts


@quietly
def best_cuts(before: Array, after: Array, vagueness: Array, widths: Array, goal: float) -> Array:
    """For each box, the input whose cut most lowers the bound, or else the vagueness or width."""

    def excess(errors: Array) -> Array:
        logs: Array = np.nan_to_num(np.clip(np.log(errors / goal), 0, _LOG_OF_INFINITY))
        return logs

    def preferring(gains: Array, enough: Array, otherwise: Array) -> Array:
        helps = (gains > enough) & (widths > 0)
        return np.where(helps.any(axis=0), (gains * helps).argmax(axis=0), otherwise)

    left = vagueness.mean(axis=-1)
    clearest = preferring(
        left.max(axis=0) - left, _CLEARER * left.max(axis=0), widths.argmax(axis=0)
    )
    return preferring(
        excess(before) - excess(after).mean(axis=-1), _WORTH_A_CUT * excess(before), clearest
    )
