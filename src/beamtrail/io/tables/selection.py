"""Tell apart the rows of a table that look like repeats and are not: other frequencies, cells, anything."""

import re
from collections.abc import Iterator

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.io.tables.header import note
from beamtrail.io.tables.names import name_of, plain
from beamtrail.io.tables.table import Table
from beamtrail.radio.shapes import Bools, Floats, Ints

SAME_BAND = 0.06  # a pattern changes little over this share of its frequency
# Columns in which true repeats differ too.
_MEASURED = ("time_s", "date", "rsrp_dbm", "power_dbm", "snr_db", "speed_m_s", "accuracy_m", "repeat")
_MEASURED_WORDS = re.compile(
    r"rsrq|rssi|rsrp|sinr|snr|cqi|mcs|evm|throughput|temperature|noise|time|altitude"
)


def frequencies_ghz(table: Table) -> Floats:
    """[rows] from `frequency_ghz`, NaN where empty. Without a unit, a number's size tells which it has."""
    given = table.numbers("frequency_ghz", blank=True)
    if "frequency_ghz" in table.units:
        return given
    channel = 24.25008 + 60e-6 * (given - 2_016_667)  # NR-ARFCN in FR2: TS 38.104, Table 5.4.2.1-1
    in_fr2 = (given >= 2_016_667) & (given <= 3_279_165)
    return np.select(
        [given >= 1e8, in_fr2, (given > 1000) & (given < 4e5)], [given / 1e9, channel, given / 1e3], given
    )


def nearest_frequency(found_ghz: Floats, link_ghz: float, source: object, quiet: bool = False) -> float:
    """Which of a file's frequencies [F] stands for the link's."""
    nearest = float(found_ghz[np.abs(found_ghz - link_ghz).argmin()])
    listed = ", ".join(f"{value:g}" for value in found_ghz[:8]) + ", …" * (len(found_ghz) > 8)
    if abs(nearest - link_ghz) <= SAME_BAND * link_ghz:
        if len(found_ghz) > 1 and not quiet:
            note(f"{source}: has the frequencies {listed} GHz; those at {nearest:g} GHz were read")
    elif len(found_ghz) > 1:
        raise BeamtrailError(
            f"{source}: has the frequencies {listed} GHz, and the link is at {link_ghz:g} GHz; choose one "
            "with frequency_ghz="
        )
    elif not quiet:
        warn(f"{source}: is for {nearest:g} GHz, and the link is at {link_ghz:g} GHz; see frequency_ghz=")
    return nearest


def at_frequency(table: Table, link_ghz: float, quiet: bool = False) -> Table:
    """The rows of the link's frequency."""
    stated = frequencies_ghz(table)
    found = np.unique(stated[~np.isnan(stated)])
    if not len(found):
        return table
    table.refuse(np.isnan(stated) & (len(found) > 1), "frequency_ghz", "is none of the table's frequencies")
    return table.rows(
        np.isnan(stated) | (stated == nearest_frequency(found, link_ghz, table.source, quiet))
    )


def false_repeats(table: Table, key: Ints) -> Iterator[tuple[str, Bools, Ints]]:
    """The columns that are not read, and tell apart rows with the same key.

    Args:
        table: one that was read with `others=True`.
        key: [rows] equal for the rows that would be averaged.

    Yields:
        A heading; which [rows] differ under it from the first row of their key; and that row [rows].
    """
    _, first, which = np.unique(key, return_index=True, return_inverse=True)
    for heading, name in table.others.items() if len(first) < len(table) else ():
        if name_of(heading, _MEASURED, anywhere=True) or _MEASURED_WORDS.search(plain(heading)):
            continue
        labels, codes = table.labels(name)
        differs = codes != codes[first][which]
        # A column with a new value in nearly every row is a counter or a measurement, and groups nothing.
        if differs.any() and len(labels) <= max(len(table) / 2, len(table) / len(first)):
            yield heading, differs, first[which]


def refuse_false_repeats(table: Table, key: Ints, what: str, advice: str = "") -> None:
    """Refuse the first of `false_repeats`.

    Args:
        table: as there.
        key: as there.
        what: the key in words.
        advice: a further way out, in which {} stands for the column's heading.
    """
    for heading, differs, first in false_repeats(table, key):
        row = int(differs.argmax())
        own, earlier = (table.cell(each, table.others[heading])[:40] for each in (row, first[row]))
        raise table.error(
            row,
            f"has the same {what} as line {table.lines[first[row]]}, but '{own}' in place of '{earlier}' "
            f"under '{heading}', a column that is not read. Keep the rows of one value"
            f"{advice.format(repr(heading))}; or, if they are repeats to average, add "
            f"columns.repeat={heading!r}",
        )
