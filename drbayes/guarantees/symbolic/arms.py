"""Comparing a maximum, or the like, with one of its own arms, which intervals can never decide."""

from __future__ import annotations

from collections.abc import Callable

from arrows.numeric import Numeric
from arrows.primitives.arithmetic import ABS, MAX, MIN, NEG
from arrows.primitives.logic import AND, EQ, LT, OR, SELECT
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.nodes import Constant, Node

_MOST_ARMS = 64


def compared_by_arms(op: Numeric, a: Node, b: Node, formulas: Formulas) -> Node | None:
    """`a < b` or `a == b` as comparisons of their arms, if they have one in common."""
    apply = formulas.apply
    left, right = _arms(a), _arms(b)
    if len(left) * len(right) not in range(2, _MOST_ARMS + 1):
        return None
    if all(isinstance(arm, Constant) for arm in set(left) & set(right)):
        return None

    def spread(x: Node, test: Callable[[Node], Node], on_left: bool) -> Node:
        if x.op is SELECT:
            return apply(SELECT, x.args[0], *(spread(arm, test, on_left) for arm in x.args[1:]))
        if x.op not in (MAX, MIN, ABS):
            return test(x)
        parts = [spread(arm, test, on_left) for arm in x.args]
        if x.op is ABS:
            parts.append(test(apply(NEG, *x.args)))
        return apply(AND if (x.op is MIN) != on_left else OR, *parts)

    def less(small: Node, large: Node) -> Node:
        return spread(small, lambda x: spread(large, lambda y: apply(LT, x, y), False), True)

    return formulas.negation(apply(OR, less(a, b), less(b, a))) if op is EQ else less(a, b)


def _arms(node: Node) -> list[Node]:
    """With repeats, and no more than is needed to tell that there are too many."""
    found: list[Node] = []
    pending = [node]
    while pending and len(found) + len(pending) <= _MOST_ARMS:
        x = pending.pop()
        if x.op is SELECT:
            pending += x.args[1:]
        elif x.op in (MAX, MIN, ABS):
            pending += x.args
            found += [x] if x.op is ABS else []
        else:
            found.append(x)
    return found + pending
