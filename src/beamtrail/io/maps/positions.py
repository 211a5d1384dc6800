"""Routes from a table: `x`, `y` (and `z`) in metres, or `lat` and `lon`. GTFS's shapes.txt is one."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.maps.lines import Polyline
from beamtrail.io.tables import Table, read_table
from beamtrail.io.tables.coordinates import MAX_METRES, POSITION_COLUMNS, read_degrees, read_metres
from beamtrail.io.tables.times import TIME_COLUMNS, read_times
from beamtrail.radio.shapes import Floats, Ints

_NAMING = ("route", "trip", "terminal")  # the first that a table has tells its routes apart
_MAST = ("bs_x", "bs_y", "bs_z", "bs_az_deg")
STATED = ("bs", *_MAST, "ue_az_deg")
COLUMNS = (*_NAMING, "point", "sequence", *POSITION_COLUMNS, "z", *TIME_COLUMNS)


def read(
    path: Path, columns: Mapping[str, str] | None, encoding: str | None, clean_gps: bool, stated: bool
) -> list[Polyline]:
    """Rows are in the order of travel, unless `point` or `sequence` numbers them. Degrees go before metres.

    With `clean_gps`, a log in degrees may have rows without a position. With `stated`, a table in metres
    gives its columns of STATED too.
    """
    table = read_table(path, (), (*COLUMNS, *STATED * stated), columns, encoding, quiet=True)
    numbering = next((name for name in ("point", "sequence") if name in table), None)
    naming = next((name for name in _NAMING if _names_routes(table, name)), "route")
    degrees = read_degrees(table, blank=clean_gps and not numbering)
    positions = _in_metres(table) if degrees is None else degrees
    unused = ["x", "y", "z", *STATED] if degrees is not None else ["lat", "lon"]
    table.report(without={*unused, *_NAMING, *(TIME_COLUMNS if numbering else ())} - {naming})
    names, codes = table.labels(naming)
    if len(names) > 1 and "" in names:
        table.refuse(codes == names.index(""), naming, "does not say which route the row belongs to")
    order = _in_order(table, numbering, codes, positions)
    times = None if numbering else read_times(table, strict=False)
    facing = table.numbers("ue_az_deg", blank=True)
    masts = _masts(table, codes) if degrees is None and all(map(table.filled, _MAST[:3])) else {}
    return [
        Polyline(
            names[codes[rows[0]]] if naming == "route" or len(names) > 1 else "",
            positions[rows, :2],
            geographic=degrees is not None,
            z=positions[rows, 2] if positions.shape[1] == 3 else None,
            final=degrees is None or numbering == "point",
            drawn=numbering is not None,
            times=None if times is None else times[rows],
            rows=table.lines[rows],
            ue_az_deg=None if degrees is not None or np.isnan(facing[rows]).all() else facing[rows],
            masts=tuple(masts.get(codes[rows[0]], ())),
        )
        for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    ]


def _names_routes(table: Table, name: str) -> bool:
    return table.filled(name) if name == "route" else all(table.labels(name)[0])


def _in_metres(table: Table) -> Floats:
    """[rows, 2 or 3]"""
    flat = read_metres(table)
    if flat is None:
        table.report()
        raise BeamtrailError(
            f"{table.source}: a table of positions needs the columns x and y, or lat and lon; name other "
            "headings with columns.NAME=HEADING"
        )
    if "z" not in table:
        return flat
    z = table.numbers("z")
    table.refuse(np.abs(z) > MAX_METRES, "z", "is too large for a position in metres")
    return np.c_[flat, z]


def _masts(table: Table, codes: Ints) -> dict[int, list[tuple[str, Floats]]]:
    """By route, its distinct BSs in the order of the file."""
    names, name_of = table.labels("bs")
    stated = np.column_stack([table.numbers(name, blank=True) for name in _MAST])
    placed = np.flatnonzero(~np.isnan(stated[:, :3]).any(axis=1))
    first = np.unique(np.c_[codes, name_of, stated[:, :3]][placed], axis=0, return_index=True)[1]
    found: dict[int, list[tuple[str, Floats]]] = {}
    for row in placed[np.sort(first)]:
        found.setdefault(codes[row], []).append((names[name_of[row]], stated[row]))
    return found


def _in_order(table: Table, numbering: str | None, codes: Ints, positions: Floats) -> Ints:
    """Rows by route and number. A paths table repeats each point, once for each path."""
    if numbering is None:
        return np.argsort(codes, kind="stable")
    points = table.integers(numbering)
    order = np.lexsort([points, codes])
    repeated = (np.diff(codes[order]) == 0) & (np.diff(points[order]) == 0)
    moved = np.zeros(len(table), dtype=bool)
    moved[order[1:]] = repeated & np.diff(positions[order], axis=0).any(axis=1)
    table.refuse(moved, numbering, "comes twice in its route, at different positions")
    return order[np.r_[True, ~repeated]]
