"""Choosing how hard to narrow each draw, by trying it on a few lanes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping

import numpy as np

from arrows.numeric import Array
from drbayes.engine.cone import LOOK_AHEAD, Cone
from drbayes.engine.drawing import Drawer, Effort, Lanes
from drbayes.engine.meter import Meter
from drbayes.engine.nodes import Computed, Fixed, needed_by
from drbayes.engine.runner import Notes, Runner

_DEPTHS = (1, 2, 3, 5, 8, 12, 18, 28, 44)
_LANES = 64
_MOST_KINDS = 10
_WIDEST = 6
_MOST_OUTCOMES = 8

Efforts = dict[Hashable, Effort]
"""By the signature of a cone. The paths of a program mostly end in the same way."""


def tune(
    runner: Runner, lossy: set[int], known: Efforts, rng: np.random.Generator, meter: Meter
) -> bool:
    """Work harder on the draws that lead to failures at these levels. Says if any changed."""
    tape = runner.tape
    kinds: dict[Hashable, list[int]] = defaultdict(list)
    for level in sorted({end - back for end in lossy for back in range(LOOK_AHEAD + 1)}):
        if level >= 0 and not runner.drawers[level].is_settled:
            cone = Cone(tape, tape.draws[level], ahead=True)
            meter.spend(20 * len(cone.nodes))
            if not lossy.isdisjoint(cone.levels):
                kinds[cone.signature()].append(level)
    changed = False
    for signature, levels in list(kinds.items())[-_MOST_KINDS:]:
        effort = known.get(signature) or _Trial(runner, levels, rng, meter).best()
        if effort is None:
            continue
        known[signature] = effort
        if any(runner.drawers[level].effort != effort for level in levels):
            runner.set_efforts(dict.fromkeys(levels, effort))
            changed = True
    return changed


def windows(runner: Runner, costs: Mapping[int, float]) -> dict[int, Effort]:
    """For each small choice that the next few draws then put to the test, as in a mixture model."""
    tape, drawers, found = runner.tape, runner.drawers, {}
    covered = -1
    for level, drawer in enumerate(drawers):
        if level <= covered or not drawer.options or drawer.escapes:
            continue
        last, reach = int(min(tape.reach[drawer.node], level + _WIDEST, len(drawers) - 1)), 0.0
        for inner in drawers[level + 1 : last + 1]:
            # A draw that has to be learned stays outside. One in a merged arm only seems to be.
            if inner.bears_on_later and isinstance(inner.node.guard, Fixed):
                break
            reach = max(reach, tape.reach[inner.node])
            if reach <= inner.level and costs.get(inner.level, 0.0) < 0:
                found[level] = drawer.effort._replace(window=inner.level - level)
                covered = inner.level
        if drawer.options.count > _MOST_OUTCOMES and found.pop(level, None):
            covered = level
    return found


class _Trial:
    """Every effort is sound, so the less mass one leaves, the more of its lanes survive."""

    def __init__(
        self, runner: Runner, levels: list[int], rng: np.random.Generator, meter: Meter
    ) -> None:
        self._tape, self._copies = runner.tape, len(levels)
        self._draw = runner.tape.draws[levels[len(levels) // 2]]
        farsighted = Drawer(self._tape, self._draw, Effort(ahead=True))
        self._bisects = not farsighted.options
        before, notes = meter.lane_work, Notes(needed_by(farsighted.reads, set()))
        values = runner.run(_LANES, rng, meter, notes=notes).values
        self._whole_run = meter.lane_work - before
        for node in notes.watched:
            if isinstance(node, Fixed):
                values[node] = node.value
            elif isinstance(node, Computed) and node not in values:
                values[node] = node.op.batch(*[values[arg] for arg in node.args])
        self._lanes = Lanes(_LANES, values, rng, meter)
        self._masses: dict[Effort, Array] = {}
        self._costs: dict[Effort, float] = {}

    def best(self) -> Effort | None:
        """None if these lanes were all lost before the draw."""
        plain = (Effort(), Effort(True), Effort(True, 2), Effort(True, 3))
        for effort in plain:
            self._try(effort)
        if self._bisects and self._survivors(plain[-1]):
            self._try_bisecting()
        return min(self._costs, key=self._price) if self._survivors(Effort()) else None

    def _try_bisecting(self) -> None:
        # Bisection can gain nothing for a while and then much, so the deepest is always tried.
        self._try(deepest := Effort(True, 3, _DEPTHS[-1]))
        enough = 0.8 * self._survivors(deepest)
        if self._survivors(Effort(True, 3)) >= enough:
            return
        rung = next(i for i, d in enumerate(_DEPTHS) if self._try(Effort(True, 3, d)) >= enough)
        for ahead, sweeps in ((True, 2), (True, 1), (False, 1)):
            survivors = [self._try(Effort(ahead, sweeps, d)) for d in _DEPTHS[rung : rung + 2]]
            if max(survivors) < enough / 2:
                break

    def _try(self, effort: Effort) -> float:
        if effort not in self._costs:
            lanes, start = self._lanes, self._lanes.meter.lane_work
            parameters = [lanes.values[arg] for arg in self._draw.args]
            drawer = Drawer(self._tape, self._draw, effort)
            self._masses[effort] = drawer.log_masses(lanes, parameters)
            self._costs[effort] = self._copies * (lanes.meter.lane_work - start)
        return self._survivors(effort)

    def _survivors(self, effort: Effort) -> float:
        tightest = np.min(list(self._masses.values()), axis=0)
        return float(np.exp(tightest - self._masses[effort])[tightest > -np.inf].sum())

    def _price(self, effort: Effort) -> float:
        return (self._whole_run + self._costs[effort]) / max(self._survivors(effort), 1e-300)
