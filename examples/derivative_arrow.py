"""A new concrete arrow: forward derivatives, by dual numbers.

The combinators are the bottom arrow's. All that is new is an algebra, in which every primitive of
the language can be evaluated, since each is written in terms of a few `Numeric`s.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from arrows import BOTTOM_ARROW, Bottom, Failure, Numeric, Primitive
from arrows.laws import Equivalence, Language, check_arrow, for_all, probed_computations
from drbayes import lower_function
from semantics import interpret
from sets import Unknown


@dataclass(unsafe_hash=True)
class Dual(Unknown):
    """A real number, and its derivative with respect to the input."""

    value: Any
    slope: Any
    kind = "real"


def value_of(x: Any) -> Any:
    if isinstance(x, tuple):
        return tuple(map(value_of, x))
    return x.value if isinstance(x, Dual) else x


class Duals:
    def apply(self, op: Numeric, *args: Any) -> Any:
        values = value_of(args)
        y = op.on_numbers(*values)
        if isinstance(y, bool) or not any(isinstance(x, Dual) for x in args):
            return y
        assert op.derivative is not None, f"{op.name} has no derivative"
        partials = op.derivative(Numeric.on_numbers, y, *values)
        return Dual(y, sum(partials[i] * x.slope for i, x in enumerate(args) if type(x) is Dual))

    def check(self, condition: Any, otherwise: Bottom) -> None:
        if not condition:
            raise Failure(otherwise)

    def select(self, condition: Any, then: Any, otherwise: Any) -> Any:
        return then if condition else otherwise

    def decide(self, condition: Any) -> bool:
        return bool(condition)


class DerivativeArrow:
    compose, pair = BOTTOM_ARROW.compose, BOTTOM_ARROW.pair
    ifte, lazy = BOTTOM_ARROW.ifte, BOTTOM_ARROW.lazy

    def arr(self, f: Primitive[Any, Any]) -> Callable[[Any], Any]:
        def applied(x: Any) -> Any:
            try:
                return f.evaluate(Duals(), x)
            except Failure as failure:
                return failure.bottom

        return applied


def moving(x: Any) -> Any:
    """The same input, with each of its numbers growing at the rate 1."""
    if isinstance(x, tuple):
        return tuple(map(moving, x))
    return Dual(x, 1) if isinstance(x, float | Fraction) else x


def keeps_the_value(case: Any) -> bool:
    recipe, probe = case
    found = recipe(DerivativeArrow())(moving(probe.value))
    return bool(value_of(found) == recipe(BOTTOM_ARROW)(probe.value))


def root(a: float) -> float:
    x = a
    while abs(x * x - a) > 1e-12:
        x = (x + a / x) / 2
    return x


if __name__ == "__main__":
    same = Equivalence[Callable[[Any], Any]](lambda k, probe: k(moving(probe.value)))
    print(check_arrow(DerivativeArrow(), same, cases=20))
    print(for_all("it keeps the value", probed_computations(Language()), keeps_the_value, cases=20))

    y: Any = interpret(lower_function(root), DerivativeArrow())((Dual(2.0, 1), ()))
    print(f"root(2) = {y.value}, with slope {y.slope}")
