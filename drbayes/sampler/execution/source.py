"""The source of a batch: a matrix of standard normals, with a column for each particle.

Its first rows belong to the draws that come before any fork. Past a fork a draw is found by its
place in the program and by how often the particle has been there, and the matrix is extended from
the prior as it is read.
"""

from __future__ import annotations

import math

import numpy as np

from arrows.failure import Site
from arrows.numeric import Array
from drbayes.sampler.narrowing.source import Normal

NORMAL_COST = 8
"""The work of drawing one standard normal."""


class LoopSource:
    """The source past the first fork. Unless it is to be kept, what it lacks is not recorded."""

    def __init__(
        self,
        source: Array,
        start: int,
        places: list[Site | None],
        rng: np.random.Generator,
        keep: bool,
    ) -> None:
        self._source, self._start, self._rng = source, start, rng
        self._places = {site: index for index, site in enumerate(places)}
        self._is_fresh = not keep and len(source) == start
        self._counts = np.zeros((len(places), 0 if self._is_fresh else source.shape[1]), np.intp)
        self._keep, self._end = keep, start

    def __call__(self, normal: Normal, particles: Array) -> Array:
        shape = (*normal.shape, particles.size)
        if self._is_fresh:
            return self._rng.standard_normal(shape)
        place, items = self._places.get(normal.site, 0), math.prod(normal.shape)
        counts = self._counts[place, particles] + np.arange(items)[:, None]
        self._counts[place, particles] += items
        rows = self._start + place + counts * len(self._places)
        self._end = max(self._end, int(rows.max()) + 1)
        if self._keep and self._end > len(self._source):
            self._source = extended(self._source, self._end + self._end // 2, self._rng)
        if self._end <= len(self._source):
            return np.reshape(self._source[rows, particles], shape)
        found, within = self._rng.standard_normal(rows.shape), rows < len(self._source)
        found[within] = self._source[rows[within], np.broadcast_to(particles, rows.shape)[within]]
        return np.reshape(found, shape)

    def read_part(self) -> Array:
        """Rows that no particle read still follow the prior, so they can be forgotten."""
        return self._source[: self._end]


def extended(source: Array, rows: int, rng: np.random.Generator) -> Array:
    if rows <= len(source):
        return source
    return np.concatenate([source, rng.standard_normal((rows - len(source), source.shape[1]))])
