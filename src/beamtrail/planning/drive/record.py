"""What one trip heard, as plain data: all that a plan or a later trip needs of it."""

from dataclasses import dataclass

import numpy as np

from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints


@dataclass(frozen=True, eq=False)
class Pilots:
    """N readings on single beams, in the order of taking them. A point may have any number."""

    point: Ints  # [N]
    bs: Ints  # [N] index into the route's BSs
    beams: Paths  # [N] in the world frame
    snr_db: Floats  # [N] NaN for a lost pilot; a beam on which nothing was heard reads the radio's floor

    @classmethod
    def none(cls) -> "Pilots":
        return cls(np.zeros(0, dtype=int), np.zeros(0, dtype=int), Paths.none(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Sweeps:
    """K sweeps, in the order of taking them."""

    point: Ints  # [K]
    bs: Ints  # [K] index into the route's BSs
    skeletons: Paths  # [K, L] in the world frame

    @classmethod
    def none(cls, paths: int) -> "Sweeps":
        """`paths` is L."""
        return cls(np.zeros(0, dtype=int), np.zeros(0, dtype=int), Paths.none(0, paths))


@dataclass(frozen=True, eq=False)
class TripRecord:
    """One pass along a route: a drive, a logged trip, or a survey with sweeps alone."""

    pilots: Pilots
    sweeps: Sweeps
