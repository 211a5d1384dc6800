"""The paper's baseline 1: each 2 m bin keeps the beams that won most often under Rayleigh fading."""

from dataclasses import dataclass

import numpy as np

from beamtrail.evaluation.baseline import Baseline
from beamtrail.evaluation.shared.spacing import bins, middles
from beamtrail.evaluation.shared.voting import elect, regrouped
from beamtrail.evaluation.task import Offer, OneByOne, Task

VISITS = 10  # to each bin


@dataclass(frozen=True)
class LookUpTable(OneByOne):
    """As in the paper, K counts its bins; its sweeps are counted as visits."""

    same: float = 0.9  # beams that overlap this much count as one

    def plan(self, task: Task) -> Offer:
        geometry = task.geometry
        rng = np.random.default_rng(task.seed)
        first = bins(geometry)
        sizes = np.diff(first, append=len(geometry))
        visited = first[:, None] + np.arange(VISITS) * sizes[:, None] // VISITS
        seen = task.measure_all(visited.ravel())
        faded = seen.gain * rng.exponential(size=seen.gain.shape)
        best = faded.max(axis=-1, keepdims=True)
        # A beam that never won may still fill a free slot, by how near it came.
        votes = (faded == best) + faded / np.maximum(best, 1e-30) / (10 * VISITS)
        facing = geometry.facing(task.link)[middles(first, geometry)]
        candidates = regrouped(seen, len(first))
        beams = elect(candidates, votes.reshape(len(first), -1), facing, self.same, task)
        return Offer(first, beams, counted=middles(first, geometry).tolist())


BASELINE = Baseline(
    "Look-up table",
    lambda _, same: LookUpTable(same),
    knobs=[{"same": same} for same in (0.8, 0.95, 0.99, 0.999)],
)
