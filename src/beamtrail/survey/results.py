"""One sweep's result from a table: a list of paths, or the power on each beam or beam pair."""

from collections.abc import Mapping

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.io.tables import Table, read_table, shared
from beamtrail.io.tables.coordinates import POSITION_COLUMNS, read_degrees, read_zenith
from beamtrail.io.tables.selection import at_frequency, refuse_false_repeats
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.levels import DB, DBM, SNR
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.extraction import MAX_PAIRS
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.survey.readings import spelled

_PATHS = ("gain_db", "aod_az_deg", "aod_zen_deg", "aod_el_deg", "aoa_az_deg", "aoa_zen_deg", "aoa_el_deg")
_POWERS = ("power_dbm", "rsrp_dbm", "snr_db", "power_db")
_BEAMS = ("bs_index", "ue_index")
RESULT_COLUMNS = (
    *("route", "point", "bs", "cell", "frequency_ghz", "repeat"),
    *(*_PATHS, "delay_ns", *_BEAMS, *_POWERS, *POSITION_COLUMNS),
)
WIDEST_SWEEP_M = 30.0  # a sweep's positions differ by no more than a GPS wanders
_METRES_A_DEGREE = 111_195.0


def read_result(
    source: StrPath,
    route: str,
    point: int,
    codebook: Codebook | None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    unit: str = DBM,
    *,
    cell: str | int | None = None,
    bs: str = "",
    frequency_ghz: float | None = None,
) -> Paths | Floats:
    """What `Survey.tell` takes: paths, or powers [BS beams, UE beams] or [BS beams].

    Args:
        source: the table. Of many routes, points, BSs or frequencies, only the matching rows are read.
        route: the name of the survey's route.
        point: where the sweep was made.
        codebook: the radio's beams, which powers need.
        columns: the file's own headings, by beamtrail's names.
        encoding: the file's code page, if it is not Unicode.
        unit: the survey's `power_unit`, which chooses among several columns of powers.
        cell: the BS's cell id, or its name in this file.
        bs: the BS's name in the survey.
        frequency_ghz: the link's.
    """
    table = read_table(source, (), RESULT_COLUMNS, shared(columns), encoding, others=True, quiet=True)
    power = _power_column(table, columns or {}, unit)
    if "bs_index" in table and power:
        table.report(without={*_PATHS, "delay_ns", *_POWERS} - {power})
    else:
        table.report(without={*_BEAMS, *_POWERS})
    names, codes = table.labels("route")
    wanted = np.array([name == route or len(names) == 1 for name in names])[codes]
    if "point" in table:
        wanted &= table.integers("point") == point
    if not wanted.any():
        raise BeamtrailError(f"{source}: has no row for point {point} of route {route!r}")
    table = _of_one_bs(table.rows(wanted), cell, bs)
    if frequency_ghz is not None:
        table = at_frequency(table, frequency_ghz)
    _check_one_place(table)
    if "bs_index" in table and power:
        if codebook is None:
            raise BeamtrailError(
                f"{source}: powers need a survey that was started with codebook=N or =FILE"
            )
        if power == "snr_db" and unit == DBM:
            raise BeamtrailError(
                f"{source}: snr_db is not in dBm: add power_unit={SNR}, or power_unit={DB}"
            )
        if power == "rsrp_dbm" and unit == DBM:
            raise BeamtrailError(
                f"{source}: RSRP is the power of one subcarrier, far below that of the whole band: start "
                f"the survey with power_unit=rsrp. If this is the whole power, add "
                f"columns.power_dbm={table.header.heading(power)!r}"
            )
        return _powers(table, power, codebook, unit)
    if all(name in table or name.replace("zen", "el") in table for name in _PATHS if "_el_" not in name):
        return _paths(table)
    raise BeamtrailError(
        f"{source}: a result needs the columns gain_db, aod_az_deg, aod_zen_deg, aoa_az_deg and "
        "aoa_zen_deg, or bs_index, power_dbm and, for beam pairs, ue_index; name other headings with "
        "columns.NAME=HEADING"
    )


def _power_column(table: Table, named: Mapping[str, str], unit: str) -> str | None:
    """The one that the user named, else the one in the survey's unit, else the first."""
    own = {DBM: "power_dbm", SNR: "snr_db", DB: "power_db"}.get(unit, "rsrp_dbm")
    choices = [*(name for name in _POWERS if name in named), own, *_POWERS]
    return next((name for name in choices if name in table), None)


def _of_one_bs(table: Table, cell: str | int | None, bs: str) -> Table:
    """The rows of the BS that is swept. A table with several cells needs to be told which that is."""
    present = [name for name in ("cell", "bs") if table.filled(name)]
    labelled = {name: table.labels(name) for name in present}
    asked = bs if cell is None else str(cell)
    for labels, codes in labelled.values():
        own = np.array([label.removesuffix(".0") == asked for label in labels])
        if asked and own[codes].any():
            return _of_one_bs(table.rows(own[codes]), None, "")
    for name, (labels, codes) in labelled.items():
        found = [labels[code] for code in np.unique(codes) if labels[code]]
        if len(found) > 1 or cell is not None:
            listed = ", ".join(found[:8]) + ", …" * (len(found) > 8)
            lacking = f", but not {cell}" * (cell is not None)
            raise BeamtrailError(
                f"{table.source}: the column {table.header.heading(name)} names the cells {listed}"
                f"{lacking}. A sweep is of one BS: say which is this one, as in cell={found[0]}"
            )
    return table


def _check_one_place(table: Table) -> None:
    degrees = read_degrees(table, blank=True)
    if degrees is None:
        flat = np.c_[table.numbers("x", blank=True), table.numbers("y", blank=True)]
    else:
        placed = degrees[degrees.any(axis=1)]
        flat = (
            _METRES_A_DEGREE * placed * [1, np.cos(np.radians(np.fmax.reduce(placed[:, 0], initial=-90)))]
        )
    flat = flat[np.isfinite(flat).all(axis=1)]
    if len(flat) and (width := np.hypot(*np.ptp(flat, axis=0))) > WIDEST_SWEEP_M:
        raise BeamtrailError(
            f"{table.source}: its positions lie up to {width:,.0f} m apart, so it is the log of a trip and "
            "not one sweep; 'beamtrail learn log=FILE' reads logs"
        )


def _paths(table: Table) -> Paths:
    blank = np.isnan(table.numbers("gain_db", blank=True))
    table.refuse(blank & ~np.isnan(table.numbers("aod_az_deg", blank=True)), "gain_db", "is not a number")
    if blank.all():
        return Paths.none(1)
    table = table.rows(~blank)
    gain, delay = table.numbers("gain_db"), table.numbers("delay_ns", blank=True)
    table.refuse(gain > 0, "gain_db", "is above 0 dB; a path's gain is negative")
    table.refuse(delay < 0, "delay_ns", "is negative")
    angles = []
    for end in ("aod", "aoa"):
        azimuth = table.numbers(f"{end}_az_deg")
        table.refuse(np.abs(azimuth) > 360, f"{end}_az_deg", "is not an angle from -360 to 360")
        angles += [azimuth, read_zenith(table, f"{end}_zen_deg", f"{end}_el_deg")]
    return Paths.from_degrees(gain, angles[0], angles[1], angles[2], angles[3], delay)


def _powers(table: Table, column: str, codebook: Codebook, unit: str) -> Floats:
    """A pair that comes more than once is averaged, and one that is absent or empty was not measured."""
    sides = dict(zip(_BEAMS, codebook.numbers, strict=True))
    shape = [len(numbers) for name, numbers in sides.items() if name in table]
    if np.prod(shape) > MAX_PAIRS:
        raise BeamtrailError(f"{table.source}: the codebook has more than the limit of {MAX_PAIRS:,} pairs")
    pair = np.ravel_multi_index([_entries(table, n, sides[n]) for n in sides if n in table], shape)
    refuse_false_repeats(
        table, pair, "beam", ", or name the column with columns.cell={0} or columns.ue_index={0}"
    )
    level = table.levels(column, in_dbm=unit not in (SNR, DB))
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
