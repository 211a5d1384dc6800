"""Position to beam: the nearest evenly spaced sweeps vote for their paths, by power and closeness."""

from dataclasses import dataclass

import numpy as np
from sklearn.neighbors import KDTree

from beamtrail.evaluation.baseline import Baseline
from beamtrail.evaluation.shared.spacing import evenly_spaced
from beamtrail.evaluation.shared.voting import elect, regrouped
from beamtrail.evaluation.task import OneByOne, Task
from beamtrail.radio.angles import unit
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats


@dataclass(frozen=True)
class NearestNeighbours(OneByOne):
    neighbours: int = 2
    blend: bool = False  # lead with the mean direction of the neighbours' strongest paths

    def plan(self, task: Task) -> Paths:
        geometry = task.geometry
        swept = evenly_spaced(task)
        count = min(self.neighbours, len(swept))
        metres, nearest = KDTree(geometry.points[swept]).query(geometry.points, count)
        found = task.measure_all(swept)[nearest]
        closeness = 1 / np.maximum(metres, 1e-3)
        votes = closeness[..., None] * np.sqrt(found.gain / np.maximum(found.gain[..., :1], 1e-30))
        candidates = regrouped(found, len(geometry))
        votes = votes.reshape(len(geometry), -1)
        if self.blend:
            candidates = Paths.join([_blended(found[:, :, 0], closeness), candidates], axis=-1)
            votes = np.c_[2 * votes.sum(axis=1), votes]
        return elect(candidates, votes, geometry.facing(task.link), 0.9, task)


def _blended(strongest: Paths, weight: Floats) -> Paths:
    """The weighted mean [M, 1] of paths [M, n]."""
    share = (weight * strongest.valid)[..., None]
    aod, aoa = (unit((v * share).sum(axis=1, keepdims=True) + 1e-9) for v in (strongest.aod, strongest.aoa))
    gain = strongest.gain.max(axis=1, keepdims=True)
    return Paths(gain, aod, aoa, gain * np.nan)


BASELINE = Baseline(
    "Position to beam",
    lambda _, neighbours, blend: NearestNeighbours(neighbours, blend),
    knobs=[
        {"neighbours": n, "blend": blend} for n, blend in ((1, False), (2, False), (3, False), (2, True))
    ],
)
