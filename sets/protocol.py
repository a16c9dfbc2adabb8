"""What rectangles, exact sets and any new abstract domain have in common."""

from __future__ import annotations

from typing import Protocol, Self, SupportsFloat


class Undecided(Exception):
    """A question about an exact set has no answer that can be trusted."""


class Lattice(Protocol):
    """Sets of values, ordered by ⊆ (Def. 12)."""

    @property
    def is_empty(self) -> bool: ...

    def meet(self, other: Self, /) -> Self:
        """The intersection."""

    def join(self, other: Self, /) -> Self:
        """A set that covers the union. For exact sets it is the union."""

    def __le__(self, other: Self, /) -> bool: ...

    def __contains__(self, value: object, /) -> bool: ...


class Measurable(Lattice, Protocol):
    def measure(self) -> SupportsFloat:
        """The volume along the real axes. Of a set of random sources, its probability."""
