"""Gamma and beta quantiles by Halley's method, for batches in which each item has its own shapes.

On the line of `Splined.to_line` these laws are close to normal. So from a Cornish-Fisher start, two
evaluations of the CDF usually do, where SciPy's inverse and its check take six or more.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy import special

from arrows.numeric import Array
from drbayes.distributions.batches import LEAST_TABULATED, Reals, patch
from drbayes.distributions.splines import Splined
from drbayes.distributions.tails import LARGE
from drbayes.distributions.truncation import LOG_ROOT_TAU

REACH = 4.5
"""Beyond this z, a CDF has too few digits of the upper tail."""
LEAST_SHAPE = 0.1
"""Below it, the law is too far from normal for the start to be of use."""
CLOSE = 3e-3
"""A step cubes the error in z, so the one that starts this close is the last."""
MOST_STEPS = 4


def log_gamma_cumulants(shape: Reals) -> tuple[Array, Array, Array]:
    """Roughly the first three cumulants of the logarithm of a gamma draw."""
    near, far = np.divide(1, shape), np.divide(1, shape + 0.5)
    return -np.log(far) - near, near**2 + far, -2 * near**3 - far**2


class Refined(Splined):
    """It refines a guess where it cannot use its spline. All its parameters are shapes."""

    @abstractmethod
    def line_cumulants(self, *parameters: Any, **_: Any) -> tuple[Array, Array, Array]:
        """Roughly the first three cumulants of y."""

    @abstractmethod
    def on_line(self, y: Array, /, *parameters: Any, **_: Any) -> tuple[Array, Array, Array]:
        """The CDF of y, its log density, and the slope of that."""

    def inversion_cost(self, varies: bool, /) -> int:
        return 500 if varies else 25

    def invert(self, z: Reals, *parameters: Reals) -> Array:
        shape = np.broadcast(z, *parameters).shape
        if np.prod(shape) < LEAST_TABULATED:
            return super().invert(z, *parameters)
        mean, variance, third = self.line_cumulants(*parameters)
        start = mean + np.sqrt(variance) * z + third / variance * (z * z - 1) / 6
        easy = np.abs(z) < REACH
        for parameter in parameters:
            easy = easy & (parameter > LEAST_SHAPE) & (parameter < LARGE)
        rows = np.flatnonzero(easy)
        y, *given = (np.broadcast_to(x, shape).ravel()[rows] for x in (start, z, *parameters))
        found = np.full(easy.size, np.nan)
        for _ in range(MOST_STEPS):
            y, error = self._step(y, *given)
            done = np.abs(error) < CLOSE
            found[rows[done]] = y[done]
            rows, y, *given = (x[~done] for x in (rows, y, *given))
            if not rows.size:
                break
        x = self.interior(self.from_line(found.reshape(shape)), *parameters)
        return patch(x, np.isnan(x), super().invert, z, *parameters)

    def _step(self, y: Array, z: Array, *parameters: Array) -> tuple[Array, Array]:
        """The next y, and the error in z of this one."""
        cdf, log_density, log_slope = self.on_line(y, *parameters)
        reached = special.ndtri(cdf)
        slope = np.exp(log_density + reached * reached / 2 + LOG_ROOT_TAU)
        newton = (reached - z) / slope
        return y - newton / (1 - newton * (log_slope + reached * slope) / 2), reached - z
