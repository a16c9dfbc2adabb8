"""Metropolis-Hastings moves on the source.

Each proposes a source and gives its Hastings correction relative to the prior. One that keeps the
prior has none, and so needs none for a change in the number of draws either.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from arrows.numeric import Array
from drbayes.budget import CALL
from drbayes.sampler.execution.source import NORMAL_COST, extended
from drbayes.sampler.methods.annealing.tempering import Bridge, Cloud, Target
from drbayes.sampler.methods.proposals import PRIOR, Mixture, squared_lengths

_JITTER = 1.0
"""Each particle's step is scaled by up to e to this power either way, to suit several scales."""
_GAIN = 3.0
"""How fast a step's logarithm follows the acceptance rate."""
_FINEST_NUDGE = 0.03
"""A tenth or so of the spread that a far tail leaves a coordinate."""
_SHORTEST_LEAP = 0.15
"""As a share of the step. In the neck of a funnel, only short leaps are accepted."""
_TRAJECTORY, _MOST_LEAPS = 1.6, 8
"""A quarter of an orbit takes a normal to an independent point."""
_BOOKKEEPING = 30
"""The calls into NumPy that a move takes, besides running the program."""


@dataclass(frozen=True)
class Move(ABC):
    step: float = 1.0
    fit: Mixture = PRIOR
    """Fitted to the particles."""

    acceptance: ClassVar[float] = 0.3
    """The rate that `step` is tuned to."""

    @abstractmethod
    def propose(self, source: Array, bridge: Bridge, target: Target) -> tuple[Array, Array | float]:
        """A new source, and the log of the Hastings correction."""

    def tuned(self, accepted: float) -> Self:
        return replace(
            self, step=min(self.step * math.exp(_GAIN * (accepted - self.acceptance)), 1)
        )

    def __call__(self, cloud: Cloud, bridge: Bridge, target: Target) -> tuple[Cloud, Array]:
        """The particles after one step, and which of them moved."""
        rng, size = target.rng, cloud.distance.size
        target.budget.spend(_BOOKKEEPING * (CALL + size) + 4 * cloud.source.size)
        source = extended(cloud.source, self.fit.rows, rng)
        proposed, log_hastings = self.propose(source, bridge, target)
        new = target.cloud(proposed)
        rise = bridge.log_density(new) - bridge.log_density(cloud) + log_hastings
        moved = rise > -rng.standard_exponential(size)
        rows = max(len(cloud.source), len(new.source))
        if target.stratum.forks:
            cloud, new = (x._replace(source=extended(x.source, rows, rng)) for x in (cloud, new))
        return Cloud(*(np.where(moved, a, b) for a, b in zip(new, cloud, strict=True))), moved

    def _steps(self, size: int, target: Target) -> Array:
        return np.minimum(self.step * np.exp(target.rng.uniform(-_JITTER, _JITTER, size)), 1.0)


class CrankNicolson(Move):
    """An autoregressive step that keeps `fit` (Cotter, Roberts, Stuart and White 2013)."""

    def propose(self, source: Array, bridge: Bridge, target: Target) -> tuple[Array, Array | float]:
        fit, rng, budget, size = self.fit, target.rng, target.budget, source.shape[1]
        steps, noise = self._steps(size, target), PRIOR.draw(len(source), size, rng, budget)
        memory = np.sqrt(1 - steps**2)
        new = memory * source + steps * noise
        if not fit.components:
            return new, 0.0
        own, noise = source[: fit.rows], noise[: fit.rows]
        if len(fit.components) == 1:
            budget.spend(2 * fit.cost(size))
            before = fit.components[0].to_standard(own)
            after = memory * before + steps * noise
            new[: fit.rows] = moved = fit.components[0].from_standard(after)
            lengths = [squared_lengths(x) for x in (after, before, own, moved)]
            return new, (lengths[0] - lengths[1] + lengths[2] - lengths[3]) / 2
        logs = fit.log_densities(own, budget)
        labels = (logs + rng.gumbel(size=logs.shape)).argmax(axis=0)
        for label, component in enumerate(fit.components):
            (some,) = (labels == label).nonzero()
            after = (
                memory[some] * component.to_standard(own[:, some]) + steps[some] * noise[:, some]
            )
            new[: fit.rows, some] = component.from_standard(after)
        return new, fit.log_ratio(source, budget) - fit.log_ratio(new, budget)


class Independent(Move):
    """A fresh draw from `fit`. It can jump between modes."""

    def propose(self, source: Array, bridge: Bridge, target: Target) -> tuple[Array, Array | float]:
        fit, budget = self.fit, target.budget
        new = fit.draw(len(source), source.shape[1], target.rng, budget)
        return new, fit.log_ratio(source, budget) - fit.log_ratio(new, budget)

    def tuned(self, accepted: float) -> Self:
        return self


class Redraw(Move):
    """Each coordinate changes with probability `step`, and the rest stay. It suits discrete draws.

    Half of the particles draw those coordinates afresh, and the others nudge them, at any scale.
    """

    def propose(self, source: Array, bridge: Bridge, target: Target) -> tuple[Array, Array | float]:
        new, rng, size = source.copy(), target.rng, source.shape[1]
        chosen = (rng.random(source.shape, np.float32) < self._steps(size, target)).nonzero()
        steps = np.minimum(_FINEST_NUDGE ** rng.uniform(-1, 1, size), 1)[chosen[1]]
        new[chosen] = np.sqrt(1 - steps**2) * new[chosen] + steps * rng.standard_normal(steps.size)
        target.budget.spend(NORMAL_COST * (source.size / 2 + 4 * steps.size))
        return new, 0.0


@dataclass(frozen=True)
class Shift(Move):
    """Moves an event earlier or later in a run, which no small change to each draw can do.

    With no fork the source is rotated. Past a fork, turns of the loop are inserted or deleted.
    """

    span: int = 1
    """The rows, or the turns, that runs usually read."""

    def propose(self, source: Array, bridge: Bridge, target: Target) -> tuple[Array, Array | float]:
        rng, size, stratum = target.rng, source.shape[1], target.stratum
        target.budget.spend(NORMAL_COST * source.size)
        most = math.ceil(self.step * self.span / 2)
        shifts = rng.integers(1, most + 1, size) * rng.choice([-1, 1], size)
        if not stratum.forks:
            rows = (np.arange(len(source))[:, None] + shifts) % len(source)
            return np.take_along_axis(source, rows, axis=0), 0.0
        turn = stratum.rows_per_turn
        start = stratum.dimension + turn * rng.integers(0, self.span, size)
        rows = np.arange(len(source) + most * turn)[:, None]
        # The last rows of the longer source are fresh, and an insertion takes its draws from them.
        longer = extended(source, len(rows) + 2 * most * turn, rng)
        moved = rows + shifts * turn
        moved = np.where(moved < start, len(longer) + moved - start, moved)
        return np.take_along_axis(longer, np.where(rows < start, rows, moved), axis=0), 0.0


class Hamiltonian(Move):
    """Leapfrog steps, with `fit`'s covariance as the inverse mass (Neal 2011)."""

    acceptance: ClassVar[float] = 0.7

    def propose(self, source: Array, bridge: Bridge, target: Target) -> tuple[Array, Array | float]:
        (shape,) = self.fit.components
        scale, size = shape.scale[:, None], source.shape[1]
        steps = self.step * target.rng.uniform(_SHORTEST_LEAP, 1, size)
        momentum = PRIOR.draw(len(source), size, target.rng, target.budget)
        before = (source**2 + momentum**2).sum(axis=0)
        leaps = min(round(_TRAJECTORY / (self.step * (1 + _SHORTEST_LEAP) / 2)), _MOST_LEAPS)
        for leap in range(leaps + 1):
            target.budget.spend(2 * self.fit.cost(size) + 6 * source.size)
            force = shape.stretched(scale * target.gradient(source, bridge.beta))
            momentum = momentum + (steps if 0 < leap < leaps else steps / 2) * force
            if leap < leaps:
                source = source + steps * scale * shape.stretched(momentum)
        # The target's density is taken relative to the prior's, so the prior's is counted here.
        return source, (before - (source**2 + momentum**2).sum(axis=0)) / 2
