"""Tables for programs: results.csv, summary.csv and results.json."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, astuple
from typing import Any

import numpy as np

from beamtrail.evaluation.baseline import Knobs
from beamtrail.evaluation.metrics.route_scores import COUNTS
from beamtrail.evaluation.metrics.statistics import by_route
from beamtrail.evaluation.report.file_format import BY_SIGHT
from beamtrail.evaluation.report.same_sweeps import at_same_sweeps
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.selection import HARD, layout_of
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.evaluation.shared.spacing import length_m
from beamtrail.plan.intervals import ConfidenceInterval
from beamtrail.radio.shapes import Floats

SIGHTS = {"all": None, "los": True, "nlos": False}
OPTIONAL = ("stated_risk", "codebook_loss_db", "plan_loss_db")  # no row where they do not apply
AT_SAME_SWEEPS = ("sweeps", "own_loss_db", "rival_loss_db", "saved_db", "saved_share")


def route_rows(results: Results) -> Iterator[list[Any]]:
    """One for each method, setting and route."""
    described = [(route.name, layout_of(route), round(length_m(route), 1)) for route in results.routes]
    hard = {
        n
        for n, route in enumerate(results.routes)
        if results.study.streets_by_layout and route.layout == HARD
    }
    for key, trial in results.trials.items():
        scores = results.scores[key]
        served, in_sight = (scores.summed(sight=sight)[:, 0].astype(int) for sight in (None, True))
        counts = np.c_[scores.sizes, scores.sizes - served, in_sight, scores.counts].tolist()
        columns = [*by_route(scores).values(), *by_route(scores, "gps").values()]
        for split in (by_route(scores, sight=sight) for sight in (True, False)):
            columns += [split[name] for name in BY_SIGHT]
        shared = int(trial.bound), trial.settings.epsilon, trial.gps_sigma
        given = results.study.presets[trial.setting.split()[0]].streets
        told_hard = () if trial.settings.drives else hard
        figures = np.stack(columns, axis=1).round(4).tolist()
        for number, whole, measured in zip(scores.routes, counts, figures, strict=True):
            streets = HARD if number in told_hard else given
            yield [trial.name, trial.setting, *described[number], streets, *shared, *whole, *measured]


def summary_rows(results: Results) -> Iterator[list[Any]]:
    """Every measure with its interval, and its paired difference from beamtrail in the same setting."""
    for (setting, name), trial in results.trials.items():
        key = (setting, name)
        ours = (setting, OURS)
        locations = ("exact", "gps") if trial.gps_sigma else ("exact",)
        sights = SIGHTS if setting in results.study.presets else {"all": None}
        for layout, members in results.layouts.items():
            routes = results.ran_on(key, members)
            for location, sight in ((a, b) for a in locations for b in sights if len(routes)):
                asked = routes, location, sights[sight]
                paired_on = results.ran_on(ours, routes) if name != OURS else ()
                more = results.against(key, ours, *asked) if len(paired_on) else {}
                for measure, draws in results.draws(key, *asked).items():
                    if measure in OPTIONAL and np.isnan(draws[0]):
                        continue
                    if measure not in COUNTS or (location, sight) == ("exact", "all"):
                        figures = summary_figures(draws, more.get(measure))
                        yield [name, setting, layout, len(routes), location, sight, measure, *figures]


def summary_figures(draws: Floats, difference: Floats | None) -> list[float]:
    """A figure and its interval, then those of its difference from beamtrail's."""
    paired = (np.nan,) * 3 if difference is None else astuple(ConfidenceInterval.of(difference))
    return [round(value, 5) + 0.0 for value in (*astuple(ConfidenceInterval.of(draws)), *paired)]


def provenance(results: Results) -> dict[str, Any]:
    """What was run, in JSON."""
    study = results.study
    return {
        "model": results.model,
        "link": results.link.to_json(),
        "presets": {name: settings.to_json() for name, settings in study.presets.items()},
        "seed": study.seed,
        "routes": len(results.evaluated),
        "compared": len(results.compared),
        "training_routes": len(study.training),
        "examples": study.examples,
        "episodes": study.episodes,
        "tuned": {preset: _with_first_keys(tuned) for preset, tuned in results.tuned.items()},
    }


def results_json(results: Results) -> dict[str, Any]:
    paired = [
        {"setting": preset, "layout": layout, "rival": pair.rival}
        | {name: _in_json(ConfidenceInterval.of(getattr(pair, name))) for name in AT_SAME_SWEEPS}
        for layout, routes in results.layouts.items()
        for preset in results.featured
        for pair in at_same_sweeps(results, preset, routes)
    ]
    left_out = [{"route": results.routes[n].name, "cause": cause} for n, cause in results.failures.items()]
    return provenance(results) | {"left_out": left_out, "same_sweeps": paired}


def _in_json(figure: ConfidenceInterval) -> dict[str, Any]:
    return {name: round(value, 5) if np.isfinite(value) else None for name, value in asdict(figure).items()}


def _with_first_keys(tuned: Mapping[str, Knobs]) -> dict[str, Any]:
    """The knobs by baseline, and two of them under the keys of version 1 as well."""
    earlier = {
        "neighbours": tuned.get("position_to_beam"),
        "spread": tuned.get("spread_bins", {}).get("spread"),
    }
    return {**tuned, **{name: value for name, value in earlier.items() if value}}
