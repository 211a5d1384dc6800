"""What `trace` understood: buildings, routes, BSs, line of sight and the strongest BS."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from beamtrail.files import StrPath, atomic
from beamtrail.io.maps.frame import Outline
from beamtrail.io.maps.outlines import draw_areas
from beamtrail.radio.angles import direction
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.tracing.campaign import clutter_of
from beamtrail.tracing.coverage import IN_SIGHT, OUTAGE, STATES, states, strongest_bs
from beamtrail.tracing.footprints import footprints
from beamtrail.tracing.site import Deployment

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = ("#0072b2", "#e69f00", "#c1121f")  # of STATES
MARKERS = ("o", "s", "x")
BS_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#7f5539", "#5e3c99")
FACING_ARROW_PT = 34
CLOSE_UPS = 3
MARGIN_M = 25.0


def draw_site(site: Deployment, routes: Sequence[Sequence[Route]], out: StrPath) -> None:
    """A map of the routes, each given with all its BSs. Beside it, a single route from the side, or the
    worst of several from close by.
    """
    from matplotlib.figure import Figure

    from beamtrail.io.maps.city import CREDIT

    found = [states(views) for views in routes]
    figure = Figure(figsize=(13, 8), layout="constrained")
    worst = sorted(range(len(routes)), key=lambda index: -found[index].mean())[:CLOSE_UPS]
    grid = figure.add_gridspec(max(len(worst), 2), 2, width_ratios=(5, 3))
    low, high = _view([view for views in routes for view in views])
    outlines = footprints(site.scene, ((low + high) / 2)[None], float(np.hypot(*(high - low))) * 1.5)
    overview = figure.add_subplot(grid[:, 0])
    _draw_map(overview, site, outlines, routes, found)
    count = f"{len(routes)} route{'s' * (len(routes) > 1)}"
    by_bs = ", in the colour of the strongest BS" * (len(routes[0]) > 1)
    _title(overview, f"{site.scene.name} at {site.solver.frequency_ghz:g} GHz: {count} shown{by_bs}")
    if len(routes) == 1:
        _draw_clutter(overview, site, routes[0][0])
        _draw_heights(figure.add_subplot(grid[0, 1]), site, routes[0], found[0])
        _draw_gains(figure.add_subplot(grid[1, 1]), routes[0], found[0])
    else:
        for row, index in enumerate(worst):
            axes = figure.add_subplot(grid[row, 1])
            _draw_map(axes, site, outlines, routes[index : index + 1], found[index : index + 1])
            _draw_clutter(axes, site, routes[index][0])
            _title(axes, f"{routes[index][0].name[:40]}: {(found[index] == IN_SIGHT).mean():.0%} in sight")
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=len(handles), frameon=False)
    if site.scene.outdoor:  # the built-in cities derive from OpenStreetMap too
        figure.supxlabel(CREDIT, fontsize=8, parse_math=False)
    with atomic(out) as scratch, warnings.catch_warnings():
        # The font may lack the script of a route's name.
        warnings.filterwarnings("ignore", message=".*(missing from|does not support).*")
        figure.savefig(scratch, dpi=100)


def _view(views: Sequence[Route]) -> tuple[Floats, Floats]:
    """Two corners [2] m round routes and their BSs."""
    flat = np.concatenate([np.vstack([view.geometry.points, view.geometry.bs]) for view in views])[:, :2]
    return flat.min(axis=0) - MARGIN_M, flat.max(axis=0) + MARGIN_M


def _draw_map(
    axes: "Axes",
    site: Deployment,
    outlines: list[Outline],
    routes: Sequence[Sequence[Route]],
    found: Sequence[Ints],
) -> None:
    views = [view for own in routes for view in own]
    low, high = _view(views)
    size = float(np.clip(2500 / (high - low).max(), 3, 22))
    draw_areas(axes, outlines, "buildings", facecolor="#dcdcdc", edgecolor="#999")
    if site.scene.city and site.buildings.trees:
        turn = np.linspace(0, 2 * np.pi, 9)
        ring = np.c_[np.cos(turn), np.sin(turn)] / 2
        crowns = [[[tree.x, tree.y] + tree.crown_m * ring] for tree in site.scene.city.trees]
        draw_areas(axes, crowns, "trees", facecolor="#b5d9a8", edgecolor="#6a9f58")
    links = [
        [view.geometry.bs[:2], view.geometry.points[len(view) // 2, :2], np.full(2, np.nan)]
        for view in views
    ]
    axes.plot(*np.concatenate(links).T, color="#555", linewidth=0.5, linestyle=":")
    points = np.concatenate([own[0].geometry.points for own in routes])
    _draw_states(axes, points[:, 0], points[:, 1], routes, np.concatenate(found), size)
    _draw_masts(axes, routes, 25 + 4 * size, named=bool(site.stations) or len(routes) == 1)
    axes.update_datalim([low, high])
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.ticklabel_format(useOffset=False, style="plain")


def _draw_clutter(axes: "Axes", site: Deployment, route: Route) -> None:
    rings = [[np.vstack([o.outline, o.outline[0]])] for o in clutter_of(site, route.geometry)]
    draw_areas(axes, rings, "clutter", facecolor="#c9b6d9", edgecolor="#8465a3")


def _draw_masts(axes: "Axes", routes: Sequence[Sequence[Route]], size: float, named: bool) -> None:
    """Each BS once. One of several has the colour of the points where it is strongest, and
    a named one an arrow along its boresight.
    """
    masts = {
        (view.geometry.bs_name, view.geometry.bs.tobytes()): (view.geometry, _bs_colours(len(views))[index])
        for views in routes
        for index, view in enumerate(views)
    }
    places = np.array([view.bs[:2] for view, _ in masts.values()])
    colours = [colour for _, colour in masts.values()]
    x, y = places.T
    axes.scatter(x, y, size, colours, marker="^", edgecolors="black", linewidths=0.6, zorder=5)
    axes.scatter([], [], 60, "black", marker="^", label="BS")
    for view, colour in masts.values() if named else ():
        ahead = direction(view.bs_az_deg, 90)[:2]
        arrow = {"arrowstyle": "<-", "color": colour, "shrinkA": 0}
        axes.annotate(
            _printable(view.bs_name[:20]),
            tuple(view.bs[:2]),
            tuple(ahead * FACING_ARROW_PT),
            textcoords="offset points",
            ha="center",
            va="center",
            arrowprops=arrow,
            parse_math=False,
            zorder=6,
        )


def _bs_colours(count: int) -> list[str]:
    return [BS_COLOURS[index % len(BS_COLOURS)] for index in range(count)] if count > 1 else ["black"]


def _draw_states(
    axes: "Axes", x: Floats, y: Floats, routes: Sequence[Sequence[Route]], found: Ints, size: float
) -> None:
    """A point's marker tells its state. So does its colour, or else the strongest of several BSs."""
    several = len(routes[0]) > 1
    if several:
        strongest = np.concatenate([np.take(_bs_colours(len(own)), strongest_bs(own)) for own in routes])
    for state, (label, colour, marker) in enumerate(zip(STATES, COLOURS, MARKERS, strict=True)):
        own = found == state
        style: dict[str, Any] = {"marker": marker, "color": colour, "linewidths": float(state == OUTAGE)}
        shown = style
        if several and state == IN_SIGHT:
            style |= {"color": "#555"}
            shown = style | {"color": strongest[own]}
        elif several and state != OUTAGE:
            style = {"marker": marker, "facecolors": "white", "edgecolors": "#555", "linewidths": 0.8}
            shown = style | {"edgecolors": strongest[own]}
        axes.scatter(x[own], y[own], size, zorder=3, **shown)
        axes.scatter([], [], 22, label=label, **style)


def _draw_heights(axes: "Axes", site: Deployment, views: Sequence[Route], found: Ints) -> None:
    """Shows a route that is buried, covered or afloat."""
    points = views[0].geometry.points
    along = views[0].geometry.along
    for reach, colour, label in (
        (-site.scene.drop(points), "#7f5539", "surface below"),
        (site.scene.headroom(points), "#888", "surface above"),
    ):
        if np.isfinite(reach).any():
            axes.plot(
                along, np.where(np.isinf(reach), np.nan, points[:, 2] + reach), color=colour, label=label
            )
    _draw_states(axes, along, points[:, 2], [views], found, 14)
    for bs, colour in zip((view.geometry.bs for view in views), _bs_colours(len(views)), strict=True):
        axes.scatter(along[np.hypot(*(points - bs)[:, :2].T).argmin()], bs[2], 70, colour, marker="^")
    axes.set(xlabel="along the route (m)", ylabel="z (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    _title(axes, f"{views[0].name[:40]}, from the side")


def _draw_gains(axes: "Axes", views: Sequence[Route], found: Ints) -> None:
    gain = np.max([view.paths.gain.max(axis=-1) for view in views], axis=0)
    along = views[0].geometry.along
    for view, colour in zip(views, _bs_colours(len(views)), strict=True):
        axes.plot(along, _decibels(view.paths.gain.max(axis=-1)), color=colour, linewidth=0.6)
    _draw_states(axes, along, _decibels(gain), [views], found, 14)
    axes.set(xlabel="along the route (m)", ylabel="gain (dB)", xlim=(along[0] - 0.5, along[-1] + 0.5))
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, high - 10), high + 1)
    axes.yaxis.set_visible(bool(gain.any()))
    _title(axes, "the strongest path" if gain.any() else "no path reaches the route")


def _decibels(gain: Floats) -> Floats:
    return 10 * np.log10(np.where(gain > 0, gain, np.nan))


def _title(axes: "Axes", text: str) -> None:
    axes.set_title(_printable(text), loc="left", fontsize=11, parse_math=False)


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)
