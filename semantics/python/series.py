"""A pandas Series beside a random value. The rules see an array, and pandas gives the labels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from arrows.failure import Bottom, NeedsConstant
from arrows.primitive import Algebra
from arrows.primitives import indexing, sequences
from arrows.primitives.labels import common_tag
from arrows.primitives.logic import LE
from arrows.primitives.packed import from_numpy
from arrows.primitives.reductions import is_known
from arrows.primitives.structures import (
    SCALARS,
    Indexer,
    Keys,
    Series,
    bug,
    describe,
    has_tag,
    is_array,
)
from arrows.primitives.tensors import from_items, leaves, retagged, shape
from arrows.primitives.vectorized import as_array
from semantics.python.constants import Declined, Method
from semantics.python.data import is_series, to_value
from semantics.python.objects import operand_of, stand_in
from sets.values import OneOf, Tagged, Value, kind_of


def unlabelled(x: Value) -> Value:
    return retagged(x, np.ndarray)


def _labels(series: Value) -> Any:
    assert isinstance(series, Tagged) and isinstance(series.tag, Series)
    return series.tag.index


def _is_counted(series: Value) -> bool:
    """Whether its labels are 0, 1, 2, ..."""
    assert isinstance(series, Tagged) and isinstance(series.tag, Series)
    return series.tag.is_counted


def field(algebra: Algebra, name: str, x: Value) -> Value:
    """`x.name`."""
    if has_tag(x, Series):
        if name in ("iloc", "loc", "iat", "at"):
            return Tagged(Indexer(name), (x,))
        if name in ("values", "T", "index"):
            return to_value(_labels(x)) if name == "index" else x if name == "T" else unlabelled(x)
        if name not in ("shape", "size", "ndim"):
            raise NeedsConstant(f"a program cannot read `{name}` of a Series that is random")
    if name in ("name", "value") and isinstance(x, (*SCALARS, str, OneOf)):
        raise NeedsConstant(
            f"a member of an IntEnum or a StrEnum is held as its plain value, which has no `{name}`"
            ": derive the class from Enum alone"
        )
    return indexing.field(algebra, name, x)


def index(algebra: Algebra, container: Tagged, key: Value) -> Value:
    """`series[key]`, or the same through `iloc` or `loc`."""
    how = container.tag.name if isinstance(container.tag, Indexer) else ""
    series = container.fields[0] if how else container
    by_position = how in ("iloc", "iat")
    if isinstance(key, SCALARS) and kind_of(key) == "int" and (by_position or _is_counted(series)):
        if not by_position:
            algebra.check(algebra.apply(LE, 0, key), Bottom("bug", "the Series lacks this label"))
        return indexing.index(algebra, unlabelled(series), key)
    if is_array(key) and not is_known(key):
        choices = [sequences.known_scalars(algebra, x) for x in leaves(key)]
        key = from_items(choices, shape(key), key.tag)
    elif not is_known(key) and not how.startswith("i") and _is_table(series, key):
        table = Tagged(Keys(tuple(_labels(series))), tuple(leaves(series)))
        return indexing.index(algebra, table, key)
    key = sequences.known_scalars(algebra, key)
    if not is_known(key):
        raise NeedsConstant("a random float cannot pick from a Series")
    return _picked(algebra, series, how, key)


def _is_table(series: Value, key: Value) -> bool:
    labels = _labels(series)
    is_scalar = not isinstance(key, Tagged | tuple)
    return is_scalar and labels.is_unique and labels.inferred_type in ("string", "integer")


def _picked(algebra: Algebra, series: Value, how: str, key: Value) -> Value:
    """pandas picks from a Series of positions, and so says which items and which labels."""
    assert isinstance(series, Tagged) and isinstance(series.tag, Series)
    positions = series.tag.positions
    try:
        picked = (getattr(positions, how) if how else positions)[operand_of(key)]
    except Exception as error:  # pandas has errors of its own for indexes
        raise bug(f"this index of a Series raises {type(error).__name__}: {error}") from None
    if not is_series(picked):
        return indexing.index(algebra, unlabelled(series), int(picked))
    values = indexing.index(algebra, unlabelled(series), from_numpy(picked.to_numpy(copy=True)))
    return retagged(values, Series(picked.index, series.tag.name, series.tag.dtype))


def contains(algebra: Algebra, series: Value, item: Value) -> Value:
    """`item in series`, which looks at the labels."""
    return sequences.contains(algebra, item, to_value(list(_labels(series))))


def call(
    by_rule: Callable[..., Value],
    by_library: Callable[[list[Any]], object],
    function: object,
    args: Sequence[Value],
) -> Value:
    """A call on arrays. pandas, given stand-ins for the random items, says if labels are kept."""
    try:
        example = by_library([operand_of(stand_in(x)) for x in args])
    except Declined as declined:
        raise declined.failure from None
    first = next(x for x in args if has_tag(x, Series))
    is_method = isinstance(function, Method)
    if is_series(example) or is_method or getattr(function, "__name__", "") == "matmul":
        common_tag([x for x in args if has_tag(x, Series)], shape(first))
    if is_series(example) and not example.index.equals(_labels(first)):
        raise NeedsConstant("this moves the labels of a random Series: write series.to_numpy()")
    if isinstance(example, tuple) and any(map(is_series, example)):
        raise NeedsConstant("this gives several Series: write series.to_numpy()")
    # NumPy divides a sum of squares by n, and pandas by n - 1.
    defaults = {"ddof": 1} if function in (Method("std"), Method("var")) else {}
    result = by_rule([unlabelled(x) for x in args], defaults)
    return retagged(result, Series(example.index, example.name)) if is_series(example) else result


def mappable(algebra: Algebra, x: Value) -> Value:
    if not has_tag(x, Series):
        problem = f"a program applies its own function to a Series, and not to {describe(x)}"
        raise NeedsConstant(f"{problem}: write a comprehension")
    return x


def mapped(algebra: Algebra, series: Value, pairs: Value) -> Value:
    """The result of `series.map(f)`, from a pair of `f(x)` and `x` for each item."""
    assert isinstance(series, Tagged) and isinstance(series.tag, Series)
    images = tuple(sequences.listed(pair)[0] for pair in sequences.listed(pairs))
    kinds = {kind_of(x) == "bool" if isinstance(x, SCALARS) else type(x) for x in images}
    if len(kinds) > 1 or not kinds <= {True, False, str, OneOf}:
        raise NeedsConstant("the function must give only numbers, only booleans or only strings")
    values = Tagged(np.ndarray, images) if kinds & {str, OneOf} else as_array(algebra, images)
    return retagged(values, Series(series.tag.index, series.tag.name))
