"""Runs one source as plain Python, under bottom* and on the tape, on the same random numbers.

The plain draws here are textbook inverse CDFs that share no code with the library.
"""

import itertools
import math
import textwrap
from collections import deque
from enum import Enum
from fractions import Fraction
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

import drbayes
from arrows.bottom_star import BOTTOM_STAR, run
from arrows.failure import Bottom
from arrows.staging import STAGING, replay, stage
from semantics.interpret import interpret
from semantics.python import from_value


class Vec(NamedTuple):
    x: float
    y: float = 0.5

    def dot(self, other):
        return self.x * other.x + self.y * other.y

    @property
    def size(self):
        return math.sqrt(self.dot(self))


class Arrow(NamedTuple):
    x: float
    y: float

    def __add__(self, other):
        return Arrow(self.x + other.x, self.y + other.y)

    def __rmul__(self, factor):
        return Arrow(factor * self.x, factor * self.y)

    def __neg__(self):
        return -1 * self


class Colour(Enum):
    RED = "r"
    BLUE = "b"


class Stopped(NamedTuple):
    cause: str


class PlainRejection(Exception):
    pass


SHARED = {
    "np": np,
    "pd": pd,
    **{x.__name__: x for x in (math, itertools, Fraction, Vec, Arrow, Colour)},
}


def plain_draws(uniforms):
    random = iter(uniforms).__next__

    def require(condition):
        if not condition:
            raise PlainRejection

    def flip(p=0.5):
        assert 0 <= p <= 1
        return bool(random() < p)

    def normal(mean=0.0, sd=1.0):
        assert sd >= 0
        return float(mean + sd * NormalDist().inv_cdf(random()))

    def uniform(low=0.0, high=1.0):
        assert low <= high
        return float(low + (high - low) * random())

    def uniform_int(low, high):
        assert low <= high
        return low + math.floor(random() * (high - low + 1))

    def choice(items, weights=None):
        totals = list(itertools.accumulate([1] * len(items) if weights is None else weights))
        point = random() * totals[-1]
        return next(item for item, total in zip(items, totals, strict=True) if point < total)

    return {
        "random": random,
        "fail": lambda: require(False),
        **{f.__name__: f for f in (require, flip, normal, uniform, uniform_int, choice)},
    }


def model_of(source, **names):
    """`source` defines `model`, or else is its body."""
    library = {name: getattr(drbayes, name) for name in drbayes.__all__}
    return drbayes.program(as_module(source), {"__name__": __name__, **library, **SHARED, **names})


def as_module(source):
    source = textwrap.dedent(source).strip("\n")
    return source if "def model(" in source else "def model():\n" + textwrap.indent(source, "    ")


def in_python(source, uniforms, args=()):
    namespace = {"__name__": __name__, **SHARED, **plain_draws(uniforms)}
    exec(as_module(source), namespace)
    try:
        return namespace["model"](*args)
    except PlainRejection:
        return Stopped("rejected")
    except (
        ArithmeticError,
        AssertionError,
        AttributeError,
        LookupError,
        NameError,
        TypeError,
        ValueError,
        pd.errors.IndexingError,
    ):
        return Stopped("bug")


def outcome(value):
    return Stopped(value.cause) if isinstance(value, Bottom) else from_value(value)


def same(a, b):
    """Equal up to rounding, and in containers of the same types."""
    if isinstance(a, dict) and isinstance(b, dict):
        return same(list(a.items()), list(b.items()))
    if isinstance(a, pd.Series) and isinstance(b, pd.Series):
        return a.index.equals(b.index) and same(a.tolist(), b.tolist())
    if isinstance(a, pd.DataFrame) and isinstance(b, pd.DataFrame):
        return same(dict(a.items()), dict(b.items()))
    if isinstance(a, tuple | list | deque | np.ndarray):
        return type(a) is type(b) and len(a) == len(b) and all(map(same, a, b))
    numbers = (int, float, Fraction, np.number, np.bool_)
    if isinstance(a, numbers) and isinstance(b, numbers):
        return math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-9) or (a != a and b != b)
    return type(a) is type(b) and a == b


def meanings(source, seeds, args=()):
    """For each seed, the outcome in Python, under bottom*, and on the tape."""
    lowered = drbayes.lower(model_of(source), args)
    standard, tape = interpret(lowered, BOTTOM_STAR), stage(interpret(lowered, STAGING))
    for seed in seeds:
        uniforms = np.random.default_rng(seed).random(2000).tolist()
        expected = in_python(source, uniforms, args)
        yield expected, outcome(run(standard, uniforms)), outcome(replay(tape, uniforms))


def assert_agrees(source, seeds=range(6), args=()):
    outcomes = []
    for expected, standard, staged in meanings(source, seeds, args):
        assert same(expected, standard), f"bottom* gives {standard}, not {expected}\n{source}"
        assert same(expected, staged), f"the tape gives {staged}, not {expected}\n{source}"
        outcomes.append(expected)
    return outcomes
