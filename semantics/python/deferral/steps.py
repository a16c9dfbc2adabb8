"""A call of a library as a function of one row: all the random numbers that go into it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence, Sized
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from arrows.depth import recursive
from arrows.failure import NeedsConstant
from arrows.numeric import Array
from arrows.primitives.packed import DTYPES, Packed, Whole, from_numpy
from arrows.primitives.reductions import is_known
from arrows.primitives.structures import SCALARS, Deferred, Remade, Series, has_tag, keys_of
from arrows.primitives.tensors import leaves, size
from arrows.settings import no_warnings
from arrows.staging.examples import EXAMPLES, examples
from arrows.staging.replay import as_kind
from arrows.staging.slots import Slot
from semantics.python.constants import Declined
from semantics.python.data import Kept
from semantics.python.objects import from_value, operand_of
from sets.values import OneOf, Scalar, Tagged, Unknown, Value

MOST_STEPS = 400
"""In one chain. Each keeps its examples, and a chain of pandas this long takes 0.1 s a run."""
_MOST_WORDS = 64
"""Of one operand. A string that is opened has a case for each."""
_WORK, _WORK_IN_PANDAS = 25_000, 200_000
"""The nanoseconds of a call. They are not measured as a program runs, so that a seed repeats."""
_WORK_OF_OPERANDS = {Unknown: 2_000, Series: 100_000, Remade: 3_000_000}
"""Of making each. A library calls a function of the user's several times, and each is a run."""
_MOST_KEPT, _ENTRY, _PANDAS_OBJECT = 4_000_000, 100, 5_000
"""Bytes: for the results of a chain's first step, of which later ones get less; and of objects."""

Filler: TypeAlias = Callable[[Array], Value]


class Inputs:
    """The random numbers in some operands, in the order of a row. With `shares`, each is once."""

    def __init__(self, operands: Sequence[Value], shares: bool = True) -> None:
        self._shares = shares
        self.fields: list[Value] = []
        self.width = self.work = 0
        self.earlier: list[tuple[Step, NDArray[np.intp]]] = []
        self.parts: list[Tagged] = []
        """The operands, and the parts of them, that are deferred."""
        self.words: set[str] = set()
        self._starts: dict[Unknown, int] = {}
        self.fillers = [self._filler(x) for x in operands]

    def _places(self, x: Value) -> list[int]:
        if not isinstance(x, (Whole, *SCALARS)):
            return [place for leaf in leaves(x) for place in self._places(leaf)]
        unknown = x.unknown if isinstance(x, Whole) else x
        start = self.width
        if isinstance(unknown, Unknown):
            first = self._starts.setdefault(unknown, start)
            start = first if self._shares else start
        if start == self.width:
            self.fields.append(x)
            self.width += size(x)
        return [*range(start, start + size(x))]

    @recursive
    def _filler(self, x: Value) -> Filler:
        if has_tag(x, Deferred):
            step = getattr(x.tag, "step")  # noqa: B009 (the tag's class needs this module)
            places = np.array([i for field in x.fields for i in self._places(field)], np.intp)
            self.earlier.append((step, places))
            self.parts.append(x)
            return lambda row: _as_operand(step.run(row[places]))
        if not is_known(x) or has_tag(x, Remade):
            kind_of_x = getattr(x, "tag", x)
            self.work += sum(w for of, w in _WORK_OF_OPERANDS.items() if isinstance(kind_of_x, of))
        if isinstance(x, Unknown):
            (place,), kind = self._places(x), x.kind
            return lambda row: as_kind(row.item(place), kind)
        if isinstance(x, OneOf):
            (place,), options = self._places(x.code), x.options
            self.words.update(option for option in options if option is not None)
            return lambda row: options[int(row[place]) % len(options)]
        if isinstance(x, Whole):
            where = np.reshape(self._places(x), x.shape)
            return lambda row: from_numpy(row[where].astype(DTYPES[x.kind]), x.tag)
        if not isinstance(x, tuple | Tagged) or is_known(x):
            self.words.update(islice(_words_in(x), _MOST_WORDS))
            constant = Tagged(Kept(from_value(x), ""), ()) if has_tag(x, Series) else x  # made once
            return lambda _: constant
        self.words.update(islice(_words_in(Tagged(getattr(x, "tag", None), ())), _MOST_WORDS))
        fillers = [self._filler(part) for part in (x if isinstance(x, tuple) else x.fields)]
        if isinstance(x, tuple):
            return lambda row: tuple([fill(row) for fill in fillers])
        return lambda row: Tagged(x.tag, tuple([fill(row) for fill in fillers]))

    @property
    def scalars(self) -> list[Scalar]:
        found = [x.unknown if isinstance(x, Whole) else x for x in self.fields]
        return [x for x in found if isinstance(x, SCALARS)]

    def typical_rows(self) -> Array:
        """They agree with those of the earlier steps, whose results on them are at hand."""
        known: dict[Slot, Array] = {}
        columns: dict[int, Array] = {}
        for step, places in reversed(self.earlier):
            columns.update(zip(places.tolist(), step.rows.T, strict=True))
        for slot, start in self._starts.items():
            assert isinstance(slot, Slot)
            if start in columns:
                own = [columns[start + i] for i in range(math.prod(slot.shape))]
                known[slot] = np.reshape(own, (*slot.shape, EXAMPLES))
        if not self._shares:
            return self.earlier[0][0].rows
        batches = [x.reshape(-1, EXAMPLES) for x in examples(self.scalars, known)]
        return np.ascontiguousarray(np.concatenate(batches).T, float)


def _words_in(x: Value) -> Iterator[str]:
    """The strings that a call could pick out of a constant."""
    if isinstance(x, str):
        yield x
    elif isinstance(x, tuple | Tagged) and not isinstance(x, Packed):
        tag = getattr(x, "tag", None)
        table: Any = getattr(tag, "object", None)
        labels: Any = tag.index if isinstance(tag, Series) else keys_of(x) or ()
        if type(table).__name__ == "DataFrame":
            labels = chain(table.columns, chain.from_iterable(table.itertuples()))
        yield from (label for label in islice(labels, _MOST_WORDS**2) if isinstance(label, str))
        for part in x if isinstance(x, tuple) else x.fields:
            yield from _words_in(part)


def _as_operand(x: Any) -> Value:
    return x if x is None or type(x) in (bool, int, str) else Tagged(Kept(x, ""), ())


def _bytes_in(x: Any) -> int:
    """Roughly."""
    if type(x).__module__.startswith("pandas"):
        size = getattr(getattr(x, "obj", x), "size", 1)  # a group or a window holds its frame
        return _PANDAS_OBJECT + 8 * (size if isinstance(size, int) else 1)
    return int(getattr(x, "nbytes", 0)) or _ENTRY * (len(x) if isinstance(x, Sized) else 1)


class Step:
    """`call` takes Python's objects. It is tried at once on typical `rows`."""

    def __init__(self, call: Callable[..., Any], inputs: Inputs) -> None:
        self.call, self.fillers = call, inputs.fillers
        earlier = [step for step, _ in inputs.earlier]
        self.chain: frozenset[Step] = frozenset([self]).union(*(step.chain for step in earlier))
        if len(self.chain) > MOST_STEPS:
            raise NeedsConstant(
                f"this is past the limit of {MOST_STEPS} calls of a library, each on the last, "
                "that are made run by run: build the values in a list or an array first"
            )
        self.words: frozenset[str] = frozenset(inputs.words).union(*(x.words for x in earlier))
        """The strings that go into it."""
        self.rows = inputs.typical_rows()
        self._outcomes: dict[bytes, object] = {}
        """A `Declined` stands for an error."""
        self._room = EXAMPLES
        with no_warnings():
            tried = {row.tobytes(): self._outcome(row) for row in self.rows}
        self.examples: list[Any] = [x for x in tried.values() if not isinstance(x, Declined)]
        self.errors = [x for x in tried.values() if isinstance(x, Declined)]
        in_pandas = any(type(x).__module__.startswith("pandas") for x in self.examples)
        self._gives_pandas: bool = in_pandas
        in_pandas = in_pandas or any(step._gives_pandas for step in earlier)
        self._work: int = (_WORK_IN_PANDAS if in_pandas else _WORK) + inputs.work
        largest = max(map(_bytes_in, self.examples), default=0) + self.rows[0].nbytes
        self._room += _MOST_KEPT // (len(self.chain) * (largest + _ENTRY))

    @property
    def work(self) -> int:
        """Of one run of the whole chain."""
        return sum(step._work for step in self.chain)

    def run(self, row: Array) -> Any:
        """Raises `Declined`."""
        if isinstance(outcome := self._outcome(row), Declined):
            raise outcome.with_traceback(None)
        return outcome

    @recursive
    def _outcome(self, row: Array) -> object:
        """The latest are kept, since several calls may read this one."""
        if (outcome := self._outcomes.get(numbers := row.tobytes(), self)) is not self:
            return outcome
        try:
            outcome = self._computed(row)
        except Declined as declined:
            outcome = declined
        except (ArithmeticError, TypeError, ValueError) as error:  # in making an operand
            outcome = Declined(str(error), "raises")
        if len(self._outcomes) >= self._room:
            self._outcomes.clear()
        self._outcomes[numbers] = outcome
        return outcome

    def _computed(self, row: Array) -> Any:
        return self.call(*[operand_of(fill(row)) for fill in self.fillers])


class Choice(Step):
    """Of a test and two arms. The arm that is not taken may have no value, so it is not run."""

    def _computed(self, row: Array) -> Any:
        test, then, otherwise = self.fillers
        return operand_of((then if test(row) else otherwise)(row))
