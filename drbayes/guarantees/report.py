"""Printing bounds, so that the digits shown are still bounds."""

from __future__ import annotations

import decimal
from decimal import Decimal


def _rounded(x: float | Decimal, digits: int, rounding: str) -> str:
    context = decimal.Context(digits, rounding, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
    shown = context.normalize(context.plus(Decimal(x)))
    return format(shown, "f" if not shown or shown.adjusted() > -5 else "e")


def rounded_up(x: float | Decimal, digits: int) -> str:
    return _rounded(x, digits, decimal.ROUND_CEILING)


def enclosure(lo: float | Decimal, hi: float | Decimal) -> str:
    """The ends, rounded outward two digits after they first differ."""
    gap = decimal.Context(3, Emin=decimal.MIN_EMIN).subtract(Decimal(hi), Decimal(lo))
    digits = min(17, max(3, Decimal(hi).adjusted() - gap.adjusted() + 2)) if gap else 17
    return f"[{_rounded(lo, digits, decimal.ROUND_FLOOR)}, {rounded_up(hi, digits)}]"
