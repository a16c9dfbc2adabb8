"""The operations on exact sets, against what is known of them from mathematics."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
import sympy
from hypothesis import strategies as st
from sympy import Rational, pi, sqrt

import sets
from arrows.laws import BOOLEAN, NUMBER, SYMBOL, for_all, rectangles, values
from sets import Tree, index
from sets.exact import (
    EMPTY,
    UNIVERSE,
    Undecided,
    apply,
    budget,
    exact,
    finite,
    interval,
    product,
    region,
    stores,
)
from sets.rectangles import INTEGERS
from sets.rectangles import stores as store_rectangles

x, y = sympy.symbols("x y")
HALF = Fraction(1, 2)
UNIT = interval(0, 1)
SQUARE = product(UNIT, UNIT)
PLANE = (NUMBER, NUMBER)


@st.composite
def plane_sets(draw):
    """A set, and its characteristic function in plain Python."""
    box, (a, b), c = draw(rectangles(PLANE)), draw(values(PLANE)), draw(values(NUMBER))
    condition = draw(
        st.sampled_from(
            [
                lambda p: True,
                lambda p: a * p[0] + b * p[1] <= c,
                lambda p: p[0] - p[1] == c,
                lambda p: abs(p[0] - a) > p[1],
                lambda p: p[0] ** 2 < p[1] + c,
            ]
        )
    )
    return exact(box).where(condition), lambda p: p in box and condition(p)


def test_boolean_operations_agree_with_membership():
    def claim(case):
        (a, in_a), (b, in_b), points = case
        meet, join, difference = a & b, a | b, a - b
        for p in points:
            assert (p in meet) == (in_a(p) and in_b(p))
            assert (p in join) == (in_a(p) or in_b(p))
            assert (p in difference) == (in_a(p) and not in_b(p))
            assert not in_a(p) or p in a.hull()
        assert meet <= a <= join and (meet | difference) == a and (difference & b).is_empty

    points = st.lists(values(PLANE), min_size=8, max_size=8)
    [tally] = for_all("∩, ∪ and ∖", st.tuples(plane_sets(), plane_sets(), points), claim, cases=60)
    assert tally.undecided == 0


def test_measure_is_additive():
    def claim(case):
        a, b = (found & product(interval(-1, 2), interval(-1, 2)) for found, _ in case)
        gap = (a | b).measure() + (a & b).measure() - a.measure() - b.measure()
        assert abs(gap.evalf(30)) < 1e-25

    [tally] = for_all("additive", st.tuples(plane_sets(), plane_sets()), claim, cases=40)
    assert tally.undecided == 0


def test_rectangles_convert_there_and_back():
    def claim(box):
        hull = exact(box).hull()
        # A rectangle may hold ±∞, which is no real number.
        assert hull == box or ("inf" in str(box) and hull <= box and exact(hull) == exact(box))
        assert exact(box).measure() == sympy.sympify(box.measure())

    shapes = [NUMBER, BOOLEAN, SYMBOL, PLANE, (SYMBOL, (NUMBER, BOOLEAN))]
    for_all("hull (exact R) = R", st.one_of(*map(rectangles, shapes)), claim, cases=60)
    claim(
        store_rectangles.stores({index("L"): sets.interval(0, HALF)}, {sets.J0: sets.atoms(True)})
    )
    claim(sets.interval(1, 6, whole=True))


@pytest.mark.parametrize(
    ("found", "text"),
    [
        (EMPTY, "∅"),
        (UNIVERSE, "anything"),
        (interval(0, 1, high_open=True) | interval(1, 2), "[0, 2]"),
        (interval(0, 2) - finite(1), "[0, 1) ∪ (1, 2]"),
        (finite(True, "a", (HALF, None)), "{True, 'a', (1/2, None)}"),
        (product(interval(0, sqrt(2)), finite(True)), "([0, sqrt(2)] × {True})"),
        (
            SQUARE.where(lambda p: p[0] + p[1] < 1),
            "{(x0, x1) | x0 ∈ [0, 1], x1 ∈ [0, 1], x0 + x1 < 1}",
        ),
    ],
)
def test_printing(found, text):
    assert repr(found) == text


def test_a_float_is_the_rational_that_it_is():
    assert finite(0.5) == finite(HALF) == finite(sympy.Float(0.5)) == finite(np.float32(0.5))
    assert finite(0.3) != finite(Fraction(3, 10))
    assert 2.0 in finite(2) and np.int64(2) in finite(2)


def test_a_boolean_is_not_a_number():
    assert True not in finite(1) and 1 not in finite(True)
    assert (finite(True, False) & UNIT).is_empty


def test_structs_differ_from_tuples():
    class Point(NamedTuple):
        x: float
        y: float

    points = exact(Point(UNIT, 2))
    assert Point(HALF, 2) in points and (HALF, 2) not in points and [HALF, 2] not in points


def test_equal_irrationals_are_one_member():
    assert finite(sqrt(2) + sqrt(3)) == finite(sqrt(5 + 2 * sqrt(6)))
    assert len(list(finite(sqrt(2) + sqrt(3), sqrt(5 + 2 * sqrt(6)), 1))) == 2


def test_images():
    assert interval(-1, 2).image(lambda a: a * a) == interval(0, 4)
    assert SQUARE.image(lambda p: p[0] - p[1]) == interval(-1, 1)
    assert UNIT.image(lambda a: a - a) == finite(0)
    assert UNIT.image(lambda a: 1 / a) == interval(1, math.inf)
    assert UNIT.image(lambda a: a < HALF) == finite(True, False)
    assert interval(0, 1, high_open=True).image(lambda a: math.floor(3 * a)) == finite(0, 1, 2)
    assert UNIT.image(lambda a: (a, a)) == SQUARE.where(lambda p: p[0] == p[1])
    disc = region(x**2 + y**2 < 2, {x: interval(-2, 2), y: interval(-2, 2)})
    assert disc.image(lambda p: p[0] + p[1]) == interval(-2, 2, low_open=True, high_open=True)


def test_preimages():
    assert UNIT.preimage(lambda a: max(HALF, a), finite(HALF)) == interval(0, HALF)
    assert interval(-2, 2).preimage(lambda a: a**2, finite(2)) == finite(-sqrt(2), sqrt(2))
    sixths = interval(Fraction(1, 3), HALF, high_open=True)
    assert UNIT.preimage(lambda a: math.floor(6 * a), finite(2)) == sixths


def test_every_period_of_a_sine_is_found():
    """sympy's `solveset` gives the first alone."""
    found = interval(0, 20).where(lambda a: apply(sympy.sin, a) > HALF)
    assert found.measure() == 3 * (2 * pi / 3) + 20 - (6 * pi + pi / 6)
    assert 14 in found and 10 not in found


def test_points_where_a_condition_is_undefined_are_outside():
    assert region(sympy.log(x) < 0, {x: interval(-2, 2)}) == UNIT - finite(0, 1)


def test_a_union_over_a_continuum():
    segments = UNIT.union_over(lambda a: product(finite(a), UNIT.where(lambda b: b <= a)))
    assert segments == SQUARE.where(lambda p: p[1] <= p[0])


def test_the_hull_rounds_an_irrational_end_outward():
    hull = interval(-pi, sqrt(2)).hull()
    assert Rational(hull.low) < -pi < Rational(math.nextafter(hull.low, 0))
    assert Rational(math.nextafter(hull.high, 0)) < sqrt(2) < Rational(hull.high)
    disc = region(x**2 + y**2 <= 1, {x: interval(-5, 5), y: interval(0, 5)})
    assert disc.hull() == sets.product(sets.interval(-1, 1), sets.interval(0, 1))


def test_the_integers():
    integers = exact(INTEGERS)
    assert 10**9 in integers and HALF not in integers
    assert integers & interval(HALF, 3) == finite(1, 2, 3)


def test_the_universe():
    assert UNIVERSE & UNIT == UNIT <= UNIVERSE
    assert product(UNIVERSE, UNIT) & product(finite(1), UNIVERSE) == product(finite(1), UNIT)
    assert UNIVERSE.measure() == sympy.oo


def test_traces_of_bounded_depth():
    def point(*taken):
        return (Tree({}, HALF), Tree({index(path): True for path in taken}, None)), ()

    assert point("L", "R") in stores(depth=2) and point("", "L", "R") not in stores(depth=2)
    assert stores(depth=1) <= stores(depth=2) <= stores() and not stores() <= stores(depth=2)
    assert stores(depth=1).where(lambda a: a[0][1][index("L")] and a[0][1][index("R")]).is_empty


def test_overlapping_traces_count_a_source_once():
    low = stores().where(lambda a: a[0][0][sets.J0] < HALF and a[0][1][sets.J0] is not None)
    assert low.measure() == HALF


@pytest.mark.parametrize(
    "question",
    [
        lambda: region(sympy.cos(x) < x, {x: UNIT}).measure(),
        lambda: region(y < sympy.exp(-(x**3)), {x: UNIT, y: UNIT}).measure(),
        lambda: region(sympy.sin(1 / x) > 0, {x: UNIT}).measure(),
        lambda: region(sympy.besselj(0, x) < y, {x: UNIT, y: UNIT}).measure(),
        lambda: finite(sympy.sin(1) ** 2 + sympy.cos(1) ** 2) == finite(1),
        lambda: finite(2).image(lambda a: a ** (10**12)),
        lambda: UNIT.image(math.sin),
        lambda: UNIVERSE.image(lambda a: a),
        lambda: finite(math.inf),
        lambda: UNIT.where(lambda a: UNIT.where(lambda b: b < a).is_empty),
        lambda: product(*[finite(True, False)] * 13),
    ],
)
def test_what_cannot_be_settled_is_undecided(question):
    with pytest.raises(Undecided):
        question()


def test_a_function_that_never_ends_is_undecided():
    def halving(a):
        while a > 0:
            a /= 2

    def recursive(a):
        return recursive(a)

    for f in halving, recursive:
        with pytest.raises(Undecided), budget(20_000):
            UNIT.image(f)


@pytest.mark.parametrize(
    ("error", "message", "mistake"),
    [
        (ValueError, "low end comes first", lambda: interval(1, 0)),
        (ValueError, "NaN", lambda: interval(0, math.nan)),
        (ValueError, "not a real number", lambda: interval(0, x)),
        (ValueError, "not a real number", lambda: finite(sympy.I)),
        (ValueError, "not a real number", lambda: finite(x)),
        (ValueError, "not a real number", lambda: x in UNIT),
        (TypeError, "known numbers", lambda: interval("0", 1)),
        (TypeError, "a dict cannot", lambda: finite({})),
        (TypeError, "convert it with `exact`", lambda: UNIT & sets.interval(0, 1)),
        (TypeError, "write sympy.Eq", lambda: region(x == 1, {x: UNIT})),
        (ValueError, "no range is given for y", lambda: region(x < y, {x: UNIT})),
        (ValueError, "depth must be", lambda: stores(depth=-1)),
        (ValueError, "cannot list", lambda: list(UNIT)),
    ],
)
def test_mistakes_are_named(error, message, mistake):
    with pytest.raises(error, match=message):
        mistake()
