"""Which candidates get the pilots of a point."""

import numpy as np

from beamtrail.planning.drive.candidates import Candidates
from beamtrail.planning.drive.model import Belief
from beamtrail.radio.shapes import Floats, Ints

TWIN_SHARE = 0.35  # two beams are near twins if either catches this share of the other's path
USUAL_GAP_DB, GAP_SCALE_DB = 8.0, 14.0


def likeliest(candidates: Candidates, belief: Belief, count: int) -> tuple[Ints, Floats]:
    """Slots [R, count] that together catch the most probability, and how much each adds.

    A first trip sends these. Near twins are welcome there, since the plan learns from them which is better.
    """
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
    """As `likeliest`, for a trip in service, whose link is on the pilot that reads highest.

    A beam that is a little weaker than the best often reads higher by its error, and then costs that much.
    So near twins are left out, and beams are preferred that are either the best or far from it.
    """
    rows = np.arange(len(belief.best))
    left = belief.best
    share = candidates.share
    catches = share * np.sqrt(share)
    harmless = np.exp((belief.gap_db - USUAL_GAP_DB) / GAP_SCALE_DB)
    open_slots = candidates.valid
    slots: list[Ints] = []
    worth = []
    for _ in range(count):
        gain = ((catches @ left[..., None])[..., 0] * (left > 0) + left) * open_slots
        gain = gain * harmless if slots else gain
        best = gain.argmax(axis=1)
        slots.append(best)
        worth.append(gain[rows, best] / 2)
        open_slots = open_slots & (np.maximum(share[rows, best], share[rows, :, best]) <= TWIN_SHARE)
        left = left * (1 - share[rows, best]) * open_slots
    return np.array(slots).T, np.array(worth).T
