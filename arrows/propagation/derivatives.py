"""Reverse-mode differentiation of a graph of slots, from each primitive's `derivative`.

It computes with `apply`, so it gives numbers on batches, enclosures on intervals, and the
gradient's own graph on slots.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial

import numpy as np

from arrows.array_ops import Shape
from arrows.lazy import Lazy
from arrows.numeric import Apply, Array, Numeric, Operand
from arrows.primitives.basic import ADD, MUL, NEG
from arrows.propagation.propagator import as_intervals, on_intervals
from arrows.staging.slots import ArrayOperation, Operation, Slot, shape_of
from sets.ends import FALSE, anywhere, either
from sets.intervals import REALS, Intervals


class NotDifferentiable(Exception):
    """A gradient has to pass through a primitive that has no `derivative`."""


def on_batches(op: Numeric, /, *args: Operand) -> Array:
    """The `apply` of NumPy arrays."""
    return op.batch(*args)


def adjoints(
    ordered: Sequence[Slot],
    values: Mapping[Slot, Operand] | None,
    seeds: Mapping[Slot, Operand],
    apply: Apply,
    partials: Callable[[Slot], Sequence[Operand] | None] | None = None,
) -> dict[Slot, Operand]:
    """The derivative of Σ seed · slot in each slot of `ordered`. One that is missing is zero.

    `ordered` has each slot after its arguments, and slots outside it are held constant. Without
    `values`, a slot stands for itself. `partials(slot)` may give a slot's partials in place of its
    primitive's. Where it gives None, a draw or an input is a leaf.

    Slots with shapes need batches. Their cotangents broadcast to their values.
    """

    def value(x: Operand) -> Operand:
        return values[x] if values is not None and isinstance(x, Slot) else x

    def pulled_back(slot: Slot, positions: list[int]) -> Iterator[tuple[int, Operand]]:
        local = None if partials is None else partials(slot)
        if local is None and isinstance(slot, ArrayOperation):
            cotangent = _spread(found[slot], slot.shape, np.shape(value(slot))[-1])
            terms = slot.op.pullback(cotangent, value(slot), *map(value, slot.args))
            yield from ((i, terms[i]) for i in positions if terms[i] is not None)
            return
        if local is None and isinstance(slot, Operation):
            if slot.op.derivative is None:
                raise NotDifferentiable(f"{slot.op.name} has no derivative")
            local = slot.op.derivative(apply, value(slot), *map(value, slot.args))
        if local is None:
            return
        for i in positions:
            if not (isinstance(local[i], int | float) and local[i] == 0):
                term = chained(apply, found[slot], local[i])
                yield i, _summed(term, slot.shape, shape_of(slot.args[i]))

    moving, found = set(ordered), dict(seeds)
    for slot in reversed(ordered):
        wanted = {i: x for i, x in enumerate(slot.args) if isinstance(x, Slot) and x in moving}
        if wanted and slot in found:
            for position, term in pulled_back(slot, list(wanted)):
                arg = wanted[position]
                found[arg] = apply(ADD, found[arg], term) if arg in found else term
    return found


def _spread(cotangent: Operand, shape: Shape, particles: int = 1) -> Array:
    whole = np.broadcast_shapes(np.shape(cotangent), (*shape, particles))
    return np.broadcast_to(np.asarray(cotangent, np.float64), whole)


def _summed(term: Operand, shape: Shape, narrower: Shape) -> Operand:
    """Undo the broadcasting of an argument of shape `narrower`."""
    if shape == narrower:
        return term
    padded = (1,) * (len(shape) - len(narrower)) + narrower
    axes = tuple(axis for axis, length in enumerate(shape) if length != padded[axis])
    return _spread(term, shape).sum(axes).reshape(*narrower, -1)


def chained(apply: Apply, outer: Operand, inner: Operand) -> Operand:
    """The product of two derivatives."""
    for constant, other in ((inner, outer), (outer, inner)):
        if isinstance(constant, int | float) and 0 < abs(constant) < math.inf:
            # NumPy would add booleans by `or`, so they are multiplied into numbers.
            if abs(constant) == 1 and getattr(other, "dtype", None) != np.bool_:
                return other if constant == 1 else apply(NEG, other)
            return apply(MUL, float(constant), other)
    return apply(CHAIN, outer, inner)


def slopes(op: Numeric, result: Intervals, *args: Intervals) -> Sequence[Operand]:
    """For each argument, an interval or a number that holds every difference quotient on the box.

    Across a jump or the edge of the domain, and without a `derivative`, that is all the reals.
    """

    @cache
    def formula() -> tuple[Sequence[Operand], Array]:
        if op.derivative is None:
            return [0] * len(args), ~result.is_point
        rough = FALSE if op.jumps is None else op.jumps(result, *args)
        for condition in op.domain:
            rough = either(rough, as_intervals(condition.holds(on_intervals, *args)).can_be_false)
        return op.derivative(on_intervals, result, *args), rough

    def slope(position: int) -> Operand:
        partials, rough = formula()
        found = partials[position]
        if isinstance(found, Intervals) and found.has_empty:  # it is undefined there, as 1/0 is
            rough = either(rough, found.is_empty)
        return Intervals.where(rough, REALS, as_intervals(found)) if anywhere(rough) else found

    return Lazy(*(partial(slope, position) for position in range(len(args))))


def _absorbing_product(a: Array, b: Array) -> Array:
    product: Array = np.multiply(a, b)
    if anywhere(np.isnan(product)):
        return np.where((a == 0) | (b == 0), 0.0, product)
    return product


CHAIN = Numeric(
    name="chain",
    arity=2,
    scalar=lambda a, b: a * b if a and b else 0.0,
    batch=_absorbing_product,
    forward=operator.mul,
    backward=MUL.backward,
    symbolic=MUL.symbolic,
    derivative=MUL.derivative,
)
"""A product in which zero absorbs even infinity, so that an arm not taken adds no NaN."""
