"""Proofs by cases and exact linear arithmetic, for claims that hold with no room to spare.

No finite cover by boxes proves `max(x, y) >= min(x, y)`, since it is an equality on a diagonal.
Here each term that is not linear is an unknown, tied to its arguments by linear facts.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from arrows.primitives.arithmetic import ABS, CEIL, DIV, FLOOR, MAX, MIN, MUL, SQUARE
from arrows.primitives.elementary import SQRT
from arrows.primitives.logic import AND, EQ, LT, NOT, OR, SELECT
from drbayes.distributions import BINOMIAL, UNIFORM_INT
from drbayes.guarantees.symbolic.linear import Collector, Sum
from drbayes.guarantees.symbolic.nodes import FALSE, TRUE, Node, Variable
from sets.intervals import POSITIVE, Intervals

_MOST_DEPTH = 200
_UNITY, _NOTHING = Sum({}, Fraction(1)), Sum({})


class Inequality(NamedTuple):
    """`excess` < 0, or ≤ 0 unless `strict`."""

    excess: Sum
    strict: bool = False


class Claim(NamedTuple):
    condition: Node
    truth: bool


Fact: TypeAlias = Inequality | Claim
Cases: TypeAlias = Sequence[Sequence[Fact]]
"""All the facts of at least one case hold."""


class TooHard(Exception):
    pass


def contradictory(conditions: Iterable[Node], collector: Collector, work: int) -> bool | None:
    """True only if the conditions cannot all hold, and None if `work` was too little to tell."""
    try:
        return _Refuter(collector, work).refutes(
            [Claim(c, True) for c in conditions], [], [], set(), 0
        )
    except TooHard:
        return None


def _less(a: Sum, b: Sum, strict: bool = False) -> Inequality:
    return Inequality(a.plus(b, -1), strict)


def _equal(a: Sum, b: Sum) -> list[Fact]:
    return [_less(a, b), _less(b, a)]


class _Refuter:
    def __init__(self, collector: Collector, work: int) -> None:
        self.collector, self.work = collector, work

    def spend(self, amount: int) -> None:
        self.collector.formulas.budget.check()
        self.work -= amount
        if self.work < 0:
            raise TooHard

    def refutes(
        self,
        new: Sequence[Fact],
        known: list[Inequality],
        choices: list[Cases],
        seen: set[Node | Claim],
        depth: int,
    ) -> bool:
        pending, known, choices, seen = list(new), list(known), list(choices), set(seen)
        while pending:
            self.spend(1)
            fact = pending.pop()
            implied: list[Cases] = []
            if isinstance(fact, Inequality):
                known.append(fact)
                for term in [term for term in fact.excess.terms if term not in seen]:
                    seen.add(term)
                    implied += self.about(term)
            elif Claim(fact.condition, not fact.truth) in seen:
                return True
            elif fact not in seen:
                seen.add(fact)
                implied.append(self.meaning(*fact))
            for cases in implied:
                if len(cases) == 1:
                    pending += cases[0]
                else:
                    choices.append(cases)
        if self.infeasible(known):
            return True
        if not choices or depth > _MOST_DEPTH:
            return False
        return all(self.refutes(case, known, choices[1:], seen, depth + 1) for case in choices[0])

    def meaning(self, node: Node, truth: bool) -> Cases:
        if node is TRUE or node is FALSE:
            return [[]] if (node is TRUE) == truth else []
        if node.op is NOT:
            return [[Claim(node.args[0], not truth)]]
        if node.op is AND or node.op is OR:
            parts = [Claim(arg, truth) for arg in node.args]
            return [parts] if (node.op is AND) == truth else [[part] for part in parts]
        if node.op is SELECT:
            test, then, otherwise = node.args
            return [
                [Claim(test, True), Claim(then, truth)],
                [Claim(test, False), Claim(otherwise, truth)],
            ]
        if node.op is not LT and node.op is not EQ:
            return [[]]
        a, b = map(self.collector.sum_of, node.args)
        if a.terms == b.terms:
            return [[]]  # only rounding decides it
        if node.op is LT:
            return [[_less(a, b, True) if truth else _less(b, a)]]
        return [_equal(a, b)] if truth else [[_less(a, b, True)], [_less(b, a, True)]]

    def about(self, term: Node) -> Iterator[Cases]:
        """What is known of a term that is not linear."""
        y, op = Sum({term: Fraction(1)}), term.op
        yield [
            [
                Inequality(gap.times(Fraction(-1)), is_open)
                for gap, _, _, is_open in _gaps(y, term.range)
            ]
        ]
        if term.kind == "bool":
            yield [
                [Claim(term, True), *_equal(y, _UNITY)],
                [Claim(term, False), *_equal(y, _NOTHING)],
            ]
            return
        args = list(map(self.collector.sum_of, term.args))
        if op is ABS:
            args, op = [args[0], args[0].times(Fraction(-1))], MAX
        if op is MAX or op is MIN:
            yield [[_less(x, y) if op is MAX else _less(y, x) for x in args]]
            yield [_equal(y, x) for x in args]
        elif op is SELECT:
            test = term.args[0]
            yield [
                [Claim(test, True), *_equal(y, args[1])],
                [Claim(test, False), *_equal(y, args[2])],
            ]
        elif op is FLOOR or op is CEIL:
            low, high = (y, args[0]) if op is FLOOR else (args[0], y)
            yield [[_less(low, high), _less(high, low.plus(_UNITY), True)]]
        elif op is MUL or op is SQUARE:
            yield _product(y, args[0], term.args[0].range, args[-1], term.args[-1].range)
        elif op is DIV:
            yield _product(args[0], args[1], term.args[1].range, y, term.range)
        elif isinstance(term, Variable) and term.quantile is BINOMIAL:
            yield [[_less(y, args[0])]]
        elif isinstance(term, Variable) and term.quantile is UNIFORM_INT:
            yield [[_less(args[0], y), _less(y, args[1])]]
        elif op is SQRT:
            yield _product(args[0], y, term.range, y, term.range)

    def infeasible(self, system: list[Inequality]) -> bool:
        """Fourier and Motzkin's elimination."""
        while True:
            self.spend(len(system))
            strongest: dict[frozenset[tuple[Node, Fraction]], Inequality] = {}
            signs: dict[Node, list[int]] = {}
            for excess, strict in system:
                if not excess.terms:
                    if excess.offset > 0 or (strict and excess.offset == 0):
                        return True
                    continue
                unit = excess.times(1 / max(map(abs, excess.terms.values())))
                key = frozenset(unit.terms.items())
                rival = strongest.get(key)
                if rival is None or (unit.offset, strict) > (rival.excess.offset, rival.strict):
                    strongest[key] = Inequality(unit, strict)
                for term, c in unit.terms.items():
                    signs.setdefault(term, [0, 0])[c > 0] += 1
            if not signs:
                return False
            x = min(signs, key=lambda term: math.prod(signs[term]))
            self.spend(math.prod(signs[x]))
            system = [fact for fact in strongest.values() if x not in fact.excess.terms]
            uppers = [fact for fact in strongest.values() if fact.excess.terms.get(x, 0) > 0]
            lowers = [fact for fact in strongest.values() if fact.excess.terms.get(x, 0) < 0]
            for (a, a_strict), (b, b_strict) in itertools.product(uppers, lowers):
                system.append(Inequality(a.plus(b, -a.terms[x] / b.terms[x]), a_strict or b_strict))


def _gaps(x: Sum, within: Intervals) -> Iterator[tuple[Sum, Fraction, int, bool]]:
    """For each finite end: sign · (x - end), which is not negative; the end; the sign; openness."""
    for end, sign, is_open in ((within.lo, 1, within.lo_open), (within.hi, -1, within.hi_open)):
        if math.isfinite(end):
            at = Fraction(float(end))
            yield x.plus(_UNITY, -at).times(Fraction(sign)), at, sign, bool(is_open)


def _product(product: Sum, a: Sum, a_range: Intervals, b: Sum, b_range: Intervals) -> Cases:
    """McCormick's inequalities, for each sign of each factor: two gaps multiply to a gap."""
    cases: list[list[Fact]] = [
        [*_equal(x, _NOTHING), *_equal(product, _NOTHING)]
        for x, within in ((a, a_range), (b, b_range))
        if within.contains(0.0)
    ]
    for a_part, b_part in itertools.product(_by_sign(a_range), _by_sign(b_range)):
        a_gaps, b_gaps = list(_gaps(a, a_part)), list(_gaps(b, b_part))
        facts: list[Fact] = [
            _less(_NOTHING, gap, is_open) for gap, _, _, is_open in a_gaps + b_gaps
        ]
        for (_, p, p_sign, p_open), (_, q, q_sign, q_open) in itertools.product(a_gaps, b_gaps):
            gap = product.plus(a, -q).plus(b, -p).plus(_UNITY, p * q)
            facts.append(Inequality(gap.times(Fraction(-p_sign * q_sign)), p_open and q_open))
        cases.append(facts)
    return cases


def _by_sign(x: Intervals) -> list[Intervals]:
    return [part for part in (x.meet(POSITIVE), x.meet(-POSITIVE)) if not part.is_empty]
