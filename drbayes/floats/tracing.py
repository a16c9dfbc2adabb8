"""Staging an ordinary function, with every operation that rounds left on its tape."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from arrows.numeric import Numeric
from arrows.primitives.arithmetic import ABS, ADD, DIV, MAX, MIN, MUL, POW, SQUARE
from arrows.primitives.elementary import EXP, HYPOT, SQRT
from arrows.primitives.logic import LE, LT, SELECT
from arrows.staging import STAGING, Check, Draw, Input, Operation, Path, Slot
from arrows.staging.evaluator import Evaluator, Setting, State
from arrows.staging.graph import Graph
from drbayes.floats.raising import check_overflows
from drbayes.programs import lower
from semantics.errors import ProgramError
from semantics.interpret import interpret
from sets.intervals import Intervals
from sets.rounding import LARGEST
from sets.values import Number, Scalar, Unknown, kind_of

MOST_INPUTS = 500
MOST_OPERATIONS = 100_000


class RoundingGraph(Graph):
    """A graph whose rewrites are exact on doubles as well as on the reals."""

    def __init__(self) -> None:
        super().__init__()
        self._kept: dict[object, Operation] = {}
        self._doubles: dict[Slot, Number] = {}
        """What Python makes of each constant expression that rounds."""
        self._never_negative: set[Scalar] = set()

    def __len__(self) -> int:
        return len(self._operations) + len(self._kept)

    def apply(self, op: Numeric, /, *args: Scalar) -> Scalar:
        if len(self) > MOST_OPERATIONS:
            raise ProgramError(f"the function takes more than {MOST_OPERATIONS:,} operations")
        if op is SQUARE:  # Python hands x**2 to libm, which may not round it as x*x is rounded
            op, args = POW, (args[0], 2)
        result = self._rewritten(op, args)
        if self._is_size(op, args):
            self._never_negative.add(result)
        return result

    def _rewritten(self, op: Numeric, args: tuple[Scalar, ...]) -> Scalar:
        if op is SELECT:
            return self._select(*args)
        doubles = [self._doubles.get(arg, arg) if isinstance(arg, Slot) else arg for arg in args]
        if not any(isinstance(double, Slot) for double in doubles):
            result = op.on_numbers(*doubles)
            # So a test or an index that depends on constants alone goes as it does in Python.
            if not isinstance(result, float) or _is_exact(op, args):
                return result
            slot = self._keep(op, args)
            self._doubles[slot] = result
            return slot
        if op is MUL and args[0] is args[1]:
            return self._keep(op, args)
        if op is LE and args[0] == 0 and args[1] in self._never_negative:
            return True
        return super().apply(op, *args)

    def _keep(self, op: Numeric, args: tuple[Scalar, ...]) -> Operation:
        return self._kept.setdefault((op, args), Operation(op, args, op.kind(*map(kind_of, args))))

    def _select(self, test: Scalar, then: Scalar, otherwise: Scalar) -> Scalar:
        """Taking the lesser or the greater of two numbers is not hurt by a flipped test."""
        if isinstance(test, Operation) and test.op in (LT, LE):
            if test.args == (then, otherwise):
                return self.apply(MIN, then, otherwise)
            if test.args == (otherwise, then):
                return self.apply(MAX, then, otherwise)
        return super().apply(SELECT, test, then, otherwise)

    def _is_size(self, op: Numeric, args: tuple[Scalar, ...]) -> bool:
        """Whether neither the real result nor the double can be negative, even in underflow."""
        sizes = [x >= 0 if isinstance(x, (int, float)) else x in self._never_negative for x in args]
        return (
            op in (ABS, EXP, HYPOT, SQRT)
            or (op in (ADD, MUL, DIV, MIN) and all(sizes))
            or (op is MAX and any(sizes))
            or (op is MUL and args[0] is args[1])
            or (op is POW and (sizes[0] or (isinstance(args[1], int) and args[1] % 2 == 0)))
        )


def _is_exact(op: Numeric, args: Sequence[Scalar]) -> bool:
    numbers = [arg for arg in args if not isinstance(arg, Unknown)]
    if len(numbers) < len(args):
        return False
    has_infinity = any(abs(number) == math.inf for number in numbers)
    return has_infinity or bool(op.forward(*map(Intervals.of, numbers)).is_point)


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


def trace(function: Callable[..., Any], ranges: Iterable[Any], deadline: float) -> Trace:
    ends = [_checked(pair) for pair in ranges]
    if not ends:
        raise ValueError("ranges is empty: give a pair (low, high) for each argument")
    if len(ends) > MOST_INPUTS:
        raise ValueError(f"there may be at most {MOST_INPUTS} ranges, not {len(ends):,}")
    inputs = [Input("real") for _ in ends]
    graph = RoundingGraph()
    code = interpret(lower(function, inputs, fold=False), STAGING)
    check_overflows(code)
    root = Path(Evaluator(Setting(deadline, graph=graph), {}, 0), State(code, (), None))
    return Trace(root, graph, inputs, _names(function, len(ends)), ends)


def checks_of(path: Path) -> list[Check]:
    """The `assert`s and domain conditions on this stretch of a path."""
    checks = []
    for event in path.events:
        if isinstance(event, Draw):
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
