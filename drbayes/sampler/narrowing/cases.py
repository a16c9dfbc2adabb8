"""Choosing the draw that a constraint narrows, and splitting into cases until there is one.

A draw is *fresh* if no earlier constraint reads it. Only a fresh draw is narrowed, so that its new
value can depend on all the others. A split is on the test of a `select`, `min`, `max` or `or`, or
on the outcome of a fresh discrete draw.
"""

from __future__ import annotations

import math
from collections import ChainMap, deque
from collections.abc import Callable, Iterable, Mapping, MutableMapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from arrows.array_ops import Shape, TakeAt
from arrows.primitives.arithmetic import MAX, MIN, SUB
from arrows.primitives.logic import EQ, LT, OR, SELECT
from arrows.propagation.propagator import UNIT, range_of
from arrows.quantile import Quantile
from arrows.staging import ArrayOperation, Draw, Operation, Slot, shape_of
from drbayes.sampler.narrowing.constraints import Constraint, Reading, constraints
from drbayes.sampler.narrowing.kernels import family
from drbayes.sampler.narrowing.parts import Part, either, over_items, together
from drbayes.sampler.narrowing.rewriting import (
    Builder,
    StandIn,
    Substitution,
    assuming,
    cone,
    is_continuous,
    replacing,
)
from drbayes.sampler.narrowing.solving import Route, Solver, dependents, route, unobservable
from drbayes.sampler.narrowing.source import Source
from sets.intervals import REALS
from sets.values import Scalar

MOST_OUTCOMES = 16
"""Discrete draws are summed out if they have so many joint outcomes at most. Each costs a copy."""
_MOST_SPLITS = 64
"""For one group of constraints, since nested selects have exponentially many cases."""
_MOST_CANDIDATES = 6
"""Each draw that is tried costs a pass over the constraint."""
_MANY_TERMS = 4
"""A window on a sum of so many draws is left to annealing. Narrowing one of them would hide the
runs in which another is the large one."""
_DEEPEST_ALTERNATIVE = 4

Goal: TypeAlias = Constraint | Reading
Values: TypeAlias = MutableMapping[Draw, Scalar]


class Case(NamedTuple):
    stand_in: StandIn
    given: Scalar = True
    """A condition to narrow by, besides the goals."""
    part: Part = Part()


def holds_a_reading(builder: Builder, goal: Goal, depth: int = _DEEPEST_ALTERNATIVE) -> bool:
    if isinstance(goal, Reading) or goal.is_reading:
        return True
    either_of = goal.condition
    if not (depth and isinstance(either_of, Operation) and either_of.op is OR):
        return False
    inner = (c for arg in either_of.args for c in constraints(builder, [arg]))
    return any(holds_a_reading(builder, c, depth - 1) for c in inner)


class Splitter:
    """`old` holds the slots that earlier constraints read. A higher `rank` is tried first."""

    def __init__(
        self, builder: Builder, source: Source, old: set[Slot], rank: Callable[[Draw], float]
    ) -> None:
        self._builder, self._source, self._old, self._rank = builder, source, old, rank
        self._solver = Solver(builder, source, old)
        self._splits = 0
        self.has_equality = False
        """Whether a continuous value was asked to equal a number."""

    def narrow(self, goals: Iterable[Goal], known: Values, shape: Shape = ()) -> Part:
        """`known` holds the values that draws have been given so far."""
        builder, pending = self._builder, deque(goals)
        parts: list[Part] = []
        values: dict[Draw, Scalar] = {}
        known = ChainMap(values, known)

        def value_of(slot: Slot) -> Scalar | None:
            return known.get(builder.origin(slot)) if isinstance(slot, Draw) else None

        while pending:
            asked = pending.popleft()
            now = self._rewritten([asked], value_of) if known else [asked]
            if not now:
                continue
            goal, rest = now[0], now[1:]
            pending.extendleft(reversed(rest))
            if isinstance(goal, Reading) and _is_continuous(asked) and not _is_continuous(goal):
                raise unobservable(goal, "earlier readings determine it")
            own = _shape(goal)
            if own == shape or (isinstance(goal, Reading) and goal.guard is not True):
                found = self._step(goal, shape)
            elif shape:
                assert isinstance(goal, Constraint)
                found = Part(goal.condition)
            else:
                found = over_items(builder, self.narrow([goal], known, own), own)
            if not isinstance(found, Part):
                found = self._split(found, [goal, *pending], known, shape)
                pending.clear()
            parts.append(found)
            values.update(found.values)
        return together(builder, parts)

    def _rewritten(
        self, goals: Sequence[Goal], stand_in: Callable[[Slot], Scalar | None]
    ) -> list[Goal]:
        new = Substitution(self._builder, stand_in, self._old)
        readings = [
            Reading(new(goal.value), new(goal.reading), new(goal.guard), goal.site)
            for goal in goals
            if isinstance(goal, Reading)
        ]
        conditions = [new(goal.condition) for goal in goals if isinstance(goal, Constraint)]
        found = constraints(self._builder, conditions)
        found.sort(key=lambda goal: not holds_a_reading(self._builder, goal))
        return [*(goal for goal in readings if goal.guard is not False), *found]

    def _split(self, cases: Sequence[Case], goals: list[Goal], known: Values, shape: Shape) -> Part:
        self._splits += 1
        parts = []
        for case in cases:
            own = self._rewritten(goals, case.stand_in) + constraints(self._builder, [case.given])
            if not any(isinstance(goal, Constraint) and goal.condition is False for goal in own):
                found = self.narrow(own, {**known, **case.part.values}, shape)
                parts.append(together(self._builder, [case.part, found]))
        return either(self._builder, self._source, parts, shape, self._old)

    def _step(self, goal: Goal, shape: Shape) -> Part | Sequence[Case]:
        if isinstance(goal, Constraint):
            return self._constraint(goal, shape) or Part(goal.condition)
        if isinstance(goal.guard, Slot):
            return self._by_test(goal.guard)
        if not is_continuous(goal.value):
            if is_continuous(goal.reading):
                return self._step(goal._replace(value=goal.reading, reading=goal.value), shape)
            equal = self._builder.apply(EQ, goal.value, goal.reading)
            return self.narrow(constraints(self._builder, [equal]), {}, shape)
        if isinstance(goal.reading, Slot) and is_continuous(goal.reading):
            goal = goal._replace(
                value=self._builder.apply(SUB, goal.value, goal.reading), reading=0
            )
        slots = cone(goal.value, self._old)
        draws = self._candidates(slots, shape)
        if cases := self._by_outcome(draws, slots):
            return cases
        for way in self._routes(goal.value, [x for x in draws if x.kind == "real"], slots, True):
            if found := self._solver.reading(goal, way) if isinstance(way, Route) else way:
                return found
        raise unobservable(goal, "it cannot be solved for any one draw")

    def _constraint(self, goal: Constraint, shape: Shape) -> Part | Sequence[Case] | None:
        value, builder = goal.value, self._builder
        if not isinstance(value, Slot) or goal.lo > goal.hi:
            return None
        if isinstance(value, Operation) and value.op is OR and holds_a_reading(builder, goal):
            first, second = value.args
            reads = any(holds_a_reading(builder, c) for c in constraints(builder, [second]))
            test = first if reads else second
            return self._by_test(test) if isinstance(test, Slot) and self._may_split else None
        slots = cone(value, self._old)
        draws = self._candidates(slots, shape)
        diffuse = [draw for draw in draws if draw.kind == "real"]
        is_equality = goal.lo == goal.hi and is_continuous(value)
        self.has_equality |= is_equality
        # Forcing one of several draws past a bound would hide how near the others come to it.
        is_free = goal.is_reading or self._splits or len(draws) == 1
        is_count = draws and draws[0].kind != "real" and not is_continuous(value)
        if is_count and (len(draws) == 1 or value is draws[0] or (goal.lo == goal.hi and diffuse)):
            way = route(builder, value, draws[0], dependents(draws[0], slots))
            if (
                way
                and not way.steps
                and (len(draws) == 1 or not self._by_outcome(draws[1:], slots))
            ):
                return self._solver.constraint(goal, way)
        if (is_free or not diffuse) and (cases := self._by_outcome(draws, slots)):
            return cases
        if not is_free or (value.kind == "bool" and not isinstance(value, Draw)):
            return None
        ways = list(self._routes(value, diffuse or draws, slots, goal.is_reading))
        if not ways:
            return None
        if not isinstance(ways[0], Route):
            return ways[0]
        if is_equality or self._is_long_sum(ways):
            return None
        return self._solver.constraint(goal, ways[0])

    def _is_long_sum(self, ways: Sequence[Route | Sequence[Case]]) -> bool:
        """Of draws that only this constraint reads, and not of normals, which share a large sum."""
        terms = [way.draw for way in ways if isinstance(way, Route) and not way.steps]
        own = [
            x for x in terms if self._rank(x) > 0 and not family(x.op, x.kind).is_standard_normal
        ]
        return len(own) >= _MANY_TERMS

    @property
    def _may_split(self) -> bool:
        return self._splits < _MOST_SPLITS

    def _candidates(self, slots: Sequence[Slot], shape: Shape) -> list[Draw]:
        draws = (slot for slot in slots if isinstance(slot, Draw) and slot.shape == shape)
        return sorted(draws, key=self._rank, reverse=True)

    def _routes(
        self, value: Scalar, draws: Sequence[Draw], slots: Sequence[Slot], split: bool
    ) -> list[Route | Sequence[Case]]:
        """For each draw, a route to it, or else the cases of a choice that is in the way."""
        assert isinstance(value, Slot)
        found: list[Route | Sequence[Case]] = []
        for draw in draws[:_MOST_CANDIDATES]:
            between = dependents(draw, slots)
            if (choice := _first_choice(value, between)) is None:
                found += filter(None, [route(self._builder, value, draw, between)])
            elif split and self._may_split:
                return [*found, self._by_choice(choice)]
        # An affine route is exact and has a gradient.
        return sorted(found, key=lambda way: bool(isinstance(way, Route) and way.steps))

    def _by_test(self, test: Slot) -> list[Case]:
        return [Case(assuming(test, x), self._builder.holds(test, x)) for x in (True, False)]

    def _by_choice(self, choice: Operation) -> list[Case]:
        if choice.op is SELECT:
            assert isinstance(choice.args[0], Slot)
            return self._by_test(choice.args[0])
        a, b = choice.args
        second_wins = self._builder.apply(LT, *((a, b) if choice.op is MAX else (b, a)))
        # A tie goes to a constant, since that is an atom.
        if not is_continuous(b):
            a, b = b, a
            second_wins = self._builder.apply(LT, *((a, b) if choice.op is MAX else (b, a)))
        return [
            Case(replacing(choice, b), second_wins),
            Case(replacing(choice, a), self._builder.holds(second_wins, False)),
        ]

    def _by_outcome(self, draws: Sequence[Draw], slots: Sequence[Slot]) -> list[Case]:
        """The outcomes of the first discrete draw, if all of them together have few."""
        discrete = [slot for slot in slots if isinstance(slot, Draw) and slot.kind != "real"]
        discrete = [draw for draw in discrete if draw in draws]
        outcomes = [_outcomes(draw) for draw in discrete[:MOST_OUTCOMES]]
        if not discrete or not self._may_split or math.prod(map(len, outcomes)) > MOST_OUTCOMES:
            return []
        draw = discrete[0]
        if draw.shape and not all(_is_item_by_item(x, draw) for x in dependents(draw, slots)):
            return []
        origin, kernels = self._builder.origin(draw), family(draw.op, draw.kind)
        cases = []
        for x in outcomes[0]:
            log_mass = self._builder.apply(kernels.log_density, x, *draw.args)
            value = bool(x) if draw.kind == "bool" else x
            if log_mass != -math.inf:
                cases.append(
                    Case(replacing(draw, value), True, Part(True, {origin: value}, log_mass))
                )
        return cases


def _first_choice(value: Slot, between: Mapping[Slot, None]) -> Operation | None:
    """The `select`, `min` or `max` nearest to the value, of those that move with a draw."""
    pending, seen = deque([value]), {value}
    while pending:
        slot = pending.popleft()
        if isinstance(slot, Operation):
            if slot.op in (SELECT, MIN, MAX):
                return slot
            below = [x for x in slot.args if isinstance(x, Slot) and x in between and x not in seen]
            seen.update(below)
            pending += below
    return None


def _outcomes(draw: Draw) -> range:
    """More than `MOST_OUTCOMES` of them if they are not known to be few."""
    return _hull(draw.op, tuple(None if isinstance(arg, Slot) else arg for arg in draw.args))


@lru_cache(maxsize=256)
def _hull(quantile: Quantile, parameters: tuple[Scalar | None, ...]) -> range:
    hull = quantile.forward(*(REALS if x is None else range_of(x, {}) for x in parameters), UNIT)
    if not hull.hi - hull.lo < MOST_OUTCOMES:
        return range(MOST_OUTCOMES + 1)
    return range(math.ceil(float(hull.lo)), math.floor(float(hull.hi)) + 1)


def _is_item_by_item(slot: Slot, draw: Draw) -> bool:
    if isinstance(slot, ArrayOperation):
        return isinstance(slot.op, TakeAt) and slot.shape == draw.shape
    return slot.shape == draw.shape


def _is_continuous(goal: Goal) -> bool:
    return isinstance(goal, Reading) and (is_continuous(goal.value) or is_continuous(goal.reading))


def _shape(goal: Goal) -> Shape:
    if isinstance(goal, Constraint):
        return shape_of(goal.condition)
    return max(shape_of(goal.value), shape_of(goal.reading), key=len)
