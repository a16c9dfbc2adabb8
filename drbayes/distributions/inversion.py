"""Inverting a log tail where SciPy's inverse cannot be used, or turns out to be wrong."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from arrows.numeric import Array
from drbayes.distributions.batches import Reals, patch
from drbayes.distributions.tails import far_beta_lower, log_beta_term
from sets.rounding import EPSILON, LARGEST, SMALLEST

LOG_TRUSTED = -40.0
"""Below this log probability, SciPy's inverses give way to Newton's method."""
TOLERANCE = 1e-9
"""The relative error allowed in a log tail."""
MOST_STEPS = 100
"""Of Newton's method, which takes under ten from a fair start."""


def newton(
    log_p: Array, t: Array, log_tail_and_slope: Callable[[Array], tuple[Array, Array]]
) -> Array:
    """The t at which a log tail is `log_p`. It is concave, so from beyond, no step overshoots."""
    for _ in range(MOST_STEPS):
        log_tail, slope = log_tail_and_slope(t)
        step = np.nan_to_num((log_p - log_tail) / slope, posinf=0.0, neginf=0.0)
        t = t + step
        if not (np.abs(step * slope) > TOLERANCE * (1 - log_p)).any():
            break
    return t


def far_beta_logit(log_p: Array, a: Array, b: Array) -> Array:
    """log(x / (1 - x)) for the x far in the lower tail of beta(a, b) with that log probability."""

    def log_tail_and_slope(t: Array) -> tuple[Array, Array]:
        log_x, log_y = special.log_expit(t), special.log_expit(-t)
        log_tail = far_beta_lower(a, b, log_x, log_y)
        return log_tail, np.exp(log_beta_term(a, b, log_x, log_y) - log_tail)

    return newton(log_p, (log_p + np.log(a) + special.betaln(a, b)) / a, log_tail_and_slope)


def checked(x: Array, rising: Callable[..., Array], target: Reals, *parameters: Reals) -> Array:
    """`x` where `rising(x, *parameters)` is `target`, and elsewhere the positive x at which it is.

    SciPy states no accuracy for its inverses, and some are far off: beta's, at a shape of 1000.
    """

    def repaired(x: Array, target: Array, *parameters: Array) -> Array:
        # Where the function is steep, no double hits the target, and a neighbour of it will do.
        step = 4 * (EPSILON * x + SMALLEST)
        before, after = rising(x - step, *parameters), rising(x + step, *parameters)
        return patch(x, ~((before <= target) & (target <= after)), bisected, target, *parameters)

    def bisected(target: Array, *parameters: Array) -> Array:
        # Positive doubles are in the order of their bits, so this ends within 63 steps.
        low = np.zeros(target.shape, np.int64)
        high = np.full(target.shape, LARGEST).view(np.int64)
        while (high - low > 1).any():
            middle = low + (high - low + 1) // 2
            short = rising(middle.view(np.float64), *parameters) < target
            low, high = np.where(short, middle, low), np.where(short, high, middle)
            low = np.minimum(low, high - 1)
        return high.view(np.float64)

    wrong = ~(np.abs(rising(x, *parameters) - target) <= TOLERANCE * (1 + np.abs(target)))
    wrong &= np.isfinite(target) & (x != np.inf)
    for parameter in parameters:
        wrong &= (parameter > 0) & (parameter < np.inf)
    return patch(x, wrong, repaired, x, target, *parameters)
