"""Each draw is the inverse CDF of one random number, with its parameters as NumPy has them."""

import random

import pytest
from scipy import stats

import drbayes
from arrows.bottom_star import BOTTOM_STAR, run
from arrows.staging import STAGING, Draw, replay, stage
from drbayes import ProgramError, Rejected, draws, lower
from semantics.interpret import interpret
from tests.frontend.plain_python import model_of

LAWS = {
    "random()": stats.uniform(),
    "uniform(high=0.3, low=-0.1)": stats.uniform(-0.1, 0.4),
    "uniform_int(-1, 4)": stats.randint(-1, 5),
    "normal(2, sd=3)": stats.norm(2, 3),
    "lognormal(0, sigma=0.5)": stats.lognorm(0.5),
    "cauchy(1, 2)": stats.cauchy(1, 2),
    "laplace(1, 2)": stats.laplace(1, 2),
    "logistic(1, 2)": stats.logistic(1, 2),
    "gumbel(1, 2)": stats.gumbel_r(1, 2),
    "exponential(scale=3)": stats.expon(0, 3),
    "gamma(2.5, 3)": stats.gamma(2.5, 0, 3),
    "weibull(3)": stats.weibull_min(3),
    "beta(2, 5)": stats.beta(2, 5),
    "student_t(4)": stats.t(4),
    "student_t(4, 10, scale=2)": stats.t(4, 10, 2),
    "weibull(1.5, 10)": stats.weibull_min(1.5, 0, 10),
    "pareto(3, 2)": stats.pareto(3, 0, 2),
    "triangular(-1, 0.1, 2)": stats.triang(1.1 / 3, -1, 3),
    "triangular(0, 0, 2)": stats.triang(0, 0, 2),
    "negative_binomial(2.5, 0.3)": stats.nbinom(2.5, 0.3),
    "permutation([0, 1])[0]": stats.randint(0, 2),
    "poisson(3.5)": stats.poisson(3.5),
    "binomial(9, 0.3)": stats.binom(9, 0.3),
    "geometric(0.2)": stats.geom(0.2, loc=-1),
    "choice([0, 1, 2], [1, 2, 1])": stats.binom(2, 0.5),
    "1 - flip(0.3)": stats.bernoulli(0.7),
}


def test_every_draw_has_a_law_here():
    in_tests_of_arrays = {"categorical", "dirichlet", "multivariate_normal"}
    others = {"require", "fail", "observe", "factor", *in_tests_of_arrays}
    assert all(name + "(" in " ".join(LAWS) for name in set(draws.__all__) - others)


@pytest.mark.parametrize("call", LAWS)
def test_quantiles(call):
    lowered = lower(model_of(f"return {call}"))
    tape = stage(interpret(lowered, STAGING))
    [draw] = (event for event in tape.events if isinstance(event, Draw))
    assert draw.site.line == 2
    for u in (0.01, 0.27, 0.6, 0.97):
        expected = pytest.approx(LAWS[call].ppf(u))
        assert run(interpret(lowered, BOTTOM_STAR), [u]) == expected
        assert replay(tape, [u]) == expected


@pytest.mark.parametrize("call", LAWS)
def test_called_from_python(call, monkeypatch):
    monkeypatch.setattr(random, "random", lambda: 0.27)
    expected = pytest.approx(LAWS[call].ppf(0.27))
    assert eval(call, vars(drbayes).copy()) == expected
    assert model_of(f"return {call}")() == expected


@pytest.mark.parametrize(
    "call",
    "uniform(1, 0); uniform_int(0.5, 2); lognormal(0, -1); cauchy(0, -1); exponential(-1); "  # noqa: SIM905
    "gamma(0); gamma(1, -1); weibull(0); beta(1, 0); student_t(0); poisson(-1); binomial(2.5, 1); "
    "student_t(1, 0, -1); weibull(1, -1); pareto(0); pareto(1, -1); triangular(0, 2, 1); "
    "triangular(1, 1, 1); negative_binomial(0, 0.5); negative_binomial(1, 0); permutation(3); "
    "permutation({1: 2}); permutation(range(10**6)); "
    "geometric(0); choice([]); choice([1], [0]); choice([1, 2], [1]); normal(math.inf)".split("; "),
)
def test_bad_parameters(call):
    with pytest.raises(ProgramError) as caught:
        model_of(f"return {call}")()
    assert call in caught.value.site.text


def test_a_shuffle_is_pointed_to_permutation():
    with pytest.raises(ProgramError, match=r"xs = permutation\(xs\)"):
        drbayes.lower(lambda: random.shuffle([1, 2]))


def test_require_and_fail_from_python():
    assert drbayes.require(True) is None
    for stop in (drbayes.fail, lambda: drbayes.require(1 > 2)):
        with pytest.raises(Rejected):
            stop()
