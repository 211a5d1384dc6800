"""Write CSV that a spreadsheet opens safely and that `read_table` reads back unchanged."""

import csv
import gzip
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import IO

from beamtrail.files import StrPath, atomic

# A spreadsheet would run such text as a formula; a leading apostrophe keeps it text.
_FORMULA = re.compile(r"'*[-=+@\s＝＋－＠]")
_NUMBER = re.compile(r"[-+](([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|inf)")


def escaped(text: str) -> str:
    """
    >>> escaped("=1+1"), unescaped(escaped("=1+1")), escaped("-80.2")
    ("'=1+1", '=1+1', '-80.2')
    """
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def write_rows(stream: IO[str], rows: Iterable[Sequence[object]]) -> None:
    """None and NaN become empty cells."""
    csv.writer(stream, lineterminator="\n").writerows(
        [_text(cell) if isinstance(cell, str) else cell if cell == cell else None for cell in row]
        for row in rows
    )


def write_table(out: StrPath, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 atomically, gzipped if the name ends in .gz."""
    zipped = Path(out).suffix.lower() == ".gz"
    with (
        atomic(out) as scratch,
        scratch.open("wb") as raw,
        # Without a name and a date, equal tables give equal bytes.
        gzip.GzipFile("", "wb", 4, raw, mtime=0) if zipped else nullcontext(raw) as packed,
    ):
        stream = io.TextIOWrapper(packed, "utf-8", errors="backslashreplace", newline="")
        try:
            write_rows(stream, [header])
            write_rows(stream, rows)
        finally:
            stream.detach()


def _text(cell: str) -> str:
    # A bare CR would not be quoted, and would start a new row.
    return escaped(cell.replace("\r\n", "\n").replace("\r", "\n") if "\r" in cell else cell)
