"""Typical values of slots, from which to learn the type and the shape of a library's result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from arrows.numeric import Array
from arrows.run_by_run import RunByRun
from arrows.staging.replay import applied
from arrows.staging.slots import ArrayOperation, Data, Draw, Operation, Slot
from sets.values import Scalar

EXAMPLES = 64
"""They show what one run in twenty does, nineteen times in twenty."""
_INPUTS_BELOW = {"bool": 2, "int": 4}
"""Nothing is known of a loop's state. Small integers are the likeliest to be valid positions."""


@np.errstate(all="ignore")
def examples(scalars: Sequence[Scalar], known: Mapping[Slot, Array]) -> list[Array]:
    """A batch for each scalar, from the prior, whatever the constraints. They never vary."""
    rng, found = np.random.default_rng(len(known)), dict(known)

    def batch(x: Scalar) -> Array:
        return found[x] if isinstance(x, Slot) else np.array([x], float)

    pending = [x for x in scalars if isinstance(x, Slot)]
    while pending:
        slot = pending.pop()
        if slot in found:
            continue
        if isinstance(slot, ArrayOperation) and isinstance(slot.op, RunByRun):
            found[slot] = slot.op.examples
        elif missing := [x for x in slot.args if isinstance(x, Slot) and x not in found]:
            pending += slot, *missing
        else:
            found[slot] = _of_slot(slot, [batch(x) for x in slot.args], rng)
    shapes = [x.shape if isinstance(x, Slot) else () for x in scalars]
    return [np.broadcast_to(batch(x), (*s, EXAMPLES)) for x, s in zip(scalars, shapes, strict=True)]


def _of_slot(slot: Slot, args: list[Array], rng: np.random.Generator) -> Array:
    if isinstance(slot, Operation):
        return applied(slot.op, args)
    if isinstance(slot, ArrayOperation):
        return np.asarray(slot.op.batch(*args), float)
    if isinstance(slot, Data):
        return slot.array[..., None].astype(float)
    uniforms = rng.random((*slot.shape, EXAMPLES))
    if isinstance(slot, Draw):
        return applied(slot.op, [*args, uniforms])
    return uniforms if slot.kind == "real" else np.floor(uniforms * _INPUTS_BELOW[slot.kind])
