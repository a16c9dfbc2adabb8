"""A new concrete arrow: exact rational distributions.

A computation takes a value to the probability of each result, and what is missing from 1 is the
probability of ⊥. `random` is a die whose faces are the midpoints of equal slices of [0, 1], so the
answer is exact for a program that only compares its draws with multiples of 1 / faces.
"""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

from arrows import BOTTOM_ARROW, Bottom, Primitive
from arrows.laws import Equivalence, check_arrow, check_lift
from drbayes import flip, lower, program, require
from semantics import interpret
from sets import Value

Distribution: TypeAlias = dict[Value, Fraction]
Kernel: TypeAlias = Callable[[Value], Distribution]


def lift(f: Callable[[Value], Value | Bottom]) -> Kernel:
    """From the bottom arrow: all the probability is on the one result."""
    return lambda a: {} if isinstance(b := f(a), Bottom) else {b: Fraction(1)}


def bind(first: Distribution, then: Kernel) -> Distribution:
    mixed: Distribution = defaultdict(Fraction)
    for b, p in first.items():
        for c, q in then(b).items():
            mixed[c] += p * q
    return dict(mixed)


class DistributionArrow:
    def __init__(self, faces: int) -> None:
        self.die: Distribution = {
            Fraction(2 * face + 1, 2 * faces): Fraction(1, faces) for face in range(faces)
        }

    def arr(self, f: Primitive[Any, Any]) -> Kernel:
        return lift(f)

    def compose(self, k1: Kernel, k2: Kernel) -> Kernel:
        return lambda a: bind(k1(a), k2)

    def pair(self, k1: Kernel, k2: Kernel) -> Kernel:
        return lambda a: bind(k1(a), lambda b: {(b, c): q for c, q in k2(a).items()})

    def ifte(self, k1: Kernel, k2: Kernel, k3: Kernel) -> Kernel:
        return lambda a: bind(k1(a), lambda test: k2(a) if test else k3(a))

    def lazy(self, thunk: Callable[[], Kernel]) -> Kernel:
        return lambda a: thunk()(a)

    def random(self) -> Kernel:
        return lambda a: self.die


SAME_DISTRIBUTION = Equivalence[Kernel](lambda k, probe: k(probe.value))


@program
def two_coins() -> bool:
    x = flip(Fraction(1, 2))
    require(flip(Fraction(1, 2) if x else Fraction(3, 10)))
    return x


if __name__ == "__main__":
    arrow = DistributionArrow(faces=2)
    print(check_arrow(arrow, SAME_DISTRIBUTION, cases=20))
    print(check_lift(lift, BOTTOM_ARROW, arrow, SAME_DISTRIBUTION, cases=20))

    results = interpret(lower(two_coins), DistributionArrow(faces=10))(())
    print("P(x | y) =", results[True] / sum(results.values()))
