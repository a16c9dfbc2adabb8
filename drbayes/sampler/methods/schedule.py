"""The pilot of annealing. It adapts the bridges and the moves to its own particles, and records them.

That biases its own estimates, so its particles only serve to fit proposals.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.sampler.methods.fitting import fit_mixture
from drbayes.sampler.methods.moves import CrankNicolson, Hamiltonian, Independent, Move, Redraw
from drbayes.sampler.methods.proposals import PRIOR, Mixture
from drbayes.sampler.methods.tempering import POSTERIOR, Bridge, Cloud, Target
from drbayes.sampler.methods.weights import effective_size, resampled

KEPT = 4
"""States of each chain that become particles. It is also the factor by which a level thins them."""
_ESS_SHARE = 0.5
"""What a rise in temperature keeps of the effective sample size."""
_TRAVEL = 2.0
"""How far a chain should go in a stage, where 1 is the jump to an independent particle."""
_COMPETITIVE = 0.3
"""A move is used if it travels at least this share as far as the best, for the same work."""
_STAGES_BETWEEN_TRIALS = 3
_STAGES_AHEAD = 12
"""A stage may use the work that is left, divided by this."""
_MOST_SWEEPS = 40
_MOST_STALLS = 4
_CONVERGED = 1e-5
"""A level that falls by less than this share of itself has come to rest."""
_FITTED_IN_LOOPS = 48
"""The rows past a fork that proposals are fitted on. Few particles read later ones."""


class Stage(NamedTuple):
    """Reweight to `bridge`, resample, and make these moves."""

    bridge: Bridge
    moves: Sequence[Move]

    def keeps(self, index: int) -> int:
        """How many times the state after this move becomes a particle."""
        return KEPT * (index + 1) // len(self.moves) - KEPT * index // len(self.moves)


@dataclass
class Pilot:
    reference: Mixture
    cloud: Cloud
    stages: list[Stage] = field(default_factory=list)
    log_mass: float = 0.0
    """Of the last bridge."""
    chain_cost: float = 0.0
    """The work of one chain through all the stages."""
    is_blocked: bool = False
    """Whether the levels came to rest above zero, as they do if the conditions cannot be met."""

    @property
    def has_arrived(self) -> bool:
        return bool(self.stages) and self.stages[-1].bridge == POSTERIOR


def fitted_rows(target: Target, source: Array) -> Array:
    return source[: target.stratum.dimension + _FITTED_IN_LOOPS]


def adapt(target: Target, chains: int, work: float, log_negligible: float = -math.inf) -> Pilot:
    """It gives up when the levels stall, the work is spent, or the mass is negligible."""
    budget, bridge, stalls = target.budget, Bridge(), 0
    end = budget.spent + work
    pilot, tuner = Pilot(target.reference, target.fresh(KEPT * chains)), _Tuner(target, chains)
    while bridge != POSTERIOR and stalls < _MOST_STALLS and budget.spent < end + work:
        following = _next_bridge(pilot.cloud, bridge)
        stalls = stalls + 1 if following == bridge else 0
        if 0 < bridge.level - following.level < _CONVERGED * following.level:
            pilot.is_blocked = True
            break
        log_steps = following.log_step(pilot.cloud, bridge)
        places, (log_mean,) = resampled(log_steps[None], KEPT * chains, target.rng)
        pilot.log_mass, bridge = pilot.log_mass + log_mean, following
        # A weight that is no density is at most 1, so a level's mass bounds the stratum's.
        if log_mean == -math.inf or (pilot.log_mass < log_negligible and bridge.level):
            break
        allowance = max(end - budget.spent, 0) / _STAGES_AHEAD
        stage, cost = tuner.stage(pilot.cloud.at(places[0]), bridge, allowance)
        pilot.stages.append(stage)
        pilot.cloud = run_stage(target, pilot.cloud.at(places[0, ::KEPT]), stage)
        pilot.chain_cost += cost / chains
    return pilot


def run_stage(target: Target, seeds: Cloud, stage: Stage) -> Cloud:
    """Waste-free: several states of each chain are kept (Dau and Chopin 2022)."""
    kept = []
    for index, move in enumerate(stage.moves):
        seeds, _ = move(seeds, stage.bridge, target)
        kept += [seeds] * stage.keeps(index)
    return target.side_by_side(kept)


def _next_bridge(cloud: Cloud, bridge: Bridge) -> Bridge:
    """First the levels come down, as in subset simulation (Au and Beck 2001). Then it tempers."""
    if bridge.level > 0:
        distances = np.sort(cloud.distance[cloud.log_weight > -np.inf])
        nearer = distances[distances < bridge.level]
        if not nearer.size:
            return bridge
        level = float(nearer[min(distances.size // KEPT, nearer.size - 1)])
        if level > 0 or (distances[distances.size * 9 // 10] > 0 and np.ptp(cloud.log_excess) > 0):
            return Bridge(0.0, level)
    excess = Bridge(1.0, 0.0).log_step(cloud, Bridge())
    wanted = _ESS_SHARE * np.count_nonzero(excess > -np.inf)
    if effective_size((1 - bridge.beta) * excess) >= wanted:
        return POSTERIOR
    low, high = math.log(1e-300), math.log(1 - bridge.beta)
    while high - low > 0.02:
        middle = (low + high) / 2
        low, high = (
            (middle, high) if effective_size(math.exp(middle) * excess) >= wanted else (low, middle)
        )
    return Bridge(bridge.beta + math.exp(low), 0.0)


class _Tuner:
    """Tries the moves, and picks those that carry particles furthest for their work."""

    def __init__(self, target: Target, chains: int) -> None:
        self._target, self._chains, self._stages = target, chains, 0
        stratum = target.stratum
        self._moves: dict[str, Move] = {
            "independent": Independent(),
            "fitted": CrankNicolson(0.5),
            "prior": CrankNicolson(0.5),
            "redraw": Redraw(0.3),
        }
        if 2 * stratum.smooth_rows.size > stratum.dimension > _FEW_ROWS:
            self._moves["hamiltonian"] = Hamiltonian(0.5)
        self._chosen = list(self._moves)
        self._split = False

    def stage(self, cloud: Cloud, bridge: Bridge, allowance: float) -> tuple[Stage, float]:
        """With the work that it will take."""
        target, budget = self._target, self._target.budget
        points = fitted_rows(target, cloud.source)
        fit = fit_mixture(points, self._chains, budget, self._split) if len(points) else PRIOR
        names = self._chosen if self._stages % _STAGES_BETWEEN_TRIALS else list(self._moves)
        self._stages += 1
        seeds, ruler = cloud.at(np.arange(1, cloud.distance.size, KEPT)), _Ruler(cloud, bridge)
        travel, cost = {}, {}
        for name in names:
            move = self._moves[name]
            if name == "hamiltonian" and not bridge.beta:
                continue
            move = move if name in ("prior", "redraw") else replace(move, fit=fit)
            before = budget.spent
            after, moved = move(seeds, bridge, target)
            travel[name], cost[name] = ruler.jump(seeds, after), budget.spent - before
            self._moves[name] = move.tuned(float(moved.mean()))
            if name == "independent":
                self._split = moved.mean() < 0.5 or len(fit.components) > 1
                if moved.mean() > 0.5:
                    break
        best = max(travel[name] / cost[name] for name in travel)
        self._chosen = [x for x in travel if travel[x] / cost[x] >= _COMPETITIVE * best]
        gain, work = (sum(of[name] for name in self._chosen) for of in (travel, cost))
        sweeps = min(_TRAVEL / max(gain, 1e-9), allowance / work, _MOST_SWEEPS)
        sweeps = max(math.ceil(sweeps), math.ceil(KEPT / 2 / len(self._chosen)))
        return Stage(bridge, [self._moves[name] for name in self._chosen] * sweeps), sweeps * work


_FEW_ROWS = 6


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
        return cloud.distance if self._bridge.level else cloud.log_excess

    def jump(self, before: Cloud, after: Cloud) -> float:
        """1 for an independent particle."""
        rows = min(len(self._rows), len(before.source), len(after.source))
        in_rows = float(
            self._rows[:rows] @ np.square(after.source[:rows] - before.source[:rows]).mean(axis=1)
        )
        ranks = [
            np.searchsorted(self._scores, self._score(x)) / self._scores.size
            for x in (before, after)
        ]
        spread = 2 * np.var(ranks[0])
        if spread < 0.01:
            return in_rows
        return math.sqrt(in_rows * float(np.mean(np.square(ranks[1] - ranks[0])) / spread))
