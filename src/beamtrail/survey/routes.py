"""The route and the BS of a survey, from the user's file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.io.maps import MapFrame, read_tracks
from beamtrail.io.maps.stations import read_stations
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
    stated = {name: values for name, values in track.stated.items() if not np.isnan(values).all()}
    if bs is None and not {"bs_x", "bs_y", "bs_z"} <= set(stated):
        raise BeamtrailError(
            f"say where the BS stands: bs={'[LAT,LON,HEIGHT]' if track.frame else '[X,Y,Z]'}"
        )
    if bs is None:
        places = np.unique(np.c_[stated["bs_x"], stated["bs_y"], stated["bs_z"]], axis=0)
    else:
        places = np.array([station.position for station in read_stations(bs, track.frame)])
    if len(places) > 1:
        raise BeamtrailError("a survey takes one BS; survey each BS's stretch of the route by itself")
    if bs_az_deg is None and "bs_az_deg" in stated:
        bs_az_deg = float(stated["bs_az_deg"][0])
    return Geometry.of(track.name, track.points, places[0], bs_az_deg, stated.get("ue_az_deg")), track.frame
