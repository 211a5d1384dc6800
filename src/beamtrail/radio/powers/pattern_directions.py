"""From a path fitted to any patterns to its four angles and its gain. Geometry supplies what is missing."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from beamtrail.radio.angles import unit
from beamtrail.radio.panels import local_angles_deg, local_direction
from beamtrail.radio.powers.directions import Spot, off_a_wall
from beamtrail.radio.shapes import Bools, Floats
from beamtrail.radio.switched import Switched

DIRECT_DEG = 3.0, 25.0  # how far the direct path may seem to be off: at the sharper end, and at the other
SAME_DEG = 0.2
PER_DB = 0.05  # the price, as a cosine, of a direction in which the antenna hears 1 dB less
_AROUND = np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])  # a direction, and a step each way from it


def to_path(
    local: tuple[Floats, Floats], snr: float, ends: tuple[Switched, Switched], spot: Spot
) -> tuple[float, Floats, Floats]:
    """The linear SNR between isotropic antennas, the AoD [3] and the AoA [3] of a fitted path.

    It is the direct path if the sweep allows that. Otherwise a bounce off a wall fills in what is unseen.

    Args:
        local: [3] at the BS and at the UE, as the fit found them.
        snr: linear, on the path's best pair of beams.
        ends: the BS and the UE.
        spot: where the sweep was taken.
    """
    straight = unit(spot.from_bs)
    bs = _Seen(ends[0], local[0], spot.bs_az_deg)
    ue = _Seen(ends[1], local[1], spot.ue_az_deg)
    bs_is_sharper = len(ends[0]) > 1 and len(ends[0]) * ends[1].panels.count >= len(ends[1])
    at_bs, at_ue = DIRECT_DEG if bs_is_sharper else DIRECT_DEG[::-1]
    if bs.allows(straight, at_bs) and ue.allows(-straight, at_ue):
        aod = bs.nearest(straight, 0) if bs_is_sharper else straight
        aoa = -straight if bs_is_sharper else ue.nearest(-straight, 0)
    elif bs_is_sharper:
        aod = bs.nearest(straight, PER_DB)
        aoa = ue.nearest(off_a_wall(aod, spot), PER_DB * (len(ends[1]) > 1))
    else:
        aoa = ue.nearest(-straight, PER_DB)
        aod = bs.nearest(off_a_wall(aoa, spot), PER_DB * (len(ends[0]) > 1))
    return snr / (bs.best_gain(aod) * ue.best_gain(aoa)), aod, aoa


@dataclass(frozen=True, eq=False)
class _Seen:
    """A direction as one end's beams share it."""

    end: Switched
    local: Floats  # [3]
    facing_deg: float

    def best_gain(self, direction: Floats) -> float:
        """Linear, of the best beam towards a world direction [3]."""
        return max(float(self.end.gains(self.end.panels.to_local(direction, self.facing_deg)).max()), 1e-30)

    def allows(self, direction: Floats, error_deg: float) -> bool:
        """Whether the beams would share a world direction [3] as they do one that far from this."""
        local = self.end.panels.to_local(direction[None], self.facing_deg)
        return bool(self._alike(local, error_deg)[0][0])

    def nearest(self, guess: Floats, per_db: float) -> Floats:
        """The world direction [3] nearest to `guess` [3], among those that the beams cannot tell apart."""
        guessed, (across, up, _) = self.end.panels.to_local(guess, self.facing_deg), self.local
        levelled = local_direction(local_angles_deg(self.local)[0], local_angles_deg(guessed)[1])
        u, v, side = np.array(list(product((across, -across), (up, -up, guessed[1]), (1, -1)))).T
        mirrored = unit(np.array([u, v, side * np.sqrt(np.maximum(1 - u * u - v * v, 0))]).T)
        found = np.concatenate([[self.local, guessed, levelled], mirrored]).T
        alike, gain = self._alike(found, SAME_DEG)
        merit = np.where(alike, guessed @ found + per_db * 10 * np.log10(gain), -np.inf)
        return self.end.panels.to_world(found[:, merit.argmax()], self.facing_deg)

    def _alike(self, local: Floats, error_deg: float) -> tuple[Bools, Floats]:
        """Which directions [3, C] differ from this no more than by that error, and their best gain [C]."""
        azimuth, elevation = local_angles_deg(self.local)
        nearby = local_direction(azimuth + error_deg * _AROUND[0], elevation + error_deg * _AROUND[1])
        gains = self.end.gains(np.concatenate([nearby, local], axis=1)).clip(1e-30)
        shapes = np.sqrt(gains / gains.sum(axis=1, keepdims=True))
        around, asked = np.split(1 - shapes @ shapes[0], [nearby.shape[1]])
        return asked <= around.max() + 1e-9, gains[nearby.shape[1] :].max(axis=1)
