"""A stratum's first lanes, under the prior: how hard to narrow, and what is left to learn."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from drbayes.engine.cases import Case, nodes_of
from drbayes.engine.drawing import Drawer, Effort
from drbayes.engine.estimates import Estimate
from drbayes.engine.meter import SECOND, Meter
from drbayes.engine.nodes import Node, is_exact_equality
from drbayes.engine.rarity import COMMON, open_questions, rare_cases
from drbayes.engine.runner import Runner
from drbayes.engine.strata import Batch, Stratum
from drbayes.engine.tape import Tape
from drbayes.engine.tuning import Efforts, recall, tune, windows

FIRST_LANES = 400
_ULPS = math.log(1e-11)
_TUNING_WORK = 0.5 * SECOND

Trial = tuple[Batch, Estimate]


class Preparation(NamedTuple):
    prior: Estimate
    learnable: list[Drawer]
    cases: list[Case]
    by_rounding: bool
    """Whether the lanes meet an equality only because floats are not real numbers."""


def prepare(
    stratum: Stratum,
    run: Callable[[Sequence[Node]], Trial],
    known: Efforts,
    rng: np.random.Generator,
    meter: Meter,
) -> Preparation:
    """`run` makes a batch under the prior, and keeps the values of the given nodes."""
    runner = stratum.runner
    meter.spend(20 * len(stratum.tape.nodes) + 10 * stratum.tape.domains.work)
    questions = list(open_questions(stratum))
    watched = [nodes_of(question, stratum.whole_tape)[0] for question in questions]
    batch, prior = _tuned(runner, lambda: run(watched), known, rng, meter)
    assert batch.notes
    notes, rare = batch.notes, prior.log_mass < COMMON
    cases = rare_cases(stratum, questions, batch, rng, meter) if rare else []
    if prior.alive and (looks := windows(runner, notes.cost)):
        runner.set_efforts(looks)
        _, prior = run(())
    learnable = list(_learnable(runner, _levels_of_loss(notes.wasted, 0.15)))
    by_rounding = any(notes.cost.get(level, 0) < _ULPS for level in _exact_levels(stratum.tape))
    return Preparation(prior, learnable, cases, by_rounding)


def _tuned(
    runner: Runner, run: Callable[[], Trial], known: Efforts, rng: np.random.Generator, meter: Meter
) -> Trial:
    """Narrow harder where lanes are lost, if that pays."""
    recall(runner, known, meter)
    batch, _ = best = run()
    kept, tried, until = dict(runner.efforts), dict(known), meter.work + _TUNING_WORK
    for bisect, tolerance in ((False, 0.15), (True, 0.35), (True, 0.6)):
        assert batch.notes
        lossy = _levels_of_loss(batch.notes.hopeless + batch.notes.wasted, tolerance)
        if lossy and meter.work < until and tune(runner, lossy, bisect, tried, rng, meter):
            batch, estimate = run()
            if estimate.alive > best[1].alive:
                best, kept = (batch, estimate), dict(runner.efforts)
                known.update(tried)
    if kept != runner.efforts:
        runner.set_efforts(dict.fromkeys(runner.efforts, Effort()) | kept)
    return best


def _levels_of_loss(losses: Counter[int], tolerance: float) -> set[int]:
    total = losses.total()
    if total < tolerance * FIRST_LANES:
        return set()
    return {level for level, lost in losses.items() if lost > 0.01 * total and level >= 0}


def _learnable(runner: Runner, inexact: set[int]) -> Iterator[Drawer]:
    """The draws for which narrowing is not the whole story."""
    covered = -1
    for drawer in runner.drawers:
        if drawer.level > covered and not drawer.is_settled:
            covered = drawer.level + drawer.effort.window
            if runner.tape.reach[drawer.node] > covered or drawer.level in inexact:
                yield drawer


def _exact_levels(tape: Tape) -> Iterator[int]:
    yield from (tape.level[node] for node in tape.constraints if is_exact_equality(node))
    spans = tape.domains.spans.items()
    yield from (tape.level[node] for node, (lo, hi) in spans if node.diffuse and lo == hi)
