"""The base stations that a user names: the option `bs=`, or a table of masts."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_number, warn
from beamtrail.files import StrPath
from beamtrail.io.maps.frame import MapFrame
from beamtrail.io.maps.lines import check_lat_lon
from beamtrail.io.maps.tracks import to_frame
from beamtrail.io.tables import Table, read_table
from beamtrail.io.tables.coordinates import POSITION_COLUMNS, read_degrees, read_metres
from beamtrail.io.tables.names import plain
from beamtrail.radio.angles import norm
from beamtrail.radio.arrays import Array
from beamtrail.radio.panels import ELEMENTS
from beamtrail.radio.shapes import Floats

MAX_STATIONS = 10_000
SAME_MAST_M = 3.0  # on the ground; a mast's sectors stand closer than this
_PLACES = {f"bs_{name}": name for name in ("x", "y", "z", "lat", "lon")}
_FACINGS = ("bs_az_deg", "az_deg", "bearing_deg")
_RADIO = ("downtilt_deg", "array", "element", "codebook")
COLUMNS = ("name", "sector", "cell", *POSITION_COLUMNS, "z", *_PLACES, "height_m", *_FACINGS, *_RADIO)


@dataclass(frozen=True, eq=False)
class Station:
    """One BS. A mast with several sectors is several of these, at one place."""

    name: str  # of `bs=`: bs1, bs2, …, or empty when it is the only one
    position: Floats  # [3] m
    has_z: bool  # False: z is a height above the ground
    typed: str  # how the user gave it, for messages
    az_deg: float | None = None  # its boresight, from +x towards +y; None: at its routes' centroid
    cell_id: str = ""  # what a radio's log calls it


def read_stations(
    source: Any,
    frame: MapFrame | None = None,
    height_m: float = 6.0,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> list[Station]:
    """The BSs of a table of masts, or of the option `bs=`. Their names are distinct.

    Args:
        source: a table with a row for each BS; or `[LAT, LON, HEIGHT]` in a frame, `[X, Y, Z]` without
            one, or a list of such.
        frame: where degrees become metres; None if the routes are in plain metres.
        height_m: above the ground, for a BS that states none.
        columns: the table's own headings, by the names of `COLUMNS`.
        encoding: the table's code page. By default it is detected.

    >>> [(s.name, s.position.tolist()) for s in read_stations([[1, 2, 3], [4, 5]])]
    [('bs1', [1.0, 2.0, 3.0]), ('bs2', [4.0, 5.0, 6.0])]
    """
    if not isinstance(source, str | PathLike):
        return _typed(source, frame, height_m)
    table = _table(source, columns, encoding, quiet=False)
    flat = _ground_positions(table, frame)
    z = table.numbers("z", blank=True)
    heights = table.numbers("height_m", blank=True)
    table.refuse(np.abs(z) > 1e8, "z", "is too large for a position in metres")
    table.refuse((heights < 0.1) | (heights > 1000), "height_m", "is not a height from 0.1 to 1000 m")
    has_z = np.isfinite(z)
    positions = np.c_[flat, np.where(has_z, z, np.nan_to_num(heights, nan=height_m))]
    facings = _facings(table)
    names = _names(table, flat)
    cell_ids = [cell.removesuffix(".0") for cell in table.text("cell")]
    _check_sectors(table, positions, facings)
    return [
        Station(
            name,
            positions[row],
            bool(has_z[row]),
            f"{source}, line {table.lines[row]}: BS {name!r}",
            None if np.isnan(facings[row]) else float(facings[row]),
            cell_ids[row],
        )
        for row, name in enumerate(names)
    ]


def radio_options(
    source: StrPath,
    given: Mapping[str, Any],
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Those of `downtilt_deg`, `bs_array`, `bs_element` and `codebook` that a table of masts sets.

    A `Link` has one of each for all its BSs, so rows that differ are refused.

    Args:
        source: the table. A codebook's file is looked for beside it.
        given: the user's options. One that is set overrides its column, with a warning if they differ.
        columns: the table's own headings, by the names of `COLUMNS`.
        encoding: the table's code page.
    """
    table = _table(source, columns, encoding, quiet=True)
    tilts = table.numbers("downtilt_deg", blank=True)
    table.refuse(np.abs(tilts) > 90, "downtilt_deg", "is not a tilt from -90 to 90 degrees")
    stated: dict[str, list[Any]] = {
        "downtilt_deg": [None if np.isnan(tilt) else tilt for tilt in tilts.tolist()],
        "bs_array": _parsed(table, "bs_array", lambda cell: str(Array.parse(cell))),
        "bs_element": _parsed(table, "bs_element", _element),
        "codebook": _parsed(table, "codebook", lambda cell: _codebook(cell, Path(source).parent)),
    }
    agreed = {}
    for name, values in stated.items():
        rows = [row for row, value in enumerate(values) if value is not None]
        if rows and given.get(name) is not None:
            if any(values[row] != given[name] for row in rows):
                warn(f"{name}={given[name]} overrides that column of {source}, for every BS")
        elif other := [row for row in rows if values[row] != values[rows[0]]]:
            raise table.error(
                other[0],
                f"{table.cell(other[0], name)[:40]} differs from {table.cell(rows[0], name)[:40]} on line "
                f"{table.lines[rows[0]]}, and the BSs of a plan share one {name}; plan each kind of BS by "
                f"itself, or set {name}= for all of them",
                name,
            )
        elif rows:
            agreed[name] = values[rows[0]]
    return agreed


def _table(source: StrPath, columns: Mapping[str, str] | None, encoding: str | None, quiet: bool) -> Table:
    table = read_table(source, (), COLUMNS, columns, encoding, quiet=quiet)
    if len(table) > MAX_STATIONS:
        raise BeamtrailError(f"{source}: more than the limit of {MAX_STATIONS:,} BSs")
    return table.standing_in(_PLACES | {"array": "bs_array", "element": "bs_element"})


def _ground_positions(table: Table, frame: MapFrame | None) -> Floats:
    """[S, 2] m"""
    lat_lon = read_degrees(table)
    if frame and lat_lon is not None:
        places = [f"{table.source}, line {line}: " for line in table.lines]
        flat = [to_frame(frame, own[None], f"{at}the BS") for at, own in zip(places, lat_lon, strict=True)]
        return np.concatenate(flat).round(3)
    if (metres := read_metres(table)) is not None:
        return metres
    if lat_lon is not None:
        raise BeamtrailError(
            f"{table.source} is in latitude and longitude, but the routes have only metres; give the "
            "masts' x and y in those metres"
        )
    raise BeamtrailError(
        f"{table.source}: a table of masts needs the columns x and y, or lat and lon; name other headings "
        "with station_columns.NAME=HEADING"
    )


def _facings(table: Table) -> Floats:
    """[S] degrees from +x towards +y; NaN where a row has none."""
    for name in _FACINGS:
        table.refuse(np.abs(table.numbers(name, blank=True)) > 360.1, name, "is not an angle in degrees")
    from_x = table.numbers("bs_az_deg" if "bs_az_deg" in table else "az_deg", blank=True)
    from_north = table.numbers("bearing_deg", blank=True)
    heading = table.header.heading("az_deg")
    if (
        "azimuth" in plain(heading)
        and "bs_az_deg" not in table
        and "az_deg" not in table.header.wanted.renamed
    ):
        # Operators' site tables mean a compass bearing by this word, and ray tracers do not.
        if "lat" in table:
            from_north = np.where(np.isnan(from_north), from_x, from_north)
            from_x = np.full(len(table), np.nan)
        warn(
            f"{table.source}: {heading} was read as {'bearing_deg' if 'lat' in table else 'az_deg'}; name "
            "the column bearing_deg (clockwise from north) or az_deg (anticlockwise from +x or east)"
        )
    apart = np.abs((from_x + from_north - 90 + 180) % 360 - 180)
    table.refuse(apart > 1, "bearing_deg", "is another direction than the row's az_deg; keep one of them")
    return np.where(np.isnan(from_x), 180 - (from_north + 90) % 360, from_x)


def _names(table: Table, flat: Floats) -> list[str]:
    """Sectors that share their mast's name get their own after it, or else a number."""
    names = [name or f"bs{row + 1}" for row, name in enumerate(table.text("name"))]
    uses = Counter(names)
    rows_of: dict[str, list[int]] = {}
    distinct: dict[str, int] = {}
    for row, (name, sector) in enumerate(zip(names, table.text("sector"), strict=True)):
        rows = rows_of.setdefault(name, [])
        rows.append(row)
        own = name if uses[name] == 1 else f"{name}-{sector.removesuffix('.0') or len(rows)}"
        first = distinct.setdefault(own, row) if norm(flat[row] - flat[rows[0]]) <= SAME_MAST_M else rows[0]
        if first != row:
            raise table.error(row, f"line {table.lines[first]} has another BS named {name[:40]!r}", "name")
    return list(distinct)


def _check_sectors(table: Table, positions: Floats, facings: Floats) -> None:
    seen: dict[tuple[float, ...], int] = {}
    for row, place in enumerate(np.c_[positions, np.nan_to_num(facings % 360, nan=-1)].tolist()):
        if (first := seen.setdefault(tuple(place), row)) != row:
            raise table.error(
                row,
                f"this BS stands and faces like that on line {table.lines[first]}; give each sector of a "
                "mast its own az_deg or bearing_deg",
            )


def _parsed(table: Table, name: str, parse: Callable[[str], str]) -> list[str | None]:
    values: list[str | None] = []
    for row, cell in enumerate(table.text(name)):
        try:
            values.append(parse(cell) if cell else None)
        except BeamtrailError as error:
            raise table.error(row, str(error), name) from None
    return values


def _element(cell: str) -> str:
    if cell.lower() not in ELEMENTS:
        raise BeamtrailError(f"'{cell[:40]}' is unknown: choose from {', '.join(ELEMENTS)}")
    return cell.lower()


def _codebook(cell: str, folder: Path) -> str:
    """A DFT codebook's oversampling, or a file: the one beside the table, if there is one."""
    if (number := cell.removesuffix(".0")).isdecimal():
        return number
    return str(folder / cell) if len(cell) < 250 and (folder / cell).exists() else cell


def _typed(bs: Any, frame: MapFrame | None, height_m: float) -> list[Station]:
    rows = bs if _is_list(bs) and len(bs) and _is_list(bs[0]) else [bs]
    stations = []
    for number, row in enumerate(rows, 1):
        if not _is_list(row) or len(row) not in (2, 3):
            form = "[LAT,LON,HEIGHT]" if frame else "[X,Y,Z]"
            raise BeamtrailError(f"bs={bs} must be {form}, or for several [{form},{form}]")
        for value in row:
            check_number("bs", value, -1e8, 1e8)
        typed = f"bs=[{','.join(f'{value:.10g}' for value in row)}]"
        flat = np.array(row[:2], dtype=float)
        z = row[2] if len(row) == 3 else height_m
        if frame:
            check_lat_lon(row[0], row[1], f"{typed}: ")
            check_number(f"{typed}: the height above the ground", z, 0.1, 1000)
            flat = to_frame(frame, flat[None], typed)[0].round(3)
        stations.append(Station(f"bs{number}" * (len(rows) > 1), np.r_[flat, z], len(row) == 3, typed))
    return stations


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
