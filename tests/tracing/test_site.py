import numpy as np
import pytest
from builders import tracer_or_skip
from maps.town import box, bs, corner_town, gpx

from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.jobs.chunked import Jobs
from beamtrail.tracing import scene
from beamtrail.tracing.campaign import trace_site
from beamtrail.tracing.sampling import Sampling
from beamtrail.tracing.scene import Solver
from beamtrail.tracing.site import Deployment

tracer_or_skip()
SOLVER = Solver(rays=2000)
STREET = [(0, 0), (9, 0)]
SLOPE = """<?xml version="1.0" encoding="utf-8"?><scene version="2.1.0"><!-- Hügel -->
<bsdf type="itu-radio-material" id="m"><string name="type" value="concrete"/></bsdf>
<shape type="obj" id="s"><string name="filename" value="slope.obj"/><ref id="m" name="bsdf"/></shape>
</scene>"""


@pytest.fixture
def on_map(tmp_path):
    town = corner_town()
    town.way(box(-400, 0, -390, 10), {"building": "yes"})
    town.save(tmp_path / "town.osm")

    def make(routes, stations=None, **sampling):
        if isinstance(routes, dict):
            (tmp_path / "drive.gpx").write_text(gpx(**routes))
            routes = tmp_path / "drive.gpx"
        return Deployment(
            tmp_path / "town.osm", routes, stations, sampling=Sampling(**sampling), solver=SOLVER
        )

    return make


@pytest.fixture
def slope(tmp_path):
    """A user's own scene: ground that rises as z = x / 10."""
    (tmp_path / "slope.obj").write_text(
        "v -50 -50 -5\nv 50 -50 5\nv 50 50 5\nv -50 50 -5\nf 1 2 3\nf 1 3 4\n"
    )
    (tmp_path / "slope.xml").write_text(SLOPE, encoding="utf-8-sig")
    (tmp_path / "walk.csv").write_text("x,y\n10,0\n20,0\n")
    return tmp_path / "slope.xml"


def test_points_on_demand_are_those_of_the_whole_route(on_map, monkeypatch):
    monkeypatch.setattr(scene, "RECEIVERS_A_CALL", 4)
    site = on_map({"a": [(0, 0), (7, 0)], "b": [(20, 0), (23, 0)]}, [bs(0, -5, 6), bs(0, 30, 25)])
    routes = list(trace_site(site, Jobs()))
    labels = [(route.name, route.geometry.bs_name, len(route)) for route in routes]
    assert labels == [("a", "bs1", 8), ("a", "bs2", 8), ("b", "bs1", 4), ("b", "bs2", 4)]
    assert [route.line_of_sight.mean() for route in routes] == [1, 0, 1, 0]
    wanted = [[7, 1], [], [2], []]
    for route, points, found in zip(routes, wanted, site.trace_many(site.geometries, wanted), strict=True):
        np.testing.assert_allclose(found.gain, route.paths.gain[points])
        np.testing.assert_allclose(found.aoa, route.paths.aoa[points], atol=1e-9)
    assert len(routes[0].map_frame["outlines"]) == 1  # the far building is dropped


def test_bad_routes_are_named_and_the_rest_goes_on(on_map):
    routes = {"off": [(0, 0), (0, -400)], "inside": [(0, 20), (5, 20)], "through": [(0, 5.5), (0, 12.5)]}
    with pytest.warns(BeamtrailWarning) as caught:
        assert [geometry.name for geometry in on_map(routes, bs(0, -5, 6)).geometries] == ["through"]
    said = "\n".join(str(warning.message) for warning in caught)
    assert "'off' is off the map at point 15" in said
    assert "'inside' lies wholly inside" in said
    assert "'through': 3 of 8 points, from point 5, are inside" in said


@pytest.mark.parametrize(
    ("route", "station", "cause"),
    [
        (STREET, bs(0, 30, 6), r"inside a building: way 1 \(Hall\), 20 m tall"),
        (STREET, bs(0, 900, 6), "bs=.* is off the map, reaching 800 m"),
        (STREET, None, "needs a BS"),
        ([(500, 0), (509, 0)], bs(0, -5, 6), "route 'a' is off the map"),
    ],
)
def test_named_errors(on_map, route, station, cause):
    with pytest.raises(BeamtrailError, match=cause):
        list(on_map({"a": route}, station).geometries)


def test_drawn_routes_run_along_the_streets(on_map):
    routes = on_map(8, layout="beside", lengths_m=(30,), curved=0).geometries
    for route in routes:
        assert np.abs(route.points[:, :2] - [40, 0]).min(axis=1).max() < 0.02
        np.testing.assert_allclose(route.along, np.arange(30), atol=0.02)
        np.testing.assert_allclose(np.hypot(*(route.bs - route.points.mean(axis=0))[:2]), 10, atol=0.02)
    fewer, reseeded = (on_map(2, layout="beside", lengths_m=(30,), curved=0, seed=s) for s in (0, 1))
    np.testing.assert_array_equal(fewer.geometries[1].points, routes[1].points)
    assert not np.array_equal(reseeded.geometries[1].points, routes[1].points)


def test_drawn_routes_start_near_a_given_bs(on_map):
    for route in on_map(5, bs(-90, 5, 6), lengths_m=(10,)).geometries:
        np.testing.assert_allclose(route.bs, [-90, 5, 6], atol=0.02)
        assert np.linalg.norm(route.points[0] - route.bs) < 100


def test_shadowed_routes_cross_the_edge_of_a_shadow(on_map):
    shapely = pytest.importorskip("shapely")
    for route in on_map(3, lengths_m=(30,), shadowed=True).geometries:
        sights = shapely.linestrings([[point[:2], route.bs[:2]] for point in route.points])
        assert 0 < shapely.intersects(sights, shapely.box(-30, 10, 30, 50)).sum() < 30


def test_a_route_that_cannot_be_drawn_sinks_only_itself(on_map):
    with pytest.warns(BeamtrailWarning, match="left out: route 'town-street-0000': found no .* 500 m"):
        (route,) = trace_site(on_map(2, lengths_m=(500, 10)), Jobs())
    assert route.name == "town-street-0001"
    with pytest.raises(BeamtrailError, match=r"found no outdoor stretch.*1 more"):
        list(trace_site(on_map(2, lengths_m=(500,)), Jobs()))


def test_a_users_scene_with_heights_from_its_ground(slope):
    (route,) = trace_site(Deployment(slope, slope.with_name("walk.csv"), [-10, 5], solver=SOLVER), Jobs())
    assert route.geometry.points.tolist() == [[10, 0, 2], [20, 0, 3]]
    assert route.geometry.bs.tolist() == [-10, 5, 5]
    assert route.line_of_sight.all()
    assert (route.scene, route.map_frame, route.paths.valid.sum()) == ("slope", None, 4)


def test_kept_chunks_are_not_used_once_a_mesh_has_changed(slope, tmp_path):
    def second_path():
        site = Deployment(slope, tmp_path / "walk.csv", [0, 5, 9], solver=SOLVER)
        return next(trace_site(site, Jobs(tmp_path / "parts"))).paths.delay_ns[0, 1]

    (tmp_path / "walk.csv").write_text("x,y,z\n10,0,3\n20,0,3\n")
    before = second_path()
    (tmp_path / "slope.obj").write_text("v -90 -90 -9\nv 90 -90 -9\nv 0 90 -9\nf 1 2 3\n")
    assert second_path() > before + 30


def test_bad_scenes_of_users(slope, tmp_path):
    (tmp_path / "drive.gpx").write_text(gpx(a=STREET))
    with pytest.raises(BeamtrailError, match="has only metres"):
        list(Deployment(slope, tmp_path / "drive.gpx", [0, 0]).geometries)
    with pytest.raises(BeamtrailError, match="off the map: the scene has no ground there"):
        Deployment(slope, 1, [99, 0])
    (tmp_path / "slope.obj").unlink()
    with pytest.raises(BeamtrailError, match=r"cannot load it.*slope\.obj"):
        Deployment(slope)
    slope.write_text(SLOPE.replace("slope.obj", "a" * 300 + "/b"), encoding="utf-8")  # found by fuzzing
    with pytest.raises(BeamtrailError, match="cannot load it"):
        Deployment(slope)
    slope.write_text('<scene version="2.1.0"/>')
    with pytest.raises(BeamtrailError, match="has no shapes"):
        Deployment(slope)


def test_munich():
    sampling = Sampling("beside", (10,), curved=0)
    (route,) = trace_site(Deployment("munich", 1, sampling=sampling, solver=SOLVER), Jobs())
    # The shipped data is remade from its seed, so this route must never move.
    np.testing.assert_allclose(route.geometry.bs, [35.569, 123.116, 6.0], atol=1e-3)
    distance = np.linalg.norm(route.geometry.points - route.geometry.bs, axis=1)
    np.testing.assert_allclose(route.paths.gain_db[:, 0], -61.39 - 20 * np.log10(distance), atol=0.02)
    with pytest.raises(BeamtrailError, match="inside a building"):
        Deployment("munich", 1, [-230, 115, 6], solver=SOLVER)  # in the Frauenkirche
    with pytest.raises(BeamtrailError, match="not above the ground"):
        Deployment("munich", 1, [*route.geometry.bs[:2], -3], solver=SOLVER)
