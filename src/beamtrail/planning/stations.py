"""A route that passes several BSs: which of them are within reach of each point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.radio.angles import norm
from beamtrail.radio.geometry import Geometry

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


def in_reach(views: Sequence[Geometry]) -> list[tuple[int, slice]]:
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
