"""One sweep's result from a table: a list of paths, or the power on each beam or beam pair."""

from collections.abc import Mapping

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.io.codebooks.beam_tables import read_zenith, rows_of
from beamtrail.io.tables import Table, read_table
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.extraction import MAX_PAIRS
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.survey.readings import DB, DBM, SNR, spelled

_PATHS = ("gain_db", "aod_az_deg", "aod_zen_deg", "aod_el_deg", "aoa_az_deg", "aoa_zen_deg", "aoa_el_deg")
_POWERS = ("power_dbm", "snr_db", "power_db")
RESULT_COLUMNS = ("route", "point", *_PATHS, "delay_ns", "bs_index", "ue_index", *_POWERS)


def read_result(
    source: StrPath,
    route: str,
    point: int,
    codebook: Codebook | None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    unit: str = DBM,
) -> Paths | Floats:
    """What `Survey.tell` takes. If the table has many routes or points, only these ones' rows are read.

    Powers are in the survey's `unit`, whatever their column is called.
    """
    table = read_table(source, (), RESULT_COLUMNS, columns, encoding)
    names, codes = table.labels("route")
    wanted = np.array([name == route or len(names) == 1 for name in names])[codes]
    if "point" in table:
        wanted &= table.integers("point") == point
    if not wanted.any():
        raise BeamtrailError(f"{source}: has no row for point {point} of route {route!r}")
    table = rows_of(table, wanted)
    power = next((name for name in _POWERS if name in table), None)
    if "bs_index" in table and power:
        if codebook is None:
            raise BeamtrailError(
                f"{source}: powers need a survey that was started with codebook=N or =FILE"
            )
        if power == "snr_db" and unit == DBM:
            raise BeamtrailError(
                f"{source}: snr_db is not in dBm: add power_unit={SNR}, or power_unit={DB}"
            )
        return _powers(table, power, codebook)
    if all(name in table or name.replace("zen", "el") in table for name in _PATHS if "_el_" not in name):
        return _paths(table)
    raise BeamtrailError(
        f"{source}: a result needs the columns gain_db, aod_az_deg, aod_zen_deg, aoa_az_deg and "
        "aoa_zen_deg, or bs_index, power_dbm and, for beam pairs, ue_index; name other headings with "
        "columns.NAME=HEADING"
    )


def _paths(table: Table) -> Paths:
    blank = np.isnan(table.numbers("gain_db", blank=True))
    table.refuse(blank & ~np.isnan(table.numbers("aod_az_deg", blank=True)), "gain_db", "is not a number")
    if blank.all():
        return Paths.none(1)
    table = rows_of(table, ~blank)
    gain, delay = table.numbers("gain_db"), table.numbers("delay_ns", blank=True)
    table.refuse(gain > 0, "gain_db", "is above 0 dB; a path's gain is negative")
    table.refuse(delay < 0, "delay_ns", "is negative")
    angles = []
    for end in ("aod", "aoa"):
        azimuth = table.numbers(f"{end}_az_deg")
        table.refuse(np.abs(azimuth) > 360, f"{end}_az_deg", "is not an angle from -360 to 360")
        angles += [azimuth, read_zenith(table, f"{end}_zen_deg", f"{end}_el_deg")]
    return Paths.from_degrees(gain, angles[0], angles[1], angles[2], angles[3], delay)


def _powers(table: Table, column: str, codebook: Codebook) -> Floats:
    """A pair that comes more than once is averaged, and one that is absent or empty was not measured."""
    sides = dict(zip(("bs_index", "ue_index"), codebook.numbers, strict=True))
    shape = [len(numbers) for name, numbers in sides.items() if name in table]
    if np.prod(shape) > MAX_PAIRS:
        raise BeamtrailError(f"{table.source}: the codebook has more than the limit of {MAX_PAIRS:,} pairs")
    pair = np.ravel_multi_index([_entries(table, n, sides[n]) for n in sides if n in table], shape)
    level = table.numbers(column, blank=True, infinite=True)
    table.refuse(level > 200, column, "is not a power in dB")
    heard = ~np.isnan(level)
    if not heard.any():
        raise BeamtrailError(f"{table.source}: the column {column} is empty")
    total, count = (np.bincount(pair[heard], w, np.prod(shape)) for w in (10 ** (level[heard] / 10), None))
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(total / count).reshape(shape)


def _entries(table: Table, name: str, numbers: Ints) -> Ints:
    index = table.integers(name)
    table.refuse(~np.isin(index, numbers), name, f"is not in the codebook, which has {spelled(numbers)}")
    return np.searchsorted(numbers, index)
