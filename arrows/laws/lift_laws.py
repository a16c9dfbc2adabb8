"""Definition 2: a lift is a homomorphism when it distributes over each combinator."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from arrows.laws.arguments import check_equivalence, check_is_arrow
from arrows.laws.arrow_laws import Operands
from arrows.laws.checking import CASES, Counterexample, Report, Statement, check_all
from arrows.laws.equivalence import Equivalence
from arrows.laws.language import BOOLEAN, NUMBER, Language, Type
from arrows.laws.probe import Probe, probes
from arrows.laws.recipes import Arr, Both, Compose, Draw, Ifte, Lazy, Recipe
from arrows.protocol import Arrow, RandomArrow

A = TypeVar("A")
B = TypeVar("B")

_RANDOM = "(30) the lift preserves random"
_FORMS: dict[str, Callable[[Operands], tuple[Recipe, Type]]] = {
    "(15) the lift preserves arr": lambda o: (Arr(o.function(o.x, o.y)), o.y),
    "(16) the lift distributes over >>>": lambda o: (
        Compose(o.computation(o.x, o.y), o.computation(o.y, o.z)),
        o.z,
    ),
    "(17) the lift distributes over &&&": lambda o: (
        Both(o.computation(o.x, o.y), o.computation(o.x, o.z)),
        (o.y, o.z),
    ),
    "(18) the lift distributes over ifte": lambda o: (
        Ifte(o.computation(o.x, BOOLEAN), o.computation(o.x, o.y), o.computation(o.x, o.y)),
        o.y,
    ),
    "(19) the lift distributes over lazy": lambda o: (Lazy(o.computation(o.x, o.y)), o.y),
    _RANDOM: lambda o: (Draw(), NUMBER),
}


@st.composite
def _instances(draw: DrawFn, law: str, language: Language) -> tuple[Recipe, Probe]:
    operands = Operands(draw, language)
    recipe, gives = _FORMS[law](operands)
    return recipe, draw(probes(recipe, operands.x, gives))


def check_lift(
    lift: Callable[[A], B],
    a: Arrow[A],
    b: Arrow[B],
    equivalence: Equivalence[B],
    *,
    laws: Iterable[str] | None = None,
    language: Language | None = None,
    cases: int = CASES,
    seed: int = 0,
    replay: Counterexample | None = None,
) -> Report:
    """Check (15) to (19) for a lift from `a` to `b`, by `b`'s equivalence, or raise `LawViolated`.

    If both arrows have `random`, operands draw, and the lift must preserve that too.
    """
    check_is_arrow(a)
    check_is_arrow(b)
    check_equivalence(equivalence, b)
    both_draw = isinstance(a, RandomArrow) and isinstance(b, RandomArrow)
    language = language or Language(draws=both_draw)

    def distributes(case: tuple[Recipe, Probe]) -> None:
        recipe, probe = case
        probe = probe.following(recipe)
        of_lifts = recipe.combine(b, lambda operand: lift(operand(a)))
        equivalence.expect(lift(recipe(a)), probe, of_lifts, probe)

    forms = [law for law in _FORMS if language.draws or law != _RANDOM]
    statements = [Statement(law, _instances(law, language), distributes) for law in forms]
    return check_all(statements, cases, seed, replay, laws)
