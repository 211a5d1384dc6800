import numpy as np
import pytest
from matplotlib.path import Path

from beamtrail.tracing.clutter import scatter

ROAD = np.c_[np.arange(41.0), np.zeros(41), np.ones(41)]
BS = np.array([[20.0, 6.0, 3.0]])


def flat(positions):
    return np.zeros(len(positions))


def streets(density=1.0, ground=flat, count=20):
    return [thing for seed in range(count) for thing in scatter(ROAD, BS, ground, density, [seed])]


def test_a_seed_makes_its_own_street_again():
    first, again, other = (
        np.concatenate([thing.outline for thing in scatter(ROAD, BS, flat, 1, [seed, "road"])]).tolist()
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_nothing_stands_on_the_route_or_the_bs():
    track = np.c_[np.linspace(0, 40, 401), np.zeros(401), np.ones(401)]
    for thing in streets(3):
        ends = np.vstack([track, BS])
        level_with_it = ends[(thing.base_m < ends[:, 2]) & (ends[:, 2] < thing.top_m)]
        assert not Path(thing.outline).contains_points(level_with_it[:, :2]).any()


def test_density_scales_the_count_of_varied_things():
    assert len(streets(2)) / len(streets(1)) == pytest.approx(2, rel=0.15)
    assert {thing.material for thing in streets()} >= {"metal", "glass", "wood", "concrete"}
    assert streets(0) == []


def test_things_stand_on_the_ground_and_never_indoors():
    things = streets(ground=lambda positions: np.where(positions[:, 1] < 0, np.nan, 30.0))
    assert min(thing.base_m for thing in things) == 30
    assert min(thing.outline[:, 1].mean() for thing in things) >= 0


def test_a_mesh_is_closed_and_faces_outwards():
    """Only then does the divergence theorem give the prism's volume."""
    for thing in streets(count=2):
        vertices, faces = thing.mesh()
        x, y = thing.outline.T
        area = abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
        assert np.linalg.det(vertices[faces]).sum() / 6 == pytest.approx(
            area * (thing.top_m - thing.base_m)
        )


def test_days_keep_the_furniture_and_trees_and_place_the_vehicles_anew():
    def outlines(day, traffic):
        return {thing.outline.tobytes() for thing in scatter(ROAD, BS, flat, 2, [0], day, traffic)}

    moment, fixed, monday, tuesday = outlines(None, 1), outlines(0, 0), outlines(0, 1), outlines(1, 1)
    assert set() < fixed == monday & tuesday == monday & moment
    assert len(fixed) < len(monday) < len(outlines(0, 3))
    assert monday == outlines(0, 1)
