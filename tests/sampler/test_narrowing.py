"""Narrowing is unbiased: its weighted runs have the integrals that plain rejection gives."""

import numpy as np
import pytest

from arrows.staging import Fork
from drbayes.sampler.narrowing import solutions
from drbayes.sampler.narrowing.kernels import kernel
from drbayes.sampler.narrowing.solving import Solver
from tests.sampler.generated import generate, with_bounds
from tests.sampler.integrals import by_narrowing, by_rejection, staged

RUNS = 2500
FEWEST_SUCCESSES = 40
SLACK = 1e-3
"""Rejection cannot see what is rarer than one run in all of them."""


def check(source, runs=RUNS):
    """Says whether enough runs succeed to compare the two."""
    program, rng = staged(source), np.random.default_rng(0)
    if isinstance(program.root.outcome, Fork):
        return False
    narrowed, plain = by_narrowing(program, runs, rng), by_rejection(program, runs, rng)
    if max(narrowed.means[0], plain.means[0]) * runs < FEWEST_SUCCESSES:
        return False
    assert narrowed.agrees_with(plain, SLACK), source
    return True


@pytest.mark.parametrize("generator", [generate, with_bounds])
def test_on_generated_programs(generator):
    assert sum(check(generator(seed)) for seed in range(100)) > 40


def model(body):
    lines = "".join(f"    {line}\n" for line in body.split("; "))
    return f"import math\nimport numpy as np\ndef model():\n{lines}"


@pytest.mark.parametrize(
    "body",
    [
        "k = poisson(1); require(k < 3); require(3 * (k * normal(0, 1) + 1) >= 3); return k",
        "k = poisson(1); require(k < 3); require(3 * (k * normal(0, 1) + 1) > 3); return k",
        "x = normal(0, 1); require(x < 2); require(0 <= max(x, 0) * normal(0, 1) < 1); return x",
        "k = poisson(1); require(k < 3); require(0 <= k * math.exp(normal(0, 1)) <= 1); return k",
        "k = poisson(1); require(k < 3); require(abs(k * normal(0, 1)) ** 3 < k + 1); return k",
        "x = normal(0, 1); require(3 * (max(x, 0.1) + 0.1) >= 3 * (0.1 + 0.1)); return x",
        "x = normal(0, 2); require(0.5 < abs(math.sin(x)) < 0.9); return x",
        "x = normal(0, 1); require((1 / x - 3) ** 2 > 1); return x",
        "k = poisson(3); require(k > 1); require(normal(k, 1) > 2); require(k < 5); return k",
        "a, b = abs(cauchy(0, 2)), abs(normal(0, 1)); require(a < b); return a + b",
        "k = uniform_int(0, 30); require(0.3 <= k * 0.1 <= 0.7); return k",
        "x = normal(0, 1); require(abs(normal(x, 1) - 1) < 0.5); require(x > 0.5); return x",
        "x = cauchy(0, 1); require(abs(x + cauchy(0, 2) + random() - 5) < 1); return math.atan(x)",
        "x, y = normal(0, 1), normal(0, 1); require(2 < x * x + y * y < 3); return x * x",
        "x = gamma(2, 1); y = gamma(1 + x, 1); require(abs(max(x, y) - 3) < 0.5); return x - y",
        "z = normal(0, 1, size=40); y = np.maximum(z, z[::-1]); "
        "require(np.all(abs(y - 1) < 2)); return z[0]",
        "z = normal(0, 1, size=40); y = np.clip(z, -3, 1); "
        "require(np.all(abs(y) <= 0.5 + z.max())); return z[0]",
    ],
)
def test_on_atoms_shared_draws_and_coupled_items(body):
    assert check(model(body), 20_000)


def test_a_lost_sliver_is_caught(monkeypatch):
    ends = Solver._ends
    monkeypatch.setattr(
        Solver, "_ends", lambda self, lo, hi, *line: ends(self, lo + 0.1, hi, *line)
    )
    with pytest.raises(AssertionError):
        check(model("y = normal(normal(0, 1), 1); require(0 < y < 0.5); return y"), 20_000)


def test_a_biased_pick_among_cases_is_caught(monkeypatch):
    """It leaves the evidence right, so only the results show it."""
    monkeypatch.setattr(solutions, "PICK", kernel("first", lambda z, *logs: 0 * z, "int"))
    with pytest.raises(AssertionError):
        check(model("k = uniform_int(0, 3); require(abs(normal(k, 1) - 2) < 1); return k"))
