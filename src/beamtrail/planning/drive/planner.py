"""The planner of drives and lines: it starts trips, and makes plans from what they heard.

A route comes as its *views*: one geometry for each BS.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from beamtrail.plan.plan import RoutePlan
from beamtrail.plan.settings import Settings
from beamtrail.planning.caveats import NOTHING_HEARD, withdrawn
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.earlier_trips import with_history
from beamtrail.planning.drive.hindsight import hindsight, new_day
from beamtrail.planning.drive.history import TRIPS_REMEMBERED
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.model import DriveModel
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.drive.radios import Radios
from beamtrail.planning.drive.record import TripRecord
from beamtrail.planning.drive.rows import take
from beamtrail.planning.drive.rows_to_plans import Stored, station_plans, store
from beamtrail.planning.drive.stepping import Drive
from beamtrail.planning.drive.trip import Trip
from beamtrail.planning.handovers import StationPlan, join_stations
from beamtrail.planning.stations import stretches_in_reach
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import OUTAGE_SNR_DB, Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints

PRICE_PER_RISK = 13.0  # a sweep must save the cost of this many points, times the limit on the risk

Views = Sequence[Geometry]


@dataclass(frozen=True, eq=False)
class _OnStretches:
    """Radios of whole views, addressed by stretch."""

    radios: Radios
    view: Ints  # [S]
    first: Ints  # [S] each stretch's first point

    def pilots(self, routes: Ints, points: Ints, beams: Paths) -> Floats:
        return self.radios.pilots(self.view[routes], self.first[routes] + points, beams)

    def sweep(self, routes: Ints, points: Ints) -> Paths:
        return self.radios.sweep(self.view[routes], self.first[routes] + points)


@dataclass(frozen=True, eq=False)
class DrivePlanner:
    """Sees a route's geometry, its prior, and the pilots and sweeps that it asked for, today and before."""

    settings: Settings
    link: Link
    model: DriveModel
    tightened: float | None = None  # a limit on the risk below ε, from calibration
    prior_of: Callable[[Geometry], Prior | None] | None = None
    warnings_on: Callable[[Geometry], Sequence[str]] | None = None  # how a route differs from training
    identity: dict[str, Any] = field(default_factory=dict)  # becomes `Plan.model`
    line_promise: Callable[[int, float], dict[str, Any]] | None = None  # its keys, by trips and risk limit
    tightened_on_lines: float | None = None  # in place of `tightened` on a route with several BSs
    model_for_lines: Callable[[], DriveModel] | None = None  # where `model` knows one BS and one trip alone

    def risk_limit(self, several_bs: bool = False) -> float:
        """ε, or less where calibration found that the promise needs it. It sets the price of a sweep."""
        return min(self.settings.epsilon, (self.tightened_on_lines if several_bs else self.tightened) or 1)

    def line_identity(self, trips: int) -> dict[str, Any]:
        """`Plan.model` of a line's plan after so many trips."""
        identity = {key: value for key, value in self.identity.items() if key != "withdrawn"}
        loosest = max(self.risk_limit(), self.risk_limit(several_bs=True))
        return identity | (self.line_promise(trips, loosest) if self.line_promise else {"promise": None})

    def with_prior(
        self, prior_of: Callable[[Geometry], Prior | None] | None = None, digest: str = ""
    ) -> "DrivePlanner":
        """The planner for drives that have a prior. No promise is calibrated for those."""
        identity = withdrawn(self.identity, "the drive had a prior") | {"prior": digest or True}
        return replace(self, tightened=None, tightened_on_lines=None, prior_of=prior_of, identity=identity)

    def trip(
        self, views: Views, earlier: Sequence[TripRecord] = (), priors: Sequence[Prior | None] | None = None
    ) -> Trip:
        """A pass that the caller steps through.

        Args:
            views: the route.
            earlier: the line's trips so far, the oldest first. They take the place of a prior.
            priors: one for each view, in place of the planner's own.
        """
        return Trip(self.drive(self.batch([views], [[record] for record in earlier], [priors or ()])))

    def trip_plan(
        self, views: Views, record: TripRecord, priors: Sequence[Prior | None] | None = None
    ) -> RoutePlan:
        """The plan for the street as one trip found it."""
        batch = self.batch([views], priors=[priors or ()])
        log = TripLog.of(batch, [record])
        for row in np.flatnonzero(log.swept)[:, None]:
            batch.judge_prior(row, log.skeletons[row])
        return self.trip_plans([views], batch, log)[0]

    def batch(
        self,
        routes: Sequence[Views],
        earlier: Sequence[Sequence[TripRecord]] = (),
        priors: Sequence[Sequence[Prior | None]] = (),
    ) -> Batch:
        """Routes to drive side by side. `earlier` has, trip by trip, the record of each route."""
        stretches = stretches_in_reach(routes)
        if earlier:
            batch = Batch.of(stretches, self.link, self.settings)
            return with_history(batch, [TripLog.of(batch, trip) for trip in earlier[-TRIPS_REMEMBERED:]])
        own = None
        if any(priors):
            whole = [priors[s.route][s.bs] if priors[s.route] else None for s in stretches]
            own = [prior and take(prior, s.points) for prior, s in zip(whole, stretches, strict=True)]
        elif self.prior_of:
            own = [self.prior_of(stretch.geometry) for stretch in stretches]
        return Batch.of(stretches, self.link, self.settings, own)

    def drive(self, batch: Batch) -> Drive:
        """The batch's terminals, at their start."""
        terminal = batch.terminal[batch.starts[:-1]]
        several_bs = np.bincount(terminal)[terminal] > 1
        limit = np.where(several_bs, self.risk_limit(several_bs=True), self.risk_limit())
        return Drive.start(batch, self._model(batch), PRICE_PER_RISK * limit)

    def drive_all(
        self, routes: Sequence[Views], radios: Radios, earlier: Sequence[Sequence[TripRecord]] = ()
    ) -> list[TripRecord]:
        """One trip of each route, side by side.

        Args:
            routes: the views of each.
            radios: one for each view of each route, in that order.
            earlier: trip by trip, the record of each route.
        """
        batch = self.batch(routes, earlier)
        first_view = np.cumsum([0, *map(len, routes)])
        view = np.array([first_view[stretch.route] + stretch.bs for stretch in batch.stretches])
        first = np.array([stretch.first for stretch in batch.stretches])
        return self.drive(batch).run(_OnStretches(radios, view, first)).records(batch)

    def trip_plans(self, routes: Sequence[Views], batch: Batch, log: TripLog) -> list[RoutePlan]:
        """The best regions for any pilots and sweeps of one trip, whoever chose them."""
        return self._joined(routes, batch, [log], store(self._model(batch), hindsight(batch, log)))

    def line_plans(self, routes: Sequence[Views], trips: Sequence[Sequence[TripRecord]]) -> list[RoutePlan]:
        """The plans for a new day. `trips` has, trip by trip, the record of each route."""
        batch = Batch.of(stretches_in_reach(routes), self.link, self.settings)
        logs = [TripLog.of(batch, trip) for trip in trips[-TRIPS_REMEMBERED:]]
        batch = with_history(batch, logs)
        return self._joined(routes, batch, logs, store(self._model(batch), new_day(batch)))

    def start(self, geometries: Sequence[Geometry], priors: Sequence[Prior | None] | None = None) -> Drive:
        """The drive of routes with one BS each. `priors` replace the planner's own."""
        return self.drive(self.batch([[g] for g in geometries], priors=[[prior] for prior in priors or ()]))

    def conclude(self, geometries: Sequence[Geometry], batch: Batch, log: TripLog) -> list[RoutePlan]:
        """`trip_plans` for routes with one BS each."""
        return self.trip_plans([[geometry] for geometry in geometries], batch, log)

    def plan_many(
        self, geometries: Sequence[Geometry], radios: Radios, priors: Sequence[Prior | None] | None = None
    ) -> list[RoutePlan]:
        """Drive routes with one BS each, side by side, and make their plans."""
        drive = self.start(geometries, priors)
        return self.conclude(geometries, drive.batch, drive.run(radios))

    def _model(self, batch: Batch) -> DriveModel:
        needs_more = batch.several_bs or batch.history is not None
        return self.model_for_lines() if needs_more and self.model_for_lines else self.model

    def _joined(
        self, routes: Sequence[Views], batch: Batch, logs: Sequence[TripLog], stored: Stored
    ) -> list[RoutePlan]:
        parts: list[list[StationPlan]] = [[] for _ in routes]
        for stretch, part in zip(batch.stretches, station_plans(batch, logs, stored), strict=True):
            parts[stretch.route].append(part)
        heard = np.bincount(batch.terminal, np.any([self._audible(log) for log in logs], axis=0)) > 0
        plans = []
        for views, own, audible in zip(routes, parts, heard, strict=True):
            plan = join_stations(views, own, self.settings)
            if plan.measured_bs:
                measured, measured_bs = zip(
                    *sorted(zip(plan.measured, plan.measured_bs, strict=True)), strict=True
                )
                plan = replace(plan, measured=measured, measured_bs=measured_bs)
            plans.append(
                replace(plan, warnings=(NOTHING_HEARD,) * (not audible) + self._warnings(views, plan))
            )
        return plans

    def _audible(self, log: TripLog) -> Bools:
        """[N] where a sweep found a path, or a pilot stood clear of the floor."""
        floor_db = OUTAGE_SNR_DB + 0.5 + 4.5 * self.settings.pilot_error_db
        return (log.snr_db > floor_db).any(axis=1) | ~log.skeletons.outage

    def _warnings(self, views: Views, plan: RoutePlan) -> tuple[str, ...]:
        """On each BS, where it serves."""
        if self.warnings_on is None:
            return ()
        bs_at = {region.first: region.bs for region in plan.regions}
        runs = pairwise([0, *plan.handovers, len(plan.points)])
        found = (text for start, stop in runs for text in self.warnings_on(views[bs_at[start]][start:stop]))
        return tuple(dict.fromkeys(found))
