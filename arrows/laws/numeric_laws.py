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
from arrows.propagation.rounding_errors import exactly, inexactly, step
from sets.intervals import Intervals
from sets.rounding import EPSILON, LIBM, SMALLEST, quietly
from sets.values import Number, Scalar, kind_of

_MOVES = (2.0**-12, -(2.0**-12), 0.375, -0.375, 2.25, -2.25)
"""How far an argument is moved: a little, to see the slope, and a lot, to cross a jump."""
_ERRORS = (0.0, 1e-3, 0.4, 2.5)
"""Relative errors of an argument, up to where a first-order bound would fail."""
_TOLERANCE = 1e-9
_JUMP = 0.5
"""A change of this size over the small move is taken for a jump, where nothing is solved."""


def claims_about(f: Numeric) -> dict[str, Callable[[Numeric, Sequence[Scalar]], None]]:
    """The laws of the fields that `f` has. Each takes `f` and arguments in its domain."""
    laws = {
        "batch agrees with scalar": (f.batch, _batch_agrees),
        "symbolic agrees with scalar": (f.symbolic, _symbolic_agrees),
        "the derivative holds every difference quotient": (f.derivative, _derivative_agrees),
        "the inverse lists each isolated solution once": (f.inverse, _inverse_agrees),
        "the rounding model covers the arguments' errors": (f.rounding, _errors_are_covered),
        "scalar and batch are within the model's ulps": (f.symbolic and f.rounding, _ulps_hold),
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
    for (i, x), move in itertools.product(_numbers_among(args), _MOVES):
        y, moved = _moved(f, args, i, x), _moved(f, args, i, x + move)
        box = [Intervals.of(_item(batch)) for batch in batches]
        box[i] = Intervals(min(x, x + move), max(x, x + move))
        slope = as_intervals(slopes(f, f.forward(*box), *box)[i])
        slack = _TOLERANCE * (abs(y) + abs(moved) + 1) / abs(move)
        for claimed in ((moved - y) / move, _item(partials[i])):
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
        changes = [abs(_moved(f, args, i, x + move) - y) for move in _MOVES[:2]]
        if result == y and all(_TOLERANCE * abs(y) < change < _JUMP for change in changes):
            expect(any(_is_close(x, s) for s in found), "{} is not among {}", x, found)


@quietly
def _errors_are_covered(f: Numeric, args: Sequence[Scalar]) -> None:
    assert f.rounding is not None
    expect(f.derivative is not None, "a rounding model needs a `derivative`")
    points = [Intervals.of(_item(batch)) for batch in _batches(args)]
    for (i, x), error in itertools.product(_numbers_among(args), _ERRORS):
        inexact = list(map(exactly, points))
        inexact[i] = inexactly(points[i], np.array(error), np.array(error * (abs(x) or 1)))
        bound = step(f, f.rounding, f.forward(*points), inexact, LIBM.ulps).result
        y = _moved(f, args, i, x)
        for share in (-1, -0.4, 1):
            gap = abs(_moved(f, args, i, x + share * float(inexact[i].distance)) - y)
            gap -= _TOLERANCE * (gap + abs(y))
            passes = gap > bound.distance or gap > bound.error * abs(y)
            expect(not passes, "an error of {} in {} moves the result by {}", error, x, gap)


@quietly
def _ulps_hold(f: Numeric, args: Sequence[Scalar]) -> None:
    """On doubles near `args`, as round numbers tend to give exact results."""
    import sympy

    assert f.rounding is not None and f.symbolic is not None
    doubles = [x if isinstance(x, bool) else _item(x) * 0.987654321 for x in args]
    try:
        results = f.on_numbers(*doubles), _item(f.batch(*_batches(doubles)))
    except Failure:
        return
    term = f.symbolic(sympy, *[x if isinstance(x, bool) else sympy.Rational(x) for x in doubles])
    if term is None or isinstance(results[0], bool) or f.rounding.inner is not None:
        return
    true = sympy.N(term, 40)
    ulps = LIBM.ulps if f.rounding.ulps is None else f.rounding.ulps
    for y in results:
        allowed = abs(true) * (ulps * EPSILON + 1e-30) + math.ceil(ulps) * SMALLEST
        gap = abs(sympy.Rational(y) - true)
        expect(bool(gap <= allowed), "on {} it is off by {}, past {} ulps", doubles, gap, ulps)
