"""The drive as its users meet it, against a radio that is written out here from the definitions."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import BS, line, open_street, reflected, traced

from beamtrail import (
    BeamtrailError,
    BeamtrailWarning,
    Lookup,
    Model,
    Settings,
    load_plan,
    partition,
    plan_drive,
    save_plan,
)
from beamtrail.files import shipped
from beamtrail.io.traces.formats import save_routes
from beamtrail.models.planners import drive_planner
from beamtrail.plan.planfile import route_to_json
from beamtrail.plan.scoring import score_route
from beamtrail.planning.drive.simulation import simulate_drives
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route

WALL = (0, 22, 0), (0, 1, 0)


def steering(directions, facing_deg, side):
    azimuth = np.arctan2(directions[:, 1], directions[:, 0]) - np.radians(facing_deg)
    across = np.hypot(directions[:, 0], directions[:, 1]) * np.sin(azimuth)
    m, n = np.divmod(np.arange(side * side), side)
    return np.exp(1j * np.pi * (across[:, None] * m + directions[:, 2:] * n)) / side


class Radio:
    def __init__(self, route, noise_db=1.0, fault=lambda point, snr: snr):
        self.route, self.noise_db, self.fault, self.calls = route, noise_db, fault, []
        self.rng = np.random.default_rng(0)

    def pilots(self, point, beams):
        self.calls.append((point, beams.slots))
        paths, geometry = self.route.paths[point], self.route.geometry
        ends = ("aod", geometry.bs_az_deg, 8), ("aoa", geometry.ue_az_deg[point], 2)
        at_bs, at_ue = (
            steering(getattr(beams, end), az, side).conj() @ steering(getattr(paths, end), az, side).T
            for end, az, side in ends
        )
        snr = 104 + 10 * np.log10(256 * np.abs(at_bs * at_ue) ** 2 @ paths.gain + 1e-30)
        return self.fault(point, np.maximum(snr, -10) + self.rng.normal(0, self.noise_db, len(snr)))

    def sweep(self, point):
        self.calls.append((point, "sweep"))
        return self.route.paths[point]


def shadowed_street(first=12, last=29, name="shadowed"):
    """A van hides the BS from these points, which one wall still reaches."""
    points = line((10, 12), (49, 12), 40)
    direct, hidden = reflected(points, [], 0), (np.arange(40) >= first) & (np.arange(40) <= last)
    paths = Paths.join(
        [replace(direct, gain=direct.gain * ~hidden[:, None]), reflected(points, [WALL], 8)], -1
    )
    return Route(Geometry.of(name, points, BS), paths.strongest(3), 28.0)


def outcome(plan, route):
    return score_route(plan.routes[0], [route], plan.link, plan.settings)


def test_a_route_in_clear_sight_needs_no_sweep_and_its_plan_is_whole(tmp_path):
    route = open_street()
    plan = plan_drive(route.geometry, Radio(route))
    assert plan.routes[0].measured == ()
    assert {region.reference for region in plan.routes[0].regions} == {None}
    assert outcome(plan, route).loss_db.mean() < 0.08
    assert plan.routes[0].risk.mean() < 0.01
    save_plan(plan, tmp_path / "plan.json")
    again = load_plan(tmp_path / "plan.json")
    assert (route_to_json(again.routes[0]), again.settings) == (
        route_to_json(plan.routes[0]),
        plan.settings,
    )
    assert Lookup(again).at(*route.geometry.points[3, :2]).beams


@pytest.mark.parametrize("pilots", [1, 4])
def test_it_sweeps_in_the_shadow_in_order_and_counts_its_pilots(pilots):
    route = shadowed_street()
    radio = Radio(route)
    plan = plan_drive(route.geometry, radio, pilots=pilots)
    points, sent = [point for point, _ in radio.calls], [n for _, n in radio.calls if n != "sweep"]
    swept = tuple(point for point, n in radio.calls if n == "sweep")
    assert points == sorted(points)
    assert (len(sent), sum(sent), swept) == (40, plan.routes[0].pilots, plan.routes[0].measured)
    assert max(sent) <= pilots
    assert 1 <= len(swept) <= 3
    assert all(12 <= point <= 29 for point in swept)
    assert not outcome(plan, route).violated.any()  # those before the first sweep too


def test_what_lies_ahead_cannot_change_what_was_asked():
    near, far = Radio(shadowed_street(last=29)), Radio(shadowed_street(last=20))
    for radio in (near, far):
        plan_drive(radio.route.geometry, radio)
    assert [call for call in near.calls if call[0] <= 20] == [call for call in far.calls if call[0] <= 20]


def test_batched_simulation_gives_each_route_the_drive_of_its_own_radio():
    routes = [route[: 40 - 5 * index] for index, route in enumerate(traced()[:3])]
    together = partition(routes, preset="drive", pilot_error_db=0)
    for route, batched in zip(routes, together.routes, strict=True):
        (alone,) = plan_drive(route.geometry, Radio(route, 0), pilot_error_db=0).routes
        assert alone.measured == batched.measured
        np.testing.assert_allclose(alone.risk, batched.risk, atol=0.02)


@pytest.mark.parametrize(
    "fault",
    [
        lambda point, snr: snr - 20 * (point in (4, 5)),  # someone walks by
        lambda point, snr: np.where(np.arange(len(snr)) == point % 7, np.nan, snr),
        lambda point, snr: np.where(np.arange(len(snr)) == point % 7, -np.inf, snr),
        lambda point, snr: snr + 7,
        lambda point, snr: snr - 7,
    ],
)
def test_faulty_pilots_do_not_spoil_the_plan(fault):
    route = shadowed_street()
    plan = plan_drive(route.geometry, Radio(route, fault=fault))
    assert len(plan.routes[0].measured) <= 4
    assert outcome(plan, route).loss_db.mean() < 0.2


def test_the_offset_of_an_unknown_level_changes_nothing():
    route = shadowed_street(0, 20)

    def planned(offset_db):
        shifted = replace(route, paths=replace(route.paths, gain=route.paths.gain * 10 ** (offset_db / 10)))
        radio = Radio(route, fault=lambda point, snr: snr + offset_db)
        radio.sweep = Radio(shifted).sweep
        return plan_drive(route.geometry, radio, level_known=False)

    low, high = planned(-160), planned(40)
    assert low.routes[0].measured == high.routes[0].measured
    np.testing.assert_allclose(low.routes[0].risk, high.routes[0].risk, atol=2e-3)
    assert outcome(low, route).loss_db.mean() < 0.3


def test_a_budget_holds_and_a_tighter_epsilon_buys_less_loss():
    routes = traced("test/etoile-hard.npz")[:10]

    def spent(**settings):
        plan = partition(routes, preset="drive", **settings)
        losses = [
            score_route(p, [r], plan.link, plan.settings).loss_db
            for p, r in zip(plan.routes, routes, strict=True)
        ]
        return [len(own.measured) for own in plan.routes], np.nanmean(losses)

    (few, rough), (many, fine) = spent(budget=1), spent(epsilon=0.01)
    assert max(few) == 1
    assert sum(many) > 2 * sum(few)
    assert fine < rough / 2


@pytest.mark.parametrize(
    "settings",
    [{"criterion": "similarity", "gamma": 0.8}, {"location_sigma": 2.04}, {"codebook": 2}, {"probes": 1}],
)
def test_other_goals_are_served(settings):
    route = shadowed_street()
    plan = plan_drive(route.geometry, Radio(route), **settings)
    beams = [beam for region in plan.routes[0].regions for beam in region.beams]
    assert outcome(plan, route).violated_share <= 0.1
    assert all((beam.bs_index is not None) == ("codebook" in settings) for beam in beams)
    assert max(len(region.beams) for region in plan.routes[0].regions) == plan.settings.probes


def test_a_prior_saves_sweeps_if_it_is_right_and_is_not_believed_if_it_is_wrong(tmp_path):
    route = shadowed_street()
    first = plan_drive(route.geometry, Radio(route))
    save_plan(first, tmp_path / "first.json")
    save_routes([shadowed_street(99, 99, "the map")], tmp_path / "map.csv")
    for prior in (first, tmp_path / "first.json", tmp_path / "map.csv"):
        plan = plan_drive(route.geometry, Radio(route), prior)
        assert plan.model["promise"] is None
        assert outcome(plan, route).loss_db.mean() < 0.2
        assert len(plan.routes[0].measured) < len(first.routes[0].measured)
        # The map lacks the van. Whether its long shadow is still worth one sweep is a close call.
        checkpoint = shipped("checkpoints/second-release") if prior == tmp_path / "map.csv" else None
        assert (
            plan_drive(route.geometry, Radio(route), prior, checkpoint=checkpoint).routes[0].measured == ()
        )
    wrong = replace(route, paths=reflected(route.geometry.points, [((0, -30, 0), (0, 1, 0))], 3))
    assert outcome(plan_drive(route.geometry, Radio(route), wrong), route).loss_db.mean() < 0.2
    with pytest.warns(BeamtrailWarning, match="the prior has no route"):
        plan_drive(route.geometry, Radio(route), open_street(bs=BS + 50))


def test_silence_is_said_and_forfeits_the_promise():
    route = replace(open_street(10), paths=Paths.none(10, 3))
    with pytest.warns(BeamtrailWarning, match="nothing was heard"):
        assert plan_drive(route.geometry, Radio(route)).model["promise"] is None


def test_a_route_of_several_pieces_is_planned_as_a_whole():
    points = line((-75, 20), (74.5, 20), 300)
    route = Route(Geometry.of("long", points, BS), reflected(points, [], 0))
    plan = partition([route, open_street(1)], preset="drive")
    assert [len(own.region_of_points()) for own in plan.routes] == [300, 1]
    assert outcome(plan, route).loss_db.max() < 0.3


@pytest.mark.parametrize(
    ("options", "fault", "message"),
    [
        ({}, lambda point, snr: [*snr, 0], r"radio.pilots at point 0: \d beam\(s\) need"),
        ({}, lambda point, snr: ["loud"] * len(snr), "must be numbers"),
        ({}, lambda point, snr: snr + np.inf, "is no SNR"),
        ({"pilots": 0}, None, "pilots=0"),
        ({"beams": "static"}, None, "needs beams=carried"),
        ({"prior": 3}, None, "prior= takes"),
    ],
)
def test_bad_input_is_named(options, fault, message):
    route = open_street(3)
    with pytest.raises(BeamtrailError, match=message):
        plan_drive(route.geometry, Radio(route, fault=fault), **options)


def test_a_released_checkpoint_drives_with_the_shipped_networks_and_says_so():
    route, released = open_street(3), Path(__file__).parents[2] / "stored" / "checkpoint-v1.safetensors"
    with pytest.warns(BeamtrailWarning, match="no networks for a drive"):
        plan_drive(route.geometry, Radio(route), checkpoint=released)


def test_driving_loads_no_torch():
    code = "import sys, beamtrail.api, beamtrail.cli.stream; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_changed_copy_of_a_plan_is_a_plan(tmp_path):
    plan = partition([open_street(5, "a"), open_street(5, "b")], preset="drive")
    save_plan(replace(plan, routes=[plan.routes[1]]), tmp_path / "b.json")
    assert [route.route for route in load_plan(tmp_path / "b.json").routes] == ["b"]
    assert len(plan.routes) == 2


def test_a_prior_that_a_sweep_refutes_gets_no_further_pilots():
    route, asked = shadowed_street(first=0, last=39), {}
    wrong = replace(route, paths=reflected(route.geometry.points, [((0, -30, 0), (0, 1, 0))], 3))

    class Noting(Radio):
        def pilots(self, point, beams):
            asked[point] = np.isclose(beams.aod, wrong.paths.aod[point], atol=1e-3).all(axis=1).any()
            return super().pilots(point, beams)

    first = plan_drive(route.geometry, Noting(route), wrong, pilots=8).routes[0].measured[0]
    assert asked[0] and not any(asked[point] for point in range(first + 1, 40))


def test_both_of_two_priors_are_used():
    route = shadowed_street()
    direct = replace(route, paths=reflected(route.geometry.points, [], 0))
    wall = replace(route, paths=reflected(route.geometry.points, [WALL], 8))

    def sweeps_on_entering_the_shadow(prior):
        return any(
            point < 20 for point in plan_drive(route.geometry, Radio(route), prior).routes[0].measured
        )

    assert sweeps_on_entering_the_shadow(direct)
    assert not sweeps_on_entering_the_shadow([direct, wall])
    assert not sweeps_on_entering_the_shadow([wall, direct])


def test_a_route_that_shares_a_street_and_its_bs_needs_no_sweep_there():
    outbound = shadowed_street(name="outbound")
    inbound = replace(
        outbound,
        geometry=Geometry.of("inbound", outbound.geometry.points[::-1], BS),
        paths=outbound.paths[::-1],
    )
    plan = partition([outbound, inbound], preset="drive")
    assert plan.routes[0].measured and not plan.routes[1].measured
    assert score_route(plan.routes[1], [inbound], plan.link, plan.settings).loss_db.mean() < 0.2
    assert plan.model["promise"] is None


def test_the_calibrated_limit_sets_the_price_of_a_sweep():
    routes = traced("train/munich-hard.npz")[:6]
    planner = replace(drive_planner(Model.load(), Settings.preset("drive", epsilon=0.3)), tightened=None)

    def sweeps(planner):
        return [plan.measured for plan in simulate_drives(routes, planner)]

    tight = replace(planner, settings=replace(planner.settings, epsilon=0.02))
    assert sweeps(replace(planner, tightened=0.02)) == sweeps(tight) != sweeps(planner)


def test_points_ten_times_as_dense_take_about_as_many_sweeps():
    def sweeps(step):
        points = line((10, 12), (39, 12), round(29 / step) + 1)
        walls = [reflected(points, [((0, y, 0), (0, 1, 0))], 8) for y in (22, -25, 40)]
        # Each wall serves a third of the street, and the BS is hidden throughout.
        third = np.minimum((points[:, :1] - 10) // 10, 2) == np.arange(3)
        paths = Paths.join(walls, -1)
        route = Route(
            Geometry.of("dense", points, BS), replace(paths, gain=paths.gain * third).strongest(3)
        )
        return len(partition([route], preset="drive").routes[0].measured)

    assert 3 <= sweeps(0.1) <= 1.5 * sweeps(1.0) + 1


def test_even_a_cheap_sweep_is_made_once_a_metre_at_most():
    points = line((10, 12), (15, 12), 51)
    route = Route(Geometry.of("dense", points, BS), reflected(points, [WALL], 20))
    measured = partition([route], preset="drive", epsilon=0.001).routes[0].measured
    assert 3 <= len(measured) <= 6
