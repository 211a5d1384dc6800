"""A plan as GeoJSON (RFC 7946), for GIS programs and web maps."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from beamtrail.files import StrPath, atomic
from beamtrail.io.maps.frame import MapFrame
from beamtrail.plan.plan import Plan, Region, RoutePlan
from beamtrail.radio.shapes import Floats

FORMAT, VERSION = "beamtrail-geojson", 1
DECIMALS = 8  # of a degree: about a millimetre

Feature = dict[str, Any]


def save_geojson(plan: Plan, out: StrPath) -> None:
    """Write a plan as GeoJSON, one feature a line.

    Positions have no third number, which the format defines as height above the ellipsoid.

    Args:
        plan: of routes from a map or from GPS positions.
        out: the file.
    """
    frame = MapFrame.from_json(plan.map_frame, f"{out}: the plan")
    top = {"type": "FeatureCollection", "format": FORMAT, "version": VERSION, "credit": frame.credit}
    found = (f for route in plan.routes for f in features(route, frame))
    with atomic(out) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.write(json.dumps(top)[:-1] + ', "features": [')
        for index, feature in enumerate(found):
            file.write(("," if index else "") + "\n" + json.dumps(feature, allow_nan=False))
        file.write("\n]}\n")


def features(route: RoutePlan, frame: MapFrame) -> Iterator[Feature]:
    """A line for each region, and a point for each measured point and each BS."""

    def degrees(positions: Floats) -> Floats:
        return frame.to_lat_lon(positions)[..., ::-1].round(DECIMALS)

    def feature(kind: str, geometry: Feature, properties: dict[str, Any]) -> Feature:
        labelled = {"kind": kind, "route": route.route, **properties}
        return {"type": "Feature", "geometry": geometry, "properties": labelled}

    # Regions meet halfway between their points, so that even one of a single point is a line.
    middles = (route.points[:-1] + route.points[1:]) / 2
    points, ends = degrees(route.points), degrees(np.vstack([route.points[0], middles, route.points[-1]]))
    for index, region in enumerate(route.regions):
        line = np.vstack(
            [ends[region.first], points[region.first : region.last + 1], ends[region.last + 1]]
        )
        yield feature("region", _line(line), {"region": index, **_described(region, route)})
    for order, point in enumerate(route.measured):
        properties = {"point": point, "order": order, "height_m": float(route.points[point, 2])}
        yield feature("reference", _point(points[point]), properties)
    for station in route.base_stations:
        about = {"bs": station.name, "height_m": station.position[2], "az_deg": station.az_deg}
        about["bearing_deg"] = _bearing(station.az_deg)
        yield feature("bs", _point(degrees(np.array(station.position))), about)


def _described(region: Region, route: RoutePlan) -> dict[str, Any]:
    """The best beam also stands in plain numbers, which is all that most GIS programs can style by."""
    best = region.beams[0] if region.beams else None
    return {
        "first": region.first,
        "last": region.last,
        "reference": region.reference,
        "risk": region.risk,
        "bs": route.base_stations[region.bs].name,
        "aod_bearing_deg": _bearing(best.aod_az_deg) if best else None,
        "aoa_bearing_deg": _bearing(best.aoa_az_deg) if best else None,
        "beams": [{k: v for k, v in asdict(beam).items() if v is not None} for beam in region.beams],
    }


def _bearing(azimuth_deg: float) -> float:
    """Clockwise from north, as on a compass."""
    return round(90 - azimuth_deg, 4) % 360


def _point(lon_lat: Floats) -> Feature:
    return {"type": "Point", "coordinates": lon_lat.tolist()}


def _line(lon_lat: Floats) -> Feature:
    """Cut where it crosses the date line, as the format asks. A terminal that stands still is a point."""
    moved = lon_lat[np.r_[True, np.diff(lon_lat, axis=0).any(axis=1)]]
    if len(moved) == 1:
        return _point(moved[0])
    parts = [[moved[0].tolist()]]
    for lon, lat in moved[1:].tolist():
        last_lon, last_lat = parts[-1][-1]
        if abs(lon - last_lon) > 180:
            edge = 180.0 if last_lon > 0 else -180.0
            share = (edge - last_lon) / (lon + 2 * edge - last_lon or 1)
            crossing = round(last_lat + share * (lat - last_lat), DECIMALS)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([lon, lat])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
