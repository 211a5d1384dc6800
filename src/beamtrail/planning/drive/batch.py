"""Routes that are driven side by side, and the log of what their terminals heard.

The points of all routes are numbered in one sequence, and such a number is a *row*. Directions are in
the world frame, and positions count from the route's BS.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.drive.rows import concatenate, put, take
from beamtrail.planning.motion import Motion
from beamtrail.planning.path_types import infer_motion, tolerance
from beamtrail.radio.angles import SPEED_OF_LIGHT, direction, dot, norm, unit
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.geometry import Geometry, heading_deg
from beamtrail.radio.ground import heading, in_space, on_ground, turn_between
from beamtrail.radio.link import Facing, Link, aligned_snr_db, overlap
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.radio.sweeps import EXACT

TRACKED = 3  # paths of each sweep that are followed along the route
FOUND = 0.9  # the overlap at which a path is a proposed one
CREDIT = 4  # sweeps that a confirmed prior may then fail in a row
SHADOW_GAIN = 0.07  # of the strongest path in a shadow, over free space: a typical value


@dataclass(frozen=True, eq=False)
class Batch:
    """All that is known of N rows before anything is measured, and the prior's `credit` since."""

    link: Link
    settings: Settings
    codebook: Codebook | None
    starts: Ints  # [routes + 1] the first row of each route, then N
    route: Ints  # [N]
    position: Floats  # [N, 3] m
    along: Floats  # [N] m from the route's first point
    spacing: Floats  # [N] m of the route that each point stands for
    heading: Floats  # [N, 3] unit vector of travel
    facing: Facing  # [N]
    direct: Paths  # [N, 1] the path of free space, blocked or not
    free_db: Floats  # [N] its SNR, above which a drive counts every level that it hears
    prior: Prior | None  # [N]
    credit: Ints  # [routes] what the sweeps so far say of the prior; it is ignored while that is negative

    @classmethod
    def of(
        cls,
        geometries: Sequence[Geometry],
        link: Link,
        settings: Settings,
        priors: Sequence[Prior | None] | None = None,
    ) -> "Batch":
        sizes = [len(geometry) for geometry in geometries]

        def joined(parts: list[Floats]) -> Floats:
            return np.concatenate(parts).astype(np.float32)

        position = joined([geometry.points - geometry.bs for geometry in geometries])
        bs_az = np.repeat([geometry.bs_az_deg for geometry in geometries], sizes).astype(np.float32)
        facing = Facing(link, bs_az, joined([geometry.ue_az_deg for geometry in geometries]))
        gain = free_space_gain(norm(position), link.frequency_ghz)
        direct = Paths(gain, unit(position), -unit(position), gain * np.nan)[:, None]
        prior, credit, starts = None, np.zeros(len(sizes), dtype=int), np.cumsum([0, *sizes])
        if priors and any(priors):
            prior = concatenate([own or Prior.none(size) for own, size in zip(priors, sizes, strict=True)])
            # A prior that has the direct path somewhere is at least about this BS and this route.
            credit[np.logical_or.reduceat(_shares_a_path(prior.paths, direct, facing), starts[:-1])] = (
                CREDIT
            )
        return cls(
            link,
            settings,
            settings.codebook_for(link),
            starts,
            np.repeat(np.arange(len(sizes)), sizes),
            position,
            joined([geometry.along for geometry in geometries]),
            joined([np.gradient(g.along) if len(g) > 1 else np.ones(1) for g in geometries]),
            joined([direction(heading_deg(geometry.points), 90) for geometry in geometries]),
            facing,
            direct,
            aligned_snr_db(direct, facing)[:, 0].astype(np.float32),
            prior,
            credit,
        )

    def __len__(self) -> int:
        return len(self.route)

    def proposed(self, rows: Ints) -> Prior | None:
        """The prior [R], where it still has credit."""
        return self.prior and take(self.prior, rows).heeded(self.credit[self.route[rows]] >= 0)

    def judge_prior(self, rows: Ints, skeletons: Paths) -> None:
        """A sweep at rows [R] confirms the prior if it finds any proposed path, and else refutes it."""
        if self.prior:
            proposed, routes = self.prior.paths[rows], self.route[rows]
            found = _shares_a_path(proposed, skeletons.first(TRACKED), self.facing[rows])
            tested = proposed.valid.any(axis=1) & ~skeletons.outage
            self.credit[routes] = np.maximum(
                self.credit[routes] - (tested & ~found), np.where(found, CREDIT, -1)
            )

    def remaining(self, rows: Ints) -> Floats:
        """Metres [R] from each row to the end of its route."""
        return self.along[self.starts[self.route[rows] + 1] - 1] - self.along[rows]

    def shifted(self, rows: Ints, metres: Floats | float) -> Ints:
        """The rows [R] of the same routes that are nearest to `metres` further along."""
        route = self.route[rows]
        line = self.along + self.route * (float(self.along.max()) + 2 * float(np.abs(metres).max()) + 1.0)
        found = np.interp(line[rows] + metres, line, np.arange(len(line))).round().astype(int)
        return np.clip(found, self.starts[route], self.starts[route + 1] - 1)

    def formed(self, beams: Paths, rows: Ints) -> Paths:
        """Beams [R, B] as the radio can form them."""
        return self.codebook.snap(beams, self.facing[rows]) if self.codebook else beams


@dataclass(frozen=True, eq=False)
class Log:
    """What was sent and heard at each of N rows."""

    pilots: Paths  # [N, pilots] the beams; empty where none was sent
    snr_db: Floats  # [N, pilots] NaN where none was sent, or it was lost
    swept: Bools  # [N]
    motion: Motion  # [N, TRACKED] the paths that a sweep found

    @classmethod
    def empty(cls, batch: Batch) -> "Log":
        count = len(batch)
        pilots = Paths.none(count, batch.settings.pilots).astype(np.float32)
        still = infer_motion(Paths.none(1, TRACKED).astype(np.float32), batch.position[:1], 1.0, EXACT)
        return cls(pilots, pilots.delay_ns.copy(), np.zeros(count, bool), still[np.zeros(count, int)])

    def note_pilots(self, rows: Ints, beams: Paths, snr_db: Floats) -> None:
        put(self.pilots, rows, beams)
        self.snr_db[rows] = snr_db

    def note_sweeps(self, batch: Batch, rows: Ints, skeletons: Paths) -> None:
        self.swept[rows] = True
        put(self.motion, rows, sighted(batch, rows, skeletons))


def _shares_a_path(proposed: Paths, paths: Paths, facing: Facing) -> Bools:
    """[R] of paths [R, any]."""
    return np.asarray(overlap(proposed, paths, facing).max(axis=(1, 2)) > FOUND)


def sighted(batch: Batch, rows: Ints, skeletons: Paths) -> Motion:
    """How the strongest paths [R, TRACKED] of skeletons [R, L] will move."""
    paths, position = skeletons.first(TRACKED).astype(np.float32), batch.position[rows]
    quality = batch.settings.quality
    if not quality.delays:
        paths = replace(paths, delay_ns=paths.gain * np.nan)
    if quality.angle_error_deg:
        paths = _levelled(paths, position, float(np.radians(quality.angle_error_deg)))
    gain = paths.gain
    if not batch.settings.level_known:  # a path's loss tells its kind, so take the strongest as typical
        straight = dot(paths.aod[:, :1], batch.direct.aod[rows]) > np.cos(0.05 + tolerance(quality))
        typical = batch.direct.gain[rows] * np.where(straight, 1, SHADOW_GAIN).astype(np.float32)
        paths = replace(paths, gain=gain / np.maximum(gain.max(axis=1, keepdims=True), 1e-35) * typical)
    motion = replace(infer_motion(paths, position, batch.link.frequency_ghz, quality), gain=gain)
    if not quality.angle_error_deg:
        return motion
    # The direct path is a candidate anyway, and what looks like it may be a path round a van's edge.
    departure, arrival = heading(on_ground(paths.aod)), heading(on_ground(paths.aoa))
    return replace(motion, departure=departure, arrival=arrival, aod_z=paths.aod[..., 2])


def _levelled(paths: Paths, position: Floats, error: float) -> Paths:
    """Noisy elevations [R, P], improved by geometry. `error` is in radians.

    A path by way of walls keeps its slope, so both ends measure the same angle, and that angle is the
    direct path's, flattened by the detour. Paths that contradict either fact are left alone.
    """
    slope, length = unit(position)[:, None, 2], paths.delay_ns * SPEED_OF_LIGHT
    aside = turn_between(on_ground(position)[:, None], on_ground(paths.aod))
    timed = np.isfinite(length)
    typical = 0.58 + 0.35 * np.exp(-((aside / 0.2) ** 2))
    expected = slope * np.where(
        timed, np.minimum(norm(position)[:, None] / np.maximum(length, 1e-3), 1), typical
    )
    spread = np.abs(slope) * np.where(timed, 0.1, 0.25) + 0.005
    down, up = paths.aod[..., 2], paths.aoa[..., 2]
    level = np.abs(down + up) < 3.3 * error
    mean, variance = np.where(level, (down - up) / 2, down), np.where(level, 0.5, 1.0) * error**2
    fits = (mean - expected) ** 2 < 9 * (variance + spread**2)
    down = (mean + fits * (expected - mean) * variance / (variance + spread**2)).astype(np.float32)
    aod = in_space(heading(on_ground(paths.aod)), down)
    aoa = in_space(heading(on_ground(paths.aoa)), np.where(level, -down, up))
    return Paths(paths.gain, aod, aoa, paths.delay_ns).astype(np.float32)
