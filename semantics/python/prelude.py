"""Functions of libraries that are written as programs, so that they can take random values."""

from __future__ import annotations

import functools
import itertools
import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr


def reduce(function: Callable[[Any, Any], Any], iterable: Any, /, *initial: Any) -> Any:
    items = [*initial, *iterable]
    total = items[0]
    for item in items[1:]:
        total = function(total, item)
    return total


def accumulate(
    iterable: Any, func: Callable[[Any, Any], Any] = operator.add, *, initial: Any = None
) -> list[Any]:
    items = list(iterable) if initial is None else [initial, *iterable]
    totals = items[:1]
    for item in items[1:]:
        totals = totals + [func(totals[-1], item)]  # noqa: RUF005 (this shares the front)
    return totals


def _standardised(x: Any, loc: Any, scale: Any) -> Any:
    assert np.all(np.asarray(scale) > 0), "the scale of a normal distribution must be positive"
    return (np.asarray(x) - np.asarray(loc)) / np.asarray(scale)


def logpdf(x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return -(_standardised(x, loc, scale) ** 2 + math.log(math.tau)) / 2 - np.log(np.asarray(scale))


def pdf(x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return np.exp(logpdf(x, loc, scale))


def cdf(x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return ndtr(_standardised(x, loc, scale))


def sf(x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return ndtr(-_standardised(x, loc, scale))


def higher_order(function: object) -> Callable[..., Any] | None:
    """One that calls a function of the user's, and so is a program even on constants."""
    if function is functools.reduce:
        return reduce
    return accumulate if function is itertools.accumulate else None


def formula(function: Any) -> Callable[..., Any] | None:
    """One of `scipy.stats.norm`. It rounds in its own way, so it serves only where it must."""
    norm = getattr(sys.modules.get("scipy.stats"), "norm", None)
    if norm is None or getattr(function, "__self__", None) is not norm:
        return None
    return next((f for f in (logpdf, pdf, cdf, sf) if f.__name__ == function.__name__), None)
