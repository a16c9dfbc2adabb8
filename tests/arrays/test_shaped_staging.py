"""What the graph of a model on long data looks like, and the limits on staging it."""

import time

import numpy as np
import pytest
from scipy import stats

from arrows.staging import (
    Check,
    Observation,
    Returned,
    Unfinished,
    in_order,
    replay,
    slots_in,
)
from drbayes import ProgramError, sample
from tests.arrays.numpy_oracle import model_of, staged

MODELS = {
    "regression": "observe(normal(table @ normal(size=3), abs(cauchy())), ys)",
    "logistic": "observe(flip(special.expit(table @ normal(size=3))), ys > 0)",
    "hierarchy": "observe(normal(normal(normal(), 1, size=50)[groups], 1), ys)",
    "mixture": "k = categorical(dirichlet([1, 1]), size=len(ys))\n"
    "observe(normal(normal(size=2)[k], exponential(size=2)[k]), ys)",
    "walk": "observe(normal(np.cumsum(normal(size=len(ys)))[::-1], 1), ys.tolist())",
    "arms": "observe(normal(ys * normal() if flip() else -ys, 1), ys)",
    "correlated": "c = np.eye(3) + random()\n"
    "observe(multivariate_normal(normal(size=3), c, size=len(ys)), table)",
    "choice": "return choice(ys.tolist() * 11), choice(ys, size=len(ys))",
    "lookup": "return ys[uniform_int(0, len(ys) - 1)], normal(ys).max()",
}


def data(rows):
    rng = np.random.default_rng(0)
    return {
        "table": rng.normal(size=(rows, 3)),
        "ys": rng.normal(size=rows),
        "groups": rng.integers(50, size=rows),
    }


def graph_size(path):
    assert isinstance(path.outcome, Returned)
    roots = [*slots_in(path.outcome.value)]
    for event in path.events:
        parts = ("condition", "value", "reading", "log_weight")
        roots += [event, *(getattr(event, part, 0) for part in parts)]
    return len(in_order(roots))


@pytest.mark.parametrize("name", MODELS)
def test_the_graph_does_not_grow_with_the_rows(name):
    few, many = (staged(MODELS[name], data(n), weighted=True, shaped=True) for n in (100, 20_000))
    assert graph_size(few) == graph_size(many) < 100


@pytest.mark.parametrize("name", ["logistic", "mixture"])
def test_a_check_that_no_item_can_fail_is_left_out(name):
    path = staged(MODELS[name], data(100), weighted=True, shaped=True)
    checks = [event for event in path.events if isinstance(event, Check)]
    assert not [c for c in checks if c.failure.cause == "bug" and c.condition.shape]


def test_a_domain_is_one_check_which_one_item_fails():
    path = staged("return np.log(normal(size=50)).sum()", shaped=True)
    [check] = (event for event in path.events if isinstance(event, Check))
    assert check.condition.shape == (50,)
    assert replay(path, [0.9] * 49 + [0.1]).cause == "bug"
    assert replay(path, [0.9] * 50) > 0


def test_a_check_in_an_arm_binds_only_where_it_is_taken():
    path = staged("v = normal(size=50)\nreturn np.log(v).sum() if flip() else 0.0", shaped=True)
    assert replay(path, [0.1] * 50 + [0.9]) == 0
    assert replay(path, [0.1] * 50 + [0.1]).cause == "bug"


@pytest.mark.parametrize(
    "joined",
    ["np.stack([a, b], 1)", "np.concatenate([a, [normal()], b])", "np.array([a, b]).T[::-1]"],
)
def test_each_part_of_a_joined_array_is_observed_with_its_own_readings(joined):
    a, b = np.arange(40.0), 100 + np.arange(40.0)
    readings = eval(joined, {"np": np, "a": a, "b": b, "normal": lambda: -1.0})
    body = f"a, b = normal(size=40), normal(size=40)\nobserve({joined}, readings)"
    path = staged(body, {"readings": readings}, weighted=True, shaped=True)
    found = {e.value: e.reading for e in path.events if isinstance(e, Observation)}
    np.testing.assert_array_equal(found[path.events[0]].array, a)
    np.testing.assert_array_equal(found[path.events[1]].array, b)


@pytest.mark.parametrize("size", [None, 3])
@pytest.mark.parametrize("scale", ["1.5", "uniform(1.5, 1.5)"])
def test_a_long_multivariate_normal_has_its_density(scale, size):
    rng = np.random.default_rng(0)
    root, mean = rng.normal(size=(2, 40, 40))
    cov, ys = root @ root.T + np.eye(40), rng.normal(size=(size, 40) if size else 40)
    body = f"observe(multivariate_normal(mean, cov * {scale}, size={size}), ys)\nreturn random()"
    names = {"mean": mean[0], "cov": cov, "ys": ys}
    assert graph_size(staged(body, names, weighted=True, shaped=True)) < 40
    expected = np.sum(stats.multivariate_normal(mean[0], 1.5 * cov).logpdf(ys))
    assert sample(model_of(body, **names), n=50, seed=0).log_evidence == pytest.approx(expected)


def test_an_array_built_item_by_item_stays_so_unless_it_meets_one_drawn_whole():
    built = "errors = np.array([normal() for _ in ys])\n"
    for value, count in (("normal() * ys + errors", 50), ("normal(errors)", 1)):
        path = staged(f"{built}observe({value}, ys)", data(50), weighted=True, shaped=True)
        assert sum(isinstance(event, Observation) for event in path.events) == count


def test_a_random_size():
    samples = sample(model_of("return normal(1, 1, size=poisson(3)).sum()"), n=2000, seed=0)
    assert abs(samples.mean() - 3) < 4 * np.sqrt(6 / samples.ess)


def test_shapes_that_differ_are_named():
    with pytest.raises(ProgramError, match=r"shape \(50,\) and reading is .* shape \(50, 1\)"):
        model_of("observe(normal(size=50), ys[:, None])", **data(50))()


@pytest.mark.parametrize(
    "body", ["(ys * normal()).sum()", "ys[uniform_int(0, 4999)]", "normal(ys)"]
)
def test_the_deadline_holds_inside_one_operation(body):
    path = staged(f"return {body}", data(5000), deadline=time.monotonic())
    assert path.outcome == Unfinished(path.outcome.site, "clock")
    assert len(path.events) < 5000


def test_the_deadline_holds_while_an_array_is_taken_apart():
    path = staged("return list(normal(size=5000))", shaped=True, deadline=time.monotonic())
    assert path.outcome.cause == "clock"


def test_one_item_of_a_long_loop_does_not_write_the_loop_out():
    body = "v = normal(size=50)\nfor _ in range(300):\n    v = v + np.roll(v, 1)\nreturn v[0]"
    assert graph_size(staged(body, shaped=True)) < 1000


def test_unfinished_says_when_a_value_is_not_real():
    path = staged("return random() ** math.inf", real_slots=True)
    assert path.outcome.cause == "not real"
