"""What a radio reports, in its own beam numbers and its own unit, as SNR and as paths."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError, check_choice, check_count, warn
from beamtrail.plan.settings import Settings
from beamtrail.radio.angles import angle_between_deg, norm, unit
from beamtrail.radio.codebook import MAX_NUMBER, Codebook, with_codebook
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.powers.directions import Spot
from beamtrail.radio.powers.extraction import checked_powers, extract_skeleton
from beamtrail.radio.shapes import Floats

DBM, SNR, DB = UNITS = "dbm", "snr", "db"
TOO_STRONG_DB, SUSPECT_DB = 40.0, 12.0  # above free space; paths in phase can add about 10 dB
TOO_WEAK_SNR_DB = -35.0  # no radio reports an SNR this low as its best
BOUNCE_DB = 6.0  # the least that a path loses if it is not the direct one
DIRECT_DEG = 8.0
# What a planner is told of skeletons extracted from powers, unless the settings say otherwise.
POWERS_ANGLE_ERROR_DEG, POWERS_GAIN_ERROR_DB = 2.0, 2.0

Powers = ArrayLike | Mapping[Any, float]


@dataclass(frozen=True, eq=False)
class Readings:
    """Reads one radio's powers.

    Attributes:
        codebook: its beams.
        link: its arrays and link budget.
        unit: "dbm" for received power, "snr" for SNR in dB, or "db" for dB from an unknown, steady level.
    """

    codebook: Codebook
    link: Link
    unit: str = DBM
    _warned: list[float] = field(default_factory=list, init=False, repr=False)

    def __post_init__(self) -> None:
        check_choice("power_unit", self.unit, UNITS)
        object.__setattr__(self, "link", with_codebook(self.link, self.codebook))

    @property
    def zero_db(self) -> float | None:
        """The reading that stands for an SNR of 0 dB, if the unit says."""
        return {DBM: self.link.noise_dbm, SNR: 0.0, DB: None}[self.unit]

    def table(self, powers: Powers) -> Floats:
        """[BS beams, UE beams] or [BS beams], by rising beam number; NaN where nothing was read.

        `powers` is such an array, or a mapping from a BS beam's number, or a pair of numbers, to its power.
        As in JSON, a key may be text: "59" or "59,0".
        """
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
        table = self.table(powers)
        peak, free_db = float(np.nanmax(table)), self._free_space_db(spot)
        if self.zero_db is not None:
            self._check_level(peak, spot)
            return self._extracted(table, self.zero_db, spot), self.zero_db
        zero_db = peak - self._most_db - free_db if np.isfinite(peak) else 0.0
        found = self._extracted(table, zero_db, spot)
        if found.outage:
            return found, zero_db
        direct = angle_between_deg(found.aod[0], unit(spot.from_bs)) < DIRECT_DEG
        excess_db = max(
            found.gain_db[0] - free_db + BOUNCE_DB * (not direct), found.gain_db.max() - free_db
        )
        return rescaled(found, -excess_db), float(zero_db + excess_db)

    def for_drive(self, settings: Settings) -> Settings:
        """The settings of a drive that hears this radio through `pilots_db` and `swept`."""
        codebook = settings.codebook if settings.codebook_for(self.link) == self.codebook else self.codebook
        return replace(for_powers(settings), codebook=codebook, level_known=self.zero_db is not None)

    def pilots_db(self, powers: ArrayLike, spot: Spot) -> Floats:
        """Pilots [B] as SNR in dB or, at an unknown level, as they are. NaN stays, for a lost pilot."""
        try:
            read = np.asarray(powers, dtype=float)
        except (TypeError, ValueError, OverflowError) as error:
            raise BeamtrailError(f"the pilots' powers must be numbers in dB: {error}") from error
        self._check_level(float(read.max(initial=-np.inf, where=~np.isnan(read))), spot)
        return read - (self.zero_db or 0)

    def swept(self, powers: Powers, spot: Spot) -> Paths:
        """The paths [L] of one sweep, on the level of `pilots_db`."""
        found, zero_db = self.skeleton(powers, spot)
        return rescaled(found, zero_db) if self.zero_db is None else found

    def _check_level(self, peak: float, spot: Spot) -> None:
        """Refuse a strongest reading that no channel could give in this unit."""
        if self.zero_db is None:
            return
        excess_db = peak - self.zero_db - self._most_db - self._free_space_db(spot)
        above = f"the strongest power, {peak:.1f}, is {excess_db:.0f} dB above what free space allows"
        if excess_db > TOO_STRONG_DB and self.unit == DBM:
            raise BeamtrailError(
                f"{above} in dBm, so the levels look like SNR: add power_unit=snr, or power_unit=db if "
                "their level is unknown"
            )
        mend = "correct power_dbm and noise_dbm, or use power_unit=db if the level is unknown"
        if excess_db > TOO_STRONG_DB:
            raise BeamtrailError(f"{above} as an SNR: {mend}")
        if self.unit == SNR and -np.inf < peak < TOO_WEAK_SNR_DB:
            raise BeamtrailError(
                f"the strongest power, {peak:.1f}, is too low for an SNR, so the levels look like dBm: use "
                "power_unit=dbm, or power_unit=db if their level is unknown"
            )
        if excess_db > SUSPECT_DB and not self._warned:  # once, as a drive reads at every point
            self._warned.append(peak)
            warn(f"{above}: {mend}")

    @cached_property
    def _most_db(self) -> float:
        """About the SNR of a path of gain 0 dB in the best direction of all."""
        bs, ue = (end.most_gain for end in self.codebook.on(self.link))
        return self.link.isotropic_db + float(10 * np.log10(bs * ue))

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
