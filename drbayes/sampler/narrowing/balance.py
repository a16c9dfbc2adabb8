"""Solving a sum for each of its terms in turn, with the balance heuristic (Veach and Guibas 1995).

A sum of heavy-tailed terms is large when any one of them is. Solving for only one term would leave
the others to be large by luck. So each term is a case, and the cases share every solution among
them, in proportion to how likely each is to propose it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from itertools import accumulate

import numpy as np

from arrows.primitives.arithmetic import ABS, MUL, SUB
from arrows.primitives.elementary import LOG
from arrows.quantile import Quantile
from arrows.staging import Draw, Slot
from drbayes.sampler.narrowing.atoms import Atoms
from drbayes.sampler.narrowing.constraints import is_affine
from drbayes.sampler.narrowing.kernels import LOG_SUM, family
from drbayes.sampler.narrowing.rewriting import Builder, as_float, within
from drbayes.sampler.narrowing.routes import Route
from sets.values import Scalar

MOST_TERMS = 128
"""The graph grows as the square of their number."""
_PROBES = np.array([0.0, 10.0, 20.0, -10.0, -20.0])
"""The median, and two normal scores in each tail, far enough out to show how it ends."""
_EXPONENTIAL_GROWTH = 4.5
"""From the normal score 10 to 20, the quantile of an exponential tail grows about four times."""


def has_heavy_tail(draw: Draw) -> bool:
    """Heavier than an exponential. Parameters that are random are taken to be typical ones."""
    given = zip(draw.args, family(draw.op, draw.kind).typical, strict=True)
    return _grows_fast(draw.op, tuple(as_float(y if isinstance(x, Slot) else x) for x, y in given))


@lru_cache(maxsize=256)
def _grows_fast(quantile: Quantile, parameters: tuple[float, ...]) -> bool:
    median, *tails = quantile.distribution.from_normal(_PROBES, *parameters)
    near, far = np.abs(np.reshape(tails, (2, 2)) - median).T
    return bool(np.any(far > _EXPONENTIAL_GROWTH * near))


def may_dominate(route: Route) -> bool:
    """Whether this term alone may make a large sum. Light tails share one evenly."""
    is_curved = not all(is_affine(slot.op, frozenset([at])) for slot, at in route.steps)
    return is_curved or has_heavy_tail(route.draw)


def summands(builder: Builder, atoms: Atoms, routes: Iterable[Route]) -> list[Route]:
    """The routes that can be solved for, and whose slopes depend on no draw of the others."""
    usable = [route for route in routes if route.is_invertible]
    draws = {route.draw for route in usable}

    def is_summand(route: Route) -> bool:
        scales = [route.slope, *(_slope(builder, route, i) for i in range(len(route.steps)))]
        read = (slot for x in scales for slot in within(x, lambda _: True))
        is_apart = all(slot is route.draw or slot not in draws for slot in read)
        return is_apart and not any(map(atoms.may_be_zero, scales))

    return list(filter(is_summand, usable))


def log_shares(builder: Builder, routes: Sequence[Route]) -> list[Scalar]:
    """Functions of the draws, whose exponentials add up to one."""
    apply, log_add = builder.apply, partial(builder.apply, LOG_SUM)
    rarities = [_log_rarity(builder, route) for route in routes]
    # Running totals from each end give the total of the others, with no subtraction.
    before = list(accumulate(rarities[:-1], log_add))
    after = list(accumulate(rarities[:0:-1], log_add))[::-1]
    others = [after[0], *map(log_add, before, after[1:]), before[-1]]
    ratios = (apply(SUB, rest, own) for rest, own in zip(others, rarities, strict=True))
    return [apply(SUB, 0, log_add(0.0, ratio)) for ratio in ratios]


def _log_rarity(builder: Builder, route: Route) -> Scalar:
    """Minus the log density of the route's term."""
    apply, draw, slope = builder.apply, route.draw, route.slope
    for index in range(len(route.steps)):
        slope = apply(MUL, slope, _slope(builder, route, index))
    log_density = apply(family(draw.op, draw.kind).log_density, draw, *draw.args)
    return apply(SUB, apply(LOG, apply(ABS, slope)), log_density)


def _slope(builder: Builder, route: Route, index: int) -> Scalar:
    slot, position = route.steps[index]
    assert slot.op.derivative
    slope: Scalar = slot.op.derivative(builder.apply, slot, *slot.args)[position]
    return slope
