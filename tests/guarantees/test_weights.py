"""`observe` and `factor` are enclosed, with their evidence, or refused with their line."""

import math

import pytest
from scipy import integrate, stats

from drbayes import ProgramError, bounds, program, verify

PATIENT = 120
pytestmark = pytest.mark.filterwarnings("error")
phi, Phi = stats.norm.pdf, stats.norm.cdf


def model(body):
    return program("def f():\n " + body.replace("; ", "\n "))


def half_normal_noise(a, b):
    return integrate.quad(lambda s: 2 * phi(s) * phi(1, 0, s) * phi(-2, 0, s), a, b)[0]


COUNTS = [0.5 ** (n + 1) * phi(3.5, n, 0.25) for n in range(20)]
WEIGHED = [
    # The body, the weight of the runs that return True, and that of them all.
    ("x = normal(1, 1); observe(x * x, 4); return x > 0", phi(1) / 4, (phi(1) + phi(3)) / 4),
    ("x = normal(0, 1); observe(math.exp(x), 2); return x > 0", *[phi(math.log(2)) / 2] * 2),
    ("x, y = random(), uniform(0, 4); observe(max(x, y), 0.5); return x > y", 1 / 8, 1 / 4),
    ("x = normal(0, 1); observe(min(x, 1), 1); return x > 2", Phi(-2), Phi(-1)),
    ("c = flip(); observe(4.0 if c else uniform(0, 10), 4); return c", 0.5, 0.5),
    ("c = flip(); observe(uniform(0, 1 if c else 3), 1); return c", 1 / 4, 1 / 4 + 1 / 6),
    ("k = uniform_int(1, 4); observe(0.5 * k, 1.5); return k > 1", 0.25, 0.25),
    (
        "c = flip(); if c: observe(normal(0, 1), 1); else: observe(normal(1, 2), 1); return c",
        phi(1) / 2,
        phi(1) / 2 + phi(0) / 4,
    ),
    (
        "x, y = normal(0, 1), normal(0, 1); observe(x + y, 1); observe(x - y, 0); return x > 0",
        *[phi(0.5) ** 2 / 2] * 2,
    ),
    (
        "x = gamma(2, 1); k = poisson(x); observe(x, 3); return k == 0",
        3 * math.exp(-6),
        3 * math.exp(-3),
    ),
    (
        "s = abs(normal(0, 1)); for y in (1, -2): observe(normal(0, s), y); return s > 1",
        half_normal_noise(1, 20),
        half_normal_noise(0, 20),
    ),
    (
        "n = 0; while flip(): n += 1; observe(normal(n, 0.25), 3.5); return n == 3",
        COUNTS[3],
        sum(COUNTS),
    ),
    (
        "x = normal(0, 1); if flip(): observe(2 * x, 1); else: observe(normal(0, 1), 0); "
        "for _ in range(uniform_int(0, 1)): x = x + 0; return 2 * x > 0.75",
        phi(0.5) / 4 + phi(0) * Phi(-0.375) / 2,
        phi(0.5) / 4 + phi(0) / 2,
    ),
    ("x = normal(0, 1); factor(x); factor(x); return x > 0", math.exp(2) * Phi(2), math.exp(2)),
    ("n = 0; while flip():;  n += 1;  factor(0.5); return n == 0", 0.5, 1 / (2 - math.exp(0.5))),
]


@pytest.mark.parametrize(("body", "yes", "evidence"), WEIGHED)
def test_weights_are_enclosed(body, yes, evidence):
    found = bounds(model(body), rtol=0.01, timeout=PATIENT)
    assert found.lower - 1e-12 <= yes / evidence <= found.upper + 1e-12
    assert found.upper - found.lower <= 0.01 * found.upper
    assert found.evidence_lower - 1e-12 <= evidence <= found.evidence_upper + 1e-12


def test_an_evidence_beyond_the_doubles_is_given_as_a_logarithm():
    found = bounds(model("c = flip(); factor(2000 + c); return c"), timeout=PATIENT)
    assert found.log_evidence_lower <= 2000 + math.log((1 + math.e) / 2) <= found.log_evidence_upper
    assert math.e / (1 + math.e) in found
    assert "log evidence in [2000.6" in str(found)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("c = flip(); if c: observe(normal(0, 1), 0); return c", "number of continuous"),
        ("while flip(): observe(normal(0, 1), 0); return flip()", "number of continuous"),
        ("x = normal(0, 1); observe(math.sin(x), 0.5); return x > 0", "not solved"),
        ("x = normal(0, 1); observe(x, 1); observe(2 * x, 2); return x > 0", "not solved"),
        ("x = random(); while flip(): x += random(); observe(x, 2); return x > 0", "not solved"),
    ],
)
def test_what_cannot_be_enclosed_is_refused(body, words):
    with pytest.raises(ProgramError, match=words) as caught:
        bounds(model(body), timeout=1)
    assert "observe(" in caught.value.site.text


@pytest.mark.parametrize(("claim", "status"), [("x < 0.5", "proved"), ("x < 0.25", "refuted")])
def test_verify_takes_an_observation_as_an_equation_and_ignores_a_factor(claim, status):
    body = f"x = normal(0, 1); observe(x + random(), 0.5); factor(x); assert {claim}"
    assert verify(model(body), timeout=PATIENT).status == status
