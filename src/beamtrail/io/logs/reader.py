"""Read logs, from files or folders, as trips. A bad row is named, and costs no other."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.files import StrPath
from beamtrail.io.logs.cutting import Rows, cut_trips
from beamtrail.io.logs.layout import COLUMNS, Layout, Slot
from beamtrail.io.logs.trips import NO_BEAM, BeamName, LoggedTrip
from beamtrail.io.tables import Table, iter_table
from beamtrail.io.tables.coordinates import read_degrees, read_metres
from beamtrail.io.tables.selection import SAME_BAND, false_repeats, frequencies_ghz
from beamtrail.io.tables.times import read_times
from beamtrail.jobs.progress import progress
from beamtrail.radio.shapes import Bools, Floats, Ints

SUFFIXES = (".csv", ".tsv", ".txt", ".log", ".xlsx")  # of the files in a folder, each perhaps with .gz
MAX_BEAMS = 30_000  # pairs of a cell and a beam in one file
MAX_NUMBER = 32_766  # of a beam; loggers mark a missing one with -1 or the end of their integer type
NAMED_ROWS = 10  # bad rows that are named one by one
_LEVEL_RANGES = {
    "rsrp_dbm": (-200, 0),
    "power_dbm": (-200, 50),
    "snr_db": (-60, 110),
    "power_db": (-400, 400),
}

LogSource = StrPath | Iterable[StrPath]


def read_log(
    source: LogSource,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    metres_first: bool = False,
) -> list[LoggedTrip]:
    """The trips of a log, oldest first if their times are dates, and otherwise in the order of the files.

    Args:
        source: a table with a row for each reading or report, a folder of such, or a list of either.
        columns: the files' own headings, by beamtrail's names.
        encoding: their code page; by default it is detected.
        metres_first: read x and y, and not lat and lon, from a file that has both.
    """
    trips: list[LoggedTrip] = []
    seen: set[tuple[str, ...]] = set()
    for path in [source] if isinstance(source, str | os.PathLike) else source:
        files = _files_in(Path(path)) if Path(path).is_dir() else [Path(path)]
        errors = []
        for file in progress(files, len(files), "file") if len(files) > 1 else files:
            try:
                trips += _File(file, seen).trips(columns, encoding, metres_first)
            except BeamtrailError as error:
                errors.append(error)
        if len(errors) == len(files):
            raise errors[0]
        for skipped in errors:
            warn(f"{skipped}. This file is left out")
    if not trips:
        raise BeamtrailError("name at least one log")
    return oldest_first(trips)


def oldest_first(trips: list[LoggedTrip]) -> list[LoggedTrip]:
    """By their dates, if all have one."""
    return sorted(trips, key=lambda trip: trip.time_s[0]) if all(trip.dated for trip in trips) else trips


def _files_in(folder: Path) -> list[Path]:
    files = [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and path.name.lower().removesuffix(".gz").endswith(SUFFIXES)
        and not any(part.startswith((".", "~$", "__MACOSX")) for part in path.relative_to(folder).parts)
    ]
    if not files:
        raise BeamtrailError(f"{folder}: holds no logs, which are files that end in {', '.join(SUFFIXES)}")
    return files


@dataclass
class _File:
    """One file, as it is read block by block."""

    path: Path
    seen: set[tuple[str, ...]]  # the headers that have been reported
    labels: dict[str, int] = field(default_factory=dict)
    beams: dict[BeamName, int] = field(default_factory=dict)
    faults: list[BeamtrailError] = field(default_factory=list)
    fault_count: int = 0
    last_cell: str = ""
    band_ghz: float | None = None  # that of most rows in the first block which states any
    left_out: dict[str, int] = field(default_factory=dict)  # rows, by what sets them apart

    def trips(
        self, columns: Mapping[str, str] | None, encoding: str | None, metres_first: bool
    ) -> list[LoggedTrip]:
        layout = None
        # These grow in place, where joining blocks in the end would take twice the memory.
        buffers = [bytearray() for _ in range(5)]
        tables = iter_table(
            self.path, (), COLUMNS, columns, encoding, others=True, quiet=True, on_bad_row=self._note_fault
        )
        for table in progress(tables, None, "block"):
            if layout is None:
                layout = Layout.of(table, metres_first)
                if tuple(table.header.cells) not in self.seen:
                    self.seen.add(tuple(table.header.cells))
                    layout.report(table)
            block = self._rows(table, layout)
            for buffer, column in zip(buffers, block, strict=True):
                buffer += column.tobytes()
        assert layout is not None
        if not self.beams:
            raise self.faults[0] if self.faults else BeamtrailError(f"{self.path}: no row has a reading")
        for fault in self.faults:
            warn(f"{fault}; it is left out")
        if self.fault_count > len(self.faults):
            warn(
                f"{self.path}: {self.fault_count - len(self.faults):,} more bad cells or rows are left out"
            )
        for cause, count in self.left_out.items():
            warn(f"{self.path}: {count:,} rows are left out, as {cause}")
        label, time_s, position, beam, level_db = (
            np.frombuffer(buffer, column.dtype).reshape(-1, *column.shape[1:])
            for buffer, column in zip(buffers, block, strict=True)
        )
        named = list(self.labels), list(self.beams)
        rows = Rows(label, time_s, position, beam, level_db, *named, layout.geographic, layout.unit)
        return cut_trips(rows, str(self.path))

    def _note_fault(self, error: BeamtrailError) -> None:
        self.fault_count += 1
        if len(self.faults) < NAMED_ROWS:
            self.faults.append(error)

    def _rows(self, table: Table, layout: Layout) -> list[np.ndarray]:
        """The columns of `Rows`, for the rows that have a time."""
        time_s = read_times(table)
        position = (read_degrees if layout.geographic else read_metres)(table, blank=True)
        assert time_s is not None and position is not None
        lost = ~(np.abs(position) <= ((90, 180) if layout.geographic else 1e8)).all(axis=1)
        position[lost | (layout.geographic & ~position.any(axis=1))] = np.nan
        beams, levels = zip(*(self._readings(table, slot, layout) for slot in layout.slots), strict=True)
        beam = np.column_stack(beams)
        timed = np.isfinite(time_s)
        if not timed.all():
            column = "time_s" if "time_s" in table else "date"
            empty = np.array([not text for text in table.labels(column)[0]])[table.labels(column)[1]]
            table.refuse(empty & (beam != NO_BEAM).any(axis=1), column, "gives no time")
        label = self._label(table)
        beam[self._other_band(table)] = NO_BEAM
        beam[self._false_repeats(table, layout, label, time_s + 1j * position.sum(axis=1), beam[:, 0])] = (
            NO_BEAM
        )
        columns = [label, time_s, position, beam, np.column_stack(levels)]
        return columns if timed.all() else [column[timed] for column in columns]

    def _other_band(self, table: Table) -> Bools:
        """[rows] readings on another band, whose beams have the same numbers and other shapes."""
        stated = frequencies_ghz(table)
        if self.band_ghz is None and not np.isnan(stated).all():
            found, counts = np.unique(stated[~np.isnan(stated)], return_counts=True)
            self.band_ghz = float(
                found[np.lexsort([-found, counts, found > 10])[-1]]
            )  # not a low-band anchor
        other = np.abs(stated / (self.band_ghz or np.nan) - 1) > SAME_BAND
        self._count(
            other, f"they are on another band than {self.band_ghz or 0:g} GHz; give each band its own file"
        )
        return other

    def _false_repeats(
        self, table: Table, layout: Layout, label: Ints, moment: np.ndarray, beam: Ints
    ) -> Bools:
        """[rows] readings of a beam at one time and place that a column which is not read tells apart."""
        dropped = np.zeros(len(table), dtype=bool)
        used = {key for slot in layout.slots for key in vars(slot).values()}
        if set(table.others.values()) <= used:
            return dropped
        key = np.unique(np.nan_to_num(moment), return_inverse=True)[1] * len(self.labels) + label
        key = np.where(beam == NO_BEAM, -1 - np.arange(len(table)), key * len(self.beams) + beam)
        for heading, differs, _ in false_repeats(table, key):
            if table.others[heading] not in used:
                self._count(
                    differs & ~dropped,
                    f"they repeat a beam and a time but differ under '{heading}'; name that column with "
                    "columns.cell=, columns.terminal= or columns.ue_index=, or with columns.repeat= to "
                    "average them",
                )
                dropped |= differs
        return dropped

    def _count(self, rows: Bools, cause: str) -> None:
        if rows.any():
            self.left_out[cause] = self.left_out.get(cause, 0) + int(rows.sum())

    def _label(self, table: Table) -> Ints:
        """[rows] the number of each row's terminal and trip."""
        terminals, terminal = table.labels("terminal")
        trips, trip = table.labels("trip")
        pairs, which = np.unique(terminal.astype(np.int64) * len(trips) + trip, return_inverse=True)
        numbers = np.zeros(len(pairs), dtype=np.int32)
        for place in np.argsort(np.unique(which, return_index=True)[1]):
            own, named = terminals[pairs[place] // len(trips)], trips[pairs[place] % len(trips)]
            label = f"{own} trip {named}".strip() if named else own
            numbers[place] = self.labels.setdefault(label, len(self.labels))
        return numbers[which]

    def _readings(self, table: Table, slot: Slot, layout: Layout) -> tuple[Ints, Floats]:
        """[rows] the beam of one slot, or `NO_BEAM`, and its level."""
        level_db = table.levels(slot.level)
        low, high = _LEVEL_RANGES[layout.unit]
        wrong = np.isfinite(level_db) & ((level_db < low) | (level_db > high))
        table.refuse(wrong, slot.level, f"is not a level of {layout.unit}, from {low} to {high}")
        heard = np.isfinite(level_db) & ~wrong
        bs_index = _numbers(table, slot.bs_index, heard)
        ue_index = _numbers(table, slot.ue_index, heard) if slot.ue_index else np.full(len(table), -1)
        cells, cell = self._cells(table, slot, fill=slot.cell == layout.slots[0].cell)
        heard &= bs_index >= 0
        packed = (cell[heard].astype(np.int64) << 32) + (bs_index[heard] << 16) + ue_index[heard] + 1
        keys, which = np.unique(packed, return_inverse=True)
        named = [
            BeamName(cells[key >> 32], key >> 16 & 0xFFFF, (key & 0xFFFF) - 1 if key & 0xFFFF else None)
            for key in keys.tolist()
        ]
        numbers = np.array([self.beams.setdefault(name, len(self.beams)) for name in named], dtype=int)
        if len(self.beams) > MAX_BEAMS:
            raise BeamtrailError(
                f"{self.path}: names more than the limit of {MAX_BEAMS:,} beams; is the right column read "
                "as bs_index, and as the cell?"
            )
        beam = np.full(len(table), NO_BEAM, dtype=np.int16)
        beam[heard] = numbers[which]
        return beam, level_db.astype(np.float32)

    def _cells(self, table: Table, slot: Slot, fill: bool) -> tuple[list[str], Ints]:
        """As `Table.labels`. With `fill`, an empty cell repeats the last: tools write only its changes."""
        if slot.cell is None:
            return [""], np.zeros(len(table), dtype=int)
        names, codes = table.labels(slot.cell)
        names = [name.removesuffix(".0") for name in names]
        if "" in names and fill:
            named = np.where(codes != names.index(""), np.arange(len(codes)), -1)
            codes = np.append(codes, len(names))[np.maximum.accumulate(named)]
            names.append(self.last_cell)
        if fill:
            self.last_cell = names[codes[-1]]
        return names, codes


def _numbers(table: Table, column: str | int, heard: np.ndarray) -> Ints:
    """[rows] beam numbers; -1 where there is none."""
    if isinstance(column, int):
        return np.full(len(table), column if column <= MAX_NUMBER else -1)
    values = table.numbers(column, blank=True)
    good = (values >= 0) & (values <= MAX_NUMBER) & (values == np.round(values))
    table.refuse(heard & ~good & ~np.isnan(values), column, "is not a beam's number")
    return np.where(good, values, -1).astype(np.int64)
