"""Fitting a mixture's components to weighted lanes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from arrows.numeric import Array
from drbayes.engine.clusters import clusters, effective_size
from drbayes.engine.habits import by_habit, residuals
from drbayes.engine.meter import Meter
from drbayes.engine.mixture import Component
from drbayes.engine.shapes import Bump
from drbayes.engine.tilts import Choice, fit_tilt, log_gains, shrunk

MOST_CORRELATED = 400
"""With more scores than this, only their means are learned."""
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


def fit_components(
    z: Array,
    choices: Mapping[int, Choice],
    weights: Array,
    before: Sequence[Component],
    most: int,
    least_gain: float,
    meter: Meter,
) -> list[Component]:
    """Their shares sum to 1."""

    def tilts(part: Array) -> dict[int, Array]:
        meter.spend(30 * len(choices), len(part))
        counts = part * (effective_size(part) / part.sum())
        factors = shrunk([fit_tilt(choice, counts) for choice in choices.values()])
        return dict(zip(choices, factors, strict=True))

    def explain(part: Array) -> Array:
        gains = [log_gains(choices[level], factors) for level, factors in tilts(part).items()]
        return np.asarray(np.sum(gains, axis=0))

    parts = clusters(z, weights, most if len(z) <= MOST_CORRELATED else 1, least_gain, meter)
    if len(choices) > 1 and len(parts) < 3:
        features = [residuals(choice) for choice in choices.values()]
        parts = [piece for part in parts for piece in by_habit(features, part, explain)]
    known = [c.shape for c in before if isinstance(c.shape, Bump)]
    components = []
    for part in parts:
        share = (1 - _EVEN_SHARE) * part.sum() / weights.sum() + _EVEN_SHARE / len(parts)
        bump = _fit_bump(z, part * (effective_size(part) / part.sum()), known, meter)
        components.append(Component(share, bump, tilts(part)))
    return components


def _fit_bump(z: Array, counts: Array, known: Sequence[Bump], meter: Meter) -> Bump:
    """The prior or a known bump, changed only as far as the evidence goes beyond noise."""
    dimensions, size = len(z), float(counts.sum())
    standard = Bump.standard(dimensions)
    if not dimensions:
        return standard
    members = np.flatnonzero(counts > 1e-4 * counts.max())
    z, weights = z[:, members], counts[members] / counts[members].sum()
    meter.spend(150, members.size * dimensions * (1 + min(dimensions, MOST_CORRELATED) / 30) / 15)
    mean = z @ weights
    starts = [standard]
    if known:
        starts.append(min(known, key=lambda b: float(np.sum(b.whiten(mean[:, None]) ** 2))))
    fits = [_corrected(start, z, weights, size) for start in starts]
    return min(fits, key=lambda fit: fit[1])[0]


def _corrected(start: Bump, z: Array, weights: Array, size: float) -> tuple[Bump, int]:
    """Also how many directions had to change."""
    dimensions, y = len(z), start.whiten(z)
    shift = y @ weights
    centred = y - shift[:, None]
    changes = int((shift**2 * size > 9).sum())
    if dimensions > MOST_CORRELATED:
        return Bump(start.mean + _denoised(shift, size), start.axes, start.scales), changes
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
    shift = axes @ turned + _denoised(shift - axes @ turned, size)
    axes, scales, _ = np.linalg.svd(start.stretch(axes * scales))
    scales = np.fmax(scales, 1e-14)
    kept = abs(scales - 1) > 0.01 if dimensions > 4 else slice(None)
    mean = start.mean + start.stretch(shift[:, None])[:, 0]
    return Bump(mean, axes[:, kept], scales[kept]), changes + 3 * int(changed.sum())


def _denoised(shift: Array, size: float) -> Array:
    """James and Stein's estimate, for the coordinates that do not stand out."""
    faint = shift**2 * size < 12
    noise = (faint.sum() - 2) / (size * float(shift[faint] @ shift[faint]) + 1e-300)
    return np.where(faint, shift * np.clip(1 - noise, 0, 1), shift)
