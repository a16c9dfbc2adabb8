"""The exact arrows on lowered Python, with users' functions, and when they are broken."""

from dataclasses import replace
from fractions import Fraction

import pytest
import sympy

from arrows import (
    ABSTRACT_PREIMAGE,
    ABSTRACT_PREIMAGE_STAR,
    BOTTOM,
    BOTTOM_ARROW,
    BOTTOM_STAR,
    INDEXES,
    Primitive,
)
from arrows.bottom_star import run
from arrows.failure import NeedsConstant
from arrows.laws import LawViolated, check_lift
from arrows.laws.exact import same_exact_preimages, same_mappings
from arrows.mapping import MAPPING, Mapping, MappingArrow, lift_map
from arrows.mapping_star import MAPPING_STAR, TERMINATING_MAPPING_STAR
from arrows.preimage import PREIMAGE, Preimage, PreimageArrow, lift_pre
from arrows.preimage_star import PREIMAGE_STAR, TERMINATING_PREIMAGE_STAR, probability
from arrows.primitives.arithmetic import MAX, NEG
from arrows.primitives.elementary import SQRT
from drbayes import lower, program
from semantics.interpret import interpret
from semantics.terms import Const, Env, Pair, Prim, Random
from sets import J0, rectangle
from sets.exact import Undecided, exact, finite, interval, product, stores
from sets.rectangles import interval as rectangle_interval
from sets.rectangles.stores import stores as rectangle_stores

HALF = Fraction(1, 2)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("return max(0.5, random()) == 0.5", HALF),
        ("x = flip(0.5); require(flip(0.5 if x else Fraction(3, 10))); return x", HALF / 2),
        ("return random() ** 2 + random() ** 2 < 1", sympy.pi / 4),
        ("return sum([random() for _ in range(2)]) < 1", HALF),
        ("return ['a', 'b', 'c'][uniform_int(0, 2)] == 'c'", Fraction(1, 3)),
    ],
)
def test_python_programs(body, expected):
    lowered, a = lower(program(f"def model(): {body}")), stores(depth=8)
    forward = interpret(lowered, TERMINATING_MAPPING_STAR)(J0)(a).preimage(finite(True))
    backward = interpret(lowered, TERMINATING_PREIMAGE_STAR)(J0)(a).ap(finite(True))
    assert probability(forward) == probability(backward) == expected


def test_the_nine_semantic_functions_on_one_program():
    """max ⟨1/2, x⟩ is 1/2 for x in [0, 1/2], whether x is an input or a draw."""
    pure, drawing = (Prim(MAX, Pair(Const(HALF), x)) for x in (Env(0), Random()))
    stacks, wanted = rectangle((rectangle_interval(0, 1), ())), rectangle(HALF)
    found = rectangle((rectangle_interval(0, HALF), ()))
    assert interpret(pure, BOTTOM_ARROW)((0.25, ())) == HALF
    assert interpret(pure, MAPPING)(exact(stacks)).preimage(exact(wanted)) == exact(found)
    assert interpret(pure, PREIMAGE)(exact(stacks)).ap(exact(wanted)) == exact(found)
    assert interpret(pure, ABSTRACT_PREIMAGE)(stacks).ap(wanted) == found

    [draw] = interpret(drawing, INDEXES)(J0)
    found = rectangle_stores({draw.j: rectangle_interval(0, HALF)})
    assert run(interpret(drawing, BOTTOM_STAR), [0.25]) == HALF
    assert interpret(drawing, MAPPING_STAR)(J0)(stores()).preimage(exact(wanted)) == exact(found)
    assert interpret(drawing, PREIMAGE_STAR)(J0)(stores()).ap(exact(wanted)) == exact(found)
    assert interpret(drawing, ABSTRACT_PREIMAGE_STAR)(J0)(rectangle_stores()).ap(wanted) == found


def test_a_plain_function_can_be_lifted():
    h = lift_pre(lambda x: BOTTOM if x < 0 else max(HALF, x))(interval(-1, 1))
    assert h.range == interval(HALF, 1) and h.ap(finite(HALF)) == interval(0, HALF)


def test_a_primitive_is_real_arithmetic_and_fails_outside_its_domain():
    g = MAPPING.arr(SQRT)(interval(-1, 2))
    assert g.domain == interval(0, 2) and g.range == interval(0, sympy.sqrt(2))
    assert (2, sympy.sqrt(2)) in g.pairs and (2, 2**0.5) not in g.pairs


def test_a_primitive_with_no_symbolic_form_is_undecided():
    with pytest.raises(Undecided, match="neg has no exact form"):
        PREIMAGE.arr(replace(NEG, symbolic=None))(interval(0, 1))


class BitLength(Primitive):
    name = "bit_length"

    def evaluate(self, algebra, x, /):
        if not isinstance(x, int):
            raise NeedsConstant("bit_length takes a known integer")
        return x.bit_length()


def test_a_primitive_that_needs_a_constant_gets_each_value():
    h = PREIMAGE.arr(BitLength())
    assert h(exact(rectangle_interval(0, 9, whole=True))).ap(finite(3)) == finite(4, 5, 6, 7)
    with pytest.raises(Undecided, match="known integer"):
        h(interval(0, 1))


class ProjectingPairs(PreimageArrow):
    """Pairs as in Fig. 7a, which forgets how the two sides of B are related."""

    def pair(self, h1, h2, /):
        def paired(a):
            left, right = h1(a), h2(a)
            return Preimage(
                product(left.range, right.range),
                lambda b: left.p(b.image(lambda y: y[0])) & right.p(b.image(lambda y: y[1])),
            )

        return paired


def test_fig_7a_pairing_is_not_exact():
    outputs = finite((0, 1), (1, 0))
    identity = lift_pre(lambda x: x)
    assert PREIMAGE.pair(identity, identity)(finite(0, 1)).ap(outputs).is_empty
    assert ProjectingPairs().pair(identity, identity)(finite(0, 1)).ap(outputs) == finite(0, 1)


class UnrestrictedBranches(PreimageArrow):
    def ifte(self, h1, h2, h3, /):
        return lambda a: h2(a).union(h3(a))


class ForgetsTheFirst(MappingArrow):
    def compose(self, g1, g2, /):
        return lambda a: Mapping(g2(g1(a).range).pairs)


@pytest.mark.parametrize(
    ("lift", "arrow", "same", "law"),
    [
        (
            lift_pre,
            UnrestrictedBranches(),
            same_exact_preimages(),
            "(18) the lift distributes over ifte",
        ),
        (lift_map, ForgetsTheFirst(), same_mappings(), "(16) the lift distributes over >>>"),
    ],
)
def test_the_checks_catch_a_broken_arrow(lift, arrow, same, law):
    with pytest.raises(LawViolated):
        check_lift(lift, BOTTOM_ARROW, arrow, same, laws=[law])
