from collections import Counter

import numpy as np
import pytest

shapely = pytest.importorskip("shapely")
meshes = pytest.importorskip("beamtrail.tracing.meshes")


@pytest.mark.parametrize("seed", range(10))
def test_a_prism_is_closed_and_faces_outward(seed):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)[:: rng.choice([-1, 1])]
    circle = np.c_[np.cos(angles), np.sin(angles)]
    footprint = shapely.Polygon(
        circle * rng.uniform(10, 30, (12, 1)), [circle * rng.uniform(2, 8, (12, 1))]
    )
    vertices, faces = meshes.prism(footprint, 3, 10)
    assert np.linalg.det(vertices[faces]).sum() / 6 == pytest.approx(7 * footprint.area)
    edges = Counter((face[i], face[i - 1]) for face in faces.tolist() for i in range(3))
    assert all(count == edges[end, start] == 1 for (start, end), count in edges.items())
