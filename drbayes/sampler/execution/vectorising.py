"""Running like operations as one: the rows of a `for` over data become the items of an array.

This is dynamic batching (Looks, Herreshoff, Hutchins and Norvig 2017). Scalar operations go
together if they have one primitive, are equally far from the outputs, and read the same arrays.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from arrows.array_ops import Stack, Take
from arrows.staging import ArrayOperation, Data, Operation, Slot, in_order, shape_of
from drbayes.sampler.narrowing.rewriting import as_float
from sets.values import Kind, Scalar, kind_of

_FEWEST = 6
"""Gathering the arguments of fewer operations than this costs more calls than it saves."""


def vectorised(outputs: Sequence[Scalar]) -> list[Scalar]:
    slots = in_order(outputs)
    height: dict[Scalar, int] = defaultdict(int)
    for slot in reversed(slots):
        for arg in slot.args:
            if isinstance(arg, Slot):
                height[arg] = max(height[arg], height[slot] + 1)
    levels: dict[int, list[Slot]] = defaultdict(list)
    for slot in slots:
        levels[height[slot]].append(slot)
    graph = _Vectorised()
    for level in sorted(levels, reverse=True):
        alike: dict[Hashable, list[Slot]] = defaultdict(list)
        for slot in levels[level]:
            alike[graph.signature(slot)].append(slot)
        for members in alike.values():
            graph.add(members)
    return [graph.scalar(output) for output in outputs]


class _Vectorised:
    def __init__(self) -> None:
        self._new: dict[Slot, Scalar] = {}
        self._places: dict[Scalar, tuple[Slot, int]] = {}
        """The array that holds a slot, and its position there."""

    def signature(self, slot: Slot) -> Hashable:
        if not isinstance(slot, Operation) or slot.shape:
            return slot
        return slot.op, slot.kind, *map(self._source_of, slot.args)

    def _source_of(self, arg: Scalar) -> Hashable:
        if not isinstance(arg, Slot):
            return None
        return self._places[arg][0] if arg in self._places else arg.kind == "bool"

    def add(self, members: Sequence[Slot]) -> None:
        first = members[0]
        if len(members) < _FEWEST:
            self._new.update((slot, self._single(slot)) for slot in members)
            return
        assert isinstance(first, Operation)
        columns = zip(*(slot.args for slot in members), strict=True)
        array = Operation(first.op, tuple(map(self._gather, columns)), first.kind, (len(members),))
        self._places.update((slot, (array, i)) for i, slot in enumerate(members))

    def scalar(self, x: Scalar) -> Scalar:
        if not isinstance(x, Slot):
            return x
        if x not in self._new:
            array, position = self._places[x]
            self._new[x] = ArrayOperation(Take(np.asarray(position)), (array,), x.kind, ())
        return self._new[x]

    def _single(self, slot: Slot) -> Scalar:
        if isinstance(slot, Operation):
            return Operation(slot.op, tuple(map(self.scalar, slot.args)), slot.kind, slot.shape)
        if not isinstance(slot, ArrayOperation):
            return slot
        stacks_scalars = slot.op == Stack((len(slot.args),)) and not any(map(shape_of, slot.args))
        if stacks_scalars and shape_of(gathered := self._gather(slot.args)):
            return gathered
        return ArrayOperation(slot.op, tuple(map(self.scalar, slot.args)), slot.kind, slot.shape)

    def _gather(self, items: Sequence[Scalar]) -> Scalar:
        """The array of these items, or their one value if they are all the same."""
        if len(set(items)) == 1:
            return self.scalar(items[0])
        if not any(isinstance(item, Slot) for item in items):
            return Data(np.array([as_float(item) for item in items]))
        starts: dict[Scalar, int] = {}
        positions, size = [], 0
        for item in items:
            part, offset = self._places.get(item) or (self.scalar(item), 0)
            if part not in starts:
                starts[part], size = size, size + (shape_of(part) or (1,))[0]
            positions.append(starts[part] + offset)
        kind: Kind = "bool" if all(kind_of(item) == "bool" for item in items) else "real"
        whole = next(iter(starts))
        if len(starts) > 1:
            whole = ArrayOperation(Stack((size,)), tuple(starts), kind, (size,))
        if positions == list(range(size)):
            return whole
        return ArrayOperation(Take(np.array(positions)), (whole,), kind, (len(items),))
