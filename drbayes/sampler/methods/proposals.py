"""Mixtures of normals or of Student's t, on the first rows of the source.

The other rows follow the prior, so a density is given relative to the prior's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from arrows.numeric import Array
from drbayes.budget import CALL, Budget
from drbayes.sampler.execution.source import NORMAL_COST

PRIOR_SHARE = 0.05
"""Of a defensive mixture (Hesterberg 1995). No weight is then over 20 times the prior's."""
FEW_ROWS = 8
"""In so few, a fit's noise costs little, and a t's heavy radius covers every direction."""
_THIN = 0.7
"""Where the particles spread less than this share of the prior's scale, they are mostly cut off on
one side, and the other has a longer tail than a normal's."""
_WIDE_SHARE = 0.3
"""Of the wider shell. It costs at most this share of the efficiency."""
_FAR = 3.0
"""At this scale, a mode six standard deviations out is as near as one at two."""
_CALLS = 12
"""Into NumPy, for one component's density."""


@dataclass(frozen=True)
class Ellipsoid:
    """The image of the standard normal under `mean + scale * (I + axes (stretch - 1) axesᵀ)`."""

    mean: Array
    scale: Array
    axes: Array
    """Orthonormal columns. There may be none."""
    stretch: Array

    @cached_property
    def log_volume(self) -> float:
        return float(np.log(self.scale).sum() + np.log(self.stretch).sum())

    def stretched(self, x: Array, power: int = 1) -> Array:
        if not self.stretch.size:
            return x
        return np.asarray(x + (self.axes * (self.stretch**power - 1)) @ (self.axes.T @ x))

    def widened(self, by: float) -> Ellipsoid:
        """Along its thin axes. Many of them are each widened less, to keep some overlap."""
        rows, axes = self.scale < _THIN, self.stretch < _THIN
        factor = 1 + by / math.sqrt(max(rows.sum() + axes.sum(), 1))
        return replace(self, scale=self.scale * factor**rows, stretch=self.stretch * factor**axes)

    def from_standard(self, x: Array) -> Array:
        return np.asarray(self.mean[:, None] + self.scale[:, None] * self.stretched(x))

    def to_standard(self, z: Array) -> Array:
        return self.stretched((z - self.mean[:, None]) / self.scale[:, None], -1)


@dataclass(frozen=True)
class Mixture:
    """With no components it is the prior."""

    components: Sequence[Ellipsoid] = ()
    shares: Sequence[float] = ()
    degrees: float = math.inf
    """Of freedom. Infinite for normals."""
    prior_share: float = 0.0

    @property
    def rows(self) -> int:
        return len(self.components[0].mean) if self.components else 0

    def heavy_tailed(self) -> Mixture:
        """In many rows that takes a second, wider shell, since a t's radius is shared by all."""
        if self.rows <= FEW_ROWS:
            return replace(self, degrees=4 + self.rows / 3)
        components = [*self.components, *(component.widened(2) for component in self.components)]
        shares = np.outer([1 - _WIDE_SHARE, _WIDE_SHARE], self.shares).ravel().tolist()
        return Mixture(components, shares, degrees=self.rows)

    def widened(self) -> Mixture:
        return replace(self, components=[component.widened(0.5) for component in self.components])

    def defensive(self) -> Mixture:
        return replace(self.heavy_tailed(), prior_share=PRIOR_SHARE)

    def cost(self, size: int) -> float:
        """Of a draw or a density."""
        each = (self.rows * (4 + len(c.stretch) / 8) + _CALLS for c in self.components)
        return sum(each) * size + len(self.components) * _CALLS * CALL

    def draw(self, rows: int, size: int, rng: np.random.Generator, budget: Budget) -> Array:
        """A source with at least so many rows."""
        source = rng.standard_normal((max(rows, self.rows), size))
        budget.spend(NORMAL_COST * source.size + self.cost(size) / max(len(self.components), 1))
        if not self.components:
            return source
        own = source[: self.rows]
        edges = np.cumsum(self.shares) * (1 - self.prior_share)
        labels = np.searchsorted(edges, rng.random(size))
        if not self.prior_share:
            labels = labels.clip(max=len(edges) - 1)
        radii = (
            1.0 if self.degrees == math.inf else self.degrees / rng.chisquare(self.degrees, size)
        )
        standard, is_single = own * np.sqrt(radii), len(self.components) == 1
        for label, component in enumerate(self.components):
            if is_single:
                np.copyto(own, component.from_standard(standard), where=labels == label)
            else:
                (members,) = (labels == label).nonzero()
                own[:, members] = component.from_standard(standard.take(members, axis=1))
        return source

    def log_ratio(self, source: Array, budget: Budget) -> Array:
        """Its log density less the prior's."""
        if not self.components:
            return np.zeros(source.shape[1])
        own = source[: self.rows]
        logs = self.log_densities(own, budget)
        top = logs.max(axis=0)
        found = top + np.log(np.exp(logs - top).sum(axis=0)) if len(logs) > 1 else top
        found = found + squared_lengths(own) / 2
        if not self.prior_share:
            return np.asarray(found)
        found, floor = found + math.log1p(-self.prior_share), math.log(self.prior_share)
        return np.asarray(np.maximum(found, floor) + np.log1p(np.exp(-np.abs(found - floor))))

    def log_densities(self, own: Array, budget: Budget) -> Array:
        """Of each component, with its share, and without the normal's constant."""
        budget.spend(self.cost(own.shape[1]))
        nu, logs = self.degrees, []
        for share, component in zip(self.shares, self.components, strict=True):
            radii = squared_lengths(component.to_standard(own))
            if nu < math.inf:
                half = (nu + self.rows) / 2
                constant = (
                    math.lgamma(half) - math.lgamma(nu / 2) - self.rows / 2 * math.log(nu / 2)
                )
                log = constant - half * np.log1p(radii / nu)
            else:
                log = -radii / 2
            logs.append(log + (math.log(share) - component.log_volume))
        return np.array(logs)

    def ratio_gradient(self, source: Array, budget: Budget) -> Array:
        """Of `log_ratio`, for a mixture with no share of the prior."""
        found = np.zeros(source.shape)
        if self.components:
            own = source[: self.rows]
            logs = self.log_densities(own, budget)
            shares = np.exp(logs - logs.max(axis=0))
            found[: self.rows] = own
            for share, component in zip(shares / shares.sum(axis=0), self.components, strict=True):
                standard = component.to_standard(own)
                pull = (1 + self.rows / self.degrees) / (
                    1 + squared_lengths(standard) / self.degrees
                )
                slope = component.stretched(standard, -1) / component.scale[:, None]
                found[: self.rows] -= share * pull * slope
        return found


PRIOR = Mixture()


def overdispersed(rows: int) -> Mixture:
    """So much wider than the prior that a mode in its far tail gets particles.

    In few rows, half of it is the prior. In more, the two would have nothing in common.
    """
    scales = (1.0, _FAR) if rows <= FEW_ROWS else (_FAR,)
    shells = [
        Ellipsoid(np.zeros(rows), np.full(rows, x), np.zeros((rows, 0)), np.zeros(0))
        for x in scales
    ]
    return Mixture(shells, [1 / len(scales)] * len(scales))


def squared_lengths(x: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->j", x, x))
