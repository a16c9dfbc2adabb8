"""Statistics, tables, plots and files of weighted samples whose answers are known."""

import csv
import enum
import math
import sys
import tracemalloc
from typing import NamedTuple

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from arrows.primitives.structures import Keys
from drbayes.columns import Column, Group
from drbayes.results import Samples, fields, files
from semantics.errors import DrBayesError
from sets.values import OneOf, Tagged

matplotlib.use("agg")


class Line(NamedTuple):
    slope: float
    steep: bool


def column(data, kind="real"):
    return Column(np.array(data, bool if kind == "bool" else float), kind)


def samples(value, weights, tries=None, warnings=()):
    group = Group(value, np.arange(len(weights)))
    return Samples([group], np.log(weights), tries or len(weights), warnings)


def mixed(*values):
    """One run of each value, equally weighted."""
    groups = [Group(value, np.array([i])) for i, value in enumerate(values)]
    return Samples(groups, np.zeros(len(values)), len(values))


DIE = samples(column([4, 1, 2], "int"), [0.1, 0.1, 0.2], tries=8)
LINES = samples(Tagged(Line, (column([1, 3]), column([False, True], "bool"))), [3.0, 1.0])


def test_statistics_of_a_number():
    assert DIE.values.tolist() == [4, 1, 2] and DIE.values.dtype == np.int64
    assert DIE.weights == pytest.approx([0.25, 0.25, 0.5])
    assert (len(DIE), DIE.mean(), DIE.ess) == pytest.approx((3, 2.25, 8 / 3))
    assert DIE.std() == pytest.approx(math.sqrt(6.25 - 2.25**2))
    assert DIE.quantile([0, 0.25, 0.26, 0.75, 0.76, 1]).tolist() == [1, 1, 2, 2, 4, 4]
    assert DIE.probability(lambda k: k % 2 == 0) == pytest.approx(0.75)


def test_the_truth_of_a_tuple_is_not_a_probability():
    with pytest.raises(TypeError, match="say which runs count"):
        LINES.probability()
    with pytest.raises(TypeError, match="such as `lambda value"):
        LINES.probability("steep")


@pytest.mark.parametrize("use", [list, np.mean, np.array, pd.DataFrame, lambda runs: runs["x"]])
def test_use_as_a_sequence_is_told_about_the_weights(use):
    with pytest.raises(TypeError, match=r"weighted.*resample\(n\)"):
        use(DIE)


def test_a_file_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"runs\.csv"):
        DIE.to_csv(tmp_path / "absent" / "runs.csv")


def test_evidence_is_the_mean_weight_of_all_tries():
    weights = np.array([0.1, 0.1, 0.2, 0, 0, 0, 0, 0])
    assert DIE.log_evidence == pytest.approx(math.log(weights.mean()))
    assert DIE.log_evidence_error == pytest.approx(weights.std(ddof=1) / 8**0.5 / weights.mean())


def test_weights_and_values_far_outside_the_range_of_doubles():
    far = Samples([Group(column([1e300, 3e300]), np.arange(2))], np.full(2, -1e5), 2)
    assert (far.log_evidence, far.log_evidence_error) == (-1e5, 0)
    assert (far.mean(), far.std(), far.mean_error()) == pytest.approx((2e300, 1e300, 1e300))


def test_errors_match_the_spread_over_repeats():
    """Importance sampling of a normal given x > 1, from a wider normal."""
    rng, found = np.random.default_rng(0), []
    for _ in range(600):
        x = 2 * rng.standard_normal(1000)
        x = x[x > 1]
        result = samples(column(x), 2 * np.exp(-3 * x * x / 8), tries=1000)
        found.append(
            [result.mean(), result.log_evidence, result.mean_error(), result.log_evidence_error]
        )
    found = np.array(found)
    assert found[:, :2].mean(0) == pytest.approx([1.525135, math.log(0.158655)], abs=0.012)
    assert found[:, 2:].mean(0) == pytest.approx(found[:, :2].std(0), rel=0.1)


def test_one_sample_claims_no_precision():
    assert mixed(1.5).mean_error() == mixed(1.5).log_evidence_error == math.inf


@pytest.mark.parametrize("seen", [False, True])
def test_an_outcome_that_no_run_showed_is_not_ruled_out(seen):
    error = samples(column([seen] * 1000, "bool"), np.ones(1000)).mean_error()
    assert (1 - 2 * error) ** 1000 == pytest.approx(0.05, abs=0.001)


@pytest.mark.parametrize("p", [0.01, 0.03, 0.07, 0.5])
def test_two_errors_cover_the_share_of_a_rare_outcome(p):
    found = [samples(column(np.arange(100) < k, "bool"), np.ones(100)) for k in range(101)]
    covered = [abs(each.mean() - p) <= 2 * each.mean_error() for each in found]
    assert stats.binom.pmf(range(101), 100, p) @ covered > 0.93
    assert found[round(100 * p)].mean_error() < 2 * math.sqrt(p * (1 - p) / 100)


def test_statistics_keep_the_shape_of_the_values():
    assert LINES.values == [Line(1.0, False), Line(3.0, True)]
    assert type(LINES.mean()) is Line and LINES.mean() == pytest.approx((1.5, 0.25))
    nested = samples((Tagged(list, (column([0, 2]), 7)), Tagged(Keys(("a",)), (0.5,))), [1, 1])
    assert nested.mean() == ([1.0, 7.0], {"a": 0.5})
    assert list(nested.to_dict()) == ["value[0][0]", "value[0][1]", "value[1].a", "weight"]


def test_a_function_sees_plain_python_values():
    assert DIE.mean(lambda k: 10**k if k > 1 else math.factorial(k)) == pytest.approx(2550.25)
    assert DIE.mean(lambda k: 100 ** (5 * k)) == pytest.approx(0.25e40)
    assert LINES.mean(lambda v: v.steep + v.steep) == pytest.approx(0.5)
    assert LINES.mean(lambda v: (v.slope, v.slope**2)) == pytest.approx((1.5, 3.0))
    assert DIE.mean(lambda k: k * np.array([1, 2])) == pytest.approx([2.25, 4.5])
    assert DIE.mean(lambda k: np.where(k > 1, 1, 0)) == pytest.approx(0.75)


def test_groups_are_put_back_in_the_order_of_the_runs():
    groups = [Group(column([1.5, 2.5]), np.array([2, 0])), Group(7, np.array([1]))]
    assert Samples(groups, np.zeros(3), 3).values.tolist() == [2.5, 7, 1.5]


def test_values_that_are_not_numbers_say_why_they_have_no_mean():
    optional = mixed((1, column([2.5])), (2, None))
    assert optional.values == [(1, 2.5), (2, None)]
    assert optional.probability(lambda v: v[1] is None) == 0.5
    assert optional.summary()["mean"] == (1.5, None)
    with pytest.raises(DrBayesError, match=r"value\[1\] has no mean: in some runs it is None"):
        optional.mean()
    ragged = mixed(Tagged(list, ()), Tagged(list, (column([3], "int"), "a")))
    assert ragged.values == [[], [3, "a"]] and ragged.mean(len) == 1
    with pytest.raises(DrBayesError, match="shape differs"):
        ragged.std()


def test_symbols_and_enum_members():
    Side = enum.Enum("Side", "HEADS TAILS")
    code = column([1, 0], "int")
    coins = samples((OneOf(code, ("a", None)), Tagged(Side, (code,))), [1, 3])
    assert coins.values == [(None, Side.TAILS), ("a", Side.HEADS)]
    assert "P(value[0] = 'a')" in str(coins)


def test_bad_arguments():
    with pytest.raises(ValueError, match="between 0 and 1"):
        DIE.quantile(95)
    with pytest.raises(ValueError, match="whole number"):
        DIE.resample(-1)
    with pytest.raises(TypeError, match="expected a function"):
        DIE.mean("x")
    with pytest.raises(DrBayesError, match="no samples"):
        Samples([], np.zeros(0), 10).mean()


def test_resampling_follows_the_weights():
    assert np.bincount(DIE.resample(400, seed=1)).tolist() == [0, 100, 200, 0, 100]
    assert LINES.resample(9, seed=2) == LINES.resample(9, seed=2)


def test_the_table():
    x = np.linspace(0, 100, 10_001)
    result = samples(
        Tagged(Line, (column(x), column(x > 75, "bool"))), np.ones(len(x)), 20_002, ["w"]
    )
    assert str(result).splitlines() == [
        "              mean ± error     sd    5%    50%    95%",
        "slope         50.00 ± 0.29   28.9   5.0   50.0   95.0",
        "P(steep)   0.2500 ± 0.0043",
        "10,001 samples, ESS 10,001, log evidence -0.6931 ± 0.0071, by importance",
        "warning: w",
    ]


def test_html_escapes_the_users_strings():
    html = samples("<script>", [1.0], warnings=["x < <b>"])._repr_html_()
    assert "<script>" not in html and "&lt;script&gt;" in html and "x &lt; &lt;b&gt;" in html


def test_pandas_and_arviz():
    assert pd.DataFrame(LINES.to_dict()).to_dict("list") == {
        "slope": [1, 3],
        "steep": [False, True],
        "weight": pytest.approx([0.75, 0.25]),
    }
    assert list(mixed(Tagged(Keys(("weight",)), (70,))).to_dict()) == ["weight", "weight_"]
    assert float(LINES.to_arviz(400).posterior["slope"].mean()) == 1.5
    vector = samples(Tagged(list, (column([1, 2]), 5, 6)), [1, 1]).to_arviz()
    assert vector.posterior["value"].shape == (1, 2, 3)


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz_base", None)
    monkeypatch.delitem(sys.modules, "drbayes.results.inference_data", raising=False)
    with pytest.raises(ImportError, match=r'pip install "drbayes\[arviz\]"'):
        DIE.to_arviz()


def test_csv_keeps_every_digit_and_defuses_formulas(tmp_path):
    mixed((-0.1 - 0.2, "=1+1"), (1e-300, 'a,"b"\n')).to_csv(tmp_path / "out.csv")
    with open(tmp_path / "out.csv", newline="") as file:
        assert list(csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)) == [
            ["value[0]", "value[1]", "weight"],
            [-0.1 - 0.2, "'=1+1", 0.5],
            [1e-300, 'a,"b"\n', 0.5],
        ]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), files.replacing(path) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(sys.platform == "win32", reason="there is no /dev/stdout")
def test_standard_output_is_written_to_even_where_it_is_a_file(capfd):
    print("before", flush=True)
    mixed(1.5).to_csv("/dev/stdout")
    assert capfd.readouterr().out.split() == ["before", '"value","weight"', "1.5,1.0"]


def test_plots_show_the_weights():
    (bars,) = DIE.plot().axes
    assert [bar.get_height() for bar in bars.patches] == pytest.approx([0.25, 0.5, 0, 0.25])
    x = np.linspace(1e-4, 1, 10_000)
    density, edges, _ = samples(column(x), x).plot().axes[0].patches[0].get_data()
    assert density == pytest.approx(edges[1:] + edges[:-1], rel=0.02)
    assert [axes.get_xlabel() for axes in LINES.plot().axes] == ["slope", "slope", "steep"]
    mixed("$\\nonsense$", None, 2.5).plot().canvas.draw()


@pytest.mark.parametrize("spread", [0, 1, 6])
def test_quantiles_of_many_samples_are_numpys(spread):
    rng = np.random.default_rng(spread)
    x, weights = rng.normal(size=250_000), np.exp(spread * rng.normal(size=250_000))
    q = [0, 0.0005, 0.3, 0.5, 0.99, 1]
    for data, kind in ((x, "real"), (np.floor(x), "int")):
        expected = np.quantile(data, q, weights=weights, method="inverted_cdf")
        found = samples(column(data, kind), weights).quantile(q)
        assert found == pytest.approx(expected, abs=1e-4 * (spread == 0))  # a tie can go either way


def test_a_function_whose_results_change_shape_between_chunks(monkeypatch):
    monkeypatch.setattr(fields, "CHUNK", 2)
    assert DIE.mean(lambda k: (k > 1, 0.5 if k == 2 else k)) == pytest.approx((0.75, 1.5))
    with pytest.raises(DrBayesError, match="shape differs"):
        DIE.mean(lambda k: None if k == 2 else (k, k))


def test_many_samples_of_a_number_take_a_few_arrays():
    count = 400_000
    result = samples(column(np.arange(count)), np.ones(count))
    tracemalloc.start()
    assert "ESS 400,000" in str(result) and result.mean(lambda x: 2 * x) == pytest.approx(count - 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 7 * 8 * count


def test_an_atom_is_drawn_apart_from_the_density():
    x = np.maximum(0.5, np.linspace(0, 1, 10_000))
    (axes,) = samples(column(x), np.ones(len(x))).plot().axes
    assert axes.get_legend().texts[0].get_text() == "P(0.5) = 0.500"
    assert axes.patches[0].get_data().values == pytest.approx(1, rel=0.03)


def test_a_small_quantile_of_a_skewed_field_keeps_its_digits():
    row = str(samples(column([0.0012, 1, 900]), [1, 1, 1])).splitlines()[1]
    assert row.split()[-3:] == ["0.0012", "1.0", "900"]
