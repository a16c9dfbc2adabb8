"""The pieces that a guarantee is built from, each judged by mpmath or by fractions."""

import itertools
import math
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from arrows.primitives import arithmetic, logic
from arrows.primitives.elementary import LOG, SQRT
from arrows.primitives.trigonometric import ATAN2, TAN
from drbayes import distributions as d
from drbayes.budget import Budget
from drbayes.guarantees.measuring.growth import Tails
from drbayes.guarantees.measuring.halfspaces import share_below_zero
from drbayes.guarantees.measuring.mass import Mass, group_sums
from drbayes.guarantees.measuring.weights import FACTOR
from drbayes.guarantees.symbolic.chances import density_slope, log_chance, log_density, score
from drbayes.guarantees.symbolic.circuit import Circuit
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.slopes import Slopes
from sets.intervals import ONE, ZERO, Intervals
from tests.distributions.oracle import tails
from tests.test_numeric_primitives import holds, in_domain, true_value

pytestmark = pytest.mark.filterwarnings("error")


SLOPED = [*(getattr(arithmetic, x) for x in ("DIV", "ABS", "MAX", "POW", "MOD", "FLOORDIV")), SQRT]


@pytest.mark.parametrize("op", [*SLOPED, LOG, TAN, ATAN2], ids=lambda op: op.name)
def test_slopes_hold_every_difference_quotient(op):
    rng, formulas = np.random.default_rng(0), Formulas(Budget(math.inf))
    variables = [formulas.variable(d.NORMAL, (), i) for i in range(op.arity)]
    node = formulas.apply(op, *variables)
    circuit = Circuit([node], formulas.budget)
    a = rng.integers(-12, 13, (op.arity, 60)) / 4
    b = a + rng.choice([-2.0, 0.0, 1e-3, 0.25, 3.0], a.shape)
    box = [Intervals(np.minimum(p, q), np.maximum(p, q)) for p, q in zip(a, b, strict=True)]
    slopes = Slopes(circuit, circuit.forward(dict(zip(variables, box, strict=True))))
    gradient = slopes.gradient([(node, ONE)], set(circuit.nodes))
    steps = [Intervals(q, q) - Intervals(p, p) for p, q in zip(a, b, strict=True)]
    first, *rest = (gradient.get(x, ZERO) * step for x, step in zip(variables, steps, strict=True))
    rise = sum(rest, first)
    ends = zip(a.T.tolist(), b.T.tolist(), strict=True)
    lanes = [(i, p, q) for i, (p, q) in enumerate(ends) if in_domain(op, p) and in_domain(op, q)]
    assert any(0 < rise[i].hi - rise[i].lo < math.inf or rise[i].lo for i, _, _ in lanes)
    for i, p, q in lanes:
        assert holds(rise[i], true_value(op.name, q) - true_value(op.name, p)), (p, q)


SHAPES = {d.GAMMA: (2.5,), d.BETA: (0.5, 3.0), d.STUDENT_T: (3.0,), d.TRIANGULAR: (0.25,)}
PLAIN = [d.UNIT, d.NORMAL, d.EXPONENTIAL, d.CAUCHY, d.LAPLACE, d.LOGISTIC, d.GUMBEL]
COUNTS = [d.POISSON, d.GEOMETRIC, d.NEGATIVE_BINOMIAL]


@pytest.mark.parametrize("quantile", [*PLAIN, *SHAPES], ids=repr)
def test_densities_and_their_slopes_account_for_the_cdf(quantile):
    """By the mean value theorem, on a short step and on a pair of them."""
    shapes, h = SHAPES.get(quantile, ()), 2.0**-12
    for x in (0.125, 0.75, *((-2.5, 6.0) if quantile.distribution.support(*shapes)[0] < 0 else ())):
        with mpmath.workdps(40):
            cdf = [tails(quantile, x + i * h, shapes)[0] for i in range(3)]
            first, second = (mpmath.log((q - p) / h) for p, q in itertools.pairwise(cdf))
        arguments = Intervals(x, x + 2 * h), *map(Intervals.of, shapes)
        for found, truth in (
            (log_density(quantile, *arguments), first),
            (density_slope(quantile, *arguments), (second - first) / h),
        ):
            assert found.lo <= float(truth) <= found.hi < found.lo + 0.05


@pytest.mark.parametrize("quantile", [d.BERNOULLI, d.BINOMIAL, *COUNTS], ids=repr)
def test_scores_are_the_slopes_of_log_masses(quantile):
    others, p, h = (7.0,) * (quantile.arity - 2), 0.375, 2.0**-12
    for k in (0.0, 1.0):
        before, after = (quantile.distribution.log_density(k, *others, x) for x in (p, p + h))
        found = score(quantile, *map(Intervals.of, (k, *others)), Intervals(p, p + h))
        assert found.lo - 1e-9 <= (after - before) / h <= found.hi + 1e-9 < found.lo + 0.05


@pytest.mark.parametrize("quantile", COUNTS, ids=repr)
def test_a_count_s_slope_is_the_step_of_its_log_mass(quantile):
    parameters = (*(2.5,) * (quantile.arity - 2), 0.375)
    steps = np.diff(quantile.distribution.log_density(np.arange(5.0, 9.0), *parameters))
    found = density_slope(quantile, Intervals(5, 7), *map(Intervals.of, parameters))
    assert (found.lo, found.hi) == pytest.approx((steps.min(), steps.max()))


@pytest.mark.parametrize(
    ("quantile", "shapes", "a", "b"),
    [
        (d.NORMAL, (), 50.0, None),
        (d.NORMAL, (), 50.0, 50.001),
        (d.NORMAL, (), -1000.5, -1000.0),
        (d.NORMAL, (), None, -40.0),
        (d.NORMAL, (), -1.0, 7.0),
        (d.EXPONENTIAL, (), 1e5, 1e5 + 1),
        (d.GAMMA, (3.0,), 2000.0, None),
        (d.POISSON, (3.0,), 399.0, 400.0),
        (d.BINOMIAL, (5000.0, 0.5), -1.0, 10.0),
    ],
)
def test_log_chances_are_sharp_in_far_tails(quantile, shapes, a, b):
    found = log_chance(
        quantile, list(map(Intervals.of, shapes)), a and Intervals.of(a), b and Intervals.of(b)
    )
    with mpmath.workdps(60):
        low = tails(quantile, a, shapes) if a else (0, 1)
        high = tails(quantile, b, shapes) if b else (1, 0)
        truth = mpmath.log(max(high[0] - low[0], low[1] - high[1]))
    assert float(found.lo) <= truth <= float(found.hi) < found.lo + 1e-6 * abs(found.lo)


@pytest.mark.parametrize("sides", [1, 2, 3, 4, 6])
def test_a_plane_cuts_off_the_volume_that_fractions_give(sides):
    rng = np.random.default_rng(sides)
    slopes = rng.uniform(0.5, 2, (sides, 20)) * rng.choice([1, 1, 1e-7], (sides, 20))
    limits = rng.uniform(-0.1, 1.1, 20) * slopes.sum(0)
    found = share_below_zero(
        Intervals(-limits, -limits),
        [Intervals(s, s) for s in slopes],
        [Intervals(0, 1)] * sides,
        [np.zeros(())] * sides,
    )
    for i, limit in enumerate(map(Fraction, limits)):
        widths = list(map(Fraction, slopes[:, i]))
        corners = (c for n in range(sides + 1) for c in itertools.combinations(widths, n))
        volume = sum((-1) ** len(c) * max(limit - sum(c), 0) ** sides for c in corners)
        assert holds(found[i], volume / math.factorial(sides) / math.prod(widths))
    assert np.median(found.hi - found.lo) < (0.02 if sides <= 4 else 0.3)


def test_sums_round_outward_and_stay_exact_when_they_can():
    amounts = np.random.default_rng(0).random(1000) ** 20
    starts = np.array([0, 1, 8, 500])
    found = group_sums(Intervals(amounts, amounts), starts)
    for i, group in enumerate(np.split(amounts, starts[1:])):
        assert holds(found[i], sum(map(Fraction, group)))
        assert found.hi[i] <= found.lo[i] * (1 + 5e-15)
    assert Mass.total(Intervals(np.full(8, 0.125), 0.125)).as_floats() == (1, 1)


def test_masses_go_far_below_the_smallest_double():
    logs = np.array([-1e6, -1e6 - 1, -np.inf])
    total = Mass.total_of_logs(logs, logs)
    truth = Decimal(-(10**6)).exp() * (1 + Decimal(-1).exp())
    assert total.lo < truth < total.hi
    assert total.relative_gap < 1e-14
    assert total.as_floats() == (0, 5e-324)


@pytest.mark.parametrize("size", [2e9, 1e13])
@pytest.mark.parametrize("z", [-30, -3.6, 0.01, 4.6])
def test_tails_hold_at_the_largest_shapes(size, z):
    """By quadrature of the density, outward from the point."""
    with mpmath.workdps(40):
        a, gammas = mpmath.mpf(size), mpmath.loggamma
        for quantile, shapes, mean, sd, height in (
            (d.GAMMA, [size], size, size**0.5, lambda y: (a - 1) * mpmath.log(y) - y - gammas(a)),
            (
                d.BETA,
                [size, size],
                0.5,
                (8 * size) ** -0.5,
                lambda y: (a - 1) * mpmath.log(y * (1 - y)) + gammas(2 * a) - 2 * gammas(a),
            ),
            (
                d.STUDENT_T,
                [size],
                0.0,
                1.0,
                lambda y: (
                    gammas((a + 1) / 2)
                    - gammas(a / 2)
                    - (mpmath.log(mpmath.pi * a) + (a + 1) * mpmath.log1p(y * y / a)) / 2
                ),
            ),
        ):
            x, step = mean + z * sd, math.copysign(sd, z) / max(1, abs(z))
            places = [x + step * mpmath.mpf(t) for t in (0, 2, 8, 60)]
            top = height(places[0])
            area = mpmath.quad(
                lambda y, f=height, top=top: mpmath.exp(f(y) - top),
                places,
                method="gauss-legendre",
                maxdegree=3,
            )
            family = quantile.distribution
            bounds = family.sf_bounds if z > 0 else family.cdf_bounds
            found = bounds(np.array(x), *map(Intervals.of, shapes))
            assert 0 < float(found.lo) <= abs(area) * mpmath.exp(top) <= float(found.hi)


@pytest.mark.parametrize(("mode", "height", "slope"), [(0, 1.5, -4 / 3), (1, 0.5, 4)])
def test_a_triangle_may_have_its_mode_at_an_end(mode, height, slope):
    arguments = d.TRIANGULAR, Intervals.of(0.25), Intervals.of(mode)
    assert log_density(*arguments).fields[:2] == pytest.approx([math.log(height)] * 2)
    assert density_slope(*arguments).fields[:2] == pytest.approx([slope] * 2)


def test_a_tail_s_bound_allows_for_a_jump_at_its_open_end():
    formulas = Formulas(Budget())
    apply, x = formulas.compute, formulas.variable(d.NORMAL, (), 0)
    weight = apply(FACTOR, apply(logic.SELECT, apply(logic.LT, 8, x), x, 0), 0)
    circuit = Circuit([weight], formulas.budget)
    values = circuit.forward({x: Intervals(8, math.inf, True, True)})
    envelope = Tails(circuit, values, [x]).envelope([weight])
    assert (envelope.size, envelope.rates[x]) == pytest.approx((math.exp(8), 1))
