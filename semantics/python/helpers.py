"""Which calls in a function change their caller's variables, and so the syntax that is lowered.

That depends on what the function's globals name now, so it is asked again for each program.
"""

from __future__ import annotations

import ast
import bisect
import heapq
import inspect
import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from types import FunctionType, ModuleType
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from semantics.errors import ProgramError
from semantics.python import instances, marks, refusals
from semantics.python.desugaring import Callee, Desugaring, Maker, Method
from semantics.python.inlining import Helper, helper_from
from semantics.python.scopes import TAKING_METHODS, Definition, Function, analysed
from semantics.python.source import Text, outer_variable, read
from semantics.python.syntax import copied

_CHANGE_THEIR_FIRST = (
    *(heapq.heapify, heapq.heappop, heapq.heappush, heapq.heappushpop, heapq.heapreplace),
    *(bisect.insort_left, bisect.insort_right),
    *(np.add.at, np.copyto, np.fill_diagonal, np.place, np.put, np.putmask, np.subtract.at),
)
_LIBRARIES = {"heapq": heapq, "bisect": bisect, "itertools": itertools, "numpy": np}
_METHOD, _BASE = ".", "super()"
_ALWAYS_WRITTEN_OUT = ("__init__", "__post_init__", *TAKING_METHODS)
"""`aliases` takes a call of `pop` that is left to be that of a container."""


class _Reading(NamedTuple):
    function: Function
    helper: Helper | None
    questions: frozenset[tuple[str, ...]]


_plain: WeakKeyDictionary[Definition, _Reading] = WeakKeyDictionary()
"""Those that found nothing to write out. They hold for as long as their questions find nothing."""


class Helpers:
    """The functions of one program."""

    def __init__(self) -> None:
        self._readings: dict[FunctionType, _Reading | None] = {}

    def syntax_of(self, function: FunctionType) -> tuple[Function, Text]:
        reading = self._reading(function)
        assert reading is not None
        return reading.function, read(function)[1]

    def helper(self, function: FunctionType) -> Helper | None:
        try:
            reading = self._reading(function)
        except ProgramError:
            return None
        if reading is None or reading.helper is None:
            return None
        given = inspect.signature(function, follow_wrapped=False).parameters
        return replace(reading.helper, defaults={name: p.default for name, p in given.items()})

    def _reading(self, function: FunctionType) -> _Reading | None:
        """None while it is being read, so that a recursive call stays a call."""
        if function not in self._readings:
            node, world = read(function)[0], World(self, function)
            self._readings[function] = None
            reading = _plain.get(node)
            if reading is None or any(map(world.answer, reading.questions)):
                world = World(self, function)
                plainer = Desugaring(world).finished(copied(node))
                helper = None
                if isinstance(plainer, ast.FunctionDef):
                    is_wanted = plainer.name in _ALWAYS_WRITTEN_OUT
                    helper = helper_from(copied(plainer), is_wanted=is_wanted)
                reading = _Reading(analysed(plainer), helper, frozenset(world.answers))
                if not any(world.answers.values()):
                    _plain[node] = reading
            self._readings[function] = reading
        return self._readings[function]


def classes_near(function: Any) -> list[type]:
    """The user's classes among a function's globals and closure."""
    enclosed = (outer_variable(function, name, None) for name in function.__code__.co_freevars)
    found = (x for x in (*function.__globals__.values(), *enclosed) if isinstance(x, type))
    return [x for x in found if instances.is_class(x) or instances.is_record_class(x)]


def _has_one_line(kind: type) -> bool:
    return len(kind.__bases__) == 1 and all(map(_has_one_line, type.__subclasses__(kind)))


def _no_set_up(self: object) -> None:
    """`object.__init__`, as a function that a program can call."""


class World:
    """What the names in one function stand for. A question is a dotted name, or about a method."""

    def __init__(self, helpers: Helpers, owner: FunctionType) -> None:
        self._helpers, self._owner = helpers, owner
        self.answers: dict[tuple[str, ...], Any] = {}

    def callee(self, path: tuple[str, ...]) -> Callee | None:
        found: Callee | None = self.answer(path)
        return found

    def methods(self, name: str) -> list[Method]:
        found: list[Method] = self.answer((_METHOD, name))
        return found

    def inherited(self, name: str) -> FunctionType | None:
        found: FunctionType | None = self.answer((_BASE, name))
        return found

    def answer(self, question: tuple[str, ...]) -> Any:
        if question not in self.answers:
            find = {_METHOD: self._methods, _BASE: self._inherited}.get(question[0])
            self.answers[question] = find(question[1]) if find else self._callee(question)
        return self.answers[question]

    def _inherited(self, name: str) -> FunctionType | None:
        """What `super().name` is, unless a class with several bases could make it another."""
        kind = outer_variable(self._owner, "__class__", None)
        if not instances.is_class(kind) or not _has_one_line(kind):
            return None
        found = inspect.getattr_static(kind.__bases__[0], name, None)
        found = _no_set_up if found is object.__init__ else found
        return None if not inspect.isfunction(found) or instances.is_generated(found) else found

    def _callee(self, path: tuple[str, ...]) -> Callee | None:
        """A path that starts with "" is of a module that the function itself imports."""
        if path[0]:
            x, rest = outer_variable(self._owner, path[0], None), path[1:]
        else:
            x, rest = _LIBRARIES.get(path[1]), path[2:]
        for name in rest:
            if instances.is_class(x):
                x = inspect.getattr_static(x, name, None)
                x = x.__func__ if isinstance(x, staticmethod) else x
            else:
                x = getattr(x, name, None) if isinstance(x, ModuleType | np.ufunc) else None
        x = marks.unwrapped(x)
        if instances.is_class(x):
            helper = self.helper(instances.has_code_to_run(x))
            return helper and Maker(helper, instances.makes_fields(x))
        if x is itertools.count:
            return itertools.count
        if (
            callable(x)
            and refusals.is_library(x)
            and any(x is f or (inspect.isbuiltin(x) and x == f) for f in _CHANGE_THEIR_FIRST)
        ):
            changer: Callable[..., Any] = x
            return changer
        return self.helper(x)

    def _methods(self, name: str) -> list[Method]:
        owners: dict[FunctionType, list[type]] = {}
        for kind in self._classes:
            if isinstance(member := inspect.getattr_static(kind, name, None), FunctionType):
                owners.setdefault(member, []).append(kind)
        helpers = ((self.helper(member), kinds) for member, kinds in owners.items())
        return [Method(helper, tuple(kinds)) for helper, kinds in helpers if helper]

    def helper(self, function: object) -> Helper | None:
        """Its text must be in the same file, and its names must mean the same here."""
        owner = self._owner
        if not isinstance(function, FunctionType) or function.__globals__ is not owner.__globals__:
            return None
        if function.__code__.co_filename != owner.__code__.co_filename:
            return None
        found = self._helpers.helper(function)
        alike = found and all(
            outer_variable(function, name, None) is outer_variable(owner, name, None)
            for name in found.free
        )
        return found if alike else None

    @cached_property
    def _classes(self) -> list[type]:
        return classes_near(self._owner)
