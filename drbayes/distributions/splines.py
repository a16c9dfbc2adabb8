"""Costly quantiles, interpolated as functions of a standard normal.

After Hörmann and Leydold, "Continuous random variate generation by fast numerical inversion", 2003.
"""

from __future__ import annotations

from abc import abstractmethod
from functools import lru_cache

import numpy as np

from arrows.numeric import Array
from drbayes.distributions.batches import Reals, patch, tabulated
from drbayes.distributions.continuous import Continuous
from drbayes.distributions.truncation import LOG_ROOT_TAU
from sets.rounding import quietly

REACH = 8
"""The spline covers the z within this of 0."""
CELLS_PER_UNIT = 48
"""Enough for `TOLERANCE` at all but extreme shapes."""
TOLERANCE = 1e-9
"""The error allowed in z. A cell that has more at its middle, where it is worst, is not used."""


class Splined(Continuous):
    """A family whose `from_normal` is a cubic spline, when a batch shares its parameters."""

    @abstractmethod
    def to_line(self, x: Array) -> tuple[Array, Array]:
        """A coordinate y on the whole line that grows like a power of z, and log(dx / dy)."""

    @abstractmethod
    def from_line(self, y: Array) -> Array: ...

    @quietly
    def from_normal(self, z: Reals, /, *parameters: Reals) -> Array:
        if np.ndim(z) and not any(map(np.ndim, parameters)) and all(map(np.isfinite, parameters)):
            # Constant parameters come again, as in a loop, and repay a spline for any batch.
            found = self._interpolate(np.asarray(z), *map(float, parameters))
            return patch(found, np.isnan(found), self.invert, z, *parameters)
        return tabulated(self._interpolate, self.invert, z, *parameters)

    def inversion_cost(self, varies: bool, /) -> int:
        return 200 if varies else 40

    def invert(self, z: Reals, *parameters: Reals) -> Array:
        """`from_normal`, without the spline."""
        return super().from_normal(z, *parameters)

    def _interpolate(self, z: Array, *parameters: float) -> Array:
        cubic, square, linear, constant = spline(self, *parameters)
        position = z * CELLS_PER_UNIT + (REACH * CELLS_PER_UNIT + 1)
        cell = np.fmin(np.fmax(position, 0), len(cubic) - 1).astype(np.intp)
        t = position - cell
        return self.from_line(
            ((cubic[cell] * t + square[cell]) * t + linear[cell]) * t + constant[cell]
        )


@lru_cache(maxsize=256)
def spline(family: Splined, *parameters: float) -> Array:
    """Hermite's four coefficients for each cell. They are NaN in an extra cell at either end."""
    z = np.linspace(-REACH, REACH, 4 * REACH * CELLS_PER_UNIT + 1)  # the knots and the middles
    x = Continuous.from_normal(family, z, *parameters)
    y, log_stretch = family.to_line(x)
    log_slope = -z * z / 2 - LOG_ROOT_TAU - family.log_density(x, *parameters) - log_stretch
    slope = np.exp(log_slope) / CELLS_PER_UNIT
    start, rise, first, last = y[:-1:2], np.diff(y[::2]), slope[:-1:2], slope[2::2]
    cells = np.array([first + last - 2 * rise, 3 * rise - 2 * first - last, first, start])
    error = np.abs(np.polyval(cells, 0.5) - y[1::2])
    # Where x has run out of doubles it stands still, and a flat cell would seem exact.
    good = (error <= TOLERANCE * rise * CELLS_PER_UNIT) & (rise > 0)
    return np.pad(np.where(good, cells, np.nan), ((0, 0), (1, 1)), constant_values=np.nan)
