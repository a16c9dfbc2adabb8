"""Broken arrows, lifts and primitives are each caught by the law that they break.

The counterexample is pasted back in from the message. It must fail again on the broken instance,
and pass on the one that is right.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from arrows import (
    ABSTRACT_PREIMAGE_STAR,
    BOTTOM_ARROW,
    BOTTOM_STAR,
    RECTANGLES,
    AbstractPreimage,
    AbstractPreimageStar,
    Bottom,
    Primitive,
    Starred,
)
from arrows.bottom import BottomArrow
from arrows.domain import Rectangles
from arrows.laws import (
    NUMBER,
    POINTWISE,
    LawViolated,
    at_every_index,
    check_abstract,
    check_arrow,
    check_lift,
    check_primitive,
    checking,
    values,
)
from arrows.primitives.arithmetic import ABS, NEG, SQUARE, SUB
from arrows.primitives.logic import EQ
from sets import UNIVERSE
from sets.indexes import left
from sets.intervals import Intervals
from sets.rectangles import Reals


@pytest.fixture
def assert_caught(record, monkeypatch):
    monkeypatch.setattr(checking, "MOST_SHRINKS", 10)

    def assert_caught(check, broken, right, law):
        with pytest.raises(LawViolated) as caught:
            check(broken, laws=[law], cases=500)

        pasted = {}
        exec(str(caught.value).partition("`replay=counterexample`:")[2], pasted)
        with pytest.raises(LawViolated) as again:
            check(broken, replay=pasted["counterexample"])
        assert again.value.law == caught.value.law == law
        assert str(check(right, replay=pasted["counterexample"])) == f"{law}: 1 case"
        record([f'caught by "{law}"'])

    return assert_caught


class SwappedBranches(BottomArrow):
    def ifte(self, f1, f2, f3):
        return super().ifte(f1, f3, f2)


class EagerLazy(BottomArrow):
    def lazy(self, f):
        return f()


class SwappedPair(BottomArrow):
    def pair(self, f1, f2):
        return super().pair(f2, f1)


class PairKeepsBottom(BottomArrow):
    def pair(self, f1, f2):
        return lambda a: (f1(a), f2(a))


class ComposeRecovers(BottomArrow):
    def compose(self, f1, f2):
        return lambda a: f2(a if isinstance(f1(a), Bottom) else f1(a))


@pytest.mark.parametrize(
    ("broken", "law"),
    [
        (SwappedBranches, "ifte on a constant is that branch"),
        (EagerLazy, "lazy does not call the thunk of a branch that is not taken"),
        (SwappedPair, "arr preserves pairing"),
        (PairKeepsBottom, "arr preserves pairing"),
        (ComposeRecovers, "arr id is a right unit of >>>"),
    ],
    ids=lambda x: getattr(x, "__name__", ""),
)
def test_arrows(broken, law, assert_caught):
    check = partial(check_arrow, equivalence=POINTWISE)
    assert_caught(check, broken(), BOTTOM_ARROW, law)


class OneIndexForAPair(Starred):
    def pair(self, k1, k2):
        return lambda j: self.base.pair(k1(left(j)), k2(left(j)))


class OneIndexForASequence(Starred):
    def compose(self, k1, k2):
        a = self.base
        return lambda j: a.compose(a.pair(self.fst, k1(j)), k2(j))


@pytest.mark.parametrize("broken", [OneIndexForAPair, OneIndexForASequence])
def test_starred_arrows(broken, assert_caught):
    law = "distinct draws are independent"
    check = partial(check_arrow, equivalence=at_every_index(POINTWISE))
    assert_caught(check, broken(BOTTOM_ARROW), BOTTOM_STAR, law)


def forgetting_bottom(f):
    return lambda a: None if isinstance(f(a), Bottom) else f(a)


def running_twice(f):
    return BOTTOM_ARROW.compose(f, f)


@pytest.mark.parametrize(
    ("broken", "law"),
    [
        (running_twice, "(15) the lift preserves arr"),
        (forgetting_bottom, "(17) the lift distributes over &&&"),
    ],
    ids=lambda x: getattr(x, "__name__", ""),
)
def test_lifts(broken, law, assert_caught):
    check = partial(check_lift, a=BOTTOM_ARROW, b=BOTTOM_ARROW, equivalence=POINTWISE)
    assert_caught(check, broken, lambda f: f, law)


def test_a_lift_that_moves_the_index(assert_caught):
    equivalence = at_every_index(POINTWISE)
    check = partial(check_lift, a=BOTTOM_STAR, b=BOTTOM_STAR, equivalence=equivalence)
    law = "(30) the lift preserves random"
    assert_caught(check, lambda k: lambda j: k(left(j)), lambda k: k, law)


class TakesBothBranches(AbstractPreimageStar):
    ifte = Starred.ifte


class MeetForJoin(AbstractPreimageStar):
    def ifte(self, k1, k2, k3):
        def chosen(j, a):
            h = AbstractPreimageStar.ifte(self, k1, k2, k3)(j)(a)
            test = k1(left(j))(a)
            both = test.ap(self.base.true).meet(test.ap(self.base.false))
            return AbstractPreimage(h.range, lambda b: both) if h.range is UNIVERSE else h

        return lambda j: lambda a: chosen(j, a)


class ForgetsTheDomain(Rectangles):
    def preimage(self, f, a, b):
        return UNIVERSE if f.name == "snd" else f.preimage(a, b)


class GivesUpOnPoints(Rectangles):
    def preimage(self, f, a, b):
        return a if isinstance(b, Reals) and b.low == b.high else f.preimage(a, b)


@pytest.mark.parametrize(
    ("broken", "law"),
    [
        pytest.param(TakesBothBranches(RECTANGLES), "terminating", id="TakesBothBranches"),
        pytest.param(MeetForJoin(RECTANGLES), "sound", id="MeetForJoin"),
        pytest.param(AbstractPreimageStar(ForgetsTheDomain()), "decreasing", id="ForgetsTheDomain"),
        pytest.param(
            AbstractPreimageStar(GivesUpOnPoints()), "monotone in the outputs", id="GivesUpOnPoints"
        ),
    ],
)
def test_abstract_arrows(broken, law, assert_caught):
    assert_caught(check_abstract, broken, ABSTRACT_PREIMAGE_STAR, law)


class IsZero(Primitive):
    name = "is_zero"

    def evaluate(self, algebra, x):
        return algebra.apply(EQ, x, 0)


class Peeks(IsZero):
    def evaluate(self, algebra, x):
        return x == 0


def test_a_primitive_that_compares_an_unknown_itself(assert_caught):
    law = "evaluate looks at numbers only through the algebra"
    assert_caught(partial(check_primitive, inputs=values(NUMBER)), Peeks(), IsZero(), law)


PRIMITIVES = {
    "a preimage that drops an end": (
        NEG,
        {"backward": lambda y, x: (x.meet(Intervals(-y.hi, -y.lo, True, y.lo_open)),)},
        "the preimage loses no point",
    ),
    "a preimage that drops the negative root": (
        SQUARE,
        {"backward": lambda y, x: (x.meet(y.sqrt()),)},
        "the preimage loses no point",
    ),
    "an image that takes abs to be increasing": (
        ABS,
        {"forward": lambda x: Intervals(abs(x.lo), abs(x.hi))},
        "the image loses no point",
    ),
    "a batch that adds": (SUB, {"batch": np.add}, "batch agrees with scalar"),
    "a term with its operands swapped": (
        SUB,
        {"symbolic": lambda sympy, a, b: b - a},
        "symbolic agrees with scalar",
    ),
}


@pytest.mark.parametrize("fault", PRIMITIVES)
def test_primitives(fault, assert_caught):
    right, changes, law = PRIMITIVES[fault]
    assert_caught(check_primitive, replace(right, **changes), right, law)
