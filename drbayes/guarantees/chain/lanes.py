"""Running a stage on a grid: every cell of its inputs, with every cell of its draws.

Each input and draw has an axis of its own, so a formula is computed only along those that it uses.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from arrows.numeric import Array
from arrows.primitives.powers import exp
from drbayes.guarantees.chain.axes import Axis
from drbayes.guarantees.chain.stages import Stage
from drbayes.guarantees.measuring.growth import Tails
from drbayes.guarantees.measuring.integrand import eliminated
from drbayes.guarantees.measuring.mass import log_product
from drbayes.guarantees.measuring.weights import is_weight
from drbayes.guarantees.symbolic.chances import chance, tail_ends
from drbayes.guarantees.symbolic.circuit import Circuit, possibly, surely
from drbayes.guarantees.symbolic.linear import Collector
from drbayes.guarantees.symbolic.nodes import Node
from sets.intervals import Intervals
from sets.rounding import EPSILON

TINY = 1e-290
"""Sums and products are taken to err by this much, which covers their underflow."""
_COST_OF_AN_INTERVAL = 2
"""An operation on an interval, in units of what storing one move costs."""


class Layout:
    """A stage, with the draws that only its conditions see solved for."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.weights = [x for x in stage.conditions if is_weight(x)]
        tests = [x for x in stage.conditions if not is_weight(x)]
        kept = [*self.weights, *stage.exits]
        self.conditions, self.shares = eliminated(tests, kept, Collector(stage.formulas))
        roots = [*self.conditions, *kept, *(x for share in self.shares for x in share.inputs)]
        self.circuit = Circuit([*roots, *stage.inputs], stage.formulas.budget, stage.inputs)
        self.nodes: list[Node] = [*stage.inputs, *self.circuit.variables]
        """Those with an axis."""
        uses = {x: frozenset([i]) for i, x in enumerate(self.nodes)}
        for node in self.circuit.nodes:
            uses[node] = uses.get(node, frozenset()).union(*(uses.get(x, ()) for x in node.args))
        self._uses = list(uses.values())

    def cost(self, sizes: Sequence[int]) -> int:
        formulas = sum(math.prod(sizes[i] for i in axes) for axes in self._uses)
        return math.prod(sizes) * (1 + len(self.stage.rewards)) + _COST_OF_AN_INTERVAL * formulas


class Lanes:
    """One lane is a cell of the inputs together with a cell of the draws."""

    def __init__(self, layout: Layout, axes: Mapping[tuple[Stage, Node], Axis]) -> None:
        self.layout, stage = layout, layout.stage
        self.axes = [axes[stage, x] for x in layout.nodes]
        self.shape, count = tuple(map(len, self.axes)), len(stage.inputs)
        self.cells, self.outcomes = math.prod(self.shape[:count]), math.prod(self.shape[count:])
        self.values = values = layout.circuit.forward(
            {
                axis.node: axis.cells[(slice(None), *[None] * (len(self.axes) - 1 - i))]
                for i, axis in enumerate(self.axes)
            }
        )
        chances = [
            chance(x.quantile, [values[p] for p in x.args], *tail_ends(x.quantile, values[x]))
            for x in layout.circuit.variables
        ]
        self.chance = product(chances)
        self.weight = self.weight_of([*layout.conditions, *layout.weights])
        for share in layout.shares:
            self.weight = product([self.weight, _exp(share.log_value(values))])

    @cached_property
    def tails(self) -> Tails:
        return Tails(self.layout.circuit, self.values, self.layout.nodes)

    def weight_of(self, conditions: Sequence[Node]) -> Intervals:
        tests = [x for x in conditions if not is_weight(x)]
        found = Intervals(surely(tests, self.values), possibly(tests, self.values))
        logs = [self.values[x] for x in conditions if is_weight(x)]
        return product([found, _exp(log_product(logs))]) if logs else found

    def table(self, x: Array) -> Array:
        """A row for each cell of the inputs."""
        return np.broadcast_to(x, self.shape).reshape(self.cells, self.outcomes)

    def rows(self, x: Array, cells: Array) -> Array:
        """Some rows of the table, each with an axis for every draw."""
        count = len(self.layout.stage.inputs)
        whole = np.broadcast_to(x, self.shape)[None]
        places = np.unravel_index(cells, (1, *self.shape[:count]))
        return np.asarray(whole[places])


def _exp(logs: Intervals) -> Intervals:
    found = exp(Intervals.closed(logs.lo, logs.hi))
    return Intervals(found.lo, np.where(logs.hi == -np.inf, 0.0, found.hi))


def product(factors: Sequence[Intervals]) -> Intervals:
    """Of numbers that are not negative. It is faster than exact rounding, and zero absorbs all."""
    lo = hi = np.ones(())
    for x in sorted(factors, key=lambda x: np.size(x.hi)):
        lo = np.minimum(lo * x.lo, 1 / TINY) * (1 - EPSILON)
        lo = np.where(lo > TINY, lo, 0.0)
        hi = np.where((hi == 0) | (x.hi == 0), 0.0, hi * x.hi * (1 + 2 * EPSILON) + TINY)
    return Intervals(lo, hi)
