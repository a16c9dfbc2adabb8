"""Values with their numbers taken out, so that one staging serves every state of that shape.

`verify` proves loops by induction on these too, so a key must hold all that is not taken out.
"""

from __future__ import annotations

import operator
from collections.abc import Hashable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from arrows.primitives.logic import EQ, SELECT
from arrows.primitives.packed import Known
from arrows.staging.arrow import Code, Plumbing, reachable
from arrows.staging.evaluator import Stack, State
from arrows.staging.graph import Graph
from arrows.staging.slots import Input, Slot
from sets.rounding import LARGEST
from sets.values import OneOf, Scalar, Tagged, Value, kind_of

_LARGEST_ALPHABET = 256
"""A lookup by a word that is taken out has a case for each string of the program."""


class Patterns:
    """Knows the containers and the reals that the program itself wrote, which stay as they are.

    They are finitely many, and which they are does not depend on what has been staged so far.
    Integers are always taken out, since they are mostly counters. With `words`, so are the strings
    in a list that the program builds, so that only its length makes a new pattern.
    """

    def __init__(self, code: Code, words: bool = False) -> None:
        strings: set[str] = set()
        self._containers: dict[int, Value] = {}
        plumbing = (part for part in reachable(code) if isinstance(part, Plumbing))
        constants = [constant for part in plumbing for constant in part.constants]
        self._reals = {(type(c), c) for c in constants if isinstance(c, float | Fraction)}
        while constants:
            constant = constants.pop()
            if isinstance(constant, Known):
                self._containers[id(constant)] = constant
            elif isinstance(constant, tuple | Tagged) and id(constant) not in self._containers:
                parts = constant if isinstance(constant, tuple) else constant.fields
                if parts:
                    self._containers[id(constant)] = constant
                constants.extend(parts)
            elif words and isinstance(constant, str):
                strings.add(constant)
        self.alphabet = tuple(sorted(strings)) if len(strings) <= _LARGEST_ALPHABET else ()

    def is_written(self, value: Value) -> bool:
        if isinstance(value, tuple | Tagged):
            return id(value) in self._containers
        return isinstance(value, bool) or (type(value), value) in self._reals


class Opened:
    """Replaces the scalars of some values by fresh inputs."""

    def __init__(self, patterns: Patterns) -> None:
        self._patterns = patterns
        self._inputs: dict[Slot, Input] = {}
        self._key: list[Hashable] = []
        self.inputs: list[Input] = []
        self.scalars: list[Scalar] = []
        """What each of `inputs` stands for."""

    @property
    def key(self) -> Hashable:
        """Equal for values that differ in those scalars alone."""
        return tuple(self._key)

    def mark(self, *labels: Hashable) -> None:
        self._key += labels

    def value(self, value: Value) -> Value:
        if isinstance(value, tuple | Tagged):
            if self._patterns.is_written(value):
                self.mark("written", id(value))
                return value
            if isinstance(value, tuple):
                self.mark(tuple, len(value))
                return tuple([self.value(part) for part in value])
            if value.tag is range and isinstance(step := value.fields[2], int):
                self.mark(range, step)
                return Tagged(range, (*map(self.value, value.fields[:2]), step))
            self.mark(Tagged, value.tag, len(value.fields))
            opened = self._item if value.tag is list else self.value
            return Tagged(value.tag, tuple([opened(part) for part in value.fields]))
        if isinstance(value, OneOf):
            self.mark(OneOf, value.options)
            return OneOf(self._input(value.code), value.options)
        if isinstance(value, str | None) or self._patterns.is_written(value):
            self.mark(repr(value))
            return value
        if isinstance(value, int) and abs(value) > LARGEST:  # an input is a double
            self.mark(int, value)
            return value
        return self._input(value)

    def _item(self, item: Value) -> Value:
        alphabet = self._patterns.alphabet
        options = item.options if isinstance(item, OneOf) else (item,)
        if not all(isinstance(option, str) and option in alphabet for option in options):
            return self.value(item)
        assert isinstance(item, str | OneOf)
        self.mark("word")
        return OneOf(self._input(_code_in(alphabet, item)), alphabet)

    def stack(self, stack: Stack) -> Stack:
        opened: Stack = None
        for frame, saved, _ in reversed(list(_frames(stack))):
            self.mark(frame)
            opened = (frame, self.value(saved), opened)
        return opened

    def _input(self, scalar: Scalar) -> Input:
        if isinstance(scalar, Slot) and scalar in self._inputs:
            self.mark("again", self.inputs.index(self._inputs[scalar]))
            return self._inputs[scalar]
        fresh = Input(kind_of(scalar))
        self.mark(Input, fresh.kind)
        self.inputs.append(fresh)
        self.scalars.append(scalar)
        if isinstance(scalar, Slot):
            self._inputs[scalar] = fresh
        return fresh


def _code_in(alphabet: tuple[str, ...], word: str | OneOf) -> Scalar:
    if isinstance(word, str):
        return alphabet.index(word)
    if word.options == alphabet:
        return word.code
    apply = Graph().apply
    code: Scalar = alphabet.index(word.options[0])
    for old, option in enumerate(word.options[1:], 1):
        code = apply(SELECT, apply(EQ, word.code, old), alphabet.index(option), code)
    return code


def filled(state: State, numbers: Mapping[Input, int]) -> State:
    """With these numbers in place of some inputs."""

    def fill(value: Value) -> Value:
        if isinstance(value, OneOf) and isinstance(value.code, Input) and value.code in numbers:
            return value.options[numbers[value.code]]
        if isinstance(value, Known) or not isinstance(value, tuple | Tagged):
            return numbers.get(value, value) if isinstance(value, Input) else value
        parts = value if isinstance(value, tuple) else value.fields
        new = tuple([fill(part) for part in parts])
        if all(map(operator.is_, parts, new)):
            return value
        return new if isinstance(value, tuple) else Tagged(value.tag, new)

    stack: Stack = None
    for frame, saved, _ in reversed(list(_frames(state.stack))):
        stack = (frame, fill(saved), stack)
    return state._replace(value=fill(state.value), stack=stack)


def _frames(stack: Stack) -> Iterator[tuple[Any, Value, Stack]]:
    while stack is not None:
        yield stack
        stack = stack[2]
