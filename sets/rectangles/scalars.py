"""Rectangles with one axis: intervals of numbers, and finite sets of booleans and symbols."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from sets.rectangles.lattice import EMPTY, Measure, Part, Rect
from sets.values import Symbol

End: TypeAlias = int | float | Fraction
Atom: TypeAlias = bool | Symbol


@dataclass(frozen=True, slots=True, repr=False)
class Reals(Part):
    """An interval of the extended real line or, if `whole`, the integers in one.

    Ends are exact: rounding, always outward, is the business of the primitives. 2 and 2.0 are the
    same point, and a boolean is not a number. Build one with `interval` or `reals`.
    """

    low: End
    high: End
    low_open: bool
    high_open: bool
    whole: bool

    def __contains__(self, value: object, /) -> bool:
        if isinstance(value, bool) or not isinstance(value, int | float | Fraction):
            return False
        above = self.low < value if self.low_open else self.low <= value
        below = value < self.high if self.high_open else value <= self.high
        return above and below and (not self.whole or value == math.floor(value))

    def measure(self) -> Measure:
        if self.whole or self.low == self.high:
            return Fraction(0)
        if _is_infinite(self.low) or _is_infinite(self.high):
            return math.inf
        return Fraction(self.high) - Fraction(self.low)

    def _meet(self, other: Reals, /) -> Rect:
        low, low_open = max((self.low, self.low_open), (other.low, other.low_open))
        high, closed = min((self.high, not self.high_open), (other.high, not other.high_open))
        met = reals(low, high, low_open, not closed, self.whole or other.whole)
        return self if met == self else met

    def _join(self, other: Reals, /) -> Part:
        low, low_open = min((self.low, self.low_open), (other.low, other.low_open))
        high, closed = max((self.high, not self.high_open), (other.high, not other.high_open))
        return Reals(low, high, low_open, not closed, self.whole and other.whole)

    def __repr__(self) -> str:
        flags = {
            "low_open": self.low_open,
            "high_open": self.high_open,
            "whole": self.whole and self.low != self.high,
        }
        options = "".join(f", {name}=True" for name, is_set in flags.items() if is_set)
        return f"interval({self.low!r}, {self.high!r}{options})"

    def __str__(self) -> str:
        if self.low == self.high:
            return f"{{{self.low}}}"
        if self.whole:
            return f"{{{self.low}, ..., {self.high}}}"
        return f"{'[('[self.low_open]}{self.low}, {self.high}{'])'[self.high_open]}"


def _is_infinite(end: End) -> bool:
    return abs(end) == math.inf  # `math.isinf` overflows on a huge integer.


def reals(
    low: End, high: End, low_open: bool = False, high_open: bool = False, whole: bool = False
) -> Rect:
    """The numbers between two ends, in normal form. It is empty if the ends cross."""
    if whole or (low == high and not _is_infinite(low) and low == math.floor(low)):
        whole = True
        if not _is_infinite(low):
            low = math.floor(low) + 1 if low_open else math.ceil(low)
        if not _is_infinite(high):
            high = math.ceil(high) - 1 if high_open else math.floor(high)
        low_open, high_open = _is_infinite(low), _is_infinite(high)
    if low > high or (low == high and (low_open or high_open)):
        return EMPTY
    return Reals(low, high, low_open, high_open, whole)


def interval(
    low: End, high: End, *, low_open: bool = False, high_open: bool = False, whole: bool = False
) -> Rect:
    """The numbers from `low` to `high`, both included unless said to be open.

    >>> print(interval(0, 1, high_open=True), interval(0.5, 6, whole=True))
    [0, 1) {1, ..., 6}
    """
    low, high = _end(low), _end(high)
    if low > high:
        raise ValueError(f"an interval's low end comes first, but {low} > {high}")
    return reals(low, high, low_open, high_open, whole)


def _end(number: object) -> End:
    if isinstance(number, numbers.Integral):
        return int(number)
    if isinstance(number, Fraction):
        return number
    if not isinstance(number, numbers.Real):
        raise TypeError(f"an interval's ends are numbers, not {number!r}")
    if math.isnan(number):
        raise ValueError("NaN is in no interval")
    return float(number)


@dataclass(frozen=True, slots=True, repr=False)
class Atoms(Part):
    """A finite set of booleans and symbols, so that Rect Bool is Set Bool. See `atoms`."""

    members: frozenset[Atom]

    def __contains__(self, value: object, /) -> bool:
        return isinstance(value, bool | str | None) and value in self.members

    def measure(self) -> Measure:
        return Fraction(1)

    def _meet(self, other: Atoms, /) -> Rect:
        return self if self.members <= other.members else atoms(*self.members & other.members)

    def _join(self, other: Atoms, /) -> Part:
        return Atoms(self.members | other.members)

    def in_order(self) -> list[Atom]:
        return sorted(self.members, key=repr)

    def __repr__(self) -> str:
        return f"atoms({', '.join(map(repr, self.in_order()))})"

    def __str__(self) -> str:
        return f"{{{', '.join(map(repr, self.in_order()))}}}"


def atoms(*members: Atom) -> Rect:
    """The set of these booleans and symbols (strings and None)."""
    for member in members:
        if not isinstance(member, bool | str | None):
            raise TypeError(f"{member!r} is neither a boolean nor a symbol; use `interval`")
    return Atoms(frozenset(members)) if members else EMPTY


REALS = reals(-math.inf, math.inf)
INTEGERS = reals(-math.inf, math.inf, whole=True)
UNIT_INTERVAL = reals(0, 1)
TRUE, FALSE, BOOLEANS = atoms(True), atoms(False), atoms(True, False)
