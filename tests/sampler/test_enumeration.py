"""Enumeration against closed forms, and against brute force on generated programs."""

import math
import random
from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

from benchmarks.problems import PROBLEMS
from benchmarks.problems.known import misses
from drbayes import ProgramError, Unsatisfiable, program
from drbayes.budget import SECOND, Budget
from drbayes.programs import lower
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.methods.enumeration import enumeration
from drbayes.sampler.methods.protocol import CannotServe, Task


def run(model, *args, n=4000, budget=None, work=5 * SECOND):
    if isinstance(model, str):
        body = "".join(f"    {line}\n" for line in model.split("; "))
        model = program(f"import math\ndef model():\n{body}")
    staged = Staged(lower(model, args, {}), math.inf)
    return enumeration(Task(staged, n, np.random.default_rng(0), budget or Budget()), work).samples


def assert_right(samples, log_evidence, mean):
    assert samples.log_evidence == pytest.approx(log_evidence, abs=2e-9, rel=1e-11)
    assert samples.log_evidence_error <= 1e-9 and samples.ess == pytest.approx(len(samples))
    assert abs(samples.mean() - mean) <= 4.5 * samples.mean_error() + 1e-9


@pytest.mark.parametrize(
    "name",
    [
        "two_coins",
        "two_dice",
        "gamblers_ruin",
        "noisy_count",
        "far_tail",
        "fault_tree",
        "cut_sets",
        "many_heads",
        "tanks",
        "either_extreme",
        "hidden_markov",
        "unknown_number_of_flips",
        "three_urns",
        "long_wait",
        "two_of_six",
        "rare_fault",
        "short_or_long",
    ],
)
def test_known_answers(name):
    problem = PROBLEMS[name]
    for miss, error in misses(run(problem.model, *problem.args), problem):
        assert abs(miss) <= 4.5 * error


KNOWN = {
    "a loop is solved as a cycle, and its clock is drawn afterwards": (
        "x, t = 1, 0.0; while 0 < x < 12:;  x += 1 if flip(0.5) else -1;  t += exponential(2); "
        "require(x == 12); return t",
        -math.log(12),
        2 * (12**2 - 1) / 3,
    ),
    "an evidence below the least double, in a loop": (
        "k = 0; while flip(1e-9):;  k += 1; require(k >= 60); return k",
        60 * math.log(1e-9),
        60,
    ),
    "a tail beyond the first cut": (
        "k = poisson(1); require(k % 2 == 0 and k * k > 10_000); return k",
        np.logaddexp.reduce(stats.poisson.logpmf([102, 104, 106, 108], 1)),
        102,
    ),
    "a sum that is nested to the right": (
        "x = 0; for _ in range(60):;  x = x + 1 if flip(0.5) else x; require(x == 50); return x",
        stats.binom.logpmf(50, 60, 0.5),
        50,
    ),
    "two sums of the same draws": (
        "xs = [flip(0.5) for _ in range(40)]; require(sum(xs) == 5); "
        "require(sum(x * (i % 2) for i, x in enumerate(xs)) == 5); return xs[1]",
        math.log(math.comb(20, 5) / 2**40),
        1 / 4,
    ),
    "a factor": (
        "k = uniform_int(0, 1); factor(2.0 * k); return k",
        math.log(0.5 + math.e**2 / 2),
        1 / (1 + math.e**-2),
    ),
    "a factor in a loop": (
        "k = 0; while flip(0.5):;  k += 1;  factor(-1.0); return k",
        math.log(0.5 / (1 - 0.5 / math.e)),
        1 / (2 * math.e - 1),
    ),
    "a continuous draw that is only compared": (
        "k = uniform_int(1, 2); x = exponential(k); require(min(x, 3) == 3); return x",
        math.log((math.exp(-3) + math.exp(-1.5)) / 2),
        (4 * math.exp(-3) + 5 * math.exp(-1.5)) / (math.exp(-3) + math.exp(-1.5)),
    ),
    "a wide draw that is only compared": (
        "k = uniform_int(1, 10**12); require(k > 10 and k <= 20); return k",
        math.log(1e-11),
        15.5,
    ),
    "runs that never end": (
        "stuck = flip(0.25); while stuck:;  stuck = flip(1); return 1",
        math.log(0.75),
        1,
    ),
    "a slice at a random place": (
        "k = uniform_int(0, 3); xs = [1, 2, 3][:k]; require(sum(xs) > 1); return len(xs)",
        math.log(0.5),
        2.5,
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_closed_forms(name):
    source, log_evidence, mean = KNOWN[name]
    assert_right(run(source), log_evidence, mean)


@pytest.mark.parametrize(
    "source",
    [
        "x = flip(1e-30); assert not x; require(not x); return 0",
        "k = 0; while flip(0.5):;  k += 1; assert k != 20; return 0",
        "x = normal(0, 1); require(flip(0.5)); assert x < 2; return 0",
    ],
)
def test_a_bug_is_raised_with_its_line(source):
    with pytest.raises(ProgramError, match="assert"):
        run(source)


def test_a_bug_behind_a_constraint_is_none():
    assert_right(run("k = uniform_int(0, 1); require(k > 0); return 1 / k"), math.log(0.5), 1)


@pytest.mark.parametrize(("body", "endless"), [("pass", 0.25), ("require(flip(0.9999))", 0)])
def test_the_mass_of_the_runs_that_never_end_is_given(body, endless):
    loop = f"    while stuck:\n        stuck = flip(1)\n        {body}\n"
    model = program(f"def model():\n    stuck = flip(0.25)\n{loop}    return 1")
    staged = Staged(lower(model, (), {}), math.inf)
    answer = enumeration(Task(staged, 10, np.random.default_rng(0), Budget()))
    assert math.exp(answer.log_cut_off) == pytest.approx(endless)


def test_no_run_is_unsatisfiable():
    with pytest.raises(Unsatisfiable, match="require"):
        run("require(uniform_int(1, 6) + uniform_int(1, 6) == 13); return 0")


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("require(sum(normal(0, 1) for _ in range(50)) > 3); return 0", "continuous"),
        ("require(normal(0, 1) == 0.3); return 0", "probability zero"),
        ("k = poisson(3); factor(k * k - 9000.0); return k", "factor"),
        (
            "x = 1; for _ in range(70):;  x = 3 * x + flip(1); require(x % 2 == 0); return 0",
            "large",
        ),
        ("require(sum(flip(0.5) * 1.37**i for i in range(60)) > 9); return 0", "too many"),
        ("k = 0; while not flip(1e-13):;  k += 1; return k", "too long"),
    ],
)
def test_a_refusal_is_cheap_and_says_why(source, reason):
    with pytest.raises(CannotServe, match=reason):
        run(source, budget=(budget := Budget()), work=SECOND)
    assert budget.spent < SECOND / 5


class Fork(Exception):
    """The script of outcomes has run out. The argument lists those of the next draw."""


def brute_force(source):
    """The weight of each result, by running the Python once for each sequence of outcomes."""
    weights, scripts = defaultdict(float), [()]
    state = {}

    def draw(options):
        if (outcome := next(state["script"], None)) is None:
            raise Fork([option for option in options if option[1] > 0])
        state["weight"] *= outcome[1]
        return outcome[0]

    def require(condition):
        if not condition:
            raise Fork([])

    names = {
        "flip": lambda p: draw([(True, p), (False, 1 - p)]),
        "uniform_int": lambda a, b: draw([(k, 1 / (b - a + 1)) for k in range(a, b + 1)]),
        "choice": lambda xs, ws: draw([(x, w / sum(ws)) for x, w in zip(xs, ws, strict=True)]),
        "random": lambda: draw([(0.125, 0.25), (0.5, 0.5), (0.875, 0.25)]),
        "factor": lambda log: state.update(weight=state["weight"] * math.exp(log)),
        "require": require,
    }
    exec(source, names)
    while scripts:
        script = scripts.pop()
        state.update(script=iter(script), weight=1.0)
        try:
            result = names["model"]()
            weights[result] += state["weight"]
        except Fork as fork:
            scripts += [(*script, option) for option in fork.args[0]]
    return weights


def generate(seed):
    """A program with finitely many runs. `random()` is only compared with 0.25 and 0.75."""
    rng = random.Random(seed)
    draws = (
        *(
            "flip(0.3)",
            "flip(1 / (2 + abs({})))",
            "uniform_int(-1, 1)",
            "choice([0, 1, 4], [3, 0, 1])",
        ),
        *("(random() < (0.25 if {} > 0 else 0.75))", "(abs(random() - 0.5) < 0.25)"),
        *(
            "uniform_int(0, min(abs({}), 2))",
            "(uniform_int(0, 4) > {})",
            "walk(uniform_int(0, 2), {})",
        ),
    )
    operations = (
        "({} + {})",
        "({} - {})",
        "({} * {})",
        "max({}, {})",
        "({} % 3)",
        "({} if {} < {} else {})",
    )

    def filled(templates, depth=1):
        template = rng.choice(templates)
        return template.format(*(number(depth - 1) for _ in range(template.count("{}"))))

    def number(depth):
        return filled(operations, depth) if depth > 0 else rng.choice("aabbcc012")

    def test():
        return filled(
            ("{} < {}", "{} != {}", "{} <= {} or {} == {}", "{} <= {} and {} != 2"),
            rng.randint(1, 2),
        )

    def statement(depth):
        name, kind = rng.choice("abc"), rng.random()
        if depth and kind < 0.4:
            body, other = ([f"    {line}" for line in statement(depth - 1)] for _ in range(2))
            if kind < 0.25:
                return [f"if {test()}:", *body, "else:", *other]
            return [f"for _ in range(min(abs({number(0)}), 2)):", *body]
        if kind < 0.8:
            return [f"{name} = {number(rng.randint(0, 1))} + {filled(draws)}"]
        return [
            filled((f"require({test()})", "factor(-0.5 * abs({}))", f"assert {test()} or a < 2"))
        ]

    lines = ["a, b, c = uniform_int(0, 2), int(flip(0.6)), 1"]
    lines += [line for _ in range(rng.randint(2, 4)) for line in statement(2)]
    lines += [f"require({test()})", f"return {number(1)}"]
    walk = "def walk(n, x):\n    return x if n == 0 or flip(0.2) else n + walk(n - 1, -x)\n"
    return walk + "def model():\n" + "".join(f"    {line}\n" for line in lines)


@pytest.mark.parametrize("seed", range(60))
def test_generated_programs_agree_with_brute_force(seed):
    source = generate(seed)
    try:
        weights = brute_force(source)
    except AssertionError:
        weights = None
    if not weights:
        # With a continuous draw, a probability of zero proves nothing.
        error = ProgramError if weights is None else Unsatisfiable
        with pytest.raises((error, CannotServe) if "random" in source else error):
            run(program(source))
        return
    samples, total = run(program(source)), sum(weights.values())
    assert samples.log_evidence == pytest.approx(math.log(total), abs=1e-9)
    assert set(samples.values.tolist()) <= set(weights)
    for value, weight in weights.items():
        count = int(np.sum(samples.values == value))
        assert stats.binomtest(count, len(samples), min(weight / total, 1)).pvalue > 1e-6
