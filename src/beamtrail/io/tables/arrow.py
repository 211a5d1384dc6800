"""Arrow's fast ways for large blocks of regular rows. Whatever they decline is read the plain way."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from beamtrail.io.tables.header import Header
from beamtrail.radio.shapes import Bools, Floats, Ints


def split(text: str, delimiter: str, header: Header) -> tuple[Ints, dict[str, Any]] | None:
    """Which lines [rows] of the block hold data, and the wanted columns."""
    quoted = '"' in text
    if delimiter == " " or (quoted and (' "' in text or text.count('"') % 2)):
        return None
    names = [str(place) for place in range(len(header.cells))]
    wanted = list({names[place] for place in header.places.values()})
    content = text.encode()
    try:
        parsed = csv.read_csv(
            pa.py_buffer(content),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(parsed) != np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")):
        return None
    cells = {name: parsed[names[place]].combine_chunks() for name, place in header.places.items()}
    keep = ~_fillers(cells, header)
    if not keep.all():
        cells = {name: column.filter(pa.array(keep)) for name, column in cells.items()}
    return np.flatnonzero(keep), cells


def _fillers(cells: dict[str, Any], header: Header) -> Bools:
    """`Header.is_filler` for every row. The first column mostly settles it."""
    empty = repeated = pa.scalar(True)
    for index, (name, place) in enumerate(header.named.items()):
        trimmed = pc.utf8_trim_whitespace(cells[name])
        blank = pc.equal(trimmed, "")
        empty = pc.and_(empty, blank if index else pc.or_(blank, pc.starts_with(trimmed, "#")))
        repeated = pc.and_(repeated, pc.equal(trimmed, header.cells[place].strip()))
        filler = pc.or_(empty, repeated)
        if not filler.true_count:
            break
    return np.asarray(filler.to_numpy(zero_copy_only=False))


def plain_numbers(column: Any, marks: str) -> Floats:
    """Raises a ValueError unless every cell is empty or a plain number with the table's decimal mark."""
    content = column.buffers()[2].to_pybytes() if column.buffers()[2] else b""
    if "." not in marks and b"." in content:
        raise ValueError("a point among decimal commas")
    if "," in marks and b"," in content:
        # No cell changes its length, so the offsets stay: far quicker than `replace_substring`.
        buffers = [*column.buffers()[:2], pa.py_buffer(content.replace(b",", b"."))]
        column = pa.Array.from_buffers(column.type, len(column), buffers, offset=column.offset)
    if not content.isascii():
        column = pc.replace_substring(column, "−", "-")
    if b" " in content:
        column = pc.ascii_trim_whitespace(column)
    empty = pc.equal(pc.binary_length(column), 0)
    if empty.true_count:
        column = pc.if_else(empty, "nan", column)
    return np.array(column.cast(pa.float64()).to_numpy())
