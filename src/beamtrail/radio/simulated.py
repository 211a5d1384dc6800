"""The simulated radio: it plays pilots and sweeps on traced paths, with the faults of real radios."""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from beamtrail.errors import BeamtrailError
from beamtrail.radio.angles import dot
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import OUTAGE_SNR_DB, Facing, Link, mean_snr_db, skeleton
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.radio.sweeps import EXACT, SweepQuality

BLOCKER_LOSS_DB = 10.0, 30.0  # the least and the most that a passer-by takes from a path
BLOCKER_COSINE = 0.9  # it hides the paths that arrive this close to the strongest


@dataclass(frozen=True)
class Faults:
    """How one radio's readings differ from the mean SNR of the traced paths."""

    pilot_error_db: float = 0.0  # standard deviation of a reading
    fading: bool = False  # whether each reading is one draw of Rayleigh fading
    lost: float = 0.0  # the share of pilots that give no reading
    lost_reads_floor: bool = False  # whether they read as the floor, and not as NaN
    floor_db: float = OUTAGE_SNR_DB  # nothing reads lower
    step_db: float = 0.0  # readings are rounded to this
    gain_db: float = 0.0  # every path is this much stronger, as with a wrong transmit power
    zero_db: float = 0.0  # what the radio reads at an SNR of 0 dB, in pilots and sweeps
    pilot_offset_db: float = 0.0  # added to pilots alone
    blocked: float = 0.0  # the share of points at which a passer-by starts to hide the strongest path


class SimulatedRadios:
    """One radio for each geometry, on its true channel [M, P]. It counts the pilots that it is asked for.

    An error depends on the seed, the route's name, the point and the pilot's slot alone. So every planner
    meets the same errors, whichever routes share its batch.
    """

    def __init__(
        self,
        geometries: Sequence[Geometry],
        channels: Sequence[Paths],
        link: Link,
        pilots: int,
        faults: Faults | Sequence[Faults],
        quality: SweepQuality = EXACT,
        seed: int = 0,
    ) -> None:
        """`pilots` is the most at one point. `faults` are those of all radios, or of each."""
        sizes = [len(geometry) for geometry in geometries]
        each = [faults] * len(sizes) if isinstance(faults, Faults) else faults
        self._names = _distinct_names(geometries)
        self._quality = quality
        self._seed = seed
        self._starts = np.cumsum([0, *sizes])
        self._facing = Facing(
            link,
            np.repeat([geometry.bs_az_deg for geometry in geometries], sizes),
            np.concatenate([geometry.ue_az_deg for geometry in geometries]),
        )
        slots = max(channel.slots for channel in channels)
        heard = []
        error_db = []
        fading_db = []
        lost = []
        for name, channel, own in zip(self._names, channels, each, strict=True):
            rng = np.random.default_rng(route_seed(seed, name))
            shape = len(channel.gain), pilots
            error_db.append(own.pilot_error_db * rng.normal(size=shape) + own.pilot_offset_db + own.zero_db)
            fading_db.append(10 * np.log10(rng.exponential(size=shape)) * own.fading)
            lost.append(rng.random(shape) < own.lost)
            heard.append(_as_heard(channel.first(slots), own, rng))
        self._channel = Paths.join(heard)
        self._error_db = np.concatenate(error_db)
        self._fading_db = np.concatenate(fading_db)
        self._lost: Bools = np.concatenate(lost)
        self._floor_db = np.repeat([own.floor_db for own in each], sizes)[:, None]
        self._lost_db = np.repeat([own.floor_db if own.lost_reads_floor else np.nan for own in each], sizes)
        self._step_db = np.repeat([own.step_db for own in each], sizes)[:, None]
        self._zero_db = np.repeat([own.zero_db for own in each], sizes)[:, None]
        self.pilots_sent = np.zeros(len(sizes), dtype=int)  # [routes]

    def pilots(self, routes: Ints, points: Ints, beams: Paths) -> Floats:
        """The readings [R, B] in dB on beams [R, B], which are all the pilots of those points [R]."""
        count = beams.slots
        if count > self._error_db.shape[1]:
            raise BeamtrailError(f"{count} pilots at a point exceed pilots={self._error_db.shape[1]}")
        np.add.at(self.pilots_sent, routes, beams.valid.sum(axis=1))
        rows = self._starts[routes] + points
        snr_db = mean_snr_db(beams, self._channel[rows], self._facing[rows]) + self._fading_db[rows, :count]
        snr_db = np.maximum(snr_db, self._floor_db[rows])
        snr_db = np.where(self._lost[rows, :count], self._lost_db[rows, None], snr_db)
        snr_db += self._error_db[rows, :count]
        if (step_db := self._step_db[rows]).any():
            snr_db = np.where(step_db > 0, np.round(snr_db / step_db.clip(1e-9)) * step_db, snr_db)
        return np.where(beams.valid, snr_db, np.nan)

    def sweep(self, routes: Ints, points: Ints) -> Paths:
        """The skeletons [R, L] at points [R], with the errors that the sweeping planner meets there."""
        rows = self._starts[routes] + points
        if self._quality == EXACT:
            return self._reported(skeleton(self._channel[rows], self._facing[rows]), rows)
        found = [
            self._quality.simulate(
                self._channel[row], self._facing[row], self._seed, self._names[route], point
            )
            for row, route, point in zip(rows.tolist(), routes.tolist(), points.tolist(), strict=True)
        ]
        return self._reported(Paths.stack(found), rows)

    def sweep_everywhere(self, rng: np.random.Generator) -> Paths:
        """The skeletons [N, L] of all points of all routes. It is far quicker, but draws other errors."""
        return self._reported(self._quality.observe(self._channel, self._facing, rng), slice(None))

    def _reported(self, skeletons: Paths, rows: Ints | slice) -> Paths:
        return replace(skeletons, gain=skeletons.gain * 10 ** (self._zero_db[rows] / 10))


class NumberedRadio:
    """A radio that knows only beam numbers and powers, as `CodebookRadio` takes them.

    Of the faults it has the floor, the error of a reading and the zero, alike in pilots and sweeps.
    """

    def __init__(self, route: Route, codebook: Codebook, link: Link, faults: Faults, seed: int = 0) -> None:
        self._codebook = codebook
        self._faults = faults
        self._seed = route_seed(seed, route.name)
        true_db = codebook.pair_snr_db(route.paths, route.geometry.facing(link))
        self.true_db = true_db.reshape(len(route), -1)  # [M, pairs] the mean SNR

    def column(self, bs_number: int | None, ue_number: int | None) -> int:
        """Of `true_db`, for a pair of beam numbers."""
        bs, ue = (own.tolist() for own in self._codebook.numbers)
        return bs.index(bs_number) * len(ue) + ue.index(ue_number)

    def pilots(self, point: int, pairs: list[tuple[int, int]]) -> Floats:
        return self._read(self.true_db[point, [self.column(*pair) for pair in pairs]], point, 0)

    def sweep(self, point: int) -> Floats:
        """[BS beams, UE beams]"""
        return self._read(self.true_db[point], point, 1).reshape(self._codebook.shape)

    def _read(self, snr_db: Floats, point: int, kind: int) -> Floats:
        rng = np.random.default_rng([*self._seed, point, kind])
        error_db = rng.normal(self._faults.zero_db, self._faults.pilot_error_db, snr_db.shape)
        return np.maximum(snr_db, self._faults.floor_db) + error_db


def route_seed(seed: int, name: str) -> tuple[int, int]:
    """For `numpy.random.default_rng`, so that a route's chances do not depend on the other routes."""
    return seed, zlib.crc32(name.encode(errors="replace"))


def sweep_powers_dbm(
    channel: Paths, codebook: Codebook, facing: Facing, rng: np.random.Generator, pilots: int = 1
) -> Floats:
    """Received power [BS beams, UE beams] on a channel [P], averaged over some pilots.

    The paths add up with random phases that hold for the whole sweep, and each pilot has its own noise.
    Patterns give no phase, so on any radio but ideal arrays each beam draws its own.
    """
    link = facing.link
    amplitude = np.sqrt(channel.gain * 10 ** (facing.link.isotropic_db / 10))
    fields = []
    for end, local in zip(codebook.on(link), facing.local(channel), strict=True):
        if link.plain_arrays and codebook.steered:
            array = end.panels.array
            fields.append(
                array.steering(end.pointing) @ array.steering(local[:2]).conj().T * array.size**0.5
            )
        else:
            fields.append(np.sqrt(end.gains(local).T) * _phases(rng, len(end), channel.slots))
    signal = (fields[0] * amplitude * _phases(rng, channel.slots)) @ fields[1].conj().T
    noise = rng.normal(0, np.sqrt(0.5), (2, pilots, *signal.shape))
    return link.noise_dbm + 10 * np.log10((np.abs(signal + noise[0] + 1j * noise[1]) ** 2).mean(axis=0))


def _phases(rng: np.random.Generator, *shape: int) -> NDArray[np.complex128]:
    return np.exp(2j * np.pi * rng.random(shape))


def _distinct_names(geometries: Sequence[Geometry]) -> list[str]:
    """The BSs of one route must not share their errors."""
    stations = Counter(name for name, *_ in {(g.name, g.bs_name, *g.bs) for g in geometries})
    return [g.name if stations[g.name] == 1 else f"{g.name} {g.bs_name} {g.bs.round()}" for g in geometries]


def _as_heard(channel: Paths, faults: Faults, rng: np.random.Generator) -> Paths:
    """The channel [M, P] at the radio's level, and behind passers-by, who stay for one to three points."""
    if not (faults.gain_db or faults.blocked):
        return channel
    count = len(channel.gain)
    starts = np.flatnonzero(rng.random(count) < faults.blocked)
    passing = np.zeros(count, dtype=bool)
    for start, length in zip(starts, rng.integers(1, 4, len(starts)), strict=True):
        passing[start : start + length] = True
    hides_all = rng.random((count, 1)) < 1 / 3
    hidden = passing[:, None] & (hides_all | (dot(channel.aoa, channel.aoa[:, :1]) > BLOCKER_COSINE))
    change_db = faults.gain_db - hidden * rng.uniform(*BLOCKER_LOSS_DB, (count, 1))
    return replace(channel, gain=(channel.gain * 10 ** (change_db / 10)).astype(channel.gain.dtype))
