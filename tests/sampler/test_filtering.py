"""The particle filter, against forward recursions on a grid and closed forms."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from benchmarks.problems import sequential
from benchmarks.problems.known import Problem, misses
from drbayes import ProgramError, flip, normal, observe, program, require, uniform_int
from drbayes.budget import SECOND, Budget
from drbayes.programs import lower
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.methods.filtering import filtering
from drbayes.sampler.methods.filtering.particles import Filter
from drbayes.sampler.methods.protocol import CannotServe, Task
from drbayes.sampler.workers import Workers


def task(model, *args, executor=None, seed=0):
    staged = Staged(lower(model, args, {}), math.inf)
    rng = np.random.default_rng(seed)
    return Task(staged, 1000, rng, Budget(work=3 * SECOND), Workers(executor))


@program
def climb(steps):
    """The frames of the recursion keep what is returned."""
    if steps == 0:
        return 0
    height = uniform_int(0, 1)
    require(normal(height, 1) > 1)
    return height + (climb(steps - 1) if flip(0.9) else 0)


def _climb(steps):
    passes = stats.norm.sf([1, 0]) / 2
    lengths = np.arange(1, steps + 1)
    masses = passes.sum() ** lengths * 0.9 ** (lengths - 1) * np.where(lengths < steps, 0.1, 1)
    return math.log(masses.sum()), masses @ lengths / masses.sum() * passes[1] / passes.sum()


@program
def total_of_arrays(steps):
    total = 0.0
    for _ in range(steps):
        xs = normal(0, 1, size=40)
        require(xs.sum() > 0)
        total += xs.sum()
    return total


PROBLEMS = {
    **{name: sequential.PROBLEMS[name] for name in ("robust_tracking", "shocks")},
    "climb": Problem(climb, (6,), *_climb(6)),
    "arrays": Problem(total_of_arrays, (4,), -4 * math.log(2), 4 * math.sqrt(80 / math.pi)),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_known_answers(name):
    problem = PROBLEMS[name]
    samples = filtering(task(problem.model, *problem.args)).samples
    assert samples.method == "filtering" and samples.tries >= 20 and len(samples) == 1000
    assert samples.log_evidence_error < 0.15
    for miss, error in misses(samples, problem):
        assert abs(miss) <= 4.5 * error


def test_workers_change_nothing():
    with ThreadPoolExecutor(2) as executor:
        here, there = (filtering(task(climb, 4, executor=x)).samples for x in (None, executor))
    assert np.array_equal(here.values, there.values) and here.log_evidence == there.log_evidence


@program
def summed_path(steps):
    x = total = 0.0
    for _ in range(steps):
        x = normal(0.5 * x, 1)
        observe(normal(x, 1), 1)
        total += math.sqrt(abs(x))
    return total


def test_the_live_state_does_not_grow_with_the_run():
    def widest(steps):
        given = task(summed_path, steps)
        return Filter(given.staged, given.rng, given.budget).run(50, 1, math.inf).widest

    assert widest(100) == widest(10)


@program
def breaks_late():
    x = 0.0
    for _ in range(30):
        x = normal(x, 1)
        observe(normal(x, 1), 20)
        assert x < 19
    return x


def test_a_bug_that_only_the_posterior_reaches_has_its_line():
    with pytest.raises(ProgramError, match="assert x < 19"):
        filtering(task(breaks_late))


@program
def rare_onset():
    broken, x = False, 0.0
    for reading in [0] * 10 + [1.6] * 50:
        broken = broken or flip(1e-9)
        x = normal(0.5 * x, 0.3)
        observe(normal(x + (1.6 if broken else 0), 1), reading)
    return broken


def test_a_rare_event_that_later_readings_show_is_not_missed_in_silence():
    with pytest.raises(CannotServe, match="too rare"):
        filtering(task(rare_onset))


SERIES = [0] * 10 + [1] * 50


@program
def onset_as_likely_as_not():
    """Its likelihood ratio is e^25 at the best time, and the other times add a few times that."""
    broken = False
    for reading in SERIES:
        broken = broken or flip(math.exp(-26.5))
        observe(normal(1 if broken else 0, 1), reading)
    return broken


@pytest.mark.parametrize("seed", range(4))
def test_nor_is_one_that_holds_only_half_of_the_posterior(seed):
    with pytest.raises(CannotServe, match="too rare"):
        filtering(task(onset_as_likely_as_not, seed=seed))


@program
def regression():
    mean = normal(0, 1)
    for reading in (1, 2, 3, 4, 5):
        observe(normal(mean, 1), reading)
    return mean


@program
def stops_reading():
    while flip(0.5):
        observe(normal(0, 1), 1)
    return 0


@pytest.mark.parametrize(
    ("model", "reason"), [(regression, "one by one"), (stops_reading, "readings")]
)
def test_a_refusal_says_why(model, reason):
    with pytest.raises(CannotServe, match=reason):
        filtering(task(model), if_promising=True)
