"""Look up a table of positions, and write it out again with its beams."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.files import StrPath
from beamtrail.io.tables import Table, note, numerals, read_table, write_rows
from beamtrail.io.tables.coordinates import POSITION_COLUMNS, read_degrees
from beamtrail.io.tables.times import TIME_COLUMNS, read_times, time_order
from beamtrail.plan.lookup.lookup import Lookup, Match
from beamtrail.plan.lookup.nearest import groups
from beamtrail.plan.route_plan import ANGLES, NUMBERS
from beamtrail.radio.shapes import Bools, Floats, Ints

READ = ("route", "terminal", "trip", *POSITION_COLUMNS, *TIME_COLUMNS)
NEAR_M = 20_000  # positions this close to a map's centre are meant for it
CHUNK_ROWS = 20_000

Given = Floats | tuple[list[str], Ints]  # numbers [N], or distinct texts and codes [N]


@dataclass(frozen=True, eq=False)
class Answers:
    """N positions and what they looked up."""

    given: dict[str, Given]
    matches: list[Match | None]  # None for a row without a position
    match_of: Ints  # [N]
    beam_columns: tuple[str, ...]
    names_bs: bool

    @property
    def off_route(self) -> int:
        return int(
            np.array([bool(match and match.off_route) for match in self.matches])[self.match_of].sum()
        )

    def csv(self) -> Iterator[str]:
        """One row for each candidate beam. Repeated text is formatted once, which is most of the speed."""
        yield _line([*self.given, "region", "rank", *self.beam_columns, *["bs"] * self.names_bs])
        endings = [["", *map(_line, self._rows(match))] for match in self.matches]
        cells = [
            (np.array([_line([text, ""])[:-2] for text in column[0]], dtype=object), column[1])
            if isinstance(column, tuple)
            else column
            for column in self.given.values()
        ]
        for start in range(0, len(self.match_of), CHUNK_ROWS):
            rows = slice(start, start + CHUNK_ROWS)
            texts = [
                c[0][c[1][rows]].tolist() if isinstance(c, tuple) else _spelled(c[rows]) for c in cells
            ]
            starts = map(",".join, zip(*texts, strict=True))
            pairs = zip(starts, self.match_of[rows].tolist(), strict=True)
            yield "".join([f"{head},".join(endings[match]) for head, match in pairs])

    def _rows(self, match: Match | None) -> list[list[object]]:
        if match is None:
            return [["no fix", *[None] * (1 + len(self.beam_columns) + self.names_bs)]]
        region = "off route" if match.off_route else match.region
        bs = [match.bs.name if match.bs else None] * self.names_bs
        return [
            [region, rank, *(getattr(beam, name) for name in self.beam_columns), *bs]
            for rank, beam in enumerate(match.beams, 1)
        ] or [[region, None, *[None] * len(self.beam_columns), *bs]]


def look_up_table(
    lookup: Lookup,
    source: StrPath,
    *,
    track: bool = True,
    keep: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> Answers:
    """The beams for each row of a table of positions.

    Args:
        lookup: of the plan.
        source: the table, with x and y or lat and lon.
        track: follow each terminal from its earlier fixes, if the table has times.
        keep: further columns to copy. One that has the name of an output column becomes given_NAME.
        columns: the file's own headings, by beamtrail's names.
        encoding: the file's code page, if it is not Unicode.
    """
    routes = lookup.plan.routes
    required = [name for name in keep if name not in READ]
    table = read_table(source, required, READ, columns, encoding, quiet=True)
    coordinates, fixes = _positions(table, lookup)
    table.report(without={"x", "y", "lat", "lon"} - {*coordinates, *keep})
    times = read_times(table, strict="time_s" in table.units)
    if times is not None and np.isnan(times).all() and "time_s" not in table.units:
        warn(f"{source}: no time could be read, so each position is looked up by itself")
        times = None
    placed = ~np.isnan(fixes.sum(axis=1))
    followed = times if track else None
    names, route_of = _routes(table, [route.route for route in routes], followed is not None)
    matches, match_of = _matches(table, lookup, names, route_of, fixes, followed, placed)
    if "" in names:  # found from the motion
        names += [match.route if match else "" for match in matches]
        route_of = np.where(placed, len(names) - len(matches) + match_of, route_of)
    beam_columns = ANGLES + NUMBERS * lookup.plan.numbered
    names_bs = any(len(route.base_stations) > 1 for route in routes)
    read: dict[str, Given] = {"terminal": table.labels("terminal")} if "terminal" in table else {}
    read |= coordinates | ({} if times is None else {"time_s": times})
    written = {"region", "rank", *beam_columns, *["bs"] * names_bs}
    kept = {
        f"given_{name}" if name in written else name: _copied(table, name)
        for name in keep
        if name in table and name != "route" and name not in read
    }
    return Answers({"route": (names, route_of)} | kept | read, matches, match_of, beam_columns, names_bs)


def _matches(
    table: Table,
    lookup: Lookup,
    names: list[str],
    route_of: Ints,
    fixes: Floats,
    times: Floats | None,
    placed: Bools,
) -> tuple[list[Match | None], Ints]:
    """Some matches, and that [N] of each row. Each trip of each terminal is followed in time order."""
    drive_of = route_of
    for name in ("terminal", "trip") if times is not None else ():
        labels, codes = table.labels(name)
        drive_of = (
            np.unique(drive_of * len(labels) + codes, return_inverse=True)[1] if name in table else drive_of
        )
    matches: dict[int, tuple[int, Match | None]] = {id(None): (0, None)}  # equal ones are one object
    match_of = np.zeros(len(table), dtype=int)

    def numbered(found: Iterable[Match]) -> Ints:
        return np.array([matches.setdefault(id(own), (len(matches), own))[0] for own in found])

    reordered = backwards = 0
    for _, own in groups(drive_of):
        rows = own[placed[own]]
        if times is not None:
            steps_back = int((np.diff(times[rows]) < 0).sum())
            order = time_order(times[rows], fixes[rows])
            if order is None:
                backwards += steps_back
            else:
                reordered += steps_back
                rows = rows[order]
        if not len(rows):
            continue
        route = names[route_of[rows[0]]] or None
        if times is None:
            used, which = np.unique(lookup.regions(fixes[rows], route), return_inverse=True)
            match_of[rows] = numbered(lookup.match(region, route) for region in used.tolist())[which]
        else:
            match_of[rows] = numbered(lookup.follow(fixes[rows], times[rows], route))
    if reordered:
        note(f"{table.source}: the rows were followed in the order of their times")
    if backwards > len(table) / 4:
        warn(
            f"{table.source}: time_s steps back {backwards} times, and tracking starts afresh at each; "
            "sort the rows by time, and tell terminals apart with a column named terminal"
        )
    return [match for _, match in matches.values()], match_of


def _routes(table: Table, planned: list[str], timed: bool) -> tuple[list[str], Ints]:
    """With times, a row's route may be empty."""
    if "route" not in table and len(planned) != 1 and not timed:
        raise BeamtrailError(
            f"{table.source}: the plan has {len(planned)} routes, so a route column is "
            "needed, or a time_s column to find the route from the motion"
        )
    names, codes = table.labels("route")
    if len(planned) == 1:
        # An operator's own route_id need not be the plan's name.
        foreign = table.header.heading("route") != "route" and planned[0] not in names
        names = [planned[0] if foreign or not name else name for name in names]
    listed = ", ".join(planned[:5]) + ", …" * (len(planned) > 5)
    unknown = ~np.isin(names, [*planned, *[""] * timed])
    table.refuse(unknown[codes], "route", f"is not a route of the plan, which has {listed}")
    return names, codes


def _positions(table: Table, lookup: Lookup) -> tuple[dict[str, Floats], Floats]:
    """The columns as given, and metres [N, 2], which are NaN without a fix.

    On a map, degrees go first: x and y may be in any frame.
    """
    on_map = bool(lookup.plan.map_frame)
    if "x" in table and "y" in table and not (on_map and "lat" in table and "lon" in table):
        x, y = (table.numbers(axis, blank=True) for axis in "xy")
        for lat, lon in ("yx", "xy") if on_map and "x" not in table.units else ():
            if _on_the_map(lookup, np.c_[y, x] if lat == "y" else np.c_[x, y]):
                lat, lon = table.header.heading(lat), table.header.heading(lon)
                raise BeamtrailError(
                    f"{table.source}: {lon} and {lat} look like degrees of the plan's map; add "
                    f"columns.lon={lon} columns.lat={lat}"
                )
        return {"x": x, "y": y}, np.c_[x, y]
    degrees = read_degrees(table, blank=True)
    if degrees is None:
        table.report()
        raise BeamtrailError(
            f"{table.source}: needs the columns x and y, or lat and lon; other headings can be named "
            "with columns.x=HEADING"
        )
    fixes = np.full_like(degrees, np.nan)
    placed = np.isfinite(degrees).all(axis=1)
    fixes[placed] = lookup.to_local(degrees[placed])
    if not _on_the_map(lookup, degrees) and _on_the_map(lookup, degrees[:, ::-1]):
        raise BeamtrailError(f"{table.source}: latitude and longitude are swapped")
    fixes[~degrees.any(axis=1) & ~(np.hypot(*fixes.T) < NEAR_M)] = np.nan  # 0, 0 is a receiver's "no fix"
    return {"lat": degrees[:, 0], "lon": degrees[:, 1]}, fixes


def _on_the_map(lookup: Lookup, lat_lon: Floats) -> bool:
    """Whether most of some positions [N, 2], taken as degrees, lie near the plan."""
    some = lat_lon[np.isfinite(lat_lon).all(axis=1) & lat_lon.any(axis=1)]
    some = some[:: 1 + len(some) // 100]
    if not len(some) or (np.abs(some) > [90, 180]).any():
        return False
    return bool(np.median(np.hypot(*lookup.to_local(some).T)) < NEAR_M)


def _copied(table: Table, name: str) -> Given:
    """A column's text. Numbers get the output's decimal point and minus sign, so that they stay numbers."""
    texts, codes = table.labels(name)

    def respelled(text: str) -> str:
        try:
            number = numerals.parse(text, table.decimal_marks) if "," in text or "−" in text else np.nan
        except ValueError:
            return text
        return text if np.isnan(number) else repr(number).removesuffix(".0")

    return [respelled(text) for text in texts], codes


def _spelled(numbers: Floats) -> list[str]:
    texts = list(map(repr, numbers.tolist()))
    return [text.replace("nan", "") for text in texts] if np.isnan(numbers).any() else texts


def _line(cells: Sequence[object]) -> str:
    line = io.StringIO()
    write_rows(line, [cells])
    return line.getvalue()
