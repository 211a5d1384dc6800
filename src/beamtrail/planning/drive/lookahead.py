"""The candidates of the next few points, worked out at once.

Until the next sweep they follow from geometry alone. A lone terminal's arrays are so small that NumPy takes
as long for several points as for one, so this about halves the time of a decision.
"""

import numpy as np

from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.candidates import Candidates
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.memory import Identity, Memory
from beamtrail.planning.drive.model import DriveModel, View
from beamtrail.planning.drive.rows import take
from beamtrail.radio.shapes import Floats, Ints

ROWS_AHEAD = 8


class Lookahead:
    """`rows_ahead` is the most rows to work out at once. With 0, nothing is kept from point to point."""

    def __init__(self, model: DriveModel, rows_ahead: int = ROWS_AHEAD) -> None:
        self._model = model
        self._rows_ahead = rows_ahead
        self._rows = np.zeros((0, 0), dtype=int)  # [points, R]
        self._sweeps = np.zeros((0, 0), dtype=int)

    def at(
        self, batch: Batch, log: TripLog, rows: Ints, sweeps: Ints
    ) -> tuple[Candidates, Identity, tuple[Floats, ...]]:
        """The candidates at rows [R] with tracks from sweeps [R, S], and what the model prepares."""
        point = int(rows[0] - self._rows[0, 0]) if self._rows.size else -1
        known = 0 <= point < len(self._rows) and np.array_equal(self._rows[point], rows)
        if not (self._rows_ahead and known and np.array_equal(self._sweeps, sweeps)):
            self._work_out(batch, log, rows, sweeps)
            point = 0
        own = slice(point * len(rows), (point + 1) * len(rows))
        return self._candidates[own], take(self._identity, own), tuple(part[own] for part in self._prepared)

    def _work_out(self, batch: Batch, log: TripLog, rows: Ints, sweeps: Ints) -> None:
        points_left = int((batch.starts[batch.stretch[rows] + 1] - rows).min())
        points = max(min(self._rows_ahead // len(rows), points_left), 1)
        self._rows = rows + np.arange(points)[:, None]
        self._sweeps = sweeps
        self._candidates = Candidates.at(batch, log, self._rows.ravel(), np.tile(sweeps, (points, 1)))
        self._identity = Identity.of(self._candidates)
        self._prepared = self._model.prepare(View(batch, self._candidates, _NOTHING_HEARD))


_NOTHING_HEARD = Memory.blank(0, 0)
