"""A stretch of a program, narrowed: a graph from standard normals to a weight and its outputs."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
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
    Slot,
    in_order,
    shape_of,
)
from drbayes.budget import Budget
from drbayes.sampler.narrowing.boundaries import Boundaries
from drbayes.sampler.narrowing.cases import Splitter
from drbayes.sampler.narrowing.constraints import Constraint
from drbayes.sampler.narrowing.distance import distance
from drbayes.sampler.narrowing.goals import Group, grouped, is_branch, read_by, roots
from drbayes.sampler.narrowing.rewriting import Builder, Substitution
from drbayes.sampler.narrowing.routes import Route
from drbayes.sampler.narrowing.solutions import Solution
from drbayes.sampler.narrowing.solving import Solver, Unobservable
from drbayes.sampler.narrowing.source import Source
from sets.values import Scalar

_REPEATED = 8
"""So many constraints from one line are data. Their distances would take too many levels."""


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
        read = [*outputs, *(x for event in events for x in read_by(event))]
        self._slots = in_order(read)
        self._source = Source(builder, read, self._slots)
        self._values: dict[Draw, Scalar] = {}
        self._given_at: dict[Draw, int] = {}
        self.equalities: list[Site | None] = []
        """Where a continuous value is required to equal a number."""
        solutions = [*self._factors(), *(self._narrowed(budget) if narrow else self._plain())]
        solutions.sort(key=lambda found: found[0])
        self.resolved = resolved = Substitution(builder, self._value_of)
        """Gives the slot here for one of the program's."""
        self.terms = [
            Term(
                position,
                site,
                resolved(solution.condition),
                resolved(solution.log_weight),
                resolved(solution.order),
                not is_branch(events[position]),
            )
            for position, site, solution in solutions
        ]
        self.holds = builder.combined(AND, (term.condition for term in self.terms))
        self.log_weight = builder.combined(ADD, (term.log_weight for term in self.terms))
        self.order = builder.combined(ADD, (term.order for term in self.terms))
        self.least_order = builder.combined(
            ADD, (resolved(solution.least_order) for *_, solution in solutions)
        )
        self._outputs = outputs
        self._assumed: Callable[[Scalar], Scalar] = lambda x: x

    def rule_out(self, outcomes: Mapping[Slot, bool]) -> None:
        """Runs in which a test has its outcome lose their weight, and no distance leads to them."""
        builder, opposites = self.builder, {test: not x for test, x in outcomes.items()}
        self._assumed = Substitution(builder, opposites.get)
        log_allowed = builder.apply(SELECT, self.none_of(outcomes), 0, -math.inf)
        self.log_weight = builder.apply(ADD, self._assumed(self.log_weight), log_allowed)
        self.holds = self._assumed(self.holds)

    def none_of(self, outcomes: Mapping[Slot, bool]) -> Scalar:
        others = (self.builder.holds(test, not outcome) for test, outcome in outcomes.items())
        return self.builder.combined(AND, map(self._everywhere, others))

    def distance_to(self, condition: Scalar) -> Scalar:
        return distance(self.builder, self._assumed(condition))

    @cached_property
    def outputs(self) -> list[Scalar]:
        return [self.builder.broadcast(self.resolved(x), shape_of(x)) for x in self._outputs]

    @cached_property
    def distance(self) -> Scalar:
        return self.builder.combined(ADD, (self.distance_to(term.condition) for term in self.terms))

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

    def _factors(self) -> Iterator[tuple[int, Site | None, Solution]]:
        for position, event in enumerate(self._events):
            if isinstance(event, Factor):
                log_weight = self.builder.apply(SELECT, event.guard, event.log_weight, 0)
                yield position, event.site, Solution(log_weight=log_weight)

    def _plain(self) -> Iterator[tuple[int, Site | None, Solution]]:
        apply = self.builder.apply
        for position, event in enumerate(self._events):
            if isinstance(event, Observation):
                met = apply(OR, apply(NOT, event.guard), apply(EQ, event.value, event.reading))
                yield position, event.site, Solution(self._everywhere(met))
            elif isinstance(event, Check) and event.failure.cause != "bug":
                yield position, event.failure.site, Solution(self._everywhere(event.condition))

    def _narrowed(self, budget: Budget) -> Iterator[tuple[int, Site | None, Solution]]:
        builder, groups = self.builder, grouped(self.builder, self._events)
        last_reader: dict[Slot, int] = {}
        seen: set[Slot] = set()
        for index in reversed(range(len(groups))):
            last_reader.update(dict.fromkeys(in_order(roots(groups[index].goals), seen), index))
        born = {event: i + 1 for i, event in enumerate(self._events) if isinstance(event, Draw)}
        sites = {x.position: x.site for x in groups if not is_branch(self._events[x.position])}
        repeats = Counter(sites.values())
        old: set[Slot] = set()
        solver = Solver(builder, self._source, Boundaries(builder, self._slots), old)
        for index, group in enumerate(groups):
            budget.check()

            def rank(draw: Draw, index: int = index) -> float:
                """Positive if no later constraint reads the draw. The latest is the highest."""
                origin = builder.origin(draw)
                return born[origin] - (last_reader.get(origin, index) > index) * len(self._events)

            solution = self._narrow(group, solver, old, rank, repeats[group.site] >= _REPEATED)
            self._values.update(solution.values)
            self._given_at.update(dict.fromkeys(solution.values, group.position))
            in_order(roots(group.goals), old)
            yield group.position, group.site, solution

    def _narrow(
        self,
        group: Group,
        solver: Solver,
        old: set[Slot],
        rank: Callable[[Draw], float],
        repeated: bool,
    ) -> Solution:
        goal = group.goals[0]
        if len(group.goals) == 1 and isinstance(goal, Constraint) and self._is_untouched(goal, old):
            assert isinstance(goal.value, Draw)
            return solver.constraint(goal, Route(goal.value))
        splitter = Splitter(solver, old, rank, repeated)
        try:
            solution = splitter.narrow(group.goals, {})
        except Unobservable:
            # With the values of the narrowed draws written out, any other draw can be solved for.
            solution = Splitter(solver, set(), rank, repeated).narrow(group.goals, self._values)
        self.equalities += [group.site] * splitter.has_equality
        return solution

    def _is_untouched(self, goal: Constraint, old: set[Slot]) -> bool:
        """Whether it bounds a draw that is old, but whose new value would depend on no other."""
        draw = goal.value
        if not isinstance(draw, Draw) or draw.shape or draw not in old or draw in self._values:
            return False
        has_mass = goal.lo < goal.hi or draw.kind != "real"
        return has_mass and not any(isinstance(arg, Slot) for arg in draw.args)
