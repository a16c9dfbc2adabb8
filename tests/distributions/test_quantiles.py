"""The distributions as primitives: on numbers, on intervals and on sympy's terms."""

from fractions import Fraction

import cloudpickle
import numpy as np
import pytest
import sympy

from arrows.failure import Failure
from drbayes import distributions as d
from sets.intervals import Intervals
from tests.distributions.oracle import CASES, each_case, tails

US = np.array([1e-30, 0.25, 0.5, 0.9, 1 - 2.0**-40])
OPEN_UNIT = Intervals(0.0, 1.0, True, True)


def ends(x):
    return float(x.lo), float(x.hi), bool(x.lo_open), bool(x.hi_open)


@each_case
def test_the_image_of_a_point_holds_its_true_quantile_tightly(quantile, parameters):
    image = quantile.forward(*map(Intervals.of, parameters), Intervals.closed(US, US))
    for i, u in enumerate(US.tolist()):
        lo, hi, *_ = ends(image[i])
        if quantile is d.BERNOULLI:
            assert lo == hi == (u < parameters[0])
        elif quantile.distribution.discrete:
            assert tails(quantile, lo - 1, parameters)[0] <= u < tails(quantile, hi, parameters)[0]
            assert hi - lo <= 1 + 1e-5 * abs(hi)  # near 1, a double of u spans many values
        else:
            assert tails(quantile, lo, parameters)[0] <= u <= tails(quantile, hi, parameters)[0]
            assert hi - lo <= 1e-6 * (1 + abs(hi))


RANGES = [
    (d.GAMMA, [(0.0, 4.0)]),
    (d.GAMMA, [(2.0, np.inf)]),
    (d.BETA, [(0.5, 3.0), (1.0, 9.0)]),
    (d.STUDENT_T, [(1.0, 30.0)]),
    (d.BERNOULLI, [(0.2, 0.6)]),
    (d.GEOMETRIC, [(0.0, 1.0)]),
    (d.GEOMETRIC, [(0.2, 0.4)]),
    (d.POISSON, [(0.0, np.inf)]),
    (d.POISSON, [(2.0, 9.0)]),
    (d.NEGATIVE_BINOMIAL, [(0.5, 6.0), (0.2, 0.9)]),
    (d.NEGATIVE_BINOMIAL, [(0.0, np.inf), (0.0, 1.0)]),
    (d.TRIANGULAR, [(0.0, 1.0)]),
    (d.TRIANGULAR, [(0.2, 0.4)]),
    (d.BINOMIAL, [(3, 12), (0.0, 1.0)]),
    (d.BINOMIAL, [(0, 12), (0.3, 0.5)]),
    (d.UNIFORM_INT, [(-2, 5), (1, 9)]),
    (d.UNIFORM_INT, [(-np.inf, 5), (7, np.inf)]),
    (d.categorical(3), [(0.0, 1.0), (0.0, 0.0), (0.0, np.inf)]),
    (d.categorical(3), [(1.0, 2.0), (0.5, 1.0), (3.0, 4.0)]),
    *((q, []) for q, parameters in CASES if not parameters),
]


@pytest.mark.parametrize(("quantile", "ranges"), RANGES, ids=str)
def test_neither_direction_loses_a_point_when_parameters_are_intervals(quantile, ranges):
    rng, size = np.random.default_rng(1), 300
    parameters = [rng.uniform(max(lo, -20), min(hi, 20), size) for lo, hi in ranges]
    if quantile is d.UNIFORM_INT:
        parameters = list(np.sort(np.rint(parameters), axis=0))
    elif quantile is d.BINOMIAL:
        parameters[0] = np.rint(parameters[0])
    u = rng.random(size)
    x = quantile.batch(*parameters, u) * 1.0
    boxes = [Intervals.closed(*bounds) for bounds in ranges]
    assert quantile.forward(*boxes, Intervals.closed(u, u)).contains(x).all()
    *narrowed, sources = quantile.backward(Intervals.closed(x, x), *boxes, OPEN_UNIT)
    assert sources.contains(u).all()
    assert all(box.contains(p).all() for box, p in zip(narrowed, parameters, strict=True))


@pytest.mark.parametrize(
    ("quantile", "parameters", "expected"),
    [
        (d.UNIT, (), (0, 1, True, True)),
        (d.NORMAL, (), (-np.inf, np.inf, True, True)),
        (d.EXPONENTIAL, (), (0, np.inf, True, True)),
        (d.GAMMA, (0.5,), (0, np.inf, True, True)),
        (d.BETA, (2, 3), (0, 1, True, True)),
        (d.POISSON, (3,), (0, np.inf, False, True)),
        (d.BINOMIAL, (7, 0.5), (0, 7, False, False)),
        (d.UNIFORM_INT, (1, 6), (1, 6, False, False)),
        (d.categorical(4), (0, 1, 2, 0), (1, 2, False, False)),
    ],
    ids=str,
)
def test_the_image_of_the_open_unit_interval_is_the_support(quantile, parameters, expected):
    assert ends(quantile.forward(*map(Intervals.of, parameters), OPEN_UNIT)) == expected


def test_exact_probabilities_stay_exact():
    def preimage(quantile, parameters, result):
        return ends(quantile.backward(result, *map(Intervals.of, parameters), OPEN_UNIT)[-1])

    assert preimage(d.UNIFORM_INT, (1, 4), Intervals.of(2)) == (0.25, 0.5, False, True)
    assert preimage(d.categorical(3), (1, 2, 5), Intervals.of(1)) == (0.125, 0.375, False, True)
    assert preimage(d.BERNOULLI, (0.3,), Intervals.of(True)) == (0, 0.3, True, True)
    assert preimage(d.NORMAL, (), Intervals(0.0, np.inf, True, True)) == (0.5, 1, True, True)
    die = d.UNIFORM_INT.forward(Intervals.of(1), Intervals.of(4), Intervals(0.25, 0.5, False, True))
    assert ends(die) == (2, 2, False, False)


def test_an_impossible_value_has_no_preimage():
    for quantile, parameters, x in (
        (d.EXPONENTIAL, (), -1),
        (d.POISSON, (2,), 0.5),
        (d.BINOMIAL, (3, 0.5), 4),
    ):
        assert quantile.backward(Intervals.of(x), *map(Intervals.of, parameters), OPEN_UNIT)[
            -1
        ].is_empty


@each_case
def test_scalar_batch_and_symbolic_forms_agree(quantile, parameters):
    for u in 0.07, 0.61, 0.93:
        x = quantile.on_numbers(*parameters, u)
        assert type(x) is {"bool": bool, "int": int, "real": float}[quantile.kind()]
        assert x == quantile.batch(*parameters, np.array([u]))[0]
        if quantile.symbolic and parameters != (1e-9,):
            term = quantile.symbolic(
                sympy, *(sympy.Rational(Fraction(a)) for a in (*parameters, u))
            )
            if term is not None:
                assert float(bool(term) if type(x) is bool else term) == pytest.approx(
                    +x, rel=1e-12
                )


@pytest.mark.parametrize(
    ("quantile", "arguments", "message"),
    [
        (d.BERNOULLI, (1.5, 0.5), "between 0 and 1"),
        (d.BERNOULLI, (float("nan"), 0.5), "between 0 and 1"),
        (d.GAMMA, (0, 0.5), "shape must be positive"),
        (d.BETA, (1, -1, 0.5), "b must be positive"),
        (d.STUDENT_T, (0, 0.5), "df must be positive"),
        (d.POISSON, (-1, 0.5), "must not be negative"),
        (d.POISSON, (1e20, 0.5), "at most"),
        (d.BINOMIAL, (2.5, 0.5, 0.5), "whole number"),
        (d.BINOMIAL, (2, 2, 0.5), "between 0 and 1"),
        (d.GEOMETRIC, (0, 0.5), "above 0"),
        (d.UNIFORM_INT, (3, 2, 0.5), "must not exceed"),
        (d.UNIFORM_INT, (0.5, 2, 0.5), "whole number"),
        (d.UNIFORM_INT, (0, 2**64, 0.5), "at most"),
        (d.categorical(2), (1, -1, 0.5), "must not be negative"),
        (d.categorical(2), (0, 0, 0.5), "not all be 0"),
        (d.NORMAL, (0.0,), "no quantile"),
        (d.EXPONENTIAL, (1.0,), "no quantile"),
    ],
)
def test_arguments_outside_the_domain_are_bugs(quantile, arguments, message):
    with pytest.raises(Failure) as caught:
        quantile.on_numbers(*arguments)
    assert message in caught.value.bottom.message


def test_the_ends_of_the_closed_unit_interval_give_possible_values():
    assert [d.UNIFORM_INT.on_numbers(1, 6, u) for u in (0, 1)] == [1, 6]
    assert [d.categorical(4).on_numbers(0, 1, 2, 0, u) for u in (0, 1)] == [1, 2]
    assert d.categorical(4).batch(0.0, 1.0, 2.0, 0.0, np.array([0.0, 1.0])).tolist() == [1, 2]
    assert [d.BINOMIAL.on_numbers(5, 0.5, u) for u in (0, 1)] == [0, 5]
    assert [d.BINOMIAL.on_numbers(5, 1, u) for u in (0, 1)] == [5, 5]
    assert [d.BETA.on_numbers(2, 2, u) for u in (0, 1)] == [0, 1]


def test_quantiles_survive_pickling():
    assert cloudpickle.loads(cloudpickle.dumps(d.POISSON)) is d.POISSON
    assert cloudpickle.loads(cloudpickle.dumps(d.categorical(2))).on_numbers(1, 3, 0.3) == 1
