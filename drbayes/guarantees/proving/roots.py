"""Showing that an equation has a real root beside a point, though the root may be no double."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from arrows.primitives.logic import EQ
from drbayes.guarantees.symbolic.circuit import Circuit, surely
from drbayes.guarantees.symbolic.nodes import Node, below
from drbayes.guarantees.symbolic.slopes import MINUS_ONE, Slopes, moving_with
from sets.intervals import ONE, Intervals
from sets.rounding import LARGEST

_REACH, _MOST_DRAWS = 2.0**-30, 3


def root_beside(point: Mapping[Node, float], conditions: Sequence[Node], circuit: Circuit) -> bool:
    """The intermediate value theorem along one draw, if one equation is all that is in doubt."""
    at = {x: Intervals.of(value) for x, value in point.items()}
    values = circuit.forward(at)
    doubtful = [condition for condition in conditions if values[condition].can_be_false]
    if len(doubtful) != 1 or doubtful[0].op is not EQ:
        return False
    (a, b), others = doubtful[0].args, [c for c in conditions if c is not doubtful[0]]
    parameters = set(below(arg for x in circuit.variables for arg in x.args))
    free = [x for x in circuit.variables if not x.discrete and x not in parameters]
    for x in free[-_MOST_DRAWS:]:
        reach = abs(point[x]) * _REACH
        ends = point[x] - reach, point[x] + reach
        between = circuit.forward(at | {x: Intervals(*ends)})
        if not all(map(x.range.contains, ends)) or not surely(others, between):
            continue
        terms = [(a, ONE), (b, MINUS_ONE)]
        slope = Slopes(circuit, between).gradient(terms, moving_with([x], circuit)).get(x)
        if slope is None or not -LARGEST < slope.lo <= slope.hi < LARGEST:
            continue  # it may jump
        sides = (circuit.forward(at | {x: Intervals.of(end)}) for end in ends)
        left, right = (side[a] - side[b] for side in sides)
        if left.hi < 0 < right.lo or right.hi < 0 < left.lo:
            return True
    return False
