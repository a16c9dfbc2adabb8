"""Definition 12: the bounded lattice of rectangles, as disjoint unions of sets of one sort each."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Self, TypeAlias

Measure: TypeAlias = Fraction | float
"""Exact, or else infinite."""


class Rect(ABC):
    """A rectangular set. Each set has one representation, so `==` compares sets."""

    __slots__ = ()

    @property
    @abstractmethod
    def parts(self) -> tuple[Part, ...]:
        """The disjoint pieces, one for each sort. `UNIVERSE` has too many to list."""

    @abstractmethod
    def __contains__(self, value: object, /) -> bool: ...

    @abstractmethod
    def measure(self) -> Measure:
        """The volume along the real axes. A set of booleans or symbols is a factor of 1."""

    @property
    def is_empty(self) -> bool:
        return self is EMPTY

    def part(self, sort: Hashable) -> Part | None:
        return next((part for part in self.parts if part.sort == sort), None)

    def meet(self, other: Rect, /) -> Rect:
        if self is other or other is UNIVERSE:
            return self
        if self is UNIVERSE:
            return other
        if isinstance(self, Part) and isinstance(other, Part):
            return self._meet(other) if self.sort == other.sort else EMPTY
        return join_all([a.meet(b) for a in self.parts for b in other.parts])

    def join(self, other: Rect, /) -> Rect:
        if self is other or other is EMPTY or self is UNIVERSE:
            return self
        if self is EMPTY or other is UNIVERSE:
            return other
        by_sort = {part.sort: part for part in self.parts}
        for part in other.parts:
            by_sort[part.sort] = by_sort[part.sort]._join(part) if part.sort in by_sort else part
        parts = tuple(by_sort.values())
        return parts[0] if len(parts) == 1 else Union(parts)

    def __le__(self, other: Rect, /) -> bool:
        return self.meet(other) == self


class Part(Rect):
    """A rectangle that is not empty, and whose values are all of one sort."""

    __slots__ = ()

    @property
    def parts(self) -> tuple[Part, ...]:
        return (self,)

    @property
    def sort(self) -> Hashable:
        """Parts of different sorts are disjoint."""
        return type(self)

    @abstractmethod
    def _meet(self, other: Self, /) -> Rect: ...

    @abstractmethod
    def _join(self, other: Self, /) -> Part: ...


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Union(Rect):
    """A disjoint union (section 7) of two or more parts, or of none."""

    members: tuple[Part, ...]

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.members

    def __contains__(self, value: object, /) -> bool:
        return any(value in part for part in self.members)

    def measure(self) -> Measure:
        return sum((part.measure() for part in self.members), Fraction(0))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Union) and set(self.members) == set(other.members)

    def __hash__(self) -> int:
        return hash(frozenset(self.members))

    def __reduce__(self) -> str | tuple[type[Union], tuple[tuple[Part, ...]]]:
        return (Union, (self.members,)) if self.members else "EMPTY"

    def __repr__(self) -> str:
        return f"join_all({list(self.members)!r})" if self.members else "EMPTY"

    def __str__(self) -> str:
        return f"({' ∪ '.join(map(str, self.members))})" if self.members else "∅"


class Universe(Rect):
    """Every value."""

    __slots__ = ()

    @property
    def parts(self) -> tuple[Part, ...]:
        raise TypeError("the universe has a part of every sort")

    def __contains__(self, value: object, /) -> bool:
        return True

    def measure(self) -> Measure:
        return math.inf

    def __reduce__(self) -> str:
        return "UNIVERSE"

    def __repr__(self) -> str:
        return "UNIVERSE"

    def __str__(self) -> str:
        return "anything"


EMPTY: Rect = Union(())
UNIVERSE: Rect = Universe()


def join_all(rectangles: Iterable[Rect]) -> Rect:
    """The least rectangle that covers them all."""
    return reduce(Rect.join, rectangles, EMPTY)
