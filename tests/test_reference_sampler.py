"""The reference sampler, against answers worked out by hand."""

import math

import pytest

from drbayes import (
    DrBayesError,
    ProgramError,
    Unsatisfiable,
    flip,
    interval,
    normal,
    program,
    random,
    reference_sample,
    require,
)


@program
def two_coins():
    x = flip(0.5)
    require(flip(0.5) if x else flip(0.3))
    return x


@program
def corner():
    x, y = random(), random()
    require(x + y < 0.01)
    return x


@program
def geometric(p):
    return 0 if random() < p else 1 + geometric(p)


def assert_right(found, mean, evidence):
    assert abs(found.mean() - mean) <= 4 * found.mean_error() < abs(mean) / 2
    assert abs(found.log_evidence - math.log(evidence)) <= 4 * found.log_evidence_error + 1e-9 < 0.5


def test_two_coins():
    assert_right(reference_sample(two_coins, n=200, seed=0), 5 / 8, 0.4)


def test_a_rare_event_costs_no_rejections_and_its_weights_are_right():
    found = reference_sample(corner, n=100, seed=0)
    assert found.tries == 100
    assert_right(found, 0.01 / 3, 0.01**2 / 2)


def test_recursion_with_a_given_set():
    found = reference_sample(geometric, 0.5, given=interval(2, 3), n=60, seed=0)
    assert set(found.values) == {2, 3}
    assert abs(found.mean() - 7 / 3) <= 4 * found.mean_error()
    assert abs(found.log_evidence - math.log(3 / 16)) <= 4 * found.log_evidence_error


def test_the_same_seed_gives_the_same_runs():
    first, again, other = (reference_sample(corner, n=3, seed=seed) for seed in (1, 1, 2))
    assert list(first.values) == list(again.values) != list(other.values)


def test_an_impossible_constraint():
    with pytest.raises(Unsatisfiable):
        reference_sample(corner, given=interval(0.5, 1))


def test_a_constraint_of_probability_zero_is_not_called_impossible():
    with pytest.raises(DrBayesError, match="probability zero") as caught:
        reference_sample(corner, given=0.001)
    assert not isinstance(caught.value, Unsatisfiable)


def test_a_bug_that_narrowing_would_steer_around_is_raised():
    @program
    def root():
        x = random() - 0.5
        y = math.sqrt(x)
        require(x >= 0)
        return y

    with pytest.raises(ProgramError, match=r"math\.sqrt\(x\)"):
        reference_sample(root, seed=0)


def test_a_tail_beyond_the_doubles_in_the_unit_interval_is_refused():
    @program
    def far():
        x = normal(0, 1)
        require(x > 10)
        return x

    with pytest.raises(DrBayesError, match="too narrow"):
        reference_sample(far, seed=0, timeout=0.5)


def test_uneven_weights_are_warned_of():
    @program
    def reading(sd):
        x = normal(0, 1)
        require(abs(normal(x, sd)) < 0.01)
        return x

    with pytest.warns(UserWarning, match="effective sample size"):
        reference_sample(reading, sd=0.1, n=30, seed=0)


def test_runs_that_are_left_out_are_warned_of(monkeypatch):
    monkeypatch.setattr("semantics.reference_sampler.MOST_BRANCHES", 2)
    with pytest.warns(UserWarning, match="leaves out the runs that take more than"):
        assert reference_sample(geometric, 0.5, n=20, seed=0).warnings
