"""Sampling the inputs whose error may pass a threshold, and section 7's figures."""

import math
import re

import pytest
from scipy.integrate import quad

from drbayes import Unsatisfiable
from drbayes.floats import inaccurate_inputs
from examples import floating_point as section_7
from tests.floats.observing import error_at, on_the_reals, worst_error

UNIT = section_7.UNIT


def test_section_7(capsys):
    section_7.main()
    region, proved = capsys.readouterr().out.split("proved bounds:")
    # Three roundings and 1 / |log(1 - p)| of a fourth pass six half-ulps below p = 1 - exp(-1/3).
    ends = [float(x) for x in re.findall(r"\d\.\d+", region)]
    assert ends == pytest.approx([0, 1, 0, 1 - math.exp(-1 / 3)], abs=0.002)
    bounds = {name: float(x) for name, x in re.findall(r"(\w+) +([\d.]+)ε", proved)}
    assert bounds["geometric"] == 1.51
    for name, ranges in [("hypot", [(1, 9)] * 2), ("sqrt1pm1", [(1e-9, 9)]), ("sinh", [(1e-9, 9)])]:
        assert worst_error(getattr(section_7, name), ranges) <= bounds[name] < 2.1


def test_the_repaired_formula_has_no_such_inputs():
    with pytest.raises(Unsatisfiable, match=r"never above 1\.51"):
        inaccurate_inputs(section_7.geometric, [UNIT, UNIT], 1.51, libm=0.5)


def test_rare_inputs_are_found_with_their_share_of_the_range():
    def gap(x):
        return x * x - 2

    # The error is about 0.5 x² / |x² - 2|, which passes t within 1 / (2√2 t) of √2.
    found = inaccurate_inputs(gap, [(1, 2)], 1e7, n=300, seed=0)
    assert abs(found.values - math.sqrt(2)).max() < 3.6e-8
    assert math.exp(found.log_evidence) == pytest.approx(1e-7 / math.sqrt(2), rel=0.25)
    assert max(error_at(gap, on_the_reals(gap), [x]) for x in found.values.tolist()) > 1e7


def test_inputs_that_overflow_count_and_loops_are_followed():
    def grows_after_halving(x):
        while x > 4:
            x /= 2
        return math.exp(200 * x)

    found = inaccurate_inputs(grows_after_halving, [(1, 8)], 1000, n=2000, seed=0)
    edge = 709.78 / 200
    assert all(edge < x <= 4 or 2 * edge < x for x in found.values)
    assert math.exp(found.log_evidence) == pytest.approx(3 * (4 - edge) / 7, rel=0.1)


def test_a_thin_sheet_in_several_inputs_is_found_with_its_share():
    def determinant(a, b, c, d):
        return a * d - b * c

    # Near p = ad = bc the error is p / |ad - bc|, which passes t within p / t of the sheet. So the
    # share is 2/t times the integral of p f(p)², where f is the density of a product.
    def weighted(p):
        return p * math.log(min(p, 4 / p)) ** 2

    found = inaccurate_inputs(determinant, [(1, 2)] * 4, 1e8, n=300, seed=0, timeout=120)
    expected = math.log(2e-8 * quad(weighted, 1, 4, points=[2])[0])
    assert abs(found.log_evidence - expected) < 4 * found.log_evidence_error < 0.5
