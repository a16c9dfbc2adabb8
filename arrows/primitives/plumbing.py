"""The primitives that Fig. 2 itself needs: id, fst, snd and const, with their lifts (Fig. 7c)."""

from __future__ import annotations

from functools import cached_property
from typing import Any, TypeVar

from arrows.failure import Bottom, Failure
from arrows.primitive import Algebra, Primitive
from sets.rectangles import EMPTY, UNIVERSE, Rect, product, project, rectangle

Y = TypeVar("Y")


class Identity(Primitive[Any, Any]):
    name = "id"

    def evaluate(self, algebra: Algebra, x: Any, /) -> Any:
        return x

    def image(self, a: Rect, /) -> Rect:
        return a

    def preimage(self, a: Rect, b: Rect, /) -> Rect:
        return a.meet(b)


class Projection(Primitive[tuple[Any, Any], Any]):
    """One side of a pair."""

    side: int

    def evaluate(self, algebra: Algebra, x: Any, /) -> Any:
        if not isinstance(x, tuple) or len(x) != 2:
            raise Failure(Bottom("bug", f"type error: {self.name} takes a pair"))
        return x[self.side]

    def image(self, a: Rect, /) -> Rect:
        return project(self.side, a)

    def preimage(self, a: Rect, b: Rect, /) -> Rect:
        return a.meet(product(UNIVERSE, b) if self.side else product(b, UNIVERSE))


class First(Projection):
    name, side = "fst", 0


class Second(Projection):
    name, side = "snd", 1


class Constant(Primitive[Any, Y]):
    def __init__(self, value: Y) -> None:
        self.value, self.name = value, "const"

    def evaluate(self, algebra: Algebra, x: Any, /) -> Y:
        return self.value

    @cached_property
    def _singleton(self) -> Rect:
        return rectangle(self.value)

    def image(self, a: Rect, /) -> Rect:
        return EMPTY if a.is_empty else self._singleton

    def preimage(self, a: Rect, b: Rect, /) -> Rect:
        return EMPTY if b.meet(self._singleton).is_empty else a

    def __repr__(self) -> str:
        return f"Constant({self.value!r})"


ID = Identity()
FST = First()
SND = Second()
