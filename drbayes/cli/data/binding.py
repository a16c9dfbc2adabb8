"""Giving each parameter of a model the column of its name."""

from __future__ import annotations

import inspect
import reprlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from arrows.numeric import Array
from drbayes.cli.data.body import data_rows
from drbayes.cli.data.header import Header, find_header, key
from drbayes.cli.data.numerals import Column, Convention, convention_of, values_of
from drbayes.cli.data.text import DataError, text_of
from semantics.errors import ProgramError

ROWS_FOR_MARK = 1000
"""How many rows are searched, in all their columns, for a sign of the decimal mark."""


def with_columns(
    model: Callable[..., Any],
    args: Sequence[Any],
    kwargs: Mapping[str, Any],
    path: Path,
    decimal: str | None = None,
) -> tuple[Sequence[Any], dict[str, Any]]:
    """The model's arguments, with a column of the file for each parameter that they leave out."""
    signature = inspect.signature(model)
    try:
        bound = signature.bind_partial(*args, **kwargs)
    except TypeError as error:
        raise ProgramError(f"the arguments do not fit the model: {error}") from None
    required = {
        p.name: p.default is p.empty
        for p in signature.parameters.values()
        if p.name not in bound.arguments and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    }
    if not required:
        raise ProgramError(f"the model has no parameter left for a column of {path}")
    try:
        bound.arguments.update(read_columns(path, required, decimal))
    except DataError as error:
        raise ProgramError(f"{path}: {error}") from None
    if any(p.kind is p.POSITIONAL_ONLY for p in signature.parameters.values()):
        bound.apply_defaults()  # a default before a column cannot be skipped by name
    return bound.args, bound.kwargs


def read_columns(
    path: Path, required: Mapping[str, bool], decimal: str | None = None
) -> dict[str, Array]:
    """The columns of these names. `required` says whether the file must have each."""
    text = text_of(path)
    header = find_header(text, list(required))
    positions = _positions(header, required)
    rows: list[int] = []
    columns = {i: Column(header.row.cells[i].strip(), rows, []) for i in positions.values()}
    some: list[str] = []
    for number, cells in data_rows(text, header, columns):
        rows.append(number)
        for i, column in columns.items():
            column.cells.append(cells[i] if i < len(cells) else "")
        if len(rows) <= ROWS_FOR_MARK:
            some += cells
    stated = Convention(decimal, groups=True, stated=True)
    convention = stated if decimal else convention_of(some, header.delimiter)
    return {name: values_of(columns[i], convention) for name, i in positions.items()}


def _positions(header: Header, required: Mapping[str, bool]) -> dict[str, int]:
    headings, positions = [heading.strip() for heading in header.row.cells], {}
    for name in required:
        found = header.positions(name)
        if any(other != name and key(other) == key(name) for other in required):
            found = [i for i in found if headings[i] == name]  # as for both n and N
        if len(found) > 1:
            both = " and ".join(f"{headings[i]!r} (column {i + 1})" for i in found[:2])
            raise DataError(f"the header is ambiguous: both {both} match the parameter {name}")
        if found:
            positions[name] = found[0]
    missing = [name for name in required if required[name] and name not in positions]
    if missing or not positions:
        shown = ", ".join(map(reprlib.repr, headings[:30])) + ", ..." * (len(headings) > 30)
        raise DataError(
            f"it has no column for {', '.join(missing or required)}. Row {header.row.number} has "
            f"{shown}. Name a column after each parameter, or give its value as NAME=LITERAL"
        )
    return positions
