"""The fields that are not numbers: symbols, and values whose shape differs from run to run."""

from __future__ import annotations

import reprlib
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.results.fields import common_shape, is_number, is_too_large, parts_of


class Category(NamedTuple):
    label: str
    share: float
    code: int


def categories(x: Array, weights: Array) -> tuple[list[Category], Array]:
    """The values of a field of dtype object, the commonest first, and each run's code.

    Values that hold reals are counted by their kind.
    """

    def label(value: Any) -> str:
        if is_too_large(value):
            return f"{Decimal(int(value)):.15e}"
        if not has_reals(value):
            return repr(value)
        if isinstance(value, float):
            return "a number"
        kind = "an array" if isinstance(value, np.ndarray) else f"a {type(value).__name__}"
        return f"{kind} of {len(value)}"

    def has_reals(value: Any) -> bool:
        if isinstance(value, (tuple, list, dict, np.ndarray)):
            return any(map(has_reals, parts_of(value)))
        return isinstance(value, float)

    known: dict[str, int] = {}
    # Most runs share their value's object with many others.
    by_id = {id(value): value for value in x}
    code_of = {key: known.setdefault(label(value), len(known)) for key, value in by_id.items()}
    codes = np.fromiter(map(code_of.__getitem__, map(id, x)), np.intp, len(x))
    found = map(Category, known, np.bincount(codes, weights).tolist(), range(len(known)))
    return sorted(found, key=lambda category: -category.share), codes


def is_commonest(x: Array, weights: Array) -> Array:
    """Whether each run has the commonest value of a field of dtype object."""
    (commonest, *_), codes = categories(x, weights)
    return np.asarray(codes == commonest.code)


def why_not_numeric(x: Array) -> str:
    """What keeps a field of dtype object from having statistics, and what to write instead."""
    odd = next(value for value in x if not is_number(value))
    if is_too_large(odd):
        reason, example = "in some runs it is too large for a float", "mean(math.log)"
    elif isinstance(odd, (list, tuple, np.ndarray)) and any(
        common_shape([odd, v]) is None for v in x
    ):
        reason, example = "its shape differs from run to run", "mean(len)"
    else:
        test = "is None" if odd is None else f"== {reprlib.repr(odd)}"
        reason = f"in some runs it is {reprlib.repr(odd)}, which is not a number"
        example = f"mean(lambda value: value {test})"
    return f"{reason}. Pass a function that makes a number of each run's value, as in {example}"


def text_of(value: object) -> str:
    """`str`, which refuses an integer of some thousands of digits."""
    return str(Decimal(value) if type(value) is int else value)
