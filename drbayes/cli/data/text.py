"""The text of a data file, in whichever encoding it was saved."""

from __future__ import annotations

import codecs
from pathlib import Path

from semantics.errors import ProgramError

MOST_BYTES = 100_000_000
MARKS = {  # UTF-32's marks begin with UTF-16's, so they come first
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
SIGNATURES = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive: save the table as CSV",
    (b"\x1f\x8b",): "compressed: unpack it first",
}


class DataError(ProgramError):
    """The table cannot be read, or could be read in two ways."""


def text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)  # a pipe has no size to ask for
    except OSError as error:
        raise DataError(f"it cannot be read: {error.strerror}") from None
    if len(raw) > MOST_BYTES:
        raise DataError(f"it is larger than the limit of {MOST_BYTES / 1e6:g} MB")
    for signatures, what in SIGNATURES.items():
        if raw.startswith(signatures):
            raise DataError(f"it is {what}")
    encoding = _encoding_of(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise DataError(f"it begins as {encoding.upper()} text, but is not") from None
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a")  # padding, and DOS's end of file
    if "\0" in text:
        raise DataError("it is not text: save the table as CSV")
    return text.replace("\ufeff", "")  # files that were joined have a mark each


def _encoding_of(raw: bytes) -> str:
    for marks, encoding in MARKS.items():
        if raw.startswith(marks):
            return encoding
    # Without its mark, UTF-16 shows by the zero that is half of each digit.
    even, odd = raw[:1000:2], raw[1:1000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else "utf-8"
