"""What a radio reports, in its own beam numbers and its own unit, as SNR and as paths."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError, check_count, warn
from beamtrail.plan.settings import Settings
from beamtrail.radio.angles import angle_between_deg, norm, unit
from beamtrail.radio.codebook import MAX_NUMBER, Codebook, with_codebook
from beamtrail.radio.levels import DBM, SUSPECT_DB, PowerUnit, check_unit, free_space_snr_db, marks
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.powers.best_beams import is_report
from beamtrail.radio.powers.directions import Spot
from beamtrail.radio.powers.extraction import checked_powers, extract_skeleton
from beamtrail.radio.shapes import Floats

BOUNCE_DB = 6.0  # the least that a path loses if it is not the direct one
DIRECT_DEG = 8.0
# What a planner is told of skeletons extracted from powers, unless the settings say otherwise.
POWERS_ANGLE_ERROR_DEG, POWERS_GAIN_ERROR_DB = 2.0, 2.0

Powers = ArrayLike | Mapping[Any, float] | None


class Readings:
    """Reads one radio's powers.

    Args:
        codebook: its beams.
        link: its arrays and link budget.
        unit: what its powers are, or the name of that.
    """

    def __init__(self, codebook: Codebook, link: Link, unit: PowerUnit | str = DBM) -> None:
        self.codebook = codebook
        self.link = with_codebook(link, codebook)
        self.unit = unit if isinstance(unit, PowerUnit) else PowerUnit(unit)
        self.zero_db = self.unit.zero_db(self.link)  # the reading at an SNR of 0 dB, if the unit says
        self.reports = 0  # of the sweeps given to `swept`, those that named only their best few beams
        self._warned: set[str] = set()

    def table(self, powers: Powers) -> Floats:
        """[BS beams, UE beams] or [BS beams], by rising beam number; NaN where nothing was read.

        `powers` is such an array, or a mapping from a BS beam's number, or a pair of numbers, to its power.
        As in JSON, a key may be text: "59" or "59,0". None or anything empty means that nothing was heard.
        """
        if powers is None or (isinstance(powers, Mapping | list | tuple) and not powers):
            return np.full(self.codebook.shape[0], np.nan)
        if isinstance(powers, Mapping):
            keys = list(map(_numbers, powers))
            if {len(key) for key in keys} not in ({1}, {2}):
                raise BeamtrailError("the powers must all be by BS beam, or all by (BS beam, UE beam)")
            table = np.full(self.codebook.shape[: len(keys[0])], None)
            for key, power in zip(keys, powers.values(), strict=True):
                table[tuple(map(self._entry, range(2), key))] = power
            powers = table.tolist()
        return checked_powers(powers, self.codebook)

    def skeleton(self, powers: Powers, spot: Spot) -> tuple[Paths, float]:
        """The paths [L] of one sweep, and the reading that their gains take for an SNR of 0 dB.

        At an unknown level that is the lowest reading that physics allows, as no path is stronger than
        free space. A sweep that gives a higher one knows better: see `on_one_level`.
        """
        table = self.screened(self.table(powers), spot)
        if not np.isfinite(table).any():
            return Paths.none(self.link.paths), self.zero_db or 0.0
        if self.zero_db is not None:
            return self._extracted(table, self.zero_db, spot), self.zero_db
        free_db = self._free_space_db(spot)
        zero_db = float(np.nanmax(table) - free_space_snr_db(self.link, norm(spot.from_bs)))
        found = self._extracted(table, zero_db, spot)
        if found.outage:
            return found, zero_db
        direct = angle_between_deg(found.aod[0], unit(spot.from_bs)) < DIRECT_DEG
        excess_db = max(
            found.gain_db[0] - free_db + BOUNCE_DB * (not direct), found.gain_db.max() - free_db
        )
        return rescaled(found, -excess_db), float(zero_db + excess_db)

    def for_drive(self, settings: Settings) -> Settings:
        """The settings of a drive that hears this radio."""
        codebook = settings.codebook if settings.codebook_for(self.link) == self.codebook else self.codebook
        return replace(for_powers(settings), codebook=codebook, level_known=self.zero_db is not None)

    def swept(self, powers: Powers, spot: Spot) -> Paths:
        """The paths [L] of one sweep, with gains on the level of the pilots."""
        table = self.table(powers)
        found, zero_db = self.skeleton(table, spot)
        self.reports += is_report(table) and not found.outage
        return rescaled(found, zero_db) if self.zero_db is None else found

    def screened(self, powers: Floats, spot: Spot) -> Floats:
        """The powers [...] with NaN for a logger's marks. Any other impossible level is refused."""
        distance_m = float(norm(spot.from_bs))
        marked = marks(powers, self.unit, self.link, distance_m)
        kept = np.where(marked, np.nan, powers)
        check_unit(kept, self.unit, self.link, distance_m)
        if marked.any():
            if np.isnan(kept).all():
                raise BeamtrailError(f"the only power, {powers[marked][0]:g}, is a mark for no reading")
            self._warn_once("marks", f"a power of {powers[marked][0]:g} is impossible, and was set aside")
        if self.zero_db is not None and np.isfinite(kept).any():
            excess_db = np.nanmax(kept) - self.zero_db - free_space_snr_db(self.link, distance_m)
            if excess_db > SUSPECT_DB:
                self._warn_once(
                    "level",
                    f"the strongest power, {np.nanmax(kept):.1f}, is {excess_db:.0f} dB above what free "
                    "space allows: correct power_dbm and noise_dbm, or use power_unit=db",
                )
        return kept

    def _warn_once(self, kind: str, text: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            warn(text)

    def _extracted(self, table: Floats, zero_db: float, spot: Spot) -> Paths:
        return extract_skeleton(table + (self.link.noise_dbm - zero_db), self.codebook, self.link, spot)

    def _free_space_db(self, spot: Spot) -> float:
        return float(10 * np.log10(free_space_gain(norm(spot.from_bs), self.link.frequency_ghz)))

    def _entry(self, end: int, number: Any) -> int:
        name, numbers = ("bs_index", "ue_index")[end], self.codebook.numbers[end]
        check_count(name, number, 0, MAX_NUMBER)
        entry = min(int(np.searchsorted(numbers, number)), len(numbers) - 1)
        if numbers[entry] != number:
            raise BeamtrailError(f"{name}={number} is not in the codebook, which has {spelled(numbers)}")
        return entry


def _numbers(key: Any) -> tuple[Any, ...]:
    if isinstance(key, str) and re.fullmatch(r"\s*\d{1,10}\s*(,\s*\d{1,10}\s*)?", key):
        return tuple(map(int, key.split(",")))
    return key if isinstance(key, tuple) else (key,)


def for_powers(settings: Settings) -> Settings:
    """The settings of a radio whose sweeps are powers: without delays, and with errors."""
    return replace(
        settings,
        angle_error_deg=settings.angle_error_deg or POWERS_ANGLE_ERROR_DEG,
        gain_error_db=settings.gain_error_db or POWERS_GAIN_ERROR_DB,
        delays=False,
    )


def on_one_level(skeletons: list[Paths], zeros_db: list[float]) -> list[Paths]:
    """Skeletons [L] from readings of unknown level, with the gains that the best informed implies."""
    known = max(
        (zero for found, zero in zip(skeletons, zeros_db, strict=True) if not found.outage), default=0
    )
    return [rescaled(found, min(zero - known, 0)) for found, zero in zip(skeletons, zeros_db, strict=True)]


def rescaled(paths: Paths, by_db: float) -> Paths:
    """The same paths, each stronger by `by_db`."""
    return Paths(paths.gain * 10 ** (by_db / 10), paths.aod, paths.aoa, paths.delay_ns)


def spelled(numbers: ArrayLike) -> str:
    """Rising beam numbers, for a message.

    >>> spelled([0, 1, 2, 7, 59, 60])
    '0 to 2, 7, 59 to 60'
    """
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    texts = [f"{run[0]}" + f" to {run[-1]}" * (len(run) > 1) for run in runs[:6]]
    return ", ".join(texts) + ", …" * (len(runs) > 6)
