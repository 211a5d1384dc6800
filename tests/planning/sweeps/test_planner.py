from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from builders import BS, line, open_street, traced

from beamtrail.models.model import Model
from beamtrail.plan.planfile import route_to_json
from beamtrail.plan.scoring import noisy_lookup, score_route
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.planner import Bisection
from beamtrail.planning.sweeps.tree import clairvoyant_sweeps
from beamtrail.planning.traced import plan_routes
from beamtrail.radio.angles import turn
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.sweeps import Sweep

MODEL = Model.load()
GOALS = [
    Settings(),
    Settings("snr_loss"),
    Settings(beams="carried"),
    Settings.preset(),
    Settings.preset(location_sigma=2.04),
    Settings.preset(angle_error_deg=2, delays=False, codebook=2),
    Settings("snr_loss", budget=3),
]
each_goal = pytest.mark.parametrize("settings", GOALS)


def plans(routes, settings):
    return plan_routes(routes, MODEL.planner(settings))


def mean_loss(routes, settings, sigma=0):
    rng, losses = np.random.default_rng(0), []
    for plan, route in zip(plans(routes, settings), routes, strict=True):
        fixes = noisy_lookup(route.geometry, sigma, 20, rng) if sigma else None
        losses.append(score_route(plan, [route], MODEL.link, settings, fixes).loss_db)
    return np.nanmean(np.concatenate(losses))


@each_goal
def test_scrambling_unmeasured_points_changes_nothing(settings):
    rng = np.random.default_rng(0)
    for route, other, plan in zip(traced(), traced()[::-1], plans(traced(), settings), strict=True):
        assert len(plan.measured) < len(route)
        pool = Paths.join([route.paths.first(8), other.paths.first(8)])
        source = len(route) + rng.integers(len(other), size=len(route))
        source[list(plan.measured)] = plan.measured
        assert route_to_json(plans([replace(route, paths=pool[source])], settings)[0]) == route_to_json(
            plan
        )


@each_goal
def test_batches_give_the_plans_of_the_plain_loop(settings):
    planner = MODEL.planner(settings)
    for route, batched in zip(traced(), plans(traced(), settings), strict=True):
        sweeps = {}
        while wanted := planner.next_points(route.geometry, sweeps):
            sweeps |= {
                point: Sweep(route.measure(point, planner.link, settings.quality)) for point in wanted
            }
        assert route_to_json(planner.conclude([route.geometry], [sweeps])[0]) == route_to_json(batched)


@pytest.mark.parametrize("settings", GOALS[:5])
def test_moving_and_turning_the_world_changes_nothing(settings):
    def moved(route):
        old, shift = route.geometry, np.array([4e5, -6e6, 30])
        geometry = Geometry.of(
            old.name,
            turn(old.points, 77) + shift,
            turn(old.bs, 77) + shift,
            old.bs_az_deg + 77,
            old.ue_az_deg + 77,
        )
        return Route(
            geometry, replace(route.paths, aod=turn(route.paths.aod, 77), aoa=turn(route.paths.aoa, 77))
        )

    for before, after in zip(
        plans(traced(), settings), plans([moved(r) for r in traced()], settings), strict=True
    ):
        assert after.measured == before.measured
        assert after.risk == pytest.approx(before.risk, abs=2e-4)
        assert (
            after.offered().aod[:, 0] == pytest.approx(turn(before.offered().aod[:, 0], 77), abs=1e-4)
            or before.offered().outage.any()
        )


@each_goal
def test_regions_cover_the_route_and_state_their_risk(settings):
    for plan in plans(traced(), settings):
        assert [p for r in plan.regions for p in range(r.first, r.last + 1)] == list(
            range(len(plan.points))
        )
        assert len(set(plan.measured)) == len(plan.measured)
        assert list(plan.at_risk) == np.flatnonzero(plan.risk > settings.epsilon).tolist()
        for region in plan.regions:
            assert region.reference in plan.measured
            assert len(region.beams) <= 3
            assert region.risk == plan.risk[region.first : region.last + 1].max()
        if settings.measuring_suffices and not settings.budget:
            assert not plan.at_risk


def test_static_regions_store_their_reference_skeleton():
    for route, plan in zip(traced(), plans(traced(), Settings("snr_loss")), strict=True):
        assert [region.reference for region in plan.regions] == sorted(plan.measured)
        stored, true = (
            plan.offered().first(3)[list(plan.measured)],
            route.paths.first(3)[list(plan.measured)],
        )
        assert np.array_equal(stored.valid, true.valid)
        assert stored.aoa[true.valid] == pytest.approx(true.aoa[true.valid], abs=1e-5)


@each_goal
def test_one_point_and_all_outage_are_valid(settings):
    single, dark = (
        open_street(1),
        Route(Geometry.of("dark", line((5, 5), (34, 5), 30), BS), Paths.none(30, 1)),
    )
    one, none = plans([single, dark], settings)
    assert (one.measured, len(one.regions)) == ((0,), 1)
    outcome = score_route(none, [dark], MODEL.link, settings)
    assert (outcome.served.sum(), outcome.violated_share) == (0, 0)


def test_carried_beams_follow_an_open_street_and_merge_far_from_the_bs():
    near, far = open_street(), open_street(name="far", bs=np.array([0.0, -40, 6]))
    assert mean_loss([near, far], Settings.preset()) < 0.15
    close, distant = plans([near, far], Settings.preset())
    assert len(distant.measured) < len(distant.regions) < len(close.regions)


def test_spread_beams_lose_less_under_location_error():
    unaware, aware = (
        mean_loss([open_street()], Settings.preset(location_sigma=s), 2.04) for s in (0, 2.04)
    )
    assert aware < 0.6 * unaware


def test_hopeless_points_are_listed_and_get_no_sweeps():
    (plan,) = plans([open_street()], Settings("snr_loss", location_sigma=5, probes=1))
    assert len(plan.at_risk) > 20
    assert len(plan.measured) < 15


def test_more_budget_leaves_less_risk():
    risks = []
    for budget in (1, 2, 4, 9):
        found = plans(traced(), Settings("snr_loss", budget=budget))
        assert {len(plan.measured) for plan in found} == {budget}
        risks.append(np.mean([plan.risk for plan in found]))
    assert risks == sorted(risks, reverse=True)
    assert len(plans([open_street(4)], Settings(budget=50))[0].measured) <= 4


@pytest.mark.parametrize("budget", [None, 1, 2])
def test_long_routes_are_cut_to_known_lengths(budget):
    (plan,) = plans([open_street(400)], Settings(beams="carried", budget=budget))
    if budget:
        assert len(plan.measured) == budget
        assert plan.risk.max() == 1
    else:
        assert np.diff([0, *sorted(plan.measured), 399]).max() <= 81


def test_barred_points_are_never_asked_for():
    route, planner, sweeps = open_street(), MODEL.planner(Settings("snr_loss")), {}
    while wanted := planner.next_points(route.geometry, sweeps, range(8, 22)):
        sweeps |= {point: Sweep(route.paths[point]) for point in wanted}
    assert sweeps
    assert not set(sweeps) & set(range(8, 22))
    assert 15 in planner.conclude([route.geometry], [sweeps])[0].at_risk


def test_the_dp_lies_between_the_clairvoyant_and_bisection():
    routes = [route[:20] for route in traced("test/etoile-street.npz") if len(route) == 30][:20]
    planner = MODEL.planner(Settings("snr_loss"))
    ours, halving = (
        [len(p.measured) for p in plan_routes(routes, one)]
        for one in (planner, replace(planner, policy=Bisection()))
    )
    bound = [len(clairvoyant_sweeps(planner, route.geometry, route.paths)) for route in routes]
    assert (np.array(bound) <= ours).all()
    assert sum(ours) < sum(halving)


def test_codebook_plans_hold_the_indices_of_their_beams():
    route, planner = open_street(), MODEL.planner(Settings.preset(codebook=1))
    plan = planner.plan(route.geometry, partial(Paths.__getitem__, route.paths))
    local = route.geometry.facing(planner.link).cosines(plan.offered())
    for region in plan.regions:
        for rank, beam in enumerate(region.beams):
            entry = planner.settings.codebook_for(planner.link).bs[:, beam.bs_index]
            assert local[:2, region.first, rank] == pytest.approx(entry, abs=1e-5)


def test_a_calibrated_limit_tightens_epsilon_and_never_loosens_it():
    def measured(epsilon, tightened):
        planner = replace(MODEL.planner(Settings(epsilon=epsilon)), tightened=tightened)
        return [plan.measured for plan in plan_routes(traced()[:2], planner)]

    assert measured(0.3, 0.02) == measured(0.02, None) == measured(0.02, 0.3) != measured(0.3, None)


def test_the_odds_factor_changes_the_stated_risk_alone():
    planner = MODEL.planner(Settings.preset())
    plain, halved = (plan_routes(traced()[:1], replace(planner, odds_factor=f))[0] for f in (1, 0.5))
    assert halved.measured == plain.measured and plain.risk.max() > 0.01
    assert halved.risk / (1 - halved.risk) == pytest.approx(plain.risk / (1 - plain.risk) / 2, abs=2e-4)


@pytest.mark.parametrize("gain", [1, 10])
def test_the_plan_expects_the_level_that_its_radio_will_read(gain):
    route = open_street()
    route = replace(route, paths=replace(route.paths, gain=gain * route.paths.gain))
    (plan,) = plans([route], Settings.preset())
    read_db = score_route(plan, [route], MODEL.link, Settings.preset()).snr_db.max(axis=1)
    assert plan.heard_db == pytest.approx(read_db, abs=0.5)


def test_paths_are_carried_from_where_the_sweep_was_really_made():
    route, planner = open_street(), MODEL.planner(Settings.preset())
    late = Sweep(route.paths[18], route.geometry.points[18])
    ours, right = planner.conclude([route.geometry] * 2, [{14: late}, {18: Sweep(late.paths)}])
    walls = [plan.offered().aod[:, 1] for plan in (ours, right)]
    assert np.median(np.abs(walls[0] - walls[1]).max(axis=1)) < 0.02
