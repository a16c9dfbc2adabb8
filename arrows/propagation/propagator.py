"""Fig. 7, staged: images forward and preimages backward through a graph of slots.

Constraint programming knows it as HC4 (Benhamou, Goualard, Granvilliers and Puget 1999). It works
on a batch of boxes at once, and knows of a primitive only its `forward` and `backward`.

`ordered` lists slots, each after its arguments. A slot that is not listed is a leaf, and one that
has no range may be anything of its kind. So may an array.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from arrows.numeric import Array, Numeric, Operand
from arrows.staging.slots import Draw, Operation, Slot
from sets.ends import either
from sets.intervals import REALS, Intervals
from sets.rounding import arithmetic
from sets.values import Scalar, Unknown

Ranges: TypeAlias = dict[Slot, Intervals]

UNIT = Intervals(0.0, 1.0)
"""The range of a boolean, and of the `random` that a draw is a quantile of."""

_of_number = lru_cache(maxsize=4096)(Intervals.of)


def as_intervals(x: Operand) -> Intervals:
    return x if isinstance(x, Intervals) else _of_number(x)


def on_intervals(op: Numeric, /, *args: Operand) -> Intervals:
    """The `apply` of intervals."""
    return op.forward(*map(as_intervals, args))


def range_of(scalar: Scalar, ranges: Mapping[Slot, Intervals]) -> Intervals:
    if not isinstance(scalar, Unknown):
        return _of_number(scalar)
    assert isinstance(scalar, Slot)
    return ranges.get(scalar, UNIT if scalar.kind == "bool" else REALS)


def forward(ordered: Sequence[Slot], ranges: Ranges, *, outward: bool = True) -> None:
    """Narrow each slot's range to the image of its arguments' ranges."""
    with arithmetic(outward=outward):
        for slot in ordered:
            if isinstance(slot, Operation | Draw) and not slot.shape:
                image = _of_kind(slot, slot.op.forward(*_arguments(slot, ranges)))
                ranges[slot] = ranges[slot].meet(image) if slot in ranges else image


def backward(
    ordered: Sequence[Slot],
    ranges: Ranges,
    targets: Mapping[Slot, Intervals],
    *,
    only: Collection[Slot] | None = None,
    outward: bool = True,
) -> Array:
    """Narrow the ranges, given that each of `targets` is met. Says which boxes are left empty.

    With `only`, no other argument is narrowed, and the rules skip that work.
    """
    with arithmetic(outward=outward):
        for slot, target in targets.items():
            ranges[slot] = _of_kind(slot, range_of(slot, ranges).meet(target))
        narrowed = set(targets)
        for slot in reversed(ordered):
            if slot not in narrowed or not isinstance(slot, Operation | Draw) or slot.shape:
                continue
            preimage = slot.op.backward(ranges[slot], *_arguments(slot, ranges))
            for position, arg in enumerate(slot.args):
                if isinstance(arg, Slot) and (only is None or arg in only):
                    found = preimage[position]
                    if arg in slot.args[:position]:
                        found = found.meet(ranges[arg])
                    ranges[arg] = _of_kind(arg, found)
                    narrowed.add(arg)
        empty: Array = np.zeros((), bool)
        for slot in narrowed:
            if ranges[slot].has_empty:
                empty = either(empty, ranges[slot].is_empty)
        return empty


def propagate(
    ordered: Sequence[Slot],
    ranges: Ranges,
    targets: Mapping[Slot, Intervals],
    *,
    outward: bool = True,
) -> Array:
    """A sweep each way. Says in which boxes the targets cannot all be met."""
    forward(ordered, ranges, outward=outward)
    return backward(ordered, ranges, targets, outward=outward)


def _arguments(slot: Operation | Draw, ranges: Ranges) -> list[Intervals]:
    args = [range_of(arg, ranges) for arg in slot.args]
    return [*args, UNIT] if isinstance(slot, Draw) else args


def _of_kind(slot: Slot, x: Intervals) -> Intervals:
    return x if slot.kind == "real" else x.integers()
