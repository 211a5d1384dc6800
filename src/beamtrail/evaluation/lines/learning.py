"""beamtrail on a line: each trip is a drive that remembers the earlier ones."""

from collections.abc import Sequence
from dataclasses import dataclass

from beamtrail.evaluation.shared.planners import offers_of
from beamtrail.evaluation.task import Offer, Task, TaskRadios
from beamtrail.planning.drive.planner import DrivePlanner


@dataclass(frozen=True, eq=False)
class Learning:
    planner: DrivePlanner

    def drive(self, tasks: Sequence[Task]) -> None:
        earlier = list(zip(*(task.trips for task in tasks), strict=True))
        records = self.planner.drive_all([task.views for task in tasks], TaskRadios(tasks), earlier)
        for task, record in zip(tasks, records, strict=True):
            task.logged = record

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        trips = list(zip(*([*task.trips, task.record()] for task in tasks), strict=True))
        return offers_of(self.planner.line_plans([task.views for task in tasks], trips))
