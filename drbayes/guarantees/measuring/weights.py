"""Weights, as formulas that stand among a run's conditions and hold the weight's logarithm.

Rewriting and grouping treat them as they treat any condition. Whatever measures multiplies by them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from arrows.numeric import Array, Numeric, Operand
from arrows.primitives.arithmetic import DIV
from arrows.primitives.powers import log
from arrows.quantile import Quantile
from drbayes.guarantees.symbolic.chances import density_slope, log_density, logarithm, tail_decay
from drbayes.guarantees.symbolic.nodes import Node, or_anything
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
NO_MORE_THAN = _on_intervals(
    "no_more_than",
    2,
    lambda x, limit: Intervals(
        x.lo, np.fmin(x.hi, limit.hi), x.lo_open, x.hi_open & (x.hi < limit.hi)
    ),
    lambda *_: (1, 0),
)
"""Its first argument, which is known not to exceed the second."""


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


@cache
def log_moment_of(quantile: Quantile) -> Numeric:
    """Of x, n and the parameters: the log of |x|**n times the density."""

    def direct(x: Intervals, n: Intervals, *parameters: Intervals) -> Intervals:
        return log_density(quantile, x, *parameters) + n * log(abs(x))

    def forward(x: Intervals, n: Intervals, *parameters: Intervals) -> Intervals:
        found = or_anything(direct(x, n, *parameters), "real")
        # Where the density falls faster than the power rises, the greatest is at the inner end.
        inner = np.where(x.lo > 0, x.lo, x.hi)
        tail = Intervals.where(x.lo > 0, Intervals(inner, np.inf), Intervals(-np.inf, inner))
        steepness = _point(np.abs(inner)) * _point(tail_decay(quantile, tail, *parameters)[0])
        at_inner = direct(_point(inner), n, *parameters)
        falls = ((x.lo > 0) | (x.hi < 0)) & (steepness.lo > n.hi) & ~at_inner.is_empty
        return Intervals(found.lo, np.where(falls, np.fmin(found.hi, at_inner.hi), found.hi))

    return _on_intervals("log_moment", quantile.arity + 1, forward)


def _point(x: Array) -> Intervals:
    return Intervals(x, x)
