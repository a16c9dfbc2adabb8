"""What a run that has not ended can still do: how much its weight can rise, and what it returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import NamedTuple

from arrows.primitives.structures import SCALARS, Builtin
from arrows.staging import Code, Observation, Path
from arrows.staging.arrow import Apply, reachable
from drbayes.conditioning import factor, observe
from drbayes.guarantees.measuring.observing import Stretch, stretch_of
from drbayes.guarantees.measuring.weights import is_weight
from drbayes.guarantees.states import Shape, States, Step
from semantics.errors import ProgramError
from sets.intervals import EMPTY, REALS, ZERO, Intervals
from sets.values import Unknown

VARYING = (
    "these weights cannot be enclosed, since runs may differ in their number of continuous "
    "observations, and only those with the fewest count. Use `sample`, or write an interval, "
    "require(abs(value - reading) < h), or the log density, in a `factor`"
)


class Outlook(NamedTuple):
    is_weighted: bool = False
    is_complete: bool = False
    """Whether it has seen all that a run can do, and so has counted the observations."""
    log_weight: float = 0.0
    """The rest of a run, from any point in it, has at most this log weight."""
    results: Intervals = REALS


def can_weigh(code: Code) -> bool:
    calls = (part.primitive for part in reachable(code) if isinstance(part, Apply))
    return any(isinstance(x, Builtin) and x.function in (observe, factor) for x in calls)


def outlook_of(states: States, is_weighted: bool) -> Outlook:
    """Raises `ProgramError` unless all runs make the same number of continuous observations."""
    while not states.is_finished:
        states.step()
    events = (x for step in states.paths for path in states.paths_of(step) for x in path.events)
    observation = next((x for x in events if isinstance(x, Observation)), None)
    if not states.is_complete:
        if observation:
            raise ProgramError(VARYING, observation.site)
        return Outlook(is_weighted, False, math.inf if is_weighted else 0.0)
    results = reduce(Intervals.join, map(_range_of, states.main.results), EMPTY)
    outlook = Outlook(is_weighted, True, 0.0, REALS if results.is_empty else results)
    if not is_weighted:
        return outlook
    counts: dict[Path, float] = {}
    rises: dict[Path, float] = {}
    for step in states.paths:
        formulas = states.formulas(step)
        for path in states.paths_of(step):
            stretch = stretch_of(path, formulas)
            counts[path] = math.nan if stretch.observations is None else stretch.observations
            rises[path] = _greatest_rise(stretch)
    if observation:
        most = _greatest_total(states, counts.__getitem__)
        fewest = -_greatest_total(states, lambda path: -counts[path])
        if any(map(math.isnan, counts.values())) or fewest < most:
            raise ProgramError(VARYING, observation.site)
    return outlook._replace(log_weight=max(_greatest_total(states, rises.__getitem__), 0.0))


def _range_of(result: Shape) -> Intervals:
    value = result.state.value
    if isinstance(value, Unknown):
        return result.ranges[0]
    return Intervals.of(value) if isinstance(value, SCALARS) else EMPTY


def _greatest_rise(stretch: Stretch) -> float:
    """A run may be taken up anywhere in the stretch, so no weight is counted as less than 1."""
    weights = [x for x in stretch.conditions if is_weight(x)]
    rises = (Intervals(0.0, max(float(x.range.hi), 0.0)) for x in weights)
    return float(sum(rises, ZERO).hi)


def _greatest_total(states: States, amount: Callable[[Path], float]) -> float:
    """Over all runs that return, of the amounts on their paths, by Bellman and Ford's method."""
    best: dict[Step, float] = dict.fromkeys(states.paths, -math.inf)
    for _ in range(len(best) + 2):
        before = dict(best)
        for step in reversed(best):
            best[step] = max(best[step], _best_move(states, step, amount, best))
        if best == before:
            return best[Step(states.main)]
    return math.inf


def _best_move(
    states: States, step: Step, amount: Callable[[Path], float], best: Mapping[Step, float]
) -> float:
    totals = [-math.inf]
    for move in states.moves[step]:
        parts, path = [], move.path
        while path.parent is not None:
            parts.append(amount(path))
            path = path.parent
        parts.append(amount(path))
        if move.caller:
            call = move.target.shape
            rests = [best[Step(move.caller.shape, result)] for result in call.results]
            parts += [best[Step(call)], max(rests, default=-math.inf)]
        if -math.inf not in parts:
            totals.append(float(sum((Intervals(x, x) for x in parts), ZERO).hi))
    return max(totals)
