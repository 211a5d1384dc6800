import numpy as np
import pytest
from builders import traced

from beamtrail import Link, Model
from beamtrail.models.coverage import outside_range
from beamtrail.radio.paths import free_space_gain
from beamtrail.training.links import at_frequency, random_link


def test_training_links_lie_in_the_range_and_nobody_in_it_is_told_to_retrain():
    rng, model = np.random.default_rng(0), Model.load()
    links = [random_link(rng, 3) for _ in range(200)]
    links += [Link("4x4", "1x1", frequency_ghz=24), Link("32x8", "4x4", frequency_ghz=73), Link("16x1")]
    assert not any(outside_range(link) or model.untrained_for(link) for link in links)
    assert model.untrained_for(Link("32x32", paths=5, frequency_ghz=140)) == [
        "bs_array",
        "frequency_ghz",
        "paths",
    ]


def test_another_carrier_keeps_the_direct_path_at_free_space_and_weakens_shadows():
    route = next(r for r in traced() if r.line_of_sight.any())
    distance = np.linalg.norm(route.geometry.points - route.geometry.bs, axis=1)
    moved, seen = at_frequency(route.paths, distance, 28, 56), route.line_of_sight
    assert moved.gain[seen, 0] == pytest.approx(free_space_gain(distance[seen], 56), rel=0.01)
    assert (moved.gain.sum(axis=1) < route.paths.gain.sum(axis=1) / 4)[~seen].all()
