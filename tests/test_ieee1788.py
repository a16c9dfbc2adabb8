"""The interval rules against the ITF1788 vectors in the folder that DRBAYES_IEEE1788 names.

With `-s` it prints how many cases apply, and on how many the answer is the tightest.
"""

import math
import os
import re
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from arrows.primitives import arithmetic, elementary, hyperbolic, trigonometric
from arrows.primitives.arithmetic import ABS, ADD, DIV, MUL, POW, ROUND, SQUARE, TO_REAL
from sets.intervals import NON_NEGATIVE, ONE, REALS, Intervals

FOLDER = os.environ.get("DRBAYES_IEEE1788")
pytestmark = pytest.mark.skipif(not FOLDER, reason="DRBAYES_IEEE1788 is not set")


def same_names(module, names):
    return {name: getattr(module, name.upper()).forward for name in names.split()}


def reverse(op):
    return lambda result, x=REALS: op.backward(result, x)[0]


def mul_rev(b, result, x=REALS):
    return MUL.backward(result, x, b)[0]


FORWARD = {
    **same_names(arithmetic, "neg add sub mul div ceil floor trunc abs min max"),
    **same_names(elementary, "sqrt exp exp2 log log2 log10"),
    **same_names(trigonometric, "sin cos tan asin acos atan atan2"),
    **same_names(hyperbolic, "sinh cosh tanh asinh acosh atanh"),
    "pos": TO_REAL.forward,
    "recip": lambda x: DIV.forward(ONE, x),
    "sqr": SQUARE.forward,
    "fma": lambda x, y, z: ADD.forward(MUL.forward(x, y), z),
    "pown": POW.forward,
    "pow": lambda x, y: POW.forward(x.meet(NON_NEGATIVE), y),  # the standard's has no negative base
    "exp10": lambda x: POW.forward(Intervals.of(10), x),
    "roundTiesToEven": ROUND.forward,
}
UNARY = {"sqr": SQUARE, "abs": ABS, "cosh": hyperbolic.COSH}
UNARY |= {name: getattr(trigonometric, name.upper()) for name in ("sin", "cos", "tan")}
REVERSE = {
    **{name + form: reverse(op) for name, op in UNARY.items() for form in ("Rev", "RevBin")},
    "pownRev": lambda result, n: POW.backward(result, REALS, n)[0],
    "pownRevBin": lambda result, x, n: POW.backward(result, x, n)[0],
    "mulRev": mul_rev,
    "mulRevTen": mul_rev,
    "mulRevToPair": mul_rev,
}
RULES = FORWARD | REVERSE
ALWAYS_TIGHTEST = "pos neg add sub mul div recip sqr sqrt ceil floor trunc abs min max mulRev"


def number(text):
    return float.fromhex(text) if "x" in text.lower() else float(text)


def ends(text):
    words = text.strip("[] ")
    if words in ("empty", "entire"):
        return (math.inf, -math.inf) if words == "empty" else (-math.inf, math.inf)
    parts = [number(part.strip()) for part in words.split(",")]
    return parts[0], parts[-1]


def operands(text):
    return [ends(token) for token in re.findall(r"\[[^\]]*\]|-?\d+", text)]


@cache
def vectors():
    """For each operation, its cases as (line, arguments, expected pieces)."""
    cases = defaultdict(list)
    for path in sorted(Path(FOLDER).glob("*.itl")):
        for title, body in re.findall(r"testcase (\w+) \{(.*?)\}", path.read_text(), re.DOTALL):
            if "_dec_" not in title:
                for line in re.finditer(r"^\s*(\w+) (.*) = (.*);", body, re.MULTILINE):
                    cases[line[1]].append((line[0].strip(), operands(line[2]), operands(line[3])))
    return cases


def closure(x):
    return (math.inf, -math.inf) if x.is_empty else (float(x.lo), float(x.hi))


@cache
def answers(name):
    """For each case, (line, our answer, the tightest answer)."""
    found = []
    for line, arguments, pieces in vectors()[name]:
        ours = closure(RULES[name](*(Intervals.closed(*x) for x in arguments)))
        found.append((line, ours, (min(lo for lo, _ in pieces), max(hi for _, hi in pieces))))
    return found


def covers(ours, tightest):
    return tightest[0] > tightest[1] or (ours[0] <= tightest[0] and tightest[1] <= ours[1])


@pytest.mark.parametrize("name", RULES)
def test_no_case_loses_a_point(name):
    assert answers(name)
    assert [(line, ours) for line, ours, best in answers(name) if not covers(ours, best)] == []


@pytest.mark.parametrize("name", RULES)
def test_a_batch_of_all_cases_loses_no_point(name):
    columns = np.array([arguments for _, arguments, _ in vectors()[name]]).transpose(1, 2, 0)
    batch = RULES[name](*(Intervals.closed(lo, hi) for lo, hi in columns))
    for i, (line, _, tightest) in enumerate(answers(name)):
        assert covers(closure(batch[i]), tightest), line


@pytest.mark.parametrize("name", ALWAYS_TIGHTEST.split())
def test_basic_operations_are_tightest(name):
    assert [(line, ours) for line, ours, best in answers(name) if ours != best] == []


def test_most_cases_are_tightest():
    for title, rules in (("forward", FORWARD), ("reverse", REVERSE)):
        tight = [ours == best for name in rules for _, ours, best in answers(name)]
        print(f"\n{title}: {len(tight)} cases apply, {sum(tight)} are tightest")
        assert sum(tight) > len(tight) / 2
