"""On generated loops, no enclosure misses a simulation, and no claim that a run breaks is proved.

Each check is also run with a rule broken on purpose, to show that it can fail.
"""

import itertools
from functools import cache

import numpy as np
import pytest

from drbayes import lower, program
from drbayes.budget import Budget
from drbayes.guarantees.chain import lanes, moves, refining, tilting
from drbayes.guarantees.measuring.outlook import outlook_of
from drbayes.guarantees.measuring.questions import Histogram, Mean
from drbayes.guarantees.measuring.survey import Survey
from drbayes.guarantees.proving import induction
from drbayes.guarantees.smt.terms import Theory
from drbayes.guarantees.states import States
from drbayes.guarantees.tree import root_of
from sets.intervals import ONE
from tests.guarantees.generated_loops import generate

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = range(12)
ERRORS = 5
EDGES = [-1.0, 0.5, 1.0, 2.5, 4.0]


@cache
def simulated(loop):
    return loop.simulated(40_000)


@pytest.fixture(autouse=True)
def few_rounds(monkeypatch):
    monkeypatch.setattr(refining, "_MOST_ROUNDS", 3)
    monkeypatch.setattr(induction, "_MOST_SECONDS", induction._FIRST_SECONDS)
    with np.errstate(all="ignore"):
        yield


def totals_of(loop, question, method):
    lowered, budget = lower(program(loop.source(f"return {loop.result}"))), Budget()
    is_weighted = loop.log_weight != "0" or loop.reading is not None
    outlook = outlook_of(States(lowered, budget), is_weighted)
    if method == "chain":
        worker, steps = refining.Chain(lowered, question, budget, outlook), itertools.count()
    else:
        worker = Survey(lambda: root_of(lowered, budget), question, budget, outlook, False)
        steps = range(4)
    for _ in itertools.takewhile(lambda _: not worker.is_finished, steps):
        worker.step()
    return worker.totals


def misses(seed, method="chain"):
    """The masses whose bounds a simulation contradicts. Even seeds ask for a mean."""
    loop = generate(seed)
    runs = simulated(loop)
    x = runs.of(loop.result)
    if seed % 2:
        bins = np.searchsorted(EDGES, x, "right") - 1 - (x == EDGES[-1])
        question, parts = Histogram(EDGES), [bins == i for i in (0, 1, 2, 3, -1, 4)]
    else:
        question, parts = Mean(), [1, np.maximum(x, 0), np.maximum(-x, 0)]
    found = []
    for mass, part in zip(totals_of(loop, question, method).masses, parts, strict=True):
        amounts, (lo, hi) = runs.weights * part, mass.as_floats()
        error = ERRORS * (amounts.std() + len(amounts) ** -0.5) / len(amounts) ** 0.5
        if not lo - error <= amounts.mean() <= hi + error:
            found.append((lo, amounts.mean(), hi))
    return found


@pytest.mark.parametrize("method", ["chain", "survey"])
@pytest.mark.parametrize("seed", SEEDS)
def test_masses_hold_those_of_a_simulation(seed, method):
    assert not misses(seed, method)


def least_only(extremes):
    return lambda self, table, extreme: extremes(self, table, np.minimum)


@pytest.mark.parametrize(
    ("owner", "name", "broken"),
    [
        (moves.Boxes, "extremes", least_only(moves.Boxes.extremes)),
        (lanes, "surely", lanes.possibly),
        (lanes, "_exp", lambda logs: ONE),
    ],
    ids=["a move lands in its worst cell", "a doubtful constraint holds", "weights are ignored"],
)
def test_a_broken_chain_is_caught(owner, name, broken, monkeypatch):
    monkeypatch.setattr(owner, name, broken)
    assert any(map(misses, SEEDS))


def test_a_tail_that_is_not_tilted_is_caught(monkeypatch):
    """The mean is 19, and the first grid's last cell holds all the counts above 4."""
    loop = generate(0, weighted=False)._replace(test="flip(0.95)", required="True", result="n")
    monkeypatch.setattr(refining, "_MOST_ROUNDS", 1)
    assert totals_of(loop, Mean(), "chain").masses[1].hi >= 19
    monkeypatch.setattr(tilting.Tilt, "rise", lambda self, lanes: np.ones(()))
    assert totals_of(loop, Mean(), "chain").masses[1].hi < 19


def is_proved(loop):
    states = States(lower(program(loop.source(f"assert {loop.claim}"))), Budget())
    horn = induction.Horn(states)
    while not horn.is_finished:
        horn.step()
    return horn.has_proof


def is_broken(loop):
    runs = simulated(loop)
    return not runs.of(loop.claim)[runs.weights > 0].all()


@cache
def broken_claims():
    return list(filter(is_broken, (generate(seed, weighted=False) for seed in range(30))))


def test_no_claim_that_a_run_breaks_is_proved():
    assert len(broken_claims()) >= 10
    assert not any(map(is_proved, broken_claims()))


def test_a_broken_encoding_is_caught(monkeypatch):
    monkeypatch.setattr(Theory, "Lt", lambda theory, a, b: theory.Le(theory.term(a) + 2, b))
    assert any(map(is_proved, broken_claims()))
