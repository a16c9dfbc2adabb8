"""One step of the chain, as matrices from a stage's cells to boxes of the next stages' cells."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from arrows.numeric import Array
from drbayes.guarantees.chain.axes import Axis
from drbayes.guarantees.chain.lanes import TINY, Lanes, product
from drbayes.guarantees.chain.stages import Arm, Stage, Unsuitable
from drbayes.guarantees.symbolic.nodes import Node
from sets.rounding import EPSILON

Table: TypeAlias = dict[Stage, Array]
"""For each stage, a row for each cell and a column for each mass."""

_MOST_BOXES = 8_000_000
_LONG_SPAN = 16


class Boxes:
    """The boxes of cells in which an arm's lanes land. Along each axis they take few spans."""

    def __init__(self, arm: Arm, lanes: Lanes, axes: Mapping[tuple[Stage, Node], Axis]) -> None:
        self.target = arm.target
        self.ids: Array = np.zeros((), np.int32)
        self._sizes: list[int] = []
        self._spans: list[tuple[Array, Array]] = []
        for arg, leaf in zip(arm.args, arm.target.inputs, strict=True):
            lanes.layout.circuit.budget.check()
            axis = axes[arm.target, leaf]
            first, last = _coarsened(*axis.span(lanes.values[arg]), len(axis))
            widths, which = _distinct(last - first)
            keys, which = _distinct(which.astype(np.int64) * len(axis) + first)
            self._sizes.append(len(axis))
            self._spans.append((keys % len(axis), keys % len(axis) + widths[keys // len(axis)]))
            if len(self) > _MOST_BOXES:
                raise Unsuitable
            self.ids = self.ids * len(keys) + which.reshape(first.shape).astype(np.int32)

    def __len__(self) -> int:
        return math.prod(len(first) for first, _ in self._spans)

    def extremes(self, table: Table, extreme: np.ufunc) -> Array:
        """The least or the greatest row in each box."""
        rows = table[self.target]
        found = rows.reshape(*self._sizes, -1)
        for i, (first, last) in enumerate(self._spans):
            found = np.moveaxis(_over_spans(np.moveaxis(found, i, 0), first, last, extreme), 0, i)
        return found.reshape(len(self), rows.shape[1])

    def spread(self, flow: Array) -> Array:
        """What flows into the boxes, shared evenly among their cells."""
        found = flow.reshape([len(first) for first, _ in self._spans])
        for i, matrix in enumerate(self._sharing):
            moved = np.moveaxis(found, i, 0)
            shared = (matrix @ moved.reshape(len(moved), -1)).reshape(-1, *moved.shape[1:])
            found = np.moveaxis(shared, 0, i)
        return found.ravel()

    @cached_property
    def _sharing(self) -> list[sparse.csc_array]:
        matrices = []
        for size, (first, last) in zip(self._sizes, self._spans, strict=True):
            widths = last - first + 1
            starts = np.append(0, widths.cumsum())
            cells = np.arange(starts[-1]) + np.repeat(first - starts[:-1], widths)
            shares = np.repeat(1 / widths, widths)
            matrices.append(sparse.csc_array((shares, cells, starts), (size, len(first))))
        return matrices


class Moves:
    """Each lane has one destination: a box, the worse of two boxes, or if it is rejected, none."""

    def __init__(self, lanes: Lanes, axes: Mapping[tuple[Stage, Node], Axis]) -> None:
        stage = lanes.layout.stage
        self.lanes, self.arms = lanes, [Boxes(arm, lanes, axes) for arm in stage.arms]
        self.count = sum(map(len, self.arms))
        first, last = self.arms[0].ids, self.arms[-1].ids + (self.count - len(self.arms[-1]))
        test, mass = lanes.values[stage.test], product([lanes.chance, lanes.weight])
        lanes.layout.circuit.budget.check()
        ids = lanes.table(np.where(test.can_be_false, last, first)).copy()
        undecided = np.broadcast_to(test.can_be_true & test.can_be_false, lanes.shape)
        self._pairs = [np.broadcast_to(x, lanes.shape)[undecided] for x in (first, last)]
        self.size = self.count + len(self._pairs[0]) + 1
        ids[lanes.table(undecided)] = np.arange(self.count, self.size - 1)
        ids[lanes.table(mass.hi == 0)] = self.size - 1
        self.ids = ids
        self.least, self.most = self.matrix(mass.lo), self.matrix(mass.hi)

    def matrix(self, masses: Array) -> sparse.csr_array:
        lanes = self.lanes
        lanes.layout.circuit.budget.check()
        starts = np.arange(lanes.cells + 1, dtype=np.int32) * lanes.outcomes
        parts = np.ascontiguousarray(lanes.table(masses)).ravel(), self.ids.ravel(), starts
        return sparse.csr_array(parts, (lanes.cells, self.size))

    def destinations(self, table: Table, extreme: np.ufunc) -> Array:
        """The least or the greatest row at each destination."""
        boxes = np.concatenate([arm.extremes(table, extreme) for arm in self.arms])
        pairs = extreme(*(boxes[side] for side in self._pairs))
        return np.concatenate([boxes, pairs, np.zeros((1, boxes.shape[1]))])

    def lower(self, table: Table) -> Array:
        return rounded_down(self.least @ self.destinations(table, np.minimum), self.lanes.outcomes)

    def upper(self, table: Table, matrix: sparse.csr_array | None = None) -> Array:
        sums = (self.most if matrix is None else matrix) @ self.destinations(table, np.maximum)
        return rounded_up(sums, self.lanes.outcomes)

    def best(self, table: Table) -> Array:
        """The most that any one lane gives. Since chances add up to 1, it is a bound too."""
        found = self.destinations(table, np.maximum)
        found = np.stack([column[self.ids].max(1) for column in found.T], 1)
        heaviest = float(np.max(self.lanes.weight.hi))
        is_a_chance = heaviest <= 1 or not self.lanes.layout.weights
        return found if is_a_chance else rounded_up(found * heaviest, 1)

    def onward(self, flow: Array) -> list[tuple[Stage, Array]]:
        """About where a flow through the cells goes next."""
        arrived = self.most.T @ flow
        boxes = arrived[: self.count]
        for side in self._pairs:
            boxes += np.bincount(side, arrived[self.count : -1] / 2, self.count)
        parts = np.split(boxes, [len(self.arms[0])])
        return [(arm.target, arm.spread(x)) for arm, x in zip(self.arms, parts, strict=False)]


def _coarsened(first: Array, last: Array, size: int) -> tuple[Array, Array]:
    """Long spans are widened a little, to round ends, so that fewer of them differ."""
    if np.max(last - first) < _LONG_SPAN:
        return first, last
    slack = (1 << np.frexp(np.arange(size) // _LONG_SPAN)[1].astype(np.intp))[last - first] - 1
    return first & ~slack, np.minimum(last | slack, size - 1)


def _over_spans(rows: Array, first: Array, last: Array, extreme: np.ufunc) -> Array:
    """The extreme of each span of rows, the shortest first. Two runs of 2**k rows cover a span."""
    parts, length, done = [], 1, 0
    widths = last - first + 1
    while done < len(first):
        end = int(np.searchsorted(widths, 2 * length, "right"))
        parts.append(extreme(rows[first[done:end]], rows[last[done:end] + 1 - length]))
        rows, length, done = extreme(rows[:-length], rows[length:]), 2 * length, end
    return np.concatenate(parts)


def _distinct(keys: Array) -> tuple[Array, Array]:
    """As `np.unique` with its inverse, but without sorting where the keys are small."""
    if keys.max() > _MOST_BOXES:
        return np.unique(keys, return_inverse=True)
    is_used = np.bincount(keys.ravel()) > 0
    return np.flatnonzero(is_used), (is_used.cumsum(dtype=np.int32) - 1)[keys]


def rounded_down(sums: Array, terms: int) -> Array:
    """Nothing is negative, so in any order a sum of n products errs by under n roundings."""
    return np.clip(sums * (1 - (terms + 2) * EPSILON) - TINY, 0.0, 1 / TINY)


def rounded_up(sums: Array, terms: int) -> Array:
    return np.where(np.isnan(sums), np.inf, sums * (1 + (terms + 2) * EPSILON) + TINY)
