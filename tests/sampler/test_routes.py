"""Programs with two unlike ways to succeed, where the distance or the prior leads to only one."""

import math

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.problems.known import Problem, by_summing, misses
from drbayes import flip, normal, observe, program, require, sample, student_t
from drbayes.budget import Budget
from drbayes.programs import lower
from drbayes.sampler.execution.compiling import LastWay
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stratum import Address, Limits, Stratum

TURNS = np.arange(1, 400)


def either_after_a_loop():
    total, turns = 0.0, 0
    while flip(0.5):
        total, turns = total + 100 * normal(0, 1), turns + 1
    require(turns > 22 or total > 1300)
    return turns > 22


def after_answer():
    large = (0.5 ** (TURNS + 1) * (TURNS <= 22)) @ stats.norm.sf(13 / np.sqrt(TURNS))
    return by_summing(np.log([large, 0.5**23]), np.arange(2))


def either_before_a_loop():
    a, b = normal(0, 1) + normal(0, 1), normal(0, 100) + normal(0, 100)
    require(a * abs(a) > 32 or b * abs(b) > 320_000)
    while flip(0.9):
        a += 0.001 * normal(0, 1)
    return a > 5


def hidden_in_arithmetic():
    a, b = sum(normal(0, 1) for _ in range(9)) / 3, sum(normal(0, 1) for _ in range(9)) / 3
    require(min(5 - a, 10 * (5 - b)) * (1 + 0.1 * math.tanh(a)) < 0)
    return b > a


def far_from_the_prior():
    """Near zero, both readings pass for outliers."""
    level = student_t(5)
    for reading in (40.0, 40.3):
        observe(student_t(2, level + sum(normal(0, 0.1) for _ in range(8)), 0.4), reading)
    return level


def far_answer():
    levels, scores = np.arange(-60, 140, 0.01), np.linspace(-6, 6, 61)
    logs = stats.t.logpdf(levels, 5) + math.log(0.01)
    for reading in (40.0, 40.3):
        densities = stats.t.pdf(reading, 2, levels[:, None] + math.sqrt(0.08) * scores, 0.4)
        logs += np.log(densities @ special.softmax(-(scores**2) / 2))
    return by_summing(logs, levels)


def even(deviations):
    return math.log(2 * stats.norm.sf(deviations)), 0.5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "problem",
    [
        Problem(either_after_a_loop, (), *after_answer()),
        Problem(either_before_a_loop, (), *even(4), 1e-3),
        Problem(hidden_in_arithmetic, (), *even(5)),
        Problem(far_from_the_prior, (), *far_answer(), 1e-4),
    ],
    ids=lambda problem: problem.model.__name__,
)
def test_neither_way_is_lost(problem):
    samples = sample(problem.model, n=500, seed=0, timeout=None)
    assert all(abs(off) < 4 * error for off, error in misses(samples, problem))
    assert samples.ess > 100


@program
def passes_its_check_many_times(depth):
    below = passes_its_check_many_times(depth + 1) if flip(0.5) else 0
    x = normal(0, 1)
    require(math.sinh(x) > 1 or math.sinh(x) < -1)
    return below + 1


def test_only_a_runs_last_check_divides_it():
    """The same `or` may go one way at one depth, and the other way at the next."""
    staged = Staged(lower(passes_its_check_many_times, (0,), {}), math.inf)
    rng, size, total = np.random.default_rng(0), 40_000, 0.0
    for number in range(2):
        stratum = Stratum(staged, Address(last_way=LastWay(number, 2)), Budget())
        with np.errstate(all="ignore"):
            runs = stratum.run(
                rng.standard_normal((stratum.dimension, size)), Limits(), rng, Budget()
            )
        total += np.exp(runs.log_weight).mean()
        assert np.any(runs.log_weight > -np.inf)
    passes = stats.norm.sf(math.asinh(1))
    assert total == pytest.approx(passes / (1 - passes), abs=4 * math.sqrt(0.25 / size))
