import numpy as np
import pytest
from builders import tracer_or_skip
from maps.models import HOUSE, block, save_scene, sheet

from beamtrail.errors import BeamtrailWarning
from beamtrail.tracing.footprints import footprints
from beamtrail.tracing.ground import seems_y_up
from beamtrail.tracing.sampling import Sampling
from beamtrail.tracing.site import Deployment

tracer_or_skip()
X = np.arange(-4.5, 5)


def level(z):
    return lambda x, y: z + 0 * x


def slope(x, y):
    return 20 + x / 10 + y / 20


def hill(x, y):
    return np.maximum(8 - np.abs(x) / 5 - np.abs(y) / 5, 0)


def raised(mesh, z):
    return mesh[0] + [0, 0, z], mesh[1]


SLAB, TERRAIN = block(-60, -60, 60, 60, -2, 0), sheet(60, slope, 6)
ROWS = [block(x, y, x + 26, y + 18, 0, 12) for x in range(-58, 40, 30) for y in (-58, -25, 8, 36)]
GROUNDS = {
    "a plane": ([sheet(60), HOUSE], level(0)),
    "a slab": ([SLAB, HOUSE], level(0)),
    "a bare slab": ([SLAB], level(0)),
    "a thin slab": ([block(-60, -60, 60, 60, -0.1, 0), HOUSE], level(0)),
    "a thick slab": ([block(-60, -60, 60, 60, -30, 0), HOUSE], level(0)),
    "a small slab": ([block(-32, -26, 32, 32, -3, 0), HOUSE], level(0)),
    "a slab under a dense town": ([SLAB, *ROWS], level(0)),
    "a slab on a plane": ([sheet(900, level(-5)), block(-60, -60, 60, 60, -5, 0), HOUSE], level(0)),
    "a canyon on a slab": ([SLAB, *(block(-60, y, 60, y + 20, 0, 12) for y in (-30, 35))], level(0)),
    "a canyon on terrain": ([sheet(200), TERRAIN, block(-60, -30, 60, -10, 10, 40)], slope),
    "terraces": ([block(-60, -60, 60, -10, -2, 0), block(-60, -10, 60, 60, -2, 3), HOUSE], level(3)),
    "terrain over a base": ([sheet(60), TERRAIN, raised(HOUSE, 15)], slope),
    "bare terrain over a base": ([sheet(60), TERRAIN], slope),
    "terrain over a vast base": ([sheet(900), TERRAIN, block(-30, -25, 30, -15, 0, 35)], slope),
    "level terrain over a wider base": ([sheet(200), sheet(60, level(7)), raised(HOUSE, 7)], level(7)),
    "terrain in the mountains": (
        [sheet(60, level(1500)), raised(TERRAIN, 1500)],
        lambda *p: 1500 + slope(*p),
    ),
    "a hill on a plane": ([sheet(90, level(-0.01)), sheet(40, hill, 16)], hill),
    "a road on the terrain": ([sheet(60), block(-60, -4, 60, 40, 0, 0.2), HOUSE], level(0.2)),
    "a sunken house": ([sheet(60), raised(HOUSE, -4)], level(0)),
}
COVERED = {
    "a canopy": ([sheet(60), block(-10, -5, 10, 5, 4, 4.3), HOUSE], 3),
    "a lone wide canopy": ([sheet(90), block(-30, -30, 30, 28, 4, 4.3)], 3),
    "a canopy on a slab": ([SLAB, block(-10, -5, 10, 5, 4, 4.3), HOUSE], 3),
    "a hall": ([sheet(90), block(-40, -40, 40, 25, 0, 8)], 7),
    "a room": ([block(-8, -4, 8, 34, 0, 3)], 2),
    "a furnished room": ([block(-8, -4, 8, 34, 0, 3), block(6, 1, 7, 2, 0, 1)], 2),
}


@pytest.fixture
def place(tmp_path):
    def run(meshes, bs=(0, 30), z=None):
        rows = [f"{x},0" + f",{z}" * (z is not None) for x in X]
        (tmp_path / "walk.csv").write_text("\n".join(["x,y" + ",z" * (z is not None), *rows]))
        return Deployment(save_scene(tmp_path, meshes), tmp_path / "walk.csv", list(bs)).geometries[0]

    return run


@pytest.mark.parametrize("name", GROUNDS)
def test_heights_count_from_the_surface_that_one_stands_on(place, name):
    meshes, height = GROUNDS[name]
    route = place(meshes)
    np.testing.assert_allclose(route.points[:, 2], height(X, 0) + 1, atol=2e-3)
    assert route.bs[2] == pytest.approx(height(0, 30) + 6, abs=2e-3)


@pytest.mark.parametrize("name", COVERED)
def test_a_roof_is_no_ground_and_is_warned_of(place, name):
    meshes, headroom = COVERED[name]
    with pytest.warns(
        BeamtrailWarning, match=f"10 of 10 points.*covered by a surface {headroom}.0 m above"
    ):
        assert place(meshes).points[:, 2].tolist() == [1] * 10


def test_a_route_keeps_to_the_ground_under_a_bridge_with_ramps(place):
    vertices, faces = sheet(50, lambda x, y: np.minimum(6, 10 - np.abs(y) / 5), 10)
    with pytest.warns(BeamtrailWarning, match="4 of 10 points, from point 3, are covered"):
        route = place([sheet(90), (vertices * [0.04, 1, 1], faces)], bs=(20, 30))
    assert route.points[:, 2].tolist() == [1] * 10


def test_a_given_z_under_the_terrain(place):
    with pytest.warns(BeamtrailWarning, match="under the ground") as caught:
        place([sheet(60), TERRAIN], bs=(0, 30, 6), z=1)
    assert ["z=21.5 m" in str(caught[0].message), "10 of 10 points" in str(caught[1].message)] == [True] * 2


@pytest.mark.parametrize("floor", [True, False])
@pytest.mark.parametrize("z", [None, 1])
def test_buildings_without_ground(place, floor, z):
    houses = [block(-30, y, 30, y + 10, 0, 12, floor) for y in (-25, 40)]
    with pytest.warns(BeamtrailWarning, match="the scene has no ground"):
        route = place(houses, z=z)
    assert (route.points[0, 2], route.bs[2]) == (1, 6)


def test_routes_are_drawn_on_terrain_over_a_base(tmp_path):
    scene = save_scene(tmp_path, GROUNDS["terrain over a base"][0])
    for route in Deployment(scene, 3, sampling=Sampling(lengths_m=(10,))).geometries:
        np.testing.assert_allclose(route.points[:, 2], slope(*route.points[:, :2].T) + 1, atol=2e-3)


def on_edge(meshes):
    return [(vertices[:, [0, 2, 1]] * [1, 1, -1], faces) for vertices, faces in meshes]


def test_which_way_is_up(tmp_path):
    def y_up(meshes):
        return seems_y_up(np.concatenate([vertices[faces] for vertices, faces in meshes]))

    tower, wall = block(-10, -5, 10, 5, 0, 150), on_edge([sheet(5)])[0]
    outdoors = [meshes for meshes, _ in GROUNDS.values()] + [[sheet(60), tower], ROWS]
    assert [y_up(on_edge(meshes)) for meshes in outdoors] == [True] * len(outdoors)
    others = [[tower], [block(-30, -25, 30, -15, 0, 12, False)], [(wall[0] * [6, 1, 1], wall[1])]]
    assert not any(map(y_up, outdoors + others + [meshes for meshes, _ in COVERED.values()]))
    street = [sheet(60), block(-20, 10, 20, 20, 0, 20)]
    with pytest.warns(BeamtrailWarning, match="seems to have Y up"):
        Deployment(save_scene(tmp_path, on_edge(street)), 1)
    upright, points = Deployment(save_scene(tmp_path, street), 1).scene, np.c_[X, 0 * X, 1 + 0 * X]
    assert not upright.clear(np.tile([0.0, 30, 6], (10, 1)), points).any()


@pytest.mark.parametrize("name", ["a plane", "a slab", "terrain over a base", "terrain over a vast base"])
def test_footprints_are_the_buildings_and_not_the_ground(tmp_path, name):
    ((ring,),) = footprints(save_scene(tmp_path, GROUNDS[name][0]))
    np.testing.assert_allclose(np.unique(ring, axis=0), np.unique(HOUSE[0][:, :2], axis=0), atol=0.11)
