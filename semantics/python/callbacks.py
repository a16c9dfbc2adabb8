"""A function of the user's that a library calls, as in `groups.transform(lambda x: x - x.mean())`.

It is a program of its own, and each call is a forward run of it. So it is held to the language,
and nothing runs that could change the world.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from arrows.primitives.structures import Foreign, Remade, has_tag, nest
from arrows.staging import STAGING, Code
from arrows.staging.evaluator import Evaluator, Returned, Setting, State
from arrows.staging.slots import Check
from semantics.errors import ProgramError
from semantics.interpret import interpret
from semantics.python.constants import Abandoned, Declined
from semantics.python.data import held
from semantics.python.objects import from_value
from semantics.terms import Program
from sets.values import Value


@dataclass(frozen=True, eq=False)
class Callback(Remade):
    """The tag of such a function. Its fields are the variables that it sees."""

    program: Program
    """Its input is a pair of the arguments and the fields."""
    arity: int

    @cached_property
    def _code(self) -> Code:
        return interpret(self.program, STAGING)

    def __getstate__(self) -> dict[str, Any]:
        return {name: x for name, x in vars(self).items() if name != "_code"}

    def result(self, fields: Sequence[Value]) -> Any:
        seen = nest([held(from_value(x), "it") if has_tag(x, Foreign) else x for x in fields])

        def function(*args: Any) -> Any:
            if len(args) != self.arity:
                raise Abandoned(Declined(f"this function is called with {len(args)} arguments"))
            try:
                return self._run(nest([held(x, "its argument") for x in args]), seen)
            except ProgramError as error:
                raise Abandoned(Declined(error.message)) from None

        function.__name__ = self.object  # pandas names columns by it
        return function

    def _run(self, given: Value, seen: Value) -> Any:
        evaluator = Evaluator(Setting(folds_arrays=True), {}, 0)
        outcome = evaluator.finish(State(self._code, ((given, seen), ()), None))
        if isinstance(outcome, Returned):
            return from_value(outcome.value)
        check = evaluator.events[-1] if evaluator.events else None
        if not isinstance(check, Check) or check.failure.cause != "bug":
            raise ProgramError("a function that a library calls must end, and cannot `require`")
        if check.failure.needs_constant:
            raise ProgramError(check.failure.message)
        raise Abandoned(Declined(check.failure.message, "raises"))
