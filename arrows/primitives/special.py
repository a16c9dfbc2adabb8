"""The error and gamma functions of Python's `math`."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from arrows.numeric import Array, Condition, Numeric
from arrows.primitives.arithmetic import FLOOR
from arrows.primitives.inversion import Increasing
from arrows.primitives.logic import LT, NE, OR
from arrows.primitives.powers import exp, log
from arrows.primitives.trigonometric import PI, sin
from sets.intervals import ONE, POSITIVE, Intervals, anywhere
from sets.rounding import LARGEST, Accuracy, quietly

ERF_ACCURACY = Accuracy(16)
ERFC_ACCURACY = Accuracy(4096, absolute=1e-300)
LGAMMA_ACCURACY = Accuracy(64, absolute=2.0**-46)

# Where Γ is least on the positive numbers, and a number just below its logarithm there.
_LGAMMA_TURN, _LGAMMA_LEAST = 1.4616321449683622, -0.12148629053585
_FACTORIALS = np.array([float(math.factorial(n)) for n in range(23)])

_erf = Increasing(special.erf, range=Intervals(-1.0, 1.0, True, True), accuracy=ERF_ACCURACY)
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


def _erfc_backward(result: Intervals, x: Intervals) -> tuple[Intervals]:
    return (x.meet(-_checked_preimage(_erfc_of_negated, lambda y: -special.erfcinv(y), result)),)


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


ERF = Numeric(
    name="erf",
    arity=1,
    scalar=math.erf,
    batch=special.erf,
    forward=_erf,
    backward=lambda result, x: (x.meet(_checked_preimage(_erf, special.erfinv, result)),),
    symbolic=lambda sympy, x: sympy.erf(x),
)
ERFC = Numeric(
    name="erfc",
    arity=1,
    scalar=math.erfc,
    batch=special.erfc,
    forward=lambda x: _erfc_of_negated(-x),
    backward=_erfc_backward,
    symbolic=lambda sympy, x: sympy.erfc(x),
)
LGAMMA = Numeric(
    name="lgamma",
    arity=1,
    scalar=math.lgamma,
    batch=special.gammaln,
    forward=_lgamma,
    backward=_unless_missed(_lgamma),
    symbolic=lambda sympy, x: sympy.log(sympy.Abs(sympy.gamma(x))),
    domain=_off_the_poles("lgamma"),
)
GAMMA = Numeric(
    name="gamma",
    arity=1,
    scalar=math.gamma,
    batch=special.gamma,
    forward=_gamma,
    backward=_unless_missed(_gamma),
    symbolic=lambda sympy, x: sympy.gamma(x),
    domain=_off_the_poles("gamma"),
)
