"""The report: one HTML file that needs no network."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from beamtrail.evaluation.report import tables
from beamtrail.evaluation.report.cells import ReportTable
from beamtrail.evaluation.report.claims import claims
from beamtrail.evaluation.report.figures import Picture
from beamtrail.evaluation.report.verdict import verdict
from beamtrail.evaluation.runner.catalogue import title
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.selection import capped
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.plan.scoring import GPS_VISITS
from beamtrail.radio.link import best_snr_db
from beamtrail.radio.shapes import Floats

MAX_ROUTES, MAX_POINTS = 1000, 50_000  # that the reader can pick from


@dataclass(frozen=True)
class Section:
    heading: str
    pictures: Sequence[str]
    tables: Sequence[ReportTable]
    folded: bool = False
    text: str = ""


def sections(results: Results) -> list[Section]:
    presets = list(results.study.presets)[::-1]
    main, detail = (
        [table for preset in presets for table in tables.comparisons(results, preset, detailed)]
        for detailed in (False, True)
    )
    risk = [*tables.stress(results), tables.brier(results)]
    paper = [tables.lengths(results), claims(results)]
    return [
        Section(
            "At a glance: on the day of the survey",
            ["headline"],
            [*tables.overviews(results), tables.same_sweeps(results)],
            text=" ".join(verdict(results)),
        ),
        Section("Every method", [], main, folded=True),
        Section("One drive, with errors and priors", [], [*tables.drives(results)]),
        Section("Can the risk be trusted?", ["violations", "reliability"], risk),
        Section("What each idea is worth", [], [*tables.ablation(results)]),
        Section("Errors and codebooks", ["location_error", "loss_distribution"], [*tables.faults(results)]),
        Section("Beside the paper", ["sweeps_by_length", "snr_along_route", "regions"], paper),
        Section("Further measures", [], detail, folded=True),
    ]


def render(
    run: dict[str, Any], results: Results | None, parts: Sequence[Section], pictures: Sequence[Picture]
) -> str:
    environment = Environment(
        loader=PackageLoader("beamtrail.evaluation.report", "page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template("report.html").render(
        run=run,
        sections=[part for part in parts if part.pictures or any(table.rows for table in part.tables)],
        pictures={p.name: (p.caption, base64.b64encode(p.png).decode()) for p in pictures},
        gps=results and {"sigma": f"{results.gps_sigma:g}", "visits": GPS_VISITS},
        viewer=results and _viewer(results),
    )


def _viewer(results: Results) -> dict[str, Any]:
    """What the page's script draws."""
    lead = results.lead
    keys = {f"beamtrail, {preset}": (preset, OURS) for preset in list(results.study.presets)[::-1]}
    keys |= {title(name): (lead, name) for name in ("even_carried", "bins", *results.study.own)}
    keys |= {title("pilot_rule"): (drive, "pilot_rule")} if (drive := results.study.drive) else {}
    keys = {text: key for text, key in keys.items() if key in results.scores}
    shown = results.evaluated[capped([results.routes[n] for n in results.evaluated], MAX_ROUTES)]
    shown = shown[: max(np.searchsorted(np.cumsum([len(results.routes[n]) for n in shown]), MAX_POINTS), 1)]
    scores = [results.scores[key].only(shown) for key in keys.values()]
    routes = []
    end = 0
    for row, route in enumerate(results.routes[number] for number in shown):
        points = slice(end, end + len(route))
        geometry = route.geometry
        end = end + len(route)
        plans = [
            {
                "sweeps": int(scores.counts[row, 0]),
                "swept": np.flatnonzero(scores.swept[points]).tolist(),
                "first": np.flatnonzero(scores.opens_region[points]).tolist(),
                "loss": _hundredths(scores.loss_db[points, 0]),
                "gps": _hundredths(scores.loss_db[points, 1:].mean(axis=1)),
            }
            for scores in scores
        ]
        x, y = (geometry.points - geometry.bs)[:, :2].T
        best = best_snr_db(route.paths, geometry.facing(results.link))
        curves = {"x": x, "y": y, "along": geometry.along, "best": best}
        routes.append({"name": route.name, "plans": plans} | {n: _hundredths(v) for n, v in curves.items()})
    return {"methods": list(keys), "routes": routes}


def _hundredths(values: Floats) -> list[int | None]:
    """Whole numbers keep the page small."""
    return [round(100 * value) if np.isfinite(value) else None for value in values.tolist()]
