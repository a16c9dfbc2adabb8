"""What narrowing makes of a constraint, and how such solutions combine."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from types import MappingProxyType
from typing import NamedTuple

from arrows.array_ops import Shape
from arrows.primitives.arithmetic import ADD, MIN
from arrows.primitives.logic import AND, EQ, LT, OR, SELECT
from arrows.staging import Draw, Slot
from drbayes.sampler.narrowing.constraints import conjuncts
from drbayes.sampler.narrowing.kernels import LOG_SUM, PICK
from drbayes.sampler.narrowing.rewriting import Builder, Substitution, is_constant
from drbayes.sampler.narrowing.source import Normal, Source
from sets.values import Scalar


class Solution(NamedTuple):
    """Give these draws these values, weigh the run, and count it only where `condition` holds."""

    condition: Scalar = True
    values: Mapping[Draw, Scalar] = MappingProxyType({})
    log_weight: Scalar = 0
    order: Scalar = 0
    """The power of the readings' width in the weight: how many densities it has as factors."""
    least_order: Scalar = 0
    """What the program and its data say that `order` can be, at the least."""


def together(builder: Builder, solutions: Sequence[Solution]) -> Solution:
    if len(solutions) == 1:
        return solutions[0]
    return Solution(
        builder.combined(AND, (solution.condition for solution in solutions)),
        {draw: value for solution in solutions for draw, value in solution.values.items()},
        builder.combined(ADD, (solution.log_weight for solution in solutions)),
        builder.combined(ADD, (solution.order for solution in solutions)),
        builder.combined(ADD, (solution.least_order for solution in solutions)),
    )


def over_items(builder: Builder, solution: Solution, shape: Shape) -> Solution:
    """One solution, from one that is item by item."""
    sums = (builder.reduced(ADD, x, shape) for x in solution[2:])
    return Solution(builder.reduced(AND, solution.condition, shape), solution.values, *sums)


def either(
    builder: Builder, source: Source, cases: Sequence[Solution], shape: Shape, old: Collection[Slot]
) -> Solution:
    """Disjoint cases. Their weights add, and one is picked by its share, item by item.

    The pick is not computed unless something reads the values, which sums the cases out. The slots
    in `old` depend on no draw that a case gives a value to.
    """
    cases = [case for case in cases if case.condition is not False]
    if len(cases) < 2:
        return cases[0] if cases else Solution(False)
    apply, draws = builder.apply, list(dict.fromkeys(x for case in cases for x in case.values))
    cases = [_self_contained(builder, source, case, set(draws), old) for case in cases]
    logs = [apply(SELECT, case.condition, case.log_weight, -math.inf) for case in cases]
    order, least_order = cases[0].order, cases[0].least_order
    if any(case.order != order for case in cases):
        # An atom outweighs any density.
        order = _least(
            builder, [(apply(LT, -math.inf, w), c.order) for w, c in zip(logs, cases, strict=True)]
        )
        logs = [
            apply(SELECT, apply(EQ, c.order, order), w, -math.inf)
            for w, c in zip(logs, cases, strict=True)
        ]
        least_order = _least(builder, [(_data_allow(builder, c), c.least_order) for c in cases])
    condition = reduce(lambda a, b: apply(OR, a, b), (case.condition for case in cases))
    total = apply(LOG_SUM, *logs)
    pick = apply(PICK, Normal(shape, None), total, *logs)
    values: dict[Draw, Scalar] = {}
    for draw in draws:
        given = [(i, case.values[draw]) for i, case in enumerate(cases) if draw in case.values]
        value = given.pop(0)[1] if len(given) == len(cases) else source.from_prior(draw)
        for index, own in given:
            value = apply(SELECT, apply(EQ, pick, index), own, value)
        values[draw] = value
    return Solution(condition, values, apply(SELECT, condition, total, 0), order, least_order)


def _self_contained(
    builder: Builder, source: Source, case: Solution, chosen: set[Draw], old: Collection[Slot]
) -> Solution:
    """With its own values for the `chosen` draws, since theirs will depend on its weight."""

    def stand_in(slot: Slot) -> Scalar | None:
        if not isinstance(slot, Draw) or (origin := builder.origin(slot)) not in chosen:
            return None
        return case.values[origin] if origin in case.values else source.from_prior(slot)

    own = Substitution(builder, stand_in, old)
    values = {draw: own(value) for draw, value in case.values.items()}
    return Solution(own(case.condition), values, *map(own, case[2:]))


def _least(builder: Builder, orders: Sequence[tuple[Scalar, Scalar]]) -> Scalar:
    """Of those that are possible. If none is, the run does not count, and it is 0."""
    apply = builder.apply
    offered = (apply(SELECT, possible, order, math.inf) for possible, order in orders)
    least = reduce(lambda a, b: apply(MIN, a, b), offered)
    return apply(SELECT, apply(LT, least, math.inf), least, 0)


def _data_allow(builder: Builder, case: Solution) -> Scalar:
    return builder.combined(AND, filter(is_constant, conjuncts(builder, case.condition)))
