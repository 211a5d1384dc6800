"""The paths table: one row for each path."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.io.tables import Table, iter_table, write_table
from beamtrail.io.tables.coordinates import looks_like_degrees
from beamtrail.io.tables.selection import frequencies_ghz
from beamtrail.io.traces.binary import path_columns
from beamtrail.io.traces.grouping import BS, LABELS, POSITION, PathRows, to_recording
from beamtrail.io.traces.mends import AOA_ZEN, AOD_ZEN, advice
from beamtrail.io.traces.oversize import SizeWatch
from beamtrail.io.traces.reading import Reading
from beamtrail.io.traces.recording import MAX_COORDINATE_M, PATH_COLUMNS, Recording
from beamtrail.io.traces.sorting import RouteSorter
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats

TITLE = "paths table"
SUFFIXES = (".csv", ".tsv", ".xlsx", ".csv.gz", ".tsv.gz")
MAX_NAME_CHARS = 1000
FACING = ("bs_az_deg", "ue_az_deg")
ELEVATIONS = {AOD_ZEN: "aod_el_deg", AOA_ZEN: "aoa_el_deg"}
REQUIRED = ("route", "point", *POSITION, *BS, "gain_db", "aod_az_deg", "aoa_az_deg")
OPTIONAL = (
    "aod_zen_deg",
    "aoa_zen_deg",
    *ELEVATIONS.values(),
    "delay_ns",
    *FACING,
    "frequency_ghz",
    *LABELS,
    "cell",
)
WRITTEN = ("route", "point", *POSITION, *BS, *FACING, "frequency_ghz", *PATH_COLUMNS, *LABELS)


def recognises(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES) and not path.is_dir()


def recordings(path: Path, reading: Reading) -> Iterator[Recording]:
    """Routes come in the order of their names."""
    codes: dict[str, dict[str, int]] = {name: {} for name in ("route", *LABELS)}
    names: list[str] = []
    path_cells = [*PATH_COLUMNS[:-1], *ELEVATIONS.values()]
    widest_facing, watch = 0.0, SizeWatch()
    sectors = False
    with RouteSorter(names) as sorter:
        blocks = iter_table(
            path, REQUIRED, OPTIONAL, reading.columns, reading.encoding, path_cells, quiet=True
        )
        for block in blocks:
            headings = _path_headings(block, reading)
            if not names:
                sectors = "bs" not in block and _has_sectors(block)
                block.report(without={*path_cells, *["cell"] * (not sectors)} - set(headings))
                _check_metres(block)
            table = _as_asked(block.standing_in({"cell": "bs"}) if sectors else block, headings, reading)
            columns = _columns(table, headings, codes, reading)
            watch.check(table, columns)
            names += islice(codes["route"], len(names), None)
            for name in columns.keys() & FACING:
                widest_facing = np.fmax.reduce(np.abs(columns[name]), initial=widest_facing)
            sorter.add(np.stack(list(columns.values()), axis=1))
        texts = {name: list(known) for name, known in codes.items()}
        texts["route"] = [names[code] for code in sorter.order()]
        elevation = [row for row, name in ELEVATIONS.items() if name in headings]
        facing_in_radians = "radians" in reading.mend and 0 < widest_facing < 6.3
        assumed = _assumed(table, headings, facing_in_radians)
        for batch in sorter.batches():
            cells = dict(zip(columns, np.ascontiguousarray(batch.T), strict=True))
            if facing_in_radians:
                cells |= {name: np.degrees(cells[name]) for name in cells.keys() & FACING}
            yield to_recording(PathRows(str(path), cells, texts), _stem(path), reading, assumed, elevation)


def write(routes: Iterable[Route], out: StrPath) -> None:
    write_table(out, WRITTEN, _rows(routes, out))


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _path_headings(table: Table, reading: Reading) -> list[str]:
    """The table's own column for each of PATH_COLUMNS."""
    headings: list[str] = list(PATH_COLUMNS)
    for row, elevation in ELEVATIONS.items():
        if headings[row] not in table or elevation in reading.columns:
            if elevation not in table:
                raise BeamtrailError(
                    f"{table.source}: no column {headings[row]} or {elevation}; if it has another "
                    f"heading, add columns.{headings[row]}=HEADING or columns.{elevation}=HEADING"
                )
            headings[row] = elevation
    return headings


def _check_metres(table: Table) -> None:
    flat = [np.c_[table.numbers(x), table.numbers(y)] for x, y in (POSITION[:2], BS[:2])]
    if looks_like_degrees(np.concatenate(flat)):
        raise BeamtrailError(
            f"{table.source}: x and y look like degrees, since as metres the BS and all points lie within "
            "half a metre; a paths table needs metres east and north of any origin"
        )


def _has_sectors(table: Table) -> bool:
    """Whether a point has paths from several cells of one mast, which only their ids tell apart."""
    if not table.filled("cell") or table.header.heading("cell").lower() == "cid":  # here, a cluster's id
        return False
    link = np.column_stack([table.labels(name)[1] for name in ("route", "point", *BS)])
    return len(np.unique(np.c_[link, table.labels("cell")[1]], axis=0)) > len(np.unique(link, axis=0))


def _as_asked(table: Table, headings: list[str], reading: Reading) -> Table:
    """A unit that `mend` undoes is not converted twice."""
    mended = {"radians": [*headings[1:-1], *FACING], "linear_gain": ["gain_db"]}
    mended |= {"seconds": ["delay_ns"], "microseconds": ["delay_ns"]}
    return table.unconverted([name for mend in reading.mend for name in mended.get(mend, ())])


def _columns(
    table: Table, headings: list[str], codes: dict[str, dict[str, int]], reading: Reading
) -> dict[str, Floats]:
    """Every column as numbers: text by its code, and an empty cell as NaN."""
    columns = {name: _coded(table, name, known) for name, known in codes.items() if name in table}
    table.refuse(np.isnan(columns["route"]), "route", "is no name for a route")
    columns |= {"line": table.lines.astype(float), "point": table.integers("point").astype(float)}
    table.refuse(columns["point"] < 0, "point", "is negative")
    for name in (*POSITION, *BS):
        columns[name] = table.numbers(name)
        table.refuse(np.abs(columns[name]) > MAX_COORDINATE_M, name, "is out of range for metres")
    for name in filter(table.__contains__, FACING):
        columns[name] = table.numbers(name, blank=True)
        table.refuse(np.abs(columns[name]) > 720, name, "is out of the range -720 to 720")
    if "frequency_ghz" in table and reading.carrier_ghz is None:
        carrier = columns["frequency_ghz"] = frequencies_ghz(table)
        cause = "is out of the range 0.1 to 1000 GHz; give the frequency with carrier_ghz="
        table.refuse((carrier < 0.1) | (carrier > 1000), "frequency_ghz", cause)
    values = np.stack([table.numbers(name, blank=True, infinite=True) for name in headings])
    _check_whole_paths(table, headings, values, reading)
    return columns | dict(zip(PATH_COLUMNS, values, strict=True))


def _coded(table: Table, name: str, known: dict[str, int]) -> Floats:
    labels, rows = table.labels(name)
    too_long = np.array([len(label) > MAX_NAME_CHARS for label in labels])
    table.refuse(too_long[rows], name, f"is longer than the limit of {MAX_NAME_CHARS:,} characters")
    return np.array([known.setdefault(label, len(known)) if label else np.nan for label in labels])[rows]


def _check_whole_paths(table: Table, headings: list[str], values: Floats, reading: Reading) -> None:
    empty = np.isnan(values[:-1])
    partial = empty.any(axis=0) & ~empty.all(axis=0) & ~np.isinf(values[0])
    if "padding" in reading.mend:
        partial &= ~empty[0] & ~empty[1:].all(axis=0)
    cause = "is not a number; a path has a gain and four angles, and an outage leaves all five empty"
    hint = f" (if the row is padding, add {advice(reading.mend, 'padding')})"
    for name, missing in zip(headings, empty, strict=False):
        table.refuse(partial & missing, name, cause + hint * (name == "gain_db"))


def _assumed(table: Table, headings: list[str], facing_in_radians: bool) -> list[str]:
    vertical = "elevation above the horizon" if headings[AOD_ZEN] != "aod_zen_deg" else "zenith from +z"
    assumed = [f"metres; degrees in the world frame, azimuth from +x towards +y, {vertical}"]
    assumed += ["the AoA points to where the wave comes from; gains are in dB between isotropic antennas"]
    assumed += ["the BS faces the route's centroid"] * ("bs_az_deg" not in table)
    assumed += ["the terminal faces 90° left of its heading"] * ("ue_az_deg" not in table)
    return assumed + ["bs_az_deg and ue_az_deg are in radians too"] * facing_in_radians


def _rows(routes: Iterable[Route], out: StrPath) -> Iterator[list[object]]:
    written = set()
    for route in routes:
        geometry = route.geometry
        if not route.name.strip() or (route.name, geometry.bs_name) in written:
            raise BeamtrailError(
                f"{out}: in a table each route needs a name of its own, not {route.name!r}"
            )
        written.add((route.name, geometry.bs_name))
        paths = iter(np.stack(list(path_columns(route.paths).values()), axis=1).tolist())
        station = [*geometry.bs.tolist(), geometry.bs_az_deg]
        crs = str((route.map_frame or {}).get("crs", ""))
        points = zip(geometry.points.tolist(), geometry.ue_az_deg.tolist(), strict=True)
        for point, ((position, facing), count) in enumerate(
            zip(points, route.paths.valid.sum(-1), strict=True)
        ):
            for path in [next(paths) for _ in range(count)] or [[None] * len(PATH_COLUMNS)]:
                labels = geometry.bs_name, route.scene, route.layout, crs
                yield [route.name, point, *position, *station, facing, route.frequency_ghz, *path, *labels]
                crs = ""  # it is long, and once a route is enough
