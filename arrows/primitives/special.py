"""The error and gamma functions of Python's `math`, and those that their rules need."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from arrows.numeric import Apply, Array, Condition, Numeric, Operand, Unary
from arrows.primitives.basic import ABS, DIV, MUL, NEG, SQRT, SQUARE
from arrows.primitives.elementary import EXP
from arrows.primitives.integers import FLOOR
from arrows.primitives.inversion import Increasing, undoing
from arrows.primitives.logic import AND, LT, NE, OR, where_defined
from arrows.primitives.powers import exp, log
from arrows.primitives.trigonometric import ATAN, PI, TAN, sin
from arrows.rounding_model import Rounding, unchanged
from sets.intervals import ONE, POSITIVE, Intervals, anywhere
from sets.rounding import LARGEST, Accuracy, quietly

ERF_ACCURACY = Accuracy(16)
ERFC_ACCURACY = Accuracy(4096, absolute=1e-300)
LGAMMA_ACCURACY = Accuracy(64, absolute=2.0**-46)

# Where Γ is least on the positive numbers, and a number just below its logarithm there.
_LGAMMA_TURN, _LGAMMA_LEAST = 1.4616321449683622, -0.12148629053585
_FACTORIALS = np.array([float(math.factorial(n)) for n in range(23)])

_erf = Increasing(special.erf, range=Intervals(-1.0, 1.0, True, True), accuracy=ERF_ACCURACY)
_digamma_of_positive = Increasing(
    lambda x: np.where(x > 0, special.digamma(x), -np.inf),
    domain=POSITIVE,
    through=None,
    accuracy=LGAMMA_ACCURACY,
)
_erfc_of_negated = Increasing(
    lambda x: special.erfc(-x),
    range=Intervals(0.0, 2.0, True, True),
    through=(0.0, 1.0),
    accuracy=ERFC_ACCURACY,
)


@quietly
def _checked_preimage(
    image: Increasing, guess: Callable[[Array], Array], result: Intervals
) -> Intervals:
    """Inverts `image` without trusting `guess`: an end is kept only if its image confirms it."""
    result = result.meet(image.range)
    slack = Accuracy(4 * image.accuracy.ulps, 4 * image.accuracy.absolute)
    lo = np.nan_to_num(guess(slack.below(result.lo)), nan=-LARGEST)
    hi = np.nan_to_num(guess(slack.above(result.hi)), nan=LARGEST)
    lo = np.where(image(Intervals(lo, lo)).hi < result.lo, lo, -np.inf)
    hi = np.where(image(Intervals(hi, hi)).lo > result.hi, hi, np.inf)
    return Intervals.closed(lo, hi).unless(result.is_empty)


def _erfinv(y: Intervals) -> Intervals:
    return _checked_preimage(_erf, special.erfinv, y)


def _erfcinv(y: Intervals) -> Intervals:
    return -_checked_preimage(_erfc_of_negated, lambda y: -special.erfcinv(y), y)


def _erf_slope(apply: Apply, x: Operand) -> Operand:
    half_root_of_pi = apply(SQRT, apply(ATAN, 1))
    return apply(DIV, apply(EXP, apply(NEG, apply(SQUARE, x))), half_root_of_pi)


def _log_gamma(x: Array) -> Array:
    # SciPy's overflows on subnormal numbers, where Γ(x) is 1/x to the last bit.
    return np.where((x >= 0) & (x < 1e-300), -np.log(x), special.gammaln(x))


@quietly
def _lgamma_of_positive(x: Intervals) -> Intervals:
    x = x.meet(POSITIVE)
    left, right = _log_gamma(x.lo), _log_gamma(x.hi)
    turns = (x.lo <= _LGAMMA_TURN) & (x.hi >= _LGAMMA_TURN)
    lo = np.where(turns, _LGAMMA_LEAST, LGAMMA_ACCURACY.below(np.minimum(left, right)))
    return Intervals.closed(lo, LGAMMA_ACCURACY.above(np.maximum(left, right))).unless(x.is_empty)


def _lgamma(x: Intervals) -> Intervals:
    image = _lgamma_of_positive(x)
    if not anywhere(x.lo < 0):
        return image
    x = x.meet(-POSITIVE)  # Euler's reflection: Γ(x) Γ(1 - x) = π / sin(πx)
    return image.join(log(PI / abs(sin(PI * x))) - _lgamma_of_positive(ONE - x))


def _gamma(x: Intervals) -> Intervals:
    image = exp(_lgamma_of_positive(x))
    tabled = x.is_point & np.isin(x.lo, np.arange(1, len(_FACTORIALS) + 1))
    factorial = _FACTORIALS[np.where(tabled, x.lo - 1, 0).astype(np.intp)]
    image = Intervals.where(tabled, Intervals(factorial, factorial), image)
    if not anywhere(x.lo < 0):
        return image
    x = x.meet(-POSITIVE)
    return image.join(PI / (sin(PI * x) * exp(_lgamma_of_positive(ONE - x))))


def _digamma(x: Intervals) -> Intervals:
    image = _digamma_of_positive(x)
    if not anywhere(x.lo < 0):
        return image
    x = x.meet(-POSITIVE)
    return image.join(_digamma_of_positive(ONE - x) - PI / TAN.forward(PI * x))


def _off_the_poles(name: str) -> tuple[Condition]:
    return (
        Condition(
            lambda apply, x: apply(OR, apply(LT, 0, x), apply(NE, apply(FLOOR, x), x)),
            f"{name} is not defined at zero or at a negative integer",
        ),
    )


def _unless_missed(
    image: Callable[[Intervals], Intervals],
) -> Callable[[Intervals, Intervals], tuple[Intervals]]:
    """A backward rule that keeps an interval whole, or drops it if its image misses the result."""
    return lambda result, x: (x.unless(image(x).meet(result).is_empty),)


ERF: Unary = Numeric(
    name="erf",
    arity=1,
    scalar=math.erf,
    batch=special.erf,
    forward=_erf,
    backward=undoing(_erfinv),
    symbolic=lambda sympy, x: sympy.erf(x),
    derivative=lambda apply, result, x: (_erf_slope(apply, x),),
    inverse=lambda apply, position, result, x: [where_defined(apply, ERFINV, result)],
    rounding=Rounding(relative=unchanged),
)
ERFC: Unary = Numeric(
    name="erfc",
    arity=1,
    scalar=math.erfc,
    batch=special.erfc,
    forward=lambda x: _erfc_of_negated(-x),
    backward=undoing(_erfcinv),
    symbolic=lambda sympy, x: sympy.erfc(x),
    derivative=lambda apply, result, x: (apply(NEG, _erf_slope(apply, x)),),
    inverse=lambda apply, position, result, x: [where_defined(apply, ERFCINV, result)],
)
LGAMMA: Unary = Numeric(
    name="lgamma",
    arity=1,
    scalar=math.lgamma,
    batch=special.gammaln,
    forward=_lgamma,
    backward=_unless_missed(_lgamma),
    symbolic=lambda sympy, x: sympy.log(sympy.Abs(sympy.gamma(x))),
    domain=_off_the_poles("lgamma"),
    derivative=lambda apply, result, x: (apply(DIGAMMA, x),),
)
GAMMA: Unary = Numeric(
    name="gamma",
    arity=1,
    scalar=math.gamma,
    batch=special.gamma,
    forward=_gamma,
    backward=_unless_missed(_gamma),
    symbolic=lambda sympy, x: sympy.gamma(x),
    domain=_off_the_poles("gamma"),
    derivative=lambda apply, result, x: (apply(MUL, result, apply(DIGAMMA, x)),),
)
ERFINV: Unary = Numeric(
    name="erfinv",
    arity=1,
    scalar=lambda y: float(special.erfinv(float(y))),
    batch=special.erfinv,
    forward=_erfinv,
    backward=undoing(_erf),
    symbolic=lambda sympy, y: sympy.erfinv(y),
    domain=(
        Condition(
            lambda apply, y: apply(LT, apply(ABS, y), 1),
            "erfinv takes a number strictly between -1 and 1",
        ),
    ),
    inside=(0.0,),
    derivative=lambda apply, result, y: (apply(DIV, 1, _erf_slope(apply, result)),),
    inverse=lambda apply, position, result, y: [(apply(ERF, result), True)],
)
ERFCINV: Unary = Numeric(
    name="erfcinv",
    arity=1,
    scalar=lambda y: float(special.erfcinv(float(y))),
    batch=special.erfcinv,
    forward=_erfcinv,
    backward=undoing(ERFC.forward),
    symbolic=lambda sympy, y: sympy.erfinv(1 - y),
    domain=(
        Condition(
            lambda apply, y: apply(AND, apply(LT, 0, y), apply(LT, y, 2)),
            "erfcinv takes a number strictly between 0 and 2",
        ),
    ),
    derivative=lambda apply, result, y: (apply(DIV, -1, _erf_slope(apply, result)),),
    inverse=lambda apply, position, result, y: [(apply(ERFC, result), True)],
)
DIGAMMA: Unary = Numeric(
    name="digamma",
    arity=1,
    scalar=lambda x: float(special.digamma(float(x))),
    batch=special.digamma,
    forward=_digamma,
    backward=_unless_missed(_digamma),
    symbolic=lambda sympy, x: sympy.digamma(x),
    domain=_off_the_poles("digamma"),
)
