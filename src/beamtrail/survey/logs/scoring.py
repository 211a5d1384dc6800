"""Score a plan on a log. A log names only a few beams, so it gives bounds on the loss, and not the loss.

The bounds take a report's beams for the strongest. If the plan holds one of them, its loss is that one's.
Otherwise it loses at least as much as the weakest of them, and at most the 30 dB at which all losses end.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.logs.trips import NO_BEAM, BeamName, LoggedTrip
from beamtrail.io.maps.frame import MapFrame
from beamtrail.jobs.progress import progress
from beamtrail.plan.lookup.lookup import Lookup
from beamtrail.plan.plan import Plan, RoutePlan
from beamtrail.planning.motion import on_ground
from beamtrail.radio.link import MAX_LOSS_DB
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.survey.changes import LEAST_TRIPS, runs
from beamtrail.survey.logs.drawing import Course
from beamtrail.survey.logs.neighbours import Neighbours
from beamtrail.survey.logs.offsets import fit_offsets
from beamtrail.survey.logs.reports import Fleet, Reports, fixes_of

FIGURES = ("first_best", "held_best", "least_loss_db", "most_loss_db")
LATEST_PASSES = 10  # of each route, which say where it is stale now
NEAR_M = 0.5  # a pass counts at a point if it reported this near, or within half its own spacing
STALE_SHARE = 0.35  # of the passes, which a plan must fail: more than traffic explains
FALLEN_DB = 6.0  # by which the level lies below the plan's, where the radio tries nothing else


@dataclass(frozen=True)
class Stale:
    """A stretch on which a plan fails many of the latest trips."""

    route: str
    first: int  # point
    last: int
    from_m: float
    to_m: float
    loss_db: float  # estimated: the median over the trips that it fails
    cause: str


@dataclass(frozen=True, eq=False)
class LogScore:
    """Of T trips."""

    sums: Floats  # [T, len(FIGURES)] over the reports that the plan has beams for
    counts: Ints  # [T] of those
    off_route: int  # the other reports
    alone: float  # the share of reports that name one beam

    @classmethod
    def of(cls, trips: Sequence[LoggedTrip], offered: Iterator[tuple[Ints, Ints]]) -> "LogScore":
        """`offered` gives each trip's offers: which [R] each report gets, or -1 for none,
        and the rank [O, B]
        of each of the trip's beams in each offer, or -1."""
        figures = [_figures(trip, *own) for trip, own in zip(trips, offered, strict=True)]
        counts = np.array([len(own) for own in figures])
        reports = sum(map(len, trips))
        alone = sum(int((np.diff(trip.first) == 1).sum()) for trip in trips) / reports
        return cls(
            np.array([own.sum(axis=0) for own in figures]), counts, reports - int(counts.sum()), alone
        )

    def means(self) -> dict[str, float | None]:
        """By the names in `FIGURES`; None if no report is on a route."""
        total = int(self.counts.sum())
        return {
            name: float(own) / total if total else None
            for name, own in zip(FIGURES, self.sums.sum(0), strict=True)
        }


def score_log(plan: Plan, trips: Sequence[LoggedTrip]) -> LogScore:
    """Each report meets the beams that look-up gives for its fix and the fixes before, as in a vehicle."""
    frame = frame_of(plan, trips)
    lookup = Lookup(plan)
    matcher = _BeamMatcher(plan, {beam for trip in trips for beam in trip.beams})

    def offered() -> Iterator[tuple[Ints, Ints]]:
        for trip in progress(trips, len(trips), "trip"):
            fixes = fixes_of(trip, frame)
            matches = lookup.follow(np.column_stack([fixes.real, fixes.imag]), trip.time_s)
            distinct = {id(match): match for match in matches if match.bs}
            places = {key: place for place, key in enumerate(distinct)}
            offers = [(match.bs.name if match.bs else "", match.beams) for match in distinct.values()]
            yield (
                np.array([places.get(id(match), -1) for match in matches]),
                matcher.ranks(offers, trip.beams),
            )

    return LogScore.of(trips, offered())


def stale_stretches(plan: Plan, trips: Sequence[LoggedTrip]) -> tuple[list[Stale], dict[str, Bools]]:
    """The stale stretches, and by route the points [M] that enough trips have passed to tell.

    Each trip's GPS offset is taken out first, so that a stretch is not blamed for it.
    """
    fleet = Fleet.of(trips, frame_of(plan, trips), plan.link)
    fleet = fleet.late_by(next((route.gps.lag_s for route in plan.routes if route.gps), 0.0))
    matcher = _BeamMatcher(plan, set(fleet.beams))
    beams = sorted(set(fleet.beams) | matcher.stored(), key=lambda beam: beam.order)
    placed = []
    for route in plan.routes:
        course = Course(on_ground(route.points))
        if reports := fleet.on(course, beams):
            placed.append(
                (route, course, reports.of_passes(np.arange(reports.passes)[::-1] < LATEST_PASSES))
            )
    stale: list[Stale] = []
    judged = {route.route: np.zeros(len(route.points), dtype=bool) for route in plan.routes}
    if not placed:
        return stale, judged
    # A stale stretch is often the log's weakest, so its level says nothing of the radio's floor.
    neighbours = replace(Neighbours.learn([reports for *_, reports in placed], beams), floor_db=-np.inf)
    for route, course, reports in placed:
        reports = reports.moved(fit_offsets(reports, course, neighbours).metres)
        offers = [(route.base_stations[region.bs].name, region.beams) for region in route.regions]
        loss_db, fallen_db = _by_pass(route, course, reports, matcher.ranks(offers, beams) >= 0, neighbours)
        passes = np.isfinite(loss_db).sum(axis=0)
        judged[route.route] = unmarked = passes >= LEAST_TRIPS
        edges = route.edges_m()
        for table, least_db, cause in (
            (loss_db, plan.settings.loss_db, "other beams are stronger"),
            (fallen_db, FALLEN_DB, "the level has fallen"),
        ):
            failed = table > least_db
            marked = unmarked & (failed.sum(axis=0) > STALE_SHARE * passes) & (failed.sum(axis=0) > 1)
            unmarked = unmarked & ~marked
            for start, stop in runs(marked):
                usual_db = float(np.median(table[:, start:stop][failed[:, start:stop]]))
                stale.append(
                    Stale(route.route, start, stop - 1, edges[start], edges[stop], usual_db, cause)
                )
    return sorted(stale, key=lambda own: -own.loss_db * (own.to_m - own.from_m)), judged


def frame_of(plan: Plan, trips: Sequence[LoggedTrip]) -> MapFrame | None:
    """The plan's, if a trip needs it."""
    return (
        MapFrame.from_json(plan.map_frame, "the plan") if any(trip.geographic for trip in trips) else None
    )


class _BeamMatcher:
    """Tells which of a log's beams are a plan's. What only one of the two states is not compared."""

    def __init__(self, plan: Plan, logged: set[BeamName]) -> None:
        if not plan.numbered:
            raise BeamtrailError(
                "a log names beams by number, and the plan has none; make it with codebook="
            )
        self._plan = plan
        self._logs_ue = any(beam.ue_index is not None for beam in logged)
        names = {bs.name for route in plan.routes for bs in route.base_stations}
        cells = {beam.cell for beam in logged}
        self._bs_of = {
            cell: cell if cell in names else plan.model.get("cells", {}).get(cell) for cell in cells
        }
        self._one_bs = cells == {""} or names == {""} or len(cells) == len(names) == 1
        if self._one_bs and len(cells) > 1:
            raise BeamtrailError(
                "the log names several cells, and the plan's BS has no name; keep that cell's rows"
            )
        if not self._one_bs and not names & set(self._bs_of.values()):
            raise BeamtrailError(
                f"none of the log's cells, such as {min(cells)!r}, is a BS of the plan, "
                f"such as {min(names)!r}; "
                "give stations= a table with each BS's name and cell_id"
            )

    def ranks(self, offers: Sequence[tuple[str, Sequence]], beams: Sequence[BeamName]) -> Ints:
        """[O, B] the rank of each of a log's beams among those of each offer (a BS's name, its beams),
        or -1."""
        places: dict[tuple[str | None, int], list[int]] = {}
        for place, beam in enumerate(beams):
            bs = None if self._one_bs else self._bs_of.get(beam.cell, beam.cell)
            places.setdefault((bs, beam.bs_index), []).append(place)
        ranks = np.full((len(offers), len(beams)), -1, dtype=np.int8)
        for row, (name, held) in enumerate(offers):
            for rank, own in reversed(list(enumerate(held[: self._plan.settings.probes]))):
                for place in places.get((None if self._one_bs else name, own.bs_index), ()):
                    if own.ue_index is None or beams[place].ue_index in (None, own.ue_index):
                        ranks[row, place] = rank
        return ranks

    def stored(self) -> set[BeamName]:
        """The plan's beams, as the log would name them."""
        cell_of = {name: cell for cell, name in self._bs_of.items()}
        return {
            BeamName(
                next(iter(self._bs_of)) if self._one_bs else cell_of.get(name, name),
                beam.bs_index or 0,
                beam.ue_index if self._logs_ue else None,
            )
            for route in self._plan.routes
            for region in route.regions
            for name in [route.base_stations[region.bs].name]
            for beam in region.beams
        }


def _figures(trip: LoggedTrip, offer: Ints, ranks: Ints) -> Floats:
    """[r, len(FIGURES)] of the reports that get an offer."""
    if not len(ranks):
        return np.zeros((0, len(FIGURES)))
    starts = trip.first[:-1]
    sizes = np.diff(trip.first)
    rank = ranks[np.repeat(offer, sizes), trip.beam]
    below_db = np.repeat(trip.level_db[starts], sizes) - trip.level_db
    first_db = np.minimum.reduceat(np.where(rank == 0, below_db, np.inf), starts)
    held_db = np.minimum.reduceat(np.where(rank >= 0, below_db, np.inf), starts)
    least_db = np.minimum(held_db, below_db[trip.first[1:] - 1])
    bounds = np.minimum([least_db, held_db], MAX_LOSS_DB)
    return np.column_stack([first_db == 0, held_db == 0, *bounds])[offer >= 0]


def _by_pass(
    route: RoutePlan, course: Course, reports: Reports, held: Bools, neighbours: Neighbours
) -> tuple[Floats, Floats]:
    """[T, M] the estimated loss of each pass at each point, and how far its level has fallen below the
    plan's where it reports nothing but the plan's own beams. `held` [regions, B] marks those."""
    region = route.region_of_points()[course.point_at(reports.along_m)]
    own = held[region[:, None], reports.beam] & (reports.beam != NO_BEAM)
    best = reports.beam[:, 0]
    loss_db = np.where(own, reports.level_db[:, :1] - reports.level_db, np.inf).min(axis=1)
    for number in np.unique(region[np.isinf(loss_db)]):
        rows = np.flatnonzero(np.isinf(loss_db) & (region == number))
        guess_db = neighbours.loss_db(
            best[rows], reports.level_db[rows, 0], reports.last_db[rows], np.flatnonzero(held[number])
        )
        loss_db[rows] = guess_db.min(axis=1, initial=MAX_LOSS_DB)
    fallen_db = np.zeros(len(reports))
    if route.heard_db is not None:
        fallen_db = np.nan_to_num(route.heard_db[course.point_at(reports.along_m)] - reports.level_db[:, 0])
        # The log may be of another radio, or in another unit,
        # so the level counts from that of most of the route.
        fallen_db -= np.quantile(fallen_db, 0.3)
        confined = (own | (reports.beam == NO_BEAM)).all(axis=1)
        fallen_db *= confined * (confined.mean() > 0.5)
    tables = np.full((2, reports.passes, len(course.along)), np.nan)
    for passing, span in enumerate(reports.rows):
        order = span.start + np.argsort(reports.along_m[span])
        along = reports.along_m[order]
        near_m = max(NEAR_M, float(np.median(np.diff(along, append=along[-1]))))
        nearest = np.searchsorted((along[1:] + along[:-1]) / 2, course.along)
        there = np.abs(along[nearest] - course.along) <= near_m
        tables[:, passing, there] = np.stack([loss_db, fallen_db])[:, order[nearest[there]]]
    return tables[0], tables[1]
