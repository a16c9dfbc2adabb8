"""The shape and the size of what programs lower to, and the limits on both."""

import cProfile
import pickle
import pstats

import pytest

from arrows.bottom_star import BOTTOM_STAR, run
from arrows.primitives.arithmetic import ADD, SQUARE
from arrows.staging import STAGING, Check, Draw, Fork, Returned, stage
from drbayes import ProgramError, lower, program
from semantics.interpret import interpret
from semantics.printer import show
from semantics.terms import Call, Const, Env, If, Let, Pair, Prim, Program, Random
from semantics.well_defined import check_well_defined
from tests.frontend.plain_python import model_of


def staged(source, *args):
    return stage(interpret(lower(model_of(source), args), STAGING))


def test_the_printer():
    geometric = If(Random(), Const(False), Prim(ADD, Pair(Const(1), Call("g", Env(0)))))
    text = show(Program(Let(Call("g", Const(())), Env(0)), {"g": geometric}))
    assert text == "g := if random then false else add ⟨1, g (env 0)⟩;\nlet g ⟨⟩\nenv 0"


@pytest.mark.parametrize(
    ("ill_defined", "problem"),
    [
        (Program(Let(Env(0), Const(1))), "env 0 is unbound"),
        (Program(Const(1), {"f": If(Const(True), Env(0), Env(1))}), "env 1 is unbound"),
        (Program(Call("f", Const(1))), "not defined"),
        (Program(Pair(1, 2)), "not a term"),
        (Program(Const(1), {"f": If(Call("f", Env(0)), Env(0), Env(0))}), "`f` calls itself with"),
        (Program(Const(1), {"f": Call("g", Env(0)), "g": Call("f", Env(0))}), "itself through"),
    ],
)
def test_ill_defined_programs(ill_defined, problem):
    with pytest.raises(ProgramError, match=problem):
        program(ill_defined)


def test_a_well_defined_program_need_not_end():
    endless = Program(Call("g", Const(0)), {"g": If(Const(True), Call("g", Env(0)), Const(0))})
    check_well_defined(endless)
    assert callable(interpret(endless, BOTTOM_STAR))


def test_constants_fold_as_python_folds_them():
    model = model_of("return 1 / 3 + math.sqrt(2)")
    assert lower(model).main == Const(1 / 3 + 2**0.5)
    assert "sqrt" in show(lower(model, fold=False))


def test_a_square_is_one_operation():
    assert staged("return random() ** 2").outcome.value.op is SQUARE


@pytest.mark.parametrize(
    "step",
    [
        "if flip(): n += 1",
        "if flip(): continue\n  n += 1",
        "n += flip() and flip()",
        "n += sum(1 for _ in 'ab' if flip()) + any(flip() for _ in 'ab')",
        "n += choice([1, 2, 3], [n + 1, 1, 1])",
    ],
)
def test_independent_branches_in_a_loop_make_one_path(step):
    path = staged(f"n = 0\nfor _ in range(50):\n  {step}\nreturn n")
    assert isinstance(path.outcome, Returned)
    assert sum(isinstance(event, Draw) for event in path.events) >= 50


def test_a_random_while_forks_and_its_counter_stays_constant():
    path = staged("n = 0\nwhile flip():\n  n += 1\nreturn n")
    assert isinstance(path.outcome, Fork)
    assert path.branch(True).branch(True).branch(False).outcome == Returned(2)


def test_a_weighted_choice_is_one_draw():
    [draw] = staged("def model(w): return choice('abc', w)", [1, 2, 3]).events
    assert (draw.op.name, draw.args) == ("categorical", (1, 2, 3))


def test_a_conjunction_is_checked_part_by_part():
    events = staged("x = random()\nrequire(0 < x < 1 and all(x != k for k in (2, 3)))").events
    assert [e.condition.op.name for e in events if isinstance(e, Check)] == ["lt", "lt", "ne", "ne"]


def test_the_code_after_an_if_is_not_copied():
    def size(count):
        step = "if flip():\n  if flip(): return n\n  n += 1\n"
        return len(show(lower(model_of("n = 0\n" + step * count + "return n"))).split())

    assert size(20) < 2.2 * size(10)


def test_a_lowered_program_pickles():
    lowered = lower(model_of("xs = [0] * 200\nxs.append(choice([1, 2], [1, 3]))\nreturn xs"))
    assert run(interpret(pickle.loads(pickle.dumps(lowered)), BOTTOM_STAR), [0.9]).fields[-1] == 2


LOOPS = [
    "for r in data: require(r - 1 <= normal(0, 1) <= r + 1)",
    "return [normal(r, 1) for r in data if r]",
    "return all(normal(r, 1) > 0 for r in data)",
    "xs = [0]\n for r in data: xs.append(xs[-1] + normal(r, 1))\n return xs",
    "xs = []\n for r in data:\n  if flip(): xs.append(r)\n  else: xs += [0]\n return xs",
]


@pytest.mark.parametrize("body", LOOPS)
def test_staging_takes_a_number_of_calls_linear_in_the_data(body):
    model = model_of(f"def model(data):\n {body}")
    lower(model, ([],))

    def calls(size):
        with cProfile.Profile() as profile:
            stage(interpret(lower(model, (list(range(size)),)), STAGING))
        return pstats.Stats(profile).total_calls

    assert calls(500) <= 12 * calls(50)


def test_long_loops_and_deep_recursion():
    loop = "xs = []\nwhile len(xs) < 10_000: xs.append(random())\nreturn len(xs)"
    deep = "def model(n=5000): return 0 if n == 0 else 1 + model(n - 1)"
    assert model_of(loop)() == 10_000
    assert model_of(deep)() == 5000
    assert staged(deep).outcome == Returned(5000)
    assert run(interpret(lower(model_of(deep)), BOTTOM_STAR), []) == 5000


def test_a_long_function():
    assert model_of("x = y = normal(1, 0)\n" + "y = y + x\n" * 1500 + "return y")() == 1501


@pytest.mark.parametrize(
    "source",
    [
        "x = [" + "0," * 21_000 + "]",
        "return random()" + " + 1" * 450,
        "return [0] * 10**9",
        "return list(range(10**9))",
        "return np.zeros((10**4, 10**4))",
        "return 10**10**10",
        "return math.factorial(10**9)",
        "def model(f=abs): return model(lambda x: f(x)) if flip() else f(1)",
    ],
    ids=lambda source: source[:30],
)
def test_past_a_limit(source):
    with pytest.raises(ProgramError, match="limit") as caught:
        model_of(source)()
    assert caught.value.site is not None


def test_an_endless_run_is_stopped(monkeypatch):
    monkeypatch.setattr("arrows.staging.evaluator.MOST_TESTS", 1000)
    with pytest.raises(ProgramError, match=r"(?s)has not ended after the limit.*while True"):
        model_of("while True: pass")()


def test_data_that_hold_themselves():
    data = []
    data.append(data)
    with pytest.raises(ProgramError, match="limit of 100 levels"):
        model_of("def model(data): return data")(data)
