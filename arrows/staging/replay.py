"""One run of a tape, on given random numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arrows.failure import Bottom
from arrows.numeric import Numeric
from arrows.primitives.folding import takes_boolean as takes_boolean
from arrows.primitives.packed import Known, Whole
from arrows.primitives.tensors import from_items
from arrows.staging.evaluator import Fork, Returned
from arrows.staging.paths import Path
from arrows.staging.slots import ArrayOperation, Check, Data, Draw, Operation, Slot, in_order
from sets.values import Kind, Number, OneOf, Scalar, Tagged, Unknown, Value


def as_kind(x: float, kind: Kind) -> Number:
    return bool(x) if kind == "bool" else int(x) if kind == "int" and np.isfinite(x) else x


def applied(op: Numeric, args: Sequence[NDArray[Any]]) -> NDArray[Any]:
    typed = [x.astype(bool) if takes_boolean(op, i) else x for i, x in enumerate(args)]
    return np.asarray(op.batch(*typed), float)


class _Run:
    """The values of slots, as batches of one particle."""

    def __init__(self) -> None:
        self._known: dict[Slot, NDArray[Any]] = {}
        self._seen: set[Slot] = set()

    def batch(self, scalar: Scalar) -> NDArray[Any]:
        if not isinstance(scalar, Unknown):
            return np.array([scalar], float)
        assert isinstance(scalar, Slot)
        for slot in in_order([scalar], self._seen):
            args = [self.batch(arg) for arg in slot.args]
            if isinstance(slot, Operation):
                self._known[slot] = applied(slot.op, args)
            elif isinstance(slot, ArrayOperation):
                self._known[slot] = np.asarray(slot.op.batch(*args), float)
            else:
                assert isinstance(slot, Data)
                self._known[slot] = slot.array[..., None].astype(float)
        return self._known[scalar]

    def holds(self, condition: Scalar) -> bool:
        return bool(self.batch(condition).all())

    def draw(self, draw: Draw, uniforms: Sequence[float]) -> None:
        u = np.array(uniforms, float).reshape(*draw.shape, 1)
        self._known[draw] = applied(draw.op, [*map(self.batch, draw.args), u])
        self._seen.add(draw)

    def filled(self, value: Value) -> Value:
        if isinstance(value, Slot):
            return as_kind(self.batch(value).item(), value.kind)
        if isinstance(value, Whole):
            items = self.batch(value.unknown).ravel().tolist()
            return from_items([as_kind(x, value.kind) for x in items], value.shape, value.tag)
        if isinstance(value, OneOf):
            return value.options[int(self.batch(value.code).item())]
        if isinstance(value, Tagged) and not isinstance(value, Known):
            return Tagged(value.tag, tuple(map(self.filled, value.fields)))
        return tuple(map(self.filled, value)) if isinstance(value, tuple) else value


@np.errstate(all="ignore")
def replay(path: Path, uniforms: Iterable[float]) -> Value | Bottom:
    """The result when the draws that the run reaches take their numbers from `uniforms`.

    Like a forward call, it passes over observations and factors.
    """
    source, run = iter(uniforms), _Run()
    while True:
        for event in path.events:
            if isinstance(event, Draw):
                reached, count = run.holds(event.guard), math.prod(event.shape)
                run.draw(event, [next(source) if reached else 0.5 for _ in range(count)])
            elif isinstance(event, Check) and not run.holds(event.condition):
                return event.failure
        if isinstance(path.outcome, Returned):
            return run.filled(path.outcome.value)
        if not isinstance(path.outcome, Fork):
            return Bottom("off trace", "the run does not end")
        path = path.branch(run.holds(path.outcome.condition))
