"""Members of an exact set that are not yet known, and the case analysis that they live in.

A function is run on a whole set by running it on unknowns. A comparison that could go either way
returns a plain boolean all the same: the function is run again, for the other answer.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any, NoReturn, TypeVar

import sympy

from sets.exact.solver.facts import NO_FACTS, Facts
from sets.exact.solver.paths import Path
from sets.exact.solver.spans import ORIGIN
from sets.exact.solver.terms import Expr, constant, exact, remembered, variables
from sets.exact.solver.variables import TreeName, label
from sets.indexes import Index
from sets.protocol import Undecided
from sets.trees import Tree
from sets.values import Kind, Unknown, kind_of

T = TypeVar("T")

_CURRENT: ContextVar[Run | None] = ContextVar("run", default=None)


class Run(Path):
    """One case. A run inside another starts from its facts, and has its unknowns as *parameters*.

    Variables and trees are numbered in order of creation: those below `base` are the parameters.
    """

    def __init__(self, facts: Facts, script: Sequence[Any]) -> None:
        super().__init__(facts, script)
        outer = _CURRENT.get()
        self.given = facts
        self.base: int = 0 if outer is None else outer.count
        self.count: int = self.base

    def fresh(self) -> int:
        self.count += 1
        return self.count - 1

    def settled(self, term: Expr) -> Expr:
        """`term`, with each variable that has only one value left replaced by it."""
        return term if variables(term).isdisjoint(self.facts.pinned) else self.defined(term)


def cases(body: Callable[[Run], T]) -> Iterator[tuple[Run, T]]:
    """Each way that `body` can go, with its outcome."""

    def entered(run: Run) -> tuple[Run, T]:
        token = _CURRENT.set(run)
        try:
            return run, body(run)
        finally:
            _CURRENT.reset(token)

    outer = _CURRENT.get()
    return (case for _, case in Run.explore(NO_FACTS if outer is None else outer.facts, entered))


def enclosing_run() -> Run | None:
    return _CURRENT.get()


def current_run() -> Run:
    run = _CURRENT.get()
    if run is None:
        raise RuntimeError("an unknown member of a set is used outside the function that got it")
    return run


def as_term(number: Any) -> Expr:
    return number.term if isinstance(number, Real) else constant(number)


def is_number(value: object) -> bool:
    return isinstance(value, Real | sympy.Expr | numbers.Real) and type(value) is not bool


@cache
def placeholders(count: int) -> tuple[Expr, ...]:
    return tuple(sympy.Dummy(f"a{i}") for i in range(count))


@remembered
def _formula(function: Callable[..., Expr], count: int) -> Expr:
    return exact(sympy.sympify(function(*placeholders(count)), strict=True))


def evaluate(formula: Expr, args: Sequence[Any]) -> Expr | None:
    """`formula`, written in `placeholders`, at `args`. None in the cases where it is undefined."""
    run = current_run()
    terms = (run.settled(as_term(arg)) for arg in args)
    return run.evaluate(formula, dict(zip(placeholders(len(args)), terms, strict=True)))


def apply(function: Callable[..., Expr], *args: Any) -> Any:
    """A sympy function of unknown or plain numbers: `apply(sympy.sin, x)`.

    Members at which it is undefined have no result, so they are in no image and no preimage.
    """
    formula = _formula(function, len(args))
    term = evaluate(formula, args)
    if term is None:
        current_run().abandon()
    return Real(term) if isinstance(formula, sympy.Expr) else bool(term == 1)


def _operator(
    function: Callable[..., Expr], *, keeps_kind: bool = False, swapped: bool = False
) -> Callable[..., Any]:
    def method(*args: Any) -> Any:
        if not all(is_number(arg) or isinstance(arg, bool) for arg in args):
            return NotImplemented
        result = apply(function, *(reversed(args) if swapped else args))
        if keeps_kind and all(kind_of(arg) != "real" for arg in args):
            result.kind = "int"
        return result

    return method


def _operators(function: Callable[..., Expr], keeps_kind: bool = True) -> list[Callable[..., Any]]:
    return [_operator(function, keeps_kind=keeps_kind, swapped=side) for side in (False, True)]


class Real(Unknown):
    """An exact number, which may depend on variables. Python's operators work on it."""

    __slots__ = ("kind", "term")

    def __init__(self, term: Expr, kind: Kind = "real") -> None:
        self.term, self.kind = term, kind

    __add__, __radd__ = _operators(lambda a, b: a + b)
    __sub__, __rsub__ = _operators(lambda a, b: a - b)
    __mul__, __rmul__ = _operators(lambda a, b: a * b)
    __floordiv__, __rfloordiv__ = _operators(lambda a, b: sympy.floor(a / b))
    __mod__, __rmod__ = _operators(lambda a, b: a - b * sympy.floor(a / b))
    __truediv__, __rtruediv__ = _operators(lambda a, b: a / b, keeps_kind=False)
    __pow__, __rpow__ = _operators(lambda a, b: a**b, keeps_kind=False)
    __neg__ = _operator(lambda a: -a, keeps_kind=True)
    __abs__ = _operator(sympy.Abs, keeps_kind=True)
    __lt__, __gt__ = _operators(sympy.Lt, keeps_kind=False)
    __le__, __ge__ = _operators(sympy.Le, keeps_kind=False)
    __eq__ = _operator(sympy.Eq)
    __hash__ = None  # type: ignore[assignment]

    def __floor__(self) -> Real:
        return Real(apply(sympy.floor, self).term, "int")

    def __ceil__(self) -> Real:
        return Real(apply(sympy.ceiling, self).term, "int")

    def __bool__(self) -> bool:
        return not current_run().holds(self.term, ORIGIN)

    def __float__(self) -> NoReturn:
        raise Undecided("a float cannot hold an exact number: write apply(sympy.sin, x) and so on")

    def __repr__(self) -> str:
        return str(self.term)


@dataclass(frozen=True, slots=True, eq=False)
class UnknownTree:
    """A random source or a branch trace."""

    name: TreeName

    def __getitem__(self, j: Index) -> Real | bool | None:
        variable = label(self.name, j.path)
        if self.name.sort == "source":
            return Real(variable)
        return {1: True, -1: False, 0: None}[current_run().sign(variable)]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, UnknownTree | Tree):
            return NotImplemented
        if isinstance(other, UnknownTree) and other.name == self.name:
            return True
        raise Undecided("two infinite trees cannot be compared")
