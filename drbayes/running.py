"""One forward run, for a program or a draw that is called from Python."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from arrows.array_ops import Shape
from arrows.failure import Bottom
from arrows.primitives.each import quantiles
from arrows.primitives.packed import from_numpy
from arrows.quantile import Quantile
from arrows.settings import own_settings
from arrows.staging import STAGING
from arrows.staging.evaluator import MOST_TESTS, Evaluator, Returned, Setting, State, Unfinished
from arrows.staging.slots import Check
from semantics.errors import ProgramError, Rejected
from semantics.interpret import interpret
from semantics.python import from_value
from semantics.terms import Program, Term
from sets.values import Scalar, Value


def _uniform() -> float:
    """Never 0, where a quantile may be infinite."""
    return random.random() or _uniform()


class _Forward(Evaluator):
    """Draws numbers in place of slots, so nothing is left to stage. Its stack is not Python's."""

    def draw(self, quantile: Quantile, parameters: Sequence[Scalar], shape: Shape = ()) -> Any:
        return quantile.on_numbers(*parameters, _uniform())

    def draw_array(self, quantile: Quantile, parameters: Sequence[Value], shape: Shape) -> Value:
        uniforms = np.fromiter(iter(_uniform, None), float, math.prod(shape)).reshape(shape)
        return quantiles(self, quantile, parameters, from_numpy(uniforms))

    def observe(self, value: Value, reading: Value, otherwise: Bottom, /) -> None:
        """A forward run is one from the prior, so it skips readings and weights."""

    def factor(self, log_weight: Scalar, /) -> None:
        pass


def run_once(program: Program | Term) -> Any:
    """The result as a Python object. `random.seed` makes it repeatable."""
    evaluator = _Forward(Setting(weighted=True, folds_arrays=True), {}, 0)
    with own_settings():
        outcome = evaluator.finish(State(interpret(program, STAGING), (), None))
        if isinstance(outcome, Returned):
            return from_value(outcome.value)
    if isinstance(outcome, Unfinished):
        problem = f"the run has not ended after the limit of {MOST_TESTS:,} tests and loop steps"
        raise ProgramError(problem, outcome.site)
    check = evaluator.events[-1]
    assert isinstance(check, Check)
    error = Rejected if check.failure.cause == "rejected" else ProgramError
    raise error(check.failure.message, check.failure.site)
