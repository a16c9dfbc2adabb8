"""Which values may be exactly zero with a positive probability. As slopes, they cannot divide."""

from __future__ import annotations

from enum import IntEnum

from arrows.array_ops import Reduce, Stack, Take, TakeAt
from arrows.primitives.arithmetic import ABS, DIV, MAX, MIN, MUL, NEG, SQUARE
from arrows.primitives.logic import SELECT
from arrows.staging import ArrayOperation, Data, Draw, Operation, Slot, in_order
from drbayes.sampler.narrowing.source import Normal
from sets.values import Scalar


class _Law(IntEnum):
    DIFFUSE = 0
    HAS_ATOMS = 1
    MAY_BE_ZERO = 2


class Atoms:
    def __init__(self) -> None:
        self._laws: dict[Slot, _Law] = {}
        self._seen: set[Slot] = set()

    def may_be_zero(self, x: Scalar) -> bool:
        for slot in in_order([x], self._seen):
            self._laws[slot] = self._derived(slot)
        return self._law(x) is _Law.MAY_BE_ZERO

    def _law(self, x: Scalar) -> _Law:
        if isinstance(x, Slot):
            return self._laws[x]
        return _Law.HAS_ATOMS if x else _Law.MAY_BE_ZERO

    def _derived(self, slot: Slot) -> _Law:
        if isinstance(slot, Data):
            return _Law.HAS_ATOMS if slot.array.all() else _Law.MAY_BE_ZERO
        if not isinstance(slot, Operation | ArrayOperation):
            # Any other input was computed earlier, and may be anything.
            is_diffuse = isinstance(slot, Draw | Normal) and slot.kind == "real"
            return _Law.DIFFUSE if is_diffuse else _Law.MAY_BE_ZERO
        op, laws = slot.op, list(map(self._law, slot.args))
        op = op.op if isinstance(op, Reduce) else op
        if isinstance(op, Take | TakeAt):
            return laws[0]
        if isinstance(op, Stack) or op in (MIN, MAX, SELECT):
            return max(laws[op is SELECT :])
        if op in (MUL, DIV, NEG, ABS, SQUARE):
            return _Law.MAY_BE_ZERO if _Law.MAY_BE_ZERO in laws else min(laws)
        is_smooth = slot.kind == "real" and not (isinstance(slot, Operation) and slot.op.jumps)
        return _Law.DIFFUSE if is_smooth and _Law.DIFFUSE in laws else _Law.MAY_BE_ZERO
