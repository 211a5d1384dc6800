"""The curves of an evaluation as plain data, which `figures` draws and wandb receives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.evaluation.metrics.forecasts import COUNT, FORECASTERS, OBSERVED, PREDICTED
from beamtrail.evaluation.report.claims import PAPER_SWEEPS, by_length
from beamtrail.evaluation.runner.catalogue import title
from beamtrail.evaluation.runner.design import EPSILONS, GPS_SIGMAS, PROMISED, Changes
from beamtrail.evaluation.runner.results import Draws, Results
from beamtrail.evaluation.runner.selection import has_length
from beamtrail.evaluation.runner.trials import OURS, Key
from beamtrail.plan.intervals import ConfidenceInterval
from beamtrail.radio.link import best_snr_db
from beamtrail.radio.shapes import Floats, Ints

HEADLINE_LAYOUTS = 2
HEADLINE_RIVALS = ("pilot_rule", "even_carried", "bins", "lookup_table", "fixed")
PANELS = {"hard": "Hard streets", "street": "Ordinary streets", "beside": "BS 10 m beside the route"}
MIN_FORECASTS = 30  # for a point of the reliability diagram


@dataclass(frozen=True, eq=False)
class Series:
    panel: str
    label: str
    method: str  # decides the colour
    x: Sequence[float] | Floats
    y: Sequence[float] | Floats
    line: str = "-"
    band: Sequence[tuple[float, float]] = ()  # 95% intervals of y
    marked: tuple[float, float] | None = None  # the point of the preset itself


@dataclass(frozen=True, eq=False)
class Chart:
    name: str
    caption: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    x_scale: str = "linear"  # or log; or symlog, to show 0 as well
    y_scale: str = "linear"
    diagonal: bool = False
    counted: bool = False  # whether x takes only the values that are drawn, and y starts at 0
    error_bars: bool = False  # in place of bands, which would hide each other


def charts(results: Results) -> list[Chart]:
    loss = "mean SNR loss (dB)"
    layouts = results.layouts.items()
    found = [
        Chart(
            "headline",
            "Loss against sweeps, with 95% intervals. Lower left is better. Along beamtrail's curves "
            "ε varies, and a ring marks the preset itself. "
            "The look-up table visits each of its K bins ten times.",
            "sweeps a route, K",
            loss,
            [s for layout in list(layouts)[:HEADLINE_LAYOUTS] for s in _headline(results, *layout)],
            "symlog",
            "symlog",
            error_bars=True,
        ),
        Chart(
            "sweeps_by_length",
            "K against route length. The paper's city and tracer differ.",
            "route length (m)",
            "sweeps a route, K",
            list(_by_length(results)),
        ),
        Chart(
            "snr_along_route",
            f"SNR along route {results.routes[example(results)].name}, a typical one.",
            "distance along the route (m)",
            "mean SNR (dB)",
            list(_along(results)),
        ),
        Chart(
            "location_error",
            "Loss against location error.",
            "location error on each axis (m)",
            loss,
            [s for layout in layouts for s in _by_location_error(results, *layout)],
        ),
        Chart(
            "loss_distribution",
            "The distribution of loss, with exact location.",
            "SNR loss (dB)",
            "share of points that lose more",
            [s for layout in layouts for s in _tails(results, *layout)],
            "log",
            "log",
        ),
        Chart(
            "reliability",
            "Predicted risk against what happened, on random blocks.",
            "predicted risk",
            "share violated",
            list(_reliability(results)),
            diagonal=True,
        ),
        Chart(
            "violations",
            "Violations against ε. The promise holds below the grey line.",
            "allowed risk, ε",
            "share violated",
            [s for layout in layouts for s in _by_epsilon(results, *layout)],
            diagonal=True,
        ),
    ]
    return [
        replace(
            chart, series=[replace(s, panel=PANELS.get(s.panel, s.panel)) for s in chart.series if len(s.x)]
        )
        for chart in found
    ]


def example(results: Results) -> int:
    """Of the last layout's routes, 30 m long if any is, the one of median loss under the first preset."""
    routes = list(results.layouts.values())[-1]
    routes = np.array([n for n in routes if has_length(results.routes[n], 30)] or routes)
    sums = results.scores[results.first, OURS].only(routes).summed()
    return int(routes[np.argsort(sums[:, 1] / np.maximum(sums[:, 0], 1), kind="stable")[len(routes) // 2]])


def _headline(results: Results, layout: str, routes: Ints) -> Iterator[Series]:
    def series(text: str, look: str, curve: Sequence[Draws], line: str = "-") -> Series:
        losses = [ConfidenceInterval.of(point["mean_loss_db"]) for point in curve]
        x = [float(point["sweeps"][0]) for point in curve]
        band = [(e.low, e.high) for e in losses]
        return Series(layout, text, look, x, [e.value for e in losses], line, band)

    for preset in results.featured:
        found = series(
            f"beamtrail, {preset}", _look(results, (preset, OURS)), results.curve(OURS, routes, preset)
        )
        own = results.draws((preset, OURS), routes)
        yield replace(found, marked=(float(own["sweeps"][0]), float(own["mean_loss_db"][0])))
    keys = {name: (preset, name) for preset in results.featured for name in results.methods(preset)}
    for name in (*results.study.own, *HEADLINE_RIVALS):
        if name in keys:
            curve = results.curve(name, routes, keys[name][0]) or [results.draws(keys[name], routes)]
            yield series(title(name), name, curve, ":")


def estimated(panel: str, text: str, method: str, points: dict[float, Floats], line: str = "-") -> Series:
    found = {x: ConfidenceInterval.of(points[x]) for x in sorted(points)}
    values = [e.value for e in found.values()]
    band = [(e.low, e.high) for e in found.values()]
    return Series(panel, text, method, list(found), values, line, band)


def _ours(results: Results) -> Iterator[tuple[str, Key, str]]:
    """The label, trial and line of beamtrail under each preset."""
    for preset in results.study.presets:
        yield f"beamtrail, {preset}", (preset, OURS), "-" if preset in results.featured else "--"


def _others(results: Results, *names: str) -> list[tuple[str, Key, str]]:
    return [
        (title(name), (results.lead, name), "-") for name in names if (results.lead, name) in results.trials
    ]


def _look(results: Results, key: Key) -> str:
    """The name under which a trial's colour is listed."""
    return "drive" if key[1] == OURS and results.trials[key].settings.drives else key[1]


def _by_length(results: Results) -> Iterator[Series]:
    found = {
        name: by_length(results, members) for name, members in results.by_layout(results.evaluated).items()
    }
    varied = {layout: classes for layout, classes in found.items() if len(classes) > 1}
    for layout, classes in (varied or found).items():
        for text, key, line in _ours(results):
            points = {metres: results.draws(key, routes)["sweeps"] for metres, routes in classes.items()}
            yield estimated(layout, text, _look(results, key), points, line)
        metres = list(PAPER_SWEEPS)
        yield Series(layout, "As the paper reports", "paper", metres, list(PAPER_SWEEPS.values()), ":")
        yield Series(layout, "Look-up table", "lookup_table", metres, [m / 2 for m in metres], ":")


def _along(results: Results) -> Iterator[Series]:
    number = example(results)
    route = results.routes[number]
    best = best_snr_db(route.paths, route.geometry.facing(results.link))
    best = np.where(np.isfinite(best), best, np.nan)
    along = route.geometry.along
    noisy = f"GPS error of {results.gps_sigma:g} m"
    for panel, visits in (("Exact location", slice(1)), (noisy, slice(1, None))):
        yield Series(panel, "Best beam", "sweep_everywhere", along, best)
        for text, key, line in [
            *_ours(results),
            *_others(results, "lookup_table"),
            *[("Fixed regions", (results.first, "fixed"), ":")] * bool(results.study.any_order),
        ]:
            loss = results.scores[key].only([number]).loss_db[:, visits].mean(axis=1)
            yield Series(panel, text, _look(results, key), along, best - loss, line)


def _by_location_error(results: Results, layout: str, routes: Ints) -> Iterator[Series]:
    varied = [(results.setting(results.lead, gps_sigma=sigma), OURS) for sigma in GPS_SIGMAS]
    routes = results.shared([(results.lead, OURS), *varied], routes)

    def losses(key: Key, settings: dict[float, str]) -> dict[float, Floats]:
        ran = {sigma: (setting, key[1]) for sigma, setting in settings.items()}
        found = {s: results.draws(k, routes, "gps") for s, k in ran.items() if results.covers(k, routes)}
        return {
            s: draws["mean_loss_db"] for s, draws in ({0.0: results.draws(key, routes)} | found).items()
        }

    rivals = ("bins", "spread_bins", "geometric_spread")
    if not results.study.presets[results.lead].carried:
        rivals = ("lookup_table", "fixed", "geometric_spread")  # the paper's two
    for text, key, line in [*_ours(results), *_others(results, *rivals)]:
        settings = {sigma: results.setting(key[0], gps_sigma=sigma) for sigma in GPS_SIGMAS}
        points = losses(key, settings | {results.gps_sigma: key[0]})
        if plain := {"spread_bins": "bins", "geometric_spread": "geometric"}.get(key[1]):
            points[0.0] = results.draws((key[0], plain), routes)["mean_loss_db"]  # with no error, no spread
        yield estimated(layout, text, _look(results, key), points, line)
    if results.study.variations:
        told = {
            s: results.setting(results.lead, location_sigma=s) for s in (*GPS_SIGMAS, results.gps_sigma)
        }
        text = f"beamtrail, {results.lead}, with location_sigma"
        yield estimated(layout, text, "aware", losses((results.lead, OURS), told))


def _tails(results: Results, layout: str, routes: Ints) -> Iterator[Series]:
    steps = np.geomspace(0.05, 29.9, 60)
    for text, key, line in [
        *_ours(results),
        *_others(results, "bins", "even_carried", "geometric"),
    ]:
        loss = np.sort(results.scores[key].only(routes).losses()[0])
        above = (len(loss) - np.searchsorted(loss, steps, side="right")) / max(len(loss), 1)
        yield Series(layout, text, _look(results, key), steps[above > 0], above[above > 0], line)


def _reliability(results: Results) -> Iterator[Series]:
    for setting, sums in results.forecasts.items():
        colours = OURS, "frequency_dp", "trees_dp"
        for text, colour, bins in zip(FORECASTERS.values(), colours, sums.sum(axis=0), strict=True):
            full = bins[bins[:, COUNT] >= MIN_FORECASTS]
            yield Series(
                f"Preset {setting}", text, colour, *(full[:, [PREDICTED, OBSERVED]] / full[:, [COUNT]]).T
            )


def _by_epsilon(results: Results, layout: str, routes: Ints) -> Iterator[Series]:
    curves: list[tuple[str, str, Changes, str, str]] = [
        (preset, preset, {}, _look(results, (preset, OURS)), "-") for preset in results.featured
    ]
    if results.study.any_order:
        looks = ("bisection", "--"), ("aware", "--"), ("bisection", "-")
        curves += [
            (text, results.first, PROMISED[text], *look) for text, look in zip(PROMISED, looks, strict=True)
        ]
    for text, preset, changes, colour, line in curves:
        epsilons = {*EPSILONS, results.study.presets[preset].epsilon}
        keys = {e: (results.setting(preset, **changes, epsilon=e), OURS) for e in epsilons}
        ran = results.shared(keys.values(), routes)
        points = {
            e: results.draws(key, ran)["violated"]
            for e, key in keys.items()
            if len(results.ran_on(key, ran))
        }
        yield estimated(layout, text, colour, points, line)
