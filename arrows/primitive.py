"""What a primitive is: one pure function, with a meaning under every arrow."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from arrows.failure import Bottom, Failure, Site
from arrows.rectangle_algebra import derived_image, derived_preimage
from sets.rectangles import UNIVERSE, Rect
from sets.values import Scalar, Value

X = TypeVar("X", contravariant=True)
Y = TypeVar("Y", covariant=True)

AnyNumeric: TypeAlias = Any
"""A `Numeric`. That class extends `Primitive`, so this module cannot import it."""


class Algebra(Protocol):
    """The ways in which a primitive may look at a number or boolean, which may be `Unknown`.

    Plain values, the staging arrow's slots and the exact sets' sympy terms each have an algebra,
    so a primitive written against this protocol has all of those meanings at once.
    """

    def apply(self, op: AnyNumeric, /, *args: Scalar) -> Scalar:
        """`op` of `args`. The run fails as a bug wherever they are outside its domain."""

    def check(self, condition: Scalar, otherwise: Bottom, /) -> None:
        """Fail with `otherwise` wherever the boolean `condition` is false."""

    def select(self, condition: Scalar, then: Value, otherwise: Value, /) -> Value:
        """One of two values, by a boolean."""

    def decide(self, condition: Scalar, /) -> bool:
        """A boolean's value. If it is unknown, the primitive is run once for each answer."""


class Weighing(ABC):
    """An algebra in which a run may have a weight, beside being kept or discarded."""

    weighted: bool

    @abstractmethod
    def observe(self, value: Value, reading: Value, otherwise: Bottom, /) -> None:
        """Condition on one exact reading. Where that is a constraint, it fails with `otherwise`."""

    @abstractmethod
    def factor(self, log_weight: Scalar, /) -> None:
        """Multiply the run's weight. Only for an algebra that is `weighted`."""


class PlainValues:
    """The algebra in which nothing is unknown."""

    def apply(self, op: AnyNumeric, /, *args: Scalar) -> Scalar:
        result: Scalar = op.on_numbers(*args)
        return result

    def check(self, condition: Scalar, otherwise: Bottom, /) -> None:
        if not condition:
            raise Failure(otherwise)

    def select(self, condition: Scalar, then: Value, otherwise: Value, /) -> Value:
        return then if condition else otherwise

    def decide(self, condition: Scalar, /) -> bool:
        return bool(condition)


PLAIN_VALUES = PlainValues()

EVALUATOR: ContextVar[Callable[[Primitive[Any, Any], Any], Any] | None] = ContextVar(
    "evaluator", default=None
)
"""Set while a lift to exact sets runs a function, so that the primitives in it take unknowns."""


class Primitive(ABC, Generic[X, Y]):
    """A function from `X` to `Y` or ⊥."""

    name: str

    @abstractmethod
    def evaluate(self, algebra: Algebra, x: X, /) -> Y:
        """The result on `x`, whose scalars may be unknown. Raises `Failure` for ⊥."""

    def inputs(self) -> Rect:
        """A rectangle outside which the result is ⊥. It tells `image` what shape to expect."""
        return UNIVERSE

    def image(self, a: Rect, /) -> Rect:
        """A rectangle that covers the results on `a`. By default it is derived from `evaluate`."""
        return derived_image(self, a.meet(self.inputs()))

    def preimage(self, a: Rect, b: Rect, /) -> Rect:
        """A rectangle inside `a` that covers the points of `a` whose result is in `b`."""
        return derived_preimage(self, a.meet(self.inputs()), b)

    def __call__(self, x: X, /) -> Y | Bottom:
        evaluator = EVALUATOR.get()
        try:
            return self.evaluate(PLAIN_VALUES, x) if evaluator is None else evaluator(self, x)
        except Failure as failure:
            return failure.bottom

    def __repr__(self) -> str:
        """The name of the constant that holds it, so that a counterexample can be pasted back."""
        return self.name.upper()


class Located(Primitive[X, Y]):
    """A primitive at one place in a user's source, which its failures then name."""

    def __init__(self, primitive: Primitive[X, Y], site: Site) -> None:
        self.primitive, self.site, self.name = primitive, site, primitive.name

    def evaluate(self, algebra: Algebra, x: X, /) -> Y:
        try:
            return self.primitive.evaluate(algebra, x)
        except Failure as failure:
            raise Failure(replace(failure.bottom, site=self.site)) from None

    def image(self, a: Rect, /) -> Rect:
        return self.primitive.image(a)

    def preimage(self, a: Rect, b: Rect, /) -> Rect:
        return self.primitive.preimage(a, b)
