"""A tape gives the same numbers however it is batched, and its gradient is their slope."""

import math

import numpy as np
import pytest

from drbayes.budget import Budget
from drbayes.sampler.execution import tape as tapes
from drbayes.sampler.execution.stratum import Address, Stratum
from drbayes.sampler.execution.tape import Tape
from tests.sampler.integrals import staged

ROWS = "for i in range(20):\n        "
MODELS = {
    "regression": "a, s = normal(0, 1), uniform(0.2, 6)\n    "
    + ROWS
    + "observe(normal(a * i, s), i % 3)",
    "groups": "a = gamma(2, 1)\n    means = [normal(a, 1) for _ in range(7)]\n    "
    + ROWS
    + "observe(student_t(4, means[i % 7], a), i / 10)",
    "mixture": "a, p = normal(0, 1), beta(2, 2)\n    "
    + ROWS
    + "observe(normal(a if flip(p) else -a, 1), i / 10)",
    "counts": "a = exponential(1) + 0.5\n    " + ROWS + "observe(poisson(gamma(a, 1)), i % 4)",
    "censored": "a = normal(0, 1)\n    " + ROWS + "observe(max(normal(a, 1), 0), i % 2 * i)",
    "windows": "a = normal(0, 1)\n    " + ROWS + "require(abs(laplace(a, 2) - i / 9) < 0.5)",
    "heavy_sum": "a = cauchy(0, 1)\n    observe(a + cauchy(0, 2) + lognormal(0, 1), 9)",
    "signless": "a = abs(cauchy(0, 2))\n    factor(-a * abs(normal(0, 1)))",
    "arrays": "a = uniform(0.2, 6)\n    observe(normal(np.arange(40) / a, a), np.ones(40))",
    "chains": "a = normal(0, 1)\n    xs = [normal(a, 1) for _ in range(20)]\n    "
    "factor(max(xs) - min(xs))\n    require(any([x > 1 for x in xs]))",
}
PARTICLES = 16
models = pytest.mark.parametrize("body", MODELS.values(), ids=MODELS)


def narrowed(body):
    program = staged(f"import numpy as np\ndef model():\n    {body}\n    return a\n")
    return Stratum(program, Address(), Budget()).stretch.narrowed


def normals(tape):
    rng = np.random.default_rng(0)
    return {slot: rng.standard_normal((*slot.shape, PARTICLES)) for slot in tape.inputs}


def run(tape, inputs):
    return tape.run([inputs[slot] for slot in tape.inputs], PARTICLES, Budget())


@models
@np.errstate(all="ignore")
def test_vectorising_changes_no_result(body, monkeypatch):
    graph = narrowed(body)
    outputs = [graph.log_weight, graph.holds, graph.order, graph.distance, *graph.outputs]
    monkeypatch.setattr(tapes, "_WORTH_VECTORISING", 0)
    vectorised = Tape(outputs)
    monkeypatch.setattr(tapes, "_WORTH_VECTORISING", math.inf)
    plain = Tape(outputs)
    inputs = normals(plain)
    for found, expected in zip(run(vectorised, inputs), run(plain, inputs), strict=True):
        assert found * 1.0 == pytest.approx(expected * 1.0, rel=1e-6)
    if "range(20)" in body:
        assert vectorised.overhead < plain.overhead / 2


@models
@np.errstate(all="ignore")
def test_the_gradient_matches_differences(body):
    tape, step = Tape([narrowed(body).log_weight]), 1e-5
    inputs = normals(tape)
    _, *slopes = tape.gradient(list(inputs.values()), PARTICLES, Budget())
    assert slopes
    for slot, slope in zip(tape.smooth_inputs, slopes, strict=True):
        (above,), (below,) = (run(tape, inputs | {slot: inputs[slot] + x}) for x in (step, -step))
        assert slope == pytest.approx((above - below) / (2 * step), rel=1e-3, abs=1e-4)
