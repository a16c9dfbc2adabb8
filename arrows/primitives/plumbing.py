"""The primitives that Fig. 2 itself needs: id, fst, snd and const."""

from __future__ import annotations

from typing import Any, TypeVar

from arrows.failure import Bottom, Failure
from arrows.primitive import Algebra, Primitive

X = TypeVar("X")
Y = TypeVar("Y")


class Identity(Primitive[X, X]):
    name = "id"

    def evaluate(self, algebra: Algebra, x: X, /) -> X:
        return x


class Projection(Primitive[Any, Any]):
    """One side of a pair."""

    def __init__(self, name: str, side: int) -> None:
        self.name, self.side = name, side

    def evaluate(self, algebra: Algebra, x: Any, /) -> Any:
        if not isinstance(x, tuple) or len(x) != 2:
            raise Failure(Bottom("bug", f"type error: {self.name} takes a pair"))
        return x[self.side]


class Constant(Primitive[Any, Y]):
    def __init__(self, value: Y) -> None:
        self.value, self.name = value, "const"

    def evaluate(self, algebra: Algebra, x: Any, /) -> Y:
        return self.value

    def __repr__(self) -> str:
        return f"Constant({self.value!r})"


ID: Identity[Any] = Identity()
FST = Projection("fst", 0)
SND = Projection("snd", 1)
