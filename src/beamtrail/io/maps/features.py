"""Routes from GeoJSON: each LineString, alone or in a collection of any kind."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.maps import crs
from beamtrail.io.maps.lines import Polyline, check_lat_lon
from beamtrail.io.maps.reading import MAX_NESTING, read_json
from beamtrail.io.tables.times import seconds

_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_NAME_KEYS = ("route", "name")


@dataclass(frozen=True)
class _Context:
    """What a geometry inherits from the objects around it."""

    place: str
    depth: int = 0
    name: str = ""
    crs: str = ""
    times: Any = None  # as converters from GPX keep them


def read(path: Path, clean_gps: bool) -> list[Polyline]:
    """The format has no mark for a lost fix, so `clean_gps` changes nothing here."""
    lines = list(_lines(read_json(path), _Context(str(path))))
    if not lines:
        raise BeamtrailError(f"{path}: has no GeoJSON LineString; points and polygons are no route")
    return lines


def _lines(node: Any, outer: _Context) -> Iterator[Polyline]:
    if outer.depth > MAX_NESTING:
        raise BeamtrailError(f"{outer.place}: it nests deeper than the limit of {MAX_NESTING}")
    if not isinstance(node, dict):
        return
    system = crs.crs_name(node["crs"]) if node.get("crs") else outer.crs
    context, kind = replace(outer, depth=outer.depth + 1, crs=system), str(node.get("type"))
    if kind == "Feature":
        yield from _lines(node.get("geometry"), _of_feature(node, context))
    elif kind in _MEMBERS:
        for number, member in enumerate(_list(node.get(_MEMBERS[kind]), outer.place), 1):
            place = outer.place if outer.depth else f"{outer.place}, feature {number}"
            yield from _lines(member, replace(context, place=place))
    elif kind in ("LineString", "MultiLineString"):
        parts, times = _list(node.get("coordinates"), outer.place), context.times
        if kind == "LineString":
            parts, times = [parts], [times]
        if not isinstance(times, list) or len(times) != len(parts):
            times = [None] * len(parts)
        filled = [pair for pair in zip(parts, times, strict=True) if _list(pair[0], outer.place)]
        for number, (part, stamps) in enumerate(filled):
            yield replace(_line(part, stamps, context), continues=number > 0)


def _line(part: list[Any], stamps: Any, context: _Context) -> Polyline:
    pairs = np.array([_position(position, context.place) for position in part])
    timed = isinstance(stamps, list) and len(stamps) == len(part)
    line = Polyline(
        context.name, pairs[:, ::-1], times=np.array(list(map(seconds, stamps))) if timed else None
    )
    if context.crs:
        # A lost fix is 0, 0 in any system.
        lat_lon, fixed = np.zeros_like(pairs), pairs.any(axis=1)
        fixed |= np.abs(pairs).max() < 1e4
        lat_lon[fixed] = crs.to_lat_lon(context.crs, pairs[fixed], context.place)
        return replace(line, positions=lat_lon, projected=pairs if crs.is_in_metres(context.crs) else None)
    for east, north in pairs[~(np.abs(pairs) <= [180, 90]).all(axis=1)][:1]:
        if 1000 < max(abs(east), abs(north)) < 1e8:
            raise BeamtrailError(
                f"{context.place}: [{east:.10g}, {north:.10g}] is in metres or feet, not in degrees; "
                'state its system at the top, as in "crs": "EPSG:25832", or export the file in WGS 84'
            )
        check_lat_lon(north, east, f"{context.place}: ")
    return line


def _of_feature(feature: dict[str, Any], context: _Context) -> _Context:
    given = feature.get("properties")
    properties = {key.lower(): value for key, value in given.items()} if isinstance(given, dict) else {}
    labels = [*map(properties.get, _NAME_KEYS), feature.get("id")]
    label = next((value for value in labels if isinstance(value, str | float) and value != ""), "")
    by_position = properties.get("coordinateproperties")
    times = by_position.get("times") if isinstance(by_position, dict) else properties.get("coordtimes")
    return replace(context, name=label if isinstance(label, str) else f"{label:.15g}", times=times)


def _list(value: Any, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise BeamtrailError(f"{place}: expected a list, and found {str(value)[:40]!r}")
    return value


def _position(value: Any, place: str) -> list[float]:
    pair = value[:2] if isinstance(value, list) else []
    if len(pair) < 2 or not all(isinstance(number, float) for number in pair):
        raise BeamtrailError(f"{place}: {str(value)[:40]} is not a position [longitude, latitude]")
    return pair
