"""The function arrow (13). It has no ⊥: a primitive that fails raises `Failure`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from arrows.depth import recursive
from arrows.primitive import PLAIN_VALUES, Primitive

Function: TypeAlias = Callable[[Any], Any]


class FunctionArrow:
    def arr(self, f: Primitive[Any, Any], /) -> Function:
        return lambda a: f.evaluate(PLAIN_VALUES, a)

    def compose(self, f1: Function, f2: Function, /) -> Function:
        return recursive(lambda a: f2(f1(a)))

    def pair(self, f1: Function, f2: Function, /) -> Function:
        return recursive(lambda a: (f1(a), f2(a)))

    def ifte(self, f1: Function, f2: Function, f3: Function, /) -> Function:
        return lambda a: f2(a) if f1(a) else f3(a)

    def lazy(self, f: Callable[[], Function], /) -> Function:
        return recursive(lambda a: f()(a))


FUNCTION = FunctionArrow()
