"""The four methods behind one call, and the parts of annealing."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from benchmarks.problems import PROBLEMS, rare, tables
from benchmarks.problems.known import Problem, by_summing, misses
from drbayes import (
    DrBayesError,
    exponential,
    flip,
    lower,
    normal,
    observe,
    random,
    require,
    sample,
    uniform_int,
)
from drbayes.budget import Budget
from drbayes.sampler.execution.alternatives import Trace, ways
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stratum import Address, Limits, Stratum
from drbayes.sampler.methods.annealing import moves
from drbayes.sampler.methods.annealing.tempering import POSTERIOR, Target
from drbayes.sampler.methods.fitting import fit_by_scores, fit_mixture
from drbayes.sampler.methods.proposals import PRIOR, Ellipsoid, Mixture

pytestmark = pytest.mark.filterwarnings("error")


def assert_right(problem, **options):
    samples = sample(
        problem.model, *problem.args, **{"n": 1000, "seed": 0, "timeout": None} | options
    )
    for off, error in misses(samples, problem):
        assert abs(off) < 4 * error
    assert samples.ess > 100
    return samples


@pytest.mark.parametrize(
    ("method", "name"),
    [
        ("enumeration", "two_dice"),
        ("importance", "two_dice"),
        ("filtering", "hidden_markov"),
        ("annealing", "six_readings"),
        ("annealing", "two_dice"),
    ],
)
def test_the_method_that_is_asked_for_answers(method, name):
    samples = assert_right(PROBLEMS[name], method=method)
    assert samples.method == method and f"by {method}" in repr(samples) and len(samples) == 1000


def test_a_method_that_cannot_serve_says_why():
    with pytest.raises(DrBayesError, match=r"'enumeration' cannot serve.*continuous"):
        sample(PROBLEMS["ring"].model, method="enumeration")


def test_an_unknown_method_is_refused():
    with pytest.raises(ValueError, match=r"method must be one of.*'nuts'"):
        sample(PROBLEMS["ring"].model, method="nuts")


def test_a_model_keeps_its_own_parameter_named_method():
    def model(method):
        return method + random()

    assert sample(model, method=5, n=10).values.min() >= 5


@pytest.mark.parametrize("n", [1, 5, 33])
def test_annealing_gives_as_few_samples_as_are_asked_for(n):
    problem = PROBLEMS["six_readings"]
    with warnings.catch_warnings(action="ignore"):
        samples = sample(problem.model, *problem.args, n=n, seed=0, method="annealing")
    assert len(samples) == n and abs(samples.log_evidence - problem.log_evidence) < 1


def test_annealing_gives_one_answer_on_any_workers():
    problem = PROBLEMS["greatest_of_many"]
    alone = assert_right(problem, method="annealing")
    with ThreadPoolExecutor(3) as executor:
        shared = assert_right(problem, method="annealing", executor=executor)
    assert np.array_equal(alone.values, shared.values) and alone.log_evidence == shared.log_evidence


def uniforms_to_pass_one():
    total, count = 0.0, 0
    while total < 1:
        total, count = total + random(), count + 1
    require(count > 12)
    return count


READINGS = (3.01, 2.98, 3.02, 3.0, 2.99, 3.01) * 5


def densities_above_one():
    """The first paths have a large evidence, and yet a later one has far more."""
    k = 0
    while flip(0.5):
        k += 1
    for reading in READINGS:
        observe(normal(2.9 + 0.01 * k, 0.02), reading)
    return k


def loop_answers():
    counts, ks = np.arange(13, 40), np.arange(60)
    # The count exceeds k with probability 1/k!.
    logs = [math.log(n - 1) - math.lgamma(n + 1) for n in counts]
    yield Problem(uniforms_to_pass_one, (), *by_summing(logs, counts))
    logs = stats.norm.logpdf(np.array(READINGS)[:, None], 2.9 + 0.01 * ks, 0.02).sum(axis=0)
    yield Problem(densities_above_one, (), *by_summing(logs - (ks + 1) * math.log(2), ks))


@pytest.mark.parametrize(
    "problem", list(loop_answers()), ids=lambda problem: problem.model.__name__
)
def test_a_later_path_is_not_taken_for_negligible(problem):
    assert_right(problem)


@pytest.mark.parametrize("name", ["parabolic_limit", "resonance", "unknown_frequency"])
def test_rare_events_with_several_modes(name):
    assert_right(rare.PROBLEMS[name])


@pytest.mark.parametrize("name", [x for x in tables.MAKERS if x != "rows_100000"])
def test_tables_of_data(name):
    assert_right(tables.MAKERS[name](), n=500)


def test_runs_of_any_length_are_answered_and_the_longest_are_reported():
    """A run lasts over t turns with probability 1/t, so some are always cut off."""
    with pytest.warns(UserWarning, match="had not ended"):
        assert_right(PROBLEMS["rate_then_waiting"])


def target_of(model):
    staged, budget = Staged(lower(model), math.inf), Budget()
    return Target(
        Stratum(staged, Address(), budget), Limits(), PRIOR, np.random.default_rng(0), budget
    )


def sum_of_three():
    xs = [normal() for _ in range(3)]
    observe(normal(xs[0] + 2 * xs[1] + 3 * xs[2], 2), 6)


OFF_CENTRE = Ellipsoid(
    np.array([1.0, 0, 1]), np.array([0.7, 1, 1.3]), np.eye(3)[:, :1], np.array([1.5])
)
ANOTHER = Ellipsoid(np.zeros(3), np.ones(3), np.zeros((3, 0)), np.zeros(0))
MOVES = [
    moves.CrankNicolson(0.5),
    moves.CrankNicolson(0.5, Mixture([OFF_CENTRE], [1.0])),
    moves.CrankNicolson(0.5, Mixture([OFF_CENTRE, ANOTHER], [0.3, 0.7])),
    moves.Independent(fit=Mixture([OFF_CENTRE, ANOTHER], [0.3, 0.7]).heavy_tailed()),
    moves.Redraw(0.5),
    moves.Hamiltonian(0.4, Mixture([OFF_CENTRE], [1.0])),
]


@np.errstate(all="ignore")
def moved(target, chain, sweeps, size=4000):
    cloud = target.fresh(size)
    for move in chain * sweeps:
        cloud, _ = move(cloud, POSTERIOR, target)
    return cloud


@pytest.mark.parametrize("chain", [*([move] for move in MOVES), [moves.Shift(span=3), MOVES[0]]])
def test_a_move_converges_to_the_posterior(chain):
    """It is normal, with mean w/3 and covariance I - w wᵀ/18 for the weights w, in some order."""
    source, weights = moved(target_of(sum_of_three), chain, 150).source, np.array([1, 2, 3])
    source = source[np.argsort(source.mean(axis=1))]
    assert source.mean(axis=1) == pytest.approx(weights / 3, abs=4 / math.sqrt(4000))
    assert np.cov(source) == pytest.approx(np.eye(3) - np.outer(weights, weights) / 18, abs=0.09)


def waits():
    count, total = 0, 0.0
    while flip(0.7):
        count, total = count + 1, total + exponential(1)
    observe(normal(total, 2), 8)
    return count


@pytest.mark.parametrize(
    "move", [moves.Shift(0.5, span=6), moves.CrankNicolson(0.5), moves.Redraw(0.3)]
)
def test_a_move_needs_no_correction_for_the_number_of_draws(move):
    target = target_of(waits)
    cloud = moved(target, [move, moves.CrankNicolson(0.3)], 60, size=1500)
    groups = target.stratum.run(cloud.source, Limits(), target.rng, Budget()).results(
        np.arange(1500)
    )
    counts = np.concatenate(
        [np.broadcast_to(getattr(g.value, "data", g.value), g.rows.shape) for g in groups]
    )
    ks, totals = np.arange(1, 60), np.linspace(0.005, 30, 3000)[:, None]
    masses = (
        0.7**ks * (stats.gamma.pdf(totals, ks) * stats.norm.pdf(8, totals, 2)).sum(axis=0) * 0.01
    )
    truth = masses @ ks / (masses.sum() + stats.norm.pdf(8, 0, 2))
    assert abs(counts.mean() - truth) < 4 * stats.sem(counts)


def test_a_mixture_finds_clusters_and_invents_none():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(3, 2000))
    assert len(fit_mixture(noise, 2000, Budget()).components) == 1
    noise[1] = 0.01 * noise[1] + rng.choice([-3, -1, 1, 3], 2000)
    found = fit_mixture(noise, 2000, Budget()).components
    assert sorted(round(component.mean[1]) for component in found) == [-3, -1, 1, 3]


def test_gradients_give_a_normals_covariance_from_few_points():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(10, 10)) + 4 * np.eye(10)
    covariance, points = root @ root.T, rng.normal(size=(10, 20))
    shape = fit_by_scores(points, -np.linalg.solve(covariance, points), Budget())
    found = shape.scale[:, None] * shape.stretched(np.eye(10))
    assert found @ found.T == pytest.approx(covariance, abs=0.01 * covariance.max())


def which_degree():
    degree = uniform_int(0, 2)
    slope, bend = normal(0, 3), normal(0, 3)
    for x in (-2, -1, 1, 2):
        observe(
            normal((slope * x if degree > 0 else 0) + (bend * x * x if degree > 1 else 0), 1), x
        )
    return degree


def test_each_value_of_a_models_index_is_searched_apart():
    xs = np.array([-2.0, -1, 1, 2])
    covariances = np.cumsum([np.eye(4), 9 * np.outer(xs, xs), 9 * np.outer(xs**2, xs**2)], axis=0)
    logs = [stats.multivariate_normal.logpdf(xs, cov=x) - math.log(3) for x in covariances]
    assert_right(Problem(which_degree, (), *by_summing(logs, np.arange(3))))
    assert len(ways(Trace(Staged(lower(which_degree), math.inf).root.events, ()))) == 3


STUCK_READINGS = np.array([3.0, 3.0, 3.001, 2.999, 3.0])


def stuck_sensor():
    level, is_stuck = normal(0, 1), flip(1e-12)
    for reading in STUCK_READINGS:
        observe(normal(3.0, 0.002) if is_stuck else normal(level, 0.5), reading)
    return is_stuck


def test_the_errors_know_of_a_minor_stratum_that_its_prior_seldom_hits():
    sound = stats.multivariate_normal.logpdf(STUCK_READINGS, cov=1 + np.eye(5) / 4)
    stuck = math.log(1e-12) + stats.norm.logpdf(STUCK_READINGS, 3, 0.002).sum()
    problem = Problem(stuck_sensor, (), *by_summing([sound, stuck], np.arange(2)))
    runs = (sample(stuck_sensor, n=2000, seed=seed) for seed in range(20))
    scores = [np.divide(*misses(samples, problem)[0]) for samples in runs]
    assert np.sqrt(np.mean(np.square(scores))) < 1.5
