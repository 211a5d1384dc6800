"""The truth as a radio gives it: the power of every numbered beam."""

import numpy as np

from beamtrail.radio.link import clipped_loss_db
from beamtrail.radio.shapes import Floats, Ints

NO_BEAM = -1


def score_on_powers(power_db: Floats, offered: Ints) -> dict[str, Floats]:
    """Top-1, top-3 and loss [N] of beam numbers [N, 1 to 3], against the best of powers [N, beams]."""
    got_db = np.where(offered == NO_BEAM, -np.inf, np.take_along_axis(power_db, offered, axis=1))
    best_db = power_db.max(axis=1)
    return {
        "top-1": 1.0 * (got_db[:, 0] == best_db),
        "top-3": 1.0 * (got_db.max(axis=1) == best_db),
        "loss dB": clipped_loss_db(best_db, got_db.max(axis=1)),
    }
