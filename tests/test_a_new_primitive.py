"""One definition, made of public names, serves every method."""

import math

import mpmath
import numpy as np
import pytest
from scipy import special

from arrows import Numeric, Rounding
from arrows.laws import check_primitive
from arrows.primitives import ADD, DIV, EXP, EXPM1, LOG, LOG1P, LT, MAX, NEG
from drbayes import bounds, normal, program, require, sample, uniform, verify
from drbayes.floats import EPSILON, error_bound

SOFTPLUS = Numeric(
    name="softplus",
    arity=1,
    scalar=lambda x: float(np.logaddexp(0, float(x))),
    batch=lambda x: np.logaddexp(0, x),
    forward=lambda x: LOG1P.forward(EXP.forward(x)),
    backward=lambda result, x: [x.meet(LOG.forward(EXPM1.forward(result)))],
    symbolic=lambda sympy, x: sympy.log(1 + sympy.exp(x)),
    derivative=lambda apply, result, x: [apply(DIV, 1, apply(ADD, 1, apply(EXP, apply(NEG, x))))],
    inverse=lambda apply, position, result, x: [
        (apply(LOG, apply(EXPM1, apply(MAX, result, 1e-300))), apply(LT, 0, result))
    ],
    rounding=Rounding(ulps=3),
)


def unsoftplus(y):
    return math.log(math.expm1(y))


def test_its_fields_keep_their_laws():
    assert len(check_primitive(SOFTPLUS, cases=5)) == 11


def test_sample_narrows_through_it():
    @program
    def rare():
        x = normal(0, 1)
        require(SOFTPLUS(x) > 7)
        return x

    found = sample(rare, n=2000, seed=0)
    assert found.values.min() > unsoftplus(7) - 1e-9
    assert found.log_evidence == pytest.approx(special.log_ndtr(-unsoftplus(7)), abs=0.1)


def test_bounds_and_verify_see_through_it():
    @program
    def event():
        return SOFTPLUS(normal(0, 1)) < 0.5

    @program
    def claim(gap):
        x = uniform(-3, 3)
        assert SOFTPLUS(x) > x + gap

    found = bounds(event, timeout=60)
    assert found.lower <= special.ndtr(unsoftplus(0.5)) <= found.upper < found.lower * 1.01
    # The gap is least at 3, where it is log(1 + exp(-3)) = 0.0486.
    assert verify(claim, 0.048, timeout=60).status == "proved"
    assert verify(claim, 0.049, timeout=60).status == "refuted"


def test_error_bound_counts_its_own_rounding_and_its_arguments():
    def layer(x):
        return SOFTPLUS(x * 0.1)

    # At -20 the condition number is 20, which magnifies the product's half ulp.
    bound = error_bound(layer, [(-200, 200)], timeout=60)
    assert bound == pytest.approx(3 + 20 * 0.5, rel=0.006)
    with mpmath.workprec(200):
        points = np.linspace(-200, 200, 301).tolist()
        seen = max(
            abs(layer(x) / mpmath.log1p(mpmath.exp(mpmath.mpf(x) * 0.1)) - 1) for x in points
        )
    assert bound / 4 < seen / EPSILON < bound
    ulp = math.ulp(20.0)
    assert error_bound(layer, [(-200, 200)], absolute=True) == pytest.approx(3.5 * ulp, 0.006, 0)
