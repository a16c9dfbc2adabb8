"""Each abstract operation holds what the real one makes of any arguments within their bounds.

The arguments' errors go up to several times their size, where a first-order bound would fail.
"""

import itertools
import math
import operator

import mpmath
import numpy as np
import pytest

from arrows.primitives.arithmetic import ADD, MUL, POW
from arrows.propagation.rounding_errors import exactly, inexactly, step
from drbayes import floats, program, random, verify
from drbayes.floats import EPSILON, Float, exact, fladd, flmul, flsqrt, flsub
from drbayes.floats.reductions import in_any_order
from sets.intervals import Intervals
from tests.floats.observing import EXACT_MATH
from tests.test_numeric_primitives import BOOLEAN_ARGUMENTS, OPS

COUNT = 120
MODELLED = [name for name, op in OPS.items() if op.rounding and name not in BOOLEAN_ARGUMENTS]
ON_THE_REALS = {
    **vars(operator),
    **vars(EXACT_MATH),
    "div": operator.truediv,
    "max": max,
    "min": min,
    "trunc": int,
    "round": mpmath.nint,
    "square": lambda x: x * x,
    "to_real": lambda x: x,
}


def arguments(rng):
    """Values, and relative errors of which some are 0 and some above 1."""
    scales = rng.choice([1e-3, 0.5, 1, 3, 30], COUNT)
    values = rng.uniform(-0.5, 1, COUNT) * scales
    values = np.where(rng.random(COUNT) < 0.1, np.round(values), values)
    return values, rng.choice([0, 1e-9, 1e-2, 0.2, 0.5, 0.9, 3], COUNT) * rng.random(COUNT)


def gaps(function, args):
    """The true result, and how far the arguments' errors move it, inside the function's domain."""

    def result(shares):
        moved = (
            mpmath.mpf(v) * (1 + mpmath.mpf(e) * s) for (v, e), s in zip(args, shares, strict=True)
        )
        try:
            return mpmath.mpf(function(*moved))
        except (TypeError, ZeroDivisionError):
            return mpmath.nan

    true = result([0] * len(args))
    found = (abs(result(s) - true) for s in itertools.product((-1, -0.4, 1), repeat=len(args)))
    return true, [gap for gap in found if mpmath.isfinite(gap)]


@np.errstate(all="ignore")
def check(op, function, seed=0, constants=(), width=0.0):
    rng = np.random.default_rng(seed)
    args = [arguments(rng) for _ in range(op.arity - len(constants))]
    boxes = [Intervals(*np.sort([v, v * (1 + width * rng.normal(size=COUNT))], 0)) for v, _ in args]
    inexact = [
        inexactly(x, e, e * np.maximum(-x.lo, x.hi) * (1 + 1e-15))
        for x, (_, e) in zip(boxes, args, strict=True)
    ]
    inexact += [exactly(Intervals.of(x)) for x in constants]
    result = step(op, op.rounding, op.forward(*(x.value for x in inexact)), inexact, 1).result
    error, distance = (np.broadcast_to(x, COUNT) for x in result[2:])
    assert np.count_nonzero(distance < np.inf) > COUNT / 8
    for lane in np.flatnonzero(distance < np.inf):
        true, found = gaps(function, [(v[lane], e[lane]) for v, e in args])
        for gap in found:
            assert gap <= distance[lane]
            assert np.isnan(error[lane]) or gap <= error[lane] * abs(true)


@pytest.fixture(autouse=True)
def _precise():
    with mpmath.workprec(200):
        yield


@pytest.mark.parametrize("width", [0, 0.5])
@pytest.mark.parametrize("name", MODELLED)
def test_an_operation_covers_its_arguments_errors(name, width):
    check(OPS[name], ON_THE_REALS[name], width=width)


@pytest.mark.parametrize("n", [-3, -2, 0, 1, 2, 5])
def test_whole_powers(n):
    check(POW, lambda x: x**n, constants=[n])


@pytest.mark.parametrize(("op", "function"), [(ADD, mpmath.fsum), (MUL, mpmath.fprod)])
def test_sums_and_products_in_any_order(op, function):
    check(in_any_order(op, 3), lambda *terms: function(terms))


@pytest.mark.parametrize(
    "name",
    [
        "add",
        "sub",
        "mul",
        "div",
        "neg",
        "abs",
        "sqrt",
        "exp",
        "expm1",
        "log",
        "log1p",
        "lt",
        "le",
        "eq",
    ],
)
def test_the_programs_of_section_7_cover_their_arguments_errors(name):
    rng = np.random.default_rng(0)
    columns = [np.transpose(arguments(rng)).tolist() for _ in range(OPS[name].arity)]
    checked = 0
    for args in list(zip(*columns, strict=True))[:40]:
        result = getattr(floats, f"fl{name}")(*(Float(v, min(e, 1), e * abs(v)) for v, e in args))
        if not result.broken:
            true, found = gaps(ON_THE_REALS[name], args)
            worst = max(found) / (1 + 1e-6)  # a forward call computes the bound in floating point
            assert worst <= result.distance
            assert result.error >= 1 or worst <= result.error * abs(true)
            checked += 1
    assert checked > 10


def test_abstract_floats_run_forward():
    assert flsqrt(Float(4.0, 0.75, 3.0)) == pytest.approx((2, 0.5, 1, False))
    assert flsqrt(exact(-1.0)).broken and flmul(exact(1e200), exact(1e200)).broken
    assert flsub(exact(1.0), exact(0.25)) == (0.75, EPSILON / 2, 0.75 * EPSILON / 2, False)
    assert math.isclose(flsub(Float(3.0, 1e-3, 3e-3), exact(2.0)).error, 3e-3)


def test_verify_decides_claims_about_them():
    @program
    def within(epsilons):
        x = exact(1 + random())
        assert fladd(flmul(x, x), x).error <= epsilons * EPSILON

    assert verify(within, 1.01, timeout=60).status == "proved"
    assert verify(within, 0.8, timeout=60).status == "refuted"
