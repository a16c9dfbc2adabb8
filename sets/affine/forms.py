"""Linear forms in symbols, and their intervals in a box.

A symbol stands for one quantity of a run: a number in its input, one of its draws, or the result of
a nonlinear operation. Coefficients are exact, and only the ends of intervals are rounded, outward.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple, TypeAlias
from weakref import WeakValueDictionary

from sets.rectangles import EMPTY, REALS, UNIVERSE, Reals, Rect, reals
from sets.rounding import LARGEST


class Symbol:
    """There is one for each definition, so a quantity that is computed twice is recognised."""

    __slots__ = ("__weakref__",)


_SYMBOLS: WeakValueDictionary[Hashable, Symbol] = WeakValueDictionary()


def symbol(*definition: Hashable) -> Symbol:
    return _SYMBOLS.setdefault(definition, Symbol())


Box: TypeAlias = Mapping[Symbol, Rect]
"""The values that each symbol may have. Nothing is known of one that is missing."""


@dataclass(frozen=True, slots=True)
class Form:
    """constant + Σ coefficient · symbol. A form that is one symbol may also be a boolean."""

    constant: Fraction
    terms: frozenset[tuple[Symbol, Fraction]] = frozenset()

    @staticmethod
    def of(s: Symbol) -> Form:
        return Form(Fraction(0), frozenset([(s, Fraction(1))]))

    def __add__(self, other: Form) -> Form:
        total = dict(self.terms)
        for s, c in other.terms:
            total[s] = total.get(s, 0) + c
        return Form(self.constant + other.constant, frozenset(t for t in total.items() if t[1]))

    def __neg__(self) -> Form:
        return self.times(Fraction(-1))

    def __sub__(self, other: Form) -> Form:
        return self + -other

    def times(self, k: Fraction) -> Form:
        return Form(k * self.constant, frozenset((s, k * c) for s, c in self.terms if k))

    @property
    def bits(self) -> int:
        """The length of the longest numerator or denominator."""
        numbers = [self.constant, *(c for _, c in self.terms)]
        return max(max(abs(c.numerator), c.denominator) for c in numbers).bit_length()

    @property
    def _lone_symbol(self) -> Symbol | None:
        if self.constant or len(self.terms) != 1:
            return None
        [(s, c)] = self.terms
        return s if c == 1 else None

    def values(self, box: Box) -> Rect:
        """A set around this form's values in the box."""
        if (s := self._lone_symbol) is not None:
            return box.get(s, UNIVERSE)
        axes = [(c, _axis(box, s)) for s, c in self.terms]
        low, high = (
            _sum([_Top(sign * self.constant), *(_top(sign * c, axis) for c, axis in axes)])
            for sign in (-1, 1)
        )
        return _between(low, high)

    def narrowed(self, box: Box, values: Rect) -> Box:
        """Each symbol's values at which this form can be in `values`, given those of the others."""
        if (s := self._lone_symbol) is not None:
            return {s: box.get(s, UNIVERSE).meet(values)}
        terms = [(s, c, _axis(box, s)) for s, c in self.terms]
        # c · s = form - constant - the other terms, and so -c · s is the same with signs changed.
        below, above = (
            _sums_leaving_one_out(
                _Top(-sign * self.constant).plus(_top(Fraction(sign), values.meet(REALS))),
                [_top(-sign * c, axis) for _, c, axis in terms],
            )
            for sign in (-1, 1)
        )
        narrowed = {}
        for (s, c, axis), low, high in zip(terms, below, above, strict=True):
            ends = low.over(abs(c)), high.over(abs(c))
            narrowed[s] = axis.meet(_between(*ends[:: 1 if c > 0 else -1]))
        return narrowed


class _Top(NamedTuple):
    """An exact upper bound, or None if there is none. A lower bound is one on the negation."""

    end: Fraction | None
    is_open: bool = False

    def plus(self, other: _Top) -> _Top:
        if self.end is None or other.end is None:
            return _Top(None)
        return _Top(self.end + other.end, self.is_open or other.is_open)

    def over(self, positive: Fraction) -> _Top:
        return self if self.end is None else _Top(self.end / positive, self.is_open)

    def rounded(self) -> tuple[float, bool]:
        """The least double that is a bound too, so that narrowing cannot lengthen the ends."""
        if self.end is None or self.end > LARGEST:
            return math.inf, False
        near = float(max(self.end, Fraction(-LARGEST)))
        up = near if near >= self.end else math.nextafter(near, math.inf)
        return up, self.is_open or up != self.end


def _axis(box: Box, s: Symbol) -> Rect:
    return box.get(s, UNIVERSE).meet(REALS)


def _top(c: Fraction, axis: Rect) -> _Top:
    """Of c · x, for x in `axis`."""
    if not isinstance(axis, Reals):
        return _Top(None)
    end, is_open = (axis.high, axis.high_open) if c > 0 else (-axis.low, axis.low_open)
    if end == math.inf:
        return _Top(None)
    return _Top(abs(c) * Fraction(-LARGEST if end == -math.inf else end), is_open)


def _sum(tops: Iterable[_Top]) -> _Top:
    *_, total = accumulate(tops, _Top.plus)
    return total


def _sums_leaving_one_out(start: _Top, tops: list[_Top]) -> list[_Top]:
    before = accumulate(tops, _Top.plus, initial=start)
    after = list(accumulate(reversed(tops), _Top.plus, initial=_Top(Fraction(0))))[-2::-1]
    return list(map(_Top.plus, before, after))


def _between(negated_low: _Top, high: _Top) -> Rect:
    (low, low_open), (top, high_open) = negated_low.rounded(), high.rounded()
    return reals(0.0 - low, top, low_open, high_open)


def meet_boxes(a: Box, b: Box) -> Box | None:
    """None if it is empty. It is `a` itself if `b` adds nothing, which keeps later meets quick."""
    if a is b:
        return a
    changes = {}
    for s, axis in b.items():
        old = a.get(s, UNIVERSE)
        if old is not axis and (new := old.meet(axis)) is not old:
            if new is EMPTY:
                return None
            changes[s] = new
    return {**a, **changes} if changes else a


def join_boxes(a: Box, b: Box) -> Box:
    return a if a is b else {s: axis.join(b[s]) for s, axis in a.items() if s in b}
