"""The planner with no learning at all: blocks are halved by a rule of thumb, and beams go by strength."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.evaluation.baseline import Baseline, Dial
from beamtrail.evaluation.shared import planners
from beamtrail.evaluation.task import Offer, Task
from beamtrail.planning.path_types import tolerance
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.radio.angles import norm, unit
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats


@dataclass(frozen=True)
class RuleOfThumb:
    """Halves each block until no point lies further from a sweep than its ends allow."""

    planner: Planner  # only carries and chooses the beams
    reach_m: float  # of a sweep that did not find the direct path
    clear_factor: float  # how much further sweeps reach if every end of the block found it

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        return planners.concluded(self.planner, tasks, [self._sweeps(task) for task in tasks])

    def _sweeps(self, task: Task) -> dict[int, Paths]:
        geometry = task.geometry
        found = dict[int, Paths]()
        clear = dict[int, bool]()
        pending = deque([(0, len(geometry) - 1)])
        while pending and len(found) < (task.settings.budget or len(geometry)):
            first, last = pending.popleft()
            ends = [end for end in (first - 1, last + 1) if end in found]
            if first > last or (ends and self._covered(geometry.along, first, last, ends, clear)):
                continue
            point = (first + last) // 2
            found[point] = task.measure(point)
            clear[point] = _sees_the_bs(task, point, found[point])
            pending += [(first, point - 1), (point + 1, last)]
        return found

    def _covered(
        self, along: Floats, first: int, last: int, ends: list[int], clear: dict[int, bool]
    ) -> bool:
        furthest = np.abs(along[first : last + 1, None] - along[ends]).min(axis=1).max()
        return bool(furthest <= self.reach_m * (self.clear_factor if all(map(clear.get, ends)) else 1))


def _sees_the_bs(task: Task, point: int, skeleton: Paths) -> bool:
    straight = unit(task.geometry.points[point] - task.geometry.bs)
    off = np.maximum(norm(skeleton.aod - straight), norm(skeleton.aoa + straight))
    return bool(((off < 1.3 * tolerance(task.settings.quality)) & skeleton.valid).any())


BASELINE = Baseline(
    "No learning at all",
    lambda setup, reach_m, clear_factor: RuleOfThumb(
        planners.by_strength(setup.carrying), reach_m, clear_factor
    ),
    knobs=[{"clear_factor": factor} for factor in (2.0, 4.0)],
    dial=Dial("reach_m", start=7.0, step=1.5),
)
