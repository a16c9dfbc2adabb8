"""Parameters at which SciPy's inverses or NumPy's generators are wrong."""

import numpy as np
import pytest
from scipy import special, stats

from drbayes import beta, poisson, require, sample
from drbayes import distributions as d
from tests.distributions.oracle import case_name, tails

ZS = np.array([-9.0, -3.0, -0.4, 1.5, 9.0])


@pytest.mark.parametrize("shapes", [(1e3, 1e7), (1e3, 1e9), (1e9, 1e3), (7.0, 1e15)], ids=case_name)
def test_a_beta_quantile_has_the_tail_that_it_should(shapes):
    x = d.BETA.distribution.from_normal(ZS, *shapes)
    found = [float(min(tails(d.BETA, at, shapes))) for at in x]
    assert found == pytest.approx(special.ndtr(-abs(ZS)), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("quantile", "parameters", "mean", "sd"),
    [
        (d.POISSON, (1e15,), 1e15, 1e15**0.5),
        (d.BINOMIAL, (1e15, 0.5), 5e14, 1e15**0.5 / 2),
        (d.GAMMA, (1e18,), 1e18, 1e9),
        (d.BETA, (1e17, 1e17), 0.5, 8e17**-0.5),
        (d.STUDENT_T, (1e20,), 0, 1),
    ],
    ids=str,
)
def test_huge_parameters_give_the_normal_limit(quantile, parameters, mean, sd):
    z = np.array([-35, *ZS, 35])
    assert (quantile.distribution.from_normal(z, *parameters) - mean) / sd == pytest.approx(
        z, abs=1e-4
    )
    x = (quantile.generate(np.random.default_rng(0), 20_000, *parameters) - mean) / sd
    assert stats.kstest(x, "norm").pvalue > 1e-4 and x.var() == pytest.approx(1, abs=0.04)


def test_very_many_trials_of_a_tiny_chance_are_a_poisson():
    x = d.BINOMIAL.generate(np.random.default_rng(0), 100_000, 1e15, 1.05e-15)
    assert (x.mean(), x.var()) == pytest.approx((1.05, 1.05), rel=0.02)


def test_a_very_heavy_t_is_generated_as_far_out_as_it_belongs():
    x = d.STUDENT_T.generate(np.random.default_rng(0), 5000, 0.001)
    assert np.isfinite(x).all()
    assert np.mean(x > 1e300) == pytest.approx(
        float(tails(d.STUDENT_T, 1e300, (0.001,))[1]), abs=0.025
    )


def test_sampling_a_beta_with_a_shape_of_a_thousand():
    def below(a, b, t):
        x = beta(a, b)
        require(x < t)
        return x

    a, b, t = 1000, 1e9, 0.95e-6
    mean = a / (a + b) * special.betainc(a + 1, b, t) / special.betainc(a, b, t)
    found = sample(below, a, b, t, n=2000, seed=0)
    assert found.mean() == pytest.approx(mean, abs=4 * found.mean_error())


def test_sampling_a_huge_poisson():
    found = sample(lambda: (poisson(1e15) - 1e15) ** 2 / 1e15, n=50_000, seed=0)
    assert found.mean() == pytest.approx(1, abs=4 * found.mean_error())
