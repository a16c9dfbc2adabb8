"""Terms whose variables have identities, which become De Bruijn indexes once all is in place."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

from arrows.depth import recursive
from arrows.failure import Bottom, Site
from arrows.primitive import Primitive
from arrows.primitives.plumbing import FST, SND
from arrows.primitives.structures import Builtin, Foreign, has_tag, is_array
from semantics.terms import Call, Const, Env, If, Let, Pair, Prim, Random, Term
from sets.values import Value

Open: TypeAlias = Const | Callable[[int], Term]
"""A term, given the number of bindings around it."""

NONE = Const(None)

_folding = ContextVar("folding", default=True)


@contextmanager
def folding(wanted: bool) -> Iterator[None]:
    """Whether primitives are applied to constants at once, as Python rounds them."""
    token = _folding.set(wanted)
    try:
        yield
    finally:
        _folding.reset(token)


def is_folding() -> bool:
    return _folding.get()


@dataclass(frozen=True, slots=True, eq=False)
class Original(Const):
    """A constant, with the object that it was read from, whose type its value may not tell."""

    object: Any

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Const) and self.value == other.value

    __hash__ = Const.__hash__


@dataclass(frozen=True, slots=True, eq=False)
class Blurred(Const):
    """A constant that may be, or hold, one of NumPy's scalars. Its value does not tell."""

    __eq__, __hash__ = Original.__eq__, Const.__hash__


def _of_numpy(x: object, room: int = 4) -> bool:
    """What is nested more deeply than that is taken to be."""
    if isinstance(x, str | range) or not isinstance(x, Collection):
        return isinstance(x, np.generic) or any(
            _of_numpy(y, room - 1) for y in getattr(x, "__dict__", {}).values() if room
        )
    if not type(x).__module__.startswith(("numpy", "pandas")) and room:
        parts = chain(x, x.values()) if isinstance(x, Mapping) else x
        return any(type(y) not in (int, float, str) and _of_numpy(y, room - 1) for y in parts)
    return True


def _is_blurred(x: Const) -> bool:
    return isinstance(x, Blurred) or (isinstance(x, Original) and _of_numpy(x.object))


def _like(value: Value, *sources: Const) -> Const:
    """A constant that is made of others."""
    return Blurred(value) if any(map(_is_blurred, sources)) else Const(value)


def constant(value: Value, x: object) -> Const:
    return Const(value) if value is x else Original(value, x)


@recursive
def close(term: Open, depth: int) -> Term:
    if isinstance(term, Original):
        is_told = is_array(term.value) or has_tag(term.value, Foreign)
        return Const(term.value) if is_told else _like(term.value, term)
    return term if isinstance(term, Const) else term(depth)


class Local:
    """A bound variable. A definition's argument is at level 0."""

    def __init__(self, level: int = 0) -> None:
        self.level = level

    def __call__(self, depth: int) -> Term:
        return Env(depth - 1 - self.level)


@dataclass(frozen=True, slots=True)
class Part:
    """One side of a pair that a variable holds. Like the variable, it is free to use twice."""

    side: int
    whole: Open

    def __call__(self, depth: int) -> Term:
        return Prim(SND if self.side else FST, close(self.whole, depth))


class Block:
    """Bindings in order, and then a result, which may be filled in later."""

    def __init__(self) -> None:
        self.bindings: list[tuple[Local, Open]] = []
        self.result: Open = NONE

    def bind(self, term: Open) -> Open:
        """Evaluate `term` here, once, and give something that stands for its value."""
        if isinstance(term, Const | Local | Part):
            return term
        self.bindings.append((Local(), term))
        return self.bindings[-1][0]

    def giving(self, result: Open) -> Open:
        self.result = result
        return self if self.bindings else result

    def __call__(self, depth: int) -> Term:
        bound = []
        for local, term in self.bindings:
            bound.append(close(term, depth))
            local.level, depth = depth, depth + 1
        body = close(self.result, depth)
        if bound and body == Env(0):
            body = bound.pop()
        for value in reversed(bound):
            body = Let(value, body)
        return body


def uniform(depth: int) -> Term:
    return Random()


def pair(left: Open, right: Open) -> Open:
    if isinstance(left, Const) and isinstance(right, Const):
        return _like((left.value, right.value), left, right)
    return lambda depth: Pair(close(left, depth), close(right, depth))


def pack(terms: Sequence[Open]) -> Open:
    """Pairs nested to the right."""
    packed = terms[-1] if terms else Const(())
    for term in reversed(terms[:-1]):
        packed = pair(term, packed)
    return packed


def parts(packed: Open, count: int) -> list[Open]:
    """The inverse of `pack`, on a bound value."""
    found: list[Open] = []
    for _ in range(count - 1):
        if isinstance(packed, Const) and isinstance(packed.value, tuple):
            first, packed = [_like(side, packed) for side in packed.value]
            found.append(first)
        else:
            found.append(Part(0, packed))
            packed = Part(1, packed)
    return [*found, packed] if count else []


def prim(primitive: Primitive[Any, Any], arguments: Sequence[Open], site: Site | None) -> Open:
    """Constants fold, unless that fails: it is a bug only on the runs that get here."""
    argument = pack(arguments)
    if isinstance(argument, Const) and _folding.get():
        result = primitive(argument.value)
        if not isinstance(result, Bottom):
            return _like(result, argument)
    return unfolded(primitive, argument, site)


def unfolded(primitive: Primitive[Any, Any], argument: Open, site: Site | None) -> Open:
    return lambda depth: Prim(primitive, close(argument, depth), site)


def builtin(
    function: Callable[..., Value],
    fixed: Sequence[object],
    arguments: Sequence[Open],
    site: Site | None,
) -> Open:
    return prim(Builtin(function, len(arguments), *fixed), arguments, site)


def branch(test: Open, then: Open, otherwise: Open) -> Open:
    return lambda depth: If(close(test, depth), close(then, depth), close(otherwise, depth))


def call(name: str, arguments: Sequence[Open], site: Site | None) -> Open:
    argument = pack(arguments)
    return lambda depth: Call(name, close(argument, depth), site)
