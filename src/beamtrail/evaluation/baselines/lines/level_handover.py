"""The pooled rule's beams, with a network's handovers: on level, hysteresis and a time to trigger."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from beamtrail.evaluation.baselines.lines.pooled_rule import PooledRule
from beamtrail.evaluation.lines.method import Choices
from beamtrail.evaluation.task import Task
from beamtrail.radio.link import OUTAGE_SNR_DB
from beamtrail.radio.shapes import Floats, Ints


@dataclass(frozen=True)
class LevelHandover(PooledRule):
    """The link keeps its BS until another has been heard better for a while, or its own is not heard.

    The plan's BSs follow the same rule, on the levels that all trips have pooled.
    """

    hysteresis_db: float = 3.0
    trigger_m: float = 1.0  # the time to trigger, as a distance: 100 ms at 10 m/s

    title: ClassVar[str] = "Handover on level"
    # At no hysteresis and no time to trigger it would be the pooled rule itself.
    choices: ClassVar[Choices] = {"hysteresis_db": (1.0, 2.0, 3.0, 5.0), "trigger_m": (0.4, 1.0, 2.5)}

    def hear(self, task: Task, point: int, heard: Ints, snr_db: Floats) -> None:
        if point == 0:
            task.notes["levels"] = np.full((len(task.geometry), len(task.views)), -np.inf)
        np.maximum.at(task.notes["levels"][point], task.notes["tracks"].bs[heard], snr_db)
        if point == len(task.geometry) - 1:  # the rule looks at no point ahead
            task.serving = self.serving(task, task.notes["levels"])

    def serving(self, task: Task, worth: Floats) -> Ints:
        along = task.geometry.along
        serving = worth.argmax(axis=1)
        since_m = np.inf  # where another BS began to be better
        for point in range(1, len(along)):
            own_db = worth[point, serving[point - 1]]
            better = worth[point].max() > own_db + self.hysteresis_db
            since_m = min(since_m, along[point]) if better else np.inf
            if better and (along[point] - since_m >= 0.99 * self.trigger_m or own_db <= OUTAGE_SNR_DB):
                since_m = np.inf
            else:
                serving[point] = serving[point - 1]
        return serving
