"""`beamtrail evaluate`"""

import math
import sys
import textwrap
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from hydra.utils import instantiate

from beamtrail.cli.options import Options
from beamtrail.cli.planning import link_from, settings_from
from beamtrail.cli.printing import printable, table
from beamtrail.cli.reading import reading_from
from beamtrail.cli.wandb import wandb_settings_from
from beamtrail.errors import BeamtrailError, check_count, warn
from beamtrail.evaluation.lines.comparing import LineResults, LineStudy
from beamtrail.evaluation.lines.days import read_days
from beamtrail.evaluation.lines.truth import Days
from beamtrail.evaluation.report import tables
from beamtrail.evaluation.report.cells import Cell, ReportTable
from beamtrail.evaluation.report.file_format import FILES, REPORT
from beamtrail.evaluation.report.outputs import Written, write_outputs
from beamtrail.evaluation.report.wandb_run import log_evaluation
from beamtrail.evaluation.runner.chunk_work import CHUNK_POINTS
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.running import evaluate
from beamtrail.evaluation.runner.selection import (
    HARD,
    apart_from,
    capped,
    maps_for,
    of_length,
    spread,
    stretches,
)
from beamtrail.evaluation.runner.study import EXAMPLES, Study
from beamtrail.files import refuse_overwrite, shipped
from beamtrail.io.traces.formats import load_routes
from beamtrail.jobs.chunked import Jobs
from beamtrail.jobs.pool import usable_cores
from beamtrail.jobs.progress import progress
from beamtrail.models.model import Model
from beamtrail.models.seen_streets import warn_of_overlap
from beamtrail.plan.settings import PRESETS, Settings
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route, by_name

SHIPPED_LENGTH_M = 30  # of the compared routes that are not hard
SHIPPED_MAPS = "data/priors/etoile-hard.npz"
# The shipped routes and lines that a run with no options takes, so that it ends in a minute or so.
SHIPPED_ROUTES = 120
SHIPPED_LINES = 10
TUNING_LINES = 30
EXAMPLES_A_ROUTE = 150  # of a run with a limit
MAX_WORKERS = 8
PRINTED = (
    "K",
    "Visits",
    "Pilots",
    "Stored beams",
    "Loss, dB",
    "Codebook's own loss",
    "Violated",
    "Stated risk",
)


def run(options: Options) -> float:
    """Gives the loss in dB that the verdict opens with, for Hydra's sweepers to minimise."""
    out = Path(options["out"])
    wandb_settings = wandb_settings_from(options)
    if out.exists() and not out.is_dir():
        raise BeamtrailError(f"out={out} is a file; evaluate writes a folder")
    source = options["routes"] or shipped("data/test")
    for name in FILES:
        refuse_overwrite(
            out / name, source, options["training"], options["prior"], *map(str, options["days"])
        )
    for name, most in (("limit", math.inf), ("workers", 61)):  # Windows allows no more
        if options[name] is not None:
            check_count(name, options[name], 1, most)
    drives = [
        name for name, settings in _presets(options).items() if settings.drives
    ]  # refuses before reading
    if options["days"] and not drives:
        raise BeamtrailError("days= compares trips with pilots, so it needs preset=drive")
    own = {str(name): _own_planner(name, config) for name, config in options["planners"].items()}
    model = Model.load(options["checkpoint"], trust=options["trust"])
    # A user's planner stays in this process, since it may keep a state.
    jobs = Jobs(
        out / "chunks.parts",
        options["ray"],
        options["workers"] or (1 if own else min(usable_cores(), MAX_WORKERS)),
    )

    traces = [] if options["days"] and not options["routes"] else load_routes(source, reading_from(options))
    line_sets = _line_sets(options, traces) if drives else []

    results = _on_one_day(options, traces, model, own, jobs) if traces or not line_sets else None
    sets = [_on_lines(options, drives[-1], model, own, jobs, *found) for found in line_sets]
    written = write_outputs(results, out, sets)
    jobs.clear()
    log_evaluation(results, written, wandb_settings)
    _print(results, written)
    print(printable(f"Wrote {out / REPORT}, with the tables and figures beside it"))
    return written.objective


def _for_points(jobs: Jobs, options: Options, points: int) -> Jobs:
    """Little work is not worth the start of another process."""
    return replace(jobs, workers=options["workers"] or min(jobs.workers, -(-points // CHUNK_POINTS)))


def _on_one_day(
    options: Options, traces: list[Route], model: Model, own: dict[str, Any], jobs: Jobs
) -> Results:
    other_views = stretches(traces)
    if any(other_views.values()):
        warn(
            "the comparison on one day gives each stretch to its nearest BS, and scores it against the "
            "best; the tables of whole lines, under preset=drive, show methods that choose the BS"
        )
    routes = list(other_views)
    compared = _compared(routes, options)
    if _limit(options):
        routes, compared = _limited(routes, compared, _limit(options))
    study = replace(_study(options, model, routes, own), other_views=other_views)
    return evaluate(routes, study, compared, _for_points(jobs, options, sum(map(len, routes))), progress)


def _limit(options: Options) -> int:
    return options["limit"] or (0 if options["routes"] else SHIPPED_ROUTES)


def _line_sets(options: Options, traces: list[Route]) -> list[tuple[str, list[Days], list[Days]]]:
    """The name, the lines and the lines to tune on, of each set.

    They are the folders of days, and the routes with several BSs. With neither given, the shipped ones.
    """
    reading = reading_from(options)
    counts: dict[Any, int | None] = dict.fromkeys(map(str, options["days"]), options["limit"])
    if not (counts or options["routes"]):
        counts = {shipped("data/test/lines"): math.ceil(SHIPPED_LINES * _limit(options) / SHIPPED_ROUTES)}
    if options["tuning_days"] and len(options["tuning_days"]) != len(counts):
        raise BeamtrailError(f"tuning_days= needs one folder for each of the {len(counts)} in days=")
    sets = []
    for (folder, count), tuning in zip_longest(counts.items(), options["tuning_days"]):
        training = spread(read_days(str(tuning), reading), TUNING_LINES) if tuning else []
        sets.append((Path(folder).resolve().name, spread(read_days(folder, reading), count), training))
    if lines := [[views] for views in by_name(traces) if len(views) > 1]:
        sets.append(("whole", spread(lines, options["limit"]), []))
    return sets


def _on_lines(
    options: Options,
    preset: str,
    model: Model,
    own: dict[str, Any],
    jobs: Jobs,
    name: str,
    lines: list[Days],
    training: list[Days],
) -> LineResults:
    first_day = [route for days in lines for route in days[0]]
    link = link_from(options, model.link, first_day)
    warn_of_overlap(model, first_day)
    varied = options["variations"] and bool(options["days"])  # a run with no options must be quick
    study = LineStudy.of(model, _presets(options, link)[preset], link, own, varied, options["seed"])
    points = sum(len(route) for days in lines for day in days for route in day)
    return study.compare(name, lines, training, _for_points(jobs, options, points), progress)


def _compared(routes: list[Route], options: Options) -> list[Route]:
    if options["length"]:
        return of_length(routes, options["length"])
    if options["routes"]:
        return routes
    return [route for route in routes if route.layout == HARD] + of_length(routes, SHIPPED_LENGTH_M)


def _limited(routes: list[Route], compared: list[Route], limit: int) -> tuple[list[Route], list[Route]]:
    """The first of each layout; of the compared ones, if otherwise the tables would lack a layout."""
    chosen = [routes[number] for number in capped(routes, limit)]
    wanted = set(compared)
    kept = [route for route in chosen if route in wanted]
    if len({route.layout for route in kept}) < min(limit, len({route.layout for route in compared})):
        chosen = kept = [compared[number] for number in capped(compared, limit)]
    return chosen, kept


def _presets(options: Options, link: Link | None = None) -> dict[str, Settings]:
    """The one named; or else all, where the options for pilots are the drive's alone."""
    if options["preset"]:
        presets = {options["preset"]: settings_from(options, link)}
    else:
        unpiloted = options | {"pilots": None, "pilot_error_db": None}
        presets = {
            name: settings_from((options if "pilots" in fixed else unpiloted) | {"preset": name}, link)
            for name, fixed in PRESETS.items()
            if not ("pilots" in fixed and options["beams"] == "static")  # a drive carries its beams
        }
    if options["prior"] and not any(settings.drives for settings in presets.values()):
        raise BeamtrailError("prior= proposes beams for pilots, so it needs preset=drive")
    return presets


def _maps(options: Options, routes: list[Route]) -> dict[str, Route]:
    if options["prior"]:
        return maps_for(routes, list(stretches(load_routes(options["prior"]))), options["prior"])
    if options["routes"] or not options["variations"]:
        return {}
    hard = [route for route in routes if route.layout == HARD]
    return maps_for(hard, load_routes(shipped(SHIPPED_MAPS)), SHIPPED_MAPS) if hard else {}


def _study(options: Options, model: Model, routes: list[Route], own: dict[str, Any]) -> Study:
    link = link_from(options, model.link, routes)
    presets = _presets(options, link)
    for settings in [settings for settings in presets.values() if not settings.drives][:1]:
        model.planner(settings, link)  # gives its warning once, for all settings
    warn_of_overlap(model, routes)

    given = options["training"]
    training = load_routes(given, reading_from(options)) if given else load_routes(shipped("data/train"))
    examples = options["examples"]
    if examples is None:
        examples = min(EXAMPLES, EXAMPLES_A_ROUTE * max(_limit(options) or EXAMPLES, 25))
    return Study(
        presets,
        model,
        link,
        apart_from(list(stretches(training)), routes),
        own,
        options["variations"],
        options["gps_sigma"],
        examples,
        options["episodes"],
        options["seed"],
        streets_by_layout=options["streets"] is None,
        maps=_maps(options, routes) if any(settings.drives for settings in presets.values()) else {},
    )


def _own_planner(name: str, config: Any) -> Any:
    if not (isinstance(config, dict) and "_target_" in config):
        raise BeamtrailError(f"planners.{name} needs a class: write planners.{name}._target_=MODULE.CLASS")
    if str(Path.cwd()) not in sys.path:  # an installed command does not look there by itself
        sys.path.append(str(Path.cwd()))
    try:
        planner = instantiate(config, _convert_="all")
    except Exception as error:  # the user's module may raise anything
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise BeamtrailError(f"planners.{name}: cannot make {config['_target_']}: {cause!r}") from error
    if not callable(getattr(planner, "plan", None)):
        raise BeamtrailError(f"planners.{name}: {config['_target_']} has no method plan(task)")
    return planner


def _print(results: Results | None, written: Written) -> None:
    """Every method on the hardest layout, the strongest on the others, the lines, and last the verdict."""
    if results:
        full = [next(tables.comparisons(results, preset)) for preset in results.study.presets]
        for shown in (*full, *list(tables.overviews(results))[1:]):
            _print_table(shown, [0, *(i for i, heading in enumerate(shown.header) if heading in PRINTED)])
        if (paired := tables.same_sweeps(results)).rows:
            rows = [[*row, row[-1].interval if isinstance(row[-1], Cell) else ""] for row in paired.rows]
            _print_table(
                replace(paired, header=[*paired.header, "95% interval"], rows=rows),
                [0, 1, 2, 3, 4, 5, 7, 8],
            )
    for shown in written.tables:
        if shown.name == "lines":
            _print_table(shown, [0, 1, 2, 3, 4, 5, 7, 8, 10])
    print(textwrap.fill(printable(" ".join(written.run["verdict"])), 100), end="\n\n")


def _print_table(shown: ReportTable, columns: list[int]) -> None:
    header, *rows = ([line[column] for column in columns] for line in (shown.header, *shown.rows))
    print(f"{printable(shown.title)}\n{table(list(map(str, header)), rows)}\n")
