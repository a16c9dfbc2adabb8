"""Derivatives on boxes. With a value at the centre they bound a formula to second order.

A slope holds every difference quotient on its box. Across a jump, a pole or the edge of a domain,
and for an operation that has no derivative, that is all the reals.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from arrows.numeric import Array, Operand
from arrows.primitives.logic import SELECT
from arrows.propagation.derivatives import adjoints, slopes
from arrows.propagation.propagator import as_intervals, on_intervals
from arrows.staging import Slot
from drbayes.guarantees.symbolic.circuit import Circuit, Values
from drbayes.guarantees.symbolic.nodes import Formula, Node
from sets.intervals import ONE, REALS, Intervals, anywhere
from sets.rounding import SMALLEST, quietly

MINUS_ONE = -ONE


def bounded(x: Intervals) -> Intervals:
    """`x`, or all the reals where it is empty or has an infinite end."""
    broken = ~((x.lo > -np.inf) & (x.hi < np.inf) & (x.lo <= x.hi)) | x.is_empty
    return Intervals.where(broken, REALS, x) if anywhere(broken) else x


class Slopes:
    """The slopes of a circuit's nodes, on the boxes that gave `values`."""

    def __init__(self, circuit: Circuit, values: Values) -> None:
        self.circuit, self.values = circuit, values
        self._partials: dict[Slot, Sequence[Operand]] = {}

    def partials(self, node: Slot) -> Sequence[Operand] | None:
        if isinstance(node, Formula) and node not in self._partials:
            self.circuit.budget.check()
            args = (self.values[arg] for arg in node.args)
            self._partials[node] = slopes(node.op, self.values[node], *args)
        return self._partials.get(node)

    def gradient(self, terms: Iterable[tuple[Node, Intervals]], moving: set[Node]) -> Values:
        """Of the sum of nodes times their factors, in the variables among `moving`."""
        seeds: dict[Slot, Intervals] = {}
        for node, factor in terms:
            if node in moving:
                seeds[node] = seeds[node] + factor if node in seeds else factor
        ordered = [node for node in self.circuit.nodes if node in moving]
        found = adjoints(ordered, None, seeds, on_intervals, self.partials)
        return {x: as_intervals(found[x]) for x in ordered if x.op is None and x in found}

    @quietly
    def blame(self, doubts: Iterable[tuple[Node, Array]]) -> dict[Node, Array]:
        """Shares out the doubt about nodes among the variables whose widths cause it. A guess."""
        found: dict[Node, Array] = {}
        for node, doubt in doubts:
            found[node] = found.get(node, 0.0) + doubt * ~self.values[node].is_point
        for node in reversed(self.circuit.nodes):
            if node.op is None or node not in found or node in self.circuit.given:
                continue
            doubt = found.pop(node)
            if not anywhere(doubt > 0):
                continue
            widths = [self.values[arg].hi - self.values[arg].lo for arg in node.args]
            if node.op is SELECT:
                test = self.values[node.args[0]]
                widths = [widths[0] * np.inf, widths[1] * test.hi, widths[2] * (1 - test.lo)]
            elif node.kind == "real" and node.op.derivative:
                partials = map(as_intervals, self.partials(node) or ())
                sizes = [np.maximum(-slope.lo, slope.hi) for slope in partials]
                # A slope is mostly infinite because another argument is, which is then to blame.
                widths = [
                    w * np.minimum(size, 1e100) for w, size in zip(widths, sizes, strict=True)
                ]
            widths = [np.minimum(np.fmax(width, 0.0), 1e300) for width in widths]
            total = sum(widths) + SMALLEST
            for arg, width in zip(node.args, widths, strict=True):
                found[arg] = found.get(arg, 0.0) + doubt * (width / total)
        return found


def moving_with(variables: Iterable[Node], circuit: Circuit) -> set[Node]:
    """The variables, and the operations that depend on them."""
    moving = set(variables)
    for node in circuit.nodes:
        if node.op is not None and not moving.isdisjoint(node.args):
            moving.add(node)
    return moving
