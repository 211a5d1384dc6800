"""The options of `beamtrail survey`."""

from dataclasses import dataclass
from typing import Any

from beamtrail.cli.schemas.fields import option, output, source
from beamtrail.cli.schemas.planning import PlanningOptions
from beamtrail.cli.schemas.site import StationOptions


@dataclass
class SurveyOptions(PlanningOptions, StationOptions):
    """Guide a survey: say where to sweep next, take each result, and end with the plan.

    Start with route=FILE, bs=[…] or stations=FILE, state=FILE and the goal; then state=FILE is enough.
    At a terminal it prompts. From a script, each call makes at most one entry and prints the next point:
      beamtrail survey state=s.json point=14 result=sweep.csv
    Repeating a call is harmless, so after a crash simply run it again.
    With preset=drive stream=true a radio drives the route once, and talks JSON Lines (docs/stream.md).
    """

    state: str = source("survey.json", "where the survey is kept")
    route: str | None = source(None, "a table of positions, GPX, KML, GeoJSON or GTFS shapes")
    bs: list[Any] | None = option(
        None, "where the BS stands: [X,Y,Z], or [LAT,LON,HEIGHT] for a route in degrees"
    )
    bs_az_deg: float | None = option(
        None, "which way the BS faces, anticlockwise from +x or east (default: the route's centroid)"
    )
    learn_facing: bool = option(
        False, "take the BS's facing from the first sweep of powers, which must have line of sight"
    )
    refine: bool = option(
        False,
        "let every sweep refine the BS's facing, its beams' spacing and the GPS's lag and offset, and "
        "outvote outliers; most sweeps must have line of sight",
    )
    tolerances: dict[str, Any] = option(
        {},
        "with refine, how far each fact may be off, as tolerances.gps_lag_s=0: facing_deg, spacing, "
        "gps_lag_s, gps_offset_m, gps_timing_s, gps_noise_m, strays",
    )
    speed: list[Any] | None = option(
        None, "with refine, the m/s at which the terminal passes: one number, or one for each point"
    )
    lanes: str | None = source(
        None, "with refine, plan this file's routes in place of the surveyed one, such as both directions"
    )
    name: str | None = option(None, "which route, if the file has several")
    spacing: float = option(1.0, "metres between the points of a route in degrees")
    clean_gps: bool = option(True, "drop a GPS log's lost fixes, spikes and stops")
    ue_height: float = option(1.0, "metres above the ground, if the route has no z")
    point: int | None = option(None, "the point that the result belongs to")
    station: str | None = option(None, "with several BSs, the name of the one that was swept")
    cell: str | None = option(None, "the swept BS's cell id, if a result names several")
    result: str | None = source(None, "a table of paths or of beam powers, or the word outage")
    power_unit: str | None = option(
        None,
        "what the radio's powers are: dbm (the default), rsrp (dBm of one resource element), snr (in dB), "
        "or db (from an unknown but steady level). The survey remembers it",
    )
    subcarrier_khz: float | None = option(
        None, "for power_unit=rsrp, the subcarrier spacing (default: 120)"
    )
    bandwidth_mhz: float | None = option(None, "for power_unit=rsrp, the channel's width (default: 100)")
    at: list[Any] | None = option(
        None, "where the sweep was taken, if off the spot: [X,Y], or [LAT,LON] for a route in degrees"
    )
    velocity: list[Any] | None = option(
        None,
        "with refine, the terminal's [VX,VY] in m/s at this sweep, east and north, if not as speed says",
    )
    unreachable: int | None = option(None, "a point that cannot be swept")
    undo: Any = option(None, "true takes back the last entry; a number, that point's")
    finish: bool = option(False, "write the plan from the sweeps so far")
    out: str = output("plan.json", "where the plan goes")
    table: str | None = output(None, "also write the plan as a flat CSV, with one row for each region")
    prompt: bool | None = option(
        None, "ask for results one after another (default: at a terminal, if no entry is given)"
    )
    json: bool = option(False, "print the next step as one line of JSON")
    stream: bool = option(
        False, "drive once, in JSON Lines on standard input and output; power_unit is then snr"
    )
    line: str | None = output(
        None, "for a stream: the line's file. The trip starts from its earlier trips, and is added to them"
    )
    prior: str | None = source(
        None, "for a stream: predicted traces or an earlier plan, whose beams the pilots try"
    )
    scene: str | None = source(
        None, "for a stream: trace a prior in this scene, as 'beamtrail trace' does by default"
    )
    adopt_model: bool = option(
        False, "keep the sweeps and go on with a model other than the one that began the survey"
    )
    columns: dict[str, Any] = option({}, "the files' own headings, as columns.bs_index=sector")
    encoding: str | None = option(None, "the files' code page, if they are not Unicode")
