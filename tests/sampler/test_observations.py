"""Exact observations, against answers from mathematics."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import expit

from drbayes import ProgramError, Unsatisfiable, program, sample

pdf, cdf, sf = stats.norm.pdf, stats.norm.cdf, stats.norm.sf
HEADER = "import math\nimport numpy as np\ndef model():\n"


def run(body, **options):
    source = HEADER + "".join(f"    {line}\n" for line in body.split("; "))
    return sample(program(source), **{"n": 1000, "seed": 0, "timeout": None} | options)


def by_quadrature(density, lo, hi):
    """The evidence, and the mean of the variable of integration."""
    total = integrate.quad(density, lo, hi, epsabs=0)[0]
    return total, integrate.quad(lambda x: x * density(x), lo, hi, epsabs=0)[0] / total


def check(body, evidence, mean):
    samples = run(body)
    assert samples.log_evidence_error < 0.1
    assert abs(samples.log_evidence - math.log(evidence)) < 4 * samples.log_evidence_error + 1e-6
    assert abs(samples.mean() - mean) < 4 * samples.mean_error() + 1e-6


def cases(**named):
    return pytest.mark.parametrize(("body", "evidence", "mean"), named.values(), ids=named)


pytestmark = pytest.mark.filterwarnings("error")
GRADE = "usa = flip(0.5); top = 4 if usa else 10; observe(top if flip(0.01) else uniform(0, top), "
THERMOMETER = "t = normal(90, 10); observe(min(100, normal(t, 1)), "
COUNTS = np.arange(1, 80)
COMPOUND = stats.poisson.pmf(COUNTS, 3) * stats.gamma.pdf(15, COUNTS)
SQUARE = "x, y = random(), random(); "


@cases(
    difference=(SQUARE + "observe(y - 2 * x, 0); return x", 1 / 2, 1 / 4),
    ratio=(SQUARE + "observe(y / x, 2); return x", 1 / 8, 1 / 3),
    two_roots=(
        "x = normal(1, 1); observe(x * x, 4); return x > 0",
        (pdf(1) + pdf(3)) / 4,
        expit(4),
    ),
    exponential=(
        "x = normal(0, 1); observe(math.exp(x), 2); return x",
        pdf(math.log(2)) / 2,
        math.log(2),
    ),
    total_wait=(
        "x = exponential(1); observe(x + exponential(2), 3); return x",
        math.exp(-1.5) - math.exp(-3),
        2 - 3 / math.expm1(1.5),
    ),
    maximum=(SQUARE + "observe(max(x, y), 0.5); return x", 1, 3 / 8),
    maximum_of_three=(SQUARE + "observe(max(x, y, random()), 0.5); return x", 3 / 4, 1 / 3),
    winner=(SQUARE + "observe(min(x, y), 0.25); observe(x < y, False); return x", 3 / 4, 5 / 8),
    two_equations=(SQUARE + "observe(x + y, 1); observe(x - y, 0.5); return x", 1 / 2, 3 / 4),
    plane_and_line=(
        "x, y, z = normal(0, 1), normal(0, 1), normal(0, 1); "
        "observe(x + y + z, 3); observe(x - y, 1); return x",
        pdf(3, scale=3**0.5) * pdf(1, scale=2**0.5),
        1.5,
    ),
    factor=("x = normal(0, 1); factor(2 * x); return x", math.exp(2), 2),
)
def test_computed_values(body, evidence, mean):
    check(body, evidence, mean)


@cases(
    at_an_atom=(GRADE + "4); return usa", 0.005, 1),
    at_a_density=(GRADE + "3); return usa", 0.495 * 0.35, 5 / 7),
    below_saturation=(THERMOMETER + "98); return t", pdf(98, 90, 101**0.5), 90 + 800 / 101),
    saturated=(
        THERMOMETER + "100); return t",
        *by_quadrature(lambda t: pdf(t, 90, 10) * cdf(t - 100), 90, 170),
    ),
    sometimes_read=("x = normal(1, 1); if flip(0.5): observe(normal(2, 0.1), x); return x", 0.5, 1),
    zero_slope=("k = poisson(2); observe(k * normal(0, 1), 0); return k", math.exp(-2), 0),
    zero_scale_of_a_curve=(
        "k = poisson(2); observe(k * math.exp(normal(0, 1)), 0); return k",
        math.exp(-2),
        0,
    ),
    rectified_slope=(
        "x, z = normal(0, 1), normal(0, 1); observe(max(x, 0) * z, 0); return x + z",
        1 / 2,
        -2 * pdf(0),
    ),
)
def test_an_atom_outweighs_a_density(body, evidence, mean):
    check(body, evidence, mean)


@cases(
    support=("x = exponential(1); observe(x, 0); return x", 1 / 2, 0),
    atom_of_no_mass=(
        "k = flip(0.5); observe(exponential(1) if k else max(gamma(2, 1), 0), 0); return k",
        1 / 4,
        1,
    ),
    closed_bound=("x = normal(0, 1); require(x >= 0); observe(x, 0); return x", pdf(0) / 2, 0),
    strict_bound=(
        "m = normal(0, 1); x = normal(m, 1); require(x > 1); observe(x, 1); return m",
        pdf(1, scale=2**0.5) / 2,
        1 / 2,
    ),
    kink=("x = normal(0, 1); observe(x + max(x, 0), 0); return x > 0", 0.75 * pdf(0), 1 / 3),
    two_formulas=(
        "x = random(); observe(x if x < 0.5 else 4 * x - 1.5, 0.5); return x < 0.5",
        5 / 8,
        4 / 5,
    ),
)
def test_each_side_of_a_boundary_counts_for_half(body, evidence, mean):
    check(body, evidence, mean)


def lognormal_pair(total):
    law = stats.lognorm(1)
    return (
        2 * integrate.quad(lambda x: law.pdf(x) * law.pdf(total - x), 0, total / 2, points=[1])[0]
    )


@cases(
    two=(
        "x = cauchy(0, 1); observe(x + cauchy(0, 1), 1000); return x > 500",
        stats.cauchy.pdf(1000, scale=2),
        1 / 2,
    ),
    ten=(
        "xs = [cauchy(0, 1) for _ in range(10)]; observe(sum(xs), 1e6); return xs[0] > 5e5",
        stats.cauchy.pdf(1e6, scale=10),
        1 / 10,
    ),
    window=(
        "x = cauchy(0, 1); require(abs(x + cauchy(0, 3) - 1e4) < 0.5); return x > 5000",
        stats.cauchy.pdf(1e4, scale=4),
        1 / 4,
    ),
    lognormals=(
        "x = lognormal(0, 1); observe(x + lognormal(0, 1), 250); return x > 125",
        lognormal_pair(250),
        1 / 2,
    ),
    circle=(
        "x, y = normal(0, 1), normal(0, 1); observe(x * x + y * y, 9); return x * x",
        math.exp(-4.5) / 2,
        4.5,
    ),
)
def test_any_term_of_a_sum_may_be_the_large_one(body, evidence, mean):
    check(body, evidence, mean)


@cases(
    saturating=(
        "m = normal(0, 1); ys = np.array([0.0] * 10 + [0.25] * 20 + [1.0] * 10); "
        "observe(np.clip(normal(m, 1, size=40), 0, 1), ys); return m",
        *by_quadrature(lambda m: pdf(m) * (cdf(-m) * pdf(m - 0.25) ** 2 * sf(1 - m)) ** 10, -2, 2),
    ),
    competing_risks=(
        "s = uniform(0.5, 4); a, b = exponential(s, size=40), exponential(1, size=40); "
        "observe(np.minimum(a, b), np.full(40, 0.5)); observe(a < b, np.arange(40) < 10); return s",
        *by_quadrature(lambda s: s**-10 * math.exp(-20 / s - 20) / 3.5, 0.5, 4),
    ),
    zero_inflated=(
        "p = random(); counts = flip(p, size=40) * poisson(3, size=40); "
        "observe(counts, np.array([0] * 15 + [2] * 25)); return p",
        *by_quadrature(lambda p: (1 - p + p / math.e**3) ** 15 * (p * 4.5 / math.e**3) ** 25, 0, 1),
    ),
    regression=(
        "b = normal(0, 1); observe(normal(b * np.ones(50), 1), np.full(50, 2.0)); return b",
        stats.multivariate_normal.pdf(np.full(50, 2.0), cov=np.eye(50) + 1),
        100 / 51,
    ),
)
def test_arrays(body, evidence, mean):
    check(body, evidence, mean)


@cases(
    one_in_each_arm=(
        "heads = flip(0.5); if heads: observe(normal(0, 1), 1); "
        "else: observe(exponential(1), 1); return heads",
        (pdf(1) + 1 / math.e) / 2,
        pdf(1) / (pdf(1) + 1 / math.e),
    ),
    after_a_loop=(
        "k = 1; while flip(0.5): k += 1; observe(uniform(0, k), 0.5); return k",
        math.log(2),
        1 / math.log(2),
    ),
    compound=(
        "n = poisson(3); total = 0; for _ in range(n): total += exponential(1); "
        "observe(total, 15); return n",
        COMPOUND.sum(),
        COUNTS @ COMPOUND / COMPOUND.sum(),
    ),
    inside_a_loop=(
        "k = 0; while flip(0.5):;     k += 1;     observe(random(), 0.5); return k",
        0.5,
        0,
    ),
)
def test_guards_and_loops(body, evidence, mean):
    check(body, evidence, mean)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("observe(math.sin(x), 0.5)", "cannot be solved for any one draw"),
        ("observe(x + math.exp(x), 2)", "cannot be solved for any one draw"),
        ("observe(x * x, 0)", "has no slope"),
        ("observe(math.sqrt(abs(x)), 0)", "infinitely steep"),
        ("observe((x, 2 * x), (1, 2))", "earlier readings determine it"),
        ("observe(sum(cauchy(0, 1) for _ in range(200)), 1e6)", "heavy tails"),
    ],
)
def test_a_refusal_gives_its_cause_its_line_and_the_interval_to_write(statement, cause):
    with pytest.raises(ProgramError, match=f"{cause}.*Ask for an interval") as refusal:
        run(f"x = normal(0, 1); {statement}; return x")
    assert refusal.value.site.line == HEADER.count("\n") + 2


def test_a_reading_outside_the_support_is_unsatisfiable():
    with pytest.raises(Unsatisfiable):
        run("x = random(); observe(2 * x, 3); return x")
