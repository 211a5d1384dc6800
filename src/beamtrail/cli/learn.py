"""`beamtrail learn`"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from beamtrail.cli.learn_logs import add_logs, report_logs
from beamtrail.cli.learn_traces import Days, report_trips
from beamtrail.cli.options import Options
from beamtrail.cli.planning import given, link_from, settings_from
from beamtrail.cli.printing import printable, table
from beamtrail.cli.score import listed_files
from beamtrail.cli.stations import with_radio
from beamtrail.errors import BeamtrailError, check_count
from beamtrail.files import check_outputs, shipped
from beamtrail.models.model import Model
from beamtrail.plan.describing import counted, promise_text, risks_text
from beamtrail.plan.pictures import check_picture_name, plan_figure, save_picture
from beamtrail.plan.plan import Plan
from beamtrail.plan.planfile import save_plan
from beamtrail.plan.settings import Settings
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route
from beamtrail.survey.changes import Change
from beamtrail.survey.guided import Survey
from beamtrail.survey.line.line import Line
from beamtrail.survey.line.setup import Setup
from beamtrail.survey.store import LINE, Store

DEMO = "data/test/lines"
DEMO_LATER_DAYS = 2
SHOWN = 10
NEEDS = {"route": ["log"], "later": ["routes"], "bs": ["log"], "stations": ["log", "routes"]}


def run(options: Options) -> None:
    options = with_radio(options)
    state, out = options["state"], options["out"]
    stored = Setup.read(Store(state, LINE))
    sources = {
        key: listed_files(options[key]) if options[key] else [] for key in ("routes", "later", "log")
    }
    for key, needs in NEEDS.items():
        if options[key] and not any(sources[other] for other in needs):
            raise BeamtrailError(
                f"{key}= goes with {'= or '.join(needs)}=; trips that are given again count once"
            )
    if not (stored or sources["routes"] or sources["log"] or options["survey"]):
        if state:
            raise BeamtrailError(f"{state}: holds no line yet; give it trips with routes= or log=")
        files = [str(day) for day in sorted(shipped(DEMO).glob("day-*"))]
        sources |= {"routes": files[:-DEMO_LATER_DAYS], "later": files[-DEMO_LATER_DAYS:]}
    picture = options["picture"] or str(Path(out).with_suffix(".png"))
    check_picture_name(picture)
    check_count("draw", options["draw"], 0, 20)
    check_count("trips", options["trips"], 1, 10_000)
    outputs = [*filter(None, [state]), out, *[picture] * bool(options["draw"])]
    named = [options[key] for key in ("route", "prior", "survey", "stations", "checkpoint", "codebook")]
    check_outputs(outputs, [*(file for files in sources.values() for file in files), *named])

    def open_line(views: Sequence[Geometry], map_frame: Any, routes: Sequence[Route] = ()) -> Line:
        return _opened(options, stored, views, map_frame, routes)

    line = open_line([], None) if stored else None
    if line:
        for key in ("remove", "restore"):
            for trip in options[key]:
                line.remove(int(trip) if str(trip).isdecimal() else str(trip), key == "remove")
    elif options["remove"] or options["restore"]:
        raise BeamtrailError("remove= and restore= need the state= of a line that has trips")
    days = Days.read(sources["routes"], sources["later"], options) if sources["routes"] else None
    survey = Survey.resume(options["survey"], adopt_model=True) if options["survey"] else None
    if days and not line:
        line = open_line([route.geometry for route in days.first], days.map_frame, days.first)
    if survey:
        begun = survey.state
        settings: dict[str, Any] = {"codebook": begun.settings.codebook} | _asked(options, begun.link)
        line = line or Line(state, begun.views, link=begun.link, map_frame=begun.map_frame, **settings)
        print("Added the survey." if line.add(survey) else "The line holds this survey already.")
    if sources["log"]:
        line = add_logs(sources["log"], options, line, open_line)
    assert line is not None
    figure = report_trips(line, days, options) if days else None
    plan = line.plan()
    save_plan(plan, out)
    if line.logged():
        figure = report_logs(line, plan, options)
    _show(line, plan, options["list_trips"])
    if options["draw"]:
        save_picture(figure or plan_figure(plan, [], options["draw"]), picture)
    print(f"Wrote {printable(' and '.join(outputs))}")


def _opened(
    options: Options,
    stored: Setup | None,
    views: Sequence[Geometry],
    map_frame: Any,
    routes: Sequence[Route],
) -> Line:
    """The options that are not given keep the values that the line has stored."""
    model = Model.load(options["checkpoint"] or (stored.checkpoint if stored else None), options["trust"])
    link = link_from(options, stored.link if stored else model.link, routes)
    return Line(
        options["state"],
        views,
        options["preset"] or "drive",
        prior=options["prior"],
        checkpoint=options["checkpoint"],
        link=link,
        map_frame=map_frame,
        trust=options["trust"],
        **_asked(options, link),
    )


def _asked(options: Options, link: Link) -> dict[str, Any]:
    """The settings that the options give, with the codebook read."""
    settings = settings_from(options | {"preset": options["preset"] or "drive"}, link)
    return {name: getattr(settings, name) for name in given(options, Settings)}


def _show(line: Line, plan: Plan, every_trip: bool) -> None:
    trips = line.trips()
    if every_trip:
        aside = plan.model.get("set_aside", {})
        rows = [
            [
                own.name,
                own.number,
                own.route or "logged",
                own.sweeps,
                own.readings,
                "removed" if own.removed else "set aside" * (own.name in aside),
            ]
            for own in trips
        ]
        print(table(["trip", "number", "route", "sweeps", "readings", ""], rows), end="\n\n")
    if changes := sorted(line.changes(), key=_size, reverse=True):
        rows = [
            [c.route, f"{c.from_m:.0f}", f"{c.to_m:.0f}", f"{c.change_db:+.0f}", c.since, c.trips]
            for c in changes
        ]
        print(table(["changed for good", "from m", "to m", "dB", "since", "trips since"], rows[:SHOWN]))
        print(f"... and {len(rows) - SHOWN} more, which the plan's file lists\n" * (len(rows) > SHOWN))
    regions = sum(len(route.regions) for route in plan.routes)
    held = counted(sum(not own.removed for own in trips), "trip")
    print(
        f"The plan has {counted(regions, 'region')} on {counted(len(plan.routes), 'route')}, from {held}."
    )
    print(f"{risks_text(plan.risks_for)}\n{printable(promise_text(plan.model, plan.settings))}")


def _size(change: Change) -> float:
    return (change.to_m - change.from_m) * max(abs(change.change_db), 1)
