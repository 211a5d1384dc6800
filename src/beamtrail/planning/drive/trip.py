"""One terminal's pass along one route, a step at a time, in the route's own points and BS numbers."""

from collections.abc import Mapping

import numpy as np

from beamtrail.planning.drive.record import TripRecord
from beamtrail.planning.drive.stepping import Drive
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats


class Trip:
    """At each point call `arrive`, then `hear` and, if that names a BS, `sweep`. Points may be skipped."""

    def __init__(self, drive: Drive) -> None:
        """`drive` is of one route, and has just started."""
        self.drive = drive
        self._rows = drive.batch.rows_by_point()
        self._bs_of_stretch = np.array([stretch.bs for stretch in drive.batch.stretches])
        self._stations: list[int] = []  # the BSs within reach of the present point
        self._beams = Paths.none(0, 0)

    def arrive(self, point: int) -> dict[int, Paths]:
        """The pilots [B] to send at a later point, by BS number. A BS that gets none is left out."""
        rows = self._rows[point]
        self._stations = self._bs_of_stretch[self.drive.batch.stretch[rows]].tolist()
        self._beams = beams = self.drive.arrive(rows)
        asked = {
            bs: beams[row].take(np.flatnonzero(beams.valid[row])) for row, bs in enumerate(self._stations)
        }
        return {bs: own for bs, own in asked.items() if own.slots}

    def hear(self, snr_db: Mapping[int, Floats], sent: Mapping[int, Paths] | None = None) -> int | None:
        """Take the readings [B] of each BS's pilots, and name the BS that is worth a sweep, if one is.

        Args:
            snr_db: by BS number; NaN for a lost pilot. The pilots of a BS that is left out are lost.
            sent: the beams [B] that the readings are of, if they are not those that `arrive` gave.
        """
        beams = self._beams
        if sent is not None:
            each = [sent.get(bs, Paths.none(1)).first(beams.slots) for bs in self._stations]
            given = Paths.stack(each).astype(np.float32)
            # A refined drive leaves gaps between its slots, and knows its probes by their slots.
            as_many = np.array_equal(given.valid.sum(axis=1), beams.valid.sum(axis=1))
            slots = np.argsort(np.argsort(~beams.valid, axis=1, kind="stable"), axis=1)
            beams = given.take(slots) if as_many else given
        readings = np.full(beams.gain.shape, np.nan, dtype=np.float32)
        for row, bs in enumerate(self._stations):
            readings[row, beams.valid[row]] = snr_db.get(bs, np.nan)
        return self._named(self.drive.hear(beams, readings))

    def sweep(self, bs: int, skeleton: Paths) -> None:
        """Take the skeleton [L] of a BS at the present point."""
        if bs in self._stations:
            self.drive.sweep(np.array([self._stations.index(bs)]), skeleton[None])

    def record(self) -> TripRecord:
        """All that was heard so far."""
        return self.drive.log.records(self.drive.batch)[0]

    def _named(self, wanted: np.ndarray) -> int | None:
        return self._stations[int(wanted.argmax())] if wanted.any() else None
