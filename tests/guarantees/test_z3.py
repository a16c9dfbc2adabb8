"""What `verify` asks Z3, and how it copes with a Z3 that is slow or missing."""

import math
import time
from fractions import Fraction

import pytest

from arrows.primitives import arithmetic, elementary, logic
from benchmarks.guarantees import claims
from drbayes import lower, program, verify
from drbayes.budget import Budget
from drbayes.distributions import NORMAL, UNIFORM_INT
from drbayes.guarantees.proving.induction import Horn
from drbayes.guarantees.smt import process
from drbayes.guarantees.smt.questions import satisfiable
from drbayes.guarantees.states import States
from drbayes.guarantees.symbolic.formulas import Formulas

PATIENT = 120
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "claim",
    [
        claims.means_inequality,
        claims.bubble_sort_sorts,
        claims.exp_is_monotone,
        claims.heads_at_most_tosses,
        claims.steps_of_two_stay_even,
        claims.bisection_keeps_its_order,
    ],
)
def test_a_proof_says_that_it_rests_on_z3(claim):
    verdict = verify(claim, timeout=PATIENT)
    assert verdict.status == "proved"
    assert "Z3" in verdict.basis
    assert verdict.basis in str(verdict)


@pytest.mark.parametrize("claim", [claims.long_streak, claims.factors])
def test_an_unlikely_bug_is_found_and_run(claim):
    assert "assert" in verify(claim, timeout=PATIENT).counterexample.replay().message


NAMES = ("SUB", "DIV", "MOD", "FLOORDIV", "MIN", "POW", "ABS", "FLOOR", "CEIL", "TRUNC", "ROUND")
OPERATIONS = [*(getattr(arithmetic, name) for name in NAMES), elementary.SQRT, elementary.CBRT]


@pytest.mark.parametrize("op", OPERATIONS, ids=lambda op: op.name)
def test_an_operation_means_to_z3_what_it_means_to_python(op):
    """At these points its result must be possible, and no other."""
    formulas = Formulas(Budget())
    apply, right, wrong = formulas.compute, [], []
    points = {"sqrt": [(6.25,), (0.0,)], "cbrt": [(-8.0,), (0.125,)]}.get(
        op.name, [(-2.5, 2), (3.5, -2), (-7, 2), (7, -2), (-0.5, -1)]
    )
    for i, (a, *rest) in enumerate(point[: op.arity] for point in points):
        ends = map(formulas.constant, (-9, 9))
        x = formulas.variable(*((UNIFORM_INT, ends) if isinstance(a, int) else (NORMAL, ())), i)
        error = apply(arithmetic.SUB, apply(op, x, *rest), Fraction(op.on_numbers(a, *rest)))
        right.append(apply(logic.EQ, x, a))
        wrong.append(apply(logic.LT, 1e-9, apply(arithmetic.ABS, error)))
    assert (
        satisfiable(right + list(map(formulas.negation, wrong)), Budget(), PATIENT).status == "sat"
    )
    some_wrong = formulas.negation(formulas.all(*map(formulas.negation, wrong)))
    assert satisfiable([*right, some_wrong], Budget(), PATIENT).status == "unsat"


def test_an_identity_that_rounding_breaks_is_not_called_proved():
    model = program("def f():\n x, y = random(), random()\n assert (x + y) * (x - y) == x*x - y*y")
    verdict = verify(model, timeout=PATIENT)
    assert verdict.status == "unknown"
    assert "holds on the reals" in verdict.reason


def test_a_loop_on_constants_is_not_proved_against_pythons_rounding():
    """On the reals, no number of tenths is 0.5. In floating point, five are."""
    body = "x, n = 0.0, 0\n while flip(): x, n = x + 0.1, n + 1\n assert x != 0.5"
    horn = Horn(States(lower(program(f"def f():\n {body}")), Budget()))
    while not horn.is_finished:
        horn.step()
    assert not horn.has_proof


def test_a_z3_that_overruns_is_stopped_and_replaced():
    cubes = "(declare-const x Int)(declare-const y Int)(declare-const z Int)"
    endless = f"(set-option :timeout 0){cubes}(assert (= (+ (* x x x) (* y y y) (* z z z)) 114))"
    budget = Budget(time.monotonic() + 0.3)
    assert process.output_of(f"{endless}(check-sat)", math.pi * PATIENT, budget) == ""
    assert process.output_of("(check-sat)", PATIENT, Budget()) == "sat\n"


def test_without_z3_the_verdict_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(process, "find_spec", lambda name: None)
    verdict = verify(claims.means_inequality, timeout=0.3)
    assert verdict.status == "unknown"
    assert "pip install z3-solver" in verdict.reason
