"""On generated programs, the guarantees agree with the exact semantics and with plain NumPy."""

import math
from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy.stats import qmc

from drbayes import Unsatisfiable, bounds, lower, program, verify
from drbayes.budget import Budget
from drbayes.guarantees.measuring import events
from drbayes.guarantees.measuring.integrand import Integrand
from drbayes.guarantees.measuring.outlook import Outlook
from drbayes.guarantees.measuring.questions import Chance
from drbayes.guarantees.measuring.survey import Survey
from drbayes.guarantees.symbolic.boxes import Boxes
from drbayes.guarantees.tree import root_of
from semantics.exploration import explore
from sets.exact import finite
from tests.guarantees.generated_programs import generate
from tests.guarantees.known_events import EVENTS

pytestmark = pytest.mark.filterwarnings("error")
POINTS = np.clip(qmc.Sobol(2, seed=0).random_base2(15).T, 1e-12, 1 - 1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_bounds_contain_the_exact_answer(seed):
    model = program(generate(seed, 1 + seed % 3, linear=True).source())
    exact = explore(lower(model), finite(True))
    try:
        found = bounds(model, rtol=1e-3, timeout=0.3)
    except Unsatisfiable:
        assert exact.returning == 0
        return
    evidence = map(sympy.Rational, (found.evidence_lower, found.evidence_upper))
    assert next(evidence) <= exact.returning <= next(evidence)
    if exact.returning:
        assert sympy.Rational(found.lower) <= exact.probability <= sympy.Rational(found.upper)


@pytest.mark.parametrize("seed", range(30))
def test_bounds_and_verdicts_agree_with_a_fine_grid_of_runs(seed):
    generated = generate(seed, 2, linear=False)
    meets, holds = generated.on_points(POINTS)
    if (meets & ~holds).any():
        assert verify(program(generated.source("assert")), timeout=0.2).status != "proved"
    try:
        found = bounds(program(generated.source()), rtol=1e-2, timeout=0.2)
    except Unsatisfiable:
        assert not meets.any()
        return
    error, evidence = 2e-3, meets.mean()  # the grid's error
    assert found.evidence_lower - error <= evidence <= found.evidence_upper + error
    assert (
        found.lower * evidence - error <= (meets & holds).mean() <= found.upper * evidence + error
    )


def assert_boxes_agree_with_their_parts(model, monkeypatch):
    """A box's bounds rest on slopes and planes. Those of its many parts are far sharper."""
    integrands = []

    def noted(*args):
        integrands.append(Integrand(*args))
        return integrands[-1]

    monkeypatch.setattr(events, "Integrand", noted)
    budget = Budget(math.inf)
    Survey(lambda: root_of(lower(model), budget), Chance(), budget, Outlook()).step()
    for integrand in (x for x in integrands if x.variables):
        draws = integrand.variables
        boxes = Boxes.whole(draws).cut(draws, 64)
        outer = integrand.estimate(boxes).log_mass
        # The parts remember their box by its number, in a field that nothing else reads.
        marked = replace(boxes, cuts=np.tile(np.arange(len(boxes)) * 100, (len(draws), 1)))
        parts = marked.cut(draws, 32 * len(boxes))
        inner = integrand.estimate(parts).log_mass
        for own, finer, sign in ((outer.lo, inner.hi, 1), (outer.hi, inner.lo, -1)):
            total = np.bincount(parts.cuts[0] // 100, np.exp(finer + np.zeros(len(parts))))
            assert np.all(sign * (np.exp(own) - total) <= 1e-12 * total + 1e-300)


@pytest.mark.parametrize("seed", range(40))
def test_each_box_of_a_generated_program_agrees_with_its_parts(seed, monkeypatch):
    model = program(generate(seed, 2 + seed % 2, linear=False).source())
    assert_boxes_agree_with_their_parts(model, monkeypatch)


@pytest.mark.parametrize(
    "name",
    ["beta_binomial", "gamma_poisson", "coins_of_one_bias", "unknown_spread", "regression"],
)
def test_each_box_of_a_model_with_random_parameters_agrees_with_its_parts(name, monkeypatch):
    assert_boxes_agree_with_their_parts(EVENTS[name][0], monkeypatch)
