"""Finding the modes of the target by Newton's method from many starts, all in one batch of lanes.

The curvature at each gives a normal approximation, Laplace's, for the pilot to start from.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.engine.drawing import Drawer
from drbayes.engine.meter import Meter
from drbayes.engine.mixture import Component
from drbayes.engine.outcomes import pick
from drbayes.engine.runner import Runner
from drbayes.engine.shapes import Bump, squared_lengths
from drbayes.engine.spans import End

_STEPS = np.array([0, *2.0 ** np.arange(-9, 4)])
"""The multiples of Newton's step to try."""
_MOST_ITERATIONS = 40
_MOST_NUMBERS = 4_000_000
_MOST_PEAKS = 48


class Landscape:
    """The log density of the target over some draws' scores. The others stay at their medians."""

    def __init__(
        self, runner: Runner, levels: Sequence[int], rng: np.random.Generator, meter: Meter
    ) -> None:
        self._runner, self.rng, self.meter = runner, rng, meter
        self._rank = {level: i for i, level in enumerate(levels)}
        self._z = self._luck = np.zeros(0)

    def heights(self, z: Array, luck: Array) -> Array:
        """Lanes with the same `luck`, a number in (0, 1), make the same discrete choices."""
        self._z, self._luck = z, luck
        run = self._runner.run(luck.size, self.rng, self.meter, self)
        heights: Array = run.log_weights - squared_lengths(z) / 2
        return np.fmax(heights, -np.inf)

    def scores(self, drawer: Drawer) -> Array:
        rank = self._rank.get(drawer.level)
        return np.zeros(self._luck.size) if rank is None else self._z[rank]

    def rows(self, drawer: Drawer, shares: Array, active: End) -> Array:
        return pick(shares, self._luck * (7 + 101 * drawer.level) % 1)


class _Peak(NamedTuple):
    log_mass: float
    bump: Bump


def find_peaks(landscape: Landscape, z: Array, weights: Array) -> tuple[list[Component], bool]:
    """Starts from these weighted points. Also says if there seem to be more peaks than it found."""
    count = int(np.clip(4000 / _Stencil(len(z)).size, 1 if len(z) > 40 else 4, 24))
    order = np.argsort(landscape.rng.standard_exponential(weights.size) / weights)
    order = order[: np.count_nonzero(weights)]
    peaks: list[_Peak] = []
    visits: list[int] = []
    for first in range(0, min(4 * count, order.size), count):
        for peak in sorted(_climb(landscape, z[:, order[first : first + count]].T), key=_lightness):
            near = (i for i, known in enumerate(peaks) if _are_one(known.bump, peak.bump))
            if (index := next(near, None)) is None:
                peaks.append(peak)
                visits.append(1)
            else:
                visits[index] += 1
        if not peaks:
            return [], False
        masses = np.array([peak.log_mass for peak in peaks])
        shares = np.exp(masses - np.logaddexp.reduce(masses))
        # As Good and Turing found, what was seen just once tells how much was never seen.
        sharp = [len(p.bump.scales) and _is_sharp(p.bump) for p in peaks]
        unseen = float(shares[(np.array(visits) == 1) & np.array(sharp, bool)].sum())
        if unseen < 0.05 or count == 1:
            break
    kept = [i for i in np.argsort(-shares)[:_MOST_PEAKS] if shares[i] > 1e-7]
    total = float(np.sqrt(shares[kept]).sum())
    components = [Component(math.sqrt(shares[i]) / total, peaks[i].bump) for i in kept]
    crowded = np.count_nonzero(shares > 0.1 * shares.max()) > 2
    return components, bool(crowded and (unseen > 0.2 or shares[kept].sum() < 0.99))


def _lightness(peak: _Peak) -> float:
    return -peak.log_mass


def _is_sharp(bump: Bump) -> bool:
    """A point on a ridge is not."""
    return bool(bump.scales.max() < 1.2)


def _are_one(a: Bump, b: Bump) -> bool:
    """Peaks at one place can differ in width, under different discrete choices."""
    wider = abs(np.log(a.scales).sum() - np.log(b.scales).sum())
    return bool(np.linalg.norm(a.whiten(b.mean[:, None])) < 3 and wider < 0.7 + len(a.mean) / 10)


class _Stencil:
    """The origin, a step each way along each axis, and a step along each pair of axes."""

    def __init__(self, dimensions: int) -> None:
        self.pairs = np.triu_indices(dimensions, 1)
        axes, none = np.arange(dimensions), np.full(dimensions, 2 * dimensions)
        self.first = np.concatenate([none[:1], axes, axes + dimensions, self.pairs[0]])
        self.second = np.concatenate([none[:1], none, none, self.pairs[1]])
        self.size = self.first.size

    def derivatives(
        self, landscape: Landscape, points: Array, steps: Array, luck: Array
    ) -> tuple[Array, Array]:
        """For each point, the gradient and the negated Hessian, in units of its `steps` (rows)."""
        count, d = points.shape
        moves = np.concatenate([steps, -steps, np.zeros((count, 1, d))], axis=1)
        heights = []
        for part in np.array_split(
            np.arange(self.size), 1 + count * d * self.size // _MOST_NUMBERS
        ):
            z = points[:, None] + moves[:, self.first[part]] + moves[:, self.second[part]]
            found = landscape.heights(z.reshape(-1, d).T.copy(), np.repeat(luck, part.size))
            heights.append(found.reshape(count, -1))
        centre, ahead, behind, both = np.split(np.hstack(heights), [1, d + 1, 2 * d + 1], axis=1)
        i, j = self.pairs
        curvature = np.zeros((count, d, d))
        curvature[:, i, j] = curvature[:, j, i] = ahead[:, i] + ahead[:, j] - both - centre
        curvature[:, range(d), range(d)] = 2 * centre - ahead - behind
        return (ahead - behind) / 2, curvature


def _climb(landscape: Landscape, points: Array) -> list[_Peak]:
    """Each climber measures in units of its last estimate of the peak's width."""
    count, d = points.shape
    stencil, luck, peaks = _Stencil(d), landscape.rng.random((count,)), list[_Peak]()
    widths, unit = np.tile(np.eye(d), (count, 1, 1)), 1e-4
    for iteration in range(_MOST_ITERATIONS):
        slope, curvature = stencil.derivatives(landscape, points, widths * unit, luck)
        smooth = np.isfinite(curvature).all(axis=(1, 2))
        points, widths, luck = points[smooth], widths[smooth], luck[smooth]
        if not len(points):
            break
        landscape.meter.spend(60, len(points) * d**2 * (1 + d / 50) / 3)
        values, axes = np.linalg.eigh(curvature[smooth] / unit**2)
        turn = axes.transpose(0, 2, 1) / np.sqrt(np.fmax(abs(values), 1e-4))[:, :, None]
        slope = (turn @ slope[smooth, :, None] / unit)[:, :, 0]
        widths, unit = turn @ widths, 0.02
        # Nothing is much wider than the prior.
        shrink = np.fmax(np.linalg.norm(widths, axis=2) / 1.5, 1)
        widths, slope = widths / shrink[:, :, None], slope / shrink
        trials = points[:, None] + _STEPS[:, None] * (slope[:, None] @ widths)
        heights = landscape.heights(trials.reshape(-1, d).T.copy(), np.repeat(luck, _STEPS.size))
        heights = heights.reshape(len(points), -1)
        best, height = heights.argmax(axis=1), heights.max(axis=1)
        points, gain = trials[range(len(points)), best], height - heights[:, 0]
        arrived = ~(gain > 0.03) & (iteration > 0)
        peaks += map(_peak, points[arrived], widths[arrived], height[arrived])
        # A climber that is far behind and slow is not worth waiting for.
        top = max([peak.log_mass for peak in peaks], default=-math.inf)
        going = ~arrived & (height + gain * (_MOST_ITERATIONS - iteration) > top - 20)
        points, widths, luck = points[going], widths[going], luck[going]
        if not len(points):
            break
    return [peak for peak in peaks if math.isfinite(peak.log_mass)]


def _peak(point: Array, widths: Array, height: float) -> _Peak:
    axes, scales, _ = np.linalg.svd(widths.T)
    scales = np.clip(scales, 1e-14, 1.5)
    kept = abs(scales - 1) > 0.02 if len(point) > 4 else slice(None)
    return _Peak(height + float(np.log(scales).sum()), Bump(point, axes[:, kept], scales[kept]))
