"""How much of the loss that GPS error causes is won back by tracking."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.plan.lookup.lookup import Lookup
from beamtrail.plan.plan import Plan, to_paths
from beamtrail.plan.scoring import score_beams
from beamtrail.radio.route import Route
from beamtrail.studies.simulated.trips import Pace, Trip, drift


@dataclass(frozen=True)
class Gps:
    sigma_m: float  # on each axis
    rate_hz: float
    memory_s: float = 0.0  # of a drifting error; 0 for an independent one


@dataclass(frozen=True)
class GpsLoss:
    """Mean SNR loss in dB over all fixes, the first of each trip included."""

    exact: float  # with true positions
    nearest: float  # each fix by itself
    tracked: float

    @property
    def cut(self) -> float:
        """The share of the loss due to GPS error that tracking removes."""
        return (self.nearest - self.tracked) / max(self.nearest - self.exact, 1e-9)


def score_tracking(
    plan: Plan, routes: Sequence[Route], pace: Pace, gps: Gps, trips: int, seed: int
) -> GpsLoss:
    lookup, rng, totals, count = (
        Lookup(plan, gps_sigma=gps.sigma_m),
        np.random.default_rng(seed),
        np.zeros(3),
        0,
    )
    for route, planned in zip(routes, plan.routes, strict=True):
        points, found = [], []
        for _ in range(trips):
            trip = Trip.along(route.geometry, pace, gps.rate_hz, rng)
            fixes = trip.position[:, :2] + gps.sigma_m * drift(
                len(trip.point), 1 / gps.rate_hz, gps.memory_s, rng
            )
            looked_up = (lookup.regions(fixes, route.name, time_s=times) for times in (None, trip.time_s))
            points.append(trip.point)
            found.append([planned.region_of_points()[trip.point], *looked_up])
        # The empty last entry serves region -1, off the route.
        beams = to_paths([*(region.beams for region in planned.regions), ()])
        visits = np.concatenate(points) * len(beams.gain) + np.concatenate(found, axis=1) % len(beams.gain)
        distinct, which = np.unique(visits, return_inverse=True)
        point, region = np.divmod(distinct, len(beams.gain))
        if len(point):
            facing = route.geometry.facing(plan.link)[point]
            loss = score_beams(beams[region], route.paths[point], facing, plan.settings).loss_db[which]
            totals += np.nansum(loss, axis=1)
            count += int(np.isfinite(loss[0]).sum())
    return GpsLoss(*(totals / max(count, 1)).tolist())
