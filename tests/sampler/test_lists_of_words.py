"""A list of strings that grows in a loop is staged once for each length, whatever its words."""

import math

import numpy as np
import pytest

from drbayes import choice, flip, program, require, sample
from drbayes.budget import Budget
from drbayes.programs import lower
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stratum import Address, Limits, compiler_of, stratum_at

SIZES = {"a": 1, "bb": 2, "ccc": 3}


@program
def phrase(depth):
    if depth == 0 or flip(0.5):
        return ["a"]
    if flip(0.5):
        return ["bb", *phrase(depth - 1)]
    return [*phrase(depth - 1), choice(["a", "ccc"])]


def test_words_make_no_new_blocks():
    staged, rng = Staged(lower(phrase, (6,), {}), math.inf), np.random.default_rng(0)
    stratum = stratum_at(staged, Address(), Budget())
    runs = stratum.run(rng.standard_normal((stratum.dimension, 5000)), Limits(), rng, Budget())
    assert np.all(runs.log_weight == 0) and len(compiler_of(staged).done) < 50


@program
def letters():
    words = phrase(2)
    require(words[0] == "bb")
    return sum(SIZES[word] for word in words), sum(len(word) for word in words), words[-1]


@pytest.mark.parametrize("method", ["enumeration", "importance"])
def test_words_keep_their_meaning(method):
    """The first word is "bb" in these ways, with their chances in 128ths and their letters."""
    ways = [(16, 3), (8, 5), (4, 4), (4, 6), (4, 4), (4, 6)]
    total = sum(chance for chance, _ in ways)
    samples = sample(letters, n=2000, seed=0, method=method, timeout=600)
    assert (
        abs(samples.log_evidence - math.log(total / 128)) <= 4 * samples.log_evidence_error + 1e-9
    )
    mean = sum(chance * count for chance, count in ways) / total
    assert abs(samples.mean(lambda x: x[0]) - mean) < 4 * samples.mean_error(lambda x: x[0])
    assert all(a == b and last in ("a", "ccc") for a, b, last in samples.values)
