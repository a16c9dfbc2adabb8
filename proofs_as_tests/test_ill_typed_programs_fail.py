"""Generated programs are well typed. These are not, and every arrow with a ⊥ must give it."""

import pytest

from arrows import (
    ABSTRACT_PREIMAGE,
    ABSTRACT_PREIMAGE_STAR,
    BOTTOM_ARROW,
    BOTTOM_STAR,
    RECTANGLES,
    TERMINATING_BOTTOM_STAR,
    AbstractPreimageStar,
    Bottom,
    Starred,
)
from arrows.bottom_star import run
from arrows.failure import Site
from arrows.mapping import MAPPING
from arrows.preimage import PREIMAGE
from arrows.preimage_star import TERMINATING_PREIMAGE_STAR
from arrows.primitives import FST, REQUIRE, SND
from semantics import Call, Const, Env, If, Pair, Prim, Program, Random, Refinement, interpret
from semantics.errors import ProgramError
from sets import J0, UNIVERSE, Tree, atoms, exact, rectangle
from sets.rectangles.stores import stores

TERMS = {
    **{f"if {x!r}": If(Const(x), Const(1), Const(2)) for x in (1, 0, 0.5, "a", None, ())},
    **{f"{f.name} {x!r}": Prim(f, Const(x)) for f in (FST, SND) for x in (1, "ab", (1, 2, 3))},
}


@pytest.mark.parametrize("name", TERMS)
def test_it_is_a_bug_under_every_arrow(name):
    term = TERMS[name]
    results = [interpret(term, BOTTOM_ARROW)(()), run(interpret(term, BOTTOM_STAR), [])]
    assert interpret(term, MAPPING)(exact.finite(())).pairs.is_empty
    assert interpret(term, PREIMAGE)(exact.finite(())).ap(exact.UNIVERSE).is_empty
    assert interpret(term, TERMINATING_PREIMAGE_STAR)(J0)(exact.stores()).range.is_empty
    assert interpret(term, ABSTRACT_PREIMAGE)(rectangle(())).ap(UNIVERSE).is_empty
    for taken in True, False:
        results.append(run(interpret(term, TERMINATING_BOTTOM_STAR), [], Tree({}, taken)))
        for arrow in ABSTRACT_PREIMAGE_STAR, Starred(ABSTRACT_PREIMAGE):
            h = interpret(term, arrow)(J0)(stores(branches={J0: atoms(taken)}))
            assert h.range.is_empty and h.ap(UNIVERSE).is_empty
    assert all(isinstance(y, Bottom) and y.cause == "bug" for y in results)


def test_the_first_failure_is_the_one_returned_with_its_site():
    site = Site("model.py", 1, "require(False)", 0, 14)
    rejected, bug = Prim(REQUIRE, Const(False), site), Prim(FST, Const(1))
    for term in Pair(rejected, bug), If(rejected, bug, bug), Prim(FST, rejected):
        for y in interpret(term, BOTTOM_ARROW)(()), run(interpret(term, BOTTOM_STAR), []):
            assert (y.cause, y.site) == ("rejected", site)


def test_a_variable_is_found_however_deep_it_is():
    stack = (0, (1, (2, (3, ()))))
    for order in [3, 0, 2], [1, 2, 3]:
        term = Pair(Env(order[0]), Pair(Env(order[1]), Env(order[2])))
        assert interpret(term, BOTTOM_ARROW)(stack) == (order[0], (order[1], order[2]))
    assert isinstance(interpret(Env(4), BOTTOM_ARROW)(stack), Bottom)


def test_what_has_no_meaning_is_refused():
    with pytest.raises(ProgramError, match="needs a `random` method"):
        interpret(Random(), BOTTOM_ARROW)
    with pytest.raises(ProgramError, match="calls itself with no `if`"):
        interpret(Program(Call("f", Const(0)), {"f": Call("f", Const(0))}), BOTTOM_ARROW)
    with pytest.raises(TypeError, match="not a term"):
        interpret(3, BOTTOM_ARROW)
    with pytest.raises(AssertionError, match="unreachable"):
        interpret(Pair(3, Const(0)), BOTTOM_ARROW)


class WithADomain:
    domain = RECTANGLES


class Subclass(AbstractPreimageStar):
    domain = RECTANGLES


@pytest.mark.parametrize("arrow", [BOTTOM_STAR, WithADomain(), Subclass])
def test_refinement_takes_only_an_abstract_preimage_star_arrow(arrow):
    with pytest.raises(TypeError, match="needs an abstract preimage"):
        Refinement(Random(), arrow)
