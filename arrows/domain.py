"""What the abstract arrows of Fig. 7 need from a kind of abstract set."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

from arrows.primitive import Primitive
from sets.protocol import Lattice
from sets.rectangles import Rect, product

S = TypeVar("S", bound=Lattice)


class Domain(Protocol[S]):
    """Abstract sets of type `S`. Every method may err, but only on the side of a larger set."""

    def cover(self, rectangle: Rect, /) -> S: ...

    def pieces(self, a: S, /) -> Sequence[Rect]:
        """Rectangles whose union covers `a`. They may overlap."""

    def product(self, a1: S, a2: S, /) -> S:
        """The pairs. Both sets come of one input, so a relational domain may share their names."""

    def image(self, f: Primitive[Any, Any], a: S, /) -> S: ...

    def preimage(self, f: Primitive[Any, Any], a: S, b: S, /) -> S: ...


class Rectangles:
    """The paper's domain (Def. 12)."""

    def cover(self, rectangle: Rect, /) -> Rect:
        return rectangle

    def pieces(self, a: Rect, /) -> Sequence[Rect]:
        return [] if a.is_empty else [a]

    def product(self, a1: Rect, a2: Rect, /) -> Rect:
        return product(a1, a2)

    def image(self, f: Primitive[Any, Any], a: Rect, /) -> Rect:
        return f.image(a)

    def preimage(self, f: Primitive[Any, Any], a: Rect, b: Rect, /) -> Rect:
        return f.preimage(a, b)


RECTANGLES = Rectangles()
