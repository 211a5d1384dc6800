from dataclasses import replace

import numpy as np
import pytest
from builders import open_street
from plan.plans import hairpin, pointwise, straight, two_cells

from beamtrail import BeamtrailWarning, Geometry, Link, Lookup, Plan, Region, RoutePlan, Settings
from beamtrail.plan.plan import GpsCorrection, to_beams

OUT = straight(100)
BACK = OUT[::-1] + np.array([0, 3])
BRANCH = np.r_[OUT[:50], OUT[49] + np.arange(1, 51)[:, None] * np.array([0.8, -0.6])]
ONWARD = OUT + np.array([100, 0])
ACROSS = OUT[:, ::-1] + np.array([25, -50])
GROUNDS = {"out": OUT, "back": BACK, "branch": BRANCH, "onward": ONWARD, "across": ACROSS}
NETWORK = Plan([pointwise(ground, name) for name, ground in GROUNDS.items()])


def routes(fixes, rate_hz, plan=NETWORK):
    return np.array([match.route for match in Lookup(plan).follow(fixes, np.arange(len(fixes)) / rate_hz)])


def noisy(fixes, seed, sigma=2.04):
    return fixes + np.random.default_rng(seed).normal(0, sigma, np.shape(fixes))


def test_the_second_fix_tells_the_direction_even_on_the_other_lane():
    assert routes([[70, 2.9], [70.3, 2.9], [70.6, 3]], 10).tolist() == ["back", "out", "out"]
    assert routes([[70, 0], [69.7, 0]], 10).tolist() == ["out", "back"]


@pytest.mark.parametrize("rate_hz", [1.4, 10])
def test_noisy_fixes_find_the_direction_and_the_branch(rate_hz):
    for seed in range(5):
        assert (routes(noisy(BACK, seed), rate_hz)[12:] == "back").all()
        for name in ("out", "branch"):
            found = routes(noisy(GROUNDS[name], seed), rate_hz)
            assert set(found[12:50]) <= {"out", "branch"}
            assert (found[65:93] == name).all()


def test_a_route_that_begins_where_another_ends_takes_over():
    found = routes(np.r_[OUT, ONWARD], 10)
    assert set(found[60:100]) == {"out"}
    assert set(found[102:]) == {"onward"}


def test_a_stop_keeps_the_route_and_a_turn_changes_it():
    lanes = Plan(NETWORK.routes[:2])
    found = routes(noisy(np.r_[OUT[:70], [OUT[70]] * 600, BACK[29:]], 0), 10, lanes)
    assert set(found[12:670]) == {"out"}
    assert set(found[690:]) == {"back"}


def test_single_fixes_agree_with_a_batch_and_can_be_off_every_route():
    fixes = np.r_[noisy(BRANCH, 0), [[500, 500], [np.nan, 0]]]
    times = np.arange(len(fixes)) / 5
    lookup = Lookup(NETWORK)
    singly = [lookup.at(*fix, time_s=time_s) for fix, time_s in zip(fixes, times, strict=True)]
    assert singly == lookup.follow(fixes, times)
    assert [match.off_route for match in singly[-3:]] == [False, True, True]


@pytest.mark.parametrize("rate_hz", [1, 10])
def test_a_stop_at_a_boundary_brings_at_most_one_handover(rate_hz):
    lookup = Lookup(Plan([two_cells()]))
    for seed in range(10):
        fixes = noisy([[19.5, 0]] * 30 * rate_hz, seed)
        matches = lookup.follow(fixes, np.arange(len(fixes)) / rate_hz)
        east = np.array([match.bs.name == "east" for match in matches])
        assert np.diff(east).sum() <= 1 < np.diff(lookup.regions(fixes) >= 20).sum()
        assert east.tolist() == [match.beams[0].aod_az_deg >= 20 for match in matches]


def test_a_handover_is_not_late_and_can_be_undone():
    along = np.r_[np.arange(30), np.arange(30, 0, -1)]
    matches = Lookup(Plan([two_cells()])).follow(np.c_[along, 0 * along], np.arange(60) / 1.4)
    there, back = np.flatnonzero(np.diff([match.bs.name == "east" for match in matches])) + 1
    assert along[there] == 20
    assert 13 <= along[back] <= 15
    assert (matches[there].backup.bs.name, matches[back].backup) == ("west", None)


def with_panels(way=1):
    route = open_street(40)[::way]
    geometry = Geometry.of("road", route.geometry.points, route.geometry.bs, 90)
    empty = Plan([], Settings.preset(codebook=2), Link(ue_element="tr38901", ue_panels=4))
    direct = route.paths.first(1)
    beams = to_beams(direct, empty.link.fixed_beams.indices(direct, geometry.facing(empty.link)))
    regions = [Region(point, point, 0, own) for point, own in enumerate(beams)]
    return replace(empty, routes=[RoutePlan.of(geometry, [0], regions)])


def test_fixes_against_the_only_route_get_the_beams_of_the_way_back():
    (back,) = with_panels(-1).routes
    with pytest.warns(BeamtrailWarning, match="against the direction of route 'road'") as caught:
        matches = Lookup(with_panels()).follow(back.points, np.arange(40) / 10)
    assert len(caught) == 1
    for match in matches[16:]:
        assert match.turned
        assert match.beams == back.regions[39 - match.region].beams
        assert match.beams != with_panels().routes[0].regions[match.region].beams


def test_neither_noise_nor_a_hairpin_counts_as_going_against_the_route():
    lookup = Lookup(Plan([pointwise(hairpin())], link=Link(ue_element="tr38901")))
    for seed in range(5):
        fixes = noisy(np.r_[hairpin()[:30], [hairpin()[30]] * 100, hairpin()[30:]], seed)
        assert not any(
            match.turned for match in lookup.follow(fixes, np.arange(len(fixes)) / 5)
        )  # nor warns


def test_a_wild_speed_does_not_carry_a_fix_off_the_route():
    route = replace(pointwise(straight(40)), gps=GpsCorrection(lag_s=1.0, speed_m_s=5.0, sigma_m=0.3))
    assert not Lookup(Plan([route])).follow([[30, 0], [36, 0]], [0, 0.1])[1].off_route
