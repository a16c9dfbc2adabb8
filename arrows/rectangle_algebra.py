"""A primitive's image and preimage on rectangles, derived from its `evaluate`.

The primitive is run on cells, each of which stands for a set of numbers or of booleans. Wherever
it could go more than one way it is run again, once for each, and the results are joined.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Protocol, TypeVar

from arrows.failure import Bottom, Failure, NeedsConstant
from arrows.narrowing import IntervalRules, backward, forward
from sets.rectangles import (
    BOOLEANS,
    EMPTY,
    INTEGERS,
    REALS,
    TRUE,
    UNIVERSE,
    Atoms,
    Product,
    Reals,
    Rect,
    atoms,
    join_all,
    product,
    rectangle,
)
from sets.values import Kind, OneOf, Scalar, Tagged, Unknown, Value

T = TypeVar("T")
R = TypeVar("R", bound="Run")

MOST_CHOICES = 4096
"""After so many choices, over all its runs, a primitive is taken to return anything at all."""

NO_RUN = Bottom()
"""The algebra's own finding, and so a certain one, that no run goes this way."""


class TooVague(Exception):
    """The input has no one shape that `evaluate` could take, or leads too many ways."""


class Cell(Unknown):
    """Some number, or some boolean, in `values`. It may be `op` of earlier cells."""

    def __init__(
        self, run: Run, values: Rect, op: IntervalRules | None = None, args: Sequence[Cell] = ()
    ) -> None:
        self.run, self.values, self.op, self.args = run, values, op, args
        self.age = run.cells = run.cells + 1

    def __bool__(self) -> bool:
        raise NeedsConstant("this stands for many values: test it with `algebra.decide`")

    @property
    def tightest_kind(self) -> Kind:
        if isinstance(self.values, Reals):
            return "int" if self.values.whole else "real"
        return "bool"

    @cached_property
    def kind(self) -> Kind:  # type: ignore[override]
        """A rectangle does not tell 2 from 2.0, so a primitive that asks is given both answers."""
        if self.tightest_kind == "bool":
            return "bool"
        if self.values.meet(INTEGERS).is_empty or self.run.choose([True, False]):
            return "real"
        self.run.narrow(self, INTEGERS)
        return "int"


class Run:
    """The algebra of cells, for one way through a primitive: `script`, and then first options."""

    def __init__(self, script: Sequence[int], others: list[list[int]], patience: int) -> None:
        self.script, self.others, self.patience = script, others, patience
        self.taken: list[int] = []
        self.cells = 0

    def choose(self, options: Sequence[T]) -> T:
        if len(options) == 1:
            return options[0]
        if not options:
            raise Failure(NO_RUN)
        if len(self.taken) >= self.patience:
            raise TooVague
        if len(self.taken) < len(self.script):
            self.taken.append(self.script[len(self.taken)])
        else:
            self.others += [[*self.taken, other] for other in range(1, len(options))]
            self.taken.append(0)
        return options[self.taken[-1]]

    def start(self, a: Rect, constants: bool) -> Value:
        """The primitive's input."""
        return self.some_value(a, constants)

    def some_value(self, a: Rect, constants: bool) -> Value:
        """A value of one of the shapes in `a`, with cells for its numbers and booleans.

        With `constants`, a set of one number or boolean is that number or boolean.
        """
        part = None if a is UNIVERSE else self.choose(a.parts)
        if isinstance(part, Reals):
            return part.low if constants and part.low == part.high else Cell(self, part)
        if isinstance(part, Atoms):
            options: list[Value] = [x for x in part.in_order() if not isinstance(x, bool)]
            booleans = part.meet(BOOLEANS)
            if not booleans.is_empty:
                known = constants and booleans != BOOLEANS
                options.append(True in booleans if known else Cell(self, booleans))
            return self.choose(options)
        if isinstance(part, Product):
            fields = tuple([self.some_value(field, constants) for field in part.fields])
            return fields if part.tag is tuple else Tagged(part.tag, fields)
        raise TooVague

    def _cell(self, scalar: Scalar) -> Cell:
        return scalar if isinstance(scalar, Cell) else Cell(self, rectangle(scalar))

    def apply(self, op: IntervalRules, /, *args: Scalar) -> Cell:
        cells = [self._cell(arg) for arg in args]
        sort = self.choose(_result_sorts(op, [cell.tightest_kind for cell in cells]))
        values = forward(op, sort, *[cell.values for cell in cells])
        if values.is_empty:
            raise Failure(NO_RUN)
        return Cell(self, values, op, cells)

    def check(self, condition: Scalar, otherwise: Bottom, /) -> None:
        self.narrow(self._cell(condition), TRUE)

    def select(self, condition: Scalar, then: Value, otherwise: Value, /) -> Value:
        return then if self.decide(condition) else otherwise

    def decide(self, condition: Scalar, /) -> bool:
        if not isinstance(condition, Cell):
            return bool(condition)
        answer = self.choose([b for b in (True, False) if b in condition.values])
        self.narrow(condition, atoms(answer))
        return answer

    def keep(self, cell: Cell, allowed: Rect) -> None:
        cell.values = cell.values.meet(allowed)
        if cell.values.is_empty:
            raise Failure(NO_RUN)

    def narrow(self, cell: Cell, to: Rect) -> None:
        """Keep the runs on which `cell` is in `to`: narrow it, then each cell that it came from."""
        self.keep(cell, to)
        pending = {cell.age: cell}
        while pending:
            cell = pending.pop(max(pending))
            if cell.op is not None:
                narrowed = backward(cell.op, cell.values, *[arg.values for arg in cell.args])
                for arg, allowed in zip(cell.args, narrowed, strict=True):
                    self.keep(arg, allowed)
                    pending[arg.age] = arg

    def confine(self, value: Value, b: Rect) -> None:
        """Keep the runs on which `value` is in `b`."""
        if b is UNIVERSE:
            return
        if isinstance(value, Cell):
            self.narrow(value, b)
        elif isinstance(value, OneOf):
            allowed = [code for code, option in enumerate(value.options) if option in b]
            self.confine(value.code, join_all(map(rectangle, allowed)))
        elif isinstance(value, tuple | Tagged):
            fields, tag = _fields_and_tag(value)
            shaped = b.meet(product(*[UNIVERSE] * len(fields), tag=tag))
            if not isinstance(shaped, Product):
                raise Failure(NO_RUN)
            for field, allowed_here in zip(fields, shaped.fields, strict=True):
                self.confine(field, allowed_here)
        elif value not in b:
            raise Failure(NO_RUN)


class Evaluable(Protocol):
    """A primitive, as far as this module needs one."""

    def evaluate(self, algebra: Run, x: Any, /) -> Any: ...


def _result_sorts(op: IntervalRules, kinds: Sequence[Kind]) -> list[Rect]:
    kind = op.kind(*kinds)
    if kind == "bool":
        return [BOOLEANS]
    numbers = INTEGERS if kind == "int" else REALS
    # `min(True, 2)` is True: an operation whose kind follows an argument's may hand it back.
    booleans: list[Kind] = ["bool"] * len(kinds)
    hands_back_boolean = op.kind(*booleans) == "bool" and any(
        own == "bool" and op.kind(*booleans[:i], "real", *booleans[i + 1 :]) != "bool"
        for i, own in enumerate(kinds)
    )
    return [numbers, BOOLEANS] if hands_back_boolean else [numbers]


def _fields_and_tag(value: tuple[Value, ...] | Tagged) -> tuple[tuple[Value, ...], Any]:
    return (value, tuple) if isinstance(value, tuple) else (value.fields, value.tag)


def values_of(value: Value) -> Rect:
    if isinstance(value, Cell):
        return value.values
    if isinstance(value, OneOf):
        codes = values_of(value.code)
        return atoms(*[option for code, option in enumerate(value.options) if code in codes])
    if isinstance(value, tuple | Tagged):
        fields, tag = _fields_and_tag(value)
        return product(*[values_of(field) for field in fields], tag=tag)
    return rectangle(value)


def each_run(
    f: Evaluable, a: Rect, b: Rect, new: Callable[..., R], constants: bool = False
) -> list[tuple[R, Value, Value]]:
    """The input and the result of each way through `f` that ends in `b`."""
    found = []
    scripts: list[list[int]] = [[]]
    patience = MOST_CHOICES
    while scripts:
        run = new(scripts.pop(), scripts, patience)
        try:
            x = run.start(a, constants)
            y = f.evaluate(run, x)
            run.confine(y, b)
            found.append((run, x, y))
        except Failure as failure:
            # A primitive may refuse an unknown, such as a range's step, whose values it would take.
            # And it may refuse a constant that stands for its equal, as 2 does for 2.0.
            doubtful = run.cells or constants or isinstance(failure, NeedsConstant)
            if failure.bottom is not NO_RUN and failure.bottom.cause == "bug" and doubtful:
                if constants:
                    raise TooVague from None
                # Only now, since a known number must be given as an int or as a float.
                return each_run(f, a, b, new, constants=True)
        patience -= len(run.taken)
    return found


def derived_image(f: Evaluable, a: Rect) -> Rect:
    try:
        return join_all(values_of(y) for _, _, y in each_run(f, a, UNIVERSE, Run))
    except TooVague:
        return UNIVERSE


def derived_preimage(f: Evaluable, a: Rect, b: Rect) -> Rect:
    if b.is_empty:
        return EMPTY
    try:
        return join_all(values_of(x) for _, x, _ in each_run(f, a, b, Run))
    except TooVague:
        return a
