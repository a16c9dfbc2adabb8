"""Loops whose runs are cloned as they near a rare end."""

import math

import numpy as np
import pytest
from scipy import stats

from benchmarks.problems import processes
from benchmarks.problems.known import misses
from drbayes import (
    ProgramError,
    exponential,
    flip,
    lower,
    normal,
    observe,
    require,
    sample,
    uniform,
)
from drbayes.budget import Budget
from drbayes.sampler.execution.splitting import Levels, split
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stratum import Address, Limits, Stratum

ROOTS, TOP = 20_000, 10
SURVIVAL = stats.norm.cdf(2) * (1 - math.acos(0.99) / math.pi)
DISTANCES = np.arange(TOP - 2.0, 0, -1)


def climb():
    level = 1
    while 0 < level < TOP:
        level += 1 if flip(1 / 3) else -1
    require(level == TOP)


def climb_with_hazards():
    level = 1
    while 0 < level < TOP:
        require(normal(0, 1) < 2)
        require(math.sin(uniform(0, math.tau)) > -0.99)
        level += 1 if flip(1 / 3) else -1
    require(level == TOP)
    observe(normal(0, 1), 0)


def reaches_the_top(survival):
    """The gambler's ruin with killing, by its characteristic roots."""
    a, b = np.roots([survival / 3, -1, 2 * survival / 3])
    return (a - b) / (a**TOP - b**TOP)


def forest_of(model, log_step):
    budget = Budget()
    stratum = Stratum(Staged(lower(model), math.inf), Address(), budget)
    levels = Levels(DISTANCES, log_step * np.arange(1, DISTANCES.size + 1))
    with np.errstate(all="ignore"):
        return split(stratum, levels, ROOTS, Limits(), np.random.default_rng(0), budget)


@pytest.mark.parametrize("log_step", [-0.3, -0.7, -1.5], ids=["too high", "right", "too low"])
@pytest.mark.parametrize(
    ("model", "mass"),
    [
        (climb, reaches_the_top(1)),
        (climb_with_hazards, reaches_the_top(SURVIVAL) / math.sqrt(math.tau)),
    ],
)
def test_the_trees_are_unbiased_whatever_the_levels(model, mass, log_step):
    forest = forest_of(model, log_step)
    totals = np.bincount(forest.roots, np.exp(forest.log_weight), ROOTS)
    error = totals.std() / math.sqrt(ROOTS)
    assert forest.is_whole and abs(totals.mean() - mass) < 4 * error and error < 0.2 * mass


def breaks_near_the_top():
    level = 1
    while 0 < level < TOP:
        level += 1 if flip(1 / 3) else -1
        assert level != TOP - 1 or exponential(1) < 2
    require(level == TOP)


def test_a_clone_with_a_bug_is_an_error():
    with pytest.raises(ProgramError, match="assert level"):
        forest_of(breaks_near_the_top, -0.7)


@pytest.mark.filterwarnings("error")
def test_a_rare_end_of_a_loop():
    problem = processes.queue_problem(18, 30.0)
    samples = sample(problem.model, *problem.args, n=500, seed=0, timeout=None)
    assert all(abs(off) < 4 * error for off, error in misses(samples, problem))
    assert samples.ess > 200 and samples.log_evidence_error < 0.1
