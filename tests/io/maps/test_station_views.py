from dataclasses import replace

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.io.maps import station_views as module
from beamtrail.io.maps.station_views import facing_alike, station_views, with_stations
from beamtrail.io.maps.stations import Station
from beamtrail.io.traces.formats import load_routes
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route


def traced(name, xs, bs=(0, 10, 6), facing=None, bs_name="", gain_db=-90, scene=""):
    geometry = Geometry.of(name, [[x, 0, 1] for x in xs], bs, facing, bs_name=bs_name)
    return Route(geometry, Paths.from_degrees([[gain_db]] * len(xs), 0, 90, 180, 90), scene=scene)


def row(name, position, facing=None):
    return Station(name, np.array(position, dtype=float), True, f"BS {name}", facing)


def facings(routes):
    return [route.geometry.bs_az_deg for route in routes]


def test_a_shared_mast_faces_the_centroid_of_all_its_routes():
    routes = [traced("a", [0, 2]), traced("b", [18, 20]), traced("c", [0, 2], bs=(1, -5, 6))]
    assert facings(with_stations(routes)) == [-45, -45, 90]
    assert [view.bs_az_deg for view in facing_alike([route.geometry for route in routes])] == [-45, -45, 90]


def test_masts_of_other_scenes_or_names_are_not_shared():
    routes = [traced("a", [0]), traced("b", [10], scene="other"), traced("c", [-10], bs_name="sector")]
    assert facings(with_stations(routes)) == [-90, -45, -135]


def test_a_stated_facing_holds_for_the_other_routes_and_two_are_warned_of():
    routes = [traced("a", [0, 2]), traced("b", [18, 20], facing=10)]
    assert facings(with_stations(routes)) == [10, 10]
    with pytest.warns(BeamtrailWarning, match="faces 70° on route 'c' and 10° on another"):
        assert facings(with_stations([*routes, traced("c", [5], facing=70)])) == [10, 10, 70]


def test_a_long_stream_keeps_the_facing_of_its_start(monkeypatch):
    monkeypatch.setattr(module, "ROUTES_AT_ONCE", 2)
    routes = [traced("a", [0]), traced("b", [20]), traced("c", [-50])]
    assert facings(with_stations(routes)) == [-45] * 3


def test_the_case_of_one_mast_on_two_routes(samples):
    routes = load_routes(samples / "cases/facing-per-route/t.csv")
    assert len(set(facings(routes))) == 2
    assert len(set(facings(with_stations(routes)))) == 1


def test_rows_find_their_traced_bs_by_place_and_sectors_share_its_paths():
    routes = [
        traced("a", [0], (0, 10, 6), None, "bs1", -80),
        traced("a", [0], (50, 0, 6), None, "bs2", -99),
    ]
    table = [row("far", (51, 0, 9)), row("east", (0, 10, 6), 0), row("west", (0, 10, 6), 180)]
    found = [
        (view.bs_name, view.bs_az_deg, view.bs[0], round(route.paths.gain_db[0, 0]))
        for route in with_stations(routes, table)
        for view in [route.geometry]
    ]
    assert found == [("east", 0, 0, -80), ("west", 180, 0, -80), ("far", 180, 50, -99)]


def test_a_name_decides_between_traced_sectors():
    routes = [traced("a", [0], bs_name="one", gain_db=-80), traced("a", [0], bs_name="two", gain_db=-99)]
    one, two = with_stations(routes, [row("two", (0, 10, 6), 20), row("one", (0, 10, 6), 10)])
    assert (facings([one, two]), round(two.paths.gain_db[0, 0])) == ([10, 20], -99)


def test_what_does_not_match_is_named():
    near, far = traced("a", [0], bs_name="A"), traced("a", [0], (50, 0, 6), bs_name="B")
    with pytest.warns(BeamtrailWarning, match=r"not in the table.*\[50.0, 0.0, 6.0\]"):
        assert facings(with_stations([near, far], [row("A", (0, 10, 6), 5)])) == [5, 180]
    with pytest.warns(BeamtrailWarning, match="BS C is left out: no route has paths"):
        list(with_stations([near], [row("A", (0, 10, 6)), row("C", (9, 9, 6))]))
    with pytest.raises(BeamtrailError, match="within 3 m of a traced BS"):
        list(with_stations([near], [row("C", (9, 9, 6))]))
    with pytest.raises(
        BeamtrailError, match=r"BS B is at \[0.0, 10.0, 6.0\], but route 'a' has a BS of that"
    ):
        list(with_stations([near, far], [row("B", (0, 10, 6))]))


def test_points_get_one_view_for_each_row():
    station = row("A", (0, 10, 6))
    views = station_views("a", [[0, 0, 1]], [station, replace(station, name="B", az_deg=30)], 12)
    assert [(v.bs_name, v.bs_az_deg, v.ue_az_deg[0]) for v in views] == [("A", -90, 12), ("B", 30, 12)]
