"""The marks that `drbayes` leaves on programs and draws, by which the front end knows them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from arrows.failure import Site
from arrows.primitives.control import REQUIRE
from semantics.python.blocks import Open, prim

F = TypeVar("F", bound=Callable[..., Any])


PROGRAM = "__drbayes_program__"
"""The attribute in which `@program` keeps (the wrapper, what it wraps). Its own is ()."""


_INTRINSIC = "__drbayes_intrinsic__"


class Intrinsic(NamedTuple):
    """The meaning of a draw or the like, from one bound value for each of its parameters."""

    owner: object
    lower: Callable[[Sequence[Open], Site | None], Open]


def intrinsic(lower: Callable[[Sequence[Open], Site | None], Open]) -> Callable[[F], F]:
    """Give a function a meaning in programs, in place of its body."""

    def mark(function: F) -> F:
        setattr(function, _INTRINSIC, Intrinsic(function, lower))
        return function

    return mark


def intrinsic_of(x: object) -> Intrinsic | None:
    """`functools.wraps` copies attributes to wrappers, so a mark names the function it is for."""
    found = getattr(x, _INTRINSIC, None)
    return found if isinstance(found, Intrinsic) and found.owner is x else None


def constraint(condition: Sequence[Open], site: Site | None) -> Open:
    """The meaning of `require`."""
    return prim(REQUIRE, condition, site)


def constrains(x: object) -> bool:
    return (found := intrinsic_of(x)) is not None and found.lower is constraint


def is_program(x: object) -> bool:
    return inspect.isfunction(x) and getattr(x, PROGRAM, ())[:1] == (x,)


def unwrapped(x: Any) -> Any:
    """What `@program` was given."""
    return getattr(x, PROGRAM)[1] if is_program(x) else x
