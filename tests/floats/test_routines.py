"""A bound holds for a library routine as it really runs, or the routine is refused."""

import itertools
import math
import statistics
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import special

from drbayes import ProgramError
from drbayes.floats import EPSILON, error_bound

pytestmark = pytest.mark.filterwarnings("error")

WEIGHTS = np.array([0.3, 0.2, 0.1])
COUNTS = np.array([1, 2, 3])
LONG = np.linspace(1, 2, 40)
SERIES = pd.Series(WEIGHTS)
SINGLES = np.array([0.5, 0.25], np.float32)
BYTES = np.array([2, 3], np.int8)
HUGE = np.array([2**62, 1])


def total_of(numbers):
    return sum(map(Fraction, numbers))


def test_a_sum_is_bounded_in_every_order():
    def total(a, b):
        return np.sum(np.array([a, -a, b, 3 * b]))

    a, b = 1024.0, 0.1
    orders = {w + x + y + z for w, x, y, z in itertools.permutations([a, -a, b, 3 * b])}
    worst = max(abs(Fraction(x) - 4 * Fraction(b)) for x in orders)
    assert worst <= error_bound(total, [(a, a), (b, b)], absolute=True) < 4 * worst
    assert error_bound(lambda a, b: sum([a, -a, b, 3 * b]), [(a, a), (b, b)]) < 2


def test_a_product_that_overflows_or_underflows_in_some_order_has_no_bound():
    for scale in (1e200, 1e-200):
        with pytest.warns(RuntimeWarning, match="prod could"):
            ranges = [(scale, scale), (1 / scale, 1 / scale)]
            assert error_bound(lambda a, b: np.prod(np.array([a, b, a])), ranges) > 1 / EPSILON


@pytest.mark.parametrize(
    ("function", "true", "most"),
    [
        (lambda x: math.degrees(x), mpmath.degrees, 1),
        (lambda x: np.deg2rad(x), mpmath.radians, 1),
        (lambda x: (COUNTS * x).mean(), lambda x: 2 * x, 2.01),
        (lambda x: np.sum(LONG * x), lambda x: x * total_of(LONG), 20.1),
        (lambda x: x * LONG[7], lambda x: x * Fraction(LONG[7]), 0.51),
        (lambda x: x * SERIES.sum(), lambda x: x * total_of(WEIGHTS), 1.51),
        (lambda x: x * math.fsum([0.1, 0.7]), lambda x: x * total_of([0.1, 0.7]), 1.01),
        (lambda x: x * round(2.675, 2), lambda x: x * 267 / 100, 1.01),
        (lambda x: x * math.log(3), lambda x: x * mpmath.log(3), 4.51),
        (lambda x: x * np.eye(2)[0, 0] * 3, lambda x: 3 * x, 0.51),
        (lambda x: WEIGHTS @ np.full(3, x), lambda x: x * total_of(WEIGHTS), 1.51),
        (lambda x: np.linalg.norm(COUNTS * x), lambda x: x * mpmath.sqrt(14), 3.6),
        (lambda x: statistics.mean([x, 1.0, 2.0]), lambda x: (x + 3) / 3, 1.51),
        (lambda x: statistics.pstdev([x, -x, 0.0]), lambda x: x * mpmath.sqrt(6) / 3, 4),
        (lambda x: special.expit(x), lambda x: 1 / (1 + mpmath.exp(-x)), 2.1),
        (lambda x: math.fmod(x, 0.75 + x), lambda x: x, 0.51),
    ],
)
def test_a_routine_keeps_to_its_bound(function, true, most):
    with mpmath.workprec(200):
        points = np.random.default_rng(0).uniform(1, 2, 200).tolist()
        seen = max(abs(float(function(x)) / true(mpmath.mpf(x)) - 1) for x in points) / EPSILON
    assert seen <= error_bound(function, [(1, 2)], timeout=60) <= most


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: SINGLES[0] * x, "float32"),
        (lambda x: np.sqrt(BYTES[0]) * x, "int8"),
        (lambda x: np.exp(x > 0), "half precision"),
        (lambda x: HUGE[0] * 4 * x, "wraps round"),
        (lambda x: np.linalg.det(np.array([[x, 0.2], [0.3, 0.7]])), "how this call rounds"),
        (lambda x: x * np.linalg.det(np.array([[0.1, 0.2], [0.3, 0.7]])), "how this call rounds"),
        (lambda x: x * np.percentile(WEIGHTS, 30), "how this call rounds"),
        (lambda x: special.logsumexp(WEIGHTS * x), "how this call rounds"),
    ],
)
def test_other_routines_and_types_are_refused(function, message):
    with pytest.raises(ProgramError, match=message):
        error_bound(function, [(1, 2)], timeout=60)


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda x: math.copysign(1.0, -x) + 2, "sign of a zero"),
        (lambda x: math.atan2(-x, -1.0), "atan2"),
    ],
)
def test_the_sign_of_a_zero_is_not_taken_for_granted(function, reason):
    with pytest.warns(RuntimeWarning, match=reason):
        assert error_bound(function, [(0, 1)], timeout=60) > 0.6 / EPSILON
    assert error_bound(function, [(0.5, 1)], timeout=60) < 4.1


def test_a_routine_that_raises_counts_even_if_its_result_is_not_used():
    def wasteful(x):
        math.sin(x * x)
        return x

    with pytest.warns(RuntimeWarning, match="mul could overflow.*ValueError"):
        assert error_bound(wasteful, [(1, 1e200)], timeout=60) == math.inf


def test_a_term_with_a_factor_of_zero_still_counts_if_it_overflows():
    def second(x):
        return np.dot(np.array([0.0, 1.0]), np.array([x * x, x]))

    assert error_bound(second, [(1, 1e100)], timeout=60) == 0
    with pytest.warns(RuntimeWarning, match="mul could overflow.*NaN"):
        assert error_bound(second, [(1, 1e200)], timeout=60) == math.inf
