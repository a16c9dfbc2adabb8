"""Numbers as people and spreadsheets write them, with a decimal point or a decimal comma."""

from __future__ import annotations

import math
import re
import reprlib
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.cli.data.text import DataError
from sets.rounding import EXACT_INTEGERS

OTHER = {".": ",", ",": "."}
NAMES = {".": "point", ",": "comma"}
BOOLEANS = {"true": True, "false": False}
_GROUPED = r"[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
_NUMERAL = r"[-+]?(?:(?:\d+|" + _GROUPED + r")(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
NUMERALS = {mark: re.compile(_NUMERAL.format(mark=mark, other=OTHER[mark])) for mark in OTHER}
"""By decimal mark. The other mark may group the digits, in threes or as in India."""
_AS_ASCII = str.maketrans("−–－＋．，", "---+.,")
_AS_FLOAT = {mark: str.maketrans(mark, ".", OTHER[mark] + " '’") for mark in OTHER}


class Column(NamedTuple):
    heading: str
    rows: Sequence[int]
    cells: list[str]

    def error(self, i: int, problem: str) -> DataError:
        cell = reprlib.repr(self.cells[i].strip())
        what = f"{cell} {problem}" if self.cells[i].strip() else "the cell is empty"
        return DataError(f"row {self.rows[i]}, column {self.heading!r}: {what}")


def cleaned(cell: str) -> str:
    """Without what a spreadsheet or a word processor puts around a number."""
    if not cell.isascii():
        # Not NFKC, which would make 102 of 10².
        cell = re.sub(r"\s", " ", cell).translate(_AS_ASCII)
        cell = "".join(c for c in cell if unicodedata.category(c) not in ("Cf", "Sc"))
    cell = cell.replace("$", "").strip()
    cell = cell[2:-1] if cell.startswith('="') else cell.strip("'")
    if cell.endswith((")", "-")):  # as in accounts
        return re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", cell)
    return cell


def is_number(cell: str) -> bool:
    return any(numeral.fullmatch(cleaned(cell)) for numeral in NUMERALS.values())


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    readings = ({m for m in NUMERALS if NUMERALS[m].fullmatch(cleaned(cell))} for cell in cells)
    return {mark for marks in readings if len(marks) == 1 for mark in marks}


class Convention(NamedTuple):
    """What is known of how a file writes its numbers."""

    mark: str | None
    """The decimal mark that it seems to have."""
    groups: bool = False
    """Whether it is known to group digits with the other mark."""
    stated: bool = False
    """Whether the user said so."""


def convention_of(cells: Sequence[str], delimiter: str) -> Convention:
    """From some cells of all the columns."""
    marks = marks_shown(cells)
    if len(marks) == 1 and marks_shown(cell for cell in cells if "." in cell and "," in cell):
        return Convention(marks.pop(), groups=True)
    # Semicolons go with either mark. Otherwise a file that shows none has points.
    if delimiter == "," or (not marks and delimiter != ";"):
        return Convention(".")
    return Convention(marks.pop() if len(marks) == 1 else None)


def values_of(column: Column, convention: Convention) -> Array:
    """Booleans, integers if all are whole, or floats."""
    values = _parsed(column, convention)
    if values.dtype == bool:
        return values
    for i in np.flatnonzero(np.abs(values) == math.inf):
        raise column.error(int(i), "is too large for a float")
    is_whole = np.all((values == np.floor(values)) & (np.abs(values) <= EXACT_INTEGERS))
    return values.astype(np.int64) if is_whole else values


def _parsed(column: Column, convention: Convention) -> Array:
    if convention.mark == "." and re.fullmatch(r"[-+.\deE]*", "".join(column.cells)):
        with suppress(ValueError):  # the usual case, and several times faster
            return np.array(list(map(float, column.cells)))
    cells = list(map(cleaned, column.cells))
    if all(cell.lower() in BOOLEANS for cell in cells):
        return np.array([BOOLEANS[cell.lower()] for cell in cells])
    as_float = _AS_FLOAT[_decimal_mark(column, cells, convention)]
    return np.array([float(cell.translate(as_float)) for cell in cells])


def _decimal_mark(column: Column, cells: list[str], convention: Convention) -> str:
    def first_misfit(mark: str) -> int | None:
        return next((i for i, c in enumerate(cells) if not NUMERALS[mark].fullmatch(c)), None)

    usual, decimal = convention.mark, convention.mark if convention.stated else None
    misfits = {mark: first_misfit(mark) for mark in ([decimal] if decimal else NUMERALS)}
    fitting = [mark for mark, i in misfits.items() if i is None]
    if not fitting:
        raise _unreadable(column, cells, max(i or 0 for i in misfits.values()), decimal)
    mark = usual if usual in fitting else fitting[0]
    grouped = [i for i, cell in enumerate(cells) if OTHER[mark] in cell]
    if len(fitting) == 2 and usual is None:
        grouped = [i for i, cell in enumerate(cells) if "," in cell or "." in cell]
    # Digits are taken to be grouped only if some cell cannot be read otherwise.
    if (
        grouped
        and not (convention.groups and mark == usual)
        and not marks_shown(cells[i] for i in grouped)
    ):
        readings = [cells[grouped[0]].translate(_AS_FLOAT[each]) for each in NUMERALS]
        raise column.error(
            grouped[0],
            "is ambiguous: it is {} with --decimal point, and {} with --decimal comma".format(
                *readings
            ),
        )
    return mark


def _unreadable(column: Column, cells: list[str], misfit: int, decimal: str | None) -> DataError:
    logical = cells[0].lower() in BOOLEANS
    for i, cell in enumerate(cells):
        if logical and cell.lower() not in BOOLEANS:
            return column.error(i, "is not true or false, as the cells above it are")
        if not logical and cell.endswith("%") and is_number(cell[:-1]):
            return column.error(i, "is ambiguous: write a percentage as a plain number")
        if not logical and not is_number(cell):
            return column.error(i, "is not a number")
    if decimal:
        return column.error(misfit, f"is not a number with a decimal {NAMES[decimal]}")
    return column.error(misfit, "is ambiguous: the cells above it have the other decimal mark")
