"""Proposals for a draw with a few outcomes: each outcome's probability times a learned factor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.engine.outcomes import at_rows, pick
from drbayes.engine.spans import End, is_array

_MOST_SCALINGS = 12


class Choice(NamedTuple):
    """What one draw offered each lane, what the lane took, and whether that mattered."""

    shares: Array
    rows: Array
    active: End


def choose_tilted(
    shares: Array, active: End, factors: Array, spread: Array | None, owner: Array, uniforms: Array
) -> tuple[Array, Array]:
    """Each lane's row, under its `owner` among several proposals, and the log gain of each of them.

    A proposal has a row of `factors`, and gives its share of `spread` evenly to what is possible.
    """
    totals, possible = factors @ shares, shares > 0
    if shares.shape[1] == 1:
        tilted = factors.T * shares / totals.T
        if spread is not None:
            tilted = (1 - spread) * tilted + spread * possible / possible.sum()
        own = tilted.take(owner, axis=1)
    else:
        own = factors.T.take(owner, axis=1) * shares
        if spread is not None:
            even = spread.take(owner)
            own = (1 - even) * own / own.sum(axis=0) + even * possible / possible.sum(axis=0)
    everywhere = not is_array(active) or active.all()
    rows = pick(own if everywhere else np.where(active, own, shares), uniforms)
    if shares.shape[1] == 1:
        gains = np.log(tilted / shares).T.take(rows, axis=1)
    else:
        gains = factors.take(rows, axis=1) / totals
        if spread is not None:
            flat = 1 / (possible.sum(axis=0) * at_rows(shares, rows))
            gains = (1 - spread[:, None]) * gains + spread[:, None] * flat
        np.log(gains, out=gains)
    return rows, gains if everywhere else np.where(active, gains, 0.0)


def log_gains(choice: Choice, factors: Array) -> Array:
    """How much likelier these factors make what each lane chose."""
    gains: Array = np.log(factors[choice.rows] / (factors @ choice.shares)) * choice.active
    return gains


class Tilt(NamedTuple):
    log_factors: Array
    surprise: float
    """Twice the log likelihood ratio against no tilt. Chance alone gives about `freedom`."""
    freedom: int


def fit_tilt(choice: Choice, weights: Array, start: Array | None = None) -> Tilt:
    """By iterative scaling, from `start` or 1. `weights` sum to the effective number of lanes."""
    shares, rows, active = choice
    if start is not None:
        shares = shares * start[:, None] / (start @ shares)
    weights = weights * active
    if shares.shape[1] > 1:
        kept = np.flatnonzero(weights > 1e-6 * weights.max(initial=0))
        shares, rows, weights = shares[:, kept], rows[kept], weights[kept]
    seen, total = np.bincount(rows, weights, len(shares)), weights.sum()
    if not total > 1e-12:
        return Tilt(np.zeros(len(shares)), 0.0, 0)
    exposure = np.array([total]) if shares.shape[1] == 1 else weights
    # About one imagined lane goes by the shares as they are, so that no outcome is ruled out.
    # An outcome that few lanes were offered says little by its absence, and keeps its share.
    plain = shares @ exposure
    imagined = plain / np.minimum(total, 1 + len(shares) * plain)
    wanted = (seen + imagined) * total / (total + imagined.sum())
    factors = np.ones(len(shares))
    for _ in range(1 if shares.shape[1] == 1 else _MOST_SCALINGS):
        expected = factors * (shares @ (exposure / (factors @ shares)))
        change = np.where((expected > 0) & (wanted > 0), wanted / expected, 1.0)
        factors = np.clip(factors * change, 1e-100, 1e100)
        if np.all(abs(change - 1) < 0.01):
            break
    surprise = 2 * float(seen @ np.log(factors) - exposure @ np.log(factors @ shares))
    return Tilt(np.log(factors), max(surprise, 0.0), int((plain > 0).sum()) - 1)


def joined(choices: Sequence[Choice], kept: Array) -> Choice:
    """Several choices end to end, as one; and of that, only the lanes at these places."""
    rows, shares = np.concatenate([choice.rows for choice in choices]), choices[0].shares
    active: End = np.True_
    if any(choice.active is not np.True_ for choice in choices):
        active = np.concatenate([np.broadcast_to(c.active, c.rows.shape) for c in choices])[kept]
    distinct = {id(choice.shares): choice.shares for choice in choices}.values()
    if shares.shape[1] > 1 or not all(np.array_equal(other, shares) for other in distinct):
        wide = [np.broadcast_to(c.shares, (len(shares), c.rows.size)) for c in choices]
        shares = np.concatenate(wide, axis=1)[:, kept]
    return Choice(shares, rows[kept], active)


def fit_kin(choices: Sequence[Choice], counts: Array) -> list[Array]:
    """Factors for draws from one place in the source: what they share, then how each differs."""
    common = None
    if len(choices) > 3:
        (lanes,) = (counts > 1e-3 * counts.max()).nonzero()
        kept = (lanes + counts.size * np.arange(len(choices))[:, None]).ravel()
        (common,) = shrunk([fit_tilt(joined(choices, kept), np.tile(counts[lanes], len(choices)))])
    own = shrunk([fit_tilt(choice, counts, common) for choice in choices])
    return own if common is None else [common * factors for factors in own]


def shrunk(tilts: list[Tilt]) -> list[Array]:
    """The factors, with those that look like noise drawn towards 1, as James and Stein do."""
    faint = [tilt.surprise < 6 * tilt.freedom + 6 for tilt in tilts]
    surprise = sum(tilt.surprise for tilt, weak in zip(tilts, faint, strict=True) if weak)
    freedom = sum(tilt.freedom for tilt, weak in zip(tilts, faint, strict=True) if weak)
    kept = max(0.0, 1 - freedom / surprise) if surprise else 0.0
    pairs = zip(tilts, faint, strict=True)
    return [np.exp(tilt.log_factors * (kept if weak else 1)) for tilt, weak in pairs]
