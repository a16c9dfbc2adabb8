"""The arrow laws, for the arrows that need no exact sets.

With `random` in play they hold up to a renaming of indexes. An abstract arrow obeys the structural
ones; the two sides of the others are both sound, but one may be tighter.
"""

from fractions import Fraction

import pytest

from arrows import (
    ABSTRACT_PREIMAGE,
    ABSTRACT_PREIMAGE_STAR,
    BOTTOM_ARROW,
    BOTTOM_STAR,
    FUNCTION,
    INDEXES,
    RECTANGLES,
    TERMINATING_BOTTOM_STAR,
)
from arrows.bottom_star import run
from arrows.indexes import IfAt, RandomAt, along
from arrows.laws import (
    ARROW_LAWS,
    POINTWISE,
    STRUCTURAL_LAWS,
    Arr,
    Both,
    Compose,
    Draw,
    Equivalence,
    Ifte,
    Language,
    at_every_index,
    check_arrow,
    probed_computations,
    same_covers,
    same_preimages,
)
from arrows.primitives.arithmetic import SQUARE
from arrows.primitives.logic import LT
from arrows.primitives.plumbing import FST, ID, SND, Constant
from semantics.strategies import probed_programs
from sets import J0, UNIVERSE, Tree, atoms, index, interval, rectangle
from sets.rectangles.stores import stores


def test_function_arrow(cases, record):
    record(check_arrow(FUNCTION, POINTWISE, language=Language(errors=False), cases=cases))


def test_function_arrow_agrees_with_the_bottom_arrow(holds):
    """It holds the laws above just as well if it takes the same branch of every `if`."""

    def claim(case):
        recipe, probe = case
        assert recipe(FUNCTION)(probe.value) == recipe(BOTTOM_ARROW)(probe.value)

    holds("where nothing fails, they agree", probed_computations(Language(errors=False)), claim)
    choice = Ifte(Arr(FST), Arr(SND), Arr(Constant("else")))(FUNCTION)
    assert [choice((test, "then")) for test in (True, False)] == ["then", "else"]


def test_bottom_arrow(cases, record):
    record(check_arrow(BOTTOM_ARROW, POINTWISE, cases=cases))


def test_bottom_star_arrow_on_pure_computations(cases, record):
    """Def. 10 to the letter: both sides get the very same store, which they must ignore."""
    store = Tree({}, Fraction(1, 3)), Tree({}, None)
    same_store = Equivalence(lambda k, probe: k(probe.j)((store, probe.value)))
    record(check_arrow(BOTTOM_STAR, same_store, language=Language(), cases=cases))


@pytest.mark.parametrize(
    "arrow", [BOTTOM_STAR, TERMINATING_BOTTOM_STAR], ids=["plain", "terminating"]
)
def test_bottom_star_arrow_up_to_renaming(arrow, cases, record):
    record(check_arrow(arrow, at_every_index(POINTWISE), cases=cases))


def test_with_random_the_laws_fail_under_definition_10():
    source = Tree({J0: 0.25, index("R"): 0.75}, 0.5)
    assert run(Draw()(BOTTOM_STAR), source) == 0.25
    assert run(Compose(Arr(ID), Draw())(BOTTOM_STAR), source) == 0.75


def test_abstract_preimage_arrow(cases, record):
    record(check_arrow(ABSTRACT_PREIMAGE, same_preimages(), laws=STRUCTURAL_LAWS, cases=cases))


def test_abstract_preimage_star_arrow(cases, record):
    equivalence = same_covers(RECTANGLES)
    record(check_arrow(ABSTRACT_PREIMAGE_STAR, equivalence, laws=STRUCTURAL_LAWS, cases=cases))


def test_distributing_into_a_pair_can_loosen_an_abstract_preimage():
    """x² is 1 and x² is 4 is impossible, yet the hulls [-1, 1] and [-2, 2] overlap."""
    a, b = interval(-3, 3), rectangle((1, 4))
    shared = Compose(Arr(SQUARE), Both(Arr(ID), Arr(ID)))
    distributed = Both(Compose(Arr(SQUARE), Arr(ID)), Compose(Arr(SQUARE), Arr(ID)))
    assert shared(ABSTRACT_PREIMAGE)(a).ap(b).is_empty
    assert distributed(ABSTRACT_PREIMAGE)(a).ap(b) == interval(-1, 1)


def test_indexes_arrow(cases, record):
    """Up to renaming, a computation's indexes are the number of draws on the probe's path."""

    def draws_on_path(k, probe):
        nodes = along(k(probe.j), probe.run.trace.__getitem__)
        return sum(isinstance(node, RandomAt) for node in nodes)

    # It computes no values, so it cannot tell whether two draws are equal: see the next test.
    laws = [law for law in ARROW_LAWS if law != "distinct draws are independent"]
    language = Language(errors=False, draws=True)
    record(
        check_arrow(INDEXES, Equivalence(draws_on_path), laws=laws, language=language, cases=cases)
    )


@pytest.mark.parametrize("taken", [True, False])
def test_every_starred_arrow_gives_an_ifte_the_indexes_of_figure_6(taken):
    """Any distinct indexes would obey the laws, but then two arrows would read different draws."""
    recipe = Ifte(Compose(Both(Draw(), Arr(Constant(0.5))), Arr(LT)), Draw(), Draw())
    test, arm = index("LLL"), index("RL" if taken else "RR")
    draws = {test: 0.25 if taken else 0.75, arm: 0.125}
    for arrow in BOTTOM_STAR, TERMINATING_BOTTOM_STAR:
        assert (
            run(recipe(arrow), Tree(draws, 0.875 - 0.5 * (not taken)), Tree({J0: taken}, None))
            == 0.125
        )
    a = stores({j: rectangle(u) for j, u in draws.items()}, {J0: atoms(taken)})
    assert recipe(ABSTRACT_PREIMAGE_STAR)(J0)(a).range == rectangle(0.125)
    assert recipe(ABSTRACT_PREIMAGE_STAR)(J0)(a).ap(UNIVERSE) == a
    nodes = Both(recipe, Draw())(INDEXES)(J0)
    assert [node.j.path for node in along(nodes, lambda j: taken)] == [
        "LLLL",
        "L",
        f"L{arm.path}",
        "R",
    ]
    assert [node.j.path for node in along(nodes, lambda j: None)] == ["LLLL", "L"]


def test_the_indexes_are_those_that_a_run_reads(holds):
    def claim(case):
        meaning, probe = case
        nodes = list(along(meaning(INDEXES)(probe.j), probe.run.trace.__getitem__))
        draws = [node.j for node in nodes if isinstance(node, RandomAt)]
        ifs = [node.j for node in nodes if isinstance(node, IfAt)]
        assert len({*draws, *ifs}) == len(nodes)
        assert draws == list(probe.run.source.labels)
        assert ifs[: len(probe.run.trace.labels)] == list(probe.run.trace.labels)

    holds(
        "the indexes arrow lists what bottom* reads, in order, and no index twice",
        probed_programs(Language(errors=False, draws=True, recursion=True)),
        claim,
    )
