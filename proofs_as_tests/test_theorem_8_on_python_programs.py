"""Theorem 8's soundness on what the Python front end produces, whose primitives are far richer."""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import strategies as st

from arrows import ABSTRACT_PREIMAGE_STAR, Bottom
from arrows.laws import NUMBER, Probe, check_abstract
from drbayes import choice, exponential, flip, lower, normal, poisson, random, require, uniform_int
from semantics.strategies import Meaning

TABLE = {"a": 1.5, "b": 2, 3: 4}
DATA = np.array([0.5, 1.5, 2.5])


class Point(NamedTuple):
    x: float
    y: float


class Side(Enum):
    LEFT = 1
    RIGHT = 2


def loops():
    total = 0
    for i in range(5, 0, -2):
        if flip(0.3):
            continue
        total += i
        if total > 5:
            break
    return total


def a_random_length():
    xs = [random() for _ in range(uniform_int(0, 3))]
    return len(xs), sum(xs), max(xs, default=None)


def lists():
    xs = [1, random(), 3]
    xs.append(flip(0.5))
    i = uniform_int(-4, 3)
    xs[i] = xs[i] * 2
    return xs[1:], sorted(xs)[0], 3 in xs, xs[::-1][0]


def symbols():
    key = choice(["a", "b"], [1, 3])
    nothing = None if flip(0.5) else key
    return TABLE[key], TABLE[3], nothing is None, nothing == "a", nothing or "c"


def records():
    p = Point(random(), normal(0, 1))._replace(x=2)
    side = Side.LEFT if p.y < 0 else Side.RIGHT
    x, y = p
    return Point(y, x), side is Side.LEFT, side.value


def arrays():
    scaled = DATA * random() - 1
    return np.sum(scaled**2), np.dot(DATA, scaled), scaled[uniform_int(0, 2)], (scaled > 0).any()


def numbers():
    x, n = 10 * random() - 5, poisson(2)
    return (
        round(x),
        round(2.675, 2),
        divmod(x, 2),
        int(x) % 3,
        2**n,
        x**2,
        True + n,
        math.comb(4, 2),
    )


def functions():
    x = exponential(1)
    require(x > 0.1 and math.sin(x) < 0.99)
    return math.log(x, 2), math.atan2(x, -1), math.hypot(x, 1), min(x, 1, flip(0.5))


def iteration():
    pairs = list(zip([1, 2], (random(), random()), strict=True))
    return any(k * u > 1 for k, u in pairs), [i for i, (_, u) in enumerate(pairs) if u < 0.5]


MODELS = loops, a_random_length, lists, symbols, records, arrays, numbers, functions, iteration


@pytest.mark.parametrize("model", MODELS)
def test_sound(model, cases, record):
    meaning = Meaning(lower(model))
    assert not isinstance(Probe((), draws=(0.75,) * 9).following(meaning).run.result, Bottom)
    subjects, few = st.just((meaning, (), NUMBER)), cases // 3 + 1
    record(check_abstract(ABSTRACT_PREIMAGE_STAR, laws=["sound"], subjects=subjects, cases=few))
