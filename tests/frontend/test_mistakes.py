"""The habits of NumPy, PyMC and plain Python: each works, or is told what to write instead."""

import collections
import dataclasses
import functools
import inspect
import random as stdlib_random
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import drbayes
from drbayes import ProgramError, Rejected, draws, lower, normal, program, require
from tests.frontend.plain_python import assert_agrees, model_of


@dataclasses.dataclass
class Settings:
    centre: float = 3.0

    @property
    def double(self):
        return 2 * self.centre

    @program
    def model(self, shift):
        return normal(self.double, 0) + shift


@functools.cache
def cached():
    return normal(0, 1)


NAMES = {
    "stdlib": stdlib_random,
    "gauss": stdlib_random.gauss,
    "rng": np.random.default_rng(0),
    "stats": stats,
    "frozen": stats.norm(0, 1),
    "data": np.array([1.0, 2.0]),
    "frame": pd.DataFrame({"x": [1.0, 2.0], "y": [1.0, None]}),
    "full": pd.DataFrame({"x": [1.0, 2.0, 3.0], "y": [4, 5, 6]}),
    "db": drbayes,
    "collections": collections,
    "stream": iter([1]),
    "table": collections.defaultdict(int),
    "settings": Settings(),
    "cached": cached,
}

# The last line of each is the one at fault.
MISTAKES = {
    "stdlib.random()": "write random(), imported from drbayes",
    "stdlib.randint(1, 6)": "write uniform_int(low, high)",
    "gauss(0, 1)": "write normal(mean, sd)",
    "np.random.normal(0, 1)": "write normal(mean, sd)",
    "np.random.rand()": "write random()",
    "np.random.default_rng().normal()": "imported from drbayes",
    "rng.choice([1, 2])": "write choice(items, weights)",
    "stats.norm.rvs()": "write normal(mean, sd)",
    "frozen.rvs()": "imported from drbayes",
    "random.gauss(0, 1)": "not the module: write normal(mean, sd)",
    "normal('x', 0, 1)": "a draw takes no name",
    "normal(mu=0, sigma=1)": "write normal(mean, sd",
    "normal(0, 1, observed=data)": "write observe(",
    "normal(0, 1).sample()": "leave out `.sample()`",
    "Normal(0, 1)": "write normal(mean, sd)",
    "bernoulli(0.5)": "write flip(p)",
    "exponential(rate=2)": "exponential(1 / rate)",
    "choice([1, 2], p=[0.5, 0.5])": "write choice(items, weights",
    "choice(3)": "choice(range(n))",
    "observe(1)": "write observe(value, reading)",
    "exp(1)": "from math import exp",
    "math.sqrtt(2)": "did you mean `sqrt`?",
    "height = 1\nreturn heigth": "did you mean `height`?",
    "if flip: return 1": "add (...)",
    "random() > 0.5": "write require(...)",
    "require(data > 0)": "write all(...)",
    "require([x > 0 for x in data])": "write all(...)",
    "require(flip(), 'heads')": "join several with `and`",
    "assert (flip(), 'heads')": "write `assert condition, message`",
    "x = random()\nrequire(x > 0 & x < 1)": "write `and`",
    "return random() ^ 2": "** for a power",
    "x = 2\nreturn x(random())": "to multiply, *",
    "return [1, 2] * random()": "np.array scales it",
    "return [1, 2] - random()": "use np.array or a comprehension",
    "return Vec(1, 2) + Vec(1, 2)": "work field by field",
    "for i in 5: pass": "write range(n)",
    "return [1, 2][random()]": "write int(...)",
    "xs = []\nxs = xs.append(1)": "put it on its own line",
    "v = Vec(1, 2)\nv.x = 3": "_replace(x=...)",
    "def f(): pass\nreturn f() + 1": "lack a `return`?",
    "print(random())": "return what you want to see",
    "global count": "pass the value in",
    "with open('data.csv'): pass": "open files outside",
    "y = 0 < random() < (x := random())": "assign on a line of its own",
    "yield 1": "append to a list",
    "pairs = zip(data, data)": "write list(zip(...))",
    "draws = (random() for _ in data)": "[brackets]",
    "cached()": "remove the cache",
    "list(stream)": "pass list(...) of it",
    "table['a']": "write .get(key",
    "sum(frame)": "raises TypeError",
    "rows = frame.itertuples()": "write list(frame.itertuples(...))",
    "for i in zip(itertools.count(), data): pass": "`while` loop",
    "HalfNormal(1)": "abs(normal(0, sd))",
    "rng.dirichlet([1, 1])": "write dirichlet(alpha)",
    "db.bernoulli(0.5)": "write flip(p)",
    "db.observe(True)": "write observe(value, reading)",
    "np.linalg.cholesky([[-1]])": "not positive definite",
    "np.outer(data, data, np.eye(2))": "assign its result",
    "np.eye(5000)": "past the limit",
    "frame['y']": "`frame['y'][1]` is NaN",
    "model()": "give it a base case",
    "normal(0, -1)": "sd must not be negative",
    "flip(50)": "between 0 and 1",
    "return math.inf - math.inf": "not a number",
}


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@pytest.mark.parametrize("source", MISTAKES)
def test_a_mistake_is_told_what_to_write(source):
    with pytest.raises(ProgramError) as caught:
        model_of(source, **NAMES)()
    assert MISTAKES[source] in caught.value.message
    assert caught.value.site.text.strip() == source.split("\n")[-1]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("return np.exp(0) * np.pi", np.pi),
        ("'''A docstring.'''\nx: float = 1\ny: int\nreturn x", 1),
        ("return {'a': 1, 'b': 2}[choice('b')]", 2),
        ("return frame.x.mean() + frame['x'].iloc[-1]", 3.5),
        ("return len(full) + full.to_numpy()[2, 1]", 9),
        ("return sum(row.x * row.y for row in full.itertuples())", 32),
        ("return [x + y for x, y in full.itertuples(index=False)]", [5, 7, 9]),
        ("return np.linalg.cholesky([[4, 2], [2, 10]]).tolist()", [[2, 0], [1, 3]]),
        ("def unit(k): return np.eye(k, dtype=int)\nreturn (unit(2) @ data).tolist()", [1, 2]),
        ("m = np.eye(2)\nm[0, 1] = 5\nreturn m.sum() + np.percentile(data, q=50)", 8.5),
        ("return settings.centre + settings.double + settings.model(1)", 16),
        ("verbose = False\nif verbose: print(1)\nreturn 2", 2),
    ],
)
def test_a_reasonable_habit_works(source, expected):
    assert model_of(source, **NAMES)() == expected


@pytest.mark.parametrize(
    "source",
    [
        "return np.isclose(random(), 0.5, atol=0.25), np.isclose(1, 2 * random(), rtol=0.5)",
        "x = np.array([random(), random()])\nreturn np.isclose(x, [0, 1], 0, 0.5)",
        "return np.allclose([random(), random()], 0.5, atol=0.4), np.isclose(math.inf, random())",
        "return np.count_nonzero(np.array([random(), random()]) > 0.5), np.count_nonzero([0, 2])",
        "return sorted([1, 2, 3, 4], key=lambda _: random())",
    ],
)
def test_a_habit_means_what_it_does_in_python(source):
    assert len({str(outcome) for outcome in assert_agrees(source, range(12))}) > 1


def test_the_error_shows_file_line_and_caret():
    @program
    def model():
        größe = 1 + normal(0, -1)
        return größe

    with pytest.raises(ProgramError) as caught:
        model()
    assert str(caught.value).split("\n")[1:] == [
        f'  File "{__file__}", line {model.__wrapped__.__code__.co_firstlineno + 2}',
        "    größe = 1 + normal(0, -1)",
        "                ^^^^^^^^^^^^^",
    ]


def test_a_refusal_is_not_buried_in_the_librarys_frames():
    with pytest.raises(ProgramError) as caught:
        lower(model_of("for i in range(3):\n    if flip(): return [1 + abs(print(i))]"))
    assert len(caught.traceback) <= 3


def test_a_failed_require_is_rejected_with_its_line():
    @program
    def model():
        require(normal(0, 1) > 100)

    with pytest.raises(Rejected, match=r"require\(normal\(0, 1\) > 100\)"):
        model()


def test_mistakes_in_passing_a_model():
    with pytest.raises(ProgramError, match=r"not sample\(model\(data\)\)"):
        lower(1.5)
    with pytest.raises(ProgramError, match="write a function with `def`"):
        lower(normal)
    with pytest.raises(ProgramError, match=r"model\(self, shift\): missing .* 'shift'"):
        lower(Settings().model)


def test_a_decorator_is_part_of_the_meaning():
    def doubled(function):
        @functools.wraps(function)
        def wrapper(*args):
            return 2 * function(*args)

        return wrapper

    @doubled
    @program
    def three(x):
        return 3 * x

    assert program(three)(1) == 6
    assert program(functools.partial(three, 2))() == 12


@pytest.mark.parametrize(
    "name", sorted(set(draws.__all__) - {"require", "fail", "observe", "factor"})
)
def test_advice_on_a_draw_has_its_real_parameters(name):
    parameters = [p for p in inspect.signature(getattr(draws, name)).parameters if p != "size"]
    usage = f"{name}({', '.join(parameters)})"
    with pytest.raises(ProgramError, match=re.escape(f"write {usage}")):
        model_of(f"{name.upper()}()")()
