"""The mean value form, which keeps a difference of close quantities narrow on a wide box."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array, Numeric
from arrows.propagation.derivatives import chained, slopes
from arrows.propagation.propagator import on_intervals
from sets.intervals import REALS, Intervals


class Centred(NamedTuple):
    """A quantity on a batch of boxes."""

    centre: Intervals
    """Its value at each box's centre."""
    gradient: Intervals | None = None
    """Anywhere in each box, with a row for each input. A constant has none."""


def of_input(index: int, centres: Array) -> Centred:
    unit, centre = np.arange(len(centres))[:, np.newaxis] == index, centres[index]
    return Centred(Intervals(centre, centre), Intervals(unit, unit))


def of_test(value: Intervals) -> Centred:
    """A boolean is a constant that is not known: its whole range stands for its centre."""
    return Centred(value)


def through(
    op: Numeric, result: Intervals, values: Sequence[Intervals], args: Sequence[Centred]
) -> Centred:
    """`result` and `values` cover `op` and its arguments on the boxes."""
    partials = slopes(op, result, *values)
    terms = [
        chained(on_intervals, x.gradient, partials[i])
        for i, x in enumerate(args)
        if x.gradient is not None
    ]
    centre = op.forward(*(x.centre for x in args))
    return Centred(centre, reduce(Intervals.__add__, terms) if terms else None)


def enclosure(x: Centred, offsets: Intervals) -> Intervals:
    """`offsets` are the boxes less their centres, with a row for each input."""
    assert x.gradient is not None
    moves = x.gradient * offsets
    found = sum((moves[i] for i in range(offsets.shape[0])), x.centre)
    return Intervals.where(found.is_empty, REALS, found) if found.has_empty else found
