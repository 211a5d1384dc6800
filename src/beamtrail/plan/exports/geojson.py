"""A plan as GeoJSON (RFC 7946), for GIS programs and web maps."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from beamtrail.files import StrPath, atomic
from beamtrail.io.maps.frame import MapFrame
from beamtrail.plan.exports.names import check_name
from beamtrail.plan.plan import Plan, Region, RoutePlan
from beamtrail.plan.region_rows import DEGREE_DECIMALS
from beamtrail.plan.route_plan import NUMBERS
from beamtrail.radio.shapes import Floats

FORMAT = "beamtrail-geojson"
VERSION = 1

Feature = dict[str, Any]


def save_geojson(plan: Plan, out: StrPath) -> None:
    """Write a plan as GeoJSON, one feature a line.

    Positions have no third number, which the format defines as height above the ellipsoid.

    Args:
        plan: of routes from a map or from GPS positions.
        out: the file.
    """
    check_name(out, "GeoJSON")
    frame = MapFrame.from_json(plan.map_frame, f"{out}: the plan")
    top = {"type": "FeatureCollection", "format": FORMAT, "version": VERSION, "credit": frame.credit}
    top["risks_for"] = plan.risks_for
    found = (f for route in plan.routes for f in features(route, frame))
    with atomic(out) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.write(json.dumps(top)[:-1] + ', "features": [')
        for index, feature in enumerate(found):
            file.write(("," if index else "") + "\n" + json.dumps(feature, allow_nan=False))
        file.write("\n]}\n")


def features(route: RoutePlan, frame: MapFrame) -> Iterator[Feature]:
    """A line for each region, and a point for each sweep, each handover and each BS that has a position."""

    def degrees(positions: Floats) -> Floats:
        return frame.to_lat_lon(positions)[..., ::-1].round(DEGREE_DECIMALS)

    def feature(kind: str, geometry: Feature, properties: dict[str, Any]) -> Feature:
        labelled = {"kind": kind, "route": route.route, **properties}
        return {"type": "Feature", "geometry": geometry, "properties": labelled}

    # Regions meet halfway between their points, so that even one of a single point is a line.
    points = degrees(route.points)
    ends = degrees(route.edge_positions())
    for index, region in enumerate(route.regions):
        line = np.vstack(
            [ends[region.first], points[region.first : region.last + 1], ends[region.last + 1]]
        )
        yield feature("region", _line(line), {"region": index, **_described(region, route)})
    for order, point in enumerate(route.measured):
        properties: dict[str, Any] = {
            "point": point,
            "order": order,
            "height_m": float(route.points[point, 2]),
        }
        if route.measured_bs:
            properties["bs"] = route.bs_label(route.measured_bs[order])
        yield feature("reference", _point(points[point]), properties)
    serving = route.bs_of_points()
    edges_m = route.edges_m()
    for point in route.handovers:
        change = {"from_bs": route.bs_label(serving[point - 1]), "bs": route.bs_label(serving[point])}
        place = {"point": point, "at_m": round(float(edges_m[point]), 3)}
        yield feature("handover", _point(ends[point]), place | change)
    for station in route.base_stations:
        if station.position:
            about = {"bs": station.name, "height_m": station.position[2], "az_deg": station.az_deg}
            about["bearing_deg"] = _bearing(station.az_deg)
            yield feature("bs", _point(degrees(np.array(station.position))), about)


def _described(region: Region, route: RoutePlan) -> dict[str, Any]:
    """The best beam also stands in plain numbers, which is all that most GIS programs can style by."""
    best = region.beams[0].stated() if region.beams else {}
    described = {
        "first": region.first,
        "last": region.last,
        "reference": region.reference,
        "risk": region.risk,
        "bs": route.base_stations[region.bs].name,
        "aod_bearing_deg": _bearing(best.get("aod_az_deg")),
        "aoa_bearing_deg": _bearing(best.get("aoa_az_deg")),
        **{name: best[name] for name in NUMBERS if name in best},
        "beams": [beam.stated() for beam in region.beams],
    }
    if region.backup:
        described["backup_bs"] = route.bs_label(region.backup.bs)
        described["backup_beams"] = [beam.stated() for beam in region.backup.beams]
    return described


def _bearing(azimuth_deg: float | None) -> float | None:
    """Clockwise from north, as on a compass."""
    return None if azimuth_deg is None else round(90 - azimuth_deg, 4) % 360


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
            crossing = round(last_lat + share * (lat - last_lat), DEGREE_DECIMALS)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([lon, lat])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
