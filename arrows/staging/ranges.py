"""A quick bound on all the items of a slot, by which most checks on long arrays can be left out."""

from __future__ import annotations

import math
from functools import reduce

from arrows.array_ops import Stack, Take, TakeAt
from arrows.primitives.packed import LONGEST_UNPACKED
from arrows.staging.slots import ArrayOperation, Data, Draw, Operation, Slot
from sets.intervals import Intervals
from sets.rounding import quietly
from sets.values import Scalar, Unknown

_DEPTH = 8
"""How far back to look. A scale or a probability is mostly a few steps from its `exp` or `abs`."""
_ANY_NUMBER = Intervals.closed(-math.inf, math.inf)
_UNIT = Intervals.closed(0.0, 1.0)


class Ranges:
    def __init__(self) -> None:
        self._found: dict[Slot, Intervals] = {}

    @quietly
    def of(self, x: Scalar, depth: int = _DEPTH) -> Intervals:
        """It is closed, since a double can reach an end that a real only nears."""
        if not isinstance(x, Unknown):
            return Intervals.of(x)
        assert isinstance(x, Slot)
        unbounded = _UNIT if x.kind == "bool" else _ANY_NUMBER
        if x not in self._found and depth:
            image = self._image(x, depth - 1)
            if image is not None and not image.is_empty:
                self._found[x] = Intervals.closed(image.lo, image.hi)
        return self._found.get(x, unbounded)

    def _image(self, slot: Slot, depth: int) -> Intervals | None:
        if isinstance(slot, Data):
            return Intervals.of(slot.array.min().item()).join(Intervals.of(slot.array.max().item()))
        if len(slot.args) > LONGEST_UNPACKED and not isinstance(slot, Draw):
            return None
        if isinstance(slot, Operation):
            return slot.op.forward(*[self.of(arg, depth) for arg in slot.args])
        if isinstance(slot, Draw):
            return slot.op.forward(*[self.of(arg, 0) for arg in slot.args], _UNIT)
        if isinstance(slot, ArrayOperation) and isinstance(slot.op, Take | TakeAt | Stack):
            sources = slot.args if isinstance(slot.op, Stack) else slot.args[:1]
            return reduce(Intervals.join, [self.of(source, depth) for source in sources])
        return None
