"""`mean_bounds` and `histogram_bounds` on programs whose answers are known."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

from benchmarks.guarantees.events import EVENTS
from benchmarks.guarantees.means import MEANS
from drbayes import ProgramError, Unsatisfiable, flip, normal, observe, program, sample
from drbayes.guarantees import bounds, histogram_bounds, mean_bounds

PATIENT = 120
pytestmark = pytest.mark.filterwarnings("error")


def assert_reaches(enclose, case, rtol):
    found = enclose(case.model, rtol=rtol or case.rtol, timeout=PATIENT)
    slack = 4 * case.error + 1e-9 * case.truth
    assert found.lower - slack <= case.truth <= found.upper + slack
    assert found.upper - found.lower <= (rtol or case.rtol) * found.upper


@pytest.mark.parametrize(
    ("name", "rtol"),
    [
        ("throws_of_even_faces", None),
        ("hot_day", None),
        ("bias_after_five", None),
        ("uniforms_to_pass_one", 0.1),
        ("squared_count", 0.01),
        ("lognormal_mean", None),
        ("counts", None),
        ("heavy_variance", None),
        ("mean_after_readings", None),
        ("part_of_a_sum", None),
    ],
)
def test_a_mean_is_held_at_its_width(name, rtol):
    assert_reaches(mean_bounds, MEANS[name], rtol)


@pytest.mark.parametrize(
    ("name", "rtol"),
    [
        ("pedestrian_observed", 0.5),
        ("clipped_autoregression", 0.3),
        ("exponential_sum_tail", 0.5),
        ("huge_poisson", None),
        ("coin_bias_scored", None),
        ("skill", None),
    ],
)
def test_a_probability_is_held_at_its_width(name, rtol):
    assert_reaches(bounds, EVENTS[name], rtol)


def returning(expression):
    return program(f"def f(): return {expression}")


def test_a_mean_of_zero_is_narrow_beside_the_results_size():
    found = mean_bounds(returning("normal(0, 1)"), timeout=PATIENT)
    assert -1e-3 < found.lower < 0 < found.upper < 1e-3
    assert found.note is None


@pytest.mark.parametrize(
    ("expression", "ends"),
    [
        ("cauchy(0, 1)", (False, False)),
        ("abs(student_t(1))", (True, False)),
        ("-math.exp(exponential(1))", (False, True)),
        ("2.0 ** geometric(0.5)", (True, False)),
        ("1 / random()", (True, False)),
    ],
)
def test_a_mean_that_does_not_exist_has_an_infinite_end(expression, ends):
    found = mean_bounds(returning(expression), timeout=0.3)
    assert not any(map(math.isfinite, np.array([found.lower, found.upper])[~np.array(ends)]))
    assert "inf" in str(found)


def test_a_doubling_stake_has_no_upper_bound():
    model = program("def f():\n x = 1\n while flip(): x *= 2\n return x")
    assert mean_bounds(model, timeout=0.5).upper == math.inf


def test_a_recursion_that_adds_to_an_array_loses_no_runs():
    source = """
        def count(): return np.zeros(2) if flip() else 1 + count()
        def f(): return np.sum(count())
    """
    found = mean_bounds(program(source, {"np": np, "flip": flip}), timeout=0.5)
    assert 2 in found
    assert found.evidence_upper == 1


@pytest.mark.parametrize(
    ("expression", "words"), [("(1, 2)", "one number.*a tuple"), ("math.inf", "finite results")]
)
def test_a_result_with_no_mean_is_named(expression, words):
    with pytest.raises(ProgramError, match=words):
        mean_bounds(returning(expression), timeout=PATIENT)


def test_impossible_constraints_give_no_mean():
    with pytest.raises(Unsatisfiable):
        mean_bounds(program("def f():\n require(random() > 2)\n return 1.5"), timeout=PATIENT)


def noisy():
    x = normal(0, 1)
    observe(normal(x, 1), 1.0)
    return x


def test_a_histogram_holds_each_bin_and_plots_samples_over_it():
    edges = [-math.inf, -1, 0, 0.5, 2]
    found = histogram_bounds(noisy, edges=edges, rtol=1e-3, timeout=PATIENT)
    truth = np.diff(stats.norm.cdf(edges, 0.5, math.sqrt(0.5)))
    assert np.all((found.lower <= truth) & (truth <= found.upper))
    assert np.max(found.upper - found.lower) <= 1e-3 * found.upper.max()
    assert "P(0.5 <= value <= 2)" in str(found)
    assert "P(-1 &lt;= value &lt; 0)" in found._repr_html_()
    figure = found.plot(sample(noisy, n=4000, seed=0))
    band, bars = figure.axes[0].containers
    assert [bar.get_y() for bar in band] == found.lower.tolist()
    assert bars.lines[0].get_ydata() == pytest.approx(truth, abs=0.05)
    plt.close(figure)


def test_bins_hold_their_edges_as_in_numpy():
    found = histogram_bounds(returning("uniform_int(0, 3)"), edges=[1, 2, 3], timeout=PATIENT)
    assert found.lower.tolist() == found.upper.tolist() == [0.25, 0.5]


@pytest.mark.parametrize("edges", [10, [1], [1, 1], [2, 1], [0, math.nan], ["a", "b"], range(5000)])
def test_bad_edges_are_named(edges):
    with pytest.raises((TypeError, ValueError), match="edges must"):
        histogram_bounds(noisy, edges=edges)
