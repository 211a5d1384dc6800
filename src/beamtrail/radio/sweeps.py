"""A measurement, and the ways in which a real one falls short of the traced channel."""

import zlib
from dataclasses import dataclass

import numpy as np

from beamtrail.errors import BeamtrailError, check_number
from beamtrail.radio.angles import azimuth_deg, direction, zenith_deg
from beamtrail.radio.link import Link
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

    def simulate(self, channel: Paths, link: Link, seed: int, route: str, point: int) -> Paths:
        """One sweep [L] of a channel [P]. Its errors depend on the seed, route name and point alone."""
        if self == EXACT:
            return channel.first(link.paths)
        rng = np.random.default_rng([seed, zlib.crc32(route.encode()), point])
        return self.observe(channel.first(int(channel.valid.sum())), link, rng)

    def observe(self, channel: Paths, link: Link, rng: np.random.Generator) -> Paths:
        """The skeletons [..., L] that such a radio reports for channels [..., P]."""
        gain, aod, aoa = channel.gain, channel.aod, channel.aoa
        if self.gain_error_db:
            gain = gain * 10 ** (rng.normal(0, self.gain_error_db, gain.shape) / 10)
        if self.floor_snr_db is not None:
            gain = np.where(gain >= 10 ** ((self.floor_snr_db - link.budget_db) / 10), gain, 0)
        delay = channel.delay_ns if self.delays else np.full_like(gain, np.nan)
        order = np.argsort(-gain, axis=-1, kind="stable")[..., : link.paths]
        seen = Paths(gain, aod, aoa, delay).take(order).first(link.paths)
        if self.angle_error_deg:
            aod, aoa = self._blur(seen.aod, rng), self._blur(seen.aoa, rng)
            seen = Paths(seen.gain, aod, aoa, seen.delay_ns)
        return seen.astype(channel.gain.dtype)

    def _blur(self, directions: Floats, rng: np.random.Generator) -> Floats:
        error = rng.normal(0, self.angle_error_deg, (2, *directions.shape[:-1]))
        return direction(azimuth_deg(directions) + error[0], zenith_deg(directions) + error[1])


EXACT = SweepQuality()
