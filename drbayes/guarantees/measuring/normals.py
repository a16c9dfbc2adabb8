"""Replacing sums of normal draws by single draws, which takes dimensions away exactly."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from arrows.primitives.arithmetic import ADD, MUL
from arrows.primitives.elementary import SQRT
from drbayes.distributions import NORMAL
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.linear import Collector, Sum
from drbayes.guarantees.symbolic.nodes import Node, Variable, below

_MOST_SUMS = 64

Direction = dict[Node, Fraction]
"""A coefficient for each standard normal draw."""


def with_fewer_normals(conditions: Sequence[Node], collector: Collector) -> Sequence[Node]:
    """Conditions with the same probability, given that `collector` has rewritten these.

    Independent standard normals have the same law in every orthogonal basis. So if the conditions
    see some of them only along orthogonal directions, one new draw for each direction will do.
    """
    formulas = collector.formulas
    for _ in range(2):
        directions = _directions(conditions, collector)
        replacements = _merged(directions, formulas) or _rotated(directions, collector)
        if not replacements:
            break
        conditions = Collector(formulas, replacements).rewritten(conditions)
    return conditions


def _directions(conditions: Sequence[Node], collector: Collector) -> list[Direction]:
    """The combinations of normals that anything but a sum looks at, each up to a factor."""
    found: dict[frozenset[tuple[Node, Fraction]], Direction] = {}
    for node in below(conditions):
        if collector.is_linear(node):
            continue
        for total in map(collector.sum_of, node.args):
            normal = {x: c for x, c in total.terms.items() if _is_normal(x)}
            if normal:
                unit = dict(Sum(normal).times(1 / Sum(normal).scale).terms)
                found.setdefault(frozenset(unit.items()), unit)
    return list(found.values())


def _is_normal(node: Node) -> bool:
    return isinstance(node, Variable) and node.quantile is NORMAL


def _along(direction: Direction, formulas: Formulas) -> Node:
    """A new draw, scaled to have the law of the direction's sum over its squared length."""
    draw = formulas.variable(NORMAL, (), frozenset(direction.items()))
    length = sum(c * c for c in direction.values())
    return formulas.apply(MUL, formulas.apply(SQRT, formulas.constant(1 / Fraction(length))), draw)


def _merged(directions: list[Direction], formulas: Formulas) -> dict[Node, Node]:
    """Draws that always come in the same proportion are seen along one direction."""
    uses: dict[Node, list[tuple[int, Fraction]]] = defaultdict(list)
    for i, direction in enumerate(directions):
        for x, c in direction.items():
            uses[x].append((i, c))
    together: dict[tuple[tuple[int, Fraction], ...], Direction] = defaultdict(dict)
    for x, places in uses.items():
        together[tuple((i, c / places[0][1]) for i, c in places)][x] = places[0][1]
    return {
        x: formulas.apply(MUL, formulas.constant(c), _along(group, formulas))
        for group in together.values()
        if len(group) > 1
        for x, c in group.items()
    }


def _rotated(directions: list[Direction], collector: Collector) -> dict[Node, Node]:
    """If all the directions are orthogonal, each draw is its projection on them."""
    if len(directions) > _MOST_SUMS or all(len(direction) == 1 for direction in directions):
        return {}
    for i, a in enumerate(directions):
        if any(sum(c * b.get(x, 0) for x, c in a.items()) for b in directions[:i]):
            return {}
    formulas = collector.formulas
    projections: dict[Node, Node] = {}
    for direction in directions:
        for x, c in direction.items():
            part = formulas.apply(MUL, formulas.constant(c), _along(direction, formulas))
            projections[x] = formulas.apply(ADD, projections[x], part) if x in projections else part
    return projections
