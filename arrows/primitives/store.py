"""The primitives that read a store: π j (30) and agrees (31)."""

from __future__ import annotations

from typing import Any

from arrows.failure import NOT_A_TEST, Bottom, Failure
from arrows.primitive import Algebra, Primitive
from sets.indexes import Index
from sets.rectangles import BOOLEANS, EMPTY, REALS, UNIVERSE, Rect, Trees, join_all
from sets.values import Scalar, Unknown

OFF_TRACE = Bottom("off trace", "the run leaves its branch trace")
_LABELS = REALS.join(BOOLEANS)


class Label(Primitive[Any, Any]):
    """π j: a tree's label at j. It is ⊥ where a trace allows neither branch."""

    name = "label"

    def __init__(self, j: Index) -> None:
        self.j = j

    def evaluate(self, algebra: Algebra, x: Any, /) -> Any:
        label = x[self.j]
        if label is None:
            raise Failure(OFF_TRACE)
        return label

    def image(self, a: Rect, /) -> Rect:
        if a is UNIVERSE:
            return _LABELS
        return join_all(part[self.j] for part in a.parts if isinstance(part, Trees)).meet(_LABELS)

    def preimage(self, a: Rect, b: Rect, /) -> Rect:
        labels = b.meet(_LABELS)
        if a is UNIVERSE:
            return EMPTY if labels.is_empty else a
        return join_all(p.narrowed(self.j, labels) for p in a.parts if isinstance(p, Trees))

    def __repr__(self) -> str:
        return f"Label({self.j!r})"


class Agrees(Primitive[tuple[Scalar, Scalar], bool]):
    """A test's result, provided that the trace's label is the same."""

    name = "agrees"

    def evaluate(self, algebra: Algebra, x: tuple[Scalar, Scalar], /) -> bool:
        test, label = x
        if not (test.kind == "bool" if isinstance(test, Unknown) else isinstance(test, bool)):
            raise Failure(NOT_A_TEST)
        taken = algebra.decide(test)
        if taken != algebra.decide(label):
            raise Failure(OFF_TRACE)
        return taken


AGREES = Agrees()
