"""Running formulas on a batch of boxes: forward to their values, and backward to narrow them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias, cast

import numpy as np

from arrows.numeric import Array
from arrows.propagation import propagator
from drbayes.budget import Budget
from drbayes.guarantees.symbolic.chances import support
from drbayes.guarantees.symbolic.nodes import Node, Variable, below, or_anything
from sets.intervals import ONE, Intervals, anywhere

Values: TypeAlias = dict[Node, Intervals]

_MOST_CELLS = 1_500_000
"""How many intervals one pass over a batch may hold."""


class Circuit:
    """The nodes under `roots`. Their inputs are the variables, and those nodes in `given`."""

    def __init__(self, roots: Iterable[Node], budget: Budget, given: Iterable[Node] = ()) -> None:
        self.budget = budget
        inputs = set(given)
        self._fixed: Values = {}
        self.nodes: list[Node] = []
        """Those that depend on an input, each after its arguments."""
        for node in below(roots, inputs.__contains__):
            is_input = node in inputs or isinstance(node, Variable)
            if is_input or any(arg not in self._fixed for arg in node.args):
                self.nodes.append(node)
            else:
                self._fixed[node] = node.range
        budget.hold(100 * len(self.nodes))
        self.given = inputs.intersection(self.nodes)
        self.variables = [n for n in self.nodes if isinstance(n, Variable) and n not in inputs]
        self.batch_size = min(8192, max(16, _MOST_CELLS // (len(self.nodes) + 1)))

    def has_fixed_law(self, variable: Variable) -> bool:
        return all(arg in self._fixed for arg in variable.args)

    def forward(self, inputs: Mapping[Node, Intervals]) -> Values:
        """Every node's values. A variable that is not among `inputs` has its whole range."""
        values = dict(self._fixed)
        for node in self.nodes:
            self.budget.check()
            if node.op is None or node in self.given:
                values[node] = inputs.get(node, node.range)
            else:
                propagator.forward([node], _as_ranges(values))
                if anywhere(values[node].is_empty):
                    values[node] = or_anything(values[node], node.kind)
        return values

    def possible(self, variable: Variable, values: Values) -> Intervals:
        """The variable's values, less those that its parameters rule out."""
        if not variable.discrete:
            return values[variable]
        return support(variable.quantile, [values[arg] for arg in variable.args], values[variable])

    def narrowed(self, values: Values, conditions: Sequence[Node]) -> tuple[Values, Array]:
        """The values, keeping all points where the conditions hold, and where there are none.

        The conditions must imply that their operations are inside their domains, as those of a
        run do, or else the points outside may be lost.
        """
        now = dict(values)
        for condition in conditions:
            now[condition] = now[condition].meet(ONE)
        hopeless = np.zeros((), dtype=bool)
        for condition in conditions:
            hopeless = hopeless | now[condition].is_empty
        for node in reversed(self.nodes):
            if node.op is None or node in self.given or now[node] is values[node]:
                continue
            self.budget.check()
            if anywhere(_differs(now[node], values[node]) & ~hopeless):
                moving = [arg for arg in node.args if arg not in self._fixed]
                hopeless = hopeless | propagator.backward(
                    [node], _as_ranges(now), {node: now[node]}, only=moving
                )
        for variable in self.variables:
            now[variable] = self.possible(variable, now)
            hopeless = hopeless | now[variable].is_empty
        return now, hopeless


def _as_ranges(values: Values) -> propagator.Ranges:
    """The same dict. Its keys are slots, and the propagator adds none that is not a node."""
    return cast("propagator.Ranges", values)


def _differs(a: Intervals, b: Intervals) -> Array:
    ends: Array = (a.lo != b.lo) | (a.hi != b.hi)
    flags: Array = (a.lo_open != b.lo_open) | (a.hi_open != b.hi_open)
    return ends | flags


def surely(conditions: Iterable[Node], values: Values) -> Array:
    holds = np.ones((), dtype=bool)
    for condition in conditions:
        holds = holds & ~values[condition].can_be_false
    return holds


def possibly(conditions: Iterable[Node], values: Values) -> Array:
    holds = np.ones((), dtype=bool)
    for condition in conditions:
        holds = holds & values[condition].can_be_true
    return holds
