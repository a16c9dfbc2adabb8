"""The draws that are more than a shifted standard law, under each of the ways to run a program."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from arrows.bottom_star import BOTTOM_STAR, run
from drbayes import (
    bounds,
    interval,
    lower,
    negative_binomial,
    pareto,
    permutation,
    preimage,
    program,
    sample,
    triangular,
    verify,
)
from semantics.interpret import interpret

LAWS = {  # the law, and a point far into its upper tail
    "student_t(5, 10, 2)": (stats.t(5, 10, 2), 1e9),
    "weibull(1.5, 10)": (stats.weibull_min(1.5, 0, 10), 300),
    "pareto(3, 2)": (stats.pareto(3, 0, 2), 1e20),
    "triangular(-1, 0.5, 2)": (stats.triang(0.5, -1, 3), 2 - 2**-12),
    "negative_binomial(2.5, 0.3)": (stats.nbinom(2.5, 0.3), 400),
}


def model(body):
    return program(f"def model(): {body}")


@pytest.mark.parametrize("call", LAWS)
def test_a_far_tail_is_sampled_and_bounded(call):
    law, far = LAWS[call]
    found = sample(model(f"require({call} > {far})"), n=200, seed=0)
    assert found.log_evidence == pytest.approx(
        law.logsf(far), abs=1e-6 + 4 * found.log_evidence_error
    )
    certain = bounds(model(f"return {call} > {far}"))
    assert certain.lower * (1 - 1e-7) <= law.sf(far) <= certain.upper * (1 + 1e-7)
    assert certain.upper < 1.01 * certain.lower


@pytest.mark.parametrize("call", LAWS)
def test_the_papers_preimage_holds_the_true_one(call):
    law, _ = LAWS[call]
    above = interval(law.ppf(0.8) + 1e-9, math.inf)
    cover = preimage(model(f"return {call}"), given=above, splits=4)
    assert 0 <= cover.measure - law.sf(law.ppf(0.8) + 2e-9) + 1e-12 < 0.01


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        ("pareto(3, 2) >= 2", "proved"),
        ("pareto(3, 2) < 1e6", "refuted"),
        ("-1 <= triangular(-1, uniform(0, 1), 2) <= 2", "proved"),
        ("triangular(0, uniform(0, 1.5), 1) < 2", "refuted"),
        ("negative_binomial(2, 0.5) >= 0", "proved"),
        ("negative_binomial(2, 0.5) != 7", "refuted"),
        ("sum(permutation([1, 2, 4])) == 7", "proved"),
        ("permutation([1, 2, 4]) != [4, 1, 2]", "refuted"),
    ],
)
def test_claims_about_them(claim, status):
    assert verify(model(f"assert {claim}")).status == status


def test_their_parameters_broadcast():
    def rows():
        return (
            triangular(0, np.array([0.0, 3.0]), 3),
            pareto(np.array([5.0, 9.0]), 2),
            negative_binomial(2, 0.5, size=2),
        )

    found = sample(rows, n=4000, seed=0)
    error = np.array(found.mean()) - [[1, 2], [2.5, 2.25], [2, 2]]
    assert np.all(abs(error) < 4 * np.array(found.mean_error()))


@pytest.mark.parametrize("n", range(5))
def test_each_order_comes_from_one_throw_of_the_dice(n):
    shuffle = interpret(lower(lambda: permutation(range(n))), BOTTOM_STAR)
    grids = [(np.arange(sides) + 0.5) / sides for sides in range(n, 1, -1)]
    orders = Counter(run(shuffle, list(us)).fields for us in itertools.product(*grids))
    assert orders == Counter(itertools.permutations(range(n)))


def test_a_permutation_keeps_its_items_whole():
    assert sorted(permutation(["b", "a", "c"])) == ["a", "b", "c"]
    assert sorted(permutation([(1, "x"), (2, "y")])) == [(1, "x"), (2, "y")]
    rows = permutation(np.arange(80).reshape(40, 2))
    assert sorted(rows.tolist()) == np.arange(80).reshape(40, 2).tolist()


def test_the_chance_that_no_one_gets_their_own_hat():
    found = bounds(lambda: all(hat != i for i, hat in enumerate(permutation(range(5)))))
    assert (found.lower, found.upper) == pytest.approx((44 / 120, 44 / 120))


def test_a_shuffled_deck_has_one_card_in_its_place_on_average():
    found = sample(lambda: np.sum(permutation(np.arange(52)) == np.arange(52)), n=1000, seed=0)
    assert found.mean() == pytest.approx(1, abs=4 * found.mean_error())
