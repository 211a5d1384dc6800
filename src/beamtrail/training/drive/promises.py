"""What calibration needs to know of a drive."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamtrail.models.conformal import GPS_VISITS
from beamtrail.models.model import Model
from beamtrail.models.planners import drive_planner
from beamtrail.plan.scoring import noisy_lookup, score
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.radios import SimulatedRadios
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats


def drive_shares(
    model: Model, goal: Settings, link: Link, routes: Sequence[Route], levels: Sequence[float], seed: int
) -> Floats:
    """The violated shares [routes, levels], by driving every route at each of the rising levels."""
    planner = replace(drive_planner(model, goal, link), tightened=None)
    geometries, rng, sigma = [r.geometry for r in routes], np.random.default_rng(seed), goal.location_sigma
    fixes = [noisy_lookup(geometry, sigma, GPS_VISITS, rng) if sigma else None for geometry in geometries]
    shares, rows = np.zeros((len(routes), len(levels))), list(range(len(routes)))
    for column, level in enumerate(levels):
        held, driven = (
            replace(planner, settings=replace(goal, epsilon=level)),
            [geometries[i] for i in rows],
        )
        radios = SimulatedRadios(driven, [routes[row].paths for row in rows], held.link, goal, seed)
        plans = dict(zip(rows, held.plan_many(driven, radios), strict=True))
        for row, plan in plans.items():
            shares[row, column:] = score(
                plan, routes[row].paths, held.link, goal, fixes[row]
            ).violated_share
        # The price only rises from here, so a route without a sweep keeps its plan.
        if not (rows := [row for row, plan in plans.items() if plan.measured]):
            break
    return shares
