"""A test of a flag or of a tally, as a test of what set it.

After `if ruined and not when: when = year`, the test `when > 0` is one boolean for each year. So is
`lost > 0` after `lost += max(0, excess)`. Then the number is no part of a constraint's state.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable

from arrows.numeric import Numeric
from arrows.primitives.arithmetic import ADD, MAX
from arrows.primitives.logic import AND, OR, SELECT
from arrows.staging.ranges import Ranges
from arrows.staging.slots import Draw, Operation, Slot
from sets.values import Scalar

_MOST_MERGES = 8
"""Of unrelated flags, one after another. A shuffled deck has many, and is cheaper as numbers."""
_ANSWERS_PER_SLOT = 8
"""A flag that is compared with each of its values, as an index is, would take their square."""


class Flags:
    """A flag only selects among constants. A tally adds and selects numbers that are at least 0."""

    def __init__(self, apply: Callable[..., Scalar]) -> None:
        self._apply, self._ranges = apply, Ranges()
        self._flags: dict[Scalar, int] = {}
        """With the merges that lead to each."""
        self._sorted: set[Slot] = set()
        self._tallies: set[Scalar] = set()
        self._answers: dict[Hashable, dict[Scalar, Scalar]] = defaultdict(dict)
        self._spent = 0

    def _survey(self, root: Slot) -> None:
        """Sorts the selections and sums that lead to it, each once, whichever graph made them."""
        pending = [root] if self._is_new(root) else []
        while pending:
            if missing := [
                x for x in pending[-1].args[-2:] if isinstance(x, Slot) and self._is_new(x)
            ]:
                pending += missing
            elif self._is_new(slot := pending.pop()):
                assert isinstance(slot, Operation)
                self._sort(slot)

    def _is_new(self, x: Slot) -> bool:
        return (
            isinstance(x, Operation) and (x.op is SELECT or x.op is ADD) and x not in self._sorted
        )

    def _sort(self, slot: Operation) -> None:
        self._sorted.add(slot)
        parts = slot.args[-2:]
        if slot.op is SELECT and all(x in self._flags or not isinstance(x, Slot) for x in parts):
            a, b = parts
            is_merge = (
                isinstance(a, Slot) and isinstance(b, Slot) and a not in b.args and b not in a.args
            )
            merges = max(self._flags.get(x, 0) for x in parts) + is_merge
            if merges <= _MOST_MERGES:
                self._flags[slot] = merges
        if not slot.shape and all(map(self._is_never_negative, parts)):
            self._tallies.add(slot)

    def _is_never_negative(self, x: Scalar) -> bool:
        if not isinstance(x, Slot):
            return bool(x >= 0)  # type: ignore[operator]
        if isinstance(x, Draw) and x.kind == "int":
            return bool(self._ranges.of(x).lo >= 0)
        is_clamped = isinstance(x, Operation) and x.op is MAX and 0 in x.args
        return x.kind == "bool" or is_clamped or x in self._tallies

    def decided(self, op: Numeric, args: tuple[Scalar, ...]) -> Scalar | None:
        """A comparison of a slot with a constant, if that is a flag, or a tally against 0."""
        position = int(isinstance(args[1], Slot))
        root, known = args[position], args[1 - position]
        assert isinstance(root, Slot)
        self._survey(root)

        def compared(x: Scalar) -> Scalar:
            return self._apply(op, known, x) if position else self._apply(op, x, known)

        chain: Collection[Scalar] = self._flags
        if root not in chain:
            chain = self._tallies
            is_near_zero = known == 0 or (known == 1 and root.kind == "int")
            if not (root in chain and is_near_zero and compared(0) != compared(1) == compared(2)):
                return None
        answers = self._answers[op, position, known]
        if root not in answers and self._spent > _ANSWERS_PER_SLOT * len(chain):
            return None
        pending: list[Scalar] = [root] if root not in answers else []
        while pending:
            slot = pending[-1]
            assert isinstance(slot, Operation)
            parts = slot.args[-2:]
            if missing := [x for x in parts if x in chain and x not in answers]:
                pending += missing
                continue
            a, b = (answers[x] if x in chain else compared(x) for x in parts)
            if slot.op is SELECT:
                answers[slot] = self._apply(SELECT, slot.args[0], a, b)
            else:
                answers[slot] = self._apply(AND if compared(0) else OR, a, b)
            self._spent += 1
            pending.pop()
        return answers[root]
