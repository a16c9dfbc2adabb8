"""The mean of a sum is the sum of its terms' means, and each of those needs only its own draws."""

from __future__ import annotations

from collections.abc import Sequence

from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.linear import Collector, Sum
from drbayes.guarantees.symbolic.nodes import Node, independent_groups


def independent_terms(result: Node, conditions: Sequence[Node], formulas: Formulas) -> list[Node]:
    """Nodes that add up to the result. Those that the conditions bear on stay together."""
    collector = Collector(formulas)
    total, given = collector.sum_of(result), set(conditions)
    groups = independent_groups([*conditions, *total.terms])
    tied = {node for group in groups if not given.isdisjoint(group) for node in group}
    together = Sum({x: c for x, c in total.terms.items() if x in tied}, total.offset)
    alone = [Sum({x: c}) for x, c in total.terms.items() if x not in tied]
    return [collector.built(part) for part in (together, *alone)]
