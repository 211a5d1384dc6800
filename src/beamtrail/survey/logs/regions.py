"""Tie a log's cells to the BSs that are known, and turn the chosen beams into a route's plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.io.logs.trips import NO_BEAM, BeamName
from beamtrail.io.maps.stations import Station
from beamtrail.plan.plan import BaseStation, Beam, Region, RoutePlan
from beamtrail.plan.settings import Settings
from beamtrail.planning.handovers import StationPlan, join_stations
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.survey.changes import runs
from beamtrail.survey.logs.choice import Choice
from beamtrail.survey.logs.direct_path import Mast
from beamtrail.survey.logs.drawing import Course
from beamtrail.survey.logs.gaps import hidden_db
from beamtrail.survey.logs.neighbours import FAR_DB
from beamtrail.survey.logs.reports import Reports, cells_of

TERMINAL_HEIGHT_M = 1.0  # on a drawn route
TURN_DEG = 5.0  # a region whose beams have directions ends when the terminal has turned this far


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells that a log names, and B beams: those that it names, and all of a known codebook."""

    beams: list[BeamName]
    stations: Mapping[str, Sequence[Station]]  # by cell: those that it may be, as networks reuse their ids
    codebook: Codebook | None
    link: Link
    routes: Mapping[str, Sequence[Geometry]]  # the views of those whose BSs were given

    @classmethod
    def of(
        cls,
        logged: Sequence[BeamName],
        routes: Mapping[str, Sequence[Geometry]],
        listed: Sequence[Station],
        settings: Settings,
        link: Link,
    ) -> "Cells":
        """A cell is the BS of that name or cell id. The only cell of a log is the only BS of a line."""
        ids = {station.name: station.cell_id for station in listed}
        seen = {(view.bs_name, *view.bs): view for views in routes.values() for view in views}.values()
        known = [
            Station(v.bs_name, v.bs, True, "", v.bs_az_deg, ids.get(v.bs_name, "")) for v in seen
        ] or listed
        cells = sorted({beam.cell for beam in logged})
        stations = {cell: [bs for bs in known if cell and cell in (bs.name, bs.cell_id)] for cell in cells}
        if len(cells) == len({bs.name for bs in known}) == 1:
            stations = {cells[0]: list(known)}
        if known and not any(stations.values()):
            named = f"names the cells {_some(cells)}" if any(cells) else "names no cell"
            raise BeamtrailError(
                f"the log {named}, and the line has the BSs {_some([bs.name for bs in known])}; "
                "give the log "
                "a column bs with those names, or give stations= a table with each one's cell_id"
            )
        if known and (unknown := [cell for cell in cells if not stations[cell]]):
            warn(
                f"the log's cells {_some(unknown)} are no BS of the line, so their beams stay bare numbers"
            )
        codebook = settings.codebook_for(link) if known else None
        beams = set(logged)
        if codebook:
            bs_numbers, ue_numbers = (numbers.tolist() for numbers in codebook.numbers)
            ue_numbers = ue_numbers if any(beam.ue_index is not None for beam in beams) else []
            placed = [cell for cell in cells if stations[cell]]
            possible = set(map(BeamName._make, product(placed, bs_numbers, [*ue_numbers, None])))
            if odd := [beam for beam in logged if stations[beam.cell] and beam not in possible]:
                ue = f" with ue_index {odd[0].ue_index}" * (odd[0].ue_index is not None)
                raise BeamtrailError(
                    f"the log names bs_index {odd[0].bs_index}{ue}, which the codebook lacks: "
                    "it has the BS's "
                    f"beams {bs_numbers[0]} to {bs_numbers[-1]}. Do the two count from the same number?"
                )
            beams |= {beam for beam in possible if beam.ue_index is not None or not ue_numbers}
        return cls(sorted(beams, key=lambda beam: beam.order), stations, codebook, link, routes)

    @cached_property
    def of_beams(self) -> Ints:
        """[B] each beam's cell, as its place in `stations`."""
        return cells_of(self.beams)

    def on(self, name: str, course: Course, points: Floats | None, reports: Reports) -> "Masts":
        """The BSs that a route's reports name. Of several with one cell id, it is the nearest.

        `points` [M, 3] are the route's own, unless it is drawn.
        """
        views = self.routes.get(name, ())
        drawn = np.column_stack(
            [course.ground.real, course.ground.imag, np.full(len(course.ground), TERMINAL_HEIGHT_M)]
        )
        route = (
            views[0] if views else Geometry.of(name, drawn.round(3) if points is None else points, drawn[0])
        )
        heard = {self.beams[beam].cell for beam in np.unique(reports.beam) if beam != NO_BEAM}
        known = {}
        for cell, stations in self.stations.items():
            if stations and cell in heard:
                bs = min(stations, key=lambda own: np.abs(course.ground - complex(*own.position[:2])).min())
                view = Geometry.of(name, route.points, bs.position, bs.az_deg, route.ue_az_deg, bs.name)
                known[cell] = Mast(view, bs.az_deg is not None, cell, self.codebook, self.link)
        return Masts(self, route, views, known)


@dataclass(frozen=True, eq=False)
class Masts:
    """The BSs of one route."""

    cells: Cells
    route: Geometry  # its BS means nothing
    views: Sequence[Geometry]  # that the line was given
    known: dict[str, Mast]  # by cell

    def with_codebook(self) -> dict[str, Mast]:
        """Those whose beams have directions."""
        return dict(self.known) if self.cells.codebook else {}

    def station(self, cell: str) -> BaseStation:
        """As the plan states it."""
        if cell not in self.known:
            return BaseStation(None, None, cell)
        view = self.known[cell].view
        return BaseStation(tuple(view.bs.tolist()), view.bs_az_deg, view.bs_name)

    def beam(self, number: int, point: int) -> Beam:
        """One of the cells' beams, for a region around a point."""
        name = self.cells.beams[number]
        if self.cells.codebook and name.cell in self.known:
            return self.known[name.cell].beam(name, point)
        return Beam.numbered(name.bs_index, name.ue_index)


def route_plan(choice: Choice, masts: Masts, settings: Settings) -> RoutePlan:
    """Regions of points that share their beams, with the serving BS chosen at the price of a handover."""
    route = masts.route
    stations = [BaseStation(tuple(view.bs.tolist()), view.bs_az_deg, view.bs_name) for view in masts.views]
    turned = np.unwrap(route.ue_az_deg, period=360) // TURN_DEG * bool(masts.with_codebook())
    hidden = np.minimum(hidden_db(choice, route.along) / FAR_DB, 1)
    parts = []
    for column, cell in enumerate(masts.cells.stations):
        risk = (1 - (1 - choice.risk[:, column]) * (1 - hidden)).round(4)
        for start, stop in runs(choice.beams[:, column, 0] != NO_BEAM):
            if masts.station(cell) not in stations:
                stations.append(masts.station(cell))
            beams = choice.beams[start:stop, column]
            cuts = (
                np.flatnonzero(np.diff(np.column_stack([beams, turned[start:stop]]), axis=0).any(axis=1))
                + 1
            )
            regions = [
                _region(masts, beams[first], first, after, start, risk)
                for first, after in pairwise([0, *cuts.tolist(), stop - start])
            ]
            plan = RoutePlan.of(
                route[start:stop],
                (),
                regions,
                risk=risk[start:stop],
                at_risk=tuple(np.flatnonzero(risk[start:stop] > settings.epsilon).tolist()),
                heard_db=choice.level_db[start:stop, column].round(1),
            )
            parts.append(
                StationPlan(
                    stations.index(masts.station(cell)), start, plan, choice.loss_db[start:stop, column]
                )
            )
    return replace(join_stations([route] * len(stations), parts, settings), base_stations=tuple(stations))


def _region(masts: Masts, beams: Ints, first: int, after: int, start: int, risk: Floats) -> Region:
    """Of the points from `first` to before `after`, which count from the route's point `start`."""
    held = tuple(
        masts.beam(beam, start + (first + after) // 2) for beam in beams.tolist() if beam != NO_BEAM
    )
    return Region(first, after - 1, None, held, float(risk[start + first : start + after].max()))


def _some(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:6])) + ", …" * (len(names) > 6)
