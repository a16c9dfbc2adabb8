"""What the sampler says when it cannot give a good answer."""

import math
import re

import numpy as np
import pytest
from scipy import stats

from drbayes import (
    DrBayesError,
    ProgramError,
    Unsatisfiable,
    flip,
    normal,
    program,
    random,
    require,
    sample,
)
from drbayes.sampler import diagnostics
from drbayes.sampler.methods.weights import pareto_k
from drbayes.sampler.narrowing.solving import Solver


def run(body, **options):
    source = "def model():\n" + "".join(f"    {line}\n" for line in body.split("; "))
    return sample(program(source), **{"n": 200, "seed": 0} | options)


@pytest.mark.parametrize(
    "body",
    [
        "require(random() > 2)",
        "x = normal(0, 1); require(x > 1); require(x < 0)",
        "require(uniform_int(1, 6) + uniform_int(1, 6) == 13)",
        "x, y = random(), random(); require(x * x + y * y > 2.01)",
        "fail()",
    ],
)
def test_impossible_constraints_are_proved_so(body):
    with pytest.raises(Unsatisfiable):
        run(body)


@pytest.mark.parametrize(
    "body",
    [
        "x = random(); require(x == 0.3)",
        "x = normal(0, 1); require(normal(x, 1) == 0.3)",
        "x = random() + random(); require(2 * math.exp(x) == 3)",
    ],
)
def test_an_equality_of_probability_zero_is_explained(body):
    with pytest.raises(ProgramError, match=r"(?s)probability zero.*abs\(x - 0.3\).*line 3"):
        run(body)


def test_a_pair_given_for_a_range_is_explained():
    with pytest.raises(Unsatisfiable, match=r"interval\(low, high\)"):
        run("return random()", given=(0, 1))


def test_two_bounds_that_meet_leave_nothing():
    with pytest.raises(DrBayesError, match=r"probability zero|floats can tell from zero"):
        run("x = normal(0, 1); require(x >= 1); require(x <= 1)")


def test_an_equality_with_an_atom_is_no_such_thing():
    samples = run("x = 0 if flip(0.25) else normal(0, 1); require(x == 0); return x")
    assert abs(samples.log_evidence - math.log(0.25)) <= 4 * samples.log_evidence_error + 1e-9


@pytest.mark.parametrize(
    ("body", "line"),
    [
        ("x = normal(1, 1); y = math.sqrt(x); require(x >= 0); return y", 3),
        ("x = normal(0, 1); require(x > 30); assert x < 30.01", 4),
        ("return normal(0, -1)", 2),
        ("k = uniform_int(30, 60); require(3**k % 7 == 1)", 3),
        ("return [1, 2, 3][poisson(1)]", 2),
        ("n = 0; while flip(0.5): n += 1; return 1 / (n - 3)", 4),
    ],
)
def test_a_run_with_a_bug_is_an_error_at_its_line(body, line):
    with pytest.raises(ProgramError) as caught:
        run(body)
    assert caught.value.site.line == line


def test_a_require_before_a_domain_error_guards_it():
    assert run("x = normal(0, 1); require(x >= 0); return math.sqrt(x)").values.min() >= 0


@program
def needle_in_a_hash():
    x = random()
    require(x > 0.001)
    require(abs(math.sin(7919e6 * x) - math.cos(1e9 * x * x)) < 1e-13)


def test_finding_nothing_gives_a_bound_and_the_line():
    with pytest.raises(DrBayesError, match=r"(?s)rejected the most.*7919") as caught:
        sample(needle_in_a_hash, seed=0, timeout=3)
    assert type(caught.value) is DrBayesError
    # A difference of two sines has a density of order one near zero, so the truth is about 1e-12.
    assert 1e-12 < float(re.search(r"at most ([\d.e-]*\d)", str(caught.value))[1]) < 0.5


@program
def spin():
    return spin() if random() <= 1 else True


@program
def halts_half_the_time():
    return spin() if flip(0.5) else random() < 0.25


def test_a_run_that_never_ends_does_not_hold_the_sampler():
    with pytest.raises(DrBayesError, match=r"never end|no run meets"):
        sample(spin, timeout=1)


def test_runs_that_are_cut_off_are_reported():
    with pytest.warns(UserWarning, match=r"about 0\.[45]\d* of all runs had not ended"):
        samples = sample(halts_half_the_time, n=2000, seed=0)
    assert abs(samples.mean() - 0.25) < 4 * samples.mean_error()


@program
def slow():
    return sum(math.sin(normal(0, 1)) for _ in range(200))


def test_a_timeout_returns_what_there_is():
    with pytest.warns(UserWarning, match="timeout came after"):
        samples = sample(slow, n=10**7, seed=0, timeout=3)
    assert 0 < len(samples) < 10**7 and abs(samples.mean()) < 5 * samples.mean_error()


def test_overflow_is_reported():
    with pytest.warns(UserWarning, match="overflowed"):
        run("x = normal(0, 1); require(x > 40); return 1e308 * x")


def test_plain_runs_expose_narrowing_that_loses_mass(monkeypatch):
    solve = Solver.constraint

    def too_narrow(self, constraint, *args):
        return solve(self, constraint._replace(lo=constraint.lo + 0.5), *args)

    monkeypatch.setattr(Solver, "constraint", too_narrow)
    with pytest.warns(UserWarning, match="may be missing"):
        run("x = normal(0, 1); require(0 < normal(x, 1) < 1); return x")


@program
def streak():
    longest = current = 0
    for _ in range(30):
        current = current + 1 if flip(0.3) else 0
        longest = max(longest, current)
    require(longest >= 14)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [2, 7])
def test_many_overlapping_modes_are_all_found(seed):
    # The first streak starts at toss 1, or after a tails; and seldom has another come before it.
    truth = math.log(0.3**14 * (1 + 16 * 0.7))
    samples = sample(streak, n=5000, seed=seed, timeout=None)
    assert abs(samples.log_evidence - truth) < 0.3**14 and samples.ess > 4999


@pytest.mark.parametrize("shape", [0.2, 0.5, 1.0])
def test_pareto_k_finds_the_shape_of_a_tail(shape):
    weights = stats.genpareto.rvs(shape, size=200_000, random_state=0)
    assert pareto_k(weights) == pytest.approx(shape, abs=0.12)


@pytest.mark.parametrize(("shape", "message"), [(0.9, "Pareto k"), (3, "effective sample size")])
def test_uneven_weights_get_a_warning_that_says_what_to_try(shape, message):
    from drbayes.columns import Group
    from drbayes.results import Samples

    logs = np.log(stats.genpareto.rvs(shape, size=2000, random_state=0))
    samples = Samples([Group(0, np.arange(2000))], logs, 2000)
    assert any(message in text and "Try" in text for text in diagnostics.uneven_weights(samples))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n": 0}, ValueError, "at least 1"),
        ({"n": 10**12}, ValueError, "at most 100,000,000"),
        ({"n": 2.5}, TypeError, "whole number"),
        ({"seed": -1}, ValueError, "seed"),
        ({"timeout": 0}, ValueError, "timeout"),
        ({"workers": 0}, ValueError, "workers"),
        ({"executor": "dask"}, TypeError, "get_executor"),
        ({"samples": 5}, ProgramError, "samples"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        run("return random()", **options)
