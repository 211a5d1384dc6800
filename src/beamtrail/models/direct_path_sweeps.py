"""How many sweeps a block would take if the direct path were all there is: a cue for the values."""

import numpy as np

from beamtrail.planning.sweeps.query import Query
from beamtrail.radio.angles import unit
from beamtrail.radio.arrays import cosines
from beamtrail.radio.shapes import Floats, Ints

ROUTE_GAP = 64.0  # more wear than any beam survives


def wear_steps(query: Query) -> Floats:
    """[N] how far the direct beam turns from the previous point. A turn of w leaves `exp(-w²)` of it."""
    bundle = query.bundle
    link = query.link
    change = np.diff(unit(bundle.position.astype(float)), axis=0, prepend=0)
    squared = np.zeros(len(change))
    for array, facing in ((link.bs_array, 0.0), (link.ue_array, bundle.ue_az_deg)):
        across, up = cosines(change, facing)
        squared += (array.horizontal**2 - 1) * across**2 + (array.vertical**2 - 1) * up**2
    steps = np.pi * np.sqrt(squared / 12)
    steps[bundle.starts[:-1]] = 0
    return steps


def tolerances(query: Query) -> list[float]:
    """Three guesses at the wear that a static beam stands before the criterion is violated."""
    settings = query.settings
    if settings.criterion == "snr_loss":
        return [scale * min(np.sqrt(settings.loss_db / 4.34), 1.6) for scale in (0.88, 0.96, 1.04)]
    return [
        scale * 1.8 * max(1 - settings.gamma / query.link.paths, 0) ** 1.5 for scale in (0.95, 1.2, 1.7)
    ]


def sweeps_to_cover(query: Query, steps: Floats, tolerance: float, lowest: Ints, highest: Ints) -> Ints:
    """[T] the further sweeps that cover the points `lowest` to `highest` [T], after one at each row."""
    steps = steps.copy()
    steps[query.bundle.starts[:-1]] = ROUTE_GAP
    wear = np.cumsum(steps)
    forwards = np.searchsorted(wear, wear + tolerance, side="right") - 1
    backwards = np.searchsorted(wear, wear - tolerance)
    count = np.zeros(len(query.points), dtype=int)
    for reach, limit, step in ((forwards, highest, 1), (backwards, lowest, -1)):
        rows = np.arange(len(count))
        uncovered = reach[query.points] + step
        while (short := uncovered * step <= limit[rows] * step).any():
            rows = rows[short]
            count[rows] += 1
            uncovered = reach[reach[uncovered[short]]] + step
    return count
