"""The options of `beamtrail score`."""

from dataclasses import dataclass

from beamtrail.cli.schemas.fields import option, output, source
from beamtrail.cli.schemas.reading import ReadingOptions
from beamtrail.cli.schemas.site import StationOptions


@dataclass
class ScoreOptions(ReadingOptions, StationOptions):
    """Score a plan on any day's traces or log, or compare two plans.

    The loss is that of the stored beams against the best beam of any BS. Routes are matched by name, and
    points by position. Traces of the day that a plan was made from flatter it, so prefer later ones.
    A log gives bounds on the loss, and the stretches that have gone stale.
    """

    plan: str = source("plan.json", "the plan; or two to compare, as [old.json,new.json]")
    routes: str | None = source(
        None,
        "traces in any known format; for several days [mon.csv,tue.csv], or a pattern such as 'day-*.csv'",
    )
    log: str | None = source(None, "in place of routes: a log, a folder of logs, or several as for routes")
    gps_sigma: float = option(0.0, "simulate this error of the position, in metres on each axis")
    out: str | None = output(None, "also write all figures as JSON")
    table: str | None = output(None, "also write a CSV with the figures of each region, or stale stretch")
    picture: str | None = output(
        None, "a .png, .pdf or .svg of the loss along the worst routes (default: beside out, or score.png)"
    )
    draw: int = option(3, "routes in the picture; 0 for none")
