"""Running like operations as one: the rows of a `for` over data become the items of an array.

This is dynamic batching (Looks, Herreshoff, Hutchins and Norvig 2017). Scalar operations go
together if they have one primitive, are equally far from the outputs, and read the same arrays.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from copy import copy

import numpy as np

from arrows.array_ops import Reduce, Stack, Take
from arrows.numeric import Numeric
from arrows.primitives.arithmetic import MAX, MIN
from arrows.primitives.logic import AND, OR
from arrows.staging import ArrayOperation, Data, Operation, Slot, in_order, shape_of
from drbayes.sampler.narrowing.rewriting import as_float
from sets.values import Kind, Scalar, kind_of

_FEWEST = 6
"""Gathering the arguments of fewer operations than this costs more calls than it saves."""
_LONG_CHAIN = 16
"""Stacking the items of a shorter one costs about as much as the calls that it saves."""
_ASSOCIATIVE = (MAX, MIN, AND, OR)
"""Exactly so, as addition is not."""


def vectorised(outputs: Sequence[Scalar]) -> list[Scalar]:
    outputs = _with_reductions(outputs)
    slots = in_order(outputs)
    height: dict[Scalar, int] = defaultdict(int)
    for slot in reversed(slots):
        for arg in slot.args:
            if isinstance(arg, Slot):
                height[arg] = max(height[arg], height[slot] + 1)
    levels: dict[int, list[Slot]] = defaultdict(list)
    for slot in slots:
        levels[height[slot]].append(slot)
    if all(sum(isinstance(x, Operation) for x in level) < _FEWEST for level in levels.values()):
        return list(outputs)
    graph = _Vectorised()
    for level in sorted(levels, reverse=True):
        alike: dict[Hashable, list[Slot]] = defaultdict(list)
        for slot in levels[level]:
            alike[graph.signature(slot)].append(slot)
        for members in alike.values():
            graph.add(members)
    return [graph.scalar(output) for output in outputs]


def _with_reductions(outputs: Sequence[Scalar]) -> Sequence[Scalar]:
    """A long chain of `max` or the like becomes one step, so that its items are at one height."""
    slots = in_order(outputs)
    readers = Counter([*outputs, *(arg for slot in slots for arg in slot.args)])
    chains: dict[Scalar, tuple[Numeric, list[Scalar]]] = {}
    for slot in slots:
        if isinstance(slot, Operation) and slot.op in _ASSOCIATIVE and not slot.shape:
            parts = [
                chains.pop(x)[1]
                if x in chains and chains[x][0] is slot.op and readers[x] == 1
                else [x]
                for x in slot.args
            ]
            longer, shorter = sorted(parts, key=len, reverse=True)
            longer += shorter
            chains[slot] = slot.op, longer
    long = {slot: chain for slot, chain in chains.items() if len(chain[1]) >= _LONG_CHAIN}
    if not long:
        return outputs
    new: dict[Scalar, Scalar] = {}

    def current(args: Sequence[Scalar]) -> tuple[Scalar, ...]:
        return tuple(new.get(arg, arg) for arg in args)

    for slot in slots:
        if slot in long:
            op, items = long[slot]
            stacked = ArrayOperation(Stack((len(items),)), current(items), slot.kind, (len(items),))
            new[slot] = ArrayOperation(Reduce(op, (0,)), (stacked,), slot.kind, ())
        elif (args := current(slot.args)) != slot.args:
            new[slot] = copied = copy(slot)
            copied.args = args
    return current(outputs)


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
