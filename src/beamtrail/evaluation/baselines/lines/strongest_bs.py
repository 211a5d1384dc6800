"""One survey that sweeps every BS in every 2 m, and keeps the strongest with its paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from beamtrail.evaluation.lines.in_step import Pass, drive_in_step
from beamtrail.evaluation.lines.method import Choices
from beamtrail.evaluation.shared.spacing import bins, middles
from beamtrail.evaluation.task import Offer, Task
from beamtrail.radio.link import mean_snr_db
from beamtrail.radio.paths import Paths


@dataclass(frozen=True)
class StrongestBs:
    """Every trip pilots the stored beams. The survey's own trip has, so far, those of the last sweeps."""

    carried: bool = True  # whether a bin's paths are carried to each of its points
    hysteresis_db: float = 0.0  # by which another BS must be stronger than the last bin's

    title: ClassVar[str] = "Sweep all in every 2 m"
    choices: ClassVar[Choices] = {"carried": (False, True), "hysteresis_db": (0.0, 2.0, 5.0)}

    def drive(self, tasks: Sequence[Task]) -> None:
        if tasks[0].trips:
            drive_in_step(tasks, list(map(_on_stored_beams, tasks)))
            return
        for task in tasks:
            task.notes["offer"] = self._survey(task)

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        return [task.notes["offer"] for task in tasks]

    def _survey(self, task: Task) -> Offer:
        count = len(task.geometry)
        first = bins(task.geometry)
        facings = [view.facing(task.link) for view in task.views]
        serving = np.zeros(count, dtype=int)
        beams: list[Paths] = []
        bs = 0
        for points, swept in zip(
            np.split(np.arange(count), first[1:]), middles(first, task.geometry), strict=True
        ):
            swept = swept if points[0] else 0  # the link needs beams from the start
            for point in points[points < swept].tolist():
                task.pilots(point, beams[-1][-1, : task.settings.pilots], bs)
            found = [task.measure(swept, other) for other in range(len(task.views))]
            snr_db = np.array(
                [mean_snr_db(own, own, at[swept]).max() for own, at in zip(found, facings, strict=True)]
            )
            bs = int(snr_db.argmax()) if snr_db.max() > snr_db[bs] + self.hysteresis_db else bs
            serving[points] = bs
            beams.append(task.carry(found[bs], swept, points if self.carried else 0 * points + swept, bs))
            for point in points[points > swept].tolist():
                task.pilots(point, beams[-1][point - points[0], : task.settings.pilots], bs)
        return Offer(np.arange(count), Paths.join(beams), bs=serving)


def _on_stored_beams(task: Task) -> Pass:
    serving, beams = task.notes["offer"].by_point(len(task.geometry))
    for point, bs in enumerate(serving):
        tried = beams[point, : task.settings.pilots]
        yield np.full(tried.slots, bs), tried
