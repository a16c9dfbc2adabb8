"""Running a tape on many lanes at once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from arrows.failure import Bottom, Site
from arrows.numeric import Array
from drbayes.engine.distance import distance, parts_of
from drbayes.engine.drawing import Drawer, Effort, Guide, Lanes
from drbayes.engine.meter import Meter
from drbayes.engine.nodes import Computed, Drawn, Fixed, Node, needed_by
from drbayes.engine.spans import INF, End, is_array
from drbayes.engine.tape import Tape, Test


class Bug(NamedTuple):
    failure: Bottom
    lanes: Array


class Run(NamedTuple):
    log_weights: Array
    """-inf for the lanes that failed."""
    values: dict[Node, End]
    bugs: list[Bug]


@dataclass
class Notes:
    """What a pilot wants to know of a run, beyond its result."""

    watched: Sequence[Node] = ()
    """Nodes whose values are to be kept."""
    values: Mapping[Node, End] = field(default_factory=dict)
    distance: End = 0.0
    hopeless: Counter[int] = field(default_factory=Counter)
    """By level, the lanes for which narrowing left nothing."""
    wasted: Counter[int] = field(default_factory=Counter)
    """By level, the lanes that narrowing let through and a test then failed."""
    cost: dict[int, float] = field(default_factory=dict)
    """By level, the typical log of the mass that narrowing left."""
    rejections: Counter[Site | None] = field(default_factory=Counter)


class _Step(NamedTuple):
    work: list[tuple[Computed, list[Node]]]
    """Operations, each with the nodes that are not read again after it."""
    then: Drawer | Test | None
    spent: list[Node]


class Runner:
    def __init__(self, tape: Tape, efforts: Mapping[int, Effort] | None = None) -> None:
        self.tape, self.efforts = tape, dict(efforts or {})
        self.drawers = [
            Drawer(tape, draw, self.efforts.get(level, Effort()))
            for level, draw in enumerate(tape.draws)
        ]
        self._schedule_steps()

    def set_effort(self, levels: Sequence[int], effort: Effort) -> None:
        for level in levels:
            self.efforts[level] = effort
            self.drawers[level] = Drawer(self.tape, self.tape.draws[level], effort)
        self._schedule_steps()

    def _schedule_steps(self) -> None:
        """Compute each node as late as possible, and forget it as early."""
        tape, seen = self.tape, set[Node]()
        self._parts = {s: set(parts_of(s.condition)) for s in tape.steps if isinstance(s, Test)}
        self._constants: dict[Node, End] = {}
        self._steps: list[_Step] = []
        last_use: dict[Node, list[Node]] = {}
        for step in (*tape.steps, None):
            then = self.drawers[tape.level[step]] if isinstance(step, Drawn) else step
            reads = then.reads if isinstance(then, Drawer) else [then.condition] if then else []
            self._steps.append(scheduled := _Step([], then, []))
            for node in needed_by(reads if then else tape.outputs, seen):
                if isinstance(node, Fixed):
                    self._constants[node] = node.value
                elif isinstance(node, Computed):
                    scheduled.work.append((node, spent := []))
                    last_use.update(dict.fromkeys(node.args, spent))
            held = self._parts[then] if isinstance(then, Test) else reads
            last_use.update(dict.fromkeys(held, scheduled.spent))
        for node, spent in last_use.items():
            if node not in tape.output_set and not isinstance(node, Fixed):
                spent.append(node)
        living = most = 0
        for work, _, spent in self._steps:
            living += 1 + sum(1 - len(dropped) for _, dropped in work) - len(spent)
            most = max(most, living)
        self.width = most + 16
        """About how many arrays a run holds at once."""

    def run(
        self,
        size: int,
        rng: np.random.Generator,
        meter: Meter,
        guide: Guide | None = None,
        inputs: Sequence[End] = (),
        notes: Notes | None = None,
    ) -> Run:
        """Call it with NumPy's floating-point warnings off."""
        values = dict(self._constants)
        values.update(zip(self.tape.inputs, inputs, strict=True))
        lanes = Lanes(size, values, rng, meter)
        watched = set(notes.watched if notes else ())
        log_weights, bugs = np.zeros(size), list[Bug]()
        any_failed = False
        for work, then, spent in self._steps:
            meter.spend(len(work) + 1, size)
            for node, dropped in work:
                values[node] = node.op.batch(*[values[arg] for arg in node.args])
                for old in dropped:
                    if old not in watched:
                        del values[old]
            if isinstance(then, Drawer):
                parameters = [values[arg] for arg in then.node.args]
                if any_failed and any(map(is_array, parameters)):
                    parameters = _made_valid(then.node, parameters)
                x, weights = then.draw(lanes, parameters, guide)
                if notes and _note_draw(notes, then.level, log_weights, weights):
                    x = np.where(weights > -INF, x, then.unnarrowed(lanes, parameters, guide))
                log_weights += weights
                values[then.node] = x > 0.5 if then.node.kind == "bool" else x
                any_failed = any_failed or (then.cone is not None and not np.all(weights > -INF))
            elif then and not np.all(holds := values[then.condition]):
                any_failed = True
                failed = np.flatnonzero(~holds & (log_weights > -INF))
                if then.failure.cause == "bug" and failed.size:
                    bugs.append(Bug(then.failure, failed))
                if notes:
                    self._note_test(notes, then, values, failed.size, size)
                log_weights[failed] = -INF
            for old in spent:
                if old not in watched:
                    del values[old]
        return Run(np.fmax(log_weights, -INF, out=log_weights), values, bugs)

    def _note_test(
        self, notes: Notes, test: Test, values: Mapping[Node, End], newly: int, size: int
    ) -> None:
        notes.wasted[self.tape.level[test.condition]] += newly
        notes.distance = notes.distance + distance(test.condition, values, self._parts[test])
        if test.failure.cause == "rejected":
            missed = np.broadcast_to(~values[test.condition], size)
            notes.rejections[test.failure.site] += int(missed.sum())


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

    quantile, valid = draw.quantile, np.True_
    for x in parameters:
        valid = valid & (abs(x) < 1e15 if draw.distribution.discrete else np.isfinite(x))
    for condition in quantile.domain[: quantile.parameter_domain]:
        valid = valid & condition.holds(apply, *parameters, 0.5)
    return [np.where(valid, x, safe) for x, safe in zip(parameters, quantile.inside, strict=False)]
