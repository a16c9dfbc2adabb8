"""Shipped arrows run long programs unaided, and a user's arrow does inside `deep_recursion`."""

import sys

import pytest

from arrows import (
    ABSTRACT_PREIMAGE,
    BOTTOM_ARROW,
    BOTTOM_STAR,
    FUNCTION,
    INDEXES,
    Bottom,
    deep_recursion,
)
from arrows.indexes import along
from arrows.mapping import MAPPING
from arrows.preimage import PREIMAGE
from arrows.primitives import ADD
from drbayes import lower, lower_function, normal
from semantics import Const, Env, Let, Pair, Prim, interpret, show
from sets import J0, Tree, interval, rectangle
from sets.exact import finite

STORE = Tree({}, 0.5), Tree({}, None)


def count(steps):
    x = 0
    while x < steps:
        x = x + 1
    return x


def walk(steps):
    x = 0
    for _ in range(steps):
        x = x + normal(1, 1)
    return x


def area(width, height):
    return width * height


@pytest.mark.parametrize("arrow", [FUNCTION, BOTTOM_ARROW])
def test_a_long_loop_on_values(arrow):
    limit = sys.getrecursionlimit()
    assert interpret(lower_function(count), arrow)((1000, ())) == 1000
    assert sys.getrecursionlimit() == limit


def test_a_long_loop_that_draws():
    assert interpret(lower(walk, [1000]), BOTTOM_STAR)(J0)((STORE, ())) == 1000


def test_a_long_loop_on_sets():
    steps = 120  # Some thousands of frames, at a small part of the cost of a thousand steps.
    program = lower(count, [steps])
    found = interpret(program, ABSTRACT_PREIMAGE)(rectangle(()))
    assert found.range == rectangle(steps) and found.ap(found.range) == rectangle(())
    assert interpret(program, MAPPING)(finite(())).range == finite(steps)
    assert interpret(program, PREIMAGE)(finite(())).ap(finite(steps)) == finite(())


def test_a_long_program_with_no_loop():
    term = Env(0)
    for _ in range(1000):
        term = Let(Prim(ADD, Pair(Env(0), Const(1))), term)
    term = Let(Const(0), term)
    assert interpret(term, BOTTOM_STAR)(J0)((STORE, ())) == 1000
    assert not list(along(interpret(term, INDEXES)(J0), lambda j: None))
    assert show(term).count("let ") == 1001


class Continuations:
    def arr(self, f):
        return lambda post: lambda x: 0 if isinstance(y := f(x), Bottom) else post(y)

    def compose(self, first, second):
        return lambda post: first(second(post))

    def pair(self, left, right):
        return lambda post: lambda x: left(lambda y: right(lambda z: post((y, z)))(x))(x)

    def ifte(self, test, then, otherwise):
        return lambda post: lambda x: test(lambda b: (then if b else otherwise)(post)(x))(x)

    def lazy(self, thunk):
        return lambda post: lambda x: thunk()(post)(x)


def test_a_users_arrow_needs_deep_recursion():
    steps = sys.getrecursionlimit() // 5  # another test's library may have raised it
    counted = interpret(lower(count, [steps]), Continuations())(float)
    with pytest.raises(RecursionError):
        counted(())
    with deep_recursion():
        assert counted(()) == steps


def test_free_parameters_are_an_input_to_run_backwards():
    assert interpret(lower_function(area), BOTTOM_ARROW)((3, (4, ()))) == 12
    rooms = rectangle((interval(1, 10), (interval(2, 4), ())))
    small = interpret(lower_function(area), ABSTRACT_PREIMAGE)(rooms).ap(interval(0, 6))
    assert small == rectangle((interval(1, 3), (interval(2, 4), ())))
