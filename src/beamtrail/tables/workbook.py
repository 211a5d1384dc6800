"""The rows of an .xlsx workbook, as text."""

import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from beamtrail.errors import BeamtrailError
from beamtrail.tables.header import SEARCHED_ROWS, Wanted
from beamtrail.tables.opening import check_archive

MAX_WORKBOOK_BYTES = 1 << 30
MAX_SHEET_ROWS = 1 << 20  # Excel's own


def sheet_rows(source: str, wanted: Wanted) -> Generator[tuple[int, list[str]], None, None]:
    """(row number, cells) from the header on, in the one sheet that has the wanted columns."""
    try:
        with zipfile.ZipFile(source) as archive:
            check_archive(source, archive, MAX_WORKBOOK_BYTES)
        with Path(source).open("rb") as file, closing(_open(file)) as book:
            sheet, header_line = _choose(source, book.worksheets, wanted)
            for line, cells in _rows(sheet):
                if line > MAX_SHEET_ROWS:
                    raise BeamtrailError(f"{source}: more than the limit of {MAX_SHEET_ROWS:,} rows")
                if line >= header_line and any(cells):
                    yield line, cells
    except BeamtrailError:
        raise
    except Exception as error:  # openpyxl raises many kinds for a bad file
        cause = " ".join(str(error).split())[:200]
        raise BeamtrailError(f"{source}: not an .xlsx workbook, or a damaged one: {cause}") from error


def _open(file: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
        return openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)


def _choose(source: str, sheets: list[Any], wanted: Wanted) -> tuple[Any, int]:
    headers = [
        (len(wanted.matches(cells)), sheet.sheet_state == "visible", -line, sheet)
        for sheet in sheets
        for line, cells in islice(_rows(sheet), SEARCHED_ROWS)
        if any(cells)
    ]
    if not headers:
        raise BeamtrailError(f"{source}: the workbook is empty")
    best = max(headers, key=lambda header: header[:3])
    rivals = dict.fromkeys(header[3].title for header in headers if header[:2] == best[:2])
    if len(rivals) > 1 and best[0] >= max(len(wanted.required), 1):
        raise BeamtrailError(
            f"{source}: the sheets {', '.join(map(repr, rivals))} all have the columns; "
            "hide all but one, or save each as a file"
        )
    return best[3], -best[2]


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs store a wrong size, which would cut rows off
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        yield line, ["" if value is None else _text(value) for value in row]


def _text(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
