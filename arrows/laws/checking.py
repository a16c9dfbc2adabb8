"""Checking one statement on generated cases, and reporting a case on which it fails."""

from __future__ import annotations

import ast
import itertools
import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Generic, TypeVar

import hypothesis
from hypothesis.strategies import SearchStrategy

from sets.protocol import Undecided

T = TypeVar("T")

CASES = 100
MOST_SHRINKS = 1000
"""How many smaller cases are tried after one has failed."""
_WIDTH = 100

# Where the names in a counterexample are looked for.
_STANDARD = {"fractions": ["Fraction"], "math": ["inf", "nan"]}
_PUBLIC = (
    "sets",
    "arrows",
    "arrows.laws",
    "arrows.primitives",
    "semantics",
    "semantics.strategies",
)


@dataclass(frozen=True)
class Counterexample:
    """A case of one law. Pass it as `replay=` to check that case alone."""

    law: str
    case: Any

    def as_source(self) -> str:
        """Python that defines `counterexample`, with the imports that it needs."""
        text = f"counterexample = Counterexample(\n    {self.law!r},\n    {self.case!r},\n)"
        try:
            names = {node.id for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Name)}
        except SyntaxError:  # A user's own object may have any repr.
            return text
        imports = []
        loaded = {home: sys.modules[home].__all__ for home in _PUBLIC if home in sys.modules}
        for home, exports in (_STANDARD | loaded).items():
            if found := names.intersection(exports):
                imports.append(f"from {home} import {', '.join(sorted(found))}\n")
                names -= found
        return "".join(imports) + text


class LawViolated(AssertionError):
    """A law fails. The message ends with a shrunk counterexample that can be pasted back in."""

    def __init__(self, counterexample: Counterexample, reason: str) -> None:
        super().__init__(counterexample, reason)
        self.counterexample, self.law, self.reason = counterexample, counterexample.law, reason

    def __str__(self) -> str:
        return (
            f'"{self.law}" fails: {self.reason}\n'
            "To check this case alone, pass `replay=counterexample`:\n\n"
            f"{self.counterexample.as_source()}"
        )


@dataclass(frozen=True)
class Tally:
    """The cases on which a law held, and those that an exact set could not decide."""

    law: str
    held: int
    undecided: int = 0

    def __str__(self) -> str:
        undecided = f", and {self.undecided} undecided" if self.undecided else ""
        return f"{self.law}: {self.held} case{'s' * (self.held != 1)}{undecided}"


class Report(tuple[Tally, ...]):
    """What a check that passed has seen. It prints as one line for each law, and then `reached`."""

    reached: Mapping[str, int] = MappingProxyType({})
    """From `check_abstract`: for each primitive's name, how many cases of soundness held it."""

    def __str__(self) -> str:
        lines = [
            *map(str, self),
            *[f"{len(self.reached)} primitives reached:"] * bool(self.reached),
        ]
        for times in sorted(set(self.reached.values()), reverse=True):
            # A name may hold spaces, at which a line must not break.
            names = [name.replace(" ", "\0") for name, n in self.reached.items() if n == times]
            text = textwrap.fill(
                "  ".join(names),
                _WIDTH,
                initial_indent=f"{times:>5} ×  ",
                subsequent_indent=" " * 9,
                break_long_words=False,
            )
            lines.append(text.replace("\0", " "))
        return "\n".join(lines)


class _ShrunkEnough(BaseException):
    """Hypothesis lets this through, where it would take an `Exception` for another failure."""


@dataclass(frozen=True)
class Statement(Generic[T]):
    """`claim` raises nothing, other than `Undecided`, on any of the `examples`."""

    law: str
    examples: SearchStrategy[T]
    claim: Callable[[T], object]
    always: Callable[[], Iterable[T]] = tuple
    """Cases that are checked after the generated ones, and are not in the tally."""

    def holds_on(self, case: T) -> bool:
        """True, or False if that is undecided. Raises `LawViolated` otherwise."""
        try:
            self.claim(case)
        except Undecided:
            return False
        except hypothesis.errors.HypothesisException:
            raise
        except Exception as error:
            reason = str(error) if isinstance(error, AssertionError) else f"it raises {error!r}"
            raise LawViolated(Counterexample(self.law, case), reason) from error
        return True

    def check(self, cases: int, seed: int) -> Tally:
        outcomes: list[bool] = []
        violations: list[LawViolated] = []
        shrinks = itertools.count()

        @hypothesis.seed(seed)
        @hypothesis.settings(
            max_examples=cases,
            deadline=None,
            database=None,
            phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
            report_multiple_bugs=False,
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
        )
        @hypothesis.given(self.examples)
        def search(case: T) -> None:
            if violations and next(shrinks) == MOST_SHRINKS:
                raise _ShrunkEnough
            try:
                outcomes.append(self.holds_on(case))
            except LawViolated as violation:
                violations[:] = [violation]
                raise

        with suppress(LawViolated, _ShrunkEnough):
            search()
        for smallest in violations:
            raise LawViolated(smallest.counterexample, smallest.reason) from smallest.__cause__
        for case in self.always():
            self.holds_on(case)
        return self.tally(outcomes)

    def tally(self, outcomes: list[bool]) -> Tally:
        if not any(outcomes):
            raise Undecided(f'no case of "{self.law}" could be decided')
        return Tally(self.law, outcomes.count(True), outcomes.count(False))


def check_all(
    statements: Iterable[Statement[Any]],
    cases: int,
    seed: int,
    replay: Counterexample | None,
    laws: Iterable[str] | None = None,
) -> Report:
    """Check the named `laws`, by default all of them, or only the case to `replay`."""
    by_law = {statement.law: statement for statement in statements}
    if isinstance(cases, bool) or not isinstance(cases, int) or cases < 1:
        raise ValueError(f"cases must be a whole number of at least 1, not {cases!r}")
    if replay is not None:
        laws = replay.law
    wanted = [laws] if isinstance(laws, str) else list(by_law if laws is None else laws)
    if not wanted:
        raise ValueError("there is no law to check")
    for law in wanted:
        if law not in by_law:
            raise ValueError(f'"{law}" is not among the laws of this check: {list(by_law)}')
    if replay is None:
        return Report(by_law[law].check(cases, seed) for law in wanted)
    statement = by_law[replay.law]
    return Report([statement.tally([statement.holds_on(replay.case)])])


def for_all(
    law: str,
    examples: SearchStrategy[T],
    claim: Callable[[T], object],
    *,
    cases: int = CASES,
    seed: int = 0,
    replay: Counterexample | None = None,
) -> Report:
    """Check a statement of your own. `claim` asserts it of one example, or returns its truth."""

    def asserted(case: T) -> None:
        outcome = claim(case)
        expect(outcome is None or bool(outcome), "the claim is false")

    return check_all([Statement(law, examples, asserted)], cases, seed, replay)


def expect(holds: bool, complaint: str, *details: object) -> None:
    """Like `assert`, but `python -O` keeps it. `details` fill the braces in `complaint`."""
    if not holds:
        raise AssertionError(complaint.format(*details))
