"""A decision about Fractions that doubles cannot make, as one operation on its integers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from arrows.failure import Failure
from arrows.numeric import Array, Numeric
from arrows.primitives.tensors import common_shape
from arrows.staging.slots import Operation, Slot
from sets.intervals import Intervals
from sets.values import Number, Scalar, kind_of

_REMEMBERED = 1 << 16
"""Cases of the integers, which recur from run to run."""


def exactly(op: Numeric, args: Sequence[Scalar], steps: Sequence[Operation]) -> Operation:
    """`op` of `args`, which `steps` compute from integer slots, in Python's own arithmetic."""
    reads = (x for step in steps for x in step.args)
    inputs = tuple({x: 0 for x in (*reads, *args) if isinstance(x, Slot) and x.kind != "real"})
    kind = op.kind(*map(kind_of, args))

    @lru_cache(maxsize=_REMEMBERED)
    def scalar(*integers: Number) -> Number:
        known: dict[Scalar, Scalar] = dict(zip(inputs, map(int, integers), strict=True))

        def value(x: Scalar) -> Scalar:
            return known[x] if isinstance(x, Slot) else x

        for step in steps:
            known[step] = step.op.on_numbers(*map(value, step.args))
        return op.on_numbers(*map(value, args))

    def harmless(*integers: float) -> Number:
        try:
            return scalar(*integers)
        except (Failure, OverflowError, ValueError):  # the run has failed a check already
            return 0

    def batch(*columns: Array) -> Array:
        return np.asarray(np.vectorize(harmless, [bool if kind == "bool" else float])(*columns))

    def forward(*boxes: Intervals) -> Intervals:
        ends = (0.0, 1.0) if kind == "bool" else (-np.inf, np.inf)
        return Intervals.closed(*ends).given(*boxes)

    whole: Numeric = Numeric(
        name=f"exact_{op.name}",
        arity=len(inputs),
        scalar=scalar,
        batch=batch,
        forward=forward,
        backward=lambda result, *boxes: boxes,
        kind=lambda *_: kind,
    )
    return Operation(whole, inputs, kind, common_shape([x.shape for x in inputs]))
