"""The DP on a table of frequencies, in place of the risk network."""

from collections.abc import Sequence

import numpy as np

from beamtrail.evaluation.baseline import Baseline
from beamtrail.evaluation.shared.planners import Adaptive
from beamtrail.radio.shapes import Floats, Ints

# The inputs that the table reads, with their numbers of bins, in the order in which they refine it.
BINS = {
    "near_distance": 12,
    "hard_streets": 2,
    "far_distance": 8,
    "distance_to_bs": 7,
    "direct_off_bs_boresight": 5,
}
PRIOR_COUNT = 20  # examples' worth of the coarser table in each cell


class Frequencies:
    """How often a point was violated, by its position and its distance to the sweeps on either side.

    It reads no measurement. Each cell is drawn towards a coarser table, so that a sparse one stays sound.
    """

    def __init__(self, names: Sequence[str], examples: int = 0) -> None:
        self.bins = {names.index(name): count for name, count in BINS.items() if name in names}

    def fit(self, features: Floats, answers: Ints) -> "Frequencies":
        """From inputs [T, F] and answers [T] of 0 or 1."""
        self.edges = {
            column: np.unique(np.quantile(features[:, column], np.arange(count) / count, method="lower"))
            for column, count in self.bins.items()
        }
        hits, seen = np.zeros((2, *(len(edges) + 1 for edges in self.edges.values())))
        np.add.at(hits, self._cells(features), answers)
        np.add.at(seen, self._cells(features), 1)
        self.table = answers.mean()
        for kept in range(1, hits.ndim + 1):
            merged = tuple(range(kept, hits.ndim))
            total = hits.sum(merged, keepdims=True) + PRIOR_COUNT * self.table
            self.table = total / (seen.sum(merged, keepdims=True) + PRIOR_COUNT)
        return self

    def predict_proba(self, features: Floats) -> Floats:
        """[T, 2] of the answers 0 and 1."""
        chance = self.table[self._cells(features)]
        return np.c_[1 - chance, chance]

    def _cells(self, features: Floats) -> tuple[Ints, ...]:
        return tuple(np.searchsorted(edges, features[:, column]) for column, edges in self.edges.items())


BASELINE = Baseline("DP on frequencies", lambda setup: Adaptive(setup.with_risk(Frequencies)))
