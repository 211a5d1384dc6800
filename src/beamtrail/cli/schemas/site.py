"""The site options, which several commands share."""

from dataclasses import dataclass
from typing import Any

from beamtrail.cli.schemas.fields import option, source


@dataclass
class StationOptions:
    """A table of masts."""

    stations: str | None = source(
        None,
        "a row for each BS or sector: name; x and y, or lat and lon; and as far as known height_m, az_deg "
        "or bearing_deg, downtilt_deg, array, element, codebook and cell",
    )
    station_columns: dict[str, Any] = option({}, "its own headings, as in station_columns.name=Site")


@dataclass
class SiteOptions(StationOptions):
    """Routes and ray tracing in a scene."""

    bs: list[Any] | None = option(
        None,
        "[LAT,LON,HEIGHT] on a map, [X,Y,Z] in another scene, or several as [[…],[…]]; without it, the "
        "layout gives each drawn route a BS",
    )
    bs_az_deg: list[Any] | None = option(
        None, "which way each BS faces, anticlockwise from +x or east (default: its routes' centroid)"
    )
    layout: str = option(
        "street",
        "street: the BS 5 to 45 m to the side and up to 40 m along; beside: 10 m from the route's middle",
    )
    length: list[Any] = option(
        [10, 20, 30, 30, 40, 50, 60, 80], "route length in metres, or lengths to take in turn"
    )
    masts: int = option(1, "BSs along each drawn route; with several, it is a line that turns corners")
    curved: float = option(0.4, "share of routes with a bend")
    shadowed: bool = option(
        False, "draw only routes whose BS is hidden from some of their points and not from all"
    )
    spacing: float = option(1.0, "metres between points")
    bs_height: float = option(6.0, "metres above the ground")
    ue_height: float = option(1.0, "metres above the ground")
    building_height: float = option(
        15.0, "metres, for a map's buildings that have neither a height nor levels"
    )
    wall_material: str = option(
        "brick",
        "of a map's buildings, and the stand-in for a scene's brick or marble outside their bands: brick, "
        "concrete, glass, marble, metal or wood",
    )
    trees: bool = option(False, "add a map's trees and tree rows")
    clean_gps: bool = option(True, "drop a GPS log's lost fixes, spikes and stops, and say so")
    depth: int = option(3, "most interactions on a path")
    rays: int = option(50000, "rays launched from the BS")
    keep_paths: int = option(8, "strongest paths kept at each point")
