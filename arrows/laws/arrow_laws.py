"""The arrow laws (Def. 1), each as a pair of computations that must be equivalent."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar

from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from arrows.laws.arguments import check_equivalence, check_is_arrow
from arrows.laws.checking import CASES, Counterexample, Report, Statement, check_all, expect
from arrows.laws.equivalence import Equivalence
from arrows.laws.language import BOOLEAN, Language, Type
from arrows.laws.probe import Probe, probes
from arrows.laws.recipes import (
    Arr,
    Both,
    Compose,
    Composed,
    Draw,
    Forbidden,
    Ifte,
    Lazy,
    Paired,
    Recipe,
)
from arrows.laws.strategies import computations, primitives, types
from arrows.primitive import Primitive
from arrows.primitives.logic import EQ, LE
from arrows.primitives.plumbing import FST, ID, SND, Constant
from arrows.protocol import Arrow, RandomArrow
from sets.rectangles import TRUE, rectangle

C = TypeVar("C")


class Operands:
    """Draws the operands of a law whose sides go from type x. y, z and w are free types."""

    def __init__(self, draw: DrawFn, language: Language) -> None:
        self.draw, self.language = draw, language
        self.x, self.y, self.z, self.w = (draw(types()) for _ in range(4))

    def computation(self, takes: Type, gives: Type) -> Recipe:
        return self.draw(computations(takes, gives, self.language))

    def function(self, takes: Type, gives: Type) -> Primitive[Any, Any]:
        return self.draw(primitives(takes, gives, self.language))


Sides: TypeAlias = tuple[Recipe, Recipe, Type]
"""The two sides of a law, and the type of their result."""


def _left_unit(o: Operands) -> Sides:
    f = o.computation(o.x, o.y)
    return Compose(Arr(ID), f), f, o.y


def _right_unit(o: Operands) -> Sides:
    f = o.computation(o.x, o.y)
    return Compose(f, Arr(ID)), f, o.y


def _compose_associates(o: Operands) -> Sides:
    f, g, h = o.computation(o.x, o.y), o.computation(o.y, o.z), o.computation(o.z, o.w)
    return Compose(Compose(f, g), h), Compose(f, Compose(g, h)), o.w


def _pair_associates(o: Operands) -> Sides:
    f, g, h = o.computation(o.x, o.y), o.computation(o.x, o.z), o.computation(o.x, o.w)
    renest = Both(Compose(Arr(FST), Arr(FST)), Both(Compose(Arr(FST), Arr(SND)), Arr(SND)))
    return Compose(Both(Both(f, g), h), renest), Both(f, Both(g, h)), (o.y, (o.z, o.w))


def _constant_test(o: Operands) -> Sides:
    f, g, test = o.computation(o.x, o.y), o.computation(o.x, o.y), o.draw(st.booleans())
    return Ifte(Arr(Constant(test)), f, g), f if test else g, o.y


def _lazy_is_its_body(o: Operands) -> Sides:
    f = o.computation(o.x, o.y)
    return Lazy(f), f, o.y


def _lazy_waits(o: Operands) -> Sides:
    f, test = o.computation(o.x, o.y), Arr(Constant(True))
    return Ifte(test, f, Lazy(Forbidden())), Ifte(test, f, f), o.y


def _arr_composes(o: Operands) -> Sides:
    f, g = o.function(o.x, o.y), o.function(o.y, o.z)
    return Arr(Composed(f, g)), Compose(Arr(f), Arr(g)), o.z


def _arr_pairs(o: Operands) -> Sides:
    f, g = o.function(o.x, o.y), o.function(o.x, o.z)
    return Arr(Paired(f, g)), Both(Arr(f), Arr(g)), (o.y, o.z)


def _arr_enters_pair(o: Operands) -> Sides:
    f, g, h = Arr(o.function(o.x, o.y)), o.computation(o.y, o.z), o.computation(o.y, o.w)
    return Compose(f, Both(g, h)), Both(Compose(f, g), Compose(f, h)), (o.z, o.w)


def _arr_enters_ifte(o: Operands) -> Sides:
    f, test = Arr(o.function(o.x, o.y)), o.computation(o.y, BOOLEAN)
    g, h = o.computation(o.y, o.z), o.computation(o.y, o.z)
    return Compose(f, Ifte(test, g, h)), Ifte(Compose(f, test), Compose(f, g), Compose(f, h)), o.z


def _sequel_enters_ifte(o: Operands) -> Sides:
    test, f, g = o.computation(o.x, BOOLEAN), o.computation(o.x, o.y), o.computation(o.x, o.y)
    h = o.computation(o.y, o.z)
    return Compose(Ifte(test, f, g), h), Ifte(test, Compose(f, h), Compose(g, h)), o.z


_STRUCTURAL = {
    "arr id is a left unit of >>>": _left_unit,
    "arr id is a right unit of >>>": _right_unit,
    ">>> is associative": _compose_associates,
    "&&& is associative, up to re-nesting": _pair_associates,
    "ifte on a constant is that branch": _constant_test,
    "lazy (λ0. f) is f": _lazy_is_its_body,
    "lazy does not call the thunk of a branch that is not taken": _lazy_waits,
}
_EQUATIONS: dict[str, Callable[[Operands], Sides]] = {
    **_STRUCTURAL,
    "arr preserves composition": _arr_composes,
    "arr preserves pairing": _arr_pairs,
    "arr f distributes into a pair": _arr_enters_pair,
    "arr f distributes into an ifte": _arr_enters_ifte,
    "what follows an ifte distributes into its branches": _sequel_enters_ifte,
}
_DISTINCT = "distinct draws are independent"

ARROW_LAWS = (*_EQUATIONS, _DISTINCT)
STRUCTURAL_LAWS = (*_STRUCTURAL, _DISTINCT)
"""Those that an abstract arrow obeys too. The two sides of the others may differ in precision."""

_THEN_COMPARE = Compose(Both(Arr(ID), Draw()), Arr(EQ))
_TRUE_DRAW = Compose(Both(Draw(), Arr(Constant(1))), Arr(LE))
_TWO_DRAWS_COINCIDE = (
    Compose(Both(Draw(), Draw()), Arr(EQ)),
    Compose(Draw(), _THEN_COMPARE),
    Compose(Draw(), Ifte(_TRUE_DRAW, _THEN_COMPARE, _THEN_COMPARE)),
)


@st.composite
def _instances(
    draw: DrawFn, law: Callable[[Operands], Sides], language: Language
) -> tuple[Recipe, Recipe, Probe]:
    operands = Operands(draw, language)
    left, right, gives = law(operands)
    return left, right, draw(probes(left, operands.x, gives))


def check_arrow(
    arrow: Arrow[C],
    equivalence: Equivalence[C],
    *,
    laws: Iterable[str] = ARROW_LAWS,
    language: Language | None = None,
    cases: int = CASES,
    seed: int = 0,
    replay: Counterexample | None = None,
) -> Report:
    """Check the arrow laws, or raise `LawViolated`. Operands draw if the arrow has `random`."""
    check_is_arrow(arrow)
    check_equivalence(equivalence, arrow)
    language = language or Language(draws=isinstance(arrow, RandomArrow))

    def equivalent(case: tuple[Recipe, Recipe, Probe]) -> None:
        left, right, probe = case
        equivalence.expect(left(arrow), probe.following(left), right(arrow), probe.following(right))

    def not_always_true(coincide: Recipe) -> None:
        draws = Fraction(1, 4), Fraction(1, 2), Fraction(3, 4)
        probe = Probe((), rectangle(()), TRUE, draws=draws, ranges=tuple(map(rectangle, draws)))
        # The same draws and branches, and then True whatever they were.
        sides = coincide, Compose(coincide, Arr(Constant(True)))
        seen = [equivalence.observe(side(arrow), probe.following(side)) for side in sides]
        expect(not equivalence.same(*seen), "two draws return the same number")

    statements: list[Statement[Any]] = [
        Statement(law, _instances(sides, language), equivalent) for law, sides in _EQUATIONS.items()
    ]
    if language.draws:
        statements.append(
            Statement(_DISTINCT, st.sampled_from(_TWO_DRAWS_COINCIDE), not_always_true)
        )
    elif not isinstance(laws, str):
        laws = [law for law in laws if law != _DISTINCT]
    return check_all(statements, cases, seed, replay, laws)
