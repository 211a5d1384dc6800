"""How much of the loss that GPS error causes is won back by tracking."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from beamtrail.evaluation.runner.tallies import Share, Tally
from beamtrail.evaluation.simulated.rides import CITY, STOP_AND_GO, WALKING, Rides, drift
from beamtrail.plan.lookup.lookup import Lookup
from beamtrail.plan.plan import Plan, to_paths
from beamtrail.plan.scoring import score_beams
from beamtrail.radio.route import Route

FORMS = {"exact position": ".2f", "nearest point": ".2f", "tracked": ".2f", "GPS loss cut": ".0%"}
PACES = (WALKING, CITY, STOP_AND_GO)
RATES_HZ = (10, 1)


def score_tracking(plan: Plan, route: Route, rides: Rides) -> Iterator[Tally]:
    """The loss at every fix of trips at each pace and rate, for a plan of this one route."""
    (planned,) = plan.routes
    lookup = Lookup(plan, gps_sigma=rides.gps_sigma)
    beams = to_paths([*(region.beams for region in planned.regions), ()])  # the last is off the route
    facing = route.geometry.facing(plan.link)
    memories_s = {"independent": 0, "drifting": rides.drift_s}
    for error, pace, rate_hz in product(memories_s, PACES, RATES_HZ):
        for trip, rng in rides.along(route.geometry, pace, rate_hz):
            errors = drift(len(trip.point), 1 / rate_hz, memories_s[error], rng)
            fixes = trip.position[:, :2] + rides.gps_sigma * errors
            looked_up = [lookup.regions(fixes, route.name, time_s=times) for times in (None, trip.time_s)]
            exact, nearest, tracked = (
                score_beams(
                    beams[regions], route.paths[trip.point], facing[trip.point], plan.settings
                ).loss_db
                for regions in (planned.region_of_points()[trip.point], *looked_up)
            )
            cut = Share(np.nansum(nearest - tracked), np.nansum(nearest - exact))
            figures: dict[str, Any] = dict(zip(FORMS, (exact, nearest, tracked, cut), strict=True))
            yield Tally(route.name, f"{error}, {pace.name}, {rate_hz} Hz", figures)
