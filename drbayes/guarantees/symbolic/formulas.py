"""Formulas on a program's draws: the staging arrow's slots, in a form that can be rewritten.

Rewriting is exact, so constants are never folded in floating point.
Comparisons are only `<` and `==`. Where an operation is outside its domain its value is
arbitrary, since a check before it has stopped the run.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping

from arrows.numeric import Numeric, Operand
from arrows.primitives.arithmetic import ADD, MAX, MIN, MUL, POW, SQUARE, TO_REAL
from arrows.primitives.elementary import HYPOT, SQRT
from arrows.primitives.logic import AND, EQ, LE, LT, NE, NOT, OR, SELECT
from arrows.quantile import Quantile
from arrows.staging import Check, Draw, Event, Input, Observation, Operation, Slot, in_order
from drbayes.budget import Budget
from drbayes.distributions import BERNOULLI, NORMAL, UNIFORM_INT
from drbayes.guarantees.symbolic.nodes import (
    FALSE,
    NOUGHT,
    TRUE,
    Constant,
    Formula,
    Node,
    Variable,
    below,
    or_anything,
)
from drbayes.guarantees.symbolic.ratios import Ratios
from sets.intervals import Intervals
from sets.values import Number, Scalar, Unknown

_COMMUTATIVE = (ADD, MUL, MIN, MAX, EQ, AND, OR)


class Formulas:
    """Makes nodes, so that equal formulas are one object."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._nodes: dict[Hashable, Node] = {_key(x.number): x for x in (TRUE, FALSE, NOUGHT)}
        self._of_slot: dict[Slot, Node] = {}
        self._translated: set[Slot] = set()
        self._labels = itertools.count()
        self.ratios = Ratios(self.apply, self.constant)

    def assume(self, slot: Input, within: Intervals, is_continuous: bool = True) -> None:
        """Stand for an input by a draw that can take just these values, whatever their chances."""
        if slot.kind == "real":
            node = self.variable(NORMAL, (), slot)
        elif slot.kind == "bool":
            node = self.variable(BERNOULLI, [self.constant(0.5)], slot)
        else:
            node = self.variable(UNIFORM_INT, map(self.constant, (-math.inf, math.inf)), slot)
        node.range, node.is_continuous = within, is_continuous and slot.kind == "real"
        self._of_slot[slot] = node
        self._translated.add(slot)

    def of(self, scalar: Scalar) -> Node:
        if not isinstance(scalar, Unknown):
            return self.constant(scalar)
        assert isinstance(scalar, Slot)
        if scalar not in self._of_slot:
            for slot in in_order([scalar], self._translated):
                args = [self.of(arg) for arg in slot.args]
                if isinstance(slot, Draw):
                    self._of_slot[slot] = self.variable(slot.op, args, slot)
                else:
                    assert isinstance(slot, Operation)
                    self._of_slot[slot] = self.ratios.apply(slot.op, *args)
        return self._of_slot[scalar]

    def passes(self, event: Event) -> Node:
        """That a run gets past the event. An observation is an equation. Weights are ignored."""
        if isinstance(event, Observation):
            equal = self.apply(EQ, self.of(event.value), self.of(event.reading))
            return self.apply(OR, self.negation(self.of(event.guard)), equal)
        return self.of(event.condition) if isinstance(event, Check) else TRUE

    def rebind(self, nodes: Mapping[Slot, Node]) -> None:
        """From now on these slots stand for these nodes."""
        self._of_slot.update(nodes)

    def substitution(self, roots: Iterable[Node], new: Mapping[Node, Node]) -> dict[Node, Node]:
        """Each node under the roots, with `new` in place of some parts and nothing else changed."""
        found = dict(new)
        for node in below(roots, new.__contains__):
            if node not in found:
                args = tuple(found[arg] for arg in node.args)
                if args == node.args:
                    found[node] = node
                elif isinstance(node, Variable):
                    found[node] = self.variable(node.quantile, args, node.origin)
                else:
                    assert node.op is not None
                    found[node] = self.apply(node.op, *args)
        return found

    def label(self) -> Node:
        """A constant that no other label is."""
        return self.constant(next(self._labels))

    def constant(self, number: Number) -> Node:
        key = _key(number)
        if key not in self._nodes:
            self._nodes[key] = Constant(number)
        return self._nodes[key]

    def variable(self, quantile: Quantile, args: Iterable[Node], origin: Hashable) -> Node:
        parameters = tuple(args)
        key = (quantile, parameters, origin)
        if key not in self._nodes:
            self.budget.check()
            self._nodes[key] = Variable(quantile, parameters, origin)
        return self._nodes[key]

    def apply(self, op: Numeric, *args: Node) -> Node:
        if op in _COMMUTATIVE and args[0].serial > args[1].serial:
            args = args[::-1]
        key = (op, args)
        if key not in self._nodes:
            self.budget.check()
            self._nodes[key] = self._simplified(op, *args) or self._new(op, args)
        return self._nodes[key]

    def lifted(self, x: Operand) -> Node:
        return x if isinstance(x, Node) else self.constant(x)

    def compute(self, op: Numeric, /, *args: Operand) -> Node:
        """The `apply` of a primitive's rules, which also pass it numbers."""
        return self.apply(op, *map(self.lifted, args))

    def negation(self, condition: Node) -> Node:
        return self.apply(NOT, condition)

    def all(self, *conditions: Node) -> Node:
        result: Node = TRUE
        for condition in conditions:
            result = self.apply(AND, result, condition)
        return result

    def _new(self, op: Numeric, args: tuple[Node, ...]) -> Node:
        kind = op.kind(*(arg.kind for arg in args))
        values = or_anything(op.forward(*(arg.range for arg in args)), kind)
        if kind == "bool" and values.is_point:
            return TRUE if values.lo else FALSE
        return Formula(kind, values, op, args)

    def _simplified(self, op: Numeric, a: Node, *rest: Node) -> Node | None:
        if not rest:
            if op is NOT and a.op is NOT:
                return a.args[0]
            return a if op is TO_REAL and a.kind != "bool" else None
        b = rest[0]
        if op is LE:
            return self.negation(self.apply(LT, b, a))
        if op is NE:
            return self.negation(self.apply(EQ, a, b))
        if (op is LT or op is EQ) and a is b:
            return TRUE if op is EQ else FALSE
        if op is LT and (_is(a, math.inf) or _is(b, -math.inf)):
            return FALSE
        if op is LT and (_is(a, -math.inf) or _is(b, math.inf)):
            return TRUE
        if op is AND or op is OR:
            unit, absorbing = (TRUE, FALSE) if op is AND else (FALSE, TRUE)
            if b.op is NOT and b.args[0] is a:
                return absorbing
            return b if a is unit or a is b else None
        if op is SELECT and (a is TRUE or a is FALSE or b is rest[1]):
            return b if a is TRUE else rest[1]
        if (op is POW and _is(b, 2)) or (op is MUL and a is b):
            return self.apply(SQUARE, a)
        if op is HYPOT:
            return self.apply(SQRT, self.apply(ADD, self.apply(SQUARE, a), self.apply(SQUARE, b)))
        return None


def _key(number: Number) -> Hashable:
    """Tells 1 from 1.0 and True."""
    return type(number).__name__, number


def _is(node: Node, number: float) -> bool:
    return isinstance(node, Constant) and node.number == number


def conjuncts(
    conditions: Iterable[Node],
    formulas: Formulas,
    is_whole: Callable[[Node], bool] = lambda node: False,
) -> Iterator[Node]:
    """The smallest conditions that together say the same, each once."""
    seen: set[Node] = {TRUE}
    pending = list(conditions)[::-1]
    while pending:
        node = pending.pop()
        if node in seen:
            continue
        seen.add(node)
        if is_whole(node.args[0] if node.op is NOT else node) or is_whole(node):
            yield node
        elif node.op is AND:
            pending.extend(node.args[::-1])
        elif node.op is NOT and node.args[0].op is OR:
            pending.extend(map(formulas.negation, node.args[0].args[::-1]))
        else:
            yield node
