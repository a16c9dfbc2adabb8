"""`arrow=`: the paper's own algorithms, behind `sample`, `bounds` and `verify`."""

import math

import pytest
from scipy import stats

from arrows import ABSTRACT_PREIMAGE_STAR, AFFINE, BOTTOM_STAR, RECTANGLES, AbstractPreimageStar
from arrows.bottom_star import run
from arrows.laws import Language, for_all
from arrows.primitives import FST
from drbayes import (
    DrBayesError,
    ProgramError,
    Unsatisfiable,
    bounds,
    factor,
    flip,
    normal,
    observe,
    random,
    require,
    sample,
    uniform_int,
    verify,
)
from semantics import Const, If, Prim, Random, interpret
from semantics.outcomes import with_failures_as_values
from semantics.strategies import probed_programs
from sets import EMPTY, UNIVERSE

RECTANGULAR, RELATIONAL = ABSTRACT_PREIMAGE_STAR, AbstractPreimageStar(AFFINE)


def cancels():
    x, y = random(), random()
    return (x + y) - x < 0.25


def two_coins():
    x = flip(0.5)
    require(flip(0.5) if x else flip(0.25))
    return x


def far_tail():
    x = normal(0, 1)
    require(x > 1)
    return x > 2


def triangle():
    x, y = random(), random()
    require(x + y < 1)
    return x < 0.5


def failures():
    n = 0
    while flip(0.25):
        n += 1
    return n == 1


def seen_die():
    a, b = uniform_int(1, 2), flip(0.5)
    observe(a, 2)
    return b


@pytest.mark.parametrize(
    ("model", "arrow", "rtol", "truth", "evidence"),
    [
        (cancels, RELATIONAL, 1e-9, 1 / 4, 1),
        (cancels, RECTANGULAR, 0.7, 1 / 4, 1),
        (two_coins, RECTANGULAR, 1e-9, 2 / 3, 3 / 8),
        (far_tail, RELATIONAL, 1e-9, stats.norm.sf(2) / stats.norm.sf(1), stats.norm.sf(1)),
        (triangle, RECTANGULAR, 0.5, 3 / 4, 1 / 2),
        (failures, RECTANGULAR, 0.05, 3 / 16, 1),
        (seen_die, RECTANGULAR, 1e-9, 1 / 2, 1 / 2),
    ],
)
def test_bounds_hold_the_truth_and_are_as_tight_as_was_asked(model, arrow, rtol, truth, evidence):
    found = bounds(model, arrow=arrow, rtol=rtol, timeout=None)
    assert truth in found and found.upper - found.lower <= rtol * found.upper and not found.note
    assert found.evidence_lower <= evidence <= found.evidence_upper
    assert found.log_evidence_lower <= math.log(evidence) <= found.log_evidence_upper


def test_runs_that_never_end_are_not_counted_as_returning():
    def hangs():
        while flip(0.5):
            while True:
                pass
        return True

    found = bounds(hangs, arrow=RECTANGULAR, timeout=0.5)
    assert found.evidence_lower <= 0.5 <= found.unexplored


def test_bounds_refuses_what_has_no_answer():
    def rare_bug():
        assert random() > 1e-9
        return True

    def impossible():
        require(random() > 2)
        return True

    with pytest.raises(ProgramError, match="assert"):
        bounds(rare_bug, arrow=RECTANGULAR, timeout=None)
    with pytest.raises(ProgramError, match="can return a float"):
        bounds(lambda: random(), arrow=RECTANGULAR, timeout=None)
    with pytest.raises(Unsatisfiable):
        bounds(impossible, arrow=RECTANGULAR, timeout=None)


def test_verify_proves_what_the_domain_can_see():
    def is_zero():
        x = normal(0, 1)
        require(x != 3)
        assert x - x == 0

    assert verify(is_zero, arrow=RELATIONAL, timeout=None).status == "proved"
    blind = verify(is_zero, arrow=RECTANGULAR, timeout=0.3)
    assert blind.status == "unknown" and blind.failure_bound > 0


def rare_assertion():
    assert random() > 1e-12


def division():
    return 1 / (random() - 0.25)


def float_index():
    xs = [random(), random()]
    return xs[1.0] if random() < 1e-9 else 0


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (rare_assertion, "assertion"),
        (division, "division by zero"),
        (float_index, "must be an integer"),
        (Prim(FST, Random()), "takes a pair"),
        (If(Random(), Const(0), Const(1)), "not a boolean"),
    ],
)
def test_verify_finds_a_run_with_the_bug(model, message):
    verdict = verify(model, arrow=RECTANGULAR, timeout=None)
    assert verdict.status == "refuted" and message in str(verdict.counterexample.replay())


def test_sample_wastes_no_tries_on_a_relation_that_the_domain_sees():
    def difference():
        a = normal(0, 10)
        b = normal(a, 1)
        require(b - a > 2)
        return b - a

    runs = sample(difference, n=50, seed=0, arrow=RELATIONAL, timeout=None)
    assert runs.tries == 50 and runs.log_evidence == pytest.approx(stats.norm.logsf(2))
    assert abs(runs.mean() - stats.norm.pdf(2) / stats.norm.sf(2)) < 4 * runs.mean_error()


def test_a_continuous_observation_is_said_to_have_probability_zero():
    def reading():
        x = random()
        observe(x, 0.5)
        return x < 1

    found = bounds(reading, arrow=RECTANGULAR, timeout=None)
    assert (found.lower, found.upper) == (0, 1) and "`observe(a, b)` is" in found.note
    with pytest.raises(DrBayesError, match=r"`observe\(a, b\)` is"):
        sample(reading, arrow=RECTANGULAR, timeout=None)


@pytest.mark.parametrize("call", [sample, bounds, verify])
def test_a_factor_is_refused_however_rare(call):
    def weighted():
        if random() < 1e-12:
            factor(1.0)
        return True

    with pytest.raises(ProgramError, match="`factor` has no meaning here"):
        call(weighted, arrow=RECTANGULAR)
    with pytest.raises(TypeError, match=r"AbstractPreimageStar\(domain\)"):
        call(cancels, arrow=AFFINE)


def test_a_model_keeps_its_own_parameter_named_arrow():
    def hits(arrow):
        return random() < arrow

    assert 0.25 in bounds(hits, arrow=0.25, timeout=None)


def test_the_arrow_is_what_answers():
    class Blind(type(RECTANGLES)):
        def image(self, f, a):
            return UNIVERSE if f.name == "lt" and not a.is_empty else f.image(a)

        def preimage(self, f, a, b):
            return a if f.name == "lt" and not b.is_empty else f.preimage(a, b)

    class Lossy(type(RECTANGLES)):
        def preimage(self, f, a, b):
            return EMPTY if f.name == "lt" else f.preimage(a, b)

    found = bounds(cancels, arrow=AbstractPreimageStar(Blind()), timeout=0.3)
    assert (found.lower, found.upper) == (0, 1)
    with pytest.raises(DrBayesError, match="check_abstract"):
        bounds(cancels, arrow=AbstractPreimageStar(Lossy()), timeout=None)


def test_the_rewritten_program_returns_what_the_original_does_or_why_it_fails():
    def claim(case):
        meaning, probe = case
        numbers = [*probe.draws, *[0] * 100]
        y = run(meaning(BOTTOM_STAR), numbers)
        total = interpret(with_failures_as_values(meaning.program), BOTTOM_STAR)
        assert run(total, numbers) == ((False, y.cause) if hasattr(y, "cause") else (True, y))

    for_all("outcomes", probed_programs(Language(draws=True, recursion=True)), claim, cases=60)
