"""Staging an ordinary function, with every operation that rounds left on its tape."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from arrows.numeric import Numeric
from arrows.primitives.arithmetic import MAX, MIN, MUL, SQUARE
from arrows.primitives.logic import LE, LT, SELECT
from arrows.staging import STAGING, Check, Input, Operation, Path, Slot
from arrows.staging.evaluator import Evaluator, Setting, State
from arrows.staging.graph import Graph
from drbayes.budget import Budget
from drbayes.floats.routines import watch
from drbayes.programs import lower
from semantics.errors import ProgramError
from semantics.interpret import interpret
from sets.intervals import Intervals
from sets.rounding import LARGEST
from sets.values import Number, Scalar, Unknown

MOST_INPUTS = 500
MOST_OPERATIONS = 100_000

_TIMES_ITSELF: Numeric = replace(SQUARE, name="mul")


class RoundingGraph(Graph):
    """A graph whose rewrites are exact on doubles as well as on the reals."""

    def __init__(self) -> None:
        super().__init__()
        self._kept: dict[object, Operation] = {}
        self._doubles: dict[Slot, Number] = {}
        """What Python makes of each constant expression that rounds."""

    def __len__(self) -> int:
        return len(self._operations) + len(self._kept)

    def apply(self, op: Numeric, /, *args: Scalar) -> Scalar:
        if len(self) > MOST_OPERATIONS:
            raise ProgramError(f"the function takes more than {MOST_OPERATIONS:,} operations")
        if op is SELECT:
            return self._select(*args)
        if op is MUL and args[0] is args[1] and isinstance(args[0], Slot):
            op, args = _TIMES_ITSELF, args[:1]
        doubles = [self._doubles.get(arg, arg) if isinstance(arg, Slot) else arg for arg in args]
        if any(isinstance(double, Slot) for double in doubles):
            return super().apply(op, *args)
        result = op.on_numbers(*doubles)
        # So a test or an index that depends on constants alone goes as it does in Python.
        if not isinstance(result, float):
            return result
        is_known = op.rounding is None or op.rounding.inner is None
        if is_known and _is_exact(op, args, result):
            return result
        slot = self._kept.setdefault((op, args), Operation(op, args, "real"))
        if is_known:
            self._doubles[slot] = result
        return slot

    def _select(self, test: Scalar, then: Scalar, otherwise: Scalar) -> Scalar:
        """Taking the lesser or the greater of two numbers is not hurt by a flipped test."""
        if isinstance(test, Operation) and test.op in (LT, LE):
            if test.args == (then, otherwise):
                return self.apply(MIN, then, otherwise)
            if test.args == (otherwise, then):
                return self.apply(MAX, then, otherwise)
        return super().apply(SELECT, test, then, otherwise)


def _is_exact(op: Numeric, args: Sequence[Scalar], result: float) -> bool:
    """Whether Python and NumPy both give the real result."""
    numbers = [arg for arg in args if not isinstance(arg, Unknown)]
    if len(numbers) < len(args):
        return False
    if any(abs(number) == math.inf for number in numbers):
        return True
    real = op.forward(*map(Intervals.of, numbers))
    return bool(real.is_point and real.lo == result == op.batch(*map(float, numbers)))


@dataclass(frozen=True)
class Trace:
    """A function's tree of paths, on an input for each of its ranges."""

    root: Path
    graph: RoundingGraph
    inputs: Sequence[Input]
    names: Sequence[str]
    ranges: Sequence[tuple[float, float]]

    def describe(self, point: Iterable[float]) -> str:
        return ", ".join(f"{n} = {float(x)!r}" for n, x in zip(self.names, point, strict=True))


def trace(function: Callable[..., Any], ranges: Iterable[Any], budget: Budget) -> Trace:
    """Raises `Exhausted` if the budget runs out before the first fork."""
    ends = [_checked(pair) for pair in ranges]
    if not ends:
        raise ValueError("ranges is empty: give a pair (low, high) for each argument")
    if len(ends) > MOST_INPUTS:
        raise ValueError(f"there may be at most {MOST_INPUTS} ranges, not {len(ends):,}")
    inputs = [Input("real") for _ in ends]
    graph = RoundingGraph()
    code = interpret(lower(function, inputs, fold=False), STAGING)
    watch(code, budget)
    root = Path(Evaluator(Setting(budget.deadline, graph=graph), {}, 0), State(code, (), None))
    return Trace(root, graph, inputs, _names(function, len(ends)), ends)


def checks_of(path: Path) -> list[Check]:
    """The `assert`s and domain conditions on this stretch of a path."""
    checks = []
    for event in path.events:
        if not isinstance(event, Check):
            raise ProgramError("a rounding error is defined only without draws", event.site)
        if event.failure.cause != "off trace":
            checks.append(event)
    return checks


def _checked(pair: Any) -> tuple[float, float]:
    ends = list(pair) if isinstance(pair, Iterable) else []
    if len(ends) != 2 or not all(isinstance(end, Real) for end in ends):
        raise TypeError(f"ranges must be a list of pairs, as in [(0.1, 10)]; it holds {pair!r}")
    low, high = ends
    if not low <= high:
        raise ValueError(f"a range is (low, high), with low <= high; got {pair!r}")
    return float(min(max(low, -LARGEST), LARGEST)), float(min(max(high, -LARGEST), LARGEST))


def _names(function: Callable[..., Any], count: int) -> list[str]:
    try:
        names = list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        names = []
    return names[:count] if len(names) >= count else [f"argument {i + 1}" for i in range(count)]
