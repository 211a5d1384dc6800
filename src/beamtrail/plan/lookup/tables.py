"""Look up a table of positions, and write it out again with its beams."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.files import StrPath
from beamtrail.io.tables import Table, read_table, write_rows
from beamtrail.plan.describing import ANGLES, NUMBERS, is_numbered
from beamtrail.plan.lookup.lookup import Lookup, Match
from beamtrail.plan.lookup.nearest import groups
from beamtrail.radio.shapes import Floats, Ints

READ = ("route", "terminal", "x", "y", "lat", "lon", "time_s")
CHUNK_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Answers:
    """N positions and what they looked up."""

    given: dict[str, Floats | tuple[list[str], Ints]]  # numbers [N], or distinct texts and codes [N]
    matches: list[Match]
    match_of: Ints  # [N]
    beam_columns: tuple[str, ...]
    names_bs: bool

    @property
    def off_route(self) -> int:
        return int(np.array([match.off_route for match in self.matches])[self.match_of].sum())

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

    def _rows(self, match: Match) -> list[list[object]]:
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
    """`keep` names further columns to copy."""
    keep, routes = [name for name in keep if name not in READ], lookup.plan.routes
    table = read_table(source, keep, READ, columns, encoding)
    names, route_of = _routes(table, [route.route for route in routes])
    given: dict[str, Floats | tuple[list[str], Ints]] = {"route": (names, route_of)}
    given |= {name: table.labels(name) for name in (*keep, "terminal") if name in table}
    coordinates, fixes = _positions(table, lookup)
    times = table.numbers("time_s", blank=True)
    given |= coordinates | ({"time_s": times} if "time_s" in table else {})
    track = track and "time_s" in table
    terminals, terminal_of = table.labels("terminal")
    matches: list[Match] = []
    match_of, backwards = np.empty(len(table), dtype=int), 0
    for code, rows in groups(route_of):
        for _, own in groups(terminal_of[rows]) if track and len(terminals) > 1 else [(0, slice(None))]:
            drive = rows[own]
            match_of[drive] = lookup.regions(
                fixes[drive], names[code], time_s=times[drive] if track else None
            )
            backwards += int((np.diff(times[drive]) < 0).sum()) if track else 0
        used, which = np.unique(match_of[rows], return_inverse=True)
        match_of[rows] = len(matches) + which
        matches += [lookup.match(region, names[code]) for region in used.tolist()]
    if backwards > len(table) / 4:
        warn(
            f"{source}: time_s steps back {backwards} times, and tracking starts afresh at each; sort the "
            "rows by time, and tell terminals apart with a column named terminal"
        )
    indices = NUMBERS * is_numbered(lookup.plan)
    return Answers(
        given, matches, match_of, ANGLES + indices, any(len(r.base_stations) > 1 for r in routes)
    )


def _routes(table: Table, planned: list[str]) -> tuple[list[str], Ints]:
    if "route" not in table and len(planned) != 1:
        raise BeamtrailError(
            f"{table.source}: the plan has {len(planned)} routes, so a route column is needed"
        )
    names, codes = table.labels("route")
    names, known = [name or planned[0] for name in names] if len(planned) == 1 else names, set(planned)
    listed = ", ".join(planned[:5]) + ", …" * (len(planned) > 5)
    unknown = np.array([name not in known for name in names])
    table.refuse(unknown[codes], "route", f"is not a route of the plan, which has {listed}")
    return names, codes


def _positions(table: Table, lookup: Lookup) -> tuple[dict[str, Floats], Floats]:
    """The columns as given, and metres [N, 2]. On a map, degrees go first: x and y may be in any frame."""
    degrees = "lat" in table and "lon" in table
    if "x" in table and "y" in table and not (degrees and lookup.plan.map_frame):
        x, y = table.numbers("x"), table.numbers("y")
        return {"x": x, "y": y}, np.c_[x, y]
    if not degrees:
        raise BeamtrailError(
            f"{table.source}: needs the columns x and y, or lat and lon; other headings can be named "
            "with columns.x=HEADING"
        )
    lat, lon = table.numbers("lat"), table.numbers("lon")
    table.refuse(np.abs(lat) > 90, "lat", "is not a latitude from -90 to 90")
    table.refuse(np.abs(lon) > 180, "lon", "is not a longitude from -180 to 180")
    return {"lat": lat, "lon": lon}, lookup.to_local(np.c_[lat, lon])


def _spelled(numbers: Floats) -> list[str]:
    texts = list(map(repr, numbers.tolist()))
    return [text.replace("nan", "") for text in texts] if np.isnan(numbers).any() else texts


def _line(cells: Sequence[object]) -> str:
    line = io.StringIO()
    write_rows(line, [cells])
    return line.getvalue()
