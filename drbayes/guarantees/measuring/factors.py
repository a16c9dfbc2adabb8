"""The factors of an integrand: weights, and the chance that a draw falls where it must."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from arrows.primitives.arithmetic import DIV
from arrows.primitives.powers import exp
from drbayes.guarantees.measuring.mass import log_product
from drbayes.guarantees.measuring.solving import Piece
from drbayes.guarantees.symbolic.chances import (
    chance,
    density_slope,
    log_chance,
    log_density,
    logarithm,
    score,
    tail_ends,
)
from drbayes.guarantees.symbolic.circuit import Values
from drbayes.guarantees.symbolic.linear import Collector
from drbayes.guarantees.symbolic.nodes import TRUE, Node, Variable
from drbayes.guarantees.symbolic.slopes import bounded
from sets.intervals import ONE, REALS, ZERO, Intervals, anywhere
from sets.rounding import EPSILON, LIBM, quietly

Terms = Iterator[tuple[Node, Intervals]]
"""The slope of a factor's logarithm in each of its inputs."""


class Weight:
    """A weight among the conditions. Its node holds its logarithm."""

    def __init__(self, node: Node) -> None:
        self.node, self.inputs = node, (node,)

    def log_value(self, values: Values) -> Intervals:
        return values[self.node]

    def log_slopes(self, values: Values, log_value: Intervals) -> Terms:
        yield self.node, ONE


class Side:
    """The chance that a draw is within its side of the box."""

    def __init__(self, draw: Variable) -> None:
        self.draw, self.inputs = draw, draw.args

    def log_value(self, values: Values) -> Intervals:
        draw, side = self.draw, values[self.draw]
        if not anywhere((side.lo > draw.range.lo) | (side.hi < draw.range.hi)):
            return ZERO
        parameters = [values[arg] for arg in draw.args]
        found = log_chance(draw.quantile, parameters, *tail_ends(draw.quantile, side))
        return Intervals.where((side.lo <= draw.range.lo) & (side.hi >= draw.range.hi), ZERO, found)

    def log_slopes(self, values: Values, log_value: Intervals) -> Terms:
        """Over a range of values, the score is an average of theirs."""
        draw = self.draw
        for position, arg in enumerate(draw.args, 1):
            slope = REALS
            if position == len(draw.args):
                slope = bounded(score(draw.quantile, *(values[x] for x in (draw, *draw.args))))
            yield arg, Intervals.where(log_value.lo == 0, ZERO, slope)


class Share:
    """The chance that a draw, which is no side of the box, is in one of some disjoint pieces."""

    def __init__(self, draw: Variable, pieces: Sequence[Piece], collector: Collector) -> None:
        self.draw, self.pieces = draw, pieces
        self.widths = [_simple_width(piece, collector) for piece in pieces]
        ends = [node for piece in pieces for node in piece]
        self.inputs = tuple(x for x in (*draw.args, *ends, *self.widths) if x is not None)

    def log_value(self, values: Values) -> Intervals:
        parts = [
            self._log_piece(*piece, values) for piece in zip(self.pieces, self.widths, strict=True)
        ]
        return reduce(_log_sum, parts)

    @quietly
    def _log_piece(self, piece: Piece, width: Node | None, values: Values) -> Intervals:
        quantile, parameters = self.draw.quantile, [values[arg] for arg in self.draw.args]
        a, b = piece.ends(values)
        if width is None or a is None or b is None:
            found = log_chance(quantile, parameters, a, b)
        else:
            found = logarithm(chance(quantile, parameters, a, b))
            # A thin slice keeps its width as it moves, which its ends alone do not show.
            reach = a.join(b)
            mean = log_product([logarithm(values[width]), self._log_density(reach, values)])
            found = Intervals(np.fmax(found.lo, mean.lo), np.fmin(found.hi, mean.hi))
        if piece.guard is TRUE:
            return found
        guard = values[piece.guard]
        return Intervals(
            np.where(guard.lo, found.lo, -np.inf), np.where(guard.hi, found.hi, -np.inf)
        )

    def _leaves_support(self, x: Intervals) -> np.ndarray:
        return np.asarray((x.lo < self.draw.range.lo) | (x.hi > self.draw.range.hi))

    def _log_density(self, x: Intervals, values: Values) -> Intervals:
        """Almost everywhere on `x`."""
        inside = x.meet(self.draw.range)
        found = log_density(self.draw.quantile, inside, *(values[arg] for arg in self.draw.args))
        broken = found.is_empty | (x.is_point & inside.is_empty & self.draw.range.contains(x.lo))
        lo = np.where(self._leaves_support(x) | broken | inside.is_empty, -np.inf, found.lo)
        return Intervals(lo, np.where(inside.is_empty, -np.inf, np.where(broken, np.inf, found.hi)))

    @quietly
    def log_slopes(self, values: Values, log_value: Intervals) -> Terms:
        def density_over_value(x: Intervals) -> Intervals:
            height = self._log_density(x, values)
            ratio = exp(Intervals.closed(height.lo, height.hi) - total)
            return Intervals.where(height.hi == -np.inf, ZERO, bounded(ratio))

        total = Intervals.closed(log_value.lo, log_value.hi)
        yield from ((arg, REALS) for arg in self.draw.args)
        for (guard, lo, hi), width in zip(self.pieces, self.widths, strict=True):
            yield guard, Intervals.where(values[guard].is_point, ZERO, REALS)
            slopes = {end: density_over_value(values[end]) for end in (lo, hi) if end}
            if lo:
                slopes[lo] = -slopes[lo]
            solid, void = values[guard].lo > 0, values[guard].hi == 0
            if lo and hi:
                a, b = values[lo], values[hi]
                solid, void = solid & (a.hi <= b.lo), void | (a.lo >= b.hi)
            if lo and hi and width:
                solid = solid | ((values[guard].lo > 0) & (values[width].lo >= 0))
                slopes = {lo: self._shift_slope(slopes[lo] + slopes[hi], a.join(b), values)} | {
                    width: slopes[hi]
                }
            for end, slope in slopes.items():
                if not solid.all():
                    slope = Intervals.where(solid, slope, slope.join(ZERO))
                yield end, Intervals.where(void, ZERO, slope)

    def _shift_slope(self, slope: Intervals, reach: Intervals, values: Values) -> Intervals:
        """A lone slice's log chance has, as it moves, an average of the log density's slope."""
        if len(self.pieces) > 1:
            return slope
        average = density_slope(self.draw.quantile, reach, *(values[arg] for arg in self.draw.args))
        both = slope.meet(bounded(average))
        return Intervals.where(self._leaves_support(reach) | both.is_empty, slope, both)


@quietly
def _log_sum(a: Intervals, b: Intervals) -> Intervals:
    lo, hi = np.logaddexp(a.lo, b.lo), np.logaddexp(a.hi, b.hi)
    slack = 4 * LIBM.ulps * EPSILON
    hi = np.where(hi == -np.inf, hi, np.minimum(hi + slack * (1 + np.abs(hi)), 0.0))
    return Intervals(lo - slack * (1 + np.abs(lo)), hi)


def _simple_width(piece: Piece, collector: Collector) -> Node | None:
    """The piece's width, if something cancels in it."""
    if piece.lo is None or piece.hi is None:
        return None
    return _difference(piece.hi, piece.lo, collector)


def _difference(a: Node, b: Node, collector: Collector) -> Node | None:
    left, right = collector.sum_of(a), collector.sum_of(b)
    if left.terms.keys() & right.terms.keys():
        return collector.built(left.plus(right, -1))
    if a.op is DIV and b.op is DIV and a.args[1] is b.args[1]:
        top = collector.built(collector.sum_of(a.args[0]).plus(collector.sum_of(b.args[0]), -1))
        return collector.formulas.apply(DIV, top, a.args[1])
    return None
