"""Conditions on the running totals of many independent terms, measured by convolving on a grid.

Boxes cannot cope with a dozen dimensions. A sum needs only one, whatever its length.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import LT
from drbayes.guarantees.measuring.cells import chance_of
from drbayes.guarantees.measuring.mass import ANYTHING, NOTHING, Mass
from drbayes.guarantees.measuring.solving import Piece, solved
from drbayes.guarantees.symbolic.circuit import Circuit, possibly, surely
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.linear import Collector, Sum
from drbayes.guarantees.symbolic.nodes import Node, Variable, below
from sets.intervals import REALS, Intervals
from sets.rounding import EPSILON, EXACT_INTEGERS, quietly

_FEWEST_TERMS = 4
_FIRST_CELLS, _MOST_PRODUCTS = 64, 3e9
_PIECE = 2048
_RAREST = 1e-100
_TINY = 1e-140
"""Smaller chances are set aside, so that no product underflows."""


@dataclass
class _Term:
    """A function of one draw. `cell` is where that is in [lo, hi) and its own conditions hold."""

    node: Node
    draw: Variable
    cell: list[Piece]
    beyond: list[Piece]
    tests: list[Node] = field(default_factory=list)
    """The conditions on the total up to this term."""
    totals: dict[Node, tuple[Intervals, Intervals]] = field(default_factory=dict)
    """The nodes in those that are a multiple of the total, and an offset."""


def convolution_of(conditions: Sequence[Node], collector: Collector) -> Convolution | None:
    """None unless each condition is on one draw alone, or on one of a chain of growing sums."""
    formulas = collector.formulas
    own: dict[Variable, list[Node]] = {}
    sums: dict[Node, dict[Node, Sum]] = {}
    for condition in conditions:
        draws = _draws(condition)
        if len(draws) == 1:
            own.setdefault(draws[0], []).append(condition)
        else:
            sums[condition] = _widest_sums(condition, collector)
    every = [total for found in sums.values() for total in found.values()]
    longest = max(every, key=lambda total: len(total.terms), default=Sum({}))
    if len(longest.terms) < _FEWEST_TERMS:
        return None
    counts = Counter(term for total in every for term in total.terms)
    order = sorted(longest.terms, key=lambda term: (-counts[term], term.serial))
    ends = Node("real", REALS), Node("real", REALS)
    terms: list[_Term] = []
    for part in order:
        term = _term(collector.built(Sum({part: longest.terms[part]})), own, ends, formulas)
        if term is None or any(term.draw is other.draw for other in terms):
            return None
        terms.append(term)
    for condition, found in sums.items():
        lengths = {len(total.terms) for total in found.values()}
        if len(lengths) != 1 or Circuit([condition], formulas.budget, found).variables:
            return None
        length = lengths.pop()
        for node, total in found.items():
            ratios = {total.terms.get(x, 0) / longest.terms[x] for x in order[:length]}
            if length > len(order) or len(ratios) != 1 or 0 in ratios:
                return None
            terms[length - 1].totals[node] = Intervals.of(ratios.pop()), Intervals.of(total.offset)
        terms[length - 1].tests.append(condition)
    covered = own.keys() <= {term.draw for term in terms}
    return Convolution(terms, ends, formulas) if covered else None


def _draws(node: Node) -> list[Variable]:
    return [x for x in below([node]) if isinstance(x, Variable)]


def _widest_sums(condition: Node, collector: Collector) -> dict[Node, Sum]:
    def is_sum(node: Node) -> bool:
        return len(collector.sum_of(node).terms) > 1

    return {node: collector.sum_of(node) for node in below([condition], is_sum) if is_sum(node)}


def _term(
    node: Node, own: dict[Variable, list[Node]], ends: tuple[Node, Node], formulas: Formulas
) -> _Term | None:
    draws = _draws(node)
    if len(draws) != 1 or draws[0].discrete:
        return None
    under, before = (formulas.apply(LT, node, end) for end in ends)
    inside = formulas.all(formulas.negation(under), before)
    cell, beyond = (
        solved([*own.get(draws[0], ()), condition], draws[0], formulas)
        for condition in (inside, formulas.negation(inside))
    )
    return None if cell is None or beyond is None else _Term(node, draws[0], cell, beyond)


class Convolution:
    """Each refinement halves the grid's step, and about halves the gap."""

    def __init__(self, terms: list[_Term], ends: tuple[Node, Node], formulas: Formulas) -> None:
        self.terms, self.ends, self.budget = terms, ends, formulas.budget
        self.mass, self.is_final = ANYTHING, False
        self._cells, self._rare = _FIRST_CELLS, 1.0

    @quietly
    def refine(self) -> None:
        # Tails are cut where they cost about as much as the grid's coarseness does.
        rare = min(self._rare, float(self.mass.hi) / (4 * self._cells * len(self.terms)))
        rare = max(rare, _RAREST)
        ranges = [self._range(term, rare) for term in self.terms]
        width = max(x.hi - x.lo for x in ranges)
        step = 2.0 ** np.ceil(np.log2(width / self._cells))
        reach = sum(max(-x.lo, x.hi) for x in ranges)
        if not (1e-290 < step < 1e290 and reach / step < EXACT_INTEGERS / 2):
            self.is_final = True
            return
        mass, aside, products = self._on_grid(ranges, step, rare)
        self.mass = self.mass.meet(mass + aside.at_most)
        if aside.hi > mass.hi and rare > _RAREST:
            self._rare = rare**1.5
            return
        self._cells *= 2
        self.is_final = 4 * products > _MOST_PRODUCTS or self._cells > 1e6

    def _range(self, term: _Term, rare: float) -> Intervals:
        """Where the term nearly always is. Nothing rests on this being right."""
        draw = term.draw
        family, parameters = draw.quantile.distribution, [arg.range.lo for arg in draw.args]
        log_p = np.array(math.log(rare))
        bulk = Intervals(
            family.from_log_cdf(log_p, *parameters), family.from_log_sf(log_p, *parameters)
        )
        return Circuit([term.node], self.budget).forward({draw: bulk})[term.node]

    def _chances(self, term: _Term, pieces: list[Piece], lo: Array, hi: Array) -> Intervals:
        ends = dict(zip(self.ends, (Intervals(lo, lo), Intervals(hi, hi)), strict=True))
        found = chance_of(term.draw, pieces, ends, self.budget)
        return Intervals(*np.broadcast_arrays(found.lo, found.hi, lo)[:2])

    def _convolved(self, a: Array, b: Array) -> Array:
        """In pieces that are too short for BLAS to start threads, or to miss a deadline."""
        found = np.zeros(len(a) + len(b) - 1)
        for i in range(0, len(b), _PIECE):
            self.budget.check()
            part = np.convolve(a, b[i : i + _PIECE])
            found[i : i + len(part)] += part
        return found

    def _on_grid(self, ranges: list[Intervals], step: float, rare: float) -> tuple[Mass, Mass, int]:
        """After n terms, place i holds runs whose total is in (first + i + [0, n]) · step."""
        least, most, first, aside, products = np.ones(1), np.ones(1), 0, NOTHING, 0
        for count, (term, within) in enumerate(zip(self.terms, ranges, strict=True), 1):
            self.budget.check()
            start = math.floor(within.lo / step)
            edges = np.arange(start, math.floor(within.hi / step) + 2) * step
            cells = self._chances(term, term.cell, edges[:-1], edges[1:])
            missed = self._chances(term, term.beyond, edges[:1], edges[-1:])
            aside += Mass.total(missed) * Mass.total(Intervals(most, most))
            # Nothing is negative, so in any order a sum of n products errs by under n roundings.
            slack = (len(edges) + 2) * EPSILON
            least = self._convolved(least, cells.lo * (cells.lo > _TINY)) * (1 - slack)
            most = self._convolved(most, np.maximum(cells.hi, _TINY)) * (1 + slack)
            first, products = first + start, max(products, len(most) * len(edges))
            places = first + np.arange(len(most))
            total = Intervals(places * step, (places + count) * step)
            given = {node: total * scale + offset for node, (scale, offset) in term.totals.items()}
            values = Circuit(term.tests, self.budget, given).forward(given)
            least = least * (surely(term.tests, values) & (least > _TINY))
            most = np.maximum(most, _TINY) * possibly(term.tests, values)
            tails = np.minimum(most.cumsum(), most[::-1].cumsum()[::-1])
            kept = (tails > rare) | (np.arange(len(most)) == tails.argmax())
            aside += Mass.total(Intervals(0.0, most[~kept]))
            least, most, first = least[kept], most[kept], first + int(kept.argmax())
        return Mass.total(Intervals(least, most)), aside, products
