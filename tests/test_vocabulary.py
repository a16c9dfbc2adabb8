"""Primitives have true names, and `check_abstract` reaches all that the front end can produce."""

import ast
import importlib
import inspect
import itertools
import math
import pkgutil
import re

import numpy as np
import pytest

import arrows.primitives
import drbayes.distributions
from arrows import RECTANGLES, AbstractPreimageStar, Bottom, Numeric
from arrows.laws import LawViolated, check_abstract, vocabulary
from arrows.laws.strategies import near
from arrows.primitives import ADD, Constant, summation
from arrows.primitives.structures import Builtin
from drbayes import draws, flip, lower, normal, preimage, program, random, require
from drbayes.reference.phrases import STATEMENTS
from drbayes.reference.vocabulary import Reader
from semantics import Const, Prim, show
from semantics.python import library
from semantics.terms import subterms
from sets import EMPTY
from tests.test_imports import ROOT

NO_RESULT = {"refuse", "factor"}
"""They fail on every input, so no set can lose a point at them."""
EXPRESSIONS = [
    *(
        f"x {op} y"
        for op in ("<", ">", "<=", ">=", "==", "!=", "+", "-", "*", "/", "//", "%", "**")
    ),
    *("max(x, y)", "min(x, y)", "max(x, y, 1)", "max([x, y])", "np.max([x, y])"),
    *("np.argmax([x, y])", "np.maximum(x, y)", "np.sum([x, y])", "np.cumsum([x, y])"),
    *("sum((x, y))", "sum((x,), y)", "sum(*((x,), y))", "math.log(x)", "math.log(x, y)"),
    *("round(x)", "round(x, 1)", "np.floor(x)", "math.floor(x)", "math.isclose(x, y)"),
    *("np.isclose(x, y)", "math.isclose(x, y, rel_tol=1)", "math.isclose(x, y, abs_tol=1)"),
    *("math.isinf(x)", "math.isnan(x)", "math.degrees(x)", "math.radians(x)", "[x, y]"),
    *("(x, y, 1)", "(x, (y, 1), 2)", "normal(x, y)", "cauchy(x, y)", "gamma(x)", "math.gamma(x)"),
    *("np.array([x, y]).size", "np.array([x, y]).ndim", "np.zeros_like(x)", "np.ones_like(x)"),
]


def lowered(expression):
    namespace = {"np": np, "math": math, **{name: getattr(draws, name) for name in draws.__all__}}
    source = f"def model():\n    x, y = random(), random()\n    return {expression}"
    return lower(program(source, namespace))


def test_different_operations_print_differently():
    shown = {expression: show(lowered(expression)) for expression in EXPRESSIONS}
    assert [(a, b) for a, b in itertools.combinations(shown, 2) if shown[a] == shown[b]] == []
    assert shown["x > y"].endswith("gt ⟨env 1, env 0⟩")
    assert show(Prim(Constant(1), Const(0))) != show(Prim(Constant(2), Const(0)))


def numerics():
    for package in arrows.primitives, drbayes.distributions:
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            module = importlib.import_module(found.name)
            yield from (x for x in vars(module).values() if isinstance(x, Numeric))


def test_primitives_of_one_name_agree_wherever_both_have_a_result():
    by_name = {op.name: op for op in numerics()}
    assert len(by_name) == len(set(numerics()))
    for name, uses in vocabulary().items():
        for (f, x), g in itertools.product(uses, [*(f for f, _ in uses), by_name.get(name)]):
            if g not in (None, f) and not isinstance(g(x), Bottom):
                assert g(x) in near(f(x)) or repr(g(x)) == repr(f(x)), name


def test_no_two_functions_of_the_front_end_share_a_name():
    owners = {}
    for function in {how.function for how in rules()} | set(functions_in_the_source()):
        owners.setdefault(Builtin(function, 1, ADD).name, []).append(function)
    assert [name for name, shared in owners.items() if len(shared) > 1] == ["add/1"]


def rules():
    return [*library.RULES.values(), *library.METHODS.values()]


def functions_in_the_source():
    """Whatever the front end and the draws pass to the functions that make a primitive."""
    makers = {"builtin": 0, "Builtin": 0, "rule": 0, "reader": 0, "formula": 0, "each": 1}
    folders = "semantics/python/*.py", "drbayes/distributions/*.py", "drbayes/[cd]*.py"
    for file in (file for folder in folders for file in ROOT.glob(folder)):
        module = importlib.import_module(".".join(file.relative_to(ROOT).with_suffix("").parts))
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Call):
                at = makers.get(ast.unparse(node.func).rpartition(".")[2])
                text = "" if at is None else ast.unparse(node.args[at])
                if re.fullmatch(r"[\w.]+", text) and hasattr(module, text.partition(".")[0]):
                    function = pkgutil.resolve_name(f"{module.__name__}:{text}")
                    yield from [function] * inspect.isfunction(function)


def test_no_primitive_is_left_out_of_the_vocabulary():
    builtins = [f for uses in vocabulary().values() for f, _ in uses if isinstance(f, Builtin)]
    reached = {(f.function, repr(f.fixed)) for f in builtins}
    assert [how for how in rules() if (how.function, repr(how.fixed)) not in reached] == []
    functions = {x for f in builtins for x in (f.function, *f.fixed) if inspect.isfunction(x)}
    left_out = set(functions_in_the_source()) - functions
    if not summation.IS_COMPENSATED:  # `sum` is, from Python 3.12
        left_out -= {summation.add, summation.total}
    assert {f.__name__ for f in left_out} <= NO_RESULT
    public = [x for x in vars(arrows.primitives).values() if isinstance(x, Numeric)]
    assert [op.name for op in public if op.name not in vocabulary()] == []
    quantiles = {op.name for op in numerics() if hasattr(op, "distribution")}
    assert quantiles - set(vocabulary()) == set()


def test_every_statement_of_the_vocabulary_runs():
    reader = Reader()
    results = {body: reader.statement(body) for body in STATEMENTS}
    assert {body: y.message for body, y in results.items() if isinstance(y, Bottom)} == {}


class Losing(type(RECTANGLES)):
    def __init__(self, lost=None):
        self.lost, self.seen = lost, set()

    def preimage(self, f, a, b):
        self.seen.add(f.name)
        return EMPTY if f.name == self.lost else f.preimage(a, b)


def ordinary():
    xs = [math.exp(normal(0, 1)), math.sqrt(2 if flip(0.3) else 3)]
    for i, u in enumerate(sorted([random(), random()])):
        xs[i] += u
    require(math.log(sum(xs)) > 1)
    first, _ = xs
    return first


def test_the_report_has_every_primitive_of_an_ordinary_model():
    census = Losing()
    preimage(ordinary, splits=8, timeout=None, arrow=AbstractPreimageStar(census))
    written = {t.primitive.name for t in subterms(lower(ordinary)) if isinstance(t, Prim)}
    report = check_abstract(AbstractPreimageStar(RECTANGLES), laws=["sound"], cases=10)
    assert census.seen | written | set(vocabulary()) <= set(report.reached)
    assert report.reached["const"] > report.reached["exp"] == 1
    assert all(name in str(report) for name in report.reached)


@pytest.mark.parametrize("name", ["abs", "axes.mean", "bernoulli"])
def test_a_domain_that_loses_one_primitive_is_caught(name):
    broken = AbstractPreimageStar(Losing(name))
    with pytest.raises(LawViolated) as caught:
        check_abstract(broken, laws=["sound"], cases=10)
    pasted = {}
    exec(caught.value.counterexample.as_source(), pasted)
    with pytest.raises(LawViolated):
        check_abstract(broken, replay=pasted["counterexample"])
    assert check_abstract(AbstractPreimageStar(RECTANGLES), replay=pasted["counterexample"])


def test_a_domain_that_takes_gt_for_lt_is_caught():
    class Confused(type(RECTANGLES)):
        def image(self, f, a):
            return (vocabulary()["lt"][0][0] if f.name == "gt" else f).image(a)

    with pytest.raises(LawViolated, match="'gt'"):
        check_abstract(AbstractPreimageStar(Confused()), laws=["sound"])
