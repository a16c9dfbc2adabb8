"""The value-space functions that the sampler draws with, judged by mpmath."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from drbayes import distributions as d
from sets.intervals import Intervals
from tests.distributions.oracle import CASES, case_name, each_case, precise, tails

each_discrete_case = pytest.mark.parametrize(
    ("quantile", "parameters"), [c for c in CASES if c[0].distribution.discrete], ids=case_name
)
each_continuous_case = pytest.mark.parametrize(
    ("quantile", "parameters"), [c for c in CASES if not c[0].distribution.discrete], ids=case_name
)
LOG_PS = np.array([-2000.0, -100.0, -12.0, -0.9])


def landmarks(quantile, parameters):
    """Points from one far tail to the other."""
    family = quantile.distribution
    x = [family.from_log_cdf(LOG_PS, *parameters), family.from_log_sf(LOG_PS, *parameters)]
    return np.unique(np.extract(np.isfinite(x), x))


@precise
def log(p):
    return float(mpmath.log(p))


@each_case
def test_log_tails_are_accurate_and_bounds_hold_them(quantile, parameters):
    family = quantile.distribution
    x = landmarks(quantile, parameters)
    points = [Intervals.of(p) for p in parameters]
    sides = (family.log_cdf, family.cdf_bounds), (family.log_sf, family.sf_bounds)
    for side, (log_tail, bounds) in enumerate(sides):
        for i, (found, at) in enumerate(zip(log_tail(x, *parameters), x, strict=True)):
            truth = tails(quantile, at, parameters)[side]
            assert found == pytest.approx(log(truth), rel=1e-10, abs=1e-10)
            enclosure = bounds(x, *points)[i]
            assert float(enclosure.lo) <= truth <= float(enclosure.hi)
            assert enclosure.hi - enclosure.lo <= 1e-300 + truth * (1e-2 if truth < 1e-9 else 1e-4)


@each_case
def test_tails_at_infinity(quantile, parameters):
    family, x = quantile.distribution, np.array([-np.inf, np.inf])
    assert family.log_cdf(x, *parameters).tolist() == [-np.inf, 0]
    assert family.log_sf(x, *parameters).tolist() == [0, -np.inf]
    assert family.log_density(x, *parameters).tolist() == [-np.inf, -np.inf]
    bounds = family.cdf_bounds(x, *map(Intervals.of, parameters))
    assert bounds.lo.tolist() == pytest.approx([0, 1], abs=1e-15)
    assert bounds.hi.tolist() == pytest.approx([0, 1], abs=1e-15)


@each_continuous_case
def test_continuous_inverses_are_right_to_a_few_doubles(quantile, parameters):
    family = quantile.distribution
    log_ps = -np.geomspace(1e-20, 5000, 200)
    for inverse, log_tail in (
        (family.from_log_cdf, family.log_cdf),
        (family.from_log_sf, family.log_sf),
    ):
        x = inverse(log_ps, *parameters)
        step = np.nan_to_num(np.abs(x)) * 1e-10 + 1e-300
        around = [log_tail(x - step, *parameters), log_tail(x + step, *parameters)]
        inside = np.isfinite(x)
        assert np.all((np.min(around, 0) <= log_ps * (1 - 1e-9))[inside])
        assert np.all((np.max(around, 0) >= log_ps * (1 + 1e-9))[inside])


@each_continuous_case
def test_density_is_the_slope_of_the_cdf(quantile, parameters):
    family = quantile.distribution
    for x in family.from_log_cdf(np.log([0.1, 0.8]), *parameters):
        after = math.nextafter(x, math.inf)
        with precise:
            rise = tails(quantile, after, parameters)[0] - tails(quantile, x, parameters)[0]
        assert family.log_density(x, *parameters) == pytest.approx(
            log(rise / (after - x)), abs=1e-8
        )


@each_discrete_case
def test_mass_is_the_step_of_the_cdf(quantile, parameters):
    family = quantile.distribution
    k = float(family.from_log_cdf(np.log([0.4]), *parameters)[0])
    with precise:
        step = tails(quantile, k, parameters)[0] - tails(quantile, k - 1, parameters)[0]
    assert family.log_density(k, *parameters) == pytest.approx(log(step), abs=1e-9)
    assert family.log_density(k + 0.5, *parameters) == -np.inf


@each_discrete_case
@pytest.mark.parametrize("per_lane", [False, True])
def test_discrete_inverses_are_never_off_by_one(quantile, parameters, per_lane):
    family = quantile.distribution
    log_ps = -np.geomspace(1e-9, 3000, 100)
    if per_lane:
        parameters = [np.full(100, p) for p in parameters]
    k = family.from_log_cdf(log_ps, *parameters)
    assert np.all(family.log_cdf(k, *parameters) >= log_ps)
    assert np.all(family.log_cdf(k - 1, *parameters) < log_ps)
    assert np.array_equal(family.from_log_cdf(family.log_cdf(k, *parameters), *parameters), k)
    k = family.from_log_sf(log_ps, *parameters)
    assert np.all(family.log_sf(k, *parameters) <= log_ps)
    assert np.all(family.log_sf(k - 1, *parameters) > log_ps)
    assert np.array_equal(family.from_log_sf(family.log_sf(k, *parameters), *parameters), k)


@each_case
def test_generated_draws_follow_the_cdf(quantile, parameters):
    family, rng, size = quantile.distribution, np.random.default_rng(0), 4000
    for x in (
        quantile.generate(rng, size, *parameters),
        quantile.batch(*parameters, rng.random(size)),
    ):
        top = np.exp(family.log_cdf(x * 1.0, *parameters))
        if family.discrete:  # spread each atom evenly over its step
            top -= rng.random(size) * np.exp(family.log_density(x * 1.0, *parameters))
        assert stats.kstest(top, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("quantile", list(dict(CASES)), ids=case_name)
def test_lanes_with_bad_parameters_do_not_disturb_the_others(quantile):
    """A run that has failed stays in its batch, with whatever numbers it had."""
    family = quantile.distribution
    parameters = [np.array([p, np.nan, -1.0, np.inf, 0.0]) for p in quantile.inside[:-1]]
    log_p = np.full(5, -1.0)
    with np.errstate(all="ignore"):
        assert len(quantile.generate(np.random.default_rng(0), 5, *parameters)) == 5
        found = family.from_log_cdf(log_p, *parameters)
    assert found[0] == family.from_log_cdf(log_p, *quantile.inside[:-1])[0]


def test_a_normal_past_fifty():
    assert d.NORMAL.distribution.log_sf(50.0) == pytest.approx(-1254.8313611394199, rel=1e-14)
