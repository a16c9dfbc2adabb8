"""Building one graph from another, by substitution."""

from __future__ import annotations

import math
import operator
from collections import deque
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from functools import partial, reduce
from typing import TypeAlias

import numpy as np

from arrows.array_ops import Reduce, Shape, Stack, Take, TakeAt
from arrows.failure import Failure
from arrows.numeric import Numeric
from arrows.primitives.arithmetic import ADD, DIV, MUL, NEG, SUB
from arrows.primitives.logic import AND, EQ, LE, LT, NE, NOT, OR
from arrows.staging import ArrayOperation, Data, Draw, Input, Operation, Slot, shape_of
from arrows.staging.shaped import ShapedGraph
from sets.values import Scalar, Unknown, kind_of

_LONGEST_CHAIN = 4
"""More terms than this are stacked and reduced, so that like terms can run as one array."""

StandIn: TypeAlias = Callable[[Slot], Scalar | None]
"""Gives what replaces a slot, or None."""


class Builder(ShapedGraph):
    """A graph that also folds what is exact only on finite numbers, and that never fails."""

    def __init__(self) -> None:
        super().__init__()
        self._origins: dict[Draw, Draw] = {}

    def origin(self, draw: Draw) -> Draw:
        """The program's own draw, of which this one may be a copy with other parameters."""
        return self._origins.get(draw, draw)

    def apply(self, op: Numeric, /, *args: Scalar) -> Scalar:
        if op is MUL and 0 in args:
            return 0
        if op is SUB and is_zero(args[0]) and isinstance(args[1], Slot):
            return self.apply(NEG, args[1])
        if op is DIV and is_zero(args[0]) and isinstance(args[1], Slot):
            return 0
        try:
            return super().apply(op, *args)
        except Failure:  # a check on the tape keeps the runs away from here, or reports the bug
            found = op.batch(*(np.float64(as_float(arg)) for arg in args))
            return bool(found) if op.kind(*map(kind_of, args)) == "bool" else float(found)

    def rebuilt(self, slot: Slot, args: Sequence[Scalar]) -> Scalar:
        """`slot`'s operation on other arguments. An item-by-item one may lose axes."""
        if all(map(operator.is_, args, slot.args)):
            return slot
        if isinstance(slot, Operation):
            return self.apply(slot.op, *args)
        if isinstance(slot, Draw):
            copy = Draw(slot.op, tuple(args), slot.kind, slot.guard, slot.site, slot.shape)
            self._origins[copy] = self.origin(slot)
            return copy
        assert isinstance(slot, ArrayOperation)
        whole = [self.broadcast(x, shape_of(old)) for x, old in zip(args, slot.args, strict=True)]
        if isinstance(slot.op, TakeAt) and not isinstance(args[1], Slot):
            position = np.clip(int(as_float(args[1])), 0, math.prod(shape_of(whole[0])) - 1)
            return ArrayOperation(Take(np.asarray(position)), (whole[0],), slot.kind, ())
        return ArrayOperation(slot.op, tuple(whole), slot.kind, slot.shape)

    def broadcast(self, x: Scalar, shape: Shape) -> Scalar:
        if shape_of(x) == shape:
            return x
        op, dtype = (OR, bool) if kind_of(x) == "bool" else (ADD, np.int64)
        return Operation(op, (x, Data(np.zeros(shape, dtype))), kind_of(x), shape)

    def reduced(self, op: Numeric, x: Scalar, shape: Shape) -> Scalar:
        """The ADD or the AND of the items of `x`, once it is broadcast to `shape`."""
        own = shape_of(x)
        if own:
            kind = op.kind(kind_of(x), kind_of(x))
            x = ArrayOperation(Reduce(op, tuple(range(len(own)))), (x,), kind, ())
        repeats = math.prod(shape) // max(math.prod(own), 1)
        return self.apply(MUL, x, repeats) if op is ADD and shape else x

    def combined(self, op: Numeric, terms: Iterable[Scalar]) -> Scalar:
        """The ADD or the AND of any number of terms, of no shape or of one."""
        known: Scalar = True if op is AND else 0
        counts: dict[Slot, int] = {}
        for term in terms:
            if isinstance(term, Slot):
                counts[term] = counts.get(term, 0) + 1
            else:
                known = self.apply(op, known, term)
        slots = [self.apply(MUL, x, k) if op is ADD and k > 1 else x for x, k in counts.items()]
        if len(slots) > _LONGEST_CHAIN and not any(map(shape_of, slots)):
            shape = (len(slots),)
            stacked = ArrayOperation(Stack(shape), tuple(slots), kind_of(slots[0]), shape)
            slots = [self.reduced(op, stacked, shape)]
        return reduce(partial(self.apply, op), slots, known)

    def holds(self, test: Scalar, outcome: bool) -> Scalar:
        return test if outcome else self.apply(NOT, test)


class Substitution:
    """`stand_in(slot)` gives what replaces a slot, which is then rewritten too, or None.

    The slots of `untouched` are kept whole, unless they themselves have a stand-in.
    """

    def __init__(
        self,
        builder: Builder,
        stand_in: Callable[[Slot], Scalar | None],
        untouched: Collection[Slot] = (),
    ) -> None:
        self._builder, self._stand_in, self._untouched = builder, stand_in, untouched
        self._done: dict[Slot, Scalar] = {}

    def __call__(self, root: Scalar) -> Scalar:
        done, stand_in, untouched = self._done, self._stand_in, self._untouched
        # Each entry is a slot, whether it is replaced, its parts to come, and those rewritten.
        result: list[Scalar] = []
        stack: list[tuple[Slot | None, bool, Iterator[Scalar], list[Scalar]]]
        stack = [(None, True, iter([root]), result)]
        while stack:
            slot, is_replaced, parts, new = stack[-1]
            for part in parts:
                if not isinstance(part, Slot):
                    new.append(part)
                elif part in done:
                    new.append(done[part])
                elif (replacement := stand_in(part)) is not None:
                    stack.append((part, True, iter([replacement]), []))
                    break
                elif part in untouched:
                    new.append(part)
                else:
                    stack.append((part, False, iter(part.args), []))
                    break
            else:
                stack.pop()
                if slot is not None:
                    done[slot] = new[0] if is_replaced else self._builder.rebuilt(slot, new)
                    stack[-1][-1].append(done[slot])
        return result[0]


def cone(root: Scalar, outside: Collection[Slot] = ()) -> list[Slot]:
    """The slots that `root` needs, each after its arguments, short of those `outside`."""
    found: dict[Slot, None] = {}
    stack = [(root, reversed(root.args))] if isinstance(root, Slot) and root not in outside else []
    while stack:
        for arg in stack[-1][1]:
            if isinstance(arg, Slot) and arg not in found and arg not in outside:
                stack.append((arg, reversed(arg.args)))
                break
        else:
            found[stack.pop()[0]] = None
    return list(found)


def is_constant(x: Scalar) -> bool:
    """Whether it is a number, or is computed from data alone."""
    return not any(isinstance(slot, Draw | Input) for slot in within(x, lambda _: True))


def is_continuous(x: Scalar) -> bool:
    """Whether a continuous draw reaches it through real numbers. An input may be such a draw."""
    return any(isinstance(slot, Draw | Input) for slot in within(x, lambda s: s.kind == "real"))


def within(root: Scalar, allowed: Callable[[Slot], bool]) -> Iterator[Slot]:
    """Breadth first, so that a search can stop early."""
    pending, seen = deque([root]), set[Slot]()
    while pending:
        slot = pending.popleft()
        if isinstance(slot, Slot) and slot not in seen and allowed(slot):
            seen.add(slot)
            yield slot
            pending += slot.args


def question(test: Slot) -> tuple[Hashable, bool]:
    """A key that a test shares with its negation, and which of the two it is."""
    if not isinstance(test, Operation):
        return test, True
    if test.op is NOT and isinstance(test.args[0], Slot):
        key, sense = question(test.args[0])
        return key, not sense
    if test.op is LE or test.op is LT:
        return (LT, test.args if test.op is LT else test.args[::-1]), test.op is LT
    if test.op is EQ or test.op is NE:
        return (EQ, test.args), test.op is EQ
    return test, True


def replacing(old: Slot, new: Scalar) -> StandIn:
    return lambda slot: new if slot is old else None


def assuming(test: Slot, outcome: bool) -> Callable[[Slot], bool | None]:
    """The stand-ins where `test` has this outcome."""
    key, sense = question(test)

    def stand_in(slot: Slot) -> bool | None:
        if slot.kind != "bool":
            return None
        other, other_sense = question(slot)
        return (outcome if other_sense == sense else not outcome) if other == key else None

    return stand_in


def is_zero(x: Scalar) -> bool:
    return not isinstance(x, Slot) and x == 0


def as_float(x: Scalar) -> float:
    """Of a constant. An integer beyond the doubles is infinite."""
    assert not isinstance(x, Unknown)
    try:
        return float(x)
    except OverflowError:
        return math.inf if x > 0 else -math.inf
