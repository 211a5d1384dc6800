"""The wanted columns of a table, as text until a caller says what they hold."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.io.tables import numerals
from beamtrail.io.tables.header import Header
from beamtrail.io.tables.names import name_of, parts, unit_for
from beamtrail.io.tables.units import Unit, converted, fits, unit_of
from beamtrail.io.tables.writer import unescaped
from beamtrail.radio.shapes import Bools, Floats, Ints

_SIMPLE = re.compile(r"[-+.0-9eE ]*")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,]{1,10})")
# What loggers write for "no reading": zero and -1, and the ends of their integer types.
_MARKS_IN_DBM = (0, -1, 99, 127, 255, -128, -200, -255, -256, 999, -999, -1000, 9999, -9999)
_MARKS_IN_DB = (127, 255, -128, 999, -999, 9999, -9999)
_LEAST_WORD_MARK = 32_767


@dataclass(frozen=True, eq=False)
class Table:
    """Rows count from 0; `lines` tells where each stands in the file."""

    source: str
    lines: Ints  # [rows]
    cells: dict[str, Any]  # a list of strings for each column, or an Arrow array of them
    header: Header
    decimal_marks: str = "."
    guessed_encoding: str | None = None
    on_bad_row: Callable[[BeamtrailError], None] | None = None  # is told in place of raising
    memory: dict[str, bool] = field(default_factory=dict)  # what earlier blocks of the file have settled

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    @property
    def units(self) -> dict[str, Unit]:
        """Of the columns whose heading states one."""
        return self.header.units

    @property
    def others(self) -> dict[str, str]:
        """With `others=True`, each heading that stands for no wanted name, and the name of its cells."""
        return {name[1:-1]: name for name in self.cells if name not in self.header.named}

    def report(self, without: Collection[str] = (), also: Collection[str] = ()) -> None:
        """Note which columns are used and which are not.

        Args:
            without: names that the caller has no use for after all.
            also: headings of `others` that it does use.
        """
        if not self.memory.get("reported"):
            self.header.report(self.source, without, also)
        self.memory["reported"] = True

    def rows(self, wanted: Bools) -> "Table":
        """Only the rows that are `wanted` [rows]."""
        if wanted.all():
            return self
        rows = np.flatnonzero(wanted)
        cells = {
            name: [column[row] for row in rows.tolist()] if isinstance(column, list) else column.take(rows)
            for name, column in self.cells.items()
        }
        return replace(self, lines=self.lines[rows], cells=cells)

    def unconverted(self, names: Sequence[str]) -> "Table":
        """With these columns' numbers as they stand, whatever unit their headings state."""
        units = {name: unit for name, unit in self.units.items() if name not in names}
        return replace(self, header=replace(self.header, units=units))

    def standing_in(self, names: Mapping[str, str]) -> "Table":
        """With each key's column under the name that it maps to as well, unless the table has that one."""
        moved = {old: new for old, new in names.items() if old in self and new not in self}

        def added(held: dict[str, Any]) -> dict[str, Any]:
            return held | {new: held[old] for old, new in moved.items() if old in held}

        header = replace(self.header, named=added(self.header.named), units=added(self.units))
        return replace(self, cells=added(self.cells), header=header)

    def filled(self, name: str) -> bool:
        """Whether the column is there, and not empty throughout."""
        return any(self.labels(name)[0])

    def cell(self, row: int, name: str) -> str:
        return str(self.cells[name][int(row)]).strip()

    def error(self, row: int, cause: str, column: str | None = None) -> BeamtrailError:
        place = f"line {self.lines[row]}" + (f", column {self.header.heading(column)}" if column else "")
        return BeamtrailError(f"{self.source}, {place}: {cause}")

    def refuse(self, bad: Bools, column: str, cause: str) -> None:
        """Raise for the first of the `bad` rows, quoting its cell; or tell `on_bad_row` of each."""
        for row in map(int, np.flatnonzero(bad)):
            cell = self.cell(row, column)
            shown = f"'{cell[:40]}{'…' * (len(cell) > 40)}'" if cell else "an empty cell"
            error = self.error(row, f"{shown} {cause}", column)
            if self.on_bad_row is None:
                raise error
            self.on_bad_row(error)

    def numbers(self, name: str, blank: bool = False, infinite: bool = False) -> Floats:
        """[rows] finite numbers in the name's unit. With `blank`, an empty cell or column gives NaN."""
        if blank and name not in self:
            return np.full(len(self), np.nan)
        values = self.plain_numbers(name)
        if values is None:
            values = self._spelled_numbers(name, blank)
        elif not blank:
            self.refuse(np.isnan(values), name, "is not a number")
        given, wanted = self.units.get(name), unit_for(name)
        if given and wanted and given != wanted:
            if given.linear and wanted.quantity != "amplitude":
                self.refuse(values < 0, name, f"is negative, so it is not in {given.symbol}")
            values = converted(values, given, wanted)
        if not infinite and np.isinf(values).any():
            self.refuse(np.isinf(values), name, "is not a finite number")
            values = np.where(np.isinf(values), np.nan, values)
        return values

    def levels(self, name: str, in_dbm: bool = True) -> Floats:
        """[rows] dB or dBm; NaN where there is no reading. A logger's mark for none is refused.

        Unless `in_dbm` is false, a column's name or heading says whether 0 and -1 can be such marks.
        """
        levels = self.numbers(name, blank=True, infinite=True)
        unit = self.units.get(name) or unit_for(name)
        if name not in self.header.named:
            heading = self.header.heading(name)
            unit = unit_for(
                name_of(heading, ("rsrp_dbm", "power_dbm", "snr_db", "power_db"), anywhere=True) or ""
            )
            if unit and (stated := unit_of(parts(heading)[0][1])) and fits(stated, unit):
                levels = converted(levels, stated, unit)
                unit = stated
        marked = np.isin(levels, _MARKS_IN_DB) | (
            np.isfinite(levels) & (np.abs(levels) >= _LEAST_WORD_MARK)
        )
        if in_dbm and unit and unit.symbol == "dBm":
            suspect = np.isin(levels, _MARKS_IN_DBM)
            others = levels[~suspect & ~marked & np.isfinite(levels)]
            # Among levels near them, 0 and -1 are readings too: of an SNR under the wrong heading.
            if np.percentile(others, 90) < -15 if len(others) else len(levels) > 2:
                marked |= suspect
        if marked.any():
            lines = [str(line) for line in self.lines[marked][:8]]
            listed = f"{marked.sum():,} cells hold such a mark, on lines {', '.join(lines)}"
            count = f" ({listed}{', …' * int(marked.sum() > 8)})" * (len(lines) > 1)
            first = np.arange(len(self)) == marked.argmax()
            self.refuse(
                first,
                name,
                f"is a logger's mark for no reading{count}"
                + "; leave such cells empty" * (not self.on_bad_row),
            )
        return np.where(marked, np.nan, levels)

    def integers(self, name: str) -> Ints:
        """[rows] whole numbers, which may be written like 3.0; -1 where `on_bad_row` is told."""
        values = self.numbers(name)
        self.refuse(values != values.round(), name, "is not a whole number")
        self.refuse(np.abs(values) > 2**53, name, "is too large")
        return np.where(np.abs(values) <= 2**53, values, -1).astype(np.int64)

    def text(self, name: str) -> list[str]:
        """[rows] trimmed text; empty for an absent column."""
        labels, codes = self.labels(name)
        return [labels[code] for code in codes.tolist()]

    def labels(self, name: str) -> tuple[list[str], Ints]:
        """A column's distinct texts, and which of them [rows] each row has."""
        if name not in self:
            return [""], np.zeros(len(self), dtype=int)
        cells, codes = self._distinct(name)
        known: dict[str, int] = {}
        texts = (unescaped(unicodedata.normalize("NFC", cell.strip())) for cell in cells)
        merged = np.array([known.setdefault(text, len(known)) for text in texts], dtype=int)
        if self.guessed_encoding and (foreign := [text for text in known if not text.isascii()]):
            warn(
                f"{self.source} is not UTF-8 and was read as {self.guessed_encoding}; if a name such as "
                f"'{foreign[0][:40]}' looks wrong, save it as UTF-8 or name its code page with encoding="
            )
        return list(known), merged[codes]

    @classmethod
    def join(cls, parts: Sequence["Table"]) -> "Table":
        if len(parts) == 1:
            return parts[0]
        import pyarrow as pa

        cells = {
            name: pa.concat_arrays([pa.array(part.cells[name], pa.string()) for part in parts])
            for name in parts[0].cells
        }
        return replace(parts[-1], lines=np.concatenate([part.lines for part in parts]), cells=cells)

    def _distinct(self, name: str) -> tuple[list[str], Ints]:
        column = self.cells[name]
        if isinstance(column, list):
            known: dict[str, int] = {}
            codes = np.array([known.setdefault(cell, len(known)) for cell in column], dtype=int)
            return list(known), codes
        encoded = column.dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def plain_numbers(self, name: str) -> Floats | None:
        """[rows] as they stand, the fast way; None unless `numerals.parse` would say the same."""
        column = self.cells[name]
        try:
            if not isinstance(column, list):
                from beamtrail.io.tables.arrow import plain_numbers

                return plain_numbers(column, self.decimal_marks)
            if "." in self.decimal_marks and _SIMPLE.fullmatch("".join(column)):
                return np.array([float(cell or "nan") for cell in column])
        except ValueError:
            pass
        return None

    def _spelled_numbers(self, name: str, blank: bool) -> Floats:
        cells, codes = self._distinct(name)
        values = np.full(len(cells), np.nan)
        faults: dict[str, list[int]] = {}
        for code, cell in enumerate(cells):
            try:
                values[code] = self._number(cell, name)
                if not blank and np.isnan(values[code]):
                    raise ValueError("is not a number")
            except ValueError as error:
                faults.setdefault(str(error), []).append(code)
        for cause, faulty in faults.items():
            self.refuse(np.isin(codes, faulty), name, cause)
        return values[codes]

    def _number(self, cell: str, name: str) -> float:
        """A cell may end in a unit, as in `31.2 M` or `-80 dBm`."""
        column_unit = self.units.get(name) or unit_for(name)
        found = _WITH_UNIT.fullmatch(cell.strip())
        unit = unit_of(found[2]) if found else None
        if (
            found
            and unit
            and column_unit
            and not column_unit.linear
            and fits(unit, column_unit, loosely=True)
        ):
            return float(
                converted(np.array(numerals.parse(found[1], self.decimal_marks)), unit, column_unit)
            )
        return numerals.parse(cell, self.decimal_marks)
