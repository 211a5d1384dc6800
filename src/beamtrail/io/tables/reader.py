"""Read a table as people save it: delimited text, gzipped or not, or a workbook."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from itertools import chain
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.io.tables.decoding import Decoder
from beamtrail.io.tables.header import SEARCHED_ROWS, Header, Wanted
from beamtrail.io.tables.numerals import decimal_mark
from beamtrail.io.tables.opening import byte_blocks
from beamtrail.io.tables.table import Table
from beamtrail.jobs.chunked import chunked
from beamtrail.radio.shapes import Ints

DELIMITERS = ",;\t| "
ARROW_FROM_CHARS = 1 << 20  # below this, importing Arrow costs more than it saves
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Rows = Iterable[tuple[int, list[str]]]  # each with its line


def read_table(
    source: StrPath,
    required: Sequence[str],
    optional: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> Table:
    """The named columns of a table with at least one row. `columns` maps them to the file's headings."""
    return Table.join(list(iter_table(source, required, optional, columns, encoding)))


def iter_table(
    source: StrPath,
    required: Sequence[str],
    optional: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    omissible: Collection[str] = (),
) -> Iterator[Table]:
    """The same, a few megabytes at a time. A row may end early if it leaves out all of `omissible`."""
    wanted = Wanted(required, optional, columns or {}, omissible)
    with closing(byte_blocks(source)) as blocks:
        start = next(blocks, b"")
        if start.startswith(_OLD_EXCEL):
            raise BeamtrailError(f"{source}: an old or encrypted workbook; save it as .xlsx or CSV")
        raw = chain([start], blocks)
        if start.startswith(b"PK\x03\x04"):
            tables = _from_workbook(str(source), wanted)
        else:
            tables = _from_text(Decoder(source, encoding), raw, wanted)
        rows = 0
        for table in filter(len, tables):
            rows += len(table)
            yield table
    if not rows:
        raise BeamtrailError(f"{source}: the table has a header but no rows")


def _from_workbook(source: str, wanted: Wanted) -> Iterator[Table]:
    from beamtrail.io.tables.workbook import sheet_rows

    with closing(sheet_rows(source, wanted)) as rows:
        header = Header.of(source, *next(rows), wanted)
        width = len(header.cells)
        for index, chunk in enumerate(chunked(rows, 20_000)):
            padded = [(line, (row + [""] * width)[:width]) for line, row in chunk]
            lines, cells = _pick(padded[index == 0 and header.is_units(padded[0][1]) :], header)
            # Numeric cells arrive with points, whatever the text cells use.
            texts = [cell for cell in _sample(cells) if "." not in cell or "," in cell]
            points = any("." in cell for cell in texts)
            yield Table(source, lines, cells, "." + ("" if points else decimal_mark(texts, "")))


def _from_text(decoder: Decoder, raw: Iterable[bytes], wanted: Wanted) -> Iterator[Table]:
    source, blocks = str(decoder.source), decoder.blocks(raw)
    first, text = next(((line, text) for line, text in blocks if text.strip()), (0, ""))
    if not text:
        raise BeamtrailError(f"{source}: the file is empty")
    body = text.lstrip("\n")
    first += len(text) - len(body)
    *top, rest = (body + "\n").split("\n", SEARCHED_ROWS)
    index, delimiter, cells = _find_header(top, wanted)
    header = Header.of(source, first + index, cells, wanted)
    index += 1
    if index < len(top) and header.is_units(_cells(top[index], delimiter)):
        index += 1
    marks = None
    for line, text in chain([(first + index, "\n".join([*top[index:], rest])[:-1])], blocks):
        if text.isspace():
            continue
        lines, columns = _split(source, line, text, delimiter, header)
        if len(lines):
            marks = decimal_mark(_sample(columns), delimiter) if marks is None else marks
            yield Table(source, lines, columns, marks, decoder.encoding if decoder.guessed else None)


def _find_header(lines: list[str], wanted: Wanted) -> tuple[int, str, list[str]]:
    """The first line, and its delimiter, that names the most wanted columns."""
    best, most = (0, ",", _cells(lines[0], max(DELIMITERS[:-1], key=lines[0].count))), 0.0
    for index, line in enumerate(lines):
        if most and len(re.findall(r"[^\W\d]", line[:10_000])) < most:
            continue  # too few letters: this spares the rows of numbers
        for delimiter in DELIMITERS:
            if delimiter == "," or delimiter in line:
                cells = _cells(line, delimiter)[:20_000]
                # A title's words are not headings, unless no other line does as well.
                score = len(wanted.matches(cells)) - 0.5 * (delimiter == " ")
                if score > most:
                    best, most = (index, delimiter, cells), score
    return best


def _cells(line: str, delimiter: str) -> list[str]:
    with suppress(csv.Error):
        bare = line.lstrip("# ").rstrip() if delimiter == " " else line
        return next(csv.reader([bare], delimiter=delimiter, skipinitialspace=True), [])
    return []


def _split(source: str, first: int, text: str, delimiter: str, header: Header) -> tuple[Ints, Any]:
    if len(text) >= ARROW_FROM_CHARS:
        from beamtrail.io.tables import arrow

        if found := arrow.split(text, delimiter, header):
            return found[0] + first, found[1]
    if '" ' in text and delimiter != " ":
        text = re.sub(rf'(?<!")" +(?=[{delimiter}\n]|\Z)', '"', text)
    lines = text.split("\n")
    records = (line + "\n" for line in lines)
    reader = csv.reader(records, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, line = [], first
    try:
        for row in reader:
            if len(row) == len(header.cells):
                rows.append((line, row))
            elif row:
                rows.append((line, header.fitted(source, line, row, last=reader.line_num == len(lines))))
            line = first + reader.line_num
    except csv.Error as error:
        raise BeamtrailError(
            f"{source}, line {line}: a quote is not closed properly, or a cell is too long ({error})"
        ) from None
    return _pick(rows, header)


def _pick(rows: Rows, header: Header) -> tuple[Ints, dict[str, list[str]]]:
    places = list(header.places.values())
    picked = ((line, [row[place] for place in places]) for line, row in rows)
    kept = [(line, row) for line, row in picked if not header.is_filler(row)]
    columns = {name: [row[index] for _, row in kept] for index, name in enumerate(header.places)}
    return np.array([line for line, _ in kept], dtype=int), columns


def _sample(columns: dict[str, Any]) -> list[str]:
    return [str(cell) for column in columns.values() for cell in column[:: 1 + len(column) // 200]]
