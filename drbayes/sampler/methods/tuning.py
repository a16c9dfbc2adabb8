"""Choosing a stage's moves: those that carry particles furthest for their work."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from arrows.numeric import Array
from drbayes.sampler.methods.fitting import fit_by_scores, fit_mixture
from drbayes.sampler.methods.moves import CrankNicolson, Hamiltonian, Independent, Move, Redraw
from drbayes.sampler.methods.proposals import FEW_ROWS, PRIOR, Mixture
from drbayes.sampler.methods.tempering import KEPT, Bridge, Cloud, Target

_TRAVEL = 2.5
"""How far a chain should go in a stage, where 1 is the jump to an independent particle."""
_COMPETITIVE = 0.4
"""A move is used if it travels at least this share as far as the best, for the same work."""
_SUFFICIENT = 0.5
"""If independent proposals are accepted this often, no other move need be tried."""
_STAGES_BETWEEN_TRIALS = 3
_MOST_SWEEPS = 40
_FITTED_IN_LOOPS = 48
"""The rows past a fork that proposals are fitted on. Few particles read later ones."""


def fitted_rows(target: Target, source: Array) -> Array:
    return source[: target.stratum.dimension + _FITTED_IN_LOOPS]


class Tuner:
    def __init__(self, target: Target) -> None:
        self._target, self._stages, stratum = target, 0, target.stratum
        self._moves: dict[str, Move] = {
            "independent": Independent(),
            "fitted": CrankNicolson(0.5),
            "prior": CrankNicolson(0.5),
            "redraw": Redraw(0.3),
        }
        if 2 * stratum.smooth_rows.size > stratum.dimension > FEW_ROWS:
            self._moves["hamiltonian"] = Hamiltonian(0.4)
        self._chosen = list(self._moves)
        self._split = False

    def fitted(self, cloud: Cloud, worth: float, bridge: Bridge) -> dict[str, Move]:
        """The moves, fitted to these particles, which are `worth` so many independent ones."""
        target, points = self._target, fitted_rows(self._target, cloud.source)
        fit = fit_mixture(points, worth, target.budget, self._split) if len(points) else PRIOR
        fits = {"independent": fit.heavy_tailed(), "fitted": fit.widened()}
        if "hamiltonian" in self._moves and bridge.beta:
            some = cloud.source[:, :: max(cloud.distance.size // (4 * len(points)), 1)]
            slopes = target.gradient(some, bridge.beta)
            fits["hamiltonian"] = Mixture([fit_by_scores(some, slopes, target.budget)], [1.0])
        return {
            name: replace(move, fit=fits.get(name, PRIOR))
            for name, move in self._moves.items()
            if name in fits or name != "hamiltonian"
        }

    def choose(
        self, moves: dict[str, Move], cloud: Cloud, bridge: Bridge, allowance: float
    ) -> tuple[list[str], float]:
        """Try them on particles that they were not fitted to. Gives a chain's moves, and its work.

        `allowance` is the work that a chain may have.
        """
        target, ruler = self._target, _Ruler(cloud, bridge)
        names = list(moves) if self._stages % _STAGES_BETWEEN_TRIALS == 0 else self._chosen
        self._stages += 1
        seeds = cloud.at(np.arange(0, cloud.distance.size, KEPT // 2))
        travel, cost = {}, {}
        for name in dict.fromkeys(["independent", *names]):
            before = target.budget.spent
            after, moved = moves[name](seeds, bridge, target)
            travel[name] = ruler.jump(seeds, after)
            cost[name] = (target.budget.spent - before) / moved.size
            self._moves[name] = moves[name].tuned(float(moved.mean()))
            if name == "independent":
                self._split = moved.mean() < _SUFFICIENT or len(moves[name].fit.components) > 1
                if moved.mean() > _SUFFICIENT and len(cloud.source) <= FEW_ROWS:
                    break
        best = max(travel[name] / cost[name] for name in travel)
        self._chosen = [x for x in travel if travel[x] / cost[x] >= _COMPETITIVE * best]
        # A fit cannot lead particles into a tail that it does not know of, so one move ignores it.
        local = [x for x in ("hamiltonian", "prior", "redraw") if x in travel]
        if local and not set(local) & set(self._chosen):
            self._chosen.append(max(local, key=lambda x: travel[x] / cost[x]))
        gain, work = (sum(of[name] for name in self._chosen) for of in (travel, cost))
        sweeps = math.ceil(min(_TRAVEL / max(gain, 1e-9), allowance / work, _MOST_SWEEPS))
        sweeps = max(sweeps, math.ceil(KEPT / 2 / len(self._chosen)))
        return self._chosen * sweeps, sweeps * work

    def stepped(self, moves: dict[str, Move], names: list[str]) -> list[Move]:
        """With the steps that the trials have tuned."""
        tuned = {name: replace(moves[name], step=self._moves[name].step) for name in set(names)}
        return [tuned[name] for name in names]


class _Ruler:
    """Measures jumps in the rank of a particle's fitness, and in the rows that the bridge informs."""

    def __init__(self, cloud: Cloud, bridge: Bridge) -> None:
        self._bridge = bridge
        self._scores = np.sort(self._score(cloud))
        mean, variance = cloud.source.mean(axis=1), np.maximum(cloud.source.var(axis=1), 1e-28)
        # Each row's divergence from the prior, but no row may drown out the others.
        relevance = np.minimum(mean**2 + variance - 1 - np.log(variance), 1) + 1e-3
        self._rows = relevance / relevance.sum() / (2 * variance)

    def _score(self, cloud: Cloud) -> Array:
        return cloud.distance if self._bridge.level else -cloud.log_excess

    def jump(self, before: Cloud, after: Cloud) -> float:
        """1 for an independent particle."""
        rows = min(len(self._rows), len(before.source), len(after.source))
        squares = np.square(after.source[:rows] - before.source[:rows]).mean(axis=1)
        in_rows = min(float(self._rows[:rows] @ squares), 1.0)
        # The logarithm of the rank attends to the fittest, whose offspring the next stage keeps.
        old, new = (
            np.log(np.searchsorted(self._scores, self._score(x)) + 5) for x in (before, after)
        )
        if (spread := 2 * float(np.var(old))) < 0.01:
            return in_rows
        return 2 / (1 / (in_rows + 1e-12) + spread / (float(np.mean(np.square(new - old))) + 1e-12))
