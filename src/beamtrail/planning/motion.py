"""How a measured path moves when the terminal does.

Seen from above, a path's last leg swings about a pivot: the BS's image behind any walls, or the
edge that diffracts it. The AoD follows that swing (no wall, or two), mirrors it (one wall), or
stays (an edge). Seen from the side, the unfolded path is a straight line from the BS or, after a
ground bounce, from its image. All is in the BS's frame; ground vectors are complex numbers.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from beamtrail.radio.ground import Ground, heading, in_space, on_ground
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats

FOLLOWS, MIRRORS, STAYS = 1, -1, 0


@dataclass(frozen=True, eq=False)
class Motion:
    """Measured paths [..., P] with their inferred geometry."""

    gain: Floats  # linear
    start: Ground  # m: where the sweep was taken
    departure: Ground  # unit: the AoD's azimuth
    arrival: Ground  # unit: the AoA's azimuth
    aod_z: Floats  # vertical part of the AoD
    aoa_z: Floats
    source_z: Floats  # m: height of the unfolded path's origin
    span: Floats  # m: the unfolded path's length on the ground
    reach: Floats  # m: from the terminal to the pivot, on the ground
    swing: Floats  # FOLLOWS, MIRRORS or STAYS: what the AoD's azimuth does
    tilt: Floats  # the same for its elevation: it follows the AoA's only after a ground bounce
    direct: Bools
    confirmed: Bools  # found again at the block's other end

    def __getitem__(self, which: Any) -> "Motion":
        return Motion(*(values[which] for values in vars(self).values()))

    def reshape(self, *shape: int) -> "Motion":
        return Motion(*(values.reshape(shape) for values in vars(self).values()))

    def carry(self, position: Floats) -> Paths:
        """The paths [..., P] as they would be at positions [..., P or 1, 3]."""
        to_pivot = self.start + self.reach * self.arrival - on_ground(position)
        reach = np.maximum(np.abs(to_pivot), 1e-3)
        span, rise = self.span - self.reach + reach, self.source_z - position[..., 2]
        length = np.hypot(span, rise)
        arrival, aoa_z = heading(to_pivot), rise / length
        swung = arrival * self.arrival.conj()
        swung = np.where(self.swing == STAYS, 1, swung.real + 1j * self.swing * swung.imag)
        aod_z = np.clip(self.aod_z + self.tilt * (aoa_z - self.aoa_z), -1, 1)
        spreading = self.span**2 / np.maximum(1 - self.aoa_z**2, 1e-9) / length**2
        aod, aoa = in_space(self.departure * swung, aod_z), in_space(arrival, aoa_z)
        return Paths(self.gain * spreading, aod, aoa, np.full_like(length, np.nan))
