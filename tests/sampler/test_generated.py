"""On random programs, the sampler agrees with plain Python and rejection."""

import contextlib
import math
import random

import numpy as np
import pytest

from benchmarks.rejection import PLAIN, Rejected
from drbayes import program, sample
from tests.sampler.generated import generate

RUNS = 4000


def by_rejection(source):
    rng = np.random.default_rng(0)
    random.seed(0)
    names = ("uniform", "gamma", "beta", "laplace", "lognormal", "poisson", "binomial")
    scope = vars(PLAIN) | {name: getattr(rng, name) for name in names}
    scope["geometric"] = lambda p: rng.geometric(p) - 1
    scope["choice"] = lambda items, weights: random.choices(items, weights)[0]
    exec(source, scope)
    accepted = []
    for _ in range(RUNS):
        with contextlib.suppress(Rejected):
            accepted.append(scope["model"]())
    return np.array(accepted)


def check(seed):
    """Says whether rejection accepted enough runs to compare."""
    source = generate(seed, loops=True)
    plain = by_rejection(source)
    if len(plain) < 50:
        return False
    samples = sample(program(source), n=2000, seed=0, timeout=None)
    rate = len(plain) / RUNS
    error = math.hypot(samples.log_evidence_error, math.sqrt((1 - rate) / len(plain)), 1e-3)
    assert abs(samples.log_evidence - math.log(rate)) < 4.5 * error, source
    error = math.hypot(samples.mean_error(), samples.std() / math.sqrt(len(plain)), 1e-3)
    assert abs(samples.mean() - plain.mean()) < 4.5 * error, source
    return True


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("first", [0, 20])
def test_the_sampler_agrees_with_rejection(first):
    assert sum(check(seed) for seed in range(first, first + 20)) > 10
