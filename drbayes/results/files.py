"""Writing samples to a CSV file."""

from __future__ import annotations

import csv
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import TextIO

from arrows.numeric import Array
from drbayes.results.fields import CHUNK, NUMBERS


def write_csv(path: str | os.PathLike[str], columns: Mapping[str, Array]) -> None:
    count = min(map(len, columns.values()))
    with replacing(Path(path)) as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(cell, columns))
        for start in range(0, count, CHUNK):
            chunks = (x[start : start + CHUNK] for x in columns.values())
            cells = (map(cell, x) if x.dtype == object else x.tolist() for x in chunks)
            writer.writerows(zip(*cells, strict=True))


def cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if value is None or isinstance(value, NUMBERS):
        return Decimal(value) if type(value) is int else value  # str refuses a very long int
    text = str(value)
    is_formula = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(tuple("=+-@"))
    return "'" + text if is_formula else text


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """A file that takes the place of `path` only once all of it is written."""
    if path.exists() and (stream := _stream_at(path)) is not None:
        with open(stream, "w", encoding="utf-8", newline="", closefd=stream is path) as file:
            yield file
        return
    path = path.resolve()
    draft = path.with_name(f".drbayes-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("x", encoding="utf-8", newline="") as file:
            if path.exists():
                shutil.copymode(path, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        if error.filename != str(draft):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _stream_at(path: Path) -> Path | int | None:
    """What must be written to and not replaced: a pipe, a device, or redirected standard output."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None if path.is_file() else path
