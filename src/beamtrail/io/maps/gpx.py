"""Routes from GPX 1.0 and 1.1: each `rte`, and each segment of each `trk`."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.maps.lines import Polyline, check_lat_lon
from beamtrail.io.maps.reading import scan_xml
from beamtrail.io.tables.times import seconds

_FIX = ["gpx", "trk", "trkseg", "trkpt"]
_ROUTE_POINT = ["gpx", "rte", "rtept"]
# Garmin lists the bends of the road from a route point to the next one within the first.
_SHAPING_POINT = [*_ROUTE_POINT, "extensions", "RoutePointExtension", "rpt"]
_TIME, _FIX_KIND = [*_FIX, "time"], [*_FIX, "fix"]
_SEGMENTS = (["gpx", "trk", "trkseg"], ["gpx", "rte"])
_ROUTES = (["gpx", "trk"], ["gpx", "rte"])
_NAMES = (["gpx", "trk", "name"], ["gpx", "rte", "name"])


@dataclass
class _Found:
    drawn: bool
    name: list[str] = field(default_factory=list)  # text arrives in pieces
    segments: list[list[list[float]]] = field(default_factory=list)  # latitude, longitude and time


def read(path: Path, clean_gps: bool) -> list[Polyline]:
    """With `clean_gps`, a point that says `<fix>none</fix>` has no position."""
    found: list[_Found] = []

    def on_element(stack: list[str], attributes: dict[str, str]) -> None:
        if stack[0] != "gpx":
            raise BeamtrailError(f"this is XML but neither GPX nor KML: it begins with <{stack[0][:40]}>")
        if stack in (_FIX, _ROUTE_POINT, _SHAPING_POINT):
            found[-1].segments[-1].append([*_position(attributes), math.nan])
        if stack in _ROUTES:
            found.append(_Found(drawn=stack[-1] == "rte"))
        if stack in _SEGMENTS:
            found[-1].segments.append([])

    def on_text(stack: list[str], text: str) -> None:
        if stack == _TIME:
            found[-1].segments[-1][-1][2] = seconds(text)
        elif stack == _FIX_KIND and clean_gps and text.strip() == "none":
            found[-1].segments[-1][-1][:2] = math.nan, math.nan
        elif stack in _NAMES:
            found[-1].name.append(text)

    scan_xml(path, on_element, on_text)
    lines = [
        Polyline(
            "".join(route.name), fixes[:, :2], drawn=route.drawn, times=fixes[:, 2], continues=number > 0
        )
        for route in found
        for number, fixes in enumerate(map(np.array, filter(None, route.segments)))
    ]
    if not lines:
        raise BeamtrailError(f"{path}: has no track or route with points; waypoints alone are no route")
    return lines


def _position(attributes: dict[str, str]) -> tuple[float, float]:
    typed = attributes.get("lat", ""), attributes.get("lon", "")
    try:
        lat, lon = (float(text.replace("−", "-").replace(",", ".")) for text in typed)
    except ValueError:
        shown = f"lat={typed[0][:30]!r} lon={typed[1][:30]!r}"
        raise BeamtrailError(f"a point needs its latitude and longitude in degrees, not {shown}") from None
    check_lat_lon(lat, lon)
    return lat, lon
