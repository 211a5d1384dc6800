"""The options of `beamtrail lookup`."""

from dataclasses import dataclass
from typing import Any

from beamtrail.cli.schemas.fields import option, output, source


@dataclass
class LookupOptions:
    """Look up the region and the candidate beams of positions.

    Positions have the columns x and y, or lat and lon for a plan from a map or from GPS. With a time_s
    column, progress is tracked from the earlier rows, and the BS is held at a boundary; a terminal column
    tells terminals apart. A plan of several routes needs a route column, or time_s to find the route from
    the motion. The output has one row for each beam, with rank 1 the best.
    """

    plan: str = source("plan.json", "the plan, from partition or survey")
    positions: str | None = source(None, "the table of positions")
    out: str | None = output(None, "where to write the table; by default it is printed")
    track: bool = option(True, "use time_s, if the table has it")
    gps_sigma: float | None = option(
        None, "error of a fix in metres on each axis; by default the plan's location_sigma, or 2.04"
    )
    off_route_m: float | None = option(
        None, "a fix further than this from the route is off route; by default 5 gps_sigma, and at least 10"
    )
    by_bearing: bool = option(
        False, "give a fix beside the route the point on its bearing from the BS, not the nearest point"
    )
    keep: list[Any] = option([], "further columns to copy to the output, as [id,speed]")
    columns: dict[str, Any] = option({}, "the file's own headings, as columns.x=Easting")
    encoding: str | None = option(None, "the file's code page, if it is not Unicode")
