"""The cells into which one number's range is divided."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import EQ, LT
from drbayes.guarantees.chain.stages import Stage
from drbayes.guarantees.symbolic.boxes import cut_point
from drbayes.guarantees.symbolic.nodes import Constant, Node, Variable, below
from sets.intervals import Intervals

_FARTHEST = 1e15
"""Whole numbers are exact up to here, and so are their neighbours."""

Mark = tuple[float, bool]
"""A cut just above this value, or if the flag is false, just below it."""


class Axis:
    """A whole number's cuts are all just above a value. If it `is_fixed`, more would not help."""

    def __init__(self, node: Node, marks: Iterable[Mark], is_fixed: bool = False) -> None:
        self.node, self.is_fixed, within = node, is_fixed, node.range
        if node.kind != "real":
            marks = ((math.floor(x) if above else math.ceil(x) - 1, True) for x, above in marks)
        elif isinstance(node, Variable):  # no one value has a chance
            marks = ((x, True) for x, _ in marks)
        self.marks = sorted(
            (x, above)
            for x, above in set(marks)
            if abs(x) < _FARTHEST
            and (within.lo < x or (above and within.contains(x)))
            and (x < within.hi or (not above and within.contains(x)))
        )
        self._at = np.array([x for x, _ in self.marks], float)
        self._above = np.array([above for _, above in self.marks], bool)

    def __len__(self) -> int:
        return len(self.marks) + 1

    @cached_property
    def cells(self) -> Intervals:
        within, is_draw = (
            self.node.range,
            isinstance(self.node, Variable) and self.node.is_continuous,
        )
        cells = Intervals(
            np.append(within.lo, self._at),
            np.append(self._at, within.hi),
            np.append(within.lo_open, self._above),
            np.append(~self._above | is_draw, within.hi_open),
        )
        return cells if self.node.kind == "real" else cells.integers()

    @property
    def is_unbounded(self) -> Array:
        return np.asarray(self.cells.hi - self.cells.lo == np.inf)

    def span(self, x: Intervals) -> tuple[Array, Array]:
        """The first and the last cell that each interval touches, or else the nearest."""
        above, under = self._at[self._above], self._at[~self._above]

        x = x if self.node.kind == "real" else x.integers()
        first, last = _passed(above, x.lo, x.lo_open), _passed(above, x.hi, np.False_)
        if len(under):
            first, last = (
                first + _passed(under, x.lo, np.True_),
                last + _passed(under, x.hi, ~x.hi_open),
            )
        return np.minimum(first, last), np.maximum(first, last)

    @cached_property
    def middles(self) -> Array:
        """Where each cell would be cut, or NaN if it cannot be."""
        lo, hi, is_whole = self.cells.lo, self.cells.hi, self.node.kind != "real"
        at = cut_point(lo, hi, is_whole)
        at = np.where(hi == np.inf, 2 * np.abs(lo), np.where(lo == -np.inf, -2 * np.abs(hi), at))
        inside = ((lo <= at) if is_whole else (lo < at)) & (at < hi) & (np.abs(at) < _FARTHEST)
        return np.where(inside & (not self.is_fixed), at, np.nan)

    def cut(self, cells: Sequence[int], times: int = 1) -> Axis:
        """Halve these cells, and then their bounded parts, so many times in all."""
        finer = Axis(self.node, [*self.marks, *_marks(self.node, self.middles[list(cells)])])
        if times == 1:
            return finer
        parts = np.isin(self.span(finer.cells)[0], cells) & ~finer.is_unbounded
        return finer.cut(np.flatnonzero(parts).tolist(), times - 1)


def _passed(cuts: Array, ends: Array, inclusive: Array | np.bool_) -> Array:
    """How many cuts are below each end, or where it is `inclusive`, at most that end."""
    if inclusive.all() or not inclusive.any():
        return np.searchsorted(cuts, ends, "right" if inclusive.all() else "left")
    count = np.searchsorted(cuts, ends)
    return np.asarray(count + (inclusive & (np.append(cuts, np.nan)[count] == ends)))


def _marks(node: Node, places: Iterable[float]) -> list[Mark]:
    """A real number that takes separate values may well be a round one, so those get cells."""
    sides = (False, True) if node.kind == "real" and not node.is_continuous else (True,)
    return [(float(x), side) for x in places if not math.isnan(x) for side in sides]


def first_axes(stages: list[Stage]) -> dict[tuple[Stage, Node], Axis]:
    """For each input and draw: cuts at the constants that it is compared with, and a few more."""
    marks: dict[tuple[Stage, Node], set[Mark]] = defaultdict(set)
    computed: set[tuple[Stage, Node]] = set()
    keys = []
    for stage in stages:
        nodes = below([*stage.conditions, *stage.exits])
        keys += [
            (stage, x) for x in (*stage.inputs, *nodes) if x in stage.inputs or type(x) is Variable
        ]
        for node in nodes:
            for position, arg in enumerate(node.args):
                other = node.args[position - 1]
                if node.op in (LT, EQ) and isinstance(other, Constant) and other.range.is_point:
                    sides = (False, True) if node.op is EQ else (bool(position),)
                    marks[stage, arg] |= {(float(other.range.lo), side) for side in sides}
                else:
                    computed.add((stage, arg))
    copies = [
        ((stage, arg), (target, leaf))
        for stage in reversed(stages)
        for target, args in stage.arms
        for arg, leaf in zip(args, target.inputs, strict=True)
    ]
    while any(marks[b] - marks[a] or (b in computed) > (a in computed) for a, b in copies):
        for source, target in copies:
            marks[source] |= marks[target]
            computed.update([source] * (target in computed))
    return {key: _first_axis(key[1], marks[key], key in computed) for key in keys}


def _first_axis(node: Node, marks: set[Mark], is_computed_with: bool) -> Axis:
    lo, hi = float(node.range.lo), float(node.range.hi)
    if node.kind == "bool":
        return Axis(node, [(0, True)], is_fixed=True)
    if not is_computed_with:
        return Axis(node, marks, is_fixed=True)
    if hi - lo < math.inf:
        step = 2.0 ** math.floor(math.log2(max(hi - lo, 1e-300) / 4))
        places = (math.floor(lo / step) + np.arange(10.0)) * step if lo < hi else np.zeros(0)
    else:
        known = [abs(x) for x in (lo, hi, *(x for x, _ in marks)) if abs(x) < _FARTHEST / 8]
        places = np.arange(-4.0, 5.0) * 2.0 ** math.ceil(math.log2(max([2.0, *known])) - 1)
    # A closed end is often an atom, as that of max(0, x) is.
    ends = [(x, x == lo) for x in (lo, hi) if node.kind == "real" and math.isfinite(x)]
    return Axis(node, [*marks, *ends, *_marks(node, places)])
