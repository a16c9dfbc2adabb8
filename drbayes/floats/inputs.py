"""Section 7's question, run backwards: on which inputs may the error pass a threshold?"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from arrows.failure import Bottom
from arrows.primitive import Algebra, Primitive
from arrows.primitives.arithmetic import ABS, ADD, MUL
from arrows.primitives.control import connect
from arrows.primitives.logic import LE, LT, OR
from arrows.staging import Fork, Operation, Returned, Slot, in_order, slots_in
from drbayes.floats.boxes import MOST_FORKS
from drbayes.floats.elementary import ULPS
from drbayes.floats.rules import Fields, checked_libm, of_constant, rule_for
from drbayes.floats.search import Search
from drbayes.floats.tracing import Trace, checks_of, trace
from drbayes.options import deadline_after
from drbayes.programs import program
from drbayes.results import Samples
from drbayes.sampling import sample
from semantics.errors import Unsatisfiable
from semantics.terms import Const, Pair, Prim, Program, Random, Term
from sets.rounding import EPSILON
from sets.values import Scalar, Unknown, Value

_ACCURATE = Bottom("rejected", "the error is within the threshold")


def inaccurate_inputs(
    function: Callable[..., Any],
    ranges: Iterable[Sequence[float]],
    threshold: float,
    *,
    n: int = 1_000,
    seed: int | None = None,
    timeout: float | None = 30.0,
    libm: float = ULPS,
) -> Samples:
    """Inputs, uniform on `ranges`, given that the error may pass `threshold` units of ε.

    Raises `Unsatisfiable` on a proof that there are none. `libm` is as for `error_bound`.
    """
    if not 0 <= threshold < math.inf:
        raise ValueError(f"threshold must be finite and not negative, not {threshold!r}")
    deadline = deadline_after(timeout)
    traced, libm = trace(function, ranges, deadline), checked_libm(libm)
    search = Search(traced, libm, (time.monotonic() + deadline) / 2)
    search.run(lambda: threshold if search.attained <= threshold else math.inf)
    if search.bound <= threshold:
        raise Unsatisfiable(f"it is proved that the error is never above {threshold:g} ε")

    draws: Term = Const(())
    for low, high in reversed(traced.ranges):
        if high - low == math.inf:
            raise ValueError("a range is too wide to draw from uniformly")
        offset = Prim(MUL, Pair(Const(high - low), Random()))
        draws = Pair(Prim(ADD, Pair(Const(low), offset)), draws)
    model = program(Program(Prim(Inaccurate(traced, libm, threshold * EPSILON), draws)))
    left = None if timeout is None else max(deadline - time.monotonic(), timeout / 4)
    return sample(model, n=n, seed=seed, timeout=left)


class Inaccurate(Primitive[Any, Value]):
    """Runs a function's abstract floats, and rejects the inputs on which they are accurate."""

    name = "inaccurate"

    def __init__(self, trace: Trace, libm: float, threshold: float) -> None:
        self.trace, self.libm, self.threshold = trace, libm, threshold

    def evaluate(self, algebra: Algebra, nested: Any, /) -> Value:
        floats: dict[Unknown, Fields[Scalar]] = {}
        for slot in self.trace.inputs:
            x, nested = nested
            floats[slot] = Fields(x, 0.0, 0.0, False)
        inputs = tuple(x.value for x in floats.values())
        seen: set[Slot] = set(self.trace.inputs)

        def abstract(scalar: Scalar) -> Fields[Any]:
            for slot in in_order([scalar], seen):
                assert isinstance(slot, Operation)
                rule, args = rule_for(slot.op, slot.args, self.libm)
                floats[slot] = rule.run(algebra.apply, lambda x: x, list(map(abstract, args)))
            return floats[scalar] if isinstance(scalar, Unknown) else of_constant(scalar)

        algebra.check(connect(algebra, OR, self._risks(algebra, abstract)), _ACCURATE)
        return inputs if len(inputs) > 1 else inputs[0]

    def _risks(self, algebra: Algebra, abstract: Callable[[Scalar], Fields[Any]]) -> list[Scalar]:
        """Conditions, any of which lets the error pass the threshold."""
        apply, path = algebra.apply, self.trace.root
        risks: list[Scalar] = []
        for _ in range(MOST_FORKS):
            for check in checks_of(path):
                test = abstract(check.condition)
                risks += test.broken, apply(LT, 0, test.distance), apply(LE, test.value, 0)
            if not isinstance(path.outcome, Fork):
                break
            test = abstract(path.outcome.condition)
            risks += test.broken, apply(LT, 0, test.distance)
            path = path.branch(algebra.decide(apply(LT, 0, test.value)))
        if not isinstance(path.outcome, Returned):
            return [True]
        for x in map(abstract, slots_in(path.outcome.value)):
            if self.threshold < 1:
                passes = apply(LT, self.threshold, x.error)
            else:
                passes = apply(LT, apply(MUL, self.threshold, apply(ABS, x.value)), x.distance)
            risks += x.broken, passes
        return risks
