"""The rows under a header: which are data, and whether their cells are where they belong."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Iterator
from itertools import pairwise

from drbayes.cli.data.header import UNIT, Header, Row, key, rows_of
from drbayes.cli.data.numerals import is_number
from drbayes.cli.data.text import DataError

RULE = re.compile(r"[-=+:| ]*(---|===)[-=+:| ]*|```\w*")
COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$|#*$)")
"""But not a spreadsheet's #N/A, #DIV/0! or ####."""
SUMMARY = re.compile(r"(grand_|sub_?)?(totals?|sum|summe|gesamt|mean|average):?")


def data_rows(text: str, header: Header, wanted: Collection[int]) -> Iterator[Row]:
    """Without blank rows, comments, rules, units, repeated headers, and notes at the end."""
    width = len(header.row.cells)
    # A table of one column writes a missing value as "", to tell it from a blank row.
    has_gaps = width == 1 and re.search(r'(?<![^\r\n])""(?![^\r\n])', text) is not None
    notes: list[Row] = []
    last, after_blank = None, False
    for row in rows_of(text, header.delimiter):
        filled = row.filled
        if row.number <= header.row.number or _is_decoration(row, filled, header):
            continue
        if not filled and not (has_gaps and row.cells == [""]):
            after_blank = True
        elif last and (after_blank or len(row.cells) < width) and _is_prose(filled):
            notes.append(row)
        else:
            yield from notes  # they were inside the table, where they are mistakes
            _check_cells(row, header, wanted)
            yield row
            notes, last, after_blank = [], row, False
    if last is None:
        raise DataError(f"it has no rows under its header, in row {header.row.number}")
    _check_not_summary(text, header, last)
    if notes:
        warnings.warn(f"the text from row {notes[0].number} on is not read as data", stacklevel=2)


def _is_decoration(row: Row, filled: list[str], header: Header) -> bool:
    if not filled:
        return False
    is_comment = len(filled) < max(len(header.row.cells), 2) and COMMENT.match(row.cells[0])
    is_units = row.number == header.row.number + 1 and all(map(UNIT.fullmatch, filled))
    if is_comment or (is_units and not any(map(is_number, filled))):
        return True
    return row.cells == header.row.cells or all(map(RULE.fullmatch, filled))


def _check_not_summary(text: str, header: Header, last: Row) -> None:
    for i, label in enumerate(last.cells):
        if SUMMARY.fullmatch(key(label)):
            rows = rows_of(text, header.delimiter)
            above = (row for row in rows if header.row.number < row.number < last.number)
            if not any(row.cells[i : i + 1] == [label] for row in above):
                raise DataError(
                    f"row {last.number} is ambiguous: {label!r} suggests that it sums up the "
                    "others. Delete it, or if it is data, give it another label"
                )


def _is_prose(filled: list[str]) -> bool:
    has_words = bool(filled) and len(filled[0].split()) > 1
    return has_words and not any(map(is_number, filled))


def _check_cells(row: Row, header: Header, wanted: Collection[int]) -> None:
    """A cell too many or too few would move the others into the wrong columns."""
    width, cells = len(header.row.cells), row.cells
    extra = cells[width:]
    is_split = bool(extra) and header.delimiter == "," and _has_split_number(cells)
    if "".join(extra).strip() or is_split or (header.delimiter == " " and len(cells) != width):
        advice = ". A comma inside a cell is ambiguous without quotation marks around the cell"
        raise DataError(
            f"row {row.number} has {len(cells)} cells, and the header has {width}"
            + advice * (header.delimiter == ",")
        )
    for cell in cells:
        if "\n" in cell or "\r" in cell:
            for line in cell.splitlines()[1:]:
                inner = line.split(header.delimiter)
                if len(inner) >= width and any(is_number(inner[i]) for i in wanted):
                    raise DataError(f"a quotation mark in row {row.number} is not closed")


def _has_split_number(cells: list[str]) -> bool:
    """Whether two neighbours could be the halves of 1,234.5."""
    return any(
        re.fullmatch(r"-?[1-9]\d{0,2}", a) and re.fullmatch(r"\d{3}(\.\d+)?", b)
        for a, b in pairwise(cells)
    )
