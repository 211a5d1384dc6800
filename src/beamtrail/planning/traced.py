"""Plan traced routes, with either planner."""

from collections.abc import Sequence

from beamtrail.plan.plan import RoutePlan
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.drive.simulation import simulate_drives
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.planning.sweeps.routes import plan_views
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route, by_name

AnyPlanner = Planner | DrivePlanner


def plan_routes(routes: Sequence[Route], planner: AnyPlanner, seed: int = 0) -> list[RoutePlan]:
    """One plan for each route name, with sweeps simulated on the traced paths."""
    if isinstance(planner, DrivePlanner):
        return simulate_drives(routes, planner, seed)
    known = {route.geometry: route.paths for route in routes}

    def look_up(views: Sequence[Geometry], wanted: Sequence[Sequence[int]]) -> list[Paths]:
        return [known[view][points] for view, points in zip(views, wanted, strict=True)]

    return plan_views(
        [[route.geometry for route in views] for views in by_name(routes)], look_up, planner, seed
    )
