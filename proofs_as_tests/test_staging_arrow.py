"""The staging arrow means what the bottom* arrow means, and narrowing its tapes is sound.

A tape is read here as one primitive of the random numbers. That runs it on exact fractions, where
no statement has to allow for rounding, and backward on rectangles.
"""

from fractions import Fraction
from functools import partial
from itertools import chain, repeat

import pytest
from hypothesis import assume
from hypothesis import strategies as st

from arrows import Bottom, Primitive
from arrows.laws import (
    ARROW_LAWS,
    BOOLEAN,
    LINEAR,
    NUMBER,
    Equivalence,
    Language,
    LawViolated,
    check_arrow,
    for_all,
    probes,
    types,
)
from arrows.primitives.arithmetic import SUB
from arrows.primitives.logic import LT
from arrows.staging import STAGING, Check, Draw, Fork, Slot, in_order, replay, stage
from arrows.staging.recorder import Recorder
from semantics.strategies import Meaning, programs
from semantics.terms import Const, Let, Pair, Prim, Program, Random
from sets import product
from sets.values import OneOf

LANGUAGE = Language(draws=True, recursion=True)
MODES = {"merging": {}, "forking": {"splits": 3, "split_pure": True}}


class Tapes(Primitive):
    """From the random numbers, in their order of use, to the result."""

    name = "tapes"

    def __init__(self, root):
        self.root = root

    def evaluate(self, algebra, numbers):
        source, known = chain(numbers, repeat(Fraction(0))), {}

        def read(value):
            if isinstance(value, tuple):
                return tuple(map(read, value))
            if isinstance(value, OneOf):
                code = read(value.code)
                return value.options[code] if isinstance(code, int) else OneOf(code, value.options)
            if not isinstance(value, Slot):
                return value
            for slot in in_order([value], set(known)):
                known[slot] = algebra.apply(slot.op, *map(read, slot.args))
            return known[value]

        path = self.root
        while True:
            for event in path.events:
                if isinstance(event, Draw):
                    known[event] = next(source) if algebra.decide(read(event.guard)) else 0
                else:
                    algebra.check(read(event.condition), event.failure)
            if not isinstance(path.outcome, Fork):
                return read(path.outcome.value)
            path = path.branch(algebra.decide(read(path.outcome.condition)))


@st.composite
def runs(draw, language=LANGUAGE):
    """Probed programs whose variables are all drawn, so that little of them folds away."""
    gives = draw(types())
    program = draw(programs(gives, language, scope=(NUMBER, NUMBER, BOOLEAN)))
    coin = Prim(LT, Pair(Random(), Const(Fraction(1, 2))))
    main = Let(coin, Let(Prim(SUB, Pair(Random(), Random())), Let(Random(), program.main)))
    meaning = Meaning(Program(main, program.definitions))
    probe = draw(probes(meaning, (), gives))
    assume(getattr(probe.run.result, "cause", None) != "off trace")
    return meaning, probe


def agrees(case, **mode):
    meaning, probe = case
    found = Tapes(stage(meaning(STAGING), **mode))(probe.draws)
    assert found == probe.run.result
    if isinstance(found, Bottom):
        assert found.cause == probe.run.result.cause


@pytest.mark.parametrize("mode", MODES)
def test_agreement_with_bottom_star(mode, holds, cases):
    claim = partial(agrees, **MODES[mode])
    holds("a tape gives bottom*'s result, or its first failure", runs(), claim, cases=4 * cases)


def test_a_merged_arm_whose_checks_bind_everywhere_is_caught(monkeypatch):
    def unguarded(self, condition, failure):
        self.events.append(Check(condition, failure))

    monkeypatch.setattr(Recorder, "record", unguarded)
    monkeypatch.setattr("arrows.laws.checking.MOST_SHRINKS", 0)
    with pytest.raises(LawViolated, match="agreement"):
        for_all("agreement", runs(), agrees, cases=1000)


def test_in_floating_point(holds, cases):
    """Sums and differences of a few eighths are exact in doubles."""

    def claim(case):
        meaning, probe = case
        found = replay(stage(meaning(STAGING)), map(float, probe.draws))
        assert found == probe.run.result

    def in_eighths(case):
        return not any(f", {denominator})" in repr(case) for denominator in (3, 10))

    linear = runs(Language(LINEAR, draws=True, recursion=True)).filter(in_eighths)
    holds("a tape run in doubles gives bottom*'s result", linear, claim)


def test_the_arrow_laws(cases, record):
    same_run = Equivalence(lambda code, probe: Tapes(stage(code, probe.value))(probe.draws))
    # Whether an `if` guards recursion is decided by looking into both of its branches.
    laws = [law for law in ARROW_LAWS if "thunk" not in law]
    record(check_arrow(STAGING, same_run, laws=laws, cases=cases))


def test_soundness_as_in_theorem_8(holds, cases):
    def claim(case):
        meaning, probe = case
        tapes, ranges = Tapes(stage(meaning(STAGING))), product(*probe.ranges)
        found = tapes.preimage(ranges, probe.outputs)
        assert found <= ranges
        if not isinstance(probe.run.result, Bottom):
            assert probe.run.result in tapes.image(ranges)
            assert probe.run.result not in probe.outputs or probe.draws in found

    claimed = "narrowing a tape is decreasing, and loses no run of bottom*"
    holds(claimed, runs(Language(draws=True)), claim, cases=2 * cases)
