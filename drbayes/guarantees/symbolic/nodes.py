"""The slots that formulas are made of, and walks over them.

They are the staging arrow's slots, each with a range for its value, so the propagator and the
differentiation in `arrows.propagation` run on them.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterable
from operator import attrgetter

from arrows.numeric import Numeric
from arrows.quantile import Quantile
from arrows.staging import Operation, Slot
from drbayes.guarantees.symbolic.chances import support
from sets.intervals import REALS, Intervals
from sets.values import Kind, Number, kind_of

EITHER = Intervals(0.0, 1.0)
_serials = itertools.count()


class Node(Slot):
    """A value known only by its range. Every node is made after its arguments."""

    args: tuple[Node, ...]
    op: Numeric | None = None

    def __init__(self, kind: Kind, range: Intervals, args: tuple[Node, ...] = ()) -> None:
        self.kind, self.range, self.args, self.shape = kind, range, args, ()
        self.serial = next(_serials)
        self.depth: int = 1 + max([arg.depth for arg in args], default=0)
        self.is_continuous: bool = kind == "real" and any(arg.is_continuous for arg in args)
        """Whether it is a real number that is computed from a continuous draw."""


class Formula(Node, Operation):
    op: Numeric

    def __init__(self, kind: Kind, range: Intervals, op: Numeric, args: tuple[Node, ...]) -> None:
        super().__init__(kind, range, args)
        self.op = op


class Constant(Node):
    def __init__(self, number: Number) -> None:
        super().__init__(kind_of(number), Intervals.of(number))
        self.number = number


class Variable(Node):
    """A draw, whose `args` are its parameters. `origin` tells it from others like it."""

    def __init__(self, quantile: Quantile, args: tuple[Node, ...], origin: Hashable) -> None:
        values = support(quantile, [arg.range for arg in args])
        kind = quantile.kind(*(arg.kind for arg in args), "real")
        super().__init__(kind, or_anything(values, kind), args)
        self.quantile, self.origin = quantile, origin
        self.is_continuous = not self.discrete

    @property
    def discrete(self) -> bool:
        return self.quantile.distribution.discrete


TRUE, FALSE, NOUGHT = Constant(True), Constant(False), Constant(0)


def or_anything(x: Intervals, kind: Kind) -> Intervals:
    """`x`, with every value of that kind where an operation had no result."""
    return Intervals.where(x.is_empty, EITHER if kind == "bool" else REALS, x)


def below(roots: Iterable[Node], is_leaf: Callable[[Node], bool] | None = None) -> list[Node]:
    """The roots and what they are made of, each after its arguments."""
    seen: set[Node] = set()
    pending = list(roots)
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            if is_leaf is None or not is_leaf(node):
                pending.extend(node.args)
    return sorted(seen, key=attrgetter("serial"))


def independent_groups(
    conditions: Iterable[Node], is_tied: Callable[[Node], bool] = lambda node: False
) -> list[tuple[Node, ...]]:
    """Groups of conditions that share no draw. The first, perhaps empty, has the tied nodes."""
    roots = list(conditions)
    knot = Node("real", REALS)
    leader = {knot: knot}

    def find(node: Node) -> Node:
        while leader[node] is not node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    for node in below(roots, is_tied):
        linked = [knot] if is_tied(node) else [arg for arg in node.args if arg in leader]
        if linked or isinstance(node, Variable):
            leader[node] = node
            for other in linked:
                leader[find(other)] = find(node)
    groups: dict[Node, list[Node]] = {find(knot): []}
    for root in roots:
        groups.setdefault(find(root) if root in leader else root, []).append(root)
    return [tuple(group) for group in groups.values()]
