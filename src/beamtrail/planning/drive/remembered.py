"""The paths that a line keeps from its earlier trips, as proposals for the next one."""

from collections.abc import Sequence

import numpy as np

from beamtrail.planning.drive.batch import TRACKED, Batch
from beamtrail.planning.drive.candidates import CARRY_M, guesses
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.priors import USUAL_RISK, Prior, best_distinct
from beamtrail.planning.drive.rows import concatenate, filled, take
from beamtrail.radio.link import aligned_snr_db
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints

REMEMBERED_PATHS = 14  # at each row
NEAREST_SWEEPS = 12  # whose paths are weighed at a row
WINNERS = 2  # a trip's strongest pilots at a row, which are weighed too
SAME_BEAM = 0.93  # overlap
# A path ranks by its level over free space, less these for each metre from its sweep and each trip since.
FADE_DB_A_METRE, FADE_DB_A_TRIP = 0.35, 0.25
PILOT_HANDICAP_DB = 3.0  # a pilot's reading may be noise, or another path's side lobe


def remembered_paths(batch: Batch, logs: Sequence[TripLog], zero_db: Floats, rows: Ints) -> Prior:
    """The likeliest paths [R, REMEMBERED_PATHS] at rows [R], besides the direct path and the guesses.

    They are the paths of the nearest sweeps, carried here, and the beams that pilots heard best. So a path
    outlives the memory of its sweep for as long as trips go on hearing it.

    Args:
        batch: the routes.
        logs: of H trips, the oldest first.
        zero_db: [H, N] the reading that counts as free space on each trip.
        rows: [R] which rows.
    """
    facing = batch.facing[rows]
    sources = [_winners(batch, logs, zero_db, rows)]
    if any(log.swept.any() for log in logs):
        sources.append(_tracks(batch, logs, zero_db, rows))
    paths, levels_db, merits = zip(*sources, strict=True)
    pool = Paths.join(paths, axis=-1).astype(np.float32)
    merit = np.concatenate(merits, axis=1)
    cosines = facing.cosines(pool)
    direct = facing.cosines(batch.formed(batch.direct[rows], rows))
    merit[facing.match(direct, cosines) > 0.97] = -np.inf
    slots, valid = best_distinct(cosines, merit, facing, REMEMBERED_PATHS, SAME_BEAM)
    level_db = np.take_along_axis(np.concatenate(levels_db, axis=1), slots, axis=1)
    risk = np.full(len(rows), USUAL_RISK)
    return Prior.of(pool.take(slots), valid, level_db + batch.free_db[rows, None], risk)


def _winners(
    batch: Batch, logs: Sequence[TripLog], zero_db: Floats, rows: Ints
) -> tuple[Paths, Floats, Floats]:
    """Each trip's strongest pilots [R, any], their levels over free space, and their merit."""
    beams, levels_db, merits = [], [], []
    for trip, log in enumerate(logs):
        level_db = filled(log.snr_db[rows] - zero_db[trip, rows, None], -np.inf)
        slots = np.argsort(-level_db, axis=1)[:, :WINNERS]
        beams.append(log.pilots[rows].take(slots))
        levels_db.append(np.take_along_axis(level_db, slots, axis=1))
        merits.append(levels_db[-1] - PILOT_HANDICAP_DB - FADE_DB_A_TRIP * (len(logs) - 1 - trip))
    pool = Paths.join(beams, axis=-1)
    guessed = batch.formed(guesses(batch, rows, batch.facing[rows]), rows)
    alike = pool.aod @ guessed.aod.swapaxes(1, 2) + pool.aoa @ guessed.aoa.swapaxes(1, 2)
    is_a_guess = alike.max(axis=2) > 2 - 1e-4
    return (
        pool,
        np.concatenate(levels_db, axis=1),
        np.where(is_a_guess, -np.inf, np.concatenate(merits, axis=1)),
    )


def _tracks(
    batch: Batch, logs: Sequence[TripLog], zero_db: Floats, rows: Ints
) -> tuple[Paths, Floats, Floats]:
    """The paths [R, any] of the nearest sweeps, their levels over free space, and their merit."""
    trip, swept = np.nonzero([log.swept for log in logs])
    motion = concatenate([take(log.motion, log.swept) for log in logs])
    order = np.argsort(swept, kind="stable")
    count = min(NEAREST_SWEEPS, len(order))
    first = (np.searchsorted(swept[order], rows) - count // 2).clip(0, len(order) - count)
    near = order[first[:, None] + np.arange(count)]  # [R, count]
    metres = np.abs(batch.along[swept[near]] - batch.along[rows, None])
    usable = (batch.stretch[swept[near]] == batch.stretch[rows, None]) & (metres <= CARRY_M)
    handicap_db = np.where(
        usable, FADE_DB_A_METRE * metres + FADE_DB_A_TRIP * (len(logs) - 1 - trip[near]), np.inf
    )
    carried = motion[near].reshape(len(rows), -1).carry(batch.position[rows, None])
    own_zero_db = np.repeat(zero_db[trip[near], rows[:, None]], TRACKED, axis=1)
    level_db = aligned_snr_db(carried, batch.facing[rows]) - own_zero_db
    return carried, level_db, level_db - np.repeat(handicap_db, TRACKED, axis=1)
