"""Exact decisions about a `Fraction` and random integers.

A tape's real slots are doubles, in which 3 * (1/10) <= 3/10 is false. Python decides that exactly.
So a comparison or a rounding of such numbers is cleared of its denominators, which leaves integers.
Where those would be too large, Python itself decides, for each run.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple

from arrows.numeric import Numeric
from arrows.primitives.arithmetic import (
    ABS,
    ADD,
    CEIL,
    DIV,
    FLOOR,
    FLOORDIV,
    MAX,
    MIN,
    MOD,
    MUL,
    NEG,
    POW,
    ROUND,
    SQUARE,
    SUB,
    TO_REAL,
    TRUNC,
)
from arrows.primitives.logic import COMPARISONS, SELECT
from arrows.staging.exactly import exactly
from arrows.staging.slots import Operation, Slot, in_order
from sets.values import Scalar, kind_of

LARGEST_DENOMINATOR = 2**32
"""It leaves 21 of a double's bits for the size of a number."""
_HIGHEST_POWER = 32
"""Any higher one would pass that."""
_ON_NUMERATORS = (ADD, SUB, MIN, MAX, MOD, NEG, ABS)
"""These commute with scaling all their arguments alike."""
_ROUNDINGS = (FLOOR, CEIL, TRUNC, ROUND, TO_REAL)
_RATIONAL = (*_ON_NUMERATORS, MUL, DIV, SQUARE, SELECT)


class Ratio(NamedTuple):
    numerator: Scalar
    denominator: int


class Ratios:
    """The real slots of one graph that Python would hold as Fractions.

    Without `rounds`, the graph is for a guarantee, and its slots are real numbers anyway.
    """

    def __init__(self, apply: Callable[..., Scalar], rounds: bool) -> None:
        self._apply, self._rounds = apply, rounds
        self._fractions: set[Slot] = set()
        self._rational: set[Scalar] = set()
        """Those of them that no float has gone into, and powers of integers."""
        self._ratios: dict[Slot, Ratio | None] = {}
        self._seen: set[Slot] = set()

    def notice(self, slot: Operation) -> None:
        if slot.kind != "real":
            return
        if self.has_fraction(slot.args):
            self._fractions.add(slot)
        if (slot in self._fractions or slot.op is POW) and self._is_rational(slot):
            self._rational.add(slot)

    def has_fraction(self, args: tuple[Scalar, ...]) -> bool:
        return any(
            type(x) is Fraction or (isinstance(x, Slot) and x in self._fractions) for x in args
        )

    def decided(self, op: Numeric, args: tuple[Scalar, ...]) -> Scalar | None:
        """`op` of `args` with no rounding before it, if it is a decision about Fractions."""
        if not self._fractions or not (op in COMPARISONS or op is FLOORDIV or op in _ROUNDINGS):
            return None
        if not any(isinstance(x, Slot) and x in self._fractions for x in args):
            return None
        for slot in in_order(args, self._seen):
            if isinstance(slot, Operation) and slot in self._fractions:
                self._ratios[slot] = self._of_operation(slot)
        if (common := self._over_one_denominator(args)) is None:
            return self._by_python(op, args) if self._rounds else None
        numerators, denominator = common
        if op in _ROUNDINGS:  # one division of integers is whole, or a half, just when it should be
            return self._apply(op, self._apply(DIV, numerators[0], denominator))
        return self._apply(op, *numerators)

    def _by_python(self, op: Numeric, args: tuple[Scalar, ...]) -> Scalar | None:
        """For a denominator that is large, or random. None if Python would have a float too."""
        if not all(map(self._is_exact, args)):
            return None
        needed, steps = set(args), []
        for slot in reversed(in_order(args)):
            if slot in needed and isinstance(slot, Operation) and slot in self._rational:
                needed.update(slot.args)
                steps.append(slot)
        return exactly(op, args, steps[::-1])

    def _is_exact(self, x: Scalar) -> bool:
        return kind_of(x) != "real" or isinstance(x, Fraction) or x in self._rational

    def _is_rational(self, slot: Operation) -> bool:
        is_power = slot.op is POW and kind_of(slot.args[1]) != "real"
        return (is_power or slot.op in _RATIONAL) and all(map(self._is_exact, slot.args))

    def _of(self, x: Scalar) -> Ratio | None:
        if isinstance(x, Slot):
            return self._ratios.get(x) if x.kind == "real" else Ratio(x, 1)
        return Ratio(x.numerator, x.denominator) if isinstance(x, int | Fraction) else None

    def _over_one_denominator(self, args: tuple[Scalar, ...]) -> tuple[list[Scalar], int] | None:
        ratios = [ratio for ratio in map(self._of, args) if ratio is not None]
        common = math.lcm(*(ratio.denominator for ratio in ratios))
        if len(ratios) < len(args) or common > LARGEST_DENOMINATOR:
            return None
        return [self._apply(MUL, n, common // d) for n, d in ratios], common

    def _of_operation(self, slot: Operation) -> Ratio | None:
        op, args = slot.op, slot.args
        if op is DIV and isinstance(args[1], int | Fraction):
            op, args = MUL, (args[0], 1 / Fraction(args[1]))
        power = 2 if op is SQUARE else args[1] if op is POW else None
        if type(power) is int and 0 < power <= _HIGHEST_POWER:
            op, args = MUL, (args[0],) * power
        if op is MUL:
            factors = [ratio for ratio in map(self._of, args) if ratio is not None]
            if len(factors) < len(args):
                return None
            numerator = reduce(partial(self._apply, MUL), [factor.numerator for factor in factors])
            return Ratio(numerator, math.prod(factor.denominator for factor in factors))
        tests, args = (args[:1], args[1:]) if op is SELECT else ((), args)
        common = self._over_one_denominator(args) if tests or op in _ON_NUMERATORS else None
        return common and Ratio(self._apply(op, *tests, *common[0]), common[1])
