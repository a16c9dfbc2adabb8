"""Python, NumPy and pandas compute what is constant, and their types keep their own rules."""

# ruff: noqa: E501 (one program a line)

import tracemalloc
from collections import Counter, OrderedDict, defaultdict
from enum import IntEnum

import cloudpickle
import numpy as np
import pandas as pd
import pytest

from drbayes import ProgramError, lower, program, sample, verify
from semantics import show
from tests.frontend.plain_python import Stopped, assert_agrees, model_of

DATA = """
import statistics
from collections import Counter, OrderedDict, defaultdict, deque
from scipy import stats
S = pd.Series([1, 2, 4])
SORTED = pd.Series([10.0, 20.0, 40.0], index=[2, 1, 0])
A, B = pd.Series([1.0, 2.0], index=["a", "b"]), pd.Series([10.0, 30.0], index=["b", "a"])
DF = pd.DataFrame({"a": [3.0, None, 1.0], "b": [5.0, 6.0, 7.0], "g": ["u", "v", "u"]})
CLEAN = DF.dropna()
X = np.array([-1.0, 4.0])
WINDOW = deque([1, 2, 3], maxlen=3)
class Settings:
    def __scale(self): return 3
    def scale(self): return self.__scale()
SETTINGS = Settings()
def same(x): return x
"""


def source(body):
    lines = body.split("\n")
    return DATA + "def model():\n" + "".join(f"    {line}\n" for line in lines)


@pytest.mark.parametrize(
    "expression",
    [
        "S.astype(float).std(), S.cumsum().std(), (S.iloc[1:] - S.iloc[:-1]).sum(), SORTED.astype(float)[0]",
        "A @ B, A.dot(B), A * B, np.dot(A, B), 1.0 in A, dict(A)",
        "(CLEAN.a * 2 - CLEAN.b).sum(), DF[['a', 'b']].dropna().to_numpy(), DF[DF.a > 1].b.sum(), (DF.g == 'u').sum()",
        "DF.groupby('g').b.mean(), DF.a.mean(), DF.loc[0, 'g'], DF.g.unique().tolist(), DF.query('b > 5').shape",
        "(np.ones((2, 2), dtype=bool) @ np.ones((2, 2), dtype=bool)).sum(), np.zeros((0, 3)).shape",
        "np.round(2.675, 2), round(2.675, 2), sum([0.1] * 10) == 1, sum(0.1 for _ in range(10)) == 1",
        "{'a': 1, 'b': 2}.keys() == {'b': 2, 'a': 1}.keys(), OrderedDict(a=1, b=2) == OrderedDict(b=2, a=1)",
        "Counter('abca').most_common(1), Counter('ab')['z'], Counter(a=0) == Counter(), {1, 2} | {3}, {1} <= {1, 2}",
        "Fraction(1, 3).denominator, 6 & 3, 1 << 4, 'a,b'.split(','), f'{0.25:.1f}', int('12'), math.remainder(5, 3)",
        "stats.norm.ppf(0.975), stats.norm(1, 2).cdf(0), statistics.stdev([1, 2, 4]), np.poly1d([1, 2])(3)",
        "Colour('r'), Colour['BLUE'], SETTINGS.scale()",
    ],
)
@pytest.mark.parametrize("where", ["while it is read", "while it runs"])
def test_constants(expression, where):
    if where == "while it runs":  # a helper's parameters are variables, whatever they are given
        names = "S, SORTED, A, B, DF, CLEAN"
        expression = f"(lambda {names}: ({expression}))({names})"
    assert not isinstance(assert_agrees(source(f"return {expression}"), [0])[0], Stopped)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_numpys_own_scalars_and_its_nans_pass_through_a_constant_expression():
    body = "return (X[1] > 0) + (X[1] > 0), ~(X[0] > 0), round(np.float64(2.675), 2), np.where(X > 0, np.sqrt(X), 0)"
    assert_agrees(source(body), [0])


@pytest.mark.parametrize(
    "body",
    [
        "s = SORTED * normal()\nreturn s[0], s.iloc[0], s.std(), np.std(s), s.cumsum(), s.iloc[1:], 2 in s, s.idxmax()",
        "k = uniform_int(0, 2)\nreturn SORTED[k], SORTED.iloc[k], DF.loc[k, 'g'], DF.iloc[k].b, A[choice('ab')]",
        "return (CLEAN.a * normal() - CLEAN.b).abs(), CLEAN[['a', 'b']] @ np.array([normal(), 1])",
        "df = DF.dropna()\ndf['y'] = normal() * df.a\nreturn df.y - df['b'], len(df), df",
        "return DF.g.map({'u': normal(), 'v': 1.0}), S.apply(lambda x: normal(x, 1)), DF[DF.g == choice('uv')].b.sum()",
        "w = WINDOW.copy()\nw.append(normal())\nw.appendleft(5)\nfirst = w.popleft()\nreturn w, first",
        "c = Counter()\nfor _ in range(3): c[choice('ab')] += 1\nreturn c['a'], c['z'], c.most_common(1)",
        "g = defaultdict(list)\nfor _ in range(3): g[flip()].append(normal())\nreturn dict(g)",
        "k = uniform_int(0, 7)\nreturn k & 3, 1 << k, f'n{k}', choice('ab') + 'c', stats.binom.pmf(k, 9, 0.3), Colour(choice('rb'))",
        "return stats.norm.logpdf(normal(), 1, 2), stats.norm.cdf([random(), 1]), stats.norm.sf(1, loc=random())",
        "d = {'a': 1, 'b': normal()}\nx = d.pop('b')\nd.update(z=x)\ndel d['a']\nreturn {**d, 'k': 2}",
        "xs = [normal(), normal(), 0]\npairs = zip(xs, xs[1:])\nrises = sum(b > a for a, b in pairs)\nmore = (normal() for _ in xs)\nreturn max(more), rises",
        "match uniform_int(0, 3):\n  case 0 | 1 if flip(): return 'a'\n  case 1: return 'b'\n  case _: return 'c'",
        "d = {}\nfor k in 'aba': d.setdefault(k, []).append(normal())\nreturn d, Vec(normal())._asdict()",
        "import bisect, operator\nreturn bisect.bisect([0.2, 0.5], random()), max([(random(), 1), (0.5, 2)], key=operator.itemgetter(0))",
        "s = S - normal(2, 1)\nreturn s.between(-1, 1), s.pow(2).sub(S), s.at[1], DF.empty, DF.at[0, 'b']",
        "def check(v):\n  require(v < 2)\n  return v == 1\nreturn any(map(check, [0, 1, 2])), next(filter(check, [0, 1, 2]))",
        "def f(v, g=None):\n  if g is None: return v\n  return g(v)\nreturn f(normal()), f(normal(), abs)",
        "def f(v, g=None):\n  g = g or abs\n  return g(v)\nreturn f(normal()), f(normal(), math.exp)",
        "a = 1\ndef g(): return a\ndef h(q=g): return q()\na = normal()\nreturn h(), (lambda q=lambda: a: q())()",
        "d = {'a': 1, 'b': 2}\nkeys = d.keys()\nfor key in keys: d[key] += normal()\nreturn d, list(keys)",
    ],
)
def test_beside_a_random_value(body):
    assert not any(isinstance(x, Stopped) for x in assert_agrees(source(body), range(4)))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("s = S * normal()\nreturn s.iloc[1:] - s.iloc[:-1]", "align these Series"),
        ("return DF.a * normal()", r"`DF.a\[1\]` is NaN"),
        ("return DF.a.to_numpy().mean()", r"`DF.a\[1\]` is NaN"),
        ("return DF * normal()", "`mul` of a DataFrame on random values"),
        ("return f'{normal()}'", "random floats as text"),
        ("return DF.sample(1)", "draws where Dr. Bayes cannot see it"),
        ("return DF.agg('sample')", "cannot draw"),
        ("return stats.bootstrap(([1, 2, 3],), np.mean)", "cannot call `bootstrap`"),
        ("return pd.Timestamp.now()", "cannot call `now`"),
        ("return np.datetime64('now')", "cannot read the clock"),
        ("return pd.read_csv('data.csv')", "cannot call `read_csv`"),
        ("return DF.to_csv('data.csv')", "cannot use `to_csv`"),
        ("return DF.dropna(inplace=True)", "takes no `inplace`"),
        ("return np.negative(X, X)", "changes no array"),
        ("np.copyto(X, 0)", "belongs to the code outside"),
        (
            "d = {'a': 0}\nvalues = d.values()\nd['a'] = normal()\nassert sum(values) == 0",
            "a view of it",
        ),
        (
            "d = {'a': 0}\nkeys = same(d.keys())\nd['b'] = normal()\nassert len(keys) == 1",
            "a view of it",
        ),
        (
            "d = {'a': 0}\npairs = [d.items()]\nd['a'] = 1\nassert dict(pairs[0]) == {'a': 0}",
            "a view of it",
        ),
        ("m = np.eye(2)\nd = np.diag(m)\nm[0, 0] = normal()\nassert d[0] == 1", "an alias of it"),
        ("a = np.sort(X)\nb = a\na[0] = normal()\nassert b[0] == -1", "an alias of it"),
    ],
    ids=lambda text: text[-40:],
)
@pytest.mark.parametrize("call", [sample, verify])
def test_a_refusal_names_its_cause_and_its_line(body, cause, call):
    with pytest.raises(ProgramError, match=cause) as caught:
        call(model_of(source(body)))
    assert caught.value.site.text.strip() in body


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return (A * normal()) @ B", "align these Series"),
        ("return np.linalg.pinv([[normal()]])", "`pinv` on a random value"),
    ],
)
def test_a_proof_refuses_what_only_the_library_can_compute(body, cause):
    with pytest.raises(ProgramError, match=cause) as caught:
        verify(model_of(source(body)))
    assert caught.value.site.text.strip() == body


def test_the_variance_of_one_item_is_missing_and_no_bug():
    assert verify(model_of(source("assert pd.isna(same(S)[S > 2].var())"))).status == "proved"


def test_an_inner_function_as_a_default_is_no_false_proof():
    body = "a = 1\ndef g(): return a\ndef h(q=g): return q()\na = normal()\nassert h() == 1"
    assert verify(model_of(body)).status == "refuted"


@pytest.mark.parametrize(
    "expression",
    [
        "np.eye(20_000)",
        "np.outer(np.ones(20_000), np.ones(20_000))",
        "np.ones(20_000)[:, None] - np.ones(20_000)",
        "np.diag(np.ones(20_000))",
        "np.cov(np.ones((20_000, 2)))",
        "np.logspace(0, 1, num=10**9)",
        "np.tile([1, 2], 10**9)",
        "np.r_[0 : 10**9]",
        "np.bincount([10**9])",
        "pd.Series(0, index=range(10**9))",
        "'a' * 10**9",
        "1 << 10**10",
    ],
)
def test_the_size_is_checked_before_the_result_is_made(expression):
    model = model_of(f"return {expression}")
    tracemalloc.start()
    try:
        with pytest.raises(ProgramError, match="past the limit"):
            model()
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()


def test_integer_arrays_do_not_wrap_round():
    body = "return np.prod(np.arange(1, 26)), (np.array([2**62]) * 4)[0], (small - 1)[0]"
    found = model_of(body, small=np.zeros(1, np.uint8))()
    assert found == (15511210043330985984000000, 2**64, -1)


def test_without_folding_each_operation_on_constants_is_left():
    text = show(lower(model_of("return np.sum(np.array([0.1, 0.2]) * 3)"), fold=False))
    assert "mul" in text and "reduce[add]" in text


def test_a_result_keeps_its_type():
    body = "return s * normal(), Counter('aab'), OrderedDict(a=normal())"
    series, counter, ordered = model_of(
        body, s=pd.Series([1.0], index=["x"]), Counter=Counter, OrderedDict=OrderedDict
    )()
    assert list(series.index) == ["x"] and type(ordered) is OrderedDict
    assert type(counter) is Counter and counter == {"a": 2, "b": 1}


def test_reading_data_does_not_change_them():
    table = defaultdict(int)
    with pytest.raises(ProgramError, match="defaultdict"):
        model_of("return table['a']", table=table)()
    assert not table


def test_a_subclass_with_rules_of_its_own_is_refused():
    class Doubling(list):
        def __getitem__(self, position):
            return 2 * super().__getitem__(position)

    with pytest.raises(ProgramError, match="has its own `__getitem__`"):
        model_of("return xs[0]", xs=Doubling([1]))()


def test_a_random_member_of_an_int_enum_is_a_plain_integer():
    level = IntEnum("Level", "LOW HIGH")
    assert model_of("return Level.HIGH.name", Level=level)() == "HIGH"
    with pytest.raises(ProgramError, match="IntEnum"):
        model_of("return choice([Level.LOW, Level.HIGH]).name", Level=level)()


def test_a_program_with_a_data_frame_can_go_to_a_worker():
    lowered = lower(model_of(source("return DF[DF.g == choice('u')].b.sum() + S[flip(1) * 1]")))
    assert program(cloudpickle.loads(cloudpickle.dumps(lowered)))() == 14
