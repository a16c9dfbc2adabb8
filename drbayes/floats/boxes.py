"""A function's rounding error on a batch of boxes, along every path that they may take."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import COMPARISONS, SELECT
from arrows.propagation.propagator import as_intervals, forward, range_of
from arrows.propagation.rounding_errors import (
    LEAST_NORMAL,
    Step,
    exactly,
    inexactly,
    selected,
    step,
)
from arrows.rounding_model import Inexact, Rounding, mignitude
from arrows.staging import Check, Fork, Operation, Returned, Slot, Unfinished, in_order, slots_in
from drbayes.budget import Budget, Exhausted
from drbayes.floats.centred import MeanValueForm
from drbayes.floats.first_order import absolute_error
from drbayes.floats.tracing import Trace, checks_of
from semantics.errors import ProgramError
from sets.ends import anywhere
from sets.intervals import Intervals
from sets.rounding import EPSILON, LARGEST, add_up, divide_up, quietly
from sets.values import Number, Scalar, Unknown

MOST_FORKS = 2_000
"""How many tests of loops and recursions are followed on one run."""
MOST_GUESSES = 4
"""How many of them a box may leave undecided before it has to be split."""
MOST_CELLS = 30_000_000
"""How many intervals one evaluation may hold. Each takes 16 bytes."""


class TooManyCells(Exhausted):
    """The boxes that were evaluated at once were too many for the length of their paths."""


class Question(NamedTuple):
    """Which error of which function is wanted."""

    trace: Trace
    libm: float
    absolute: bool = False

    @property
    def hopeless(self) -> float:
        """The least bound that says nothing."""
        return math.inf if self.absolute else 1 / EPSILON

    @property
    def cells_per_value(self) -> int:
        return 9 + len(self.trace.inputs)  # a `Step`, a centre and a gradient


class Finding(NamedTuple):
    """A bound on the error that holds if a run ends at `cause`."""

    errors: Array
    cause: Check | Fork | Slot | None
    """A check that may fail, a fork that may flip, a result, or None for a run with no end."""


class Boxes:
    """`low` and `high` have a row for each input and a column for each box."""

    def __init__(self, question: Question, low: Array, high: Array, budget: Budget) -> None:
        self.question, self.budget, self.count = question, budget, low.shape[1]
        inputs = question.trace.inputs
        self._reals = MeanValueForm(inputs, low, high, budget)
        self._seen: set[Slot] = set(inputs)
        self.steps = {x: Step(exactly(y), (), np.zeros(())) for x, y in self._reals.values.items()}

    def __getitem__(self, scalar: Scalar) -> Inexact:
        if not isinstance(scalar, Unknown):
            return _of_constant(scalar)
        assert isinstance(scalar, Slot)
        for slot in in_order([scalar], self._seen):
            assert isinstance(slot, Operation)
            self._compute(slot)
        return self.steps[scalar].result

    @quietly
    def _compute(self, slot: Operation) -> None:
        self.budget.check()
        if len(self.steps) * self.count * self.question.cells_per_value > MOST_CELLS:
            raise TooManyCells
        args = [self[arg] for arg in slot.args]
        value = self._reals.add(slot)
        if slot.op is SELECT and anywhere(args[0].distance > 0):
            self.steps[slot] = selected(value, args[0], args[1], args[2], self._jump(*slot.args))
        else:
            self.steps[slot] = step(slot.op, model_of(slot), value, args, self.question.libm)

    def _jump(self, test: Scalar, then: Scalar, otherwise: Scalar) -> Intervals:
        """The arms' difference where the test flips: where its sides are within their errors."""
        on_the_box = self[then].value - self[otherwise].value
        if not (isinstance(test, Operation) and test.op in COMPARISONS):
            return on_the_box
        a, b = (self[side] for side in test.args)
        slack = add_up(a.distance, b.distance)
        ranges = dict(self._reals.values)
        for side, own, other in zip(test.args, (a, b), (b, a), strict=True):
            if isinstance(side, Slot):
                ranges[side] = own.value.meet(other.value + Intervals(-slack, slack))
        later = takewhile(lambda slot: slot not in test.args, reversed(self.steps))
        forward(list(later)[::-1], ranges)
        found = range_of(then, ranges) - range_of(otherwise, ranges)
        return Intervals.where(found.is_empty, on_the_box, found)

    def errors(self) -> Array:
        """Absolute, or relative and in units of ε."""
        worst = np.zeros(self.count)
        for finding in self.findings():
            worst = np.maximum(worst, finding.errors)
        return np.where(np.isnan(worst), np.inf, worst)

    @quietly
    def _error_of(self, slot: Slot) -> Array:
        x = self[slot]
        if self.question.absolute:
            return absolute_error(slot, self.steps, self.__getitem__, self.budget)
        return np.where(x.error < 1, x.error, divide_up(x.distance, mignitude(x.value))) / EPSILON

    @quietly
    def vagueness(self) -> Array:
        """How wide the values are for their size. It falls with a good cut where no bound does."""
        total = np.zeros(self.count)
        for slot, found in self.steps.items():
            if slot.kind != "bool":
                value = found.result.value
                spread = (value.hi - value.lo) / np.abs(self._reals.centres[slot].hi)
                total += np.log1p(np.fmin(np.fmax(spread, 0), 1e20))
        return total

    def findings(self) -> Iterator[Finding]:
        """Follow every path that some box may take."""
        root = self.question.trace.root
        pending = [(root, np.ones(self.count, bool), np.zeros(self.count, int), 0)]
        while pending:
            path, live, guesses, depth = pending.pop()
            for check in checks_of(path):
                passes = ~self[check.condition].reach.can_be_false
                yield Finding(np.where(live & ~passes, np.inf, 0.0), check)
                live = live & passes
            outcome = path.outcome
            if not live.any():
                continue
            if isinstance(outcome, Returned):
                for slot in slots_in(outcome.value):
                    yield Finding(np.where(live, self._error_of(slot), 0.0), slot)
            elif isinstance(outcome, Unfinished) or depth >= MOST_FORKS:
                self.budget.check()
                yield Finding(np.where(live, np.inf, 0.0), None)
            elif isinstance(outcome, Fork):
                test = self[outcome.condition]
                guesses = guesses + ~test.value.is_point
                goes_on = (test.distance == 0) & (guesses <= MOST_GUESSES)
                yield Finding(np.where(live & ~goes_on, np.inf, 0.0), outcome)
                for taken in (False, True):
                    lanes = live & goes_on & test.value.contains(float(taken))
                    if lanes.any():
                        pending.append((path.branch(taken), lanes, guesses, depth + 1))


def model_of(slot: Operation) -> Rounding:
    model = slot.op.rounding
    assert model is not None  # staging has refused the others
    if model.on_constants is None:
        return model
    return model.on_constants(*(None if isinstance(x, Slot) else x for x in slot.args)) or model


@quietly
def _of_constant(x: Number) -> Inexact:
    """A long integer or a fraction is rounded when it meets a double."""
    if isinstance(x, float) or (-LARGEST <= x <= LARGEST and float(x) == x):
        return exactly(as_intervals(x))
    if not LEAST_NORMAL <= max(x, -x) <= LARGEST:
        raise ProgramError("a constant in the function is outside the range of normal doubles")
    return inexactly(as_intervals(x), np.array(EPSILON / 2), np.array(math.ulp(float(x)) / 2))
