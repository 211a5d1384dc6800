"""Pictures of a plan: a map of its regions, and the SNR, the stated risk and the loss along each route."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_count
from beamtrail.files import StrPath, atomic
from beamtrail.io.maps.outlines import Outlines, draw_areas
from beamtrail.plan.describing import counted
from beamtrail.plan.plan import Plan, RoutePlan, to_paths
from beamtrail.plan.scores import RouteScore, Score
from beamtrail.plan.scoring import score_day
from beamtrail.plan.settings import Settings
from beamtrail.radio.angles import unit
from beamtrail.radio.route import Route, by_name
from beamtrail.radio.shapes import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = (".png", ".pdf", ".svg")
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")  # of regions, or of BSs
PLAN_COLOURS = ("black", "#7b2fbe")
ALARM_COLOUR = "#c1121f"
ROOMY_M = 400.0  # on a longer route, marks shrink and beams are no longer
MOST_ARROWS = 16  # regions whose beams are drawn
MOST_NAMES = 12  # of BSs on one panel


def check_picture_name(out: StrPath) -> None:
    if Path(out).suffix.lower() not in FORMATS:
        raise BeamtrailError(f"{out}: a picture's name must end in {', '.join(FORMATS)}")


def draw_plan(plan: Plan, routes: Sequence[Route], out: StrPath, count: int = 3) -> None:
    """Draw a plan's first routes: a map with the buildings that are known, the SNR and the stated risk.

    Args:
        plan: what to draw.
        routes: the traces that it was made from, which give the true SNR; `[]` if there are none.
        out: a .png, .pdf or .svg file.
        count: the most routes to draw, one below the other.
    """
    save_picture(plan_figure(plan, routes, count), out)


def plan_figure(
    plan: Plan, routes: Sequence[Route], count: int = 3, outlines: Outlines | None = None
) -> "Figure":
    """`outlines` take the place of those that the plan's map or a route's city has."""
    from matplotlib.figure import Figure

    check_count("count", count, 1)
    if not plan.routes:
        raise BeamtrailError("the plan has no routes to draw")
    shown = plan.routes[:count]
    truth = {views[0].name: views for views in by_name(routes)}
    figure = Figure(figsize=(12, 4.2 * len(shown) + 0.8), layout="constrained")
    grid = figure.add_gridspec(2 * len(shown), 2, height_ratios=(3, 2) * len(shown))
    credits = set()
    for row, route in zip(range(0, 2 * len(shown), 2), shown, strict=True):
        views = truth.get(route.route)
        known = outlines or Outlines.of(plan.map_frame, views[0].scene if views else "")
        credits.add(known.credit)
        draw_map(figure.add_subplot(grid[row : row + 2, 0]), route, known)
        score = score_day(route, views, plan.link, plan.settings) if views and not route.bare else None
        has_levels = score is not None or route.heard_db is not None
        if has_levels:
            _draw_snr(figure.add_subplot(grid[row, 1]), route, score, plan.settings)
        _draw_risk(figure.add_subplot(grid[row + has_levels : row + 2, 1]), route, score, plan)
    add_legend(figure)
    if credit := "; ".join(sorted(filter(None, credits))):
        figure.supxlabel(credit, fontsize=8, parse_math=False)
    return figure


def score_figure(names: Sequence[str], scores: Sequence[Score], count: int) -> "Figure":
    """The SNR and the loss of one or two plans along the routes on which the first loses most."""
    from matplotlib.figure import Figure

    worst = sorted(scores[0].routes, key=lambda route: -np.nansum(route.loss_db))[:count]
    figure = Figure(figsize=(12, 2.7 * len(worst) + 0.7), layout="constrained")
    for (levels, losses), route in zip(figure.subplots(len(worst), 2, squeeze=False), worst, strict=True):
        along = _along(levels, route.plan)
        _along(losses, route.plan)
        _draw_best(levels, along, route)
        means = []
        for name, score, colour in zip(names, scores, PLAN_COLOURS, strict=False):
            own = next(other for other in score.routes if other.plan.route == route.plan.route)
            look: dict[str, Any] = {"color": colour, "linewidth": 1.2}
            label = " " + _shown(name[-40:]).replace("$", r"\$")  # the legend drops a label such as _a
            levels.plot(own.plan.along_m(), own.by_point("snr_db"), label=label, **look)
            losses.plot(own.plan.along_m(), own.by_point("loss_db"), **look)
            means.append(_mean_loss(own))
        settings = scores[0].plan.settings
        if settings.criterion == "snr_loss":
            losses.axhline(settings.loss_db, color="#555", linestyle="--", linewidth=0.9, label="loss_db")
        levels.set_title(_shown(route.plan.route[:40]), loc="left", fontsize=11, parse_math=False)
        losses.set_title(f"mean loss {' and '.join(means)}", loc="left", fontsize=11)
        levels.set(xlabel="along the route (m)")
        losses.set(xlabel="along the route (m)", ylabel="loss (dB)")
        losses.set_ylim(0, 1.25 * max(losses.dataLim.ymax, 1))
    add_legend(figure)
    return figure


def add_legend(figure: "Figure", most_columns: int = 6) -> None:
    """One legend above all panels, with each label once."""
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    rows = -(-len(handles) // most_columns)
    columns = -(-len(handles) // rows)
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=columns, frameon=False)


def save_picture(figure: "Figure", out: StrPath, dpi: int = 110) -> None:
    check_picture_name(out)
    with atomic(out) as scratch, warnings.catch_warnings():
        # The font may lack the script of a route's name.
        warnings.filterwarnings("ignore", message=".*(missing from|does not support).*")
        figure.savefig(scratch, dpi=dpi)


def draw_map(axes: "Axes", plan: RoutePlan, outlines: Outlines | dict[str, Any] | None) -> None:
    """The buildings, the BSs, the points by region or by BS, the sweeps, the handovers and the beams."""
    flat = plan.points[:, :2]
    stations = plan.bs_positions()[:, :2]
    placed = np.flatnonzero(~np.isnan(stations[:, 0]))
    several = len(stations) > 1
    colours = _region_colours(plan)
    label = f"points, by {'BS' if several else 'region'}"
    axes.scatter(flat[:, 0], flat[:, 1], c=colours[plan.region_of_points()], s=16, zorder=3, label=label)
    if plan.measured:
        axes.scatter(*flat[list(plan.measured)].T, label="sweep", **_sweep_look(plan))
    if plan.handovers:
        at = plan.edge_positions()[list(plan.handovers), :2]
        axes.plot(*at.T, "wD", ms=6 * _shrink(plan), mec="black", zorder=5, label="handover")
    if len(placed):
        fill = _bs_colours(placed) if several else "black"
        x, y = stations[placed].T
        axes.scatter(x, y, s=130 * _shrink(plan), c=fill, marker="^", edgecolors="k", zorder=5, label="BS")
    sectors: dict[tuple[float, ...], list[str]] = {}
    for bs in placed.tolist() if several and len(placed) <= MOST_NAMES else ():
        sectors.setdefault(tuple(stations[bs]), []).append(_shown(plan.bs_label(bs)[:20]))
    for place, text in [(tuple(flat[0]), "0 m"), *((at, ", ".join(own)) for at, own in sectors.items())]:
        axes.annotate(text, place, (7, -11), textcoords="offset points", fontsize=8, parse_math=False)
    everything = np.r_[flat, stations[placed]]
    size = max(float(np.ptp(everything, axis=0).max()), 5)
    _draw_beams(axes, plan, min(size, ROOMY_M))
    axes.update_datalim([everything.min(axis=0) - 0.2 * size, everything.max(axis=0) + 0.2 * size])
    outlines = outlines if isinstance(outlines, Outlines) else Outlines.of(outlines)
    draw_areas(axes, outlines.buildings, "buildings", facecolor="#e4e4e4", edgecolor="#aaa")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    spent = [counted(len(plan.measured), "sweep"), *[counted(plan.pilots, "pilot")] * bool(plan.pilots)]
    spent += [counted(len(plan.regions), "region"), *[counted(len(plan.handovers), "handover")] * several]
    title = f"{_shown(plan.route[:40])}: {', '.join(spent)}"
    axes.set_title(title, loc="left", fontsize=11, parse_math=False)


def _draw_beams(axes: "Axes", plan: RoutePlan, size_m: float) -> None:
    """At both ends, for some regions."""
    beams = to_paths([region.beams for region in plan.regions])
    colours = _region_colours(plan)
    stations = plan.bs_positions()[:, :2]
    for index in range(0, len(plan.regions), -(-len(plan.regions) // MOST_ARROWS)):
        region = plan.regions[index]
        middle = plan.points[(region.first + region.last) // 2, :2]
        for rank in np.flatnonzero(beams.valid[index]):
            look = {"color": colours[index], "lw": 0.7 if rank else 1.5, "alpha": 0.45 if rank else 0.9}
            for origin, pointing in ((middle, beams.aoa), (stations[region.bs], beams.aod)):
                tip = origin + unit(pointing[index, rank, :2]) * size_m * (0.1 if rank else 0.18)
                axes.plot(*np.c_[origin, tip], **look, label=None if rank else "stored beams")


def _draw_snr(axes: "Axes", plan: RoutePlan, score: RouteScore | None, settings: Settings) -> None:
    """The true SNR of the stored beams or, where that is not known, the level that the plan expects."""
    along = _along(axes, plan)
    look: dict[str, Any] = {"linewidth": 1.2, "marker": ".", "markersize": 4 * _shrink(plan)}
    if score is None:
        assert plan.heard_db is not None
        level = plan.heard_db
        title = "the level that was heard, or is expected"
        axes.plot(along, level, color="#555", label="heard", **look)
        axes.set_ylabel("SNR (dB)" if settings.level_known else "level (dB)")
        axes.margins(y=0.25)
    else:
        level = score.by_point("snr_db")
        title = f"mean loss {_mean_loss(score)}"
        _draw_best(axes, along, score)
        axes.plot(along, level, color="black", label="this plan", **look)
    axes.scatter(along[list(plan.measured)], level[list(plan.measured)], **_sweep_look(plan))
    axes.tick_params(labelbottom=False)
    axes.set_title(title, loc="left", fontsize=11)


def _draw_best(axes: "Axes", along: Floats, score: RouteScore) -> None:
    axes.plot(along, score.by_point("best_snr_db"), color="#999", lw=4, alpha=0.6, label="best beam")
    axes.set_ylabel("mean SNR (dB)")
    axes.margins(y=0.25)


def _draw_risk(axes: "Axes", route: RoutePlan, score: RouteScore | None, plan: Plan) -> None:
    """The stated probability of a violation, and where the truth is known, the violations."""
    from matplotlib.ticker import PercentFormatter

    settings = plan.settings
    along = _along(axes, route, named=score is None and route.heard_db is None)
    swept = list(route.measured)
    risk = np.zeros(len(along)) if route.risk is None else route.risk
    top = min(1.0, max(2 * settings.epsilon, np.nan_to_num(risk).max()))
    if route.risk is not None:
        axes.fill_between(along, risk, color=ALARM_COLOUR, alpha=0.25, linewidth=0)
        axes.plot(along, risk, color=ALARM_COLOUR, linewidth=1.2, label="stated risk")
    if not settings.budget:
        axes.axhline(settings.epsilon, color="#555", linestyle="--", linewidth=0.9, label="ε")
    axes.scatter(along[swept], np.nan_to_num(risk)[swept], clip_on=False, **_sweep_look(route))
    if score is not None and len(at := along[score.by_point("violated") > 0]):
        axes.scatter(at, np.full(len(at), 1.1 * top), 24, "black", marker="x", label="violated")
    axes.set(xlabel="along the route (m)", ylabel="risk", ylim=(0, 1.2 * top))
    axes.set_title(f"the risk holds for {plan.risks_for}", loc="left", fontsize=9)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0 if top >= 0.05 else 1))


def _along(axes: "Axes", plan: RoutePlan, named: bool = True) -> Floats:
    """Metres [M] along the route. The regions are shaded, and a strip on top shows each one's backup."""
    edges = plan.edges_m()
    edges[[0, -1]] += [-0.5, 0.5]
    spans = [(edges[r.first], edges[r.last + 1] - edges[r.first]) for r in plan.regions]
    bands: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "linewidth": 0, "antialiased": False}
    axes.broken_barh(spans, (0, 1), facecolors=list(_region_colours(plan)), alpha=0.12, **bands)
    for point in plan.handovers:
        axes.axvline(edges[point], color="black", linewidth=0.7, linestyle=":")
    backups = {span: r.backup.bs for span, r in zip(spans, plan.regions, strict=True) if r.backup}
    if named and backups:
        colours = list(_bs_colours(np.array(list(backups.values()))))
        axes.broken_barh(list(backups), (0.965, 0.035), facecolors=colours, label="backup BS", **bands)
    if named and len(plan.base_stations) > 1 and len(plan.handovers) < MOST_NAMES:
        serving = plan.bs_of_points()
        for point in (0, *plan.handovers):
            name = " " + _shown(plan.bs_label(serving[point])[:20])
            where = {"transform": bands["transform"], "va": "top", "clip_on": True}
            axes.text(edges[point], 0.95, name, fontsize=8, parse_math=False, **where)
    axes.set_xlim(edges[0], edges[-1])
    return plan.along_m()


def _shrink(plan: RoutePlan) -> float:
    return float(np.clip(ROOMY_M / max(plan.along_m()[-1], 1), 0.15, 1))


def _sweep_look(plan: RoutePlan) -> dict[str, Any]:
    return {"s": 130 * _shrink(plan), "facecolors": "none", "edgecolors": "black", "zorder": 4}


def _region_colours(plan: RoutePlan) -> np.ndarray:
    """[R] by the serving BS if there are several, and else in turn."""
    if len(plan.base_stations) > 1:
        return _bs_colours(np.array([region.bs for region in plan.regions]))
    return np.resize(COLOURS[:4], len(plan.regions))


def _bs_colours(indices: Ints) -> np.ndarray:
    return np.array(COLOURS)[indices % len(COLOURS)]


def _mean_loss(score: RouteScore) -> str:
    return f"{np.nanmean(score.loss_db):.2f} dB" if score.served.any() else "unknown: all in outage"


def _shown(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)
