"""Printing bounds, so that the digits shown are still bounds."""

from __future__ import annotations

import decimal
import math
from abc import ABC, abstractmethod
from decimal import Decimal
from html import escape

from arrows.settings import own_settings
from drbayes.guarantees.measuring.questions import Totals


def _rounded(x: float | Decimal, digits: int, rounding: str) -> str:
    if math.isinf(x):
        return str(float(x))
    context = decimal.Context(digits, rounding, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
    shown = context.normalize(context.plus(Decimal(x)))
    return format(shown, "f" if not shown or -5 < shown.adjusted() < 17 else "e")


@own_settings()
def rounded_up(x: float | Decimal, digits: int) -> str:
    return _rounded(x, digits, decimal.ROUND_CEILING)


@own_settings()
def enclosure(lo: float | Decimal, hi: float | Decimal) -> str:
    """The ends, rounded outward two digits after they first differ."""
    if math.isinf(lo) or math.isinf(hi):
        return f"[{_rounded(lo, 3, decimal.ROUND_FLOOR)}, {rounded_up(hi, 3)}]"
    gap = decimal.Context(3, Emin=decimal.MIN_EMIN).subtract(Decimal(hi), Decimal(lo))
    digits = min(17, max(3, Decimal(max(hi, -lo)).adjusted() - gap.adjusted() + 2)) if gap else 17
    return f"[{_rounded(lo, digits, decimal.ROUND_FLOOR)}, {rounded_up(hi, digits)}]"


def evidence_fields(totals: Totals) -> tuple[float, float, float, float, float]:
    return *totals.evidence.as_floats(), *totals.evidence.as_logs(), totals.unknown.as_floats()[1]


class Report(ABC):
    """Prints an answer, with its evidence and its note."""

    evidence_lower: float
    evidence_upper: float
    log_evidence_lower: float
    log_evidence_upper: float
    unexplored: float
    note: str | None

    @abstractmethod
    def _answer_rows(self) -> list[tuple[str, str]]: ...

    def _rows(self) -> list[tuple[str, str]]:
        rows = self._answer_rows()
        is_beyond_doubles = self.evidence_upper < 1e-300 or self.evidence_lower > 1e300
        if is_beyond_doubles and self.log_evidence_lower > -math.inf:
            logs = enclosure(self.log_evidence_lower, self.log_evidence_upper)
            rows.append(("log evidence", logs))
        else:
            rows.append(("evidence", enclosure(self.evidence_lower, self.evidence_upper)))
        if self.unexplored:
            rows.append(("unexplored", f"[0, {rounded_up(self.unexplored, 3)}]"))
        return rows

    def __str__(self) -> str:
        rows = self._rows()
        width = max(len(name) for name, _ in rows)
        lines = [f"{name:{width}} in {ends}" for name, ends in rows]
        return "\n".join([*lines, self.note] if self.note else lines)

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{escape(x)}</th><td>{ends}</td></tr>" for x, ends in self._rows())
        note = f"<p>{escape(self.note)}</p>" if self.note else ""
        return f"<div><table>{rows}</table>{note}</div>"
