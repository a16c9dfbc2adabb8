"""Choosing the draw that a constraint narrows, and splitting into cases until there is one.

A draw is *fresh* if no earlier constraint reads it. Only a fresh draw is narrowed, so that its new
value can depend on all the others. It is *private* if no later constraint reads it either.
"""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Callable, Iterable, MutableMapping, Sequence
from typing import TypeAlias

from arrows.array_ops import Shape, TakeAt
from arrows.primitives.arithmetic import ADD, SUB
from arrows.primitives.logic import EQ, OR, SELECT
from arrows.staging import ArrayOperation, Draw, Operation, Slot
from drbayes.sampler.narrowing import balance, choices
from drbayes.sampler.narrowing.choices import MOST_OUTCOMES, Case
from drbayes.sampler.narrowing.constraints import Constraint, Reading, constraints
from drbayes.sampler.narrowing.goals import Goal, holds_a_reading, roots, shape_of_goal
from drbayes.sampler.narrowing.rewriting import Substitution, cone, is_continuous
from drbayes.sampler.narrowing.routes import Route, dependents, route_to
from drbayes.sampler.narrowing.solutions import Solution, either, over_items, together
from drbayes.sampler.narrowing.solving import Solver, unobservable
from sets.values import Scalar

_MOST_SPLITS = 64
"""For one group of constraints, since nested selects have exponentially many cases."""
_MOST_CANDIDATES = 6
"""Each draw that is tried costs a pass over the constraint."""

Values: TypeAlias = MutableMapping[Draw, Scalar]
Step: TypeAlias = Solution | Sequence[Case]


class Splitter:
    """`old` holds the slots that earlier constraints read.

    A draw of higher `rank` is tried first, and the rank of a private draw is positive. Goals that
    are `repeated`, as on each row of a table, are a likelihood, so even a bound narrows a draw.
    """

    def __init__(
        self, solver: Solver, old: set[Slot], rank: Callable[[Draw], float], repeated: bool
    ) -> None:
        self._repeated = repeated
        self._solver, self._builder, self._old, self._rank = solver, solver.builder, old, rank
        self._splits = 0
        self._coupled: set[Slot] = set()
        """The arrays whose items are read together, and so cannot be narrowed one by one."""
        self.has_equality = False
        """Whether a continuous value was asked to equal a number."""

    def narrow(self, goals: Iterable[Goal], known: Values, shape: Shape = ()) -> Solution:
        """`known` holds the values that draws have been given so far."""
        builder, pending = self._builder, list(goals)
        solutions: list[Solution] = []
        values: dict[Draw, Scalar] = {}
        known = ChainMap(values, known)

        def value_of(slot: Slot) -> Scalar | None:
            return known.get(builder.origin(slot)) if isinstance(slot, Draw) else None

        with_values = Substitution(builder, value_of, self._old)
        while pending:
            asked = pending.pop(0)
            if not (now := self._rewritten([asked], with_values) if known else [asked]):
                continue
            goal, pending = now[0], now[1:] + pending
            if isinstance(goal, Reading) and _is_continuous(asked) and not _is_continuous(goal):
                raise unobservable(goal, "earlier readings determine it")
            own = shape_of_goal(goal)
            if own == shape or (isinstance(goal, Reading) and goal.guard is not True):
                found = self._step(goal, shape)
            elif shape:
                assert isinstance(goal, Constraint)
                found = Solution(goal.condition)
            else:
                alike = [
                    x for x in pending if isinstance(x, Constraint) and shape_of_goal(x) == own
                ]
                pending = [x for x in pending if x not in alike]
                alike_now = self._rewritten(alike, with_values) if known else alike
                found = self._item_by_item([goal, *alike_now], known, own)
            if not isinstance(found, Solution):
                found, pending = self._split(found, [goal, *pending], known, shape), []
            solutions.append(found)
            if found.values:
                values.update(found.values)
                with_values = Substitution(builder, value_of, self._old)
        return together(builder, solutions)

    def _item_by_item(self, goals: Sequence[Goal], known: Values, shape: Shape) -> Solution:
        for slot in (slot for root in roots(goals) for slot in cone(root, self._old)):
            if isinstance(slot, ArrayOperation):
                is_lookup = isinstance(slot.op, TakeAt) and slot.shape == shape
                for array in slot.args[:1] if is_lookup else slot.args:
                    self._coupled.update(map(self._origin, cone(array, self._old)))
        return over_items(self._builder, self.narrow(goals, known, shape), shape)

    def _origin(self, slot: Slot) -> Slot:
        return self._builder.origin(slot) if isinstance(slot, Draw) else slot

    def _rewritten(
        self, goals: Sequence[Goal], new: Substitution, given: Scalar = True
    ) -> list[Goal]:
        readings = [
            Reading(new(goal.value), new(goal.reading), new(goal.guard), goal.site)
            for goal in goals
            if isinstance(goal, Reading)
        ]
        conditions = [new(goal.condition) for goal in goals if isinstance(goal, Constraint)]
        found = constraints(self._builder, [*conditions, given])
        found.sort(key=lambda goal: not holds_a_reading(self._builder, goal))
        return [*(goal for goal in readings if goal.guard is not False), *found]

    def _split(
        self, cases: Sequence[Case], goals: list[Goal], known: Values, shape: Shape
    ) -> Solution:
        self._splits += 1
        builder, solutions = self._builder, []
        for case in cases:
            own = goals[1:]
            if case.stand_in:
                in_case = Substitution(builder, case.stand_in, self._old)
                own = self._rewritten(goals, in_case, case.given)
            if not any(isinstance(goal, Constraint) and goal.condition is False for goal in own):
                found = self.narrow(own, ChainMap(dict(case.solution.values), known), shape)
                solutions.append(together(builder, [case.solution, found]))
        return either(builder, self._solver.source, solutions, shape, self._old)

    def _step(self, goal: Goal, shape: Shape) -> Step:
        if isinstance(goal, Constraint):
            return self._constraint(goal, shape) or Solution(goal.condition)
        if isinstance(goal.guard, Slot):
            return choices.by_test(self._builder, goal.guard)
        if not is_continuous(goal.value):
            if is_continuous(goal.reading):
                return self._step(goal._replace(value=goal.reading, reading=goal.value), shape)
            equal = self._builder.apply(EQ, goal.value, goal.reading)
            return self.narrow(constraints(self._builder, [equal]), {}, shape)
        if is_continuous(goal.reading):
            difference = self._builder.apply(SUB, goal.value, goal.reading)
            goal = goal._replace(value=difference, reading=0)
        return self._reading(goal, shape)

    def _reading(self, goal: Reading, shape: Shape) -> Step:
        slots = cone(goal.value, self._old)
        draws = self._candidates(slots, shape)
        if cases := self._by_outcome(draws, slots):
            return cases
        diffuse = [draw for draw in draws if draw.kind == "real"]
        routes, cases = self._routes(goal.value, diffuse[:_MOST_CANDIDATES], slots, split=True)
        if cases and all(map(_is_indirect, routes)):
            return cases
        if not (routes := [route for route in routes if route.is_invertible]):
            raise unobservable(goal, "it cannot be solved for any one draw")
        if (terms := self._terms(goal.value, routes, diffuse, slots)) is None:
            raise unobservable(goal, f"it has heavy tails, and over {balance.MOST_TERMS} terms")
        return self._solved(terms, lambda route: self._solver.reading(goal, route))

    def _constraint(self, goal: Constraint, shape: Shape) -> Step | None:
        value, builder = goal.value, self._builder
        if not isinstance(value, Slot) or goal.lo > goal.hi:
            return None
        if isinstance(value, Operation) and value.op is OR and holds_a_reading(builder, goal):
            first, second = value.args
            reads = any(holds_a_reading(builder, c) for c in constraints(builder, [second]))
            test = first if reads else second
            if not isinstance(test, Slot) or not self._may_split:
                return None
            return choices.by_test(builder, test)
        slots = cone(value, self._old)
        draws = self._candidates(slots, shape)
        diffuse = [draw for draw in draws if draw.kind == "real"]
        is_equality = goal.lo == goal.hi and is_continuous(value)
        self.has_equality |= is_equality
        is_count = draws and draws[0].kind != "real" and not is_continuous(value)
        if is_count and (len(draws) == 1 or value is draws[0] or (goal.lo == goal.hi and diffuse)):
            route = route_to(builder, value, draws[0], dependents(draws[0], slots))
            if route and not route.steps and not self._by_outcome(draws[1:], slots):
                return self._solver.constraint(goal, route)
        # Forcing one of several draws past a bound would hide how near the others come to it.
        is_free = goal.is_reading or self._repeated or self._splits or len(draws) == 1
        # In an equation on counts, the one draw with many outcomes can then be solved for.
        spare = int(bool(is_count) and goal.lo == goal.hi)
        if (is_free or not diffuse) and (cases := self._by_outcome(draws, slots, spare)):
            return cases
        if not is_free or (value.kind == "bool" and not isinstance(value, Draw)):
            return None
        tried = (diffuse or draws)[:_MOST_CANDIDATES]
        routes, cases = self._routes(value, tried, slots, goal.is_reading)
        if cases and all(map(_is_indirect, routes)):
            return cases
        if is_equality and (isinstance(value, Draw) or any(map(self._solver.is_diffuse, routes))):
            # Left as a condition, annealing could walk onto the very point.
            return Solution(False)
        if is_equality or not routes:
            return None
        terms = self._terms(value, routes, diffuse, slots) if goal.is_reading else routes[:1]
        return self._solved(terms, lambda x: [self._solver.constraint(goal, x)]) if terms else None

    def _terms(
        self, value: Scalar, routes: Sequence[Route], draws: Sequence[Draw], slots: Sequence[Slot]
    ) -> list[Route] | None:
        """The first route, or each term of a sum with heavy tails. None if those are too many."""
        private = [draw for draw in draws if self._rank(draw) > 0]
        if len(private) > _MOST_CANDIDATES:
            hidden = choices.under_choices(slots)
            private = [draw for draw in private if draw not in hidden]
        is_heavy = any(balance.may_dominate(route) for route in routes if route.draw in private)
        if len(private) < 2 or not (is_heavy or any(map(balance.has_heavy_tail, private))):
            return [routes[0]]
        is_too_long = len(private) > balance.MOST_TERMS
        if not is_too_long and len(draws) > _MOST_CANDIDATES:
            routes = self._routes(value, private, slots, split=False)[0]
        own = (route for route in routes if route.draw in private)
        terms = balance.summands(self._builder, self._solver.atoms, own)
        if len(terms) < 2 or not any(map(balance.may_dominate, terms)):
            return [routes[0]]
        return None if is_too_long else terms

    def _solved(self, terms: Sequence[Route], solve: Callable[[Route], list[Solution]]) -> Step:
        apply = self._builder.apply
        shares = balance.log_shares(self._builder, terms) if len(terms) > 1 else [0]
        found = [
            solution._replace(log_weight=apply(ADD, solution.log_weight, share))
            for route, share in zip(terms, shares, strict=True)
            for solution in solve(route)
        ]
        if len(found) < 2:
            return found[0] if found else Solution(False)
        return [Case(None, True, solution) for solution in found]

    @property
    def _may_split(self) -> bool:
        return self._splits < _MOST_SPLITS

    def _candidates(self, slots: Sequence[Slot], shape: Shape) -> list[Draw]:
        draws = (slot for slot in slots if isinstance(slot, Draw) and slot.shape == shape)
        apart = (draw for draw in draws if not shape or self._origin(draw) not in self._coupled)
        return sorted(apart, key=self._rank, reverse=True)

    def _routes(
        self, value: Scalar, draws: Sequence[Draw], slots: Sequence[Slot], split: bool
    ) -> tuple[list[Route], list[Case]]:
        """The routes to draws, best first, until a choice is in the way; and its cases."""
        assert isinstance(value, Slot)
        routes: list[Route] = []
        if not (split and self._may_split):
            hidden = choices.under_choices(slots)
            draws = [draw for draw in draws if draw not in hidden]
        for draw in draws:
            between = dependents(draw, slots)
            if (choice := choices.first_choice(value, between)) is None:
                routes += filter(None, [route_to(self._builder, value, draw, between)])
            elif split and self._may_split:
                cases = choices.by_choice(self._builder, choice)
                # Where a value saturates, its atom outweighs what lies on either side.
                if (
                    choice is not value
                    or choice.op is SELECT
                    or all(map(is_continuous, choice.args))
                ):
                    self._solver.boundaries.add([cases[0].given])
                return sorted(routes, key=_is_indirect), cases
        return sorted(routes, key=_is_indirect), []

    def _by_outcome(
        self, draws: Sequence[Draw], slots: Sequence[Slot], spare: int = 0
    ) -> list[Case]:
        """Of the first discrete draw, if all but `spare` of them have few outcomes together."""
        wanted = {draw for draw in draws if draw.kind != "real"}
        if not wanted or len(wanted) > MOST_OUTCOMES or not self._may_split:
            return []
        sizes = {x: len(choices.outcomes(x)) for x in slots if isinstance(x, Draw) and x in wanted}
        few = {draw: size for draw, size in sizes.items() if size <= MOST_OUTCOMES}
        if not few or len(sizes) - len(few) > spare or math.prod(few.values()) > MOST_OUTCOMES:
            return []
        return choices.by_outcome(self._builder, next(iter(few)))


def _is_indirect(route: Route) -> bool:
    """An affine route is better, since it is exact and has a gradient."""
    return bool(route.steps)


def _is_continuous(goal: Goal) -> bool:
    return isinstance(goal, Reading) and (is_continuous(goal.value) or is_continuous(goal.reading))
