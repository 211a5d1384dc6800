"""Plans as JSON."""

import json
import math
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_count, check_number
from beamtrail.files import StrPath, atomic, parse_stored
from beamtrail.plan.plan import (
    AS_SURVEYED,
    Backup,
    BaseStation,
    Beam,
    GpsCorrection,
    Plan,
    Region,
    RoutePlan,
)
from beamtrail.plan.route_plan import ANGLES, NUMBERS
from beamtrail.plan.settings import Settings
from beamtrail.radio.codebook import MAX_NUMBER
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Floats

FORMAT = "beamtrail-plan"
VERSION = 2  # only a plan with bare beams or unplaced BSs needs it; others stay open to earlier releases
MAX_BYTES = 2 << 30


def save_plan(plan: Plan, out: StrPath) -> None:
    """Write a plan as JSON, whole or not at all.

    Args:
        plan: of any number of routes.
        out: the file. Missing folders are made.
    """
    stream_plan(plan, map(route_to_json, plan.routes), out)


def stream_plan(
    heading: Plan,
    routes: Iterable[dict[str, Any]],
    out: StrPath,
    model: Callable[[], dict[str, Any]] | None = None,
) -> None:
    """Write the routes as they come, one a line, under the settings of `heading`.

    `model` is asked for that key after the last route, since sweeps can cost a plan its promise.
    """
    top = {
        "format": FORMAT,
        "version": VERSION if any(route.bare for route in heading.routes) else 1,
        "settings": heading.settings.to_json(),
        "link": heading.link.to_json(),
        "map_frame": heading.map_frame,
        "risks_for": heading.risks_for,
    }
    with atomic(out) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.write(json.dumps(top)[:-1] + ',\n "routes": [')
        for index, route in enumerate(routes):
            file.write(("," if index else "") + "\n  " + json.dumps(route, allow_nan=False))
        file.write(f'\n ],\n "model": {json.dumps(model() if model else heading.model)}}}\n')


def load_plan(source: StrPath) -> Plan:
    """Read a plan of this release or an earlier one.

    Args:
        source: its JSON file, of at most 2 GiB.
    """
    try:
        if Path(source).stat().st_size > MAX_BYTES:
            raise BeamtrailError(f"{source}: larger than the limit of 2 GiB for a plan")
        stored = parse_stored(Path(source).read_bytes(), source, "plan", VERSION)
    except OSError as error:
        raise BeamtrailError(f"{source}: cannot read the plan: {error.strerror}") from error
    place = "its heading"
    try:
        check_count("version", stored["version"], 1)
        settings = Settings.from_json(_known(Settings, stored["settings"]))
        link = _build(Link, stored["link"])
        routes = []
        for index, route in enumerate(stored["routes"]):
            place = f"routes[{index}]"
            routes.append(route_from_json(route))
        place = "its heading"
        model = dict(stored.get("model") or {})
        risks_for = stored.get("risks_for", AS_SURVEYED)
        return Plan(tuple(routes), settings, link, model, stored.get("map_frame"), risks_for)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
        raise BeamtrailError(f"{source}: the plan is damaged in {place}: {cause}") from error


def route_to_json(plan: RoutePlan) -> dict[str, Any]:
    driven: dict[str, Any] = {"pilots": plan.pilots} if plan.pilots else {}
    if len(plan.base_stations) > 1:
        driven["measured_bs"] = list(plan.measured_bs)
        driven["handovers"] = list(plan.handovers)
    if plan.forecast is not None:
        driven["forecast"] = list(plan.forecast)
    if plan.heard_db is not None:
        driven["heard_db"] = [None if math.isnan(level) else level for level in plan.heard_db.tolist()]
    return {
        "route": plan.route,
        "measured": list(plan.measured),
        "regions": list(map(_region_to_json, plan.regions)),
        "at_risk": list(plan.at_risk),
        "warnings": list(plan.warnings),
        "base_stations": [
            vars(bs) | {"position": bs.position and list(bs.position)} for bs in plan.base_stations
        ],
        "points": plan.points.tolist(),
        "ue_az_deg": plan.ue_az_deg.tolist(),
        "risk": None if plan.risk is None else plan.risk.tolist(),
        **driven,
        **({"gps": vars(plan.gps) | {"offset_m": list(plan.gps.offset_m)}} if plan.gps else {}),
    }


def route_from_json(stored: dict[str, Any]) -> RoutePlan:
    stations = tuple(map(_station_from_json, stored["base_stations"]))
    check_count("number of base stations", len(stations), 1)
    seen = Geometry.of(stored["route"], stored["points"], (0, 0, 0), 0, stored["ue_az_deg"])
    regions = tuple(map(_region_from_json, stored["regions"]))
    _check_regions(regions, len(seen), len(stations))
    for point in stored["measured"]:
        check_count("measured point", point, 0, len(seen) - 1)
    measured_bs = tuple(stored.get("measured_bs", ()))
    for bs in measured_bs:
        check_count("measured_bs", bs, 0, len(stations) - 1)
    if measured_bs and len(measured_bs) != len(stored["measured"]):
        raise BeamtrailError(f"measured_bs needs one BS for each of the {len(stored['measured'])} sweeps")
    check_count("pilots", stored.get("pilots", 0))
    return RoutePlan(
        str(stored["route"]),
        tuple(stored["measured"]),
        regions,
        seen.points,
        seen.ue_az_deg,
        stations,
        _per_point(stored, "risk", len(seen)),
        tuple(stored.get("at_risk", ())),
        tuple(stored.get("warnings", ())),
        stored.get("pilots", 0),
        _per_point(stored, "heard_db", len(seen)),
        tuple(map(float, stored["forecast"])) if "forecast" in stored else None,
        gps=None if stored.get("gps") is None else _gps(stored["gps"]),
        measured_bs=measured_bs,
    )


def _region_to_json(region: Region) -> dict[str, Any]:
    stored: dict[str, Any] = vars(region) | {"beams": _beams_to_json(region.beams)}
    del stored["backup"]
    if backup := region.backup:
        stored["backup"] = {"bs": backup.bs, "beams": _beams_to_json(backup.beams)}
    return stored


def _beams_to_json(beams: Iterable[Beam]) -> list[dict[str, Any]]:
    return [beam.stated() for beam in beams]


def _region_from_json(stored: dict[str, Any]) -> Any:
    backup = stored.get("backup")
    if backup is not None:
        backup = Backup(backup["bs"], tuple(map(_beam_from_json, backup["beams"])))
    if stored.get("risk") is not None:
        check_number("a region's risk", stored["risk"])
    return _build(Region, stored, beams=tuple(map(_beam_from_json, stored["beams"])), backup=backup)


def _beam_from_json(stored: dict[str, Any]) -> Beam:
    numbers = [stored.get(name) for name in NUMBERS]
    for name, number in zip(NUMBERS, numbers, strict=True):
        if number is not None:
            check_count(name, number, 0, MAX_NUMBER)
    if numbers[0] is not None and stored.keys().isdisjoint(ANGLES):
        return Beam.numbered(stored["bs_index"], numbers[1])
    for name in ANGLES:
        check_number(name, stored[name], *((0, 180) if "zen" in name else (-360, 360)))
    return Beam(*(stored[name] for name in ANGLES), *numbers)


def _station_from_json(stored: dict[str, Any]) -> BaseStation:
    position = None if stored["position"] is None else tuple(stored["position"])
    if position is not None and len(position) != 3:
        raise BeamtrailError("a BS's position needs x, y and z")
    for value in position or ():
        check_number("a BS's position", value)
    if stored["az_deg"] is not None:
        check_number("a BS's az_deg", stored["az_deg"])
    return BaseStation(position, stored["az_deg"], str(stored.get("name", "")))


def _gps(stored: dict[str, Any]) -> GpsCorrection:
    east, north = stored["offset_m"]
    gps: GpsCorrection = _build(GpsCorrection, stored, offset_m=(east, north))
    for name, value in (("lag_s", gps.lag_s), ("offset_m", east), ("offset_m", north)):
        check_number(f"gps.{name}", value)
    check_number("gps.speed_m_s", gps.speed_m_s, 0)
    check_number("gps.sigma_m", gps.sigma_m, 0)
    return gps


def _per_point(stored: dict[str, Any], key: str, points: int) -> Floats | None:
    if stored.get(key) is None:
        return None
    values = np.array(stored[key], dtype=float)
    if values.shape != (points,):
        raise BeamtrailError(f"{key} needs one number for each of the {points} points")
    return values


def _known(kind: type, values: dict[str, Any]) -> dict[str, Any]:
    """Without the keys that a later release, or a user, has added."""
    return {field.name: values[field.name] for field in fields(kind) if field.name in values}


def _build(kind: type, values: dict[str, Any], **converted: Any) -> Any:
    return kind(**_known(kind, values) | converted)


def _check_regions(regions: tuple[Region, ...], points: int, stations: int) -> None:
    covered = 0
    for region in regions:
        check_count("a region's first", region.first, covered, covered)
        check_count("a region's last", region.last, covered, points - 1)
        check_count("a region's bs", region.bs, 0, stations - 1)
        covered = region.last + 1
        if region.backup:
            check_count("a backup's bs", region.backup.bs, 0, stations - 1)
            if region.backup.bs == region.bs:
                raise BeamtrailError(f"the backup of the region from point {region.first} is its own BS")
    if covered != points:
        raise BeamtrailError(f"the regions cover {covered} of the {points} points")
