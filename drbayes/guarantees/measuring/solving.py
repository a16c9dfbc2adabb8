"""Solving conditions for one continuous draw, so that its share is measured and not bisected."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from arrows.numeric import Numeric
from arrows.primitives.arithmetic import (
    ABS,
    ADD,
    CEIL,
    DIV,
    FLOOR,
    MAX,
    MIN,
    MUL,
    NEG,
    POW,
    SQUARE,
    SUB,
    TO_REAL,
)
from arrows.primitives.elementary import CBRT, EXP, EXPM1, LOG, LOG1P, SQRT
from arrows.primitives.logic import AND, EQ, LT, NOT, OR, SELECT
from arrows.staging import Input
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.nodes import FALSE, NOUGHT, TRUE, Constant, Node, Variable, below
from sets.intervals import Intervals

_MOST_PIECES, _MOST_STEPS = 12, 250
_INVERSES = {LOG: EXP, LOG1P: EXPM1}


class Piece(NamedTuple):
    """Where `guard` holds, the draw's values between two ends. None is no end."""

    guard: Node
    lo: Node | None = None
    hi: Node | None = None

    def ends(self, values: Mapping[Node, Intervals]) -> tuple[Intervals | None, Intervals | None]:
        return values[self.lo] if self.lo else None, values[self.hi] if self.hi else None


class Unsolvable(Exception):
    pass


def solved(
    conditions: Sequence[Node],
    draw: Variable,
    formulas: Formulas,
    is_leaf: Callable[[Node], bool] | None = None,
) -> list[Piece] | None:
    """Disjoint pieces that make up the conditions, but for finitely many values of the draw."""
    dependent: set[Node] = {draw}
    for node in below(conditions, is_leaf):
        if not dependent.isdisjoint(node.args):
            dependent.add(node)
    solver = _Solver(draw, dependent, formulas)
    try:
        pieces = [Piece(TRUE)]
        for condition in conditions:
            pieces = solver.both(pieces, solver.pieces(condition, True))
    except Unsolvable:
        return None
    return pieces


def is_null(condition: Node, formulas: Formulas) -> bool:
    """True only if it holds with probability zero."""
    draws = [x for x in below([condition]) if isinstance(x, Variable) and x.is_continuous]
    drawn = [x for x in draws if not isinstance(x.origin, Input)]
    return any(solved([condition], draw, formulas) == [] for draw in drawn[-3:])


class _Solver:
    def __init__(self, draw: Variable, dependent: set[Node], formulas: Formulas) -> None:
        self.draw, self.dependent, self.formulas = draw, dependent, formulas
        self.steps = 0

    def apply(self, op: Numeric, *args: Node) -> Node:
        node = self.formulas.apply(op, *args)
        if not self.dependent.isdisjoint(node.args):
            self.dependent.add(node)
        return node

    def pieces(self, node: Node, truth: bool) -> list[Piece]:
        if node not in self.dependent:
            guard = node if truth else self.formulas.negation(node)
            return [] if guard is FALSE else [Piece(guard)]
        self.steps += 1
        if self.steps > _MOST_STEPS:
            raise Unsolvable
        if node.op is NOT:
            return self.pieces(node.args[0], not truth)
        if node.op is AND or node.op is OR:
            a, b = sorted(node.args, key=self.dependent.__contains__)
            if (node.op is AND) == truth:
                return self.both(self.pieces(a, truth), self.pieces(b, truth))
            return self.pieces(a, truth) + self.both(
                self.pieces(a, not truth), self.pieces(b, truth)
            )
        if node.op is SELECT:
            test, then, otherwise = node.args
            taken = self.both(self.pieces(test, True), self.pieces(then, truth))
            return taken + self.both(self.pieces(test, False), self.pieces(otherwise, truth))
        if node.op is EQ:
            a, b = node.args
            return self.pieces(
                self.apply(OR, self.apply(LT, a, b), self.apply(LT, b, a)), not truth
            )
        if node.op is not LT or self.dependent.issuperset(node.args):
            raise Unsolvable
        under = node.args[0] in self.dependent
        x, limit = node.args if under else node.args[::-1]
        if x is self.draw:
            return [Piece(TRUE, hi=limit) if under == truth else Piece(TRUE, lo=limit)]
        return self.pieces(self.unwrapped(x, limit, under), truth)

    def both(self, left: list[Piece], right: list[Piece]) -> list[Piece]:
        found = []
        for a in left:
            for b in right:
                guard = self.apply(AND, a.guard, b.guard)
                lo, hi = self.tighter(MAX, a.lo, b.lo), self.tighter(MIN, a.hi, b.hi)
                least, most = (lo or self.draw).range.lo, (hi or self.draw).range.hi
                if guard is not FALSE and least < most and (lo is None or lo is not hi):
                    found.append(Piece(guard, lo, hi))
        if len(found) > _MOST_PIECES:
            raise Unsolvable
        return found

    def tighter(self, op: Numeric, a: Node | None, b: Node | None) -> Node | None:
        if a is None or b is None or a is b:
            return a or b
        for small, large in ((a, b), (b, a)):
            if small.range.hi <= large.range.lo:
                return large if op is MAX else small
        return self.apply(op, a, b)

    def unwrapped(self, x: Node, limit: Node, under: bool) -> Node:
        """`x < limit` if `under`, or else `x > limit`, in terms of the arguments of `x`."""
        apply, constant, op = self.apply, self.formulas.constant, x.op

        def same(a: Node, b: Node) -> Node:
            return apply(LT, a, b) if under else apply(LT, b, a)

        def by_sign(factor: Node, a: Node, b: Node, at_zero: Node) -> Node:
            """The comparison of a and b, which is reversed where `factor` is negative."""
            other = apply(SELECT, apply(LT, factor, NOUGHT), same(b, a), at_zero)
            return apply(SELECT, apply(LT, NOUGHT, factor), same(a, b), other)

        def through_size(size: Node, root: Node) -> Node:
            """For an x that is zero where `size` is, and grows with it."""
            negative = FALSE if under or self.has_no_atoms(a) else apply(LT, limit, NOUGHT)
            return apply(OR, negative, same(size, root))

        if op is TO_REAL:
            return same(x.args[0], limit)
        if x.kind == "bool":
            return apply(SELECT, x, same(constant(1), limit), same(NOUGHT, limit))
        if op is SELECT:
            return apply(SELECT, x.args[0], same(x.args[1], limit), same(x.args[2], limit))
        if op is MAX or op is MIN or op is ABS:
            a, b = (x.args[0], apply(NEG, x.args[0])) if op is ABS else x.args
            return apply(AND if (op is MIN) != under else OR, same(a, limit), same(b, limit))
        inner = [arg for arg in x.args if arg in self.dependent]
        if op is None or len(inner) > 1:
            raise Unsolvable
        (a,), first = inner, x.args[0] in self.dependent
        b = x.args[first] if len(x.args) == 2 else NOUGHT
        clipped = self.tighter(MAX, limit, NOUGHT) or NOUGHT
        if op is ADD or (op is SUB and first):
            return same(a, apply(SUB if op is ADD else ADD, limit, b))
        if op is SUB or op is NEG:
            return same(apply(SUB, b, limit), a)
        if op is MUL:
            return by_sign(b, a, apply(DIV, limit, b), same(NOUGHT, limit))
        if op is DIV and first:
            return by_sign(b, a, apply(MUL, limit, b), FALSE)
        if op is DIV:
            return by_sign(a, b, apply(MUL, limit, a), FALSE)
        if op is SQUARE:
            return through_size(a if a.range.lo >= 0 else apply(ABS, a), apply(SQRT, clipped))
        if op is SQRT:
            return through_size(a, apply(SQUARE, clipped))
        if op is POW and first and isinstance(b, Constant) and 0 < b.number < 1e6:
            root = apply(POW, clipped, constant(1 / Fraction(b.number)))
            if a.range.lo >= 0 or b.number % 2 == 0:
                return through_size(a if a.range.lo >= 0 else apply(ABS, a), root)
            if b.number == 3:
                return same(a, apply(CBRT, limit))
        if op is EXP:
            otherwise = FALSE if under else TRUE
            return apply(SELECT, apply(LT, NOUGHT, limit), same(a, apply(LOG, limit)), otherwise)
        if op in _INVERSES:
            return same(a, apply(_INVERSES[op], limit))
        if op is FLOOR and under:
            return apply(LT, a, apply(CEIL, limit))
        if op is FLOOR:
            return apply(NOT, apply(LT, a, apply(ADD, apply(FLOOR, limit), constant(1))))
        if op is CEIL:
            return same(apply(NEG, limit), apply(FLOOR, apply(NEG, a)))
        raise Unsolvable

    def has_no_atoms(self, x: Node) -> bool:
        """Whether finitely many values of the draw give each value of `x`."""
        while x is not self.draw:
            inner = [arg for arg in x.args if arg in self.dependent]
            scales = x.op is MUL and not any(
                a.range.contains(0.0) for a in x.args if a not in inner
            )
            if len(inner) != 1 or not (scales or x.op in (ADD, SUB, NEG, SQUARE, ABS, EXP)):
                return False
            x = inner[0]
        return True
