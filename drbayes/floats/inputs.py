"""Section 7's question, run backwards: on which inputs may the error pass a threshold?"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from arrows.settings import own_settings
from drbayes.budget import Budget, Exhausted
from drbayes.columns import Column, Group
from drbayes.floats.bounding import checked_libm
from drbayes.floats.boxes import Question
from drbayes.floats.cover import Batch, Cover
from drbayes.floats.elementary import ULPS
from drbayes.floats.tracing import trace
from drbayes.options import check_count, deadline_after
from drbayes.results import Samples
from semantics.errors import DrBayesError

_MOST_MISSES = 10_000_000
"""Ends the drawing from a cover that stayed loose, even where there is no timeout."""


def inaccurate_inputs(
    function: Callable[..., Any],
    ranges: Iterable[Sequence[float]],
    threshold: float,
    *,
    n: int = 1_000,
    seed: int | None = None,
    timeout: float | None = 30.0,
    libm: float = ULPS,
) -> Samples:
    """Inputs, uniform on `ranges`, given that the error may pass `threshold` units of ε.

    Raises `Unsatisfiable` on a proof that there are none. `libm` is as for `error_bound`.
    """
    if not 0 <= threshold < math.inf:
        raise ValueError(f"threshold must be finite and not negative, not {threshold!r}")
    n, libm = check_count("n", n, least=1), checked_libm(libm)
    rng, budget = np.random.default_rng(seed), Budget(deadline_after(timeout))
    batches: list[Batch] = []
    count = tries = 0
    with own_settings(), suppress(Exhausted):
        cover = Cover(Question(trace(function, ranges, budget), libm), threshold, budget, rng)
        cover.refine()
        while count < n and tries - count < _MOST_MISSES + 10 * n:
            batches.append(cover.draw(cover.depth).first(n - count))
            count, tries = count + len(batches[-1].hits), tries + batches[-1].tries
    if not count:
        raise DrBayesError(
            "the search was cut short with no such input, and no proof that there is none. "
            "Raise timeout, or narrow the ranges"
        )
    columns = tuple(Column(x, "real") for x in np.hstack([batch.points for batch in batches]))
    group = Group(columns if len(columns) > 1 else columns[0], np.arange(count))
    caveats = [f"the search was cut short after {count:,} of {n:,} samples"] * (count < n)
    for caveat in caveats:
        warnings.warn(caveat, RuntimeWarning, stacklevel=2)
    return Samples([group], np.hstack([batch.log_weights for batch in batches]), tries, caveats)
