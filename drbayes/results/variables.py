"""The names of a result's fields, and the arrays that some of them make up."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.results.fields import Fields, Struct


class Variable(NamedTuple):
    """One field, or a list or array of numbers, which has a field for each item."""

    name: str
    shape: tuple[int, ...]
    columns: dict[str, Array]
    """Its fields by name, in the order of `np.ravel`."""
    is_numpy: bool


def variables(fields: Fields) -> list[Variable]:
    """All the fields, each with a name of its own."""
    parts = list(_parts(fields, ""))
    leaves = [list(_leaves(part, name)) for name, part, _ in parts]
    names = iter(distinct([name for each in leaves for name, _ in each]))
    found = []
    for (name, part, shape), each in zip(parts, leaves, strict=True):
        columns = dict(zip(islice(names, len(each)), (x for _, x in each), strict=True))
        whole = (name or "value") if shape else next(iter(columns))
        found.append(Variable(whole, shape, columns, bool(shape) and _has_numpy(part)))
    return found


def by_name(fields: Fields) -> dict[str, Array]:
    return {name: x for variable in variables(fields) for name, x in variable.columns.items()}


def distinct(names: Sequence[str], reserved: Container[str] = ()) -> list[str]:
    """The last of equal names keeps it, as in a dict, and the others get underscores."""
    last = {name: i for i, name in enumerate(names)}
    found = []
    for i, name in enumerate(names):
        while name in reserved or last.setdefault(name, i) != i:
            name += "_"
        found.append(name)
    return found


def _parts(fields: Fields, name: str) -> Iterator[tuple[str, Fields, tuple[int, ...]]]:
    shape = _array_shape(fields)
    if shape is None and isinstance(fields, Struct):
        for part, part_name in zip(fields.parts, fields.shape.names(name), strict=True):
            yield from _parts(part, part_name)
    else:
        yield name, fields, shape or ()


def _leaves(fields: Fields, name: str) -> Iterator[tuple[str, Array]]:
    if isinstance(fields, Struct):
        for part, part_name in zip(fields.parts, fields.shape.names(name), strict=True):
            yield from _leaves(part, part_name)
    else:
        yield name or "value", fields


def _array_shape(fields: Fields) -> tuple[int, ...] | None:
    """None unless NumPy would make an array of numbers of it."""
    if not isinstance(fields, Struct):
        return None if fields.dtype == object else ()
    if not issubclass(fields.shape.container, (list, np.ndarray)):
        return None
    first, *others = map(_array_shape, fields.parts)
    if first is None or any(shape != first for shape in others):
        return None
    return (len(fields.parts), *first)


def _has_numpy(fields: Fields) -> bool:
    return isinstance(fields, Struct) and (
        issubclass(fields.shape.container, np.ndarray) or any(map(_has_numpy, fields.parts))
    )
