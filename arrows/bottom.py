"""Fig. 3: the bottom arrow. A computation is a function that may return ⊥.

The first ⊥ in Python's order of evaluation is the one returned, with its cause and its site.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from arrows.depth import recursive
from arrows.failure import NOT_A_TEST, Bottom
from arrows.primitive import Primitive
from sets.values import Value

Partial: TypeAlias = Callable[[Any], Value | Bottom]
"""X ⇝⊥ Y ::= X → Y ∪ {⊥}"""


class BottomArrow:
    def arr(self, f: Primitive[Any, Any], /) -> Partial:
        return f.__call__

    def compose(self, f1: Partial, f2: Partial, /) -> Partial:
        @recursive
        def composed(a: Value) -> Value | Bottom:
            b = f1(a)
            return b if isinstance(b, Bottom) else f2(b)

        return composed

    def pair(self, f1: Partial, f2: Partial, /) -> Partial:
        @recursive
        def paired(a: Value) -> Value | Bottom:
            b1 = f1(a)
            if isinstance(b1, Bottom):
                return b1
            b2 = f2(a)
            return b2 if isinstance(b2, Bottom) else (b1, b2)

        return paired

    def ifte(self, f1: Partial, f2: Partial, f3: Partial, /) -> Partial:
        def chosen(a: Value) -> Value | Bottom:
            match f1(a):
                case True:
                    return f2(a)
                case False:
                    return f3(a)
                case other:
                    return other if isinstance(other, Bottom) else NOT_A_TEST

        return chosen

    def lazy(self, f: Callable[[], Partial], /) -> Partial:
        return recursive(lambda a: f()(a))


BOTTOM_ARROW = BottomArrow()
