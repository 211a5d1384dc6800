"""Draw the charts: as PNG for a screen, and as PDF for one column of a printed page."""

import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from beamtrail.evaluation.report.charts import Chart, Series, example
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.radio.ground import heading, on_ground

MAX_PANELS = 4
COLUMN_IN = 3.5
SCREEN_IN = 10.5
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
    "fixed": ("#777777", "x"),
    "bins": ("#d62728", "s"),
    "spread_bins": ("#e377c2", "P"),
    "lookup_table": ("#7a0b10", "X"),
    "geometric": ("#7f7f00", "h"),
    "sweep_everywhere": ("#000000", "p"),
    "paper": ("#000000", "d"),
}
OTHER_LOOKS = (
    ("#e6550d", "D"),
    ("#9467bd", "^"),
    ("#00a3a3", "s"),
    ("#d6279f", "v"),
    ("#8c564b", "P"),
    ("#777777", "*"),
    ("#b8a000", "h"),
)
REGION_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7")
LINEAR_BELOW = {"x": 1, "y": 0.02}  # on a symlog axis
STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "pdf.fonttype": 42,  # embedded TrueType: publishers refuse Type 3
    "axes.grid": True,
    "axes.titlesize": "medium",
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

    @classmethod
    def of(cls, name: str, caption: str, draw: Callable[[bool], Figure]) -> "Picture":
        """`draw` is told whether the figure is for print."""
        png = io.BytesIO()
        pdf = io.BytesIO()
        with mpl.rc_context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", ".*(missing from|does not support)"
            )  # a name in another script
            with mpl.rc_context({"font.size": 10, "lines.markersize": 5, "lines.linewidth": 1.3}):
                draw(False).savefig(png, format="png", dpi=110)
            with mpl.rc_context(
                {"font.size": 8, "legend.fontsize": 7, "lines.markersize": 3, "lines.linewidth": 0.8}
            ):
                draw(True).savefig(pdf, format="pdf", metadata={"CreationDate": None})
        return cls(name, caption, png.getvalue(), pdf.getvalue())


def chart_picture(chart: Chart) -> Picture:
    return Picture.of(chart.name, chart.caption, partial(_draw, chart))


def regions_picture(results: Results) -> Picture:
    caption = f"The regions of route {results.routes[example(results)].name}, seen from above."
    return Picture.of("regions", caption, partial(_draw_regions, results))


def _panels(titles: Sequence[str], labels: int, printed: bool) -> tuple[Figure, list[Axes]]:
    """Side by side on a screen, and one above the other in print. One panel alone needs no title."""
    size = (
        (COLUMN_IN, 2.1 * len(titles) + 0.08 * labels + 0.1) if printed else (SCREEN_IN, 4 + 0.06 * labels)
    )
    figure = Figure(figsize=size, layout="constrained")
    panels = list(figure.subplots(*((len(titles), 1) if printed else (1, len(titles))), squeeze=False).flat)
    for text, axes in zip(titles, panels, strict=True):
        axes.set_title(_short(text) * (len(titles) > 1))
    return figure, panels


def _draw(chart: Chart, printed: bool) -> Figure:
    shown = [series for series in chart.series if not np.isnan(series.y).all()]
    others = list(dict.fromkeys(series.method for series in shown if series.method not in LOOKS))
    looks = LOOKS | {name: OTHER_LOOKS[index % len(OTHER_LOOKS)] for index, name in enumerate(others)}
    titles = list(dict.fromkeys(series.panel for series in shown))[:MAX_PANELS] or [""]
    figure, panels = _panels(titles, len({series.label for series in shown}), printed)
    handles: dict[str, mpl.lines.Line2D] = {}
    for panel, axes in zip(titles, panels, strict=True):
        for series in shown:
            if series.panel == panel:
                handles.setdefault(
                    _short(series.label), _plot(axes, series, looks[series.method], chart.error_bars)
                )
        axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
        if chart.counted:
            axes.set_xticks(sorted({x for series in shown if series.panel == panel for x in series.x}))
            axes.set_ylim(bottom=0)
        if chart.diagonal:
            axes.axline((0, 0), slope=1, color="#888888", linewidth=1)
        for name, scale in (("x", chart.x_scale), ("y", chart.y_scale)):
            if scale != "linear" and shown:
                _set_scale(axes, name, scale)
    if handles:
        columns = 3 if not printed else 2 if max(map(len, handles)) <= 27 else 1
        figure.legend(
            handles.values(), handles, loc="outside lower center", ncols=columns, columnspacing=0.8
        )
    return figure


def _plot(axes: Axes, series: Series, look: tuple[str, str], error_bars: bool) -> mpl.lines.Line2D:
    colour, marker = look
    ours = series.method in (OURS, "drive")
    size = mpl.rcParams["lines.markersize"]
    if series.band:
        low, high = np.transpose(series.band)
        if error_bars or len(series.x) == 1:
            axes.vlines(series.x, low, high, color=colour, alpha=0.5)
        else:
            axes.fill_between(series.x, low, high, color=colour, alpha=0.12, linewidth=0)
    if series.marked:
        axes.plot(*series.marked, "o", color=colour, markersize=2.5 * size, fillstyle="none", clip_on=False)
    return axes.plot(
        series.x,
        series.y,
        color=colour,
        linestyle=series.line if len(series.x) > 1 else "",
        linewidth=mpl.rcParams["lines.linewidth"] * (2 if ours else 1),
        marker=marker if len(series.x) < 15 else "",
        markersize=size if len(series.x) > 1 else 1.6 * size,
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
        top = max(most * 1.2, LINEAR_BELOW[name])
        ticks = [m * 10.0**e for e in range(-2, 7) for m in (1, 2, 5)]
        axis.set_ticks([0, *(tick for tick in ticks if LINEAR_BELOW[name] <= tick <= top)])
        axes.set(**{f"{name}lim": (least / 1.2 if least >= LINEAR_BELOW[name] else 0, top)})
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _draw_regions(results: Results, printed: bool) -> Figure:
    """The map is turned so that the route runs from left to right, and fills the width."""
    number = example(results)
    geometry = results.routes[number].geometry
    ground = on_ground(np.r_[geometry.points, [geometry.bs]] - geometry.points[0])
    *_, bs = turned = ground / heading(ground[-2])
    points = turned[:-1]
    presets = list(results.study.presets)
    figure, panels = _panels([""] * len(presets), 0, printed=True)
    figure.set_size_inches(figure.get_size_inches() * (1 if printed else 1.6))
    for preset, axes in zip(presets, panels, strict=True):
        scores = results.scores[preset, OURS].only([number])
        colours = np.take(REGION_COLOURS, scores.opens_region.cumsum() - 1, mode="wrap")
        size = mpl.rcParams["lines.markersize"] ** 2
        axes.scatter(points.real, points.imag, 2 * size, colours, label="point, coloured by region")
        swept = points[scores.swept]
        axes.scatter(swept.real, swept.imag, 8 * size, "none", edgecolors="black", label="sweep")
        axes.scatter(bs.real, bs.imag, 6 * size, "black", marker="^", label="BS")
        axes.set(xlabel="along the route (m)", ylabel="across it (m)")
        axes.margins(0.04, 0.12)
        if len(presets) > 1:
            axes.set_title(f"Preset {preset}: K = {scores.counts[0, 0]}, {scores.counts[0, 1]} regions")
        if np.ptp(turned.imag) < 0.5 * np.ptp(turned.real):  # a far BS would shrink the route
            axes.set_aspect("equal", adjustable="datalim")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _short(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text[:60])
