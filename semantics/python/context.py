"""What a name can stand for while a function is lowered, and what the lowering rules may ask."""

from __future__ import annotations

import ast
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import EnumMeta
from types import FunctionType
from typing import Any, NamedTuple, TypeAlias

from arrows.failure import Site
from arrows.primitives.control import Check
from semantics.errors import ProgramError
from semantics.python import instances
from semantics.python.aliases import Aliases
from semantics.python.blocks import Block, Open, Original
from semantics.python.data import kept, missing_in, not_data, records_in, to_value
from semantics.python.purity import is_pure
from semantics.python.scopes import Function
from semantics.python.source import Text
from semantics.terms import Const

_TESTS_FOR_NAN = frozenset({"isnan", "isfinite", "isna", "notna", "isnull", "notnull"})


@dataclass(frozen=True, eq=False)
class Static:
    """A Python object that is not a value, such as a module or a function."""

    object: Any
    why_not_data: str = ""


@dataclass(frozen=True, eq=False)
class Closure:
    """An inner function. Until it is passed on, it sees the variables of whoever names it."""

    function: Function
    home: Context
    defaults: Mapping[str, Meaning] = field(default_factory=dict)
    captured: Scope | None = None


@dataclass(frozen=True)
class Maybe:
    """A variable that only some runs have assigned. `pair` holds a flag and its value."""

    pair: Open


Meaning: TypeAlias = "Open | Static | Closure"
Binding: TypeAlias = "Meaning | Maybe"
Scope: TypeAlias = "dict[str, Binding]"


class Arguments(NamedTuple):
    positional: list[Meaning]
    named: dict[str, Meaning]


class Context(ABC):
    """The lowering of one function. The rules call one another through it."""

    function: Function
    text: Text
    owner: Any
    """The outermost function, whose globals and closure are the world outside."""

    @property
    @abstractmethod
    def aliases(self) -> Aliases: ...

    @abstractmethod
    def notice(self, record: type) -> None:
        """The program has objects of this class."""

    @abstractmethod
    def records_with(self, name: str) -> list[type]:
        """The classes in sight that have a method or a property of this name."""

    @abstractmethod
    def meaning(self, node: ast.expr, scope: Scope, consumed: bool = False) -> Meaning:
        """An iterator is allowed only where it is `consumed`, so that none is read twice."""

    @abstractmethod
    def test(self, node: ast.expr, scope: Scope) -> Open:
        """Python's `bool` of an expression."""

    @abstractmethod
    def demand(self, node: ast.expr, scope: Scope, check: Check, at: ast.AST) -> Open:
        """Apply `check`, which is written `at` that place, to an expression."""

    @abstractmethod
    def attribute(self, whole: Meaning, node: ast.Attribute) -> Meaning: ...

    @abstractmethod
    def assign(self, target: ast.expr, value: Meaning, block: Block, scope: Scope) -> None: ...

    @abstractmethod
    def outside(self, x: object, name: str, node: ast.AST) -> Meaning:
        """A Python object, as a constant if it is data."""

    @abstractmethod
    def invoke(self, callee: FunctionType | Closure, arguments: Arguments, node: ast.AST) -> Open:
        """A call of one of the user's functions, on arguments that are already bound."""

    @abstractmethod
    def callback(self, function: Meaning, scope: Scope, node: ast.AST) -> Open | None:
        """One of the user's functions, as a value that a library can call. None if it draws."""

    @abstractmethod
    def define(self, hint: str, body: Block) -> str:
        """Add a definition, whose body may still be unfinished, and give its name."""

    def site(self, node: ast.AST) -> Site:
        return self.text.site(node)

    def error(self, message: str, node: ast.AST) -> ProgramError:
        return ProgramError(message, self.site(node))

    def quoted(self, node: ast.AST) -> str:
        site = self.site(node)
        return site.text[site.start : site.end]

    def value(self, node: ast.expr, scope: Scope, consumed: bool = False) -> Open:
        return self.as_value(self.meaning(node, scope, consumed), node)

    def operand(self, node: ast.expr, scope: Scope, consumed: bool = False) -> Open:
        return self.as_operand(self.meaning(node, scope, consumed), node)

    def iterable(self, node: ast.expr, scope: Scope) -> Open:
        """What a loop reads. A NaN in it is refused at once, unless the function looks for NaNs."""
        names = (getattr(x, "attr", getattr(x, "id", "")) for x in ast.walk(self.function.node))
        meaning = self.meaning(node, scope, consumed=True)
        has_nan = (
            isinstance(node, ast.Name) and isinstance(meaning, Const) and missing_in(meaning.value)
        )
        if has_nan and _TESTS_FOR_NAN.isdisjoint(names):
            return self.as_value(meaning, node)
        return self.as_operand(meaning, node)

    def as_operand(self, meaning: Meaning, node: ast.AST) -> Open:
        """What a library may be given: a value, data with a NaN, or a function of its own."""
        if isinstance(meaning, Const):
            return meaning
        function = meaning.object if isinstance(meaning, Static) else None
        if callable(function) and not isinstance(function, EnumMeta) and is_pure(function):
            return Original(kept(function), function)
        if isinstance(meaning, Closure) or isinstance(function, FunctionType):
            problem = f"`{self.quoted(node)}` is a function, which cannot be an operand: to call it"
            raise self.error(f"{problem}, add (...), and to apply it, write a comprehension", node)
        return self.as_value(meaning, node)

    def as_value(self, meaning: Meaning, node: ast.AST) -> Open:
        if isinstance(meaning, Const) and (problem := missing_in(meaning.value)):
            raise self.error(problem, node)
        if isinstance(meaning, Closure):
            raise self.error(f"`{self.quoted(node)}` {not_data(print)}", node)
        if isinstance(meaning, Static):
            if isinstance(meaning.object, EnumMeta):
                return Const(to_value(list(meaning.object)))
            if instances.is_class(type(meaning.object)):
                return self._snapshot(meaning.object, node)
            problem = meaning.why_not_data or f"`{self.quoted(node)}` {not_data(meaning.object)}"
            raise self.error(problem, node)
        return meaning

    def _snapshot(self, x: object, node: ast.AST) -> Open:
        """An object of the user's is read in place, until it has to be a value."""
        try:
            value = to_value(x, self.quoted(node))
        except ProgramError as error:
            raise self.error(error.message, node) from None
        for record in records_in(value):
            self.notice(record)
        return Original(value, x)
