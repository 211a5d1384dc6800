"""The DP on a table of frequencies, in place of the risk network."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from beamtrail.evaluation.baseline import Baseline
from beamtrail.evaluation.shared.planners import Adaptive
from beamtrail.evaluation.shared.risk_examples import (
    CARRIED,
    CARRIED_FLOOR,
    FAR,
    NEAR,
    STATIC_FLOOR,
    TrainingExamples,
    as_risks,
    whereabouts,
)
from beamtrail.planning.sweeps.blocks import Risks
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.planning.sweeps.query import Query
from beamtrail.radio.shapes import Bools, Floats, Ints

DISTANCE_EDGES_M = (0.1, 1.5, 2.5, 3.5, 5.5, 7.5, 10.5, 14.5, 20.5, 30.5, 45.5)
RANGE_EDGES_M = (13, 17, 23, 32, 45, 60)
BEARING_EDGES_DEG = (5, 12, 25, 45)
PRIOR_COUNT = 20  # examples' worth of the coarser table in each cell


@dataclass(frozen=True, eq=False)
class Frequencies:
    """How often a point was violated, by its position and its distance to the reference.

    It reads no measurement, so outages would only dilute it, and are left out. Each cell is drawn
    towards a coarser table, so that a sparse one stays sound. Each kind of street has its own cells.
    """

    tables: Mapping[int, Floats]  # by column

    @classmethod
    def fit(cls, examples: TrainingExamples, planner: Planner, seed: int) -> "Frequencies":
        goal, cells = planner.settings, _cells(examples.whereabouts)
        tables: dict[int, Floats] = {}
        for group in [(NEAR, FAR), (STATIC_FLOOR,)] if not goal.carried else [(CARRIED,), (CARRIED_FLOOR,)]:
            known, violated = zip(
                *(examples.labels(goal, column, outages=False) for column in group), strict=True
            )
            keys = [_keys(cells[rows], c) for rows, c in zip(known, group, strict=True)]
            tables |= dict.fromkeys(group, _tabulate(np.concatenate(keys), np.concatenate(violated)))
        return cls(tables)

    def risks(self, query: Query) -> Risks:
        cells = _cells(whereabouts(query))
        return as_risks(query, lambda column: self.tables[column][tuple(_keys(cells, column).T)])


def _cells(where: Floats) -> Ints:
    """[T, 5] the bin of each of the `whereabouts` [T, 5]."""
    edges = DISTANCE_EDGES_M, DISTANCE_EDGES_M, RANGE_EDGES_M, BEARING_EDGES_DEG, (0.5,)
    return np.stack([np.digitize(*pair) for pair in zip(where.T, edges, strict=True)], axis=1)


def _keys(cells: Ints, column: int) -> Ints:
    """[T, 5] distance, range, bearing, streets and, for carried beams, roughly how far the other end is."""
    near, far, *position = cells.T
    distance = {NEAR: near, FAR: far, CARRIED: near}.get(column, 0 * near)
    return np.stack([distance, *position, far // 3 * (column == CARRIED)], axis=1)


def _tabulate(keys: Ints, violated: Bools) -> Floats:
    shape = len(DISTANCE_EDGES_M) + 1, len(RANGE_EDGES_M) + 1, len(BEARING_EDGES_DEG) + 1, 2, 4
    hits, seen = np.zeros(shape), np.zeros(shape)
    np.add.at(hits, tuple(keys.T), violated)
    np.add.at(seen, tuple(keys.T), 1)
    table = hits.sum() / max(seen.sum(), 1)
    for merged in ((1, 2, 3, 4), (1, 2, 4), (2, 4), (2,), ()):
        total = hits.sum(merged, keepdims=True) + PRIOR_COUNT * table
        table = total / (seen.sum(merged, keepdims=True) + PRIOR_COUNT)
    return table


BASELINE = Baseline("DP on frequencies", lambda setup: Adaptive(setup.with_risk(Frequencies.fit)))
