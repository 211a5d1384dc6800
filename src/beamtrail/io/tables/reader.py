"""Read a table as people save it: delimited text, gzipped or not, or a workbook."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.io.tables.decoding import Decoder
from beamtrail.io.tables.header import SEARCHED_ROWS, Header, Wanted, note
from beamtrail.io.tables.numerals import decimal_mark
from beamtrail.io.tables.opening import byte_blocks
from beamtrail.io.tables.table import Table
from beamtrail.jobs.chunked import chunked
from beamtrail.radio.shapes import Ints

DELIMITERS = ",;\t| "
ARROW_FROM_CHARS = 1 << 20  # below this, importing Arrow costs more than it saves
_TOTAL = re.compile(r'(?i)"?(grand )?(totals?|sum|average|mean):?"?(?:[,;\t|]|$)')
_NO_TABLES = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook; save it as .xlsx or CSV",
    b"MATLAB ": "a MATLAB file, not a table; in MATLAB, writetable saves one as CSV",
    b"\x93NUMPY": "a NumPy array, not a table; save it as CSV, with a row of headings",
    b"\x89HDF": "an HDF5 file, not a table; export it as CSV",
    b"PAR1": "a Parquet file; export it as CSV",
    b"SQLite format": "an SQLite database, not a table; export it as CSV",
    b"%PDF": "a PDF document, not a table",
    b"\x89PNG": "a picture, not a table",
    b"\xff\xd8\xff": "a picture, not a table",
    b"\x80\x04\x95": "a Python pickle, which beamtrail never opens; save the table as CSV",
    b"\x80\x05\x95": "a Python pickle, which beamtrail never opens; save the table as CSV",
    b"\xfd7zXZ": "packed with xz; unpack it, or pack it with gzip",
    b"BZh91AY": "packed with bzip2; unpack it, or pack it with gzip",
    b"7z\xbc\xaf": "packed with 7-Zip; unpack it, or pack it with gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or pack it with gzip",
}

Rows = Iterable[tuple[int, list[str]]]  # each with its line
OnBadRow = Callable[[BeamtrailError], None] | None


def read_table(
    source: StrPath,
    required: Sequence[str],
    optional: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    *,
    others: bool = False,
    quiet: bool = False,
) -> Table:
    """The named columns of a table with at least one row. The arguments are those of `iter_table`."""
    blocks = iter_table(source, required, optional, columns, encoding, others=others, quiet=quiet)
    return Table.join(list(blocks))


def iter_table(
    source: StrPath,
    required: Sequence[str],
    optional: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    omissible: Collection[str] = (),
    *,
    others: bool = False,
    quiet: bool = False,
    on_bad_row: OnBadRow = None,
) -> Iterator[Table]:
    """The named columns of a table, a few megabytes at a time.

    Args:
        source: delimited text, gzipped or not, or a workbook.
        required: names that must be there. Those of `names.COLUMNS` are found under their usual headings.
        optional: names that may be there.
        columns: the file's own headings, by beamtrail's names.
        encoding: the file's code page; by default it is detected.
        omissible: a row may end early if it leaves out all of these.
        others: read every other column too, as `Table.others`.
        quiet: do not note which columns were used and which were not.
        on_bad_row: is handed the error of a row of the wrong width, which is left out, and of a bad
            cell, which becomes NaN. By default the error is raised.
    """
    wanted = Wanted(required, optional, columns or {}, omissible, others)
    with closing(byte_blocks(source)) as blocks:
        start = next(blocks, b"")
        for mark, kind in _NO_TABLES.items():
            if start.startswith(mark) and (mark != b"MATLAB " or b"MAT-file" in start[:20]):
                raise BeamtrailError(f"{source}: this is {kind}")
        raw = chain([start], blocks)
        if start.startswith(b"PK\x03\x04"):
            tables = _from_workbook(str(source), wanted)
        else:
            tables = _from_text(Decoder(source, encoding), raw, wanted, on_bad_row)
        rows = 0
        memory: dict[str, bool] = {}
        for table in filter(len, tables):
            if not rows and not quiet:
                table.report()
            rows += len(table)
            yield replace(table, on_bad_row=on_bad_row, memory=memory)
    if not rows:
        raise BeamtrailError(f"{source}: the table has a header but no rows")


def _from_workbook(source: str, wanted: Wanted) -> Iterator[Table]:
    from beamtrail.io.tables.workbook import sheet_rows

    with closing(sheet_rows(source, wanted)) as rows:
        header = Header.of(source, *next(rows), wanted)
        width = len(header.cells)
        for index, chunk in enumerate(chunked(rows, 20_000)):
            padded = [(line, (row + [""] * width)[:width]) for line, row in chunk]
            if index == 0 and (with_units := header.with_units(source, *padded[0])):
                header = with_units
                del padded[0]
            if len(padded) > 1 and _is_total(source, padded[-1][1][0], padded[-2][1][0]):
                del padded[-1]
            lines, cells = _pick(padded, header)
            # Numeric cells arrive with points, whatever the text cells use.
            texts = [cell for cell in _sample(cells) if "." not in cell or "," in cell]
            points = any("." in cell for cell in texts)
            yield Table(source, lines, cells, header, "." + ("" if points else decimal_mark(texts, "")))


def _from_text(
    decoder: Decoder, raw: Iterable[bytes], wanted: Wanted, on_bad_row: OnBadRow
) -> Iterator[Table]:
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
    below = _cells(top[index], delimiter) if index < len(top) else []
    if with_units := header.with_units(source, first + index, below):
        header = with_units
        index += 1
    marks = None
    for line, text in chain([(first + index, "\n".join([*top[index:], rest])[:-1])], blocks):
        if text.isspace():
            continue
        lines, columns = _split(source, line, _without_footer(source, text), delimiter, header, on_bad_row)
        if len(lines):
            marks = decimal_mark(_sample(columns), delimiter) if marks is None else marks
            yield Table(
                source, lines, columns, header, marks, decoder.encoding if decoder.guessed else None
            )


def _without_footer(source: str, text: str) -> str:
    """Without a last row of totals, or the fence that closes a table pasted from Markdown."""
    *_, before, last = ("\n" + text[-20_000:].rstrip()).split("\n")
    if last == "```" or _is_total(source, last, before):
        return text[: text.rindex(last)]
    return text


def _is_total(source: str, row: str, before: str) -> bool:
    if found := bool(_TOTAL.match(row) and not _TOTAL.match(before)):
        note(f"{source}: the row '{row[:40]}' was taken for a sum of the others, and left out")
    return found


def _find_header(lines: list[str], wanted: Wanted) -> tuple[int, str, list[str]]:
    """The first line, and its delimiter, that names the most wanted columns."""
    best, most = (0, ",", _cells(lines[0], max(DELIMITERS[:-1], key=lines[0].count))), 0.0
    for index, line in enumerate(lines):
        if most and len(re.findall(r"[^\W\d]+", line[:10_000])) < most:
            continue  # too few words: this spares the rows of numbers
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


def _split(
    source: str, first: int, text: str, delimiter: str, header: Header, on_bad_row: OnBadRow
) -> tuple[Ints, Any]:
    if len(text) >= ARROW_FROM_CHARS:
        from beamtrail.io.tables import arrow

        if found := arrow.split(text, delimiter, header):
            return found[0] + first, found[1]
    if '" ' in text and delimiter != " ":
        text = re.sub(rf'(?<!")" +(?=[{delimiter}\n]|\Z)', '"', text)
    lines = text.split("\n")
    rows = []
    done = 0  # lines
    while done < len(lines):
        start = done
        records = (lines[index] + "\n" for index in range(start, len(lines)))
        reader = csv.reader(records, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for row in reader:
                if row and len(row) != len(header.cells):
                    row = header.fitted(
                        source, first + done, row, last=start + reader.line_num == len(lines)
                    )
                if row:
                    rows.append((first + done, row))
                done = start + reader.line_num
        except (csv.Error, BeamtrailError) as error:
            cause = f"a quote is not closed properly, or a cell is too long ({error})"
            fault = (
                error
                if isinstance(error, BeamtrailError)
                else BeamtrailError(f"{source}, line {first + done}: {cause}")
            )
            if on_bad_row is None:
                raise fault from None
            on_bad_row(fault)
            done += 1  # an open quote may have swallowed the rows after it
    return _pick(rows, header)


def _pick(rows: Rows, header: Header) -> tuple[Ints, dict[str, list[str]]]:
    places = list(header.places.values())
    picked = ((line, [row[place] for place in places]) for line, row in rows)
    kept = [(line, row) for line, row in picked if not header.is_filler(row)]
    columns = {name: [row[index] for _, row in kept] for index, name in enumerate(header.places)}
    return np.array([line for line, _ in kept], dtype=int), columns


def _sample(columns: dict[str, Any]) -> list[str]:
    return [str(cell) for column in columns.values() for cell in column[:: 1 + len(column) // 200]]
