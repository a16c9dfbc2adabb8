"""The sampler against answers from mathematics."""

import math

import numpy as np
import pytest
from scipy import stats

from benchmarks.problems import PROBLEMS
from benchmarks.problems.known import by_summing, misses
from drbayes import choice, flip, interval, normal, program, random, require, sample
from drbayes.sampler.methods.importance import Chunk, gather

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "rate_then_waiting"])
def test_known_answers(name):
    problem = PROBLEMS[name]
    samples = sample(problem.model, *problem.args, n=1000, seed=0, timeout=None)
    assert len(samples) == 1000 and samples.ess > 300
    for off, error in misses(samples, problem):
        assert abs(off) < 4 * error


@pytest.mark.parametrize("name", ["triggered_by_a_count", "control_chart"])
def test_each_way_to_succeed_is_found_whole(name):
    """Its tails are a hundredth of it, so only many samples show whether they were lost."""
    problem = PROBLEMS[name]
    for off, error in misses(sample(problem.model, n=1_000_000, seed=1, timeout=None), problem):
        assert abs(off) < 4 * error < 0.005


@program
def nearly_all_heads():
    tosses = [flip(0.2) for _ in range(20)]
    require(sum(tosses) >= 18)
    return tosses[-1]


@pytest.mark.parametrize("seed", range(4))
def test_tosses_that_narrowing_forces_keep_their_share(seed):
    """Lanes that spend their tails early are forced to heads, and leave the last tosses untried."""
    samples, heads = sample(nearly_all_heads, seed=seed, timeout=None), np.arange(18, 21)
    evidence, mean = by_summing(stats.binom.logpmf(heads, 20, 0.2), heads / 20)
    assert abs(samples.log_evidence - evidence) < 4 * samples.log_evidence_error
    assert abs(samples.mean() - mean) < 4 * samples.mean_error()


@pytest.mark.parametrize("name", ["thermometer", "coin_bias", "six_readings"])
def test_errors_match_the_spread_over_seeds(name):
    problem = PROBLEMS[name]
    runs = [sample(problem.model, *problem.args, n=500, seed=seed) for seed in range(60)]
    for off, errors in np.array([misses(run, problem) for run in runs]).transpose(1, 2, 0):
        assert 0.7 < np.sqrt(np.mean(errors**2)) / np.std(off) < 1.4
        assert np.mean(abs(off) < 2 * errors) > 0.85


def test_evidence_is_unbiased_even_from_two_samples():
    """Stopping at the second success, and dividing 2 by the tries, would give 0.43 here."""
    rng = np.random.default_rng(0)

    def chunks():
        while True:
            yield Chunk([], np.zeros(rng.binomial(5, 1 / 3)), 5, -math.inf)

    estimates = [2 / sum(chunk.tries for chunk in gather(chunks(), 2, rng)) for _ in range(4000)]
    assert abs(np.mean(estimates) - 1 / 3) < 3 * stats.sem(estimates) < 0.015


@program
def beyond_a_double():
    x = normal(0, 1)
    require(x < -48)
    return x


def test_one_in_ten_to_the_five_hundred():
    samples = sample(beyond_a_double, n=100, seed=0)
    assert samples.log_evidence == pytest.approx(stats.norm.logcdf(-48))
    assert samples.log_evidence < -500 * math.log(10) and samples.values.max() < -48


@program
def guarded(x):
    if x > 0:
        require(normal(0, 1) > 2)
        return math.log(x)
    return 0.0


@program
def many_guards():
    return sum(guarded(normal(0, 1)) for _ in range(8))


def test_a_merged_arm_binds_only_where_its_test_holds():
    samples = sample(many_guards, n=2000, seed=0)
    truth = 8 * math.log(0.5 + 0.5 * stats.norm.sf(2))
    assert abs(samples.log_evidence - truth) < 4 * samples.log_evidence_error < 0.2


@program
def pair():
    x = random()
    return x, "high" if flip(x) else "low"


@pytest.mark.parametrize(
    ("given", "probability"),
    [((..., "high"), 1 / 2), ((interval(0, 0.1), "high"), 0.005), ((interval(0.5, 2), ...), 0.5)],
)
def test_given_constrains_the_result(given, probability):
    samples = sample(pair, given=given, n=2000, seed=0)
    assert (
        abs(samples.log_evidence - math.log(probability)) <= 4 * samples.log_evidence_error + 1e-9
    )


@program
def descend(depth):
    return 0 if depth >= 5000 else 1 + descend(depth + (2 if flip(0.001) else 1))


@program
def long_loop():
    total = 0
    for _ in range(10_000):
        total += flip(0.5)
    return total


def test_deep_recursion_and_long_loops():
    deep, long = sample(descend, 0, n=50, seed=0), sample(long_loop, n=50, seed=0)
    assert abs(deep.mean() - 5000 / 1.001) < 4 * deep.mean_error()
    assert abs(long.mean() - 5000) < 4 * 50 / math.sqrt(50)


@program
def window_sums(data):
    total = 0
    for start in range(3):
        while flip(0.5):
            total += sum(data[start : start + 2])
    return total


def test_a_counter_that_must_be_known_is_known_inside_a_random_loop():
    samples = sample(window_sums, [1, 2, 4, 8], n=4000, seed=0)
    assert abs(samples.mean() - (3 + 6 + 12)) < 4 * samples.mean_error()


@program
def shapes():
    items = []
    while flip(0.5):
        items.append("yes" if flip(0.5) else None)
    return items


def test_results_of_many_shapes():
    samples = sample(shapes, n=4000, seed=0)
    assert {item for items in samples.values for item in items} == {"yes", None}
    assert abs(samples.mean(len) - 1) < 4 * samples.mean_error(len)


@pytest.mark.parametrize("name", ["quadratic_fit", "gamblers_ruin"])
def test_a_seed_repeats_and_another_differs(name):
    problem = PROBLEMS[name]
    a, b, c = (sample(problem.model, *problem.args, n=500, seed=seed) for seed in (7, 7, 8))
    assert np.array_equal(a.values, b.values) and np.array_equal(a.log_weights, b.log_weights)
    assert not np.array_equal(a.values, c.values)


@program
def comparisons(xs):
    if len(xs) <= 1:
        return 0
    pivot = choice(xs)
    smaller, larger = [x for x in xs if x < pivot], [x for x in xs if x > pivot]
    return len(xs) - 1 + comparisons(smaller) + comparisons(larger)


def test_a_recursion_with_many_shapes_of_list_is_not_cut_off():
    """Quicksort makes 2(n + 1)H(n) - 4n comparisons on average."""
    samples = sample(comparisons, [5, 2, 8, 1, 9, 3, 7], n=1000, seed=0, timeout=None)
    assert (
        abs(samples.mean() - (16 * sum(1 / k for k in range(1, 8)) - 28)) < 4 * samples.mean_error()
    )
