"""beamtrail's plan from the first day alone, which later trips use through `Aligner`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from beamtrail.evaluation.lines.learning import Learning
from beamtrail.evaluation.lines.method import Choices
from beamtrail.evaluation.task import Offer, Task
from beamtrail.plan.fallback import Aligner
from beamtrail.plan.lookup.lookup import Match
from beamtrail.plan.plan import Beam, RoutePlan, to_beams, to_paths
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.planning.sweeps.stations import conclude_route, next_sweeps
from beamtrail.radio.link import mean_snr_db
from beamtrail.radio.sweeps import Sweep


@dataclass(frozen=True)
class OneDay:
    """The first day is a drive or, for a planner that only sweeps, a survey in any order."""

    planner: DrivePlanner | Planner
    drop_db: float = 10.0
    min_snr_db: float = 5.0
    hold: int = 10

    choices: ClassVar[Choices] = {
        "drop_db": (4.0, 7.0, 10.0, 14.0, 20.0),
        "min_snr_db": (-5.0, 0.0, 5.0, 10.0),
        "hold": (3, 10, 30),
    }

    @property
    def title(self) -> str:
        return f"One {'drive' if self.planner.settings.drives else 'survey'}, then Aligner"

    def drive(self, tasks: Sequence[Task]) -> None:
        if tasks[0].trips:
            for task in tasks:
                self._align(task, task.notes["offer"])
            return
        if isinstance(self.planner, DrivePlanner):
            Learning(self.planner).drive(tasks)
            plans = [self.planner.trip_plan(task.views, task.record()) for task in tasks]
        else:
            plans = [_surveyed(self.planner, task) for task in tasks]
        for task, plan in zip(tasks, plans, strict=True):
            task.notes["offer"] = Offer.of(plan, len(plan.points))

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        return [task.notes["offer"] for task in tasks]

    def _align(self, task: Task, offer: Offer) -> None:
        plan = offer.plan
        assert plan is not None
        aligner = Aligner(min_snr_db=self.min_snr_db, drop_db=self.drop_db, hold=self.hold)
        handovers = plan.handovers
        for point, number in enumerate(plan.region_of_points().tolist()):
            region = plan.regions[number]
            if point in handovers:
                aligner.restart()
            beams = region.beams[: max(task.settings.pilots - 1, 1)]  # one is left for a swept beam
            snr_db = task.pilots(point, offer.beams[number, : len(beams)], region.bs)
            pilot = partial(_pilot, task, point, region.bs, dict(zip(beams, snr_db.tolist(), strict=True)))
            aligner.align(Match(plan.route, number, beams), pilot, partial(_sweep, task, point, region.bs))


def _surveyed(planner: Planner, task: Task) -> RoutePlan:
    task.in_order = False
    budget = planner.settings.budget
    taken: dict[tuple[int, int], Sweep] = {}
    while wanted := next_sweeps(planner, task.views, taken)[: budget and budget - len(taken)]:
        taken |= {(bs, point): Sweep(task.measure(point, bs)) for bs, point in wanted}
    return conclude_route(planner, task.views, taken)


def _pilot(task: Task, point: int, bs: int, heard: dict[Beam, float], beam: Beam) -> float:
    if beam in heard or len(heard) == task.settings.pilots:
        return heard.get(beam, float("nan"))
    return task.pilots(point, to_paths([[beam]])[0], bs).item()


def _sweep(task: Task, point: int, bs: int) -> tuple[Beam | None, float]:
    found = task.measure(point, bs)
    snr_db = mean_snr_db(found, found, task.views[bs].facing(task.link)[point])
    beams = to_beams(found[None])[0]
    return beams[snr_db.argmax()] if beams else None, snr_db.max()
