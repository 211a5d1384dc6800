"""Days that a line may meet, drawn from the model's belief about the level of each path.

Knowing which beam is likeliest to be the best does not tell which should stand by when a van hides it.
Drawn days do: on each, some paths are blocked and the strongest of the others serves.
"""

from functools import cache
from statistics import NormalDist

import numpy as np

from beamtrail.planning.drive.model import LEVEL_EDGES_DB, Belief, View
from beamtrail.radio.shapes import Floats, Ints

DAYS = 160
DRAWN_PATHS = 16  # the most promising candidates of a point
DAYS_WEIGHT = 0.7  # of the drawn days in a choice; the rest lies on which beam is likeliest to be the best


def possible_days(view: View, belief: Belief) -> tuple[Ints, Floats]:
    """Some candidates' slots [R, DRAWN_PATHS], and their levels [R, DRAWN_PATHS, DAYS] over free space.

    Paths are blocked independently, but candidates that share a beam share their luck.
    """
    assert belief.level_logits is not None
    candidates = view.candidates
    strength = (1 / (1 + np.exp(-belief.level_logits.clip(-30, 30)))).mean(axis=2)
    merit = np.where(candidates.valid, np.log(belief.best + 1e-6) + 3 * strength, -np.inf)
    slots = np.argsort(-merit, axis=1, kind="stable")[:, :DRAWN_PATHS]
    rows = np.arange(len(slots))[:, None]
    share = candidates.share[rows[..., None], slots[..., None], slots[:, None]]
    normal = share / np.linalg.norm(share, axis=2, keepdims=True) @ _normal_draws()
    logistic = normal * (1.6 + 0.07 * normal**2)  # close to the logit of the normal distribution function
    level_db = np.full(logistic.shape, LEVEL_EDGES_DB[0])
    for band, width_db in enumerate(np.diff(LEVEL_EDGES_DB)):
        level_db += width_db * (belief.level_logits[rows, slots, band][..., None] > logistic)
    return slots, level_db


@cache
def _normal_draws() -> Floats:
    """[DRAWN_PATHS, DAYS]. Each path gets every quantile once, so that a rare blockage is never missed."""
    quantiles = np.array(
        [NormalDist().inv_cdf((day + 0.5) / DAYS) for day in range(DAYS)], dtype=np.float32
    )
    # Multiples of irrational numbers pair the paths' quantiles more evenly than chance would.
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53])[:, None]
    draws: Floats = quantiles[(steps * np.arange(1, DAYS + 1) % 1).argsort(axis=1).argsort(axis=1)]
    return draws
