"""`>>` and `&`: what they compute, and that mypy rejects an ill-typed use of them."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from arrows import BOTTOM_ARROW, BOTTOM_STAR, Typed
from arrows.bottom_star import run
from arrows.primitives.arithmetic import MAX
from arrows.primitives.plumbing import Constant

ROOT = Path(__file__).parent.parent

USES = """\
from fractions import Fraction

from arrows import BOTTOM_ARROW, BOTTOM_STAR, Algebra, Primitive, Typed
from arrows.mapping import MAPPING
from arrows.preimage import PREIMAGE
from arrows.primitives import ADD, AND, EXP, FLOOR, FST, ID, LT, NOT, SND, SQRT, Constant

class Length(Primitive[str, int]):
    def evaluate(self, algebra: Algebra, x: str, /) -> int:
        return len(x)

class IsEven(Primitive[int, bool]):
    def evaluate(self, algebra: Algebra, x: int, /) -> bool:
        return x % 2 == 0

class Sum(Primitive[tuple[int, int], int]):
    def evaluate(self, algebra: Algebra, x: tuple[int, int], /) -> int:
        return x[0] + x[1]

a = Typed(BOTTOM_ARROW)
length, is_even, add = a.arr(Length()), a.arr(IsEven()), a.arr(Sum())
(length & length) >> add >> is_even
a.ifte(length >> is_even, length, a.lazy(lambda: length))
is_even >> length  # ill-typed: a boolean is not a string
length & is_even  # ill-typed: the two sides take different types
(length & (length >> is_even >> is_even) & length) >> add  # ill-typed: three numbers
a.ifte(length, length, length)  # ill-typed: the test is not a boolean
Typed(object())  # ill-typed: not an arrow

half, word = a.arr(Constant(0.5)), a.arr(Constant("s"))
both = half & half
both >> a.arr(FST) >> a.arr(EXP)
a.ifte(both >> a.arr(LT), half, both >> a.arr(ADD))
(half & word) >> a.arr(FST) >> a.arr(FLOOR) >> is_even
(a.arr(Constant(Fraction(1))) & a.arr(Constant(1))) >> a.arr(ADD)
both >> (a.arr(SND) & a.arr(FST)) >> a.arr(LT) >> a.arr(NOT)
half >> (half & a.arr(EXP)) >> a.arr(ADD)
both >> a.ifte(a.arr(LT), a.arr(FST), a.arr(SND)) >> a.arr(EXP)
half >> a.arr(FST)  # ill-typed
half >> a.arr(ADD)  # ill-typed
word >> a.arr(EXP)  # ill-typed
both >> a.arr(SQRT)  # ill-typed
both >> a.arr(AND)  # ill-typed
both >> a.arr(ADD) >> a.arr(SND)  # ill-typed
(half & word) >> a.arr(SND) >> a.arr(EXP)  # ill-typed
word >> a.arr(ID) >> a.arr(EXP)  # ill-typed
a.ifte(both >> a.arr(ADD), half, half)  # ill-typed
a.ifte(half, half, half)  # ill-typed
half >> Typed(PREIMAGE).arr(EXP)  # ill-typed
PREIMAGE.compose(MAPPING.arr(ID), PREIMAGE.arr(ID))  # ill-typed
PREIMAGE.compose(BOTTOM_ARROW.arr(ID), PREIMAGE.arr(ID))  # ill-typed
BOTTOM_ARROW.compose(PREIMAGE.arr(ID), BOTTOM_ARROW.arr(ID))  # ill-typed
BOTTOM_STAR.compose(BOTTOM_ARROW.arr(ID), BOTTOM_STAR.arr(ID))  # ill-typed
"""


def test_mypy_rejects_just_the_ill_typed_lines(tmp_path):
    (tmp_path / "uses.py").write_text(USES)
    command = [sys.executable, "-m", "mypy", str(tmp_path / "uses.py")]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    rejected = {int(line) for line in re.findall(r"uses\.py:(\d+): error", output)}
    marked = {n for n, line in enumerate(USES.splitlines(), 1) if "ill-typed" in line}
    assert rejected == marked, output


def test_max_of_a_half_and_random():
    a = Typed(BOTTOM_STAR)
    k = (a.arr(Constant(0.5)) & a.random()) >> a.arr(MAX)
    assert [run(k.raw, [u]) for u in (0.25, 0.75)] == [0.5, 0.75]


def test_computations_of_two_arrows_do_not_combine():
    with pytest.raises(TypeError, match=r"BottomArrow.*Starred"):
        Typed(BOTTOM_ARROW).arr(MAX) >> Typed(BOTTOM_STAR).arr(MAX)


def test_only_a_starred_arrow_draws():
    with pytest.raises(TypeError, match="use a starred arrow"):
        Typed(BOTTOM_ARROW).random()
