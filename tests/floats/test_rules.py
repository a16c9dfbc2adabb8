"""Each abstract operation holds what the real one makes of any arguments within their bounds.

The arguments' errors go up to several times their size, where a first-order bound would fail.
"""

import itertools
import math
import operator

import mpmath
import numpy as np
import pytest

from drbayes import program, random, verify
from drbayes.floats import EPSILON, Float, exact, fladd, flmul, flsqrt, flsub
from drbayes.floats.boxes import is_sound
from drbayes.floats.elementary import flpown
from drbayes.floats.rules import CORRECTLY_ROUNDED, FROM_LIBM, Fields, Rule
from sets.intervals import ZERO, Intervals
from tests.floats.observing import EXACT_MATH

COUNT = 120
BINARY = {
    "div": operator.truediv,
    "max": max,
    "min": min,
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "lt", "le", "eq", "ne")},
    **{name: getattr(EXACT_MATH, name) for name in ("pow", "hypot", "atan2")},
}
UNARY = {
    "neg": operator.neg,
    "abs": abs,
    "trunc": int,
    "round": mpmath.nint,
    **{name: getattr(EXACT_MATH, name) for name in ("floor", "ceil", *FROM_LIBM.keys() - BINARY)},
}


def arguments(rng):
    """Values, and relative errors of which some are 0 and some above 1."""
    scales = rng.choice([1e-3, 0.5, 1, 3, 30], COUNT)
    values = rng.uniform(-0.5, 1, COUNT) * scales
    values = np.where(rng.random(COUNT) < 0.1, np.round(values), values)
    return values, rng.choice([0, 1e-9, 1e-2, 0.2, 0.5, 0.9, 3], COUNT) * rng.random(COUNT)


def check(rule, function, arity, seed):
    rng = np.random.default_rng(seed)
    args = [arguments(rng) for _ in range(arity)]
    floats = [
        Fields(*(Intervals(x, x) for x in (v, np.minimum(e, 1), e * abs(v) * (1 + 1e-15))), ZERO)
        for v, e in args
    ]
    with np.errstate(all="ignore"):
        result = rule.run(lambda op, *xs: op.forward(*xs), Intervals.of, floats)
    value, error, distance, _ = (Intervals(*np.broadcast_arrays(x.lo, x.hi)) for x in result)
    lanes = np.flatnonzero(is_sound(result))
    assert len(lanes) > COUNT / 8
    for lane in lanes:
        exactly = [(mpmath.mpf(v[lane]), e[lane]) for v, e in args]
        true = mpmath.mpf(function(*(v for v, _ in exactly)))
        assert value.lo[lane] <= true <= value.hi[lane]
        for shares in itertools.product((-1, -0.4, 1), repeat=arity):
            moved = (v + v * e * share for (v, e), share in zip(exactly, shares, strict=True))
            gap = abs(mpmath.mpf(function(*moved)) - true)
            assert gap <= distance.hi[lane]
            assert error.hi[lane] >= 1 or gap <= error.hi[lane] * abs(true)


@pytest.fixture(autouse=True)
def _precise():
    with mpmath.workprec(200):
        yield


@pytest.mark.parametrize("name", sorted(UNARY | BINARY))
def test_an_operation_covers_its_arguments_errors(name, seed=0):
    arity = 1 + (name in BINARY)
    rule = Rule(FROM_LIBM.get(name) or CORRECTLY_ROUNDED[name], range(arity))
    check(rule, (UNARY | BINARY)[name], arity, seed)


@pytest.mark.parametrize("n", [-3, -2, 0, 1, 2, 5])
def test_whole_powers(n, seed=0):
    check(Rule(flpown, [0], n), lambda x: x**n, 1, seed)


def test_square_roots(seed=0):
    check(Rule(flsqrt, [0]), mpmath.sqrt, 1, seed)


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
