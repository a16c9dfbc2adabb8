"""A stretch of a program, narrowed: a graph from standard normals to a weight and its outputs."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from arrows.failure import Bottom, Site
from arrows.primitives.arithmetic import ADD
from arrows.primitives.logic import AND, EQ, LT, NOT, OR, SELECT
from arrows.staging import (
    Check,
    Draw,
    Event,
    Factor,
    Observation,
    Operation,
    Slot,
    in_order,
    shape_of,
)
from drbayes.budget import Budget
from drbayes.sampler.narrowing.cases import Goal, Splitter, holds_a_reading
from drbayes.sampler.narrowing.constraints import Constraint, Reading, constraints
from drbayes.sampler.narrowing.distance import distance
from drbayes.sampler.narrowing.parts import Part
from drbayes.sampler.narrowing.rewriting import Builder, Substitution, question
from drbayes.sampler.narrowing.solving import Route, Solver, Unobservable
from drbayes.sampler.narrowing.source import Source
from sets.values import Scalar

_MOST_JOINT_GOALS = 8
"""Constraints that follow one another share their cases, unless they are more than this."""


class Term(NamedTuple):
    """What one constraint, or a few that were narrowed together, leaves to be done."""

    position: int
    """Of its first event."""
    site: Site | None
    condition: Scalar
    log_weight: Scalar
    order: Scalar
    is_constraint: bool
    """Whether it is the user's, and not the test of a branch that the path took."""


class _Group(NamedTuple):
    position: int
    site: Site | None
    goals: list[Goal]


class Narrowed:
    """No slot here is a `Draw`: each has become a function of `Normal`s.

    Without `narrow`, each draw follows its prior and each constraint stays a condition.
    """

    def __init__(
        self,
        events: Sequence[Event],
        outputs: Sequence[Scalar],
        budget: Budget,
        narrow: bool = True,
    ) -> None:
        self.builder = builder = Builder()
        self._events = events
        self._source = Source(builder, [*outputs, *(x for e in events for x in read_by(e))])
        self._values: dict[Draw, Scalar] = {}
        self._given_at: dict[Draw, int] = {}
        self.equalities: list[Site | None] = []
        """Where a continuous value is required to equal a number."""
        parts = [*self._factors(), *(self._narrowed(budget) if narrow else self._plain())]
        parts.sort(key=lambda found: found[0])
        self.resolved = resolved = Substitution(builder, self._value_of)
        """Gives the slot here for one of the program's."""
        self.terms = [
            Term(
                position,
                site,
                resolved(part.condition),
                resolved(part.log_weight),
                resolved(part.order),
                not is_branch(events[position]),
            )
            for position, site, part in parts
        ]
        self.holds = builder.combined(AND, (term.condition for term in self.terms))
        self.log_weight = builder.combined(ADD, (term.log_weight for term in self.terms))
        self.order = builder.combined(ADD, (term.order for term in self.terms))
        self.least_order = builder.combined(ADD, (resolved(part.least_order) for *_, part in parts))
        self._outputs = outputs

    @cached_property
    def outputs(self) -> list[Scalar]:
        return [self.builder.broadcast(self.resolved(x), shape_of(x)) for x in self._outputs]

    @cached_property
    def distance(self) -> Scalar:
        return self.builder.combined(ADD, (distance(self.builder, t.condition) for t in self.terms))

    @cached_property
    def checks(self) -> list[tuple[int, Scalar, Bottom]]:
        """The position, condition and failure of each `assert` and domain."""
        return [
            (position, self._everywhere(self.resolved(event.condition)), event.failure)
            for position, event in enumerate(self._events)
            if isinstance(event, Check) and event.failure.cause == "bug"
        ]

    @cached_property
    def bugs(self) -> list[tuple[Scalar, Bottom]]:
        """Where each check fails on a run that gets as far as it, whatever comes later."""
        apply, positions = self.builder.apply, [term.position for term in self.terms]
        alive: list[Scalar] = [True]
        needs: dict[Slot, int] = {}
        seen: set[Slot] = set()
        found = []
        for position, condition, failure in self.checks:
            # A draw has a value only if the constraint that narrowed it could be met.
            (asked,) = read_by(self._events[position])
            for slot in in_order([asked], seen):
                own = self._given_at.get(slot, -1) if isinstance(slot, Draw) else -1
                needs[slot] = max([own, *(needs[x] for x in slot.args if isinstance(x, Slot))])
            last = max(position, needs[asked] + 1) if isinstance(asked, Slot) else position
            count = bisect_left(positions, last)
            for term in self.terms[len(alive) - 1 : count]:
                passes = apply(AND, term.condition, apply(LT, -math.inf, term.log_weight))
                alive.append(apply(AND, alive[-1], passes))
            found.append((apply(AND, alive[count], apply(NOT, condition)), failure))
        return [(failed, failure) for failed, failure in found if failed is not False]

    def _value_of(self, slot: Slot) -> Scalar | None:
        if not isinstance(slot, Draw):
            return None
        value = self._values.get(self.builder.origin(slot))
        return self._source.from_prior(slot) if value is None else value

    def _everywhere(self, condition: Scalar) -> Scalar:
        return self.builder.reduced(AND, condition, shape_of(condition))

    def _factors(self) -> Iterator[tuple[int, Site | None, Part]]:
        for position, event in enumerate(self._events):
            if isinstance(event, Factor):
                log_weight = self.builder.apply(SELECT, event.guard, event.log_weight, 0)
                yield position, event.site, Part(log_weight=log_weight)

    def _plain(self) -> Iterator[tuple[int, Site | None, Part]]:
        apply = self.builder.apply
        for position, event in enumerate(self._events):
            if isinstance(event, Observation):
                met = apply(OR, apply(NOT, event.guard), apply(EQ, event.value, event.reading))
                yield position, event.site, Part(self._everywhere(met))
            elif isinstance(event, Check) and event.failure.cause != "bug":
                yield position, event.failure.site, Part(self._everywhere(event.condition))

    def _narrowed(self, budget: Budget) -> Iterator[tuple[int, Site | None, Part]]:
        """Readings go first, since a bound can be met by luck and a reading cannot."""
        builder, groups = self.builder, _groups(self.builder, self._events)
        groups.sort(key=lambda group: not any(_goes_first(builder, x) for x in group.goals))
        last_reader: dict[Slot, int] = {}
        seen: set[Slot] = set()
        for index in reversed(range(len(groups))):
            last_reader.update(dict.fromkeys(in_order(_roots(groups[index]), seen), index))
        born = {event: i + 1 for i, event in enumerate(self._events) if isinstance(event, Draw)}
        old: set[Slot] = set()
        for index, group in enumerate(groups):
            budget.check()

            def rank(draw: Draw, index: int = index) -> float:
                """Positive if no later constraint reads the draw. The latest is the highest."""
                origin = builder.origin(draw)
                return born[origin] - (last_reader.get(origin, index) > index) * len(self._events)

            part = self._narrow(group, old, rank)
            self._values.update(part.values)
            self._given_at.update(dict.fromkeys(part.values, group.position))
            in_order(_roots(group), old)
            yield group.position, group.site, part

    def _narrow(self, group: _Group, old: set[Slot], rank: Callable[[Draw], float]) -> Part:
        goal = group.goals[0]
        if len(group.goals) == 1 and isinstance(goal, Constraint) and self._is_untouched(goal, old):
            assert isinstance(goal.value, Draw)
            solver = Solver(self.builder, self._source, old)
            return solver.constraint(goal, Route(goal.value, (), 0, 1))
        splitter = Splitter(self.builder, self._source, old, rank)
        try:
            part = splitter.narrow(group.goals, {})
        except Unobservable:
            # With the values of the narrowed draws written out, any other draw can be solved for.
            part = Splitter(self.builder, self._source, set(), rank).narrow(
                group.goals, self._values
            )
        self.equalities += [group.site] * splitter.has_equality
        return part

    def _is_untouched(self, goal: Constraint, old: set[Slot]) -> bool:
        """Whether it bounds a draw that is old, but whose new value would depend on no other."""
        draw = goal.value
        if not isinstance(draw, Draw) or draw.shape or draw not in old or draw in self._values:
            return False
        has_mass = goal.lo < goal.hi or draw.kind != "real"
        return has_mass and not any(isinstance(arg, Slot) for arg in draw.args)


def read_by(event: Event) -> Sequence[Scalar]:
    if isinstance(event, Check):
        return (event.condition,)
    if isinstance(event, Observation):
        return event.value, event.reading, event.guard
    return (event.log_weight, event.guard) if isinstance(event, Factor) else ()


def is_branch(event: Event) -> bool:
    return isinstance(event, Check) and event.failure.cause == "off trace"


def _groups(builder: Builder, events: Sequence[Event]) -> list[_Group]:
    """Constraints go together if they follow one another, or are in the arms of one `if`."""
    groups: list[_Group] = []
    last_test: object = None
    for position, site, goals, guard in _runs(builder, events):
        test = _outermost_test(guard)
        goals.sort(key=lambda goal: not holds_a_reading(builder, goal))
        if test is not None and test == last_test:
            groups[-1].goals.extend(goals)
        elif goals and len(goals) <= _MOST_JOINT_GOALS and holds_a_reading(builder, goals[0]):
            groups.append(_Group(position, site, goals))
        else:
            groups += [_Group(position, site, [goal]) for goal in goals]
        last_test = test if goals else None
    return groups


def _runs(
    builder: Builder, events: Sequence[Event]
) -> Iterator[tuple[int, Site | None, list[Goal], Scalar]]:
    """Each observation, and each run of checks with no draw between, with its guard."""

    def key(numbered: tuple[int, Event]) -> object:
        position, event = numbered
        is_plain = isinstance(event, Check) and _guard(event) is True and not is_branch(event)
        return None if is_plain else position

    binding = (pair for pair in enumerate(events) if not is_assertion(pair[1]))
    for _, run in groupby(binding, key):
        (position, first), *others = run
        if isinstance(first, Observation):
            reading = Reading(first.value, first.reading, first.guard, first.site)
            yield position, first.site, [reading], first.guard
        elif isinstance(first, Check):
            conditions = [x for event in (first, *(e for _, e in others)) for x in read_by(event)]
            yield position, first.failure.site, [*constraints(builder, conditions)], _guard(first)


def _guard(check: Check) -> Scalar:
    """A check in the arm of an `if` is an `or`, whose first side says that the arm is not taken."""
    is_or = isinstance(check.condition, Operation) and check.condition.op is OR
    return check.condition if is_or else True


def is_assertion(event: Event) -> bool:
    return isinstance(event, Check) and event.failure.cause == "bug"


def _outermost_test(guard: Scalar) -> object:
    while isinstance(guard, Operation) and guard.op in (AND, OR, NOT):
        guard = guard.args[0]
    return question(guard)[0] if isinstance(guard, Slot) else None


def _goes_first(builder: Builder, goal: Goal) -> bool:
    fixes_a_flip = isinstance(goal.value, Draw) and goal.value.kind == "bool"
    return fixes_a_flip or holds_a_reading(builder, goal)


def _roots(group: _Group) -> list[Scalar]:
    return [
        x for goal in group.goals for x in (goal[:3] if isinstance(goal, Reading) else goal[:2])
    ]
