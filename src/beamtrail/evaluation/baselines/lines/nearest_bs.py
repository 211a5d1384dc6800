"""The pooled rule, on the nearest BS alone."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from beamtrail.evaluation.baselines.lines.pooled_rule import PooledRule, best_few
from beamtrail.evaluation.task import Task
from beamtrail.radio.angles import norm
from beamtrail.radio.shapes import Bools, Floats, Ints


@dataclass(frozen=True)
class NearestBs(PooledRule):
    """Of a mast's sectors, which are equally near, any may serve."""

    title: ClassVar[str] = "Nearest BS"

    def sweepable(self, task: Task, point: int) -> Bools:
        metres = norm(np.array([view.bs for view in task.views]) - task.geometry.points[point])
        return metres <= metres.min() + 0.1

    def pilots_for(self, task: Task, point: int, days: Floats, alike: Bools) -> list[int]:
        usable = self.sweepable(task, point)[task.notes["tracks"].bs]
        return best_few(days, alike, usable, task.settings.pilots)[0]

    def serving(self, task: Task, worth: Floats) -> Ints:
        nearest = [self.sweepable(task, point) for point in range(len(worth))]
        return np.where(nearest, worth, -np.inf).argmax(axis=1)
