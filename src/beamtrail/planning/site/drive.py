"""One drive past an uncertain site. Its sweeps and some of its pilots refine the site as it goes.

The drive's planner is shown a world in which everything is as stated: at each point the BS is turned so
that the array sees the terminal where the site so far says it does. The radio goes on speaking in the
frame of the stated facing, so beams and paths are turned on their way between the two.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from beamtrail.plan.plan import RoutePlan
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.lookahead import Lookahead
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.drive.stepping import Drive
from beamtrail.planning.site.drive_plan import spread_plans
from beamtrail.planning.site.posterior import wrapped_deg
from beamtrail.planning.site.probing import probed_deg, turned
from beamtrail.planning.site.refined import VOTES, Observation, RefinedSite
from beamtrail.planning.site.tolerances import Tolerances
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.ground import on_ground
from beamtrail.radio.link import aligned_snr_db, overlap
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints

# In beam widths:
LOST = 1.5  # with more uncertainty, pilots will not find the direct path
FLANK = 0.45, 1.0  # the least and the most by which pilots stand beside it
NEW_BEARING = 0.6  # sightings closer together err alike, and so count once
UNHEARD_DB = 10.0  # pilots this far below the level of a clear path do not hear the direct one
PATIENCE = 3  # probes that may fail before a sweep checks a site that no vote has confirmed
FIRST_GAP_M = 1.0  # between such sweeps; it doubles with each


class RefinedDrive(Drive):
    """The drive of one terminal. `site` holds what it has learned so far."""

    def __init__(
        self,
        planner: DrivePlanner,
        drive: Drive,
        route: Geometry,
        tolerances: Tolerances,
        speed: Floats | None,
    ) -> None:
        """`drive` is the planner's own, just started on the `route`. `speed` [M] is in m/s."""
        super().__init__(drive.batch, drive.model, drive.log, drive.state)
        self.lookahead = Lookahead(drive.model, 0)  # the BS is turned anew at each point
        self._planner, self._route = planner, route
        self.site = RefinedSite.stated(route, tolerances, planner.settings, planner.link, speed)
        self._ground = on_ground(self._route.points - self._route.bs)
        self._sweeps: dict[int, Paths] = {}  # in the radio's frame
        self._probe: Ints | None = None  # the slots of this point's probe
        self._sighted_deg, self._failures, self._clear_db = np.inf, 0, -np.inf
        self._wait_until_m, self._gap_m = 0.0, FIRST_GAP_M

    def arrive(self, rows: Ints) -> Paths:
        self._row = row = int(rows[0])
        self._face(self.batch, rows)
        self._sigma_deg = self.site.posterior.sigma_deg(self._ground[row], self.site.expected_velocity[row])
        beams, self._probe = super().arrive(rows), None
        direct, beam_deg = self.batch.direct[rows], self.site.beam_deg
        moved = abs(np.angle(self._ground[row], deg=True) - self._sighted_deg) > NEW_BEARING * beam_deg
        if self._sigma_deg > LOST * beam_deg:
            self._failures += 1
        elif beams.slots >= 3 and (moved or self._sigma_deg > FLANK[0] * beam_deg):
            aimed = overlap(beams, direct, self.batch.facing[rows])[0, :-2, 0]
            if aimed.max() > 0.8:  # else the planner knows of a shadow
                flank = np.clip(self._sigma_deg, *np.multiply(FLANK, beam_deg))
                beside = self.batch.formed(turned(direct, np.array([[-flank, flank]])), rows)
                beams = Paths.join([beams.first(beams.slots - 2), beside], axis=-1).astype(np.float32)
                self._probe = np.array([aimed.argmax(), -2, -1])
        return turned(beams, -self._turn_deg(rows))

    def hear(self, beams: Paths, snr_db: Floats) -> Bools:
        rows, along = np.array([self._row]), self._route.along[self._row]
        beams = turned(beams, self._turn_deg(rows))
        # Pilots that were aimed at random would pass for a shadow.
        wanted = super().hear(beams, np.where(self._lost, np.nan, snr_db).astype(snr_db.dtype))
        if self._probe is not None:
            self._take_probe(beams[0].take(self._probe), snr_db[0, self._probe])
        unconfirmed = self._failures >= PATIENCE and self.site.direct.sum() < VOTES
        if (self._lost or unconfirmed) and along >= self._wait_until_m:
            self._wait_until_m, self._gap_m = along + self._gap_m, 2 * self._gap_m
            return self.sweep_counts < (self.batch.settings.budget or np.inf)
        return wanted & (not self._lost)

    def sweep(self, which: Ints, skeletons: Paths | None) -> None:
        assert skeletons is not None
        rows, found = np.array([self._row]), skeletons[0].astype(float)
        self._sweeps[self._row], self._failures = found, 0
        self._observe(found, None)
        before = self._turn_deg(rows)
        self._face(self.batch, rows)
        level = aligned_snr_db(turned(found, self._turn_deg(rows)), self.batch.facing[self._row]).max()
        self._clear_db = max(self._clear_db, float(level - self.batch.free_db[self._row]))
        beams, snr_db = self._heard
        self._heard = turned(beams, self._turn_deg(rows) - before), snr_db
        self.log.note_pilots(rows, *self._heard)
        super().sweep(which, self._as_planned(self.batch, self._row, bool(self.site.direct[-1])))

    def plans(self, lanes: Sequence[Geometry] | None = None) -> list[RoutePlan]:
        """Of the route, or of other `lanes`, with all that was heard read again for the final site."""
        planner, rows = replace(self._planner, settings=self.batch.settings), np.arange(len(self.batch))
        batch = replace(
            Batch.of([self._route], planner.link, planner.settings),
            prior=self.batch.prior,
            misses_left=self.batch.misses_left,
        )
        self._face(batch, rows)
        log, change = TripLog.empty(batch), batch.facing.bs_az_deg - self.batch.facing.bs_az_deg
        log.note_pilots(rows, turned(self.log.pilots, np.asarray(change)[:, None]), self.log.snr_db)
        for seen, direct in self.site.judged():
            if seen.swept:
                log.note_sweeps(batch, np.array([seen.point]), self._as_planned(batch, seen.point, direct))
        (plan,) = planner.conclude([self._route], batch, log)
        return spread_plans(plan, self.site, planner, batch, log, lanes)

    @property
    def identity(self) -> dict[str, Any]:
        """For `Plan.model`."""
        return self.site.identity(self._planner.identity)

    @property
    def _lost(self) -> bool:
        return self._sigma_deg > LOST * self.site.beam_deg and not self.site.sighted

    def _face(self, batch: Batch, rows: Ints) -> None:
        """Turn the BS at these rows, in place."""
        if self.site.sighted:
            seen = self.site.posterior.expected_deg(self._ground[rows], self.site.expected_velocity[rows])
            np.put(batch.facing.bs_az_deg, rows, np.angle(self._ground[rows], deg=True) - seen)  # type: ignore[arg-type]
            batch.free_db[rows] = aligned_snr_db(batch.direct[rows], batch.facing[rows])[:, 0]

    def _turn_deg(self, rows: Ints) -> float:
        """From the radio's frame into the planner's, at one row."""
        return float(np.take(self.batch.facing.bs_az_deg, rows[0])) - self._route.bs_az_deg

    def _as_planned(self, batch: Batch, row: int, direct: bool) -> Paths:
        """[1, L] a sweep in the planner's frame."""
        found = turned(
            self._sweeps[row], float(np.take(batch.facing.bs_az_deg, row)) - self._route.bs_az_deg
        )
        aod, aoa = found.aod.copy(), found.aoa.copy()
        if direct:
            aod[0], aoa[0] = batch.direct.aod[row, 0], batch.direct.aoa[row, 0]
        return Paths(found.gain, aod, aoa, found.delay_ns)[None]

    def _take_probe(self, beams: Paths, snr_db: Floats) -> None:
        row, settings, site = self._row, self.batch.settings, self.site
        if not np.isfinite(snr_db).all():
            return
        level = float(snr_db.max() - self.batch.free_db[row])
        self._clear_db = 0.0 if settings.level_known else max(self._clear_db, level)
        noise = site.posterior.noise_variance(
            self._ground[row], site.expected_velocity[row], site.error_deg
        )
        direct, sigma = self.batch.direct[row], float(np.sqrt(self._sigma_deg**2 + noise))
        found = probed_deg(beams, snr_db, direct, self.batch.facing[row], sigma, settings.pilot_error_db)
        if found is None or level < self._clear_db - UNHEARD_DB:
            self._failures += 1
        else:
            forecast = np.angle(self._ground[row], deg=True) - np.take(self.batch.facing.bs_az_deg, row)
            self._observe(Paths.none(1), (float(wrapped_deg(forecast + found[0])), found[1]))

    def _observe(self, paths: Paths, probed: tuple[float, float] | None) -> None:
        """A sweep's paths [P] in the radio's frame, or the azimuth and the error that pilots gave."""
        row, route = self._row, self._route
        velocity, swept = complex(self.site.expected_velocity[row]), probed is None
        seen = Observation(
            row,
            paths,
            route.bs_az_deg,
            route.points[row],
            velocity,
            probed,
            level_known=swept and self.batch.settings.level_known,
            swept=swept,
        )
        self.site, self._sighted_deg = self.site.given(seen), np.angle(self._ground[row], deg=True)
