"""One trip of a real terminal: from positions to requests, and from the answers to a record and a plan."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.plan.plan import Plan
from beamtrail.plan.settings import Settings
from beamtrail.planning.caveats import reviewed, withdrawn
from beamtrail.planning.drive.levelling import Leveller
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.drive.record import Pilots, Sweeps, TripRecord
from beamtrail.planning.drive.trip import Trip
from beamtrail.planning.receiver.conditions import Caution, of_levels, of_positions, of_radio
from beamtrail.planning.receiver.gaps import LOW_DB, Gaps
from beamtrail.planning.receiver.heard import FullSweep, PilotRound
from beamtrail.planning.receiver.places import Places, paired_anew, placed
from beamtrail.planning.receiver.placing import Fix, Placer
from beamtrail.planning.site.drive import RefinedDrive
from beamtrail.planning.site.tolerances import Tolerances
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import OUTAGE_SNR_DB
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats

LATE_SHARE = 0.1


class Receiver:
    """Give it a position, answer what is `due`, and so on. In the end it gives a `record` or a `plan`.

    Args:
        planner: of the drive.
        views: the route as each BS sees it.
        earlier: the line's trips so far, the oldest first.
        priors: one for each view, in place of the planner's own.
        refine: for a site with one BS, how far its stated facts may be off.
        speed: with `refine`, [M] m/s.
    """

    def __init__(
        self,
        planner: DrivePlanner,
        views: Sequence[Geometry],
        earlier: Sequence[TripRecord] = (),
        priors: Sequence[Prior | None] | None = None,
        refine: Tolerances | None = None,
        speed: Floats | None = None,
    ) -> None:
        if refine and (len(views) > 1 or earlier):
            raise BeamtrailError("refine is for one BS, and for a drive that is no trip of a line")
        self.planner = planner
        self.views = views
        self.placer = Placer(views[0].points, planner.settings.location_sigma)
        self.point = -1  # the latest at which pilots were asked for
        self.due: PilotRound | FullSweep | None = None
        self.rounds: list[PilotRound] = []
        self.sweeps: list[FullSweep] = []
        self.set_aside = 0  # readings that were impossible, as the caller counts them
        self.skipped = 0  # points at which no pilot was sent, once there is a `record`
        self.reports = 0  # sweeps that named only their best few beams, likewise
        self._earlier = earlier
        self._priors = priors
        self._refine = refine
        self._speed = speed
        self._gaps = Gaps(planner.settings.floor_snr_db, planner.settings.level_known)
        self._level = Leveller(views, planner.link, planner.settings.level_known)
        self._unanswered: dict[tuple[type, int], PilotRound | FullSweep] = {}
        self._asked_at = 0  # the number of the position that led to `point`
        self._late = 0
        self._start()

    def at(self, point: int, time_s: float | None = None) -> str | None:
        """The terminal is at a point. If nothing can be asked there, say why."""
        self.placer.at(point, time_s)
        return self._reach(point)

    def near(self, fix: Fix) -> str | None:
        """The terminal has a fix. If that leads to no point, say why."""
        placer = self.placer
        if reason := placer.follow(fix):
            return reason
        if placer.was_misled_at(self._asked_at):
            self.point = -1
        return self._reach(placer.next_point(self.point))

    def request(self, kind: type, point: int | None, time_s: float | None) -> Any:
        """The open request of a kind for a point, or the last before a time; else the one that is due."""
        if point is not None:
            return self._unanswered.get((kind, point))
        if time_s is not None:
            for (own, _), asked in reversed(self._unanswered.items()):
                asked_s = self.placer.fixes[asked.fix].time_s
                if own is kind and asked_s is not None and asked_s <= time_s:
                    return asked
        return self.due if isinstance(self.due, kind) else None

    def hear(self, pilots: PilotRound, late: bool = False) -> None:
        """Take a request with its readings. It is `late` if the terminal has moved on since."""
        self._unanswered.pop((PilotRound, pilots.point), None)
        self.rounds.append(pilots)
        self._gaps.note(pilots)
        self._late += late
        if not late:
            self.point = pilots.point
            self._asked_at = pilots.fix
            self.due = None
        elif pilots.point <= self._heard_up_to:
            return
        if (bs := self._feed(pilots)) is not None:
            self._ask(FullSweep(self.point, len(self.placer.fixes) - 1, bs))

    def sweep(self, sweep: FullSweep) -> None:
        """Take a request with its skeleton."""
        self._unanswered.pop((FullSweep, sweep.point), None)
        self.sweeps.append(sweep)
        if isinstance(self.due, FullSweep) and self.due.point == sweep.point:
            self.due = self._unanswered.get((PilotRound, self.point))
        if self._heard_up_to >= 0 and sweep.point >= self._heard_up_to - 1:
            self._feed_sweep(sweep)

    def expect_errors(self, settings: Settings) -> None:
        """Go on with settings that tell of rougher sweeps."""
        if settings != self.planner.settings:
            identity = withdrawn(self.planner.identity, "its sweeps were rougher than its settings stated")
            self.planner = replace(self.planner, settings=settings, identity=identity)
            self._trip.drive.batch = replace(self._trip.drive.batch, settings=settings)

    def record(self) -> tuple[TripRecord, Places, list[Caution]]:
        """All that was heard, each reading at its likeliest point, and the conditions that failed."""
        if not self.rounds:
            raise BeamtrailError("a plan needs the readings of at least one point")
        settings, link = self.planner.settings, self.planner.link
        cautions = list(of_radio(self.set_aside, self.reports))
        rounds = [replace(pilots, snr_db=self._snr_db(pilots)) for pilots in self.rounds]
        if not self._late and (late := paired_anew(rounds)):
            rounds = late
            remedy = 'they were given to that one; let the readings name their "point"'
            cautions.append(
                Caution("the radio answers late, with the readings of the request before", remedy)
            )
        elif self._late > LATE_SHARE * len(rounds):
            cautions.append(Caution(f"the readings of {self._late} points came late"))
        if (floor_db := self._gaps.floor_db) is not None and floor_db > LOW_DB and settings.level_known:
            remedy = "its gaps were taken for weak beams" * self._gaps.spares_strong_beams
            cautions.append(
                Caution(f"the radio seems to report nothing below a floor of {floor_db:.0f} dB", remedy)
            )
        sweeps = [replace(sweep, skeleton=self._skeleton(sweep)) for sweep in self.sweeps]
        # A refined drive learns its GPS's offset by itself.
        evidence = [replace(sweep, skeleton=None) for sweep in sweeps] if self._refine else sweeps
        known = replace(settings, level_known=False) if self._refine else settings
        places = placed(self.views, self.placer, rounds, evidence, known, link)
        self.skipped = places.skipped
        record = _record(rounds, sweeps, places, link.paths)
        if not len(record.pilots.point):
            raise BeamtrailError("a plan needs the readings of at least one point that is on the route")
        covers_gps = "gps" in (self.planner.identity.get("promise") or {}).get("cases", ())
        cautions += of_positions(self.views[0], places, self.placer.exact, covers_gps)
        if not self._refine:
            cautions += of_levels(
                self.views,
                link,
                record,
                settings.level_known,
                OUTAGE_SNR_DB if floor_db is None else floor_db,
            )
        return record, places, cautions

    def plan(self, lanes: Sequence[Geometry] | None = None) -> Plan:
        """For the street as this trip found it. It warns of what went wrong. `lanes` need `refine`."""
        record, places, cautions = self.record()
        planner, drive = self.planner, self._trip.drive
        if isinstance(drive, RefinedDrive):
            routes = drive.plans(lanes)
            identity = drive.identity
        else:
            # Readings that lie a little off do to a plan what a terminal does that looks up a little off.
            sigma_m = float(np.hypot(planner.settings.location_sigma, places.error_m))
            hedging = replace(planner, settings=replace(planner.settings, location_sigma=min(sigma_m, 50)))
            route = hedging.trip_plan(self.views, record, self._priors)
            routes = [replace(route, pilots=sum(len(each.bs) for each in self.rounds))]
            identity = planner.identity
        identity = reviewed(planner.settings, identity, routes)
        for caution in cautions:
            identity = withdrawn(identity, caution.reason)
        told = warned(cautions)
        routes = [replace(route, warnings=(*route.warnings, *told)) for route in routes]
        return Plan(tuple(routes), planner.settings, planner.link, identity)

    def _start(self) -> None:
        self._trip = self.planner.trip(self.views, self._earlier, self._priors)
        if self._refine:
            refined = RefinedDrive(self.planner, self._trip.drive, self.views[0], self._refine, self._speed)
            self._trip = Trip(refined)
        self._heard_up_to = self._trip_at = -1

    def _reach(self, point: int) -> str | None:
        number = len(self.placer.fixes) - 1
        if point < self.point:
            return f"point {point} has been passed"
        if point > self.point:
            asked = self._arrive(point)
            bs = np.repeat(list(asked), [beams.slots for beams in asked.values()])
            self.point = point
            self._asked_at = number
            self._ask(PilotRound(point, number, bs, Paths.join(list(asked.values()))))
        elif self.due:  # it is asked for again, and so taken here
            self._ask(replace(self.due, fix=number))
        return None

    def _ask(self, request: PilotRound | FullSweep) -> None:
        self.due = self._unanswered[type(request), request.point] = request

    def _arrive(self, point: int) -> dict[int, Paths]:
        """A trip cannot go back, so after wrong positions a new one hears all before the point."""
        if point <= self._heard_up_to:
            self._start()
            so_far: list[PilotRound | FullSweep] = [*self.rounds, *self.sweeps]
            for heard in sorted(so_far, key=lambda heard: heard.point):
                if isinstance(heard, FullSweep):
                    if heard.point == self._heard_up_to:
                        self._feed_sweep(heard)
                elif self._heard_up_to < heard.point < point:
                    self._feed(heard)
        self._trip_at = point
        return self._trip.arrive(point)

    def _feed(self, pilots: PilotRound) -> int | None:
        if self._trip_at != pilots.point or self._heard_up_to == pilots.point:
            self._arrive(pilots.point)
        self._heard_up_to = pilots.point
        heard = replace(pilots, snr_db=self._snr_db(pilots)).by_bs()
        return self._trip.hear(
            {bs: own[0] for bs, own in heard.items()}, {bs: own[1] for bs, own in heard.items()}
        )

    def _feed_sweep(self, sweep: FullSweep) -> None:
        """At the last point that was heard, which for a late sweep is not quite its own."""
        if self._trip_at == self._heard_up_to:
            self._trip.sweep(sweep.bs, self._skeleton(sweep))

    def _snr_db(self, pilots: PilotRound) -> Floats:
        assert pilots.snr_db is not None
        snr_db = self._level.readings(pilots.point, pilots.bs, self._gaps.filled(pilots.snr_db))
        settings = self.planner.settings
        return (
            np.maximum(snr_db, OUTAGE_SNR_DB - 4 * settings.pilot_error_db)
            if settings.level_known
            else snr_db
        )

    def _skeleton(self, sweep: FullSweep) -> Paths:
        assert sweep.skeleton is not None
        return self._level.skeleton(sweep.point, sweep.bs, sweep.skeleton)


def warned(cautions: Sequence[Caution]) -> list[str]:
    """Warn of those cautions that have a remedy, and give the texts."""
    texts = [f"{caution.reason}; {caution.remedy}" for caution in cautions if caution.remedy]
    for text in texts:
        warn(text)
    return texts


def _record(
    rounds: Sequence[PilotRound], sweeps: Sequence[FullSweep], places: Places, paths: int
) -> TripRecord:
    points = np.repeat(places.pilots, [len(each.bs) for each in rounds])
    kept = points >= 0
    pilots = Pilots(
        points[kept],
        np.concatenate([each.bs for each in rounds])[kept],
        Paths.join([each.beams for each in rounds])[kept],
        np.concatenate([each.snr_db for each in rounds], dtype=np.float32)[kept],  # type: ignore[misc]
    )
    # Of two sweeps that fall on one point, a plan can hold one.
    last = {
        (sweep.bs, point): sweep
        for sweep, point in zip(sweeps, places.sweeps.tolist(), strict=True)
        if point >= 0
    }
    if not last:
        return TripRecord(pilots, Sweeps.none(paths))
    bs, point = np.array(list(last)).T
    skeletons = Paths.stack([sweep.skeleton for sweep in last.values() if sweep.skeleton is not None])
    return TripRecord(pilots, Sweeps(point, bs, skeletons))
