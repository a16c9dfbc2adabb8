"""What a tape is made of: slots, which form a graph, and the events that order them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias, TypeVar

from arrows.failure import Bottom, Site
from arrows.numeric import Numeric
from arrows.quantile import Quantile
from sets.values import Kind, Scalar, Unknown, Value, unknowns_in


class Slot(Unknown):
    """A scalar that depends on the draws. Each of `args` is a slot or a Python number."""

    __slots__ = ("args", "kind")
    args: tuple[Scalar, ...]


class Operation(Slot):
    """`op` of `args`. Equal operations are one object.

    The arguments are in the domain of `op` on every run that passes the checks before it, even
    in the arm of a merged `if` that the run does not take.
    """

    __slots__ = ("op",)

    def __init__(self, op: Numeric, args: tuple[Scalar, ...], kind: Kind) -> None:
        self.op, self.args, self.kind = op, args, kind

    def __repr__(self) -> str:
        return f"<{self.op.name}>"


class Draw(Slot):
    """A value of `op`'s distribution with parameters `args`, given all earlier draws.

    Where `guard` is false it sits in an arm that is not taken, and nothing depends on it.
    """

    __slots__ = ("guard", "op", "site")

    def __init__(
        self, op: Quantile, args: tuple[Scalar, ...], kind: Kind, guard: Scalar, site: Site | None
    ) -> None:
        self.op, self.args, self.kind, self.guard, self.site = op, args, kind, guard, site

    def __repr__(self) -> str:
        return f"<draw {self.op.name}>"


class Input(Slot):
    """A scalar that was computed before this tape began."""

    __slots__ = ()

    def __init__(self, kind: Kind) -> None:
        self.args, self.kind = (), kind


@dataclass(frozen=True, slots=True, eq=False)
class Check:
    """A run stops with `failure` unless `condition`, a boolean slot or False, holds.

    The cause is "rejected" for a `require`, "bug" for an `assert` or a domain, and "off trace" for
    the test of an `if` on which the path forked. The first check to fail decides.
    """

    condition: Scalar
    failure: Bottom


Event: TypeAlias = Draw | Check


def slots_in(value: Value) -> Iterator[Slot]:
    """The slots at a value's leaves, from left to right."""
    return (leaf for leaf in unknowns_in(value) if isinstance(leaf, Slot))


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
