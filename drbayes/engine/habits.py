"""Dividing lanes by their discrete choices, where one set of tilts cannot describe them all.

A walk that may end at either of two walls needs a tilt towards each.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from arrows.numeric import Array
from drbayes.engine.clusters import LEAST_POINTS, effective_size, threshold
from drbayes.engine.tilts import Choice

_TWO_HUMPED = 0.72
"""One cut explains 0.64 of the variance of a normal, and more where there are two humps."""
_LEAST_GAIN = 0.1


def residuals(choice: Choice) -> Array:
    """For each outcome but the first, whether it was taken, less its chance."""
    taken = choice.rows == np.arange(1, len(choice.shares))[:, None]
    surprises: Array = (taken - choice.shares[1:]) * choice.active
    return surprises


def by_habit(
    features: Sequence[Array], weights: Array, explain: Callable[[Array], Array], depth: int = 5
) -> list[Array]:
    """The weights, divided. `explain` fits weights, and gives each lane's log likelihood."""
    size = effective_size(weights)
    if not (depth and features and size > 3 * LEAST_POINTS):
        return [weights]
    (members,) = (weights > 1e-3 * weights.max()).nonzero()
    shares, x = weights[members] / weights[members].sum(), np.vstack(features)[:, members]
    x = x - (x @ shares)[:, None]
    line = x[np.argmax(x**2 @ shares)]
    for _ in range(6):
        line = (x @ (line * shares)) @ x
        line /= np.sqrt(line**2 @ shares) or 1.0
    explained, low = threshold(line, shares)
    if explained < _TWO_HUMPED:
        return [weights]
    first = np.full(weights.size, 0.5)
    first[members] = low
    for _ in range(2):
        halves = weights * first, weights * (1 - first)
        if min(map(effective_size, halves)) < LEAST_POINTS:
            return [weights]
        a, b = (np.log(half.sum() / weights.sum()) + explain(half) for half in halves)
        first = np.nan_to_num(np.exp(a - np.logaddexp(a, b)))
    gain = shares @ (np.logaddexp(a, b) - explain(weights))[members]
    if not gain > _LEAST_GAIN + len(x) / size:
        return [weights]
    halves = weights * first, weights * (1 - first)
    return [part for half in halves for part in by_habit(features, half, explain, depth - 1)]
