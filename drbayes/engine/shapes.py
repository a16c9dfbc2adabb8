"""Distributions over the normal scores of several draws. Points are columns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from arrows.numeric import Array
from drbayes.engine.spans import ZERO, End

_FREEDOM = 4
_SHELL = 0.1
"""The share of a `Bump` that is Student's t, to cover tails that a normal would miss."""


class Shape(Protocol):
    def transform(self, normals: Array, rng: np.random.Generator) -> None:
        """Turn standard normal points into points of this shape, in place."""

    def log_gain(self, z: Array, squares: Array) -> End:
        """Its density over the standard normal's. `squares` are the points' squared lengths."""


def squared_lengths(z: Array) -> Array:
    lengths: Array = np.einsum("ij,ij->j", z, z)
    return lengths


def log_sum(terms: Array) -> Array:
    """log Σ exp, down each column."""
    top = terms.max(axis=0)
    total: Array = top + np.log(np.exp(terms - top).sum(axis=0))
    return total


class Standard:
    def transform(self, normals: Array, rng: np.random.Generator) -> None:
        pass

    def log_gain(self, z: Array, squares: Array) -> End:
        return ZERO


@dataclass(frozen=True)
class Stretched:
    """Each score is, with probability `chance`, `scale` times as wide as the standard one."""

    scale: float
    chance: float = 1.0

    def transform(self, normals: Array, rng: np.random.Generator) -> None:
        normals *= np.where(rng.random(normals.shape) < self.chance, self.scale, 1.0)

    def log_gain(self, z: Array, squares: Array) -> End:
        rate, offset = (1 - self.scale**-2) / 2, math.log(self.chance / self.scale)
        if self.chance == 1:
            return rate * squares + len(z) * offset
        return np.logaddexp(math.log1p(-self.chance), rate * z * z + offset).sum(axis=0)


@dataclass(frozen=True)
class Leap:
    """Just one of the scores in `rows` is far out, as when a heavy-tailed sum is large."""

    rows: Array
    mean: float
    deviation: float

    def transform(self, normals: Array, rng: np.random.Generator) -> None:
        places = rng.choice(self.rows, normals.shape[1]), np.arange(normals.shape[1])
        normals[places] = self.mean + self.deviation * rng.standard_t(_FREEDOM, normals.shape[1])

    def log_gain(self, z: Array, squares: Array) -> End:
        z, half = z[self.rows], (_FREEDOM + 1) / 2
        logs = z * z / 2 - half * np.log1p(((z - self.mean) / self.deviation) ** 2 / _FREEDOM)
        constant = math.lgamma(half) - math.lgamma(_FREEDOM / 2) - math.log(_FREEDOM / 2) / 2
        return log_sum(logs) + constant - math.log(self.deviation * len(z))


@dataclass(frozen=True)
class Bump:
    """Nearly a normal. It has these `scales` along the columns of `axes`, and 1 across them.

    With a scale for every score and no axes, each scale is that score's own.
    """

    mean: Array
    axes: Array
    scales: Array

    @staticmethod
    def standard(dimensions: int) -> Bump:
        return Bump(np.zeros(dimensions), np.zeros((dimensions, 0)), np.zeros(0))

    @property
    def rank(self) -> int:
        return len(self.axes.T)

    def stretch(self, x: Array, power: float = 1) -> Array:
        """Multiply by a power of the symmetric square root of the covariance."""
        factors = self.scales[:, None] ** power
        if len(self.scales) == len(self.mean):
            return (self.axes @ (factors * self.axes.T)) @ x if self.rank > 1 else factors * x
        stretched: Array = x + self.axes @ ((factors - 1) * (self.axes.T @ x))
        return stretched

    def whiten(self, z: Array) -> Array:
        return self.stretch(z - self.mean[:, None], -1)

    def transform(self, normals: Array, rng: np.random.Generator) -> None:
        shell = rng.binomial(normals.shape[1], _SHELL)
        normals[:, :shell] *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, shell))
        np.add(self.stretch(normals), self.mean[:, None], out=normals)

    def log_gain(self, z: Array, squares: Array) -> End:
        half, radii = len(z) / 2, squared_lengths(self.whiten(z))
        constant = math.lgamma(_FREEDOM / 2 + half) - math.lgamma(_FREEDOM / 2)
        constant += math.log(_SHELL) - half * math.log(_FREEDOM / 2)
        shell = constant - (_FREEDOM / 2 + half) * np.log1p(radii / _FREEDOM)
        core = np.minimum(math.log1p(-_SHELL) - radii / 2 - shell, 700)
        return shell + np.log1p(np.exp(core)) + (squares / 2 - np.log(self.scales).sum())
