"""The points at which a program's comparisons change. A reading at one has two different sides."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from arrows.primitives.logic import EQ, LE, LT
from arrows.staging import Operation, Slot
from drbayes.sampler.narrowing.constraints import constraint_of
from drbayes.sampler.narrowing.rewriting import Builder
from sets.values import Scalar

_SAME = 1e-13
"""Points so near are one, but for the rounding of running backwards."""


class Boundaries:
    """`slots` are the program's. Their comparisons are not read until a reading asks."""

    def __init__(self, builder: Builder, slots: Sequence[Slot]) -> None:
        self._builder = builder
        self._unread: list[Scalar] = []
        self._points: dict[Scalar, set[float]] = defaultdict(set)
        self.add(slots)

    def add(self, tests: Iterable[Scalar]) -> None:
        self._unread += (x for x in tests if isinstance(x, Operation) and x.op in (LT, LE))

    def include(self, value: Scalar, point: Scalar) -> bool:
        """Whether some comparison changes where `value` is the constant `point`."""
        if isinstance(point, Slot) or not (self._unread or self._points):
            return False
        while self._unread:
            test = constraint_of(self._builder, self._unread.pop())
            self._points[test.value].update((test.lo, test.hi))
        asked = constraint_of(self._builder, self._builder.apply(EQ, value, point))
        points = self._points.get(asked.value, ())
        return any(math.isclose(x, asked.lo, rel_tol=_SAME, abs_tol=_SAME**2) for x in points)
