"""Rectangles on worked examples. Their lattice laws are in proofs_as_tests/."""

import math
import pickle
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

import sets
from sets import (
    EMPTY,
    J0,
    UNIVERSE,
    Tagged,
    Tree,
    atoms,
    index,
    interval,
    join_all,
    product,
    rectangle,
    tree_set,
)
from sets.indexes import left, right
from sets.rectangles import BOOLEANS, REALS, UNIT_INTERVAL
from sets.rectangles.rounding import from_intervals, to_intervals


class Point(NamedTuple):
    x: float
    y: float


SOURCES = tree_set(UNIT_INTERVAL, {J0: interval(0, 0.5), index("LR"): interval(0.5, 0.75)})
PRINTED = {
    "∅": EMPTY,
    "anything": UNIVERSE,
    "(0, 1/3]": interval(0, Fraction(1, 3), low_open=True),
    "[-inf, 2.5)": interval(-math.inf, 2.5, high_open=True),
    "{1, ..., 6}": interval(0.5, 6.5, whole=True),
    "{2}": rectangle(2.0),
    "{'a', None, True}": atoms(True, None, "a"),
    "({1} × anything)": rectangle((1, ...)),
    "Point({1} × [0, 1])": rectangle(Point(1, interval(0, 1))),
    "list({False})": rectangle([False]),
    "([0, 1] ∪ {None})": interval(0, 1).join(atoms(None)),
    "[0, 1]^J with root: [0, 0.5], LR: [0.5, 0.75]": SOURCES,
}


@pytest.mark.parametrize("text", PRINTED)
def test_a_rectangle_prints_as_mathematics_and_its_repr_pastes_back(text):
    a = PRINTED[text]
    names = {**vars(sets), "Fraction": Fraction, "inf": math.inf, "Point": Point}
    assert str(a) == text
    assert eval(repr(a), names) == a


def test_pickling_keeps_equality_and_emptiness():
    for a in (EMPTY, UNIVERSE, SOURCES, interval(0, 1).join(atoms(None))):
        copy = pickle.loads(pickle.dumps(a))
        assert (copy, hash(copy), copy.is_empty) == (a, hash(a), a is EMPTY)


def test_open_and_closed_ends():
    below, above = interval(0, 1, high_open=True), interval(1, 2)
    assert 1 not in below and 1 in above
    assert below.meet(above) is EMPTY
    assert interval(0, 1).meet(above) == rectangle(1)
    assert below.join(interval(0, 1, low_open=True)) == interval(0, 1)
    assert interval(1, 2, low_open=True, high_open=True, whole=True) is EMPTY


def test_a_double_stands_for_exactly_itself():
    assert Fraction(1, 10) not in interval(0.1, 1)
    assert 0.1 in interval(Fraction(1, 10), 1, low_open=True)


def test_sorts_are_disjoint():
    assert True not in interval(0, 1) and 1 not in BOOLEANS
    assert rectangle((1, 2)).meet(rectangle(Point(1, 2))) is EMPTY
    assert rectangle((1, 2)).meet(rectangle((1, 2, 3))) is EMPTY
    either = rectangle((1, 2)).join(rectangle(Point(3, 4)))
    assert (1, 2) in either and Tagged(Point, (3, 4)) in either and (3, 4) not in either


def test_a_join_of_products_has_the_corners_that_their_union_lacks():
    assert (0, 1) in rectangle((0, 0)).join(rectangle((1, 1)))


def test_trees():
    assert Tree({J0: 0.25}, 0.6) in SOURCES
    assert Tree({J0: 0.25}, 0.4) not in SOURCES
    assert Tree({J0: 0.25, index("R"): 2}, 0.6) not in SOURCES
    other = tree_set(UNIT_INTERVAL, {J0: interval(0.5, 1)})
    assert SOURCES.join(other) == tree_set(UNIT_INTERVAL, {})
    assert tree_set(UNIT_INTERVAL, {J0: interval(2, 3)}) is EMPTY


@pytest.mark.parametrize(
    ("a", "measure"),
    [
        (EMPTY, 0),
        (SOURCES, Fraction(1, 8)),
        (product(interval(0, 2), BOOLEANS, interval(1, Fraction(4, 3))), Fraction(2, 3)),
        (product(REALS, rectangle(1)), 0),
        (product(REALS, UNIT_INTERVAL), math.inf),
        (join_all([product(interval(0, 2), tag="a"), product(interval(0, 3), tag="b")]), 5),
    ],
)
def test_measure(a, measure):
    assert a.measure() == measure


@pytest.mark.parametrize("x", [Fraction(1, 3), 2**53 + 1, -(10**400), Fraction(1, 10**400), 0.1])
def test_the_way_through_doubles_loses_no_point(x):
    assert x in from_intervals(to_intervals(rectangle(x)), REALS)


def test_numpy_values_describe_sets():
    assert rectangle((np.float32(0.5), np.True_, np.arange(2))) == rectangle((0.5, True, [0, 1]))


@pytest.mark.parametrize(
    ("build", "error", "complaint"),
    [
        (lambda: interval(2, 1), ValueError, "low end comes first"),
        (lambda: interval(math.nan, 1), ValueError, "NaN"),
        (lambda: interval("0", 1), TypeError, "ends are numbers"),
        (lambda: atoms(1), TypeError, "use `interval`"),
        (lambda: rectangle({1, 2}), TypeError, "a set does not describe"),
        (lambda: index("LX"), ValueError, "L and R"),
    ],
)
def test_bad_input_is_named(build, error, complaint):
    with pytest.raises(error, match=complaint):
        build()


def test_indexes_far_deeper_than_pythons_stack():
    j = J0
    for _ in range(10_000):
        j = right(left(j))
    assert j == index("LR" * 10_000) == pickle.loads(pickle.dumps(j))
    assert j != index("LR" * 9_999 + "RR")
