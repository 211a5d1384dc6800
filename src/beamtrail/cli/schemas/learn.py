"""The options of `beamtrail learn`."""

from dataclasses import dataclass
from typing import Any

from beamtrail.cli.schemas.fields import option, output, source
from beamtrail.cli.schemas.planning import PlanningOptions
from beamtrail.cli.schemas.reading import ReadingOptions
from beamtrail.cli.schemas.site import StationOptions


@dataclass
class LearnOptions(PlanningOptions, ReadingOptions, StationOptions):
    """Learn a line from its trips, and plan for the days to come.

    With routes= it simulates one trip on each file of traces. With log= it adds what radios wrote down in
    service. With neither, it plans from the trips that state= holds or, if there is no state either, learns
    shipped lines in Paris, which the model has never seen. The preset is drive.
    """

    state: str | None = output(
        None, "the line's file, which keeps its trips and options; by default none is kept"
    )
    routes: str | None = source(
        None, "traces, one file a day: [mon.csv,tue.csv], or a pattern such as 'day-*.csv'"
    )
    log: str | None = source(None, "a log, a folder of logs, or several as for routes")
    out: str = output("plan.json", "the plan")
    later: str | None = source(
        None, "traces of other days on which to score each trip's plan (default: the next file of routes)"
    )
    trips: int = option(1, "simulated trips on each file of routes")
    hold_back: int | None = option(
        None, "the latest logged trips on which to score a plan of the others (default: a fifth, up to 50)"
    )
    route: str | None = source(
        None, "with log=: the routes, as a table, GPX or GeoJSON; by default they are drawn from the trips"
    )
    bs: list[Any] | None = option(
        None, "with log=: the BS as [LAT,LON,HEIGHT] or [X,Y,Z], in place of stations="
    )
    bs_az_deg: list[Any] | None = option(
        None, "which way each BS faces, anticlockwise from +x or east (default: learned from a log)"
    )
    prior: str | None = source(
        None, "traces of a map, or an earlier plan, whose beams the first trip tries"
    )
    survey: str | None = source(None, "the state of a guided survey, to add as a trip of sweeps alone")
    remove: list[Any] = option([], "trips to take out, by number or by name")
    restore: list[Any] = option([], "trips to put back")
    list_trips: bool = option(False, "print every trip that the line holds")
    picture: str | None = output(
        None, "a .png, .pdf or .svg of what was learned (default: beside the plan)"
    )
    draw: int = option(1, "routes in the picture; 0 for no picture")
    seed: int = option(0, "for the simulated radio's errors")
