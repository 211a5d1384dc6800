"""What geometry adds to a log: where a BS stands and how its beams point says which beam sees it directly.

The refinement of `planning/site` learns the BS's true facing and the GPS's offset from the reported beams.
The direct path then stands in for a further pass, as far as the reports around each point bear it out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from beamtrail.errors import warn
from beamtrail.io.logs.trips import BeamName
from beamtrail.plan.plan import Beam
from beamtrail.plan.route_plan import to_beams
from beamtrail.planning.site.posterior import Posterior, Sighting, wrapped_deg
from beamtrail.planning.site.tolerances import Tolerances
from beamtrail.radio.angles import direction, norm, unit, zenith_deg
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.directions import Spot, off_a_wall
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.survey.logs.drawing import Course
from beamtrail.survey.logs.evidence import Evidence
from beamtrail.survey.logs.reports import Reports

SIGHTINGS = 24  # of each BS on each route
STATED_FACING_DEG = 3.0  # how far a stated facing is taken to be off, until the reports contradict it
OUTLIER_SHARE = 0.3  # the share of sightings that are not of the direct path
NEAR_DB = 4.0  # a beam is that of the direct path if it has no less gain on it than the best, less this
LEAST_AGREEMENT = 0.25  # the share of a BS's reports that must then be of the direct path
AGREEMENT_M = 4.0  # the reports that bear it out at a point are those about this near
READINGS = 4
DIRECT_PASSES = 1.5  # what the direct path counts as, where all reports bear it out
SPARSE_M, MOST_GAP_M = 2.0, 30.0  # between the reports of a pass


@dataclass(frozen=True, eq=False)
class Mast:
    """One BS of one route, with the beams that it can form."""

    view: Geometry
    facing_known: bool
    cell: str
    codebook: Any  # a Codebook; where it is None, the methods below do not apply
    link: Link

    def beam(self, name: BeamName, point: int) -> Beam:
        """With the directions in which the numbered beams point. Without the terminal's number, the wave is
        taken to come straight from the BS, or else off a wall along the route."""
        spot = Spot.on(self.view, point)
        bs, ue = self.codebook.on(self.link)
        entry = int(np.searchsorted(self.codebook.numbers[0], name.bs_index))
        aod = bs.panels.to_world(_ahead(bs.pointing[:, entry]), spot.bs_az_deg)
        if name.ue_index is None:
            gains = bs.gains(bs.panels.to_local(unit(spot.from_bs), spot.bs_az_deg))
            straight = gains[entry] > gains.max() / 10
            aoa = -unit(spot.from_bs) if straight else off_a_wall(aod, spot)
        else:
            entry = int(np.searchsorted(self.codebook.numbers[1], name.ue_index))
            facing_deg = spot.ue_az_deg + 360 * ue.panel[entry] / ue.panels.count
            aoa = ue.panels.to_world(_ahead(ue.pointing[:, entry]), facing_deg)
        (beam,) = to_beams(Paths(np.ones((1, 1)), aod[None, None], aoa[None, None], np.ones((1, 1))))[0]
        return replace(beam, bs_index=name.bs_index, ue_index=name.ue_index)

    def with_direct_pass(
        self, reports: Reports, course: Course, beams: Sequence[BeamName]
    ) -> tuple["Mast", list[Evidence]]:
        """The mast with the facing that the reports show, if none was stated,
        and what geometry adds to them:
        nothing, if they do not show the direct path."""
        numbers = self.codebook.numbers[0]
        entries = np.array(
            [np.searchsorted(numbers, b.bs_index) if b.cell == self.cell else -1 for b in beams]
        )
        rows = np.arange(0, len(reports), 1 + len(reports) // 20_000)
        entry = entries[reports.beam[rows, 0]]
        point = course.point_at(reports.along_m[rows])
        distance_db = 20 * np.log10(np.maximum(norm(self.view.points - self.view.bs), 1))
        excess_db = reports.level_db[rows, 0] + distance_db[point]
        own = np.flatnonzero(entry >= 0)
        for facing_deg in (STATED_FACING_DEG, 180.0)[not self.facing_known :] if len(own) > 2 else ():
            # Of the reports in each piece of the route, the strongest is the likeliest to be direct.
            pieces = np.array_split(own[np.argsort(point[own])], min(SIGHTINGS, len(own)))
            sighted = np.array([piece[excess_db[piece].argmax()] for piece in pieces])
            posterior = self._posterior(
                facing_deg, course, point[sighted], entry[sighted], excess_db[sighted]
            )
            gains_db = self._gains_db(posterior, course)
            direct = (entry >= 0) & (gains_db[point, entry] > gains_db.max(axis=1)[point] - NEAR_DB)
            varied = len(np.unique(entry[direct])) > 2 or facing_deg < 180
            if direct.sum() > LEAST_AGREEMENT * len(own) and varied:
                mast = self._turned(posterior.site.facing_deg)
                level_db = np.median(excess_db[direct]) - distance_db
                passing = mast._pass(gains_db, level_db, course, beams)
                others = rows[(entry >= 0) & ~direct]
                return mast, _filled(reports, others, passing, _around(course, point, direct))
        return self, []

    def _posterior(
        self, facing_deg: float, course: Course, point: Ints, entry: Ints, excess_db: Floats
    ) -> Posterior:
        tolerances = Tolerances(facing_deg, gps_lag_s=0, gps_noise_m=0.5, strays=OUTLIER_SHARE)
        posterior = Posterior.prior(tolerances, self.view.bs_az_deg)
        across = np.unique(self.codebook.bs[0].round(3))
        step_deg = np.degrees(np.median(np.diff(across))) if len(across) > 1 else 90.0
        flat = np.sin(np.radians(zenith_deg(self.view.points[point] - self.view.bs)))
        seen_deg = np.degrees(np.arcsin(np.clip(self.codebook.bs[0, entry] / np.maximum(flat, 0.1), -1, 1)))
        for index in np.argsort(-excess_db):
            error_deg = np.hypot(1.0, step_deg / 3) / max(np.cos(np.radians(seen_deg[index])), 0.3)
            fix = complex(course.ground[point[index]] - complex(*self.view.bs[:2]))
            faint = bool(excess_db[index] < excess_db.max() - 10)
            posterior = posterior.given(Sighting(fix, 0j, seen_deg[index], error_deg, faint))
        return posterior

    def _gains_db(self, posterior: Posterior, course: Course) -> Floats:
        """[M, BS beams] on the direct path."""
        ground = (course.ground - complex(*self.view.bs[:2]))[:, None]
        seen_deg = posterior.expected_deg(ground, np.zeros_like(ground)).ravel()
        bs = self.codebook.on(self.link)[0]
        local = bs.panels.to_local(direction(seen_deg, zenith_deg(self.view.points - self.view.bs)), 0.0)
        return 10 * np.log10(bs.gains(local) + 1e-6)

    def _turned(self, facing_deg: float) -> "Mast":
        if not self.facing_known:
            return replace(self, view=replace(self.view, bs_az_deg=round(facing_deg, 2)))
        if abs(wrapped_deg(np.array(facing_deg - self.view.bs_az_deg))) > 4 * STATED_FACING_DEG:
            warn(
                f"the log's beams show the BS at {self.view.bs.round(1).tolist()} facing "
                f"{facing_deg:.0f}°, "
                f"not {self.view.bs_az_deg:.0f}°; the plan's beam numbers follow the log"
            )
        return self

    def _pass(
        self, gains_db: Floats, level_db: Floats, course: Course, beams: Sequence[BeamName]
    ) -> Reports:
        count = len(level_db)
        ue_numbers: list[int | None] = [None] * count
        if any(beam.ue_index is not None for beam in beams):
            ue = self.codebook.on(self.link)[1]
            local = ue.panels.to_local(unit(self.view.bs - self.view.points), self.view.ue_az_deg)
            ue_numbers = self.codebook.numbers[1][ue.aim(local)].tolist()
        strongest = np.argsort(-gains_db, axis=1)[:, :READINGS]
        gains_db = np.take_along_axis(gains_db, strongest, axis=1)
        place = {beam: index for index, beam in enumerate(beams)}
        named = zip(self.codebook.numbers[0][strongest].tolist(), ue_numbers, strict=True)
        beam = np.array([[place[BeamName(self.cell, bs, ue)] for bs in row] for row, ue in named])
        levels = level_db[:, None] + gains_db - gains_db[:, :1]
        return Reports(
            trip=np.array([-1]),
            passing=np.zeros(count, dtype=int),
            beam=beam,
            along_m=course.along,
            aside_m=np.zeros(count),
            speed=np.zeros(count),
            level_db=levels,
            last_db=levels[:, 0] - levels[:, -1],
            alone=np.zeros(count, dtype=bool),
        )


def _filled(reports: Reports, others: Ints, direct: Reports, agreement: Floats) -> list[Evidence]:
    """The direct path at every point. Between sparse reports it stands in for those that are of it, and the
    `others` keep their beams until the next report."""
    gap_m = min(reports.gap_m, MOST_GAP_M)
    if gap_m < SPARSE_M or not len(others):
        return [Evidence(direct, DIRECT_PASSES * agreement)]
    moves_m = np.arange(1 - round(gap_m), round(gap_m))
    rows = np.repeat(others, len(moves_m))
    columns: dict[str, Any] = {own.name: getattr(reports, own.name)[rows] for own in fields(Reports)[1:]}
    columns["passing"] = 0 * rows
    held = Reports(np.array([-1]), **columns).moved(np.tile(moves_m, len(others)))
    share = (1 - np.abs(np.tile(moves_m, len(others))) / gap_m) * min(DIRECT_PASSES / reports.passes, 1)
    return [Evidence(direct, DIRECT_PASSES * agreement), Evidence(held, share)]


def _ahead(cosines: Floats) -> Floats:
    """The local direction [3] in front of a panel that has these direction cosines [2]."""
    return np.array([*cosines, np.sqrt(max(1 - float(cosines @ cosines), 0))])


def _around(course: Course, point: Ints, direct: np.ndarray) -> Floats:
    """[M] the share of the reports at points [N] around each point that are direct [N]."""
    reported, which = np.unique(point, return_inverse=True)
    sums = np.stack([np.bincount(which, direct), np.bincount(which)], axis=1)
    near = np.concatenate(
        [
            (1 + ((part[:, None] - course.along[reported]) / AGREEMENT_M) ** 2) ** -2.0 @ sums
            for part in np.array_split(course.along, 1 + len(course.along) // 256)
        ]
    )
    return near[:, 0] / near[:, 1]
