"""How fast a weight can grow along the unbounded sides of a box, and its mean over such a tail.

On a side [K, ∞), write t for the distance beyond K. A weight is bounded by a constant times
(1 + t / K)**degree · exp(rate · t) for each such side. That has a finite mean if the tail is
lighter, which the slope of the draw's log density shows.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from arrows.primitives import arithmetic as ops
from arrows.primitives.elementary import EXP, SQRT
from arrows.primitives.logic import SELECT
from drbayes.guarantees.measuring.weights import FACTOR, POSITIVE_PART
from drbayes.guarantees.symbolic.chances import tail_decay
from drbayes.guarantees.symbolic.circuit import Circuit, Values
from drbayes.guarantees.symbolic.nodes import Constant, Node, Variable, below
from drbayes.guarantees.symbolic.slopes import Slopes, moving_with
from sets.intervals import ONE, Intervals
from sets.rounding import quietly

ROOM = 1 + 1e-9
"""Covers the rounding of the few sums and products of positive numbers that are made here."""
_TINY = 1e-300
"""Keeps a size from underflowing to zero."""
_NO_LARGER = (ops.ABS, ops.NEG, ops.MAX, ops.MIN, ops.TO_REAL, SELECT)

Exponents = Mapping[Node, Array]
_NONE: Exponents = {}


class Envelope(NamedTuple):
    size: Array
    degrees: Exponents = _NONE
    rates: Exponents = _NONE

    def times(self, other: Envelope) -> Envelope:
        return self._combined(other, np.multiply, np.add)

    def plus(self, other: Envelope) -> Envelope:
        return self._combined(other, np.add, np.maximum)

    def power(self, exponent: float) -> Envelope:
        degrees, rates = ({x: e * exponent * ROOM for x, e in part.items()} for part in self[1:])
        return Envelope(self.size**exponent * ROOM, degrees, rates)

    def _combined(
        self, other: Envelope, sizes: Callable[..., Array], exponents: Callable[..., Array]
    ) -> Envelope:
        degrees, rates = (
            {x: exponents(a.get(x, 0.0), b.get(x, 0.0)) * ROOM for x in {**a, **b}}
            for a, b in zip(self[1:], other[1:], strict=True)
        )
        return Envelope(sizes(self.size, other.size) * ROOM + _TINY, degrees, rates)


def magnitude(x: Intervals) -> Array:
    return np.asarray(np.maximum(-x.lo, x.hi))


class Tails:
    """The boxes that gave `values`, seen from their anchors: the finite ends of unbounded sides."""

    def __init__(self, circuit: Circuit, values: Values, sides: Iterable[Node]) -> None:
        self.values, self.slopes = values, Slopes(circuit, values)
        self.unbounded: dict[Node, Array] = {}
        self.scales: dict[Node, Array] = {}
        anchors = {x: values[x] for x in (*circuit.given, *circuit.variables)}
        for x in sides:
            side = values[x]
            up, down = side.hi == np.inf, side.lo == -np.inf
            if np.any(up ^ down):
                self.unbounded[x], end = up ^ down, np.where(up, side.lo, side.hi)
                self.scales[x] = np.where(up ^ down, np.maximum(np.abs(end), 1.0), 1.0)
                # A formula may jump at an open end, so the anchor lies just inside it.
                near = side.meet(Intervals(np.nextafter(end, -np.inf), np.nextafter(end, np.inf)))
                anchors[x] = Intervals.where(up ^ down, near, side)
        self.at_anchors = circuit.forward(anchors)
        self._moving = moving_with(self.unbounded, circuit)

    def rises(self, node: Node, signed: bool = False) -> dict[Node, Array]:
        """The most that the node moves for each unit of t. If `signed`, that it moves upward."""
        found = {}
        for x, slope in self.slopes.gradient([(node, ONE)], self._moving).items():
            outward = np.where(self.values[x].hi == np.inf, slope.hi, -slope.lo)
            rise = np.maximum(outward, 0.0) if signed else magnitude(slope)
            found[x] = np.where(self.unbounded[x], rise, 0.0)
        return found

    @quietly
    def envelope(self, weights: Sequence[Node]) -> Envelope:
        """Of the product of the weights."""
        known: dict[Node, Envelope] = {}

        def is_leaf(node: Node) -> bool:
            return node not in self._moving or node.op in (None, EXP, FACTOR)

        for node in below(weights, is_leaf):
            size = magnitude(self.values[node])
            if node.op is FACTOR or node in weights:
                size = np.exp(self.values[node].hi) * ROOM + _TINY
            known[node] = Envelope(size)
            if node in self._moving and not np.all(size < np.inf):
                grown, bounded = self._grown(node, known), size < np.inf
                degrees, rates = (
                    {x: np.where(bounded, 0.0, e) for x, e in part.items()} for part in grown[1:]
                )
                known[node] = Envelope(np.where(bounded, size, grown.size), degrees, rates)
        return reduce(Envelope.times, map(known.__getitem__, weights), Envelope(np.ones(())))

    def _grown(self, node: Node, known: Mapping[Node, Envelope]) -> Envelope:
        op = node.op
        if op is None:
            return Envelope(
                magnitude(self.at_anchors[node]) + 1, {node: self.unbounded[node] * 1.0}
            )
        if op is EXP or op is FACTOR:
            size = np.exp(self.at_anchors[node.args[0]].hi) * ROOM + _TINY
            return Envelope(size, {}, self.rises(node.args[0], signed=True))
        args = [known[arg] for arg in node.args[op is SELECT :]]
        if op in (ops.ADD, ops.SUB, *_NO_LARGER) or op is POSITIVE_PART:
            return reduce(Envelope.plus, args)
        if op in (ops.FLOOR, ops.CEIL, ops.ROUND, ops.TRUNC):
            return args[0].plus(Envelope(np.ones(())))
        if op is ops.MUL:
            return args[0].times(args[1])
        if op is ops.DIV:
            return args[0].times(Envelope(ROOM / np.abs(abs(self.values[node.args[1]]).lo)))
        if op is ops.SQUARE or op is SQRT:
            return args[0].power(2.0 if op is ops.SQUARE else 0.5)
        if op is ops.POW and isinstance(node.args[1], Constant) and node.args[1].number > 0:
            return args[0].plus(Envelope(np.ones(()))).power(float(node.args[1].range.hi))
        # By the mean value theorem, anything else with bounded slopes grows at most linearly.
        rises = self.rises(node)
        lines = [
            Envelope(r * self.scales[x], {x: self.unbounded[x] * 1.0}) for x, r in rises.items()
        ]
        return reduce(Envelope.plus, lines, Envelope(magnitude(self.at_anchors[node])))

    @quietly
    def mean_growth(self, draw: Variable, envelope: Envelope) -> Array:
        """At least the mean of the envelope's factor for this draw, over its side."""
        if draw not in self.unbounded:
            return np.ones(())
        degree, rate = envelope.degrees.get(draw, 0.0), envelope.rates.get(draw, 0.0)
        parameters = [self.values[arg] for arg in draw.args]
        hazard, index = tail_decay(draw.quantile, self.values[draw], *parameters)
        # The tail is no heavier than an exponential with that hazard, or a Pareto of that index.
        total = (rate + degree / self.scales[draw]) * ROOM
        light = np.where(hazard > total, hazard / (hazard - total), np.inf)
        heavy = np.where(
            (rate == 0) & (index > degree * ROOM), index / (index - degree * ROOM), np.inf
        )
        return np.where(total == 0, 1.0, np.fmin(light, heavy) * ROOM)
