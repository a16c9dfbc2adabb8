"""Samples as ArviZ holds them. Importing this module loads it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from arviz_base import from_dict

from arrows.numeric import Array
from drbayes.results.categories import categories, text_of
from drbayes.results.variables import Variable, distinct

MOST_CATEGORIES = 20
RESERVED = {"chain", "draw", "summary", "column", "ci_bound", "plot_axis", ".", ".."}
"""ArviZ's own axes, which clash with a variable of their name, and the steps of a path."""


def to_arviz(
    variables: Sequence[Variable], weights: Array, rows: Array, attributes: Mapping[str, Any]
) -> Any:
    """One chain of these rows. ArviZ's statistics take only numbers, so symbols are coordinates."""
    found = [entry for variable in variables for entry in _entries(variable, weights, rows)]
    names = [name.replace("/", "_") for name, _, _ in found]  # a slash would make it a path
    axes = {
        f"{name}_dim_{axis}"
        for name, (_, x, _) in zip(names, found, strict=True)
        for axis in range(x.ndim - 1)
    }
    posterior, labels, symbols = {}, {}, {}
    for name, (_, x, values) in zip(distinct(names, RESERVED | axes), found, strict=True):
        if x.dtype.kind == "U":
            symbols[name] = (("chain", "draw"), x[np.newaxis])
        else:
            posterior[name] = (x.astype(np.int64) if x.dtype == bool else x)[np.newaxis]
        if values:
            labels[f"{name}_dim_0"] = values
    data = from_dict({"posterior": posterior}, attrs={"/": dict(attributes)})
    data["posterior"] = data["posterior"].to_dataset().assign_coords(labels | symbols)
    return data


def _entries(
    variable: Variable, weights: Array, rows: Array
) -> Iterator[tuple[str, Array, Sequence[str | float]]]:
    """Each is a name, its draws, and the labels along its axis if it has them."""
    columns = list(variable.columns.values())
    if variable.shape:
        items = np.stack([x[rows] for x in columns], axis=1)
        # ArviZ's summary fails if the label of v's first item is that of the variable v[0].
        clashes = variable.is_numpy and len(variable.shape) == 1
        positions = list(map(float, range(len(columns)))) if clashes else []
        yield variable.name, items.reshape(len(rows), *variable.shape), positions
        if variable.is_numpy:
            yield from ((name, x[rows], []) for name, x in variable.columns.items())
    elif columns[0].dtype == object:
        shares, codes = categories(columns[0], weights)
        labels, _, commonest = zip(*shares[:MOST_CATEGORIES], strict=True)
        yield variable.name, np.array(list(map(text_of, columns[0][rows])), str), []
        yield f"{variable.name}_is", codes[rows, np.newaxis] == commonest, list(labels)
    else:
        yield variable.name, columns[0][rows], []
