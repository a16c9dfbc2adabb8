"""One run of a tape, on given random numbers."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from arrows.failure import Bottom
from arrows.numeric import Numeric
from arrows.primitives.logic import AND, NOT, OR, SELECT
from arrows.staging.evaluator import Fork, Returned
from arrows.staging.paths import Path
from arrows.staging.slots import Check, Draw, Operation, Slot, in_order
from sets.values import Kind, Number, OneOf, Scalar, Tagged, Unknown, Value


def takes_boolean(op: Numeric, position: int) -> bool:
    """Whether `op.batch` wants this argument as bool. It wants all others as float64."""
    return op is AND or op is OR or op is NOT or (op is SELECT and position == 0)


def as_kind(x: float, kind: Kind) -> Number:
    return bool(x) if kind == "bool" else int(x) if kind == "int" and np.isfinite(x) else x


def replay(path: Path, uniforms: Iterable[float]) -> Value | Bottom:
    """The result when the draws that the run reaches take their numbers from `uniforms`."""
    source = iter(uniforms)
    known: dict[Slot, float] = {}
    seen: set[Slot] = set()

    def batch(op: Numeric, args: list[float]) -> float:
        arrays = [
            np.array([x], bool if takes_boolean(op, i) else float) for i, x in enumerate(args)
        ]
        with np.errstate(all="ignore"):
            return float(np.ravel(op.batch(*arrays))[0])

    def number(scalar: Scalar) -> float:
        if not isinstance(scalar, Unknown):
            return float(scalar)
        assert isinstance(scalar, Slot)
        for slot in in_order([scalar], seen):
            assert isinstance(slot, Operation)
            known[slot] = batch(slot.op, [number(arg) for arg in slot.args])
        return known[scalar]

    def filled(value: Value) -> Value:
        if isinstance(value, Slot):
            return as_kind(number(value), value.kind)
        if isinstance(value, OneOf):
            return value.options[int(number(value.code))]
        if isinstance(value, Tagged):
            return Tagged(value.tag, tuple(map(filled, value.fields)))
        return tuple(map(filled, value)) if isinstance(value, tuple) else value

    while True:
        for event in path.events:
            if isinstance(event, Draw):
                u = next(source) if number(event.guard) else 0.5
                known[event] = batch(event.op, [*map(number, event.args), u])
                seen.add(event)
            elif isinstance(event, Check) and not number(event.condition):
                return event.failure
        if isinstance(path.outcome, Returned):
            return filled(path.outcome.value)
        if not isinstance(path.outcome, Fork):
            return Bottom("off trace", "the run does not end")
        path = path.branch(bool(number(path.outcome.condition)))
