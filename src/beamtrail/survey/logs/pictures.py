"""A map of a plan's routes with some stretches marked, and the stored beams along the routes."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from beamtrail.io.maps.outlines import Outlines, draw_areas
from beamtrail.plan.pictures import ALARM_COLOUR, COLOURS, add_legend
from beamtrail.plan.plan import Plan, RoutePlan

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MARK_COLOURS = (ALARM_COLOUR, "#e69f00")
MOST_NAMES = 8

Marks = Mapping[str, Sequence[Any]]  # by label: stretches, each with `route`, `from_m` and `to_m`


def stretches_figure(plans: Sequence[tuple[str, Plan, Marks]], count: int) -> "Figure":
    """A row for each named plan: its map, and beside it the `count` routes with most marked metres."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, len(plans) * max(5, 2.2 * count)), layout="constrained")
    rows = figure.add_gridspec(len(plans))
    for row, (name, plan, marks) in enumerate(plans):
        metres = dict.fromkeys((route.route for route in plan.routes), 0.0)
        for stretch in (own for stretches in marks.values() for own in stretches):
            metres[stretch.route] += stretch.to_m - stretch.from_m
        shown = sorted(plan.routes, key=lambda route: -metres[route.route])[:count]
        grid = rows[row].subgridspec(len(shown), 2, width_ratios=[1, 1.2])
        _draw_map(figure.add_subplot(grid[:, 0]), name, plan, marks)
        for place, route in enumerate(shown):
            _draw_beams(figure.add_subplot(grid[place, 1]), route, marks)
    add_legend(figure)
    return figure


def _draw_map(axes: "Axes", name: str, plan: Plan, marks: Marks) -> None:
    for route in plan.routes:
        flat = route.points[:, :2]
        axes.plot(*flat.T, color="#555", lw=1.2, label="route")
        axes.annotate(
            "", flat[-1], flat[max(len(flat) - 4, 0)], arrowprops={"arrowstyle": "-|>", "color": "#555"}
        )
        if len(plan.routes) <= MOST_NAMES:
            axes.annotate(
                _shown(route.route),
                flat[0],
                (4, 4),
                textcoords="offset points",
                fontsize=8,
                parse_math=False,
            )
        for (label, stretches), colour in zip(marks.items(), MARK_COLOURS, strict=False):
            for own in (own for own in stretches if own.route == route.route):
                along = np.linspace(own.from_m, own.to_m, 2 + int(own.to_m - own.from_m))
                ends = (np.interp(along, route.along_m(), axis) for axis in flat.T)
                axes.plot(*ends, color=colour, lw=6, alpha=0.8, solid_capstyle="butt", label=label)
        if placed := [bs.position[:2] for bs in route.base_stations if bs.position]:
            axes.plot(*np.transpose(placed), "k^", ms=10, label="BS")
    draw_areas(
        axes, Outlines.of(plan.map_frame).buildings, "buildings", facecolor="#e4e4e4", edgecolor="#aaa"
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set_title(_shown(name), loc="left", fontsize=11, parse_math=False)


def _draw_beams(axes: "Axes", route: RoutePlan, marks: Marks) -> None:
    """The numbers of the stored beams, in a colour for each BS."""
    edges = route.edges_m()
    for first, width, label in ((False, 1.0, "further beams"), (True, 3.0, "first beam")):
        lines = [
            (beam.bs_index, edges[region.first], edges[region.last + 1], COLOURS[region.bs % len(COLOURS)])
            for region in route.regions
            for beam in (region.beams[:1] if first else region.beams[1:])
        ]
        if lines:
            numbers, starts, stops, colours = zip(*lines, strict=True)
            axes.hlines(numbers, starts, stops, colours, lw=width, label=label)
    for stretches, colour in zip(marks.values(), MARK_COLOURS, strict=False):
        for own in (own for own in stretches if own.route == route.route):
            axes.axvspan(own.from_m, own.to_m, color=colour, alpha=0.2, lw=0)
    axes.set(xlabel="along the route (m)", ylabel="bs_index", xlim=(0, max(edges[-1], 1)))
    several = ", in a colour for each BS" * (len(route.base_stations) > 1)
    axes.set_title(
        f"{_shown(route.route)}: stored beams{several}", loc="left", fontsize=11, parse_math=False
    )


def _shown(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text[:40])
