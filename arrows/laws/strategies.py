"""Hypothesis strategies for types, values, rectangles and computations.

Numbers are a few small fractions, so that ties and the ends of intervals come up often.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, partial, reduce
from typing import Any, TypeVar

from hypothesis import strategies as st
from hypothesis.strategies import DrawFn, SearchStrategy

from arrows.laws.language import BOOLEAN, NUMBER, SYMBOL, Language, Type, paths_to
from arrows.laws.recipes import (
    Arr,
    Both,
    Buildable,
    Compose,
    Composed,
    Draw,
    Ifte,
    Lazy,
    Paired,
    Recipe,
    While,
)
from arrows.primitive import Primitive
from arrows.primitives.control import REQUIRE
from arrows.primitives.logic import LE
from arrows.primitives.plumbing import FST, ID, SND, Constant
from sets.rectangles import BOOLEANS, Rect, atoms, product, reals, rectangle
from sets.values import Tagged, Value

T = TypeVar("T")

_NUMBERS = "0 1 -1 1/2 2 1/4 3/4 -1/2 3/2 -2 3 1/3 3/10"
_UNIFORMS = "0 1/2 1/4 3/4 1 1/8 3/8 5/8 7/8 1/3 3/10"
_TOLERANCE = 1e-9
_SYMBOLS = (None, "a", "b")
_MARGINS: tuple[Fraction | float, ...] = (0, 1, Fraction(1, 4), Fraction(1, 2), 3, math.inf)
_TYPES = (NUMBER, BOOLEAN, (NUMBER, NUMBER), (NUMBER, BOOLEAN), (SYMBOL, (NUMBER, NUMBER)))


@cache
def _below(n: int) -> SearchStrategy[int]:
    return st.sampled_from(range(n))


def pick(draw: DrawFn, options: Sequence[T]) -> T:
    """One of `options`, shrinking toward the first. It is far quicker than a new strategy."""
    return options[draw(_below(len(options)))]


def types() -> SearchStrategy[Type]:
    return st.sampled_from(_TYPES)


@cache
def uniforms() -> SearchStrategy[Fraction]:
    """What `random` may return."""
    return st.sampled_from([Fraction(u) for u in _UNIFORMS.split()])


@cache
def values(of: Type) -> SearchStrategy[Value]:
    if isinstance(of, tuple):
        return st.tuples(*map(values, of))
    if of == NUMBER:
        return st.sampled_from([Fraction(x) for x in _NUMBERS.split()])
    return st.booleans() if of == BOOLEAN else st.sampled_from(_SYMBOLS)


def around(draw: DrawFn, value: Value) -> Rect:
    """Draw a rectangle that holds `value`, often at one of its ends."""
    return chosen_around(partial(pick, draw), value)


def chosen_around(
    choose: Callable[[Sequence[Any]], Any],
    value: Value,
    margins: Sequence[Fraction | float] = _MARGINS,
) -> Rect:
    if isinstance(value, bool):
        return BOOLEANS if choose((False, True)) else atoms(value)
    if isinstance(value, str | None):
        return atoms(value, choose((value, *_SYMBOLS)))
    if isinstance(value, tuple):
        return product(*[chosen_around(choose, field, margins) for field in value])
    if isinstance(value, Tagged):
        return product(
            *[chosen_around(choose, field, margins) for field in value.fields], tag=value.tag
        )
    if not isinstance(value, int | float | Fraction):
        raise TypeError(f"{value!r} is not a value")
    if abs(value) == math.inf or choose((True,) + (False,) * 5):
        return reals(value, value)
    below, above = choose(margins), choose(margins)
    low_open, high_open = choose(((False, False), (False, True), (True, False), (True, True)))
    x = Fraction(value)
    return reals(x - below, x + above, low_open and below > 0, high_open and above > 0)


def near(y: Value) -> Rect:
    """A set that holds the real result that `y` was rounded from. Only a float is ever rounded."""
    if isinstance(y, tuple):
        return product(*map(near, y))
    if isinstance(y, Tagged):
        return product(*map(near, y.fields), tag=y.tag)
    if isinstance(y, float) and math.isfinite(y):
        slack = _TOLERANCE * max(abs(y), _TOLERANCE)
        return reals(y - slack, y + slack)
    return rectangle(y)


@st.composite
def rectangles(draw: DrawFn, of: Type) -> Rect:
    """Rectangles, never empty, of values of one type."""
    return around(draw, draw(values(of)))


@st.composite
def primitives(draw: DrawFn, takes: Type, gives: Type, language: Language) -> Primitive[Any, Any]:
    """Single primitives of a given type, put together from those of the language."""
    f = _primitive(draw, takes, gives, language, depth=2)
    if language.errors and pick(draw, (False, False, True)):
        return _guarded(draw, takes, f, language)
    return f


def _guarded(
    draw: DrawFn, takes: Type, f: Primitive[Any, Any], language: Language
) -> Primitive[Any, Any]:
    condition = _primitive(draw, takes, BOOLEAN, language, depth=1)
    return Composed(Paired(Composed(condition, REQUIRE), f), SND)


def _primitive(
    draw: DrawFn, takes: Type, gives: Type, language: Language, depth: int
) -> Primitive[Any, Any]:
    signatures = language.giving(gives) if depth else []
    if signatures and pick(draw, range(3)) > 0:
        f = pick(draw, signatures)
        return Composed(_primitive(draw, takes, f.takes, language, depth - 1), f.primitive)
    paths = list(paths_to(gives, takes))
    if paths and pick(draw, range(3)) < 2:
        steps: list[Primitive[Any, Any]] = [(FST, SND)[side] for side in pick(draw, paths)]
        return reduce(Composed, steps) if steps else ID
    if isinstance(gives, tuple) and len(gives) == 2:
        return Paired(*[_primitive(draw, takes, field, language, depth) for field in gives])
    return Constant(draw(values(gives)))


@st.composite
def computations(
    draw: DrawFn, takes: Type, gives: Type, language: Language, depth: int = 2
) -> Recipe:
    """Recipes for well-typed computations. With recursion, some of them never end."""
    return _computation(draw, takes, gives, language, depth)


def _computation(draw: DrawFn, takes: Type, gives: Type, language: Language, depth: int) -> Recipe:
    def operand(takes: Type, gives: Type, language: Language = language) -> Recipe:
        return _computation(draw, takes, gives, language, max(depth - 1, 0))

    def comparison() -> Recipe:
        return Compose(operand(takes, (NUMBER, NUMBER)), Arr(LE))

    is_pair = isinstance(gives, tuple) and len(gives) == 2
    forms = ["arr"] + ["draw"] * (language.draws and gives == NUMBER) + ["pair"] * 2 * is_pair
    if depth:
        forms += ["compose", "ifte", "ifte", "lazy"] + ["apply"] * 3 * bool(language.giving(gives))
        forms += ["require", "fallible"] * language.errors + ["while"] * language.recursion
    match pick(draw, forms):
        case "draw":
            return Draw()
        case "pair":
            assert isinstance(gives, tuple)
            return Both(operand(takes, gives[0]), operand(takes, gives[1]))
        case "apply":
            f = pick(draw, language.giving(gives))
            return Compose(operand(takes, f.takes), Arr(f.primitive))
        case "compose":
            between = pick(draw, _TYPES)
            return Compose(operand(takes, between), operand(between, gives))
        case "ifte":
            test = comparison() if pick(draw, (False, True)) else operand(takes, BOOLEAN)
            return Ifte(test, operand(takes, gives), operand(takes, gives))
        case "lazy":
            return Lazy(operand(takes, gives))
        case "require":
            return Compose(
                Both(Compose(comparison(), Arr(REQUIRE)), operand(takes, gives)), Arr(SND)
            )
        case "while":
            inner = language.inside_recursion()
            loop = While(operand(gives, BOOLEAN, inner), operand(gives, gives, inner))
            return Compose(operand(takes, gives), loop)
        case "fallible":
            return Arr(
                _guarded(draw, takes, _primitive(draw, takes, gives, language, depth=0), language)
            )
        case _:
            return Arr(_primitive(draw, takes, gives, language, depth=1))


@st.composite
def typed_computations(draw: DrawFn, language: Language) -> tuple[Buildable, Type, Type]:
    """Computations, each with the types that it takes and gives."""
    takes, gives = draw(types()), draw(types())
    return draw(computations(takes, gives, language, depth=3)), takes, gives
