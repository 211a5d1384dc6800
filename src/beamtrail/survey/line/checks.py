"""Hold a route's driven trips against each other: which one is faulty, and where the street has changed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.planning.drive.record import Pilots, TripRecord
from beamtrail.radio.angles import direction
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import OUTAGE_SNR_DB, Link, aligned_snr_db
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.survey.changes import Change, Step, column_medians, find_steps
from beamtrail.survey.line.trips import DrivenTrip

OTHERS = 8  # a trip is held against so many, the nearest in time
LEAST_OTHERS = 3
SAME_AT_BS, SAME_AT_UE = np.cos(np.radians([3.0, 15.0]))  # two pilots this close are on one beam
HEARD_DB, STRONG_DB = OUTAGE_SNR_DB + 4, OUTAGE_SNR_DB + 12
LEAST_READINGS = 8
WRONG_LEVEL_DB = 4.0
NOISY_DB, NOISY_FACTOR = 3.5, 2.5  # a trip is noisy above both this and so many times the stated error
LEAST_ABOVE = 0.12  # the share of a noisy trip's readings that lie so far above the usual ones
LEAST_SHARE = 0.25  # of the beams that other trips hear well, which a sound trip hears too
MIRRORED_SHARE = 0.7  # a mirrored radio still hears those near the boresight
MOST_POINTS = 400  # of a route, that are compared


@dataclass(frozen=True, eq=False)
class Levels:
    """One trip's pilots at M points, with up to S at each."""

    bs: Ints  # [M, S] -1 in an empty slot
    aod: Floats  # [M, S, 3]
    aoa: Floats  # [M, S, 3]
    snr_db: Floats  # [M, S] NaN in an empty slot
    swept_db: Floats  # [M] the best that a sweep found; NaN without one
    swept_aod: Floats  # [M, 2, 3] of that path, as found and mirrored in the BS's boresight

    @classmethod
    def of(cls, record: TripRecord, views: Sequence[Geometry], link: Link) -> "Levels":
        pilots = record.pilots
        order = np.lexsort([-np.nan_to_num(pilots.snr_db, nan=-np.inf), pilots.point])
        point = pilots.point[order]
        slot = np.arange(len(point)) - np.searchsorted(point, point)
        shape = (len(views[0]), int(slot.max(initial=0)) + 1)
        found = cls(
            np.full(shape, -1, dtype=np.int16),
            np.zeros((*shape, 3), dtype=np.float32),
            np.zeros((*shape, 3), dtype=np.float32),
            np.full(shape, np.nan, dtype=np.float32),
            np.full(shape[0], np.nan),
            np.zeros((shape[0], 2, 3), dtype=np.float32),
        )
        found.bs[point, slot] = pilots.bs[order]
        found.aod[point, slot] = pilots.beams.aod[order]
        found.aoa[point, slot] = pilots.beams.aoa[order]
        found.snr_db[point, slot] = np.maximum(pilots.snr_db[order], OUTAGE_SNR_DB - 3)
        for index, (at, bs) in enumerate(zip(record.sweeps.point, record.sweeps.bs, strict=True)):
            best_db = aligned_snr_db(record.sweeps.skeletons[index], views[bs].facing(link)[at]).max()
            found.swept_db[at] = np.fmax(found.swept_db[at], max(best_db, OUTAGE_SNR_DB))
            aod = record.sweeps.skeletons.aod[index, 0]
            left = direction(views[bs].bs_az_deg + 90, 90)
            found.swept_aod[at] = aod, aod - 2 * (aod @ left) * left
        return found

    @property
    def best_db(self) -> Floats:
        """[M] of the pilots, which are in order; NaN where none was read."""
        return self.snr_db[:, 0]

    def on_beams_of(self, other: "Levels", points: slice | Bools) -> Floats:
        """[m, S] what this trip read on the beams of another's pilots; NaN where it did not try them."""
        same = other.bs[points][:, :, None] == self.bs[points][:, None]
        same &= other.aod[points] @ self.aod[points].swapaxes(1, 2) > SAME_AT_BS
        same &= other.aoa[points] @ self.aoa[points].swapaxes(1, 2) > SAME_AT_UE
        return np.fmax.reduce(np.where(same, self.snr_db[points][:, None], np.nan), axis=2)


def nearest_others(index: int, count: int) -> list[int]:
    """The trips, of `count`, that one is held against."""
    start = max(min(index - OTHERS // 2, count - OTHERS - 1), 0)
    return [other for other in range(start, min(start + OTHERS + 1, count)) if other != index]


def fault(trip: Levels, others: Sequence[Levels], pilot_error_db: float) -> str | None:
    """What is wrong with a trip's radio, if the others show it. Traffic hides some beams at some places,
    while a fault touches all alike."""
    others = [other for other in others if (other.bs >= 0).any()]
    if not (trip.bs >= 0).any() or not others:
        return None
    usual_best_db = column_medians(np.array([other.best_db for other in others]))
    served = (usual_best_db > STRONG_DB) & (trip.bs[:, 0] >= 0)
    if served.sum() >= LEAST_READINGS and (trip.best_db[served] > HEARD_DB).mean() < 0.05:
        return "it heard next to nothing where the other trips were served"
    if len(others) < LEAST_OTHERS:
        return None
    points = slice(None, None, 1 + len(served) // MOST_POINTS)
    theirs_db = np.array([other.on_beams_of(trip, points).ravel() for other in others])
    usual_db = column_medians(theirs_db).reshape(trip.snr_db[points].shape)
    usual_db[np.isfinite(theirs_db).sum(axis=0).reshape(usual_db.shape) < 2] = np.nan
    own_db = trip.snr_db[points]
    strong = (usual_db > STRONG_DB) & np.isfinite(own_db)
    heard = strong & (own_db > HEARD_DB)
    excess_db = own_db - usual_db
    share = (excess_db[strong] > -6).sum() / max(strong.sum(), 1)
    if share < MIRRORED_SHARE and _mirrored(trip, others):
        return "its sweeps find the paths of the other trips mirrored"
    if heard.sum() >= LEAST_READINGS:
        offset_db = float(np.median(excess_db[heard]))
        usual_best = usual_db > usual_best_db[points, None] - 3
        noise_db = _noise_db(np.where(heard & usual_best, excess_db, np.nan))
        # The edges of shadows scatter too, but only downwards.
        above = (excess_db[heard & usual_best] > NOISY_DB).sum() > LEAST_ABOVE * (heard & usual_best).sum()
        if above and noise_db > max(NOISY_DB, NOISY_FACTOR * pilot_error_db):
            return f"its readings scatter by {noise_db:.0f} dB about those of the other trips"
        steady = (
            np.abs(excess_db[strong & (usual_db + offset_db > HEARD_DB)] - offset_db)
            < 1 + 2 * pilot_error_db
        )
        if abs(offset_db) > WRONG_LEVEL_DB and steady.size and steady.mean() > 0.5:
            side = "above" if offset_db > 0 else "below"
            return f"its levels lie {abs(offset_db):.0f} dB {side} those of the other trips throughout"
    # Where traffic takes the usual beams, sweeps find weaker ones.
    # A radio that points wrongly finds them as strong.
    swept = np.isfinite(trip.swept_db) & served
    as_strong = swept.any() and np.median(trip.swept_db[swept] - usual_best_db[swept]) > -2
    if strong.sum() >= LEAST_READINGS and share < LEAST_SHARE and as_strong:
        return "it does not hear the beams that the other trips hear, but others that are as strong"
    return None


def lasting_changes(
    trips: Sequence[DrivenTrip], levels: Sequence[Levels], route: Geometry
) -> list[tuple[Step, Change]]:
    """Where the best level has changed for good. A better beam that the line has only now
    found is no change."""
    table = np.array([np.fmax(own.best_db, own.swept_db) for own in levels]).reshape(
        len(levels), len(route)
    )
    trip, point = np.nonzero(np.isfinite(table))
    found = []
    for step in find_steps(trip, route.along[point], table[trip, point]):
        inside = step.holds(route.along)
        if step.step_db > 0:
            now_db = column_medians(table[step.since :, inside])
            before_db = [own.on_beams_of(levels[-1], inside)[:, 0] for own in levels[: step.since]]
            if (column_medians(np.array(before_db)) < now_db - step.step_db / 2).mean() < 0.5:
                continue
        to_m = min(step.to_m, float(route.along[-1]))
        since = trips[step.since].name
        found.append(
            (step, Change(route.name, step.from_m, to_m, since, len(trips) - step.since, step.step_db))
        )
    return found


def without(record: TripRecord, points: Bools) -> TripRecord:
    """A trip without the pilots of some points [M]. Its sweeps stay, as their paths may serve elsewhere."""
    kept = ~points[record.pilots.point]
    return replace(record, pilots=Pilots(*(column[kept] for column in vars(record.pilots).values())))


def _mirrored(trip: Levels, others: Sequence[Levels]) -> bool:
    """Whether more of a trip's sweeps fit the beams that others heard well once mirrored,
    than as they are."""
    points = np.flatnonzero(trip.swept_db > STRONG_DB)
    fits = np.zeros((len(points), 2), dtype=bool)
    for other in others:
        as_strong = np.abs(other.snr_db[points] - trip.swept_db[points, None]) < WRONG_LEVEL_DB
        alike = trip.swept_aod[points] @ other.aod[points].swapaxes(1, 2) > SAME_AT_BS
        fits |= (alike & as_strong[:, None]).any(axis=2)
    found, mirrored = fits.T
    return bool((mirrored & ~found).sum() > max((found & ~mirrored).sum(), len(points) / 3))


def _noise_db(excess_db: Floats) -> float:
    """The deviation of a reading, from the steps between points of an excess [m, S] that is mostly NaN."""
    series = column_medians(excess_db.T)
    steps = np.diff(series[np.isfinite(series)])
    return float(np.median(np.abs(steps)) / 0.954) if len(steps) >= LEAST_READINGS else 0.0
