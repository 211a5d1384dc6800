"""From routes to a plan."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from beamtrail.errors import BeamtrailError, warn
from beamtrail.files import StrPath
from beamtrail.learning.model import Model
from beamtrail.planning.plan import Plan, RoutePlan
from beamtrail.planning.planner import Measure, Planner
from beamtrail.planning.settings import Settings
from beamtrail.planning.stations import join_stretches, serving, share_budget
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.traces.route import Route


def partition(
    routes: Iterable[Route], *, checkpoint: StrPath | None = None, preset: str = "paper",
    link: Link | None = None, seed: int = 0, **settings: Any,
) -> Plan:  # fmt: skip
    """Plan traced routes. `settings` are fields of `Settings`, and override the preset."""
    routes, model = list(routes), Model.load(checkpoint)
    planner = model.planner(Settings.preset(preset, **settings), link or link_for(model.link, routes))
    plans = plan_routes(routes, planner, seed)
    if doubtful := [plan for plan in plans if plan.warnings]:
        warn(unfamiliar(len(doubtful), doubtful[0].route, doubtful[0].warnings[0]))
    return Plan(tuple(plans), planner.settings, planner.link, planner.identity, map_frame_of(routes))


def plan_routes(routes: Sequence[Route], planner: Planner, seed: int = 0) -> list[RoutePlan]:
    """One plan for each route name, with sweeps simulated on the traced paths."""
    known = {route.geometry: route for route in routes}

    def sweeper(view: Geometry) -> Measure:
        return partial(known[view].measure, link=planner.link, quality=planner.settings.quality, seed=seed)

    return plan_views([[route.geometry for route in views] for views in by_name(routes)], sweeper, planner)


def plan_views(
    routes: Sequence[Sequence[Geometry]], sweeper: Callable[[Geometry], Measure], planner: Planner
) -> list[RoutePlan]:
    """Each route comes as one geometry for each of its BSs; `sweeper` gives the way to measure one."""
    parts: list[tuple[Geometry, Measure, int | None]] = []
    counts, budget = [], planner.settings.budget
    for views in routes:
        served = serving(views)
        sizes = [points.stop - points.start for _, points in served]
        shares: Sequence[int | None] = (
            share_budget(views[0].name, budget, sizes) if budget else [None] * len(sizes)
        )
        counts.append(len(served))
        for (bs, points), share in zip(served, shares, strict=True):
            parts.append((views[bs][points], partial(_shifted, sweeper(views[bs]), points.start), share))
    plans: dict[int, RoutePlan] = {}
    for share in {share for *_, share in parts}:
        chosen = [index for index, part in enumerate(parts) if part[2] == share]
        held = replace(planner, settings=replace(planner.settings, budget=share))
        found = held.plan_many([parts[i][0] for i in chosen], [parts[i][1] for i in chosen])
        plans.update(zip(chosen, found, strict=True))
    ordered = (plans[index] for index in range(len(parts)))
    return [
        join_stretches(views, [next(ordered) for _ in range(n)])
        for views, n in zip(routes, counts, strict=True)
    ]


def by_name(routes: Iterable[Route]) -> list[list[Route]]:
    """The routes of each name: one for each BS."""
    grouped: dict[str, list[Route]] = {}
    for route in routes:
        grouped.setdefault(route.name, []).append(route)
    return list(grouped.values())


def stretches(routes: Iterable[Route]) -> list[Route]:
    """Every stretch that one BS serves, as a route of its own."""
    found = []
    for views in by_name(routes):
        for bs, points in serving([route.geometry for route in views]):
            part = views[bs][points] if len(views) > 1 else views[0]
            name = f"{part.name} {points.start}-{points.stop - 1}"
            found.append(
                replace(part, geometry=replace(part.geometry, name=name)) if len(views) > 1 else part
            )
    return found


def served_channel(views: Sequence[Route]) -> Paths:
    """[M, P] the paths from whichever BS serves each point."""
    slots = max(view.paths.slots for view in views)
    return Paths.join(
        [views[bs].paths[points].first(slots) for bs, points in serving([v.geometry for v in views])]
    )


def link_for(link: Link, routes: Iterable[Route]) -> Link:
    """`link` at the routes' own frequency, if they state one."""
    stated = sorted({round(route.frequency_ghz, 3) for route in routes if route.frequency_ghz})
    if len(stated) > 1:
        raise BeamtrailError(
            f"the routes mix frequencies ({stated[0]:g} and {stated[-1]:g} GHz); take one at a time"
        )
    return replace(link, frequency_ghz=stated[0]) if stated else link


def map_frame_of(routes: Sequence[Route]) -> dict[str, Any] | None:
    """The map frame, if all routes share one."""
    frame = routes[0].map_frame if routes else None
    return frame if all(route.map_frame is frame or route.map_frame == frame for route in routes) else None


def unfamiliar(count: int, name: str, doubt: str) -> str:
    return (
        f"{count} route(s) lie outside what the model has seen, so their risks may be wrong "
        f"({name!r}: {doubt}); 'beamtrail train recipe=finetune routes=FILE' adapts it"
    )


def _shifted(measure: Measure, start: int, point: int) -> Any:
    return measure(start + point)
