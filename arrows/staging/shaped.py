"""The graph in which a long array is one slot."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arrows.array_ops import ArrayOp, Shape, Stack, Take
from arrows.numeric import Numeric
from arrows.primitives.control import is_unused
from arrows.primitives.folding import Column, NeedsItems, fold
from arrows.primitives.logic import SELECT
from arrows.primitives.packed import LONGEST_UNPACKED, Known, Packed, Whole, from_numpy
from arrows.primitives.structures import SCALARS, Foreign, is_array
from arrows.primitives.tensors import (
    common_shape,
    from_items,
    item_kind,
    retagged,
    shape,
    to_numpy,
)
from arrows.staging.graph import Graph, ShapesDiffer
from arrows.staging.ranges import Ranges
from arrows.staging.slots import ArrayOperation, Data, Draw, Operation, Slot, shape_of
from sets.values import Kind, Scalar, Tagged, Value

Item = tuple[Scalar, int]
"""A slot or a number, and a position in it, counted row after row."""
_ITEM_DEPTH = 16
"""How many operations back an item is followed. Further would write out a whole loop again."""


class ShapedGraph(Graph):
    """It is `arrows.primitives.vectorized.WholeArrays`, for slots."""

    def __init__(self, real_slots: bool = False) -> None:
        super().__init__(real_slots)
        self._data: dict[Hashable, Data] = {}
        self._array_operations: dict[Hashable, ArrayOperation] = {}
        self.on_step: Callable[[], None] | None = None
        """Called for each item that is made, so that staging can look at its clock."""
        self._ranges = Ranges()
        self._takes: dict[Hashable, Take] = {}
        self._items: dict[Item, Scalar] = {}
        self._stack_starts: dict[Slot, list[int]] = {}

    def apply(self, op: Numeric, /, *args: Scalar) -> Scalar:
        if self._data and {type(arg) for arg in args if isinstance(arg, Slot)} == {Data}:
            with suppress(NeedsItems):
                array = fold(op, [Column(x.array) if isinstance(x, Data) else x for x in args])
                if array.dtype == bool and array.all() == array.any():
                    return bool(array.all())
                return self._constant(array)
        return super().apply(op, *args)

    def _shape(self, args: Sequence[Scalar]) -> Shape:
        shapes = [arg.shape for arg in args if isinstance(arg, Slot) and arg.shape]
        return common_shape(shapes) if shapes else ()

    def merge(self, test: Scalar, then: Value, otherwise: Value) -> Value:
        for arm, other in ((then, otherwise), (otherwise, then)):
            if isinstance(arm, Tagged) and isinstance(arm.tag, Foreign) and arm is not other:
                chosen = None if is_unused(other) else arm.tag.merged(test, then, otherwise)
                if chosen is not None:
                    return chosen
        packed = [x for x in (then, otherwise) if isinstance(x, Packed)]
        if then is otherwise or not (len(packed) == 2 or any(isinstance(x, Whole) for x in packed)):
            return super().merge(test, then, otherwise)
        alike = is_array(then) and is_array(otherwise) and then.tag == otherwise.tag
        if not alike or (shape(then), item_kind(then)) != (shape(otherwise), item_kind(otherwise)):
            # An unused place merges with anything.
            if is_array(then) and is_array(otherwise):
                raise ShapesDiffer
            return super().merge(test, then, otherwise)
        slot = self.apply(SELECT, test, self.unknown(then), self.unknown(otherwise))
        return retagged(self.value(slot, shape(then)), packed[0].tag)

    def _constant(self, array: NDArray[Any]) -> Data:
        short = array.size <= LONGEST_UNPACKED
        key = (array.dtype, array.shape, array.tobytes()) if short else id(array)
        return self._data.setdefault(key, Data(array))

    def unknown(self, x: Value, /) -> Scalar:
        if isinstance(x, SCALARS):
            return x
        if isinstance(x, Whole):
            return x.unknown
        if (array := to_numpy(x)) is not None:
            return self._constant(array)
        kind, parts, sizes = item_kind(x), self._parts(x), shape(x)
        return _source(parts, sizes) or self.operate(Stack(sizes), parts, kind, sizes)

    def _parts(self, x: Value) -> list[Scalar]:
        if is_array(x) and not isinstance(x, Packed):
            return [part for row in x.fields for part in self._parts(row)]
        return [self.unknown(x)]

    def value(self, unknown: Scalar, sizes: Shape, /) -> Value:
        """The array that a slot stands for, broadcast to `sizes`."""
        own = shape_of(unknown)
        if isinstance(unknown, Data):
            return from_numpy(
                unknown.array if own == sizes else np.broadcast_to(unknown.array, sizes)
            )
        if own == sizes and math.prod(sizes) > LONGEST_UNPACKED:
            assert isinstance(unknown, Slot)
            return Whole(unknown, sizes, self.take)
        if not own:
            if not sizes:
                return unknown
            unknown = self.unknown(from_items([unknown], (1,)))
        return self.take(unknown, np.broadcast_to(np.arange(math.prod(own)).reshape(own), sizes))

    def operate(self, op: ArrayOp, args: Sequence[Scalar], kind: Kind, sizes: Shape, /) -> Slot:
        if isinstance(op, Take):
            op = self._takes.setdefault((sizes, op.positions.tobytes()), op)
        key: tuple[object, ...] = (op, tuple(args), kind)
        return self._array_operations.setdefault(key, ArrayOperation(op, tuple(args), kind, sizes))

    def take(self, unknown: Any, positions: NDArray[np.intp], /) -> Value:
        if isinstance(unknown, Data):
            return from_numpy(unknown.array.ravel()[positions])
        if positions.size <= LONGEST_UNPACKED:
            if not positions.size and positions.ndim > 1:
                return Known(np.zeros(positions.shape))
            items = [self._item(unknown, i) for i in positions.ravel().tolist()]
            return from_items(items, positions.shape)
        if isinstance(unknown, ArrayOperation) and isinstance(unknown.op, Take):
            return self.take(unknown.args[0], unknown.op.positions.ravel()[positions])
        if positions.shape != unknown.shape or np.any(np.diff(positions.ravel()) != 1):
            unknown = self.operate(Take(positions), [unknown], unknown.kind, positions.shape)
        return Whole(unknown, positions.shape, self.take)

    def is_drawn(self, unknown: Any, /) -> bool:
        pending, seen = [unknown], {unknown}
        while pending:
            slot = pending.pop()
            if isinstance(slot, Draw):
                return True
            arrays = {arg for arg in slot.args if shape_of(arg)} - seen
            pending += arrays
            seen |= arrays
        return False

    def bounds(self, unknown: Any, /) -> tuple[float, float]:
        found = self._ranges.of(unknown)
        return float(found.lo), float(found.hi)

    def _item(self, slot: Scalar, position: int, depth: int = _ITEM_DEPTH) -> Scalar:
        """One item, as a formula in the items of its arguments, which narrowing can see into."""
        if not isinstance(slot, Slot) or not slot.shape:
            return slot
        if isinstance(slot, Data):
            number: Scalar = slot.array.item(position)
            return number
        if (slot, position) not in self._items:
            if self.on_step:
                self.on_step()
            sources = self._sources(slot, position) if depth else []
            args = [self._item(*source, depth - 1) for source in sources]
            if not args:
                found: Scalar = self.operate(Take(np.array(position)), [slot], slot.kind, ())
            else:
                found = self.apply(slot.op, *args) if isinstance(slot, Operation) else args[0]
            self._items[slot, position] = found
        return self._items[slot, position]

    def _sources(self, slot: Scalar, position: int) -> list[Item]:
        """The items that this one is made from. There are none if it needs whole arrays."""
        if isinstance(slot, Operation):
            return [
                (arg, _broadcast_from(shape_of(arg), slot.shape, position)) for arg in slot.args
            ]
        if isinstance(slot, ArrayOperation) and isinstance(slot.op, Take):
            return [(slot.args[0], slot.op.positions.item(position))]
        if isinstance(slot, ArrayOperation) and isinstance(slot.op, Stack):
            if slot not in self._stack_starts:
                sizes = map(size_of, slot.args)
                self._stack_starts[slot] = list(accumulate(sizes, initial=0))
            starts = self._stack_starts[slot]
            part = bisect_right(starts, position) - 1
            return [(slot.args[part], position - starts[part])]
        return []


def size_of(scalar: Scalar) -> int:
    return math.prod(shape_of(scalar))


def _broadcast_from(own: Shape, sizes: Shape, position: int) -> int:
    """The position, in an array of shape `own`, that is broadcast to `position` in `sizes`."""
    found, stride = 0, 1
    for length, full in zip(reversed(own), reversed(sizes), strict=False):
        position, index = divmod(position, full)
        found += index % length * stride
        stride *= length
    return found


def _source(parts: Sequence[Scalar], sizes: Shape) -> Scalar | None:
    """The slot that was taken apart into `parts`, if there is one."""
    first = parts[0]
    if not isinstance(first, ArrayOperation) or not isinstance(first.op, Take):
        return None
    in_order = all(
        isinstance(part, ArrayOperation)
        and isinstance(part.op, Take)
        and part.args[0] is first.args[0]
        and part.op.positions.tolist() == i
        for i, part in enumerate(parts)
    )
    return first.args[0] if in_order and shape_of(first.args[0]) == sizes else None
