"""From logged trips to the plans of their routes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.io.logs.trips import BeamName
from beamtrail.jobs.progress import progress
from beamtrail.plan.plan import GpsCorrection, RoutePlan
from beamtrail.plan.settings import Settings
from beamtrail.planning.motion import on_ground
from beamtrail.radio.shapes import Floats
from beamtrail.survey.changes import Change, Step
from beamtrail.survey.logs.choice import choose
from beamtrail.survey.logs.drawing import Course, draw_courses, lanes_of
from beamtrail.survey.logs.evidence import Evidence, as_cases, faults, lasting_steps
from beamtrail.survey.logs.gaps import Gap, find_gaps
from beamtrail.survey.logs.neighbours import Neighbours
from beamtrail.survey.logs.offsets import (
    ONCOMING_SHIFT_M,
    Offsets,
    fit_lag_s,
    fit_offsets,
    fit_oncoming,
    spreads_m,
)
from beamtrail.survey.logs.regions import Cells, route_plan
from beamtrail.survey.logs.reports import Fleet, Reports
from beamtrail.survey.logs.tracks import CLEAN_M

LAG_TRIPS = 60  # the latest trips, from which the GPS's lag is learned
DRAWN_TRIPS = 400  # a route runs along the middle of this many trips at most
FEW_PASSES = 8  # a route with no more borrows from the other direction
ONCOMING_REACH_M = 20.0
# What each of these counts as, in passes
ONCOMING_PASSES, OTHER_LANES_PASSES = 0.5, 1.0
OVERRUN_M, OVERRUN_SIGMAS = 2.0, 3.0  # by which a drawn route runs on past its reports
OVERRUN_ALONE_M = 10.0  # … and further after one pass, since the next may begin sooner or end later
FINEST_M, POINTS = 0.5, 400  # a drawn route's points are 1 m apart, or closer until it has this many


@dataclass(frozen=True, eq=False)
class Findings:
    """The plans of a line's routes, and what else its trips showed."""

    routes: list[RoutePlan] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)  # by a trip's name: why
    offsets_m: dict[str, float] = field(default_factory=dict)  # by a logged trip's name: along its route
    passes: dict[str, int] = field(default_factory=dict)  # by route

    def to_json(self) -> dict[str, Any]:
        """For `Plan.model`."""
        named = {"changes": list(map(asdict, self.changes)), "gaps": list(map(asdict, self.gaps))}
        return {key: value for key, value in (named | {"set_aside": self.set_aside}).items() if value}


@dataclass(frozen=True, eq=False)
class _Route:
    name: str
    course: Course
    reports: Reports
    points: Floats | None  # [M, 3] m; None if the route is drawn from the trips


def learn(fleet: Fleet, routes: Mapping[str, Floats], cells: Cells, settings: Settings) -> Findings:
    """Plan every route that the trips have passed.

    Args:
        fleet: the trips, oldest first.
        routes: each one's points [M, 3], by name. Without any, routes are drawn from the trips.
        cells: those that the trips name, with what is known of them.
        settings: the goal.
    """
    lag_s = _lag_s(fleet[-LAG_TRIPS:], routes, cells.beams)
    fleet = fleet.late_by(lag_s)
    placed = _placed(fleet, routes, cells.beams)
    if not placed:
        cause = (
            "follows a route of the line in its direction of travel" if routes else "moves by 4 m or more"
        )
        raise BeamtrailError(f"no logged trip {cause}")
    off = 1 - sum(len(route.reports) for route in placed) / sum(map(len, fleet.trips))
    if off > 0.1:
        warn(f"{off:.0%} of the log's reports lie off the routes, or run against them, and are not used")
    neighbours = Neighbours.learn([route.reports for route in placed], cells.beams)
    offsets = [fit_offsets(route.reports, route.course, neighbours) for route in placed]
    spreads = spreads_m([(route.reports, own) for route, own in zip(placed, offsets, strict=True)])
    planner = _Planner(fleet, cells, neighbours, settings, lag_s, Findings())
    for own, spread_m in progress(zip(offsets, spreads, strict=True), len(placed), "route"):
        planner.plan(placed.pop(0), own, spread_m)
    return planner.findings


def _placed(fleet: Fleet, routes: Mapping[str, Floats], beams: Sequence[BeamName]) -> list[_Route]:
    """The routes on which there are reports."""
    if routes:
        courses = {name: Course(on_ground(points)) for name, points in routes.items()}
    else:
        drawn = draw_courses(fleet.tracks, DRAWN_TRIPS)
        courses = {f"route {number}": course for number, course in enumerate(drawn, 1)}
    found = ((name, course, fleet.on(course, beams)) for name, course in courses.items())
    return [_Route(name, course, reports, routes.get(name)) for name, course, reports in found if reports]


def _lag_s(fleet: Fleet, routes: Mapping[str, Floats], beams: Sequence[BeamName]) -> float:
    placed = _placed(fleet, routes, beams)
    if not placed:
        return 0.0
    neighbours = Neighbours.learn([route.reports for route in placed], beams)
    fitted = []
    meetings = []
    for route in placed:
        offsets = fit_offsets(route.reports, route.course, neighbours)
        fitted.append((route.reports, offsets))
        own = route.reports.moved(offsets.metres)
        if met := _oncoming(fleet, route.course, own, beams, neighbours):
            meetings.append((own, *met))
    return fit_lag_s(fitted, meetings)


def _oncoming(
    fleet: Fleet, course: Course, own: Reports, beams: Sequence[BeamName], neighbours: Neighbours
) -> tuple[Reports, Floats] | None:
    """`fit_oncoming` for the latest trips that go the other way."""
    longer = replace(course, reach_m=ONCOMING_REACH_M)
    longer = longer.between(-ONCOMING_SHIFT_M, course.along[-1] + ONCOMING_SHIFT_M, 1.0)
    oncoming = fleet[-2 * FEW_PASSES :].on(longer, beams, heading=-1)
    return fit_oncoming(own, oncoming.moved(-ONCOMING_SHIFT_M), neighbours) if oncoming else None


@dataclass(frozen=True, eq=False)
class _Planner:
    """Adds one route after another to its findings."""

    fleet: Fleet
    cells: Cells
    neighbours: Neighbours
    settings: Settings
    lag_s: float
    findings: Findings

    def plan(self, route: _Route, offsets: Offsets, spread_m: float) -> None:
        reports = route.reports.moved(offsets.metres)
        titles = [self.fleet.trips[trip].title for trip in reports.trip]
        self.findings.offsets_m.update(
            zip(titles, (-reports.mean_by_pass(offsets.metres)).tolist(), strict=True)
        )
        faulty = faults(reports, offsets.agreement)
        self.findings.set_aside.update({titles[passing]: cause for passing, cause in faulty.items()})
        route = replace(route, reports=reports.of_passes(~np.isin(np.arange(reports.passes), list(faulty))))
        for lane, others in self._lanes(route):
            if others is None and lane.reports.passes <= FEW_PASSES:
                met = _oncoming(self.fleet, lane.course, lane.reports, self.cells.beams, self.neighbours)
                others = met and Evidence.scaled(met[0], ONCOMING_PASSES)
            self._plan_lane(lane, [others] if others else [], spread_m)

    def _lanes(self, route: _Route) -> Iterator[tuple[_Route, Evidence | None]]:
        """Each lane of a drawn route, from the right, with the reports of the others."""
        reports = route.reports
        aside_m = reports.mean_by_pass(reports.aside_m)
        lanes = lanes_of(aside_m)
        if route.points is not None or not lanes.any():
            yield route, None
            return
        for lane in range(lanes.max() + 1):
            course = Course(route.course.ground + 1j * route.course.way * np.median(aside_m[lanes == lane]))
            moved = reports.moved(
                np.interp(reports.along_m, route.course.along, course.along - route.course.along)
            )
            others = Evidence.scaled(moved.of_passes(lanes != lane), OTHER_LANES_PASSES)
            yield (
                _Route(f"{route.name} lane {lane + 1}", course, moved.of_passes(lanes == lane), None),
                others,
            )

    def _plan_lane(self, route: _Route, more: list[Evidence], spread_m: float) -> None:
        reports = route.reports
        course = route.course
        speed = float(np.median(reports.speed))
        if route.points is None:
            course, start_m = _stretched(
                course, [reports, *(part.reports for part in more)], spread_m, self.lag_s
            )
            reports = reports.moved(-start_m)
            more = [replace(part, reports=part.reports.moved(-start_m)) for part in more]
        masts = self.cells.on(route.name, course, route.points, reports)
        for cell, mast in masts.with_codebook().items():
            masts.known[cell], added = mast.with_direct_pass(reports, course, self.cells.beams)
            more += added
        of_levels, of_beams = lasting_steps(reports, course, self.neighbours)
        share = np.ones(len(reports), dtype=np.float32)
        for step in of_beams:
            share[step.holds(reports.along_m) & (reports.passing < step.since)] = 0
        cases = as_cases([Evidence(reports, share), *more], course, len(self.cells.beams))
        noise_m = float(np.median([self.fleet.tracks[trip].noise_m for trip in reports.trip]))
        # Look-up's filter takes away about half of the error that is new in each fix.
        sigma_m = self.settings.location_sigma or float(np.hypot(spread_m, noise_m / 2))
        choice = choose(cases, course.along, self.cells.of_beams, self.neighbours, sigma_m, self.settings)
        plan = route_plan(choice, masts, self.settings)
        # Look-up filters only fixes that are noisy, since a filter trails behind a change of speed.
        gps = GpsCorrection(
            round(self.lag_s, 3), (0.0, 0.0), round(speed, 2), round(noise_m, 2) * (noise_m > CLEAN_M)
        )
        self.findings.routes.append(replace(plan, gps=gps))
        self.findings.passes[route.name] = reports.passes
        low, high = course.point_at(np.array([reports.along_m.min(), reports.along_m.max()]))
        self.findings.gaps.extend(
            find_gaps(plan, choice, slice(low, high) if route.points is None else slice(None))
        )
        self.findings.changes.extend(self._changes(route.name, reports, [*of_levels, *of_beams]))

    def _changes(self, name: str, reports: Reports, steps: list[Step]) -> Iterator[Change]:
        """Steps that touch are one change."""
        merged: list[Step] = []
        for step in sorted(steps, key=lambda step: step.from_m):
            if merged and step.from_m <= merged[-1].to_m + 0.1:
                before = merged.pop()
                longer = max(before, step, key=lambda own: own.to_m - own.from_m)
                step = replace(longer, from_m=before.from_m, to_m=max(before.to_m, step.to_m))
            merged.append(step)
        for step in merged:
            inside = step.holds(reports.along_m)
            levels = reports.level_db[inside, 0]
            after = reports.passing[inside] >= step.since
            change_db = float(np.median(levels[after]) - np.median(levels[~after]))
            since = self.fleet.trips[reports.trip[step.since]].title
            yield Change(
                name, max(step.from_m, 0), step.to_m, since, reports.passes - step.since, change_db
            )


def _stretched(course: Course, parts: list[Reports], spread_m: float, lag_s: float) -> tuple[Course, float]:
    """A drawn course with its final points, and how far along the old one it begins.

    It covers the fixes as the GPS gives them too, since look-up must find the route
    before it corrects them.
    """
    ends = np.array(
        [
            f(part.along_m - lag * part.speed)
            for part in parts
            for lag in (0, lag_s)
            for f in (np.min, np.max)
        ]
    )
    overrun_m = OVERRUN_M + OVERRUN_SIGMAS * spread_m + OVERRUN_ALONE_M / parts[0].passes ** 2
    low_m = float(ends.min() - overrun_m)
    high_m = float(ends.max() + overrun_m)
    return course.between(low_m, high_m, float(np.clip((high_m - low_m) / POINTS, FINEST_M, 1))), low_m
