"""The image and preimage that a primitive gets from its `evaluate` alone."""

from math import inf

import pytest

from arrows import Bottom, Primitive
from arrows.laws import BOOLEAN, NUMBER, SYMBOL, check_primitive, values
from arrows.primitives.arithmetic import ADD, DIV, MAX, MIN, NEG
from arrows.primitives.control import REQUIRE, equal
from arrows.primitives.elementary import EXP
from arrows.primitives.logic import LT
from arrows.primitives.plumbing import FST, ID, SND, Constant
from arrows.primitives.store import AGREES
from arrows.primitives.structures import Builtin
from semantics.given import Given
from sets import EMPTY, UNIVERSE, atoms, interval, product, rectangle
from sets.rectangles import BOOLEANS


class Order(Primitive):
    """A pair of different numbers, the smaller first."""

    name = "order"

    def evaluate(self, algebra, x):
        a, b = x
        if algebra.decide(algebra.apply(LT, a, b)):
            return a, b
        algebra.check(algebra.apply(LT, b, a), Bottom())
        return b, a


class ManyWays(Primitive):
    name = "many_ways"

    def evaluate(self, algebra, x):
        return sum(algebra.decide(b) for b in x)


def test_each_way_through_a_primitive_is_narrowed_and_the_results_are_joined():
    a = product(interval(0, 2), interval(1, 5))
    assert Order().image(a) == product(interval(0, 2), interval(1, 5))
    assert Order().preimage(a, rectangle((..., interval(3, 9)))) == product(
        interval(0, 2), interval(3, 5)
    )
    assert Order().image(rectangle((1, 1))) is EMPTY


def test_the_papers_max_of_a_half_and_random():
    found = MAX.preimage(rectangle((0.5, interval(0, 1))), rectangle(0.5))
    assert found == rectangle((0.5, interval(0, 0.5)))


def test_sums_of_integers_stay_integers():
    die = interval(1, 6, whole=True)
    low = interval(1, 3, whole=True)
    assert ADD.preimage(product(die, die), rectangle(4)) == product(low, low)


def test_bottom_is_in_no_image():
    assert DIV.image(rectangle((1, 0))) is EMPTY
    assert NEG.image(atoms("a")) is EMPTY
    assert REQUIRE.preimage(BOOLEANS, UNIVERSE) == atoms(True)


def test_min_may_hand_back_a_boolean():
    assert True in MIN.image(rectangle((True, 2)))


def test_where_it_cannot_follow_it_keeps_everything():
    many = product(*[BOOLEANS] * 40)
    assert ManyWays().image(many) is UNIVERSE
    assert ManyWays().preimage(many, rectangle(20)) == many
    assert Order().preimage(UNIVERSE, rectangle((0, 1))) is UNIVERSE


@pytest.mark.parametrize(
    ("f", "takes"),
    [
        (ID, (NUMBER, SYMBOL)),
        (FST, (NUMBER, BOOLEAN)),
        (SND, (NUMBER, BOOLEAN)),
        (Constant((1, "a")), NUMBER),
        (AGREES, (BOOLEAN, BOOLEAN)),
        (Builtin(equal, 2), ((NUMBER, SYMBOL), (NUMBER, SYMBOL))),
        (Given(rectangle((interval(0, 3, whole=True), ...))), (NUMBER, BOOLEAN)),
        (Order(), (NUMBER, NUMBER)),
    ],
    ids=lambda f: getattr(f, "name", ""),
)
def test_the_laws_of_a_primitive(f, takes):
    assert all(tally.held for tally in check_primitive(f, values(takes), cases=12))


@pytest.mark.parametrize(
    ("given", "inside", "outside"),
    [
        (interval(0, 1, low_open=True), [1, 0.5, True], [0, False, 1.5, None, (1,)]),
        (True, [True, 1, 1.0], [False, 2, "a"]),
        (interval(0, 9, whole=True), [3, 3.0], [3.5, 10]),
        (("a", ...), [("a", 1), ("a", (2, 3))], [("b", 1), ("a",), "a"]),
        (atoms(None).join(interval(2, 3)), [None, 2], [1, "a"]),
    ],
)
def test_a_given_set_matches_as_pythons_equality_does(given, inside, outside):
    f = Given(rectangle(given))
    assert [f(x) for x in inside] == inside
    assert all(f(x).cause == "rejected" for x in outside)


@pytest.mark.parametrize(
    ("f", "point", "around"),
    [(EXP, -inf, interval(-inf, 0)), (DIV, (1, inf), product(interval(1, 2), interval(1, inf)))],
)
def test_a_limit_that_only_infinity_reaches_is_kept(f, point, around):
    assert f(point) == 0
    for a in (rectangle(point), around):
        assert 0 in f.image(a)
        assert point in f.preimage(a, rectangle(0))
