"""A rival for logs: the beams of least loss over the nearest reports, weighted by distance."""

from itertools import product

import numpy as np
from scipy.spatial import KDTree

from beamtrail.planning.motion import Ground
from beamtrail.radio.shapes import Floats, Ints

NEAREST = (4, 8, 16, 32, 64)
UNREPORTED_DB = (1.0, 3.0)  # how far below a report's weakest beam the others are taken to lie
LEAST_TRIPS, USUAL = 5, (16, 3.0)  # fewer trips choose poorly, so these two constants stand in
SOFTENING_M = 0.5


def nearest_reports(
    ground: Ground, trip: Ints, beam: Ints, level_db: Floats, asked: Ground, count: int = 3
) -> Ints:
    """The beams [A, count] for positions [A]. Its two constants are those that do best on the reports
    themselves, with each trip held out in turn.

    Args:
        ground: [N] where the reports were made, in m.
        trip: [N] that made each.
        beam: [N, W] their beams, strongest first.
        level_db: [N, W].
        asked: [A] in m.
        count: how many to offer.
    """

    def losses(unreported_db: float) -> Floats:
        below_db = level_db[:, :1] - level_db
        table = np.repeat(below_db[:, -1:] + unreported_db, beam.max() + 1, axis=1)
        np.put_along_axis(table, beam, below_db, axis=1)
        return table.astype(np.float32)

    def held_out_db(constants: tuple[int, float]) -> float:
        table = losses(constants[1])
        total = 0.0
        for own in (trip == number for number in np.unique(trip)):
            offered = _least_loss(ground[~own], table[~own], ground[own], constants[0], count)
            total += float(np.take_along_axis(judged[own], offered, axis=1).min(axis=1).sum())
        return total

    judged = losses(UNREPORTED_DB[-1])
    enough = len(np.unique(trip)) >= LEAST_TRIPS
    nearest, unreported_db = min(product(NEAREST, UNREPORTED_DB), key=held_out_db) if enough else USUAL
    return _least_loss(ground, losses(unreported_db), asked, nearest, count)


def _least_loss(ground: Ground, loss_db: Floats, asked: Ground, nearest: int, count: int) -> Ints:
    tree = KDTree(np.column_stack([ground.real, ground.imag]))
    distance, rows = tree.query(
        np.column_stack([asked.real, asked.imag]), np.arange(min(nearest, len(ground))) + 1
    )
    weight = (1 / (distance + SOFTENING_M))[:, None].astype(np.float32)
    near_db = loss_db[rows]
    so_far_db = np.full((*rows.shape, 1), np.inf, dtype=np.float32)
    offered = np.zeros((len(asked), count), dtype=int)
    for rank in range(count):
        mean_db = (weight @ (np.minimum(near_db, so_far_db) + 1e-3 * near_db))[:, 0]
        np.put_along_axis(mean_db, offered[:, :rank], np.inf, axis=1)
        offered[:, rank] = mean_db.argmin(axis=1)
        so_far_db = np.minimum(
            so_far_db, np.take_along_axis(near_db, offered[:, None, rank : rank + 1], axis=2)
        )
    return offered
