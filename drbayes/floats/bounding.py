"""`error_bound`."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any

from arrows.settings import own_settings
from drbayes.budget import Budget, Exhausted
from drbayes.floats.boxes import Question
from drbayes.floats.elementary import ULPS
from drbayes.floats.reasons import explain
from drbayes.floats.search import Search
from drbayes.floats.tracing import trace
from drbayes.options import deadline_after

_SECONDS_TO_EXPLAIN = 0.5
"""Past the deadline, for one more evaluation at the input that has no bound."""
_ADVICE = "Raise timeout, or narrow the ranges"
_NOTHING_PROVED = f"no bound was proved before the search was cut short. {_ADVICE}"


def error_bound(
    function: Callable[..., Any],
    ranges: Iterable[Sequence[float]],
    *,
    absolute: bool = False,
    timeout: float | None = 10.0,
    rtol: float = 0.005,
    libm: float = ULPS,
) -> float:
    """A guaranteed bound on the relative rounding error of `function`, in units of ε = 2⁻⁵².

    With `absolute`, it is a bound on |computed - true| instead, as a plain number.

    It holds for all doubles in `ranges`, which has a closed (low, high) for each argument, if the
    functions of `math` other than `sqrt` are within `libm` ulps. The search stops within a factor
    1 + `rtol` of the best that its model can prove, or at the timeout. Where that proves nothing
    the answer is infinite, and a warning gives the input and the reason.
    """
    if not isinstance(absolute, bool):
        raise TypeError(f"absolute must be True or False, not {absolute!r}")
    if not 0 <= rtol < math.inf:
        raise ValueError(f"rtol must be finite and not negative, not {rtol!r}")
    libm, budget = checked_libm(libm), Budget(deadline_after(timeout))
    bound, caveat = math.inf, None
    try:
        with own_settings():
            search = Search(Question(trace(function, ranges, budget), libm, absolute), budget)
            search.run(lambda: search.attained * (1 + rtol))
            bound = search.bound
            caveat = _caveat(search, rtol)
    except Exhausted:
        caveat = _NOTHING_PROVED if bound == math.inf else f"every digit may be wrong. {_ADVICE}"
    if caveat:
        warnings.warn(caveat, RuntimeWarning, stacklevel=2)
    return bound


def checked_libm(libm: object) -> float:
    if isinstance(libm, bool) or not isinstance(libm, Real):
        raise TypeError(f"libm must be a number of ulps, not {libm!r}")
    if not 0.5 <= float(libm) < math.inf:
        raise ValueError(f"libm must be finite and at least 0.5 ulps, not {libm!r}")
    return float(libm)


def _caveat(search: Search, rtol: float) -> str | None:
    if search.attained >= search.question.hopeless:
        verdict = (
            "no bound can be proved" if search.bound == math.inf else "every digit may be wrong"
        )
        search.budget.deadline = max(search.budget.deadline, time.monotonic() + _SECONDS_TO_EXPLAIN)
        return f"{verdict}: {explain(search.question, search.witness, search.budget)}"
    if search.bound <= search.attained * (1 + rtol):
        return None
    if search.bound == math.inf:
        offer = ". If the value crosses zero, try absolute=True" * (not search.question.absolute)
        return _NOTHING_PROVED + offer
    return (
        f"the search was cut short, so the bound {search.bound:.4g} holds but may be loose: "
        f"the worst input found has {search.attained:.4g}. {_ADVICE}"
    )
