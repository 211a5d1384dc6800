import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from beamtrail import BeamtrailError, Model, load_routes, partition
from beamtrail.models import checkpoint
from beamtrail.models.extension import Extension


@pytest.fixture
def saved(tmp_path):
    return Model.load().save(tmp_path / "my.model")


def test_any_of_its_names_opens_it(saved):
    for name in (saved, saved.with_suffix(".json"), saved.with_suffix(""), saved.parent):
        assert Model.load(name).identity == Model.load().identity
    assert json.loads(saved.with_suffix(".json").read_text())["link"]["bs_array"] == "8x8"
    saved.with_suffix(".json").unlink()
    assert Model.load(saved).identity == Model.load().identity


@pytest.mark.parametrize(
    "damage",
    [lambda b: b[:-100], lambda b: b"", lambda b: b[:-1] + bytes([b[-1] ^ 1]), lambda b: pickle.dumps({})],
)
def test_damaged_weights_are_refused(saved, damage):
    saved.write_bytes(damage(saved.read_bytes()))
    with pytest.raises(BeamtrailError, match=r"my\.model\.safetensors.*damaged"):
        Model.load(saved)


def test_an_edited_description_is_refused(saved):
    readable = saved.with_suffix(".json")
    readable.write_text(readable.read_text().replace("8x8", "4x4"))
    with pytest.raises(BeamtrailError, match=r"my\.model\.json"):
        Model.load(saved)


def test_a_newer_version_is_refused(tmp_path, monkeypatch):
    model = Model.load()
    with monkeypatch.context() as future:
        future.setattr(checkpoint, "VERSION", 99)
        path = model.save(tmp_path / "new")
    with pytest.raises(BeamtrailError, match=r"version 99.*upgrade"):
        Model.load(path)


def test_the_released_model_is_found_by_its_id_and_keeps_it(tmp_path):
    released = "5d056f7a966b6c452ea2"
    assert Model.load(Model.find_shipped(released).save(tmp_path / "copy")).identity["id"] == released
    assert Model.find_shipped("another") is None


def test_extensions_are_stored_whole(tmp_path):
    model = Model.load()
    networks = {"risk": model.policy.network, "stop": model.budget_policy.network}
    extended = replace(model, extensions={"tram": Extension(networks, {"price": [1.5]})})
    loaded = Model.load(extended.save(tmp_path / "extended"))
    assert loaded.identity == extended.identity != model.identity
    assert loaded.extensions["tram"].about == {"price": [1.5]}
    assert np.array_equal(
        loaded.extensions["tram"].networks["stop"].weights[1], networks["stop"].weights[1]
    )


def test_an_unknown_feature_set_is_refused(saved):
    tensors, about = checkpoint.read(saved)
    checkpoint.write(tensors, about | {"features": "v99"}, saved)
    with pytest.raises(BeamtrailError, match=r"my\.model\.safetensors.*v99.*upgrade"):
        Model.load(saved)


def test_a_checkpoint_of_version_2_keeps_its_id_and_drives_with_its_own_networks(tmp_path):
    stored = Path(__file__).parents[1] / "stored"
    model = Model.load(Model.load(stored / "checkpoint-v2.safetensors").save(tmp_path / "copy"))
    assert model.identity == {"id": "f5a2b2812634686464f2"}
    (plan,) = partition(load_routes(stored / "traces-v1.npz"), checkpoint=model, preset="drive").routes
    # As the second release planned it.
    assert (plan.measured, plan.pilots) == ((), 48)
    assert plan.risk[[0, 4, 11]] == pytest.approx([0.0142, 0.0209, 0.0054], abs=5e-4)
    assert Model.find_shipped("d4c60c91fc397ac764cc").identity["id"] == "d4c60c91fc397ac764cc"
