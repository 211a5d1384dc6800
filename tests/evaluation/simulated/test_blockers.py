import numpy as np
import pytest

from beamtrail.evaluation.simulated.blockers import Blocker, blockage_db, score_fallback
from beamtrail.evaluation.simulated.rides import WALKING, Ride, Rides
from beamtrail.plan.scoring import score_route
from beamtrail.radio.paths import Paths


def test_the_share_of_time_blocked_is_that_of_a_poisson_field():
    # The ray rises 1 in 10 from 1 m, so it passes over a 2 m blocker after 10 m.
    kind, rng, count = Blocker(0.05, 0.5, 2.0, 1.3, 20), np.random.default_rng(0), 200
    trip = Ride(np.arange(count) * 3.0, np.tile([0, 0, 1.0], (count, 1)), np.zeros(count, dtype=int))
    channel = Paths.from_degrees(np.full((count, 1), -80), 180, 90, 0, 90 - np.degrees(np.arctan(0.1)))
    lost = np.array([blockage_db(trip, channel, np.array([50, 0, 6]), kind, rng) for _ in range(30)])
    assert set(np.unique(lost)) == {0, 20}
    assert (lost > 0).mean() == pytest.approx(1 - np.exp(-0.05 * 1.0 * 9.5), abs=0.03)


def test_the_fallback_cuts_the_loss_from_blockers_for_few_pilots(planned, tallied):
    rides = Rides(trips=1)
    found = tallied(score_fallback, planned, rides)
    losses = [
        score_route(plan.routes[0], [route], plan.link, plan.settings).loss_db[trip.point]
        for plan, route in planned
        for trip, _ in rides.along(route.geometry, WALKING, 10)
    ]
    clear = found.value("clear, plan alone", "loss dB")
    assert clear == pytest.approx(np.nanmean(np.concatenate(losses)), rel=0.01)

    def blocked(figure):
        return [found.value(row, figure) for row in found.shares if row.startswith("blockers")]

    alone, helped, always = blocked("loss dB")
    assert clear < alone and always == 0 < helped < alone / 2
    alone, helped, always = blocked("outage")
    assert always <= helped < alone
    alone, helped, always = blocked("pilots a frame")
    assert alone < helped < always / 8
