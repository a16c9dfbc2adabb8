"""Choosing how hard to narrow each draw, by trying it on a few lanes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping

import numpy as np

from arrows.numeric import Array
from drbayes.engine.cone import LOOK_AHEAD, Cone
from drbayes.engine.drawing import Drawer, Effort, Lanes
from drbayes.engine.meter import SECOND, Meter
from drbayes.engine.nodes import Computed, Fixed, needed_by
from drbayes.engine.runner import Notes, Runner

_DEPTHS = (1, 2, 3, 5, 8, 12, 18, 28, 44)
_LANES = 64
_MOST_KINDS = 10
_MOST_WORK = 0.5 * SECOND
_WIDEST = 6
_MOST_OUTCOMES = 8

Efforts = dict[Hashable, Effort]
"""By the signature of a cone. The paths of a program mostly end in the same way."""


def recall(runner: Runner, known: Efforts, meter: Meter) -> None:
    """Give the last few draws the efforts that draws just like them needed on other paths."""
    last = len(runner.drawers) - 1
    kinds = _kinds(runner, {last, last - 1}, meter) if known else {}
    if efforts := {level: known[kind] for kind in kinds if kind in known for level in kinds[kind]}:
        runner.set_efforts(efforts)


def tune(
    runner: Runner,
    lossy: set[int],
    bisect: bool,
    known: Efforts,
    rng: np.random.Generator,
    meter: Meter,
) -> bool:
    """Work harder on the draws that lead to failures at these levels. Says if any changed."""
    changed, until = False, meter.work + _MOST_WORK
    for kind, levels in list(_kinds(runner, lossy, meter).items())[-_MOST_KINDS:]:
        if meter.work > until:
            break
        if (bisect, kind) in known:
            effort: Effort | None = known[kind]
        elif effort := _Trial(runner, levels, rng, meter).best(bisect):
            known[kind] = known[bisect, kind] = effort
        if effort and runner.drawers[levels[0]].effort.ahead:
            effort = effort._replace(ahead=True)
        if effort and any(runner.drawers[level].effort != effort for level in levels):
            runner.set_efforts(dict.fromkeys(levels, effort))
            changed = True
    return changed


def _kinds(runner: Runner, ends: set[int], meter: Meter) -> dict[Hashable, list[int]]:
    """The levels of the draws whose cones reach one of `ends`, by signature."""
    kinds: dict[Hashable, list[int]] = defaultdict(list)
    for level in sorted({end - back for end in ends for back in range(LOOK_AHEAD + 1)}):
        if level >= 0 and not runner.drawers[level].is_settled:
            cone = Cone(runner.tape, runner.tape.draws[level], ahead=True)
            meter.spend(10 * len(cone.nodes))
            if not ends.isdisjoint(cone.levels):
                kinds[cone.signature()].append(level)
    return kinds


def windows(runner: Runner, costs: Mapping[int, float]) -> dict[int, Effort]:
    """For each small choice that the next few draws then put to the test, as in a mixture model."""
    tape, drawers, found = runner.tape, runner.drawers, {}
    covered = -1
    for level, drawer in enumerate(drawers):
        if level <= covered or not drawer.options or drawer.escapes:
            continue
        if drawer.options.count > _MOST_OUTCOMES:
            continue
        last, reach = int(min(tape.reach[drawer.node], level + _WIDEST, len(drawers) - 1)), 0.0
        for inner in drawers[level + 1 : last + 1]:
            # A draw that has to be learned stays outside. One in a merged arm only seems to be.
            if (
                inner.bears_on_later
                and isinstance(inner.node.guard, Fixed)
                and not inner.effort.ahead
            ):
                break
            reach = max(reach, tape.reach[inner.node])
            if reach <= inner.level and costs.get(inner.level, 0.0) < 0:
                found[level] = drawer.effort._replace(window=inner.level - level)
                covered = inner.level
    return found


class _Trial:
    """Every effort is sound, so the less mass one leaves, the more of its lanes survive."""

    def __init__(
        self, runner: Runner, levels: list[int], rng: np.random.Generator, meter: Meter
    ) -> None:
        self._tape, self._copies = runner.tape, len(levels)
        self._draw = runner.tape.draws[levels[len(levels) // 2]]
        self._farsighted = farsighted = Drawer(self._tape, self._draw, Effort(ahead=True))
        self._bisects = not farsighted.options
        before, watched = meter.lane_work, needed_by(farsighted.reads, set())
        values = runner.run(_LANES, rng, meter, notes=Notes(), watched=watched).values
        self._whole_run = meter.lane_work - before
        for node in watched:
            if isinstance(node, Fixed):
                values[node] = node.value
            elif isinstance(node, Computed) and node not in values:
                values[node] = node.op.batch(*[values[arg] for arg in node.args])
        self._lanes = Lanes(_LANES, values, rng, meter)
        self._parameters = [values[arg] for arg in self._draw.args]
        self._masses: dict[Effort, Array] = {}
        self._costs: dict[Effort, float] = {}

    def best(self, bisect: bool) -> Effort | None:
        """None if these lanes were all lost before the draw."""
        for effort in (Effort(), Effort(True), Effort(True, 2), Effort(True, 3)):
            self._try(effort)
        if not self._survivors(Effort()):
            return None
        if bisect and self._bisects and not self._is_tight(Effort(True, 3)):
            self._try_bisecting()
        return min(self._costs, key=self._price)

    def _try_bisecting(self) -> None:
        """It can gain nothing for a while and then much, so it goes on until it is tight."""
        plain = min(self._costs, key=self._price)
        for depth in _DEPTHS:
            self._try(effort := plain._replace(depth=depth))
            if self._is_tight(effort):
                return
            if depth in (3, 12):
                self._try(effort := Effort(True, 3, depth))
                if self._is_tight(effort):
                    return

    def _is_tight(self, effort: Effort) -> bool:
        """Whether most points drawn with this effort pass all that can be asked of them so far."""
        drawer, cone = Drawer(self._tape, self._draw, effort), self._farsighted.cone
        x, weights = drawer.draw(self._lanes, self._parameters, None)
        possible = np.broadcast_to(weights > -np.inf, _LANES)
        if cone is None or not possible.any():
            return True
        _, empty = cone.contract(self._lanes.values, (x, x), 3, whole=True)
        return bool(np.mean(np.broadcast_to(empty, _LANES)[possible]) < 0.25)

    def _try(self, effort: Effort) -> float:
        if effort not in self._costs:
            lanes, start = self._lanes, self._lanes.meter.lane_work
            drawer = Drawer(self._tape, self._draw, effort)
            self._masses[effort] = drawer.log_masses(lanes, self._parameters)
            self._costs[effort] = self._copies * (lanes.meter.lane_work - start)
        return self._survivors(effort)

    def _survivors(self, effort: Effort) -> float:
        tightest = np.min(list(self._masses.values()), axis=0)
        return float(np.exp(tightest - self._masses[effort])[tightest > -np.inf].sum())

    def _price(self, effort: Effort) -> float:
        return (self._whole_run + self._costs[effort]) / max(self._survivors(effort), 1e-300)
