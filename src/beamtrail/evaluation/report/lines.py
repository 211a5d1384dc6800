"""What the report says of whole lines: the later loss first."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from beamtrail.evaluation.lines.comparing import LineResults
from beamtrail.evaluation.lines.trips import AFTERWARDS, figure
from beamtrail.evaluation.metrics.statistics import share_less
from beamtrail.evaluation.report.cells import Cell, Cells, ReportTable
from beamtrail.evaluation.report.charts import Chart, estimated
from beamtrail.evaluation.report.file_format import ROUTE_HEADER
from beamtrail.evaluation.report.records import summary_figures
from beamtrail.evaluation.report.verdict import compared, understated
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.radio.shapes import Floats

COLUMNS = {
    "Later loss, dB": ("later_loss_db", ".2f"),
    "Same day": ("same_day_loss_db", ".2f"),
    "In service": ("in_service_loss_db", ".2f"),
    "Sweeps so far": ("sweeps", ".1f"),
    "Sweeps a trip": ("sweeps_a_trip", ".2f"),
    "Pilots a point": ("pilots_a_point", ".1f"),
    "Handovers": ("handovers", ".1f"),
    "Violated later": ("later_violated", ".1%"),
    "… same day": ("same_day_violated", ".1%"),
    "Stated risk": ("stated_risk", ".1%"),
}
OF_A_TRIP = ("in_service_loss_db", "sweeps_a_trip", "pilots_a_point")
ALIKE = 2  # the verdict sets beamtrail beside rivals that take at most this many times its sweeps
BY_ROUTE = {
    "sweeps": "sweeps",
    "mean_loss_db": "later_loss_db",
    "violated": "later_violated",
    "stated_risk": "stated_risk",
}


def verdict(found: LineResults) -> list[str]:
    """Three sentences on the plan after all trips: what it loses, who comes nearest, and its risk."""
    trips = found.stages[-1]
    later = {name: found.draws(name, f"{found.day}_loss_db", trips) for name in found.titles}
    ours = later.pop(OURS)
    if np.isnan(ours[0]):
        return [f"On {found.described}, every point is in outage, so there is no loss to compare."]
    sweeps = {name: found.draws(name, "sweeps", trips)[0] for name in found.titles}
    alike = [name for name in later if sweeps[name] <= ALIKE * max(sweeps[OURS], sweeps["pooled_rule"])]
    best = min(alike, key=lambda name: later[name][0])
    violated, stated = (found.draws(OURS, name, trips) for name in (f"{found.day}_violated", "stated_risk"))
    days = "later days" if found.day == "later" else "the day of the survey"
    return [
        f"On {found.described}, beamtrail's plan after {_trips(trips)} and {sweeps[OURS]:.1f} sweeps "
        f"loses {ours[0]:.2f} dB on {days}.",
        f"The best rival with about as few sweeps, “{found.titles[best]}”, takes {sweeps[best]:.1f} and "
        f"loses {later[best][0]:.2f} dB, {compared(later[best] - ours, found.count)}.",
        f"{violated[0]:.1%} of the points are then violated, and the plan states {stated[0]:.1%}"
        f"{', which UNDERSTATES the risk' * understated(violated, stated, found.count)}.",
    ]


def tables(found: LineResults) -> Iterator[ReportTable]:
    """Every method after all trips and after the first, and what beamtrail saves against each."""
    last = found.stages[-1]
    for trips in dict.fromkeys([last, 1]):
        rows: list[Cells] = [
            [
                text,
                *(Cell.of(_draws(found, name, measure, trips), form) for measure, form in COLUMNS.values()),
            ]
            for name, text in found.titles.items()
        ]
        trip = "the trips on the later days" if trips == last and found.day == "later" else "the first trip"
        note = f"The loss in service, the sweeps a trip and the pilots are those of {trip}."
        yield ReportTable(
            "lines", f"After {_trips(trips)}: {found.described}", ["Method", *COLUMNS], rows, [note]
        )
    rows = []
    for name, text in list(found.titles.items())[1:]:
        rows.append([text])
        for measure in (f"{found.day}_loss_db", "in_service_loss_db"):
            ours, theirs = (_draws(found, own, measure, last) for own in (OURS, name))
            rows[-1] += [Cell.of(theirs - ours, "+z.2f"), Cell.of(share_less(ours, theirs), "z.0%")]
    header = [
        "Rival",
        *(f"{kind}, {unit}" for kind in ("Stored beams", "In service") for unit in ("dB", "share")),
    ]
    title = f"The loss that beamtrail saves after {_trips(last)}: {found.described}"
    yield ReportTable("lines_saved", title, header, rows)


def chart(sets: Sequence[LineResults]) -> Chart:
    series = [
        estimated(
            found.described,
            text,
            "drive" if name == OURS else name,
            {trips: found.draws(name, "later_loss_db", trips) for trips in found.stages},
        )
        for found in sets
        for name, text in found.titles.items()
        if " dial=" not in name
    ]
    series = [own if own.method == "drive" else replace(own, band=()) for own in series]
    caption = (
        "The loss of each method's plan on days that it has not seen. The band is beamtrail's 95% interval."
    )
    return Chart("later_loss", caption, "trips so far", "later SNR loss (dB)", series, counted=True)


def summary_rows(found: LineResults) -> Iterator[list[Any]]:
    """As those of summary.csv. The setting is `line trips=N`, and the layout is the folder's name."""
    for name in found.titles:
        for trips in found.stages:
            for measure, _ in COLUMNS.values():
                own = _draws(found, name, measure, trips)
                if not np.isnan(own[0]):
                    excess = None if name == OURS else own - _draws(found, OURS, measure, trips)
                    about = name, f"line trips={trips}", found.name, found.count, "exact", "all", measure
                    yield [*about, *summary_figures(own, excess)]


def route_rows(found: LineResults) -> Iterator[list[Any]]:
    """As those of results.csv, for each line. The loss and the share violated are those of later days."""
    for name, trips in product(found.titles, found.stages):
        columns = {
            key: found.tallies.by_case(name, figure(own.replace("later", found.day), trips)).round(4)
            for key, own in BY_ROUTE.items()
        }
        for row, line in enumerate(found.tallies.cases):
            cells = {"method": name, "setting": f"line trips={trips}", "route": line, "layout": found.name}
            cells |= {key: values[row] for key, values in columns.items()}
            yield [cells.get(key) for key in ROUTE_HEADER]


def results_json(sets: Sequence[LineResults]) -> dict[str, Any]:
    """What was run. A comparison on one day, where there is one, replaces all keys but `lines`."""
    study = sets[0].study
    return {
        "model": study.planner.line_identity(sets[0].stages[-1]),
        "link": study.planner.link.to_json(),
        "presets": {"drive": study.planner.settings.to_json()},
        "seed": study.seed,
        **dict.fromkeys(("routes", "compared", "training_routes", "examples", "episodes"), 0),
        "tuned": {},
        "lines": [
            {"days": found.name, "lines": found.count, "trips": found.stages, "knobs": found.knobs}
            for found in sets
        ],
    }


def _draws(found: LineResults, name: str, measure: str, trips: int) -> Floats:
    """After all trips, what a trip spends and loses is that of the trips on the days held back."""
    last = trips == found.stages[-1] and found.day == "later"
    return found.draws(name, measure, AFTERWARDS if measure in OF_A_TRIP and last else trips)


def _trips(count: int) -> str:
    return f"{count} trip{'s' * (count != 1)}"
