"""Finding the cases that deserve a stratum of their own, from a pilot's first lanes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from drbayes.engine.cases import Case, Question
from drbayes.engine.meter import Meter
from drbayes.engine.nodes import Drawn, needed_by
from drbayes.engine.runner import Notes, Runner
from drbayes.engine.strata import Batch, Stratum
from drbayes.engine.tape import Tape

COMMON = math.log(0.03)
"""Weights under the prior are at most 1, so a pilot cannot miss much of a mass above this."""
_RARE = 0.004
_FEW_CASES = 12


def rare_cases(
    stratum: Stratum,
    questions: Sequence[Question],
    batch: Batch,
    rng: np.random.Generator,
    meter: Meter,
) -> list[Case]:
    """The answers that hardly any lane gave, though the draws after them had much to gain."""
    assert batch.notes
    tape, nodes, size = stratum.tape, stratum.whole_tape.nodes, batch.log_weights.size
    survival = math.log((np.count_nonzero(batch.log_weights > -np.inf) + 0.1) / size)
    costs = np.array([batch.notes.cost.get(level, 0.0) for level in range(len(tape.draws))])
    asked = {case.question for case in stratum.address.cases}
    found = []
    for question in questions:
        node = nodes[question.node]
        later = costs[tape.level[node] + 1 : int(min(tape.reach[node], len(costs))) + 1]
        true = np.mean(question.answers(batch.notes.values[node]))
        if min(true, 1 - true) < _RARE and survival + later.sum() < COMMON:
            found += [Case(question, bool(true < 0.5))] * (question not in asked)
    # Scouts reach the rare outcomes of discrete draws, and long chains of cases cost too much.
    most_draws = math.inf if len(found) <= _FEW_CASES else 3
    found = [case for case in found if 0 < _continuous_draws(stratum, case) <= most_draws]
    if not found:
        return []
    # An answer that plain runs often give was rare only because narrowing ruled it out.
    watched = [nodes[case.question.node] for case in found]
    plain = Runner(Tape(tape.steps, watched, narrow=False))
    values = plain.run(size, rng, meter, notes=Notes()).values
    return [
        case
        for case, node in zip(found, watched, strict=True)
        if np.mean(case.question.answers(values[node]) == case.answer) < 3 * _RARE
    ]


def _continuous_draws(stratum: Stratum, case: Case) -> int:
    nodes = needed_by([stratum.whole_tape.nodes[case.question.node]], set())
    levels = [stratum.tape.level[node] for node in nodes if isinstance(node, Drawn)]
    return sum(not stratum.runner.drawers[level].options for level in levels)
