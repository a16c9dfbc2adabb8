"""`AFFINE` obeys the laws that rectangles do, is never looser, and sees linear relations."""

import math
from fractions import Fraction

from hypothesis import strategies as st

from arrows import ABSTRACT_PREIMAGE_STAR, AFFINE, AbstractPreimageArrow, AbstractPreimageStar
from arrows.laws import NUMBER, STRUCTURAL_LAWS, check_abstract, check_arrow, probes, same_covers
from arrows.primitives import ABS, ADD, DIV, EQ, ID, LE, LT, MAX, MUL, NEG, REQUIRE, SND, SUB
from drbayes import lower_function, program
from semantics import Const, Env, If, Let, Pair, Prim, Program, Random, interpret
from semantics.strategies import Meaning
from sets import UNIVERSE, atoms, interval, rectangle

ARROW = AbstractPreimageStar(AFFINE)
CONSTANTS = [Const(Fraction(x)) for x in ("0", "1", "-1", "1/2", "3", "-1/3")]


@st.composite
def sharing(draw):
    """Programs that use a few numbers again and again, which generated computations seldom do."""

    def operands(count):
        variables = [Env(k) for k in range(count)]
        return Pair(draw(st.sampled_from(variables)), draw(st.sampled_from(variables + CONSTANTS)))

    steps = [Random(), Random()]
    for count in range(3, draw(st.integers(5, 9))):
        f = draw(st.sampled_from([ADD, ADD, SUB, SUB, SUB, MUL, DIV, MAX, NEG, ABS, LT, LE, EQ]))
        x = operands(count)
        if f not in (LT, LE, EQ):
            steps.append(Prim(f, x if f.arity == 2 else x.left))
        elif draw(st.booleans()):
            steps.append(Prim(SND, Pair(Prim(REQUIRE, Prim(f, x)), x.left)))
        else:
            steps.append(If(Prim(f, x), Prim(SUB, operands(count)), x.right))
    term = Pair(Env(0), Env(1))
    for step in reversed(steps):
        term = Let(step, term)
    return Meaning(Program(term)), (NUMBER, ()), (NUMBER, NUMBER)


def test_theorem_8(cases, record):
    record(check_abstract(ARROW, cases=cases))


def test_theorem_8_on_programs_that_share_their_numbers(cases, record):
    record(check_abstract(ARROW, subjects=sharing(), cases=cases))


def test_the_structural_laws(cases, record):
    record(check_arrow(ARROW, same_covers(AFFINE), laws=STRUCTURAL_LAWS, cases=cases // 2))


def test_it_is_never_looser_than_rectangles(holds):
    def claim(case):
        meaning, probe = case
        a, b = probe.stores(), probe.outputs
        found = meaning(ARROW)(probe.j)(AFFINE.cover(a)).ap(AFFINE.cover(b))
        boxed = meaning(ABSTRACT_PREIMAGE_STAR)(probe.j)(a).ap(b)
        assert all(piece <= boxed for piece in AFFINE.pieces(found))

    cases = sharing().flatmap(lambda typed: st.tuples(st.just(typed[0]), probes(*typed)))
    holds("its preimages are inside those of rectangles", cases, claim)


def meaning_of(expression, x, y):
    f = lower_function(program(f"def f(x, y): return {expression}"))
    return interpret(f, AbstractPreimageArrow(AFFINE))(AFFINE.cover(rectangle((x, (y, ())))))


def test_it_sees_linear_relations():
    x, y = interval(-math.inf, math.inf, low_open=True, high_open=True), interval(0, 1)
    for expression, results in {
        "(x + y) - x": y,
        "3 * x / 3 - x": rectangle(0),
        "math.exp(x) + 2 * y - math.exp(x)": interval(0, 2),
        "sum([x, y, -x])": y,
        "x + y >= x": atoms(True),
    }.items():
        assert AFFINE.pieces(meaning_of(expression, x, y).range) == [results], expression
    low = meaning_of("(x + y) - x", x, y).ap(AFFINE.cover(interval(0, 0.25)))
    assert AFFINE.pieces(low) == [rectangle((x, (interval(0, 0.25), ())))]
    both = meaning_of("(y, 1 - y)", x, y).range
    assert (0.25, 0.75) in both and (0.25, 0.25) not in both


def test_an_infinite_input_is_not_less_than_its_successor():
    assert False in meaning_of("x < x + 1", interval(0, math.inf), rectangle(0)).range


def test_the_sets_of_two_inputs_are_not_related():
    a, b = (AFFINE.image(ID, AFFINE.cover(interval(0, 1))) for _ in range(2))
    assert AFFINE.pieces(AFFINE.image(SUB, AFFINE.product(a, a))) == [rectangle(0)]
    assert AFFINE.pieces(AFFINE.image(SUB, AFFINE.product(a, b))) == [interval(-1, 1)]
    assert a <= AFFINE.cover(UNIVERSE) and not AFFINE.cover(UNIVERSE) <= a
