"""That each field of a `Numeric` agrees with its `scalar`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from arrows.failure import Failure
from arrows.laws.checking import expect
from arrows.laws.strategies import near
from arrows.numeric import Numeric, Operand
from arrows.propagation.derivatives import on_batches, slopes
from arrows.propagation.propagator import as_intervals
from sets.intervals import Intervals
from sets.rounding import quietly
from sets.values import Number, Scalar, kind_of

_STEPS = (2.0**-12, -(2.0**-12), 0.375, -0.375, 2.25, -2.25)
"""How far an argument is moved: a little, to see the slope, and a lot, to cross a jump."""
_TOLERANCE = 1e-9
_JUMP = 0.5
"""A change of this size over the small step is taken for a jump, where nothing is solved."""


def claims_about(f: Numeric) -> dict[str, Callable[[Numeric, Sequence[Scalar]], None]]:
    """The laws of the fields that `f` has. Each takes `f` and arguments in its domain."""
    laws = {
        "batch agrees with scalar": (f.batch, _batch_agrees),
        "symbolic agrees with scalar": (f.symbolic, _symbolic_agrees),
        "the derivative holds every difference quotient": (f.derivative, _derivative_agrees),
        "the inverse lists each isolated solution once": (f.inverse, _inverse_agrees),
    }
    return {law: claim for law, (field, claim) in laws.items() if field is not None}


def _is_near(y: Scalar, other: float) -> bool:
    return not isinstance(y, int | float | Fraction) or other in near(float(y))


def _is_close(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e3 * _TOLERANCE, abs_tol=_TOLERANCE)


def _batches(args: Sequence[Operand]) -> list[Operand]:
    return [np.array([arg], bool if kind_of(arg) == "bool" else float) for arg in args]


def _item(batch: Operand) -> float:
    return float(np.ravel(batch)[0])


def _moved(f: Numeric, args: Sequence[Scalar], position: int, to: Number) -> float:
    """The result with one argument changed, or NaN outside the domain."""
    try:
        return float(f.on_numbers(*args[:position], to, *args[position + 1 :]))
    except Failure:
        return math.nan


def _numbers_among(args: Sequence[Scalar]) -> list[tuple[int, float]]:
    return [(i, _item(x)) for i, x in enumerate(_batches(args)) if x.dtype != bool]


@quietly
def _batch_agrees(f: Numeric, args: Sequence[Scalar]) -> None:
    y, batched = f.on_numbers(*args), _item(f.batch(*_batches(args)))
    expect(_is_near(y, batched), "scalar gives {}, and batch {}", y, batched)


def _symbolic_agrees(f: Numeric, args: Sequence[Scalar]) -> None:
    import sympy

    assert f.symbolic is not None
    term = f.symbolic(sympy, *[sympy.Rational(int(a) if isinstance(a, bool) else a) for a in args])
    if term is not None:
        y = f.on_numbers(*args)
        exact = float(bool(term) if isinstance(y, bool) else term)
        expect(_is_near(y, exact), "scalar gives {}, and symbolic {}", y, term)


@quietly
def _derivative_agrees(f: Numeric, args: Sequence[Scalar]) -> None:
    """The mean value theorem, which ties `jumps` in too."""
    assert f.derivative is not None
    batches = _batches(args)
    partials = f.derivative(on_batches, f.batch(*batches), *batches)
    expect(len(partials) == f.arity, "there are {} partials, not {}", len(partials), f.arity)
    for (i, x), step in itertools.product(_numbers_among(args), _STEPS):
        y, moved = _moved(f, args, i, x), _moved(f, args, i, x + step)
        box = [Intervals.of(_item(batch)) for batch in batches]
        box[i] = Intervals(min(x, x + step), max(x, x + step))
        slope = as_intervals(slopes(f, f.forward(*box), *box)[i])
        slack = _TOLERANCE * (abs(y) + abs(moved) + 1) / abs(step)
        for claimed in ((moved - y) / step, _item(partials[i])):
            misses = claimed < slope.lo - slack or claimed > slope.hi + slack
            expect(not misses, "on {}, a slope of {} is not in {}", box, claimed, slope)


@quietly
def _inverse_agrees(f: Numeric, args: Sequence[Scalar]) -> None:
    assert f.inverse is not None
    batches = _batches(args)
    y = _item(f.batch(*batches))
    # Results that may have no solution show whether `valid` knows it.
    for (i, x), result in itertools.product(_numbers_among(args), (y, -y, y + 2.25, y - 2.25)):
        unread = [None if j == i else batch for j, batch in enumerate(batches)]
        branches = f.inverse(on_batches, i, np.array([result]), *unread)
        if branches is None:
            continue
        found = [_item(solution) for solution, valid in branches if _item(valid)]
        expect(len(set(found)) == len(found), "two valid branches agree: {}", found)
        for solution in filter(math.isfinite, found):
            gives = _moved(f, args, i, solution)
            expect(_is_close(gives, result), "{} gives {}, not {}", solution, gives, result)
        changes = [abs(_moved(f, args, i, x + step) - y) for step in _STEPS[:2]]
        if result == y and all(_TOLERANCE * abs(y) < change < _JUMP for change in changes):
            expect(any(_is_close(x, s) for s in found), "{} is not among {}", x, found)
