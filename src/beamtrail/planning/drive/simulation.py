"""Drive traced routes, with the radio simulated on their paths."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from beamtrail.plan.plan import RoutePlan
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.drive.radios import SimulatedRadios
from beamtrail.planning.stations import join_stretches, serving, share_budget
from beamtrail.radio.route import Route

BATCH_ROUTES = 256


def simulate_drives(routes: Sequence[Route], planner: DrivePlanner, seed: int = 0) -> list[RoutePlan]:
    """One plan for each route name, with the radio simulated on the traced paths."""
    named: dict[str, list[Route]] = {}
    for route in routes:
        named.setdefault(route.name, []).append(route)
    budget, parts = planner.settings.budget, []
    for name, views in named.items():
        served = serving([view.geometry for view in views])
        sizes = [points.stop - points.start for _, points in served]
        shares = share_budget(name, budget, sizes) if budget else [0] * len(sizes)
        parts += [
            (share, name, points.start, views[bs][points])
            for (bs, points), share in zip(served, shares, strict=True)
        ]
    plans: dict[str, dict[int, RoutePlan]] = {name: {} for name in named}
    for share, group in groupby(sorted(parts, key=lambda part: part[0]), lambda part: part[0]):
        held, alike = (
            replace(planner, settings=replace(planner.settings, budget=share or None)),
            list(group),
        )
        for first in range(0, len(alike), BATCH_ROUTES):
            _, names, starts, batch = zip(*alike[first : first + BATCH_ROUTES], strict=True)
            geometries = [route.geometry for route in batch]
            radios = SimulatedRadios(geometries, [r.paths for r in batch], held.link, held.settings, seed)
            for name, start, plan in zip(names, starts, held.plan_many(geometries, radios), strict=True):
                plans[name][start] = plan
    return [
        join_stretches([view.geometry for view in named[name]], [own[start] for start in sorted(own)])
        for name, own in plans.items()
    ]
