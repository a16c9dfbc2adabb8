"""Branch and prune: is there a point at which some conditions all hold?"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import EQ, LT, NOT
from drbayes.guarantees.proving.roots import root_beside
from drbayes.guarantees.smt.process import is_installed
from drbayes.guarantees.smt.questions import satisfiable
from drbayes.guarantees.symbolic.boxes import Boxes, cut_point, point_at
from drbayes.guarantees.symbolic.circuit import Circuit, Values, possibly, surely
from drbayes.guarantees.symbolic.formulas import conjuncts
from drbayes.guarantees.symbolic.linear import Collector
from drbayes.guarantees.symbolic.nodes import Node
from drbayes.guarantees.symbolic.slopes import MINUS_ONE, Slopes, moving_with
from sets.intervals import ONE, Intervals, anywhere
from sets.rounding import LARGEST

Point = dict[Node, float]

_FIRST_Z3_SECONDS, _MOST_Z3_SECONDS = 0.1, 30.0
_CROWDED_BYTES = 20_000_000
_BATCH, _DIVERS, _DIVE_STAGES, _TANGENTS = 1024, 64, 24, 4


class Goal:
    """A search, in steps, for a point that meets `conditions` or a proof that there is none.

    With `room`, a point counts only if all those that are this near to it, relatively, do too.
    """

    def __init__(self, conditions: Sequence[Node], collector: Collector, room: float = 0.0) -> None:
        self.conditions, self.collector, self.room = conditions, collector, room
        budget = collector.formulas.budget
        self._as_written = Circuit(conditions, budget)
        self.variables = self._as_written.variables
        self.status: Literal["open", "empty", "met", "stuck"] = "open"
        self.point: Point | None = None
        """One that meets the conditions, or lies beside a real root that does."""
        self.steps = 0
        self._circuit, self._conditions = self._as_written, list(conditions)
        self._boxes = Boxes.whole(self.variables)
        self._lost_boxes = False
        self._has_equation = any(condition.op is EQ for condition in conditions)
        self._z3_seconds = _FIRST_Z3_SECONDS
        self.rests_on_z3 = False
        self._rng: np.random.Generator | None = None

    def step(self) -> None:
        if not len(self._boxes):
            if not self._ask_z3() and not self._may_ask_z3:
                self._finish("stuck")
            return None
        if self.steps == 1:
            self._collect()
        if self.steps > 1 and self._is_milestone and self._ask_z3():
            return None
        batch, rest = self._next_batch()
        if self.steps:
            batch = batch.cut(
                self.variables, min(self._circuit.batch_size, 16 << min(self.steps, 4))
            )
        batch = self._pruned(batch)
        if len(batch) and self._search(batch):
            return self._finish("met")
        self._lost_boxes |= bool(batch.is_final.any()) and self.steps > 0
        self._keep(Boxes.joined([rest, batch[~batch.is_final] if self.steps else batch]))
        self.steps += 1
        if not len(self._boxes) and not self._lost_boxes:
            self._finish("empty")
        elif not len(self._boxes) or self._boxes.nbytes > 2 * _CROWDED_BYTES:
            self._keep(self._boxes[np.zeros(0, np.intp)])  # from here on only Z3 can help

    def _keep(self, boxes: Boxes) -> None:
        self._circuit.budget.hold(boxes.nbytes - self._boxes.nbytes)
        self._boxes = boxes

    def _finish(self, status: Literal["empty", "met", "stuck"]) -> None:
        self.status = status
        self._keep(self._boxes[np.zeros(0, np.intp)])

    def _collect(self) -> None:
        """From now on each condition is also held in collected form, which may narrow better."""
        collected = self.collector.rewritten(self.conditions)
        parts = list(conjuncts(collected, self.collector.formulas))
        new = set(parts)
        both = [*(c for c in self.conditions if c not in new), *parts]
        circuit = Circuit(both, self._circuit.budget)
        if circuit.variables == self.variables:  # or else a draw's parameters were rewritten
            self._circuit, self._conditions = circuit, both

    @property
    def _is_milestone(self) -> bool:
        """Costly tries come at ever longer intervals."""
        return self.steps > 0 and not self.steps & (self.steps - 1)

    @property
    def _may_ask_z3(self) -> bool:
        return self._z3_seconds <= _MOST_Z3_SECONDS and not self.room and is_installed()

    def _ask_z3(self) -> bool:
        """Whether that settles it. Each question that runs out of time is given twice as long."""
        if not self._may_ask_z3:
            return False
        answer = satisfiable(self.conditions, self._circuit.budget, self._z3_seconds)
        self._z3_seconds = 2 * self._z3_seconds if answer.status == "timeout" else math.inf
        if answer.status == "unsat":
            self.rests_on_z3 = True
            self._finish("empty")
        elif answer.point is not None:
            at = [Intervals.of(answer.point[x]) for x in self.variables]
            boxes = Boxes.whole(self.variables).with_sides(at)
            if self._meets(boxes, np.full(boxes.lo.shape, 0.5)):
                self._finish("met")
            elif answer.is_exact:
                self.point = answer.point
        return self.status != "open"

    def _next_batch(self) -> tuple[Boxes, Boxes]:
        """By turns the oldest boxes, so that none starves, and the newest and smallest."""
        size = min(_BATCH, self._circuit.batch_size // 2)
        if self.steps % 2 and self._boxes.nbytes < _CROWDED_BYTES:
            return self._boxes[:size], self._boxes[size:]
        return self._boxes[-size:], self._boxes[:-size]

    def _narrowed(self, boxes: Boxes) -> Boxes:
        values = self._circuit.forward(boxes.sides(self.variables))
        sides, hopeless = self._circuit.narrowed(values, self._conditions)
        return boxes.with_sides([sides[x] for x in self.variables])[
            np.broadcast_to(~hopeless, len(boxes))
        ]

    def _pruned(self, boxes: Boxes) -> Boxes:
        boxes = self._narrowed(boxes)
        if not len(boxes):
            return boxes
        values = self._circuit.forward(boxes.sides(self.variables))
        slopes, alive = Slopes(self._circuit, values), possibly(self._conditions, values)
        if self.steps:
            closed = zip(self.variables, map(Intervals.closed, boxes.lo, boxes.hi), strict=True)
            on_closure = Slopes(self._circuit, self._circuit.forward(dict(closed)))
            for condition in self._conditions[-_TANGENTS:]:
                alive = alive & self._passes_tangent_test(condition, values, on_closure)
        blame = slopes.blame((condition, np.ones(())) for condition in self._conditions)
        for variable in reversed(self.variables):
            if not self._circuit.has_fixed_law(variable):  # its support depends on the others
                for other, share in slopes.blame((x, np.ones(())) for x in variable.args).items():
                    blame[other] = blame.get(other, 0.0) + share * variable.discrete / 4
        urges: dict[Node, Array] = {x: blame.get(x, np.zeros(())) for x in self.variables}
        inside = surely(self._conditions, values)
        urges = {x: urge + inside for x, urge in urges.items()}
        return boxes.urged(self.variables, urges)[np.broadcast_to(alive, len(boxes))]

    def _passes_tangent_test(self, condition: Node, values: Values, slopes: Slopes) -> Array:
        """The mean value theorem, from the corner where a monotone test is nearest to true."""
        strict = condition.op is not NOT
        test = condition if strict else condition.args[0]
        if test.op is not LT or not anywhere(~values[test].is_point):
            return np.ones((), bool)
        small, large = test.args if strict else test.args[::-1]
        moving = moving_with((x for x in self.variables if not x.discrete), self._circuit)
        gradient = slopes.gradient([(small, ONE), (large, MINUS_ONE)], moving)
        centre: Values = {x: values[x] for x in self.variables}
        for x, slope in gradient.items():
            side = values[x]
            corner = np.where(slope.lo >= 0, side.lo, np.where(slope.hi <= 0, side.hi, np.inf))
            at = np.where(np.isfinite(corner), corner, cut_point(side.lo, side.hi, False))
            centre[x] = Intervals(at, at)
        there = self._circuit.forward(centre)
        excess = there[small] - there[large]
        for x, slope in gradient.items():
            excess = excess + slope * (values[x] - centre[x])
        passes: Array = (excess.lo < 0) | excess.is_empty | (excess.contains(0.0) & (not strict))
        return passes

    def _search(self, boxes: Boxes) -> bool:
        if self._meets(boxes, np.full(boxes.lo.shape, 0.5)):
            return True
        if not self._is_milestone:
            return False
        # Fix the draws in turn, and narrow the later ones to fit.
        rng = self._rng = self._rng or np.random.default_rng(0)
        boxes = boxes[rng.integers(len(boxes), size=min(_DIVERS, self._circuit.batch_size))]
        if self._meets(boxes, self._shares(rng, boxes)):
            return True
        stages = min(len(self.variables), _DIVE_STAGES)
        for group in np.array_split(np.arange(len(self.variables)), max(stages, 1)):
            sides, shares = list(boxes.sides(self.variables).values()), self._shares(rng, boxes)
            for i in group:
                sides[i] = point_at(sides[i], shares[i], self.variables[i].discrete)
            boxes = self._narrowed(boxes.with_sides(sides))
            if not len(boxes):
                return False
        return self._meets(boxes, self._shares(rng, boxes))

    @staticmethod
    def _shares(rng: np.random.Generator, boxes: Boxes) -> Array:
        """Random places on the sides. In some boxes they are all near the same end."""
        shares = rng.uniform(0.01, 0.99, boxes.lo.shape)
        shares[:, 1::4] = np.resize([0.1, 1e-3, 1e-9], shares[:, 1::4].shape[1])
        shares[:, 3::4] = 1 - np.resize([0.1, 1e-3, 1e-9], shares[:, 3::4].shape[1])
        return shares

    def _meets(self, boxes: Boxes, shares: Array) -> bool:
        """Try a point in each box, on the conditions as written, whose rounding a run shares."""
        sides = boxes.sides(self.variables)
        points: Values = {
            x: point_at(sides[x], share, x.discrete)
            for x, share in zip(self.variables, shares, strict=True)
        }
        inputs = dict(points)
        for x in self.variables:
            if self.room and not x.discrete:
                margin = np.maximum(np.abs(points[x].lo) * self.room, 1e-305)
                inputs[x] = Intervals(points[x].lo - margin, points[x].lo + margin).meet(x.range)
        values = self._as_written.forward(inputs)
        valid = np.ones(len(boxes), bool)
        for x in self.variables:
            valid &= ~(points[x].is_empty | self._as_written.possible(x, values).is_empty)
            valid &= np.abs(points[x].lo) < LARGEST
        met = valid & surely(self.conditions, values)
        near = met if met.any() else valid & possibly(self.conditions, values)
        if not near.any() or (self.room and not met.any()):
            return False
        # The least far-fetched, so that a counterexample is easy to read.
        places = np.array([np.broadcast_to(x.lo, len(boxes)) for x in points.values()], ndmin=2)
        lane = np.where(near, np.abs(places / 1e9).sum(0), np.inf).argmin() if points else 0
        point: Point = {x: float(places[i, lane]) for i, x in enumerate(self.variables)}
        if met.any() or (
            self._has_equation and root_beside(point, self.conditions, self._as_written)
        ):
            self.point = point
        return bool(met.any())
