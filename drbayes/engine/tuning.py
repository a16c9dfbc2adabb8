"""Choosing how hard to narrow each draw, by trying it on a few lanes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from arrows.numeric import Array
from drbayes.engine.cone import Cone
from drbayes.engine.drawing import Drawer, Effort, Lanes
from drbayes.engine.meter import Meter
from drbayes.engine.nodes import Computed, Fixed, needed_by
from drbayes.engine.runner import Notes, Runner

_DEPTHS = (1, 2, 3, 5, 8, 12, 18, 28, 44)
_LANES = 96
_MOST_KINDS = 10


class Tuner:
    """Remembers its choices, since the paths of a program mostly end in the same way."""

    def __init__(self) -> None:
        self._chosen: dict[Hashable, Effort] = {}

    def tune(self, runner: Runner, lossy: set[int], rng: np.random.Generator, meter: Meter) -> bool:
        """Work harder on the draws that lead to failures at these levels. Says if any changed."""
        tape = runner.tape
        kinds: dict[Hashable, list[int]] = defaultdict(list)
        for level in sorted({near for level in lossy for near in range(level - 3, level + 1)}):
            if level >= 0 and not runner.drawers[level].is_settled:
                cone = Cone(tape, tape.draws[level], ahead=True)
                meter.spend(20 * len(cone.nodes))
                if not lossy.isdisjoint(cone.levels):
                    kinds[cone.signature()].append(level)
        changed = False
        for signature, levels in list(kinds.items())[-_MOST_KINDS:]:
            effort = self._chosen.get(signature)
            if effort is None:
                effort = _best_effort(runner, levels[len(levels) // 2], len(levels), rng, meter)
                if effort is not None:
                    self._chosen[signature] = effort
            if effort and any(runner.drawers[level].effort != effort for level in levels):
                runner.set_effort(levels, effort)
                changed = True
        return changed


def _best_effort(
    runner: Runner, level: int, copies: int, rng: np.random.Generator, meter: Meter
) -> Effort | None:
    """Every effort is sound, so the less mass one leaves, the more of its lanes survive."""
    tape, draw = runner.tape, runner.tape.draws[level]
    reads = Drawer(tape, draw, Effort(ahead=True)).reads
    before = meter.lane_work
    notes = Notes(watched=needed_by(reads, set()))
    values = runner.run(_LANES, rng, meter, notes=notes).values
    whole_run = meter.lane_work - before
    for node in notes.watched:
        if isinstance(node, Fixed):
            values[node] = node.value
        elif isinstance(node, Computed) and node not in values:
            values[node] = node.op.batch(*[values[arg] for arg in node.args])
    lanes, parameters = Lanes(_LANES, values, rng, meter), [values[arg] for arg in draw.args]
    tried: dict[Effort, tuple[Array, float]] = {}

    def attempt(effort: Effort) -> Array:
        if effort not in tried:
            start = meter.lane_work
            masses = Drawer(tape, draw, effort).log_masses(lanes, parameters)
            tried[effort] = masses, copies * (meter.lane_work - start)
        return tried[effort][0]

    def survival(effort: Effort) -> float:
        tightest = np.min([masses for masses, _ in tried.values()], axis=0)
        possible = tightest > -np.inf
        return float(np.exp(tightest - attempt(effort))[possible].sum())

    def price(effort: Effort) -> float:
        return (whole_run + tried[effort][1]) / max(survival(effort), 1e-300)

    for effort in (Effort(), Effort(True), Effort(True, 2), Effort(True, 4)):
        attempt(effort)
    if not runner.drawers[level].options:
        # Bisection can gain nothing for a while and then much, so the deepest is always tried.
        attempt(deepest := Effort(True, 3, _DEPTHS[-1]))
        if survival(Effort()) < 0.8 * survival(deepest):
            for depth in _DEPTHS:
                attempt(effort := Effort(True, 3, depth))
                if survival(effort) > 0.85 * survival(deepest):
                    break
            for depth in _DEPTHS[max(0, _DEPTHS.index(depth) - 2) : _DEPTHS.index(depth) + 2]:
                for ahead, sweeps in ((False, 1), (True, 1), (True, 2)):
                    attempt(Effort(ahead, sweeps, depth))
    return min(tried, key=price) if survival(Effort()) else None
