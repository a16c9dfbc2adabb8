"""Running a tape on many lanes at once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from arrows.failure import Bottom, Site
from arrows.numeric import Array
from drbayes.engine.distance import distance
from drbayes.engine.drawing import Drawer, Effort, Guide, Lanes
from drbayes.engine.meter import Meter
from drbayes.engine.nodes import Drawn, Node
from drbayes.engine.outcomes import normalised
from drbayes.engine.schedule import Schedule
from drbayes.engine.spans import INF, ZERO, End, is_array
from drbayes.engine.tape import Tape, Test


class Bug(NamedTuple):
    failure: Bottom
    lanes: Array


@dataclass
class Notes:
    """What a pilot wants to know of a run, beyond its result."""

    values: Mapping[Node, End] = field(default_factory=dict)
    distance: End = 0.0
    hopeless: Counter[int] = field(default_factory=Counter)
    """By level, the lanes for which narrowing left nothing."""
    wasted: Counter[int] = field(default_factory=Counter)
    """By level, the lanes that narrowing let through and a test then failed."""
    cost: dict[int, float] = field(default_factory=dict)
    """By level, the typical log of the mass that narrowing left."""
    rejections: Counter[Site | None] = field(default_factory=Counter)


class Runner:
    def __init__(self, tape: Tape, efforts: Mapping[int, Effort] | None = None) -> None:
        self.tape, self.efforts = tape, dict(efforts or {})
        self.drawers = [
            Drawer(tape, draw, self.efforts.get(level, Effort()))
            for level, draw in enumerate(tape.draws)
        ]
        self._schedule: Schedule | None = None

    @property
    def schedule(self) -> Schedule:
        self._schedule = self._schedule or Schedule(self.tape, self.drawers)
        return self._schedule

    def set_efforts(self, efforts: Mapping[int, Effort]) -> None:
        for level, effort in efforts.items():
            self.efforts[level] = effort
            self.drawers[level] = Drawer(self.tape, self.tape.draws[level], effort)
        self._schedule = None

    def run(
        self,
        size: int,
        rng: np.random.Generator,
        meter: Meter,
        guide: Guide | None = None,
        inputs: Sequence[End] = (),
        notes: Notes | None = None,
        watched: Collection[Node] = (),
    ) -> Run:
        """The values of `watched` are kept. Call it with NumPy's floating-point warnings off."""
        values = dict(self.schedule.constants)
        values.update(zip(self.tape.inputs, inputs, strict=True))
        run = Run(self, Lanes(size, values, rng, meter), guide, notes, set(watched))
        run.execute(0, len(self.schedule.steps))
        if run.any_failed:
            np.fmax(run.log_weights, -INF, out=run.log_weights)
        return run


class Run:
    def __init__(
        self,
        runner: Runner,
        lanes: Lanes,
        guide: Guide | None,
        notes: Notes | None,
        watched: set[Node],
    ) -> None:
        self._runner, self._lanes, self._guide, self._notes = runner, lanes, guide, notes
        self._watched = watched
        self.any_failed = False
        self.values = lanes.values
        self.log_weights = np.zeros(lanes.size)
        """-inf for the lanes that failed."""
        self.bugs: list[Bug] = []

    def execute(self, position: int, end: int) -> None:
        steps, watched = self._runner.schedule.steps, self._watched
        size, values, _, meter = self._lanes
        while position < end:
            work, then, spent = steps[position]
            position += 1
            meter.spend(len(work) + 1, size)
            for node, dropped in work:
                values[node] = node.op.batch(*[values[arg] for arg in node.args])
                for old in dropped:
                    if old not in watched:
                        del values[old]
            if isinstance(then, Drawer):
                if then.effort.window:
                    position = self._draw_through_window(then, position)
                else:
                    self._draw(then)
            elif then and not values[then.condition].all():
                self._fail(then)
            for old in spent:
                if old not in watched:
                    del values[old]

    def _parameters(self, draw: Drawn) -> list[End]:
        parameters = [self.values[arg] for arg in draw.args]
        if self.any_failed and any(map(is_array, parameters)):
            return _made_valid(draw, parameters)
        return parameters

    def _draw(self, drawer: Drawer) -> None:
        lanes, parameters = self._lanes, self._parameters(drawer.node)
        x, weights = drawer.draw(lanes, parameters, self._guide)
        if weights is not ZERO:
            if self._notes and _note_draw(self._notes, drawer.level, self.log_weights, weights):
                x = np.where(weights > -INF, x, drawer.unnarrowed(lanes, parameters, self._guide))
            self.log_weights += weights
            self.any_failed = self.any_failed or not np.min(weights) > -INF
        self.values[drawer.node] = x > 0.5 if drawer.node.kind == "bool" else x

    def _draw_through_window(self, drawer: Drawer, start: int) -> int:
        """Go some way on with every outcome, and then keep one, in proportion to its weight."""
        lanes, draw = self._lanes, drawer.node
        end = self._runner.schedule.starts[drawer.level + drawer.effort.window + 1]
        points, shares, mass = drawer.outcomes(lanes, self._parameters(draw))
        runs = []
        for point, share in zip(points, shares, strict=True):
            run = Run(
                self._runner,
                lanes._replace(values=dict(self.values)),
                self._guide,
                None,
                self._watched,
            )
            run.any_failed, run.bugs = True, self.bugs
            run.values[draw] = np.full(lanes.size, point, bool if draw.kind == "bool" else float)
            run.log_weights = np.where(self.log_weights + mass > -INF, np.log(share), -INF)
            run.execute(start, end)
            runs.append(run)
        shares, total = normalised(np.fmax([run.log_weights for run in runs], -INF))
        rows = drawer.pick(lanes, shares, self.values[draw.guard], self._guide)
        for node in self.values.keys() - runs[0].values.keys():
            del self.values[node]
        for node in runs[0].values.keys() - self.values.keys():
            self.values[node] = np.choose(rows, [run.values[node] for run in runs])
        self.log_weights += mass + total
        self.any_failed = True
        return end

    def _fail(self, test: Test) -> None:
        missed, notes = ~self.values[test.condition], self._notes
        failed = np.flatnonzero(missed & (self.log_weights > -INF))
        self.log_weights[failed], self.any_failed = -INF, True
        if test.failure.cause == "bug" and failed.size:
            self.bugs.append(Bug(test.failure, failed))
        if notes:
            notes.wasted[self._runner.tape.level[test.condition]] += failed.size
            parts = self._runner.schedule.parts[test]
            notes.distance = notes.distance + distance(test.condition, self.values, parts)
            if test.failure.cause == "rejected":
                count = np.count_nonzero(np.broadcast_to(missed, self._lanes.size))
                notes.rejections[test.failure.site] += int(count)


def _note_draw(notes: Notes, level: int, before: Array, weights: End) -> bool:
    """Also says whether narrowing left some lane nothing."""
    open_ = np.atleast_1d(weights > -INF)
    if open_.any():
        notes.cost[level] = float(np.mean(np.atleast_1d(weights)[open_]))
    if open_.all():
        return False
    notes.hopeless[level] += int((~open_ & (before > -INF)).sum())
    return True


def _made_valid(draw: Drawn, parameters: list[End]) -> list[End]:
    """A lane that has failed goes on being computed, perhaps with parameters that make no sense."""

    def apply(op: Any, *args: End) -> End:
        return op.batch(*args)

    quantile = draw.quantile
    valid: End = True
    for x in parameters:
        valid = valid & (abs(x) < 1e15 if draw.distribution.discrete else np.isfinite(x))
    for condition in quantile.domain[: quantile.parameter_domain]:
        valid = valid & condition.holds(apply, *parameters, 0.5)
    return [np.where(valid, x, safe) for x, safe in zip(parameters, quantile.inside, strict=False)]
