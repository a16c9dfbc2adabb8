"""Precision. Theorem 8 would hold of an arrow that always answers A, so these laws say the rest.

Each lift of Fig. 7c gives the least rectangle, and each combinator is as tight as the identities
(12) make it from its operands.
"""

from fractions import Fraction

import pytest
from hypothesis import strategies as st

from arrows import (
    ABSTRACT_PREIMAGE,
    ABSTRACT_PREIMAGE_STAR,
    BOTTOM,
    AbstractPreimage,
    Bottom,
    Starred,
)
from arrows.laws import (
    BOOLEAN,
    Arr,
    Both,
    Compose,
    Forbidden,
    Ifte,
    Language,
    Lazy,
    computations,
    probes,
    types,
)
from arrows.primitives import FST, ID, LT, SND, Constant
from arrows.primitives.store import AGREES, Label
from sets import EMPTY, J0, UNIVERSE, Tree, atoms, index, interval, join_all, product, rectangle
from sets.indexes import left, right
from sets.rectangles import BRANCHES, FALSE, TRUE, UNIT_INTERVAL, project, tree_set
from sets.rectangles.stores import stores

PURE, DRAWING = Language(), Language(draws=True)
ATOMS = True, False, None, "a"
POINTS = [*ATOMS, *((x, y) for x in ATOMS for y in ATOMS), (True, True, True)]
FINITE_SETS = [
    EMPTY,
    *(join_all(map(rectangle, POINTS[k :: k % 7 + 2])) for k in range(len(POINTS))),
    *(rectangle((x, y)) for x in (True, False) for y in (True, False)),
]


@pytest.mark.parametrize("f", [ID, FST, SND, Constant(None), AGREES], ids=repr)
def test_each_lift_gives_the_least_rectangle(f):
    booleans = product(atoms(True, False), atoms(True, False))
    for a in (a.meet(booleans) if f is AGREES else a for a in FINITE_SETS):
        results = {x: f(x) for x in POINTS if x in a and not isinstance(f(x), Bottom)}
        h = ABSTRACT_PREIMAGE.arr(f)(a)
        assert h.range == join_all(map(rectangle, results.values()))
        for b in FINITE_SETS:
            least = join_all(rectangle(x) for x, y in results.items() if y in b)
            assert h.ap(b) == f.preimage(a, b) == least


def test_agrees_is_the_test_where_the_trace_says_the_same():
    for test, label in (True, True), (False, False), (True, False), (False, True):
        assert AGREES((test, label)) == (test if test == label else BOTTOM)


def test_the_lift_of_pi_reads_and_narrows_one_axis():
    j, other, half = index("L"), index("R"), Fraction(1, 2)
    sources = tree_set(UNIT_INTERVAL, {j: interval(0, half), other: interval(half, 1)})
    traces = tree_set(BRANCHES, {j: atoms(True, None)})
    h = ABSTRACT_PREIMAGE.arr(Label(j))
    assert h(sources).range == interval(0, half) and h(traces).range == TRUE
    assert h(traces).ap(UNIVERSE) == Label(j).preimage(traces, UNIVERSE)
    assert h(traces).ap(UNIVERSE) == tree_set(BRANCHES, {j: TRUE})
    narrowed = tree_set(UNIT_INTERVAL, {j: rectangle(half), other: interval(half, 1)})
    assert h(sources.join(TRUE)).ap(interval(half, 2)) == narrowed
    assert h(UNIVERSE).range == interval(-float("inf"), float("inf")).join(atoms(True, False))
    assert Label(j).preimage(UNIVERSE, TRUE) is UNIVERSE
    assert Label(j).preimage(UNIVERSE, atoms(None)) is EMPTY
    assert isinstance(Label(j)(Tree({}, None)), Bottom)


@st.composite
def combinations(draw, combinator, language):
    """A recipe of this outermost combinator, with a probe."""
    x, y, z = draw(types()), draw(types()), draw(types())
    operands, gives = {
        Compose: ([(x, y), (y, z)], z),
        Both: ([(x, y), (x, z)], (y, z)),
        Ifte: ([(x, BOOLEAN), (x, y), (x, y)], y),
    }[combinator]
    recipe = combinator(*[draw(computations(*typed, language)) for typed in operands])
    return recipe, draw(probes(recipe, x, gives))


def assert_as_tight(found, b, most_range, most_preimage):
    assert found.range <= most_range
    assert found.ap(b) <= most_preimage


def test_composition(holds):
    def claim(case):
        recipe, probe = case
        a, b = probe.inputs, probe.outputs
        first = recipe.first(ABSTRACT_PREIMAGE)(a)
        second = recipe.second(ABSTRACT_PREIMAGE)(first.range)
        assert_as_tight(recipe(ABSTRACT_PREIMAGE)(a), b, second.range, first.ap(second.ap(b)))

    holds("ap (h₁ >>> h₂) B ⊆ ap h₁ (ap h₂ B)", combinations(Compose, PURE), claim)


def test_pairing(holds):
    def claim(case):
        recipe, probe = case
        a, b = probe.inputs, probe.outputs
        h1, h2 = recipe.left(ABSTRACT_PREIMAGE)(a), recipe.right(ABSTRACT_PREIMAGE)(a)
        both = h1.ap(project(0, b)).meet(h2.ap(project(1, b)))
        assert_as_tight(recipe(ABSTRACT_PREIMAGE)(a), b, product(h1.range, h2.range), both)

    holds("ap (h₁ &&& h₂) (B₁ × B₂) ⊆ ap h₁ B₁ ∩ ap h₂ B₂", combinations(Both, PURE), claim)


def test_ifte(holds):
    def claim(case):
        recipe, probe = case
        a, b = probe.inputs, probe.outputs
        test = recipe.test(ABSTRACT_PREIMAGE)(a)
        h2 = recipe.then(ABSTRACT_PREIMAGE)(test.ap(TRUE))
        h3 = recipe.otherwise(ABSTRACT_PREIMAGE)(test.ap(FALSE))
        either = h2.ap(b).join(h3.ap(b))
        assert_as_tight(recipe(ABSTRACT_PREIMAGE)(a), b, h2.range.join(h3.range), either)

    holds("each branch sees only the inputs that reach it", combinations(Ifte, PURE), claim)


def test_the_terminating_ifte(holds):
    def claim(case):
        recipe, probe = case
        arrow, j, b = ABSTRACT_PREIMAGE_STAR, probe.j, probe.outputs
        anywhere = stores(argument=probe.inputs)
        arms = {True: (recipe.then, left(right(j))), False: (recipe.otherwise, right(right(j)))}
        reaching = {}
        for taken, (arm, at) in arms.items():
            a = stores(branches={j: atoms(taken, None)}, argument=probe.inputs)
            on_trace = stores(branches={j: atoms(taken)}, argument=UNIVERSE)
            test = recipe.test(arrow)(left(j))
            reaching[taken] = test(anywhere).ap(atoms(taken)).meet(on_trace)
            h = arm(arrow)(at)(test(a).ap(atoms(taken)).meet(on_trace))
            assert_as_tight(recipe(arrow)(j)(a), b, h.range, h.ap(b))
        assert recipe(arrow)(j)(anywhere).ap(UNIVERSE) <= reaching[True].join(reaching[False])
        assert recipe(arrow)(j)(stores(branches={j: atoms(None)}, argument=UNIVERSE)).range.is_empty

    statement = "ifte⇓ narrows by its test and by the trace, whether or not the trace decides it"
    holds(statement, combinations(Ifte, DRAWING), claim)


def test_taking_both_branches_is_sound_too(holds):
    def claim(case):
        recipe, probe = case
        result = probe.run.result
        h = recipe(Starred(ABSTRACT_PREIMAGE))(probe.j)(probe.stores(decided=0))
        assert isinstance(result, Bottom) or probe.point in h.ap(rectangle(result))

    holds("Fig. 7b's ifte loses no point", combinations(Ifte, DRAWING), claim)


def test_lazy_gives_nothing_on_nothing_and_does_not_call_its_thunk():
    h = Lazy(Forbidden())(ABSTRACT_PREIMAGE)(EMPTY)
    assert h.range is EMPTY and h.p(UNIVERSE) is EMPTY


class Loose:
    """A computation as loose as (40) allows: its `p` is of use only on subsets of its range."""

    def __init__(self, results):
        self.results = results

    def __call__(self, a):
        def p(b):
            assert b <= self.results, f"{b} is not inside the range, {self.results}"
            return EMPTY if b.is_empty else a

        return AbstractPreimage(self.results, p)


def test_a_preimage_function_is_only_given_subsets_of_its_range():
    a, one, two = ABSTRACT_PREIMAGE, Loose(rectangle(1)), Loose(rectangle(2))

    def forgetful(_):
        return AbstractPreimage(TRUE, lambda b: UNIVERSE)

    for test in Loose(TRUE), Loose(FALSE):
        for h in one, a.compose(one, forgetful), a.pair(one, two), a.ifte(test, one, two):
            assert h(TRUE).ap(UNIVERSE) == TRUE
        star = ABSTRACT_PREIMAGE_STAR
        k = star.ifte(lambda j, test=test: test, star.arr(ID), star.arr(ID))
        assert k(J0)(stores()).ap(UNIVERSE) == stores(branches={J0: test.results})


def test_ifte_takes_a_branch_just_where_the_test_and_the_trace_agree():
    half, j = Fraction(1, 2), J0
    below = Compose(Both(Arr(ID), Arr(Constant(half))), Arr(LT))
    k = Ifte(below, Arr(Constant("then")), Arr(Constant("else")))(ABSTRACT_PREIMAGE_STAR)(j)
    inputs = {True: interval(0, half, high_open=True), False: interval(half, 1)}
    for taken, result in (True, "then"), (False, "else"):
        exactly = stores(branches={j: atoms(taken)}, argument=inputs[taken])
        decided = k(stores(branches={j: atoms(taken, None)}, argument=interval(0, 1)))
        assert (decided.range, decided.ap(UNIVERSE)) == (atoms(result), exactly)
        forced = k(stores(argument=inputs[taken]))
        assert (forced.range, forced.ap(UNIVERSE)) == (UNIVERSE, exactly)
        assert k(stores(branches={j: atoms(not taken)}, argument=inputs[taken])).range is EMPTY
