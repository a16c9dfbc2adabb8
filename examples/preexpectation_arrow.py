"""A new backward arrow: weakest pre-expectations (McIver and Morgan).

A computation takes a function of its result to that function's expected value, as a function of its
input. A run that fails counts as 0. `random` is the midpoint rule, so the answer is exact for a
program that only compares its draws with multiples of 1 / slices.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

from arrows import BOTTOM_ARROW, Bottom, Primitive, deep_recursion
from arrows.laws import Equivalence, Probe, check_arrow, check_lift
from drbayes import flip, lower_function, require
from semantics import interpret

Expectation: TypeAlias = Callable[[Any], Fraction]
Transformer: TypeAlias = Callable[[Expectation], Expectation]


def lift(f: Callable[[Any], Any]) -> Transformer:
    return lambda post: lambda a: Fraction(0) if isinstance(b := f(a), Bottom) else post(b)


class PreexpectationArrow:
    def __init__(self, slices: int) -> None:
        self.midpoints = [Fraction(2 * k + 1, 2 * slices) for k in range(slices)]

    def arr(self, f: Primitive[Any, Any]) -> Transformer:
        return lift(f)

    def compose(self, first: Transformer, second: Transformer) -> Transformer:
        return lambda post: first(second(post))

    def pair(self, left: Transformer, right: Transformer) -> Transformer:
        return lambda post: lambda a: left(lambda b: right(lambda c: post((b, c)))(a))(a)

    def ifte(self, test: Transformer, then: Transformer, otherwise: Transformer) -> Transformer:
        return lambda post: lambda a: test(lambda b: (then if b else otherwise)(post)(a))(a)

    def lazy(self, thunk: Callable[[], Transformer]) -> Transformer:
        return lambda post: lambda a: thunk()(post)(a)

    def random(self) -> Transformer:
        count = len(self.midpoints)
        return lambda post: lambda a: sum(map(post, self.midpoints), Fraction(0)) / count


def expectations(wp: Transformer, probe: Probe) -> list[Fraction]:
    """The probabilities of returning at all, and of returning one of the probe's outputs."""
    posts: list[Expectation] = [lambda b: Fraction(1), lambda b: Fraction(b in probe.outputs)]
    return [wp(post)(probe.value) for post in posts]


def heads(flips: int) -> int:
    count = 0
    for _ in range(flips):
        count += flip(0.5)
    require(count > 0)
    return count


if __name__ == "__main__":
    arrow, same = PreexpectationArrow(slices=2), Equivalence(expectations)
    print(check_arrow(arrow, same, cases=20))
    print(check_lift(lift, BOTTOM_ARROW, arrow, same, cases=20))

    wp, three = interpret(lower_function(heads), arrow), (3, ())
    with deep_recursion():  # Continuations never return, so even a short loop is deep.
        evidence, total = wp(lambda n: Fraction(1))(three), wp(Fraction)(three)
    print(f"P(a head) = {evidence}, and then the mean is {total / evidence}")
