from collections import Counter

import numpy as np
import pytest
from builders import tracer_or_skip
from maps.models import block, save_scene, sheet

from beamtrail.tracing.editing import welded
from beamtrail.tracing.scene import Scene, Solver

tracer_or_skip()
BS = np.array([-14.0, -30.0, 6.0])


def flat_shaded(vertices, faces):
    return vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)


def test_welding_closes_each_of_two_neighbours_by_itself():
    (left, faces), (right, _) = block(0, 0, 10, 10, 0, 9), block(10, 0, 20, 10, 0, 9)
    whole = np.vstack([left, right]), np.vstack([faces, faces + len(left)])
    np.testing.assert_array_equal(welded(*whole), whole[1])
    vertices, apart = flat_shaded(*whole)
    joined = welded(vertices, apart)
    np.testing.assert_array_equal(vertices[joined], vertices[apart])
    edges = Counter(edge for a, b, c in joined.tolist() for edge in ((a, b), (b, c), (c, a)))
    assert all(count == 1 and edges[end, start] == 1 for (start, end), count in edges.items())
    assert len(np.unique(joined)) == 16


def test_a_flat_shaded_house_diffracts_like_a_welded_one(tmp_path):
    house = block(-10, -10, 10, 10, 0, 15, floor=False)
    behind = np.array([[-5.0, 15.0, 1.0]])
    gains = [
        Scene(str(save_scene(tmp_path, [sheet(60), mesh], form=form)), Solver())
        .trace(BS, behind)
        .gain_db[0, 0]
        for mesh, form in ((house, "ascii"), (flat_shaded(*house), "obj"))
    ]
    assert -140 < gains[0] < -110
    assert gains[1] == pytest.approx(gains[0], abs=0.02)


def test_the_case_of_split_vertices(samples):
    points = np.c_[[-15.0, -5.0, 5.0], np.full(3, 15.0), np.ones(3)]
    split, whole = (
        Scene(str(samples / f"cases/split-vertices/{kind}/scene.xml"), Solver()).trace(BS, points).gain_db
        for kind in ("split", "welded")
    )
    assert np.isfinite(split[:, 0]).all()
    np.testing.assert_allclose(split, whole, atol=0.02)
