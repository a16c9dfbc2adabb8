"""Laplace's approximation: the modes of a smooth posterior, by Newton's method from many starts."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from arrows.numeric import Array
from drbayes.budget import CALL, SECOND
from drbayes.sampler.methods.annealing.moves import Hamiltonian
from drbayes.sampler.methods.annealing.tempering import POSTERIOR, Target
from drbayes.sampler.methods.fitting import MOST_CORRELATED, fit_by_scores
from drbayes.sampler.methods.proposals import FEW_ROWS, Ellipsoid, Mixture, overdispersed

_FEWEST_STARTS, _MOST_STARTS = 4, 24
"""Two modes need four starts to be found twice each."""
_STARTS_FOR_A_FAR_ONE, _TRIED_FOR_EACH = 3, 500
"""A far start is the likeliest of so many wide draws, which cost about as much as its climb."""
_WORK = 0.2 * SECOND
"""More than the fewest starts are made only within this."""
_WARMING_CHAINS, _WARMING_WINDOWS, _MOVES_IN_A_WINDOW = 64, 8, 3
"""The metric is refitted after each window, and a few windows leave the mode behind."""
_USUAL_ITERATIONS, _MOST_ITERATIONS = 20, 80
"""From far away, Newton's method shrinks a scale only by a constant factor a step."""
_LENGTHS = np.array([4, 2, 1, 1 / 2, 1 / 4, 1 / 16, 1 / 64, 1 / 512, 1 / 8192])
"""The multiples of Newton's step that are tried. Far from a mode, it can be too short."""
_LONGEST_STEP = 2.0
"""In any row of the source, whose prior has scale 1."""
_CONVERGED = 1e-3
"""The rise in log density that is still to come."""
_DIFFERENCE = 1e-4
"""The step that gives the curvature, in standard deviations."""
_SAME_MODE = 1.0
"""The squared distance, in standard deviations, within which two climbs have met."""
_NEGLIGIBLE = 15.0
"""A mode whose log mass is lower than the best by this much gets no component."""

Mode: TypeAlias = tuple[float, Ellipsoid]
"""Its log mass and its shape."""


def laplace(target: Target, candidates: Array, work: float) -> Mixture | None:
    """None unless every mode was found twice, which suggests that there are no more (Good 1953).

    `candidates` are starts, spread at least as widely as the prior, that meet the conditions. The
    best mode that they reach always has a component, so a lone component is one that they lead to.
    """
    rows, tape = target.stratum.dimension, target.stratum.stretch.weighing
    if not 0 < target.stratum.smooth_rows.size == rows <= MOST_CORRELATED:
        return None
    per_start = _USUAL_ITERATIONS * (
        (3 * rows + len(_LENGTHS)) * tape.particle_cost + rows**3 + tape.overhead / 2
    )
    affordable = int(min(work, _WORK) / per_start)
    starts = min(max(affordable, _FEWEST_STARTS), _MOST_STARTS)
    if candidates.shape[1] < starts:
        return None
    modes: list[Mode] = []
    counts = _tally(modes, _climbs(target, candidates[:, :starts], 2 * starts * per_start))
    if 4 * counts.total() < 3 * starts or 1 in counts.values():
        return None
    if rows > FEW_ROWS and (more := min(affordable, starts) // _STARTS_FOR_A_FAR_ONE):
        # Heavy tails can put a mode beyond the candidates, which in many rows are the prior's.
        far = overdispersed(rows).draw(rows, _TRIED_FOR_EACH * more, target.rng, target.budget)
        likelihoods = _log_density(target, far) + np.square(far).sum(axis=0) / 2
        best_places = np.argsort(-likelihoods)[: min(more, np.sum(likelihoods > -np.inf))]
        if best_places.size:
            _tally(modes, _climbs(target, far[:, best_places], more * per_start))
    best = max(log_mass for log_mass, _ in modes)
    nearest = max(modes[: len(counts)], key=lambda mode: mode[0])
    modes = [mode for mode in modes if mode[0] > best - _NEGLIGIBLE or mode is nearest]
    # The root evens the shares out, since the masses are only approximate.
    shares = np.exp([max(log_mass - best, -_NEGLIGIBLE) / 2 for log_mass, _ in modes])
    return Mixture([shape for _, shape in modes], (shares / shares.sum()).tolist())


def _tally(modes: list[Mode], reached: Iterable[Mode]) -> Counter[int]:
    """Adds the new ones to `modes`, and counts the climbs that have reached each place in it."""
    counts: Counter[int] = Counter()
    for log_mass, shape in reached:
        gaps = [np.sum(known.to_standard(shape.mean[:, None]) ** 2) for _, known in modes]
        place = next((i for i, gap in enumerate(gaps) if gap < _SAME_MODE), len(modes))
        modes += [(log_mass, shape)] * (place == len(modes))
        counts[place] += 1
    return counts


def warmed_up(target: Target, fit: Mixture) -> Mixture:
    """A normal that is fitted to Hamiltonian chains on the posterior, as in Stan's warm-up.

    In a hierarchy the mode can be far from the mass.
    """
    cloud = target.cloud(fit.draw(fit.rows, _WARMING_CHAINS, target.rng, target.budget))
    move, visited, slopes = Hamiltonian(0.4, fit), [], []
    for _ in range(_WARMING_WINDOWS):
        for _ in range(_MOVES_IN_A_WINDOW):
            cloud, moved = move(cloud, POSTERIOR, target)
            move = move.tuned(float(moved.mean()))
            visited.append(cloud.source)
            slopes.append(target.gradient(cloud.source, 1.0))
        recent = slice(-max(len(visited) // 2, _MOVES_IN_A_WINDOW), None)
        shape = fit_by_scores(np.hstack(visited[recent]), np.hstack(slopes[recent]), target.budget)
        move = replace(move, fit=Mixture([shape], [1.0]))
    return move.fit


def _climbs(target: Target, points: Array, work: float) -> list[Mode]:
    """The mode that each start reaches, if it reaches one."""
    rows, found = len(points), []
    scales = np.full(points.shape, 1e-3)
    end = target.budget.spent + work
    for _ in range(_MOST_ITERATIONS):
        count = points.shape[1]
        target.budget.spend(100 * CALL + count * rows**3)
        slopes, curvatures = _derivatives(target, points, _DIFFERENCE * scales)
        scales = 1 / np.sqrt(np.maximum(np.abs(np.einsum("sii->is", curvatures)), 1))
        values, axes = np.linalg.eigh(curvatures * scales.T[:, :, None] * scales.T[:, None, :])
        # Taking a curvature's size makes a saddle repel (Dauphin and others 2014).
        along = np.einsum("sij,is->sj", axes, scales * slopes) / np.maximum(np.abs(values), 1e-12)
        steps = scales * np.einsum("sij,sj->is", axes, along)
        has_arrived = (np.einsum("is,is->s", steps, slopes) < _CONVERGED) & (values[:, 0] > 0)
        steps /= np.maximum(np.abs(steps).max(axis=0) / _LONGEST_STEP, 1)
        tried = points[:, :, None] + steps[:, :, None] * np.append(_LENGTHS, 0)
        heights = _log_density(target, tried.reshape(rows, -1)).reshape(count, -1)
        for s in has_arrived.nonzero()[0]:
            shape = Ellipsoid(points[:, s], scales[:, s], axes[s], 1 / np.sqrt(values[s]))
            found.append((heights[s, -1] + shape.log_volume, shape))
        climbing = ~has_arrived & (heights.max(axis=1) > heights[:, -1])
        if not climbing.any() or (target.budget.spent > end and not found):
            break
        points = tried[:, np.arange(count), heights.argmax(axis=1)][:, climbing]
        scales = scales[:, climbing]
    return found


def _derivatives(target: Target, points: Array, steps: Array) -> tuple[Array, Array]:
    """The gradient at each point, and minus its Hessian, by differences of gradients."""
    rows, count = points.shape
    around = np.repeat(points[:, :, None], rows + 1, axis=2)
    around[np.arange(rows), :, np.arange(rows)] += steps
    slopes = target.gradient(around.reshape(rows, -1), 1.0).reshape(rows, count, rows + 1)
    hessians = ((slopes[:, :, :-1] - slopes[:, :, -1:]) / steps.T).transpose(1, 0, 2)
    return slopes[:, :, -1], -np.nan_to_num(hessians + hessians.transpose(0, 2, 1)) / 2


def _log_density(target: Target, source: Array) -> Array:
    runs = target.stratum.run(source, target.limits, target.rng, target.budget)
    return np.asarray(np.fmax(runs.log_weight - np.square(source).sum(axis=0) / 2, -math.inf))
