"""A line's true channels on each of its days: it plays the radio of a trip, and scores beams."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamtrail.evaluation.task import Offer, Task
from beamtrail.plan.scoring import Outcome, score_beams
from beamtrail.plan.settings import Settings
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Facing, Link, best_snr_db, mean_snr_db
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.radio.simulated import Faults, SimulatedRadios, route_seed

Days = Sequence[Sequence[Route]]  # one line: by day, a route for each of its BSs


@dataclass(frozen=True, eq=False)
class LineTruth:
    """M points and S BSs on D days. Every method meets the same errors: the seed and the day decide them."""

    days: Days
    link: Link
    settings: Settings
    seed: int = 0

    @cached_property
    def views(self) -> list[Geometry]:
        return [route.geometry for route in self.days[0]]

    def task(self, day: int, sweeps: int = 1, before: Task | None = None) -> Task:
        """The trip of a day. `before` is the same method's trip of the day before."""
        settings = self.settings
        seed = self.seed + (day << 32)
        channels = [route.paths for route in self.days[day]]
        faults = Faults(settings.pilot_error_db)
        radios = SimulatedRadios(
            self.views, channels, self.link, settings.pilots, faults, settings.quality, seed
        )

        def sweep(bs: int, point: int, repeat: int) -> Paths:
            return radios.sweep(np.array([bs]), np.array([point]))[0]

        seeds = route_seed(seed, self.views[0].name)
        return Task(self.views, self.link, settings, sweeps, sweep, seeds, None, (radios, 0), before)

    def stored(self, offer: Offer, day: int) -> Outcome:
        """How stored beams fare on a day, against the best BS."""
        return self._score(day, *offer.by_point(len(self.views[0])))

    def in_service(self, task: Task, day: int) -> Floats:
        """The loss [M] in dB of the link during a trip: at each point, of the beam that was heard best."""
        record = task.record()
        pilots, sweeps = record.pilots, record.sweeps
        swept_db = mean_snr_db(sweeps.skeletons, sweeps.skeletons, self._facing[sweeps.bs, sweeps.point])
        best = sweeps.skeletons[np.arange(len(swept_db)), swept_db.argmax(axis=1)]
        point = np.r_[pilots.point, sweeps.point]
        bs = np.r_[pilots.bs, sweeps.bs]
        heard_db = np.nan_to_num(np.r_[pilots.snr_db, swept_db.max(axis=1)], nan=-np.inf)
        usable = np.ones(len(point), dtype=bool) if task.serving is None else bs == task.serving[point]
        chosen = np.full(len(self.views[0]), -1)  # the last beam is none
        for reading in np.flatnonzero(usable)[np.argsort(heard_db[usable], kind="stable")].tolist():
            chosen[point[reading]] = reading
        beams = Paths.join([pilots.beams, best, Paths.none(1)])
        return self._score(day, np.r_[bs, 0][chosen], beams[chosen, None]).loss_db

    def _score(self, day: int, bs: Ints, beams: Paths) -> Outcome:
        at = bs, np.arange(len(bs))
        return score_beams(
            beams, self._channel[day][at], self._facing[at], self.settings, self._best_db[day]
        )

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
