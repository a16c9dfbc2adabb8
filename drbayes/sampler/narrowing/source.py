"""The random source: one standard normal for each draw, and for each choice among cases."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from arrows.array_ops import Shape
from arrows.failure import Site
from arrows.primitives.arithmetic import ABS, DIV, MUL
from arrows.staging import Draw, Input, Operation, Slot
from drbayes.sampler.narrowing.kernels import HALF_NORMAL, family
from drbayes.sampler.narrowing.rewriting import Builder, as_float
from sets.values import Scalar


class Normal(Input):
    """Coordinates of the source. `site` is where the program reads them."""

    __slots__ = ("site",)

    def __init__(self, shape: Shape, site: Site | None) -> None:
        super().__init__("real", shape)
        self.site = site


class Source:
    """`roots` are all that the program does with its draws, and `slots` all that they need."""

    def __init__(self, builder: Builder, roots: Sequence[Scalar], slots: Sequence[Slot]) -> None:
        self._builder = builder
        self._normals: dict[Draw, Normal] = {}
        self._signless = _signless_draws(roots, slots)

    def normal(self, draw: Draw) -> Normal:
        """The copies of a draw share it, since a run uses only one of them."""
        origin = self._builder.origin(draw)
        if origin not in self._normals:
            self._normals[origin] = Normal(draw.shape, draw.site)
        return self._normals[origin]

    def from_prior(self, draw: Draw) -> Scalar:
        kernels = family(draw.op, draw.kind)
        z: Scalar = self.normal(draw)
        if self._builder.origin(draw) in self._signless:
            z = self._builder.apply(HALF_NORMAL, z)
        if kernels.is_standard_normal:
            return z
        return self._builder.apply(kernels.from_normal, z, *draw.args)


def _signless_draws(roots: Sequence[Scalar], slots: Sequence[Slot]) -> set[Draw]:
    """Symmetric draws that are read only through `abs`. Each would double the number of modes."""
    if not any(isinstance(slot, Operation) and slot.op is ABS for slot in slots):
        return set()
    readers: dict[Scalar, list[Slot | None]] = defaultdict(list, {root: [None] for root in roots})
    for slot in slots:
        for arg in slot.args:
            readers[arg].append(slot)

    def ends_in_abs(slot: Slot) -> bool:
        while len(readers[slot]) == 1 and isinstance(reader := readers[slot][0], Operation):
            if reader.op not in (MUL, DIV):
                return reader.op is ABS
            slot = reader
        return False

    return {x for x in slots if isinstance(x, Draw) and ends_in_abs(x) and _is_symmetric(x)}


def _is_symmetric(draw: Draw) -> bool:
    law = draw.op.distribution
    if law.discrete or any(isinstance(arg, Slot) for arg in draw.args):
        return False
    points, parameters = np.array([0.5, 1.0, 3.0]), [as_float(arg) for arg in draw.args]
    right, left = (law.log_density(x, *parameters) for x in (points, -points))
    return bool(np.isfinite(right).all()) and np.allclose(right, left)
