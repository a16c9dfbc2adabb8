"""Exact measures, against closed forms and against quasi-Monte Carlo on generated regions."""

import math
import operator
import random

import numpy as np
import pytest
import sympy
from scipy.stats import qmc
from sympy import E, Rational, exp, log, pi, sqrt

from sets.exact import Undecided, budget, finite, interval, product, region

x, y, z, w = SYMBOLS = sympy.symbols("x y z w")


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        (x + y + z + w < 1, Rational(1, 24)),
        ((x < y) & (y < z), Rational(1, 6)),
        ((x < Rational(1, 2)) | (y < Rational(1, 2)), Rational(3, 4)),
        (abs(x - y) < Rational(1, 4), Rational(7, 16)),
        (x**2 + y**2 + z**2 < 1, pi / 6),
        ((x**2 + y**2 < 1) & ((x - 1) ** 2 + y**2 < 1), pi / 3 - sqrt(3) / 4),
        (x * y < Rational(1, 2), (1 + log(2)) / 2),
        (x * y * z < 1 / E, 5 / (2 * E)),
        (y**2 > 4 * x * z, Rational(5, 36) + log(2) / 6),
        (y < 1 / (1 + x**2), pi / 4),
        (y < sympy.sin(pi * x), 2 / pi),
        (y < x * exp(-x), 1 - 2 / E),
        (y < sqrt(x**2 + 1) - 1, (sqrt(2) + log(1 + sqrt(2))) / 2 - 1),
        (-log(x) - log(y) < 1, 1 - 2 / E),
        (sympy.Eq(sympy.floor(6 * x) + sympy.floor(6 * y), 5), Rational(1, 6)),
        (sympy.Eq(x + y, 1), 0),
        (sympy.Eq(sympy.Max(x, y), y), Rational(1, 2)),
    ],
    ids=str,
)
def test_volumes_in_the_unit_cube(condition, expected):
    ranges = {symbol: interval(0, 1) for symbol in SYMBOLS if condition.has(symbol)}
    assert abs((region(condition, ranges).measure() - expected).evalf(40)) < 1e-35


def test_the_area_of_a_whole_disc():
    assert region(x**2 + y**2 <= 4, dict.fromkeys([x, y], interval(-3, 3))).measure() == 4 * pi


def test_a_null_set_has_measure_zero_however_far_it_reaches():
    line = interval(-math.inf, math.inf)
    assert product(line, finite(0)).measure() == 0
    assert line.image(lambda a: (a, 2 * a)).measure() == 0
    assert product(line, interval(0, 1)).measure() == sympy.oo


LINEAR = [
    *((2, f, f) for f in (operator.add, operator.sub)),
    (1, lambda a: 3 * a, lambda a: 3 * a),
    (1, lambda a: sympy.Abs(a, evaluate=False), np.abs),
    (2, lambda a, b: sympy.Max(a, b, evaluate=False), np.maximum),
    (1, lambda a: sympy.floor(a, evaluate=False), np.floor),
]
RATIONAL = [*LINEAR[:5], *((2, f, f) for f in (operator.mul, operator.mul, operator.truediv))]
ELEMENTARY = [
    *RATIONAL,
    *((1, getattr(sympy, name), getattr(np, name)) for name in ("sqrt", "exp", "log", "sin")),
]


def generated(rng, operations, points, depth):
    """A sympy term, and its values at the points."""
    if depth == 0:
        k = rng.randrange(points.shape[1])
        shift = Rational(rng.choice([0, 0, 1, -1]), 3)
        return SYMBOLS[k] + shift, points[:, k] + float(shift)
    arity, symbolic, numeric = rng.choice(operations)
    args = [generated(rng, operations, points, rng.randrange(depth)) for _ in range(arity)]
    return symbolic(*(term for term, _ in args)), numeric(*(column for _, column in args))


@pytest.mark.parametrize(
    ("operations", "least_decided"),
    [(LINEAR, 40), (RATIONAL, 36), (ELEMENTARY, 28)],
    ids=["linear", "rational", "elementary"],
)
def test_generated_regions_against_quasi_monte_carlo(operations, least_decided):
    decided = proper = 0
    for seed in range(40):
        rng = random.Random(seed)
        dimensions, low = rng.choice([1, 2, 2, 3]), rng.choice([0, -1])
        points = low + (1 - low) * qmc.Sobol(dimensions, seed=seed).random_base2(15)
        with np.errstate(all="ignore"):
            term, column = generated(rng, operations, points, depth=3)
        if term.has(sympy.nan, sympy.zoo, sympy.I):
            continue
        bound = Rational(rng.choice([1, 2, 4]), 7)
        ranges = dict.fromkeys(SYMBOLS[:dimensions], interval(low, 1))
        try:
            with budget(150_000):
                found = region(sympy.Lt(term, bound, evaluate=False), ranges).measure()
        except Undecided:
            continue
        share = float(found) / (1 - low) ** dimensions
        assert share == pytest.approx(np.mean(column < float(bound)), abs=0.004), term
        decided, proper = decided + 1, proper + (0 < share < 1)
    assert decided >= least_decided and proper >= decided // 2
