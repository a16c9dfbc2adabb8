"""Weights, as formulas that stand among a run's conditions and hold the weight's logarithm.

Rewriting and grouping treat them as they treat any condition. Whatever measures multiplies by them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from arrows.numeric import Array, Numeric, Operand
from arrows.primitives.arithmetic import DIV
from arrows.quantile import Quantile
from drbayes.guarantees.symbolic.chances import density_slope, log_density, logarithm
from drbayes.guarantees.symbolic.nodes import Node
from sets.intervals import REALS, ZERO, Intervals


def _on_intervals(
    name: str,
    arity: int,
    forward: Callable[..., Intervals],
    derivative: Callable[..., Sequence[Operand]] | None = None,
    jumps: Callable[..., Array] | None = None,
) -> Numeric:
    """An operation that no program calls. On numbers, it is an end of its own enclosure."""

    def batch(*args: Array) -> Array:
        return forward(*map(Intervals, args, args)).hi

    return Numeric(
        name=name,
        arity=arity,
        scalar=lambda *args: float(batch(*args)),
        batch=batch,
        forward=forward,
        backward=lambda result, *args: args,
        derivative=derivative,
        jumps=jumps,
    )


FACTOR = _on_intervals("factor", 2, lambda log_weight, label: log_weight, lambda *_: (1, 0))
"""exp of its first argument. The second tells equal factors apart, since each of them counts."""
POSITIVE_PART = _on_intervals(
    "positive_part",
    1,
    lambda x: logarithm(x.maximum(ZERO)),
    lambda apply, result, x: (apply(DIV, 1, x),),
    lambda result, x: np.asarray(x.lo <= 0),
)
"""The weight max(x, 0)."""


def is_weight(node: Node) -> bool:
    return node.op is FACTOR or node.op is POSITIVE_PART


@cache
def log_density_of(quantile: Quantile) -> Numeric:
    """Of a value and the parameters. Outside the support it may be anything."""
    arity = quantile.arity
    slope = _on_intervals("density_slope", arity, lambda *args: density_slope(quantile, *args))
    return _on_intervals(
        "log_density",
        arity,
        lambda *args: log_density(quantile, *args),
        lambda apply, result, *args: (apply(slope, *args), *[REALS] * (arity - 1)),
    )
