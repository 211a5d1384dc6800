import numpy as np
import pytest

from beamtrail.evaluation.runner.tallies import tally
from beamtrail.evaluation.simulated.blockers import Blocker, blockage_db, score_fallback
from beamtrail.evaluation.simulated.extraction import score_extraction
from beamtrail.evaluation.simulated.gps_error import FORMS, score_tracking
from beamtrail.evaluation.simulated.trips import CITY, STOP_AND_GO, WALKING, Rides, Trip, drift
from beamtrail.plan.plan import Plan
from beamtrail.plan.scoring import score_route
from beamtrail.plan.settings import Settings
from beamtrail.planning.traced import plan_routes
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths


@pytest.fixture(scope="module")
def planned(streets, shipped_model):
    routes, planner = streets[::20], shipped_model.planner(Settings.preset())
    plans = [Plan((plan,), planner.settings, planner.link) for plan in plan_routes(routes, planner)]
    return list(zip(plans, routes, strict=True))


def tallied(score, planned, rides):
    return tally(lambda pair: score(*pair, rides), planned)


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


def test_tracking_wins_back_independent_error_and_does_little_with_drift(planned, monkeypatch):
    monkeypatch.setattr("beamtrail.evaluation.simulated.gps_error.PACES", (CITY,))
    monkeypatch.setattr("beamtrail.evaluation.simulated.gps_error.RATES_HZ", (10,))
    found = tallied(score_tracking, planned, Rides(trips=10))
    exact, nearest, tracked, cut = (found.value("independent, city, 10 Hz", name) for name in FORMS)
    assert exact < tracked < nearest
    assert cut == pytest.approx((nearest - tracked) / (nearest - exact)) and cut > 0.5
    assert abs(found.value("drifting, city, 10 Hz", "GPS loss cut")) < 0.15


def test_the_fallback_cuts_the_loss_from_blockers_for_few_pilots(planned):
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


@pytest.mark.parametrize("arrays", [("8x8", "2x2"), ("16x1", "1x1")])
def test_noisy_sweeps_of_traced_channels(streets, arrays):
    plan = Plan((), Settings(codebook=2), Link(*arrays))
    found = tallied(score_extraction, [(plan, route) for route in streets[::4]], Rides())
    (row,) = found.shares
    assert len(found.cases) > 40
    assert found.value(row, "loss dB") < 0.4
    assert found.value(row, "clear paths found") > 0.8
    assert found.value(row, "spurious paths") < 0.06
