from dataclasses import replace

import numpy as np
import pytest
from plan.plans import hairpin, pointwise, straight, wander

from beamtrail.errors import BeamtrailError
from beamtrail.io.maps import MapFrame
from beamtrail.plan.lookup.lookup import Lookup
from beamtrail.plan.plan import BaseStation, Plan, Region
from beamtrail.plan.settings import Settings


@pytest.mark.parametrize("count", [1, 2, 40, 1500])
def test_one_and_many_agree_with_brute_force(count):
    rng = np.random.default_rng(count)
    ground = wander(count, rng) + np.array([5e5, -4e6])
    fixes = ground[rng.integers(count, size=1500)] + rng.normal(0, 9, (1500, 2))
    apart = np.linalg.norm(fixes[:, None] - ground, axis=-1)
    lookup = Lookup(Plan((pointwise(ground),)), off_route_m=10)
    found = lookup.regions(fixes)
    near, far = apart.min(axis=1) <= 10, apart.min(axis=1) > 10.1
    assert near.any()
    assert far.any()
    assert (found[near] == apart.argmin(axis=1)[near]).all()
    assert (found[far] == -1).all()
    assert [lookup.at(*fix).region for fix in fixes] == [None if r < 0 else r for r in found]


def test_distance_is_to_the_line_between_sparse_points():
    lookup = Lookup(Plan((pointwise(straight(3) * 100),)), off_route_m=10)
    fixes = [[45, 9.9], [55, -9.9], [45, 10.1], [-10.1, 0]]
    assert lookup.regions(fixes).tolist() == [0, 1, -1, -1]
    assert [lookup.at(*fix).region for fix in fixes] == [0, 1, None, None]


@pytest.mark.parametrize("x", [500, 1e300, np.nan, np.inf])
def test_off_route_has_no_beam_even_while_tracking(x):
    lookup = Lookup(Plan((pointwise(straight(200)),)))
    assert lookup.at(3, 0, time_s=0).beams
    match = lookup.at(x, 0, time_s=1)
    assert (match.off_route, match.beams, match.bs) == (True, (), None)
    assert lookup.regions([[3, 0], [x, 0]], time_s=[0, 1]).tolist() == [3, -1]


def test_the_limit_grows_with_the_plans_location_error():
    routes = (pointwise(straight(5)),)
    assert Lookup(Plan(routes)).at(2, 20).off_route
    assert not Lookup(Plan(routes, Settings(location_sigma=5))).at(2, 20).off_route


def test_each_position_is_looked_up_on_its_own_route():
    lookup = Lookup(Plan((pointwise(straight(9), "east"), pointwise(straight(9)[::-1], "west"))))
    assert lookup.regions([[1, 0], [1, 0], [2, 0]], ["east", "west", "east"]).tolist() == [1, 7, 2]
    assert lookup.match(7, "west") == lookup.at(1, 0, "west")
    assert lookup.regions(np.empty((0, 2)), []).size == 0
    with pytest.raises(BeamtrailError, match="several routes"):
        lookup.at(1, 0)
    with pytest.raises(BeamtrailError, match="no route 'north'; it has east, west"):
        lookup.at(1, 0, "north")
    with pytest.raises(BeamtrailError, match="shape"):
        lookup.regions([1, 0], "east")


def test_it_names_the_serving_bs():
    route = pointwise(straight(4))
    stations = BaseStation((0, 9, 6), -90, "a"), BaseStation((3, 9, 6), -90, "b")
    regions = tuple(replace(region, bs=region.first // 2) for region in route.regions)
    lookup = Lookup(Plan((replace(route, regions=regions, base_stations=stations),)))
    assert [lookup.at(x, 0).bs.name for x in range(4)] == ["a", "a", "b", "b"]


def test_degrees_need_a_plan_from_a_map():
    routes = (pointwise(hairpin()),)
    lookup = Lookup(Plan(routes, map_frame=MapFrame(0, 10).to_json()))
    assert lookup.at(*lookup.to_local([0, 10 + 20 / 111_319.5])).region == 20
    with pytest.raises(BeamtrailError, match="no coordinate system"):
        Lookup(Plan(routes)).to_local([0, 10])


def test_a_match_expects_the_weaker_end_of_its_regions_levels():
    regions = Region(0, 3, 0, ()), Region(4, 4, 0, ())
    route = replace(
        pointwise(straight(5)), regions=regions, heard_db=np.array([30, np.nan, 20, 25, np.nan])
    )
    assert [Lookup(Plan([route])).at(x, 0).expected_db for x in (0, 4)] == [20, None]
    assert Lookup(Plan([route], Settings(level_known=False))).at(0, 0).expected_db is None
