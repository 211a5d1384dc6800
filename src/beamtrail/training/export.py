"""From a torch module to the network that a checkpoint stores, checked against the module, and back."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn

from beamtrail.errors import BeamtrailError
from beamtrail.models.architecture import Architecture, cause
from beamtrail.models.mlp import Mlp, Network, agree, new_mlp
from beamtrail.models.torch_network import TorchNetwork, build_module, run_module
from beamtrail.radio.shapes import Floats

CHECKED_ROWS = 256
STORED_ROWS = 16


class Scaling(NamedTuple):
    """A module sees `(features - mean) / spread`. A stored network takes the features as they are."""

    mean: Floats  # [inputs]
    spread: Floats  # [inputs]

    @classmethod
    def none(cls, inputs: int) -> "Scaling":
        """Leaves so many `inputs` as they are."""
        return cls(np.zeros(inputs, dtype=np.float32), np.ones(inputs, dtype=np.float32))


@dataclass(frozen=True, eq=False)
class Blueprint:
    """All that it takes to build a module."""

    architecture: Architecture
    names: tuple[str, ...]  # of the inputs
    outputs: int

    def build(self, seed: int) -> nn.Module:
        """Untrained. A module that could not be trained or stored is refused now, not after hours."""
        module = build_module(self.architecture, self.names, self.outputs, seed)
        name = self.architecture.name
        inputs = _trial_inputs(len(self.names))
        try:
            with torch.random.fork_rng(devices=[]):
                torch.manual_seed(seed)  # a lazy layer draws its weights on first use
                outputs = run_module(module.eval(), inputs)
                first = run_module(module, inputs[:1])
        except Exception as error:  # the user's code may raise anything
            raise BeamtrailError(
                f"{name} must turn a tensor [batch, {len(self.names)}] into [batch, {self.outputs}]: "
                f"{cause(error)}"
            ) from error
        if outputs.shape != (len(inputs), self.outputs):
            raise BeamtrailError(
                f"{name} must give [batch, {self.outputs}], but gave {list(outputs.shape)} for a batch of "
                f"{len(inputs)}"
            )
        if not agree(first, outputs[:1]):
            raise BeamtrailError(
                f"{name}: in evaluation mode, a row's outputs must be finite and depend on that row alone"
            )
        if not any(parameter.requires_grad for parameter in module.parameters()):
            raise BeamtrailError(f"{name} has no parameters to train")
        self.export(module, Scaling.none(len(self.names)), inputs)
        return module.train()

    def export(self, module: nn.Module, scaling: Scaling, features: Floats) -> Network:
        """NumPy's version of a plain perceptron, and any other module by its class and weights.

        Either must give the module's own outputs on `features` [n, inputs].
        """
        module = module.cpu().eval()
        features = features[:: max(len(features) // CHECKED_ROWS, 1)]
        standard = ((features - scaling.mean) / scaling.spread).astype(np.float32)
        expected = run_module(module, standard)
        network: Network
        if is_perceptron(module):
            network = to_numpy(module).after(*scaling)
        else:
            weights = {key: _array(key, value) for key, value in module.state_dict().items()}
            known = standard[:STORED_ROWS], expected[:STORED_ROWS]
            network = TorchNetwork(self.architecture, self.names, weights, *scaling, *known)
        if not agree(network(features), expected):
            raise BeamtrailError(
                f"{self.architecture.name}: the stored network differs from the trained one"
            )
        return network


def new_network(design: Sequence[int] | Architecture, names: Sequence[str], outputs: int, seed: int) -> Any:
    """An untrained `Mlp` or `TorchNetwork`, for `fitting.fit`.

    Args:
        design: the widths of a perceptron's hidden layers, or any other network's class.
        names: of its inputs.
        outputs: how many it gives.
        seed: for its weights.
    """
    if not isinstance(design, Architecture):
        return new_mlp([len(names), *design, outputs], seed)
    blueprint = Blueprint(design, tuple(names), outputs)
    return blueprint.export(blueprint.build(seed), Scaling.none(len(names)), _trial_inputs(len(names)))


def trainable(network: Network, scaling: Scaling) -> tuple[nn.Module, Scaling]:
    """A module to go on training from a stored network, and its scaling: the given one, if it has none."""
    if isinstance(network, TorchNetwork):
        return deepcopy(network.module).train(), Scaling(network.shift, network.scale)
    assert isinstance(network, Mlp)
    return to_torch(network.after(-scaling.mean / scaling.spread, 1 / scaling.spread)), scaling


def is_perceptron(module: nn.Module) -> bool:
    """Whether it does nothing but apply linear layers with a ReLU between them."""
    if not isinstance(module, nn.Sequential) or type(module).forward is not nn.Sequential.forward:
        return False
    hooked = any(part._forward_hooks or part._forward_pre_hooks for part in module.modules())
    plain = [type(layer) for layer in module] == [nn.Linear, nn.ReLU] * (len(module) // 2) + [nn.Linear]
    return plain and not hooked and all(layer.bias is not None for layer in list(module)[::2])


def to_torch(network: Mlp) -> nn.Sequential:
    layers: list[nn.Module] = []
    for weight, bias in zip(network.weights, network.biases, strict=True):
        linear = nn.Linear(weight.shape[0], weight.shape[1], device="meta")  # draws no random numbers
        values = {"weight": weight.T, "bias": bias}
        linear.load_state_dict(
            {key: torch.tensor(np.ascontiguousarray(v, dtype=np.float32)) for key, v in values.items()},
            assign=True,
        )
        layers += [linear, nn.ReLU()]
    return nn.Sequential(*layers[:-1])


def to_numpy(module: nn.Module) -> Mlp:
    """The same perceptron without torch, checked against it."""
    if not is_perceptron(module):
        raise TypeError("only linear layers with a ReLU between them have a NumPy version")
    assert isinstance(module, nn.Sequential)
    layers = list(module)[::2]
    network = Mlp(
        tuple(_array("weight", layer.weight).T.copy() for layer in layers),
        tuple(_array("bias", layer.bias) for layer in layers),
    )
    inputs = _trial_inputs(len(network.weights[0]))
    if not agree(network(inputs), run_module(module, inputs)):
        raise BeamtrailError("training diverged: a network's outputs are not finite, or lost in rounding")
    return network


def _array(key: str, value: object) -> np.ndarray:
    if not isinstance(value, torch.Tensor) or value.is_complex() or value.is_sparse:
        raise BeamtrailError(f"a checkpoint stores dense, real tensors, and the network's {key} is none")
    return (value.float() if value.is_floating_point() else value).detach().cpu().numpy().copy()


def _trial_inputs(count: int) -> Floats:
    return np.random.default_rng(0).normal(size=(STORED_ROWS, count)).astype(np.float32)
