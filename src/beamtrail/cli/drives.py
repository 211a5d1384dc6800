"""`beamtrail drives`"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from beamtrail.cli.options import Options
from beamtrail.cli.planning import link_from, settings_from
from beamtrail.cli.printing import printable, table
from beamtrail.cli.reading import reading_from
from beamtrail.errors import BeamtrailError, check_choice, check_count, warn
from beamtrail.evaluation.lines.days import read_days
from beamtrail.evaluation.measured.logs import compare_logs
from beamtrail.evaluation.measured.scenarios import CREDIT, read_scenarios
from beamtrail.evaluation.measured.surveys import compare_surveys
from beamtrail.evaluation.report.cells import Cell, ReportTable
from beamtrail.evaluation.runner.selection import spread, stretches
from beamtrail.evaluation.runner.tallies import Tally, tally
from beamtrail.evaluation.simulated import blockers, extraction, gps_error, real_radio, receivers
from beamtrail.evaluation.simulated.logs import Logger, compare_stale
from beamtrail.evaluation.simulated.rides import Rides
from beamtrail.files import refuse_overwrite, shipped
from beamtrail.io.tables import write_table
from beamtrail.io.traces.formats import load_routes
from beamtrail.jobs.chunked import Jobs, chunked
from beamtrail.jobs.pool import usable_cores
from beamtrail.jobs.progress import progress
from beamtrail.models.model import Model
from beamtrail.models.planners import planner_for
from beamtrail.plan.plan import Plan
from beamtrail.planning.traced import plan_routes
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route

CHUNK_ROUTES = 50
# What is done with each route's plan: the scorer, its columns, and the table's title.
ON_A_PLAN = {
    "tracking": (gps_error.score_tracking, gps_error.FORMS, "mean SNR loss in dB under GPS error"),
    "blockers": (blockers.score_fallback, blockers.FORMS, "walks with ten alignments a second"),
    "sweeps": (
        extraction.score_extraction,
        extraction.FORMS,
        "skeletons from one noisy pilot on each beam pair",
    ),
}


def run(options: Options) -> None:
    if options["out"]:
        refuse_overwrite(options["out"], options["routes"], options["checkpoint"], options["codebook"])
    check_count("workers", options["workers"], 0, 61)  # Windows allows no more
    rows = []
    for shown in _measured(options) if options["deepsense"] else _simulated(options):
        lines = [
            f"{shown.name}: {shown.title}",
            table(shown.header, shown.rows),
            *map(printable, shown.notes),
        ]
        print(*lines, sep="\n", end="\n\n", flush=True)
        rows += [
            [shown.name, row[0], figure, cell.value, cell.low, cell.high]
            for row in shown.rows
            for figure, cell in zip(shown.header, row, strict=True)
            if isinstance(cell, Cell) and str(cell)
        ]
    if options["deepsense"]:
        print(CREDIT)
    if options["out"]:
        write_table(options["out"], ["study", "case", "figure", "value", "low", "high"], rows)


def _jobs(options: Options, chunks: int) -> Jobs:
    return Jobs(workers=min(options["workers"] or min(usable_cores(), 8), chunks))


def _measured(options: Options) -> Iterator[ReportTable]:
    check_count("surveys", options["surveys"], 1)
    for count in options["sweeps"] or [0]:
        check_count("sweeps", count, 1, 64)
    logs = "logs" in options["studies"]  # a log holds the positions as the GPS gave them
    sites = read_scenarios(options["deepsense"], options["calibrated"] and not logs)
    for number in options["scenarios"]:
        check_choice("scenarios", str(number), [str(site.number) for site in sites])
    if len(sites) == 1 and not logs:
        warn(f"{options['deepsense']}: no other scenario shows the beams' patterns, so ideal ones stand in")
    model = Model.load(options["checkpoint"], options["trust"])
    for site in sites:
        if options["scenarios"] and str(site.number) not in map(str, options["scenarios"]):
            continue
        if logs:
            yield from compare_logs(site, _jobs(options, 2))
        else:
            others = [other for other in sites if other is not site]
            jobs = _jobs(options, min(options["surveys"], len(site.drives)))
            yield compare_surveys(
                site, others, sorted(set(options["sweeps"])), options["surveys"], model, jobs
            )


def _simulated(options: Options) -> Iterator[ReportTable]:
    for name in options["studies"]:
        check_choice("studies", name, [*ON_A_PLAN, "radio", "receivers", "stale"])
    check_count("count", options["count"], 1)
    rides = Rides(options["trips"], options["gps_sigma"], options["drift_s"], options["seed"])
    if "stale" in options["studies"]:
        yield _stale(options)
        if len(options["studies"]) == 1:
            return
    routes = list(stretches(load_routes(options["routes"] or shipped("data/test"), reading_from(options))))
    if not routes:
        raise BeamtrailError(f"{options['routes']}: has no routes")
    routes = spread(routes, options["count"])
    model = Model.load(options["checkpoint"], trust=options["trust"])
    link = link_from(options, model.link, routes)
    chunks = list(chunked(routes, CHUNK_ROUTES))
    jobs = _jobs(options, len(chunks))
    if "radio" in options["studies"]:
        settings = settings_from(options | {"preset": options["preset"] or "drive"}, link)
        if not (settings.codebook and settings.drives):
            raise BeamtrailError("studies=radio needs a codebook, and pilots as under preset=drive")
        score = partial(
            real_radio.score_real_radio, model=model, settings=settings, link=link, seed=rides.seed
        )
        title = f"{len(routes)} routes, from noisy powers to beam numbers, against the best pair"
        yield tally(score, chunks, jobs, progress).table("Radio", title, real_radio.FORMS)
    if "receivers" in options["studies"]:
        settings = settings_from(options | {"preset": options["preset"] or "drive"}, link)
        score = partial(
            receivers.score_receivers,
            model=model,
            settings=settings,
            link=link,
            gps_sigma=rides.gps_sigma,
            seed=rides.seed,
        )
        title = f"{len(routes)} routes, through the stream's messages"
        yield tally(score, chunks, jobs, progress).table("Receivers", title, receivers.FORMS)
        legs = tally(partial(receivers.score_legs, gps_sigma=rides.gps_sigma), [range(2 * len(routes))])
        yield legs.table("Legs", f"{2 * len(routes)} drives with GPS error", receivers.LEG_FORMS)
    if chosen := [name for name in options["studies"] if name in ON_A_PLAN]:
        settings = settings_from(options | {"preset": options["preset"] or "recommended"}, link)
        planner = planner_for(model, settings, link)
        plan = Plan(tuple(plan_routes(routes, planner, rides.seed)), planner.settings, planner.link)
        alone = [replace(plan, routes=(own,)) for own in plan.routes]
        planned = list(chunked(zip(alone, routes, strict=True), CHUNK_ROUTES))
        print(f"{len(routes)} routes, planned with {settings.beams} beams\n")
        for name in chosen:
            _, forms, title = ON_A_PLAN[name]
            found = tally(partial(_on_plans, name, rides), planned, jobs, progress)
            yield found.table(name.capitalize(), title, forms)


def _stale(options: Options) -> ReportTable:
    """`routes` is a folder of days."""
    lines = spread(
        read_days(options["routes"] or shipped("data/test/days"), reading_from(options)), options["count"]
    )
    link = link_from(options, Link(), [days[0][0] for days in lines])
    codebook = settings_from(
        options | {"codebook": options["codebook"] or shipped("data/beams-64.csv")}, link
    ).codebook_for(link)
    assert codebook is not None
    return compare_stale(lines, Logger(codebook, link), _jobs(options, len(lines)), options["seed"])


def _on_plans(study: str, rides: Rides, planned: Sequence[tuple[Plan, Route]]) -> Iterator[Tally]:
    for plan, route in planned:
        yield from ON_A_PLAN[study][0](plan, route, rides)
