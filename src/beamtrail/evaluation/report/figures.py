"""Draw the charts, and the map of regions."""

import io
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from beamtrail.evaluation.report.charts import Chart, Series, example
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.evaluation.shared.planners import plan_of
from beamtrail.io.maps.outlines import Outlines
from beamtrail.plan.pictures import draw_map

MAX_PANELS = 4
LOOKS = {
    OURS: ("#0b57d0", "o"),
    "drive": ("#0a8f3c", "o"),
    "pilot_rule": ("#9467bd", "^"),
    "snr_trigger": ("#8c564b", "v"),
    "geometric_spread": ("#7f7f00", "h"),
    "aware": ("#00a3a3", "o"),
    "bisection": ("#9467bd", "v"),
    "frequency_dp": ("#8c564b", "s"),
    "trees_dp": ("#2ca02c", "^"),
    "even_carried": ("#e6550d", "D"),
    "fixed": ("#999999", "x"),
    "fixed_centred": ("#444444", "+"),
    "bins": ("#d62728", "s"),
    "spread_bins": ("#e377c2", "P"),
    "lookup_table": ("#a50f15", "X"),
    "geometric": ("#7f7f00", "h"),
    "sweep_everywhere": ("#000000", "p"),
    "paper": ("#000000", "d"),
}
OWN_COLOURS = ("#ff00aa", "#00c853", "#ffab00", "#00b8d4")
LINEAR_BELOW = {"x": 1, "y": 0.02}  # on a symlog axis
STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9.5,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    pdf: bytes


def pictures(results: Results, charts: Sequence[Chart]) -> list[Picture]:
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(missing from|does not support)")  # a name in another script
        drawn = [_rendered(chart.name, chart.caption, _draw(chart)) for chart in charts]
        caption = f"The regions of route {results.routes[example(results)].name}."
        return [*drawn, _rendered("regions", caption, _draw_regions(results))]


def _rendered(name: str, caption: str, figure: Figure) -> Picture:
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=110)
    figure.set_layout_engine("none")  # the first drawing has found the layout
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(name, caption, png.getvalue(), pdf.getvalue())


def _panels(titles: Sequence[str], height: float) -> tuple[Figure, Iterator[tuple[str, Axes]]]:
    figure = Figure(figsize=(10.5, height), layout="constrained")
    row = figure.subplots(1, len(titles), squeeze=False)[0]
    for text, axes in zip(titles, row, strict=True):
        axes.set_title(_short(text))
    return figure, zip(titles, row, strict=True)


def _draw(chart: Chart) -> Figure:
    shown = [series for series in chart.series if not np.isnan(series.y).all()]
    labels = list(dict.fromkeys(series.label for series in shown))
    titles = list(dict.fromkeys(series.panel for series in shown))[:MAX_PANELS] or ["nothing to show"]
    figure, panels = _panels(titles, 4 + 0.06 * len(labels))
    handles: dict[str, mpl.lines.Line2D] = {}
    for panel, axes in panels:
        for series in shown:
            if series.panel == panel:
                line = _plot(axes, series, labels.index(series.label), chart.error_bars)
                handles.setdefault(series.label, line)
        axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
        if chart.diagonal:
            axes.axline((0, 0), slope=1, color="#888888", linewidth=1)
        for name, scale in (("x", chart.x_scale), ("y", chart.y_scale)):
            if scale != "linear" and shown:
                _set_scale(axes, name, scale)
    if handles:
        figure.legend([*handles.values()], [*map(_short, handles)], loc="outside lower center", ncols=3)
    return figure


def _plot(axes: Axes, series: Series, number: int, error_bars: bool) -> mpl.lines.Line2D:
    colour, marker = LOOKS.get(series.method, (OWN_COLOURS[number % len(OWN_COLOURS)], "*"))
    ours = series.method in (OURS, "drive")
    if series.band:
        low, high = np.transpose(series.band)
        if error_bars or len(series.x) == 1:
            axes.vlines(series.x, low, high, color=colour, linewidth=1.2, alpha=0.5)
        else:
            axes.fill_between(series.x, low, high, color=colour, alpha=0.12, linewidth=0)
    if series.marked:
        axes.plot(
            *series.marked, "o", color=colour, markersize=12, fillstyle="none", clip_on=False, zorder=4
        )
    return axes.plot(
        series.x,
        series.y,
        color=colour,
        linestyle=series.line if len(series.x) > 1 else "",
        linewidth=2.4 if ours else 1.2,
        marker=marker if len(series.x) < 15 else "",
        markersize=4.5 if len(series.x) > 1 else 8,
        markerfacecolor="white" if series.line == "--" else colour,
        zorder=3 if ours else 2,
        clip_on=False,
    )[0]


def _set_scale(axes: Axes, name: str, scale: str) -> None:
    axis = getattr(axes, f"{name}axis")
    if scale == "log":
        axes.set(**{f"{name}scale": "log"})
    else:
        getattr(axes, f"set_{name}scale")("symlog", linthresh=LINEAR_BELOW[name], linscale=0.25)
        least, most = axis.get_data_interval()
        bottom, top = least / 1.2 if least >= LINEAR_BELOW[name] else 0, max(most * 1.2, LINEAR_BELOW[name])
        ticks = [m * 10.0**e for e in range(-2, 7) for m in (1, 2, 5)]
        axis.set_ticks([0, *(tick for tick in ticks if LINEAR_BELOW[name] <= tick <= top)])
        axes.set(**{f"{name}lim": (bottom, top)})
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _draw_regions(results: Results) -> Figure:
    route, study = results.routes[example(results)], results.study
    figure, panels = _panels(list(results.study.presets), 4.6)
    outlines = Outlines.of(route.map_frame, route.scene)
    for preset, axes in panels:
        plan = plan_of(
            route, study.model, study.settings_on(route, study.presets[preset]), study.link, study.seed
        )
        draw_map(axes, plan, outlines)
        axes.set_title("", loc="left")
        axes.set_title(f"{preset}: K = {len(plan.measured)}, {len(plan.regions)} regions")
    legend = dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
    figure.legend(legend.values(), legend, loc="outside upper center", ncols=len(legend))
    if outlines.credit:
        figure.supxlabel(outlines.credit, fontsize=8, parse_math=False)
    return figure


def _short(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text[:60])
