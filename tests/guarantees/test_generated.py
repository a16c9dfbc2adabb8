"""On generated programs, the guarantees agree with the exact semantics and with plain NumPy."""

import numpy as np
import pytest
import sympy
from scipy.stats import qmc

from drbayes import Unsatisfiable, bounds, lower, program, verify
from semantics.exploration import explore
from sets.exact import finite
from tests.guarantees.generated_programs import generate

pytestmark = pytest.mark.filterwarnings("error")
POINTS = np.clip(qmc.Sobol(2, seed=0).random_base2(15).T, 1e-12, 1 - 1e-12)


@pytest.fixture(autouse=True)
def no_grace(monkeypatch):
    monkeypatch.setattr("drbayes.guarantees.bounding._GRACE", 0.0)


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
