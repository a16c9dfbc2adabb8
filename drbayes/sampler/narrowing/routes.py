"""How a value depends on one draw, when the particle's other draws are known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from arrows.primitives.arithmetic import ADD, MUL
from arrows.staging import Draw, Operation, Slot
from drbayes.sampler.narrowing.constraints import branches, is_affine
from drbayes.sampler.narrowing.rewriting import Builder, is_zero
from sets.values import Scalar


class Route(NamedTuple):
    """The value is `offset + slope * draw`, put through `steps`, which are listed from the last."""

    draw: Draw
    steps: Sequence[tuple[Operation, int]] = ()
    """Each operation, and the one argument of it that depends on the draw."""
    offset: Scalar = 0
    slope: Scalar = 1

    @property
    def is_invertible(self) -> bool:
        return all(slot.op.derivative and branches(slot.op, at) for slot, at in self.steps)


def dependents(draw: Draw, cone: Sequence[Slot]) -> dict[Slot, None]:
    """The slots of `cone` that depend on the draw, in order, from itself on."""
    found: dict[Slot, None] = {draw: None}
    reads_none = found.keys().isdisjoint
    for slot in cone[cone.index(draw) :]:
        if not reads_none(slot.args):
            found[slot] = None
    return found


def route_to(
    builder: Builder, value: Slot, draw: Draw, between: Mapping[Slot, None]
) -> Route | None:
    """None if the draw reaches the value in two ways that are not both affine."""
    lines: dict[Scalar, tuple[Scalar, Scalar]] = {draw: (0, 1)}
    for slot in between:
        moving = [i for i, arg in enumerate(slot.args) if isinstance(arg, Slot) and arg in between]
        of_lines = all(slot.args[i] in lines for i in moving)
        if of_lines and isinstance(slot, Operation) and is_affine(slot.op, frozenset(moving)):
            lines[slot] = line(builder, slot, {i: lines[slot.args[i]] for i in moving})
    steps = []
    while value not in lines:
        below = [(i, x) for i, x in enumerate(value.args) if isinstance(x, Slot) and x in between]
        if not isinstance(value, Operation) or len(below) != 1:
            return None
        steps.append((value, below[0][0]))
        value = below[0][1]
    return None if is_zero(lines[value][1]) else Route(draw, steps, *lines[value])


def line(
    builder: Builder, slot: Operation, lines: Mapping[int, tuple[Scalar, Scalar]]
) -> tuple[Scalar, Scalar]:
    """The offset and slope of an affine operation, from those of its moving arguments."""
    assert slot.op.derivative
    at_zero = [lines[i][0] if i in lines else arg for i, arg in enumerate(slot.args)]
    offset = builder.apply(slot.op, *at_zero)
    partials = slot.op.derivative(builder.apply, offset, *at_zero)
    terms = (builder.apply(MUL, partials[i], slope) for i, (_, slope) in lines.items())
    return offset, builder.combined(ADD, terms)
