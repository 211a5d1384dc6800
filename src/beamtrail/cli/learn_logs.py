"""`beamtrail learn log=…`: add logged trips to a line, and show at once whether its plan helps."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from beamtrail.cli.options import Options
from beamtrail.cli.printing import table
from beamtrail.cli.score_log import show_difference, show_scores
from beamtrail.cli.stations import stations_from
from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.evaluation.measured.commonest_beams import commonest_beams
from beamtrail.io.logs.reader import read_log
from beamtrail.io.logs.trips import NO_BEAM, LoggedTrip
from beamtrail.io.maps import MapFrame, read_tracks
from beamtrail.io.maps.station_views import station_views
from beamtrail.io.tables import shared
from beamtrail.plan.describing import counted
from beamtrail.plan.plan import Plan
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.shapes import Ints
from beamtrail.survey.line.line import Line
from beamtrail.survey.line.logged import LoggedTrips, frame_around
from beamtrail.survey.logs.pictures import Marks, stretches_figure
from beamtrail.survey.logs.reports import Fleet, cells_of, fixes_of
from beamtrail.survey.logs.scoring import LogScore, frame_of, score_log

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HELD_SHARE, MOST_HELD = 0.2, 50
MOST_REPORTS = 50_000  # that are held back, since each takes a look-up
SHOWN = 5
RIVAL_READINGS = 4
RIVAL_REPORTS = 3_000_000


def add_logs(
    files: Sequence[str],
    options: Options,
    line: Line | None,
    open_line: Callable[[Sequence[Geometry], Any], Line],
) -> Line:
    """Add the logs to the line, which `open_line(views, map_frame)` begins if there is none."""
    columns = shared(options["columns"])
    tracks = (
        read_tracks(options["route"], columns=columns, encoding=options["encoding"])
        if options["route"]
        else []
    )
    in_metres = line.in_metres if line else bool(tracks) and not tracks[0].frame
    trips = read_log(files, columns, options["encoding"], in_metres)
    frame = line.frame_for(trips) if line else tracks[0].frame if tracks else frame_around(trips)
    stations = stations_from(options, frame)
    # A route can be driven too, if it is known which way each BS faces. Otherwise the log tells that.
    views = [view for track in tracks for view in station_views(track.name, track.points, stations)]
    line = line or open_line(views if all(bs.az_deg is not None for bs in stations) else [], frame)
    if tracks and tracks[0].frame != frame:
        tracks = read_tracks(options["route"], frame=frame, columns=columns, encoding=options["encoding"])
    added = line.add_logged(trips, stations, {track.name: track.points for track in tracks})
    readings = counted(sum(len(trip.beam) for trip in trips), "reading")
    known = f"; the line had {len(trips) - added:,} of them already" * (added < len(trips))
    print(f"Read {counted(len(trips), 'trip')} with {readings}{known}.\n")
    return line


def report_logs(line: Line, plan: Plan, options: Options) -> "Figure | None":
    """Print what the line's logs have shown, and give its picture if one is wanted."""
    logged = line.logged()
    assert logged is not None
    findings = logged.findings
    rows = [
        [
            route.route,
            findings.passes[route.route],
            f"{route.along_m()[-1]:.0f}",
            len(route.regions),
            len(route.handovers),
            f"{np.mean(route.risk if route.risk is not None else 0):.1%}",
        ]
        for route in findings.routes
    ]
    print(
        table(["route", "passes", "m", "regions", "handovers", "stated risk"], rows[: 4 * SHOWN]),
        end="\n\n",
    )
    offsets_m = np.abs(list(findings.offsets_m.values()))
    lag_s = next((route.gps.lag_s for route in findings.routes if route.gps), 0)
    late = (
        f" Fixes are {abs(lag_s):.2g} s {'late' if lag_s > 0 else 'early'}, which look-up corrects."
        * bool(lag_s)
    )
    print(
        f"Along its route, a trip's GPS is off by {np.median(offsets_m):.1f} m, "
        f"and at most by {offsets_m.max():.1f} m.{late}\n"
    )
    _hold_back(logged, options["hold_back"])
    if gaps := line.gaps():
        routes = {route.route: route for route in plan.routes}
        rows = [
            [
                gap.route,
                f"{gap.from_m:.0f}",
                f"{gap.to_m:.0f}",
                _place(plan, routes[gap.route].points[gap.point]),
                gap.bs or "-",
                gap.cause,
            ]
            for gap in gaps[:SHOWN]
        ]
        print(table(["too little known", "from m", "to m", "sweep at", "BS", "why"], rows))
        print(f"... and {len(gaps) - SHOWN} more, which the plan's file lists\n" * (len(gaps) > SHOWN))
    marks: Marks = {"changed for good": findings.changes, "too little known": gaps}
    return (
        stretches_figure([(options["out"], plan, marks)], max(options["draw"], 2))
        if options["draw"]
        else None
    )


def _hold_back(logged: LoggedTrips, count: int | None) -> None:
    """Score a plan of the earlier trips on the latest, beside a table of the commonest beams."""
    fleet = logged.fleet
    if count is None:
        reports = np.cumsum([len(trip) for trip in reversed(fleet.trips)])
        count = max(min(round(HELD_SHARE * len(fleet)), MOST_HELD, int((reports < MOST_REPORTS).sum())), 1)
    if not 0 < count < len(fleet):
        print("No trip is held back, so the plan has not been scored.\n")
        return
    held = fleet.trips[-count:]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BeamtrailWarning)  # the plan of all trips has given them
        try:
            plan = logged.plan(logged.learned_from(len(fleet) - count))
            scores = [LogScore.of(held, _commonest(fleet, count, plan)), score_log(plan, held)]
        except BeamtrailError as error:
            print(f"The trips before the latest {count} give no plan to score: {error}.\n")
            return
    print(f"Learned without the latest {counted(count, 'trip')}, and scored on them:\n")
    names = ["commonest beams", "beamtrail"]
    show_scores(names, scores)
    show_difference(names, scores)


def _commonest(fleet: Fleet, count: int, plan: Plan) -> Iterator[tuple[Ints, Ints]]:
    """The offers of the commonest beams of the earlier trips to each of the latest."""
    frame = frame_of(plan, fleet.trips)
    numbers = {beam: number for number, beam in enumerate(fleet.beams)}

    def numbered(trip: LoggedTrip) -> Ints:
        return np.array([*map(numbers.__getitem__, trip.beams), NO_BEAM], dtype=np.int32)

    earlier = fleet.trips[:-count]
    # A table of a few million reports no longer improves, and one of all would take most of the memory.
    some = slice(None, None, 1 + sum(map(len, earlier)) // RIVAL_REPORTS)
    ground = np.concatenate([fixes_of(trip, frame)[some].copy() for trip in earlier])
    beam = np.concatenate([numbered(trip)[trip.strongest(RIVAL_READINGS)[0][some]] for trip in earlier])
    asked = [fixes_of(trip, frame) for trip in fleet.trips[-count:]]
    offered = commonest_beams(
        ground, beam, np.concatenate(asked), plan.settings.probes, cells_of(fleet.beams)
    )
    for trip, own in zip(
        fleet.trips[-count:], np.split(offered, np.cumsum([len(a) for a in asked])), strict=False
    ):
        offers, offer = np.unique(own, axis=0, return_inverse=True)
        same = offers[:, :, None] == numbered(trip)[:-1]
        yield offer.ravel(), np.where(same.any(axis=1), same.argmax(axis=1), -1)


def _place(plan: Plan, point: np.ndarray) -> str:
    if plan.map_frame:
        return "{:.6f}, {:.6f}".format(*MapFrame.from_json(plan.map_frame).to_lat_lon(point))
    return "x {:.0f}, y {:.0f}".format(*point)
