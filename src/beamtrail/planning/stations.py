"""A route that passes several BSs: which of them are within reach of each point."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.plan.plan import BaseStation, RoutePlan
from beamtrail.radio.angles import norm
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route, by_name

MASTS_IN_REACH = 4  # the nearest ones, each with all its sectors
REACH_RATIO = 30.0  # a BS this many times further than the nearest is 30 dB weaker in free space
GAP_POINTS = 16  # a BS stays in reach over a shorter gap, so that its stretches are few


@dataclass(frozen=True, eq=False)
class Stretch:
    """The points of one route on which one BS is within reach."""

    route: int  # index into the routes that are planned together
    bs: int  # index into that route's BSs
    first: int  # the route's point at which it starts
    geometry: Geometry  # of its own points
    beyond_m: float = 0.0  # of the route after its last point

    @property
    def points(self) -> slice:
        return slice(self.first, self.first + len(self.geometry))


def check_views(views: Sequence[Geometry]) -> None:
    """The views of a route are its geometries, one for each BS. They must share their points."""
    first = views[0]
    same_points = all(np.array_equal(view.points, first.points) for view in views)
    if not same_points or len({(view.bs_name, *view.bs) for view in views}) < len(views):
        raise BeamtrailError(f"two different routes are both named {first.name!r}")


def in_reach(views: Sequence[Geometry], link: Link | None = None) -> list[tuple[int, slice]]:
    """(BS number, points) of each stretch on which a BS is worth a thought. Every point lies in one."""
    if len(views) == 1:
        return [(0, slice(0, len(views[0])))]
    check_views(views)
    masts, mast_of = np.unique([view.bs.round(1) for view in views], axis=0, return_inverse=True)
    distance = norm(views[0].points - masts[:, None])  # [masts, M]
    ranked = np.sort(distance, axis=0)
    near = distance <= np.minimum(ranked[:MASTS_IN_REACH][-1], REACH_RATIO * np.maximum(ranked[0], 1))
    found = []
    for bs, mast in enumerate(mast_of.ravel()):
        points = np.flatnonzero(near[mast])
        runs = np.split(points, np.flatnonzero(np.diff(points) > GAP_POINTS) + 1)
        found += [(bs, slice(int(run[0]), int(run[-1]) + 1)) for run in runs if len(run)]
    return found


def stretches_in_reach(routes: Sequence[Sequence[Geometry]]) -> list[Stretch]:
    """The stretches of all routes, each given as its views, route by route."""
    return [
        Stretch(route, bs, points.start, views[bs][points], views[0].along[-1] - views[0].along[points][-1])
        for route, views in enumerate(routes)
        for bs, points in in_reach(views)
    ]


def serving(views: Sequence[Geometry]) -> list[tuple[int, slice]]:
    """(BS number, points) of each stretch, given the route as each BS sees it.

    Distance decides, because a planner cannot know which BS is blocked before it has measured.
    """
    first = views[0]
    if len(views) == 1:
        return [(0, slice(0, len(first)))]
    check_views(views)
    nearest = np.argmin([norm(view.points - view.bs).round(6) for view in views], axis=0)
    bounds = [0, *(np.flatnonzero(np.diff(nearest)) + 1).tolist(), len(first)]
    return [(int(nearest[start]), slice(start, stop)) for start, stop in pairwise(bounds)]


def share_budget(name: str, budget: int, sizes: Sequence[int]) -> list[int]:
    """One sweep for each stretch, and the rest in proportion to their points."""
    if budget < len(sizes):
        raise BeamtrailError(f"route {name!r}: budget={budget} is less than its {len(sizes)} stretches")
    bounds = np.round(np.cumsum([0, *sizes]) / sum(sizes) * (budget - len(sizes))).astype(int)
    return (1 + np.diff(bounds)).tolist()


def join_stretches(views: Sequence[Geometry], plans: Sequence[RoutePlan]) -> RoutePlan:
    """One plan from those of the stretches that `serving` gives."""
    if len(views) == 1:
        return plans[0]
    parts = [(bs, points.start, plan) for (bs, points), plan in zip(serving(views), plans, strict=True)]
    regions = [
        replace(
            region,
            first=start + region.first,
            last=start + region.last,
            bs=bs,
            reference=None if region.reference is None else start + region.reference,
        )
        for bs, start, plan in parts
        for region in plan.regions
    ]
    heard = [plan.heard_db for plan in plans if plan.heard_db is not None]
    risks = [plan.risk for plan in plans if plan.risk is not None]
    forecasts = [plan.forecast for plan in plans if plan.forecast]
    return RoutePlan(
        views[0].name,
        tuple(start + point for _, start, plan in parts for point in plan.measured),
        tuple(regions),
        views[0].points,
        np.concatenate([plan.ue_az_deg for plan in plans]),
        tuple(BaseStation(tuple(view.bs.tolist()), view.bs_az_deg, view.bs_name) for view in views),
        np.concatenate(risks) if risks else None,
        tuple(start + point for _, start, plan in parts for point in plan.at_risk),
        tuple(dict.fromkeys(text for plan in plans for text in plan.warnings)),
        pilots=sum(plan.pilots for plan in plans),
        heard_db=np.concatenate(heard) if heard else None,
        forecast=tuple(np.sum(forecasts, axis=0).tolist()) if forecasts else None,
    )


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
