"""Finding the cases that deserve a stratum of their own, from a pilot's first lanes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from arrows.primitives.arithmetic import MAX, MIN
from arrows.primitives.logic import EQ, LE, LT, NE
from drbayes.engine.cases import Case, Question, Range, answers, nodes_of, with_cases
from drbayes.engine.meter import Meter
from drbayes.engine.nodes import Computed, Drawn, Node, needed_by
from drbayes.engine.runner import Notes, Runner
from drbayes.engine.selects import pinned_selects
from drbayes.engine.strata import Batch, Stratum
from drbayes.engine.tape import Tape

COMMON = math.log(0.03)
"""Weights under the prior are at most 1, so a pilot cannot miss much of a mass above this."""
_RARE = 0.004
_FEW_CASES = 12


def open_questions(stratum: Stratum) -> Iterator[Question]:
    """Those that the constraints leave open, and that bear on other draws."""
    tape = stratum.tape
    spans, level = tape.domains.spans, tape.level
    tests = {select.args[0] for select in pinned_selects(tape)}
    for index, node in enumerate(stratum.whole_tape.nodes):
        if node in tests:
            yield (Range(index, 1, 1),)
        if node in tests or node not in spans or not 0 <= level[node] < tape.reach[node]:
            continue
        lo, hi = spans[node]
        if lo < hi and isinstance(node, Computed) and node.op in (LT, LE, EQ, NE):
            yield (Range(index, 1, 1),)
        for user in tape.users[node] if node.kind != "bool" else ():
            if isinstance(user, Computed) and user in tape.binding and level[user] > level[node]:
                low, high = spans[user]
                if user.op is MAX and lo < low <= hi:
                    yield (Range(index, lo=float(low)),)
                elif user.op is MIN and lo <= high < hi:
                    yield (Range(index, hi=float(high)),)


def rare_cases(
    stratum: Stratum,
    questions: Sequence[Question],
    batch: Batch,
    rng: np.random.Generator,
    meter: Meter,
) -> list[Case]:
    """The answers that hardly any lane gave, though other draws had much to gain by them."""
    assert batch.notes
    tape, whole, alive = stratum.tape, stratum.whole_tape, batch.log_weights > -np.inf
    survival = math.log((np.count_nonzero(alive) + 0.1) / alive.size)
    costs = np.array([batch.notes.cost.get(level, 0.0) for level in range(len(tape.draws))])
    asked = {case.question for case in stratum.address.cases}
    tests = {select.args[0] for select in pinned_selects(tape)}
    rare, blocked = list[Case](), list[Case]()
    for question in (question for question in questions if question not in asked):
        (node,) = nodes_of(question, whole)
        given = np.broadcast_to(answers(question, whole, batch.notes.values), alive.shape)
        later = costs[tape.level[node] + 1 : int(min(tape.reach[node], len(costs))) + 1]
        if node in tests and not 0 < np.count_nonzero(given & alive) < np.count_nonzero(alive):
            blocked.append(Case(question, not np.any(given & alive)))
        elif min(true := given.mean(), 1 - true) < _RARE and survival + later.sum() < COMMON:
            rare.append(Case(question, bool(true < 0.5)))
    blocked = [case for case in blocked[:_FEW_CASES] if _pins_an_earlier_draw(stratum, case, meter)]
    return blocked + _rare_in_plain_runs(stratum, rare, alive.size, rng, meter)


def _pins_an_earlier_draw(stratum: Stratum, case: Case, meter: Meter) -> bool:
    """Then lanes seldom came to the question in a state to give that answer."""
    tape = stratum.tape
    meter.spend(10 * len(tape.nodes))
    level = tape.level[nodes_of(case.question, stratum.whole_tape)[0]]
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
    # Choices can be tilted instead, and many cases are worth having only if each is simple.
    drawers, level, seen = stratum.runner.drawers, stratum.tape.level, set[Node]()
    most, worthwhile = math.inf if len(cases) <= _FEW_CASES else 3, []
    for case in cases:
        (node,) = nodes_of(case.question, stratum.whole_tape)
        new_draws = sum(isinstance(each, Drawn) for each in needed_by([node], seen))
        worthwhile += [case] * (new_draws <= most and not drawers[level[node]].options)
    cases = worthwhile
    if not cases:
        return []
    watched = [node for case in cases for node in nodes_of(case.question, stratum.whole_tape)]
    plain = Runner(Tape(stratum.tape.steps, watched, narrow=False))
    values = plain.run(size, rng, meter, notes=Notes()).values
    return [
        case
        for case in cases
        if np.mean(answers(case.question, stratum.whole_tape, values) == case.answer) < 3 * _RARE
    ]
