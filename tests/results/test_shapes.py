"""Results that hold arrays, awkward names or huge numbers, in each form that they are given in."""

import csv
import io
import math
import warnings
from collections import deque
from decimal import Decimal

import arviz_stats
import matplotlib
import numpy as np
import pandas as pd
import pytest

from drbayes import DrBayesError, choice, flip, normal, sample
from drbayes.columns import Column, Group
from drbayes.results import Samples

matplotlib.use("agg")


def summary(samples):
    return arviz_stats.summary(samples.to_arviz(), kind="stats", round_to="none")["mean"]


@pytest.mark.parametrize("name", ["draw", "chain", "summary", "km/h", ".", "v_dim_0"])
def test_arviz_keeps_a_field_whatever_its_name(name):
    found = sample(lambda: {name: normal(7, 1e-3), "v": [normal(1, 1e-3)]}, n=50, seed=0)
    assert summary(found).tolist() == pytest.approx([7, 1], abs=0.01)


def test_arviz_summarises_booleans_and_symbols():
    def weather():
        return {"storm": flip(0.1), "sky": choice(["blue", None], [3, 1])}

    found = sample(weather, n=2000, seed=0)
    assert summary(found).to_dict() == pytest.approx(
        {"storm": 0.1, "sky_is['blue']": 0.75, "sky_is[None]": 0.25}, abs=0.04
    )
    assert set(found.to_arviz().posterior["sky"].values.flat) == {"blue", "None"}


def test_an_array_is_one_variable_with_axes_beside_its_items():
    def model():
        x = normal()
        return {"v": np.array([x, 2 * x]), "m": np.array([[x, 1, 2], [3, 4, -x]]), "l": [x, x]}

    found = sample(model, n=100, seed=0)
    posterior = found.to_arviz(30).posterior
    assert [posterior[name].shape for name in "vml"] == [(1, 30, 2), (1, 30, 2, 3), (1, 30, 2)]
    assert np.array_equal(posterior["v"].sel(v_dim_0=1), posterior["v[1]"])
    assert np.array_equal(posterior["m"][..., 1, 2], -posterior["v[0]"])
    assert summary(found)["m[1, 0]"] == summary(found)["m[1][0]"] == 3


def test_fields_that_print_alike_are_all_kept():
    def model():
        return {1: normal(1, 0.01), "1": normal(2, 0.01), "a.b": 3, "a": {"b": 4}, "1_": 5}

    found = sample(model, n=20, seed=0)
    means = {name: round(x.mean()) for name, x in found.to_dict().items()}
    assert means == {"1__": 1, "1": 2, "a.b_": 3, "a.b": 4, "1_": 5, "weight": 0}
    assert len(str(found).splitlines()) == 7 and len(summary(found)) == 5


@pytest.mark.parametrize("n", [200, 2000])
def test_an_integer_too_large_for_a_float_stays_exact(n, tmp_path):
    huge = math.factorial(n)
    found = sample(lambda: (huge, normal()), n=5, seed=0)
    assert found.values[0][0] == huge and f"e+{int(math.log10(huge))})" in str(found)
    with pytest.raises(DrBayesError, match=r"too large for a float.*mean\(math.log\)"):
        found.mean()
    with pytest.raises(DrBayesError, match="too large for a float"):
        found.mean(lambda value: value[0] + 1)
    assert found.mean(lambda value: math.log(value[0])) == pytest.approx(math.lgamma(n + 1))
    found.to_csv(tmp_path / "out.csv")
    _, row, *_ = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert Decimal(row[0]) == huge


def test_a_series_and_a_deque_have_a_field_for_each_item():
    prices, queue = pd.Series([1.0, 2.0], ["a", "b"]), deque([5])
    found = sample(lambda: (prices * normal(3, 1e-6), queue), n=9, seed=0)
    assert list(found.to_dict()) == ["value[0][0]", "value[0][1]", "value[1][0]", "weight"]
    assert [*found.mean()[0], *found.mean()[1]] == pytest.approx([3, 6, 5])


def long_array():
    return {"a": np.array([normal(i, 0.1) for i in range(40)]), "sd": normal()}


def test_a_long_array_does_not_crowd_out_the_fields_after_it():
    found = sample(long_array, n=200, seed=0)
    names = [line.split("  ")[0] for line in str(found).splitlines()]
    assert names[1] == "a[0]" and names[-3:-1] == ["(21 more of a)", "sd"]
    array, scalar = found.plot().axes
    assert array.lines[0].get_ydata() == pytest.approx(np.arange(40), abs=0.05)
    assert scalar.get_xlabel() == "sd"


def test_a_style_may_typeset_the_ticks_but_not_the_users_text():
    found = sample(lambda: {"$\\x$": normal(), "s": choice(["$\\y$", "z"])}, n=100, seed=0)
    with matplotlib.rc_context({"axes.formatter.use_mathtext": True}):
        figure = found.plot()
        figure.savefig(io.BytesIO())
    ticks = figure.axes[0].get_xticklabels()
    assert ticks and all("mathdefault" in t.get_text() and t.get_parse_math() for t in ticks)


def test_the_callers_error_settings_do_not_reach_the_statistics():
    group = Group(Column(1e-200 * np.arange(50), "real"), np.arange(50))
    found = Samples([group], -20.0 * np.arange(50), 50)  # the last weights underflow
    with np.errstate(all="raise"), warnings.catch_warnings(action="error"):
        assert found.summary()["std"] > 0 and "50 samples" in str(found)
        assert len(found.resample(3)) == 3
