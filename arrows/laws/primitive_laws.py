"""What Theorem 8 asks of each primitive, and that a primitive's several meanings agree."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from hypothesis import strategies as st
from hypothesis.errors import Unsatisfiable
from hypothesis.strategies import DrawFn, SearchStrategy

from arrows.failure import Bottom, NeedsConstant
from arrows.laws.checking import CASES, Counterexample, Report, Statement, check_all, expect
from arrows.laws.numeric_laws import claims_about
from arrows.laws.opaque import Opaque, hidden, revealed
from arrows.laws.strategies import around, near
from arrows.numeric import Numeric
from arrows.primitive import PLAIN_VALUES, Primitive
from sets.rectangles import Rect
from sets.values import Value

_NUMBERS = [
    Fraction(x) for x in ["0", "1", "1/2", "1/4", "3/4", "2", "-1", "-1/2", "3", "-5/2", "7"]
]


class Point(NamedTuple):
    """An input outside ⊥'s preimage, and two sets around each of it and its result."""

    x: Value
    a: Rect
    b: Rect
    other_a: Rect
    other_b: Rect


@st.composite
def _points(draw: DrawFn, f: Primitive[Any, Any], inputs: SearchStrategy[Value]) -> Point:
    x = draw(inputs.filter(lambda x: not isinstance(f(x), Bottom)))
    y = f.evaluate(PLAIN_VALUES, x)
    a, other_a = around(draw, x), around(draw, x)
    return Point(x, a, around(draw, y).join(near(y)), other_a, around(draw, y))


def _nested_numbers(arity: int) -> SearchStrategy[Value]:
    number = st.sampled_from(_NUMBERS)
    return number if arity == 1 else st.tuples(number, _nested_numbers(arity - 1))


def check_primitive(
    f: Primitive[Any, Any],
    inputs: SearchStrategy[Value] | None = None,
    *,
    laws: Iterable[str] | None = None,
    cases: int = CASES,
    seed: int = 0,
    replay: Counterexample | None = None,
) -> Report:
    """Check a primitive against its own results on `inputs`, or raise `LawViolated`.

    A `Numeric` of real arguments needs no `inputs`. Errors below one part in 10⁹ of a float result
    go unnoticed: judge outward rounding with a library of higher precision.
    """
    if not isinstance(f, Primitive):
        raise TypeError(f"{f!r} is not an instance of `Primitive` or of `Numeric`")
    if inputs is None:
        if not isinstance(f, Numeric):
            raise TypeError(f"say what {f.name} takes, as in `values((NUMBER, BOOLEAN))`")
        inputs = _nested_numbers(f.arity)

    def image_is_sound(p: Point) -> None:
        y, image = f.evaluate(PLAIN_VALUES, p.x), f.image(p.a)
        expect(not near(y).meet(image).is_empty, "the result {} is not in {}", y, image)

    def preimage_is_sound(p: Point) -> None:
        found = f.preimage(p.a, p.b)
        expect(p.x in found, "{} gives {}, but is not in {}", p.x, f(p.x), found)

    def decreasing(p: Point) -> None:
        found = f.preimage(p.a, p.b)
        expect(found <= p.a, "the preimage {} is not inside the domain", found)

    def monotone(p: Point) -> None:
        a, b = p.a.meet(p.other_a), p.b.meet(p.other_b)
        for small, large in (f.image(a), f.image(p.a)), (f.preimage(a, b), f.preimage(p.a, p.b)):
            expect(small <= large, "smaller sets give {}, and larger ones {}", small, large)

    claims: dict[str, Callable[[Point], None]] = {
        "the image loses no point": image_is_sound,
        "the preimage loses no point": preimage_is_sound,
        "the preimage is decreasing": decreasing,
        "image and preimage are monotone": monotone,
        "evaluate looks at numbers only through the algebra": lambda p: _opaque_agrees(f, p.x),
    }
    if isinstance(f, Numeric):
        claims |= {law: partial(_on_arguments, claim, f) for law, claim in claims_about(f).items()}
    statements = [Statement(law, _points(f, inputs), claim) for law, claim in claims.items()]
    try:
        return check_all(statements, cases, seed, replay, laws)
    except Unsatisfiable:
        raise ValueError(
            f"{f.name} fails on every input that was tried: pass a strategy of inputs in its domain"
        ) from None


def _opaque_agrees(f: Primitive[Any, Any], x: Value) -> None:
    with suppress(NeedsConstant):
        found = revealed(f.evaluate(Opaque(), hidden(x)))
        expect(found == f(x), "it gives {} on numbers, and {} on unknowns", f(x), found)


def _on_arguments(claim: Callable[..., None], f: Numeric, p: Point) -> None:
    claim(f, f.arguments(p.x, f.arity))
