"""The mean value form, which keeps a difference of close quantities narrow on a wide box."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from functools import reduce

import numpy as np

from arrows.numeric import Array
from arrows.propagation.derivatives import chained, slopes
from arrows.propagation.propagator import Ranges, on_intervals, range_of
from arrows.staging import Input, Operation, Slot, in_order
from drbayes.budget import Budget
from sets.intervals import Intervals


class MeanValueForm:
    """The real values of slots on a batch of boxes. `low` and `high` have a row for each input."""

    def __init__(self, inputs: Sequence[Input], low: Array, high: Array, budget: Budget) -> None:
        self.budget = budget
        middle = np.clip(low / 2 + high / 2, low, high)
        wide = np.flatnonzero((low < high).any(axis=1)).tolist()
        self._offsets = Intervals(low[wide], high[wide]) - _points(middle[wide])
        self.values: Ranges = {x: Intervals(low[i], high[i]) for i, x in enumerate(inputs)}
        self.centres: Ranges = {x: _points(middle[i]) for i, x in enumerate(inputs)}
        self._gradients: Ranges = {inputs[i]: _points(np.equal(wide, i)[:, None]) for i in wide}
        """Anywhere in each box, with a row for each wide input."""
        self._differentiated: set[Slot] = set(inputs)
        self._moves_with: dict[object, int] = {inputs[i]: 1 << i for i in wide}
        """A bit for each wide input that a slot depends on."""

    def add(self, slot: Operation) -> Intervals:
        """The values of a slot whose arguments have been added."""
        value = slot.op.forward(*(range_of(arg, self.values) for arg in slot.args))
        masks = [self._moves_with.get(arg, 0) for arg in slot.args if isinstance(arg, Slot)]
        self.values[slot] = self.centres[slot] = value
        # A boolean counts as a constant that is not known: its whole range is its centre.
        if slot.kind != "bool" and any(masks):
            self._moves_with[slot] = reduce(operator.or_, masks)
            self.centres[slot] = slot.op.forward(*(range_of(x, self.centres) for x in slot.args))
            if sum(masks) != self._moves_with[slot]:  # intervals are loose if they meet one twice
                moves = self._gradient(slot) * self._offsets
                found = sum((moves[i] for i in range(moves.shape[0])), self.centres[slot])
                self.values[slot] = Intervals.where(found.is_empty, value, value.meet(found))
        return self.values[slot]

    def _gradient(self, wanted: Slot) -> Intervals:
        for slot in in_order([wanted], self._differentiated):
            if isinstance(slot, Operation) and slot in self._moves_with:
                self.budget.check()
                args = (range_of(arg, self.values) for arg in slot.args)
                partials = slopes(slot.op, self.values[slot], *args)
                terms = (
                    chained(on_intervals, self._gradients[arg], partials[i])
                    for i, arg in enumerate(slot.args)
                    if isinstance(arg, Slot) and arg in self._moves_with
                )
                self._gradients[slot] = reduce(operator.add, terms)
        return self._gradients[wanted]


def _points(x: Array) -> Intervals:
    return Intervals(x, x)
