"""The picture of a line that gets better: the loss and the sweeps, trip by trip."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from beamtrail.io.maps.outlines import Outlines
from beamtrail.plan.pictures import COLOURS, draw_map
from beamtrail.plan.plan import Plan, RoutePlan
from beamtrail.plan.scores import Score, mean
from beamtrail.radio.shapes import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DARKEST_DB = 10.0
MOST_LABELS = 12  # of values on a curve


@dataclass(frozen=True, eq=False)
class Progress:
    """One trip of each of some routes, by their names."""

    name: str
    in_service_db: Mapping[str, Floats]  # [M] NaN in an outage
    swept: Mapping[str, Ints]  # the points
    pilots: float  # a point
    later: Score | None = None  # of the plan after the trip, on days that it has not seen

    @property
    def sweeps_a_route(self) -> float:
        return float(np.mean([len(points) for points in self.swept.values()]))

    @property
    def mean_in_service_db(self) -> float:
        return _served_mean(np.concatenate(list(self.in_service_db.values())))

    def along(self, route: str, later: bool) -> Floats | None:
        """[M] a route's later loss, or its loss in service."""
        if not later:
            return self.in_service_db.get(route)
        scores = self.later.routes if self.later else ()
        return next((own.by_point("loss_db") for own in scores if own.plan.route == route), None)


def progress_figure(steps: Sequence[Progress], plan: Plan, scene: str, count: int) -> "Figure":
    """The means over all routes, and below them the `count` routes that gained most from the trips."""
    from matplotlib.figure import Figure

    later = steps[0].later is not None
    gains = {}
    for route in plan.routes:
        each = [_served_mean(own) for step in steps if (own := step.along(route.route, later)) is not None]
        if each:
            gains[route] = np.nan_to_num(each[0] - each[-1])
    shown = sorted(gains, key=lambda route: -gains[route])[:count]
    figure = Figure(figsize=(12, 3.4 + 4.4 * len(shown)), layout="constrained")
    axes = figure.subplots(1 + len(shown), 2, squeeze=False, height_ratios=[3.4] + [4.4] * len(shown))
    _draw_means(axes[0, 0], axes[0, 1], steps)
    for (on_map, by_trip), route in zip(axes[1:], shown, strict=True):
        draw_map(on_map, route, Outlines.of(plan.map_frame, scene))
        handles = {label: handle for handle, label in zip(*on_map.get_legend_handles_labels(), strict=True)}
        on_map.legend(handles.values(), handles, loc="upper left", fontsize=8, framealpha=0.85)
        _draw_trips(
            by_trip, route, [step for step in steps if step.along(route.route, later) is not None], later
        )
    return figure


def _served_mean(loss_db: Floats) -> float:
    return mean(loss_db[np.isfinite(loss_db)])


def _draw_means(losses: "Axes", sweeps: "Axes", steps: Sequence[Progress]) -> None:
    from matplotlib.ticker import MaxNLocator

    trips = np.arange(1, len(steps) + 1)
    curves = {
        "the plan after the trip, on days that it has not seen": [
            s.later.loss_db if s.later else np.nan for s in steps
        ],
        "the link during the trip": [step.mean_in_service_db for step in steps],
    }
    highest = np.fmax.reduce(list(curves.values()))
    for (label, values), colour in zip(curves.items(), COLOURS, strict=False):
        if np.isfinite(values).any():
            losses.plot(trips, values, "o-", color=colour, label=label)
        for trip, value in zip(trips, values, strict=True):
            if len(steps) <= MOST_LABELS and np.isfinite(value):
                losses.annotate(
                    f"{value:.2f}",
                    (trip, value),
                    (0, 7 if value == highest[trip - 1] else -14),
                    "data",
                    "offset points",
                    ha="center",
                    color=colour,
                    fontsize=9,
                )
    losses.set(ylabel="mean loss (dB)", ylim=(0, 1.25 * np.nanmax([0.1, *np.ravel(list(curves.values()))])))
    losses.legend(frameon=False, fontsize=9)
    routes = len(steps[0].swept)
    losses.set_title(
        "Loss against the best beam of any BS" + f", on {routes} routes" * (routes > 1),
        loc="left",
        fontsize=11,
    )
    bars = sweeps.bar(trips, [step.sweeps_a_route for step in steps], color="#888", width=0.6)
    if len(steps) <= MOST_LABELS:
        sweeps.bar_label(bars, fmt="%.1f", fontsize=9)
    sweeps.set(ylabel="sweeps a route")
    sweeps.margins(y=0.12)
    sweeps.set_title("Sweeps that each trip needed", loc="left", fontsize=11)
    for axes in (losses, sweeps):
        axes.set(xlabel="trip", xlim=(0.5, len(steps) + 0.5))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.spines[["top", "right"]].set_visible(False)


def _draw_trips(axes: "Axes", route: RoutePlan, steps: Sequence[Progress], later: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    table = np.array([step.along(route.route, later) for step in steps])
    rows = np.arange(len(steps) + 1) + 0.5
    mesh = axes.pcolormesh(
        route.edges_m(), rows, table, cmap="OrRd", vmin=0, vmax=DARKEST_DB, rasterized=True
    )
    axes.figure.colorbar(mesh, ax=axes, label="loss (dB)", extend="max", pad=0.02)
    swept = [
        (route.along_m()[at], row)
        for row, step in enumerate(steps, 1)
        for at in step.swept.get(route.route, ())
    ]
    if swept:
        axes.plot(*np.transpose(swept), "ko", mfc="none", ms=8)
    if len(steps) <= MOST_LABELS:
        axes.hlines(rows, 0, route.edges_m()[-1], color="white", lw=2)
    axes.set(xlabel="along the route (m)", ylabel="trip", ylim=(rows[-1], rows[0]))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    what = "Later loss of the plan after each trip" if later else "Loss during each trip"
    axes.set_title(f"{what}; circles are sweeps", loc="left", fontsize=11)
