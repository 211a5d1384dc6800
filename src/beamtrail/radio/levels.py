"""The units in which radios report levels, and the levels that no channel can give."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_choice, check_number
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.shapes import Bools, Floats

DBM, SNR, DB, RSRP = UNITS = "dbm", "snr", "db", "rsrp"
OCCUPIED = 0.9504  # of an NR channel: 66 blocks of 12 subcarriers, 120 kHz apart, in 100 MHz
SUSPECT_DB = 12.0  # above free space; paths in phase can add about 10 dB
IMPOSSIBLE_DB = 40.0  # above free space; a wrong link budget does not explain this
LOWEST_DB, HIGHEST_DB = -400.0, 400.0  # in any unit
TOO_WEAK_SNR_DB = -35.0  # no radio reports an SNR this low as its best
# What loggers write for "no reading". Each counts as that only where it is impossible as a level.
MARKS = (
    -1,
    0,
    99,
    127,
    128,
    255,
    999,
    9999,
    32767,
    65535,
    2**31 - 1,
    -999,
    -9999,
    -32767,
    -32768,
    -(2**31),
)


@dataclass(frozen=True)
class PowerUnit:
    """What a radio's readings are.

    Attributes:
        name: "dbm" for received power, "rsrp" for that of one resource element (TS 38.215), "snr" for SNR
            in dB, or "db" for dB from an unknown but steady level.
        subcarrier_khz: for RSRP, the subcarrier spacing.
        bandwidth_mhz: for RSRP, the channel over which the link's `power_dbm` and `noise_dbm` count.
    """

    name: str = DBM
    subcarrier_khz: float = 120.0
    bandwidth_mhz: float = 100.0

    def __post_init__(self) -> None:
        check_choice("power_unit", self.name, UNITS)
        check_number("subcarrier_khz", self.subcarrier_khz, 15, 960)
        check_number("bandwidth_mhz", self.bandwidth_mhz, 5, 2000)

    def __str__(self) -> str:
        carrier = f" subcarrier_khz={self.subcarrier_khz:g} bandwidth_mhz={self.bandwidth_mhz:g}"
        return f"power_unit={self.name}" + carrier * (self.name == RSRP)

    def changed(
        self, name: str | None, subcarrier_khz: float | None, bandwidth_mhz: float | None
    ) -> "PowerUnit":
        """The same, but for those of its attributes that are given."""
        given = {"name": name, "subcarrier_khz": subcarrier_khz, "bandwidth_mhz": bandwidth_mhz}
        values: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        return replace(self, **values)

    def zero_db(self, link: Link) -> float | None:
        """The reading that stands for an SNR of 0 dB; None if the level is unknown.

        >>> round(PowerUnit("rsrp", subcarrier_khz=120).zero_db(Link(noise_dbm=-94)), 1)
        -123.0
        """
        if self.name == RSRP:
            subcarriers = OCCUPIED * 1000 * self.bandwidth_mhz / self.subcarrier_khz
            return link.noise_dbm - 10 * float(np.log10(subcarriers))
        return {DBM: link.noise_dbm, SNR: 0.0, DB: None}[self.name]


def free_space_snr_db(link: Link, distance_m: Floats | float) -> Floats:
    """[...] the SNR of free space at distances [...], where both ends have most gain."""
    return _snr_at_one_metre_db(link) - 20 * np.log10(np.maximum(distance_m, 0.01))


@lru_cache(maxsize=8)
def _snr_at_one_metre_db(link: Link) -> float:
    antennas = np.prod([end.most_gain for end in link.ends])
    return link.isotropic_db + 10 * float(
        np.log10(antennas * free_space_gain(np.ones(()), link.frequency_ghz))
    )


def impossible(readings: Floats, unit: PowerUnit, link: Link, distance_m: Floats | float = 1.0) -> Bools:
    """[...] which readings no channel can give. NaN (no reading) and -inf (nothing heard) are possible.

    Args:
        readings: [...] in the unit.
        unit: at an unknown level, only `LOWEST_DB` and `HIGHEST_DB` bound them.
        link: the radios.
        distance_m: [...] from the BS; leave it out if it is not known.
    """
    zero_db = unit.zero_db(link)
    highest = (
        HIGHEST_DB if zero_db is None else zero_db + free_space_snr_db(link, distance_m) + IMPOSSIBLE_DB
    )
    return (readings > highest) | (np.isfinite(readings) & (readings < LOWEST_DB))


def marks(readings: Floats, unit: PowerUnit, link: Link, distance_m: Floats | float = 1.0) -> Bools:
    """[...] which readings are a logger's mark for no reading, such as 127. The arguments are as above."""
    listed = np.isin(readings, MARKS)
    wrong = impossible(readings, unit, link, distance_m)
    if unit.name == DB and (others := readings[~listed & ~wrong & np.isfinite(readings)]).size:
        wrong |= readings > others.max() + IMPOSSIBLE_DB
    return listed & wrong


def check_unit(readings: Floats, unit: PowerUnit, link: Link, distance_m: Floats | float = 1.0) -> None:
    """Refuse readings [...], free of `marks`, that show the unit to be wrong, and name the likely one."""
    wrong = impossible(readings, unit, link, distance_m)
    peak = float(readings.max(initial=-np.inf, where=~np.isnan(readings)))
    if (beyond := readings[wrong & (np.abs(readings) > HIGHEST_DB)]).size:
        raise BeamtrailError(f"{beyond[0]:g} is no SNR in dB, nor a power")
    if wrong.any():
        above = (
            f"the strongest power, {peak:.1f}, is over {IMPOSSIBLE_DB:g} dB above what free space allows"
        )
        if unit.name == SNR:
            raise BeamtrailError(
                f"{above} as an SNR: correct power_dbm and noise_dbm, or use power_unit=db if the level is "
                "unknown"
            )
        raise BeamtrailError(
            f"{above} in dBm, so the levels look like SNR: add power_unit=snr, or power_unit=db if their "
            "level is unknown"
        )
    if unit.name == SNR and -np.inf < peak < TOO_WEAK_SNR_DB:
        raise BeamtrailError(
            f"the strongest power, {peak:.1f}, is too low for an SNR, so the levels look like dBm: use "
            "power_unit=dbm or rsrp, or power_unit=db if their level is unknown"
        )


class Screen:
    """Turns one radio's pilots into SNR, and sets aside those that are impossible.

    Until a reading has shown the unit to be right, only a logger's marks are set aside. Anything else that
    is impossible is then refused, with the unit that would suit it.
    """

    def __init__(self, unit: PowerUnit, link: Link, unit_shown: bool = False) -> None:
        self.set_aside = 0
        self._unit = unit
        self._link = link
        self._shown = unit_shown
        self._highest = -np.inf

    def snr_db(self, readings: Floats, distance_m: Floats | float, place: str) -> Floats:
        """Readings [B] as SNR or, at an unknown level, as they are. NaN and -inf stay.

        Args:
            readings: [B] in the unit.
            distance_m: [B], or one for all: from the BS.
            place: names them in an error.
        """
        unit, link = self._unit, self._link
        wrong = impossible(readings, unit, link, distance_m)
        if unit.name == DB:
            wrong |= marks(np.r_[readings, self._highest], unit, link)[:-1]
        unmarked = np.where(wrong & np.isin(readings, MARKS), np.nan, readings) if wrong.any() else readings
        if not self._shown or (unmarked > HIGHEST_DB).any():
            try:
                check_unit(unmarked, unit, link, distance_m)
            except BeamtrailError as error:
                raise BeamtrailError(f"{place}: {error}") from None
        kept = np.where(wrong, np.nan, readings)
        self._highest = kept.max(initial=self._highest, where=np.isfinite(kept))
        self._shown |= bool(np.isfinite(kept).any())
        self.set_aside += int(wrong.sum())
        return kept - (unit.zero_db(link) or 0)


def check_paths(paths: Paths, link: Link | None = None, distance_m: float = 1.0) -> None:
    """Refuse a sweep's paths [P] if one of them cannot be.

    Args:
        paths: in any order.
        link: the radios, if the gains are true ones and not from an unknown level.
        distance_m: from the BS.
    """
    if paths.gain.ndim != 1:
        raise BeamtrailError(f"a sweep's paths need the shape [P], not {list(paths.gain.shape)}")
    lengths = np.linalg.norm([paths.aod[paths.valid], paths.aoa[paths.valid]], axis=-1)
    if not ((np.abs(lengths - 1) < 1e-3).all() and (np.isfinite(paths.gain) & (paths.gain >= 0)).all()):
        raise BeamtrailError("each path needs four finite angles and a finite gain")
    if (paths.delay_ns[paths.valid] < 0).any() or np.isinf(paths.delay_ns).any():
        raise BeamtrailError("a path's delay must be finite and not negative")
    if link and paths.valid.any():
        free_db = 10 * np.log10(free_space_gain(np.asarray(distance_m), link.frequency_ghz))
        if paths.gain_db.max() > min(free_db + IMPOSSIBLE_DB, 0):
            raise BeamtrailError(
                f"a gain of {paths.gain_db.max():.1f} dB is impossible {distance_m:.0f} m from the BS, "
                f"where free space gives {free_db:.1f} dB; gains are between isotropic antennas"
            )
