from dataclasses import replace

import numpy as np
import pytest
from builders import traced

from beamtrail import BeamtrailError, Link, Model, Settings
from beamtrail.files import shipped
from beamtrail.models import checkpoint
from beamtrail.models.feature_sets import FEATURE_SETS
from beamtrail.planning.sweeps.beam_choice import ByStrength
from beamtrail.training.sampling import ExampleSource


@pytest.mark.parametrize("features", [FEATURE_SETS["v1"], FEATURE_SETS["v2"]])
def test_every_input_has_a_name_of_its_own_that_says_what_it_holds(features):
    drawn = ExampleSource(traced(), Link(), ByStrength(), features).draw(
        60, Settings(), np.random.default_rng(0)
    )
    named = dict(zip(features.risk_names, drawn.features.T, strict=True))
    assert len(named) == drawn.features.shape[1]
    assert named["distance_to_bs"] == pytest.approx(
        np.log(np.linalg.norm(drawn.query.position, axis=1) / 20), abs=1e-5
    )
    assert (named["far2.present"] == drawn.query.static.valid[:, 1, 1]).all()


def test_raw_inputs_are_the_measured_paths_in_the_frame_of_the_bs():
    route, features = traced()[1], FEATURE_SETS["raw"]
    source = ExampleSource([route], Link(), ByStrength(), features)
    source.variety = replace(source.variety, faults=False)
    drawn = source.draw(60, Settings(), np.random.default_rng(0))
    named = dict(zip(features.risk_names, drawn.features.T, strict=True))
    second = route.paths[drawn.query.ends[:, 0]][:, 1]
    azimuth = np.arctan2(second.aod[:, 1], second.aod[:, 0]) - np.radians(route.geometry.bs_az_deg)
    found = named["near2.aod_x"] + 1j * named["near2.aod_y"]
    assert second.valid.any()
    assert np.angle(found * np.exp(-1j * azimuth))[second.valid] == pytest.approx(0, abs=1e-4)
    assert named["near2.gain"][second.valid] * 20 - 100 == pytest.approx(
        second.gain_db[second.valid], abs=1e-3
    )
    assert not named["far1.gain"][drawn.query.ends[:, 1] < 0].any()


def test_a_network_reads_the_inputs_that_it_names_and_ignores_the_rest(tmp_path):
    """The first release's networks, as if they had been stored with their names beside a longer list."""
    first = Model.load(shipped("checkpoints/first-release.safetensors"))
    tensors, about = checkpoint.read(shipped("checkpoints/first-release.safetensors"))
    names = first.features.names
    named = Model.load(
        checkpoint.write(tensors, about | {"features": "v2", "inputs": names}, tmp_path / "a")
    )
    query, _ = ExampleSource(traced(), Link(), ByStrength()).ask(60, Settings(), np.random.default_rng(0))
    risks = first.risk.risks(query)
    assert named.risk.risks(query).left == pytest.approx(risks.left, abs=1e-5)
    assert Model.load(named.save(tmp_path / "b")).features.names == names != FEATURE_SETS["v2"].names

    newer = about | {"inputs": names | {"policy": ["tomorrow's weather"]}}
    with pytest.raises(BeamtrailError, match=r"policy network reads .*weather.*upgrade"):
        Model.load(checkpoint.write(tensors, newer, tmp_path / "c"))
