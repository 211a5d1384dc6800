"""Write an evaluation's folder."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from beamtrail.evaluation.lines.comparing import LineResults
from beamtrail.evaluation.report import lines, records
from beamtrail.evaluation.report.cells import ReportTable
from beamtrail.evaluation.report.charts import Chart, charts
from beamtrail.evaluation.report.figures import Picture, chart_picture, regions_picture
from beamtrail.evaluation.report.file_format import (
    FINDINGS,
    FORMAT,
    REPORT,
    ROUTE_HEADER,
    ROUTES,
    SUMMARY,
    SUMMARY_HEADER,
    VERSION,
)
from beamtrail.evaluation.report.html import Section, render, sections
from beamtrail.evaluation.report.verdict import verdict
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.files import write_atomically
from beamtrail.io.tables import write_table

LOSSES = (
    "The later loss is that of a plan's stored beams on days that no trip of it has seen. "
    "The same-day loss is on the day of its last trip, and flatters. "
    "The loss in service is that of the link during a trip."
)


@dataclass(frozen=True)
class Written:
    folder: Path
    run: dict[str, Any]  # results.json
    summary: Sequence[Sequence[Any]]  # the rows of summary.csv
    tables: Sequence[ReportTable]
    charts: Sequence[Chart]
    pictures: Sequence[Picture]

    @property
    def objective(self) -> float:
        """The loss in dB that the verdict opens with, for a sweeper to minimise."""
        return self.run["objective"] if self.run["objective"] is not None else math.nan


def write_outputs(results: Results | None, folder: Path, sets: Sequence[LineResults] = ()) -> Written:
    """Write the comparison on one day, those on sets of lines, or both. The lines lead.

    Figures and page are made first, so that a failure there leaves an earlier run's files together.
    """
    # Programs may read any key that a release has written, so a key with nothing to say stays, empty.
    run: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "left_out": [],
        "same_sweeps": [],
        "targets": [],
    }
    curves: list[Chart] = []
    parts: list[Section] = []
    summary: list[list[Any]] = []
    if sets:
        run |= lines.results_json(sets) | {"verdict": lines.verdict(sets[0])}
        over_days = [found for found in sets if found.day == "later"]
        curves += [lines.chart(over_days)] if over_days else []
        tables = [table for found in sets for table in lines.tables(found)]
        parts.append(Section("Whole lines", [chart.name for chart in curves], tables, text=LOSSES))
        summary += [row for found in sets for row in lines.summary_rows(found)]
    if results:
        run = run | records.results_json(results) | {"verdict": run.get("verdict") or verdict(results)}
        curves += charts(results)
        parts += sections(results)
        summary += records.summary_rows(results)
    if sets:
        loss_db = sets[0].draws(OURS, f"{sets[0].day}_loss_db", sets[0].stages[-1])[0]
    elif results:
        loss_db = results.value(
            (results.featured[0], OURS), next(iter(results.layouts.values())), "mean_loss_db"
        )
    run["objective"] = None if math.isnan(loss_db) else float(loss_db)
    drawn = [*map(chart_picture, curves), *([regions_picture(results)] if results else [])]
    page = render(run, results, parts, drawn)
    by_route = [records.route_rows(results)] if results else []
    write_table(folder / ROUTES, ROUTE_HEADER, chain(*by_route, *map(lines.route_rows, sets)))
    write_table(folder / SUMMARY, SUMMARY_HEADER, summary)
    write_atomically(folder / FINDINGS, json.dumps(run, indent=1, allow_nan=False) + "\n")
    for picture in drawn:
        write_atomically(folder / f"{picture.name}.png", picture.png)
        write_atomically(folder / f"{picture.name}.pdf", picture.pdf)
    write_atomically(folder / REPORT, page.encode(errors="replace"))
    return Written(
        folder,
        run,
        summary,
        [table for part in parts for table in part.tables if table.rows],
        curves,
        drawn,
    )
