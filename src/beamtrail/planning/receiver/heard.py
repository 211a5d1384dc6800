"""What a drive asks of its radio, and what it hears in answer."""

from dataclasses import dataclass

import numpy as np

from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints

SAME_BEAM = 0.99  # the product of the cosines between two beams' directions at both ends


@dataclass(frozen=True, eq=False)
class PilotRound:
    """The B pilots of one point: a request, until it has its readings."""

    point: int
    fix: int  # the number of the latest position when they were asked for
    bs: Ints  # [B]
    beams: Paths  # [B]
    snr_db: Floats | None = None  # [B] NaN for a gap, and -inf where the radio said that it heard nothing
    time_s: float | None = None  # of the readings, if the radio said

    def among(self, other: "PilotRound") -> Bools:
        """[B, other's B] which of these beams are which of the other's."""
        alike = (self.beams.aod @ other.beams.aod.T).clip(0) * (self.beams.aoa @ other.beams.aoa.T)
        alike *= self.bs[:, None] == other.bs
        nearest = (alike == alike.max(axis=0)) & (alike == alike.max(axis=1, keepdims=True))
        return nearest & (alike > SAME_BEAM)

    def by_bs(self) -> dict[int, tuple[Floats, Paths]]:
        """The readings [n] and the beams [n] of each BS."""
        assert self.snr_db is not None
        slots = {bs: np.flatnonzero(self.bs == bs) for bs in set(self.bs.tolist())}
        return {bs: (self.snr_db[own], self.beams.take(own)) for bs, own in slots.items()}


@dataclass(frozen=True, eq=False)
class FullSweep:
    """The sweep of one BS at one point: a request, until it has its skeleton."""

    point: int
    fix: int
    bs: int
    skeleton: Paths | None = None  # [L]
    time_s: float | None = None
