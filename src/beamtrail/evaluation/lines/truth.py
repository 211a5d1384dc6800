"""A line's true channels on each of its days: it plays the radio of a trip, and scores beams."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import zip_longest

import numpy as np

from beamtrail.evaluation.task import Offer, Task
from beamtrail.plan.scoring import Outcome, score_beams
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.record import TripRecord
from beamtrail.planning.drive.rows import take
from beamtrail.planning.drive.simulation import in_service_loss_db
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Facing, Link, best_snr_db
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats
from beamtrail.radio.simulated import Faults, SimulatedRadios, route_seed

POINTS_A_SWEEP = 20  # gives `Task.sweeps`: about what a first trip spends
Days = Sequence[Sequence[Route]]  # one line: by day, a route for each of its BSs


@dataclass(frozen=True, eq=False)
class LineTruth:
    """M points and S BSs on D days."""

    days: Days
    link: Link
    settings: Settings

    @cached_property
    def views(self) -> list[Geometry]:
        return [route.geometry for route in self.days[0]]

    def stored(self, offer: Offer, day: int) -> Outcome:
        """How stored beams fare on a day, against the best BS."""
        bs, beams = offer.by_point(len(self.views[0]))
        at = bs, np.arange(len(bs))
        return score_beams(
            beams, self._channel[day][at], self._facing[at], self.settings, self._best_db[day]
        )

    def in_service(self, task: Task, day: int) -> Floats:
        """The loss [M] in dB of the link during a trip; NaN throughout a survey, which is no trip."""
        record = task.record()
        if task.serving is not None:
            pilots = take(record.pilots, record.pilots.bs == task.serving[record.pilots.point])
            sweeps = take(record.sweeps, record.sweeps.bs == task.serving[record.sweeps.point])
            record = TripRecord(pilots, sweeps)
        return in_service_loss_db(self.days[day], record, self.link) * (1 if task.in_order else np.nan)

    @cached_property
    def _channel(self) -> Paths:
        """[D, S, M, P]"""
        slots = max(route.paths.slots for day in self.days for route in day)
        return Paths.stack([Paths.stack([route.paths.first(slots) for route in day]) for day in self.days])

    @cached_property
    def _facing(self) -> Facing:
        """[S, M]"""
        bs_az_deg = np.array([[view.bs_az_deg] for view in self.views])
        return Facing(self.link, bs_az_deg, np.array([view.ue_az_deg for view in self.views]))

    @cached_property
    def _best_db(self) -> Floats:
        """[D, M] of the best beam of any BS."""
        return best_snr_db(self._channel, self._facing).max(axis=1)


def tasks_on(day: int, lines: Sequence[LineTruth], seed: int, before: Sequence[Task] = ()) -> list[Task]:
    """A day's trip along each line, after the trips `before`. All methods meet the same errors."""
    link = lines[0].link
    settings = lines[0].settings
    seed += day << 32
    routes = [route for line in lines for route in line.days[day]]
    radios = SimulatedRadios(
        [route.geometry for route in routes],
        [route.paths for route in routes],
        link,
        settings.pilots,
        Faults(settings.pilot_error_db),
        settings.quality,
        seed,
    )

    def sweep(first: int, bs: int, point: int, repeat: int) -> Paths:
        return radios.sweep(np.array([first + bs]), np.array([point]))[0]

    tasks: list[Task] = []
    first = 0
    for line, earlier in zip_longest(lines, before):
        seeds = route_seed(seed, line.views[0].name)
        count = max(len(line.views[0]) // POINTS_A_SWEEP, 1)
        tasks.append(
            Task(
                line.views,
                link,
                settings,
                count,
                partial(sweep, first),
                seeds,
                None,
                (radios, first),
                earlier,
            )
        )
        first += len(line.views)
    return tasks
