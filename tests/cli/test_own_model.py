"""Each command runs a network of the user's own class, and only when told to trust it."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import traced

from beamtrail import Model, load_plan, save_routes
from beamtrail.models.architecture import Architecture
from beamtrail.survey.store import SURVEY, Store
from beamtrail.training.export import Blueprint, Scaling, to_torch

SOURCE = """
from torch import nn

class Net(nn.Module):
    def __init__(self, inputs, outputs, sizes):
        super().__init__()
        self.layers = nn.ModuleList(map(nn.Linear, [inputs, *sizes], [*sizes, outputs]))

    def forward(self, features):
        for layer in self.layers[:-1]:
            features = layer(features).clamp(min=0)
        return self.layers[-1](features)
"""
OWN, TRUST = "checkpoint=own", "trust=twin.Net"


@pytest.fixture(autouse=True)
def twin(cli, monkeypatch):
    """The shipped model with its risk network's weights in another class, so its plans are known."""
    Path("twin.py").write_text(SOURCE)
    monkeypatch.setattr(sys, "path", list(sys.path))
    model = Model.load()
    names, network = model.features.risk_names, model.risk.network
    *sizes, outputs = map(len, network.biases)
    blueprint = Blueprint(Architecture.of({"_target_": "twin.Net", "sizes": sizes}), names, outputs)
    module, ones = blueprint.build(0), np.ones(len(names), dtype=np.float32)
    for layer, trained in zip(module.layers, list(to_torch(network))[::2], strict=True):
        layer.load_state_dict(trained.state_dict())
    own = blueprint.export(module, Scaling(0 * ones, ones), ones[None] / 2)
    replace(model, risk=replace(model.risk, network=own)).save("own")
    save_routes([route[:12] for route in traced()[:2]], "routes.npz")
    del sys.modules["twin"]
    yield
    sys.modules.pop("twin", None)


@pytest.mark.parametrize(
    "command", ["partition", "evaluate", "calibrate", "survey", "train", "drives", "benchmark"]
)
def test_no_command_imports_it_unasked(cli, command):
    Path("road.csv").write_text("x,y\n0,0\n9,0\n")
    words = {"survey": ["route=road.csv", "bs=[5,10,6]"], "benchmark": []}.get(
        command, ["routes=routes.npz"]
    )
    status, _, err = cli(command, OWN, *words)
    assert (status, f"add {TRUST}" in err, "twin" in sys.modules) == (2, True, False)


def test_partition_gives_the_plan_of_the_same_weights_in_numpy(cli):
    assert cli("partition", "routes=routes.npz", "draw=0", "out=numpy.json")[0] == 0
    assert cli("partition", "routes=routes.npz", "draw=0", OWN, TRUST)[0] == 0
    for own, shipped in zip(load_plan("plan.json").routes, load_plan("numpy.json").routes, strict=True):
        assert own.measured == shipped.measured
        assert own.risk == pytest.approx(shipped.risk, abs=2e-4)


def test_a_survey_takes_trust_at_each_step_and_never_from_its_state(cli):
    Path("road.csv").write_text("x,y\n0,0\n19,0\n")
    assert cli("survey", "route=road.csv", "bs=[10,10,6]", OWN, TRUST)[0] == 0
    assert Store("survey.json", SURVEY).heading()["model"] != Model.load().identity["id"]
    assert f"add {TRUST}" in cli("survey")[2]
    assert cli("survey", TRUST)[0] == 0
