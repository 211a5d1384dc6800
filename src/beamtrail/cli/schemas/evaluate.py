"""The options of `beamtrail evaluate`."""

from dataclasses import dataclass
from typing import Any

from beamtrail.cli.schemas.fields import option, output, source
from beamtrail.cli.schemas.planning import PlanningOptions
from beamtrail.cli.schemas.reading import ReadingOptions
from beamtrail.cli.schemas.wandb import WandbOptions


@dataclass
class EvaluateOptions(PlanningOptions, ReadingOptions, WandbOptions):
    """Compare beamtrail with other methods, and write a report.

    It compares plans on the day of their survey (routes=), and lines over many days (days=).
    With neither, it takes a sample of the shipped data for both.
    All presets are compared unless preset= names one. Planning options apply to every method.
    Routes of the layout hard are planned with streets=hard, unless streets= is given.
    An interrupted run goes on from its finished chunks when it is started again.
    """

    routes: str | None = source(
        None, "traced routes, as a file or a folder (default: 120 of the shipped ones from Paris)"
    )
    days: list[Any] = option(
        [],
        "folders with the same routes on several days, a file a day, to compare what lines learn "
        "(default: the shipped ones, unless routes= is given)",
    )
    tuning_days: list[Any] = option(
        [], "for each folder in days=, one of other routes on which the rivals are first tuned anew"
    )
    out: str = output("outputs/evaluation", "the folder for report.html, results.csv and the figures")
    limit: int | None = option(
        None, "a quick run: at most this many routes, and baselines fitted on fewer examples"
    )
    length: float | None = option(
        None,
        "tables and curves take only routes of about this many metres (default: all of your own; of the "
        "shipped, the hard ones and those of 30 m)",
    )
    variations: bool = option(
        True, "also vary epsilon, arrays, errors, codebooks and priors, and run the ablation"
    )
    planners: dict[str, Any] = option(
        {}, "your own methods, as in planners.mine._target_=my_module.MyPlanner"
    )
    gps_sigma: float = option(
        2.04,
        "location error to score with, in metres on each axis; location_sigma takes its place when set",
    )
    training: str | None = source(
        None, "routes to fit and tune the baselines on (default: the shipped training routes)"
    )
    prior: str | None = source(
        None, "the same routes traced on a map: adds rows in which the drive has them as its prior"
    )
    examples: int | None = option(
        None,
        "examples for the table of frequencies and the trees (default 60000; with a limit, 150 a route)",
    )
    episodes: int = option(
        0, "routes played to fit those two their own DP policies; with 0 they use beamtrail's"
    )
    seed: int = option(0, "the same seed gives the same results")
    workers: int | None = option(None, "processes to run on (default: up to 8 cores; 1 with planners=)")
    ray: str | None = option(None, "run on Ray: local, or the address of a cluster")
