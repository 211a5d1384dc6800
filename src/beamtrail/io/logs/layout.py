"""Which of a log's columns hold readings: one beam a row, or several side by side."""

import re
from dataclasses import dataclass

from beamtrail.errors import BeamtrailError
from beamtrail.io.tables import Table
from beamtrail.io.tables.coordinates import POSITION_COLUMNS
from beamtrail.io.tables.header import note
from beamtrail.io.tables.names import name_of
from beamtrail.io.tables.times import TIME_COLUMNS

LEVELS = ("rsrp_dbm", "power_dbm", "snr_db", "power_db")  # of several, the first is read
_OF_A_BEAM = ("ue_index", "bs_index", "bs", "cell", *LEVELS)
COLUMNS = (*TIME_COLUMNS, *POSITION_COLUMNS, "trip", "terminal", "frequency_ghz", "repeat", *_OF_A_BEAM)
_OTHER_CARRIER = re.compile(r"scell|lte|4g", re.IGNORECASE)
_NEIGHBOUR = re.compile(r"neigh|nbr|detected|top|\bn\d", re.IGNORECASE)


@dataclass(frozen=True)
class Slot:
    """The columns of one reading in a row."""

    level: str
    bs_index: str | int  # a number, if the column of levels is that of one beam
    ue_index: str | None
    cell: str | None


@dataclass(frozen=True)
class Layout:
    """What a file's header says."""

    slots: tuple[Slot, ...]
    unit: str  # one of LEVELS
    geographic: bool

    @classmethod
    def of(cls, table: Table, metres_first: bool) -> "Layout":
        """Of a table read with `COLUMNS` and all its other columns.

        Args:
            table: its first block.
            metres_first: whether x and y go before lat and lon, if it has both.
        """
        degrees = "lat" in table and "lon" in table
        metres = "x" in table and "y" in table
        if not any(name in table for name in TIME_COLUMNS):
            raise _lacking(table, "a time, as time_s or as a date and time", "time_s")
        if not (degrees or metres):
            raise _lacking(table, "positions, as lat and lon or as x and y", "lat")
        serving = {name: name for name in _OF_A_BEAM if name in table}
        groups = _side_by_side(table)
        for unit in sorted(LEVELS, key=lambda name: name not in table.header.wanted.renamed):
            if slots := _slots(serving, groups, unit):
                return cls(slots, unit, degrees and not (metres and metres_first))
        if any(name in group for group in (serving, *groups.values()) for name in LEVELS):
            raise _lacking(table, "the number of the BS's beam, as bs_index", "bs_index")
        raise _lacking(table, f"a level, as one of {', '.join(LEVELS)}", "rsrp_dbm")

    def report(self, table: Table) -> None:
        """Note which columns are used and which are not, unless all go by beamtrail's own names."""
        position = POSITION_COLUMNS[:4] if self.geographic else POSITION_COLUMNS[4:]
        named = {
            name: name
            for name in (*TIME_COLUMNS, *position, "trip", "terminal", "frequency_ghz")
            if name in table
        }
        for slot in self.slots:
            meanings = {"bs_index": slot.bs_index, "ue_index": slot.ue_index, self.unit: slot.level}
            meanings["bs" if slot.cell == "bs" else "cell"] = slot.cell
            named |= {key: name for name, key in meanings.items() if isinstance(key, str)}
        headings = {key: table.header.heading(key) for key in table.cells}
        used = [
            name if headings[key] == name else f"'{headings[key]}' as {name}" for key, name in named.items()
        ]
        unused = [f"'{heading}'" for key, heading in headings.items() if key not in named]
        if unused or used != list(named.values()):
            rest = f"; not used: {_some(unused)}" if unused else ""
            note(f"{table.source}: columns used: {_some(used)}{rest}")


def _side_by_side(table: Table) -> dict[tuple[bool, tuple[int, ...]], dict[str, str]]:
    """The other columns that tell of a beam, grouped by whether they are a neighbour's and
    by their number."""
    groups: dict[tuple[bool, tuple[int, ...]], dict[str, str]] = {}
    for heading, key in table.others.items():
        name = None if _OTHER_CARRIER.search(heading) else name_of(heading, _OF_A_BEAM, anywhere=True)
        numbers = tuple(map(int, re.findall(r"\d{1,9}", re.sub(r"(?i)5g|\bl[13]\b", "", heading))))
        neighbour = bool(_NEIGHBOUR.search(heading.replace("_", " ")))
        if name and (numbers or neighbour):
            groups.setdefault((neighbour, numbers), {}).setdefault(name, key)
    return groups


def _slots(
    serving: dict[str, str], groups: dict[tuple[bool, tuple[int, ...]], dict[str, str]], unit: str
) -> tuple[Slot, ...]:
    """A neighbour that names no cell is a beam of the serving one, by the same beam of the terminal."""

    def slot(group: dict[str, str], bs_index: str | int) -> Slot:
        shared = serving.get("cell" if by_cell else "bs") or serving.get("cell")
        own = group.get("cell" if by_cell else "bs") or group.get("cell")
        return Slot(group[unit], bs_index, group.get("ue_index", serving.get("ue_index")), own or shared)

    by_cell = any("cell" in group and "bs" not in group for group in groups.values())
    whole = [group for group in (serving, *groups.values()) if unit in group and "bs_index" in group]
    if whole:
        return tuple(slot(group, group["bs_index"]) for group in whole)
    if any("bs_index" in group for group in (serving, *groups.values())):
        return ()
    by_beam = [(group, numbers[0]) for (other, numbers), group in groups.items() if numbers and not other]
    return tuple(slot(group, number) for group, number in by_beam if unit in group)


def _lacking(table: Table, what: str, name: str) -> BeamtrailError:
    others = f" (other headings: {_some(list(table.others))})" if table.others else ""
    return BeamtrailError(
        f"{table.source}: a log needs {what}{others}; name its column as in columns.{name}=HEADING"
    )


def _some(texts: list[str]) -> str:
    return ", ".join(text[:100] for text in texts[:20]) + f" and {len(texts) - 20} more" * (len(texts) > 20)
