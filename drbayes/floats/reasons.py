"""Why no digit of the result can be trusted at one input."""

from __future__ import annotations

import math

import numpy as np

from arrows.numeric import Array
from arrows.staging import Check, Fork, Operation, Slot
from drbayes.floats.boxes import MOST_FORKS, Boxes, is_sound, surely_zero
from drbayes.floats.tracing import Trace
from semantics.errors import ProgramError
from sets.rounding import EPSILON
from sets.values import Scalar

FLIP = "rounding could flip a comparison"
STEPS = ("floor", "ceil", "trunc", "round")
GROWING = ("add", "sub", "mul", "div", "pow", "hypot", "exp", "exp2", "expm1", "sinh", "cosh")
SHRINKING = ("mul", "div", "pow", "hypot", "exp", "exp2", "atan2", "erf")


def explain(trace: Trace, libm: float, point: Array) -> str:
    """Raises `ProgramError` if the function fails there even in real arithmetic."""
    boxes = Boxes(trace, libm, point[:, np.newaxis], point[:, np.newaxis], math.inf)
    cause = next(found.cause for found in boxes.findings() if not found.errors[0] < 1 / EPSILON)
    where = f"at {trace.describe(point)}"
    if isinstance(cause, Check):
        test, failure = boxes[cause.condition], cause.failure
        message = failure.message or "a check fails"
        if (is_sound(test) & surely_zero(test.value)).all():
            raise ProgramError(f"{where}: {message}", failure.site)
        reason = origin(boxes, cause.condition)
        place = f"\n{failure.site}" if failure.site else ""
        return f"{where}, {reason}, and this could follow: {message}{place}"
    if isinstance(cause, Fork):
        return f"{where}, {origin(boxes, cause.condition)}, which steers a loop or a recursion"
    if cause is None:
        return f"{where}, the function was not seen to end within {MOST_FORKS:,} tests"
    return f"{where}, {origin(boxes, cause)}"


def origin(boxes: Boxes, slot: Scalar) -> str:
    """Follow the loss of all accuracy back to the operation where it began."""

    def is_lost(scalar: Scalar) -> bool:
        x = boxes[scalar]
        return isinstance(scalar, Slot) and not np.all(is_sound(x) & (x.error.hi < 1))

    assert isinstance(slot, Operation)
    while lost := [arg for arg in used(boxes, slot) if is_lost(arg)]:
        slot = min(lost, key=lambda arg: bool(is_sound(boxes[arg]).all()))
        assert isinstance(slot, Operation)
    name = slot.op.name
    if not is_sound(boxes[slot]).all():
        risk = "overflow" if name in GROWING else "meet the edge of its domain"
        return f"{name} could {risk}"
    if slot.kind == "bool" or name in STEPS:
        return FLIP if slot.kind == "bool" else f"rounding could move the result of {name}"
    if name in SHRINKING and np.all(abs(boxes[slot].value).lo < 1e-300):
        return f"{name} could underflow (if such tiny values do not matter, leave them out)"
    if name in ("add", "sub"):
        return "cancellation could leave no correct digit in a sum or a difference"
    return f"{name} could magnify the error in its argument until no digit is correct"


def used(boxes: Boxes, slot: Operation) -> tuple[Scalar, ...]:
    """The arguments, less the arm of an `if` that is not taken."""
    if slot.op.name != "select":
        return slot.args
    test, then, otherwise = slot.args
    return test, then if boxes[test].value.can_be_true.all() else otherwise
