"""Finding the cases that deserve a stratum of their own, from a pilot's first lanes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from drbayes.engine.cases import Case, Question, with_cases
from drbayes.engine.meter import Meter
from drbayes.engine.nodes import Drawn, needed_by
from drbayes.engine.runner import Notes, Runner
from drbayes.engine.selects import pinned_selects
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
    """The answers that hardly any lane gave, though other draws had much to gain by them."""
    assert batch.notes
    tape, nodes, alive = stratum.tape, stratum.whole_tape.nodes, batch.log_weights > -np.inf
    survival = math.log((np.count_nonzero(alive) + 0.1) / alive.size)
    costs = np.array([batch.notes.cost.get(level, 0.0) for level in range(len(tape.draws))])
    asked = {case.question for case in stratum.address.cases}
    tests = {select.args[0] for select in pinned_selects(tape)}
    rare, blocked = list[Case](), list[Case]()
    for question in (question for question in questions if question not in asked):
        node = nodes[question.node]
        answers = np.broadcast_to(question.answers(batch.notes.values[node]), alive.shape)
        later = costs[tape.level[node] + 1 : int(min(tape.reach[node], len(costs))) + 1]
        if node in tests and not 0 < np.count_nonzero(answers & alive) < np.count_nonzero(alive):
            blocked.append(Case(question, not np.any(answers & alive)))
        elif min(true := answers.mean(), 1 - true) < _RARE and survival + later.sum() < COMMON:
            rare.append(Case(question, bool(true < 0.5)))
    blocked = [case for case in blocked[:_FEW_CASES] if _pins_an_earlier_draw(stratum, case, meter)]
    return blocked + _rare_in_plain_runs(stratum, rare, alive.size, rng, meter)


def _pins_an_earlier_draw(stratum: Stratum, case: Case, meter: Meter) -> bool:
    """Then lanes seldom came to the question in a state to give that answer."""
    tape = stratum.tape
    meter.spend(10 * len(tape.nodes))
    level = tape.level[stratum.whole_tape.nodes[case.question.node]]
    domains = with_cases(stratum.whole_tape, (*stratum.address.cases, case)).domains
    for node in () if domains.empty else tape.constrained:
        (lo, hi), (low, high) = domains.spans[node], tape.domains.spans[node]
        if node.diffuse and tape.level[node] < level and hi - lo < (high - low) / 5:
            return True
    return False


def _rare_in_plain_runs(
    stratum: Stratum, cases: list[Case], size: int, rng: np.random.Generator, meter: Meter
) -> list[Case]:
    """An answer that plain runs often give was rare only because narrowing ruled it out."""
    # Scouts reach the rare outcomes of discrete draws, and long chains of cases cost too much.
    most_draws = math.inf if len(cases) <= _FEW_CASES else 3
    cases = [case for case in cases if 0 < _continuous_draws(stratum, case) <= most_draws]
    if not cases:
        return []
    watched = [stratum.whole_tape.nodes[case.question.node] for case in cases]
    plain = Runner(Tape(stratum.tape.steps, watched, narrow=False))
    values = plain.run(size, rng, meter, notes=Notes()).values
    return [
        case
        for case, node in zip(cases, watched, strict=True)
        if np.mean(case.question.answers(values[node]) == case.answer) < 3 * _RARE
    ]


def _continuous_draws(stratum: Stratum, case: Case) -> int:
    nodes = needed_by([stratum.whole_tape.nodes[case.question.node]], set())
    draws = [node for node in nodes if isinstance(node, Drawn)]
    return sum(not stratum.runner.drawers[stratum.tape.level[draw]].options for draw in draws)
