"""`beamtrail learn routes=…`: simulate a trip on each day's traces, and show what each one taught."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from beamtrail.cli.options import Options
from beamtrail.cli.printing import figure, printable, table
from beamtrail.cli.reading import reading_from
from beamtrail.cli.stations import traced_with_stations
from beamtrail.errors import BeamtrailError
from beamtrail.io.traces.formats import load_routes
from beamtrail.jobs.chunked import fingerprint
from beamtrail.jobs.progress import progress
from beamtrail.plan.describing import counted
from beamtrail.plan.plan import Plan
from beamtrail.plan.scores import RouteScore, Score, known
from beamtrail.plan.scoring import score_day
from beamtrail.planning.drive.simulation import simulate_trip
from beamtrail.radio.route import Route, by_name, map_frame_of
from beamtrail.survey.line.line import Line
from beamtrail.survey.line.pictures import Progress, progress_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Day = dict[str, list[Route]]  # by a route's name: once for each BS


@dataclass(frozen=True, eq=False)
class Days:
    """All files are read before the first trip, so that a bad one changes nothing."""

    driven: list[tuple[str, list[Route]]]  # each file, and its routes
    later: list[tuple[str, list[Route]]]

    @classmethod
    def read(cls, driven: Sequence[str], later: Sequence[str], options: Options) -> "Days":
        def routes(source: str) -> list[Route]:
            found = list(traced_with_stations(options, load_routes(source, reading_from(options))))
            if not found:
                raise BeamtrailError(f"{source}: holds no routes")
            return [route for views in by_name(found) for route in _named_apart(views)]

        return cls(*([(source, routes(source)) for source in files] for files in (driven, later)))

    @property
    def first(self) -> list[Route]:
        """Each route, from the first file that has it."""
        named = (views for _, routes in reversed(self.driven) for views in reversed(by_name(routes)))
        return [
            route
            for views in reversed({views[0].name: views for views in named}.values())
            for route in views
        ]

    @property
    def map_frame(self) -> dict[str, Any] | None:
        return map_frame_of(self.first)


def report_trips(line: Line, days: Days, options: Options) -> "Figure | None":
    """Make the trips, print a row for each, and give their picture if one is wanted."""
    driven = [(source, _matched(line, source, routes)) for source, routes in days.driven]
    later = [_matched(line, source, routes) for source, routes in days.later]
    trips = [(index, repeat) for index in range(len(driven)) for repeat in range(options["trips"])]
    steps: list[Progress] = []
    for index, repeat in progress(trips, len(trips), "trip"):
        source, day = driven[index]
        name = Path(source).name + f" #{repeat + 1}" * (options["trips"] > 1)
        if step := _drive(line, day, name, (options["seed"], repeat)):
            steps.append(
                replace(
                    step,
                    later=_score(line.plan(), later or [own for _, own in driven[index + 1 : index + 2]]),
                )
            )
        else:
            print(
                f"{printable(name)} counts once, and the line has had it; "
                "trips=2 or another seed= drives it again."
            )
    if not steps:
        return None
    print(f"{counted(len(steps[-1].in_service_db), 'route')}; sweeps are per route, and pilots per point\n")
    headings = ["trip", "sweeps", "pilots", "in service dB", "later loss dB", "violated", "stated risk"]
    print(table(headings, map(_row, steps)), end="\n\n")
    unseen = f"{counted(len(later), 'other day')}" if later else "the next file's day"
    print(
        f"In service is the link's loss during the trip. The later loss is that of the plan after it, "
        f"on {unseen}."
    )
    return (
        progress_figure(steps, line.plan(), days.first[0].scene, options["draw"])
        if options["draw"]
        else None
    )


def _named_apart(views: list[Route]) -> Iterator[Route]:
    """Tables tell the BSs of a route apart by their places alone."""
    distinct = len({view.geometry.bs_name for view in views}) == len(views)
    for number, view in enumerate(views, 1):
        yield view if distinct else replace(view, geometry=replace(view.geometry, bs_name=f"bs{number}"))


def _matched(line: Line, source: str, routes: list[Route]) -> Day:
    """With each route's BSs in the line's order."""
    return {
        views[0].name: [
            views[index] for index in line.setup.order_of((view.geometry for view in views), source)
        ]
        for views in by_name(routes)
    }


def _drive(line: Line, day: Day, name: str, seed: tuple[int, int]) -> Progress | None:
    """One trip on each route that has not had this one."""
    key = fingerprint(
        seed, *(view.paths.gain_db.clip(-999) for route in sorted(day) for view in day[route])
    )
    routes = [view for route, views in day.items() if not line.holds(key, route) for view in views]
    if not routes:
        return None
    earlier = {route: line.earlier(route) for route in day}
    trips = simulate_trip(routes, line.planner, zlib.crc32(key.encode()), earlier)
    with line.writing():
        for route, trip in trips.items():
            line.add_trip(trip.record, name, route, key)
    points = sum(len(trip.loss_db) for trip in trips.values())
    return Progress(
        name,
        {route: trip.loss_db for route, trip in trips.items()},
        {route: trip.record.sweeps.point for route, trip in trips.items()},
        sum(len(trip.record.pilots.point) for trip in trips.values()) / points,
    )


def _score(plan: Plan, days: Sequence[Day]) -> Score | None:
    each = (
        [score_day(r, day[r.route], plan.link, plan.settings) for day in days if r.route in day]
        for r in plan.routes
    )
    scores = tuple(RouteScore.join(own) for own in each if own)
    return Score(plan, scores, 0.0) if scores else None


def _row(step: Progress) -> list[str]:
    later = [
        known(getattr(step.later, name)) if step.later else None
        for name in ("loss_db", "violated", "stated_risk")
    ]
    own = [step.sweeps_a_route, step.pilots, known(step.mean_in_service_db)]
    return [step.name, *map(figure, [*own, *later], [".2f"] * 4 + [".1%"] * 2)]
