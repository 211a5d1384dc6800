"""`beamtrail drives`"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from beamtrail.cli.options import Options
from beamtrail.cli.planning import link_from, planner_from, settings_from
from beamtrail.cli.printing import printable, progress, table
from beamtrail.cli.reading import reading_from
from beamtrail.errors import BeamtrailError, check_choice, check_count, check_number, warn
from beamtrail.files import refuse_overwrite, shipped
from beamtrail.io.tables import write_table
from beamtrail.io.traces.formats import load_routes
from beamtrail.jobs.pool import usable_cores
from beamtrail.models.model import Model
from beamtrail.plan.plan import Plan
from beamtrail.planning.stations import stretches
from beamtrail.planning.traced import plan_routes
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.route import Route
from beamtrail.evaluation.measured.published import SOURCE, published_top1
from beamtrail.evaluation.measured.scenarios import CREDIT, read_scenarios
from beamtrail.evaluation.measured.study import FIT, ONE_PROBE, OURS, Score, score_scenario
from beamtrail.evaluation.simulated.blockers import CROWD, score_fallback
from beamtrail.evaluation.simulated.gps_error import Gps, score_tracking
from beamtrail.evaluation.simulated.real_radio import METHODS, score_real_radio
from beamtrail.evaluation.simulated.extraction import score_extraction
from beamtrail.evaluation.simulated.trips import CITY, STOP_AND_GO, WALKING


@dataclass(frozen=True)
class Figures:
    """One printed table. Each row is its name and a number for each column, or NaN for none."""

    study: str
    caption: str
    columns: dict[str, str]  # heading: number format
    rows: list[tuple[str, list[float]]]
    note: str = ""

    def show(self) -> None:
        rows = [[name, *map(_cell, values, self.columns.values())] for name, values in self.rows]
        lines = [f"{self.study}: {self.caption}", table(["", *self.columns], rows), printable(self.note)]
        print("\n".join(filter(None, lines)), end="\n\n", flush=True)


def _cell(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)


def run(options: Options) -> None:
    if options["out"]:
        refuse_overwrite(options["out"], options["routes"], options["checkpoint"], options["codebook"])
    rows = []
    for figures in _measured(options) if options["deepsense"] else _simulated(options):
        figures.show()
        for name, values in figures.rows:
            cells = zip(figures.columns, values, strict=True)
            rows += [
                [figures.study, name, figure, value] for figure, value in cells if not math.isnan(value)
            ]
    if options["deepsense"]:
        print(CREDIT)
    if options["out"]:
        write_table(options["out"], ["study", "case", "figure", "value"], rows)


def _measured(options: Options) -> Iterator[Figures]:
    check_count("surveys", options["surveys"], 1)
    check_count("workers", options["workers"], 0, 61)  # Windows allows no more
    for count in options["sweeps"] or [0]:
        check_count("sweeps", count, 1, 64)
    sites = read_scenarios(options["deepsense"], options["calibrated"])
    for number in options["scenarios"]:
        check_choice("scenarios", str(number), [str(site.number) for site in sites])
    if len(sites) == 1:
        warn(f"{options['deepsense']}: no other scenario shows the beams' patterns, so ideal ones stand in")
    model, sweeps = Model.load(options["checkpoint"], options["trust"]), sorted(set(options["sweeps"]))
    columns = {
        "top-1": ".1%",
        "top-3": ".1%",
        "loss dB": ".2f",
        "worst survey": ".2f",
        "sweeps": ",.1f",
        "pilots": ",.0f",
    }
    for site in sites:
        if options["scenarios"] and str(site.number) not in map(str, options["scenarios"]):
            continue
        others = [other for other in sites if other is not site]
        scores = score_scenario(
            site, others, sweeps, options["surveys"], model, options["workers"] or min(usable_cores(), 8)
        )
        loss = {(score.method, score.budget): score.loss_db for score in scores}
        wins = (f"{(loss[OURS, k] <= loss[FIT, k]).sum()} at K={k}" for k in sweeps)
        note = f"Surveys, of {len(scores[0].loss_db)}, that lose no more than the fit: {', '.join(wins)}."
        rows = [(f"K={score.budget} {score.method}", _means(score)) for score in scores]
        if published := published_top1(site):
            spent, top1 = published
            rows.append((f"K={spent} published network", [top1, math.nan, math.nan, math.nan, spent, 0]))
            note += f" The network is that of {SOURCE}, whose samples are split at random."
        caption = f"{len(site.power):,} samples in {len(site.drives)} drives; means over the surveys"
        yield Figures(f"Scenario {site.number}", caption, columns, rows, note)


def _means(score: Score) -> list[float]:
    top1, top3, loss, sweeps, pilots = (
        float(values.mean())
        for values in (score.top1, score.top3, score.loss_db, score.sweeps, score.pilots)
    )
    top3 = math.nan if score.method.startswith(ONE_PROBE) else top3
    return [top1, top3, loss, float(score.loss_db.max()), sweeps, pilots]


def _simulated(options: Options) -> Iterator[Figures]:
    studies = {"tracking": _tracking, "blockers": _blockers, "sweeps": _sweeps}
    for name in options["studies"]:
        check_choice("studies", name, [*studies, "radio"])
    check_count("count", options["count"], 1)
    check_count("trips", options["trips"], 1, 10_000)
    check_number("gps_sigma", options["gps_sigma"], 0.01, 50)
    check_number("drift_s", options["drift_s"], 0.01)
    routes = stretches(load_routes(options["routes"] or shipped("data/test"), reading_from(options)))
    if not routes:
        raise BeamtrailError(f"{options['routes']}: has no routes")
    routes = [routes[i] for i in np.unique(np.linspace(0, len(routes) - 1, options["count"]).astype(int))]
    if "radio" in options["studies"]:
        yield from _radio(routes, options)
    if not (chosen := [name for name in options["studies"] if name in studies]):
        return
    planner = planner_from(options | {"preset": options["preset"] or "recommended"}, routes)
    plan = Plan(tuple(plan_routes(routes, planner, options["seed"])), planner.settings, planner.link)
    print(f"{len(routes)} routes, planned with {plan.settings.beams} beams\n")
    for name in chosen:
        yield studies[name](plan, routes, options)


def _tracking(plan: Plan, routes: list[Route], options: Options) -> Figures:
    rows, errors = [], {"independent": 0, "drifting": options["drift_s"]}
    for error, pace, rate in product(errors, (WALKING, CITY, STOP_AND_GO), (10, 1)):
        gps = Gps(options["gps_sigma"], rate, errors[error])
        score = score_tracking(plan, routes, pace, gps, options["trips"], options["seed"])
        rows.append((f"{error}, {pace.name}, {rate} Hz", [*vars(score).values(), score.cut]))
    columns = {"exact position": ".2f", "nearest point": ".2f", "tracked": ".2f", "GPS loss cut": ".0%"}
    return Figures(
        "Tracking", f"mean SNR loss in dB under {options['gps_sigma']:g} m of error", columns, rows
    )


def _blockers(plan: Plan, routes: list[Route], options: Options) -> Figures:
    rows, notes = [], []
    for case, blockers in (("clear", ()), ("blockers", CROWD)):
        scores, aligner = score_fallback(plan, routes, blockers, options["trips"], options["seed"])
        rows += [(f"{case}, {method}", list(vars(score).values())) for method, score in scores.items()]
        stale = aligner.needs_survey()
        named = ", ".join(f"{route} region {region}" for route, region in stale[:2]) + ", …" * (
            len(stale) > 2
        )
        notes.append(f"{case}, {len(stale)} of {len(aligner.tallies)}" + f" ({named})" * bool(stale))
    columns = {"loss dB": ".2f", "outage": ".1%", "pilots a frame": ".1f", "frames swept": ".1%"}
    note = f"Regions that need a new survey: {'; '.join(notes)}."
    return Figures("Blockers", "walks with ten alignments a second", columns, rows, note)


def _sweeps(plan: Plan, routes: list[Route], options: Options) -> Figures:
    own = plan.settings.codebook_for(plan.link)
    books = (
        {"the plan's codebook": own}
        if own
        else {f"codebook={n}": Codebook.dft(plan.link, n) for n in (1, 2, 4)}
    )
    rows = [
        (
            name,
            list(vars(score_extraction(routes, plan.link, book, options["seed"])).values()),
        )
        for name, book in books.items()
    ]
    columns = {"sweeps": "d", "loss dB": ".2f", "clear paths found": ".1%", "spurious paths": ".1%"}
    return Figures("Sweeps", "skeletons extracted from one noisy pilot on each beam pair", columns, rows)


def _radio(routes: list[Route], options: Options) -> Iterator[Figures]:
    model = Model.load(options["checkpoint"], trust=options["trust"])
    link = link_from(options, model.link, routes)
    settings = settings_from(options | {"preset": options["preset"] or "drive"}, link)
    if not (settings.codebook and settings.drives):
        raise BeamtrailError("studies=radio needs a codebook, and pilots as under preset=drive")
    scores = score_real_radio(
        progress(routes, len(routes), "route"), model, settings, link, options["seed"]
    )
    stated = scores.mean(scores.stated)
    means = scores.sweeps.mean(axis=0), scores.mean(scores.loss_db), scores.mean(scores.violated)
    yield Figures(
        "Radio",
        f"{len(routes)} routes, from noisy powers to beam numbers; loss against the codebook's best pair",
        {"K": ".2f", "loss dB": ".3f", "violated": ".1%"},
        list(zip(METHODS, np.transpose(means).tolist(), strict=True)),
        f"The drive states a risk of {stated:.1%}, and sends {scores.pilots.mean():.0f} pilots a route.",
    )
    rows = [
        (name, scores.excess_interval_db(index).tolist()) for index, name in enumerate(METHODS) if index
    ]
    yield Figures(
        "Radio",
        "95% interval of the drive's loss less the bins'",
        {"from dB": "+.3f", "to dB": "+.3f"},
        rows,
    )
