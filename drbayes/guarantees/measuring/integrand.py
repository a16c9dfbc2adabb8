"""Bounds on the probability that the draws fall in a box and meet some conditions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import EQ, NOT
from drbayes.guarantees.measuring.factors import Share, Side, Weight
from drbayes.guarantees.measuring.growth import ROOM, Tails
from drbayes.guarantees.measuring.halfspaces import share_below_zero, share_where
from drbayes.guarantees.measuring.mass import log_product
from drbayes.guarantees.measuring.solving import Piece, is_null, solved
from drbayes.guarantees.measuring.weights import is_weight
from drbayes.guarantees.symbolic.boxes import Boxes
from drbayes.guarantees.symbolic.chances import density_slope, log_density, logarithm
from drbayes.guarantees.symbolic.circuit import Circuit, Values, surely
from drbayes.guarantees.symbolic.formulas import conjuncts
from drbayes.guarantees.symbolic.linear import Collector
from drbayes.guarantees.symbolic.nodes import FALSE, TRUE, Node, Variable, below
from drbayes.guarantees.symbolic.slopes import MINUS_ONE, Slopes, bounded, moving_with
from sets.intervals import ONE, REALS, ZERO, Intervals, anywhere
from sets.rounding import quietly

_MOST_URGENT = 1e6


class Estimate(NamedTuple):
    log_mass: Intervals
    urges: dict[Node, Array]


class Integrand:
    """The conditions, with as many draws as can be solved for turned into `Share`s."""

    def __init__(self, conditions: Sequence[Node], given: Values, collector: Collector) -> None:
        budget = collector.formulas.budget
        self.given = given
        self.weights = [c for c in conditions if is_weight(c)]
        tests = (c for c in conditions if not is_weight(c))
        self._unsolved = [c for c in tests if not _fails_by_a_fluke(c, collector)]
        self.conditions, shares = eliminated(self._unsolved, self.weights, collector)
        self._narrowing = Circuit([*self._unsolved, *self.weights], budget, given)
        roots = [*self.conditions, *self.weights, *(x for share in shares for x in share.inputs)]
        self.circuit = Circuit(roots, budget, given)
        self.variables = self.circuit.variables
        self._failure = collector.formulas.negation(collector.formulas.all(*self.conditions))
        self._failing = Circuit([self._failure], budget, given)
        random = moving_with(self.variables, self.circuit)
        self.smooth = [x for x in self.variables if not x.discrete and random.isdisjoint(x.args)]
        """The draws in which the integrand is expanded about the centre of each box."""
        self._moving = moving_with(self.smooth, self.circuit)
        self.factors: list[Share | Side | Weight] = [*map(Weight, self.weights), *shares]
        self.factors += [Side(x) for x in self.variables if x not in self._moving]

    def _inputs(self, boxes: Boxes) -> Values:
        inputs = {node: self.given[node][boxes.row] for node in self._narrowing.given}
        for x, side in boxes.sides(self.variables).items():
            assert isinstance(x, Variable)
            inputs[x] = side if x.discrete else Intervals(side.lo, side.hi, True, True)
        return inputs

    def narrowed(self, boxes: Boxes) -> Boxes:
        """Less what is surely outside, and with slabs that are surely inside cut off."""
        values = self._narrowing.forward(self._inputs(boxes))
        sides, hopeless = self._narrowing.narrowed(values, self._unsolved)
        boxes = boxes.with_sides([sides[x] for x in self.variables])
        boxes = boxes[np.broadcast_to(~hopeless, len(boxes))]
        if not self.conditions or not len(boxes):
            return boxes
        values = self._failing.forward(self._inputs(boxes))
        sides, hopeless = self._failing.narrowed(values, [self._failure])
        cores = [
            Intervals.where(hopeless, values[x], sides[x]) if x in sides else REALS
            for x in self.variables
        ]
        return boxes.peeled(self.variables, cores)

    @quietly
    def estimate(self, boxes: Boxes) -> Estimate:
        inputs = self._inputs(boxes)
        values = self.circuit.forward(inputs)
        slopes = Slopes(self.circuit, values)
        masses = [Side(x).log_value(values) for x in self.smooth]
        factors = []
        for factor in self.factors:
            self.circuit.budget.check()
            factors.append(factor.log_value(values))
        plain = log_product([*masses, *factors])
        if self.weights and anywhere(plain.hi == np.inf):
            rest = [*masses, *factors[len(self.weights) :]]
            plain = Intervals(plain.lo, np.fmin(plain.hi, self._in_tails(values, rest)))
        doubts = [
            (node, np.fmin(value.hi - value.lo, 8.0))
            for factor, value in zip(self.factors, factors, strict=True)
            for node in factor.inputs
        ]
        doubts += [(condition, np.full((), 8.0)) for condition in self.conditions]
        urges = slopes.blame(doubts)
        inside = surely(self.conditions, values)
        centres = {x: _centre(values[x]) for x in self.smooth}
        there = self.circuit.forward(inputs | centres) if self.smooth else values
        found = plain
        if not inside.all():
            share = share_where(self.conditions, values, lambda c: self._share(c, slopes, there))
            found = log_product([plain, logarithm(share)])
        finite = np.isfinite(boxes.hi - boxes.lo).any(0)
        if anywhere(inside & finite) and any(
            not self._moving.isdisjoint(f.inputs) for f in self.factors
        ):
            sharp, errors = self._expanded(slopes, there, masses, factors)
            valid = inside & (sharp.hi > -np.inf)  # a zero at the centre says nothing of the rest
            better = valid & (sharp.hi - sharp.lo < found.hi - found.lo)
            lo, hi = np.where(valid, sharp.lo, -np.inf), np.where(valid, sharp.hi, np.inf)
            found = Intervals(np.fmax(found.lo, lo), np.fmin(found.hi, hi))
            urges = {
                x: np.where(better, errors.get(x, 0.0), urges.get(x, 0.0)) for x in self.variables
            }
        if self.weights:
            endless = found.hi == np.inf  # such a box is best cut where it is unbounded
            for x in self.variables:
                cut = endless & ~np.isfinite(values[x].hi - values[x].lo)
                urges[x] = np.where(cut, _MOST_URGENT, urges.get(x, 0.0))
            return Estimate(found, urges)
        return Estimate(Intervals(found.lo, np.minimum(found.hi, 0.0)), urges)

    def _in_tails(self, values: Values, log_factors: list[Intervals]) -> Array:
        """The most that the log mass can be, on boxes where the weights have no bound."""
        tails = Tails(self.circuit, values, self.variables)
        envelope = tails.envelope(self.weights)
        sizes = [envelope.size, *(tails.mean_growth(x, envelope) for x in self.variables)]
        most = [np.where(np.isnan(size), np.inf, size * ROOM) for size in sizes]
        return log_product([*log_factors, *(logarithm(Intervals(0.0, x)) for x in most)]).hi

    def _share(self, comparison: Node, slopes: Slopes, there: Values) -> Intervals:
        small, large = comparison.args
        gradient = slopes.gradient([(small, ONE), (large, MINUS_ONE)], self._moving)
        if not gradient:
            return slopes.values[comparison]
        sides = [x for x in self.smooth if x in gradient]
        heights = [_log_density(x, slopes.values[x], slopes.values) for x in sides]
        return share_below_zero(
            there[small] - there[large],
            [gradient[x] for x in sides],
            [slopes.values[x] - there[x] for x in sides],
            [height.hi - height.lo for height in heights],
        )

    def _expanded(
        self, slopes: Slopes, there: Values, masses: list[Intervals], factors: list[Intervals]
    ) -> tuple[Intervals, dict[Node, Array]]:
        """The mean value theorem on the integrand's logarithm, and each draw's part of the gap."""
        values, terms, at_centre = slopes.values, [], []
        for factor, value in zip(self.factors, factors, strict=True):
            self.circuit.budget.check()
            moves = not self._moving.isdisjoint(factor.inputs)
            terms += list(factor.log_slopes(values, value)) if moves else []
            at_centre.append(factor.log_value(there) if moves else value)
        gradient = slopes.gradient(terms, self._moving)
        errors: dict[Node, Array] = {}
        if len(self.smooth) < len(self.variables):
            gaps = [np.fmin(value.hi - value.lo, 8.0) for value in at_centre]
            doubts = [(x, gap) for f, gap in zip(self.factors, gaps, strict=True) for x in f.inputs]
            errors = Slopes(self.circuit, there).blame(doubts)
        for x, mass in zip(self.smooth, masses, strict=True):
            slope, side = bounded(gradient.get(x, ZERO)), values[x]
            rough = log_product([mass, slope * (side - there[x])])
            score = bounded(density_slope(x.quantile, side, *(values[arg] for arg in x.args)))
            fine = log_product(
                [_log_density(x, there[x], values), _log_integral(slope + score, side, there[x].lo)]
            )
            part = Intervals(np.fmax(rough.lo, fine.lo), np.fmin(rough.hi, fine.hi))
            at_centre.append(part)
            errors[x] = part.hi - part.lo
        return log_product(at_centre), errors


def _centre(side: Intervals) -> Intervals:
    """A point inside each side, or the whole side if it is unbounded or holds no double."""
    middle = side.lo / 2 + side.hi / 2
    return Intervals.where(side.contains(middle), Intervals(middle, middle), side)


def _log_density(x: Variable, at: Intervals, values: Values) -> Intervals:
    return bounded(log_density(x.quantile, at, *(values[arg] for arg in x.args)))


def _log_integral(slope: Intervals, side: Intervals, centre: Array) -> Intervals:
    """log ∫ exp(slope · (x - centre)) dx over the side, for a slope that may vary with x."""
    left, right = centre - side.lo, side.hi - centre

    def bound(leftward: Array, rightward: Array, outward: int) -> Array:
        rises = [leftward * left, rightward * right]
        means = [np.where(z == 0, 1.0, np.expm1(z) / z) for z in rises]
        found = np.log(left * means[0] + right * means[1])
        size = np.abs(rises[0]) + np.abs(rises[1])
        usable = (size < 600) & (left > 1e-290) & (right > 1e-290) & np.isfinite(found)
        slack = 4e-15 * (2 + size + np.abs(found))
        return np.where(usable, found + outward * slack, outward * np.inf)

    return Intervals(bound(-slope.hi, slope.lo, -1), bound(-slope.lo, slope.hi, 1))


def _continuous_in(conditions: Sequence[Node]) -> list[Variable]:
    return [x for x in below(conditions) if isinstance(x, Variable) and not x.discrete]


def _fails_by_a_fluke(condition: Node, collector: Collector) -> bool:
    """Whether it is false with probability zero, as the check of a continuous divisor is."""
    is_inequation = condition.op is NOT and condition.args[0].op is EQ
    return is_inequation and is_null(condition.args[0], collector.formulas)


def eliminated(
    conditions: Sequence[Node], kept: Sequence[Node], collector: Collector
) -> tuple[list[Node], list[Share]]:
    """Solve for the draws that `kept` does not need, first those that fewest conditions look at."""
    formulas = collector.formulas
    remaining: dict[Node, set[Variable]] = {}
    counts: dict[Variable, int] = {}
    for condition in conditions:
        formulas.budget.check()
        remaining[condition] = set(_continuous_in([condition]))
        for x in remaining[condition]:
            counts[x] = counts.get(x, 0) + 1
    parameters = [arg for x in below(conditions) if isinstance(x, Variable) for arg in x.args]
    needed = set(_continuous_in([*parameters, *kept]))
    shares = []
    for draw in sorted(counts, key=lambda x: (counts[x], -x.serial)):
        formulas.budget.check()
        its_own = [condition for condition, draws in remaining.items() if draw in draws]
        pieces = None if draw in needed or not its_own else solved(its_own, draw, formulas)
        if pieces is None:
            continue
        if not pieces:
            return [FALSE], []
        for condition in its_own:
            del remaining[condition]
        if len(pieces) == 1:
            for guard in conjuncts([pieces[0].guard], formulas):
                remaining[guard] = set(_continuous_in([guard]))
            pieces = [Piece(TRUE, *pieces[0][1:])]
        shares.append(Share(draw, pieces, collector))
        needed.update(_continuous_in(shares[-1].inputs))
    return list(remaining), shares
