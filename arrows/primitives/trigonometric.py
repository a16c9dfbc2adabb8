"""The trigonometric functions and their inverses."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from arrows.lazy import Lazy
from arrows.numeric import Apply, Array, Binary, Branch, Condition, Numeric, Operand, Unary
from arrows.primitives.basic import ABS, ADD, DIV, MUL, NEG, SQRT, SQUARE, SUB
from arrows.primitives.inversion import Increasing, factor, undoing
from arrows.primitives.logic import AND, LE, LT, Two, where_defined
from arrows.rounding_model import Inexact, Rounding, magnitude, unchanged
from sets.intervals import NON_NEGATIVE, POSITIVE, REALS, Intervals
from sets.rounding import LIBM, quietly

PI = Intervals(math.pi, math.nextafter(math.pi, 4))
_HALF, _TWO = Intervals.of(0.5), Intervals.of(2)
_UNIT = Intervals(-1.0, 1.0)
_RIGHT_ANGLES = _UNIT * PI * _HALF
_UPPER_ANGLES = Intervals(0.0, PI.hi)

_asin = Increasing(np.arcsin, domain=_UNIT, range=_RIGHT_ANGLES)
_atan = Increasing(np.arctan, range=_RIGHT_ANGLES)
_acos_of_negated = Increasing(
    lambda x: np.arccos(-x), domain=_UNIT, range=_UPPER_ANGLES, through=(-1.0, 0.0)
)


def _acos(x: Intervals) -> Intervals:
    return _acos_of_negated(-x)


def _between_ends(function: Callable[[Array], Array], x: Intervals) -> Intervals:
    """The image of `x`, wherever `function` is strictly monotone on it. It is exact at zero."""

    def at(end: Array, is_open: Array) -> tuple[Array, Array, Array]:
        value = function(end)
        lo = np.where(end == 0, value, LIBM.below(value))
        return lo, np.where(end == 0, value, LIBM.above(value)), is_open

    (lo_a, hi_a, open_a), (lo_b, hi_b, open_b) = at(x.lo, x.lo_open), at(x.hi, x.hi_open)
    lo, hi = np.minimum(lo_a, lo_b), np.maximum(hi_a, hi_b)
    lo_open = ((lo_a != lo) | open_a) & ((lo_b != lo) | open_b)
    return Intervals(lo, hi, lo_open, ((hi_a != hi) | open_a) & ((hi_b != hi) | open_b))


@quietly
def _wave(function: Callable[[Array], Array], x: Intervals, crest: float) -> Intervals:
    """The image under sin or cos, which is 1 at `crest` half-turns."""
    turns = (x / PI - Intervals.of(crest)) * _HALF
    no_crest, no_trough = turns.integers().is_empty, (turns + _HALF).integers().is_empty
    ends = _between_ends(function, x)
    lo, hi = np.where(no_trough, ends.lo, -1.0), np.where(no_crest, ends.hi, 1.0)
    image = Intervals(lo, hi, ends.lo_open & no_trough, ends.hi_open & no_crest)
    return image.meet(_UNIT).unless(x.is_empty)


def sin(x: Intervals) -> Intervals:
    return _wave(np.sin, x, crest=0.5)


def _cos(x: Intervals) -> Intervals:
    return _wave(np.cos, x, crest=0.0)


@quietly
def _tan(x: Intervals) -> Intervals:
    no_pole = (x / PI - _HALF).integers().is_empty
    return Intervals.where(no_pole, _between_ends(np.tan, x), REALS).unless(x.is_empty)


@quietly
def _periodic(x: Intervals, period: Intervals, *angles: Intervals) -> Intervals:
    """Covers the members of `x` that are in one of `angles`, give or take whole periods."""

    def shifted(angle: Intervals) -> Intervals:
        return x.meet(angle + ((x - angle) / period).integers() * period)

    found = shifted(angles[0])
    for angle in angles[1:]:
        found = found.join(shifted(angle))
    return found


def _sin_backward(result: Intervals, x: Intervals) -> tuple[Intervals]:
    angle = _asin(result)
    return (_periodic(x, _TWO * PI, angle, PI - angle),)


def _cos_backward(result: Intervals, x: Intervals) -> tuple[Intervals]:
    angle = _acos(result)
    return (_periodic(x, _TWO * PI, angle, -angle),)


@quietly
def _upper_angles(y: Intervals, x: Intervals) -> Intervals:
    """The angles of a box with y ≥ 0. Their extremes lie at corners."""
    low, high = np.abs(y.lo), np.abs(y.hi)
    left, right = x.lo + 0.0, x.hi + 0.0  # atan2 tells -0.0 from 0.0
    least = np.minimum(np.arctan2(low, right), np.arctan2(high, right))
    most = np.maximum(np.arctan2(low, left), np.arctan2(high, left))
    angles = Intervals(LIBM.below(least), LIBM.above(most)).meet(_UPPER_ANGLES)
    return angles.unless(y.is_empty | x.is_empty)


def _atan2_forward(y: Intervals, x: Intervals) -> Intervals:
    return _upper_angles(y.meet(NON_NEGATIVE), x).join(-_upper_angles((-y).meet(POSITIVE), x))


def _atan2_backward(result: Intervals, y: Intervals, x: Intervals) -> Two:
    angle = result.meet(_atan2_forward(y, x))
    sine, cosine, radius = sin(angle), _cos(angle), (x.square() + y.square()).sqrt()
    y, x = y.meet(radius * sine), x.meet(radius * cosine)
    return factor(y, cosine, x * sine), factor(x, sine, y * cosine)


def _atan2_derivative(apply: Apply, result: Operand, y: Operand, x: Operand) -> Lazy[Operand]:
    size = apply(ADD, apply(SQUARE, x), apply(SQUARE, y))
    return Lazy(lambda: apply(DIV, x, size), lambda: apply(DIV, apply(NEG, y), size))


def _atan2_inverse(apply: Apply, position: int, angle: Operand, *args: Operand) -> list[Branch]:
    sides = apply(SIN, angle), apply(COS, angle)
    is_angle = apply(LE, apply(ABS, angle), apply(ACOS, -1))
    radius, valid = where_defined(apply, DIV, args[1 - position], sides[1 - position])
    valid = apply(AND, apply(AND, valid, is_angle), apply(LT, 0, radius))
    return [(apply(MUL, radius, sides[position]), valid)]


def _up_to_right_angle(apply: Apply, angle: Operand) -> Operand:
    return apply(LE, apply(ABS, angle), apply(ASIN, 1))


def _other_side(apply: Apply, x: Operand) -> Operand:
    """Of a right triangle with hypotenuse 1 and a side `x`."""
    return apply(SQRT, apply(SUB, 1, apply(SQUARE, x)))


def _near_zero(x: Inexact, error: Array) -> Array:
    return np.where(magnitude(x.reach) < 1.5, error, np.nan)


def _by_sign_of_zero(y: Inexact, x: Inexact) -> tuple[Array, Array]:
    """On the negative x axis, even the sign of a zero decides between π and -π."""
    on_the_cut = (x.reach.lo <= 0) & y.reach.contains(0.0)
    return np.where(on_the_cut, np.nan, 0.0), np.where(on_the_cut, 2 * math.pi, 0.0)


def _within_one(name: str) -> tuple[Condition]:
    message = f"{name} takes a number from -1 to 1"
    return (Condition(lambda apply, x: apply(AND, apply(LE, -1, x), apply(LE, x, 1)), message),)


SIN: Unary = Numeric(
    name="sin",
    arity=1,
    scalar=math.sin,
    batch=np.sin,
    forward=sin,
    backward=_sin_backward,
    symbolic=lambda sympy, x: sympy.sin(x),
    derivative=lambda apply, result, x: (apply(COS, x),),
    rounding=Rounding(
        underflows=False, relative=lambda x: _near_zero(x, x.error * (1 + 2 * x.distance))
    ),
)
COS: Unary = Numeric(
    name="cos",
    arity=1,
    scalar=math.cos,
    batch=np.cos,
    forward=_cos,
    backward=_cos_backward,
    symbolic=lambda sympy, x: sympy.cos(x),
    derivative=lambda apply, result, x: (apply(NEG, apply(SIN, x)),),
    rounding=Rounding(underflows=False),
)
# No double is a pole, so Python's tan never fails and this has no domain to check.
TAN: Unary = Numeric(
    name="tan",
    arity=1,
    scalar=math.tan,
    batch=np.tan,
    forward=_tan,
    backward=lambda result, x: (_periodic(x, PI, _atan(result)),),
    symbolic=lambda sympy, x: sympy.tan(x),
    derivative=lambda apply, result, x: (apply(ADD, 1, apply(SQUARE, result)),),
    jumps=lambda result, x: result.hi == np.inf,
    rounding=Rounding(
        underflows=False,
        relative=lambda x: _near_zero(
            x, x.error * (1 + magnitude(x.value) ** 2 / 4) / np.cos(magnitude(x.reach))
        ),
    ),
)
ASIN: Unary = Numeric(
    name="asin",
    arity=1,
    scalar=math.asin,
    batch=np.arcsin,
    forward=_asin,
    backward=undoing(lambda result: sin(result.meet(_RIGHT_ANGLES))),
    symbolic=lambda sympy, x: sympy.asin(x),
    domain=_within_one("asin"),
    derivative=lambda apply, result, x: (apply(DIV, 1, _other_side(apply, x)),),
    inverse=lambda apply, position, result, x: [
        where_defined(apply, SIN, result, given=_up_to_right_angle(apply, result))
    ],
    rounding=Rounding(
        underflows=False,
        relative=lambda x: x.error / np.sqrt((1 - magnitude(x.reach)) * (1 + magnitude(x.reach))),
    ),
)
ACOS: Unary = Numeric(
    name="acos",
    arity=1,
    scalar=math.acos,
    batch=np.arccos,
    forward=_acos,
    backward=undoing(lambda result: _cos(result.meet(_UPPER_ANGLES))),
    symbolic=lambda sympy, x: sympy.acos(x),
    domain=_within_one("acos"),
    derivative=lambda apply, result, x: (apply(DIV, -1, _other_side(apply, x)),),
    inverse=lambda apply, position, result, x: [
        (apply(COS, result), apply(AND, apply(LE, 0, result), apply(LE, result, apply(ACOS, -1))))
    ],
    rounding=Rounding(underflows=False),
)
ATAN: Unary = Numeric(
    name="atan",
    arity=1,
    scalar=math.atan,
    batch=np.arctan,
    forward=_atan,
    backward=undoing(
        Increasing(
            # math.pi / 2 is the last double before the pole.
            lambda x: np.where(np.abs(x) <= math.pi / 2, np.tan(x), x * np.inf),
            domain=Intervals(_RIGHT_ANGLES.lo, _RIGHT_ANGLES.hi, True, True),
        )
    ),
    symbolic=lambda sympy, x: sympy.atan(x),
    derivative=lambda apply, result, x: (apply(DIV, 1, apply(ADD, 1, apply(SQUARE, x))),),
    inverse=lambda apply, position, result, x: [
        where_defined(apply, TAN, result, given=_up_to_right_angle(apply, result))
    ],
    rounding=Rounding(underflows=False, relative=unchanged),
)
ATAN2: Binary = Numeric(
    name="atan2",
    arity=2,
    scalar=math.atan2,
    batch=np.arctan2,
    forward=_atan2_forward,
    backward=_atan2_backward,
    symbolic=lambda sympy, y, x: sympy.Piecewise(
        (0, sympy.Eq(x, 0) & sympy.Eq(y, 0)), (sympy.atan2(y, x), True)
    ),
    derivative=_atan2_derivative,
    jumps=lambda result, y, x: (x.lo <= 0) & (y.lo <= 0) & (y.hi >= 0),
    inverse=_atan2_inverse,
    rounding=Rounding(
        relative=lambda y, x: (x.error + y.error) / (1 - x.error), inner=_by_sign_of_zero
    ),
)
