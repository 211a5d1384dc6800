"""Lines: several BSs and many trips, on streets whose paths follow from mirror images."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from builders import BS, line, open_street, reflected

from beamtrail import Geometry, Link, Model, Paths, Route, Settings, partition
from beamtrail.models.planners import drive_planner
from beamtrail.plan.scoring import score_route
from beamtrail.planning.drive.history import TRIPS_REMEMBERED
from beamtrail.planning.drive.record import Pilots, Sweeps, TripRecord
from beamtrail.planning.drive.simulation import in_service_loss_db, simulate_trip
from beamtrail.radio.link import mean_snr_db

POINTS = line((10, 12), (49, 12), 40)
WALL = (0, 22, 0), (0, 1, 0)


@cache
def planner():
    return drive_planner(Model.load(), Settings.preset("drive"))


def street(hidden=(), bs=BS, name="", wall=True):
    direct = reflected(POINTS, [], 0, bs)
    direct = replace(direct, gain=direct.gain * ~np.isin(np.arange(40), hidden)[:, None])
    paths = Paths.join([direct, reflected(POINTS, [WALL], 8 if wall else 200, bs)], -1)
    return Route(Geometry.of("street", POINTS, bs, bs_name=name), paths.strongest(3), 28.0)


def trips(days):
    """The simulated trips of one line, whose days each have a route for every BS."""
    found = []
    for seed, day in enumerate(days):
        earlier = {day[0].name: [trip.record for trip in found]}
        found.append(simulate_trip(day, planner(), seed, earlier)[day[0].name])
    return found


def plan_after(days, found):
    return planner().line_plans([[route.geometry for route in days[0]]], [[trip.record] for trip in found])[
        0
    ]


def loss_db(plan, day):
    return score_route(plan, day, planner().link, planner().settings).loss_db


def two_bss():
    """The near BS is hidden from points 10 to 24, where the far one is in sight."""
    return [
        street(range(10, 25), name="near", wall=False),
        street(bs=np.array([30.0, -70, 6]), name="far", wall=False),
    ]


def test_a_hidden_bs_hands_over_to_one_that_is_further_off():
    routes = two_bss()
    (plan,) = partition(routes, preset="drive").routes
    assert np.flatnonzero(plan.bs_of_points()).tolist() == pytest.approx(list(range(10, 25)), abs=0)
    assert loss_db(plan, routes).mean() < 0.2
    assert any(region.backup and region.backup.bs == 1 for region in plan.regions)


def test_the_promise_counts_the_places_of_its_own_calibration():
    model = Model.load()
    places = model.promise_for(Settings.preset("drive"), model.link, "several BSs").places
    assert partition(two_bss(), preset="drive").model["promise"]["routes"] == places
    assert partition(two_bss()[:1], preset="drive").model["promise"]["routes"] != places


def test_the_bss_share_the_pilots_and_one_that_is_outdone_gets_none():
    (trip,) = trips([two_bss()])
    pilots = trip.record.pilots
    assert np.bincount(pilots.point).min() >= 1
    assert np.bincount(pilots.point).max() <= 4
    assert not pilots.bs[(pilots.point > 0) & (pilots.point < 10)].any()
    assert all(10 <= point < 25 for point in trip.record.sweeps.point)


def test_a_budget_counts_the_sweeps_of_all_bss():
    routes = [street(range(40), name="a"), street(range(40), np.array([60.0, 0, 6]), "b")]
    assert len(partition(routes, preset="drive", epsilon=0.01).routes[0].measured) > 1
    assert len(partition(routes, preset="drive", budget=1).routes[0].measured) == 1


def test_a_path_found_once_serves_later_trips_and_the_plan_without_a_sweep():
    days = [[street(range(first, first + 12))] for first in (5, 20, 12, 26)]
    found = trips(days)
    assert len(found[0].record.sweeps.point) >= 1
    assert sum(len(trip.record.sweeps.point) for trip in found[2:]) == 0
    assert np.mean([trip.loss_db for trip in found[2:]]) < 0.7
    assert loss_db(plan_after(days, found), [street(range(8, 35))]).mean() < 0.3


def test_a_clear_street_comes_to_need_few_pilots_and_states_a_low_risk():
    days = [[open_street()]] * 8
    found = trips(days)
    assert not any(len(trip.record.sweeps.point) for trip in found)
    assert len(found[-1].record.pilots.point) < len(found[0].record.pilots.point)
    assert plan_after(days, found).risk.mean() < plan_after(days, found[:1]).risk.mean() < 0.2


def test_a_path_outlives_the_memory_of_its_sweep():
    days = [[street(range(40))[:12]]] * 3
    first, *later = trips(days)
    assert len(first.record.sweeps.point)
    unswept = replace(later[-1], record=replace(later[-1].record, sweeps=Sweeps.none(3)))
    assert loss_db(plan_after(days, [first] + [unswept] * TRIPS_REMEMBERED), days[0]).mean() < 0.3


def test_the_link_in_service_is_on_the_pilot_heard_best_or_on_the_sweep():
    route = street()[:3]
    beams = route.paths[[0, 0, 1, 1, 2], [0, 1, 0, 1, 1]]
    # At point 1 an error makes the wall's pilot read higher. At point 2 a sweep finds the direct path.
    pilots = Pilots(np.array([0, 0, 1, 1, 2]), np.zeros(5, int), beams, np.array([30.0, 20, 20, 30, 90]))
    record = TripRecord(pilots, Sweeps(np.array([2]), np.array([0]), route.paths[[2]]))
    direct_db, wall_db = mean_snr_db(route.paths[1], route.paths[1], route.geometry.facing(Link())[1])[:2]
    assert in_service_loss_db([route], record, planner().link) == pytest.approx(
        [0, direct_db - wall_db, 0], abs=1e-3
    )


def test_calibration_scales_the_odds_of_a_new_days_risk_and_of_no_other():
    day = [street(range(10, 22))]
    (trip,) = trips([day])
    views = [day[0].geometry]
    plain, doubled = (
        replace(planner(), model=replace(planner().model, later_odds=odds)) for odds in (1, 2)
    )
    risk = plain.line_plans([views], [[trip.record]])[0].risk
    assert doubled.line_plans([views], [[trip.record]])[0].risk == pytest.approx(
        2 * risk / (1 + risk), abs=2e-4
    )
    assert doubled.trip_plan(views, trip.record).risk == pytest.approx(
        plain.trip_plan(views, trip.record).risk
    )


def test_a_lines_plan_serves_from_the_bs_that_is_heard_and_not_from_the_nearest():
    days = [two_bss()] * 3
    plan = plan_after(days, trips(days))
    assert plan.bs_of_points()[[3, 17, 35]].tolist() == [0, 1, 0]
    assert loss_db(plan, days[0]).mean() < 1


def test_one_bs_at_most_is_swept_at_a_point():
    routes = [street(range(40), name="a"), street(range(40), np.array([60.0, 0, 6]), "b")]
    measured = partition(routes, preset="drive", epsilon=0.01).routes[0].measured
    assert len(set(measured)) == len(measured) > 2
