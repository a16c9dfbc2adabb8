"""A run with a bug, and its replay under the bottom* arrow, which knows nothing of the search."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any, cast

import numpy as np

from arrows.bottom import BottomArrow
from arrows.bottom_star import run
from arrows.depth import with_room
from arrows.failure import Bottom, Failure, Site
from arrows.numeric import Numeric
from arrows.primitive import Located, PlainValues, Primitive, Weighing
from arrows.primitives.control import equal
from arrows.primitives.uniform import UNIT
from arrows.quantile import Quantile
from arrows.staging import Draw
from arrows.starred import Starred
from drbayes.guarantees.proving.prover import Witness
from drbayes.guarantees.proving.runs import Run
from drbayes.guarantees.symbolic.nodes import Variable
from semantics.errors import ProgramError
from semantics.interpret import interpret
from semantics.python import from_value
from semantics.terms import Program
from sets.values import Number, Scalar, Value

_MOST_SHOWN = 30
_READING_ERROR = 1e-8


@dataclass(frozen=True)
class Drawn:
    """One draw of a run. A program that is built from terms has no file, line or code."""

    value: object
    code: str = "random"
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        place = "" if self.line is None else f"line {self.line}: "
        return f"{place}{self.code} = {self.value!r}"


@dataclass(frozen=True)
class Counterexample:
    """The draws of a run, in order, and the check that it then fails."""

    draws: tuple[Drawn, ...]
    message: str
    file: str | None
    line: int | None
    site: Site | None = field(repr=False)
    program: Program = field(repr=False, compare=False)
    numbers: tuple[Number, ...] = field(repr=False)
    """What the replay reads in place of each `random`."""

    def replay(self) -> ProgramError:
        """Run the program again on these draws, and return the error that it ends with."""
        failure, _ = replayed(self.program, self.numbers)
        assert isinstance(failure, Bottom)
        return self._error(failure.message, failure.site)

    def as_error(self) -> ProgramError:
        return self._error(self.message, self.site)

    def _error(self, message: str, site: Site | None) -> ProgramError:
        error = ProgramError(message, site)
        error.add_note(self._draws_text())
        return error

    def _draws_text(self) -> str:
        lines = [f"  {draw}" for draw in self.draws]
        if len(lines) > _MOST_SHOWN:
            half = _MOST_SHOWN // 2
            lines[half:-half] = [f"  ... and {len(lines) - _MOST_SHOWN:,} more"]
        return "\n".join(["The run draws" if lines else "The run draws nothing.", *lines])

    def __str__(self) -> str:
        ending = "and fails" if self.draws else "It fails"
        return f"{self._draws_text()}\n{ending}: {ProgramError(self.message, self.site)}"

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"


def counterexample(program: Program, witness: Witness) -> Counterexample | None:
    """None unless the run also has a bug when it is replayed in floating point."""
    if witness.check and witness.check.failure.needs_constant:
        raise ProgramError(witness.check.failure.message, witness.check.failure.site)
    try:
        return failing_run(program, list(_numbers(witness)))
    except (Failure, ValueError, ArithmeticError, RecursionError):
        return None


def failing_run(program: Program, numbers: Sequence[Number]) -> Counterexample | None:
    """The run that reads these numbers in place of each `random`, if it has a bug."""
    failure, draws = replayed(program, numbers)
    if not isinstance(failure, Bottom) or failure.cause != "bug":
        return None
    site = failure.site
    file, line = (site.file, site.line) if site else (None, None)
    return Counterexample(draws, failure.message, file, line, site, program, tuple(numbers))


class Outcome(float):
    """Stands for the `random` whose quantile is this. In a far tail no double would."""


def _numbers(witness: Witness) -> Iterator[Number]:
    """The draws that the run reaches. Those that the witness leaves free take their medians."""
    chosen = {x.origin: value for x, value in witness.point.items() if isinstance(x, Variable)}
    tape = Run()
    for event in witness.path.all_events():
        if event is witness.check:
            yield 0.5  # bottom* reads a draw's number before it checks the parameters
            return
        if isinstance(event, Draw):
            tape[event] = chosen[event] if event in chosen else tape.quantile(event, 0.5)
            if tape[event.guard]:
                yield tape[event] if event.op is UNIT else Outcome(tape[event])


class _WithOutcomes(PlainValues, Weighing):
    weighted = True

    def observe(self, value: Value, reading: Value, otherwise: Bottom, /) -> None:
        """No doubles may meet a reading exactly. That some reals nearby do is shown already."""
        if isinstance(value, float) and isinstance(reading, float | int):
            close = math.isclose(value, reading, rel_tol=_READING_ERROR, abs_tol=_READING_ERROR)
            return self.check(close, otherwise)
        self.check(equal(self, value, reading), otherwise)

    def factor(self, log_weight: Scalar, /) -> None:
        self.check(log_weight != math.inf, Bottom("bug", "a factor's log weight must not be +inf"))
        self.check(log_weight != -math.inf, Bottom("rejected", "this factor gives no weight"))

    def apply(self, op: Numeric, /, *args: Scalar) -> Scalar:
        if not isinstance(op, Quantile) or not isinstance(args[-1], Outcome):
            return super().apply(op, *args)
        x, parameters = args[-1], cast("tuple[Number, ...]", args[:-1])
        median = op.on_numbers(*parameters, 0.5)  # this checks the parameters
        family, reals = op.distribution, [np.array(float(p)) for p in parameters]
        low, high = family.support(*reals)
        if not (
            family.log_density(np.array(x), *reals) > -math.inf
            if family.discrete
            else low < x < high
        ):
            raise ValueError(f"{op.name} cannot give {x}")
        return type(median)(x)


class _Watched(BottomArrow):
    """The bottom arrow, noting what the code at each draw's site makes of its number."""

    def __init__(self, numbers: Sequence[Number]) -> None:
        self.remaining = iter(numbers)
        self.seen: list[tuple[Value, Site | None]] = []

    def take(self) -> Number:
        number = next(self.remaining, None)
        if number is None:
            raise ValueError("the run needs more draws")
        self.seen.append((number, None))
        return number

    def arr(self, f: Primitive[Any, Any], /) -> Callable[[Any], Any]:
        def watched(x: Any) -> Any:
            try:
                y = f.evaluate(_WithOutcomes(), x)
            except Failure as failure:
                if self._continues_draw(f, x):
                    self.seen.pop()  # its parameters are bad, so it drew nothing
                return failure.bottom
            if isinstance(f, Located) and self._continues_draw(f, x):
                self.seen[-1] = y, f.site
            return y

        return watched

    def _continues_draw(self, f: Primitive[Any, Any], x: Value) -> bool:
        """A draw's code takes what has been made of its number so far as its last argument."""
        if not isinstance(f, Located) or not self.seen or self.seen[-1][1] not in (None, f.site):
            return False
        last = self.seen[-1][0]
        while x is not last and isinstance(x, tuple) and len(x) == 2:
            x = x[1]
        return x is last


def replayed(
    program: Program, numbers: Sequence[Number]
) -> tuple[Value | Bottom, tuple[Drawn, ...]]:
    def watched_run() -> tuple[Value | Bottom, _Watched]:
        arrow = _Watched(numbers)
        return run(interpret(program, Starred(arrow)), arrow.take), arrow

    result, arrow = with_room(watched_run)
    draws = []
    for value, site in arrow.seen:
        drawn = Drawn(float(value) if isinstance(value, Outcome) else from_value(value))
        if site is not None:
            code = site.text[site.start : site.end]
            drawn = replace(drawn, code=code, file=site.file, line=site.line)
        draws.append(drawn)
    return result, tuple(draws)
