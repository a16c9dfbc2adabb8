"""Draws as functions of a standard normal, whole and inside an interval, judged by mpmath."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from scipy import special

from drbayes import distributions as d
from drbayes.distributions.splines import spline
from tests.distributions.oracle import (
    CASES,
    case_name,
    each_case,
    precise,
    tails,
)

ZS = np.array([-30.0, -7.0, -1.3, 0.2, 2.1, 6.0, 30.0])
SLOW_IN_MPMATH = (900.0, 1.5), (3e5, 1e6), (1e7, 0.4), (1e6,), (1500.0, 0.9)
each_quick_case = pytest.mark.parametrize(
    ("quantile", "parameters"), [c for c in CASES if c[1] not in SLOW_IN_MPMATH], ids=case_name
)


def layouts(parameters, shape):
    """The parameters as floats, with one for each item, and with one for each row."""
    yield parameters
    yield [np.full(shape, p) for p in parameters]
    yield [np.full((shape[0], 1), p) for p in parameters]


@precise
def mass(quantile, lo, hi, parameters):
    before = math.ceil(lo) - 1 if quantile.distribution.discrete and lo > -math.inf else lo
    (a, not_a), (b, not_b) = (
        (int(x > 0), int(x < 0)) if math.isinf(x) else tails(quantile, x, parameters)
        for x in (before, hi)
    )
    return max(mpmath.mpf(b - a if b < not_a else not_a - not_b), 0)


@each_case
def test_from_normal_is_the_quantile_in_every_layout(quantile, parameters):
    family, z = quantile.distribution, np.linspace(-35, 35, 600).reshape(2, 300) + 0.01
    log_tail = special.log_ndtr(-abs(z))
    expected = np.where(
        z < 0, family.from_log_cdf(log_tail, *parameters), family.from_log_sf(log_tail, *parameters)
    )
    usable = np.isfinite(expected)
    for given in layouts(parameters, z.shape):
        x = family.from_normal(z, *given)
        assert x.shape == z.shape and x.dtype == float and np.isfinite(x).all()
        assert x[usable] == pytest.approx(expected[usable], rel=1e-7 * (not family.discrete))
        assert np.all(family.log_density(x, *given) > -np.inf)
    assert family.from_normal(float(z[1, 3]), *parameters) == pytest.approx(expected[1, 3])


@each_quick_case
def test_to_normal_has_the_tails_of_the_value(quantile, parameters):
    family = quantile.distribution
    x = family.from_normal(ZS, *parameters)
    for batch in x, np.tile(x, 10):  # the second may be looked up
        for at, z in zip(x, family.to_normal(batch, *parameters), strict=False):
            truth = float(mpmath.log(min(tails(quantile, at, parameters))))
            assert special.log_ndtr(-abs(z)) == pytest.approx(truth, rel=1e-10, abs=1e-10)
    assert family.to_normal(np.array([-np.inf, np.inf]), *parameters).tolist() == [-np.inf, np.inf]


def intervals(quantile, parameters):
    family = quantile.distribution
    marks = family.from_normal(ZS[[0, 2, 3, 5]], *parameters).tolist()
    yield from itertools.combinations([-math.inf, *marks, math.inf], 2)
    spread = marks[2] - marks[1]
    for x in marks[1:]:
        widths = (0, 1, 4.5) if family.discrete else spread * np.array([1e-11, 1e-3, 0.03, 0.1])
        yield from ((x, x + width) for width in widths)
    yield -1e-9, 3e-9


@each_quick_case
def test_the_mass_of_wide_narrow_and_far_intervals(quantile, parameters):
    family = quantile.distribution
    lo, hi = np.array(list(intervals(quantile, parameters))).T
    masses = [mass(quantile, *ends, parameters) for ends in zip(lo, hi, strict=True)]
    expected = pytest.approx([float(mpmath.log(m)) for m in masses], rel=1e-9, abs=1e-8)
    assert family.log_mass(lo, hi, *parameters) == expected
    assert family.truncated(np.zeros(len(lo)), lo, hi, *parameters)[1] == expected
    singly = zip(lo.tolist(), hi.tolist(), strict=True)
    assert [float(family.log_mass(a, b, *parameters)) for a, b in singly] == expected


@each_case
def test_a_truncated_draw_divides_the_mass_as_its_normal_does(quantile, parameters):
    """Judged by `log_mass`, which the test above holds to mpmath, to the 1e-5 of `Narrow`."""
    family, z = quantile.distribution, np.linspace(-7, 7, 40)
    ends = np.array(list(intervals(quantile, parameters)))
    lo, hi = ends[family.log_mass(*ends.T, *parameters) > -np.inf].T[:, :, None]
    together, log_mass = family.truncated(z, lo, hi, *parameters)
    singly = [family.truncated(z, a, b, *parameters)[0] for a, b in np.hstack([lo, hi]).tolist()]
    for x in together, np.array(singly):
        assert np.all((lo <= x) & (x <= hi)) and np.all(x[:, 1:] >= x[:, :-1])
        big = abs(x) > 1e307  # the true quantile is no double
        step = 0 if family.discrete else 1e-15 * abs(x) * ~big + 1e-322
        below = family.log_mass(lo, np.minimum(x + step, hi), *parameters) - log_mass
        above = family.log_mass(np.maximum(x - step, lo), hi, *parameters) - log_mass
        assert np.all((np.exp(below) >= special.ndtr(z) - 1e-5) | big)
        assert np.all((np.exp(above) >= special.ndtr(-z) - 1e-5) | big)


@pytest.mark.parametrize("quantile", [d.NORMAL, d.EXPONENTIAL, d.LOGISTIC], ids=case_name)
def test_a_truncated_draw_reaches_its_own_far_tail(quantile):
    family = quantile.distribution
    x, log_mass = family.truncated(np.array([10.0, 50.0]), 60.0, math.inf)
    assert family.log_sf(x) - log_mass == pytest.approx(special.log_ndtr([-10, -50]), rel=1e-9)


@pytest.mark.parametrize("quantile", list(dict(CASES)), ids=case_name)
def test_empty_intervals_and_bad_parameters_do_not_disturb_the_others(quantile):
    family, good = quantile.distribution, quantile.inside[:-1]
    lo = np.array([0.0, 1.0, np.nan, 0.0, np.inf, -np.inf, 0.5])
    hi = np.array([1.0, 0.0, 1.0, np.nan, np.inf, -np.inf, 0.5])
    for found in family.log_mass(lo, hi, *good), family.truncated(0.3, lo, hi, *good)[1]:
        assert found[0] > -np.inf and np.all(found[1:] == -np.inf)
    parameters = [np.array([p, np.nan, -1.0, np.inf, 0.0]) for p in good]
    x, _ = family.truncated(np.full(5, 0.3), 0.0, 3.0, *parameters)
    assert x[0] == pytest.approx(family.truncated(0.3, 0.0, 3.0, *good)[0])


@pytest.mark.parametrize(
    ("quantile", "parameters"),
    [
        *((q, ()) for q, parameters in CASES if not parameters),
        (d.GAMMA, (2.5,)),
        (d.BETA, (0.7, 4.0)),
        (d.STUDENT_T, (3.0,)),
        (d.BERNOULLI, (0.3,)),
        (d.GEOMETRIC, (0.3,)),
        (d.POISSON, (4.5,)),
        (d.NEGATIVE_BINOMIAL, (2.5, 0.4)),
        (d.TRIANGULAR, (0.3,)),
        (d.BINOMIAL, (10, 0.3)),
        (d.UNIFORM_INT, (1, 6)),
        (d.categorical(3), (1.0, 2.0, 0.5)),
    ],
    ids=case_name,
)
def test_the_score_is_the_slope_of_the_log_density(quantile, parameters):
    family = quantile.distribution
    arguments = [family.from_normal(np.array([-2.0, 0.1, 1.7]), *parameters), *parameters]
    for i, found in zip(range(len(arguments)), family.score(*arguments), strict=True):
        if (i == 0 and family.discrete) or isinstance(arguments[i], int):
            assert found == 0
            continue
        up, down = (
            family.log_density(*arguments[:i], arguments[i] + h, *arguments[i + 1 :])
            for h in (1e-7, -1e-7)
        )
        assert found + np.zeros(3) == pytest.approx((up - down) / 2e-7, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("quantile", "parameters"),
    [(d.GAMMA, (0.5,)), (d.GAMMA, (40.0,)), (d.BETA, (2.0, 5.0)), (d.STUDENT_T, (3.0,))],
    ids=case_name,
)
def test_the_spline_of_an_ordinary_shape_is_whole_and_accurate(quantile, parameters):
    family, z = quantile.distribution, np.random.default_rng(0).uniform(-8, 8, 5000)
    assert np.isfinite(spline(family, *parameters)[:, 1:-1]).all()
    assert family.to_normal(family.from_normal(z, *parameters), *parameters) == pytest.approx(
        z, abs=2e-9
    )


@pytest.mark.parametrize("quantile", [d.GAMMA, d.BETA], ids=case_name)
def test_items_with_shapes_of_their_own(quantile):
    family, rng = quantile.distribution, np.random.default_rng(0)
    z, shapes = rng.uniform(-5, 5, 5000), 10 ** rng.uniform(-1.3, 4.3, (quantile.arity - 1, 5000))
    x = family.from_normal(z, *shapes)
    before, after = (family.to_normal(x * (1 + step), *shapes) for step in (-1e-15, 1e-15))
    assert np.all((before < z + 2e-9) & (after > z - 2e-9))


def test_rows_with_different_parameters_get_their_own_tables():
    z, rows = np.random.default_rng(0).standard_normal((3, 200)), np.array([[2.0], [7.0], [2.0]])
    for family in d.GAMMA.distribution, d.POISSON.distribution:
        assert family.from_normal(z, rows) == pytest.approx(family.from_normal(z, rows + 0 * z))
