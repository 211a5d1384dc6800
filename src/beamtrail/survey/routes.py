"""The route and the BSs of a survey, from the user's file."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.io.maps import MapFrame, Track, read_tracks
from beamtrail.io.maps.station_views import station_views
from beamtrail.io.maps.stations import Station, read_stations
from beamtrail.io.tables import shared
from beamtrail.radio.geometry import Geometry


def read_route(
    source: StrPath,
    bs: Any = None,
    *,
    name: str | None = None,
    bs_az_deg: float | None = None,
    spacing_m: float = 1.0,
    height_m: float = 1.0,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    clean_gps: bool = True,
) -> tuple[Geometry, MapFrame | None]:
    """A survey's geometry and, for a route in degrees, its map frame.

    Args:
        source: GPX, KML, GeoJSON, GTFS or a table, which in metres may state the BS and the facings.
        bs: [LAT, LON, HEIGHT] for a route in degrees, and otherwise [X, Y, Z] in metres.
        name: which route, if the file has several.
        bs_az_deg: the BS's boresight, anticlockwise from +x or east; by default, at the route's centroid.
        spacing_m: between the points of a route in degrees.
        height_m: of the terminal, if the route has no z.
        columns: the file's own headings, by beamtrail's names.
        encoding: the file's code page, if it is not Unicode.
        clean_gps: drop a GPS log's lost fixes, spikes and stops.
    """
    views, frame = read_views(
        source,
        lambda frame: [] if bs is None else read_stations(bs, frame),
        name=name,
        spacing_m=spacing_m,
        height_m=height_m,
        columns=columns,
        encoding=encoding,
        clean_gps=clean_gps,
    )
    if len(views) > 1:
        raise BeamtrailError(
            f"{source}: read_route takes one BS, and there are {len(views)}; choose it with bs="
        )
    if bs_az_deg is None:
        return views[0], frame
    return Geometry.of(views[0].name, views[0].points, views[0].bs, bs_az_deg, views[0].ue_az_deg), frame


def read_views(
    source: StrPath,
    stations: Callable[[MapFrame | None], list[Station]],
    *,
    name: str | None = None,
    spacing_m: float = 1.0,
    height_m: float = 1.0,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    clean_gps: bool = True,
) -> tuple[list[Geometry], MapFrame | None]:
    """A route as each of its BSs sees it, and its map frame. The keywords are those of `read_route`.

    Args:
        source: as for `read_route`.
        stations: gives the BSs in the route's frame. If it gives none, they are those of the table.
    """
    tracks = read_tracks(
        source,
        spacing_m=spacing_m,
        height_m=height_m,
        columns=shared(columns),
        encoding=encoding,
        clean_gps=clean_gps,
        stated=True,
    )
    chosen = [track for track in tracks if name in (None, track.name)]
    if len(chosen) != 1:
        listed = ", ".join(track.name for track in tracks[:5]) + ", …" * (len(tracks) > 5)
        raise BeamtrailError(f"{source}: choose one of its routes with name=…; it has {listed}")
    track = chosen[0]
    given, stated = stations(track.frame), _stated(track, source)
    if not given and not stated:
        raise BeamtrailError(
            f"say where the BS stands: bs={'[LAT,LON,HEIGHT]' if track.frame else '[X,Y,Z]'}"
        )
    if len(given) == len(stated) == 1 and given[0].az_deg is None:
        given = [replace(given[0], az_deg=stated[0].az_deg)]
    return station_views(track.name, track.points, given or stated, track.ue_az_deg), track.frame


def _stated(track: Track, source: StrPath) -> list[Station]:
    """The BSs in the route's own table. A single one goes without a name."""
    several = len(track.masts) > 1
    return [
        Station(
            (name or f"bs{number}") * several,
            mast[:3],
            has_z=True,
            typed=str(source),
            az_deg=None if np.isnan(mast[3]) else float(mast[3]),
        )
        for number, (name, mast) in enumerate(track.masts, 1)
    ]
