"""Derivatives on boxes. With a value at the centre they bound a formula to second order.

A slope holds every difference quotient on its box. Across a jump, a pole or the edge of a domain,
and for an operation that has no rule here, that is all the reals.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from arrows.numeric import Array, Numeric
from arrows.primitives import arithmetic, elementary, hyperbolic, special, trigonometric
from arrows.primitives.logic import SELECT
from arrows.primitives.powers import exp, log, power
from drbayes.guarantees.symbolic.chances import HALF, TWO
from drbayes.guarantees.symbolic.circuit import Circuit, Values
from drbayes.guarantees.symbolic.nodes import Node
from sets.intervals import ONE, REALS, ZERO, Intervals, anywhere
from sets.rounding import SMALLEST, quietly

MINUS_ONE = -ONE
_LOG_2, _LOG_10 = log(TWO), log(Intervals.of(10))
_ERF_PEAK = TWO / trigonometric.PI.sqrt()


def _of_larger(a: Intervals, b: Intervals) -> tuple[Intervals, Intervals]:
    first = Intervals(a.lo >= b.hi, (a.hi > b.lo) | (a.lo >= b.hi))
    return first, Intervals(1 - first.hi, 1 - first.lo)


def _of_power(y: Intervals, a: Intervals, b: Intervals) -> tuple[Intervals, Intervals]:
    smooth = (a.lo >= 0) | (b.is_point & (b.lo == np.rint(b.lo)))
    by_exponent = Intervals.where(a.lo > 0, y * log(a), REALS)
    return Intervals.where(smooth, b * power(a, b - ONE), REALS), by_exponent


def _of_remainder(y: Intervals, a: Intervals, b: Intervals) -> tuple[Intervals, Intervals]:
    quotient = arithmetic.FLOORDIV.forward(a, b)
    smooth = quotient.is_point & ~b.contains(0.0)
    return Intervals.where(smooth, ONE, REALS), Intervals.where(smooth, -quotient, REALS)


def _of_angle(angle: Intervals, y: Intervals, x: Intervals) -> tuple[Intervals, Intervals]:
    smooth, size = (x.lo > 0) | (y.lo > 0) | (y.hi < 0), x.square() + y.square()
    return Intervals.where(smooth, x / size, REALS), Intervals.where(smooth, -y / size, REALS)


def _of_select(y: Intervals, test: Intervals, *arms: Intervals) -> Sequence[Intervals]:
    return _unless_constant(test), test, Intervals(1 - test.hi, 1 - test.lo)


def _unless_constant(y: Intervals) -> Intervals:
    return Intervals.where(y.is_point, ZERO, REALS)


RULES: dict[Numeric, Callable[..., Sequence[Intervals]]] = {
    arithmetic.ADD: lambda y, a, b: (ONE, ONE),
    arithmetic.SUB: lambda y, a, b: (ONE, MINUS_ONE),
    arithmetic.NEG: lambda y, a: (MINUS_ONE,),
    arithmetic.MUL: lambda y, a, b: (b, a),
    arithmetic.DIV: lambda y, a, b: (ONE / b, -y / b),
    arithmetic.SQUARE: lambda y, a: (a + a,),
    arithmetic.ABS: lambda y, a: (TWO * _of_larger(a, ZERO)[0] - ONE,),
    arithmetic.MAX: lambda y, a, b: _of_larger(a, b),
    arithmetic.MIN: lambda y, a, b: _of_larger(-a, -b),
    arithmetic.POW: _of_power,
    arithmetic.MOD: _of_remainder,
    SELECT: _of_select,
    elementary.SQRT: lambda y, a: (HALF / y,),
    elementary.CBRT: lambda y, a: (ONE / (Intervals.of(3) * y.square()),),
    elementary.EXP: lambda y, a: (y,),
    elementary.EXPM1: lambda y, a: (exp(a),),
    elementary.EXP2: lambda y, a: (y * _LOG_2,),
    elementary.LOG: lambda y, a: (ONE / a,),
    elementary.LOG1P: lambda y, a: (ONE / (ONE + a),),
    elementary.LOG2: lambda y, a: (ONE / (a * _LOG_2),),
    elementary.LOG10: lambda y, a: (ONE / (a * _LOG_10),),
    trigonometric.SIN: lambda y, a: (trigonometric.COS.forward(a),),
    trigonometric.COS: lambda y, a: (-trigonometric.sin(a),),
    trigonometric.TAN: lambda y, a: (ONE + y.square(),),
    trigonometric.ASIN: lambda y, a: (ONE / (ONE - a.square()).sqrt(),),
    trigonometric.ACOS: lambda y, a: (MINUS_ONE / (ONE - a.square()).sqrt(),),
    trigonometric.ATAN: lambda y, a: (ONE / (ONE + a.square()),),
    trigonometric.ATAN2: _of_angle,
    hyperbolic.SINH: lambda y, a: (hyperbolic.COSH.forward(a),),
    hyperbolic.COSH: lambda y, a: (hyperbolic.SINH.forward(a),),
    hyperbolic.TANH: lambda y, a: (ONE - y.square(),),
    hyperbolic.ASINH: lambda y, a: (ONE / (ONE + a.square()).sqrt(),),
    hyperbolic.ACOSH: lambda y, a: (ONE / (a.square() - ONE).sqrt(),),
    hyperbolic.ATANH: lambda y, a: (ONE / (ONE - a.square()),),
    special.ERF: lambda y, a: (_ERF_PEAK * exp(-a.square()),),
    special.ERFC: lambda y, a: (-_ERF_PEAK * exp(-a.square()),),
}
"""From the result and the arguments, the slope in each argument."""


def bounded(x: Intervals) -> Intervals:
    """`x`, or all the reals where it is empty or has an infinite end."""
    broken = ~((x.lo > -np.inf) & (x.hi < np.inf) & (x.lo <= x.hi)) | x.is_empty
    return Intervals.where(broken, REALS, x) if anywhere(broken) else x


def scaled(x: Intervals, factor: Intervals) -> Intervals:
    return x if factor is ONE else factor if x is ONE else -x if factor is MINUS_ONE else x * factor


class Slopes:
    """The slopes of a circuit's nodes, on the boxes that gave `values`."""

    def __init__(self, circuit: Circuit, values: Values) -> None:
        self.circuit, self.values = circuit, values
        self._partials: dict[Node, Sequence[Intervals]] = {}

    def partials(self, node: Node) -> Sequence[Intervals]:
        if node not in self._partials:
            self.circuit.budget.check()
            op, y = node.op, self.values[node]
            if op is None or op not in RULES:
                found: Sequence[Intervals] = [_unless_constant(y)] * len(node.args)
            else:
                found = RULES[op](y, *(self.values[arg] for arg in node.args))
                if op.domain or op is trigonometric.TAN or op is elementary.CBRT:
                    found = [bounded(slope) for slope in found]
            self._partials[node] = found
        return self._partials[node]

    def gradient(self, terms: Iterable[tuple[Node, Intervals]], moving: set[Node]) -> Values:
        """Of the sum of nodes times their factors, in the variables among `moving`."""
        found: Values = {}

        def add(node: Node, slope: Intervals) -> None:
            found[node] = found[node] + slope if node in found else slope

        for node, factor in terms:
            if node in moving:
                add(node, factor)
        for node in reversed(self.circuit.nodes):
            if node.op is not None and node in found:
                outer = found.pop(node)
                for arg, slope in zip(node.args, self.partials(node), strict=True):
                    if arg in moving:
                        add(arg, scaled(outer, slope))
        return found

    @quietly
    def blame(self, doubts: Iterable[tuple[Node, Array]]) -> dict[Node, Array]:
        """Shares out the doubt about nodes among the variables whose widths cause it. A guess."""
        found: dict[Node, Array] = {}
        for node, doubt in doubts:
            found[node] = found.get(node, 0.0) + doubt * ~self.values[node].is_point
        for node in reversed(self.circuit.nodes):
            if node.op is None or node not in found or node in self.circuit.given:
                continue
            doubt = found.pop(node)
            if not anywhere(doubt > 0):
                continue
            widths = [self.values[arg].hi - self.values[arg].lo for arg in node.args]
            if node.op is SELECT:
                test = self.values[node.args[0]]
                widths = [widths[0] * np.inf, widths[1] * test.hi, widths[2] * (1 - test.lo)]
            elif node.op in RULES:
                sizes = [np.maximum(-slope.lo, slope.hi) for slope in self.partials(node)]
                # A slope is mostly infinite because another argument is, which is then to blame.
                widths = [
                    w * np.minimum(size, 1e100) for w, size in zip(widths, sizes, strict=True)
                ]
            widths = [np.minimum(np.fmax(width, 0.0), 1e300) for width in widths]
            total = sum(widths) + SMALLEST
            for arg, width in zip(node.args, widths, strict=True):
                found[arg] = found.get(arg, 0.0) + doubt * (width / total)
        return found


def moving_with(variables: Iterable[Node], circuit: Circuit) -> set[Node]:
    """The variables, and the operations that depend on them."""
    moving = set(variables)
    for node in circuit.nodes:
        if node.op is not None and not moving.isdisjoint(node.args):
            moving.add(node)
    return moving
