"""Comparing fractions as whole numbers, since no interval is exactly 3/10."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from arrows.numeric import Numeric
from arrows.primitives.arithmetic import ABS, ADD, DIV, MAX, MIN, MUL, NEG, SUB
from arrows.primitives.logic import COMPARISONS, SELECT
from drbayes.guarantees.symbolic.nodes import Constant, Node

_LARGEST_DENOMINATOR = 2**30
_SCALE_WITH_ARGUMENTS = (ABS, ADD, MAX, MIN, NEG, SUB, SELECT)


class Ratio(NamedTuple):
    top: Node
    bottom: int
    has_fraction: bool
    """Without one, Python computes it in floating point, and only rounding decides a tie."""


class Ratios:
    """Knows which nodes are a whole number over a constant."""

    def __init__(self, apply: Callable[..., Node], constant: Callable[[int], Node]) -> None:
        self._apply, self._constant = apply, constant
        self.known: dict[Node, Ratio] = {}

    def apply(self, op: Numeric, *args: Node) -> Node:
        tests, numbers = (args[:1], args[1:]) if op is SELECT else ((), args)
        ratios = [ratio for ratio in map(self._of, numbers) if ratio]
        if len(ratios) < len(numbers):
            return self._apply(op, *args)
        has_fraction = any(ratio.has_fraction for ratio in ratios)
        bottom = math.lcm(*(ratio.bottom for ratio in ratios))
        if op in COMPARISONS and has_fraction and bottom <= _LARGEST_DENOMINATOR:
            return self._apply(op, *(self._over(ratio, bottom) for ratio in ratios))
        node = self._apply(op, *args)
        if node.kind != "real" or isinstance(node, Constant):
            return node
        if op in _SCALE_WITH_ARGUMENTS:
            top = self._apply(op, *tests, *(self._over(ratio, bottom) for ratio in ratios))
        elif op is MUL:
            top = self._apply(MUL, ratios[0].top, ratios[1].top)
            bottom = ratios[0].bottom * ratios[1].bottom
        elif op is DIV and isinstance(args[1], Constant) and args[1].number > 0:
            top = self._apply(MUL, ratios[0].top, self._constant(ratios[1].bottom))
            bottom = ratios[0].bottom * Fraction(args[1].number).numerator
        else:
            return node
        if bottom <= _LARGEST_DENOMINATOR:
            self.known[node] = Ratio(top, bottom, has_fraction)
        return node

    def _of(self, node: Node) -> Ratio | None:
        if isinstance(node, Constant) and isinstance(node.number, Fraction):
            return Ratio(self._constant(node.number.numerator), node.number.denominator, True)
        return self.known.get(node) if node.kind == "real" else Ratio(node, 1, False)

    def _over(self, ratio: Ratio, bottom: int) -> Node:
        if bottom == ratio.bottom:
            return ratio.top
        return self._apply(MUL, ratio.top, self._constant(bottom // ratio.bottom))
