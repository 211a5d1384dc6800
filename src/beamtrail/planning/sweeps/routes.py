"""Sweep routes whose paths come from traces or from a ray tracer."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from beamtrail.plan.plan import RoutePlan
from beamtrail.planning.stations import join_stretches, serving, share_budget
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Facing
from beamtrail.radio.paths import Paths

# Given geometries and the points wanted on each, gives their paths [points, P].
Channels = Callable[[Sequence[Geometry], Sequence[Sequence[int]]], Sequence[Paths]]


def plan_views(
    routes: Sequence[Sequence[Geometry]], channels: Channels, planner: Planner, seed: int = 0
) -> list[RoutePlan]:
    """Plan routes that come as one geometry for each BS, asking `channels` only for the swept points."""
    link, quality, budget = planner.link, planner.settings.quality, planner.settings.budget
    by_budget: dict[int | None, list[tuple[int, Geometry, slice]]] = {}
    for number, views in enumerate(routes):
        served = serving(views)
        sizes = [points.stop - points.start for _, points in served]
        shares = share_budget(views[0].name, budget, sizes) if budget else None
        for index, (bs, points) in enumerate(served):
            by_budget.setdefault(shares[index] if shares else None, []).append((number, views[bs], points))

    def sweep(
        parts: list[tuple[int, Geometry, slice]], chosen: list[int], wanted: list[list[int]]
    ) -> list[list[Paths]]:
        views = [parts[i][1] for i in chosen]
        wanted = [
            [parts[i][2].start + point for point in points]
            for i, points in zip(chosen, wanted, strict=True)
        ]
        return [
            [
                quality.simulate(
                    found[row], Facing(link, view.bs_az_deg, view.ue_az_deg[point]), seed, view.name, point
                )
                for row, point in enumerate(points)
            ]
            for view, points, found in zip(views, wanted, channels(views, wanted), strict=True)
        ]

    plans: list[dict[int, RoutePlan]] = [{} for _ in routes]
    for share, parts in by_budget.items():
        held = replace(planner, settings=replace(planner.settings, budget=share))
        found = held.plan_rounds([view[points] for _, view, points in parts], partial(sweep, parts))
        for (number, _, points), plan in zip(parts, found, strict=True):
            plans[number][points.start] = plan
    return [
        join_stretches(views, [own[start] for start in sorted(own)])
        for views, own in zip(routes, plans, strict=True)
    ]
