"""Why no digit of the result can be trusted at one input."""

from __future__ import annotations

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import SELECT
from arrows.propagation.rounding_errors import LEAST_NORMAL
from arrows.rounding_model import magnitude, mignitude
from arrows.staging import Check, Fork, Operation, Slot
from drbayes.budget import Budget
from drbayes.floats.boxes import MOST_FORKS, Boxes, Question, model_of
from drbayes.floats.routines import RAISES, SIGNED_ZERO
from semantics.errors import ProgramError
from sets.intervals import Intervals
from sets.rounding import LARGEST
from sets.values import Scalar


def explain(question: Question, point: Array, budget: Budget) -> str:
    """Raises `ProgramError` if the function fails there even in real arithmetic."""
    boxes = Boxes(question, point[:, np.newaxis], point[:, np.newaxis], budget)
    cause = next(x.cause for x in boxes.findings() if not x.errors[0] < question.hopeless)
    where = f"at {question.trace.describe(point)}"
    if isinstance(cause, Check):
        failure, test = cause.failure, boxes[cause.condition]
        message = failure.message or "a check fails"
        place = f"\n{failure.site}" if failure.site else ""
        if message == SIGNED_ZERO.message:
            return f"{where}, {message}{place}"
        if message != RAISES.message and not test.value.can_be_true.any():
            raise ProgramError(f"{where}: {message}", failure.site)
        return f"{where}, {origin(boxes, cause.condition)}, and this could follow: {message}{place}"
    if isinstance(cause, Fork):
        return f"{where}, {origin(boxes, cause.condition)}, which steers a loop or a recursion"
    if cause is None:
        return f"{where}, the function was not seen to end within {MOST_FORKS:,} tests"
    offer = ". absolute=True bounds the difference itself" * (not _is_broken(boxes, cause))
    return f"{where}, {origin(boxes, cause)}{offer}"


def origin(boxes: Boxes, slot: Scalar) -> str:
    """Follow the loss of all accuracy back to the operation where it began."""
    assert isinstance(slot, Operation)
    while lost := [arg for arg in _used(boxes, slot) if _is_lost(boxes, arg)]:
        slot = max(lost, key=lambda arg: _is_broken(boxes, arg))
        assert isinstance(slot, Operation)
        if _is_broken(boxes, slot) and not any(_is_broken(boxes, x) for x in _used(boxes, slot)):
            break
    name, (x, slopes, _) = slot.op.name, boxes.steps[slot]
    if _is_broken(boxes, slot):
        overflows = np.any(magnitude(x.value) > LARGEST / 2)
        return f"{name} could {'overflow' if overflows else 'meet a pole, or overflow on the way'}"
    if slot.kind == "bool":
        return "rounding could flip a comparison"
    if slot.kind == "int":
        return f"rounding could move the result of {name}"
    if model_of(slot).underflows and np.all(mignitude(x.value) < LEAST_NORMAL):
        return f"{name} could underflow (if such tiny values do not matter, leave them out)"
    if not any(isinstance(slope, Intervals) for slope in slopes):
        return "cancellation could leave no correct digit in a sum or a difference"
    return f"{name} could magnify the error in its argument until no digit is correct"


def _is_lost(boxes: Boxes, scalar: Scalar) -> bool:
    return isinstance(scalar, Slot) and not np.all(boxes[scalar].error < 1)


def _is_broken(boxes: Boxes, scalar: Scalar) -> bool:
    return bool(np.any(boxes[scalar].distance == np.inf))


def _used(boxes: Boxes, slot: Operation) -> tuple[Scalar, ...]:
    """The arguments, less the arm of an `if` that is not taken."""
    if slot.op is not SELECT:
        return slot.args
    test, then, otherwise = slot.args
    return test, then if boxes[test].value.can_be_true.all() else otherwise
