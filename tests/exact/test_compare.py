"""`compare`, on ordinary Python programs."""

import math
from fractions import Fraction

import pytest
import sympy
from sympy import Rational

import drbayes
from drbayes import (
    ProgramError,
    choice,
    flip,
    normal,
    poisson,
    program,
    random,
    require,
    uniform,
)
from semantics import compare as semantics
from semantics.terms import Pair, Random
from sets.exact import finite, interval, product

HALF = Fraction(1, 2)


def compare(*args, splits=0, timeout=None, **options):
    return drbayes.compare(*args, splits=splits, timeout=timeout, **options)


@program
def atom():
    return max(0.5, random())


@program
def two_coins():
    x = flip(HALF)
    require(flip(HALF if x else Fraction(3, 10)))
    return x


@program
def triangle():
    return random() + random() < 1


@program
def quarter_disc():
    return random() ** 2 + random() ** 2 < 1


@program
def geometric(p):
    return 0 if random() < p else 1 + geometric(p)


def test_the_preimage_of_an_atom():
    found = compare(atom, 0.5)
    assert found.exact.preimage == interval(0, HALF)
    assert (found.exact.measure, found.cover.measure, found.cover.excess) == (HALF, HALF, 0)
    assert repr(found.exact) == "Exploration(measure=1/2, returning=1, unexplored=0)"


def test_two_coins():
    found = compare(two_coins, given=True).exact
    assert (found.measure, found.returning) == (Rational(1, 4), Rational(2, 5))
    assert found.probability == Rational(5, 8)


def test_the_cover_of_a_triangle_is_the_square_and_shrinks():
    found = compare(triangle, True, splits=64)
    assert (found.exact.measure, found.cover.measure, found.cover.excess) == (HALF, 1, HALF)
    assert [stage.splits for stage in found.stages] == [0, 1, 4, 16, 64]
    excesses = [stage.excess for stage in found.stages]
    assert excesses == sorted(excesses, reverse=True) and 0 < excesses[-1] < 0.05


def test_a_quarter_disc():
    found = compare(quarter_disc, True).exact
    assert found.measure == sympy.pi / 4
    assert (0.6, 0.7) in found.preimage and (0.7, 0.8) not in found.preimage


def test_recursion_reports_the_mass_past_its_depth():
    found = compare(geometric, HALF, given=2, depth=5).exact
    assert (found.measure, found.unexplored, found.depth) == (Rational(1, 8), Rational(1, 32), 5)
    assert found.probability is None
    assert found.probability_bounds == (Rational(1, 8), Rational(5, 32))
    tails, heads = interval(HALF, 1), interval(0, HALF, high_open=True)
    assert found.preimage == product(tails, tails, heads)


def test_the_depth_is_found_if_none_is_given():
    found = compare(geometric, HALF, given=2).exact
    assert found.measure == Rational(1, 8) and 0 < found.unexplored < 1e-9


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("return uniform_int(1, 6) + uniform_int(1, 6) == 7", Rational(1, 6)),
        ("return sum(flip(Fraction(1, 3)) for _ in range(4)) == 2", Rational(8, 27)),
        ("return binomial(4, Fraction(1, 3)) == 2", Rational(8, 27)),
        ("return binomial(uniform_int(1, 2), 0.5) == 0", Rational(3, 8)),
        ("return geometric(0.5) == 2", Rational(1, 8)),
        ("return choice(['a', 'b', 'c']) != 'b'", Rational(2, 3)),
        ("return choice([1, 2, 3], [1, 2, 3]) == 3", Rational(1, 2)),
        ("return uniform_int(1, 10) / 10 == Fraction(3, 10)", Rational(1, 10)),
        ("return [5, 7, 9][uniform_int(0, 2)] > 6", Rational(2, 3)),
        ("p = random(); require(flip(p) and flip(p)); return flip(p)", Rational(3, 4)),
        ("xs = sorted([random(), random(), random()]); return xs[1] < 0.25", Rational(5, 32)),
        ("return max(random() for _ in range(3)) < 0.5", Rational(1, 8)),
        ("return len([0 for _ in range(uniform_int(0, 3))]) == 2", Rational(1, 4)),
        ("return round(uniform(0, 3)) == 1", Rational(1, 3)),
        ("return uniform(0, 10) % 3 < 1", Rational(2, 5)),
        ("return exponential(1) + exponential(1) < 1", 1 - 2 / sympy.E),
        ("return exponential(1) < exponential(2)", Rational(2, 3)),
        ("return normal(normal(0, 3), 4) < 5", (1 + sympy.erf(1 / sympy.sqrt(2))) / 2),
        ("return abs(cauchy(0, 1)) < 1", Rational(1, 2)),
        ("return normal(0, 1) > 50", sympy.erfc(25 * sympy.sqrt(2)) / 2),
        ("return math.sqrt(2 * random()) < 1", Rational(1, 2)),
        ("return uniform(0, 0.5) < math.inf", 1),
    ],
)
def test_probabilities(body, expected):
    found = compare(program(f"def model(): {body}"), True, splits=4)
    assert found.exact.probability == expected
    assert found.stages[-1].excess >= 0


def test_a_float_exponent_is_exactly_its_double():
    found = compare(program("def model(): return random() ** 0.3 > 0.5"), True).exact
    assert Rational(9, 10) < found.measure < 1 and str(found.measure).startswith("1 - (1/2)**(")
    assert float(found.measure) == pytest.approx(1 - 0.5 ** (1 / 0.3), rel=1e-14)


def test_a_long_loop_on_constants_is_followed_to_its_end():
    def model():
        total = 0
        for k in range(100):
            total += k
        return random() * 9900 < total

    found = compare(model, True).exact
    assert (found.measure, found.unexplored, found.depth) == (HALF, 0, None)


def test_outputs_are_described_as_for_sample():
    def model():
        return flip(0.25), uniform(0, 4), choice(["a", "b"])

    found = compare(model, given=(1, drbayes.interval(0, 1), ...)).exact
    assert found.measure == Rational(1, 16)


def test_on_terms_the_outputs_may_be_an_exact_set():
    above = product(interval(0, 1), interval(0, 1)).where(lambda p: p[0] < p[1])
    found = semantics.compare(Pair(Random(), Random()), above, splits=0)
    assert found.exact.preimage == above and found.cover.excess == HALF


def test_the_report():
    assert repr(compare(two_coins, True, splits=1)).splitlines()[:3] == [
        "exact preimage  u0 ∈ [0, 1/2), u1 ∈ [0, 1/2)",
        "       measure  1/4 ≈ 0.25",
        " if it returns  5/8 ≈ 0.625",
    ]
    assert "e-545" in repr(compare(program("def model(): return normal(0, 1) > 50"), True))


def test_an_undecided_measure_leaves_the_set_and_the_cover():
    def model():
        x = random()
        return math.cos(x) < x

    found = compare(model, True, splits=16)
    assert found.exact.measure is None and "cannot solve" in found.exact.undecided
    assert 0.75 in found.exact.preimage and 0.73 not in found.exact.preimage
    assert found.stages[-1].excess is None and 0.26 < found.stages[-1].measure < 0.3
    assert "undecided" in repr(found)


def test_a_primitive_with_no_exact_form_is_named():
    def model():
        return poisson(3) == 2

    found = compare(model, True)
    assert found.exact.sources is None and "poisson has no exact form" in repr(found)


def test_the_timeout_ends_a_program_that_does_not():
    def model():
        while True:
            pass

    assert compare(model, timeout=0.2).exact.undecided == "the time is up"


def test_no_run_returns():
    def model():
        require(random() > 2)

    found = compare(model)
    assert found.exact.measure == 0 and found.exact.probability is None and "∅" in repr(found)


def test_a_bug_is_reported_with_its_line():
    def model():
        return math.sqrt(normal(0, 1))

    with pytest.raises(ProgramError, match=r"negative(.|\n)*math\.sqrt\(normal"):
        compare(model)


def test_a_bug_of_probability_zero_is_only_left_out():
    def model():
        return 1 / random() > 0

    assert compare(model, True).exact.preimage == interval(0, 1) - finite(0)


@pytest.mark.parametrize(
    ("error", "message", "options"),
    [
        (ValueError, "depth", {"depth": -1}),
        (TypeError, "splits", {"splits": "many"}),
        (ValueError, "timeout", {"timeout": 0}),
        (TypeError, "does not describe", {"given": object()}),
    ],
)
def test_bad_options(error, message, options):
    with pytest.raises(error, match=message):
        compare(atom, **options)
