"""Between exact rectangles and the floating-point `Intervals` that primitives compute on."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from sets.intervals import Intervals
from sets.rectangles.lattice import EMPTY, Rect
from sets.rectangles.scalars import Atoms, Reals, atoms, reals


@lru_cache(maxsize=1024)
def to_intervals(scalars: Rect) -> Intervals:
    """The least interval of doubles around some numbers, or around some booleans as 0 and 1."""
    if isinstance(scalars, Atoms):
        return Intervals.closed(float(False not in scalars), float(True in scalars))
    if not isinstance(scalars, Reals):
        raise TypeError(f"{scalars} is neither an interval nor a set of booleans")
    lo, hi = float(Intervals.of(scalars.low).lo), float(Intervals.of(scalars.high).hi)
    lo_open = scalars.low_open or lo != scalars.low or math.isinf(lo)
    hi_open = scalars.high_open or hi != scalars.high or math.isinf(hi)
    return Intervals(np.array(lo), np.array(hi), np.array(lo_open), np.array(hi_open))


def from_intervals(cover: Intervals, within: Rect) -> Rect:
    """The numbers, or the booleans, of `within` that one interval covers."""
    if cover.is_empty:
        return EMPTY
    lo, hi = float(cover.lo) + 0.0, float(cover.hi) + 0.0  # never -0.0
    # An infinite end stands for everything beyond the largest double, infinity included.
    numbers = reals(
        lo, hi, bool(cover.lo_open) and lo > -math.inf, bool(cover.hi_open) and hi < math.inf
    )
    if isinstance(within, Atoms):
        return within.meet(atoms(*[b for b in (False, True) if int(b) in numbers]))
    return within.meet(numbers)
