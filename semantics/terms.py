"""The let-calculus of Fig. 2, with `random` (30)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from arrows.failure import Site
from arrows.primitive import Primitive
from sets.values import Value


@dataclass(frozen=True, slots=True)
class Let:
    bound: Term
    body: Term


@dataclass(frozen=True, slots=True)
class Env:
    """A De Bruijn index: 0 is the innermost binding."""

    index: int


@dataclass(frozen=True, slots=True)
class If:
    test: Term
    then: Term
    otherwise: Term


@dataclass(frozen=True, slots=True)
class Pair:
    left: Term
    right: Term


@dataclass(frozen=True, slots=True)
class Call:
    function: str
    argument: Term
    site: Site | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Prim:
    primitive: Primitive[Any, Any]
    argument: Term
    site: Site | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Const:
    value: Value


@dataclass(frozen=True, slots=True)
class Random:
    pass


Term: TypeAlias = Let | Env | If | Pair | Call | Prim | Const | Random


@dataclass(frozen=True, slots=True)
class Program:
    """First-order definitions, each of which finds its argument at `Env(0)`, and a main term."""

    main: Term
    definitions: Mapping[str, Term] = field(default_factory=dict)


def subterms(program: Program) -> Iterator[Term]:
    pending = [*program.definitions.values(), program.main]
    while pending:
        yield (term := pending.pop())
        fields = (getattr(term, name) for name in reversed(term.__match_args__))
        pending += [x for x in fields if isinstance(x, Term)]
