import numpy as np
import pytest
from builders import traced

from beamtrail import BeamtrailWarning, Link, Model, Settings
from beamtrail.files import shipped
from beamtrail.models.coverage import outside_range
from beamtrail.models.feature_sets import FEATURE_SETS
from beamtrail.planning.sweeps.beam_choice import ByStrength
from beamtrail.radio.paths import free_space_gain
from beamtrail.training.examples import Examples
from beamtrail.training.links import at_frequency, random_link


@pytest.mark.parametrize("features", FEATURE_SETS.values())
def test_every_input_has_a_name_of_its_own_that_says_what_it_holds(features):
    drawn = Examples(traced(), Link(), ByStrength(), features).draw(
        60, Settings(), np.random.default_rng(0)
    )
    named = dict(zip(features.risk_names, drawn.features.T, strict=True))
    assert len(named) == drawn.features.shape[1]
    assert named["distance_to_bs"] == pytest.approx(
        np.log(np.linalg.norm(drawn.query.position, axis=1) / 20), abs=1e-5
    )
    assert (named["far2.present"] == drawn.query.static.valid[:, 1, 1]).all()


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


def test_the_first_release_says_that_it_knows_no_hard_streets():
    model = Model.load(shipped("checkpoints/first-release.safetensors"))
    with pytest.warns(BeamtrailWarning, match="not trained for streets=hard"):
        assert model.planner(Settings.preset(streets="hard")).identity["promise"] is None
