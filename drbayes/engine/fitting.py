"""Fitting a mixture's components to weighted lanes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.engine.clusters import clusters, effective_size
from drbayes.engine.habits import by_habit, residuals
from drbayes.engine.meter import Meter
from drbayes.engine.mixture import Component
from drbayes.engine.shapes import Bump, Leap, Shape
from drbayes.engine.tilts import Choice, fit_kin, log_gains

MOST_CORRELATED = 400
"""With more scores than this, their correlations are not learned."""
_MOST_COMPONENTS = 64
_FAR = 3.0
_EVEN_SHARE = 0.1
"""What the components share equally, so that a small mode is not lost by chance."""


def tempered(log_weights: Array, size: float) -> tuple[Array, float]:
    """The weights to the greatest power, up to 1, that leaves `size` effective lanes. And that."""
    logs = log_weights - log_weights.max()
    alive = logs > -np.inf
    size = min(size, 0.6 * alive.sum())
    if effective_size(np.exp(logs)) >= size:
        return np.exp(logs), 1.0
    living, low, high = logs[alive], -80.0, 0.0
    for _ in range(12):
        middle = (low + high) / 2
        enough = effective_size(np.exp(living * math.exp(middle))) >= size
        low, high = (middle, high) if enough else (low, middle)
    return np.exp(logs * math.exp(low)), math.exp(low)


class Kin(NamedTuple):
    """Draws from one place in the source are often alike, and then can be learned together."""

    scores: Sequence[Array] = ()
    """Groups of rows."""
    choices: Sequence[Sequence[int]] = ()
    """Groups of levels, which cover them all."""


def fit_components(
    z: Array,
    choices: Mapping[int, Choice],
    kin: Kin,
    weights: Array,
    before: Sequence[Component],
    least_gain: float,
    meter: Meter,
) -> list[Component]:
    """Their shares sum to 1."""

    def counted(part: Array) -> Array:
        return part * (effective_size(part) / float(part.sum()))

    def tilts(part: Array) -> dict[int, Array]:
        meter.spend(40 * len(choices), len(part))
        factors: dict[int, Array] = {}
        for levels in kin.choices:
            fitted = fit_kin([choices[level] for level in levels], counted(part))
            factors.update(zip(levels, fitted, strict=True))
        return factors

    def explain(part: Array) -> Array:
        gains = [log_gains(choices[level], factors) for level, factors in tilts(part).items()]
        return np.asarray(np.sum(gains, axis=0))

    total, (leaps, weights) = float(weights.sum()), _leaps(z, weights, kin.scores)
    most = min(_MOST_COMPONENTS, 2 * len(before) + 4) if len(z) <= MOST_CORRELATED else 1
    labels = [c.rows == row for c in choices.values() for row in range(1, len(c.shares))]
    parts = []
    if weights.sum() > 1e-3 * total:
        parts = clusters(z, labels * (len(labels) <= 24), weights, most, least_gain, meter)
    if len(choices) > 1 and len(parts) < 3:
        features = [residuals(choice) for choice in choices.values()]
        parts = [piece for part in parts for piece in by_habit(features, part, explain)]
    known = [c.shape for c in before if isinstance(c.shape, Bump)]
    shapes: list[tuple[Shape, Array]] = [*leaps]
    for part in parts:
        bump = _fit_bump(z, counted(part), known, kin.scores, meter)
        # Pieces of a curved ridge end where the lanes do, and the ridge does not.
        wider = 1 + 1.4 / max(len(z) + 1, 4) * (len(parts) > 1)
        shapes.append((replace(bump, scales=bump.scales * wider), part))
    even = _EVEN_SHARE / len(shapes)
    return [
        Component((1 - _EVEN_SHARE) * part.sum() / total + even, shape, tilts(part))
        for shape, part in shapes
    ]


def _leaps(
    z: Array, weights: Array, kin: Sequence[Array]
) -> tuple[list[tuple[Leap, Array]], Array]:
    """Each with the weights that it accounts for, and the weights that are left."""
    found, total = [], weights.sum()
    for rows, sign in itertools.product(kin, (1, -1)):
        far = sign * z[rows] > _FAR
        part = weights * (far.sum(axis=0) == 1)
        if part.sum() < 0.05 * total or (size := effective_size(part)) < 3:
            continue
        shares, others = part / part.sum(), z.copy()
        others[rows] *= ~far
        leap = (z[rows] * far).sum(axis=0)
        mean = float(leap @ shares)
        ordinary = np.mean((others @ shares) ** 2) < 0.1 + 3 / size
        if ordinary and np.min(others**2 @ shares) > 0.1 and abs(mean) > _FAR + 0.5:
            deviation = math.sqrt((leap - mean) ** 2 @ shares + 0.3 / size)
            found.append((Leap(rows, mean, deviation), part))
            weights = weights - part
    return found, weights


def _fit_bump(
    z: Array, counts: Array, known: Sequence[Bump], kin: Sequence[Array], meter: Meter
) -> Bump:
    """The prior or a known bump, changed only as far as the evidence goes beyond noise."""
    dimensions, size = len(z), float(counts.sum())
    standard = Bump.standard(dimensions)
    if not dimensions:
        return standard
    members = np.flatnonzero(counts > 1e-4 * counts.max())
    z, weights = z[:, members], counts[members] / counts[members].sum()
    correlated = dimensions <= MOST_CORRELATED
    meter.spend(150, members.size * dimensions * (1 + correlated * dimensions / 30) / 15)
    mean = z @ weights
    starts = [standard]
    if known and correlated:
        starts.append(min(known, key=lambda b: float(np.sum(b.whiten(mean[:, None]) ** 2))))
    fits = [_corrected(start, z, weights, size, kin) for start in starts]
    return min(fits, key=lambda fit: fit[1])[0]


def _corrected(
    start: Bump, z: Array, weights: Array, size: float, kin: Sequence[Array]
) -> tuple[Bump, int]:
    """Also how much had to change."""
    dimensions, y = len(z), start.whiten(z)
    shift = y @ weights
    centred = y - shift[:, None]
    common, spreads = _what_kin_share(shift, centred**2 @ weights, size, kin)
    shift, centred = (shift - common) / spreads, centred / spreads[:, None]
    changes = int((shift**2 * size > 9).sum())
    if dimensions > MOST_CORRELATED:
        return Bump(common + spreads * _denoised(shift, size), start.axes, spreads), changes
    variances, axes = np.linalg.eigh((centred * weights) @ centred.T)
    # Chance alone spreads the variances this far (Marchenko and Pastur).
    noise = math.sqrt(dimensions / size)
    too_wide, too_narrow = variances > (1 + noise) ** 2, variances < max(1 - noise, 0) ** 2
    changed = too_wide | too_narrow
    scales = np.sqrt(np.fmax(variances, 1e-12 * variances[-1] + 1e-30))
    scales[too_narrow] *= 1 + min(noise, 1.0)
    scales[~changed] = 1.0
    turned = axes.T @ shift
    turned[~changed] = 0
    shift = common + spreads * (axes @ turned + _denoised(shift - axes @ turned, size))
    axes, scales, _ = np.linalg.svd(start.stretch(spreads[:, None] * axes * scales))
    scales = np.fmax(scales, 1e-14)
    kept = abs(scales - 1) > 0.01 if dimensions > 4 else slice(None)
    mean = start.mean + start.stretch(shift[:, None])[:, 0]
    return Bump(mean, axes[:, kept], scales[kept]), changes + 3 * int(changed.sum())


def _what_kin_share(
    means: Array, variances: Array, size: float, kin: Sequence[Array]
) -> tuple[Array, Array]:
    """For each score, its group's mean and standard deviation, where the members agree on them."""
    common, spreads = np.zeros(means.size), np.ones(means.size)
    for rows in kin:
        count, logs = rows.size * size, np.log(variances[rows] + 1e-300)
        if (mean := means[rows].mean()) ** 2 * count > 4:
            common[rows] = mean
        if logs.mean() ** 2 * count > 18 and logs.var() * size < 10 and size > 10:
            spreads[rows] = math.sqrt(variances[rows].mean() * size / (size - 1))
    return common, spreads


def _denoised(shift: Array, size: float) -> Array:
    """James and Stein's estimate, for the coordinates that do not stand out."""
    faint = shift**2 * size < 12
    noise = (faint.sum() - 2) / (size * float(shift[faint] @ shift[faint]) + 1e-300)
    return np.where(faint, shift * np.clip(1 - noise, 0, 1), shift)
