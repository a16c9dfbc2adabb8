"""The outcomes of a draw in each state: its values, or ranges of them that nothing tells apart."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import COMPARISONS, SELECT
from arrows.staging import Draw, Operation, Slot
from drbayes.sampler.methods.enumeration.tables import Values, apply, matrix_of, read
from drbayes.sampler.methods.protocol import CannotServe

_WIDEST_UNCUT = 1000
"""A support with more values than this loses its tails."""
_MOST_LEVELS = 256
"""Each `abs` or square doubles them, so a deep nest of those is refused."""
_NARROWEST = 1e-10
"""Relative. Two thresholds that are nearer than this may differ only by rounding."""


class Outcomes(NamedTuple):
    """In state `parents[i]`, the draw is from `lo[i]` to `hi[i]`, and `values[i]` stands for it."""

    parents: Array
    values: Array
    lo: Array
    hi: Array
    log_masses: Array
    log_tails: Array | None = None
    """For each state, the mass of the values that are left out."""


def outcomes(
    draw: Draw,
    comparisons: Sequence[Operation],
    values: Values,
    size: int,
    log_tail: float,
    charge: Callable[[float], None],
) -> Outcomes:
    """A tail with less mass than exp(`log_tail`) may be cut. `charge` is told their number."""
    law = draw.op.distribution
    parameters = [np.asarray(read(values, x), float)[()] for x in draw.args]
    is_taken = np.broadcast_to(read(values, draw.guard) > 0, size)
    lo, hi = matrix_of(law.support(*parameters), size)
    if not np.all(lo <= hi):
        raise CannotServe("the parameters of a draw are out of range")
    log_tails = None
    levels = _levels(draw, comparisons, values)
    if not law.discrete or (levels and np.max(hi - lo) > 2 * len(levels)):
        charge(2 * size * (len(levels) + 1))
        parents, lo, hi, middles = _cells(matrix_of(levels, size), lo, hi, is_taken, law.discrete)
        log_masses = law.log_mass(lo, hi, *(_at(p, parents) for p in parameters))
    else:
        if np.max(hi - lo) > _WIDEST_UNCUT:
            cut = np.full(np.broadcast(0, *parameters).shape, log_tail)
            ends = law.from_log_cdf(cut, *parameters), law.from_log_sf(cut, *parameters)
            tails = law.log_cdf(ends[0] - 1, *parameters), law.log_sf(ends[1], *parameters)
            log_tails = np.where(is_taken, np.logaddexp(*tails), -np.inf)
            lo, hi = matrix_of(ends, size)
        counts = np.where(is_taken, hi - lo + 1, 1)
        charge(counts.sum())
        parents = np.arange(size).repeat(counts.astype(np.intp))
        lo = hi = middles = (lo + counts - counts.cumsum())[parents] + np.arange(parents.size)
        log_masses = law.log_density(lo, *(_at(p, parents) for p in parameters))
    if draw.guard is not True:
        # Nothing reads a draw in an arm that is not taken, so one value does for all states.
        is_taken = is_taken[parents]
        middles, log_masses = np.where(is_taken, middles, 0.0), np.where(is_taken, log_masses, 0.0)
    return Outcomes(parents, middles, lo, hi, log_masses, log_tails)


def _at(parameter: Array, parents: Array) -> Array:
    return parameter[parents] if parameter.ndim else parameter


def _levels(draw: Draw, comparisons: Sequence[Operation], values: Values) -> list[Array]:
    """The values of the draw at which a comparison may change, and perhaps some others."""
    levels: dict[Slot, list[Array]] = defaultdict(list)
    varying = {draw, *(slot for slot in comparisons if slot.op not in COMPARISONS)}
    for slot in reversed(comparisons):
        for position, arg in enumerate(slot.args):
            if not isinstance(arg, Slot) or arg not in varying:
                continue
            if slot.op in COMPARISONS:
                levels[arg].append(read(values, slot.args[1 - position]))
            elif slot.op is SELECT:
                levels[arg] += levels[slot]
            else:
                assert slot.op.inverse
                known = [np.nan if x is arg else read(values, x) for x in slot.args]
                for level in levels[slot]:
                    branches = slot.op.inverse(apply, position, level, *known)
                    if branches is None or len(levels[arg]) > _MOST_LEVELS:
                        raise CannotServe(f"{slot.op.name} of a continuous draw cannot be solved")
                    # One that is not valid may still be where a flat stretch ends.
                    levels[arg] += [solution for solution, _ in branches]
    return levels[draw]


def _cells(
    levels: Array, lo: Array, hi: Array, is_taken: Array, discrete: bool
) -> tuple[Array, Array, Array, Array]:
    """Each stretch of the support between levels: its state, its ends and a point inside."""
    if discrete:
        levels, hi = np.concatenate([np.ceil(levels), np.floor(levels) + 1]), hi + 1
    inner = np.where(is_taken, np.fmin(np.fmax(levels, lo), hi), lo)
    edges = np.sort(np.vstack([lo, inner, hi]), axis=0).T
    parents, places = np.nonzero(edges[:, :-1] < edges[:, 1:])
    lo, hi = edges[parents, places], edges[parents, places + 1]
    if discrete:
        return parents, lo, hi - 1, lo
    if np.any(hi - lo < _NARROWEST * np.minimum(abs(lo), abs(hi))):
        raise CannotServe("a continuous draw is held to a window as narrow as rounding")
    bottom = np.where(np.isinf(lo), np.minimum(2 * hi, 0) - 1, lo)
    top = np.where(np.isinf(hi), np.maximum(2 * lo, 0) + 1, hi)
    return parents, lo, hi, (bottom + top) / 2
