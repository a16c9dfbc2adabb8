"""Where a call on random values has no rule, the sampler has the library make it for each run."""

# ruff: noqa: E501 (one program a line)

import math
import threading
import time
import warnings
from contextlib import suppress

import numpy as np
import pytest

from arrows.settings import no_warnings
from arrows.staging import STAGING, replay, stage
from drbayes import DrBayesError, ProgramError, bounds, lower, mean_bounds, sample, verify
from drbayes.budget import Budget
from drbayes.floats import error_bound
from drbayes.guarantees.satisfiability import is_unsatisfiable
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stratum import Address, Stratum
from drbayes.sampler.pilots.survey import trial_size
from semantics.interpret import interpret
from tests.frontend.plain_python import Stopped, in_python, model_of, outcome, same

START = """
import datetime, heapq
from collections import Counter
from scipy import integrate, optimize, special, stats
FRAME = pd.DataFrame({"g": list("aab"), "x": [1.0, 2.0, 4.0]})
KDE = stats.gaussian_kde([1.0, 2.0, 4.0])
SEEN = []
def spy(x):
    SEEN.append(x)
    return x
def model():
    xs = [random(), random(), random()]
"""
GAMMA = "special.gammainc(1, xs[0])"
"""It has no rule, and is 1 - exp(-x)."""


def source(body):
    return START + "".join(f"    {line}\n" for line in body.split("\n"))


@pytest.mark.parametrize(
    "body",
    [
        "return FRAME.assign(y=xs).groupby('g').y.mean()['a']",
        "df = FRAME.assign(y=xs)\nreturn sum(row.x for row in df[df.y > 0.5].itertuples())",
        "s = pd.Series(xs)\ns[s > 0.5] = np.nan\nreturn s.fillna(2).sum()",
        "return max(Counter(uniform_int(1, 4) for _ in range(6)).values())",
        "return ''.join(choice('HT') for _ in range(14)).count('HH')",
        "return optimize.brentq(lambda v: v * v - xs[0], 0, 1)",
        "t, p = stats.ttest_1samp(xs, 0)\nreturn t, p",
        "day = datetime.date(2024, 1, 1) + datetime.timedelta(days=9 * xs[0])\nreturn day.weekday()",
        "fit = np.polyfit([0, 1, 3], xs, 1)\nreturn fit, heapq.nlargest(2, xs)",
        f"return normal({GAMMA}, 1) if xs[1] > 0.5 else float(f'{{xs[2]:.1f}}')",
        "return pd.Series(xs, [2, 0, 1]) @ FRAME.x, np.linalg.pinv([xs])",
        "k = 0\nwhile special.gammainc(2, random()) > 0.1: k += 1\nreturn k",
    ],
    ids=lambda text: text[-40:],
)
def test_each_run_is_pythons(body):
    tape = stage(interpret(lower(model_of(source(body))), STAGING), shaped=True)
    for seed in range(4):
        uniforms = np.random.default_rng(seed).random(100).tolist()
        expected = in_python(source(body), uniforms)
        assert not isinstance(expected, Stopped)
        assert same(outcome(replay(tape, uniforms)), expected)


def test_a_constraint_on_such_a_value():
    samples = sample(model_of(source(f"require({GAMMA} < 0.5)\nreturn xs[0]")), n=2000, seed=0)
    assert samples.log_evidence == pytest.approx(math.log(math.log(2)), abs=0.06)
    assert samples.mean() == pytest.approx(math.log(2) / 2, abs=0.025)
    assert max(samples.values) < math.log(2)


def test_discrete_draws_that_are_too_many_to_fork_on():
    body = "return ''.join([choice('HT') for _ in range(14)]).startswith('H')"
    assert sample(model_of(body), n=2000, seed=0).probability() == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return optimize.brentq(lambda v: v - 1.002 * xs[0], 0, 1)", "raises"),
        ("optimize.brentq(lambda v: v - 2 * xs[0], 0, 1)\nrequire(xs[0] < 0.5)", "raises"),
        ("return special.gammainc(1, xs[0] - 0.005)", "is NaN"),
        (f"observe({GAMMA}, 0.3)", "cannot be observed"),
        ("return len('%s' % max(0, normal()))", "cannot mod a string"),
        ("return len(f'{max(0, normal()):>1}')", "as text"),
    ],
    ids=lambda text: text[-40:],
)
def test_what_goes_wrong_on_some_runs_is_an_error_with_its_line(body, cause):
    with pytest.raises(ProgramError, match=cause) as caught:
        sample(model_of(source(body)), n=4000, seed=0)
    assert caught.value.site.text.strip() in body


@pytest.mark.parametrize(
    "call",
    [
        "pd.Series(xs).sample(1).sum()",
        "pd.Series(xs).agg(['sample']).sum().sum()",
        "FRAME.assign(y=xs).eval('y.sample(1)').sum()",
        "FRAME.assign(y=xs).pivot_table('y', 'g', aggfunc=['sample']).size",
        "np.random.normal(xs[0])",
        "stats.norm(xs[0]).rvs()",
        "stats.kstest('norm', 'norm', args=(xs[0],)).pvalue",
        "stats.pearsonr(xs, [1, 2, 4], method=stats.PermutationMethod(3)).pvalue",
        "stats.fit(stats.norm, xs, [(0, 1), (0.1, 1)]).params[0]",
        "KDE.resample(uniform_int(1, 9)).sum()",
        "KDE.set_bandwidth(xs[0])",
        "integrate.ode(lambda t, y: y).integrate(xs[0])",
        "pd.Series(xs).to_csv('out.csv')",
        "pd.Series(xs).agg('to_csv', 0, 'out.csv')",
        "(pd.Timestamp.now() + pd.Timedelta(days=xs[0])).day",
        "optimize.brentq(lambda v: spy(v) - xs[0], 0, 1)",
        "optimize.brentq(lambda v: v - xs[0] * random(), 0, 1)",
    ],
    ids=lambda text: text[:40],
)
def test_nothing_runs_that_draws_or_has_an_effect(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = model_of(source(f"return {call}"))
    world = model.__wrapped__.__globals__
    before = np.random.get_state()[1:3], world["KDE"].factor, warnings.filters[:]
    for run in (model, lambda: sample(model, n=10)):
        with pytest.raises(ProgramError):
            run()
    assert same(before[:2], (np.random.get_state()[1:3], world["KDE"].factor))
    assert before[2] == warnings.filters and not world["SEEN"] and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("call", "body"),
    [
        (bounds, f"return {GAMMA} < 0.5"),
        (bounds, f"return xs[1] < 1e-6 and {GAMMA} < 0.5"),
        (mean_bounds, f"return {GAMMA}"),
        (verify, f"assert {GAMMA} < 0.632"),
        (verify, f"assert xs[1] > 1e-9 or {GAMMA} < 0"),
    ],
)
def test_a_guarantee_needs_a_formula(call, body):
    with pytest.raises(ProgramError, match="`gammainc` on a random value"):
        call(model_of(source(body)), timeout=5)


@pytest.mark.parametrize("first", ["", "while flip(): pass\n"])
def test_a_constraint_on_such_a_value_is_not_proved_hopeless(first):
    """It holds where x < 1e-9, though no run gets past the call by formulas."""
    hopeful = lower(model_of(source(f"{first}require({GAMMA} < 1e-9)")))
    hopeless = lower(model_of(source(f"{first}require(xs[0] > 2)")))
    assert not is_unsatisfiable(hopeful, time.monotonic() + 5)
    assert is_unsatisfiable(hopeless, time.monotonic() + 5)


def test_a_rounding_bound_needs_a_formula():
    function = model_of("from scipy import special\ndef model(x): return special.gammainc(1, x)")
    with pytest.raises(ProgramError, match="gammainc"):
        error_bound(function, [(1, 2)])


def test_a_run_that_does_not_count_gives_no_warning():
    body = "a = np.array(xs)\nreturn np.nanmean(a[a > 0.5]) if max(xs) > 0.5 else 0"
    with warnings.catch_warnings(record=True, action="always") as seen:
        filters = warnings.filters[:]
        assert len(sample(model_of(source(body)), n=100, seed=0)) == 100
        assert warnings.filters == filters and not seen


def test_other_threads_are_still_warned():
    with warnings.catch_warnings(record=True, action="always") as seen, no_warnings():
        warnings.warn("ours", stacklevel=1)
        other = threading.Thread(target=warnings.warn, args=["theirs"])
        other.start()
        other.join()
    assert [str(x.message) for x in seen] == ["theirs"]


def test_the_timeout_holds():
    """Each run takes milliseconds, so the sampler's first batch would take many seconds."""
    body = "return FRAME.assign(y=xs).pivot_table('y', 'g', margins=True).y.sum()"
    model, start = model_of(source(body)), time.monotonic()
    with suppress(DrBayesError), warnings.catch_warnings(action="ignore"):
        assert len(sample(model, timeout=1.5)) < 10_000
    assert time.monotonic() - start < 6


def test_the_pilot_runs_count_the_librarys_work():
    """A trial of cheap runs has thousands, which for pandas would take a minute."""
    body = "y = FRAME.assign(y=xs).groupby('g').y.mean()['a']\nrequire(y > 0.5)\nreturn y"
    stratum = Stratum(Staged(lower(model_of(source(body))), math.inf), Address(), Budget())
    assert trial_size(stratum) < 1000 and stratum.stretch.weighing.particle_cost > 1e4
