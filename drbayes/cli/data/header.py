"""Finding a table's header and its delimiter, by the names that are wanted from it."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice, pairwise
from typing import NamedTuple

from drbayes.cli.data.numerals import is_number
from drbayes.cli.data.text import DataError

DELIMITERS = (",", ";", "\t", "|")
UNIT = re.compile(r"[(\[][^(\[]*[)\]]\s*$")
MOST_ROWS_ABOVE = 200
"""How far down the header is looked for."""


class Row(NamedTuple):
    number: int
    """The line of the file that it begins on, from 1."""
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell.strip()]


class Header(NamedTuple):
    row: Row
    delimiter: str
    is_over_numbers: bool
    """Whether the next row that is not blank has a number."""

    def positions(self, name: str) -> list[int]:
        """Of the headings that spell `name`, or failing those, `name` and a unit in brackets."""
        headings = self.row.cells
        bare = [UNIT.sub("", heading) for heading in headings]
        for spellings in headings, bare:
            if found := [i for i, heading in enumerate(spellings) if key(heading) == key(name)]:
                return found
        return []


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """What is left of a name without its letter case, and with any spacing as an underscore."""
    visible = (c for c in unicodedata.normalize("NFKC", name) if unicodedata.category(c) != "Cf")
    return "_".join(re.findall(r"[^\s_-]+", "".join(visible).casefold().strip().strip("#'\"")))


def rows_of(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text, newline="")
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise DataError(f"row {number} has a huge cell: is a quotation mark not closed?") from None


def find_header(text: str, names: Sequence[str]) -> Header:
    """The row that has the most of `names`. A title may have them too, but is not over numbers."""

    def merit(header: Header) -> tuple[int, ...]:
        found = sum(bool(header.positions(name)) for name in names)
        return found, header.is_over_numbers, len(header.row.filled), -header.row.number

    start = "".join(islice(io.StringIO(text, newline=""), MOST_ROWS_ABOVE))
    best = max(_candidates(start, DELIMITERS), key=merit, default=None)
    if best is None:
        raise DataError(
            f"it has no header that names {', '.join(names)}" if text.strip() else "it is empty"
        )
    if len(best.row.cells) > 1:
        return best
    # Either spaces delimit the cells, or there is one column, whose commas are in its numbers.
    single, spaced = (
        best._replace(delimiter="\t"),
        max(_candidates(start, " "), key=merit, default=best),
    )
    return spaced if merit(spaced)[0] > merit(single)[0] else single


def _candidates(text: str, delimiters: Sequence[str]) -> Iterator[Header]:
    for delimiter in delimiters:
        rows: list[Row] = []
        with suppress(DataError):  # the wrong delimiter can leave a quotation open
            rows.extend(row for row in rows_of(text, delimiter) if row.filled)
        for row, below in pairwise([*rows, Row(0, [])]):
            if not all(map(is_number, row.filled)):
                yield Header(row, delimiter, any(map(is_number, below.cells)))
