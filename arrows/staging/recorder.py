"""The algebra of slots: running a primitive with it records what the primitive does."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import cast

from arrows.array_ops import ArrayOp, Reduce, Shape
from arrows.exhaustion import OutOfTime
from arrows.failure import Bottom, Failure, Site
from arrows.numeric import Condition, Numeric
from arrows.primitive import Weighing
from arrows.primitives.control import equal
from arrows.primitives.each import Drawing
from arrows.primitives.folding import NeedsItems
from arrows.primitives.logic import AND, NOT, OR, SELECT
from arrows.primitives.packed import LONGEST_UNPACKED
from arrows.primitives.structures import SCALARS, bug, is_array
from arrows.primitives.tensors import from_items
from arrows.primitives.vectorized import ArrayAlgebra, aligned
from arrows.quantile import Quantile
from arrows.staging.graph import Graph, ShapesDiffer
from arrows.staging.infinities import beside_infinity, is_infinity
from arrows.staging.readings import Restated, restated
from arrows.staging.shaped import ShapedGraph
from arrows.staging.slots import (
    ArrayOperation,
    Check,
    Data,
    Draw,
    Event,
    Factor,
    Observation,
    Operation,
    Slot,
    has_slot,
    shape_of,
)
from sets.values import Scalar, Value, kind_of

# Facts only save work, and every fork copies them, so old ones are forgotten.
_MOST_FACTS = 128
_MOST_LEARNED = 16
_STEPS_BETWEEN_CLOCKS = 1024
"""They take a few milliseconds."""


class MustFork(Exception):
    """A primitive cannot go on until it knows `condition`."""

    def __init__(self, condition: Slot) -> None:
        self.condition = condition


def _is_all(op: ArrayOp) -> bool:
    return isinstance(op, Reduce) and op.op is AND


class Recorder(Weighing, ArrayAlgebra, Drawing):
    def __init__(
        self,
        graph: Graph,
        facts: dict[Scalar, bool],
        weighted: bool = False,
        deadline: float = math.inf,
    ) -> None:
        self.graph, self.facts, self.weighted, self.deadline = graph, facts, weighted, deadline
        self.wholes: ShapedGraph | None = graph if isinstance(graph, ShapedGraph) else None
        self.folds_arrays = False
        self._steps_left = _STEPS_BETWEEN_CLOCKS
        self.events: list[Event] = []
        self.guard: Scalar = True
        """Where the arms of merged `if`s that enclose this point are all taken."""
        self.site: Site | None = None
        self.answers: list[bool] = []
        """What `decide` has told the running primitive."""
        self.script: tuple[bool, ...] = ()
        """What to tell it, when it is run again after a fork."""
        self._offers: dict[int, tuple[Value, Sequence[Event]]] = {}

    def offer(self, value: Value, checks: Sequence[Event]) -> None:
        """These only run the calls that make `value`, so one that runs more can replace them."""
        if self.guard is True:
            self._offers[id(value)] = value, checks

    def withdraw(self, values: Sequence[Value]) -> None:
        for value in values if self.guard is True else ():
            for check in self._offers.pop(id(value), (value, ()))[1]:
                self.events.remove(check)

    def look_at_clock(self) -> None:
        if time.monotonic() > self.deadline:
            raise OutOfTime
        self._steps_left = _STEPS_BETWEEN_CLOCKS

    def _step(self) -> None:
        """One primitive may take millions of these, on a long array."""
        self._steps_left -= 1
        if self._steps_left <= 0:
            self.look_at_clock()

    @contextmanager
    def timing_items(self) -> Iterator[None]:
        """An array makes its items when they are read, which after staging is not on its clock."""
        if self.wholes:
            self.wholes.on_step = self._step
        try:
            yield
        finally:
            if self.wholes:
                self.wholes.on_step = None

    def learn(self, condition: Scalar, holds: bool) -> None:
        if len(self.facts) > _MOST_FACTS:
            self.facts = dict(islice(self.facts.items(), _MOST_FACTS // 2, None))
        pending = [condition]
        for _ in range(_MOST_LEARNED):
            if not pending:
                break
            known = pending.pop()
            self.facts[known] = holds
            if isinstance(known, Operation) and known.op is (AND if holds else OR):
                pending.extend(known.args)
            else:
                self.facts[self.graph.apply(NOT, known)] = not holds

    def apply(self, op: Numeric, /, *args: Scalar) -> Scalar:
        self._step()
        if (op.domain or self.graph.real_slots) and has_slot(args):
            if self.graph.real_slots and any(map(is_infinity, args)):
                return beside_infinity(self, op, args)
            if op.domain:
                args = self._inside_domain(op, op.domain, args)
        return self.graph.apply(op, *args)

    def draw(self, quantile: Quantile, parameters: Sequence[Scalar], shape: Shape = ()) -> Draw:
        self._step()
        conditions = quantile.domain[: quantile.parameter_domain]
        args = (*parameters, 0.5)
        if conditions:
            args = self._inside_domain(quantile, conditions, args)
        kind = quantile.kind(*map(kind_of, args))
        draw = Draw(quantile, args[:-1], kind, self.guard, self.site, shape)
        self.events.append(draw)
        return draw

    def draw_array(self, quantile: Quantile, parameters: Sequence[Value], shape: Shape) -> Value:
        if self.wholes is None or math.prod(shape) <= LONGEST_UNPACKED:
            given = cast("list[Sequence[Scalar]]", aligned(parameters, shape))
            return from_items([self.draw(quantile, each) for each in given], shape)
        draw = self.draw(quantile, [self.wholes.unknown(x) for x in parameters], shape)
        return self.wholes.value(draw, shape)

    def _inside_domain(
        self, op: Numeric, conditions: Sequence[Condition], args: tuple[Scalar, ...]
    ) -> tuple[Scalar, ...]:
        """Check `args`, and return ones that are valid even where the guard is false."""
        certain = True
        for condition in conditions:
            holds = condition.holds(self.graph.apply, *args)
            certain = certain and not isinstance(holds, Slot)
            if holds is not True:
                self.check(holds, Bottom("bug", condition.message))
        if certain or self.guard is True:
            return args
        inside = [int(x) if x == int(x) else x for x in op.inside or (1,) * len(args)]
        for position in range(len(args)):
            trial = (*args[:position], inside[position], *args[position + 1 :])
            if all(c.holds(self.graph.apply, *trial) is True for c in conditions):
                safe = self.graph.apply(SELECT, self.guard, args[position], inside[position])
                return (*args[:position], safe, *args[position + 1 :])
        pairs = zip(args, inside, strict=True)
        return tuple(self.graph.apply(SELECT, self.guard, arg, safe) for arg, safe in pairs)

    def check(self, condition: Scalar, otherwise: Bottom, /) -> None:
        if isinstance(condition, ArrayOperation) and _is_all(condition.op):
            condition = condition.args[0]
        if isinstance(condition, Data):
            condition = bool(condition.array.all())
        if self.wholes and shape_of(condition) and self.wholes.bounds(condition)[0] > 0:
            return
        known = self.facts.get(condition) if isinstance(condition, Slot) else bool(condition)
        if known is False:
            raise Failure(otherwise)
        if known is None:
            self.record(condition, otherwise)
            self.learn(condition, True)

    def record(self, condition: Scalar, failure: Bottom) -> None:
        """Put a check on the tape. It binds only where the guard holds."""
        if failure.cause != "bug":
            self._offers.clear()  # an error that comes first must be found in the runs it rejects
        if self.guard is not True:
            condition = self.graph.apply(OR, self.graph.apply(NOT, self.guard), condition)
        if condition is not True:
            site = failure.site or self.site
            located = Bottom(failure.cause, failure.message, site, failure.needs_constant)
            self.events.append(Check(condition, located))

    def observe(self, value: Value, reading: Value, otherwise: Bottom, /) -> None:
        if self.wholes is None or not is_array(value):
            self._observe(value, reading, otherwise)
            return
        slots = self.wholes.unknown(value), self.wholes.unknown(reading)
        parts = restated(self.wholes, *slots) if self.weighted else [Restated(*slots)]
        for part in parts:
            self._observe(part.value, part.reading, otherwise)
            if isinstance(part.log_weight, Slot):
                self.factor(part.log_weight)

    def _observe(self, value: Value, reading: Value, otherwise: Bottom) -> None:
        for a, b in ((value, reading), (reading, value)):
            is_real = (
                isinstance(a, Slot) and a.kind == "real" and a is not b and not isinstance(a, Data)
            )
            if self.weighted and is_real and isinstance(b, SCALARS) and not is_infinity(b):
                assert isinstance(a, Slot)
                self.events.append(Observation(a, b, self.guard, self.site))
                return
        self.check(equal(self, value, reading), otherwise)

    def factor(self, log_weight: Scalar, /) -> None:
        if log_weight == math.inf:
            raise bug("the log weight of a factor must not be +inf")
        if log_weight == -math.inf:
            raise Failure(Bottom("rejected", "this factor gives the run no weight"))
        self.events.append(Factor(log_weight, self.guard, self.site))

    def select(self, condition: Scalar, then: Value, otherwise: Value, /) -> Value:
        self._step()
        if isinstance(condition, Slot):
            try:
                return self.graph.merge(condition, then, otherwise)
            except ShapesDiffer:
                pass
        return then if self.decide(condition) else otherwise

    def decide(self, condition: Scalar, /) -> bool:
        if not isinstance(condition, Slot):
            return bool(condition)
        if condition.shape:
            raise NeedsItems
        asked = len(self.answers)
        answer = self.script[asked] if asked < len(self.script) else self.facts.get(condition)
        if answer is None:
            raise MustFork(condition)
        self.answers.append(answer)
        return answer
