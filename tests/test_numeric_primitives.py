"""No numeric primitive's image or preimage loses a point, as judged by fractions and mpmath."""

import itertools
import math
import operator
import pickle
from dataclasses import replace
from fractions import Fraction

import cloudpickle
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtri_exp

from arrows.failure import Bottom, Failure
from arrows.laws import BOOLEAN, NUMBER, LawViolated, check_primitive, values
from arrows.laws.numeric_laws import claims_about
from arrows.numeric import Numeric
from arrows.primitive import PLAIN_VALUES
from arrows.primitives import arithmetic, elementary, hyperbolic, logic, special, trigonometric
from arrows.rounding_model import Rounding
from sets import rounding
from sets.intervals import Intervals

MODULES = (arithmetic, elementary, hyperbolic, logic, special, trigonometric)
OPS = {op.name: op for m in MODULES for op in vars(m).values() if isinstance(op, Numeric)}
BOOLEAN_ARGUMENTS = {"not": 1, "and": 2, "or": 2, "select": 1}

RATIONAL = {
    **{n: getattr(operator, n) for n in ("add", "sub", "mul", "neg", "abs", "floordiv", "mod")},
    **{n: getattr(operator, n) for n in ("lt", "le", "eq", "ne")},
    **{n: getattr(math, n) for n in ("floor", "ceil", "trunc")},
    "div": operator.truediv,
    "square": lambda x: x * x,
    "min": min,
    "max": max,
    "round": round,
    "to_real": lambda x: x,
    "not": operator.not_,
    "and": min,
    "or": max,
    "select": lambda test, a, b: a if test else b,
}
TRANSCENDENTAL = {
    "pow": lambda a, b: mpmath.re(mpmath.power(a, b)),
    "cbrt": lambda x: mpmath.sign(x) * mpmath.cbrt(abs(x)),
    "exp2": lambda x: mpmath.power(2, x),
    "log2": lambda x: mpmath.log(x, 2),
    "erfcinv": lambda y: (
        mpmath.findroot(
            lambda x: mpmath.log(mpmath.erfc(x) / y),
            -ndtri_exp(float(mpmath.log(y / 2))) / math.sqrt(2),
        )
        if y != 1
        else mpmath.mpf(0)
    ),
    "lgamma": lambda x: mpmath.re(mpmath.loggamma(x)),
}
# Beyond these, results are too close to a limit, or too large, for the oracle's precision.
LARGEST_ARGUMENT = {"erf": 27, "erfc": 27, "tanh": 400, "gamma": 200, "pow": 1e3}
LARGEST_ARGUMENT |= dict.fromkeys(("exp", "expm1", "exp2", "sinh", "cosh"), 1100)


def true_value(name, args):
    """A Fraction: exact, or right to far more bits than any two doubles differ by."""
    if name in RATIONAL:
        return Fraction(RATIONAL[name](*map(Fraction, args)))
    tiniest = min((math.frexp(x)[1] for x in args if x), default=0)
    with mpmath.workprec(
        1800 if name in ("erf", "erfc", "tanh", "expm1") else 200 - 2 * min(0, tiniest)
    ):
        value = (TRANSCENDENTAL.get(name) or getattr(mpmath, name))(*map(mpmath.mpf, args))
        double = float(value)
        if name in ("log2", "log10", "cbrt") and abs(value - double) < abs(value) * 2.0**-150:
            return Fraction(double)
    return Fraction(*map(int, mpmath.libmp.to_rational(value._mpf_)))


def holds(x, point):
    lo, hi = float(x.lo), float(x.hi)
    return (lo < point or (lo == point and not x.lo_open)) and (
        point < hi or (hi == point and not x.hi_open)
    )


def in_domain(op, args):
    return all(condition.holds(PLAIN_VALUES.apply, *args) for condition in op.domain)


numbers = st.one_of(
    st.integers(-8, 8).map(lambda n: n / 2),
    st.floats(-1, 1),
    st.floats(-30, 30),
    st.floats(allow_nan=False, allow_infinity=False),
    st.sampled_from(
        [math.pi, math.pi / 2, -math.pi, 5e-324, 2.0**53, 2.0**53 + 2, 1.4616321449683622]
    ),
)
margins = st.one_of(st.just(0.0), st.sampled_from([0.5, 1.0, 1e-9, math.inf]), numbers.map(abs))
surroundings = st.tuples(margins, margins, st.booleans(), st.booleans())


def around(point, surrounding):
    below, above, lo_open, hi_open = surrounding
    tight = Intervals.of(point)
    lo, hi = float(tight.lo) - below, float(tight.hi) + above
    return Intervals(lo, hi, lo_open and lo < point, hi_open and point < hi)


def around_boolean(point, surrounding):
    return Intervals(0, 1) if surrounding[2] else Intervals(point, point)


def stacked(intervals):
    return Intervals(*map(np.array, zip(*(x.fields for x in intervals), strict=True)))


def case(op, points, margins_of_each):
    """A point of the graph, and intervals around its arguments and its result."""
    flags, limit = BOOLEAN_ARGUMENTS.get(op.name, 0), LARGEST_ARGUMENT.get(op.name, math.inf)
    args = [float(x > 0) if i < flags else math.fmod(x, limit) for i, x in enumerate(points)]
    choices = (args, [abs(x) for x in args], [math.fmod(x, 1) for x in args], [1.5] * op.arity)
    args = next((choice for choice in choices if in_domain(op, choice)), [0.5])
    value = true_value(op.name, args)
    boxes = [
        (around_boolean if i < flags else around)(x, margins_of_each[i]) for i, x in enumerate(args)
    ]
    is_test = op.kind(*["real"] * op.arity) == "bool"
    return args, value, boxes, (around_boolean if is_test else around)(value, margins_of_each[-1])


def assert_no_point_lost(op, cases):
    _, _, all_boxes, results = zip(*cases, strict=True)
    columns = [stacked(column) for column in zip(*all_boxes, strict=True)]
    images, preimages = op.forward(*columns), op.backward(stacked(results), *columns)
    for i, (args, value, boxes, result) in enumerate(cases):
        assert holds(images[i], value), (args, boxes)
        assert all(holds(x[i], a) for x, a in zip(preimages, args, strict=True)), (
            args,
            boxes,
            result,
        )
    args, value, boxes, result = cases[0]
    assert holds(op.forward(*boxes), value)
    assert all(map(holds, op.backward(result, *boxes), args))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("op", OPS.values(), ids=OPS)
@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_no_point_is_lost(op, data):
    one = st.tuples(st.tuples(*[numbers] * op.arity), st.tuples(*[surroundings] * (op.arity + 1)))
    assert_no_point_lost(
        op, [case(op, *x) for x in data.draw(st.lists(one, min_size=2, max_size=2))]
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("op", OPS.values(), ids=OPS)
def test_no_point_is_lost_in_a_large_batch(op, size=100):
    rng = np.random.default_rng(0)

    def number():
        scale = rng.choice([1.0, 30.0, 10.0 ** rng.uniform(-320, 307)])
        return float(rng.integers(-8, 9) / 2 if rng.random() < 0.3 else rng.uniform(-1, 1) * scale)

    def surrounding():
        widths = [float(rng.choice([0, 0, abs(number()), abs(number()), math.inf])) for _ in "lh"]
        return (*widths, *map(bool, rng.integers(2, size=2)))

    points = [[number() for _ in range(op.arity)] for _ in range(size)]
    assert_no_point_lost(op, [case(op, x, [surrounding() for _ in range(4)]) for x in points])


@pytest.mark.parametrize("op", OPS.values(), ids=OPS)
@pytest.mark.parametrize("point", [(0.75, -2.0, 3.0), (2.5, 1.5, 0.0), (-3.5, 2.0, 1.0)])
def test_scalar_batch_and_symbolic_meanings_agree(op, point):
    flags = BOOLEAN_ARGUMENTS.get(op.name, 0)
    args = [x > 1 if i < flags else x for i, x in enumerate(point[: op.arity])]
    if not in_domain(op, args):
        with pytest.raises(Failure):
            op.on_numbers(*args)
        args = op.inside or [1.0] * op.arity
    expected = pytest.approx(float(true_value(op.name, args)), rel=1e-13)
    assert float(op.on_numbers(*args)) == expected
    assert float(op.batch(*(np.array([x]) for x in args))[0]) == expected
    term = op.symbolic(sympy, *(x if isinstance(x, bool) else sympy.Rational(x) for x in args))
    assert float(bool(term) if op.kind(*["real"] * op.arity) == "bool" else term) == expected


@pytest.mark.parametrize("op", OPS.values(), ids=OPS)
def test_rounding_to_nearest_moves_no_end_by_more_than_rounding(op, size=300):
    rng = np.random.default_rng(0)

    def batch(is_boolean):
        if is_boolean:
            return Intervals(*np.sort(rng.integers(2, size=(2, size)), axis=0))
        lo, hi = np.sort(rng.normal(0, 2, (2, size)), axis=0)
        lo, hi = np.where(rng.random(size) < 0.1, 0, lo), np.where(hi < 0.5, np.inf, hi)
        forms = [Intervals(lo, hi), Intervals(lo, lo), Intervals(-np.inf, lo), Intervals.of(lo[0])]
        return forms[rng.integers(len(forms))]

    for _ in range(12):
        args = [batch(i < BOOLEAN_ARGUMENTS.get(op.name, 0)) for i in range(op.arity)]
        result = batch(True) if op.kind(*["real"] * op.arity) == "bool" else batch(False)
        found = {}
        for outward in (True, False):
            with rounding.arithmetic(outward=outward):
                sets = [op.forward(*args), *op.backward(result, *args)]
            ends = [np.where(x.is_empty, np.nan, end) for x in sets for end in (x.lo, x.hi)]
            found[outward] = np.array([np.broadcast_to(end, size) for end in ends])
        agree = np.isclose(*(np.clip(x, -1e9, 1e9) for x in found.values()), equal_nan=True)
        # Closing the ends may leave one point of a set that was empty.
        agree |= np.isnan(found[True]) & (found[False][::2] == found[False][1::2]).repeat(2, axis=0)
        assert agree.all()


@pytest.mark.parametrize("op", OPS.values(), ids=OPS)
def test_every_field_keeps_its_law(op):
    """What `check_primitive` asks, on a grid, which takes less time than its search."""
    flags = BOOLEAN_ARGUMENTS.get(op.name, 0)
    grid = [-2.5, -1.0, 0.0, 0.25, 1.0, 2.0, 3.0] if op.arity < 3 else [-1.0, 2.0]
    points = itertools.product(*([False, True] if i < flags else grid for i in range(op.arity)))
    claims = claims_about(replace(op, symbolic=None)).values()
    for args in filter(lambda args: in_domain(op, args), points):
        for claim in claims:
            claim(op, args)


@pytest.mark.parametrize("op", OPS.values(), ids=OPS)
def test_check_primitive_passes(op):
    flags = BOOLEAN_ARGUMENTS.get(op.name, 0)
    inputs = {"not": BOOLEAN, "select": (BOOLEAN, (NUMBER, NUMBER))}.get(
        op.name, (BOOLEAN, BOOLEAN)
    )
    report = check_primitive(op, values(inputs) if flags else None, laws=claims_about(op), cases=3)
    assert all(tally.held for tally in report)


def test_every_primitive_of_the_language_has_a_derivative():
    assert [name for name, op in OPS.items() if op.derivative is None] == ["digamma"]


@pytest.mark.parametrize(
    ("op", "changes", "law"),
    [
        (arithmetic.SQUARE, {"derivative": lambda apply, y, x: (x,)}, "derivative"),
        (arithmetic.MOD, {"jumps": None}, "derivative"),
        (arithmetic.ABS, {"inverse": lambda apply, i, y, x: [(y, y >= 0)]}, "inverse"),
        (arithmetic.MAX, {"inverse": lambda apply, i, y, a, b: [(y, True)]}, "inverse"),
        (elementary.EXP, {"rounding": Rounding(relative=lambda x: x.error)}, "covers"),
        (elementary.EXP, {"batch": lambda x: np.exp(x) * (1 + 1e-14)}, "ulps"),
    ],
)
def test_check_primitive_catches_a_wrong_field(op, changes, law):
    laws = [name for name in claims_about(op) if law in name]
    assert check_primitive(op, laws=laws, cases=10)
    with pytest.raises(LawViolated):
        check_primitive(replace(op, **changes), laws=laws)


@pytest.mark.parametrize(
    ("name", "args", "result"),
    [
        ("add", (3, 4), 7),
        ("mul", (0.5, -6), -3),
        ("div", (6, 8), 0.75),
        ("sqrt", (49,), 7),
        ("hypot", (3, 4), 5),
        ("pow", (-3, 5), -243),
        ("pow", (2, -3), 0.125),
        ("pow", (0, 0), 1),
        ("mod", (-7, 3), 2),
        ("floordiv", (-7, 2), -4),
        ("round", (2.5,), 2),
        ("log2", (8,), 3),
        ("log10", (1000,), 3),
        ("cbrt", (-27,), -3),
        ("exp", (0,), 1),
        ("cos", (0,), 1),
        ("gamma", (5,), 24),
    ],
)
def test_exact_results_stay_exact(name, args, result):
    image = OPS[name].forward(*map(Intervals.of, args))
    assert image.is_point
    assert image.lo == result


def test_a_comparison_that_only_rounding_decides_is_undecided():
    tenths = Intervals.of(3) / Intervals.of(10)
    answer = logic.EQ.forward(tenths, Intervals.of(0.3))
    assert answer.can_be_true
    assert answer.can_be_false


def test_open_ends_decide_strict_comparisons():
    below_one = Intervals(0, 1, True, True)
    assert not logic.LT.forward(elementary.LOG.forward(below_one), Intervals.of(0)).can_be_false
    assert logic.LT.forward(Intervals(0, 1), Intervals.of(1)).can_be_false


def test_scalars_keep_pythons_types():
    assert arithmetic.ADD((True, True)) == 2
    assert arithmetic.DIV((Fraction(1, 3), 2)) == Fraction(1, 6)
    assert arithmetic.MUL((10**30, 10**30 + 1)) == 10**60 + 10**30


@pytest.mark.parametrize(
    ("op", "argument", "words"),
    [
        (arithmetic.POW, (-8, 1 / 3), "fractional power"),
        (arithmetic.POW, (0, -1), "negative power"),
        (arithmetic.POW, (10, 10**12), "too large"),
        (arithmetic.MOD, (1, 0), "modulo by zero"),
        (elementary.LOG, 0, "not positive"),
    ],
)
def test_domain_errors_say_what_went_wrong(op, argument, words):
    failure = op(argument)
    assert isinstance(failure, Bottom)
    assert words in failure.message


def test_primitives_keep_their_identity_through_pickling():
    assert all(pickle.loads(cloudpickle.dumps(op)) is op for op in OPS.values())
