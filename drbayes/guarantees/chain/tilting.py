"""Bounds on a value that has none in an unbounded cell, such as the mean of a counter.

The value is bounded by a number for each cell, times g = exp(Σ rate · distance), where an input's
distance is how far it is beyond its outermost cut. A move's chance is multiplied by the
most that it can raise g. If those chances still contract, g is a Lyapunov function.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from arrows.numeric import Array
from arrows.primitives.powers import exp
from drbayes.guarantees.chain.axes import Axis
from drbayes.guarantees.chain.lanes import Lanes, product
from drbayes.guarantees.chain.stages import Arm, Stage, inputs_behind
from drbayes.guarantees.measuring.growth import ROOM, Envelope
from drbayes.guarantees.measuring.weights import is_weight
from drbayes.guarantees.symbolic.nodes import Node
from sets.intervals import ZERO, Intervals

_SLOWER = 256
"""The rate of a number that only counts is this much below that of one that steers the loop.

A walk that drifts towards its exit then lowers g by more than its counter raises it.
"""


class Tilt:
    """Without stages, g is 1. If it `sees_drift`, distances start halfway to the outermost cut.

    Then a move from the unbounded cell towards the middle lowers g.
    """

    def __init__(
        self,
        axes: Mapping[tuple[Stage, Node], Axis],
        stages: Sequence[Stage] = (),
        sees_drift: bool = False,
    ) -> None:
        self._axes = {x: axes[stage, x] for stage in stages for x in stage.inputs}
        steering = inputs_behind(list(stages), lambda stage: [stage.test])
        reaches = {
            x: max([1.0, *(abs(at) for at, _ in axis.marks)])
            for x, axis in self._axes.items()
            if axis.is_unbounded.any()
        }
        fast, slow = (
            2.0 ** -math.ceil(math.log2(max([2.0, *group])) - 1)
            for group in ([r for x, r in reaches.items() if x in steering], reaches.values())
        )
        self._halved = steering & reaches.keys() if sees_drift else set()
        self.is_useful = bool(self._halved) or not sees_drift
        # An outermost cut must leave its cell wholly beyond halfway, where the distance rises.
        self.rates = {
            x: fast if x in self._halved else slow / (_SLOWER if self._halved else 1)
            for x in reaches
            if _reaches_past_zero(self._axes[x].cells)
        }

    def _log(self, inputs: Sequence[Node], values: Sequence[Intervals]) -> Intervals:
        total = ZERO
        for x, value in zip(inputs, values, strict=True):
            if x in self.rates:
                cells, rate = self._axes[x].cells, Intervals.of(self.rates[x])
                part = 0.5 if x in self._halved else 1.0
                if cells.hi[-1] == np.inf:
                    total += rate * (value - Intervals.of(cells.lo[-1] * part)).maximum(ZERO)
                if cells.lo[0] == -np.inf:
                    total += rate * (Intervals.of(cells.hi[0] * part) - value).maximum(ZERO)
        return total

    def _log_here(self, lanes: Lanes) -> Intervals:
        inputs = lanes.layout.stage.inputs
        return self._log(inputs, [lanes.tails.at_anchors[x] for x in inputs])

    def rise(self, lanes: Lanes) -> Array:
        """For each lane, at least the mean of g after the move over g before it."""
        stage = lanes.layout.stage
        first, last = (self._rise(lanes, arm) for arm in (stage.arms[0], stage.arms[-1]))
        test = lanes.values[stage.test]
        return np.maximum(
            np.where(test.can_be_true, first, 0), np.where(test.can_be_false, last, 0)
        )

    def _rise(self, lanes: Lanes, arm: Arm) -> Array:
        tails, leaves = lanes.tails, arm.target.inputs
        after = self._log(leaves, [tails.at_anchors[x] for x in arm.args])
        rates: dict[Node, Intervals] = {}
        for arg, leaf in zip(arm.args, leaves, strict=True):
            for x, rise in tails.rises(arg).items() if leaf in self.rates else ():
                rates[x] = rates.get(x, ZERO) + Intervals(0.0, rise) * Intervals.of(
                    self.rates[leaf]
                )
        size = exp(after - self._log_here(lanes)).hi
        return self._mean(lanes, Envelope(size, {}, {x: rate.hi for x, rate in rates.items()}))

    def reward(self, lanes: Lanes, conditions: Sequence[Node]) -> Intervals:
        """The weight that the conditions give each lane. Its upper end is over g."""
        plain = lanes.weight_of(conditions)
        if np.all(plain.hi < np.inf) and not self.rates:
            return plain
        envelope = lanes.tails.envelope([x for x in conditions if is_weight(x)])
        most = np.fmin(plain.hi, self._mean(lanes, envelope))
        return Intervals(plain.lo, product([Intervals(0.0, most), exp(-self._log_here(lanes))]).hi)

    def _mean(self, lanes: Lanes, envelope: Envelope) -> Array:
        """Over the draws' tails. In the inputs' tails it is the most, over the growth of g."""
        tails, found = lanes.tails, envelope.size
        for draw in lanes.layout.circuit.variables:
            found = found * tails.mean_growth(draw, envelope)
        for x in tails.unbounded.keys() & lanes.layout.stage.inputs:
            spare = self.rates.get(x, 0.0) - envelope.rates.get(x, np.zeros(()))
            degree = envelope.degrees.get(x, np.zeros(()))
            peak = np.fmax(1.0, degree / (np.abs(spare) * tails.scales[x]) * ROOM) ** degree
            found = found * np.where(spare >= 0, peak, np.inf)
        return np.where(np.isnan(found), np.inf, found * ROOM)


def _reaches_past_zero(cells: Intervals) -> bool:
    return bool(
        (cells.hi[-1] < np.inf or cells.lo[-1] > 0) and (cells.lo[0] > -np.inf or cells.hi[0] < 0)
    )
