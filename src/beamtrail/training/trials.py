"""Plan calibration routes at each risk limit, and see how many of their points are violated."""

import zlib
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from beamtrail.models.conformal import GPS_VISITS
from beamtrail.plan.plan import RoutePlan
from beamtrail.plan.scoring import Outcome, noisy_lookup, score_route
from beamtrail.planning.sweeps.planner import Planner, Sweeps
from beamtrail.planning.traced import AnyPlanner, plan_routes
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats

Views = Sequence[Route]  # one route, with each of its BSs
Simulation = Callable[[Sequence[Route], Any, int], Sequence[RoutePlan]]  # as `plan_routes`
PLACING_ERROR_M = 0.5  # what smoothing leaves of 2 m of GPS error, at one fix a metre
DRIFT_M = 10.0  # over which that error changes
MOST_FACTOR = 4.0  # a correction beyond this would mean that the routes need a model of their own


def violated_shares(
    planner: AnyPlanner,
    routes: Sequence[Views],
    limits: Sequence[float],
    seed: int,
    simulate: Simulation = plan_routes,
) -> Floats:
    """The shares [routes, limits] of violated points; NaN for a route that is all outage.

    Args:
        planner: of either kind. It must have no calibration yet, and its own ε is set aside.
        routes: each under a name of its own.
        limits: the rising risk limits to plan for.
        seed: for the simulated errors.
        simulate: plans traced routes.
    """
    judge = _Judge(planner, routes, seed)
    held = [replace(planner, settings=replace(planner.settings, epsilon=limit)) for limit in limits]
    if isinstance(planner, Planner) and all(len(views) == 1 for views in routes):
        return _swept_shares(held, [views[0] for views in routes], judge, seed)
    shares = np.zeros((len(routes), len(limits)))
    rows = list(range(len(routes)))
    for column, limited in enumerate(held):
        planned = simulate([view for row in rows for view in routes[row]], limited, seed)
        plans = dict(zip(rows, planned, strict=True))
        for row, plan in plans.items():
            shares[row, column:] = judge.share(row, plan)
        # The price of a sweep only rises from here, so a drive without one keeps its plan.
        rows = [row for row, plan in plans.items() if plan.measured]
        if not rows:
            break
    return shares


def plan_misplaced(routes: Sequence[Route], planner: AnyPlanner, seed: int) -> list[RoutePlan]:
    """As `plan_routes`, but each reading is made a little further along or back than the planner thinks.

    The error drifts along the route, as that of GPS fixes does after a trip has been smoothed.
    """
    misplaced = []
    for route in routes:
        along = route.geometry.along
        rng = np.random.default_rng([seed, zlib.crc32(route.name.encode())])
        knots = np.arange(0, along[-1] + 2 * DRIFT_M, DRIFT_M)
        # Interpolation leaves two thirds of the knots' variance.
        error = np.interp(along, knots, rng.normal(0, PLACING_ERROR_M * 1.5**0.5, len(knots)))
        true = np.interp(along + error, along, np.arange(len(along))).round().astype(int)
        misplaced.append(replace(route, paths=route.paths[true]))
    return plan_routes(misplaced, planner, seed)


def odds_factor(planner: Planner, routes: Sequence[Views], seed: int) -> float:
    """The factor that brings the risks which plans state to the share that is violated.

    Violations come in runs on a few routes, so the measured ratio is noisy. Its logarithm r, with the
    standard error s, counts only by the share `r² / (r² + s²)`.

    Args:
        planner: without a factor so far.
        routes: that its model was not trained on.
        seed: for the simulated errors.
    """
    judge = _Judge(planner, routes, seed)
    stated = np.zeros(len(routes))
    violated = np.zeros(len(routes))
    for row, plan in enumerate(plan_routes([view for views in routes for view in views], planner, seed)):
        outcome = judge.outcome(row, plan)
        assert plan.risk is not None
        stated[row] = np.resize(plan.risk, len(outcome.served))[outcome.served].sum()
        violated[row] = outcome.violated.sum()
    if np.count_nonzero(violated) < 10 or not stated.any():  # too few for a standard error
        return 1.0
    ratio = violated.sum() / stated.sum()
    variance = ((violated - ratio * stated) ** 2).sum() / violated.sum() ** 2
    weight = np.log(ratio) ** 2 / (np.log(ratio) ** 2 + variance + 1e-12)
    return float(np.clip(ratio**weight, 1 / MOST_FACTOR, MOST_FACTOR).round(3))


class _Judge:
    """Scores every plan of a route from the same noisy positions."""

    def __init__(self, planner: AnyPlanner, routes: Sequence[Views], seed: int) -> None:
        self._planner = planner
        self._routes = routes
        rng = np.random.default_rng(seed)
        sigma = planner.settings.location_sigma
        self._fixes = [
            noisy_lookup(views[0].geometry, sigma, GPS_VISITS, rng) if sigma else None for views in routes
        ]

    def outcome(self, row: int, plan: RoutePlan) -> Outcome:
        return score_route(
            plan, self._routes[row], self._planner.link, self._planner.settings, self._fixes[row]
        )

    def share(self, row: int, plan: RoutePlan) -> float:
        outcome = self.outcome(row, plan)
        return outcome.violated_share if outcome.served.any() else np.nan


def _swept_shares(planners: Sequence[Any], routes: Sequence[Route], judge: _Judge, seed: int) -> Floats:
    """Most limits take the same sweeps as another, and carried beams depend on those alone."""
    settings = planners[0].settings
    measures = [
        cache(partial(route.measure, link=planners[0].link, quality=settings.quality, seed=seed))
        for route in routes
    ]
    geometries = [route.geometry for route in routes]
    shares = np.zeros((len(routes), len(planners)))
    known: dict[Hashable, float] = {}
    for column, planner in enumerate(planners):
        sweeps: list[Any] = _Sweeper(**vars(planner)).plan_many(geometries, measures)
        keys = [
            (row, tuple(taken), None if settings.carried else column) for row, taken in enumerate(sweeps)
        ]
        new = [row for row, key in enumerate(keys) if key not in known]
        unrated = replace(planner, rated=False)
        plans = unrated.conclude([geometries[row] for row in new], [sweeps[row] for row in new])
        for row, plan in zip(new, plans, strict=True):
            known[keys[row]] = judge.share(row, plan)
        shares[:, column] = [known[key] for key in keys]
    return shares


class _Sweeper(Planner):
    """Stops short of the regions: its plans are the sweeps alone."""

    def conclude(self, geometries: Sequence[Geometry], sweeps: Sequence[Sweeps]) -> list[Any]:
        return list(sweeps)
