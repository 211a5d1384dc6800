"""Routes from KML and KMZ: each LineString, and each gx:Track with its times."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.maps.lines import Polyline, check_lat_lon
from beamtrail.io.maps.reading import scan_xml
from beamtrail.io.tables.times import seconds


@dataclass
class _Geometry:
    """A line's text, which arrives in pieces."""

    name: list[str]
    first: bool  # of its placemark
    coordinates: list[str] = field(default_factory=list)
    fixes: list[str] = field(default_factory=list)
    times: list[str] = field(default_factory=list)


def read(path: Path, clean_gps: bool) -> list[Polyline]:
    """The format has no mark for a lost fix, so `clean_gps` changes nothing here."""
    found: list[_Geometry] = []
    names: list[list[str]] = [[]]

    def on_element(stack: list[str], _: dict[str, str]) -> None:
        if stack[-1] == "Placemark":
            names.append([])
        elif stack[-1] in ("LineString", "Track"):
            found.append(_Geometry(names[-1], first=not found or found[-1].name is not names[-1]))
        elif stack[-2:] == ["Track", "coord"]:
            found[-1].fixes.append("")
        elif stack[-2:] == ["Track", "when"]:
            found[-1].times.append("")

    def on_text(stack: list[str], text: str) -> None:
        if stack[-2:] == ["Placemark", "name"]:
            names[-1].append(text)
        elif stack[-2:] == ["LineString", "coordinates"]:
            found[-1].coordinates.append(text)
        elif stack[-2:] == ["Track", "coord"]:
            found[-1].fixes[-1] += text
        elif stack[-2:] == ["Track", "when"]:
            found[-1].times[-1] += text

    scan_xml(path, on_element, on_text)
    lines = [line for entry in found if len((line := _line(entry, path)).positions)]
    if not lines:
        raise BeamtrailError(f"{path}: has no KML LineString or track; points and polygons are no route")
    return lines


def _line(found: _Geometry, path: Path) -> Polyline:
    name = "".join(found.name).strip()
    tuples = re.sub(r"\s*,\s*", ",", "".join(found.coordinates)).split()
    parts = [fix.replace(",", " ").split() for fix in found.fixes] or [text.split(",") for text in tuples]
    positions = np.array([_position(part, f"{path}: route {name!r}: ") for part in parts]).reshape(-1, 2)
    timed = found.fixes and len(found.times) == len(found.fixes)
    times = np.array([seconds(time) for time in found.times]) if timed else None
    return Polyline(name, positions, drawn=not found.fixes, times=times, continues=not found.first)


def _position(parts: list[str], place: str) -> tuple[float, float]:
    """Latitude and longitude. A track's empty coordinate is a time without a fix."""
    if not parts:
        return np.nan, np.nan
    try:
        lon, lat, *height = (float(part.replace("−", "-")) for part in parts if part)
    except ValueError:
        height = [0, 0]
    if len(height) > 1:
        raise BeamtrailError(
            f"{place}{','.join(parts)[:60]!r} is not a position: longitude,latitude,height"
        )
    check_lat_lon(lat, lon, place)
    return lat, lon
