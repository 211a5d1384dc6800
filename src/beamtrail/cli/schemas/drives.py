"""The options of `beamtrail drives`."""

from dataclasses import dataclass
from typing import Any

from beamtrail.cli.schemas.fields import option, output, source
from beamtrail.cli.schemas.planning import PlanningOptions
from beamtrail.cli.schemas.reading import ReadingOptions


@dataclass
class DrivesOptions(PlanningOptions, ReadingOptions):
    """Score look-up on drives: simulated on traced routes, or measured.

    By default it plans traced routes and simulates tracking under GPS error, moving blockers with and
    without the fallback, and noisy codebook sweeps. The preset is 'recommended' unless another is given.
    With deepsense=DIR it scores the survey and the drive, with refine=true, on measured drives instead.
    """

    routes: str | None = source(None, "traced routes (default: the shipped test routes)")
    count: int = option(50, "most routes to use, evenly spaced through the file")
    trips: int = option(2, "simulated trips along each route")
    gps_sigma: float = option(2.04, "simulated GPS error in metres on each axis")
    drift_s: float = option(30.0, "how long a drifting error lasts, in seconds")
    studies: list[Any] = option(
        ["tracking", "blockers", "sweeps"],
        "which simulations to run; also radio: one drive on your codebook, from powers to beam numbers; "
        "receivers: drives with GPS error, NR reports, a floor and other faults; "
        "stale: whether logs of a folder of days show where a street has changed; and with deepsense=, "
        "logs: learning from logged passes",
    )
    level_known: bool = option(True, "false gives the simulated radio's powers an unknown level")
    seed: int = option(0, "the same seed gives the same figures")
    deepsense: str | None = source(None, "the folder of DeepSense 6G's scenarioN_*.npy files")
    scenarios: list[Any] = option([], "which to score (default: all); the others give the beams' patterns")
    sweeps: list[Any] = option([1, 2, 4, 8, 16], "the values of K on measured drives")
    surveys: int = option(10, "how many of the longest drives take a turn as the survey")
    calibrated: bool = option(True, "use the data set's corrected positions, where it has them")
    workers: int = option(0, "processes that share the work; 0 is one a core, up to 8")
    out: str | None = output(None, "also write every figure to this table")
