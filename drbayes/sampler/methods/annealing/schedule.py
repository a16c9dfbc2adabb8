"""The pilot of annealing. It adapts bridges and moves to its own particles, and records them.

That biases its own estimates, so its particles only serve to fit proposals.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.sampler.methods.annealing.moves import Move
from drbayes.sampler.methods.annealing.tempering import KEPT, POSTERIOR, Bridge, Cloud, Target
from drbayes.sampler.methods.annealing.tuning import Tuner, fitted_rows
from drbayes.sampler.methods.fitting import worth
from drbayes.sampler.methods.proposals import FEW_ROWS, Mixture
from drbayes.sampler.methods.weights import effective_size, log_mean, resampled

_ESS_SHARE = 0.65
"""What a rise in temperature keeps of the effective sample size."""
_LAST_STEP = 0.75
"""The last rise may keep this much less, to save a stage."""
_STAGES_AHEAD = 12
"""A stage may use the work that is left, or a third of the whole, divided by this."""
_MOST_STALLS = 8
"""On a plateau, each further stage is another chance to find a nearer run."""
_UNSEEN = 0.05
"""The share of a level's runs that may meet the conditions, though none of its particles does."""
_CONVERGED = 1e-4
"""A level is at rest once it falls by less than this share of itself and of its fall so far."""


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
    levels: list[tuple[float, float]] = field(default_factory=list)
    """Those above zero, each with its log mass."""
    chain_cost: float = 0.0
    """The work of one more chain through all the stages."""
    overhead: float = 0.0
    """The work of going through them with no chains at all."""
    is_blocked: bool = False
    """Whether the levels came to rest above zero, as they do if the conditions cannot be met."""

    @property
    def has_arrived(self) -> bool:
        return bool(self.stages) and self.stages[-1].bridge == POSTERIOR


def adapt(target: Target, chains: int, work: float, log_negligible: float = -math.inf) -> Pilot:
    """It gives up when the levels stall, the work is spent, or the mass is negligible."""
    budget, bridge, stalls, fall = target.budget, Bridge(), 0, 0.0
    end, tuner = budget.spent + work, Tuner(target)
    pilot = Pilot(target.reference, target.fresh(KEPT * chains))
    while bridge != POSTERIOR and stalls < _MOST_STALLS and budget.spent < end + work:
        following = _next_bridge(pilot.cloud, bridge)
        stalls = stalls + 1 if following == bridge else 0
        if 0 < (drop := bridge.level - following.level) < math.inf:
            fall += drop
            if drop < _CONVERGED * min(fall, following.level):
                pilot.is_blocked = True
                break
        log_steps = following.log_step(pilot.cloud, bridge)
        pilot.log_mass, bridge = pilot.log_mass + log_mean(log_steps), following
        # A weight that is no density is at most 1, so a level's mass bounds the stratum's.
        met = max(KEPT * float(np.mean(pilot.cloud.distance == 0)), _UNSEEN)
        if pilot.log_mass == -math.inf or (
            bridge.level and pilot.log_mass + math.log(met) < log_negligible
        ):
            break
        if bridge.level and not stalls:
            pilot.levels.append((bridge.level, pilot.log_mass))
        cloud = pilot.cloud.at(_resampled_in_halves(log_steps, target.rng))
        _move(
            pilot, target, tuner, cloud, bridge, max(end - budget.spent, work / 3) / _STAGES_AHEAD
        )
    return pilot


def _move(
    pilot: Pilot, target: Target, tuner: Tuner, cloud: Cloud, bridge: Bridge, work: float
) -> None:
    """In many rows, a fit flatters the particles that made it. So the halves swap their fits."""
    size = cloud.distance.size
    whole = worth(fitted_rows(target, cloud.source), size / KEPT)
    moves = tuner.fitted(cloud, whole, bridge)
    parts, fits = [cloud], [moves]
    if len(cloud.source) > FEW_ROWS:
        parts = [cloud.at(half) for half in np.arange(size).reshape(2, -1)]
        fits = [tuner.fitted(part, whole / 2, bridge) for part in reversed(parts)]
    names, cost, overhead = tuner.choose(fits[0], parts[0], bridge, work * KEPT / size)
    # A stage that stalls only gives the pilot another chance. Larger populations will not need it.
    if not pilot.stages or pilot.stages[-1].bridge != bridge:
        pilot.stages.append(Stage(bridge, tuner.stepped(moves, names)))
        pilot.chain_cost, pilot.overhead = pilot.chain_cost + cost, pilot.overhead + overhead
    if not any(moves[name].fit.components for name in names):
        parts, fits = [cloud], [moves]
    moved = [
        run_stage(
            target,
            part.at(np.arange(0, size // len(parts), KEPT)),
            Stage(bridge, tuner.stepped(own, names)),
        )
        for part, own in zip(parts, fits, strict=True)
    ]
    pilot.cloud = target.joined(moved, axis=-2)


def _resampled_in_halves(log_steps: Array, rng: np.random.Generator) -> Array:
    """They stay independent, and so show how noisy a fit is, unless one has little weight left."""
    places, log_means = resampled(log_steps.reshape(2, -1), log_steps.size // 2, rng)
    if not np.ptp(log_means) < 1:
        places, _ = resampled(log_steps[None], log_steps.size, rng)
    return places.ravel()


def run_stage(target: Target, seeds: Cloud, stage: Stage) -> Cloud:
    """Waste-free: several states of each chain are kept (Dau and Chopin 2022)."""
    kept = []
    for index, move in enumerate(stage.moves):
        seeds, _ = move(seeds, stage.bridge, target)
        kept += [seeds] * stage.keeps(index)
    return target.joined(kept, axis=-1)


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
    if effective_size((1 - bridge.beta) * excess) >= _LAST_STEP * wanted:
        return POSTERIOR
    low, high = math.log(1e-300), math.log(1 - bridge.beta)
    while high - low > 0.02:
        middle = (low + high) / 2
        low, high = (
            (middle, high) if effective_size(math.exp(middle) * excess) >= wanted else (low, middle)
        )
    return Bridge(bridge.beta + math.exp(low), 0.0)
