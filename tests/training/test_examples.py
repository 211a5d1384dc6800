from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from builders import open_street, traced
from scipy.spatial import KDTree

from beamtrail import BeamtrailError, Model, Paths
from beamtrail.models.probability import similarity
from beamtrail.training import examples as module
from beamtrail.training.examples import Examples, examples

ROUTES = [*traced("train/munich-street.npz")[:40], *traced("train/munich-hard.npz")[:40]]


@pytest.fixture(scope="module")
def drawn():
    return examples(ROUTES, count=1001, seed=1, gamma=0.5)


def test_each_row_is_what_its_route_holds(drawn):
    assert drawn.features.shape == (1001, len(Model.load().features.risk_names))
    assert np.array_equal(drawn.violated, drawn.similarity <= 0.5)
    assert drawn.route.min() < 40 <= drawn.route.max()
    for row in range(0, 1001, 25):
        route, point, (near, far) = ROUTES[drawn.route[row]], drawn.point[row], drawn.ends[row]
        assert drawn.similarity[row] == pytest.approx(similarity(route, point, near), abs=2e-3)
        assert np.array_equal(drawn.position[row], route.geometry.points[point])
        assert drawn.true_skeleton.gain[row] == pytest.approx(route.paths.gain[point, :3], abs=0)
        swept = route.paths[near].first(3)
        assert drawn.skeletons.aod[row, 0][swept.valid] == pytest.approx(swept.aod[swept.valid], abs=1e-5)
        assert far >= 0 or (drawn.skeletons.outage[row, 1] and np.isnan(drawn.end_positions[row, 1]).all())


def test_the_seed_and_the_settings_decide():
    first, again, other = (examples(ROUTES[-9:], 300, seed) for seed in (0, 0, 1))
    assert np.array_equal(first.features, again.features)
    assert not np.array_equal(first.point, other.point)
    carried = examples(ROUTES[-9:], 300, preset="recommended")
    assert np.array_equal(carried.violated, carried.loss_db > 3)
    assert carried.loss_db.mean() < 0.8 * first.loss_db.mean()


def test_the_data_module_keeps_places_apart(drawn):
    data = drawn.data_module(("position", "places"), batch_size=2000)
    loaders = data.train_dataloader(), data.val_dataloader(), data.test_dataloader()
    parts = [[column.numpy() for column in next(iter(loader))] for loader in loaders]
    assert sum(len(places) for _, places in parts) > 900
    for (here, places), (there, others) in combinations(parts, 2):
        assert not set(places) & set(others)
        assert KDTree(here[:, :2]).query(there[:, :2])[0].min() >= 10
    features, violated = drawn.dataset()[7]
    assert (features.tolist(), violated) == (drawn.features[7].tolist(), drawn.violated[7])


def test_a_saved_file_is_whole_and_a_bad_one_is_refused(drawn, tmp_path, monkeypatch):
    path = tmp_path / "examples"
    drawn[:50].save(path)
    loaded = Examples.load(path)
    assert (loaded.settings, loaded.link, loaded.scenes) == (drawn.settings, drawn.link, drawn.scenes)
    for name, values in drawn[:50].arrays().items():
        assert np.array_equal(loaded.arrays()[name], values, equal_nan=True)
    for damaged in (b"", path.read_bytes()[:-40], b"route,point\n"):
        path.write_bytes(damaged)
        with pytest.raises(BeamtrailError, match="examples: not a file of beamtrail's examples"):
            Examples.load(path)
    with monkeypatch.context() as future:
        future.setattr(module, "VERSION", 99)
        drawn[:2].save(path)
    with pytest.raises(BeamtrailError, match=r"version 99.*upgrade"):
        Examples.load(path)


def test_a_file_of_version_1_opens():
    stored = Examples.load(Path(__file__).parents[1] / "stored" / "examples-v1.npz")
    assert (len(stored), stored.route_names, stored.skeletons.gain.shape) == (4, ("tram 7",), (4, 2, 3))


def test_silent_routes_give_no_examples():
    with pytest.raises(BeamtrailError, match="outage"):
        examples([replace(open_street(5), paths=Paths.none(5, 3))], 1)
