"""Primitives from numbers to a number: the operations of a tape."""

from __future__ import annotations

import pkgutil
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsIndex, TypeAlias

from typing_extensions import TypeVar

from arrows.failure import Bottom, Failure
from arrows.primitive import PLAIN_VALUES, Algebra, Primitive
from arrows.rounding_model import Rounding
from sets.rectangles import BOOLEANS, REALS, Rect, product
from sets.rounding import Array as Array
from sets.values import Kind, Number, Scalar, Unknown, Value

if TYPE_CHECKING:
    from sets.intervals import Intervals

_HOMES = ("arrows.primitives.", "arrows.propagation.", "drbayes.distributions")

Operand: TypeAlias = Any
"""What an `apply` computes with: Python numbers, and its own batches, intervals or slots."""
Apply: TypeAlias = Callable[..., Operand]
"""`apply(op, *args)`. A rule that is written with it serves every kind of operand."""
Branch: TypeAlias = tuple[Operand, Operand]
"""A solution, and a boolean that says where it is one."""

X = TypeVar("X", contravariant=True, default=Any)
Y = TypeVar("Y", covariant=True, default=Any)


class Condition(NamedTuple):
    """Part of a domain. `holds(apply, *args)` builds a boolean with `Algebra.apply`."""

    holds: Callable[..., Scalar]
    message: str


def always_real(*kinds: Kind) -> Kind:
    return "real"


def always_int(*kinds: Kind) -> Kind:
    return "int"


def always_bool(*kinds: Kind) -> Kind:
    return "bool"


def int_or_real(*kinds: Kind) -> Kind:
    """The kind of a sum: booleans count as integers."""
    return "real" if "real" in kinds else "int"


def common_kind(*kinds: Kind) -> Kind:
    """The kind of a result that is one of the arguments."""
    return "bool" if set(kinds) == {"bool"} else int_or_real(*kinds)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Numeric(Primitive[X, Y]):
    """A function of `arity` numbers, which it takes as pairs nested to the right.

    Booleans count as 0 and 1, in arguments and in intervals.
    """

    name: str
    arity: int
    scalar: Callable[..., Number]
    """On Python numbers inside the domain, as Python computes it."""
    batch: Callable[..., Array]
    """On NumPy arrays and floats that broadcast: float64, or bool for a boolean result."""
    forward: Callable[..., Intervals]
    """`forward(*args)` covers the image of the part of `args` that is inside the domain."""
    backward: Callable[..., Sequence[Intervals]]
    """`backward(result, *args)` narrows each of `args`, losing no point that gives `result`."""
    symbolic: Callable[..., Any] | None = None
    """`symbolic(sympy, *terms)`. Without it the exact semantics answers "undecided"."""
    kind: Callable[..., Kind] = always_real
    """The result's kind, from those of the arguments."""
    domain: tuple[Condition, ...] = ()
    inside: tuple[float, ...] = ()
    """Arguments in the domain, for the arm of a merged `if` that is not taken. Default: ones."""
    derivative: Callable[..., Sequence[Operand]] | None = None
    """`derivative(apply, result, *args)`: the partial in each argument, one-sided at a kink."""
    jumps: Callable[..., Array] | None = None
    """`jumps(result, *args)`, on intervals: where the function may not be continuous on the box.

    Without it, one that has a `derivative` is taken to be continuous inside its domain.
    """
    inverse: Callable[..., Sequence[Branch] | None] | None = None
    """`inverse(apply, position, result, *args)`: the isolated solutions for `args[position]`.

    It does not read that argument. No two valid branches agree. None: they cannot be listed.
    """
    rounding: Rounding | None = None
    """How `scalar` and `batch` round. Without it, `drbayes.floats` refuses the primitive."""

    def __reduce_ex__(self, protocol: SupportsIndex, /) -> str | tuple[Any, ...]:
        """The library's own primitives pickle by name, since code compares them with `is`."""
        constant = self.name.upper()
        for name, module in sorted(sys.modules.copy().items()):
            if name.startswith(_HOMES) and getattr(module, constant, None) is self:
                return pkgutil.resolve_name, (f"{name}:{constant}",)
        return super().__reduce_ex__(protocol)

    def evaluate(self, algebra: Algebra, x: Any, /) -> Any:
        return algebra.apply(self, *self.arguments(x, self.arity))

    def inputs(self) -> Rect:
        nested = scalar = REALS.join(BOOLEANS)
        for _ in range(self.arity - 1):
            nested = product(scalar, nested)
        return nested

    def arguments(self, nested: Value, count: int) -> list[Scalar]:
        """Un-nest `count` numbers."""
        found: list[Value] = []
        for _ in range(count - 1):
            if not isinstance(nested, tuple) or len(nested) != 2:
                raise Failure(Bottom("bug", f"{self.name} takes {self.arity} numbers"))
            first, nested = nested
            found.append(first)
        found.append(nested)
        numbers = [x for x in found if isinstance(x, (Unknown, float, int, Fraction))]
        if len(numbers) < count:
            raise Failure(Bottom("bug", f"type error: {self.name} takes numbers"))
        return numbers

    def on_numbers(self, *args: Scalar) -> Number:
        """The result on known numbers. Raises `Failure` outside the domain."""
        for condition in self.domain:
            if not condition.holds(PLAIN_VALUES.apply, *args):
                raise Failure(Bottom("bug", condition.message))
        try:
            return self.scalar(*args)
        except (ArithmeticError, ValueError) as error:
            raise Failure(Bottom("bug", f"{self.name}: {error}")) from None


Unary: TypeAlias = Numeric[Number, float]
Binary: TypeAlias = Numeric[tuple[Number, Number], float]
ToInteger: TypeAlias = Numeric[Number, int]
Comparison: TypeAlias = Numeric[tuple[Number, Number], bool]
Connective: TypeAlias = Numeric[tuple[bool, bool], bool]
