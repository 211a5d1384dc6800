"""What a drive asks of a radio, and a radio simulated on traced paths."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.levelling import Leveller
from beamtrail.radio.angles import norm, unit
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import OUTAGE_SNR_DB, Facing, Link, mean_snr_db, skeleton
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.radio.sweeps import EXACT, Sweep

MAX_READING_DB = 200.0


class Radio(Protocol):
    """The terminal of one route. `point` never decreases."""

    def pilots(self, point: int, beams: Paths) -> ArrayLike:
        """The SNR [B] in dB on beams [B] in the world frame; NaN for a pilot that was lost."""

    def sweep(self, point: int) -> Paths:
        """The paths [P] that a full sweep finds."""


@runtime_checkable
class Described(Protocol):
    """A radio that knows its own link, codebook and errors."""

    def describe(self, settings: Settings) -> tuple[Settings, Link]:
        """The settings with those filled in, and the link."""


class Radios(Protocol):
    """The terminals of several routes, which are driven side by side."""

    def pilots(self, routes: Ints, points: Ints, beams: Paths) -> Floats:
        """The SNR [R, B] in dB on beams [R, B]; NaN in an empty slot and for a lost pilot."""

    def sweep(self, routes: Ints, points: Ints) -> Paths:
        """Skeletons [R, L]."""


def sweep_pilots(link: Link, settings: Settings) -> int:
    """The pilots that a sweep costs: one for each pair of the codebook's beams, or of the elements."""
    codebook = settings.codebook_for(link)
    bs, ue = codebook.shape if codebook else (link.bs_array.size, link.ue_array.size * link.ue_panels)
    return bs * ue


class SimulatedRadios:
    """Plays the radio on true channels [M, P], one for each geometry, and counts what it is asked.

    An error depends on the seed, the route's name, the point and the pilot's slot alone, so every
    planner meets the same ones, whichever routes share its batch.
    """

    def __init__(
        self,
        geometries: Sequence[Geometry],
        channels: Sequence[Paths],
        link: Link,
        settings: Settings,
        seed: int = 0,
    ) -> None:
        self._names, self._seed = [geometry.name for geometry in geometries], seed
        self._quality = settings.quality
        sizes = [len(geometry) for geometry in geometries]
        self._starts = np.cumsum([0, *sizes])
        slots = max(channel.slots for channel in channels)
        self._channel = Paths.join([channel.first(slots) for channel in channels])
        self._facing = Facing(
            with_codebook(link, settings.codebook),
            np.repeat([geometry.bs_az_deg for geometry in geometries], sizes),
            np.concatenate([geometry.ue_az_deg for geometry in geometries]),
        )
        draws = [
            np.random.default_rng([seed, zlib.crc32(name.encode())]).normal(size=(size, settings.pilots))
            for name, size in zip(self._names, sizes, strict=True)
        ]
        self._error_db = settings.pilot_error_db * np.concatenate(draws)
        self.pilots_sent = np.zeros(len(sizes), dtype=int)  # [routes]

    def pilots(self, routes: Ints, points: Ints, beams: Paths) -> Floats:
        """The SNR [R, B] in dB on beams [R, B]: all the pilots of those points, so B ≤ `pilots`."""
        if beams.slots > self._error_db.shape[1]:
            raise BeamtrailError(f"{beams.slots} pilots at a point exceed pilots={self._error_db.shape[1]}")
        rows = self._starts[routes] + points
        snr = np.maximum(mean_snr_db(beams, self._channel[rows], self._facing[rows]), OUTAGE_SNR_DB)
        np.add.at(self.pilots_sent, routes, beams.valid.sum(axis=1))
        return np.where(beams.valid, snr + self._error_db[rows, : beams.slots], np.nan)

    def sweep(self, routes: Ints, points: Ints) -> Paths:
        """Skeletons [R, L], with the errors that `partition` gives the same points."""
        rows = self._starts[routes] + points
        if self._quality == EXACT:
            return skeleton(self._channel[rows], self._facing[rows])
        found = [
            self._quality.simulate(
                self._channel[row], self._facing[row], self._seed, self._names[route], point
            )
            for row, route, point in zip(rows.tolist(), routes.tolist(), points.tolist(), strict=True)
        ]
        return Paths.stack(found)


class OneRadio:
    """A caller's `Radio` as a batch of one. Its answers are checked, since they come from outside."""

    def __init__(self, radio: Radio, geometry: Geometry, link: Link, settings: Settings) -> None:
        if not all(callable(getattr(radio, name, None)) for name in ("pilots", "sweep")):
            raise BeamtrailError("a radio needs the methods pilots(point, beams) and sweep(point)")
        self._radio, self._facing, self._settings = radio, geometry.facing(link), settings
        self._level = Leveller(geometry, link, settings.level_known)

    def pilots(self, routes: Ints, points: Ints, beams: Paths) -> Floats:
        point, sent = int(points[0]), np.flatnonzero(beams.valid[0])
        asked = beams[0].take(sent).astype(float)
        answer = self._radio.pilots(point, replace(asked, aod=unit(asked.aod), aoa=unit(asked.aoa)))
        snr = np.full(beams.gain.shape, np.nan)
        snr[0, sent] = checked_readings(answer, len(sent), self._settings, f"radio.pilots at point {point}")
        return self._level.readings(point, snr)

    def sweep(self, routes: Ints, points: Ints) -> Paths:
        point = int(points[0])
        answer = self._radio.sweep(point)
        found = checked_skeleton(answer, self._facing[point], f"radio.sweep at point {point}")
        return self._level.skeleton(point, found)[None]


def checked_readings(answer: object, count: int, settings: Settings, place: str) -> Floats:
    """SNR [count] in dB, with NaN for a lost pilot. A reading far below the floor is raised to it."""
    try:
        snr = np.full(count, np.nan) if answer is None else np.atleast_1d(np.array(answer, dtype=float))
    except (TypeError, ValueError, OverflowError) as error:
        raise BeamtrailError(f"{place}: the readings must be numbers in dB: {error}") from error
    if snr.shape != (count,):
        raise BeamtrailError(
            f"{place}: {count} beam(s) need {count} reading(s), not the shape {list(snr.shape)}"
        )
    if (snr > MAX_READING_DB).any():
        raise BeamtrailError(f"{place}: {np.nanmax(snr):g} is no SNR in dB")
    if not settings.level_known:
        return np.where(snr < -MAX_READING_DB, np.nan, snr)
    return np.maximum(snr, OUTAGE_SNR_DB - 4 * settings.pilot_error_db)


def checked_skeleton(answer: object, facing: Facing, place: str) -> Paths:
    """The skeleton [L] of the paths [P], in any order, that a sweep gave."""
    paths = answer.paths if isinstance(answer, Sweep) else answer
    if not isinstance(paths, Paths) or paths.gain.ndim != 1:
        raise BeamtrailError(
            f"{place}: a sweep must give Paths of the shape [P]; Paths.none(1) is an outage"
        )
    paths = paths.take(np.flatnonzero(paths.valid)).astype(float)
    lengths = norm(np.array([paths.aod, paths.aoa]))
    if not ((np.abs(lengths - 1) < 1e-3).all() and np.isfinite(paths.gain).all()):
        raise BeamtrailError(f"{place}: each path needs four finite angles and a finite gain")
    if (paths.delay_ns < 0).any() or np.isinf(paths.delay_ns).any():
        raise BeamtrailError(f"{place}: a path's delay must be finite and not negative")
    return skeleton(paths.take(np.argsort(-paths.gain, kind="stable")).first(max(paths.slots, 1)), facing)
