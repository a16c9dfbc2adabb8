"""The mean value form, which keeps a difference of close quantities narrow on a wide box."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array, Numeric
from drbayes.guarantees.symbolic.slopes import RULES, bounded, scaled
from sets.intervals import REALS, ZERO, Intervals


class Linear(NamedTuple):
    """A quantity on a batch of boxes."""

    centre: Intervals
    """Its value at each box's centre."""
    slopes: Intervals
    """Its gradient anywhere in each box, with a row for each input. `ZERO` marks a constant."""


def of_input(index: int, centres: Array) -> Linear:
    unit = np.arange(len(centres))[:, np.newaxis] == index
    return Linear(Intervals(centres[index], centres[index]), Intervals(unit, unit))


def chained(
    op: Numeric, result: Intervals, values: Sequence[Intervals], args: Sequence[Linear]
) -> Linear:
    """`result` and `values` cover `op` and its arguments on the boxes."""
    centre = op.forward(*(arg.centre for arg in args))
    if all(arg.slopes is ZERO for arg in args):
        return Linear(centre, ZERO)
    if op not in RULES:
        return Linear(centre, Intervals.where(result.is_point, ZERO, REALS))
    partials = zip(RULES[op](result, *values), args, strict=True)
    terms = [scaled(x.slopes, by) for by, x in partials if x.slopes is not ZERO]
    return Linear(centre, bounded(reduce(Intervals.__add__, terms)))


def enclosure(linear: Linear, offsets: Intervals) -> Intervals:
    """`offsets` are the boxes less their centres, with a row for each input."""
    moves = linear.slopes * offsets
    found = sum((moves[i] for i in range(offsets.shape[0])), linear.centre)
    return Intervals.where(found.is_empty, REALS, found)
