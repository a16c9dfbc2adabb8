"""Slots as the engine runs them: constants and casts made explicit, rules looked up."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from arrows.numeric import Numeric
from arrows.primitives.arithmetic import ADD, DIV, MAX, MIN, MOD, MUL, POW, SUB
from arrows.primitives.logic import EQ, LE, LT, NE, SELECT
from arrows.staging import Draw, Operation, Slot, in_order
from arrows.staging.replay import takes_boolean
from arrows.staging.slots import arguments_first
from drbayes.engine.rules import rule_for
from drbayes.engine.spans import ONE, ZERO, End, Span, disjoint, integers_in, meet, widened
from sets.values import Kind, Scalar, Unknown

_OPPOSITES = {LT: LE, LE: LT, EQ: NE, NE: EQ}


class Node:
    """An input, unless it is of a subclass."""

    __slots__ = ("args", "diffuse", "height", "kind", "natural", "opposite")

    def __init__(self, kind: Kind, args: tuple[Node, ...] = (), diffuse: bool = False) -> None:
        self.kind, self.args = kind, args
        self.diffuse = diffuse
        """Whether it takes no single value with positive probability."""
        self.natural: Span | None = None
        """Its range under no constraint, once some `Domains` has worked that out."""
        self.opposite: Node | None = None
        """Of a comparison, the one that holds exactly where it does not."""
        self.height: int = 1 + max([arg.height for arg in args], default=0)


class Fixed(Node):
    __slots__ = ("span", "value")

    def __init__(self, value: End, kind: Kind) -> None:
        super().__init__(kind)
        self.value = value
        end = np.float64(value)
        self.span = self.natural = (end, end)


class Drawn(Node):
    __slots__ = ("distribution", "guard", "quantile", "site")

    def __init__(self, draw: Draw, args: tuple[Node, ...], guard: Node) -> None:
        self.quantile, self.distribution = draw.op, draw.op.distribution
        self.guard, self.site = guard, draw.site
        super().__init__(draw.kind, args, not self.distribution.discrete)


class Computed(Node):
    __slots__ = ("_slack", "forward", "op", "rule")

    def __init__(self, op: Numeric, args: tuple[Node, ...], kind: Kind) -> None:
        super().__init__(kind, args, kind == "real" and _keeps_diffuse(op, args))
        self.op, self.rule = op, rule_for(op, not any(arg.diffuse for arg in args))
        self.forward = self.rule.forward
        # Losing an ulp of an interval is harmless unless an atom sits there. Most values are
        # atoms on some lanes, once the earlier draws have been made.
        rounds = self.rule.rounds and kind == "real"
        linear = op is ADD or op is SUB or op is MUL
        self._slack = [rounds and not (linear and _is_scaled_draw(arg)) for arg in args]

    def backward(self, result: Span, args: Sequence[Span], position: int) -> Span:
        if self.op is SELECT and position == 0:
            return self._ruled_out(result, args, 2), ONE - self._ruled_out(result, args, 1)
        if self._slack[position]:
            span = widened(self.rule.backward(widened(result), args, position))
        else:
            span = self.rule.backward(result, args, position)
        return integers_in(span) if self.args[position].kind != "real" else span

    def _ruled_out(self, result: Span, args: Sequence[Span], arm: int) -> End:
        if self.args[arm].kind == "real":
            return ONE * disjoint(args[arm], result)
        lo, hi = integers_in(meet(args[arm], result))
        return ONE * (lo > hi)


def _is_scaled_draw(node: Node) -> bool:
    if isinstance(node, Computed) and node.op is MUL and node.diffuse:
        return all(isinstance(arg, Fixed | Drawn) for arg in node.args)
    return isinstance(node, Drawn) and node.diffuse


def is_exact_equality(condition: Node) -> bool:
    """Whether it seems to ask for an event of probability zero."""
    if not (isinstance(condition, Computed) and condition.op is EQ):
        return False
    a, b = condition.args
    return (a.diffuse or b.diffuse) and a not in b.args and b not in a.args


def _keeps_diffuse(op: Numeric, args: tuple[Node, ...]) -> bool:
    if op is ADD or op is SUB:
        return any(arg.diffuse for arg in args)
    if op is SELECT:
        return args[1].diffuse and args[2].diffuse
    if op is MUL or op is DIV or op is POW or op is MOD:
        varying = [arg for arg in args if not isinstance(arg, Fixed) or arg.value in (0, 1)]
        return bool(varying) and all(arg.diffuse for arg in varying)
    if op is MIN or op is MAX:
        return all(arg.diffuse for arg in args)
    # A user's primitive may be flat anywhere.
    return op.name in _NOWHERE_FLAT and all(arg.diffuse for arg in args)


_NOWHERE_FLAT = {
    *("neg", "abs", "square", "to_real", "sqrt", "cbrt", "hypot", "erf", "erfc", "gamma", "lgamma"),
    *("exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "sin", "cos", "tan", "atan2"),
    *("asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
}


def _as_float(number: Scalar) -> np.float64:
    assert not isinstance(number, Unknown)
    try:
        return np.float64(float(number))
    except OverflowError:
        return np.float64(np.inf if number > 0 else -np.inf)


class Compiler:
    """Gives each slot one node, which all the paths through it share."""

    def __init__(self) -> None:
        self._nodes: dict[Slot, Node] = {}
        self._seen: set[Slot] = set()
        self.has_remainders = False
        self._casts: dict[Node, Node] = {}
        self._comparisons: dict[tuple[Numeric, tuple[Scalar, ...]], Node] = {}

    def node(self, scalar: Scalar) -> Node:
        if isinstance(scalar, bool):
            return Fixed(np.bool_(scalar), "bool")
        if not isinstance(scalar, Slot):
            return self._number(scalar)
        if scalar not in self._nodes:
            for slot in in_order([scalar], self._seen):
                self._nodes[slot] = self._compile(slot)
        return self._nodes[scalar]

    def _compile(self, slot: Slot) -> Node:
        if isinstance(slot, Draw):
            return Drawn(slot, tuple(map(self._number, slot.args)), self.node(slot.guard))
        if not isinstance(slot, Operation):
            return Node(slot.kind)
        logical = slot.op is SELECT and slot.kind == "bool"
        args = [
            self.node(arg) if logical or takes_boolean(slot.op, i) else self._number(arg)
            for i, arg in enumerate(slot.args)
        ]
        node = Computed(slot.op, tuple(args), slot.kind)
        self.has_remainders |= slot.op is MOD
        if slot.op in _OPPOSITES:
            self._comparisons[slot.op, slot.args] = node
            other_args = slot.args if slot.op in (EQ, NE) else slot.args[::-1]
            if opposite := self._comparisons.get((_OPPOSITES[slot.op], other_args)):
                node.opposite, opposite.opposite = opposite, node
        return node

    def _number(self, scalar: Scalar) -> Node:
        if not isinstance(scalar, Slot):
            return Fixed(_as_float(scalar), "int" if isinstance(scalar, int) else "real")
        node = self.node(scalar)
        if node.kind != "bool":
            return node
        if node not in self._casts:
            self._casts[node] = Computed(ADD, (node, Fixed(ZERO, "int")), "int")
        return self._casts[node]


def needed_by(roots: Iterable[Node], seen: set[Node]) -> list[Node]:
    """The nodes that `roots` need, each after its arguments. Skips and extends `seen`."""
    return arguments_first(roots, seen, Node)
