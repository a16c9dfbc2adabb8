"""One straight-line stretch of a program, narrowed and ready to run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import AND, NOT
from arrows.staging import Event, Slot
from drbayes.budget import Budget
from drbayes.sampler.execution.integers import with_integer_checks
from drbayes.sampler.execution.tape import Tape
from drbayes.sampler.narrowing.distance import distance
from drbayes.sampler.narrowing.narrowed import Narrowed
from semantics.errors import ProgramError
from sets.values import Scalar

Read = Callable[[Slot], Array]
"""Gives the particles' values of a `Normal`, or of an input of the stretch."""

SMALLEST_MISS = 1e-300
"""The distance of a run that fails on the very boundary of a condition."""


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
    ) -> None:
        self.narrowed = Narrowed(with_integer_checks(events, outputs), outputs, budget, narrow)

    def tape(self, *more: Scalar) -> Tape:
        """For a `Verdict`."""
        return Tape([self.narrowed.log_weight, self.narrowed.holds, self.narrowed.order, *more])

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
        narrowed, apply = self.narrowed, self.narrowed.builder.apply
        is_sound = narrowed.builder.combined(AND, (apply(NOT, bug) for bug, _ in narrowed.bugs))
        return self.tape(apply(NOT, is_sound), *narrowed.outputs)

    def graded_stepping(self, forks: bool) -> Tape:
        """It also gives the distance, those of a fork's test from each side, and the outputs."""
        narrowed, builder = self.narrowed, self.narrowed.builder
        test = narrowed.outputs[0] if forks else True
        arms = [distance(builder, builder.holds(test, outcome)) for outcome in (False, True)]
        return self.tape(narrowed.distance, *arms, *narrowed.outputs)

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


def verdict(tape: Tape, read: Read, size: int, budget: Budget) -> Verdict:
    log_weight, holds, order, *more = tape.run([read(slot) for slot in tape.inputs], size, budget)
    return Verdict(log_weight, holds, order, more)


def graded(found: Verdict) -> Array:
    """The distance, made zero exactly where the conditions hold."""
    miss = np.where(np.isnan(found.more[0]), np.inf, np.maximum(found.more[0], SMALLEST_MISS))
    return np.where(found.holds, 0.0, miss)
