"""Match traces to a plan: routes by name, and points and BSs by position."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.plan.plan import BaseStation, RoutePlan
from beamtrail.radio.angles import norm
from beamtrail.radio.route import Route

SAME_POINT_M = 0.05  # tables round positions to a centimetre
SAME_MAST_M = 0.5


def days_by_name(routes: Iterable[Route], names: Sequence[str]) -> dict[str, list[list[Route]]]:
    """For each of the names, its days, each with one `Route` for each BS.

    A BS that comes a second time under one name belongs to a second day. Other names are passed over.
    """
    days: dict[str, list[list[Route]]] = {name: [] for name in names}
    seen: Counter[tuple[object, ...]] = Counter()
    others: list[str] = []
    for route in routes:
        if not isinstance(route, Route):
            raise BeamtrailError(f"routes must be traces or their files, not {type(route).__name__}")
        if route.name not in days:
            others += [route.name] * (len(others) < 3 and route.name not in others)
            continue
        key = (route.name, route.geometry.bs_name, *route.geometry.bs.round(2))
        if seen[key] == len(days[route.name]):
            days[route.name].append([])
        days[route.name][seen[key]].append(route)
        seen[key] += 1
    if missing := [name for name in names if not days[name]]:
        instead = f"; their other routes begin with {', '.join(map(repr, others))}" * bool(others)
        raise BeamtrailError(
            f"the traces lack {len(missing)} of the plan's {len(names)} route(s), "
            f"first {missing[0]!r}{instead}"
        )
    return days


def matched_views(plan: RoutePlan, views: Sequence[Route]) -> dict[int, Route]:
    """The traces of one route on the plan's points, with the arrays turned as the plan turns them.

    The keys index `plan.base_stations`. A BS that only the traces know gets a key beyond those.
    """
    traced = [_on_points_of(plan, view) for view in views]
    unplanned = list(traced)
    matched: dict[int, Route] = {}
    for index, station in enumerate(plan.base_stations):
        if (view := _view_from(station, traced)) is not None:
            unplanned = [other for other in unplanned if other is not view]
            facing: dict[str, Any] = {"bs_az_deg": station.az_deg, "bs_name": station.name}
            matched[index] = replace(view, geometry=replace(view.geometry, **facing))
    for index in sorted({region.bs for region in plan.regions if region.beams} - matched.keys()):
        station = plan.base_stations[index]
        raise BeamtrailError(
            f"route {plan.route!r}: the traces lack the plan's BS {station.name or index!r} at "
            f"{_spelled(station.position or ())}; their first stands at {_spelled(views[0].geometry.bs)}"
        )
    return matched | dict(enumerate(unplanned, len(plan.base_stations)))


def _view_from(station: BaseStation, views: Sequence[Route]) -> Route | None:
    """A mast's sectors share its position, and may share one trace. Among them the name decides."""
    near = [view for view in views if norm(view.geometry.bs - np.array(station.position)) <= SAME_MAST_M]
    return min(near, key=lambda view: view.geometry.bs_name != station.name, default=None)


def _on_points_of(plan: RoutePlan, view: Route) -> Route:
    traced = view.geometry.points
    if traced.shape != plan.points.shape or norm(traced - plan.points).max() > SAME_POINT_M:
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        apart, nearest = KDTree(traced).query(plan.points)
        unplanned, _ = KDTree(plan.points).query(traced)
        sides = [(apart, plan.points, "plan", "traces"), (unplanned, traced, "traces", "plan")]
        for distances, points, own, other in sides:
            if len(far := np.flatnonzero(distances > SAME_POINT_M)):
                raise BeamtrailError(
                    f"route {plan.route!r}: {len(far)} of the {len(points)} points of the {own} are not in "
                    f"the {other}; the first is point {far[0]} at {_spelled(points[far[0]])}, "
                    f"{distances[far[0]]:.2f} m from the nearest"
                )
        view = view[nearest]
    return replace(view, geometry=replace(view.geometry, ue_az_deg=plan.ue_az_deg))


def _spelled(position: Iterable[float]) -> str:
    return f"({', '.join(f'{value:.2f}' for value in position)})"
