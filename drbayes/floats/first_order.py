"""An absolute bound, as the sum of each rounding error times the result's slope in it.

These are the first-order terms of FPTaylor (Solovyev, Jacobsen, Rakamarić and Gopalakrishnan 2015).
There is no remainder to add, since the slopes are enclosed over the reach of every value. For turn
the roundings on one at a time, in order: each moves the result by its error times a slope at some
run in between, and all such runs stay within reach.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from arrows.numeric import Array, Operand
from arrows.propagation.derivatives import adjoints
from arrows.propagation.propagator import as_intervals, on_intervals
from arrows.propagation.rounding_errors import Step
from arrows.rounding_model import Inexact, magnitude, times
from arrows.staging import Slot, in_order
from drbayes.budget import Budget
from sets.ends import FALSE, anywhere, both, choose, either
from sets.intervals import ZERO, Intervals
from sets.rounding import EPSILON
from sets.values import Scalar


def absolute_error(
    result: Slot, steps: Mapping[Slot, Step], inexact: Callable[[Scalar], Inexact], budget: Budget
) -> Array:
    ordered = [slot for slot in in_order([result]) if anywhere(inexact(slot).distance > 0)]
    sources = {slot: _as_source(slot, steps[slot], inexact) for slot in ordered}

    def partials(slot: Slot) -> Sequence[Operand]:
        budget.check()
        return sources[slot][1]

    weights = adjoints(ordered, None, {result: 1}, on_intervals, partials)
    terms = [
        times(magnitude(as_intervals(weights[slot])), sources[slot][0])
        for slot in ordered
        if slot in weights
    ]
    carried = inexact(result).distance
    total = np.fmin(carried, times(sum(terms), 1 + len(terms) * EPSILON))
    return np.where(carried < np.inf, total, np.inf)


def _as_source(
    slot: Slot, step: Step, inexact: Callable[[Scalar], Inexact]
) -> tuple[Array, list[Operand]]:
    """The error that `slot` adds, and its slopes in its arguments.

    Where it may jump, it is taken for a constant that adds all the error that it has.
    """
    own, rough = step.own, FALSE
    partials: list[Operand] = [0] * len(slot.args)
    for i, arg in enumerate(slot.args):
        distance = inexact(arg).distance
        if anywhere(distance > 0):
            partials[i] = step.slopes[i]
            size = magnitude(as_intervals(partials[i]))
            rough = either(rough, both(distance > 0, size == np.inf))
            if not isinstance(arg, Slot):  # a constant that is not a double
                own = times(own + times(size, distance), 1.0)
    if anywhere(rough):
        partials = [Intervals.where(rough, ZERO, as_intervals(slope)) for slope in partials]
    return choose(rough, step.result.distance, own), partials
