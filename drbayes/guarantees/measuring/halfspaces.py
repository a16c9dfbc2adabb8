"""The share of a small box in which a condition holds, from planes on both sides of its edge."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import AND, LT, NOT, OR
from drbayes.guarantees.symbolic.circuit import Values
from drbayes.guarantees.symbolic.nodes import Node, below
from sets.intervals import ONE, Intervals, anywhere
from sets.rounding import EPSILON, quietly

_MOST_SIDES, _MOST_COMPARISONS = 4, 8


def share_where(
    conditions: Sequence[Node], values: Values, of_comparison: Callable[[Node], Intervals]
) -> Intervals:
    """Fréchet's bounds on the share where all hold. They are sharp if one part is in doubt."""

    def is_leaf(node: Node) -> bool:
        return node.op not in (AND, OR, NOT) or bool(values[node].is_point.all())

    shares: Values = {}
    compared = 0
    for node in below(conditions, is_leaf):
        share = values[node]
        if not is_leaf(node):
            args = [shares[arg] for arg in node.args]
            negated = [ONE - x for x in args] if node.op is not AND else args
            share = negated[0] if node.op is NOT else _both(*negated)
            share = ONE - share if node.op is OR else share
        elif node.op is LT and anywhere(~share.is_point) and compared < _MOST_COMPARISONS:
            compared += 1
            share = of_comparison(node)
        shares[node] = Intervals.where(values[node].is_point, values[node], share)
    found = ONE
    for condition in conditions:
        found = _both(found, shares[condition])
    return found


def _both(a: Intervals, b: Intervals) -> Intervals:
    if a is ONE:
        return b
    return Intervals(np.maximum((a - (ONE - b)).lo, 0.0), np.minimum(a.hi, b.hi))


@quietly
def share_below_zero(
    at_centre: Intervals,
    slopes: Sequence[Intervals],
    reaches: Sequence[Intervals],
    tilts: Sequence[Array],
) -> Intervals:
    """The chance of g < 0, where g is in `at_centre` + Σ slope · δ, and each δ is in its reach.

    The δ are independent, and the logarithm of each one's density varies by at most its tilt.
    """
    count = len(slopes)
    error, spans = at_centre, []
    for slope, reach in zip(slopes, reaches, strict=True):
        middle = np.nan_to_num(slope.lo / 2 + slope.hi / 2, nan=0.0, posinf=0.0, neginf=0.0)
        spans.append(np.abs(middle) * (reach.hi - reach.lo))
        # A term that is uniform on its span, about zero, and the rest.
        plane = Intervals(middle, middle)
        off_centre = Intervals(reach.lo, reach.lo) + Intervals(reach.hi, reach.hi)
        error = error + (slope - plane) * reach + plane * off_centre * Intervals.of(0.5)
    *arrays, lo, hi = np.broadcast_arrays(*spans, *tilts, error.lo, error.hi)
    order = np.argsort(-np.array(arrays[:count]), axis=0)
    span, tilt = (
        np.take_along_axis(np.array(x), order, 0) for x in (arrays[:count], arrays[count:])
    )
    kept = min(count, _MOST_SIDES)
    # Very short spans would cancel badly, so they are lengthened, which only adds to the error.
    widths = np.maximum(span[:kept], span[0] * 10 ** (-9 / kept))
    slack = ((widths - span[:kept]).sum(0) + span[kept:].sum(0)) / 2
    slack = (slack + 8 * EPSILON * span.sum(0)) * (1 + 8 * count * EPSILON)
    least = _cdf_of_uniforms(-hi - slack, widths / span[0], span[0], -1)
    most = _cdf_of_uniforms(-lo + slack, widths / span[0], span[0], 1)
    ratio = np.exp(tilt[:kept].sum(0) * (1 + 1e-14)) * (1 + 1e-14)
    least = least / (least + ratio * (1 - least)) * (1 - 1e-14)
    most = most / (most + (1 - most) / ratio) * (1 + 1e-14)
    usable = (span[0] > 1e-290) & (span[0] < 1e290) & ~error.is_empty
    return Intervals(
        np.where(usable, np.fmax(least, 0), 0.0), np.where(usable, np.fmin(most, 1), 1.0)
    )


def _cdf_of_uniforms(t: Array, widths: Array, unit: Array, outward: int) -> Array:
    """P(Σ Uᵢ ≤ t / unit) for centred uniforms, by inclusion and exclusion, rounded `outward`."""
    count, total = len(widths), widths.sum(0)
    reach = t / unit + total / 2 + outward * 32 * count * EPSILON
    x = np.clip(reach, 0.0, total)
    volume = np.zeros(x.shape)
    for corner in itertools.product((0, 1), repeat=count):
        volume += (-1) ** sum(corner) * np.maximum(x - np.dot(corner, widths), 0.0) ** count
    error = 2**count * (count**2 + 2**count + 8) * EPSILON * total**count
    p = (volume + outward * error) / (math.factorial(count) * widths.prod(0))
    return np.where(reach <= 0, 0.0, np.where(reach >= total, 1.0, np.clip(p, 0.0, 1.0)))
