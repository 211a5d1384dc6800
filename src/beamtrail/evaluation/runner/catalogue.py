"""Every built-in method by name: beamtrail, the baselines, and beamtrail without one of its ideas."""

from dataclasses import replace

from beamtrail.evaluation.baseline import Baseline
from beamtrail.evaluation.baselines import BASELINES
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.evaluation.shared import planners
from beamtrail.evaluation.shared.planners import Adaptive

ABLATIONS = {
    "paths_by_strength": Baseline(
        "Without the best-path network", lambda setup: Adaptive(planners.by_strength(setup.planner))
    ),
    "unmerged": Baseline(
        "Without merging regions", lambda setup: Adaptive(replace(setup.planner, merge_db=0))
    ),
    "uncalibrated": Baseline(
        "Without conformal calibration", lambda setup: Adaptive(replace(setup.planner, tightened=None))
    ),
}
RIVALS = BASELINES | ABLATIONS
TITLES = {OURS: "beamtrail"} | {name: rival.title for name, rival in RIVALS.items()}


def title(name: str) -> str:
    """A user's method goes by its own name."""
    return TITLES.get(name, name)
