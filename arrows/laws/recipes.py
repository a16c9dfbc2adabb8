"""Computations as data. `recipe(arrow)` builds one in any arrow, and its repr can be pasted."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol, TypeVar

from arrows.primitive import Algebra, Primitive
from arrows.primitives.plumbing import ID
from arrows.protocol import Arrow, RandomArrow

C = TypeVar("C")


class Buildable(Protocol):
    """Anything with a meaning under every arrow: a recipe, or a program's `Meaning`."""

    def __call__(self, arrow: Arrow[C], /) -> C: ...


class Recipe(ABC):
    @abstractmethod
    def combine(self, arrow: Arrow[C], build: Callable[[Recipe], C]) -> C:
        """Apply the outermost combinator, in `arrow`, to what `build` makes of the operands."""

    def __call__(self, arrow: Arrow[C], /) -> C:
        return self.combine(arrow, lambda operand: operand(arrow))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, vars(self).values()))})"


@dataclass(frozen=True, repr=False)
class Arr(Recipe):
    f: Primitive[Any, Any]

    def combine(self, arrow: Arrow[C], build: Callable[[Recipe], C]) -> C:
        return arrow.arr(self.f)


@dataclass(frozen=True, repr=False)
class Compose(Recipe):
    first: Recipe
    second: Recipe

    def combine(self, arrow: Arrow[C], build: Callable[[Recipe], C]) -> C:
        return arrow.compose(build(self.first), build(self.second))


@dataclass(frozen=True, repr=False)
class Both(Recipe):
    left: Recipe
    right: Recipe

    def combine(self, arrow: Arrow[C], build: Callable[[Recipe], C]) -> C:
        return arrow.pair(build(self.left), build(self.right))


@dataclass(frozen=True, repr=False)
class Ifte(Recipe):
    test: Recipe
    then: Recipe
    otherwise: Recipe

    def combine(self, arrow: Arrow[C], build: Callable[[Recipe], C]) -> C:
        return arrow.ifte(build(self.test), build(self.then), build(self.otherwise))


@dataclass(frozen=True, repr=False)
class Lazy(Recipe):
    body: Recipe

    def combine(self, arrow: Arrow[C], build: Callable[[Recipe], C]) -> C:
        return arrow.lazy(lambda: build(self.body))


@dataclass(frozen=True, repr=False)
class Draw(Recipe):
    def combine(self, arrow: Arrow[C], build: Callable[[Recipe], C]) -> C:
        if not isinstance(arrow, RandomArrow):
            raise TypeError(f"{type(arrow).__name__} has no `random`")
        draw: C = arrow.random()
        return draw


@dataclass(frozen=True, repr=False)
class While(Recipe):
    """loop := ifte test (lazy (body >>> loop)) (arr id). It need not end."""

    test: Recipe
    body: Recipe

    def combine(self, arrow: Arrow[C], build: Callable[[Recipe], C]) -> C:
        again = arrow.lazy(lambda: arrow.compose(build(self.body), loop))
        loop: C = arrow.ifte(build(self.test), again, arrow.arr(ID))
        return loop


@dataclass(frozen=True, repr=False)
class Forbidden(Recipe):
    """Stands for a recursive call that would never end: to build it is an error."""

    def combine(self, arrow: Arrow[C], build: Callable[[Recipe], C]) -> NoReturn:
        raise AssertionError("the thunk of a branch that is never taken was called")


@dataclass(frozen=True, repr=False)
class Composed(Primitive[Any, Any]):
    """One primitive that does `first` and then `second`."""

    first: Primitive[Any, Any]
    second: Primitive[Any, Any]

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", f"({self.first.name} >>> {self.second.name})")

    def evaluate(self, algebra: Algebra, x: Any, /) -> Any:
        return self.second.evaluate(algebra, self.first.evaluate(algebra, x))

    def __repr__(self) -> str:
        return f"Composed({self.first!r}, {self.second!r})"


@dataclass(frozen=True, repr=False)
class Paired(Primitive[Any, Any]):
    """One primitive that returns the results of two."""

    left: Primitive[Any, Any]
    right: Primitive[Any, Any]

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", f"({self.left.name} &&& {self.right.name})")

    def evaluate(self, algebra: Algebra, x: Any, /) -> Any:
        return self.left.evaluate(algebra, x), self.right.evaluate(algebra, x)

    def __repr__(self) -> str:
        return f"Paired({self.left!r}, {self.right!r})"
