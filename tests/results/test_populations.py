"""Errors and effective sizes of samples that come in populations, or with a known evidence."""

import math

import numpy as np
import pytest

from drbayes.columns import Column, Group
from drbayes.results import Samples
from sets.values import OneOf

COUNT, SIZE = 20, 200
LABELS = np.repeat(np.arange(COUNT), SIZE)


def grouped(value, log_weights=0.0, labels=LABELS, tries=COUNT, **options):
    group = Group(value, np.arange(len(labels)))
    weights = log_weights + np.zeros(len(labels))
    return Samples([group], weights, tries, populations=labels, **options)


def copies(rng, times):
    """Standard normals, each repeated within its population: worth `times` fewer."""
    return Column(np.repeat(rng.standard_normal(len(LABELS) // times), times), "real")


def test_equal_populations_give_the_standard_error_of_their_means():
    x = copies(np.random.default_rng(0), 50)
    means = x.data.reshape(COUNT, SIZE).mean(1)
    assert grouped(x).mean_error() == pytest.approx(means.std(ddof=1) / math.sqrt(COUNT))


def test_errors_match_the_spread_over_repeats():
    rng, found = np.random.default_rng(1), []
    for _ in range(300):
        result = grouped(copies(rng, 20), 0.5 * rng.standard_normal(COUNT)[LABELS])
        found.append(
            [result.mean(), result.log_evidence, result.mean_error(), result.log_evidence_error]
        )
    found = np.array(found)
    assert found[:, 2:].mean(0) == pytest.approx(found[:, :2].std(0), rel=0.15)


def test_a_population_without_samples_counts_as_no_weight():
    result = grouped(1.5, labels=np.array([0, 0, 2, 2, 2]), tries=4)
    totals = np.array([2, 0, 3, 0])
    assert result.log_evidence == pytest.approx(math.log(totals.mean()))
    assert result.log_evidence_error == pytest.approx(totals.std(ddof=1) / 2 / totals.mean())


def test_populations_that_agree_by_chance_claim_no_more_than_independent_samples():
    x = Column(np.tile(np.arange(SIZE) * 1.0, COUNT), "real")
    log_weights = np.tile(np.linspace(0, 2, SIZE), COUNT)
    alone = Samples([Group(x, np.arange(len(LABELS)))], log_weights, len(LABELS))
    result = grouped(x, log_weights)
    assert result.mean_error() == alone.mean_error() > 0
    assert result.log_evidence_error == alone.log_evidence_error > 0
    assert result.ess <= alone.ess


def test_one_population_with_all_the_weight_claims_no_precision():
    x = copies(np.random.default_rng(2), SIZE)
    nearly = grouped(x, np.where(LABELS == 0, 0.0, -20.0))
    assert nearly.mean_error() > 0.9 * abs(x.data[0] - x.data[SIZE:].mean())
    wholly = grouped(Column(np.arange(5.0), "real"), labels=np.zeros(5, int))
    assert (wholly.mean_error(), wholly.ess) == (math.inf, 1)
    assert "± inf" in str(wholly)


@pytest.mark.parametrize("repeats", [[10], [10] * 100, [1] * 99 + [10], [1, 10]], ids=len)
def test_the_effective_size_is_that_of_the_worst_field_however_many_there_are(repeats):
    rng = np.random.default_rng(3)
    sizes = [grouped(tuple(copies(rng, r) for r in repeats)).ess for _ in range(15)]
    assert np.median(sizes) == pytest.approx(len(LABELS) / 10, rel=0.3)


def test_symbols_and_unseen_outcomes_feel_the_dependence():
    code = Column((copies(np.random.default_rng(4), SIZE).data > 0) * 1.0, "int")
    result = grouped(OneOf(code, ("a", "b")), method="annealing")
    assert result.ess == pytest.approx(COUNT - 1)
    assert result.mean_error(lambda v: v == "c") == pytest.approx(1.5 / (COUNT - 1))
    assert str(result).endswith("by annealing") and result.summary()["method"] == "annealing"


def test_an_exact_evidence_has_only_its_slack_for_an_error():
    group = Group(1, np.arange(2))
    exact = Samples([group], np.zeros(2), 8, exact_log_evidence=-3.0)
    assert (exact.log_evidence, exact.log_evidence_error) == (-3, 0)
    plain, slack = (Samples([group], np.zeros(2), 8, evidence_slack=s) for s in (0, 0.5))
    assert slack.log_evidence_error**2 == pytest.approx(plain.log_evidence_error**2 + 0.25)


def test_labels_must_be_among_the_tries():
    with pytest.raises(ValueError, match="one label in range"):
        grouped(1, tries=3)
