"""`verify` and `is_unsatisfiable` on programs whose verdicts are known."""

import math
import time

import numpy as np
import pytest

from arrows.primitives.arithmetic import SUB
from arrows.primitives.elementary import LOG
from drbayes import ProgramError, budget, flip, lower, normal, program, random, uniform, verify
from drbayes.budget import Budget
from drbayes.guarantees.proving.induction import Induction
from drbayes.guarantees.satisfiability import is_unsatisfiable
from drbayes.guarantees.states import States
from semantics.terms import Const, Pair, Prim, Random
from tests.guarantees.known_claims import FALSE_CLAIMS, TRUE_CLAIMS

PATIENT = 120
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", TRUE_CLAIMS)
def test_true_claims_are_proved(name):
    verdict = verify(TRUE_CLAIMS[name], timeout=PATIENT)
    assert (verdict.status, verdict.counterexample, verdict.failure_bound) == ("proved", None, 0)
    assert verdict


@pytest.mark.parametrize("name", FALSE_CLAIMS)
def test_false_claims_are_refuted_by_a_run_that_replays(name):
    model, words = FALSE_CLAIMS[name]
    verdict = verify(model, timeout=PATIENT)
    assert verdict.status == "refuted"
    assert not verdict
    error = verdict.counterexample.replay()
    assert isinstance(error, ProgramError)
    assert words in error.message.lower()
    assert error.site.line == verdict.counterexample.line > model.__code__.co_firstlineno


def test_the_draws_of_a_counterexample_fail_in_plain_arithmetic():
    x, y = (draw.value for draw in verify(FALSE_CLAIMS["needle"][0]).counterexample.draws)
    assert (x - 0.3) ** 2 + (y - 0.7) ** 2 <= 1e-18


def test_a_counterexample_shows_the_draws_that_the_run_makes_and_the_failing_line():
    model = program(
        """\
        def f():
            wide = flip(0.25)
            x = uniform(10, 20) if wide else normal(0, 1)
            assert not wide or x <= 19.5
        """
    )
    verdict = verify(model)
    wide, x = verdict.counterexample.draws
    assert (wide.line, wide.code, wide.value) == (2, "flip(0.25)", True)
    assert (x.line, x.code) == (3, "uniform(10, 20)")
    assert 19.5 < x.value < 20
    assert f"line 3: uniform(10, 20) = {x.value!r}" in str(verdict)
    assert "line 4\n    assert not wide or x <= 19.5" in str(verdict)
    assert "x &lt;= 19.5" in verdict._repr_html_()


def test_a_program_built_from_terms_is_verified():
    assert verify(program(Prim(LOG, Random()))).status == "proved"
    refuted = verify(program(Prim(LOG, Prim(SUB, Pair(Random(), Const(1e-30))))))
    assert 0 < refuted.counterexample.draws[0].value <= 1e-30


def test_a_failure_that_doubles_cannot_show_is_unknown_with_a_small_bound():
    def between_doubles():
        x = uniform(1, 2)
        assert abs(x * x - 2) > 1e-20

    verdict = verify(between_doubles, timeout=PATIENT)
    assert verdict.status == "unknown"
    assert 1e-20 / math.sqrt(2) <= verdict.failure_bound < 1e-12
    assert "assert abs(x * x - 2) > 1e-20" in verdict.reason


def test_a_failure_in_floating_point_alone_is_neither_refuted_nor_proved():
    def there_and_back():
        x = random()
        assert (x + 0.1) - 0.1 == x

    assert verify(there_and_back, timeout=0.3).status == "unknown"


def test_a_divisor_that_is_zero_only_by_rounding_is_no_counterexample():
    def cancels():
        x = uniform(1e9, 2e9)
        return 1 / (math.sqrt(x * x + 1) - x)

    assert verify(cancels, timeout=0.3).status != "refuted"


def test_a_real_pole_that_no_double_hits_is_unknown():
    def irrational_pole():
        return 1 / (uniform(1, 2) ** 2 - 2)

    verdict = verify(irrational_pole, timeout=PATIENT)
    assert verdict.status == "unknown"
    assert "fails on the reals" in verdict.reason


def test_a_failure_deeper_than_the_search_goes_is_unknown_with_a_bound(monkeypatch):
    def long_streak():
        count = 0
        while flip(0.5):
            count += 1
        assert count < 1000

    monkeypatch.setattr(budget, "_MOST_BYTES", 3_000_000)
    monkeypatch.setattr("drbayes.guarantees.verifying.HEAD_START", 0.0)
    verdict = verify(long_streak, timeout=None)
    assert verdict.status == "unknown"
    assert 2.0**-1000 <= verdict.failure_bound < 1
    assert "memory limit" in verdict.reason
    assert str(verdict).startswith("unknown: P(a run has a bug) <= ")


def test_no_time_at_all_gives_unknown():
    def easy():
        assert normal(0, 1) < 3

    verdict = verify(easy, timeout=1e-9)
    assert (verdict.status, verdict.failure_bound) == ("unknown", 1)


LOOPS_THAT_FAIL_LATE = [
    "n = 0\n while flip(): n += 1\n assert n != 10**6",
    "x = 1.0\n while flip(): x = x - random() / 1e9\n math.sqrt(x)",
    "n = 0\n while flip(): n -= 2\n [1, 2][n // 10**9]",
    "a, b = 0, 0\n while flip(): a, b = a + 1, a + b\n assert b <= 10**9 * (a + 1)",
    "n = 1\n while 0 < n < 500: n += 1 if flip() else -1\n assert n < 500",
    "assert count() < 10**6",
    "1 / (10**6 - count() - count())",
]


@pytest.mark.parametrize("body", LOOPS_THAT_FAIL_LATE)
def test_induction_proves_no_loop_that_fails_late(body):
    model = program(f"def count(): return 0 if flip() else 1 + count()\ndef f():\n {body}")
    induction = Induction(States(lower(model), Budget()), "bug")
    while not induction.is_finished:
        induction.step()
    assert not induction.has_proof


@pytest.mark.parametrize(
    ("body", "impossible"),
    [
        ("require(normal(0, 1) ** 2 < 0)", True),
        ("x = random(); require(x > 0.5); require(2 * x < 1)", True),
        ("require(random() >= 1)", True),
        ("require(sum(2 * flip() for _ in range(40)) == 41)", True),
        ("fail()", True),
        ("n = 0\n while flip(): n += 1\n require(n < 0)", True),
        ("require(normal(0, 1) > 1000)", False),
        ("require(random() == 0.5)", False),
        ("require(uniform(1, 2) ** 2 == 2)", False),
        ("n = 0\n while flip(): n += 1\n require(n == 30)", False),
    ],
)
def test_only_a_proof_makes_a_program_unsatisfiable(body, impossible):
    lowered = lower(program(f"def f():\n {body}"))
    assert is_unsatisfiable(lowered, time.monotonic() + PATIENT) is impossible


def test_what_cannot_be_staged_is_an_error_and_not_a_verdict():
    def total():
        return np.arange(0, random() + 1, 0.5).sum()

    with pytest.raises(ProgramError, match="not random"):
        verify(total, timeout=PATIENT)
