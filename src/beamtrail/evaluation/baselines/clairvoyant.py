"""A bound on K: the fewest sweeps that satisfy the planner, chosen with every skeleton in view."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from beamtrail.evaluation.baseline import Baseline
from beamtrail.evaluation.shared import planners
from beamtrail.evaluation.task import Offer, Task
from beamtrail.planning.sweeps.planner import Planner


@dataclass(frozen=True)
class Clairvoyant:
    planner: Planner

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        sweeps = [planners.fewest_sweeps(self.planner, task) for task in tasks]
        offers = planners.concluded(self.planner, tasks, sweeps)
        return [replace(offer, counted=list(needed)) for offer, needed in zip(offers, sweeps, strict=True)]


BASELINE = Baseline(
    "Clairvoyant (bound on K)", lambda setup: Clairvoyant(setup.planner), bound=True, cubic=True
)
