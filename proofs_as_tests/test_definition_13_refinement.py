"""Definition 13: refinement loses no point of the preimage, and closes in on it."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import pytest

from arrows import ABSTRACT_PREIMAGE_STAR, RECTANGLES, AbstractPreimageStar, Bottom
from arrows.domain import Rectangles
from arrows.laws import Language
from arrows.primitives import ADD, LE, LT, SUB
from semantics import Const, Env, If, Let, Pair, Prim, Random, Refinement
from semantics.strategies import probed_programs
from sets import EMPTY, J0, Tree, atoms, index, interval, rectangle
from sets.rectangles import TRUE
from sets.rectangles.stores import sources_of, stores

PROGRAMS = probed_programs(Language(draws=True, recursion=True))
HALF, QUARTER = Fraction(1, 2), Fraction(1, 4)
TWO_DRAWS, FIRST, SECOND = Pair(Random(), Random()), index("L"), index("R")
TRIANGLE = Prim(LE, Pair(Prim(ADD, TWO_DRAWS), Const(1)))
UNDECIDED = Prim(
    LE, Pair(Prim(ADD, Const((Fraction(1, 3), Fraction(1, 3)))), Const(Fraction(2, 3)))
)
"""Thirds are not doubles, so rectangles allow both answers, and no draw can be split to tell."""


def less(a, b):
    return Prim(SUB, Pair(a, b))


def refinement_of(term, *outputs):
    return Refinement(term, ABSTRACT_PREIMAGE_STAR, *outputs)


def below(x):
    return Prim(LT, Pair(Random(), Const(x)))


def test_covers_lose_no_point(holds):
    def claim(case):
        meaning, probe = case
        probe = replace(probe, j=J0).following(meaning)
        refinement = refinement_of(meaning.program, probe.outputs)
        wanted = not isinstance(probe.run.result, Bottom) and probe.run.result in probe.outputs
        assert refinement.refine(stores()) == (
            meaning(ABSTRACT_PREIMAGE_STAR)(J0)(stores()).ap(probe.outputs)
        )
        earlier = [refinement.whole]
        for splits in 0, 1, 5:
            parts = refinement.cover(splits)
            assert not any(part.is_empty for part in parts) and len(parts) <= splits + 1
            assert all(any(part <= old for old in earlier) for part in parts)
            assert all(a.meet(b).is_empty for a, b in combinations(parts, 2))
            assert not wanted or any(probe.point in part for part in parts)
            earlier = parts

    holds("refine is (41), and covers are disjoint, shrinking and sound", PROGRAMS, claim)


@pytest.mark.parametrize("term", [TWO_DRAWS, If(below(HALF), Random(), Const(0))])
def test_every_point_is_in_just_one_part_of_a_partition(term):
    """The ends and the middles of intervals too, and traces that take neither branch."""
    refinement, parts = refinement_of(term), [stores()]
    for _ in range(3):
        parts = [piece for part in parts for piece in refinement.partition(part)]
        for u, taken in product((0, QUARTER, HALF, 3 * QUARTER, 1), (True, False, None)):
            assert sum(((Tree({}, u), Tree({}, taken)), ()) in part for part in parts) == 1
    assert refinement.partition(EMPTY) == []


def test_a_partition_halves_the_widest_draw_if_it_can():
    refinement = refinement_of(TWO_DRAWS)
    a = stores({FIRST: interval(0, QUARTER), SECOND: interval(HALF, 1)})
    assert [sources_of(half)[SECOND] for half in refinement.partition(a)] == [
        interval(HALF, 3 * QUARTER, high_open=True),
        interval(3 * QUARTER, 1),
    ]
    for low, high in (0.5, 0.5), (0.5, 0.5 + 2**-53), (0.5 - 2**-54, 0.5):
        a = stores({FIRST: rectangle(0), SECOND: interval(low, high)})
        assert refinement.partition(a) == [a]
    assert refinement_of(Const(0)).partition(stores()) == [stores()]


def test_a_path_ends_at_the_first_open_branch():
    refinement = refinement_of(If(below(HALF), If(below(HALF), Random(), Const(0)), Const(0)))
    assert refinement_of(If(UNDECIDED, Random(), Const(0))).path(stores()) == ([], {}, J0)
    inner, first, second = index("RL"), index("LLL"), index("RLLLL")
    assert refinement.path(stores()) == ([first], {}, J0)
    assert refinement.path(stores(branches={J0: atoms(False, None)})) == (
        [first],
        {J0: False},
        None,
    )
    assert refinement.path(stores(branches={J0: TRUE})) == ([first, second], {J0: True}, inner)


def test_refine_star_refines_every_piece_of_every_part():
    refinement = refinement_of(Random(), interval(QUARTER / 2, 5 * QUARTER / 2))
    parts = refinement.refine_star(refinement.refine_star([stores()]))
    assert [refinement.measure(a) * 16 for a in parts] == [3, 3, 1, 1]
    assert len(refinement.refine_star(refinement.partition(stores()))) == 3


class Overlapping(Rectangles):
    """Gives each set as the same few pieces."""

    def __init__(self, *axes):
        self.axes = axes

    def pieces(self, a):
        return [stores({J0: axis}) for axis in self.axes]


def test_a_measure_is_of_the_random_sources_alone():
    a = stores({FIRST: interval(0, HALF), SECOND: interval(0, QUARTER)}, {J0: TRUE})
    assert refinement_of(TWO_DRAWS).measure(a) == Fraction(1, 8)
    apart = Overlapping(interval(0, QUARTER), interval(HALF, 1))
    together = Overlapping(interval(0, HALF), interval(QUARTER, 3 * QUARTER))
    for domain in apart, together:
        assert Refinement(Random(), AbstractPreimageStar(domain)).measure(a) == 3 * QUARTER
    assert RECTANGLES.pieces(EMPTY) == []


def test_covers_close_in_on_the_preimage():
    """k × k squares cover the triangle with 1/2 + 1/(2k), and 16 splits can do as well as k = 4."""
    refinement = refinement_of(TRIANGLE, TRUE)
    measures = [sum(map(refinement.measure, refinement.cover(n))) for n in (0, 2, 16)]
    assert 1 == measures[0] > measures[1] > HALF + Fraction(1, 8) >= measures[2] > HALF
    assert refinement.cover(16, deadline=0) == refinement.cover(0)


def test_a_cover_that_is_already_exact_stays_as_it_is():
    for term, outputs in (below(QUARTER), TRUE), (Const(1), rectangle(1)):
        refinement = refinement_of(term, outputs)
        assert refinement.cover(6) == refinement.cover(0) != []
    assert refinement_of(Const(1), rectangle(2)).cover(6) == []


def test_a_part_whose_halves_are_both_refuted_is_dropped():
    never = Let(Random(), Prim(LT, Pair(Const(QUARTER), less(Env(0), Env(0)))))
    refinement = refinement_of(never, TRUE)
    assert refinement.cover(0) and refinement.cover(1) == []


def test_a_split_at_a_branch_is_kept_though_it_loses_nothing():
    refinement = refinement_of(Let(Random(), If(below(HALF), Env(0), Const(0))))
    assert [refinement.path(a).branches for a in refinement.cover(5)] == [
        {SECOND: True},
        {SECOND: False},
    ]


class Logged(Refinement):
    def refine_star(self, parts):
        [part] = parts
        self.log.append((part, super().refine_star(parts)))
        return self.log[-1][1]


@pytest.mark.parametrize(
    "term",
    [
        TRIANGLE,
        If(below(QUARTER), TRIANGLE, Const(True)),
        If(below(QUARTER), TRIANGLE, below(HALF)),
        If(TRIANGLE, Const(True), below(HALF)),
        If(UNDECIDED, Const(True), below(HALF)),
        Prim(LE, Pair(Prim(ADD, TWO_DRAWS), Const(3 * HALF))),
        Let(Random(), Prim(LE, Pair(less(Env(0), less(Env(0), Env(0))), Const(QUARTER / 2)))),
    ],
)
def test_the_most_promising_part_is_split_and_idle_splits_are_undone(term):
    """A part's promise is its measure, halved for each halving above it that gained nothing."""
    refinement = Logged(term, ABSTRACT_PREIMAGE_STAR, TRUE)
    refinement.log, measure = [], refinement.measure
    cover, [root] = refinement.cover(14), refinement.cover(0)
    idle, gainful = {root: 0}, set()
    for part, pieces in refinement.log:
        assert measure(part) / 2 ** idle[part] == max(measure(a) / 2**n for a, n in idle.items())
        if refinement.path(part).open_branch or sum(map(measure, pieces)) < measure(part):
            gainful.add(part)
        above = idle.pop(part)
        idle |= {a: 0 if part in gainful else above + 1 for a in pieces if a != part}
    assert len(refinement.log) == 14
    splits = {part: pieces for part, pieces in refinement.log if pieces != [part]}

    def kept(part):
        is_worth_it = any(a <= part for a in gainful) and part in splits
        return [a for piece in splits[part] for a in kept(piece)] if is_worth_it else [part]

    assert cover == kept(root)


def test_a_domain_is_asked_only_for_the_preimages_of_possible_results():
    class Strict(Rectangles):
        def preimage(self, f, a, b):
            assert b <= f.image(a)
            return f.preimage(a, b)

    assert Refinement(Const(1), AbstractPreimageStar(Strict())).cover(0) == [stores()]
