"""How far a run is from meeting a condition. It guides annealing, and no answer rests on it.

Conjunctions add their distances, and alternatives take the least. It sees through a flag or a
counter to the comparisons that set it, so `hits >= 3` is as far as the three nearest misses.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Generator
from functools import reduce
from typing import TypeAlias

from arrows.array_ops import Reduce, Stack
from arrows.primitives.arithmetic import ABS, ADD, MAX, MIN, SUB
from arrows.primitives.logic import AND, EQ, LE, LT, NE, NOT, OR, SELECT
from arrows.propagation.propagator import Ranges, forward
from arrows.staging import ArrayOperation, Operation, Slot, in_order, shape_of
from drbayes.sampler.narrowing.kernels import Kernel
from drbayes.sampler.narrowing.rewriting import Builder, as_float, is_continuous, within
from sets.values import Scalar, kind_of

NO_WAY = 1e6
"""The distance of a condition that the run cannot meet at all, such as a list of another length."""
_MOST_LABELS = 256
"""A draw with more values is more likely a quantity than a name."""
_UNUSUAL = 2.3
"""A discrete value that is so many deviations out is sought by its normal, and not by counting."""
_QUESTIONS_PER_SLOT = 4
"""Seeing through counters may make the graph about so many times as large."""

Question: TypeAlias = tuple[Scalar, float, float]
"""How far is this value from this interval?"""
Answer: TypeAlias = Generator[Question, Scalar, Scalar]


class _TooManyQuestions(Exception):
    pass


def distance(builder: Builder, condition: Scalar) -> Scalar:
    """It is zero where the condition holds, and may be zero on its boundary too."""
    try:
        found = (first := _Distances(builder, condition, through_counters=True)).answer()
        if opaque := first.partly_seen():
            found = _Distances(builder, condition, True, opaque).answer()
    except _TooManyQuestions:
        found = _Distances(builder, condition, through_counters=False).answer()
    found = builder.reduced(ADD, found, shape_of(found))
    return builder.apply(SELECT, builder.apply(LT, found, math.inf), found, NO_WAY)


def _has_margin(test: Scalar) -> bool:
    """Whether it can nearly hold. Two unequal labels are no nearer for being close as numbers."""
    for slot in within(test, lambda slot: slot.kind == "bool"):
        numbers = [arg for arg in slot.args if isinstance(arg, Slot) and arg.kind != "bool"]
        is_equality = isinstance(slot, Operation) and slot.op in (EQ, NE)
        if not is_equality and not all(map(_is_label, numbers)):
            return True
    return False


def _is_label(x: Slot) -> bool:
    """Whether it is a draw among a few values, such as an index."""
    if not (isinstance(x, Operation) and isinstance(x.op, Kernel) and x.op.threshold):
        return False
    is_known = not any(isinstance(arg, Slot) for arg in x.args[1:])
    return is_known and x.op.threshold.scalar(_MOST_LABELS, *x.args[1:]) == math.inf


def _is_switch(x: Slot) -> bool:
    """Whether this number is chosen by a test that can nearly hold, or counts one."""
    if not isinstance(x, Operation):
        return False
    if x.op is SELECT:
        return x.kind == "real" or _has_margin(x.args[0])
    return x.op in (ADD, SUB) and any(
        isinstance(term, Slot) and term.kind == "bool" and _has_margin(term) for term in x.args
    )


class _Distances:
    def __init__(
        self,
        builder: Builder,
        condition: Scalar,
        through_counters: bool,
        opaque: Collection[Scalar] = (),
    ) -> None:
        self._builder, self._apply, self._condition = builder, builder.apply, condition
        self._through_counters = through_counters
        self._opaque, self._seen = opaque, set[Scalar]()
        self._slots = slots = in_order([condition])
        self._most = _QUESTIONS_PER_SLOT * len(slots) + 1000 if through_counters else math.inf
        self._ranges: Ranges = {}
        if through_counters:
            forward([slot for slot in slots if slot.kind == "int" and not slot.shape], self._ranges)

    def answer(self) -> Scalar:
        """Each rule is a generator of questions, which keeps a long chain off Python's stack."""
        answers: dict[Question, Scalar] = {}
        root = (self._condition, 1.0, 1.0)
        stack: list[tuple[Question, Answer]] = [(root, self._rule(*root))]
        latest: Scalar | None = None
        while stack:
            asked, rule = stack[-1]
            try:
                question = next(rule) if latest is None else rule.send(latest)
            except StopIteration as stop:
                latest = answers[asked] = stop.value
                stack.pop()
                continue
            if (latest := answers.get(question)) is None:
                stack.append((question, self._rule(*question)))
                if len(answers) > self._most:
                    raise _TooManyQuestions
        return answers[root]

    def partly_seen(self) -> set[Scalar]:
        """The numbers that were seen through to some of their switches, but not to all.

        A search would be drawn to those, such as the last turn of a loop, and lose the others.
        """
        found: set[Scalar] = set()
        numbers = [slot for slot in self._slots if slot.kind != "bool" and self._seen]
        for slot in numbers:
            if not found.isdisjoint(slot.args) or (slot not in self._seen and _is_switch(slot)):
                found.add(slot)
        found &= self._seen
        for slot in reversed(numbers):
            if slot in found:
                found.update(arg for arg in slot.args if kind_of(arg) != "bool")
        return found

    def _rule(self, x: Scalar, lo: float, hi: float) -> Answer:
        if not isinstance(x, Slot):
            return 0 if lo <= as_float(x) <= hi else math.inf
        if x.kind == "bool":
            true, false = lo <= 1 <= hi, lo <= 0 <= hi
            return (0 if true else math.inf) if true == false else (yield from self._truth(x, true))
        if (known := self._ranges.get(x)) is not None:
            if known.lo > hi or known.hi < lo:
                return math.inf
            if lo <= known.lo and known.hi <= hi:
                return 0
        if self._through_counters and isinstance(x, Operation) and x not in self._opaque:
            found = yield from self._counter(x, lo, hi)
            if found is not None:
                return found
        if isinstance(x, Operation) and isinstance(x.op, Kernel) and x.op.threshold:
            at_median = self._margin(x, lo, hi, 0.0)
            if isinstance(at_median, Slot) or as_float(at_median) > _UNUSUAL:
                return self._margin(x, lo, hi, x.args[0])
        return self._gap(x, lo, hi)

    def _margin(self, draw: Operation, lo: float, hi: float, z: Scalar) -> Scalar:
        """How far a discrete draw's normal is from those that give a value in the interval."""
        assert isinstance(draw.op, Kernel) and draw.op.threshold
        apply, parameters, threshold = self._apply, draw.args[1:], draw.op.threshold
        gap: Scalar = 0.0
        if lo > -math.inf:
            gap = apply(MAX, gap, apply(SUB, apply(threshold, math.ceil(lo) - 1.0, *parameters), z))
        if hi < math.inf:
            gap = apply(MAX, gap, apply(SUB, z, apply(threshold, hi // 1.0, *parameters)))
        return gap

    def _counter(
        self, x: Operation, lo: float, hi: float
    ) -> Generator[Question, Scalar, Scalar | None]:
        if _is_switch(x):
            self._seen.add(x)
            if x.op is SELECT:
                test, a, b = x.args
                return (yield from self._choice(test, (a, lo, hi), (b, lo, hi)))
        is_either = (x.op is MAX and hi == math.inf) or (x.op is MIN and lo == -math.inf)
        if is_either and (x.kind != "real" or not all(isinstance(a, Slot) for a in x.args)):
            return self._least((yield (x.args[0], lo, hi)), (yield (x.args[1], lo, hi)))
        if x.kind != "real" and x.op in (ADD, SUB):
            sign = 1 if x.op is ADD else -1
            for rest, term in [x.args, x.args[::-1]][: 2 if x.op is ADD else 1]:
                if not isinstance(term, Slot):
                    return (yield (rest, lo - sign * as_float(term), hi - sign * as_float(term)))
                if term.kind == "bool" and _has_margin(term):
                    return (
                        yield from self._choice(term, (rest, lo - sign, hi - sign), (rest, lo, hi))
                    )
        return None

    def _choice(self, test: Scalar, then: Question, otherwise: Question) -> Answer:
        ways = []
        for outcome, question in ((1.0, then), (0.0, otherwise)):
            if (rest := (yield question)) != math.inf:
                ways.append(self._sum((yield (test, outcome, outcome)), rest))
        return reduce(self._least, ways) if ways else math.inf

    def _truth(self, x: Slot, wanted: bool) -> Answer:
        apply, same, other = self._apply, (float(wanted),) * 2, (float(not wanted),) * 2
        if isinstance(x, ArrayOperation) and isinstance(x.op, Reduce):
            return (yield from self._over_items(x, x.op, wanted))
        if isinstance(x, Operation):
            if x.op is NOT:
                return (yield (x.args[0], *other))
            if x.op is AND or x.op is OR:
                a, b = (yield (x.args[0], *same)), (yield (x.args[1], *same))
                return self._sum(a, b) if (x.op is AND) == wanted else self._least(a, b)
            if x.op is SELECT or (x.op is EQ and set(map(kind_of, x.args)) == {"bool"}):
                test, then, otherwise = (
                    x.args if x.op is SELECT else (*x.args, apply(NOT, x.args[1]))
                )
                return (yield from self._choice(test, (then, *same), (otherwise, *same)))
            if x.op is LT or x.op is LE:
                low, high = x.args if wanted else x.args[::-1]
                return (yield self._below(low, high, strictly=(x.op is LT) == wanted))
            if x.op in (EQ, NE) and wanted == (x.op is EQ) and not any(map(is_continuous, x.args)):
                a, b = x.args if isinstance(x.args[0], Slot) else x.args[::-1]
                if isinstance(b, Slot):
                    return apply(ABS, apply(SUB, a, b))
                return (yield (a, as_float(b), as_float(b)))
            if isinstance(x.op, Kernel) and x.op.threshold:
                lo, hi = (1, math.inf) if wanted else (-math.inf, 0)
                return self._margin(x, lo, hi, x.args[0])
        return apply(SELECT, x, int(not wanted), int(wanted))

    def _over_items(self, x: Slot, how: Reduce, wanted: bool) -> Answer:
        (items,), target = x.args, (float(wanted),) * 2
        op = ADD if (how.op is AND) == wanted else MIN
        is_stack = isinstance(items, ArrayOperation) and isinstance(items.op, Stack)
        parts = items.args if is_stack and isinstance(items, Slot) else (items,)
        if not x.shape and not any(map(shape_of, parts)):
            terms = []
            for item in parts:
                terms.append((yield (item, *target)))
            return self._builder.combined(ADD, terms) if op is ADD else reduce(self._least, terms)
        each = self._builder.broadcast((yield (items, *target)), shape_of(items))
        return ArrayOperation(Reduce(op, how.axes), (each,), "real", x.shape)

    def _below(self, low: Scalar, high: Scalar, strictly: bool) -> Question:
        step = float(strictly and "real" not in (kind_of(low), kind_of(high)))
        if not isinstance(low, Slot):
            bound = as_float(low) + step
            return (
                high,
                math.nextafter(bound, math.inf) if strictly and not step else bound,
                math.inf,
            )
        if not isinstance(high, Slot):
            bound = as_float(high) - step
            return (
                low,
                -math.inf,
                math.nextafter(bound, -math.inf) if strictly and not step else bound,
            )
        return self._apply(SUB, low, high), -math.inf, -step

    def _gap(self, x: Scalar, lo: float, hi: float) -> Scalar:
        apply, gap = self._apply, 0.0
        short = apply(MAX, apply(SUB, lo, x), gap) if lo > -math.inf else gap
        return apply(MAX, apply(SUB, x, hi), short) if hi < math.inf else short

    def _sum(self, a: Scalar, b: Scalar) -> Scalar:
        return math.inf if math.inf in (a, b) else self._apply(ADD, a, b)

    def _least(self, a: Scalar, b: Scalar) -> Scalar:
        return 0 if 0 in (a, b) else self._apply(MIN, a, b)
