"""A pandas Series beside a random value. The rules see an array, and pandas gives the labels."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np

from arrows.failure import Bottom, NeedsConstant
from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives import indexing, sequences
from arrows.primitives.arrays.ordering import arg_extreme
from arrows.primitives.enumeration import enumerated, is_worth_forking
from arrows.primitives.labels import common_tag
from arrows.primitives.logic import AND, LE
from arrows.primitives.mappings import has_key
from arrows.primitives.opening import has_deferred
from arrows.primitives.operators import elementwise
from arrows.primitives.packed import from_numpy
from arrows.primitives.reductions import is_known
from arrows.primitives.structures import (
    SCALARS,
    Indexer,
    Instance,
    Keys,
    Series,
    bug,
    describe,
    has_tag,
)
from arrows.primitives.tensors import leaves, retagged, shape
from arrows.primitives.vectorized import as_array
from semantics.errors import ProgramError
from semantics.python import instances, refusals
from semantics.python.constants import Declined, Method, Operator, computed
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
    if isinstance(x, Tagged) and isinstance(x.tag, Instance) and name not in x.tag.names:
        try:
            return to_value(instances.attribute(x, name), name)
        except ProgramError as error:
            raise NeedsConstant(error.message) from None
    if name in ("name", "value") and isinstance(x, (*SCALARS, str, OneOf)):
        raise NeedsConstant(refusals.of_plain_member(name))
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
    if not is_known(key) and not how.startswith("i") and _is_table(series, key):
        table = Tagged(Keys(tuple(_labels(series))), tuple(leaves(series)))
        return indexing.index(algebra, table, key)
    key = enumerated(algebra, key) if is_worth_forking(algebra, key) else key
    if not is_known(key):
        raise NeedsConstant("the labels of this pick would be random: write series.to_numpy()[...]")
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


def operation(
    algebra: Algebra,
    real: Any,
    args: Sequence[Value],
    rule: Callable[..., Value],
    example: Callable[[], Any] | None,
) -> Value:
    """`real(*args)`, of which one is a Series. `example` is what pandas gives with stand-ins for
    what is random, and is None if the rule itself keeps the labels.
    """
    name = getattr(real, "__name__", "")
    if name == "getitem" and has_tag(args[0], Series | Indexer):
        return index(algebra, args[0], args[1])
    if name == "is_in" and has_tag(args[1], Series):
        return sequences.contains(algebra, args[0], to_value(list(_labels(args[1]))))
    if name in ("getitem", "setitem"):  # an array reads a Series by position
        return rule([args[0], *map(unlabelled, args[1:])])
    if example is None:
        return rule(args)
    tags = [x.tag for x in args if isinstance(x, Tagged) and isinstance(x.tag, Series)]
    if name not in ("eq", "ne") and any(str(tag.dtype) == "category" for tag in tags):
        raise NeedsConstant("categories have an order of their own: write .cat.codes")
    if isinstance(real, Operator) and name != "matmul":
        return rule([retagged(x, replace(x.tag, dtype=None)) if _is_typed(x) else x for x in args])
    return _call(real, args, rule, example())


def _is_typed(x: Value) -> TypeGuard[Any]:
    return isinstance(x, Tagged) and isinstance(x.tag, Series) and x.tag.dtype is not None


def _call(real: Any, args: Sequence[Value], rule: Callable[..., Value], example: Any) -> Value:
    labelled = [x for x in args if has_tag(x, Series)]
    if not labelled:
        raise NeedsConstant("`iloc` and `loc` are for indexing, with [...]")
    if is_series(example) or isinstance(real, Method) or real.__name__ == "matmul":
        common_tag(labelled, shape(labelled[0]))
    if is_series(example) and not example.index.equals(_labels(labelled[0])):
        raise NeedsConstant("this moves the labels of a random Series: write series.to_numpy()")
    if isinstance(example, tuple) and any(map(is_series, example)):
        raise NeedsConstant("this gives several Series: write series.to_numpy()")
    # NumPy divides a sum of squares by n, and pandas by n - 1.
    defaults = {"ddof": 1} if real in (Method("std"), Method("var")) else {}
    result = rule([unlabelled(x) for x in args], **defaults)
    return retagged(result, Series(example.index, example.name)) if is_series(example) else result


def end(algebra: Algebra, method: str, series: Value, /, n: Value = 5) -> Value:
    """`series.head(n)` or `series.tail(n)`."""
    count = sequences.known_integer(algebra, n, "a number of rows")
    span = (None, count) if method == "head" or count == 0 else (-count, None)
    return _picked(algebra, as_series(algebra, series), "iloc", Tagged(slice, (*span, None)))


def between(algebra: Algebra, x: Value, /, left: Value, right: Value) -> Value:
    """`series.between(left, right)`."""
    above, below = (elementwise(algebra, LE, *pair) for pair in ((left, x), (x, right)))
    return elementwise(algebra, AND, above, below)


def label_of(algebra: Algebra, op: Numeric, series: Value, /) -> Value:
    """`series.idxmin()` or `series.idxmax()`."""
    position = arg_extreme(algebra, op, unlabelled(as_series(algebra, series)))
    return indexing.index(algebra, to_value(list(_labels(series))), position)


def looked_up(algebra: Algebra, series: Value, table: Value, /) -> Value:
    """`series.map(table)`, for a dict that has every item as a key."""
    found = sequences.listed(as_series(algebra, series))
    if not has_tag(table, Keys) or not all(has_key(algebra, table, x) is True for x in found):
        raise NeedsConstant("on random values, `map` takes a function, or a dict with every key")
    return mapped(algebra, series, tuple((indexing.index(algebra, table, x), x) for x in found))


def as_series(algebra: Algebra, x: Value) -> Value:
    if not has_tag(x, Series):
        raise NeedsConstant(f"a program can do this to a Series, but not to {describe(x)}")
    return x


def is_at_hand(algebra: Algebra, x: Value) -> bool:
    return has_tag(x, Series)


def images(algebra: Algebra, pairs: Value) -> Value:
    """What a function gave, from a pair of `f(x)` and `x` for each item."""
    found = tuple(sequences.listed(pair)[0] for pair in sequences.listed(pairs))
    kinds = {kind_of(x) == "bool" if isinstance(x, SCALARS) else type(x) for x in found}
    if not (kinds <= {str, OneOf} or kinds in ({True}, {False})):
        raise NeedsConstant("the function must give only numbers, only booleans or only strings")
    return Tagged(np.ndarray, found) if kinds & {str, OneOf} else as_array(algebra, found)


def mapped(algebra: Algebra, series: Value, pairs: Value) -> Value:
    """The result of `series.map(f)`."""
    assert isinstance(series, Tagged) and isinstance(series.tag, Series)
    return retagged(images(algebra, pairs), Series(series.tag.index, series.tag.name))


def constructed(algebra: Algebra, data: Value, index: Value = None, *, name: Value = None) -> Value:
    """`pd.Series(data)`, of a sequence or a dict of numbers."""
    is_realigned = has_tag(data, Series) or (has_tag(data, Keys) and index is not None)
    if is_realigned or has_deferred(data) or not is_known((index, name)):
        raise NeedsConstant("a Series of random values is made from a list, with constant labels")
    operands = operand_of(stand_in(data)), operand_of(index), None, operand_of(name)
    try:
        example = computed("Series", sys.modules["pandas"].Series, operands, {}, in_domain=False)
    except Declined as declined:
        raise declined.failure from None
    if example.dtype.kind not in "bif":
        raise NeedsConstant("a Series of random values holds numbers alone, or booleans alone")
    values = as_array(algebra, data.fields if has_tag(data, Keys) else data)
    if shape(values) != example.shape:
        raise NeedsConstant("a Series of random values needs one for each label")
    return retagged(values, Series(example.index, example.name))


RULES = (constructed, end, label_of, looked_up)
"""Those that take a Series with its labels."""
