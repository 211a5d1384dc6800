"""Which candidates get the pilots of a point."""

import numpy as np

from beamtrail.planning.drive.candidates import Candidates
from beamtrail.planning.drive.model import Belief
from beamtrail.radio.shapes import Floats, Ints

RIVAL_SHARE = 0.35


def likeliest(candidates: Candidates, belief: Belief, count: int) -> tuple[Ints, Floats]:
    """Slots [R, count] that together catch the most probability, and how much each adds."""
    rows = np.arange(len(belief.best))
    left = belief.best
    catches = candidates.share**2
    slots, worth = [], []
    for _ in range(count):
        gain = (catches @ left[..., None])[..., 0] * (left > 0) + left
        best = gain.argmax(axis=1)
        slots.append(best)
        worth.append(gain[rows, best] / 2)
        caught = catches[rows, best]
        left = left * (1 - caught) * (caught < 0.99)
    return np.array(slots).T, np.array(worth).T


def most_useful(candidates: Candidates, belief: Belief, count: int) -> tuple[Ints, Floats]:
    rows = np.arange(len(belief.best))
    left = belief.best
    share = candidates.share
    slots, worth = [], []
    free = np.ones_like(left)
    for _ in range(count):
        gain = ((share**1.5 @ left[..., None])[..., 0] * (left > 0) + left) * free
        best = gain.argmax(axis=1)
        slots.append(best)
        worth.append(gain[rows, best] / 2)
        apart = np.maximum(share[rows, best], share[rows, :, best]) <= RIVAL_SHARE
        left = left * (1 - share[rows, best]) * apart
        free = apart * (free if len(slots) > 1 else np.exp(0.07 * (belief.gap_db - 8)))
    return np.array(slots).T, np.array(worth).T
