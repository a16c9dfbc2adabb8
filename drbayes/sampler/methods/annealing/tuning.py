"""Choosing a stage's moves: those that carry particles furthest for their work."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.sampler.methods.annealing.moves import (
    CrankNicolson,
    Hamiltonian,
    Independent,
    Move,
    Redraw,
    Shift,
)
from drbayes.sampler.methods.annealing.tempering import KEPT, Bridge, Cloud, Target
from drbayes.sampler.methods.fitting import fit_by_scores, fit_mixture
from drbayes.sampler.methods.proposals import FEW_ROWS, PRIOR, Mixture

_FITNESS_TRAVEL, _ROW_TRAVEL = 1.8, 1.0
"""How far a chain should go in a stage. Further work is better spent on more chains."""
_SUFFICIENT = 0.5
"""If independent proposals are accepted this often, no other move need be tried."""
_STAGES_BETWEEN_TRIALS = 3
"""Which moves are best changes slowly, and trying them all is dear."""
_MOST_SWEEPS = 20
"""A move that needs more than this is not mixing, and more would not help."""
_FEW_PARTICLES = 8
"""The work of moving so few is nearly all overhead."""
_SMALL_STEP = 0.5
"""A Crank-Nicolson step beyond this is more like an independent draw."""
_STILL = 1e-9
"""The jump of a move that goes nowhere. It keeps ratios finite."""
_FITTED_IN_LOOPS = 48
"""The rows past a fork that proposals are fitted on. Few particles read later ones."""


def fitted_rows(target: Target, source: Array) -> Array:
    return source[: target.stratum.dimension + _FITTED_IN_LOOPS]


def _span(target: Target, source: Array) -> int:
    stratum = target.stratum
    if not stratum.forks:
        return len(source)
    # The source is as long as the longest run, which is a few times the usual.
    return max((len(source) - stratum.dimension) // stratum.rows_per_turn // 3, 1)


class _Trial(NamedTuple):
    """How far a move carries a particle, where 1 is the jump to an independent one."""

    in_rows: float
    in_fitness: float
    work: float
    is_local: bool


def _chain(trials: dict[str, _Trial], allowance: float) -> list[str]:
    """The evidence needs the fitness to mix. The rows, which the means need, get what is cheap."""

    def best(names: Iterable[str], jump: Callable[[_Trial], float]) -> str:
        return max(names, key=lambda name: jump(trials[name]) / trials[name].work)

    def repeats(
        names: list[str], needed: float, jump: Callable[[_Trial], float], work: float
    ) -> int:
        each = [trials[name] for name in names]
        return math.ceil(
            min(needed / sum(map(jump, each)), work / sum(x.work for x in each), _MOST_SWEEPS)
        )

    fitness, rows = attrgetter("in_fitness"), attrgetter("in_rows")
    # A mean jump hides particles that never move, as in a tail that a fit does not know of.
    # So one move is a small step, which any particle can take.
    local = (
        ["hamiltonian"] if "hamiltonian" in trials else [x for x in trials if trials[x].is_local]
    )
    sweep = list(dict.fromkeys([best(trials, fitness), best(local or trials, fitness)]))
    count = max(repeats(sweep, _FITNESS_TRAVEL, fitness, allowance), math.ceil(2 / len(sweep)))
    work, gone = (count * sum(of(trials[x]) for x in sweep) for of in (attrgetter("work"), rows))
    mixer = best(trials, rows)
    more = repeats([mixer], max(_ROW_TRAVEL - gone, 0), rows, work / 2)
    turns = [(i / count, name) for i in range(count) for name in sweep]
    turns += [((i + 0.5) / more - 1 / count, mixer) for i in range(more)]
    return [name for _, name in sorted(turns)]


class Tuner:
    def __init__(self, target: Target) -> None:
        self._target, self._stages, stratum = target, 0, target.stratum
        self._moves: dict[str, Move] = {
            "independent": Independent(),
            "fitted": CrankNicolson(0.5),
            "prior": CrankNicolson(0.5),
            "redraw": Redraw(0.3),
        }
        if stratum.forks or stratum.dimension > FEW_ROWS:
            self._moves["shift"] = Shift(0.2)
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
        if isinstance(shift := self._moves.get("shift"), Shift):
            self._moves["shift"] = replace(shift, span=_span(target, cloud.source))
        return {
            name: replace(move, fit=fits.get(name, PRIOR))
            for name, move in self._moves.items()
            if name in fits or name != "hamiltonian"
        }

    def choose(
        self, moves: dict[str, Move], cloud: Cloud, bridge: Bridge, allowance: float
    ) -> tuple[list[str], float, float]:
        """Try them on particles that they were not fitted to.

        Gives a chain's moves, the work of each chain, and that of a batch, however small.
        `allowance` is the work that a chain may have.
        """
        target, ruler = self._target, _Ruler(cloud, bridge)
        is_due = self._stages % _STAGES_BETWEEN_TRIALS == 0 or ruler.is_flat
        names = [x for x in moves if is_due or x in self._chosen or x in ("prior", "hamiltonian")]
        self._stages += 1
        seeds = cloud.at(np.arange(0, cloud.distance.size, KEPT // 2))
        trials: dict[str, _Trial] = {}
        for name in dict.fromkeys(["independent", *names]):
            before = target.budget.spent
            after, moved = moves[name](seeds, bridge, target)
            in_rows, in_fitness = ruler.jump(seeds, after)
            is_local = name == "prior" or (name == "fitted" and moves[name].step < _SMALL_STEP)
            if ruler.is_flat:
                # Only the rows show progress, and a shift changes them without changing the run.
                in_fitness = _STILL if name == "shift" else in_rows
                is_local = is_local or name == "redraw"
            work = (target.budget.spent - before) / moved.size
            trials[name] = _Trial(in_rows, in_fitness, work, is_local)
            self._moves[name] = moves[name].tuned(float(moved.mean()))
            if name == "independent":
                is_next_due = self._stages % _STAGES_BETWEEN_TRIALS == 0
                is_mixture = len(moves["fitted"].fit.components) > 1
                self._split = is_mixture or (is_next_due and moved.mean() < _SUFFICIENT)
                if moved.mean() > _SUFFICIENT and len(cloud.source) <= FEW_ROWS:
                    break
        self._chosen = chain = _chain(trials, allowance)
        work, before = sum(trials[name].work for name in chain), target.budget.spent
        moves["independent"](seeds.at(np.arange(_FEW_PARTICLES)), bridge, target)
        fixed = min((target.budget.spent - before) / (trials["independent"].work * moved.size), 0.9)
        return chain, (1 - fixed) * work, fixed * work * moved.size

    def stepped(self, moves: dict[str, Move], names: list[str]) -> list[Move]:
        """With the steps that the trials have tuned."""
        tuned = {name: replace(moves[name], step=self._moves[name].step) for name in set(names)}
        return [tuned[name] for name in names]


class _Ruler:
    """Measures jumps in the rank of a particle's fitness, and in the rows that matter."""

    def __init__(self, cloud: Cloud, bridge: Bridge) -> None:
        self._bridge = bridge
        self._scores = np.sort(self._score(cloud))
        self.is_flat = self._scores[self._scores.size // 4] == self._scores[-self._scores.size // 4]
        """Whether most particles are equally fit, as under a count."""
        mean, variance = cloud.source.mean(axis=1), np.maximum(cloud.source.var(axis=1), 1e-28)
        # Each row's divergence from the prior, but no row may drown out the others.
        relevance = np.minimum(mean**2 + variance - 1 - np.log(variance), 1) + 1e-3
        self._rows = relevance / relevance.sum() / (2 * variance)

    def _score(self, cloud: Cloud) -> Array:
        return cloud.distance if self._bridge.level else -cloud.log_excess

    def jump(self, before: Cloud, after: Cloud) -> tuple[float, float]:
        """In the rows and in the fitness. Each is 1 for an independent particle, and never 0."""
        rows = min(len(self._rows), len(before.source), len(after.source))
        squares = np.square(after.source[:rows] - before.source[:rows]).mean(axis=1)
        in_rows = float(np.clip(self._rows[:rows] @ squares, _STILL, 1))
        # The logarithm of the rank attends to the fittest, whose offspring the next stage keeps.
        old, new = (
            np.log(np.searchsorted(self._scores, self._score(x)) + 5) for x in (before, after)
        )
        spread = 2 * float(np.var(old)) + _STILL
        return in_rows, float(np.clip(np.mean(np.square(new - old)) / spread, _STILL, 1))
