"""`beamtrail score log=…`"""

import json
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from beamtrail.cli.options import Options
from beamtrail.cli.printing import figure, printable, table
from beamtrail.errors import BeamtrailError, warn
from beamtrail.files import write_atomically
from beamtrail.io.logs.reader import read_log
from beamtrail.io.maps.frame import MapFrame
from beamtrail.io.maps.stations import read_stations
from beamtrail.io.tables import write_table
from beamtrail.plan.comparing import mean_interval
from beamtrail.plan.describing import counted
from beamtrail.plan.pictures import save_picture
from beamtrail.plan.plan import Plan
from beamtrail.plan.planfile import load_plan
from beamtrail.plan.scores import known
from beamtrail.survey.changes import LEAST_TRIPS
from beamtrail.survey.logs.pictures import stretches_figure
from beamtrail.survey.logs.scoring import (
    FIGURES,
    LATEST_PASSES,
    LogScore,
    Stale,
    score_log,
    stale_stretches,
)

FORMAT = "beamtrail-log-score"
VERSION = 1
SHOWN = 10
_COLUMNS = {
    "first_best": ("best beam first", ".1%"),
    "held_best": ("best beam held", ".1%"),
    "least_loss_db": ("loss at least dB", ".2f"),
    "most_loss_db": ("at most dB", ".2f"),
}


def run(options: Options, names: Sequence[str], logs: Sequence[str], picture: str) -> None:
    """Score one or two plans, by the `names` of their files, on the files and folders in `logs`."""
    plans = [_with_cells(load_plan(name), options) for name in names]
    trips = read_log(logs, options["columns"], options["encoding"], metres_first=not plans[0].map_frame)
    scores = [score_log(plan, trips) for plan in plans]
    for name, score in zip(names, scores, strict=True):
        if not score.counts.any():
            raise BeamtrailError(
                f"{name}: every report of the log is off its routes; are they of the same place?"
            )
    stale, judged = zip(*(stale_stretches(plan, trips) for plan in plans), strict=True)
    print(f"{counted(len(trips), 'trip')} with {counted(sum(map(len, trips)), 'report')}\n")
    show_scores(names, scores)
    difference = show_difference(names, scores) if len(scores) == 2 else None
    for name, own, points in zip(names, stale, judged, strict=True):
        _show_stale(name, own, float(np.concatenate(list(points.values())).mean()))
    if options["out"]:
        each = [
            {
                "plan": name,
                **score.means(),
                "off_route": score.off_route,
                "stale_stretches": _rows(plan, own),
            }
            for name, plan, score, own in zip(names, plans, scores, stale, strict=True)
        ]
        stored = {"format": FORMAT, "version": VERSION, "log": logs, "trips": len(trips)} | each[0]
        stored |= {"second": each[1], "difference": difference} if difference else {}
        write_atomically(options["out"], json.dumps(stored, allow_nan=False) + "\n")
    if options["table"]:
        rows = [
            [name, *row.values()]
            for name, plan, own in zip(names, plans, stale, strict=True)
            for row in _rows(plan, own)
        ]
        write_table(
            options["table"], ["plan", *(f.name for f in fields(Stale)), "x", "y", "lat", "lon"], rows
        )
    if options["draw"]:
        marked = [(name, plan, {"stale": own}) for name, plan, own in zip(names, plans, stale, strict=True)]
        save_picture(stretches_figure(marked, options["draw"]), picture)


def show_scores(names: Sequence[str], scores: Sequence[LogScore]) -> None:
    """Print a row for each."""
    rows = [
        [
            name,
            *(figure(score.means()[key], style) for key, (_, style) in _COLUMNS.items()),
            score.off_route,
        ]
        for name, score in zip(names, scores, strict=True)
    ]
    print(table(["", *(heading for heading, _ in _COLUMNS.values()), "off route"], rows), end="\n\n")
    print(
        "The best beam is the strongest that a report names. "
        "The bounds take its beams for the strongest of all."
    )
    if scores[0].alone > 0.5:
        warn(
            "most reports name one beam, so these figures show agreement with the radio's own choice, "
            "good or bad"
        )


def show_difference(names: Sequence[str], scores: Sequence[LogScore]) -> dict[str, Any]:
    """Print which of two is better, with whole trips as the samples,
    and give the second's figures less the first's."""
    both = (scores[0].counts > 0) & (scores[1].counts > 0)
    counts = np.minimum(scores[0].counts, scores[1].counts)[both]
    first, second = (score.sums[both] / score.counts[both, None] for score in scores)
    if not both.any():
        return {}
    intervals = {
        key: mean_interval(own * counts, counts)
        for key, own in zip(FIGURES, (second - first).T, strict=True)
    }
    key = "held_best" if scores[0].alone > 0.5 else "least_loss_db"
    heading, style = _COLUMNS[key]
    own = intervals[key]
    text = f"{printable(names[1])} less {printable(names[0])}, {heading}: {own.value:+{style}}"
    if np.isnan(own.low):
        print(f"{text}. One trip gives no interval.\n")
    else:
        better = printable(names[(own.value > 0) == (key == "held_best")])
        verdict = f"{better} is better" if own.low > 0 or own.high < 0 else "neither is shown to be better"
        print(f"{text} (95%: {own.low:+{style}} to {own.high:+{style}}), so {verdict}.\n")
    return {
        key: {bound: known(value) for bound, value in vars(own).items()} for key, own in intervals.items()
    }


def _with_cells(plan: Plan, options: Options) -> Plan:
    """With the cell ids of a table of masts."""
    if not options["stations"]:
        return plan
    frame = MapFrame.from_json(plan.map_frame) if plan.map_frame else None
    stations = read_stations(
        options["stations"], frame, columns=options["station_columns"], encoding=options["encoding"]
    )
    return replace(
        plan, model=plan.model | {"cells": {bs.cell_id: bs.name for bs in stations if bs.cell_id}}
    )


def _show_stale(name: str, stale: Sequence[Stale], judged: float) -> None:
    if stale:
        rows = [
            [own.route, f"{own.from_m:.0f}", f"{own.to_m:.0f}", f"{own.loss_db:.0f}", own.cause]
            for own in stale
        ]
        print(table([f"stale in {name}", "from m", "to m", "about dB", "why"], rows[:SHOWN]))
        print(f"... and {len(rows) - SHOWN} more, which table= lists\n" * (len(rows) > SHOWN))
    metres = sum(own.to_m - own.from_m for own in stale)
    print(
        f"{printable(name)}: {metres:.0f} m are stale, by the latest {LATEST_PASSES} passes of each "
        "route. That takes "
        f"{LEAST_TRIPS} passes to tell, which {judged:.0%} of the points have.\n"
    )


def _rows(plan: Plan, stale: Sequence[Stale]) -> list[dict[str, Any]]:
    """With the place of each stretch's middle."""
    points = {route.route: route.points for route in plan.routes}
    frame = MapFrame.from_json(plan.map_frame) if plan.map_frame else None
    rows = []
    for own in stale:
        middle = points[own.route][(own.first + own.last) // 2, :2]
        place = [*middle.tolist(), *(frame.to_lat_lon(middle).round(7).tolist() if frame else [None, None])]
        values = {
            key: round(float(v), 2) if isinstance(v, float | np.floating) else v
            for key, v in asdict(own).items()
        }
        rows.append(values | dict(zip(("x", "y", "lat", "lon"), place, strict=True)))
    return rows
