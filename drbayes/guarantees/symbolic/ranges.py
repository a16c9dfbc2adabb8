"""Ranges that hold on every run: narrowed by conditions, and widened so that a loop settles."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

from drbayes.guarantees.symbolic.circuit import Circuit, Values
from drbayes.guarantees.symbolic.formulas import Formulas, conjuncts
from drbayes.guarantees.symbolic.nodes import Node
from sets.intervals import Intervals


def ranges_where(
    known: Sequence[Node], nodes: Sequence[Node], formulas: Formulas
) -> list[Intervals] | None:
    """The nodes' ranges where the known conditions hold, or None if they never do."""
    conditions = list(conjuncts(known, formulas))
    circuit = Circuit([*conditions, *nodes], formulas.budget)
    values: Values = {}
    for _ in range(2):
        values, hopeless = circuit.narrowed(circuit.forward(values), conditions)
        if hopeless:
            return None
    return [values[x] if x.kind == "real" else values[x].integers() for x in nodes]


def widened(old: Intervals, new: Intervals, landmarks: Collection[float]) -> Intervals:
    """`new`, with each end that has moved beyond `old` taken on to the next landmark."""
    return -_raised(-old, -_raised(old, new, landmarks), [-x for x in landmarks])


def _raised(old: Intervals, new: Intervals, landmarks: Collection[float]) -> Intervals:
    if new.hi == old.hi or new.hi in landmarks:
        return new
    above = min((x for x in landmarks if x > new.hi), default=math.inf)
    return Intervals(new.lo, above, new.lo_open, True)
