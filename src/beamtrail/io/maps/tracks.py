"""Where a user's routes run: from GPX, KML, GeoJSON, GTFS or a table of positions."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailError, check_number, warn
from beamtrail.files import StrPath
from beamtrail.io.maps import features, gpx, kml, positions
from beamtrail.io.maps.frame import MapFrame
from beamtrail.io.maps.gps_cleaning import cleaned
from beamtrail.io.maps.lines import Polyline
from beamtrail.io.maps.polylines import point_count, resample
from beamtrail.io.maps.reading import first_character, root_element
from beamtrail.radio.geometry import MAX_POINTS
from beamtrail.radio.shapes import Floats

MAX_FILE_POINTS = 10_000_000
LEAST_SPAN_M = 0.25
MAX_REACH_M = 100_000  # this far from a frame's origin, lengths are off by 0.01%
READERS = {"<": gpx.read, "{": features.read, "kml": kml.read}  # by a file's first character or element


@dataclass(frozen=True, eq=False)
class Track:
    """A route's points, before it has a BS."""

    name: str
    points: Floats  # [M, 3] m
    frame: MapFrame | None  # None: the file is in plain metres
    has_z: bool  # False: z is the `height_m` asked for, over flat ground
    ue_az_deg: Floats | None = None  # [M] if the table states it
    masts: tuple[tuple[str, Floats], ...] = ()  # as in `Polyline`


def read_tracks(
    source: StrPath,
    *,
    frame: MapFrame | None = None,
    spacing_m: float = 1.0,
    height_m: float = 1.0,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    on_bad_route: Callable[[BeamtrailError], None] | None = None,
    clean_gps: bool = True,
    keep_projected: bool = False,
    stated: bool = False,
) -> list[Track]:
    """The routes of a file, with distinct names.

    Latitude and longitude are resampled. The rows of a table in x and y, or with a `point` column,
    stay as they are. Heights above sea level in GPX, KML and GeoJSON are left aside.

    Args:
        source: GPX, KML or KMZ, GeoJSON in any coordinate system, or a table of positions. A GTFS feed
            is read as its shapes.txt, its folder or its zip file.
        frame: Where degrees become metres. By default, one frame centred on the file's routes.
        spacing_m: Metres between resampled points.
        height_m: The z of points for which the file gives none.
        columns: A table's own headings, by beamtrail's names.
        encoding: A table's code page. By default it is detected.
        on_bad_route: Is handed the error of a route that is too long or too far away, which is then
            left out. By default the error is raised.
        clean_gps: Order fixes by time, and drop lost ones, spikes and stops' scribble, with a warning.
        keep_projected: Leave GeoJSON that is in projected metres, such as UTM's, in those metres.
        stated: Read the BS and the facings too, where a table in metres has them.

    Returns:
        For each route, its `name`, its `points` [M, 3] m, and its `frame` or None for plain metres.
    """
    check_number("spacing", spacing_m, 0.05, 100)
    check_number("ue_height", height_m, 0, 500)
    path = Path(source)
    if (path / "shapes.txt").is_file():
        path /= "shapes.txt"
    if reader := READERS.get(root_element(path).rpartition(":")[2]) or READERS.get(first_character(path)):
        lines = reader(path, clean_gps)
    else:
        lines = positions.read(path, columns, encoding, clean_gps, stated)
    if clean_gps:
        lines = cleaned(lines, source, _file_name(path))
    in_metres = [Polyline(line.name, line.projected, False) for line in lines if line.projected is not None]
    if keep_projected and len(in_metres) == len(lines):
        lines = in_metres
    if frame is None and lines[0].geographic:
        frame = MapFrame.around(np.concatenate([line.positions for line in lines]))
    tracks, total = [], 0
    for name, line in zip(_names(lines, path), lines, strict=True):
        try:
            points = _points(line, frame, spacing_m, height_m, f"{source}: route {name!r}")
        except BeamtrailError as error:
            if on_bad_route is None:
                raise
            on_bad_route(error)
            continue
        total += len(points)
        if total > MAX_FILE_POINTS:
            raise BeamtrailError(f"{source}: more than the limit of {MAX_FILE_POINTS:,} points in all")
        tracks.append(Track(name, points, frame, line.z is not None, line.ue_az_deg, line.masts))
    return tracks


def to_frame(frame: MapFrame, lat_lon: Floats, what: str) -> Floats:
    """`frame.to_local` for positions [N, 2] that a user gave, and which may be nowhere near it."""
    flat = frame.to_local(lat_lon)
    far = np.flatnonzero(~(np.hypot(*flat.T) <= MAX_REACH_M))
    if len(far):
        lat, lon = lat_lon[far[0]]
        swapped = np.hypot(*frame.to_local([lon, lat])) <= MAX_REACH_M
        raise BeamtrailError(
            f"{what} is off the map: latitude {lat:.5f}, longitude {lon:.5f} is more than "
            f"{MAX_REACH_M // 1000} km from its centre at {frame.lat:.5f}, {frame.lon:.5f}"
            + "; the two are swapped"
            * bool(swapped)
        )
    return flat


def _points(
    line: Polyline, frame: MapFrame | None, spacing_m: float, height_m: float, place: str
) -> Floats:
    flat = to_frame(frame, line.positions, place) if frame and line.geographic else line.positions
    if 0 < (span := np.hypot(*np.ptp(flat, axis=0))) < LEAST_SPAN_M:
        slip = "are its degrees radians" if line.geographic else "are its metres kilometres or degrees"
        warn(f"{place} spans only {1000 * span:.3g} mm; {slip}? A heading may state the unit")
    points = np.c_[flat, np.full(len(flat), height_m) if line.z is None else line.z]
    count = len(points) if line.final else point_count(points, spacing_m)
    if count > MAX_POINTS:
        raise BeamtrailError(
            f"{place} has {count:,} points, more than the limit of {MAX_POINTS:,}; split it"
            + ("" if line.final else f", or raise spacing={spacing_m:g}")
        )
    points = points if line.final else resample(points, spacing_m)
    return points if line.final and not line.geographic else points.round(3) + 0.0


def _file_name(path: Path) -> str:
    return path.name.partition(".")[0] or "route"


def _names(lines: Sequence[Polyline], path: Path) -> list[str]:
    """A route without a name takes the file's; routes that share one are numbered."""
    # JSON can spell half a character, which no output file could hold.
    given = [line.name.encode(errors="replace").decode().strip() for line in lines]
    names = [name or _file_name(path) for name in given]
    uses, numbers = Counter(names), Counter[str]()
    for index, name in enumerate(names):
        while uses[names[index]] > (names[index] == name):
            numbers[name] += 1
            names[index] = f"{name}-{numbers[name]}"
    return names
