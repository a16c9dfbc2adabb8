"""Definition 1: what it takes to be an arrow."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol, TypeVar, runtime_checkable

from arrows.primitive import Primitive

C = TypeVar("C")


class Arrow(Protocol[C]):
    """Five combinators on computations of type `C`."""

    def arr(self, f: Primitive[Any, Any], /) -> C: ...

    def compose(self, first: C, second: C, /) -> C: ...

    def pair(self, left: C, right: C, /) -> C: ...

    def ifte(self, test: C, then: C, otherwise: C, /) -> C: ...

    def lazy(self, thunk: Callable[[], C], /) -> C: ...


@runtime_checkable
class RandomArrow(Arrow[C], Protocol[C]):
    """An arrow that also gives `random` a meaning (30)."""

    def random(self) -> C: ...
