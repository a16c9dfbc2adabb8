"""(33): the probability of B is the measure of the random sources in its preimage."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy

from arrows import BOTTOM_STAR, TERMINATING_BOTTOM_STAR, Bottom
from arrows.bottom_star import run
from arrows.laws import RATIONAL, Language
from arrows.laws.exact import STEPS
from arrows.preimage_star import TERMINATING_PREIMAGE_STAR, lift_pre_star, probability, sources
from arrows.primitives.arithmetic import ADD, MAX, SQUARE
from arrows.primitives.control import REQUIRE
from arrows.primitives.logic import LT
from semantics.exploration import explore
from semantics.interpret import interpret
from semantics.strategies import probed_programs
from semantics.terms import Call, Const, Env, If, Let, Pair, Prim, Program, Random
from sets import J0, index, rectangles
from sets.exact import UNIVERSE, Undecided, budget, exact, finite, interval, stores
from sets.rectangles.stores import stores as boxes

HALF = Fraction(1, 2)
RUNS = 400
# `explore` raises an error for a bug, such as a division by zero, so only a `require` may fail.
TOTAL = tuple(signature for signature in RATIONAL if signature.total)
PROGRAMS = probed_programs(Language(TOTAL, draws=True, recursion=True))


def preimage(program, outputs, depth=None):
    return interpret(program, TERMINATING_PREIMAGE_STAR)(J0)(stores(depth=depth)).ap(outputs)


def below(a, b):
    return Prim(LT, Pair(a, b))


def test_both_sides_agree(holds, exact_cases):
    @budget(3 * STEPS)
    def claim(case):
        meaning, probe = case
        a, b = stores(depth=3), exact(probe.outputs)
        left = lift_pre_star(meaning(TERMINATING_BOTTOM_STAR))(J0)(a).ap(b)
        right = preimage(meaning.program, b, depth=3)
        assert finite(probability(left)) == finite(probability(right))
        explored = explore(meaning.program, b, depth=3)
        if explored.sources is None:
            raise Undecided(explored.undecided)
        assert explored.sources == sources(right)

    holds("preimage⊥ and ap give the same sources and measure", PROGRAMS, claim, cases=exact_cases)


def test_it_is_the_frequency_of_forward_runs(holds):
    @budget(3 * STEPS)
    def claim(case):
        meaning, probe = case
        found = explore(meaning.program, exact(probe.outputs), depth=8)
        if found.undecided:
            raise Undecided(found.undecided)
        k, rng = meaning(BOTTOM_STAR), np.random.default_rng(0)
        results = [run(k, lambda: Fraction(rng.random())) for _ in range(RUNS)]
        seen = np.mean([not isinstance(y, Bottom) and y in probe.outputs for y in results])
        nearest = np.clip(seen, float(found.measure), float(found.measure + found.unexplored))
        assert abs(seen - nearest) <= 5 * math.sqrt(nearest * (1 - nearest) / RUNS) + 2 / RUNS

    holds(f"it is within 5 standard errors of the frequency in {RUNS} runs", PROGRAMS, claim)


def test_only_the_random_source_is_measured():
    """Neither the length of a set of arguments counts, nor how many traces share a source."""
    half = {J0: rectangles.interval(0, HALF)}
    assert probability(exact(boxes(half, argument=rectangles.interval(0, 6)))) == HALF
    either = [exact(boxes(half, {J0: rectangles.atoms(taken)})) for taken in (True, False)]
    assert probability(either[0] | either[1]) == HALF


def test_the_atom_of_equation_9():
    found = sources(preimage(Prim(MAX, Pair(Const(HALF), Random())), finite(HALF)))
    assert found.image(lambda r: r[index("LR")]) == interval(0, HALF)
    assert found.measure() == HALF


def test_the_two_coins_of_section_1():
    second = below(Random(), If(Env(0), Const(HALF), Const(Fraction(3, 10))))
    coins = Let(below(Random(), Const(HALF)), Let(Prim(REQUIRE, second), Env(1)))
    heads, either = (probability(preimage(coins, b)) for b in (finite(True), UNIVERSE))
    assert heads / either == Fraction(5, 8)


@pytest.mark.parametrize(
    ("change", "expected"),
    [(lambda x: x, HALF), (lambda x: Prim(SQUARE, x), sympy.pi / 4)],
    ids=["triangle", "quarter disc"],
)
def test_areas(change, expected):
    inside = below(Prim(ADD, Pair(change(Env(0)), change(Env(1)))), Const(1))
    assert probability(preimage(Let(Random(), Let(Random(), inside)), finite(True))) == expected


def test_the_geometric_distribution_of_equation_26():
    step = Prim(ADD, Pair(Const(1), Call("geometric", Env(0))))
    body = If(below(Random(), Env(0)), Const(0), step)
    geometric = Program(Call("geometric", Const(HALF)), {"geometric": body})
    assert probability(preimage(geometric, finite(2), depth=4)) == Fraction(1, 8)
    assert 1 - probability(preimage(geometric, UNIVERSE, depth=4)) == Fraction(1, 16)
    with pytest.raises(Undecided), budget(20_000):
        preimage(geometric, finite(2))
