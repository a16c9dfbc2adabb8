"""Non-empty real intervals with exact ends."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cmp_to_key
from typing import NamedTuple

from sets.exact.solver.constants import compare, sign
from sets.exact.solver.terms import INFINITY, ONE, ZERO, Expr, is_infinite


class Span(NamedTuple):
    """An infinite end is open."""

    lo: Expr
    hi: Expr
    lo_open: bool = False
    hi_open: bool = False

    @property
    def is_point(self) -> bool:
        return bool(self.lo == self.hi)

    @property
    def is_bounded(self) -> bool:
        return not (is_infinite(self.lo) or is_infinite(self.hi))

    def meet(self, other: Span) -> Span | None:
        low = self if _compare_starts(self, other) >= 0 else other
        high = self if _compare_ends(self, other) <= 0 else other
        return low if low is high else between(low.lo, high.hi, low.lo_open, high.hi_open)

    def join(self, other: Span) -> Span:
        low = self if _compare_starts(self, other) <= 0 else other
        high = self if _compare_ends(self, other) >= 0 else other
        return Span(low.lo, high.hi, low.lo_open, high.hi_open)

    def covers(self, other: Span) -> bool:
        return _compare_starts(self, other) <= 0 and _compare_ends(self, other) >= 0

    def outside(self) -> list[Span]:
        below = between(-INFINITY, self.lo, True, not self.lo_open)
        above = between(self.hi, INFINITY, not self.hi_open, True)
        return [side for side in (below, above) if side is not None]

    def plus(self, other: Span) -> Span:
        return Span(
            _sum(self.lo, other.lo),
            _sum(self.hi, other.hi),
            self.lo_open or other.lo_open,
            self.hi_open or other.hi_open,
        )

    def times(self, other: Span) -> Span:
        # A closed zero makes the product zero whether or not the other end is reached.
        return hull(
            (_product(a, b), (a_open or b_open) and (a != 0 or a_open) and (b != 0 or b_open))
            for a, a_open in self.ends()
            for b, b_open in other.ends()
        )

    def ends(self) -> list[tuple[Expr, bool]]:
        """Each with whether it is open."""
        low, high = (self.lo, self.lo_open), (self.hi, self.hi_open)
        return [low] if self.is_point else [low, high]

    def __str__(self) -> str:
        if self.is_point:
            return f"{{{self.lo}}}"
        return f"{'(' if self.lo_open else '['}{self.lo}, {self.hi}{')' if self.hi_open else ']'}"


def point(value: Expr) -> Span:
    return Span(value, value)


def between(lo: Expr, hi: Expr, lo_open: bool = False, hi_open: bool = False) -> Span | None:
    """None if there is nothing between them."""
    lo_open, hi_open = lo_open or is_infinite(lo), hi_open or is_infinite(hi)
    order = compare(lo, hi)
    if order == 0 and not (lo_open or hi_open):
        return point(lo)
    return Span(lo, hi, lo_open, hi_open) if order < 0 else None


def hull(ends: Iterable[tuple[Expr, bool]]) -> Span:
    """The least span that reaches each end, or only approaches it if it is open."""
    first, *rest = (Span(end, end, is_open, is_open) for end, is_open in ends)
    for other in rest:
        first = first.join(other)
    return first


def in_order(spans: Iterable[Span]) -> list[Span]:
    return sorted(spans, key=cmp_to_key(_compare_starts))


def merged(spans: Iterable[Span]) -> list[Span]:
    """The same union, as spans in order with a gap between each and the next."""
    result: list[Span] = []
    for span in in_order(spans):
        last = result[-1] if result else None
        if last is None or between(last.hi, span.lo, not last.hi_open, not span.lo_open):
            result.append(span)
        else:
            result[-1] = last.join(span)
    return result


def gaps(spans: Iterable[Span], within: Span) -> list[Span]:
    """What `spans` leave of `within`."""
    left = [within]
    for span in merged(spans):
        left = [gap for rest in left for side in span.outside() if (gap := rest.meet(side))]
    return left


def _compare_starts(a: Span, b: Span) -> int:
    return compare(a.lo, b.lo) or a.lo_open - b.lo_open


def _compare_ends(a: Span, b: Span) -> int:
    return compare(a.hi, b.hi) or b.hi_open - a.hi_open


def _sum(a: Expr, b: Expr) -> Expr:
    return a if is_infinite(a) else b if is_infinite(b) else a + b


def _product(a: Expr, b: Expr) -> Expr:
    if is_infinite(a) or is_infinite(b):
        direction = sign(a) * sign(b)
        return direction * INFINITY if direction else ZERO
    return a * b


REALS = Span(-INFINITY, INFINITY, True, True)
UNIT = Span(ZERO, ONE)
NEGATIVE = Span(-INFINITY, ZERO, True, True)
NON_POSITIVE = Span(-INFINITY, ZERO, True, False)
ORIGIN = point(ZERO)
NON_NEGATIVE = Span(ZERO, INFINITY, False, True)
POSITIVE = Span(ZERO, INFINITY, True, True)
