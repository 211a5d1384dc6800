"""`beamtrail score`"""

import glob
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from beamtrail.cli.options import Options
from beamtrail.cli.printing import figure, printable, table
from beamtrail.cli.reading import reading_from
from beamtrail.errors import BeamtrailError, check_count
from beamtrail.files import check_outputs, write_atomically
from beamtrail.io.tables import write_table
from beamtrail.io.traces.formats import iter_routes
from beamtrail.jobs.progress import progress
from beamtrail.plan.comparing import Comparison, compare
from beamtrail.plan.coverage import CoverageWarnings, poor_stretches
from beamtrail.plan.describing import counted, criterion_text, risks_text
from beamtrail.plan.pictures import check_picture_name, save_picture, score_figure
from beamtrail.plan.planfile import load_plan
from beamtrail.plan.scores import Score, known
from beamtrail.plan.scoring import score_sources

FORMAT = "beamtrail-score"
VERSION = 1
SHOWN = 10
WORST_SHOWN = 5
_MEANS = {
    "loss_db": ("loss dB", ".2f"),
    "violated": ("violated", ".1%"),
    "stated_risk": ("stated risk", ".1%"),
    "snr_db": ("SNR dB", ".1f"),
}
_HEADINGS = [heading for heading, _ in _MEANS.values()]


def run(options: Options) -> None:
    names = listed_files(options["plan"])
    if len(names) > 2:
        raise BeamtrailError(f"plan= names {len(names)} plans; give one, or two to compare")
    if (options["routes"] is None) == (options["log"] is None):
        raise BeamtrailError(
            "name the traces to score on, or a log: beamtrail score routes=FILE, or log=FILE"
        )
    if options["gps_sigma"] if options["log"] else options["stations"]:
        raise BeamtrailError("gps_sigma= goes with routes=, and stations= with log=")
    sources = listed_files(options["routes"] or options["log"])
    picture = options["picture"] or str(Path(options["out"] or "score").with_suffix(".png"))
    check_picture_name(picture)
    check_count("draw", options["draw"], 0, 20)
    outputs = [*filter(None, [options["out"], options["table"]]), *[picture] * bool(options["draw"])]
    check_outputs(outputs, [*names, *sources, options["stations"]])
    if options["log"]:
        from beamtrail.cli import score_log  # slow to import

        score_log.run(options, names, sources, picture)
        if outputs:
            print(f"Wrote {printable(' and '.join(outputs))}")
        return
    reading = reading_from(options)
    scores = []
    for plan in [load_plan(name) for name in names]:
        days = (
            (source, iter_routes(source, reading)) for source in progress(sources, len(sources), "file")
        )
        scores.append(score_sources(plan, days, options["gps_sigma"]))
    comparison = compare(*scores) if len(scores) == 2 else None

    for name, score in zip(names, scores, strict=True):
        _show(name, score, sources)
    if comparison:
        _show_comparison(names, scores, comparison)
    coverage = CoverageWarnings()
    for route in scores[-1].routes:
        coverage.add(poor_stretches(route, scores[-1].plan.link))
    coverage.warn()
    if options["out"]:
        write_atomically(options["out"], _as_json(names, scores, sources, comparison))
    if options["table"]:
        rows = [
            {"plan": name} | row for name, own in zip(names, scores, strict=True) for row in own.table()
        ]
        write_table(options["table"], list(rows[0]), (list(row.values()) for row in rows))
    if options["draw"]:
        save_picture(score_figure(names, scores, options["draw"]), picture)
    if outputs:
        print(f"Wrote {printable(' and '.join(outputs))}")


def listed_files(text: str) -> list[str]:
    """One file, or several as `[a,b]` or as a pattern with `*`. A file of that very name goes first."""
    if len(text) < 250 and Path(text).exists():
        return [text]
    if text.startswith("[") and text.endswith("]"):
        parts = (part.strip().strip("'\"") for part in text[1:-1].split(","))
        return [file for part in parts if part for file in listed_files(part)] or [text]
    return sorted(glob.glob(str(Path(text).expanduser()))) or [text]  # noqa: PTH207 (it may be absolute)


def _show(name: str, score: Score, sources: Sequence[str]) -> None:
    plan = score.plan
    days = max(len(route.loss_db) for route in score.routes)
    error = f", with a position error of {score.gps_sigma:g} m" * bool(score.gps_sigma)
    print(f"{printable(name)} on {counted(days, 'day')}{error}; {criterion_text(plan.settings)}\n")
    rows = sorted(_route_rows(score), key=lambda row: -(row["loss_db"] or 0))
    counts = ["sweeps", "switches", *["handovers"] * any(len(r.base_stations) > 1 for r in plan.routes)]
    cells = [[row["route"], *(row[key] for key in counts), *_cells(row), row["outages"]] for row in rows]
    cells[SHOWN:] = [["..."] + [""] * (len(cells[0]) - 1)] * (len(rows) > SHOWN)
    if len(rows) > 1:
        *means, outages = (f"{np.mean([row[key] for row in rows]):.2f}" for key in (*counts, "outages"))
        cells.append([f"mean of {len(rows)}", *means, *_cells(_means(score)), outages])
    print(table(["route", *counts, *_HEADINGS, "outages"], cells), end="\n\n")
    if days > 1:
        labels = sources if len(sources) == days else range(1, days + 1)
        cells = [[label, *_cells(day)] for label, day in zip(labels, _days(score), strict=True)]
        print(table(["day", *_HEADINGS], cells), end="\n\n")
    if worst := score.worst_stretches()[:WORST_SHOWN]:
        cells = [
            [
                row["route"],
                f"{row['from_m']:.0f}",
                f"{row['to_m']:.0f}",
                row["bs"],
                row["best_bs"],
                *_cells(row),
            ]
            for row in worst
        ]
        print(table(["worst stretches", "from m", "to m", "BS", "best BS", *_HEADINGS], cells), end="\n\n")
    print(f"The loss is against the best beam of any BS.\n{risks_text(plan.risks_for)}\n")


def _show_comparison(names: Sequence[str], scores: Sequence[Score], comparison: Comparison) -> None:
    cells = []
    for key, interval in comparison.differences.items():
        heading, style = _MEANS[key]
        changes = [
            figure(known(value), f"+{style}") for value in (interval.value, interval.low, interval.high)
        ]
        cells.append([heading, *(figure(_means(score)[key], style) for score in scores), *changes])
    print(table(["", *names, "difference", "95% from", "to"], cells), end="\n\n")
    loss = comparison.differences["loss_db"]
    samples = counted(comparison.units, comparison.unit)
    if np.isnan(loss.low):
        print("One route on one day gives no interval; score several routes, or several days.")
    elif loss.low > 0 or loss.high < 0:
        print(f"{printable(names[loss.high < 0])} loses less: over {samples}, the interval excludes zero.")
    else:
        print(f"Neither plan is shown to lose less: over {samples}, the interval includes zero.")


def _as_json(
    names: Sequence[str], scores: Sequence[Score], sources: Sequence[str], comparison: Comparison | None
) -> str:
    """The first plan's figures stand at the top, and a second plan's under `second`."""
    plans = [
        {"plan": name, "risks_for": score.plan.risks_for, **_means(score)}
        | {"routes": _route_rows(score), "days": _days(score), "worst_stretches": score.worst_stretches()}
        | {"weak_stretches": [row for route in score.routes for row in route.weak_stretches()]}
        | {"regions": score.table()}
        for name, score in zip(names, scores, strict=True)
    ]
    stored: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "traces": sources,
        "gps_sigma": scores[0].gps_sigma,
    }
    if comparison:
        stored["difference"] = {"unit": comparison.unit, "units": comparison.units} | {
            key: {bound: known(value) for bound, value in vars(interval).items()}
            for key, interval in comparison.differences.items()
        }
        stored["second"] = plans[1]
    return json.dumps(stored | plans[0], allow_nan=False) + "\n"


def _route_rows(score: Score) -> list[dict[str, Any]]:
    return [
        route.whole()
        | {"sweeps": len(route.plan.measured), "switches": route.plan.beam_switches}
        | {"handovers": len(route.plan.handovers)}
        for route in score.routes
    ]


def _days(score: Score) -> list[dict[str, Any]]:
    days = range(max(len(route.loss_db) for route in score.routes))
    return [
        _means(replace(score, routes=tuple(route.on_day(day) for route in score.routes))) for day in days
    ]


def _means(score: Score) -> dict[str, Any]:
    return {key: known(getattr(score, key)) for key in _MEANS}


def _cells(row: dict[str, Any]) -> list[str]:
    return [figure(row[key], style) for key, (_, style) in _MEANS.items()]
