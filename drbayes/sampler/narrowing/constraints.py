"""Conditions as intervals: the part of running backwards that is the same for every particle."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from arrows.failure import Site
from arrows.numeric import Numeric
from arrows.primitives.arithmetic import MAX, MIN, SUB
from arrows.primitives.logic import AND, EQ, LE, LT, NOT, OR, SELECT
from arrows.propagation.derivatives import on_batches
from arrows.propagation.propagator import backward, forward, range_of
from arrows.staging import Input, Operation, Slot, in_order
from arrows.staging.graph import Graph
from drbayes.sampler.narrowing.kernels import Kernel
from drbayes.sampler.narrowing.rewriting import Builder, as_float
from sets.intervals import Intervals
from sets.values import Kind, Scalar

ROUNDING = 1e-9
"""Relative. It covers what solving loses, wherever a lost point would be a lost outcome."""
_TINY = 1e-300
"""Moves an end off zero, and survives being scaled."""


class Constraint(NamedTuple):
    """`condition` must hold, and then `value` lies in [lo, hi].

    If it is `exact`, the converse holds too, but for a set of measure zero.
    """

    condition: Scalar
    value: Scalar
    lo: float
    hi: float
    exact: bool = True
    is_reading: bool = False
    """Whether it holds the value to a window or a point, and not just to one side."""


class Reading(NamedTuple):
    """Where `guard` holds, `value` is exactly `reading`."""

    value: Scalar
    reading: Scalar
    guard: Scalar
    site: Site | None


def conjuncts(builder: Builder, condition: Scalar) -> Iterator[Scalar]:
    pending = [condition]
    while pending:
        part = pending.pop()
        if parts := _parts(builder, part):
            pending += reversed(parts)
        elif part is not True:
            yield part


def _parts(builder: Builder, condition: Scalar) -> Sequence[Scalar]:
    if not isinstance(condition, Operation):
        return ()
    op, args = condition.op, condition.args
    if op is AND:
        return args
    if op is NOT and isinstance(inner := args[0], Operation) and inner.op is OR:
        return [builder.apply(NOT, arg) for arg in inner.args]
    if op is LT or op is LE:
        low, high = args
        if isinstance(low, Operation) and low.op is MAX:
            return [builder.apply(op, arg, high) for arg in low.args]
        if isinstance(high, Operation) and high.op is MIN:
            return [builder.apply(op, low, arg) for arg in high.args]
    return ()


def constraints(builder: Builder, conditions: Sequence[Scalar]) -> list[Constraint]:
    """Those of their conjuncts. Two that bound one value, as in `a < x < b`, become one."""
    found: dict[Scalar, Constraint] = {}
    for condition in conditions:
        for part in conjuncts(builder, condition):
            new = constraint_of(builder, part)
            if (old := found.get(new.value)) is not None:
                lo, hi = max(old.lo, new.lo), min(old.hi, new.hi)
                both = builder.apply(AND, old.condition, new.condition)
                is_reading = old.is_reading or new.is_reading or math.isfinite(hi - lo)
                new = Constraint(both, new.value, lo, hi, old.exact and new.exact, is_reading)
            found[new.value] = (
                new._replace(condition=False) if new.lo > new.hi and new.exact else new
            )
    return list(found.values())


def constraint_of(builder: Builder, condition: Scalar) -> Constraint:
    return _pulled_back(_as_interval(builder, condition))


def _as_interval(builder: Builder, condition: Scalar) -> Constraint:
    if not isinstance(condition, Operation) or condition.op not in (NOT, EQ, LT, LE):
        return Constraint(condition, condition, 1, 1)
    if condition.op is NOT:
        return Constraint(condition, condition.args[0], 0, 0)
    a, b = condition.args
    if not isinstance(a, Slot):
        value, bound, above = b, as_float(a), True
    elif not isinstance(b, Slot):
        value, bound, above = a, as_float(b), False
    else:
        value, bound, above = builder.apply(SUB, a, b), 0.0, False
    if condition.op is EQ:
        return Constraint(condition, value, bound, bound, is_reading=True)
    bound = _closed(bound, condition.op is LT, 1 if above else -1)
    return Constraint(condition, value, *((bound, math.inf) if above else (-math.inf, bound)))


def _pulled_back(constraint: Constraint) -> Constraint:
    """Through each operation of one unknown whose preimage of the interval is an interval."""
    condition, value, lo, hi, exact, is_reading = constraint
    has_rounded = False
    while isinstance(value, Slot):
        if value.kind != "real":
            lo, hi = widened(lo, hi) if has_rounded else (lo, hi)
            lo, hi, exact = float(np.ceil(lo)), float(np.floor(hi)), exact and not has_rounded
        slots = [(i, arg) for i, arg in enumerate(value.args) if isinstance(arg, Slot)]
        if not isinstance(value, Operation) or len(slots) != 1 or lo > hi:
            break
        if has_rounded and value.op in (MIN, MAX, SELECT):
            # These are flat in places, so an end that rounding has moved can take an atom with it.
            (lo, hi), exact = widened(lo, hi), False
        ((position, inner),) = slots
        others = tuple(None if arg is inner else as_float(arg) for arg in value.args)
        if (found := exact_preimage(value.op, others, inner.kind, lo, hi)) is None:
            break
        # Under `abs`, one bound makes a window. Under `sqrt`, the other end is only the domain's.
        folds = branches(value.op, position) > 1
        is_reading = (is_reading or folds) and math.isfinite(found[1] - found[0])
        value, (lo, hi), has_rounded = inner, found, True
    return Constraint(condition, value, lo, hi, exact, is_reading)


def widened(lo: float, hi: float) -> tuple[float, float]:
    return lo - ROUNDING * max(abs(lo), 1), hi + ROUNDING * max(abs(hi), 1)


@lru_cache(maxsize=1024)
def exact_preimage(
    op: Numeric, others: tuple[float | None, ...], kind: Kind, lo: float, hi: float
) -> tuple[float, float] | None:
    """In the argument that is None. It is exact if its image lies in [lo, hi] again."""
    if is_affine(op, frozenset([others.index(None)])):
        assert op.derivative
        at_zero = [np.float64(x or 0) for x in others]
        offset = op.batch(*at_zero)
        slope = op.derivative(on_batches, offset, *at_zero)[others.index(None)]
        ends = sorted(float((end - offset) / slope) for end in (lo, hi)) if slope else [math.nan]
        return None if any(map(math.isnan, ends)) else (ends[0], ends[1])
    unknown = Input(kind)
    result = Operation(op, tuple(unknown if x is None else x for x in others), "real")
    ranges: dict[Slot, Intervals] = {}
    target = Intervals(lo, hi, lo == -math.inf, hi == math.inf)
    if backward([result], ranges, {result: target}, outward=False):
        return None
    inner = ranges[unknown]
    image: dict[Slot, Intervals] = {unknown: inner}
    forward([result], image, outward=False)
    slack = ROUNDING * max(abs(end) for end in (lo, hi, 0) if math.isfinite(end)) + 2 * _TINY
    if not lo - slack <= range_of(result, image).lo <= range_of(result, image).hi <= hi + slack:
        return None
    return _closed(float(inner.lo), inner.lo_open, 1), _closed(float(inner.hi), inner.hi_open, -1)


def _closed(end: float, is_open: object, inward: int) -> float:
    nudge = inward * max(math.ulp(end), _TINY) if is_open and math.isfinite(end) else 0.0
    return float(end + nudge)


@cache
def is_affine(op: Numeric, positions: frozenset[int]) -> bool:
    """Whether it is affine in these arguments together: its partials in them do not read them."""
    if isinstance(op, Kernel) or op.derivative is None:
        return False
    if op.jumps is not None or op.kind(*["real"] * op.arity) != "real":
        return False
    result, args = Input("real"), [Input("real") for _ in range(op.arity)]
    found = op.derivative(Graph().apply, result, *args)
    read = set(in_order(found[position] for position in positions))
    return read.isdisjoint([result, *(args[position] for position in positions)])


@cache
def branches(op: Numeric, position: int) -> int:
    """How many branches its inverse has in one argument. 0 if they cannot be listed."""
    args = [Input("real") for _ in range(op.arity)]
    found = op.inverse and op.inverse(Graph().apply, position, Input("real"), *args)
    return len(found or ())
