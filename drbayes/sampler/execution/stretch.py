"""One straight-line stretch of a program, narrowed and ready to run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import AND, NOT
from arrows.run_by_run import RunByRun
from arrows.staging import ArrayOperation, Check, Event, Slot, in_order
from drbayes.budget import Budget
from drbayes.sampler.execution.integers import with_integer_checks
from drbayes.sampler.execution.shocks import ANY_SHOCKS, Kind, Shocks, named_tests
from drbayes.sampler.execution.tape import Tape
from drbayes.sampler.narrowing.narrowed import Narrowed
from semantics.errors import ProgramError
from sets.values import Scalar

Read = Callable[[Slot], Array]
"""Gives the particles' values of a `Normal`, or of an input of the stretch."""

SMALLEST_MISS = 1e-300
"""The distance of a run that fails on the very boundary of a condition."""
_SORTING = 15
"""The work of finding one margin its place among a run's."""


class Verdict(NamedTuple):
    log_weight: Array
    holds: Array
    order: Array
    more: list[Array]


class Stretch:
    """Each tape is made when it is first run, and computes only what it is asked for."""

    def __init__(
        self,
        events: Sequence[Event],
        outputs: Sequence[Scalar],
        budget: Budget,
        narrow: bool = True,
        shocks: Shocks = ANY_SHOCKS,
        carried: Sequence[Scalar] = (),
    ) -> None:
        """`carried` are the outputs that later stretches read."""
        self.narrowed = Narrowed(with_integer_checks(events, outputs), outputs, budget, narrow)
        self._events, self._carried, self._shocks = events, carried, shocks
        if unwanted := self.of_kinds(shocks.lacks):
            self.narrowed.rule_out(unwanted)

    @cached_property
    def tests(self) -> dict[Slot, str]:
        """The program's tests that could be shocks, with their names."""
        return named_tests(self.narrowed, self._events, self._carried)

    def of_kinds(self, kinds: Sequence[Kind]) -> dict[Slot, bool]:
        """Their tests as narrowed, and the outcome of each that is a shock."""
        outcomes, resolved = dict(kinds), self.narrowed.resolved
        tests = self.tests.items() if kinds else ()
        found = {resolved(test): outcomes[name] for test, name in tests if name in outcomes}
        return {test: outcome for test, outcome in found.items() if isinstance(test, Slot)}

    @cached_property
    def watching(self) -> Tape:
        """For each shock that is wanted, whether there is none, and then the distance to each."""
        narrowed, wanted = self.narrowed, self.of_kinds(self._shocks.has)
        calm = [narrowed.none_of({test: outcome}) for test, outcome in wanted.items()]
        return Tape([*calm, *(narrowed.distance_to(narrowed.builder.apply(NOT, x)) for x in calm)])

    def shock_margins(self, read: Read, size: int, budget: Budget) -> Array:
        found = self.watching.run([read(x) for x in self.watching.inputs], size, budget)
        calm, margins = np.reshape(found, (2, -1, size))
        budget.spent += _SORTING * margins.size
        return np.where(calm, np.fmax(margins, SMALLEST_MISS), 0.0)

    def tape(self, *more: Scalar) -> Tape:
        """For a `Verdict`."""
        return Tape([self.narrowed.log_weight, self.narrowed.holds, self.narrowed.order, *more])

    @cached_property
    def library_cost(self) -> float:
        """Of one run's calls that are made run by run, which its weight need not read."""
        slots = in_order([event.condition for event in self._events if isinstance(event, Check)])
        ops = (x.op for x in slots if isinstance(x, ArrayOperation))
        return max((op.work for op in ops if isinstance(op, RunByRun)), default=0)

    @cached_property
    def weighing(self) -> Tape:
        return self.tape()

    @cached_property
    def grading(self) -> Tape:
        """It also gives the distance."""
        return self.tape(self.narrowed.distance)

    @cached_property
    def stepping(self) -> Tape:
        """It also gives whether there is a bug, and then the outputs."""
        return self.tape(self._has_bug, *self.narrowed.outputs)

    def graded_stepping(self, test: Scalar) -> Tape:
        """It gives the distance, a fork's `test`'s from each side, and what `stepping` does."""
        narrowed, builder = self.narrowed, self.narrowed.builder
        test = narrowed.resolved(test)
        arms = [narrowed.distance_to(builder.holds(test, outcome)) for outcome in (False, True)]
        return self.tape(narrowed.distance, *arms, self._has_bug, *narrowed.outputs)

    @cached_property
    def _has_bug(self) -> Scalar:
        builder = self.narrowed.builder
        sound = (builder.apply(NOT, bug) for bug, _ in self.narrowed.bugs)
        return builder.apply(NOT, builder.combined(AND, sound))

    @cached_property
    def finishing(self) -> Tape:
        """For runs that have met the constraints: whether they have no bug, and the outputs."""
        checks = (condition for _, condition, _ in self.narrowed.checks)
        return Tape([self.narrowed.builder.combined(AND, checks), *self.narrowed.outputs])

    def raise_bugs(self, read: Read, size: int, budget: Budget, among: Array | bool = True) -> None:
        """The first bug, in Python's order, that any of these particles has."""
        tape = Tape([failed for failed, _ in self.narrowed.bugs])
        found = tape.run([read(slot) for slot in tape.inputs], size, budget)
        for failed, (_, failure) in zip(found, self.narrowed.bugs, strict=True):
            if np.any(failed & among):
                raise ProgramError(failure.message, failure.site)


Watch = Callable[[Stretch, Read, Array], None]
"""Is shown each stretch as some particles, whose numbers it is given, pass through it."""


def verdict(tape: Tape, read: Read, size: int, budget: Budget) -> Verdict:
    log_weight, holds, order, *more = tape.run([read(slot) for slot in tape.inputs], size, budget)
    return Verdict(log_weight, holds, order, more)


def graded(found: Verdict) -> Array:
    """The distance, made zero exactly where the conditions hold."""
    miss = np.where(np.isnan(found.more[0]), np.inf, np.maximum(found.more[0], SMALLEST_MISS))
    return np.where(found.holds, 0.0, miss)
