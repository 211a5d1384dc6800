"""The names of an evaluation's files, and of their columns."""

from beamtrail.evaluation.metrics.route_scores import COUNTS
from beamtrail.evaluation.metrics.statistics import MEASURES

FORMAT = "beamtrail-evaluation"
VERSION = 2
ROUTES, SUMMARY, FINDINGS, REPORT = FILES = "results.csv", "summary.csv", "results.json", "report.html"
BY_SIGHT = ("mean_loss_db", "over_3db", "violated")
ROUTE_HEADER = (
    "method",
    "setting",
    "route",
    "layout",
    "length_m",
    "streets",
    "bound",
    "epsilon",
    "gps_sigma",
    "points",
    "outage_points",
    "los_points",
    *COUNTS,
    *MEASURES,
    *(f"gps_{name}" for name in MEASURES),
    *(f"{sight}_{name}" for sight in ("los", "nlos") for name in BY_SIGHT),
)
SUMMARY_HEADER = (
    "method",
    "setting",
    "layout",
    "routes",
    "location",
    "sight",
    "measure",
    "value",
    "low",
    "high",
    "difference",
    "difference_low",
    "difference_high",
)
