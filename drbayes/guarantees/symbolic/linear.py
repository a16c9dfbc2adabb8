"""Rewriting formulas so that sums are collected exactly, and comparisons of one sum share it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from arrows.primitives.arithmetic import ADD, DIV, MUL, NEG, SQUARE, SUB
from arrows.primitives.logic import AND, EQ, LT, OR
from drbayes.guarantees.symbolic.arms import compared_by_arms
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.nodes import FALSE, NOUGHT, TRUE, Constant, Node, Variable, below

_ARITHMETIC = (ADD, SUB, NEG, MUL, DIV)
_MOST_TERMS = 1500
_MOST_BITS = 4096
_TIE = Fraction(1, 2**44)
"""Sides this close, for their size, could be put in either order by rounding."""


class Sum(NamedTuple):
    """`offset`, plus each term times its coefficient, which is never zero."""

    terms: Mapping[Node, Fraction]
    offset: Fraction = Fraction(0)

    def times(self, factor: Fraction) -> Sum:
        terms = {node: c * factor for node, c in self.terms.items()} if factor else {}
        return Sum(terms, self.offset * factor)

    def plus(self, other: Sum, factor: Fraction | int = 1) -> Sum:
        terms = dict(self.terms)
        for node, c in other.terms.items():
            terms[node] = terms.get(node, 0) + c * factor
            if not terms[node]:
                del terms[node]
        return Sum(terms, self.offset + other.offset * factor)

    @property
    def size(self) -> Fraction:
        return max([abs(self.offset), *map(abs, self.terms.values())])

    @property
    def scale(self) -> Fraction:
        """What all multiples of a sum are divided by to be equal. Doubles stay doubles."""
        coefficients = [c for _, c in sorted(self.terms.items(), key=lambda term: term[0].serial)]
        common = Fraction(
            math.gcd(*(c.numerator for c in coefficients)),
            math.lcm(*(c.denominator for c in coefficients)),
        )
        first = int(coefficients[0] / common)
        return common * (1 << first.bit_length() - 1) * (1 if first > 0 else -1)


class Collector:
    """Rewrites formulas into ones that are equal on the reals, with `replacements` made."""

    def __init__(self, formulas: Formulas, replacements: Mapping[Node, Node] | None = None) -> None:
        self.formulas = formulas
        self._replacements = replacements or {}
        self._sums = {old: _as_sum(new) for old, new in self._replacements.items()}
        self._nodes = dict(self._replacements)
        self._linear: set[Node] = set()

    def rewritten(self, roots: Iterable[Node]) -> list[Node]:
        roots = list(roots)
        self._collect(roots)
        return [self._node(root) for root in roots]

    def _collect(self, roots: list[Node]) -> None:
        for node in below(roots, self._sums.__contains__):
            if node not in self._sums:
                total = self._collected(node)
                self._sums[node] = total or _as_sum(self._rebuilt(node))
                if total:
                    self._linear.add(node)

    def sum_of(self, node: Node) -> Sum:
        if node not in self._sums:
            self._collect([node])
        return self._sums[node]

    def is_linear(self, node: Node) -> bool:
        """Whether it is only a sum of multiples of its arguments."""
        self.sum_of(node)
        return node in self._linear

    def built(self, total: Sum) -> Node:
        apply, constant = self.formulas.apply, self._constant
        result = None
        for term, c in sorted(total.terms.items(), key=lambda term: term[0].serial):
            part = term if abs(c) == 1 else apply(MUL, constant(abs(c)), term)
            if result is None:
                result = part if c > 0 else apply(NEG, part)
            else:
                result = apply(ADD if c > 0 else SUB, result, part)
        if result is None:
            return constant(total.offset)
        return apply(ADD, result, constant(total.offset)) if total.offset else result

    def _constant(self, number: Fraction) -> Node:
        return self.formulas.constant(number.numerator if number.denominator == 1 else number)

    def _node(self, node: Node) -> Node:
        if node not in self._nodes:
            self._nodes[node] = self.built(self._sums[node])
        return self._nodes[node]

    def _collected(self, node: Node) -> Sum | None:
        op, sums = node.op, [self._sums[arg] for arg in node.args]
        if op is NEG:
            total = sums[0].times(Fraction(-1))
        elif op is ADD:
            shorter, longer = sorted(sums, key=lambda x: len(x.terms))
            total = longer.plus(shorter)
        elif op is SUB:
            total = sums[0].plus(sums[1], -1)
        elif op is MUL and not (sums[0].terms and sums[1].terms):
            total = (
                sums[0].times(sums[1].offset) if sums[0].terms else sums[1].times(sums[0].offset)
            )
        elif op is DIV and not sums[1].terms and sums[1].offset:
            total = sums[0].times(1 / sums[1].offset)
        else:
            return None
        self.formulas.budget.check()
        self.formulas.budget.hold(40 * len(total.terms))
        too_long = len(total.terms) > _MOST_TERMS
        return None if too_long or (op in (MUL, DIV) and _bits(total) > _MOST_BITS) else total

    def _rebuilt(self, node: Node) -> Node:
        if isinstance(node, Variable):
            new = self.formulas.variable(node.quantile, map(self._node, node.args), node.origin)
        elif node.op is None:
            new = node
        elif node.op is LT or node.op is EQ:
            new = self._comparison(node)
        else:
            new = self.formulas.apply(node.op, *map(self._node, node.args))
        self._nodes[node] = new
        return new

    def _comparison(self, node: Node) -> Node:
        assert node.op is not None
        a, b = map(self._node, node.args)
        by_arms = compared_by_arms(node.op, a, b, self.formulas)
        if by_arms is not None:
            return self.rewritten([by_arms])[0]
        left, right = (self._sums[arg] for arg in node.args)
        excess = left.plus(right, -1)
        if not excess.terms and abs(excess.offset) <= _TIE * max(left.size, right.size):
            return self._tie(node)
        return self.below_zero(excess) if node.op is LT else self._at_zero(excess)

    def _tie(self, node: Node) -> Node:
        """A comparison that rounding decides keeps its sides as they were written."""

        def is_leaf(part: Node) -> bool:
            return part.op not in _ARITHMETIC or part in self._replacements

        written: dict[Node, Node] = {}
        for part in below(node.args, is_leaf):
            if part.op is not None and not is_leaf(part):
                written[part] = self.formulas.apply(part.op, *(written[arg] for arg in part.args))
            else:
                written[part] = self._node(part)
        assert node.op is not None
        return self.formulas.apply(node.op, *(written[arg] for arg in node.args))

    def _sides(self, excess: Sum) -> tuple[Node, Node]:
        unit = excess.times(1 / excess.scale)
        return self.built(Sum(unit.terms)), self._constant(-unit.offset)

    def _at_zero(self, excess: Sum) -> Node:
        if not excess.terms:
            return FALSE if excess.offset else TRUE
        return self.formulas.apply(EQ, *self._sides(excess))

    def below_zero(self, excess: Sum) -> Node:
        apply = self.formulas.apply
        if not excess.terms:
            return TRUE if excess.offset < 0 else FALSE
        (term, c), *others = excess.terms.items()
        if not others and term.op is DIV and _share_a_draw(*term.args):
            top, bottom = term.args
            cleared = self.sum_of(top).times(c).plus(self.sum_of(bottom), excess.offset)
            if cleared.terms:
                positive = apply(AND, apply(LT, NOUGHT, bottom), self.below_zero(cleared))
                opposite = self.below_zero(cleared.times(Fraction(-1)))
                return apply(OR, positive, apply(AND, apply(LT, bottom, NOUGHT), opposite))
        unit, limit = self._sides(excess)
        return apply(LT, unit, limit) if excess.scale > 0 else apply(LT, limit, unit)


class SquareCollector(Collector):
    """Also completes squares, so that `x * (1 - x)` uses x once. Near a root it loses digits."""

    def _collected(self, node: Node) -> Sum | None:
        if node.op is MUL:
            a, b = (self._sums[arg] for arg in node.args)
            if a.terms and a.terms.keys() == b.terms.keys():
                p, q = a.times(1 / a.scale), b.times(1 / b.scale)
                if p.terms == q.terms and max(map(_bits, (p, q))) < _MOST_BITS / 4:
                    middle = self.built(Sum(p.terms, (p.offset + q.offset) / 2))
                    square = _as_sum(self.formulas.apply(SQUARE, middle))
                    shortfall = Sum({}, (p.offset - q.offset) ** 2 / 4)
                    return square.plus(shortfall, -1).times(a.scale * b.scale)
        return super()._collected(node)


def _bits(total: Sum) -> int:
    numbers = (total.offset, *total.terms.values())
    return max(part.bit_length() for x in numbers for part in x.as_integer_ratio())


def _as_sum(node: Node) -> Sum:
    if isinstance(node, Constant) and -math.inf < node.number < math.inf:
        return Sum({}, Fraction(node.number))
    return Sum({node: Fraction(1)})


def _share_a_draw(a: Node, b: Node) -> bool:
    return any(isinstance(node, Variable) for node in set(below([a])) & set(below([b])))
