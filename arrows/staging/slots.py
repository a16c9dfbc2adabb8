"""What a tape is made of: slots, which form a graph, and the events that order them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, TypeVar

from numpy.typing import NDArray

from arrows.array_ops import ArrayOp, Shape
from arrows.failure import Bottom, Site
from arrows.numeric import Numeric
from arrows.primitives.packed import Known, Whole, kind_of_array
from arrows.quantile import Quantile
from sets.values import Kind, OneOf, Scalar, Tagged, Unknown, Value


class Slot(Unknown):
    """A number, or an array of them, that depends on the draws.

    Each of `args` is a slot or a Python number. `shape` is () unless staging is `shaped`.
    """

    __slots__ = ("args", "kind", "shape")
    args: tuple[Scalar, ...]
    shape: Shape


class Operation(Slot):
    """`op` of `args`, which broadcast as in NumPy. Equal operations are one object.

    The arguments are in the domain of `op` on every run that passes the checks before it, even
    in the arm of a merged `if` that the run does not take.
    """

    __slots__ = ("op",)

    def __init__(
        self, op: Numeric, args: tuple[Scalar, ...], kind: Kind, shape: Shape = ()
    ) -> None:
        self.op, self.args, self.kind, self.shape = op, args, kind, shape

    def __repr__(self) -> str:
        return f"<{self.op.name}>"


class ArrayOperation(Slot):
    """`op` of `args`, each taken as a whole."""

    __slots__ = ("op",)

    def __init__(self, op: ArrayOp, args: tuple[Scalar, ...], kind: Kind, shape: Shape) -> None:
        self.op, self.args, self.kind, self.shape = op, args, kind, shape

    def __repr__(self) -> str:
        return f"<{self.op.name}>"


class Data(Slot):
    """A constant array of bool, int64 or float64. It has no axis for particles."""

    __slots__ = ("array",)

    def __init__(self, array: NDArray[Any]) -> None:
        self.array, self.args, self.kind, self.shape = array, (), kind_of_array(array), array.shape

    def __repr__(self) -> str:
        return f"<data {self.shape}>"


class Draw(Slot):
    """A value of `op`'s distribution with parameters `args`, given all earlier draws.

    With a shape, to which `args` broadcast, its items are independent given those.
    Where `guard` is false it sits in an arm that is not taken, and nothing depends on it.
    """

    __slots__ = ("guard", "op", "site")

    def __init__(
        self,
        op: Quantile,
        args: tuple[Scalar, ...],
        kind: Kind,
        guard: Scalar,
        site: Site | None,
        shape: Shape = (),
    ) -> None:
        self.shape = shape
        self.op, self.args, self.kind, self.guard, self.site = op, args, kind, guard, site

    def __repr__(self) -> str:
        return f"<draw {self.op.name}>"


class Input(Slot):
    """A slot that was computed before this tape began."""

    __slots__ = ()

    def __init__(self, kind: Kind, shape: Shape = ()) -> None:
        self.args, self.kind, self.shape = (), kind, shape


@dataclass(frozen=True, slots=True, eq=False)
class Check:
    """A run stops with `failure` unless `condition`, a boolean slot or False, holds.

    The cause is "rejected" for a `require`, "bug" for an `assert` or a domain, and "off trace" for
    the test of an `if` on which the path forked. The first check to fail decides. A condition
    with a shape must hold at every item.
    """

    condition: Scalar
    failure: Bottom


@dataclass(frozen=True, slots=True, eq=False)
class Observation:
    """Where `guard` holds, `value` is exactly `reading`, item by item.

    `value` is a real slot. `reading` is a number, or a slot of the same shape.
    """

    value: Slot
    reading: Scalar
    guard: Scalar
    site: Site | None


@dataclass(frozen=True, slots=True, eq=False)
class Factor:
    """Where `guard` holds, the run's weight is multiplied by exp(`log_weight`), a scalar."""

    log_weight: Scalar
    guard: Scalar
    site: Site | None


Event: TypeAlias = Draw | Check | Observation | Factor


def has_slot(args: Sequence[Scalar]) -> bool:
    for arg in args:  # noqa: SIM110 (staging's innermost loop, which `any` would slow by a third)
        if isinstance(arg, Slot):
            return True
    return False


def shape_of(scalar: Scalar) -> Shape:
    return scalar.shape if isinstance(scalar, Slot) else ()


def slots_in(value: Value) -> Iterator[Slot]:
    """The slots at a value's leaves, from left to right. A `Whole` array is one leaf."""
    pending = [value]
    while pending:
        part = pending.pop()
        if isinstance(part, Slot):
            yield part
        elif isinstance(part, tuple):
            pending.extend(reversed(part))
        elif isinstance(part, Whole):
            pending.append(part.unknown)
        elif isinstance(part, Tagged) and not isinstance(part, Known):
            pending.extend(reversed(part.fields))
        elif isinstance(part, OneOf):
            pending.append(part.code)


class Vertex(Protocol):
    @property
    def args(self) -> Sequence[object]: ...


V = TypeVar("V", bound=Vertex)


def in_order(roots: Iterable[Scalar], seen: set[Slot] | None = None) -> list[Slot]:
    """The slots that `roots` need, each after its arguments. Skips and extends `seen`."""
    return arguments_first(roots, set() if seen is None else seen, Slot)


def arguments_first(roots: Iterable[object], seen: set[V], vertex: type[V]) -> list[V]:
    ordered: list[V] = []
    for root in roots:
        pending = [root] if isinstance(root, vertex) else []
        while pending:
            last = pending[-1]
            if last in seen:
                pending.pop()
                continue
            missing = [arg for arg in last.args if isinstance(arg, vertex) and arg not in seen]
            if missing:
                pending.extend(reversed(missing))
            else:
                seen.add(last)
                ordered.append(pending.pop())
    return ordered
