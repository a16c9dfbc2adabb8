"""A way to success that needs one very unlikely draw, beside one that needs many ordinary ones."""

import math

import numpy as np
import pytest
from scipy import stats

from benchmarks.problems import processes
from benchmarks.problems.known import Problem, by_summing, misses
from drbayes import flip, normal, program, require, sample
from drbayes.budget import Budget
from drbayes.programs import lower
from drbayes.sampler.execution.shocks import ANY_SHOCKS
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stratum import Address, Limits, Stratum
from drbayes.sampler.pilots.census import partition


def stratum_of(test, shocks=ANY_SHOCKS, loop="for _ in range(3)"):
    source = (
        "def model():\n"
        "    load, total = normal(0, 1), 0.0\n"
        f"    {loop}:\n"
        f"        total += normal(0, 1) + (9 if {test} else 0)\n"
        "    require(math.sin(total + load) < 2)\n"
        "    return total\n"
    )
    staged = Staged(lower(program(source), (), {}), math.inf)
    with np.errstate(all="ignore"):
        return Stratum(staged, Address(shocks=shocks), Budget())


def parts_of(stratum, rng):
    source = rng.standard_normal((stratum.dimension, 4000))
    stratum.run(source, Limits(), rng, Budget())
    return partition(stratum, source, rng, Budget())


@pytest.mark.parametrize(
    "test",
    [
        "flip(1e-6)",
        "not flip(1 - 1e-6)",
        "random() < 1e-9",
        "load > 6",
        "total > 9",
        "flip(1e-6 * random())",
        "flip(0.01) and flip(0.01)",
        "lognormal(0, 1) > 250",
        "poisson(3) > 15",
        "poisson(1e-5)",
        "choice('abc', [0.7, 0.3, 1e-9]) == 'c'",
        "flip(1e-6) or random() < 1e-8",
    ],
)
@np.errstate(all="ignore")
def test_each_run_is_in_one_stratum(test):
    rng = np.random.default_rng(0)
    strata = [stratum_of(test, shocks) for shocks in parts_of(stratum_of(test), rng)]
    shares, size = [], 20_000
    for stratum in strata:
        source = 4 * rng.standard_normal((stratum.dimension, size))
        shares.append(np.mean(stratum.run(source, Limits(), rng, Budget()).log_weight == 0))
    assert len(shares) > 1 and min(shares) > 0
    assert abs(sum(shares) - 1) < 4 * math.sqrt(1 / size)


@pytest.mark.parametrize("test", ["flip(0.01)", "random() < 0.5", "load * load < 0"])
@np.errstate(all="ignore")
def test_what_is_common_or_impossible_is_no_shock(test):
    assert not parts_of(stratum_of(test), np.random.default_rng(0))


@np.errstate(all="ignore")
def test_a_shock_in_a_loop_may_have_a_rate_from_before_it():
    stratum = stratum_of("flip(1e-6 * abs(load))", loop="while flip(0.8)")
    parts = parts_of(stratum, np.random.default_rng(0))
    assert [(x.count, x.exactly) for x in parts if x.has] == [(1, True), (2, True), (3, False)]


def overload(years, limit):
    damage, hits = 0.0, 0
    for _ in range(years):
        load = normal(0, 1)
        damage += normal(0, 1)
        if load > 6.3:
            damage, hits = damage + 10 * load, hits + 1
    require(damage > limit)
    return hits


def overload_problem(years, limit):
    logs = stats.norm.logsf([limit / math.sqrt(years), 6.3]) + np.log([1, years])
    return Problem(overload, (years, limit), *by_summing(logs, np.arange(2)))


def two_blows(years, limit):
    damage, hits = 0.0, 0
    for _ in range(years):
        damage += normal(0, 1)
        if flip(2e-5):
            damage, hits = damage + 14, hits + 1
    require(damage > limit)
    return hits > 1


def blows_problem(years, limit):
    hits = np.arange(6)
    logs = stats.binom.logpmf(hits, years, 2e-5)
    logs += stats.norm.logsf(limit, 14 * hits, math.sqrt(years))
    return Problem(two_blows, (years, limit), *by_summing(logs, hits > 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "problem",
    [
        processes.quake_problem(12, 21.0),
        overload_problem(12, 21.0),
        blows_problem(8, 24.0),
        processes.fault_problem(20),
    ],
    ids=["flip", "threshold", "twice", "while"],
)
def test_both_ways_are_found(problem):
    samples = sample(problem.model, *problem.args, n=500, seed=0, timeout=None)
    assert all(abs(off) < 4 * error for off, error in misses(samples, problem))
    assert 0.1 < problem.mean < 0.9 and samples.ess > 100
