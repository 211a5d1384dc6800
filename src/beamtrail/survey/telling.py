"""From what a radio gave for one sweep, paths or powers, to a guided survey's entry."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError
from beamtrail.radio.angles import norm
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.levels import check_paths
from beamtrail.radio.link import Facing, skeleton
from beamtrail.radio.paths import Paths
from beamtrail.radio.patterns import MeasuredPatterns
from beamtrail.radio.powers.directions import Spot, facing_deg
from beamtrail.radio.powers.pattern_fit import FEW_READ
from beamtrail.radio.shapes import Floats
from beamtrail.radio.sweeps import Sweep
from beamtrail.survey.entries import PATHS, POWERS, Entry
from beamtrail.survey.readings import Powers, Readings
from beamtrail.survey.refining import read_as_direct
from beamtrail.survey.state import State

MAX_OFF_SPOT_M = 10.0
STRONG_DB = 15.0  # a reading is strong if its SNR is this high, and it is no further below the best
UNEXPLAINED_DB = 6.0


def entry_of(
    result: Paths | Powers,
    state: State,
    bs: int,
    point: int,
    position: ArrayLike | None,
    facing: float | None,
) -> Entry:
    """The entry of a sweep.

    Args:
        result: as `Survey.tell` takes it.
        state: the survey's.
        bs: the index of the BS that was swept.
        point: where.
        position: [2 or 3] m, if it was taken off that point.
        facing: the BS's azimuth in degrees, if earlier sweeps have shown it.
    """
    view = state.views[bs]
    where = None if position is None else _near(view, point, position)
    spot = Spot.on(view, point, where)
    turned = spot if facing is None or state.refine else replace(spot, bs_az_deg=facing)
    if isinstance(result, Paths | None):
        paths = Paths.none(1) if result is None else result
        check_paths(paths, state.link, float(norm(spot.from_bs)))
        ranked = paths.take(np.argsort(-paths.gain, kind="stable"))
        arrays = replace(view.facing(state.link)[point], bs_az_deg=turned.bs_az_deg)
        return replace(Entry.of(point, PATHS, Sweep(skeleton(ranked, arrays), where)), bs=bs)
    codebook = state.settings.codebook_for(state.link)
    if codebook is None:
        raise BeamtrailError("a result of powers needs a survey that was started with a codebook")
    readings = Readings(codebook, state.link, state.unit)
    if state.learn_facing and facing is None:
        all_round = isinstance(codebook.bs_patterns, MeasuredPatterns)
        facing = facing_deg(readings.skeleton(result, spot)[0], spot, all_round)
        turned = spot if facing is None else replace(spot, bs_az_deg=facing)
    lobe = None
    if state.refine:
        found, zero_db, facing, lobe = read_as_direct(readings, result, spot)
    else:
        found, zero_db = readings.skeleton(result, turned)
        _check_one_place(readings, readings.screened(readings.table(result), spot), found, turned)
    return replace(
        Entry.of(point, POWERS, Sweep(found, where)),
        bs=bs,
        bs_az_deg=facing,
        lobe_deg=lobe,
        zero_db=zero_db if readings.zero_db is None else None,
    )


def _check_one_place(readings: Readings, powers: Floats, found: Paths, spot: Spot) -> None:
    """Refuse powers on some of the pairs if many strong ones fit no path, as in a whole trip's log."""
    if (
        readings.zero_db is None
        or powers.ndim == 1
        or found.outage
        or np.isnan(powers).mean() < 1 - FEW_READ
    ):
        return
    fitted_db = readings.codebook.pair_snr_db(found, Facing(readings.link, spot.bs_az_deg, spot.ue_az_deg))
    snr_db = powers - readings.zero_db
    strong = snr_db > max(np.nanmax(snr_db) - STRONG_DB, STRONG_DB)
    unexplained = strong & (snr_db > fitted_db + UNEXPLAINED_DB)
    if unexplained.sum() > max(strong.sum() / 3, 2 * readings.link.paths):
        raise BeamtrailError(
            f"these readings of up to {np.nanmax(powers):.0f} are no outage, but {unexplained.sum()} of "
            f"the {strong.sum()} strong ones fit no path. Is this a whole trip, not one sweep? "
            "'beamtrail learn log=FILE' reads those"
        )


def _near(view: Geometry, point: int, position: ArrayLike) -> Floats:
    spot = view.points[point]
    where = np.asarray(position, dtype=float)
    if where.shape not in ((2,), (3,)):
        raise BeamtrailError("the position of a sweep is [x, y] or [x, y, z]")
    where = np.r_[where, spot[len(where) :]]
    if not (apart := np.linalg.norm(where - spot)) <= MAX_OFF_SPOT_M:
        raise BeamtrailError(
            f"the sweep was taken {apart:.1f} m from point {point}, past the limit of "
            f"{MAX_OFF_SPOT_M:g} m; give it to a nearer point"
        )
    return where
