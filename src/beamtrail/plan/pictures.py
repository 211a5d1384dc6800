"""Pictures of a plan: a map of its regions, and the SNR and the stated risk along each route."""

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
from beamtrail.plan.scoring import Outcome, score_route
from beamtrail.plan.settings import Settings
from beamtrail.radio.angles import norm, unit
from beamtrail.radio.route import Route, by_name
from beamtrail.radio.shapes import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = (".png", ".pdf", ".svg")
REGION_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7")
ALARM_COLOUR = "#c1121f"
SWEEP_LOOK: dict[str, Any] = {"s": 130, "facecolors": "none", "edgecolors": "black", "zorder": 4}
MOST_ARROWS = 16  # regions whose beams are drawn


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
    shown, truth = plan.routes[:count], {views[0].name: views for views in by_name(routes)}
    figure = Figure(figsize=(12, 4.2 * len(shown) + 0.8), layout="constrained")
    grid = figure.add_gridspec(2 * len(shown), 2, height_ratios=(3, 2) * len(shown))
    credits = set()
    for row, route in zip(range(0, 2 * len(shown), 2), shown, strict=True):
        views = truth.get(route.route)
        known = outlines or Outlines.of(plan.map_frame, views[0].scene if views else "")
        credits.add(known.credit)
        draw_map(figure.add_subplot(grid[row : row + 2, 0]), route, known)
        outcome = score_route(route, views, plan.link, plan.settings) if views else None
        has_levels = outcome is not None or route.heard_db is not None
        if has_levels:
            draw_snr(figure.add_subplot(grid[row, 1]), route, outcome, plan.settings)
        draw_risk(figure.add_subplot(grid[row + has_levels : row + 2, 1]), route, outcome, plan.settings)
    add_legend(figure)
    if credit := "; ".join(sorted(filter(None, credits))):
        figure.supxlabel(credit, fontsize=8, parse_math=False)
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
    """The buildings, the BS, the points by region, the sweeps, and the stored beams at both ends."""
    flat, stations = plan.points[:, :2], np.array([bs.position[:2] for bs in plan.base_stations])
    colours, everything = np.resize(REGION_COLOURS, len(plan.regions)), np.r_[flat, stations]
    by_region = colours[plan.region_of_points()]
    axes.scatter(flat[:, 0], flat[:, 1], c=by_region, s=16, zorder=3, label="points, by region")
    axes.scatter(*flat[list(plan.measured)].T, label="sweep", **SWEEP_LOOK)
    axes.plot(*stations.T, "k^", markersize=11, markeredgecolor="white", zorder=5, label="BS")
    axes.annotate("0 m", tuple(flat[0]), (7, -11), textcoords="offset points", fontsize=8)
    size = max(float(np.ptp(everything, axis=0).max()), 5)
    beams, step = to_paths([region.beams for region in plan.regions]), -(-len(plan.regions) // MOST_ARROWS)
    for index in range(0, len(plan.regions), step):
        region = plan.regions[index]
        middle = flat[(region.first + region.last) // 2]
        for rank in range(len(region.beams)):
            look = {"color": colours[index], "lw": 0.7 if rank else 1.5, "alpha": 0.45 if rank else 0.9}
            for origin, pointing in ((middle, beams.aoa), (stations[region.bs], beams.aod)):
                tip = origin + unit(pointing[index, rank, :2]) * size * (0.1 if rank else 0.18)
                axes.plot(*np.c_[origin, tip], **look, label=None if rank else "stored beams")
    axes.update_datalim([everything.min(axis=0) - 0.2 * size, everything.max(axis=0) + 0.2 * size])
    outlines = outlines if isinstance(outlines, Outlines) else Outlines.of(outlines)
    draw_areas(axes, outlines.buildings, "buildings", facecolor="#e4e4e4", edgecolor="#aaa")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    name = "".join(char if char.isprintable() else " " for char in plan.route[:40])
    spent = [counted(len(plan.measured), "sweep"), *[counted(plan.pilots, "pilot")] * bool(plan.pilots)]
    title = f"{name}: {', '.join(spent)}, {counted(len(plan.regions), 'region')}"
    axes.set_title(title, loc="left", fontsize=11, parse_math=False)


def draw_snr(axes: "Axes", plan: RoutePlan, outcome: Outcome | None, settings: Settings) -> None:
    """The true SNR of the stored beams or, where that is not known, what a drive heard."""
    along, swept = _along(axes, plan), list(plan.measured)
    if outcome is None:
        assert plan.heard_db is not None
        level, title = plan.heard_db, "the best reading at each point"
        axes.plot(along, level, color="#555", linewidth=1.2, marker=".", markersize=4, label="heard")
        axes.set_ylabel("SNR (dB)" if settings.level_known else "level (dB)")
    else:
        best = np.where(outcome.served, outcome.best_snr_db, np.nan)
        level = best - outcome.loss_db
        title = (
            f"mean loss {np.nanmean(outcome.loss_db):.2f} dB" if outcome.served.any() else "all in outage"
        )
        axes.plot(along, best, color="#999", linewidth=4, alpha=0.6, label="sweeping everywhere")
        axes.plot(along, level, color="black", linewidth=1.2, marker=".", markersize=4, label="this plan")
        axes.set_ylabel("mean SNR (dB)")
    axes.scatter(along[swept], level[swept], **SWEEP_LOOK)
    axes.margins(y=0.12)
    axes.tick_params(labelbottom=False)
    axes.set_title(title, loc="left", fontsize=11)


def draw_risk(axes: "Axes", plan: RoutePlan, outcome: Outcome | None, settings: Settings) -> None:
    """The stated probability of a violation, and where the truth is known, the violations."""
    from matplotlib.ticker import PercentFormatter

    along, swept = _along(axes, plan), list(plan.measured)
    risk = np.full(len(along), np.nan) if plan.risk is None else plan.risk
    top = min(1.0, max(2 * settings.epsilon, np.nan_to_num(risk).max()))
    if plan.risk is not None:
        axes.fill_between(along, risk, color=ALARM_COLOUR, alpha=0.25, linewidth=0)
        axes.plot(along, risk, color=ALARM_COLOUR, linewidth=1.2, label="stated risk")
    if not settings.budget:
        axes.axhline(settings.epsilon, color="#555", linestyle="--", linewidth=0.9, label="ε")
    axes.scatter(along[swept], np.nan_to_num(risk)[swept], clip_on=False, **SWEEP_LOOK)
    if outcome is not None and outcome.violated.any():
        at = along[outcome.violated]
        axes.scatter(at, np.full(len(at), 1.1 * top), 24, "black", marker="x", label="violated")
    axes.set(xlabel="along the route (m)", ylabel="risk", ylim=(0, 1.2 * top))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0 if top >= 0.05 else 1))


def _along(axes: "Axes", plan: RoutePlan) -> Floats:
    """Metres [M] along the route, with the regions shaded."""
    along = np.r_[0, np.cumsum(norm(np.diff(plan.points, axis=0)))]
    edges = np.r_[along[0] - 0.5, (along[1:] + along[:-1]) / 2, along[-1] + 0.5]
    spans = [(edges[r.first], edges[r.last + 1] - edges[r.first]) for r in plan.regions]
    colours = list(np.resize(REGION_COLOURS, len(spans)))
    axes.broken_barh(spans, (0, 1), facecolors=colours, alpha=0.1, transform=axes.get_xaxis_transform())
    axes.set_xlim(edges[0], edges[-1])
    return along
