"""`bounds` on programs whose answers are known, and on those that have none."""

import math
from fractions import Fraction

import pytest
from scipy import special

from drbayes import (
    ProgramError,
    Unsatisfiable,
    bounds,
    budget,
    flip,
    normal,
    program,
    random,
    require,
    uniform_int,
)
from drbayes.guarantees import Bounds
from drbayes.guarantees.measuring import integral
from tests.guarantees.known_events import EVENTS

PATIENT = 120
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", EVENTS)
def test_bounds_hold_the_answer_and_reach_the_width(name):
    model, truth, rtol = EVENTS[name]
    found = bounds(model, rtol=rtol, timeout=PATIENT)
    slack = min(rtol / 10, 1e-9) * truth  # the known answer's own error
    assert found.lower - slack <= truth <= found.upper + slack
    assert found.upper - found.lower <= rtol * found.upper
    assert found.note is None


def test_the_evidence_is_bounded_too():
    def dice():
        a, b = uniform_int(1, 6), uniform_int(1, 6)
        require(a + b == 4)
        return a == 1

    found = bounds(dice)
    assert found.evidence_lower <= Fraction(1, 12) <= found.evidence_upper
    assert found.evidence_upper - found.evidence_lower < 1e-15
    assert Fraction(1, 3) in found
    assert 0.34 not in found


def test_evidence_below_the_smallest_double_is_given_as_a_logarithm():
    found = bounds(EVENTS["far_tail"][0])
    assert found.evidence_lower == 0 < found.evidence_upper
    assert found.log_evidence_lower <= special.log_ndtr(-50) <= found.log_evidence_upper
    assert "log evidence in [-1254.83136113" in str(found)


def test_exact_answers_are_exact():
    def below(limit):
        return random() < limit

    assert (bounds(below, 0.25).lower, bounds(below, 0.25).upper) == (0.25, 0.25)
    assert bounds(below, -1).upper == 0
    assert bounds(below, 1).lower == 1


def spin():
    return spin() if random() <= 1 else True


def test_runs_that_never_end_count_against_both_bounds(monkeypatch):
    def halts_half_the_time():
        return spin() if flip(0.5) else random() < 0.25

    monkeypatch.setattr("arrows.staging.evaluator.MOST_TESTS", 1000)
    monkeypatch.setattr(budget, "_MOST_BYTES", 1_000_000)
    found = bounds(halts_half_the_time, timeout=None)
    assert (found.lower, found.upper, found.unexplored) == (0.125, 0.625, 0.5)
    assert (found.evidence_lower, found.evidence_upper) == (0.5, 1)
    assert "never end" in found.note
    assert "memory limit" in found.note


def test_a_loop_with_no_way_out_counts_against_both_bounds(monkeypatch):
    def stuck_half_the_time():
        if flip(0.5):
            while True:
                pass
        return random() < 0.25

    monkeypatch.setattr("arrows.staging.evaluator.MOST_TESTS", 1000)
    found = bounds(stuck_half_the_time, timeout=PATIENT)
    assert (found.lower, found.upper) == (0.125, 0.625)


@pytest.mark.parametrize("timeout", [1e-6, 0.02, 0.1])
def test_a_timeout_returns_what_is_known(timeout):
    found = bounds(EVENTS["ball"][0], rtol=0, timeout=timeout)
    assert math.pi / 6 in found
    assert "the time ran out" in found.note


def test_with_no_timeout_it_ends_when_its_boxes_fill_their_memory(monkeypatch):
    monkeypatch.setattr(integral, "_MOST_BYTES", 20_000)
    found = bounds(EVENTS["quarter_disc"][0], rtol=0, timeout=None)
    assert math.pi / 4 in found
    assert 0 < found.upper - found.lower < 1e-3
    assert "memory" in found.note


def test_it_takes_no_side_where_only_rounding_decides():
    def tenths():
        return uniform_int(1, 10) / 10 == 0.3  # True in floating point, and False on the reals

    found = bounds(tenths, timeout=PATIENT)
    assert 0 in found
    assert 0.1 in found
    assert "rounding" in found.note


def test_cancellation_is_not_used_to_take_a_side():
    def there_and_back():
        x = random()
        return (x + 0.1) - 0.1 == x

    found = bounds(there_and_back, timeout=0.2)
    assert (found.lower, found.upper) == (0, 1)


@pytest.mark.parametrize(
    "constraint",
    ["x > 2", "x < y and y < x", "x * x + y * y > 2", "sum(flip() for _ in range(30)) % 1 == 0.5"],
)
def test_impossible_constraints_are_unsatisfiable(constraint):
    model = program(f"def f():\n x, y = random(), random()\n require({constraint})\n return x < y")
    with pytest.raises(Unsatisfiable):
        bounds(model, timeout=PATIENT)


def test_a_constraint_of_probability_zero_is_not_called_unsatisfiable():
    def on_a_point():
        x = random()
        require(x == 0.5)
        return x > 0.25

    found = bounds(on_a_point, timeout=PATIENT)
    assert (found.lower, found.upper, found.evidence_upper) == (0, 1, 0)
    assert "probability zero" in found.note


@pytest.mark.parametrize("mean", [0, 30], ids=["common", "rare"])
def test_a_bug_before_a_constraint_is_raised_with_its_line(mean):
    def root(mean):
        x = normal(mean, 1)
        y = math.sqrt(x)
        require(x >= 0)
        return y > 1

    with pytest.raises(ProgramError, match="square root of a negative") as caught:
        bounds(root, mean, timeout=PATIENT)
    assert "math.sqrt(x)" in caught.value.site.text


@pytest.mark.parametrize(
    ("result", "words"),
    [("random()", "a float"), ("int(flip())", "an integer"), ("flip() or None", "None")],
)
def test_a_model_must_return_a_boolean(result, words):
    with pytest.raises(ProgramError, match=f"True or False, and this one can return {words}"):
        bounds(program(f"def f(): return {result}"))


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"rtol": -1}, ValueError),
        ({"rtol": math.nan}, ValueError),
        ({"rtol": "0.1"}, TypeError),
        ({"timeout": 0}, ValueError),
    ],
)
def test_bad_options_are_named(options, error):
    with pytest.raises(error, match=next(iter(options))):
        bounds(EVENTS["atom"][0], **options)


def test_printed_bounds_are_rounded_outward():
    found = Bounds(0.12345678, 0.12349999, 1 / 3, 2 / 3, -1.1, -0.4, 1.2341e-9, "a < b")
    assert str(found).splitlines() == [
        "P(True)    in [0.123456, 0.1235]",
        "evidence   in [0.333, 0.667]",
        "unexplored in [0, 1.24e-9]",
        "a < b",
    ]
    assert "<td>[0.123456, 0.1235]</td>" in found._repr_html_()
    assert "a &lt; b" in found._repr_html_()


def test_a_remainder_by_infinity_is_left_undecided():
    found = bounds(program("def f(): return uniform(0, 4) % math.inf < 1"), timeout=PATIENT)
    assert 0.25 in found
    assert found.note
