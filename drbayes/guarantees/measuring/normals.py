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
        replacements = _merged(directions, formulas) or _rotated(directions, formulas)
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


def _projections(directions: list[Direction], formulas: Formulas) -> dict[Node, Node]:
    """Each old draw, in terms of a new one along each of some orthogonal directions."""
    apply, constant = formulas.apply, formulas.constant
    found: dict[Node, Node] = {}
    for direction in directions:
        draw = formulas.variable(NORMAL, (), frozenset(direction.items()))
        squared_length = Fraction(sum(c * c for c in direction.values()))
        along = apply(MUL, apply(SQRT, constant(1 / squared_length)), draw)
        for x, c in direction.items():
            part = apply(MUL, constant(c), along)
            found[x] = apply(ADD, found[x], part) if x in found else part
    return found


def _merged(directions: list[Direction], formulas: Formulas) -> dict[Node, Node]:
    """Draws that always come in the same proportion are seen along one direction."""
    uses: dict[Node, list[tuple[int, Fraction]]] = defaultdict(list)
    for i, direction in enumerate(directions):
        for x, c in direction.items():
            uses[x].append((i, c))
    together: dict[tuple[tuple[int, Fraction], ...], Direction] = defaultdict(dict)
    for x, places in uses.items():
        together[tuple((i, c / places[0][1]) for i, c in places)][x] = places[0][1]
    groups = [group for group in together.values() if len(group) > 1]
    return _projections(groups, formulas)


def _rotated(directions: list[Direction], formulas: Formulas) -> dict[Node, Node]:
    """The directions themselves will do, if they are all orthogonal."""
    if len(directions) > _MOST_SUMS or all(len(direction) == 1 for direction in directions):
        return {}
    for i, a in enumerate(directions):
        if any(sum(c * b.get(x, 0) for x, c in a.items()) for b in directions[:i]):
            return {}
    return _projections(directions, formulas)
