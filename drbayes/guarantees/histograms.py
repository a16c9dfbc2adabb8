"""`histogram_bounds`: guaranteed bounds on the shape of a distribution, and their picture."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from arrows.numeric import Array
from arrows.settings import own_settings
from drbayes.budget import Budget
from drbayes.extras import needs_extra
from drbayes.guarantees.measuring.questions import Histogram
from drbayes.guarantees.report import Report, enclosure, evidence_fields
from drbayes.guarantees.search import Search, check_rtol
from drbayes.options import deadline_after
from drbayes.programs import lower

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from drbayes.results import Samples

_MOST_BINS = 1000


@dataclass(frozen=True, eq=False)
class HistogramBounds(Report):
    """`lower[i]` ≤ P(the result is in bin i, given that there is one) ≤ `upper[i]`.

    As in NumPy, a bin holds its left edge, and the last one holds its right edge too.
    """

    edges: Array
    lower: Array
    upper: Array
    evidence_lower: float
    evidence_upper: float
    log_evidence_lower: float
    log_evidence_upper: float
    unexplored: float
    note: str | None = None

    def _answer_rows(self) -> list[tuple[str, str]]:
        names = [f"P({a:.10g} <= value < {b:.10g})" for a, b in pairwise(self.edges)]
        names[-1] = names[-1].replace("value <", "value <=")
        return list(
            zip(names, map(enclosure, self.lower.tolist(), self.upper.tolist()), strict=True)
        )

    def plot(self, samples: Samples | ArrayLike | None = None) -> Figure:
        """The band that holds each bin's probability, with the share of any samples laid over it.

        Their bars reach two standard errors, so about one in twenty may miss a narrow band.
        """
        with needs_extra("plot"):
            from drbayes.guarantees.plots import plot_band
        with own_settings():
            return plot_band(self.edges, self.lower, self.upper, samples)


def histogram_bounds(
    model: Any,
    /,
    *args: Any,
    edges: ArrayLike,
    rtol: float = 1e-2,
    timeout: float | None = 10.0,
    **kwargs: Any,
) -> HistogramBounds:
    """Guaranteed bounds on the probability of each bin, for the number that `model(*args)` returns.

    It stops once no bin's bounds are further apart than `rtol` times the greatest upper bound.
    In all else it is like `bounds`.
    """
    rtol, budget, checked = check_rtol(rtol), Budget(deadline_after(timeout)), _checked(edges)
    with own_settings():
        search = Search(lower(model, args, kwargs), Histogram(checked.tolist()), rtol, budget)
        search.run("histogram_bounds")
        least, most = np.array([share.as_floats() for share in search.totals.shares[:-2]]).T
        return HistogramBounds(checked, least, most, *evidence_fields(search.totals), search.note)


def _checked(edges: ArrayLike) -> Array:
    found = np.array(edges)
    if found.ndim != 1 or found.dtype.kind not in "iuf":
        raise TypeError(
            f"edges must be a sequence of numbers, such as np.linspace(0, 1, 11): {edges!r}"
        )
    found = found.astype(float)
    if not 2 <= len(found) <= _MOST_BINS + 1:
        raise ValueError(
            f"edges must make from 1 to {_MOST_BINS:,} bins, and there are {len(found):,}"
        )
    if not np.all(found[:-1] < found[1:]):
        raise ValueError("edges must increase, with none repeated and none NaN")
    return found
