"""`bounds` and `mean_bounds`: guaranteed bounds on a probability, and on a mean."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from arrows.settings import own_settings
from drbayes.budget import Budget
from drbayes.guarantees.measuring.questions import Chance, Mean
from drbayes.guarantees.report import Report, enclosure, evidence_fields
from drbayes.guarantees.search import Search, check_rtol
from drbayes.options import deadline_after, take_option
from drbayes.programs import lower
from drbayes.reference.bounding import bounds_on_arrow


@dataclass(frozen=True)
class _Enclosure(Report):
    lower: float
    upper: float
    evidence_lower: float
    evidence_upper: float
    log_evidence_lower: float
    log_evidence_upper: float
    unexplored: float
    """At most this probability is on paths not followed to an end. Both bounds allow for it."""
    note: str | None = None
    """Why the bounds are further apart than was asked, if they are."""

    _name: ClassVar[str]

    def __contains__(self, number: float) -> bool:
        return self.lower <= number <= self.upper

    def _answer_rows(self) -> list[tuple[str, str]]:
        return [(self._name, enclosure(self.lower, self.upper))]


class Bounds(_Enclosure):
    """`lower` ≤ P(returns True, given that it returns) ≤ `upper`. The evidence is P(returns)."""

    _name = "P(True)"


class MeanBounds(_Enclosure):
    """`lower` ≤ the mean of the result, given that there is one, ≤ `upper`, which may be inf."""

    _name = "mean"


def bounds(
    model: Any, /, *args: Any, rtol: float = 1e-3, timeout: float | None = 10.0, **kwargs: Any
) -> Bounds:
    """Guaranteed bounds on the probability that `model(*args)` returns True, given that it returns.

    It stops once `upper - lower <= rtol * upper`, or with what it knows after `timeout` seconds.
    It raises `ProgramError` if it meets a run with a bug, and `Unsatisfiable` if it proves that no
    run returns. With `arrow=`, it runs the paper's own algorithm on that abstract preimage* arrow.
    """
    rtol, budget = check_rtol(rtol), Budget(deadline_after(timeout))
    with own_settings():
        arrow = take_option("arrow", None, model, kwargs)
        program = lower(model, args, kwargs)
        if arrow is not None:
            return Bounds(*bounds_on_arrow(model, program, arrow, rtol, budget.deadline))
        search = Search(program, Chance(), rtol, budget)
        search.run("bounds")
        share, note = search.totals.shares[0], search.note
        if share.hi and share.is_negligible and note is None:
            note = "The probability is below the smallest double."
        return Bounds(*share.as_floats(), *evidence_fields(search.totals), note)


def mean_bounds(
    model: Any, /, *args: Any, rtol: float = 1e-3, timeout: float | None = 10.0, **kwargs: Any
) -> MeanBounds:
    """Guaranteed bounds on the mean of the number that `model(*args)` returns, given that it does.

    It stops once `upper - lower` is at most `rtol` times the mean's size, or if the mean may be
    zero, times the mean of the result's size. An end is infinite if no bound on that tail is found.
    In all else it is like `bounds`.
    """
    rtol, budget, question = check_rtol(rtol), Budget(deadline_after(timeout)), Mean()
    with own_settings():
        search = Search(lower(model, args, kwargs), question, rtol, budget)
        search.run("mean_bounds")
        return MeanBounds(
            *question.ends(search.totals), *evidence_fields(search.totals), search.note
        )
