"""How far a lane is from meeting a condition. Pilots climb this when no lane succeeds."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import AND, EQ, LE, LT, NE, NOT, OR
from drbayes.engine.nodes import Computed, Node
from drbayes.engine.spans import End

_DEEPEST = 24
_MOST_PARTS = 200


def parts_of(condition: Node) -> list[Node]:
    """The nodes whose values `distance` reads."""
    found, layer = [condition], [condition]
    for _ in range(_DEEPEST):
        layer = [arg for node in layer if _is_logical(node) for arg in node.args]
        if not layer or len(found) + len(layer) > _MOST_PARTS:
            break
        found += layer
    return found


def _is_logical(node: Node) -> bool:
    return isinstance(node, Computed) and node.op in (AND, OR, NOT, LT, LE, EQ, NE)


def distance(node: Node, values: Mapping[Node, End], parts: set[Node], wanted: bool = True) -> End:
    """0 where `node` has the wanted value, and elsewhere of the order of 1."""
    missed = values[node] != wanted
    if not (isinstance(node, Computed) and _is_logical(node) and parts.issuperset(node.args)):
        return missed * 1.0
    if node.op is NOT:
        return distance(node.args[0], values, parts, not wanted)
    if node.op is AND or node.op is OR:
        a, b = (distance(arg, values, parts, wanted) for arg in node.args)
        return a + b if (node.op is AND) == wanted else np.minimum(a, b)
    if not np.any(missed):
        return 0.0
    a, b = (values[arg] for arg in node.args)
    gap: Array = np.atleast_1d(np.nan_to_num(abs(a - b), nan=np.inf))
    typical = np.median(gap[np.atleast_1d(missed)]) or 1.0
    return np.where(missed, 1e-9 + np.log1p(gap / typical), 0.0)
