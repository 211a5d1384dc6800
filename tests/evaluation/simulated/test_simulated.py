import numpy as np
import pytest

from beamtrail.plan.plan import Plan
from beamtrail.plan.scoring import score
from beamtrail.plan.settings import Settings
from beamtrail.planning.traced import plan_routes
from beamtrail.radio.paths import Paths
from beamtrail.evaluation.simulated.blockers import CROWD, Blocker, blockage_db, score_fallback
from beamtrail.evaluation.simulated.gps_error import Gps, score_tracking
from beamtrail.evaluation.simulated.trips import CITY, STOP_AND_GO, WALKING, Trip, drift


@pytest.fixture(scope="module")
def planned(streets, shipped_model):
    routes, planner = streets[::20], shipped_model.planner(Settings.preset())
    return Plan(tuple(plan_routes(routes, planner)), planner.settings, planner.link), routes


@pytest.mark.parametrize("memory_s", [0, 5])
def test_drift_has_unit_variance_and_the_stated_memory(memory_s):
    error = drift(50_000, 1, memory_s, np.random.default_rng(0))[:, 0]
    assert error.std() == pytest.approx(1, abs=0.03)
    assert (error[5:] * error[:-5]).mean() == pytest.approx(np.exp(-1) if memory_s else 0, abs=0.04)


def test_trips_cover_the_route_at_their_pace(shadowed):
    geometry, rng = shadowed[0].geometry, np.random.default_rng(0)
    walk, halting = (Trip.along(geometry, pace, 10, rng) for pace in (WALKING, STOP_AND_GO))
    assert (walk.point == geometry.nearest(walk.position)).mean() > 0.99
    assert (walk.point[0], walk.point[-1]) == (0, len(geometry) - 1)
    assert 0.8 < geometry.along[-1] / walk.time_s[-1] < 2
    assert np.bincount(halting.point).max() >= 40


def test_the_share_of_time_blocked_is_that_of_a_poisson_field():
    # The ray rises 1 in 10 from 1 m, so it passes over a 2 m blocker after 10 m.
    kind, rng, count = Blocker(0.05, 0.5, 2.0, 1.3, 20), np.random.default_rng(0), 200
    trip = Trip(np.arange(count) * 3.0, np.tile([0, 0, 1.0], (count, 1)), np.zeros(count, dtype=int))
    channel = Paths.from_degrees(np.full((count, 1), -80), 180, 90, 0, 90 - np.degrees(np.arctan(0.1)))
    lost = np.array([blockage_db(trip, channel, np.array([50, 0, 6]), kind, rng) for _ in range(30)])
    assert set(np.unique(lost)) == {0, 20}
    assert (lost > 0).mean() == pytest.approx(1 - np.exp(-0.05 * 1.0 * 9.5), abs=0.03)


def test_tracking_wins_back_independent_error_and_does_little_with_drift(planned):
    independent, drifting = (score_tracking(*planned, CITY, Gps(2.04, 10, m), 10, 0) for m in (0, 30))
    assert independent.exact < independent.tracked < independent.nearest
    assert independent.cut > 0.5
    assert abs(drifting.cut) < 0.15


def test_the_fallback_cuts_the_loss_from_blockers_for_few_pilots(planned):
    plan, routes = planned
    clear, blocked = (score_fallback(plan, routes, kinds, 1, 0)[0] for kinds in ((), CROWD))
    rng = np.random.default_rng(0)  # the same walks, which dwell longer at some points
    losses = [
        score(p, r.paths, plan.link, plan.settings).loss_db[Trip.along(r.geometry, WALKING, 10, rng).point]
        for p, r in zip(plan.routes, routes, strict=True)
    ]
    assert clear["plan alone"].loss_db == pytest.approx(np.nanmean(np.concatenate(losses)), rel=0.01)
    alone, helped, always = blocked.values()
    assert clear["plan alone"].loss_db < alone.loss_db
    assert always.loss_db == 0 < helped.loss_db < alone.loss_db / 2
    assert always.outage <= helped.outage < alone.outage
    assert alone.pilots < helped.pilots < always.pilots / 8
