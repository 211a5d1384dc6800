"""The options of `beamtrail trace`."""

from dataclasses import dataclass
from typing import Any

from beamtrail.cli.schemas.fields import option, output, source
from beamtrail.cli.schemas.site import SiteOptions


@dataclass
class TraceOptions(SiteOptions):
    """Trace routes in a scene with Sionna RT.

    On a map of your own: scene=area.osm routes=drive.gpx bs=[LAT,LON,HEIGHT]
    A route that cannot be traced is named in a warning and left out.
    An interrupted run goes on from where it stopped when it is started again.
    """

    scene: str = source(
        "munich",
        "munich, san_francisco, etoile, florence, an OpenStreetMap export (XML, JSON or PBF), or a "
        "Mitsuba XML file",
    )
    routes: str = source(
        "20",
        "how many routes to draw (on a map, along its streets), or your own: GPX, GeoJSON or a table of "
        "positions",
    )
    out: str = output(
        "outputs/traces.npz", "where to write: .npz is the binary format; .csv or .csv.gz is a paths table"
    )
    picture: str | None = output(
        None, "a .png, .pdf or .svg of the buildings, routes, BSs and line of sight (default: beside out)"
    )
    draw: int = option(200, "routes in the picture; 0 for none")
    clutter: float = option(
        0.0, "density of parked vehicles, street furniture and trees; 1 is a busy street"
    )
    hard: bool = option(
        False, "among clutter, draw only routes hidden at a fifth of their points and served at four fifths"
    )
    days: int = option(
        0,
        "trace so many days, with the clutter's vehicles placed anew on each; out=day.npz then writes "
        "day-00.npz, day-01.npz, …",
    )
    traffic: float = option(0.2, "with days=, the vehicles of a day as a share of the clutter's")
    wrong_map: str | None = output(
        None, "also write the routes as a wrong map predicts them, without clutter, for use as prior="
    )
    map_error: float = option(4.0, "most metres by which a building of the wrong map is off")
    columns: dict[str, Any] = option(
        {}, "other column names in a table of positions, such as {lat:Breite,lon:Länge}"
    )
    encoding: str | None = option(
        None, "the code page of such a table, such as cp1252; by default it is detected"
    )
    frequency_ghz: float = option(28.0, "carrier frequency")
    seed: int = option(0, "the same seed draws the same routes")
    ray: str | None = option(None, "run on Ray: local, or the address of a cluster")
