import numpy as np
import pytest
from builders import tracer_or_skip
from maps.models import block, save_scene, sheet
from maps.town import corner_town

from beamtrail.errors import BeamtrailError
from beamtrail.radio.geometry import heading_deg
from beamtrail.tracing.sampling import Sampling
from beamtrail.tracing.site import Deployment

tracer_or_skip()
shapely = pytest.importorskip("shapely")
BLOCKS = [(x, y, x + 30, y + 30) for x in range(-120, 120, 50) for y in range(-120, 120, 50)]


def test_lines_turn_corners_between_buildings_and_have_their_masts_beside_them(tmp_path):
    scene = save_scene(tmp_path, [sheet(130), *(block(*corners, 0, 12) for corners in BLOCKS)])
    sampling = Sampling(lengths_m=(120,), masts=3, shadowed=True)
    views = Deployment(scene, 3, sampling=sampling).geometries
    buildings = shapely.union_all([shapely.box(*corners) for corners in BLOCKS])
    assert [view.bs_name for view in views] == ["bs1", "bs2", "bs3"] * 3
    for index, view in enumerate(views):
        np.testing.assert_allclose(view.along, np.arange(120), atol=0.05)
        assert not buildings.intersects(shapely.LineString(view.points))
        assert not buildings.intersects(shapely.Point(view.bs))
        assert np.abs(np.diff(np.unwrap(heading_deg(view.points), period=360))).sum() > 40
        own = view.points[40 * (index % 3) :][:40, :2] - view.bs[:2]
        assert 2 <= np.linalg.norm(own, axis=1).min() <= 25
        aim = np.degrees(np.arctan2(*own.mean(axis=0)[::-1]))
        assert abs((view.bs_az_deg - aim + 180) % 360 - 180) <= 40.01
        sights = shapely.linestrings([[point[:2], view.bs[:2]] for point in view.points])
        assert 0 < buildings.intersects(sights).sum() < 120


def test_on_a_map_a_line_keeps_to_the_streets(tmp_path):
    corner_town().save(tmp_path / "town.osm")
    first, _ = Deployment(tmp_path / "town.osm", 1, sampling=Sampling(lengths_m=(60,), masts=2)).geometries
    assert np.abs(first.points[:, :2] - [40, 0]).min(axis=1).max() < 0.02
    with pytest.raises(BeamtrailError, match="found no outdoor line of 900 m"):
        list(Deployment(tmp_path / "town.osm", 1, sampling=Sampling(lengths_m=(900,), masts=2)).geometries)
    with pytest.raises(BeamtrailError, match="masts= draws BSs"):
        Deployment(tmp_path / "town.osm", 1, [0, 0], sampling=Sampling(masts=2))
