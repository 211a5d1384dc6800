"""What the terminals of a batch sent and heard on one trip."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.plan.settings import MAX_PILOTS
from beamtrail.planning.drive.batch import NO_ROW, TRACKED, Batch
from beamtrail.planning.drive.record import Pilots, Sweeps, TripRecord
from beamtrail.planning.drive.rows import concatenate, put, take
from beamtrail.planning.motion import Motion
from beamtrail.planning.path_types import infer_motion, tolerance
from beamtrail.radio.angles import SPEED_OF_LIGHT, dot, norm, unit
from beamtrail.radio.ground import heading, in_space, on_ground, turn_between
from beamtrail.radio.link import aligned_snr_db
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.radio.sweeps import EXACT

SHADOW_GAIN = 0.07  # of the strongest path in a shadow, over free space: a typical value


@dataclass(frozen=True, eq=False)
class TripLog:
    """One entry for each of N rows."""

    pilots: Paths  # [N, B] the beams; empty where none was sent
    snr_db: Floats  # [N, B] NaN where none was sent, or it was lost
    best_db: Floats  # [N] the highest SNR of a pilot or a swept path; NaN if there is none
    swept: Bools  # [N]
    skeletons: Paths  # [N, L] what a sweep found
    motion: Motion  # [N, TRACKED] how those paths move

    @classmethod
    def empty(cls, batch: Batch, slots: int | None = None) -> "TripLog":
        """With `slots` for the pilots of each row; by default as many as the settings allow."""
        count = len(batch)
        pilots = Paths.none(count, slots or batch.settings.pilots).astype(np.float32)
        still = infer_motion(Paths.none(1, TRACKED).astype(np.float32), batch.position[:1], 1.0, EXACT)
        return cls(
            pilots,
            snr_db=np.full(pilots.gain.shape, np.nan, dtype=np.float32),
            best_db=np.full(count, np.nan, dtype=np.float32),
            swept=np.zeros(count, dtype=bool),
            skeletons=Paths.none(count, batch.link.paths).astype(np.float32),
            motion=still[np.zeros(count, dtype=int)],
        )

    @classmethod
    def of(cls, batch: Batch, records: Sequence[TripRecord]) -> "TripLog":
        """From the record of each route. A row keeps its `MAX_PILOTS` strongest readings."""
        rows = _rows(batch, [record.pilots for record in records])
        pilots = concatenate([record.pilots for record in records])
        order = np.flatnonzero(rows != NO_ROW)
        if np.bincount(rows[order], minlength=1).max() > MAX_PILOTS:
            order = order[np.argsort(-pilots.snr_db[order], kind="stable")]
        order = order[np.argsort(rows[order], kind="stable")]
        slot = np.arange(len(order)) - np.searchsorted(rows[order], rows[order])
        log = cls.empty(batch, min(int(slot.max(initial=0)) + 1, MAX_PILOTS))
        kept = order[slot < MAX_PILOTS]
        cells = rows[kept], slot[slot < MAX_PILOTS]
        put(log.pilots, cells, pilots.beams[kept])
        log.snr_db[cells] = pilots.snr_db[kept]
        log.best_db[:] = np.fmax.reduce(log.snr_db, axis=1)

        rows = _rows(batch, [record.sweeps for record in records])
        if (held := rows != NO_ROW).any():
            skeletons = Paths.join([record.sweeps.skeletons.first(batch.link.paths) for record in records])
            log.note_sweeps(batch, rows[held], skeletons[held])
        return log

    def records(self, batch: Batch) -> list[TripRecord]:
        """The record of each route."""
        bs = np.array([stretch.bs for stretch in batch.stretches])[batch.stretch]
        in_order = np.lexsort([batch.point, batch.terminal])
        records = []
        for rows in np.split(in_order, np.cumsum(np.bincount(batch.terminal))[:-1]):
            index, slot = np.nonzero(self.pilots.valid[rows])
            sent, swept = rows[index], rows[self.swept[rows]]
            pilots = Pilots(batch.point[sent], bs[sent], self.pilots[sent, slot], self.snr_db[sent, slot])
            records.append(
                TripRecord(pilots, Sweeps(batch.point[swept], bs[swept], take(self.skeletons, swept)))
            )
        return records

    def note_pilots(self, rows: Ints, beams: Paths, snr_db: Floats) -> None:
        put(self.pilots, rows, beams)
        self.snr_db[rows] = snr_db
        self.best_db[rows] = np.fmax.reduce(snr_db, axis=1)

    def note_sweeps(self, batch: Batch, rows: Ints, skeletons: Paths) -> None:
        self.swept[rows] = True
        put(self.skeletons, rows, skeletons.first(batch.link.paths))
        put(self.motion, rows, sighted(batch, rows, skeletons))
        strongest_db = aligned_snr_db(skeletons, batch.facing[rows]).max(axis=1)
        self.best_db[rows] = np.fmax(self.best_db[rows], np.where(skeletons.outage, np.nan, strongest_db))


def _rows(batch: Batch, entries: Sequence[Pilots | Sweeps]) -> Ints:
    """The rows of each route's entries, all in one array; NO_ROW where the BS is out of reach."""
    rows = [np.full(len(own.point), NO_ROW) for own in entries]
    for start, stretch in zip(batch.starts, batch.stretches, strict=False):
        own = entries[stretch.route]
        inside = (own.bs == stretch.bs) & (own.point >= stretch.first) & (own.point < stretch.points.stop)
        rows[stretch.route][inside] = start + own.point[inside] - stretch.first
    return np.concatenate(rows)


def sighted(batch: Batch, rows: Ints, skeletons: Paths) -> Motion:
    """How the strongest paths [R, TRACKED] of skeletons [R, L] will move."""
    paths, position = skeletons.first(TRACKED).astype(np.float32), batch.position[rows]
    quality = batch.settings.quality
    if not quality.delays:
        paths = replace(paths, delay_ns=paths.gain * np.nan)
    if quality.angle_error_deg:
        paths = _with_steadier_elevations(paths, position, float(np.radians(quality.angle_error_deg)))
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


def _with_steadier_elevations(paths: Paths, position: Floats, error: float) -> Paths:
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
