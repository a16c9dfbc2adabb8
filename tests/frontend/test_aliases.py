"""A change in place either means what it does in Python, or is refused. It is never wrong."""

# ruff: noqa: E501 (one program a line)

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import drbayes
from drbayes import ProgramError
from tests.frontend.plain_python import Stopped, assert_agrees, meanings, model_of, same

SEEN_THROUGH_AN_ALIAS = [
    "a = []; b = a; a.append(1); return b",
    "a = b = []; a.append(1); return b",
    "a = [0]; b = (a, 1); a[0] = 1; return b",
    "a = [0]; b = a; a += [1]; return b",
    "a = [0]; b = a if flip(1.0) else []; b.append(1); return a",
    "a = [0]; b = max([a], key=len); b.append(1); return a",
    "a = [0]; b = choice([a]); b.append(1); return a",
    "a = [0]; b = Vec(a); a.append(1); return b",
    "a = [0]; a.append(a); return len(a[1])",
    "a = [0]; a[0], b = 1, a; return b",
    "grid = [[0] * 2] * 2; grid[0][0] = 1; return grid",
    "row = [0]; grid = [row for _ in range(2)]; grid[0][0] = 1; return grid",
    "grid = [[0], [1]]; row = grid[0]; grid.reverse(); row.append(1); return grid",
    "grid = [[0], [1]]; copy = grid.copy(); grid[0].append(1); return copy",
    "grid = np.zeros((2, 2)).tolist(); row = grid[0]; grid.reverse(); row.append(1); return grid",
    "a = np.zeros(3); b = a[1:]; a[1] = 1; return b",
    "a = np.zeros(3); b = np.asarray(a); b += 1; return a",
    "a = np.zeros((2, 2)); b = a.T; a[0, 1] = 1; return b",
    "a = np.array([[1], [2]]); a[0], a[1] = a[1], a[0]; return a",
    "a = {'k': 0}; b = a; a['k'] = 1; return b",
    "a = [1]\nfor x in a:\n  if len(a) < 3: a.append(x)\nreturn a",
    "a = [1, 2]; s = 0\nfor i, x in enumerate(a):\n  a[-1] = 5; s += x\nreturn s",
    "rows, row = [], []\nfor i in range(2):\n  row.append(i); rows.append(row)\nreturn rows",
    "a = []\ndef f(b=a): return b\na.append(1)\nreturn f()",
    "a = []\ndef f(): return a\nb = f(); a.append(1)\nreturn b",
    "def add(a): a += [1]\ndef model():\n  a = []; add(a); return a",
    "def same(a): return a\ndef model():\n  a = []; b = same(a); a.append(1); return b",
    "def two():\n  a = []; return a, a\ndef model():\n  a, b = two(); a.append(1); return b",
    "DATA = []\ndef model():\n  a = DATA; a.append(1); return DATA",
    "DATA = []\ndef model():\n  DATA.append(1); return DATA",
]

UNSHARED = [
    "grid = [[0], [1]]; row = grid[0]; row.append(1); return grid",
    "grid = np.zeros((2, 2)).tolist(); row = grid[0]; row.append(1); return grid",
    "rows = [[], []]\nfor row in rows:\n  row.append(1)\nreturn rows",
    "a = []\ndef f(): a.append(1)\nf()\nreturn a",
    "def add(a): a.append(1)\ndef model():\n  a = []; add(a); return a",
    "a = []; b = a; b.append(1); return b",
    "a = [0]; b = a.copy(); c = a[:]; d = list(a); a.append(1); return a, b, c, d",
    "a = [0]; x = a[-1]; a.append(x + 1); return a, x",
    "a = (1,); b = a; a += (2,); return a, b",
    "a = np.ones(2); b = a * 2; x = a[0]; a[0] = b[1]; b[0] = 7; return a, b, x",
    "a = np.array([1, 2]); a[0], a[1] = a[1], a[0]; return a",
    "rows = []\nfor i in range(2):\n  row = []; row.append(i); rows.append(row)\nrows[0][0] = 5\nreturn rows",
    "old = [1]\nfor _ in range(3):\n  new = []\n  for x in old:\n    new.append(x); new += [2]\n  old = new\nreturn old",
    "a = [1, 2]\nfor x in a[:]:\n  a.append(x)\nreturn a",
    "a = []\ndef size(): return len(a)\na.append(1)\nreturn size()",
    "def last(a): return a[-1]\ndef model():\n  a = [1]\n  for _ in range(3): a.append(last(a))\n  return a",
    "def two(): return [], []\ndef model():\n  a, b = two(); a.append(1); return a, b",
    "def up(n):\n  if n == 0: return []\n  a = up(n - 1); a.append(n); return a\ndef model(): return up(3)",
    "def inc(n):\n  n += 1; return n\ndef model(): return inc(1)",
]


@pytest.mark.parametrize("source", SEEN_THROUGH_AN_ALIAS)
def test_refused(source):
    with pytest.raises(ProgramError, match="copy"):
        model_of(source)()


@pytest.mark.parametrize("source", UNSHARED)
def test_allowed(source):
    assert not isinstance(assert_agrees(source, [0])[0], Stopped)


STEPS = """X = Y|X = [Y]|X = [Y, Z]|X = [[0], [1]]|X = Y[0]|X = Y[-1]|X = Y[:]|X = Y + Z|X = Y * 2
X = list(Y)|X = [Y for _ in range(2)]|X = [r for r in Y]|X, Y = Y, Z|X, Y = [Z, Z[:]]|X = first(Y)
X = wrap(Y)|X = Y or Z|X = Y.pop()|X.append([7])|X.append(Y)|X[0] = Y|X[0] = [8]|X[-1].append([9])
X[0][0] = [6]|X += Y|X.extend(Y)|X[0] += [[5]]|X[0], Y = Z, X|X.reverse()"""


@st.composite
def list_programs(draw):
    lines = ["a, b, c = [[[1]], [[2]]], [[[3]]], [[[4]], [[5]]]"]
    for step in draw(
        st.lists(st.sampled_from(STEPS.replace("\n", "|").split("|")), min_size=2, max_size=6)
    ):
        for placeholder in "XYZ":
            step = step.replace(placeholder, draw(st.sampled_from("abc")))
        lines.append(step)
    if draw(st.booleans()):
        lines[-3:] = [lines[-3], "for _ in range(2): " + "; ".join(lines[-2:])]
    lines.append("return " + draw(st.sampled_from(["a", "b", "a, b", "a, b, c"])))
    helpers = "def first(xs): return xs[0]\ndef wrap(xs): return [xs, [0]]\n"
    return helpers + "def model():\n" + "".join(f"  {line}\n" for line in lines)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(list_programs())
def test_generated_changes_are_right_or_refused(source):
    [(expected, standard, staged)] = meanings(source, [0])
    assert same(standard, staged)
    assert standard == Stopped("bug") or same(standard, expected)


def test_a_list_is_empty_to_the_key_that_sorts_it():
    def model():
        xs = [3, 1, 2]
        xs.sort(key=lambda x: x * (len(xs) - 1))
        return xs

    assert drbayes.program(model)() == model() == [3, 2, 1]


@pytest.mark.parametrize("size", [3, 50])
def test_an_array_keeps_the_dtype_of_the_arm_that_made_it(size):
    def model():
        xs = np.arange(size) * drbayes.uniform(1, 2)
        if drbayes.flip():
            xs = xs > 1
        return (xs + xs)[-1] * 1.0  # of booleans, that is their `or`

    assert drbayes.sample(model, n=100, seed=0).values.min() == 1
