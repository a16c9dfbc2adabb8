"""Every primitive that the front end can produce, with inputs on which it has a result.

They are found by lowering and running one-line programs. A function or a method in the library's
tables, or a draw, is tried on a pool of arguments, so a new one needs no entry here. A primitive
that comes of new syntax needs a line in `phrases`, and a test fails until it has one.
"""

from __future__ import annotations

import functools
import inspect
import itertools
import operator
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from arrows import primitives
from arrows.bottom import BottomArrow, Partial
from arrows.bottom_star import run
from arrows.failure import Bottom, NeedsConstant
from arrows.laws.opaque import Opaque, hidden, revealed
from arrows.laws.strategies import near
from arrows.numeric import Numeric
from arrows.primitive import Located, Primitive
from arrows.primitives.arrays.creation import array_method
from arrows.primitives.plumbing import FST, ID, SND, Constant
from arrows.primitives.store import Label
from arrows.settings import own_settings
from arrows.starred import Starred
from drbayes import draws
from drbayes.programs import lower_function, program
from drbayes.reference.phrases import PREAMBLE, STATEMENTS
from semantics.errors import ProgramError
from semantics.interpret import interpret
from semantics.python import library, to_value
from semantics.python.rules import Rule
from sets.values import Value

MOST_INPUTS = 4
"""Kept for each name, with different results."""

Uses = dict[str, list[tuple[Primitive[Any, Any], Value]]]


def _means_the_same_on_unknowns(f: Primitive[Any, Any], x: Value, y: Value) -> bool:
    """On constants the library itself runs, and it takes odd arguments that no rule does."""
    try:
        return revealed(f.evaluate(Opaque(), hidden(x))) in near(y)
    except NeedsConstant:
        return True  # Then a set gives it constants, or answers that it may give anything.


class _Recording(BottomArrow):
    def __init__(self) -> None:
        self.uses: Uses = {}
        self.results: dict[str, list[str]] = {}

    def note(self, f: Primitive[Any, Any], x: Value) -> Value | Bottom:
        y: Value | Bottom = f(x)
        known = self.results.setdefault(f.name, [])
        if isinstance(y, Bottom) or len(known) == MOST_INPUTS or repr(y) in known:
            return y
        if not _means_the_same_on_unknowns(f, x, y):
            return Bottom("bug", f"{f.name} takes this input only as a constant")
        known.append(repr(y))
        self.uses.setdefault(f.name, []).append((f, x))
        return y

    def arr(self, f: Primitive[Any, Any], /) -> Partial:
        # Here the plumbing's inputs would hold the store, so it gets plainer ones below.
        is_plumbing = isinstance(f, Label) or f.name in ("id", "fst", "snd", "const")
        own = f.primitive if isinstance(f, Located) else f
        return f.__call__ if is_plumbing else functools.partial(self.note, own)


class Reader:
    def __init__(self) -> None:
        self.recording = _Recording()
        self.namespace = {name: getattr(draws, name) for name in draws.__all__}
        self.namespace["__name__"] = "__program__"
        program(PREAMBLE, self.namespace)
        self.variables = self.namespace["variables"]()
        if find_spec("pandas"):
            self.namespace["pd"] = pandas = import_module("pandas")
            self.variables["series"] = pandas.Series([0.25, 1.5])
        self.pool = [to_value(x, name) for name, x in self.variables.items()]

    def meaning(self, parameters: str, body: str, **names: object) -> Callable[..., Value | Bottom]:
        """A function that runs the body on some arguments."""
        model = program(f"def model({parameters}):\n    {body}", self.namespace | names)
        k = interpret(lower_function(model), Starred(self.recording))

        def result(*args: Value) -> Value | Bottom:
            stack = functools.reduce(lambda rest, x: (x, rest), args[::-1], tuple[Value, ...]())
            # Most arguments that are tried are nonsense, and libraries complain in their own ways.
            try:
                with warnings.catch_warnings(record=True, action="error"):
                    return run(k, itertools.cycle((0.3, 0.8)), argument=stack)
            except Exception as error:
                return Bottom("bug", repr(error))

        return result

    def statement(self, body: str) -> Value | Bottom:
        try:
            return self.meaning(", ".join(self.variables), body)(*self.pool)
        except ProgramError as error:
            return Bottom("bug", error.message)

    def calls(self, callee: str, parameters: Sequence[inspect.Parameter], **names: object) -> None:
        """With its required arguments alone, and then with each optional one beside them."""
        required = sum(p.default is p.empty and p.kind < p.VAR_POSITIONAL for p in parameters)
        found = self.accepted(callee, [""] * required, self.tuples(required), names)
        for k, p in enumerate(parameters[required:]):
            more = ((*x, y) for y in self.pool for x in found)
            if p.kind is p.VAR_POSITIONAL:
                for count in range(required + 1, required + 3):
                    self.accepted(callee, [""] * count, self.tuples(count), names)
            elif k == 0 and p.kind < p.VAR_POSITIONAL:
                self.accepted(callee, [""] * (required + 1), more, names)
            elif p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY):
                self.accepted(callee, [*[""] * required, f"{p.name}="], more, names)

    def tuples(self, count: int) -> Iterator[tuple[Value, ...]]:
        """Of arguments: the first few values, or one throughout, or one and then another."""
        pool = self.pool
        yield from itertools.permutations(pool[:3], count)
        yield from ((x,) * count for x in pool)
        yield from ((x, *[y] * (count - 1)) for y in pool for x in pool if count > 1)

    def accepted(
        self,
        callee: str,
        keywords: list[str],
        candidates: Iterator[tuple[Value, ...]],
        names: dict[str, object],
    ) -> list[tuple[Value, ...]]:
        args = [f"a{i}" for i in range(len(keywords))]
        # The front end cannot see whether `np.array` gives a number, so a draw keeps both its arms.
        operands = [f"np.array({x})" for x in args] if callee in draws.__all__ else args
        written = [*map(operator.add, keywords, operands)][callee.startswith("a0.") :]
        with suppress(ProgramError):
            result = self.meaning(", ".join(args), f"{callee}({', '.join(written)})", **names)

            def returns(values: tuple[Value, ...]) -> bool:
                return not isinstance(result(*values), Bottom)

            for first in filter(returns, candidates):
                others = filter(returns, itertools.islice(candidates, len(self.pool)))
                return [first, *itertools.islice(others, MOST_INPUTS - 1)]
        return []


def _parameters(how: Rule) -> list[inspect.Parameter]:
    function, fixed = (how.fixed[0], how.fixed[1:]) if how.function is array_method else how[:2]
    parameters = list(inspect.signature(function).parameters.values())[1 + len(fixed) :]
    if (
        fixed
        and isinstance(op := fixed[0], Numeric)
        and how.mismatch(op.arity + 1, ())
        and parameters[0].kind is inspect.Parameter.VAR_POSITIONAL
    ):
        return [inspect.Parameter("x", inspect.Parameter.POSITIONAL_ONLY)] * op.arity
    return parameters


@functools.cache
@own_settings()
def uses() -> Uses:
    """For each name, some primitives of that name, each with an input."""
    reader = Reader()
    for body in STATEMENTS:
        reader.statement(body)
    for function, how in library.RULES.items():
        reader.calls("f", _parameters(how), f=function)
    for method, how in library.METHODS.items():
        reader.calls(f"a0.{method}", _parameters(how))
    for name in sorted(set(draws.__all__) - {"fail", "factor"}):
        reader.calls(name, list(inspect.signature(getattr(draws, name)).parameters.values()))
    for f in vars(primitives).values():
        if isinstance(f, Numeric) and f.name not in reader.recording.uses:
            for args in itertools.product((True, False), repeat=f.arity):
                reader.recording.note(f, args if f.arity > 1 else args[0])
    for plumbing in ID, FST, SND, Constant(0.5):
        reader.recording.note(plumbing, (0.5, True))
    return dict(sorted(reader.recording.uses.items()))
