"""From the rows of a paths table to routes, points and BSs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.traces.mends import GAIN, advice
from beamtrail.io.traces.reading import Reading
from beamtrail.io.traces.recording import PATH_COLUMNS, Heading, Recording
from beamtrail.io.traces.slips import slip_of
from beamtrail.radio.geometry import MAX_POINTS, Geometry
from beamtrail.radio.shapes import Bools, Floats, Ints

POSITION, BS = ("x", "y", "z"), ("bs_x", "bs_y", "bs_z")
LABELS = ("bs", "scene", "layout", "crs")
ROUNDING = 0.0011  # by which a number that is repeated on several rows may differ
MAX_STATIONS = 1000  # of one route
LEAST_APART_M = 0.5  # for BSs without names


@dataclass(frozen=True, eq=False)
class PathRows:
    """All rows of some routes. Text columns hold indices into `texts`; empty cells hold NaN."""

    source: str
    cells: dict[str, Floats]
    texts: dict[str, list[str]]

    def __getitem__(self, rows: Ints | slice) -> "PathRows":
        return replace(self, cells={name: column[rows] for name, column in self.cells.items()})

    def text(self, name: str, code: float) -> str:
        return "" if np.isnan(code) else self.texts[name][int(code)]

    def error(self, row: int, cause: str) -> BeamtrailError:
        route = self.text("route", self.cells["route"][row])
        return BeamtrailError(
            f"{self.source}, line {self.cells['line'][row]:.0f}: route {route!r}: {cause}"
        )

    def agreed(self, name: str, group: Ints, clash: str) -> Floats:
        """[groups] the one value that each group of rows gives a column; NaN where none does."""
        low, high = np.full((2, group.max() + 1), np.nan)
        if name not in self.cells:
            return low
        column = self.cells[name]
        np.fmin.at(low, group, column)
        np.fmax.at(high, group, column)
        for bad in np.flatnonzero(high - low > ROUNDING)[:1]:
            rows = np.flatnonzero((group == bad) & ~np.isnan(column))
            first = rows[0]
            other = rows[np.abs(column[rows] - column[first]).argmax()]
            was, now = (
                repr(self.text(name, v) if name in self.texts else v)
                for v in column[[first, other]].tolist()
            )
            clash = clash.format(point=f"{self.cells['point'][other]:.0f}")
            line = self.cells["line"][first]
            raise self.error(other, f"{clash}: {name} is {now} here, but {was} on line {line:.0f}")
        return low


def to_recording(
    rows: PathRows, scene: str, reading: Reading, assumed: Sequence[str], elevation: Sequence[int]
) -> Recording:
    rows = rows[np.lexsort([rows.cells["point"], rows.cells["route"]])]
    new_route = np.diff(rows.cells["route"], prepend=-1) > 0
    new_point = new_route | (np.diff(rows.cells["point"], prepend=-1) > 0)
    route, point = np.cumsum(new_route) - 1, np.cumsum(new_point) - 1
    first_point = np.r_[point[new_route], point[-1] + 1]
    _check_numbering(rows[np.flatnonzero(new_point)], first_point, reading)

    repeated = "point {point} is repeated with another position"
    points = np.stack([rows.agreed(name, point, repeated) for name in POSITION], axis=1)
    ue_az = rows.agreed("ue_az_deg", point, "point {point} is repeated, facing another way")
    link, link_route, bs_names = _links(rows, route, point)
    moves = "a BS must stand still; give each BS a name of its own in a column 'bs'"
    bs = np.stack([rows.agreed(name, link, moves) for name in BS], axis=1)
    bs_az = rows.agreed("bs_az_deg", link, "a BS must face one way").tolist()
    carrier = rows.agreed("frequency_ghz", link, "a BS has one frequency").tolist()
    labels = {name: rows.agreed(name, route, f"a route has one {name}") for name in ("route", *LABELS[1:])}

    headings = []
    for index, at in enumerate(link_route.tolist()):
        name, own_scene, layout, crs = (rows.text(label, codes[at]) for label, codes in labels.items())
        span = slice(first_point[at], first_point[at + 1])
        unset = np.isnan(ue_az[span])
        if unset.any() and not unset.all():
            row = int(np.searchsorted(point, span.start + unset.argmax()))
            raise rows.error(row, "ue_az_deg is empty here; give it at every point or at none")
        facing = _given(bs_az[index]), None if unset[0] else ue_az[span]
        geometry = Geometry.of(name, points[span], bs[index], *facing, bs_names[index])
        frame = {"crs": crs} if crs else None
        headings.append(Heading(geometry, _given(carrier[index]), own_scene or scene, layout, frame))

    sizes = np.diff(first_point)[link_route]
    at_point = (np.cumsum(sizes) - sizes)[link] + point - first_point[route]
    values = np.stack([rows.cells[name] for name in PATH_COLUMNS])
    kept = np.flatnonzero(_paths(rows, at_point, values, reading))
    kept = kept[np.argsort(at_point[kept], kind="stable")]
    lines = rows.cells["line"][kept].astype(int)
    return Recording(rows.source, headings, at_point[kept], values[:, kept], assumed, elevation, lines)


def _given(value: float) -> float | None:
    return value if value == value else None


def _check_numbering(points: PathRows, first_point: Ints, reading: Reading) -> None:
    """`points` has one row for each point. Numbers may start anywhere, and rise by any one step."""
    for route in np.flatnonzero(np.diff(first_point) > MAX_POINTS)[:1]:
        raise points.error(first_point[route] + MAX_POINTS, f"more than the limit of {MAX_POINTS:,} points")
    number = points.cells["point"]
    step = np.diff(number, prepend=0)
    step[first_point[:-1]] = np.nan
    least = np.repeat(np.fmin.reduceat(step, first_point[:-1]), np.diff(first_point))
    for row in np.flatnonzero(step > least)[: "gaps" not in reading.mend]:
        gap = points.error(row, f"point {number[row]:.0f} follows point {number[row - 1]:.0f}")
        cure = "a point in outage needs a row with empty path cells, or add {} to go without it"
        raise slip_of(gap, cure, reading, "gaps")


def _links(rows: PathRows, route: Ints, point: Ints) -> tuple[Ints, Ints, list[str]]:
    """A link is a route with one of its BSs: each row's link, and each link's route and BS name."""
    starts = np.flatnonzero(np.diff(route, prepend=-1))
    names = np.nan_to_num(rows.cells.get("bs", np.full(len(route), np.nan)), nan=-1)
    marks = np.stack([names, *(rows.cells[name] for name in BS)])
    spread = np.maximum.reduceat(marks, starts, axis=1) - np.minimum.reduceat(marks, starts, axis=1)
    station = np.zeros(len(route), dtype=int)
    bs_names = [[rows.text("bs", code) if code >= 0 else ""] for code in names[starts].tolist()]
    ends = np.r_[starts[1:], len(route)]
    for index in np.flatnonzero(spread.max(axis=0) > ROUNDING):
        span = slice(starts[index], ends[index])
        named = (names[span] >= 0).any()
        station[span], bs_names[index] = (
            _by_name(rows[span]) if named else _by_place(rows[span], point[span])
        )
    counts = np.array([len(own) for own in bs_names])
    link = (np.cumsum(counts) - counts)[route] + station
    return link, np.repeat(np.arange(len(counts)), counts), [name for own in bs_names for name in own]


def _by_name(rows: PathRows) -> tuple[Ints, list[str]]:
    for row in np.flatnonzero(np.isnan(rows.cells["bs"]))[:1]:
        raise rows.error(row, "the column bs is empty here, but names a BS on other rows")
    codes, station = np.unique(rows.cells["bs"], return_inverse=True)
    if len(codes) > MAX_STATIONS:
        raise rows.error(0, f"more than the limit of {MAX_STATIONS:,} BSs")
    names = [rows.text("bs", code) for code in codes]
    return np.argsort(np.argsort(names))[station], sorted(names)


def _by_place(rows: PathRows, point: Ints) -> tuple[Ints, list[str]]:
    """Several BSs stand apart, and each reaches a few points, some of which another reaches too."""
    places, station = np.unique(np.stack([rows.cells[name] for name in BS], 1), axis=0, return_inverse=True)
    pairs = np.unique((point - point[0]) * len(places) + station)
    at, by = np.divmod(pairs, len(places))
    reach, shared = np.bincount(by), np.bincount(by, np.bincount(at)[at] > 1)
    odd = (reach < min(3, at[-1] + 1)) | (shared == 0)
    if len(places) > MAX_STATIONS:
        odd[:] = True
    else:
        odd |= (np.linalg.norm(places[:, None] - places, axis=-1) < LEAST_APART_M).sum(axis=1) > 1
    if odd.any():
        rarest = np.flatnonzero(odd)[np.bincount(station)[odd].argmin()]
        row, other = np.argmax(station == rarest), np.argmax(station != rarest)
        raise rows.error(
            int(row),
            f"the BS is at {places[rarest].tolist()} here, but at {places[station[other]].tolist()} on "
            f"line {rows.cells['line'][other]:.0f}; a BS must stand still, and if there are several, name "
            "them in a column 'bs'",
        )
    return station, [f"bs{number + 1}" for number in range(len(places))]


def _paths(rows: PathRows, point: Ints, values: Floats, reading: Reading) -> Bools:
    """[rows] which hold a path. Refuses a point that stands in the table twice."""
    is_path, counts = ~np.isnan(values[GAIN]), np.bincount(point)
    if "padding" in reading.mend:
        is_path &= ~np.isnan(values[1:-1]).all(axis=0)
    else:
        for row in np.flatnonzero(~is_path & (counts[point] > 1))[-1:]:
            raise rows.error(
                row,
                f"point {rows.cells['point'][row]:.0f} is repeated: this row marks an outage, but it has "
                f"other rows too; if empty rows are padding, add {advice(reading.mend, 'padding')}",
            )
    digest = point.astype(np.uint64)
    for column in np.nan_to_num(values).view(np.uint64):
        digest = (digest ^ column ^ (digest >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
    _, first, copies = np.unique(digest, return_index=True, return_counts=True)
    if "duplicates" in reading.mend:
        return is_path & np.isin(np.arange(len(point)), first)
    # A tracer can find a path twice, but then some points of the route have single paths besides.
    distinct = np.bincount(point[first], minlength=len(counts))
    doubled = np.bincount(point[first], copies > 1, len(counts))
    by_tracer = np.isin(
        rows.cells["route"], rows.cells["route"][((doubled > 0) & (doubled < distinct))[point]]
    )
    twice = ((doubled >= 3) & (doubled == distinct))[point] & ~by_tracer
    for row in np.flatnonzero(twice & is_path)[-1:]:
        cause = f"point {rows.cells['point'][row]:.0f} is repeated: each of its rows stands twice"
        raise slip_of(rows.error(row, cause), "remove the copies, or add {}", reading, "duplicates")
    return is_path
