"""`>>` and `&` for the computations of any arrow, with their input and output types checked.

>>> from arrows.bottom import BOTTOM_ARROW
>>> from arrows.primitives.arithmetic import MAX
>>> from arrows.primitives.plumbing import ID, Constant
>>> a = Typed(BOTTOM_ARROW)
>>> f = (a.arr(Constant(0.5)) & a.arr(ID)) >> a.arr(MAX)  # (14)
>>> f.raw(0.25), f.raw(0.75)
(0.5, 0.75)

Python's `>>` binds tighter than its `&`, so put a pair in brackets.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, overload

from typing_extensions import TypeVar

from arrows.primitive import Primitive
from arrows.primitives.plumbing import First, Identity, Second
from arrows.protocol import Arrow, RandomArrow

C = TypeVar("C")
Takes = TypeVar("Takes", contravariant=True)
Gives = TypeVar("Gives", covariant=True)
# Where nothing around `arr(FST)` says what its sides are, they may be anything.
X = TypeVar("X", default=Any)
Y = TypeVar("Y", default=Any)


@dataclass(frozen=True)
class Computation(Generic[C, Takes, Gives]):
    """x ⇝ y. `raw` is the arrow's own computation."""

    arrow: Arrow[C]
    raw: C

    def __rshift__(self, second: Computation[C, Gives, Y]) -> Computation[C, Takes, Y]:
        return Computation(self.arrow, self.arrow.compose(self.raw, _raw(self.arrow, second)))

    def __and__(self, right: Computation[C, Takes, Y]) -> Computation[C, Takes, tuple[Gives, Y]]:
        return Computation(self.arrow, self.arrow.pair(self.raw, _raw(self.arrow, right)))


def _raw(arrow: Arrow[C], computation: Computation[C, X, Y]) -> C:
    """Two arrows may share a type of computation, so mypy cannot always tell them apart."""
    if computation.arrow is not arrow:
        ours, theirs = type(arrow).__name__, type(computation.arrow).__name__
        raise TypeError(f"a {ours} cannot use a computation of another arrow, a {theirs}")
    return computation.raw


@dataclass(frozen=True)
class Typed(Generic[C]):
    """The other combinators of Def. 1, and `random` (30), with the paper's types."""

    arrow: Arrow[C]

    # A constant has one type, so the polymorphic primitives get theirs here.
    @overload
    def arr(self, f: Identity) -> Computation[C, X, X]: ...
    @overload
    def arr(self, f: First) -> Computation[C, tuple[X, Any], X]: ...  # type: ignore[overload-overlap]
    @overload
    def arr(self, f: Second) -> Computation[C, tuple[Any, Y], Y]: ...  # type: ignore[overload-overlap]
    @overload
    def arr(self, f: Primitive[X, Y]) -> Computation[C, X, Y]: ...
    def arr(self, f: Primitive[Any, Any]) -> Computation[C, Any, Any]:
        return Computation(self.arrow, self.arrow.arr(f))

    def ifte(
        self,
        test: Computation[C, X, bool],
        then: Computation[C, X, Y],
        otherwise: Computation[C, X, Y],
    ) -> Computation[C, X, Y]:
        a = self.arrow
        return Computation(a, a.ifte(_raw(a, test), _raw(a, then), _raw(a, otherwise)))

    def lazy(self, thunk: Callable[[], Computation[C, X, Y]]) -> Computation[C, X, Y]:
        return Computation(self.arrow, self.arrow.lazy(lambda: _raw(self.arrow, thunk())))

    def random(self) -> Computation[C, Any, float]:
        if not isinstance(self.arrow, RandomArrow):
            raise TypeError(f"{type(self.arrow).__name__} has no `random`: use a starred arrow")
        return Computation(self.arrow, self.arrow.random())
