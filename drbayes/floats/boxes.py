"""A function's rounding error on a batch of boxes, from its abstract floats run on intervals."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array, Numeric
from arrows.primitives.arithmetic import ADD, SUB
from arrows.primitives.logic import SELECT
from arrows.staging import Check, Fork, Operation, Returned, Slot, Unfinished, in_order, slots_in
from drbayes.floats import slopes
from drbayes.floats.abstract import tightened
from drbayes.floats.rules import Fields, of_constant, rule_for, staged
from drbayes.floats.slopes import Linear
from drbayes.floats.tracing import Trace, checks_of
from sets.intervals import ZERO, Intervals
from sets.rounding import EPSILON, divide_up, quietly
from sets.values import Scalar, Unknown

MOST_FORKS = 2_000
"""How many tests of loops and recursions are followed on one run."""
MOST_GUESSES = 4
"""How many of them a box may leave undecided before it has to be split."""
MOST_CELLS = 30_000_000
"""How many intervals one evaluation may hold. Each takes 18 bytes."""

_of_number = lru_cache(maxsize=256)(Intervals.of)


class Finding(NamedTuple):
    """A bound on the error, in units of ε, that holds if a run ends at `cause`."""

    errors: Array
    cause: Check | Fork | Slot | None
    """A check that may fail, a fork that may flip, a result, or None for a run with no end."""


def cells_per_value(trace: Trace) -> int:
    return len(Fields._fields) + 1 + len(trace.inputs)  # a `Float`, a centre and a gradient


def _forward(op: Numeric, *args: Intervals) -> Intervals:
    if op is SELECT:  # most of a rule's tests go one way on every box, and hulls are costly
        test, then, otherwise = args
        if (test.lo == 1).all():
            return then
        if (test.hi == 0).all():
            return otherwise
    return op.forward(*args)


def surely_zero(x: Intervals) -> Array:
    return x.is_point & x.can_be_false


def is_sound(x: Fields[Intervals]) -> Array:
    """Where the computation surely gives a number."""
    return surely_zero(x.broken) & ~(x.value.is_empty | x.error.is_empty | x.distance.is_empty)


def is_certain(test: Fields[Intervals]) -> Array:
    return is_sound(test) & (test.distance.hi <= 0)


@quietly
def relative_error(x: Fields[Intervals]) -> Array:
    beyond = np.maximum(divide_up(x.distance.hi, abs(x.value).lo), 0.0)
    return np.where(is_sound(x), np.where(x.error.hi < 1, x.error.hi, beyond) / EPSILON, np.inf)


class Boxes:
    """`low` and `high` have a row for each input and a column for each box."""

    def __init__(self, trace: Trace, libm: float, low: Array, high: Array, deadline: float) -> None:
        self.trace, self.libm, self.deadline, self.count = trace, libm, deadline, low.shape[1]
        centres = np.clip(low / 2 + high / 2, low, high)
        self._offsets = Intervals(low, high) - Intervals(centres, centres)
        self._seen: set[Slot] = set(trace.inputs)
        self._floats: dict[Unknown, Fields[Intervals]] = {}
        self._linear: dict[Unknown, Linear] = {}
        for i, slot in enumerate(trace.inputs):
            self._floats[slot] = Fields(Intervals(low[i], high[i]), ZERO, ZERO, ZERO)
            self._linear[slot] = slopes.of_input(i, centres)

    def __getitem__(self, scalar: Scalar) -> Fields[Intervals]:
        if not isinstance(scalar, Unknown):
            return Fields(*map(_of_number, of_constant(scalar)))
        for slot in in_order([scalar], self._seen):
            assert isinstance(slot, Operation)
            self._compute(slot)
        return self._floats[scalar]

    @quietly
    def _compute(self, slot: Operation) -> None:
        if time.monotonic() > self.deadline:
            raise TimeoutError
        if len(self._floats) * self.count * cells_per_value(self.trace) > MOST_CELLS:
            raise MemoryError
        rule, args = rule_for(slot.op, slot.args, self.libm)
        result = rule.run(_forward, _of_number, [self[arg] for arg in args])
        values = [self[arg].value for arg in slot.args]
        linears = [
            self._linear[arg] if isinstance(arg, Unknown) else Linear(value, ZERO)
            for arg, value in zip(slot.args, values, strict=True)
        ]
        linear = self._linear[slot] = slopes.chained(slot.op, result.value, values, linears)
        if slot.op in (ADD, SUB) and all(arg.slopes is not ZERO for arg in linears):
            narrower = result.value.meet(slopes.enclosure(linear, self._offsets))
            result = result._replace(
                value=Intervals.where(is_sound(result), narrower, result.value)
            )
            result = staged(tightened, (0,)).run(_forward, _of_number, [result])
        self._floats[slot] = result

    def errors(self) -> Array:
        worst = np.zeros(self.count)
        for finding in self.findings():
            worst = np.maximum(worst, finding.errors)
        return np.where(np.isnan(worst), np.inf, worst)

    @quietly
    def vagueness(self) -> Array:
        """How wide the values are for their size. It falls with a good cut where no bound does."""
        total = np.zeros(self.count)
        for slot, x in self._floats.items():
            if slot.kind != "bool":
                spread = (x.value.hi - x.value.lo) / np.abs(self._linear[slot].centre.hi)
                total += np.log1p(np.nan_to_num(np.clip(spread, 0, 1e20)))
        return total

    def findings(self) -> Iterator[Finding]:
        """Follow every path that some box may take."""
        pending = [(self.trace.root, np.ones(self.count, bool), np.zeros(self.count, int), 0)]
        while pending:
            path, live, guesses, depth = pending.pop()
            for check in checks_of(path):
                test = self[check.condition]
                passes = is_certain(test) & ~test.value.can_be_false
                yield Finding(np.where(live & ~passes, np.inf, 0.0), check)
                live = live & passes
            outcome = path.outcome
            if not live.any():
                continue
            if isinstance(outcome, Returned):
                for slot in slots_in(outcome.value):
                    yield Finding(np.where(live, relative_error(self[slot]), 0.0), slot)
            elif isinstance(outcome, Unfinished) or depth >= MOST_FORKS:
                yield Finding(np.where(live, np.inf, 0.0), None)
            elif isinstance(outcome, Fork):
                test = self[outcome.condition]
                guesses = guesses + ~test.value.is_point
                goes_on = is_certain(test) & (guesses <= MOST_GUESSES)
                yield Finding(np.where(live & ~goes_on, np.inf, 0.0), outcome)
                for taken in (False, True):
                    lanes = live & goes_on & test.value.contains(float(taken))
                    if lanes.any():
                        pending.append((path.branch(taken), lanes, guesses, depth + 1))
