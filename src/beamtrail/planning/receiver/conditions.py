"""The conditions of a drive's promise, held against what one trip heard."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.planning.drive.record import TripRecord
from beamtrail.planning.receiver.places import Places
from beamtrail.radio.angles import norm, unit
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.levels import SUSPECT_DB
from beamtrail.radio.link import OUTAGE_SNR_DB, Link, aligned_snr_db, mean_snr_db, overlap
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.shapes import Floats

CALIBRATED_SPACING_M = 0.65, 1.5
CALIBRATED_ERROR_M = 0.6  # that may be left in the place of a reading, where the promise covers GPS
FEW_SKIPPED, MANY_SKIPPED = 0.05, 0.1  # shares of the points
MANY_LOST = 0.1  # of the pilots
LATE_M = 0.5
CLEAR_POINTS = 6  # at which the direct path must be the best pilot, for their level to tell of the radio's
DISAGREE_DB, MOST_SWEEPS = 8.0, 0.7  # between a sweep and the pilots on its strongest path; at this share


@dataclass(frozen=True)
class Caution:
    """A condition that failed."""

    reason: str  # a clause that can follow "because"
    remedy: str = ""  # with one, the user is warned too


def of_radio(set_aside: int, reports: int) -> Iterator[Caution]:
    """Those on how many readings were impossible, and how many sweeps named only their best beams."""
    if set_aside:
        yield Caution(f"{set_aside} reading(s) were impossible, as 127 is", "they were set aside as lost")
    if reports:
        yield Caution(f"{reports} sweep(s) reported only their best few beams")


def of_positions(route: Geometry, places: Places, exact: bool, covers_gps: bool) -> Iterator[Caution]:
    """Those on the route and on how it was passed.

    Args:
        route: with any BS.
        places: of the trip's readings.
        exact: whether the positions showed no noise.
        covers_gps: whether the promise is calibrated for positions that err.
    """
    spacing_m = float(np.median(np.diff(route.along))) if len(route) > 1 else 1.0
    if not CALIBRATED_SPACING_M[0] <= spacing_m <= CALIBRATED_SPACING_M[1]:
        remedy = "give the route a point in every metre" * (spacing_m > 2 * CALIBRATED_SPACING_M[1])
        yield Caution(f"the points' spacing is {spacing_m:.2g} m, and the promise is for about 1 m", remedy)
    along_m = places.track.along_m[np.isfinite(places.track.along_m)]
    skipped = places.skipped / len(route)
    if len(along_m) and along_m[0] - along_m[-1] > max(route.along[-1] / 4, 5):
        yield Caution("the drive ran backwards, against its route", "give the route in the order of travel")
    if skipped > FEW_SKIPPED * (not exact):
        remedy = "their beams are guesses from their neighbours" * (skipped > MANY_SKIPPED)
        yield Caution(f"the drive skipped {places.skipped} of its {len(route)} points", remedy)
    if places.error_m > CALIBRATED_ERROR_M * covers_gps:
        remedy = "the risks allow for that" * (not exact)
        yield Caution(
            f"GPS error leaves the readings' positions uncertain by {places.error_m:.1f} m", remedy
        )
    elif not places.error_m and abs(places.offset_m) > LATE_M:
        side = "beyond" if places.offset_m > 0 else "before"
        yield Caution(
            f"the radio answers late or its positions are off: its sweeps were taken "
            f"{abs(places.offset_m):.1f} m {side} their points",
            "they were moved there; send time_s with positions and readings",
        )


def of_levels(
    views: Sequence[Geometry], link: Link, record: TripRecord, level_known: bool, floor_db: float
) -> Iterator[Caution]:
    """Those on the readings of a trip along the route of these views, with this link and this floor."""
    pilots = record.pilots
    if (lost := np.isnan(pilots.snr_db).mean()) > MANY_LOST:
        yield Caution(f"{lost:.0%} of the pilots were lost")
    excess_db: list[float] = []
    gaps_db: list[float] = []
    for bs, view in enumerate(views):
        if (own := np.flatnonzero((pilots.bs == bs) & np.isfinite(pilots.snr_db))).size:
            order = own[np.argsort(-pilots.snr_db[own], kind="stable")]
            best = order[np.unique(pilots.point[order], return_index=True)[1]]
            heard = best[pilots.snr_db[best] > floor_db + 4]
            excess_db += _over_free_space_db(view, link, record, heard).tolist() if len(heard) else []
            gaps_db += _over_sweeps_db(view, link, record, bs, own)
    if (
        level_known
        and len(excess_db) >= CLEAR_POINTS
        and abs(clear_db := np.quantile(excess_db, 0.8)) > SUSPECT_DB
    ):
        yield Caution(
            f"the level in clear sight is {abs(clear_db):.0f} dB {'above' if clear_db > 0 else 'below'} "
            "free space",
            "if the readings are RSRP, use power_unit=rsrp; else correct power_dbm and noise_dbm, or use "
            "power_unit=db",
        )
    if len(gaps_db) > 1:
        gap_db = np.median(gaps_db)
        if np.mean(np.sign(gap_db) * np.array(gaps_db) > DISAGREE_DB) > MOST_SWEEPS:
            yield Caution(
                f"pilots and sweeps disagree in level: the pilots read {abs(gap_db):.0f} dB "
                f"{'more' if gap_db > 0 else 'less'}",
                "check that gains are between isotropic antennas, and use power_unit=rsrp for RSRP",
            )


def _over_free_space_db(view: Geometry, link: Link, record: TripRecord, best: np.ndarray) -> Floats:
    """For those of the points' best pilots [N] that were aimed along the direct path."""
    points, snr_db = record.pilots.point[best], record.pilots.snr_db[best]
    offset = (view.points[points] - view.bs)[:, None]
    gain = free_space_gain(norm(offset), link.frequency_ghz)
    direct, facing = Paths(gain, unit(offset), -unit(offset), gain * np.nan), view.facing(link)[points]
    aimed = overlap(record.pilots.beams[best][:, None], direct, facing)[:, 0, 0] > 0.9
    excess_db = snr_db - aligned_snr_db(direct, facing)[:, 0]
    # In a shadow the level falls and wavers. In sight it keeps its distance from free space.
    steady = np.r_[False, np.abs(np.diff(excess_db)) < 3] & np.r_[False, aimed[:-1]]
    return excess_db[aimed & steady]


def _over_sweeps_db(
    view: Geometry, link: Link, record: TripRecord, bs: int, own: np.ndarray
) -> list[float]:
    """For each sweep, how much more the pilots [N] on its strongest path nearby read than it predicts."""
    pilots, sweeps, gaps_db = record.pilots, record.sweeps, []
    for index in np.flatnonzero((sweeps.bs == bs) & ~sweeps.skeletons.outage):
        point = sweeps.point[index]
        near = own[np.abs(pilots.point[own] - point) <= 1]
        facing, found = view.facing(link)[point], sweeps.skeletons[index]
        expected_db = mean_snr_db(pilots.beams[near], found, facing)
        top_db = aligned_snr_db(found, facing).max()
        on_path = expected_db > max(top_db - 3, OUTAGE_SNR_DB)
        if on_path.any():
            gaps_db.append(min((pilots.snr_db[near] - expected_db)[on_path].tolist(), key=abs))
    return gaps_db
