"""The learned risk without the DP: every block that is not safe is halved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from beamtrail.evaluation.baseline import Baseline, Ingredients
from beamtrail.evaluation.shared import planners
from beamtrail.evaluation.shared.planners import Adaptive
from beamtrail.evaluation.task import Method, Offer, Task
from beamtrail.planning.sweeps.planner import Bisection, Planner
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats


@dataclass(frozen=True)
class HalveTheRiskiest:
    """With a budget, no block counts as safe: each sweep halves the one that holds most risk."""

    planner: Planner

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        sweeps: list[dict[int, Paths]] = [{} for _ in tasks]
        risks = [np.ones(len(task.geometry)) for task in tasks]
        for _ in range(min(self.planner.settings.budget or 1, max(map(len, risks)))):
            for task, found, risk in zip(tasks, sweeps, risks, strict=True):
                if len(found) < len(risk):
                    point = _middle_of_riskiest(risk, sorted(found))
                    found[point] = task.measure(point)
            offers = planners.concluded(self.planner, tasks, sweeps, rated=True)
            risks = [np.asarray(offer.risk) for offer in offers]
        return offers


def _middle_of_riskiest(risk: Floats, swept: list[int]) -> int:
    blocks = [(left + 1, right) for left, right in pairwise([-1, *swept, len(risk)]) if left + 1 < right]
    first, stop = max(blocks, key=lambda block: (risk[slice(*block)].sum(), block[1] - block[0]))
    return (first + stop - 1) // 2


def _make(setup: Ingredients) -> Method:
    if setup.planner.settings.budget:
        return HalveTheRiskiest(setup.planner)
    return Adaptive(replace(setup.planner, policy=Bisection()))


BASELINE = Baseline("Bisection", _make)
