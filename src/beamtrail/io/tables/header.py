"""Find the wanted columns in a table's header, and say how they were read."""

import difflib
import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from beamtrail.errors import BeamtrailError
from beamtrail.io.tables.names import COLUMNS, Fit, match, may_match, name_of, parts, plain, unit_for
from beamtrail.io.tables.units import Unit, fits, unit_of

SEARCHED_ROWS = 200
MOST_LISTED = 20  # headings in a message
_LONGEST_HEADING = 200
_NOTES = logging.getLogger("beamtrail.files")
_NOTES.addHandler(logging.lastResort or logging.NullHandler())
_NOTES.propagate = False


def note(message: str) -> None:
    """Say on standard error how a file was understood. The logger beamtrail.files can turn it off."""
    shown = "".join(char if char.isprintable() else repr(char)[1:-1] for char in message)
    _NOTES.warning("note: %s", shown)


class _Shared(str):
    """A heading that some table of a command has, but perhaps not this one."""


def shared(columns: Mapping[str, str] | None) -> dict[str, str]:
    """`columns` for a command with several tables: one that lacks a heading goes by the usual names."""
    return {name: _Shared(heading) for name, heading in (columns or {}).items()}


@dataclass(frozen=True)
class Wanted:
    """The columns that a caller asks for."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)  # the user's: beamtrail's name, and the file's
    omissible: Collection[str] = ()  # a row may end early if it leaves out all of these
    others: bool = False  # read every other column too

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.required, *self.optional]))

    @cached_property
    def renamed(self) -> dict[str, tuple[str, Unit | None]]:
        """The user's heading for each name, and its unit if the key states one, as `az_rad` does."""
        found: dict[str, tuple[str, Unit | None]] = {}
        for key, heading in self.columns.items():
            name = key if key in self.names else None if key in COLUMNS else name_of(str(key), self.names)
            if name is not None:
                stated = None if key == name else match(str(key), name)
                text = heading if isinstance(heading, str) else str(heading)
                found[name] = text, stated.unit if stated else None
            elif not (isinstance(heading, _Shared) and name_of(str(key), COLUMNS)):
                raise BeamtrailError(
                    f"columns: '{key}' is not a column that beamtrail reads here. Write "
                    f"columns.NAME=YOUR_HEADING, with NAME one of {', '.join(self.names)}"
                )
        return found

    def matches(self, cells: Sequence[str]) -> dict[str, dict[int, Fit]]:
        """For each wanted name that a row has, the places that stand for it best."""
        headings = {place: cell for place, cell in enumerate(cells) if _may_be_heading(cell)}
        found = {name: places for name in self.renamed if (places := self._named(name, headings))}
        taken = {place for places in found.values() for place in places}
        unnamed = [
            n for n in self.names if n not in self.renamed or isinstance(self.renamed[n][0], _Shared)
        ]
        likely = {place: cell for place, cell in headings.items() if may_match(cell, tuple(unnamed))}
        candidates = [
            (name, place, fit)
            for name in unnamed
            for place, heading in likely.items()
            if name not in found and place not in taken and (fit := match(heading, name))
        ]
        for name, place, fit in sorted(candidates, key=lambda each: _preference(each[0], each[2])):
            rival = next(iter(found.get(name, {}).values()), fit)
            free = place not in taken or name not in COLUMNS
            if free and _preference(name, rival) == _preference(name, fit):
                found.setdefault(name, {})[place] = fit
                taken |= {place} if name in COLUMNS else set()
        return {name: found[name] for name in self.names if name in found}

    def _named(self, name: str, headings: dict[int, str]) -> dict[int, Fit]:
        """The columns with the user's heading, which may leave out the unit."""
        heading, unit = self.renamed[name]
        wanted = unit_for(name)
        places = (
            [place for place, cell in headings.items() if cell.strip() == heading]
            or [place for place, cell in headings.items() if plain(cell) == plain(heading)]
            or [place for place, cell in headings.items() if plain(parts(cell)[0][0]) == plain(heading)]
        )
        found = {}
        for place in places:
            stated = unit_of(parts(headings[place])[0][1]) or unit
            if stated and wanted and not fits(stated, wanted, loosely=True):
                found[place] = Fit(0, None, stated.symbol)
            else:
                found[place] = Fit(0, stated if wanted else None)
        return found


@dataclass(frozen=True)
class Header:
    """A table's headings, and which of them are read as what."""

    cells: Sequence[str]
    named: dict[str, int]  # the places of the wanted columns that the table has
    units: dict[str, Unit]  # of the columns that state one
    wanted: Wanted

    @classmethod
    def of(cls, source: str, line: int, cells: Sequence[str], wanted: Wanted) -> "Header":
        found = wanted.matches(cells)
        insisted = [
            name for name, (heading, _) in wanted.renamed.items() if not isinstance(heading, _Shared)
        ]
        needed = dict.fromkeys([*wanted.required, *insisted])
        if missing := [name for name in needed if name not in found]:
            raise BeamtrailError(f"{source}, line {line}: {_lacking(missing, cells, found, wanted)}")
        if not found:
            raise BeamtrailError(
                f"{source}: no header names any of {', '.join(wanted.names)}; the first row has "
                f"{_listed(cells)}. Name your headings with columns.NAME=HEADING"
            )
        named: dict[str, int] = {}
        units: dict[str, Unit] = {}
        for name, places in found.items():
            (place, fit), *rivals = places.items()
            essential = fit.rank <= 2 or name in wanted.required
            if rivals and (essential or plain(cells[place]) == plain(cells[rivals[0][0]])):
                raise BeamtrailError(
                    f"{source}, line {line}: columns {place + 1} and {rivals[0][0] + 1} are both "
                    f"named {name}; remove or rename one, or choose with columns.{name}=HEADING"
                )
            if fit.bad_unit and (essential or (COLUMNS[name].unit == "deg" and not unit_of(fit.bad_unit))):
                raise BeamtrailError(
                    f"{source}, line {line}: the column '{cells[place].strip()}' is in '{fit.bad_unit}', "
                    f"which beamtrail cannot convert to the {COLUMNS[name].unit} of {name}; convert it, "
                    f"or correct its heading"
                )
            if not fit.bad_unit:
                named[name] = place
                units |= {name: fit.unit} if fit.unit else {}
        for axis, side in (("lat", "north_south"), ("lon", "east_west")):
            after = named.get(axis, len(cells)) + 1
            if side in wanted.names and after < len(cells) and plain(cells[after]).startswith("hem"):
                named.setdefault(side, after)  # both are often headed alike
        return cls(cells, named, units, wanted)

    @cached_property
    def unread(self) -> dict[str, int]:
        """The places of the headings that stand for no wanted name."""
        read = set(self.named.values())
        return {
            cell.strip(): place
            for place, cell in enumerate(self.cells)
            if place not in read and cell.strip()
        }

    @cached_property
    def places(self) -> dict[str, int]:
        """Of all columns to pick: the named ones, and then any others under their heading in quotes."""
        others = self.unread if self.wanted.others else {}
        return self.named | {f"'{heading}'": place for heading, place in others.items()}

    def heading(self, name: str) -> str:
        """A column as messages call it: by the file's own heading, if that is another word."""
        if name not in self.named:
            return name.strip("'")
        own = self.cells[self.named[name]].strip()
        return name if plain(own) == plain(name) else own[:60]

    def report(self, source: str, without: Collection[str], also: Collection[str]) -> None:
        """Note which columns were used and which were not, unless all go by beamtrail's own names."""
        used = []
        read = [name for name in self.named if name not in without]
        unread = [heading for heading in self.unread if heading not in also]
        unread += [self.cells[place] for name, place in self.named.items() if name in without]
        for name in read:
            unit, wanted = self.units.get(name), unit_for(name)
            changed = f" (converted from {unit.symbol})" if unit and unit != wanted else ""
            used.append(name if self.heading(name) == name else f"'{self.heading(name)}' as {name}")
            used[-1] += changed
        used += [_listed(list(also))] * bool(also)
        absent = [
            f"; it has no '{heading}' for columns.{name}"
            for name, (heading, _) in self.wanted.renamed.items()
            if name not in self.named or plain(heading) not in plain(self.cells[self.named[name]])
        ]
        if unread or absent or used != read:
            unused = f"; not used: {_listed(unread)}" if unread else ""
            note(f"{source}: columns used: {', '.join(used)}{unused}{''.join(absent)}")

    def with_units(self, source: str, line: int, row: Sequence[str]) -> "Header | None":
        """The header with the units of the row below it; None if that is no row of units."""
        given = {name: row[place].strip() for name, place in self.named.items() if place < len(row)}
        stated = {name: unit_of(text) for name, text in given.items() if plain(text)}
        if len(given) < 2 or not all(stated.values()):
            return None
        units = dict(self.units)
        for name, unit in stated.items():
            if unit and (wanted := unit_for(name)):
                if not fits(unit, wanted, loosely=True):
                    raise BeamtrailError(f"{source}, line {line}: '{given[name]}' is no unit of {name}")
                units[name] = unit
        return replace(self, units=units)

    def is_filler(self, picked: Sequence[str]) -> bool:
        """Whether a row's wanted cells are empty, a comment, or the header again."""
        picked = picked[: len(self.named)]
        if not "".join(picked[1:]).strip() and picked[0].lstrip()[:1] in ("", "#"):
            return True
        return all(
            cell.strip() == self.cells[place].strip()
            for cell, place in zip(picked, self.named.values(), strict=True)
        )

    def fitted(self, source: str, line: int, row: list[str], last: bool) -> list[str]:
        """A row of another width than the header's, if it is still clear which cell is which."""
        width = len(self.cells)
        filled = [cell for cell in row if cell.strip()]
        if not filled or (len(filled) == 1 and row[0].lstrip().startswith("#")):
            return [""] * width
        absent = {name for name, place in self.named.items() if place >= len(row)}
        omissible = self.named.keys() & self.wanted.omissible
        if len(row) > width and not "".join(row[width:]).strip():
            return row[:width]
        if len(row) < width and (not absent or (omissible and omissible <= absent and not last)):
            return row + [""] * (width - len(row))
        hint = "; is the file cut off?" if last else ""
        if len(row) > width:
            hint = "; a cell that holds the separator, such as a decimal comma, needs quotes"
        raise BeamtrailError(f"{source}, line {line}: {len(row)} cells, but the header has {width}{hint}")


def _preference(name: str, fit: Fit) -> tuple[bool, int, bool]:
    """Lowest for a unit that can be read, then for the more usual heading, then for the name's own unit."""
    return bool(fit.bad_unit), fit.rank, fit.unit not in (None, unit_for(name))


def _may_be_heading(cell: str) -> bool:
    return len(cell) < _LONGEST_HEADING and bool(cell.strip())


def _listed(headings: Sequence[str]) -> str:
    shown = ", ".join(f"'{heading.strip()[:40]}'" for heading in headings[:MOST_LISTED])
    return shown + f" and {len(headings) - MOST_LISTED:,} more" * (len(headings) > MOST_LISTED)


def _lacking(
    missing: list[str], cells: Sequence[str], found: Mapping[str, Collection[int]], wanted: Wanted
) -> str:
    used = {place for places in found.values() for place in places}
    others = [cell.strip()[:40] for place, cell in enumerate(cells) if place not in used and cell.strip()]
    names = ", ".join(f"'{wanted.renamed[n][0]}'" if n in wanted.renamed else n for n in missing)
    close = difflib.get_close_matches(missing[0], others[:200], n=1, cutoff=0.4)
    listed = f" (other headings: {', '.join(others[:12])})" if others else ""
    return (
        f"no column {names}{listed}; if it has another heading, add "
        f"columns.{missing[0]}={close[0] if close and close[0].isidentifier() else 'HEADING'}"
    )
