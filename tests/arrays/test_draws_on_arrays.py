"""Draws with a shape: their laws, and their meaning under each arrow."""

import random

import numpy as np
import pytest
from scipy import stats

from arrows.bottom_star import BOTTOM_STAR, run
from arrows.staging import STAGING, replay, stage
from drbayes import ProgramError, draws, interval, lower, preimage
from semantics.array_draws import RANDOMS
from semantics.interpret import interpret
from semantics.python import from_value
from tests.arrays.numpy_oracle import model_of

COUNT = 4000
LEVEL = 1e-4
"""The chance that one comparison with a true law fails, for a seed taken at random."""
COV = np.array([[2.0, 0.6, -0.5], [0.6, 1.0, 0.2], [-0.5, 0.2, 1.5]])


def outcomes(source, uniforms, **names):
    lowered = lower(model_of(f"return {source}", **names))
    tapes = [stage(interpret(lowered, STAGING), shaped=shaped) for shaped in (False, True)]
    results = [
        run(interpret(lowered, BOTTOM_STAR), uniforms),
        *(replay(t, uniforms) for t in tapes),
    ]
    return [from_value(result) for result in results]


@pytest.mark.parametrize("n", [3, 40])
@pytest.mark.parametrize(
    ("call", "law"),
    [
        ("uniform(-a, 2)", lambda a: stats.uniform(-a, 2 + a)),
        ("lognormal(1, a)", lambda a: stats.lognorm(a, scale=np.e)),
        ("cauchy(a, a)", lambda a: stats.cauchy(a, a)),
        ("laplace(a, size=len(a))", stats.laplace),
        ("exponential(a.tolist())", lambda a: stats.expon(0, a)),
        ("gamma(a, 2)", lambda a: stats.gamma(a, 0, 2)),
        ("gamma(2, a)", lambda a: stats.gamma(2, 0, a)),
        ("weibull(a)", stats.weibull_min),
        ("beta(a, 2)", lambda a: stats.beta(a, 2)),
        ("student_t(a)", stats.t),
        ("poisson(a)", stats.poisson),
        ("binomial(9, a / 4)", lambda a: stats.binom(9, a / 4)),
        ("geometric(a / 4)", lambda a: stats.geom(a / 4, -1)),
        ("choice([5, 6, 7], [1, 2, 1], size=len(a))", lambda a: stats.binom(2, 0.5, 5)),
        ("choice(range(4), size=len(a))", lambda a: stats.randint(0, 4)),
        ("categorical(np.column_stack([4 - a, a]))", lambda a: stats.bernoulli(a / 4)),
        ("dirichlet(np.column_stack([a, 2 * a]))[:, 0]", lambda a: stats.beta(a, 2 * a)),
    ],
)
def test_each_item_is_the_quantile_of_its_own_random(call, law, n):
    a, uniforms = np.linspace(0.5, 3, n), np.random.default_rng(n).random(n)
    for found in outcomes(call, uniforms.tolist(), a=a):
        np.testing.assert_allclose(found, law(a).ppf(uniforms), rtol=1e-7)


@pytest.mark.parametrize("size", [None, (2,), (35,)])
@pytest.mark.parametrize("n", [3, 33])
def test_a_multivariate_normal_is_the_mean_and_a_factor_times_normals(n, size):
    rng = np.random.default_rng(0)
    mean, root = rng.normal(size=n), rng.normal(size=(n, n))
    cov, uniforms = root @ root.T + np.eye(n), rng.random((n, *(size or ())))
    expected = mean + (np.linalg.cholesky(1.5 * cov) @ stats.norm.ppf(uniforms)).T
    call = f"multivariate_normal(mean, cov * uniform(1, 2), size={size})"
    tape = stage(
        interpret(lower(model_of(f"return {call}", mean=mean, cov=cov)), STAGING), shaped=True
    )
    np.testing.assert_allclose(from_value(replay(tape, [0.5, *uniforms.ravel()])), expected)


def test_the_law_of_a_multivariate_normal():
    random.seed(0)
    xs = draws.multivariate_normal([1, 2, 3], COV, size=COUNT)
    for direction in ([1, 0, 0], [1, -1, 0], [1, 2, 3], [0, 1, -1]):
        law = stats.norm(np.dot(direction, [1, 2, 3]), np.sqrt(direction @ COV @ direction))
        assert stats.kstest(xs @ direction, law.cdf).pvalue > LEVEL


def test_the_law_of_a_dirichlet():
    random.seed(0)
    alpha = np.array([0.5, 2, 3, 1])
    xs = draws.dirichlet(alpha, size=COUNT)
    np.testing.assert_allclose(xs.sum(1), 1)
    for part in ([0], [2], [3], [0, 3], [1, 3]):
        law = stats.beta(alpha[part].sum(), alpha.sum() - alpha[part].sum())
        assert stats.kstest(xs[:, part].sum(1), law.cdf).pvalue > LEVEL
    assert draws.dirichlet([2.0]).tolist() == [1.0]


def test_the_law_of_a_categorical():
    random.seed(0)
    counts = np.bincount(draws.categorical([0.2, 0, 0.5, 0.3], size=COUNT))
    assert counts[1] == 0
    assert stats.chisquare(counts[[0, 2, 3]], COUNT * np.array([0.2, 0.5, 0.3])).pvalue > LEVEL


def test_called_from_python():
    assert type(draws.normal(np.float64(1))) is float
    assert type(draws.categorical([1, 1])) is int
    assert draws.normal([[0], [9]], 0, size=(2, 50)).tolist() == [[0] * 50, [9] * 50]
    assert draws.flip(np.array([0, 1])).tolist() == [False, True]
    assert draws.choice("ab", [0, 1], size=2).tolist() == ["b", "b"]
    assert draws.choice([(1, 2)], size=2) == [(1, 2), (1, 2)]
    assert draws.random(size=(0, 3)).shape == (0, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("multivariate_normal([0, 0], [[1, 0.5], [0, 1]])", "not symmetric"),
        ("multivariate_normal([0, 0], [[1, 2], [2, 1]])", "not positive definite"),
        ("multivariate_normal(np.zeros(40), -np.eye(40))", "not positive definite"),
        ("multivariate_normal([0, 0], np.eye(3))", r"covariance of shape \(2, 2\)"),
        ("dirichlet([1, 0])", "must be positive"),
        ("dirichlet(3)", "takes a sequence"),
        ("categorical([])", "at least one"),
        ("categorical([1, -1], size=50)", "must not be negative"),
        ("normal(np.full(50, np.inf))", "must be finite"),
        ("flip(np.linspace(0, 2, 50))", "between 0 and 1"),
    ],
)
def test_bad_parameters(call, message):
    with pytest.raises(ProgramError, match=message) as caught:
        model_of(f"return {call}")()
    assert call in caught.value.site.text


def test_rectangles_narrow_each_item_by_itself():
    model = model_of("a, b = uniform(0, [1, 2])\nreturn a, b")
    cover = preimage(model, given=(interval(0, 0.5), interval(0, 0.5)), splits=20)
    assert 1 / 8 <= cover.measure <= 1.01 / 8


@pytest.mark.parametrize(
    "body",
    [
        "return normal(normal(), exponential())",
        "def walk(x, n):\n    return walk(normal(x + 1), n - 1) if n else x\nreturn walk(0, 9)",
        "for x, y in zip([1, 2, 3], (4, 5, 6)):\n    require(normal(x * random(), y) > 0)",
        "return categorical([random(), 1])",
    ],
)
def test_a_draw_on_numbers_is_one_random_as_in_the_paper(body):
    assert RANDOMS not in lower(model_of(body)).definitions
