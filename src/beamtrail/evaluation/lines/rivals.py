"""The rivals on lines, with the knobs that `tuning` found on the shipped training days and lines."""

from typing import Any

from beamtrail.evaluation.baselines.lines.bandit import Bandit
from beamtrail.evaluation.baselines.lines.level_handover import LevelHandover
from beamtrail.evaluation.baselines.lines.nearest_bs import NearestBs
from beamtrail.evaluation.baselines.lines.one_day import OneDay
from beamtrail.evaluation.baselines.lines.pooled_rule import PooledRule
from beamtrail.evaluation.baselines.lines.strongest_bs import StrongestBs
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.sweeps.planner import Planner

ON_LINES: dict[str, Any] = {"explained_m": 10.0, "smoothing_m": 1.0, "guess_spread_db": 8.0}


def rivals_for(drive: DrivePlanner, sweeping: Planner, several_bs: bool) -> dict[str, Any]:
    """By name, in the order of the tables. A new rival is a file in `baselines/lines/`, and a line here."""
    if not several_bs:
        return {
            "pooled_rule": PooledRule(),
            "bandit": Bandit(shortfall_db=8.0, bin_m=3.0, exploration=0.03),
            "one_drive": OneDay(drive, drop_db=7.0, min_snr_db=10.0, hold=30),
            "strongest_bs": StrongestBs(),
        }
    return {
        "pooled_rule": PooledRule(**ON_LINES),
        "bandit": Bandit(**ON_LINES, shortfall_db=14.0, bin_m=1.0),
        "level_handover": LevelHandover(**ON_LINES, hysteresis_db=1.0),
        "nearest_bs": NearestBs(**ON_LINES),
        "one_drive": OneDay(drive, drop_db=20.0),
        "one_survey": OneDay(sweeping, drop_db=14.0, min_snr_db=0.0),
        "strongest_bs": StrongestBs(hysteresis_db=2.0),
    }
