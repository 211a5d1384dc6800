"""A network of the user's own: stored whole, checked against torch, and imported only by leave."""

import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn

from beamtrail import BeamtrailError, Model
from beamtrail.models.architecture import Architecture
from beamtrail.models.mlp import Mlp, new_mlp
from beamtrail.training.export import Blueprint, Scaling, to_numpy, to_torch
from beamtrail.training.perceptron import Perceptron

SHIPPED = Model.load()
NAMES, OUTPUTS = SHIPPED.features.risk_names, 150
FEATURES = np.random.default_rng(0).normal(3, 2, (40, len(NAMES))).astype(np.float32)
SCALING = Scaling(FEATURES.mean(axis=0), FEATURES.std(axis=0))


def layer_norm(inputs, outputs):
    return nn.Sequential(nn.Linear(inputs, 8), nn.LayerNorm(8), nn.ReLU(), nn.Linear(8, outputs))


def batch_norm(inputs, outputs):
    return nn.Sequential(nn.BatchNorm1d(inputs), nn.Dropout(0.5), nn.LazyLinear(outputs, bias=False))


def with_activation(inputs, outputs, activation):
    return nn.Sequential(nn.Linear(inputs, 8), activation, nn.Linear(8, outputs))


class Clamped(Perceptron):
    """Looks like a perceptron, and acts as one on all but rare inputs."""

    def forward(self, features):
        return super().forward(features.clamp(-9, 9))


class ByName(nn.Module):
    def __init__(self, inputs, outputs, names):
        super().__init__()
        self.chosen = nn.Buffer(torch.tensor([names.index(NAMES[5]), names.index(NAMES[2])]))
        self.layer = nn.Linear(2, outputs)

    def forward(self, features):
        return self.layer(features[:, self.chosen])


class Forgetful(nn.Linear):
    def __init__(self, inputs, outputs):
        super().__init__(inputs, outputs)
        self.projection = torch.randn(inputs, inputs)

    def forward(self, features):
        return super().forward(features @ self.projection)


class Mixing(nn.Linear):
    def __init__(self, inputs, outputs):
        super().__init__(inputs, outputs)

    def forward(self, features):
        return super().forward(features - features.mean(dim=0))


def exported(model):
    blueprint = Blueprint(Architecture.of(model), NAMES, OUTPUTS)
    module = blueprint.build(seed=3)
    module(torch.tensor(FEATURES))  # moves any running statistics
    return module, blueprint.export(module, SCALING, FEATURES)


def saved(network, path):
    return replace(SHIPPED, risk=replace(SHIPPED.risk, network=network)).save(path)


@pytest.mark.parametrize("maker", [Perceptron, layer_norm, batch_norm, Clamped, ByName])
def test_a_stored_network_gives_the_modules_outputs(maker, tmp_path):
    module, network = exported(maker)
    assert isinstance(network, Mlp) == (maker is Perceptron)
    path, wild = saved(network, tmp_path / "own"), FEATURES * 20
    expected = module(torch.tensor((wild - SCALING.mean) / SCALING.spread)).detach().numpy()
    model = Model.load(path, trust=maker)
    assert model.risk.network(wild.astype(float)) == pytest.approx(expected, abs=1e-3)
    assert Model.load(model.save(tmp_path / "again"), trust=maker).identity == model.identity


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("no_such_module.Net", "cannot import no_such_module.Net"),
        ({"_target_": layer_norm, "depth": 3}, "unexpected keyword argument 'depth'"),
        ({"_target_": layer_norm, "kind": object()}, "stored as JSON"),
        (lambda inputs, outputs: [], "gives a list, not a torch.nn.Module"),
        (lambda inputs, outputs: nn.Linear(inputs, 3), r"must give \[batch, 150\], but gave \[16, 3\]"),
        (lambda inputs, outputs: nn.Linear(3, outputs), "must turn a tensor"),
        (Forgetful, "outside its state_dict"),
        (Mixing, "that row alone"),
    ],
)
def test_a_module_that_misses_the_interface_is_refused_before_training(model, message):
    with pytest.raises(BeamtrailError, match=message):
        Blueprint(Architecture.of(model), NAMES, OUTPUTS).build(seed=0)


def test_a_checkpoint_imports_only_what_the_user_names(tmp_path, monkeypatch):
    code = "from torch import nn\ndef net(inputs, outputs):\n    return nn.Sequential({}, nn.{}())\n"
    source, layer = tmp_path / "trusted_or_not.py", "nn.Linear(inputs, outputs)"
    source.write_text(code.format(layer, "Tanh"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    network = exported("trusted_or_not.net")[1]
    path = saved(network, "own")
    del sys.modules["trusted_or_not"]
    for trust in (None, "trusted_or_not", ["another.net"]):
        with pytest.raises(BeamtrailError, match=r"own\.safetensors.*add trust=trusted_or_not\.net"):
            Model.load(path, trust)
    assert "trusted_or_not" not in sys.modules

    model = Model.load(path, trust="trusted_or_not.net")
    assert np.array_equal(pickle.loads(pickle.dumps(model)).risk.network(FEATURES), network(FEATURES))

    del sys.modules["trusted_or_not"]
    source.write_text(code.format(layer, "Softplus"))
    with pytest.raises(BeamtrailError, match="its code has changed"):
        Model.load(path, trust="trusted_or_not.net")
    del sys.modules["trusted_or_not"]


def test_a_class_among_the_arguments_needs_trust_too(tmp_path):
    network = exported({"_target_": with_activation, "activation": {"_target_": "torch.nn.GELU"}})[1]
    path = saved(network, tmp_path / "own")
    with pytest.raises(BeamtrailError, match=r"trust=\[.*with_activation,torch\.nn\.GELU\]"):
        Model.load(path, trust=with_activation)
    assert isinstance(Model.load(path, [with_activation, "torch.nn.GELU"]).risk.network.module[1], nn.GELU)


def test_numpy_and_torch_networks_agree():
    network, inputs = new_mlp([5, 16, 16, 3], 0), np.random.default_rng(0).normal(size=(9, 5)).astype("f4")
    assert network(inputs) == pytest.approx(
        to_torch(network)(torch.tensor(inputs)).detach().numpy(), abs=1e-6
    )
    assert np.array_equal(to_numpy(to_torch(network))(inputs), network(inputs))
