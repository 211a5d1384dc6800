"""A measurement, and the ways in which a real one falls short of the traced channel."""

import zlib
from dataclasses import dataclass

import numpy as np

from beamtrail.errors import BeamtrailError, check_number
from beamtrail.radio.angles import azimuth_deg, direction, zenith_deg
from beamtrail.radio.link import Facing, Link, skeleton
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats


@dataclass(frozen=True, eq=False)
class Sweep:
    """What measuring one point gave."""

    paths: Paths  # [P]
    position: Floats | None = None  # [3] m, if it was taken off the route's point


@dataclass(frozen=True)
class SweepQuality:
    """How a radio's sweep differs from the truth. The default is exact."""

    angle_error_deg: float = 0.0  # standard deviation on each of the four angles
    gain_error_db: float = 0.0  # standard deviation
    floor_snr_db: float | None = None  # a path whose aligned SNR is lower goes unseen
    delays: bool = True

    def __post_init__(self) -> None:
        check_number("angle_error_deg", self.angle_error_deg, 0, 30)
        check_number("gain_error_db", self.gain_error_db, 0, 30)
        if self.floor_snr_db is not None:
            check_number("floor_snr_db", self.floor_snr_db, -100, 100)
        if not isinstance(self.delays, bool):
            raise BeamtrailError(f"delays={self.delays} must be true or false")

    def simulate(self, channel: Paths, facing: Facing | Link, seed: int, route: str, point: int) -> Paths:
        """One sweep [L] of a channel [P]. Its errors depend on the seed, route name and point alone.

        `facing` is the arrays at the point. For ideal arrays the link will do.
        """
        if self == EXACT:
            return skeleton(channel, _turned(facing))
        rng = np.random.default_rng([seed, zlib.crc32(route.encode()), point])
        return self.observe(channel.first(int(channel.valid.sum())), facing, rng)

    def observe(self, channel: Paths, facing: Facing | Link, rng: np.random.Generator) -> Paths:
        """The skeletons [..., L] that such a radio, with `facing` [...], reports of channels [..., P]."""
        facing = _turned(facing)
        link, gain, aod, aoa = facing.link, channel.gain, channel.aod, channel.aoa
        if self.gain_error_db:
            gain = gain * 10 ** (rng.normal(0, self.gain_error_db, gain.shape) / 10)
        delay = channel.delay_ns if self.delays else np.full_like(gain, np.nan)
        heard = facing.heard(Paths(gain, aod, aoa, delay)).gain
        if self.floor_snr_db is not None:
            audible = heard >= 10 ** ((self.floor_snr_db - link.budget_db) / 10)
            gain, heard = np.where(audible, gain, 0), np.where(audible, heard, 0)
        order = np.argsort(-heard, axis=-1, kind="stable")[..., : link.paths]
        seen = Paths(gain, aod, aoa, delay).take(order).first(link.paths)
        if self.angle_error_deg:
            aod, aoa = self._blur(seen.aod, rng), self._blur(seen.aoa, rng)
            seen = Paths(seen.gain, aod, aoa, seen.delay_ns)
        return seen.astype(channel.gain.dtype)

    def _blur(self, directions: Floats, rng: np.random.Generator) -> Floats:
        error = rng.normal(0, self.angle_error_deg, (2, *directions.shape[:-1]))
        return direction(azimuth_deg(directions) + error[0], zenith_deg(directions) + error[1])


EXACT = SweepQuality()


def _turned(facing: Facing | Link) -> Facing:
    if isinstance(facing, Facing):
        return facing
    if not facing.plain_arrays:
        raise TypeError("what a directive radio hears depends on how it is turned: pass a Facing")
    return Facing(facing, 0.0, 0.0)
