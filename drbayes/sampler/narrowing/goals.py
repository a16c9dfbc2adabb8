"""A program's events as goals, in the groups that are narrowed together."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, TypeAlias

from arrows.array_ops import Shape
from arrows.failure import Site
from arrows.primitives.arithmetic import MAX, MIN
from arrows.primitives.logic import AND, NOT, OR
from arrows.staging import Check, Draw, Event, Factor, Observation, Operation, Slot, shape_of
from drbayes.sampler.narrowing.constraints import Constraint, Reading, constraints
from drbayes.sampler.narrowing.rewriting import Builder, question, within
from sets.values import Scalar

_MOST_JOINT_READINGS, _MOST_JOINT_GOALS = 8, 64
"""Constraints that follow one another share their cases, unless they are more than these."""
_DEEPEST_ALTERNATIVE = 4
"""A window is looked for under so many `or`s."""

Goal: TypeAlias = Constraint | Reading


class Group(NamedTuple):
    position: int
    site: Site | None
    goals: list[Goal]


def read_by(event: Event) -> Sequence[Scalar]:
    if isinstance(event, Check):
        return (event.condition,)
    if isinstance(event, Observation):
        return event.value, event.reading, event.guard
    return (event.log_weight, event.guard) if isinstance(event, Factor) else ()


def is_branch(event: Event) -> bool:
    return isinstance(event, Check) and event.failure.cause == "off trace"


def grouped(builder: Builder, events: Sequence[Event]) -> list[Group]:
    """Constraints go together if they follow one another, or are in the arms of one `if`.

    Readings come first, since a bound can be met by luck and a reading cannot.
    """
    groups: list[Group] = []
    last_test: object = None
    for position, site, goals, guard in _runs(builder, events):
        test = _outermost_test(guard)
        goals.sort(key=lambda goal: not holds_a_reading(builder, goal))
        readings = sum(holds_a_reading(builder, goal) for goal in goals)
        pair = (groups[-1].goals[0], goals[0]) if groups and len(goals) == 1 else None
        if test is not None and test == last_test:
            groups[-1].goals.extend(goals)
        elif pair and (_asks_who_won(*pair) or _asks_who_won(*pair[::-1])):
            groups[-1].goals.insert(0 if isinstance(pair[1], Reading) else 1, pair[1])
        elif 0 < readings <= _MOST_JOINT_READINGS and len(goals) <= _MOST_JOINT_GOALS:
            groups.append(Group(position, site, goals))
        else:
            groups += [Group(position, site, [goal]) for goal in goals]
        last_test = test if goals else None
    _share_bounds(groups)
    return sorted(groups, key=lambda group: not any(_goes_first(builder, x) for x in group.goals))


def _share_bounds(groups: Sequence[Group]) -> None:
    """A draw is narrowed only once, so that has to heed every bound on it, as in a counted loop."""
    bounds: dict[Scalar, tuple[float, float]] = {}
    for goal in (goal for group in groups for goal in group.goals):
        if isinstance(goal, Constraint) and isinstance(goal.value, Draw) and not goal.value.shape:
            lo, hi = bounds.get(goal.value, (goal.lo, goal.hi))
            bounds[goal.value] = max(lo, goal.lo), min(hi, goal.hi)
    for group in groups:
        for index, goal in enumerate(group.goals):
            if isinstance(goal, Constraint) and goal.value in bounds:
                lo, hi = bounds[goal.value]
                group.goals[index] = goal._replace(lo=lo, hi=hi)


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


def _asks_who_won(reading: Goal, other: Goal) -> bool:
    """Whether one reads a `min` or a `max`, and the other compares its sides."""
    choice = reading.value
    if not isinstance(choice, Operation) or choice.op not in (MIN, MAX):
        return False
    tests = within(other.condition, _is_boolean) if isinstance(other, Constraint) else ()
    return isinstance(reading, Reading) and any(set(x.args) == set(choice.args) for x in tests)


def _is_boolean(slot: Slot) -> bool:
    return slot.kind == "bool"


def _goes_first(builder: Builder, goal: Goal) -> bool:
    fixes_a_flip = isinstance(goal.value, Draw) and goal.value.kind == "bool"
    return fixes_a_flip or holds_a_reading(builder, goal)


def holds_a_reading(builder: Builder, goal: Goal, depth: int = _DEEPEST_ALTERNATIVE) -> bool:
    if isinstance(goal, Reading) or goal.is_reading:
        return True
    either_of = goal.condition
    if not (depth and isinstance(either_of, Operation) and either_of.op is OR):
        return False
    inner = (c for arg in either_of.args for c in constraints(builder, [arg]))
    return any(holds_a_reading(builder, c, depth - 1) for c in inner)


def roots(goals: Iterable[Goal]) -> list[Scalar]:
    return [x for goal in goals for x in (goal[:3] if isinstance(goal, Reading) else goal[:2])]


def shape_of_goal(goal: Goal) -> Shape:
    if isinstance(goal, Constraint):
        return shape_of(goal.condition)
    return max(shape_of(goal.value), shape_of(goal.reading), key=len)
